# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-structure)=
# # 19. Which size decides?
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# A mutator wins in a large population and loses in a small one. But a real population has no single size. It is split among hosts, wells or
# patches, which are called **demes**, and it passes through **bottlenecks**, in which few individuals are left. Which size goes into the paper's threshold?
#
# - **With demes it is the total, as long as migration is frequent**, which here means that a tenth or more migrate in each generation. When migration is rare, that threshold fails for the total and for the deme alike. A mutator can then be favoured although both are too small. And if the
#   demes are tiny, it can be hopeless although the total is large enough.
# - **With a changing size it is nearly the harmonic mean, as long as the changes are quick.** The smallest sizes pull that mean far down, so brief bottlenecks can turn selection against a mutator. When
#   the changes are slow, it fails, and the season in which the mutator starts comes to matter.
#
# We use the organism of {cite:t}`raynes2019migration` throughout. A share $\alpha = 1/101$ of its mutations is beneficial, and each mutation changes fitness by $s = 0.1$. The mutator makes a hundred times as many as the wild type, which gives it a load of 0.01.
# Its generations are Wright–Fisher ones, so the threshold is [half of that in the Moran process](ch-real).

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The comparison with Raynes and colleagues
# keeps their organism, and each test its sizes. With other numbers the stored points are computed
# afresh, which takes minutes, so lower `effort` first. The text and the captions keep the book's
# numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
mu_ben = 1e-6  # the wild type's beneficial rate; try 5e-7 to 5e-6
mu_del = 1e-4  # and its deleterious rate; try 3e-5 to 3e-4
effect = 0.1  # effect s of one mutation; try 0.05 to 0.2
strength = 100  # the mutator's rates over the wild type's; try 30 to 300
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Imports, and the contests behind each point of the figures.
import itertools
from dataclasses import replace
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy import stats
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.symbolic import labelled
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
# There are so many long runs that the lowest efforts are cut further.
results = stored.Results("19", effort * min(1, 3 * effort))


def contests(
    model: object, x0: float | None, process: object, trials: int
) -> SimpleNamespace:
    return results.simulate(model, x0, trials, process=process, seed=next(seeds))


def as_multiples(ax: plt.Axes) -> None:
    """A logarithmic axis of chances, with a dotted line at the neutral one."""
    ax.axhline(1, color=plotting.GREY, linestyle=":", lw=1)
    ax.set(yscale="log", ylabel="chance, as a multiple of neutral")
    ax.set_yticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
    ax.set_yticks([], minor=True)


def column(runs: list[SimpleNamespace], name: str) -> np.ndarray:
    return np.array([getattr(run, name) for run in runs])


def against_neutral(settings: list[tuple], trials: int) -> tuple:
    """For each N and life cycle, P_fix/x0 from one tenth; and the errors."""
    runs = [
        contests(replace(organism, N=N), 0.1, process, trials)
        for N, process in settings
    ]
    return column(runs, "p_fix") / 0.1, column(runs, "error") / 0.1


# %%
organism = mf.Model.from_rates(1200, mu_ben, mu_del, effect, strength)
threshold = mf.threshold_size(organism, process="wright-fisher", method="diffusion")
print(f"The paper's threshold is {threshold:.0f} Wright-Fisher individuals.")

# %% [markdown]
# ## Demes, taken over one by one
#
# Split the 1200 individuals into six demes of 200. The total is above the threshold, and each deme is below it. Individuals compete only within their deme.
# Every 50 generations, each individual leaves with a chance of 1%. The migrants are pooled, and dealt at random into the vacancies.

# %% tags=["remove-output"]
demes = mf.Demes(count=6, migration=0.01, interval=50)
wins = mf.trajectories(organism, 0.01, 41, outcome="fixed", process=demes, seed=1)


# %% mystnb={"figure": {"caption": "One contest that the mutators win, from two of them in each deme. Of 41 such contests it is the one of median length. Each strip is a deme, in which orange is the mutators' share and blue the wild type's. The demes are sorted by when they fell, and the dotted lines are the migrations.", "name": "fig-deme-strips"}, "image": {"alt": "Six horizontal strips against time. The top one turns from blue to orange first. The others stay blue for hundreds of generations, and then turn orange one after another, each soon after a dotted line."}} tags=["hide-input"]
def fell(path: mf.Trajectory) -> np.ndarray:
    """For each deme, the last time at which the wild type was its majority."""
    return np.max(path.times[:, None] * (path.deme_frequency < 0.5), axis=0)


