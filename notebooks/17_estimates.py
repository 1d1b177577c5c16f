# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-estimate)=
# # 17. Finding a rare chance
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# How do you measure a chance of one in a billion? A plain simulation counts wins, and needs about 100 of them for an error
# of 10%. That would take a hundred billion contests. A theory needs no wins, but each of ours holds only in part of the range.
#
# {func}`~mutfix.estimate` combines three ideas to get round this.
#
# 1. **Start from more mutators.** While they are rare, a thousand have a thousand times the chance of one.
# 2. **Split the long way into short steps.** Measure the chance of each step, and multiply.
# 3. **Use a theory where it can be trusted**, and find that out by testing whether its weak points matter.
#
# It tries the theories first, because they are quick: ISLA, and then the branching theory. If neither passes its test, it simulates, with ideas 1 and 2.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The first five set the flask of *E.
# coli*, and `cost` sets the splitting by hand. The other tests keep their own populations, and are
# [stored](stored-results). The text and the captions keep the book's numbers, and a line will tell you
# where a sentence no longer holds.

# %% tags=["parameters"]
N = 46_100_000  # the Moran size of the flask; try 1000 to 1,000,000,000
mu_ben = 2e-8  # the wild type's beneficial rate; try 1e-9 to 1e-6
mu_del = 0.0016  # and its deleterious rate; try 0.00001 to 0.003
s = 0.05  # effect of one mutation; try 0.02 to 0.2
strength = 100  # the mutator's rates over the wild type's; try 3 to 300
cost = 0.01  # of the allele that we split by hand; try 0.002 to 0.015
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from functools import cache
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("17", effort)


def interval(answer: SimpleNamespace) -> str:
    return f"{answer.low:.2g} to {answer.high:.2g}"


# %% [markdown]
# Here it is at work on a hundredfold mutator in a flask of *E. coli*, with the Moran size of [chapter 5](ch-effective-size). A neutral allele would win once in 46 million contests.
# To get a really rare chance, we take the harshest deleterious rate of [chapter 6](ch-experiment) as it stands. That rate is probably too high for the real bacteria ([chapter 18](ch-long-term)).

# %%
ecoli = mf.Model.from_rates(N, mu_ben, mu_del, s, strength)
isla = mf.fixation_probability(ecoli, method="diffusion")
print(f"ISLA: {isla:.1g}")
answer = mf.estimate(ecoli, rel_error=0.05 / effort**0.5, seed=1)
answer

# %% tags=["hide-cell"]
with claim("The answer is an upper bound"):
    assert answer.is_bound, "it is a value"
with claim("ISLA's value is over ten thousand times above this bound"):
    assert isla > 10_000 * answer.p_fix, (
        f"it is {isla / answer.p_fix:.3g} times the answer"
    )

# %% [markdown]
# The answer is an upper bound. Once `estimate` knows that a chance is below a thousandth of neutral, it stops, unless you ask for more.
#
# ISLA's value is over ten thousand times above this bound, because it lets one beneficial mutation carry the mutator to fixation.
# But this mutator's load is $100 \times 0.0016 = 0.16$. A lineage needs four beneficial mutations of effect 0.05 before it even grows. That is why we had to name the `method`: without it, `fixation_probability` refuses this population.
#
# ## Idea 1: start from more mutators
#
# A lottery ticket seldom wins, but a thousand tickets win a thousand times as often. Rare mutators are like tickets, because their lineages hardly
# meet. So we can simulate a thousand of them, and divide their chance by a thousand. The result is the **chance per head**.
#
# This fails if we start from too many. The figure shows where, for a mutator and for an antimutator, which lowers the mutation rates.


