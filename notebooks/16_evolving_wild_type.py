# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% tags=["remove-cell"]
# Installs mutfix where it is missing, as on Colab. The published book fills in ADDRESS.
import importlib.util
import subprocess
import sys

ADDRESS = ""
if not importlib.util.find_spec("mutfix"):
    if not ADDRESS:
        raise ImportError('In a clone of mutfix, run: pip install ".[notebooks]"')
    pip = [sys.executable, "-m", "pip", "install", "--quiet"]
    subprocess.run([*pip, f"mutfix[notebooks] @ {ADDRESS}"], check=True)
    importlib.invalidate_caches()

# %% [markdown]
# (ch-evolving)=
# # 16. A population that was already evolving
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# The paper's contests begin in a clone, where everybody is equally fit. A real mutator arises in a
# population that has been adapting for a long time, and most of its members are already behind. What does
# that cost the mutator? In the cases below, its chance is several times smaller than in a clone. It is
# still far larger than ISLA's, and it agrees with the published simulations of {cite:t}`ferrare2024`.
#
# We use their population throughout, with $N = 10^7$ unless we say otherwise. It has the Wright–Fisher
# [life cycle](ch-real), beneficial mutations of
# effect $s = 0.01$ at the rate $10^{-5}$, and no deleterious ones. With `start="steady"`, the wild type first
# evolves alone, and then individuals picked at random become mutators.

# %% tags=["hide-cell"]
# Set-up.
import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
WF = {"process": "wright-fisher"}


def over_neutral(cases: list[mf.Population]) -> np.ndarray:
    """N P_fix by the branching theory, on all cores."""

    def one(case: mf.Population) -> float:
        return case.N * mf.fixation_probability(case, method="branching", **WF)

    with ThreadPoolExecutor() as pool:
        return np.array(list(pool.map(one, cases)))


# %%
wild = mf.Mutations(mu_ben=1e-5, s_ben=0.01)
population = mf.Population(1e7, wild, mutator=wild.times(10), start="steady")
p = mf.fixation_probability(population, method="branching", process="wright-fisher")
print(f"a tenfold mutator: about {round(p * 1e7, -2):.0f} times the neutral chance")

# %% [markdown]
# ## The travelling wave
#
# A hundred beneficial mutations arise in every generation of this population, so sweeps overlap all the
# time. The population then consists of several classes, each with one more mutation than the last.
# Selection enlarges the classes at the front and removes those at the back, and mutation founds new ones
# ahead. The shape stays about the same while the whole moves on, which is called a **travelling wave**.

# %% mystnb={"figure": {"caption": "One population of ten million at three times. Each point is a class. Fitness is measured from the commonest class at the start, and the counts are on a logarithmic axis.", "name": "fig-wave"}, "image": {"alt": "Three humps of about the same shape, each further to the right than the last. Each falls from millions of individuals in the middle to far fewer at its ends."}} tags=["hide-input", "nbval-ignore-output"]
neutral = replace(population, mutator=wild)
(path,) = mf.trajectories(neutral, 0.5, 1, **WF, seed=next(seeds))
_, ax = plt.subplots()
means = []
for time, marker in zip((0, 700, 1400), "os^", strict=True):
    counts = path.counts[path.times.searchsorted(time)].sum(axis=0)
    x = np.log(path.fitness[0])
    ax.semilogy(
        x[counts > 0], counts[counts > 0], marker=marker, label=f"generation {time}"
    )
    means.append(np.average(x, weights=counts))
    assert np.count_nonzero(counts) >= 4
assert np.all(np.diff(means) > 0.01)
ax.set(xlabel="log fitness", ylabel="individuals")
ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
plt.show()

# %% [markdown]
# Nearly everybody is in the middle of the wave, but the future lies at its front. Within some hundreds of
# generations the small leading classes have become the bulk, and the old bulk is on its way out.
#
# ## Winning mutators arise ahead of the crowd
#
# A lineage wins only if it is among the ancestors of that future, so it helps to start ahead. The
# stronger a mutator is, the faster its lineage climbs, and the less of a lead it should need. To see how much it needs, we record
# contests that a single mutator won, and look up how far ahead of the mean it started.

