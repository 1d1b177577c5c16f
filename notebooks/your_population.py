# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (your-population)=
# # Your own population
#
# You have a population size and some mutation rates. How likely is a mutator to take over? This
# notebook gives you that probability, $P_\text{fix}$, first from a few numbers and then from a
# noisy screen of mutations. It ends with an interval that includes your own uncertainty, and says
# what to measure next.
#
# Download it with the button at the top of the page, or open it with `make lab`.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. Step 1 explains the first six. The
# made-up screen of step 2 stays fixed, until you put your own in its place. The text and the
# captions keep the book's numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
N = 1_000_000  # population size; try 1000 to 1,000,000,000
mu_ben = 1e-6  # the wild type's beneficial rate; try 1e-9 to 1e-4
s_ben = 0.05  # the effect of a beneficial mutation; try 0.005 to 0.2
mu_del = 1e-4  # the wild type's deleterious rate; try 1e-6 to 0.002
s_del = 0.02  # the effect of a deleterious mutation; try 0.002 to 0.3
strength = 100  # the mutator's rates over the wild type's; try 3 to 500
noise = 0.003  # the standard error of a measurement in step 2; try 0.001 to 0.01
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display
from scipy import stats

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
results = stored.Results("yours", effort)
rel_error = 0.05 / effort**0.6  # of an estimate
draws = max(32, round(128 * effort))  # of the inputs

# %% [markdown]
# ## 1. From rates to an answer
#
# - `mu_ben` and `mu_del` are the wild type's rates of beneficial and deleterious mutations, per
#   genome per birth. `s_ben` and `s_del` are how much one of them raises or lowers fitness.
# - `N` is the number of individuals. Under serial dilution, give the number just after a dilution.
# - `times(strength)` makes a mutator with so many times those rates. A factor below 1 makes an
#   antimutator.
# - `start="steady"` says that the wild type [was already evolving](ch-evolving). Use `"clonal"` if
#   it starts from one genotype.
# - `process` is the [life cycle](ch-real): `"moran"`, `"wright-fisher"` or
#   `mf.SerialDilution(100)`. For [demes or bottlenecks](ch-structure), use `mf.Demes` or
#   `mf.ChangingSize`.
# - **Rates are per birth.** If you measured them [per doubling](births-and-doublings) in a flask,
#   convert them with `wild = mf.per_birth(wild, process)`. That changes nothing under the other
#   life cycles.

# %% tags=["remove-output"]
wild = mf.Mutations(mu_ben=mu_ben, s_ben=s_ben, mu_del=mu_del, s_del=s_del)
population = mf.Population(N, wild, mutator=wild.times(strength), start="steady")
process = "wright-fisher"

answer = mf.estimate(population, process=process, rel_error=rel_error, seed=1)

# %% tags=["hide-input", "nbval-ignore-output"]
with claim("That is the chance of a single mutator"):  # so ten have ten times it
    trials = {"rel_error": 0.04, "trials": 1_000_000, "seed": 1}
    run = results.simulate(population, 10 / N, process=process, **trials)
    error = np.hypot(run.error / 10, np.ptp(answer.interval()) / 4)
    assert_close(answer.p_fix, run.p_fix / 10, error)
with claim("in the example it is favoured"):
    assert answer.favoured, "it is not, or not clearly"
answer

# %% [markdown]
# That is the chance of a single mutator, and in the example it is favoured. For more, pass their
# frequency as `x0`. A neutral allele would fix with the chance $x_0$, so the mutator is *favoured*
# if it does better. A chance far below neutral may come as an upper bound, and then the answer says
# so. [The manual](estimate-methods) explains how the answer is found, and {func}`~mutfix.compare`
# puts the paper's approximations beside it.
#
# That narrow interval covers only the error of our calculation. Your rates and effects are far less
# certain, and the rest of this page allows for that.
#
# ## 2. From a screen to a distribution of effects
#
# Perhaps you have measured the fitness of many single mutants. {func}`~mutfix.read_table` takes
# their effects from your CSV or Excel file: the logarithm of each mutant's fitness relative to the
# wild type, so that deleterious ones are negative. Keep every row, however dull.
# [Other scales](screen-columns), blanks and lethals are fine too.
#
# If you have replicates, name all their columns and leave `error` out. The fit then finds the noise
# by itself:
#
# ```python
# s = mf.read_table("screen.xlsx", ["rep1", "rep2", "rep3"])
# effects = mf.fit_effects(s)
# ```
#
# The example has one column, `s`, whose noise is known. It makes up 2000 mutations, of which 1% are
# truly beneficial.