path = sorted(wins, key=lambda win: win.times[-1])[len(wins) // 2]
_, axes = plt.subplots(demes.count, sharex=True, figsize=(6.6, 3.6))
for number, (ax, deme) in enumerate(
    zip(axes, np.argsort(fell(path)), strict=True), 1
):
    share = path.deme_frequency[:, deme]
    ax.stackplot(path.times, share, 1 - share, colors=[plotting.ORANGE, "#C6DBEF"])
    migrations = np.arange(demes.interval, path.times[-1], demes.interval)
    ax.vlines(migrations, 0, 1, color=plotting.GREY, linestyle=":", lw=0.7)
    ax.set(xlim=(0, path.times[-1]), ylim=(0, 1), yticks=[])
    ax.set_ylabel(f"deme {number}", rotation=0, ha="right", va="center")
axes[-1].set_xlabel("time (generations)")
plt.show()

with claim("Most of the time, a deme holds only one allele"):
    share = np.mean([np.isin(win.deme_frequency, (0, 1)).mean() for win in wins])
    assert share > 0.75, share
with claim("The others … fall over some hundreds of generations"):
    median = np.median([np.ptp(fell(win)) for win in wins])
    assert median > 450, median

# %% [markdown]
# Most of the time, a deme holds only one allele. The mutators first take one deme. The others wait for a migrant that gets established, and fall over some hundreds of generations.
#
# Does the split help the mutator? The dullest guess is that it hurts, since each deme is too small. {cite:t}`raynes2019migration` found the opposite. They started with mutators as half of each of these demes, and varied how many migrate and how often.
# We repeat 34 of their 45 settings. The simulated points of this chapter are [stored](stored-results).

# %% mystnb={"figure": {"caption": "The runs of Raynes and colleagues (points; 2000 each, from their public repository yraynes/Migration) and ours (lines; 8000 each). A colour is the chance of leaving at each migration. Bars are two standard errors. Their script counts one generation too many, which we take off. A neutral allele would fix in half of the contests.", "name": "fig-migration"}, "image": {"alt": "Two panels against the interval between migrations, each with five lines that pass through their points. The fixation probability rises from 0.71 towards 0.87, fastest for the least migration. The time to fixation rises from 200 generations to as much as 1700."}} tags=["hide-input"]
# For each chance of leaving: the intervals, the fixations, their mean time, and its error.
RAYNES = {
    0.01: """
             1     20     50     75    150    200    250
          1508   1671   1697   1741   1745   1751   1729
         246.3  517.0  761.8  904.3 1330.1 1505.6 1735.4
           2.6    4.9    7.4    8.1   11.9   13.1   15.2
    """,
    0.1: """
            10     20     50    100    150    200
          1504   1554   1589   1619   1664   1655
         242.2  266.6  331.2  414.8  488.6  562.0
           2.5    2.6    3.4    3.9    4.2    4.8
    """,
    0.2: """
             1     10     20     75    100    150    250
          1457   1468   1462   1576   1615   1637   1690
         206.9  218.2  235.5  306.9  341.7  394.9  511.8
           2.4    2.4    2.5    2.8    3.1    3.5    4.5
    """,
    0.5: """
             1     10     50     75    100    200    250
          1413   1425   1510   1494   1510   1612   1582
         200.9  209.1  240.6  262.1  284.4  366.8  408.3
           2.3    2.4    2.5    2.7    2.8    3.2    3.8
    """,
    1.0: """
             1     20     50     75    150    200    250
          1455   1433   1454   1491   1532   1610   1624
         204.2  207.7  224.8  241.4  288.6  323.9  364.4
           2.4    2.5    2.4    2.5    2.7    2.6    2.6
    """,
}
published = np.array(
    [
        [migration, *entries]
        for migration, text in RAYNES.items()
        for entries in np.array(text.split(), float).reshape(4, -1).T
    ]
)
leaving, interval, fixations, their_time, their_time_error = published.T
their_p = fixations / 2000
their_error = np.sqrt(their_p * (1 - their_p) / 2000)

their_organism = mf.Model.from_rates(1200, 1e-6, 1e-4, s=0.1, strength=100)
found = [
    contests(their_organism, 0.5, mf.Demes(6, m, every), 8000)
    for m, every in zip(leaving, interval, strict=True)
]
our_p, our_time = column(found, "p_fix"), column(found, "mean_fixation_time")

_, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.4))
for m, colour in zip(RAYNES, plotting.COLOURS, strict=False):
    own = leaving == m
    x = interval[own]
    left.plot(x, our_p[own], "-", color=colour, lw=1.2)
    plotting.points(x, their_p[own], their_error[own], left, color=colour, ms=3.5)
    right.plot(x, our_time[own], "-", color=colour, lw=1.2, label=f"{m:.0%} leave")
    plotting.points(
        x, their_time[own], their_time_error[own], right, color=colour, ms=3.5
    )
left.set(xlabel="generations between migrations", ylabel=r"$P_\mathrm{fix}$")
right.set(
    xlabel="generations between migrations",
    ylabel="generations to fixation",
    ylim=0,
)
for ax in (left, right):
    ax.set_xscale("log")
plt.gcf().legend(loc="outside upper center", ncols=5)
plt.show()

with claim(
    "We agree with them within the sampling error, in the chance and in the time"
):
    time_error = column(found, "fixation_time_error")
    for ours, theirs, errors in [
        (our_p, their_p, np.hypot(column(found, "error"), their_error)),
        (our_time, their_time, np.hypot(time_error, their_time_error)),
    ]:
        assert_close(ours, theirs, errors)
        chi2 = np.sum(((ours - theirs) / errors) ** 2)
        assert stats.chi2.sf(chi2, ours.size) > 1e-5, f"χ² is {chi2:.0f}"
with claim(
    "the mutators win 71% of the contests. Rare migration raises that to 87%"
):
    assert_close([our_p[27], our_p[4:7].mean()], [0.71, 0.87], [0.006, 0.003])

