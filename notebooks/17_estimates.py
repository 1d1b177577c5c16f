# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-estimate)=
# # 17. An answer for every population
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# Each theory so far has its range, and a plain simulation needs to see the mutator win. For real rates
# both can fail at once. Take a hundredfold mutator in *E. coli*, with two of the rates in
# [chapter 6](ch-experiment). A neutral allele would win once in 33 million trials, and this one wins far
# less often. {func}`~mutfix.estimate` answers all the same. This chapter shows its three ideas: start from
# more mutators, copy the trials that do well, and use a theory where it can be trusted.

# %% tags=["hide-cell"]
# Set-up.
import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close
from mutfix.simulation.plan import make_plan
from mutfix.simulation.splitting import Climber
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)


def interval(answer: mf.Estimate) -> str:
    return "{:.2g} to {:.2g}".format(*answer.interval())


# %%
ecoli = mf.Model.from_rates(
    N=3.3e7, mu_ben=2e-8, mu_del=1.6e-3, s=0.05, strength=100
)
print(f"ISLA: {mf.fixation_probability(ecoli):.1g}")
mf.estimate(ecoli, seed=1)

# %% [markdown]
# ISLA is over ten thousand times above this bound. It lets one beneficial mutation carry the mutator to
# fixation. But the mutator's load is 0.16, so a line needs four mutations of effect 0.05 before it even
# grows.
#
# ## Start from more mutators
#
# While mutators are rare, their lines hardly meet. A thousand of them should then have a thousand times
# the chance of one, and that chance is easier to measure. The figure tests this with plain trials. Its points
# are [stored](stored-results), and this page computes one of each series again.


# %% mystnb={"figure": {"caption": "The chance per head, as a multiple of the neutral chance, against the number at the start. Points are plain Moran trials with two standard errors, and bands are the 95% intervals of `estimate` for a single individual. N = 1e6 and s = 0.05. The tenfold mutator's wild type has the beneficial and harmful rates 1e-6 and 1e-4, and the tenfold antimutator's has 1e-8 and 1e-3.", "name": "fig-per-head"}, "image": {"alt": "Two sets of points. Each starts in its band and later falls. The antimutator's falls from far smaller numbers than the mutator's."}} tags=["hide-input", "nbval-ignore-output"]
def per_head(case: mf.Model, n: int, seed: int) -> dict:
    run = mf.simulate(case, n / case.N, rel_error=0.05, seed=seed)
    return {"value": run.p_fix / run.x0, "error": run.error / run.x0}


cases = {
    "mutator": ((1e-6, 1e-4), 10, [300, 1000, 3000, 10**4, 30_000, 10**5]),
    "antimutator": ((1e-8, 1e-3), 0.1, [100, 300, 1000, 3000, 10**4, 10**5]),
}
_, ax = plt.subplots()
kept = {}
for (label, (rates, strength, numbers)), colour, marker in zip(
    cases.items(), plotting.COLOURS, "os", strict=False
):
    case = mf.Model.from_rates(1e6, *rates, s=0.05, strength=strength)
    one = mf.estimate(case, rel_error=0.07, seed=next(seeds))
    seeded = [(case, n, next(seeds)) for n in numbers]
    runs = stored.results(f"17_{label}", per_head, seeded, again=[3])
    gains, errors = np.transpose([(run["value"], run["error"]) for run in runs])
    single = one.p_fix * 1e6
    assert_close(gains[0], single, np.hypot(errors[0], single * one.rel_error))
    kept[label] = gains[numbers.index(10**4)] / gains[0]
    ax.axhspan(*np.multiply(one.interval(), 1e6), color=colour, alpha=0.2, lw=0)
    plotting.points(
        numbers, gains, errors, ax, color=colour, marker=marker, label=label
    )
assert kept["antimutator"] < 0.55 < kept["mutator"]
ax.set(
    xscale="log",
    ylim=0,
    xlabel="number at the start",
    ylabel=r"$P_\mathrm{fix}/x_0$",
)
ax.legend()
plt.show()

# %% [markdown]
# The mutator's chance per head is flat up to thousands of individuals. The antimutator's has fallen by about half
# at ten thousand, which is only 1% of the population. It carries less load, so it rises by itself whenever
# the wild type happens to go long without a sweep. In such a lull a few thousand escape drift for sure,
# and more add little.
#
# So being rare is not enough. What matters is the chance $w$ of one line *in a given history* of the wild
# type. The chance of $n$ lines is the mean of $1 - (1 - w)^n$ over the histories
# ([chapter 13](ch-adapting)), and that grows as $n$ only while $nw$ is small in the good ones.
# `estimate` takes $w$ from the branching theory, and starts from as many as bend this curve by 3%. That is
# 2% of the population at most, or 10% for a hard antimutator.
#
# ## Copy the trials that do well
#
# A head start does not help an allele that almost never wins even from 1%. **Splitting** does
# {cite:p}`lecuyer2006`. Set some levels between the start and fixation. Run trials until they die out or
# reach the first level. Restart the next trials from those that reached it, and so on. Each step is
# likely enough to measure, and $P_\text{fix}$ is the product of the steps' chances.