# %% mystnb={"figure": {"caption": "The chance per head, as a multiple of the neutral chance, against the number at the start. Points are plain Moran trials with two standard errors, and bands are the 95% intervals of `estimate` for a single individual. N = 1e6 and s = 0.05. The tenfold mutator's wild type has the beneficial and deleterious rates 1e-6 and 1e-4, and the tenfold antimutator's has 1e-8 and 1e-3.", "name": "fig-per-head"}, "image": {"alt": "Two sets of points. Each starts in its band and later falls. The antimutator's falls from far smaller numbers than the mutator's."}} tags=["hide-input", "nbval-ignore-output"]
cases = {
    "mutator": ((1e-6, 1e-4), 10, [300, 1000, 3000, 10**4, 30_000, 10**5]),
    "antimutator": ((1e-8, 1e-3), 0.1, [100, 300, 1000, 3000, 10**4, 10**5]),
}
_, ax = plt.subplots()
kept, compared = {}, []
for (label, (rates, factor, numbers)), colour, marker in zip(
    cases.items(), plotting.COLOURS, "os", strict=False
):
    case = mf.Model.from_rates(1e6, *rates, s=0.05, strength=factor)
    one = results.estimate(case, rel_error=0.07, seed=next(seeds))
    runs = [
        results.simulate(case, n / case.N, rel_error=0.05, seed=next(seeds))
        for n in numbers
    ]
    gains, errors = np.transpose([(r.p_fix / r.x0, r.error / r.x0) for r in runs])
    error = np.hypot(errors[0], one.relative * one.rel_error)
    compared.append((gains[0], one.relative, error))
    kept[label] = gains[numbers.index(10**4)] / gains[0]
    ax.axhspan(one.low * case.N, one.high * case.N, color=colour, alpha=0.2, lw=0)
    plotting.points(
        numbers, gains, errors, ax, color=colour, marker=marker, label=label
    )
ax.set(
    xscale="log",
    ylim=0,
    xlabel="number at the start",
    ylabel=r"$P_\mathrm{fix}/x_0$",
)
ax.legend()
plt.show()

with claim(
    "On the left, both sets of points lie at the chance of a single individual"
):
    assert_close(*np.transpose(compared))
with claim("The mutator's stay near it up to thousands of individuals"):
    assert kept["mutator"] > 0.7, kept["mutator"]
with claim(
    "The antimutator's chance per head has fallen by more than half at ten thousand"
):
    assert kept["antimutator"] < 0.5, kept["antimutator"]

# %% [markdown]
# On the left, both sets of points lie at the chance of a single individual, which the bands show. The mutator's stay near it up to
# thousands of individuals. The antimutator's chance per head has fallen by more than half at ten thousand, which is only 1% of the population.
#
# Why so soon? The antimutator has the lighter load, so it rises by itself as long as the wild type makes no sweep. All its lineages
# therefore depend on the same piece of luck, a long pause between sweeps. They are like many tickets with the same number, and
# buying more hardly helps.
#
# So `estimate` first asks the [branching theory](ch-adapting) how much the lineages' fates hang together. Then it starts from
# as many as it can while the chance per head stays within a few percent of a single one's.
#
# ## Idea 2: split the way into short steps
#
# Some alleles almost never win, even from 1% of the population. But to reach fixation, any allele must first pass 2%, then 5%, then 10%, and so on.
# We call these frequencies **levels**. The chance to get from one level to the next is not small, so a few hundred trials can measure it. And
# $P_\text{fix}$ is the product of those chances.
#
# The trick is not to start each trial from the beginning. We keep the populations that have reached a level, make many copies of them, and
# let the copies try for the next. Each such round is a **stage**, and the method is called **splitting**.

# %% mystnb={"figure": {"caption": "Splitting by hand, for an allele with a cost of 1% in a Wright–Fisher population of 1000. Each stage runs 60 trials, from where those of the stage before first crossed its level (dotted). The stages are drawn one after another, and each is labelled with the trials that crossed.", "name": "fig-splitting"}, "image": {"alt": "Five bundles of paths, like stairs. In each, most paths fall to zero, and some reach the next dotted level, from which the next bundle starts."}} tags=["hide-input"]
rng = np.random.default_rng(1)
_, ax = plt.subplots()
starts, offset = [20], 0
for level in (35, 60, 95, 140, 190):
    reached = []
    for start in itertools.islice(itertools.cycle(starts), 60):
        path = [start]
        while 0 < path[-1] < level:
            weight = np.exp(-cost) * path[-1]
            path.append(rng.binomial(1000, weight / (weight + 1000 - path[-1])))
        crossed = path[-1] > 0
        reached += [path[-1]] * int(crossed)
        style = {"color": plotting.RED, "zorder": 3} if crossed else {"alpha": 0.3}
        shown = path[:140]
        times = offset + np.arange(len(shown))
        ax.plot(times, shown, "-", **{"color": plotting.GREY, "lw": 0.7} | style)
    ax.hlines(level, offset, offset + 140, "black", ":", lw=1)
    ax.text(offset + 140, level + 9, f"{len(reached)} of 60", ha="right")
    starts, offset = reached, offset + 150
ax.set(xticks=np.arange(70, 750, 150), xticklabels=range(1, 6), ylim=(0, 220))
ax.set(xlabel="stage (the first 140 generations of each)", ylabel="carriers")
plt.show()