# %% [markdown]
# We agree with them within the sampling error, in the chance and in the time. (Their number of migrants is Poisson, and ours is binomial, which makes no visible difference here.) If everybody
# migrates in every generation, the population is well mixed, and the mutators win 71% of the contests. Rare migration raises that to 87%. We will see why below.
#
# ## A bottleneck
#
# Now take one population of 20,000, forty times the threshold. In every 24th generation let only a few individuals through, and then return to the full size at once.


# %% tags=["remove-output"]
def bottleneck(survivors: int) -> mf.ChangingSize:
    return mf.ChangingSize([20_000] * 23 + [survivors])


# %% mystnb={"figure": {"caption": "A population of 20,000 with a bottleneck in every 24th generation. Mutators start as a tenth of it, and above the dotted line they are favoured. The dashed line is their chance in a constant population of the same mean size. Each point is 160,000 contests, and its error is smaller than its marker.", "name": "fig-bottleneck"}, "image": {"alt": "The mutators' chance falls as the bottleneck narrows. It starts near the dashed line at nine times the neutral chance, crosses the neutral line at about 30 survivors, and ends at less than half of it."}} tags=["hide-input"]
# The chance in a constant population, against which every guess is judged.
constant_sizes = np.geomspace(5, 20_000, 25).round().astype(int)
constant_sizes = np.unique(10 * np.ceil(constant_sizes / 10).astype(int))
settings = [(N, "wright-fisher") for N in constant_sizes.tolist()]
constant, constant_error = against_neutral(settings, 200_000)
curve = PchipInterpolator(np.log(constant_sizes), constant)


def well_mixed(size: float) -> np.ndarray:
    return curve(np.log(size))


survivors = np.array([5, 10, 20, 40, 80, 200, 600, 2000, 20_000])
settings = [(20_000, bottleneck(few)) for few in survivors]
squeezed, squeezed_error = against_neutral(settings, 160_000)
mean_sizes = [np.mean(bottleneck(few).sizes) for few in survivors]

_, ax = plt.subplots(figsize=(6.6, 3.2))
ax.plot(
    survivors,
    well_mixed(mean_sizes),
    "--",
    label="the same mean size, without bottlenecks",
)
plotting.points(survivors, squeezed, squeezed_error, ax, label="simulation")
ax.set(xscale="log", xlabel="survivors of the bottleneck")
as_multiples(ax)
ax.legend(loc="lower right")
plt.show()

with claim(
    "a constant population of that size gives the mutators nine times the neutral"
    " chance"
):
    assert min(mean_sizes) > 19_000, min(mean_sizes)
    assert np.all(well_mixed(mean_sizes).round() == 9), well_mixed(
        mean_sizes
    ).mean()
with claim("with 20 survivors they have only two thirds of the neutral chance"):
    assert_close(squeezed[2], 2 / 3, squeezed_error[2])
with claim("The bottleneck has changed the sign of selection"):  # up to 20
    assert np.all((squeezed < 1) == (survivors <= 20)), squeezed

# %% [markdown]
# The mean size never falls below 19,000, and a constant population of that size gives the mutators nine times the neutral chance. Yet with 20 survivors they have only two thirds of the neutral chance. The bottleneck
# has changed the sign of selection. {cite:t}`raynes2018` found that small populations do this to mutators of yeast too.
#
# ## What the threshold counts
#
# To see which size should matter, go back to [the gamble](../book/intro.md) behind the threshold. A mutation stakes one offspring's chance to take over, which is $1/N$. With the chance $\alpha$ it is beneficial, and then
# it takes over with some chance $\pi$. So mutating pays if
#
# $$
# \alpha N \pi > 1 .
# $$ (eq-gamble)
#
# In a constant Wright–Fisher population $\pi \approx 2s$, which gives the threshold $1/(2\alpha s)$. To carry this over, we need only $N\pi$: how many beneficial mutations win, for each unit of their rate. We follow one such mutation, with no others about.
#
# ### Among demes
#
# Take $D$ demes of $n$ individuals. If migration mixes them well, the total decides by definition. The hard case is the opposite one, in which each migrant's fate is settled before the next one comes. We still assume that
# migrants come more often than other mutations fix. By Kimura's formula, for a small $s$, one mutant takes over its own deme with the chance
#
# $$
# u(s) = \frac{2s}{1 - e^{-2ns}} .
# $$
#
# From then on, the mutation gains a deme when its migrant wins. It loses one when a migrant without it wins, which has the chance $u(-s)$. Migrants go both ways equally often. So the number of its demes is a biased random walk, which ends at 0 or at $D$.

# %%
s, n, D, alpha = sp.symbols("s n D alpha", positive=True)
u = 2 * s / (1 - sp.exp(-2 * n * s))
back = sp.simplify(u.subs(s, -s) / u)  # the odds of a step back
all_demes = (1 - back) / (1 - back**D)  # the gambler's ruin, from one deme
in_demes = sp.simplify(u * all_demes)
labelled(r"\pi", in_demes)