# %% tags=["hide-cell"]
# Set-up: made-up measurements, saved as a CSV file.
rng = np.random.default_rng(1)
beneficial = rng.random(2000) < 0.01
true = np.where(beneficial, rng.exponential(0.03, 2000), -rng.gamma(0.3, 0.1, 2000))
made_up = true + rng.normal(0, noise, 2000)
folder = tempfile.TemporaryDirectory()
path = Path(folder.name, "effects.csv")
pd.DataFrame({"s": made_up}).to_csv(path, index=False)

# %%
s = mf.read_table(path, "s")  # Put your own file and column here.
effects = mf.fit_effects(s, error=noise)
effects

# %% mystnb={"figure": {"caption": "The share of all mutations whose effect exceeds each size. Circles are the measured values, curves are the fit, and each band holds 95% of the other fits that the data allow.", "name": "fig-your-effects"}, "image": {"alt": "Two falling curves. The deleterious one follows its points in a narrow band. The beneficial one lies below its points at small effects, and its band fans out past the last point."}} tags=["hide-input"]
effects.plot()
plt.show()

measured = pd.DataFrame(s).mean(axis=1)  # of the replicates, if there are any
with claim("On the left, the points lie far above the fit"):
    above = (measured > noise).mean() / effects.to_dict()["beneficial_share"]
    assert above > 5, f"they are {above:.1f} times as high"

# %% [markdown]
# Look at the two ends of the beneficial curve. On the left, the points lie far above the fit. Many
# mutations are almost neutral, and noise lifts half of those above zero, so the fit takes them out
# again.
#
# On the right, the fit goes on past the last point. A large population makes far more mutations
# than any screen, and the few largest are the ones that sweep. The screen has only a handful of
# those, so the band is wide just where it matters most.
#
# ## 3. Carry the uncertainty through
#
# Write a function that builds the population from your inputs. Give {func}`~mutfix.propagate` each
# input as a fit, as a SciPy distribution, or as a plain value if you are sure of it. It draws the
# inputs 128 times, and estimates $P_\text{fix}$ for each draw.
#
# `rate` counts all the mutations that your screen is a sample of, the neutral ones too. Here it is
# $5 \times 10^{-4}$, known to a factor of two with 95% confidence.


# %% tags=["remove-output"]
def build(effects: mf.FittedEffects, rate: float, strength: float) -> mf.Population:
    wild = effects.mutations(rate)
    return mf.Population(N, wild, wild.times(strength), start="steady")


rate = stats.lognorm(np.log(2) / 1.96, scale=5e-4)
inputs = {"effects": effects, "rate": rate, "strength": strength}
moderate = mf.propagate(build, inputs, process=process, draws=draws, seed=1)

# %% tags=["hide-input", "nbval-ignore-output"]
with claim("even its lower end is far above neutral"):
    assert moderate.favoured, moderate.relative_interval()
with claim("Most of the uncertainty comes from the effects"):
    assert next(iter(moderate.importance)) == "effects", "it does not"
moderate

# %% [markdown]
# In the example the interval is wide, but the verdict is safe: even its lower end is far above
# neutral. Most of the uncertainty comes from the effects, so a larger screen would help more than a
# better rate.
#
# Now try a thousandfold mutator, whose load nearly cancels what it gains.

# %% tags=["remove-output"]
stronger = inputs | {"strength": 1000}
strong = mf.propagate(build, stronger, process=process, draws=draws, seed=1)

# %% mystnb={"figure": {"caption": "The draws for the thousandfold mutator, in rising order. To the right of the dotted line it is favoured.", "name": "fig-your-population"}, "image": {"alt": "Points that rise from far below the neutral line to far above it, and cross it near the middle."}} tags=["hide-input", "nbval-ignore-output"]
strong.plot()
plt.show()

with claim("the draws fall on both sides of neutral, in similar numbers"):
    share = strong.chance_favoured
    assert strong.favoured is None and 0.35 < share < 0.75, f"{share:.0%} are above"
with claim("Its load is about 0.4 … and the largest gain in the screen is 0.09"):
    load = 1000 * effects.mutations(rate.median()).mu_del
    largest = measured.max()
    assert round(load, 1) == 0.4 and round(largest, 2) == 0.09, [load, largest]
with claim("the heavier a draw's tail, the better the mutator does"):
    tails, chances = strong.draws["effects.tail_shape"], strong.draws["p_fix"]
    correlation = stats.spearmanr(tails, chances)[0]
    assert correlation > 0.5, f"their correlation is {correlation:.2f}"

# %% [markdown]
# In the example the draws fall on both sides of neutral, in similar numbers. These data cannot say
# whether such a mutator is favoured. Its load is about 0.4, a thousand times the deleterious rate,
# and the largest gain in the screen is 0.09. So much hangs on the far tail, which the screen has
# hardly seen: the heavier a draw's tail, the better the mutator does.
#
# ## 4. Was the interval right?
#
# We made the organism up, so we can compute its true answer. The table sets that beside the two
# intervals. It also shows a tempting short cut: keep the values three errors from zero, and give
# them to `estimate` as they are. Those estimates are [stored](stored-results).