# %% [markdown]
# Every stage has red paths to go on from, although a plain trial would seldom pass all five levels.
#
# Let us take this all the way, for one individual with a cost of 1% in a Wright–Fisher population of 1000. Nothing else happens in this
# population, so its whole state is the number of carriers.


# %% tags=["remove-output"]
def chance_by_splitting(levels: list[int], trials: int, cost: float) -> float:
    size = 1000
    chance = 1.0
    survivors = np.array([1])  # the number of carriers in each population we keep
    for level in levels:
        n = rng.choice(survivors, size=trials)  # Copy those that got this far.
        while (is_open := (n > 0) & (n < level)).any():
            weight = np.exp(-cost) * n[is_open]
            n[is_open] = rng.binomial(size, weight / (weight + size - n[is_open]))
        survivors = n[n >= level]
        chance *= len(survivors) / trials
    return chance


rng = np.random.default_rng(1)
levels = [3, 10, 25, *range(50, 1001, 50)]
trials = max(1000, round(20_000 * effort))
by_hand = chance_by_splitting(levels, trials, cost)


# %% tags=["hide-input", "nbval-ignore-output"]
@cache
def exact_chance(cost: float, N: int = 1000) -> float:
    """From the Wright–Fisher chain on all numbers of carriers."""
    n = np.arange(1, N)
    weight = np.exp(-cost) * n
    shares = weight / (weight + N - n)
    moves = stats.binom.pmf(np.arange(N + 1), N, shares[:, None])
    return np.linalg.solve(np.eye(N - 1) - moves[:, 1:-1], moves[:, -1])[0]


print(f"splitting: {by_hand:.1e}, from {len(levels) * trials:,} short trials")
print(f"exact:     {exact_chance(cost):.1e}")

with claim(
    "have measured a chance of four in a hundred billion, with a standard error "
    "of about 5%"
):
    assert f"{exact_chance(cost):.0e}" == "4e-11", exact_chance(cost)
    # Each stage passes about a third of its trials. The exercise derives this.
    error = np.sqrt(2 * len(levels) / trials)
    assert round(error, 2) == 0.05, f"the error is {error:.0%}"
    assert_close(by_hand / exact_chance(cost), 1, error)

# %% [markdown]
# Fewer than half a million short trials have measured a chance of four in a hundred billion, with a standard error of about 5%. The exact value
# comes from solving the equations of all 999 states, which is possible only for so simple a population.
#
# With mutations, a level cannot be just a number of mutators. One mutator with a new beneficial mutation may be closer to winning than a thousand
# without. So `estimate` sets its levels on a score that counts each mutator by how fit it is. The score need not be perfect. Every winner has to cross every level on its way, whatever the score is, so the product of the stages' chances
# is right on average. A poor score only makes it noisier.
#
# The table tests `estimate`'s own splitting on alleles with only a cost, where the answer is known.


# %% tags=["hide-input"]
known = {
    (0.001, "wright-fisher"): exact_chance(0.001),
    (0.005, "wright-fisher"): exact_chance(0.005),
    (0.01, "wright-fisher"): exact_chance(0.01),
    (0.02, "moran"): np.expm1(0.02) / np.expm1(1000 * 0.02),
}
rows, answers, nothing = [], [], mf.Mutations()
for (harm, process), exact in known.items():
    # No theory takes diminishing returns, so they force a simulation. Without
    # beneficial mutations they change nothing else.
    costly = mf.Population(1000, nothing, nothing, harm, diminishing=1)
    answer = results.estimate(costly, process=process, floor=1e-12, seed=1)
    answers.append(answer)
    rows.append(
        [process, harm, f"{exact:.2g}", f"{answer.p_fix:.2g}", interval(answer)]
    )

with claim("All four intervals hold the exact value"):
    for answer, exact in zip(answers, known.values(), strict=True):
        assert answer.method == "splitting", f"one is by {answer.method}"
        assert answer.low < exact < answer.high, [answer.low, exact, answer.high]
*others, moran = (
    np.divide([each.p_fix for each in answers], list(known.values())) - 1
)
with claim("the three Wright–Fisher estimates are within 10% of it"):
    assert np.abs(others).max() < 0.1, others
with claim("The Moran estimate is about 30% too high"):
    assert 0.2 < moran < 0.4, f"it is {moran:+.0%} off"
Table(["life cycle", "cost", "exact", "splitting", "95% interval"], rows)