# %% tags=["hide-cell"]
# The walk's formula obeys its recurrence and its two ends.
j = sp.Symbol("j")
walk = (1 - back**j) / (1 - back**D)
after_a_step = (walk.subs(j, j + 1) + back * walk.subs(j, j - 1)) / (1 + back)
assert sp.simplify(after_a_step - walk) == 0, (
    "the walk's formula obeys its recurrence"
)
assert [walk.subs(j, start) for start in (0, 1, D)] == [0, all_demes, 1], (
    "it has the right values at 0, 1 and D demes"
)

typed_in_demes = 2 * s / (1 - sp.exp(-2 * n * D * s))
assert sp.simplify(in_demes - typed_in_demes) == 0, "only the total is left"

# One mutant in four demes of 15. Its own deme alone would give it twice the chance.
nothing = mf.Mutations()
lone = mf.Population(60, nothing, nothing, cost=-0.02)
seldom = mf.Demes(4, 0.05, interval=60)
with claim("Only the product nD is left, which is the total"):
    run = contests(lone, None, seldom, 12_000)
    numbers = {s: 0.02, n: 15, D: 4}
    assert_close(run.p_fix, float(in_demes.subs(numbers)), run.error)
    assert u.subs(numbers) > 1.8 * run.p_fix, run.p_fix

# %% [markdown]
# Only the product $nD$ is left, which is the total. A small deme is easier to take, but also easier to lose again, and the two cancel. This is Maruyama's result {cite:p}`slatkin1981`, and it makes **the total** our first guess.
#
# ### Through a cycle of sizes
#
# Let generation $t$ have the size $N_t$, and a mutant in it the chance $\pi_t$. The mutant has a Poisson number of offspring with the mean $(1 + s)N_{t+1}/N_t$, and its lineage dies out only if all of theirs do. So
# $1 - \pi_t = \exp[-(1 + s)\,\pi_{t+1} N_{t+1}/N_t]$. For the product $y_t = N_t\pi_t$, that reads
#
# $$
# y_t = N_t\left(1 - e^{-(1 + s)\,y_{t+1}/N_t}\right) .
# $$ (eq-cycle)
#
# Suppose that $s$ and the chance $y/N_t$ are small, even in the smallest generation. To the second order in those, $y$ changes in one generation by:

# %%
y, N_t, H, small = sp.symbols("y N_t H epsilon", positive=True)
change = N_t * (1 - sp.exp(-(1 + s) * y / N_t)) - y
scaled = change.subs({s: small * s, y: small * y})
leading = scaled.series(small, 0, 3).removeO().subs(small, 1)
labelled(r"y_{t} - y_{t+1}", sp.expand(leading))

# %% [markdown]
# Around a whole cycle these changes must add up to nothing. If the cycle is short against $1/s$, then $y$ stays nearly constant. So averaging only replaces $1/N_t$ by its mean, $1/H$, where $H$ is the **harmonic mean** of the sizes.

# %%
(in_cycles,) = sp.solve(leading.subs(1 / N_t, 1 / H), y)
labelled(r"N\pi", in_cycles)

# %% [markdown]
# That is $2Ns$ with $H$ in place of $N$, so **the harmonic mean** is our second guess. Our bottlenecks are outside those assumptions: they are narrow, and 24 generations is more than $1/s$. But we can solve {eq}`eq-cycle` with numbers instead, by going backward through the cycle until $y$ repeats.
# We then ask which constant population has the same mean $y$, and call that the **sweep size**.


# %%
def mean_y(sizes: list[int], s: float) -> float:
    y, history = 1.0, []
    while len(history) < 50 / s + 3 * len(sizes):
        for N in reversed(sizes):
            y = -N * np.expm1(-(1 + s) * y / N)
            history.append(y)
    return np.mean(history[-len(sizes) :])


def sweep_size(sizes: list[int], s: float = effect) -> float:
    chance_if_constant = mean_y([1000], s) / 1000  # the same for any size
    return mean_y(sizes, s) / chance_if_constant


narrow = bottleneck(20).sizes
print(
    f"harmonic mean {stats.hmean(narrow):.0f}, sweep size {sweep_size(narrow):.0f}"
)

# %% tags=["hide-cell"]
typed_in_cycles = 2 * s * H
assert sp.simplify(in_cycles - typed_in_cycles) == 0, "the quick cycle gives 2sH"

quick = [5000, 150]
with claim("the harmonic mean is our second guess"):  # where the cycle is quick
    expected = float(in_cycles.subs({s: 1e-3, H: stats.hmean(quick)}))
    assert np.isclose(mean_y(quick, 1e-3), expected, rtol=0.01), mean_y(quick, 1e-3)
with claim("we can solve it with numbers instead"):  # and a simulated mutant agrees
    favourite = mf.Population(quick[-1], nothing, nothing, cost=-np.log(1.05))
    run = contests(favourite, None, mf.ChangingSize(quick), 20_000)
    assert_close(run.p_fix, mean_y(quick, 0.05) / quick[-1], run.error, rel=0.03)

# %% [markdown]
# ## Testing the guesses
#
# From here on the mutators start as a tenth of the population. A guess has two parts that could fail: the size, and the threshold. So we first test the threshold alone.