# %% mystnb={"figure": {"caption": "Where the founders of winning lineages stood in the wave, against where everybody stands. N = 1e7, and 100 winners of each strength. The lead is the founder's log fitness minus the population's mean, in units of s.", "name": "fig-front"}, "image": {"alt": "Three histograms. Everybody is centred on zero. The founders of hundredfold mutators lie a little to the right, and those of twentyfold mutators further right."}} tags=["hide-input", "nbval-ignore-output"]
_, ax = plt.subplots()
bins, leads = np.arange(-2.25, 4, 0.5), {}
for strength, colour in [(100, plotting.ORANGE), (20, plotting.RED)]:
    case = replace(population, mutator=wild.times(strength))
    winners = mf.trajectories(
        case, None, 100, outcome="fixed", frames=1, **WF, seed=next(seeds)
    )
    places, shares, founders = [], [], []
    for winner in winners:
        counts = winner.counts[0].sum(axis=0)
        lead = winner.classes - np.average(winner.classes, weights=counts)
        places, shares = [*places, *lead], [*shares, *counts]
        founders.append(lead[winner.counts[0, 1].argmax()])
    leads[strength] = np.array(founders)
    label = f"founders of winners, {strength}-fold"
    dashes = "-" if strength == 20 else "--"
    ax.hist(
        founders,
        bins,
        density=True,
        histtype="step",
        lw=1.8,
        ls=dashes,
        color=colour,
        label=label,
    )
ax.hist(
    places,
    bins,
    weights=shares,
    density=True,
    color="0.85",
    zorder=0,
    label="everybody",
)
ax.set(xlabel="lead over the mean, in mutations", ylabel="density")
ax.legend()
plt.show()

ahead = np.average(np.array(places) > 1, weights=shares)
assert leads[20].mean() > leads[100].mean() > 0.3
assert ahead < 0.1 and np.mean(leads[20] > 1) > 0.5
print(f"more than one mutation ahead: {ahead:.0%} of everybody,")
print(f"but {np.mean(leads[20] > 1):.0%} of the winning twentyfold mutators")

# %% [markdown]
# Most winning twentyfold mutators arose in the small part of the population that was more than one mutation
# ahead. A hundredfold mutator can start further back. In a clone, by contrast, nobody starts behind.
#
# ## The published simulations
#
# Ferrare and Good's results are stored in their public repository, bgoodlab/evolution_of_evolvability.
# First comes the speed of the wave, which tests the wild type alone. We follow many steady populations
# for a fixed time, and measure their gain in mean log fitness.

# %% tags=["hide-input", "nbval-ignore-output"]
exponential = replace(wild, s_ben=stats.expon(scale=0.01))
speeds = [
    ("0.01", wild, 1e7, 4.03e-5, 1200),
    ("0.01", wild, 1e8, 4.95e-5, 1200),
    ("0.01", wild, 1e9, 5.85e-5, 1200),
    ("exponential, mean 0.01", exponential, 1e8, 5.74e-4, 150),
]
rows = []
for label, mutations, size, published, time in speeds:
    case = mf.Population(size, mutations, mutations, start="steady")
    paths = mf.trajectories(case, 0.5, 400, frames=25, **WF, seed=next(seeds))
    assert np.mean([path.times[-1] > time for path in paths]) > 0.99
    gains = []
    for path in paths:
        counts = path.counts.sum(axis=1)
        mean = counts @ np.log(path.fitness[0]) / size
        gains.append(np.interp(time, path.times, mean) - mean[0])
    # Neighbouring contests share some history, so the error comes from batches.
    batches = np.reshape(gains, (10, -1)).mean(axis=1) / time
    assert_close(batches.mean(), published, stats.sem(batches), rel=0.03)
    ours = f"{1e5 * batches.mean():.2f} ± {1e5 * stats.sem(batches):.2f}"
    rows.append([label, f"{size:.0e}", f"{1e5 * published:.2f}", ours])