# %% mystnb={"figure": {"caption": "Splitting by hand, for an allele with a cost of 1% in a Wright–Fisher population of 1000. Each stage runs 60 trials, from where those of the stage before first crossed its level (dotted). The stages are drawn one after another, and each is labelled with the trials that crossed.", "name": "fig-splitting"}, "image": {"alt": "Five bundles of paths, like stairs. In each, most paths fall to zero, and some reach the next dotted level, from which the next bundle starts."}} tags=["hide-input"]
rng = np.random.default_rng(1)
_, ax = plt.subplots()
starts, offset = [20], 0
for level in (35, 60, 95, 140, 190):
    reached = []
    for start in itertools.islice(itertools.cycle(starts), 60):
        path = [start]
        while 0 < path[-1] < level:
            weight = 0.99 * path[-1]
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
# `estimate` does not set its levels on the frequency alone. It counts each individual by how fit it is, so
# that one mutator with a new beneficial mutation can outweigh thousands without. A poor score costs time,
# but does not bias the product. A trial whose score has fallen far is usually given up, and one in eight
# goes on to stand for the rest.
#
# We can check this where the answer is known. An allele with only a cost $c$, in a Moran population, fixes
# with the chance $(e^c - 1)/(e^{cN} - 1)$. The table gives splitting's values with one standard error.

# %% tags=["hide-input", "nbval-ignore-output"]
rows = []
for cost in (0.002, 0.005, 0.01, 0.02):
    costly = mf.Population(1000, mf.Mutations(), mf.Mutations(), cost)
    # estimate itself would take a theory for most of these.
    plan = make_plan(costly, None, "moran", "auto", None, next(seeds), 1.0)
    with Climber(plan, 2) as climber:
        climb = climber.climb(1, 3000, 1e10, 0, [1] * 12)
    exact = np.expm1(cost) / np.expm1(1000 * cost)
    assert_close(np.log(climb.p / exact), 0, climb.error + 15 * cost / 4.75)
    value = f"{climb.p:.2g} ± {climb.error:.0%}"
    rows.append([cost, f"{exact:.2g}", value, len(climb.needs)])
Table(["cost, at N = 1000", "exact", "splitting", "stages"], rows)

# %% [markdown]
# The last chance is four in a hundred billion, and takes seconds. Splitting tends to run high there,
# because the engine's time step errs a little at each level. `estimate` widens its interval to allow for that.
#
# ## The theory without its floor
#
# Splitting cannot help where everything hangs on a mutation so rare that no trial meets it. The branching
# theory counts such mutations exactly. But it needs a rule for when a line has won, and
# {eq}`eq-adapting` uses a small source term $\theta$ for that. This gives even a doomed line a spurious
# chance, in proportion to $\theta$, which hides any true chance below it.
#
# So `estimate` solves the equations in two ways. The strict one makes $\theta$ a thousand times smaller, or
# less. The lenient one makes it 15 times larger, and takes $3w(\theta) - 3w(2\theta) + w(3\theta)$, in which
# the terms in $\theta$ and $\theta^2$ cancel. If the two agree, the winners are clear and the rule did not
# matter. If both are negligible, that is a bound. Otherwise it simulates.
#
# For a wild type that does not mutate, [chapter 12](ch-branching) gives the exact limit without any source.
# The table holds `estimate` to it, for mutators that need one, two and three mutations of effect 0.05 to pay
# for their load. By default a chance below a thousandth of neutral may come back as a bound, so here we lower
# that `floor`.

# %% tags=["hide-input"]
rows = []
for mu in (0.03, 0.07, 0.12):
    loaded = mf.Model(1e9, 0.05, 1e-5, mu, genome="infinite")
    limit = mf.fixation_probability(loaded, method="branching")
    answer = mf.estimate(loaded, floor=1e-9, seed=1)
    assert abs(answer.p_fix / limit - 1) < 0.03
    rows.append([mu, f"{limit:.2g}", f"{answer.p_fix:.2g}", interval(answer)])
Table(["μ₊, at N = 1e9", "chapter 12", "estimate", "95% interval"], rows)

# %% [markdown]
# The two agree to 3% or better. The theory has one more fault, which no source term cures. It keeps the wild
# type at full size, although a line that has grown common takes its place, and with it its supply of
# mutations. That is enough to mislead it about an antimutator among overlapping sweeps:

# %% tags=["hide-input", "nbval-ignore-output"]
wild = mf.Mutations(mu_ben=1e-6, s_ben=0.02)
slow = mf.Population(1e7, wild, wild.times(0.1), start="steady")
with warnings.catch_warnings(action="ignore", category=mf.ValidityWarning):
    theory = mf.fixation_probability(slow, method="branching")