# %% mystnb={"figure": {"caption": "Well-mixed populations of constant size, with 200,000 contests for each point. The dashed line is the paper's threshold.", "name": "fig-constant-sizes"}, "image": {"alt": "The mutators' chance against the size. It starts near neutral at a size of 10, dips to 0.4 times neutral near 150, crosses neutral a little to the right of the dashed line, and rises to nine times neutral."}} tags=["hide-input"]
_, ax = plt.subplots(figsize=(6.6, 2.8))
fine = np.geomspace(constant_sizes[0], constant_sizes[-1], 200)
ax.plot(fine, well_mixed(fine), "-", color="black", lw=1)
plotting.points(constant_sizes, constant, constant_error, ax, ms=3)
ax.axvline(threshold, linestyle="--", lw=1.2)
ax.set(xscale="log", xlabel="population size")
as_multiples(ax)
plt.show()

with claim("The mutators break even at about 630, and not at 500"):
    break_even = brentq(
        lambda N: well_mixed(N) - 1, constant_sizes[constant.argmin()], 20_000
    )
    assert abs(break_even - 630) < 25, f"they do at {break_even:.0f}"
with claim("That is what the gamble gives with π = 0.16"):
    # A beneficial mutant leaves so many offspring without a new mutation.
    net_gain = (1 + organism.s) * (1 - organism.mu_plus) - 1
    pi = mean_y([1000], net_gain) / 1000
    assert round(pi, 2) == 0.16, pi
    assert abs(1 / (organism.alpha * 0.16) - 630) < 5, 1 / (organism.alpha * pi)
with claim("They fare worst at a size of about 150"):
    worst = constant_sizes[constant.argmin()]
    assert 100 < worst < 250, worst
with claim("Below that, drift is so strong that they are nearly neutral again"):
    assert constant[0] > 0.9, constant[0]

# %% [markdown]
# The mutators break even at about 630, and not at 500. That is what {eq}`eq-gamble` gives with $\pi = 0.16$ in place of $2s = 0.2$: the load takes a tenth off the gain, and $s = 0.1$ is too large for $\pi \approx 2s$. They fare worst at a size of
# about 150. Below that, drift is so strong that they are nearly neutral again. To judge a guessed size by itself, we read its chance off this curve.
#
# ### The total, and the deme


# %% mystnb={"figure": {"caption": "Three populations, with migration that is rarer to the right. Where under one individual would leave in a generation, the same number go in batches of ten, because a migrant that is alone in the pool can only go home. The dashed line is a well-mixed population of the total size, and the dash-dotted line is one deme alone. The red line is the chance of winning at least one isolated deme, which the text explains; for demes of 10 it is off the scale, at 10. Bars are two standard errors.", "name": "fig-deme-guesses"}, "image": {"alt": "Three panels. In each, the points start on the dashed line. For six demes of 200 they rise from 1.7 to the red line at 2.4. For three demes of 100 they rise from 0.55, across the neutral line, to the red line at 1.4. For 120 demes of 10 they rise from 1.7 to 2.2, and then fall to zero."}} tags=["hide-input"]
def any_deme(count: int, size: float) -> np.ndarray:
    q = 0.1 * well_mixed(size)
    return (1 - (1 - q) ** count) / 0.1


def with_migration(count: int, N: int, m: float) -> mf.Demes:
    interval = 1 if N * m >= 1 else round(10 / (N * m))
    return mf.Demes(count, round(m * interval, 10), interval)


decades = [1, 0.1, 0.01, 1e-3, 1e-4, 1e-5]
layouts = [
    (6, 200, 8000, decades),
    (3, 100, 8000, decades),
    (120, 10, 2000, [1, 0.1, 0.01, 0.003, 0.001]),
]
in_layout = {}
_, axes = plt.subplots(1, 3, sharey=True, figsize=(6.6, 3.4))
for ax, (count, size, trials, migrations) in zip(axes, layouts, strict=True):
    total = count * size
    settings = [(total, with_migration(count, total, m)) for m in migrations]
    chance, error = against_neutral(settings, trials)
    in_layout[count] = chance, error
    plotting.points(migrations, chance, error, ax, ms=4)
    ax.axhline(1, color=plotting.GREY, linestyle=":", lw=1)
    ax.axhline(well_mixed(count * size), linestyle="--", label="the total")
    ax.axhline(
        well_mixed(size),
        color=plotting.GREEN,
        linestyle="-.",
        label="the deme's size",
    )
    if size > 10:
        limit = any_deme(count, size)
        ax.plot(
            [2e-4, 5e-6],
            [limit] * 2,
            "-",
            color=plotting.RED,
            label="one deme is enough",
        )
    ax.set(xscale="log", xlim=(2, 5e-6), title=f"{count} demes of {size}")
    ax.set_xticks([1, 1e-2, 1e-4])
axes[0].set_ylabel("chance, as a multiple of neutral")
axes[1].set_xlabel("chance of migrating in a generation (rarer →)")
plt.gcf().legend(
    *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3
)
plt.show()

with claim("where a tenth or more migrate, the total is right"):
    for count, size, *_ in layouts:
        chance, error = in_layout[count]
        assert_close(chance[:2], well_mixed(count * size), error[:2], rel=0.02)
with claim("The outer panels show that the deme's size is not"):
    for count, size, *_ in layouts[::2]:
        chance, error = in_layout[count]
        assert np.all(chance[:2] - well_mixed(size) > 5 * error[:2]), chance[:2]