# %% tags=["hide-input", "nbval-ignore-output"]
def times_neutral(wild: mf.Mutations, strength: float) -> np.ndarray:
    """The estimate, and the ends of its interval."""
    population = mf.Population(N, wild, wild.times(strength), start="steady")
    answer = results.estimate(population, process=process, seed=1)
    return N * np.array([answer.p_fix, answer.low, answer.high])


def shown(*values: float) -> str:
    return " to ".join(f"{float(f'{value:.2g}'):g}" for value in values)


if np.array_equal(s, made_up):  # Your own screen has no truth.
    gains, losses = stats.expon(scale=0.03), stats.gamma(0.3, scale=0.1)
    truth = mf.Mutations(0.01 * 5e-4, gains, 0.99 * 5e-4, losses)
    up, down = s[s > 3 * noise], -s[s < -3 * noise]
    filtered = mf.Mutations(
        5e-4 * len(up) / 2000, up, 5e-4 * len(down) / 2000, down
    )

    rows, found = [], []
    for factor, result in ((strength, moderate), (1000, strong)):
        true_value, *true_ends = times_neutral(truth, factor)
        _, least, most = times_neutral(filtered, factor)
        low, high = result.relative_interval()
        found.append((*true_ends, low, high, least, most))
        rows.append(
            [factor, shown(true_value), shown(low, high), shown(least, most)]
        )
    header = [
        "strength",
        "true chance, times neutral",
        "propagate",
        "the short cut",
    ]
    display(Table(header, rows))

    # The truth is an estimate too, so each sentence must hold at both of its ends.
    true_low, true_high, low, high, least, most = np.transpose(found)
    with claim("the interval spans less than a factor of ten, and holds the truth"):
        assert low[0] < true_low[0] and true_high[0] < high[0], [low[0], high[0]]
        assert high[0] < 10 * low[0], [low[0], high[0]]
    with claim("The short cut is too high by more than half there"):
        assert least[0] > 1.5 * true_high[0], least[0] / true_high[0]
    with claim("the interval runs from nothing to over a hundred times neutral"):
        assert low[1] < 0.01 and high[1] > 100, [low[1], high[1]]
    with claim(
        "is sure that a favoured mutator is not, and is over ten times too low"
    ):
        assert most[1] < 1 < true_low[1], [most[1], true_low[1]]
        assert 10 * most[1] < true_low[1], true_low[1] / most[1]

# %% [markdown]
# For the hundredfold mutator, the interval spans less than a factor of ten, and holds the truth.
# The short cut is too high by more than half there. For the thousandfold one the interval runs from
# nothing to over a hundred times neutral, which could hardly miss: `propagate` is telling you that
# it does not know. The short cut is sure that a favoured mutator is not, and is over ten times too
# low. One screen proves little, so [the appendix](propagate-measured) repeats this test on over a
# hundred.
#
# `strong.draws` is a pandas DataFrame with a row for each draw. To try a grid of values that you
# choose, use {func}`~mutfix.scan`. Before you quote a number, read
# [what a screen can stand for](../book/screens.md) and
# [what the model leaves out](../book/guide.md). No interval covers those.
#
# ## Exercise
#
# Below some size, a mutator loses more to deleterious mutations than it gains from beneficial ones.
# Estimate that size for the example of step 1 from {eq}`eq-threshold`. Then set `N` to a quarter of
# it and to four times it, and read the verdict.
#
# ```{admonition} Solution
# :class: dropdown
# The threshold is about $\mu_\text{del}/(\mu_\text{ben}\, s_\text{ben}) = 2000$ for a Moran
# population, and half of that for a Wright–Fisher one. The mutator is not favoured at $N = 250$,
# and is favoured at $N = 4000$.
# ```

# %% tags=["solution", "nbval-ignore-output"]
threshold, verdicts = mu_del / (mu_ben * s_ben) / 2, []
for size in (max(2, round(threshold / 4)), max(8, round(4 * threshold))):
    smaller = mf.Population(size, wild, wild.times(strength), start="steady")
    result = mf.estimate(
        smaller, process="wright-fisher", rel_error=rel_error, seed=1
    )
    print(f"N = {size}: {size * result.p_fix:.2g} times the neutral chance")
    verdicts.append(result.favoured)

with claim("The mutator is not favoured at N = 250, and is favoured at N = 4000"):
    assert verdicts == [False, True], "the verdicts are others"

# %% [markdown]
# ## Further reading
#
# {cite:t}`eyrewalker2007` review how distributions of fitness effects are measured, and what has
# been found. {cite:t}`couce2013` show why a real mutator may not simply multiply the wild type's
# rates, and {cite:t}`tuffaha2023` how much a shift in its spectrum can help it.