# %% [markdown]
# All four intervals hold the exact value, and the three Wright–Fisher estimates are within 10% of it. The Moran estimate is about 30% too high.
# One run cannot tell a bias from noise, but we expect a bias of about that size. That simulator moves in short leaps of time, and their tiny errors add up over many stages ([the limits](limits-estimate)).
# `estimate` widens its interval the rarer the chance is, to allow for this.
#
# ## Idea 3: use a theory, and test its weak point
#
# Splitting has a blind spot. It can copy a lucky population, but it cannot hurry a mutation. If winning needs a mutation so rare that no trial
# ever makes it, there is nothing to copy. The branching theory has no such trouble, because it adds up the chances of all mutations, however rare.
#
# Its own weak point is the finish. It treats a lineage as always rare, so the lineage never fills the population, and we must draw a finish line: how large must it grow to count
# as a winner? ([Chapter 13](ch-adapting) does that by giving each member a tiny chance to end the contest, so that a large enough lineage ends it soon.) Often the choice does not matter. A lineage either dies small, or
# takes off and passes any size. So `estimate` solves the theory twice, once with a far finish line and once with a near one.
#
# - If the two answers agree, the finish line did not matter, and it trusts them.
# - If both are negligible, it reports an upper bound, as for the *E. coli* above.
# - Otherwise it simulates, with ideas 1 and 2.
#
# We can check the first case where the wild type does not mutate, because [chapter 12](ch-branching) then needs no finish line at all. Here are three mutators, whose loads take
# one, two and three mutations of effect 0.05 to pay off. We lower the argument `floor`, below which `estimate` would be content with a bound.

# %% tags=["hide-input"]
rows, gaps = [], []
for mu in (0.03, 0.07, 0.12):
    loaded = mf.Model(1e9, 0.05, 1e-5, mu, genome="infinite")
    limit = mf.fixation_probability(loaded, method="branching")
    answer = results.estimate(loaded, floor=1e-9, seed=1)
    gaps.append(abs(answer.p_fix / limit - 1))
    rows.append([mu, f"{limit:.2g}", f"{answer.p_fix:.2g}", interval(answer)])

with claim("The two agree to 3% or better"):
    assert max(gaps) < 0.03, f"they are up to {max(gaps):.0%} apart"
Table(["μ₊, at N = 1e9", "chapter 12", "estimate", "95% interval"], rows)

# %% [markdown]
# The two agree to 3% or better.
#
# The theory has a second weak point. It keeps the wild type at its full size, although a lineage that has grown common has displaced part of it. The wild type then makes
# fewer beneficial mutations than the theory thinks. That matters to an antimutator, which can be overtaken when it is already common ([chapter 16](ch-evolving)):

# %% tags=["hide-input", "nbval-ignore-output"]
wild = mf.Mutations(mu_ben=1e-6, s_ben=0.02)
slow = mf.Population(1e7, wild, wild.times(0.1), start="steady")
theory = results.branching(slow).p_fix
answer = results.estimate(slow, seed=next(seeds))

with claim("Here the theory is well below the simulated interval"):
    assert answer.method == "splitting", f"the answer is by {answer.method}"
    assert answer.low > 1.5 * theory, [theory, answer.low]
Table(
    ["a tenfold antimutator, N = 1e7", "P_fix"],
    [["branching theory", f"{theory:.2g}"], ["splitting", interval(answer)]],
)

# %% [markdown]
# Here the theory is well below the simulated interval. `estimate` recognises such alleles by their rates, and simulates them.
#
# The paper's own ISLA has a place too. It is at its best where sweeps are rare and the contest is slow, which is where a simulation takes longest. `estimate` tests it in the same
# spirit. It changes ISLA's load and its rate of sweeps by as much as they may be wrong, and keeps the answer only if that hardly moves it.
#
# ## Which idea is used where
#
# {func}`~mutfix.scan` runs `estimate` over a grid. Here we map one organism's rates over four sizes and five strengths. We call it through the page's
# stored `results`, which compute only the rows that you change. In your own work, write `mf.scan(build, grid)`.


# %%
def build(N: float, strength: float) -> mf.Population:
    wild = mf.Mutations(mu_ben=1e-7, s_ben=0.05, mu_del=2e-4, s_del=0.03)
    return mf.Population(N, wild, wild.times(strength), start="steady")


grid = {"N": [1e3, 1e5, 1e7, 1e9], "strength": [0.1, 3, 10, 100, 1000]}
table = results.scan(build, grid, rel_error=0.1, seed=1)
print(f"{table['p_fix'].count()} of {len(table)} points answered")