with claim("with demes of 10 the chance first rises … and then collapses"):
    chance, _ = in_layout[120]
    assert chance[0] > 1.4 and chance[-1] < 0.1, chance
with claim("one deme is enough"):
    for count, size, *_ in layouts[:2]:
        chance, error = in_layout[count]
        assert_close(chance[-1], any_deme(count, size), error[-1], rel=0.02)
with claim("In three demes of 100 it lifts the mutators above neutral"):
    chance, _ = in_layout[3]
    assert chance[0] < 0.7 and chance[-1] > 1.2, chance

# %% [markdown]
# On the left of each panel, where a tenth or more migrate, the total is right. The outer panels show that the deme's size is not. On the right the total fails too, and in both directions: with demes of 10 the chance first rises, as in the other panels, and then collapses.
#
# The algebra assumed that migrants come more often than other mutations fix. Here that no longer holds. A small deme can fall to the mutators by drift, and then shelters them from the wild type while they make mutations a hundred times as fast.
#
# **If those mutations raise the deme's fitness, one deme is enough.** With a single beneficial mutation more, its migrants often win elsewhere, and others almost never win in it. The mutators then have $D$ tries, each with the chance $q$ of winning an isolated deme, and so
#
# $$
# P_\text{fix} = 1 - (1 - q)^D .
# $$ (eq-any-deme)
#
# That is the red line, which has nothing fitted to the points. In three demes of 100 it lifts the mutators above neutral, although both sizes are below the threshold. From the start of Raynes and colleagues, at one half, it gives the height at which their curve for 1% levels off:

# %% tags=["hide-input"]
q = contests(replace(their_organism, N=200), 0.5, "wright-fisher", 100_000).p_fix
plateau = 1 - (1 - q) ** 6
theirs = their_p[4:7].mean()
print(f"q = {q:.2f} predicts {plateau:.2f}.", end=" ")
print(f"Their three rarest migrations gave {theirs:.2f}.")
with claim("it gives the height at which their curve for 1% levels off"):
    assert_close(theirs, plateau, their_error[4:7].mean() / np.sqrt(3))

# %% [markdown]
# **If a deme's mutations lower its fitness, winning it is of no use.** In a tiny deme, drift fixes deleterious mutations too. An isolated deme gains fitness only while the beneficial ones fix more often, so the border is the size at which the two balance:

# %%
balance = sp.Eq(alpha, (1 - alpha) * back)  # α u(s) = (1 − α) u(−s)
(smallest,) = sp.solve(balance, n)
labelled("n", smallest)

# %% tags=["hide-cell"]
typed_smallest = sp.log((1 - alpha) / alpha) / (2 * s)
numbers = {alpha: organism.alpha, s: organism.s}
assert np.isclose(
    float(smallest.subs(numbers)), float(typed_smallest.subs(numbers))
), "the smallest size is the one displayed"

with claim("That is 23 for our organism"):
    assert round(smallest.subs(numbers)) == 23, float(smallest.subs(numbers))
with claim(
    "An isolated deme gains fitness only while the beneficial ones fix more often"
):
    all_mutators = replace(organism, mu_minus=organism.mu_plus)
    for size, gains in [(10, False), (18, False), (32, True), (100, True)]:
        alone = replace(all_mutators, N=size)
        lines = results.takeovers(
            alone, 0, 3000, 400, process="wright-fisher", seed=size
        )
        loaded = lines.mean_fitness[lines.sample_times >= 60][
            0
        ]  # once the load is there
        change = lines.mean_fitness[-1] - loaded
        assert (change > 0) == gains, f"a deme of {size} changes by {change:+.2g}"

# %% [markdown]
# That is 23 for our organism. To test it, we vary the size of four demes that seldom meet.

# %% mystnb={"figure": {"caption": "Four demes, each of which sends about one migrant every 3000 generations. Every total here is below the paper's threshold. The dashed line is the size of 23, and the red line is the chance of winning at least one deme. Bars are two standard errors.", "name": "fig-smallest-deme"}, "image": {"alt": "The mutators' chance against the size of a deme. It is zero up to 20, rises steeply between 25 and 40, and from there follows the red line, at two to three times neutral."}} tags=["hide-input"]
deme_sizes = np.array([10, 15, 20, 25, 30, 40, 60, 100])
settings = [(4 * size, mf.Demes(4, 1 / size, 3000)) for size in deme_sizes.tolist()]
chance, error = against_neutral(settings, 2000)
_, ax = plt.subplots(figsize=(6.6, 2.8))
ax.plot(deme_sizes, any_deme(4, deme_sizes), "-", color=plotting.RED)
plotting.points(deme_sizes, chance, error, ax, ms=4)
ax.axvline(float(smallest.subs(numbers)), linestyle="--", lw=1.2)
ax.axhline(1, color=plotting.GREY, linestyle=":", lw=1)
ax.set(xlabel="size of a deme", ylabel="chance, as a multiple of neutral")
plt.show()

with claim("The verdict changes between 25 and 30"):
    assert np.all((chance > 1) == (deme_sizes >= 30)), chance
    assert chance[:3].max() < 0.05, chance
with claim("and from there follows the red line"):
    assert_close(chance[-3:], any_deme(4, deme_sizes[-3:]), error[-3:])