answer = mf.estimate(slow, seed=next(seeds))
assert answer.method == "splitting" and answer.p_fix > 1.3 * theory
Table(
    ["a tenfold antimutator, N = 1e7", "P_fix"],
    [["branching theory", f"{theory:.2g}"], ["splitting", interval(answer)]],
)

# %% [markdown]
# The theory is about half of the simulated value, so `estimate` simulates such alleles.
#
# The paper's own ISLA has its place too. Where sweeps are rare and the contest is slow, a simulation is at its
# dearest and ISLA at its best. `estimate` tries it first, moves its load and its sweep rates by as much as they
# may be wrong, and keeps the answer if that hardly changes it. Its route is called `diffusion`.
#
# ## What it can answer
#
# {func}`~mutfix.scan` runs `estimate` over a grid. Here it maps one organism's rates over sizes and strengths.
# `stored.scan` reads the table of `mf.scan(build, grid, rel_error=0.1, seed=1)` from a file. It computes the rows in `again`,
# one for each route, and any that you change.


# %%
def build(N: float, strength: float) -> mf.Population:
    wild = mf.Mutations(mu_ben=1e-7, s_ben=0.05, mu_del=2e-4, s_del=0.03)
    return mf.Population(N, wild, wild.times(strength), start="steady")


grid = {"N": [1e3, 1e5, 1e7, 1e9], "strength": [0.1, 3, 10, 100, 1000]}
table = stored.scan("17_map", build, grid, again=[1, 3, 12], rel_error=0.1, seed=1)
print(f"{table['p_fix'].count()} of {len(table)} points answered")

# %% mystnb={"figure": {"caption": "One individual's chance as a multiple of the neutral chance, with its relative uncertainty (half the 95% interval) and its route. Orange is favoured and purple is not. The wild type has beneficial mutations of effect 0.05 at the rate 1e-7, and harmful ones of effect 0.03 at the rate 2e-4, in a Moran population at steady state.", "name": "fig-estimate-map"}, "image": {"alt": "A grid of twenty cells. Moderate mutators in large populations are orange. The strongest mutator has only upper bounds, and the antimutator's chance falls with size."}} tags=["hide-input", "nbval-ignore-output"]
_, ax = plt.subplots(figsize=(6.6, 4))
logs = np.log10(table["relative"].to_numpy()).reshape(4, 5)
ax.imshow(logs, cmap="PuOr_r", vmin=-9, vmax=9, origin="lower", aspect="auto")
for number, row in enumerate(table.itertuples()):
    spread = f"±{(row.high - row.low) / 2 / row.p_fix:.0%}"
    value = f"{float(f'{row.relative:.2g}'):,g}"
    text = f"< {value}\nbound" if row.is_bound else f"{value}\n{spread}"
    y, x = divmod(number, 5)
    ax.text(x, y, f"{text}\n{row.method}", ha="center", va="center", size="small")
ax.set(xticks=range(5), xticklabels=grid["strength"], xlabel="strength")
ax.set(yticks=range(4), yticklabels=["1e3", "1e5", "1e7", "1e9"], ylabel="N")
cell = table.set_index(["strength", "N"])
assert (cell.loc[0.1, "method"][[1e7, 1e9]] == "splitting").all()
assert cell.loc[(3, 1e3), "method"] == cell.loc[(0.1, 1e5), "method"] == "diffusion"
assert cell.loc[(100, 1e3), "method"] == "splitting"
assert (cell.loc[[10, 100], "method"].drop(1e3, level="N") == "branching").all()
assert cell.loc[1000, "is_bound"].all() and cell.loc[(100, 1e9), "favoured"]
assert cell.loc[(0.1, 1e9), "relative"] < 0.03 < cell.loc[(0.1, 1e3), "relative"]
plt.show()

# %% [markdown]
# The branching theory answers for mutators in large populations, and bounds the hopeless ones. ISLA takes
# weak alleles in small populations. Splitting takes the rest: a loaded mutator that drift may carry, and the
# antimutator among overlapping sweeps.
#
# Two places are hard, both because a win needs a rare mutation, which copying cannot hasten. One is the
# antimutator in a large population, at the top left. The other is the hundredfold mutator at N = 1000. If the trials are too few to meet
# such wins, its interval is stretched upwards to allow for them. In either place, an interval can span more than a
# factor of two. [Speed and accuracy](estimates-measured) counts how often that happens, and how often the
# intervals hold the truth.
#
# ## Exercise
#
# An allele has $P_\text{fix} = 10^{-9}$. How many plain trials measure that to 10%? How many does splitting
# need, with 18 stages that each pass about a third of their trials?
#
# ```{admonition} Solution
# :class: dropdown
# Plain trials need 100 fixations, so $10^{11}$ trials. A stage with $T$ trials has the relative variance
# $(1 - p)/(pT) = 2/T$, and the variances add. So $36/T = 0.01$, which gives $T = 3600$, and 65,000 trials in
# all. That is the best case, in which all the trials at one level have the same prospects.
# ```