Table(["effects", "N", "their speed × 1e5", "ours"], rows)

# %% [markdown]
# The speeds agree. A hundred times as many individuals adapt only about half again as fast, because most of
# their mutations arise in the bulk and are wasted.
#
# Next comes the mutator's chance, relative to the neutral $1/N$. Each of their values rests on about 50
# fixations, so it has a standard error of about 15%. We start from enough mutators for about 3% of
# the contests to be won, and convert to the chance per head. Our points are [stored](stored-results), and this
# page computes two of them again.

# %% mystnb={"figure": {"caption": "A mutator's chance against its strength, in steady populations of three sizes. Open symbols are Ferrare and Good's simulations, filled ones are ours, and curves are the branching theory. ISLA gives the same curve at all three sizes.", "name": "fig-ferrare-good"}, "image": {"alt": "Three steeply rising curves on logarithmic axes, each passing through its open and filled symbols. ISLA's curve rises far more slowly and lies far below."}} tags=["hide-input", "nbval-ignore-output"]
strengths = np.geomspace(1, 100, 10)
published = {
    1e7: [0.857, 4.86, 21.5, 74.6, 342, 946, 2130, 5150, 12200, 22500],
    1e8: [1.01, 6.16, 45.1, 222, 938, 3900, 11400, 31000, 74300, 196000],
    1e9: [1.18, 10.8, 86.1, 551, 3000, 14000, 53000, 194000, 599000, 1370000],
}
solved, picked, results = (1, 2, 3, 5, 7, 9), [2, 5, 9], {}


def gain(case: mf.Population, seed: int | None) -> dict:
    """N P_fix by the theory and, with a seed, by simulation."""
    (theory,) = over_neutral([case])
    found = {"value": [theory], "error": [0.025 * theory]}
    if seed:
        x0 = round(0.03 * case.N / theory) / case.N
        run = mf.simulate(case, x0, 20_000, **WF, seed=seed)
        found["value"].append(-np.log1p(-run.p_fix) / x0)
        found["error"].append(run.error / (1 - run.p_fix) / x0)
    return found


places = list(itertools.product(published, solved))
seeded = [
    (
        mf.Population(size, wild, wild.times(strengths[i]), start="steady"),
        next(seeds) if i in picked else None,
    )
    for size, i in places
]
points = stored.results("16_ferrare_good", gain, seeded, again=[3, 5])
found = dict(zip(places, points, strict=True))
_, ax = plt.subplots(figsize=(6.6, 4.4))
for (size, theirs), colour, marker in zip(
    published.items(), plotting.COLOURS, "os^", strict=False
):
    cases = [
        mf.Population(size, wild, wild.times(k), start="steady") for k in strengths
    ]
    theory = {i: found[size, i]["value"][0] for i in solved}
    for i in picked:
        ours, error = found[size, i]["value"][1], found[size, i]["error"][1]
        assert error < 0.05 * ours and abs(theory[i] / ours - 1) < 0.2
        assert abs(np.log(ours / theirs[i])) < np.log(1.4)
        results[size, i] = cases[i], theirs[i], ours, error, theory[i]
        plotting.points(strengths[i], ours, error, ax, color=colour, marker=marker)
    assert all(1 / 1.5 < value / theirs[i] < 1.5 for i, value in theory.items())
    ax.loglog(
        strengths[list(theory)], list(theory.values()), "-", color=colour, lw=1
    )
    style = {"color": colour, "fillstyle": "none", "markersize": 8}
    ax.loglog(
        strengths, theirs, marker, label=f"$N = 10^{np.log10(size):.0f}$", **style
    )
isla = [
    size * mf.fixation_probability(case, method="diffusion", **WF) for case in cases
]
ax.loglog(strengths, isla, "--", color="black", label="ISLA")
ax.set(xlabel="strength of the mutator", ylabel=r"$N P_\mathrm{fix}$")
ax.legend()
plt.show()