lethal = mf.Model.from_rates(1200, mu_ben, 0, effect, strength, mu_lethal=mu_del)
control = contests(lethal, 0.1, mf.Demes(120, 0.001), 400)
with claim(
    "where the mutators had won almost no contest, they then won over nine in ten"
):
    before = 0.1 * in_layout[120][0][-1]
    assert control.p_fix > 0.9 and before < 0.002, [before, control.p_fix]

# %% [markdown]
# The verdict changes between 25 and 30, a little above the formula. So at rare migration the deme's size does decide, but by a threshold that is twenty times lower than the paper's.
#
# A duller explanation of the collapse is that the load alone sinks the mutators in so slow a contest. To test that, we gave the 120 demes of 10 the same load from lethal mutations, which cannot fix. At the rarest migration, where the mutators had won almost no contest, they then won over nine in ten.
#
# ### The harmonic mean
#
# We test it on the bottlenecks, and on seasons: the population has 5000 individuals for one half of a cycle and 150 for the other. However long the cycle is, its harmonic mean is 291.


# %% mystnb={"figure": {"caption": "The simulation (points) against constant populations of the guessed sizes (lines). Left: the bottlenecks again. Right: seasons of 5000 and 150 individuals, with the mutators starting as either season begins. Each point is 160,000 contests.", "name": "fig-size-guesses"}, "image": {"alt": "Left: the line for the sweep size passes through the points, and that for the harmonic mean runs slightly above them. Right: for cycles of up to 20 generations the points lie on the flat line of the harmonic mean. They then rise with the line of the sweep size. From 100 generations on they part: mutators that start in the large season rise to five times neutral, and those that start in the small one fall back to a half."}} tags=["hide-input"]
def seasons(length: int, first: int, second: int) -> mf.ChangingSize:
    return mf.ChangingSize([first] * (length // 2) + [second] * (length // 2))


lengths = np.array([2, 6, 20, 40, 60, 100, 200, 600])
_, (left, right) = plt.subplots(1, 2, sharey=True, figsize=(6.6, 3.6))
plotting.points(survivors, squeezed, squeezed_error, left)
in_season = {}
for first, second, name, fill in [
    (5000, 150, "large", "black"),
    (150, 5000, "small", "white"),
]:
    settings = [(first, seasons(length, first, second)) for length in lengths]
    in_season[name] = against_neutral(settings, 160_000)
    label = f"start in the {name} season"
    plotting.points(
        lengths, *in_season[name], right, markerfacecolor=fill, label=label
    )

predicted = {}
for ax, x, cycles in [
    (left, survivors, [bottleneck(few) for few in survivors]),
    (right, lengths, [seasons(length, 5000, 150) for length in lengths]),
]:
    for name, guess, style in [
        ("harmonic mean", stats.hmean, {"color": plotting.BLUE, "linestyle": "--"}),
        ("sweep size", sweep_size, {"color": plotting.RED, "linestyle": "-"}),
    ]:
        predicted[ax, name] = well_mixed([guess(cycle.sizes) for cycle in cycles])
        ax.plot(x, predicted[ax, name], label=name if ax is left else None, **style)
    ax.set_xscale("log")
    as_multiples(ax)
    ax.legend(loc="upper left")
left.set_xlabel("survivors of the bottleneck")
right.set(xlabel="length of a cycle (generations)", ylabel="")
plt.show()

last = [chance[-1] for chance, _ in in_season.values()]
in_bottlenecks, in_seasons = {}, {}  # the worst relative miss, at each point
for name in ("harmonic mean", "sweep size"):
    in_bottlenecks[name] = abs(predicted[left, name] / squeezed - 1).max()
    misses = [
        predicted[right, name] / chance - 1 for chance, _ in in_season.values()
    ]
    in_seasons[name] = np.abs(misses).max(axis=0)

with claim(
    "The harmonic mean is within 10% for seasons whose cycle lasts up to 20 "
    "generations … and within 20% for these bottlenecks"
):
    assert round(stats.hmean([5000, 150])) == 291, "the harmonic mean is another"
    worst = (
        in_seasons["harmonic mean"][lengths <= 20].max(),
        in_bottlenecks["harmonic mean"],
    )
    assert worst[0] < 0.1 and worst[1] < 0.2, worst
with claim("By 60 generations it is too low"):
    for chance, _ in in_season.values():
        ratio = predicted[right, "harmonic mean"][4] / chance[4]
        assert ratio < 0.75, f"it gives {ratio:.0%} of the chance"
with claim(
    "It stays within 15% for the bottlenecks, and for cycles of up to 60 "
    "generations"
):
    worst = (
        in_bottlenecks["sweep size"],
        in_seasons["sweep size"][lengths <= 60].max(),
    )
    assert max(worst) < 0.15, worst
with claim("Mutators that start in the small season still profit"):
    assert in_season["small"][0][-2] > 1, in_season["small"][0][-2]
with claim(
    "The two chances, 5.0 and 0.5 times neutral, are then near those in a "
    "constant population … which are 5.2 and 0.4"
):
    assert_close(last, [4.96, 0.54], [0.013, 0.006])
    assert_close(well_mixed([5000, 150]), [5.2, 0.42], [0.012, 0.005], rel=0.01)

# %% [markdown]
# The harmonic mean is within 10% for seasons whose cycle lasts up to 20 generations, which is $2/s$, and within 20% for these bottlenecks. By 60 generations it is too low, because a beneficial mutant can grow common before the small season comes. The sweep size allows for that. It stays within 15% for the bottlenecks, and for cycles of up to 60 generations.
#
# In longer cycles the filled and the open points separate, and no average over the cycle can be right for both. Mutators that start in the small season still profit if the large one comes before their contest is over. With a cycle of 600 it seldom does, and they are disfavoured. The two
# chances, 5.0 and 0.5 times neutral, are then near those in a constant population of the first season's size, which are 5.2 and 0.4.
#
# ## The verdicts
#
# Here is each guess put into the paper's threshold of 500, beside the simulation. A cross marks a wrong verdict on whether the mutator is favoured. The threshold of 630 would give the same marks.
# With demes, the smallest size is the deme's, and the plain guess is the total. With a changing size, the plain guess is the ordinary mean.


# %% tags=["hide-input"]
def verdict(size: float, chance: float) -> str:
    guessed.append(size)
    is_right = (size > threshold) == (chance > 1)
    return f"{size:,.0f} {'✓' if is_right else '✗'}"


rows, guessed = [], []
for count, size, _, migrations in layouts:
    chances, _ = in_layout[count]
    for i in (1, -1):
        verdicts = [verdict(guess, chances[i]) for guess in (size, count * size)]
        name = f"{count} demes of {size}, migration {migrations[i]:g}"
        rows.append([name, f"{chances[i]:.1f}", *verdicts, "", ""])

seldom = mf.ChangingSize([20_000] * 95 + [5])
(when_seldom,), _ = against_neutral([(20_000, seldom)], 40_000)
for name, cycle, chance in [
    ("20 survivors every 24 generations", bottleneck(20), squeezed[2]),
    ("200 survivors every 24", bottleneck(200), squeezed[5]),
    ("5 survivors every 96", seldom, when_seldom),
    ("seasons, a cycle of 6", seasons(6, 5000, 150), in_season["large"][0][1]),
    ("a cycle of 600, large first", seasons(600, 5000, 150), last[0]),
    ("a cycle of 600, small first", seasons(600, 150, 5000), last[1]),
]:
    sizes = [
        guess(cycle.sizes) for guess in (np.min, np.mean, stats.hmean, sweep_size)
    ]
    rows.append([name, f"{chance:.1f}", *(verdict(size, chance) for size in sizes)])

with claim("The threshold of 630 would give the same marks"):
    between = [
        size for size in guessed if (size > threshold) != (size > break_even)
    ]
    assert not between, f"it would not for {len(between)} sizes"
with claim("The sweep size does best, but every guess fails somewhere"):
    crosses = [sum("✗" in row[guess] for row in rows[6:]) for guess in range(2, 6)]
    assert min(crosses[:3]) > 1 and crosses[3] == 1, crosses
header = ["smallest size", "plain guess", "harmonic mean", "sweep size"]
Table(["population", "chance over neutral", *header], rows)

# %% [markdown]
# The sweep size does best, but every guess fails somewhere, and all of this is for one organism. So the package never substitutes a size for you. Its theories refuse these life cycles, and {func}`~mutfix.estimate` simulates them.
#
# ## Exercise
#
# A single mutator appears in one of six demes of 200, and migration is very rare. Alone in its deme, it would fix with about 0.42 times the neutral chance of 1/200. Is it favoured in the whole population?
#
# ```{admonition} Solution
# :class: dropdown
# Yes. It has only one try, but winning its own deme is enough, so its chance is about 0.42/200. A neutral allele must go on to win all six demes by luck, and has only 1/1200. The mutator's chance is about 2.5 times that.
# ```

# %% tags=["solution", "nbval-ignore-output"]
rare = mf.Demes(count=6, migration=0.01, interval=250)
answer = mf.estimate(organism, process=rare, rel_error=0.07 / effort**0.5, seed=1)
low, high = np.divide(answer.interval(), answer.x0)
print(f"{low:.1f} to {high:.1f} times the neutral chance")

with claim("it would fix with about 0.42 times the neutral chance of 1/200"):
    alone = contests(replace(organism, N=200), None, "wright-fisher", 10_000_000)
    assert_close(200 * alone.p_fix, 0.42, 200 * alone.error)
with claim("The mutator's chance is about 2.5 times that"):
    expected = 0.42 / 200 / answer.x0
    assert_close(answer.p_fix / answer.x0, expected, expected * answer.rel_error)

# %% [markdown]
# ## Further reading
#
# Raynes and colleagues test these ideas in simulation and in yeast, for the size {cite:p}`raynes2018`, for bottlenecks {cite:p}`raynes2014` and for migration {cite:p}`raynes2019migration`. {cite:t}`patwa2008` review the chance of a beneficial mutation under changing sizes and among demes.
#
# Our demes are all alike, and nothing here recombines. For recombination, or for demes on a map, use a general simulator such as [SLiM](https://messerlab.org/slim/) or [fwdpy11](https://molpopgen.github.io/fwdpy11/).