# %% mystnb={"figure": {"caption": "One individual's chance as a multiple of the neutral chance, with its relative uncertainty (half the 95% interval) and the method that found it. Orange is favoured and purple is not. The wild type has beneficial mutations of effect 0.05 at the rate 1e-7, and deleterious ones of effect 0.03 at the rate 2e-4, in a Moran population at steady state.", "name": "fig-estimate-map"}, "image": {"alt": "A grid of twenty cells. Moderate mutators in large populations are orange. The strongest mutator has only upper bounds, and the antimutator's chance falls with size."}} tags=["hide-input", "nbval-ignore-output"]
_, ax = plt.subplots(figsize=(6.6, 4))
logs = np.log10(table["relative"].to_numpy()).reshape(len(grid["N"]), -1)
ax.imshow(logs, cmap="PuOr_r", vmin=-9, vmax=9, origin="lower", aspect="auto")
for number, row in enumerate(table.itertuples()):
    spread = f"±{(row.high - row.low) / 2 / row.p_fix:.0%}"
    value = f"{float(f'{row.relative:.2g}'):,g}"
    text = f"< {value}\nbound" if row.is_bound else f"{value}\n{spread}"
    y, x = divmod(number, len(grid["strength"]))
    method = "ISLA" if row.method == "diffusion" else row.method
    ax.text(x, y, f"{text}\n{method}", ha="center", va="center", size="small")
ax.set_xticks(range(len(grid["strength"])), grid["strength"])
sizes = [f"{size:.0e}".replace("e+0", "e") for size in grid["N"]]
ax.set_yticks(range(len(sizes)), sizes)
ax.set(xlabel="strength", ylabel="N")
plt.show()

cell = table.set_index(["strength", "N"])
method = cell["method"]
with claim("The branching theory answers for mutators in large populations"):
    assert set(method[[10, 100]].drop(1e3, level="N")) == {"branching"}, (
        "not for all"
    )
    assert cell.loc[(100, 1e9), "favoured"], "the hundredfold one is not favoured"
with claim("and bounds the hopeless ones on the right"):
    assert cell.loc[1000, "is_bound"].all(), "not all are bounds"
with claim("ISLA takes weak alleles in small populations"):
    weak = method[[(3, 1e3), (0.1, 1e5)]]
    assert set(weak) == {"diffusion"}, weak
with claim("Splitting takes the rest"):
    rest = method[[(10, 1e3), (100, 1e3), (0.1, 1e7), (0.1, 1e9)]]
    assert set(rest) == {"splitting"}, rest
with claim("the antimutator's chance falls with size"):
    relative = cell.loc[0.1, "relative"]
    assert relative[1e9] < 0.03 < relative[1e3], relative

# %% [markdown]
# The branching theory answers for mutators in large populations, and bounds the hopeless ones on the right. ISLA takes weak alleles in small populations. (Its `method` in the table is
# `"diffusion"`.) Splitting takes the rest: the tenfold and hundredfold mutators among 1000, which can win by drift, and the antimutator in large populations, at the top left.
#
# Those last cells are the hard ones, because no theory holds and a win may still need a rare mutation. Their intervals can be wide, so always read the interval. In a test on random
# populations, [the appendix](estimates-measured) counts how wide the intervals are and how often they hold the truth. [The limits](limits-estimate) list the cases in which `estimate` gives only a bound, or refuses.
#
# ## Exercise
#
# Splitting with 20,000 trials in each of 23 stages had an error of about 5%. Where does that figure come from? Predict the error with 2000 trials in a stage, and measure it by repeating the
# run. How many plain trials would do as well?
#
# ```{admonition} Solution
# :class: dropdown
# A stage that passes a share $p$ of $T$ trials has the relative variance $(1 - p)/(pT)$, which is $2/T$ if a third of them pass. The
# stages' variances add, so the error is $\sqrt{23 \times 2/T}$. That is 15% for $T = 2000$. Plain trials would need $1/0.15^2 = 44$ wins, which takes
# about $10^{12}$ trials.
# ```

# %% tags=["solution", "nbval-ignore-output"]
count = max(4, round(16 * effort))
repeats = [chance_by_splitting(levels, 2000, cost) for _ in range(count)]
scatter = np.std(repeats, ddof=1) / np.mean(repeats)
print(f"the repeats scatter by {scatter:.0%}, around {np.mean(repeats):.1e}")

with claim("That is 15% for T = 2000"):
    assert 0.06 < scatter < 0.28, f"it is {scatter:.0%}"
    assert_close(np.mean(repeats) / exact_chance(cost), 1, 0.15 / count**0.5)

# %% [markdown]
# ## Further reading
#
# {cite:t}`lecuyer2006` survey the kinds of splitting, and how to choose the levels. {cite:t}`patwa2008` review the theories of fixation.