# %% [markdown]
# The values span about five powers of ten. Over that range our simulations are within a factor of 1.4 of theirs, and the branching
# theory within 1.5. The theory is within 20% of our own simulations. The table gives some
# of the values, beside what the branching theory gives for a start from a clone.

# %% tags=["hide-input", "nbval-ignore-output"]
rows = []
for (size, i), (case, theirs, ours, error, theory) in results.items():
    if i > 2:
        clonal = replace(case, start="clonal")
        clone = size * mf.fixation_probability(clonal, method="branching", **WF)
        isla = size * mf.fixation_probability(case, method="diffusion", **WF)
        assert 2 < clone / theory < 10 and np.isclose(isla, strengths[i], rtol=0.02)
        rounded = [
            f"{float(f'{value:.2g}'):,.0f}" for value in (ours, theory, clone, isla)
        ]
        rounded[0] += f" ± {error / ours:.0%}"
        rows.append([f"{size:.0e}", strengths[i], f"{theirs:,}", *rounded])
Table(
    ["N", "strength", "theirs", "ours", "branching", "from a clone", "ISLA"], rows
)

# %% [markdown]
# A start from a clone overstates the chance between two and ten times. ISLA errs much further the other way.
# It lets the first sweep decide, so a mutator gains only the factor of its strength. In a wave the winner
# must lead through several mutations in a row, and the mutator's advantage counts in each of them.
#
# ## The cost that a mutator can bear
#
# A broken repair gene may harm its carrier directly. Such a `cost` is a fixed handicap, while the mutator's faster climb
# adds up over time. So it should be able to bear a cost as large as the extra mutations that it can gain before the wave
# passes it. The two simulated points are [stored](stored-results), and the page computes one of them again.


# %% mystnb={"figure": {"caption": "The chance of a mutator with a direct cost, in the steady population of ten million. Curves are the branching theory, and points are simulated at the cost nearest to breaking even, with bars of two standard errors.", "name": "fig-cost"}, "image": {"alt": "Two falling curves on a logarithmic axis. They cross the neutral level at different costs, the hundredfold mutator's further to the right."}} tags=["hide-input", "nbval-ignore-output"]
def from_two_percent(case: mf.Population, seed: int) -> dict:
    run = mf.simulate(case, 0.02, **WF, rel_error=0.04, seed=seed)
    return {"value": run.p_fix / run.x0, "error": run.error / run.x0}


_, ax = plt.subplots()
bearable = {}
for strength, marker in [(10, "o"), (100, "s")]:
    costs = np.linspace(0, 0.018 if strength == 10 else 0.039, 7)
    cases = [
        replace(population, mutator=wild.times(strength), cost=c) for c in costs
    ]
    theory = over_neutral(cases)
    assert theory[0] > 1 > theory[-1]
    bearable[strength] = np.interp(0, -np.log(theory), costs)
    (line,) = ax.semilogy(costs, theory, label=f"{strength}-fold mutator")
    i = abs(np.log(theory)).argmin()
    seeded = [(cases[i], next(seeds))]
    again = [0] if strength == 100 else []
    (run,) = stored.results(f"16_cost_{strength}", from_two_percent, seeded, again)
    assert run["error"] < 0.05 * run["value"]
    assert abs(theory[i] / run["value"] - 1) < 0.25
    style = {"color": line.get_color(), "marker": marker}
    plotting.points(costs[i], run["value"], run["error"], ax, **style)
ax.axhline(1, color=plotting.GREY, linewidth=1)
ax.set(xlabel="cost of the mutator allele", ylabel=r"$N P_\mathrm{fix}$")
ax.legend()
plt.show()
assert 0.01 < bearable[10] < 0.015 and 0.03 < bearable[100] < 0.035
print(
    *(f"{k}-fold: neutral at a cost of {c:.3f}" for k, c in bearable.items()),
    sep="\n",
)

# %% [markdown]
# The curves are within 25% of the two simulated points. By them, a tenfold mutator is still favoured at a cost as large as
# one beneficial mutation, and a hundredfold one at three. In a population of this size that did not adapt, such a cost would rule out fixation.
#
# ## The antimutator
#
# An **antimutator** lowers the rates. It climbs more slowly than the wave, but it carries less load. So it
# should lose where deleterious mutations are rare, and win where they are common. We give the wild type
# deleterious mutations of effect 0.02, and let the antimutator lower both rates tenfold. Any allele that
# changes mutation is called a **modifier**. For comparison, a second one lowers only the deleterious rate, so
# that it pays nothing for its lighter load. The eight points are stored, and one of each series is computed again.


# %% mystnb={"figure": {"caption": "Modifiers that lower rates tenfold, against the wild type's rate of deleterious mutations. N = 1e7, steady start. Points are from `estimate`, with 95% intervals.", "name": "fig-antimutator"}, "image": {"alt": "Two rising series of points on logarithmic axes. The modifier of deleterious mutations alone is above the neutral level throughout. The antimutator starts far below it and crosses it at high rates."}} tags=["hide-input", "nbval-ignore-output"]
def modified(lowers: str, load: float) -> mf.Population:
    loaded = replace(wild, mu_del=load, s_del=0.02)
    lower = loaded.times(0.1)
    if lowers == "deleterious rate only":
        lower = replace(lower, mu_ben=wild.mu_ben)
    return mf.Population(1e7, loaded, lower, start="steady")


loads = [0.003, 0.01, 0.02, 0.04]
grid = {"lowers": ["deleterious rate only", "both rates"], "load": loads}
table = stored.scan(
    "16_antimutators",
    modified,
    grid,
    again=[0, 7],
    rel_error=0.2,
    seed=next(seeds),
    **WF,
)
_, ax = plt.subplots()
for (label, rows), marker in zip(
    table.groupby("lowers", sort=False), "os", strict=True
):
    plotting.estimates(rows, "load", ax, marker=marker, label=label)
favoured = table.set_index(["lowers", "load"])["favoured"]
assert favoured["deleterious rate only"].all()
assert not favoured["both rates", 0.003] and favoured["both rates", 0.04]
ax.set(
    xlabel=r"wild type's deleterious rate $\mu_\mathrm{del}$",
    ylabel=r"$N P_\mathrm{fix}$",
)
ax.minorticks_off()
ax.set_xticks(loads, loads)
ax.legend()
plt.show()

# %% [markdown]
# Shedding load alone is favoured at every rate shown. The true antimutator is disfavoured at the lowest load, although
# deleterious mutations there outnumber beneficial ones 300 to 1, and it is favoured at the highest.
#
# Why does the figure use `estimate`, and not the branching theory? That theory follows a lineage only while it is rare. A mutator's
# fate is settled by then, because a lineage that is ahead and climbs faster stays ahead. An antimutator is different. Its lighter load
# lets it grow at first, but it climbs more slowly, so the wild type can still overtake it when it is already common. The
# package warns if you ask the theory about such an allele, and `estimate` simulates it ([chapter 17](ch-estimate)).
#
# ## Exercise
#
# In {numref}`fig-ferrare-good`, $NP_\text{fix}$ of a hundredfold mutator grows seven- to ninefold with each
# tenfold rise in $N$. What does that say about $P_\text{fix}$ itself? Compare with ISLA.
#
# ```{admonition} Solution
# :class: dropdown
# It hardly depends on $N$: it falls only from about 0.002 to 0.001 over two decades. A strong mutator acts
# much like a beneficial mutation with an effect of its own. In ISLA it falls as $100/N$.
# ```

# %% tags=["solution"]
chances = []
for size, gains in published.items():
    chances.append(gains[-1] / size)
    print(f"N = {size:.0e}: P_fix = {chances[-1]:.4f}; in ISLA, {100 / size:.0e}")
assert min(chances) > 0.001 and max(chances) < 0.0025

# %% [markdown]
# ## Further reading
#
# {cite:t}`desai2007` derive the speed of the travelling wave, and {cite:t}`neher2013` reviews what it means for drift and
# ancestry. {cite:t}`good2016` and {cite:t}`ferrare2024` work out the fate of modifiers in it.
