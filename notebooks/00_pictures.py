# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-pictures)=
# # Contests in pictures
#
# ```{note}
# This chapter is not from the paper. It needs no algebra, and introduces the words that the others
# use.
# ```
#
# Some bacteria carry a broken gene for repairing DNA, and so mutate far more often than their
# neighbours. Most mutations that matter are **deleterious**: they do harm. How can such a
# **mutator** ever take over a population? It wins when it happens to make a beneficial mutation and
# is carried up with it. That is rare, but in a large enough population it more than pays for the
# harm. We watch it happen, and then guess how large is large enough.
#
# ## The contest
#
# An **allele** is one version of a gene. Our gene has two: the mutator, and the normal version,
# which is called the **wild type**. The population has a fixed number $N$ of individuals, and there
# is no sex, so a child inherits its parent's whole **genome**, all of its DNA. A **mutation** is an
# error in that copy. Again and again, one individual has a child, which replaces an individual
# picked at random. This is the **Moran process**. A **generation** is $N$ such births. An
# individual's **fitness** says how likely it is to be picked as the parent, and everybody starts
# with a fitness of 1.
#
# A mutator's child has a new mutation with probability $\mu_+$, and a wild-type child with the
# smaller probability $\mu_-$. A share $\alpha$ of the mutations are beneficial and add $s$ to
# fitness. The rest are deleterious and subtract $s$. The mutator allele itself does nothing to
# fitness. ([The model](model) has the details.)
#
# The mutators start with a share $x_0$ of the population, their **frequency**. The contest ends
# when they are **lost**, or when everybody is a mutator, which is called **fixation**. This book is
# about the probability of fixation, $P_\text{fix}$.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The test of the threshold, at the
# end, keeps its three populations. The text and the captions keep the book's numbers, and a line
# will tell you where a sentence no longer holds.

# %% tags=["parameters"]
N = 2000  # population size; try 500 to 10,000
s = 0.05  # effect of one mutation; try 0.02 to 0.2
alpha = 0.1  # share of the mutations that are beneficial; try 0.03 to 0.4
mu_plus = 0.002  # the mutator's mutation rate; try 0.0005 to 0.01
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close, claim
from mutfix.simulation.race import ahead, established, start

plotting.use_style()
seeds = itertools.count(2)
WILD, MUTATOR = 0, 1
x0 = 10 / N  # ten mutators


def shares_ahead(path: mf.Trajectory) -> np.ndarray:
    """The shares that are fitter than the founders, by allele."""
    return ahead(path) / path.counts.sum(axis=(1, 2))[:, None]


def point_at(ax: plt.Axes, text: str, target: tuple, place: tuple) -> None:
    """Label a target (in data units) from a place (in shares of the axes)."""
    box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "none"}
    arrow = {"arrowstyle": "->", "color": "black"}
    style = {"bbox": box, "arrowprops": arrow, "fontsize": "small", "ha": "center"}
    ax.annotate(text, target, place, textcoords="axes fraction", **style)


# %% [markdown]
# ## Most lineages drift and die
#
# A **lineage** is some founders together with all of their descendants. We begin with a lineage of
# ten mutators, and with mutation switched off, so that nobody is fitter than anybody else.

# %% mystnb={"figure": {"caption": "Drift. The first 100 lineages that were lost, each from ten founders in a population of N = 2000 without mutation. The plot shows their first 200 generations.", "name": "fig-drift"}, "image": {"alt": "A hundred jagged grey paths start from one point near the bottom left. Most hit zero almost at once, and a few wander upward for a long time."}} tags=["hide-input", "nbval-ignore-output"]
neutral = mf.Model(N, s, alpha, mu_plus=0)
lineages = mf.trajectories(
    neutral, x0, 100, outcome="lost", step=0.01, frames=5000, seed=next(seeds)
)
top = max(path.frequency[path.times <= 200].max() for path in lineages)
plotting.fan(lineages, log=False).set(xlim=(0, 200), ylim=(0, 1.05 * top))
plt.show()

with claim("More than half are gone within 40 generations"):
    median = np.median([path.times[-1] for path in lineages])
    assert median < 40, median
with claim("a few grow to many times their first size"):
    growth = max(path.frequency.max() for path in lineages) / x0
    assert growth > 5, growth
run = mf.simulate(neutral, x0, round(200_000 * effort), seed=next(seeds))
with claim("a neutral allele has P_fix = x0, which here is one in 200"):
    assert_close(run.p_fix, [x0, 1 / 200], run.error)

# %% [markdown]
# The lineages rise and fall by luck alone, which is called **drift**. More than half are gone
# within 40 generations, but a few grow to many times their first size.
#
# An allele that has no effect is called **neutral**. Wait long enough, and the whole population
# descends from just one of today's $N$ individuals. If they are all alike, each has the same chance
# $1/N$ to be that one. So a neutral allele has $P_\text{fix} = x_0$, which here is one in 200. That
# is the mark to beat: a mutator is **favoured** if its $P_\text{fix}$ is greater than $x_0$.
#
# ## A few hitchhike
#
# Next we let the mutators mutate, while the wild type does not. This cell runs 500 contests and
# draws them. To run it yourself, first `import mutfix as mf` and `from mutfix import plotting`.

# %% mystnb={"figure": {"caption": "The first 500 contests from ten mutators among N = 2000, with s = 0.05, α = 0.1, μ₊ = 0.002 and μ₋ = 0. The vertical axis is logarithmic, so a lineage that dies drops through the bottom.", "name": "fig-fan"}, "image": {"alt": "Many grey paths wander and drop out of the plot. A few red paths wander among them at first, and then climb steeply to a frequency of one."}}
model = mf.Model(N, s, alpha, mu_plus)
contests = mf.trajectories(model, x0, count=500, seed=1)
ax = plotting.fan(contests)

# %% [markdown]
# Nine mutations in ten are deleterious, and nearly all of the lineages still die. Yet about one in
# 45 fixes, four to five times as many as by drift alone.
#
# To see why, we look inside one winner with a **Muller plot**. A vertical slice through it is the
# population at one moment, with the mutators in orange at the bottom and the wild type in blue
# above them. The black curve between the two is the mutators' frequency. Each band holds the
# individuals of one allele and one fitness, and darker bands are fitter. (Muller plots often give
# each lineage its own band. Here equally fit lineages share one.)


# %% mystnb={"figure": {"caption": "A mutator hitchhikes to fixation. Mutators (orange) drift among the wild type (blue) until one of them makes a beneficial mutation (darker orange), whose sweep carries the mutator allele with it. Here N = 2000, s = 0.05, α = 0.1, μ₊ = 0.002 and μ₋ = 0. We picked a winner that drifts for long and needs only one mutation; the code has the rule.", "name": "fig-hitchhiking"}, "image": {"alt": "A Muller plot. A pale orange band of mutators wanders along the bottom of a blue field. A dark orange band appears inside it and widens until it fills the whole height."}} tags=["hide-input", "nbval-ignore-output"]
def drifts_then_sweeps(path: mf.Trajectory) -> bool:
    moment = start(path)
    return (
        moment > 150
        and np.interp(moment, path.times, path.frequency) > 0.1
        and shares_ahead(path)[-1, MUTATOR] > 0.9
        and path.counts[:, :, path.classes > 1].sum(axis=(1, 2)).max() < 20
    )


run = mf.simulate(model, x0, round(200_000 * effort), seed=next(seeds))
winners = mf.trajectories(model, x0, 150, outcome="fixed", seed=next(seeds))
clear = list(filter(drifts_then_sweeps, winners))
winner = (clear or winners)[0]

ax = plotting.muller(winner)
ax.text(0.03, 0.92, "wild type", transform=ax.transAxes)
if clear:
    moment, fitter = start(winner), shares_ahead(winner)[:, MUTATOR]
    early = np.interp(0.6 * moment, winner.times, winner.frequency)
    point_at(ax, "mutators drift", (0.6 * moment, early / 2), (0.14, 0.45))
    point_at(ax, "one makes a\nbeneficial mutation", (moment, 0), (0.3, 0.68))
    halfway = winner.times[fitter > 0.6][0]
    ax.text(
        (halfway + winner.times[-1]) / 2,
        0.2,
        "it sweeps, and\nthe mutator\nhitchhikes",
        color="white",
        ha="center",
        fontsize="small",
    )
plt.show()

with claim("four to five times as many as by drift alone"):
    assert 4 < run.p_fix / x0 < 5, run.p_fix / x0
with claim("about one in 45 fixes"):  # among the contests that were drawn, too
    drawn = sum(path.fixed for path in contests)
    test = stats.binomtest(drawn, len(contests), run.p_fix)
    assert test.pvalue > 1e-4, f"{drawn} of the {len(contests)} drawn did"
    assert_close(1 / run.p_fix, 45, run.error / run.p_fix**2, rel=0.03)
with claim("a winner that drifts for long and needs only one mutation"):
    assert clear, "none does, so the figure shows the first winner"
with claim("nearly all winners owe their win to it"):
    share = np.mean([shares_ahead(path)[-1, MUTATOR] > 0.5 for path in winners])
    assert share > 0.9, share

# %% [markdown]
# At first the pale lineage only drifts. Then one of its members makes a beneficial mutation, and
# the darker band of its descendants spreads through the population. Such a rise is a **sweep**.
# Without sex the mutation cannot leave the genome in which it arose, so the mutator allele rises
# too. This free ride is **hitchhiking**, and nearly all winners like those in {numref}`fig-fan` owe
# their win to it.
#
# A beneficial mutation is not safe when it is new. Its lineage drifts like any other until it has
# about $1/s$ members, and only then does its advantage outweigh luck. Getting that far is called
# **establishment**. (Luck takes some $n$ generations to wipe out $n$ members, and the advantage
# takes $1/s$ generations to tell.) Drift is a fair game, so one individual grows into $1/s$ of them
# with a chance of one in $1/s$. So a beneficial mutation establishes with a chance of about $s$,
# here 5%, and the others vanish unseen.
#
# ## The load drags them down
#
# Now for the cost. To see it alone, we make every mutation deleterious, raise the mutation rate
# tenfold, and give the mutators half of a population that is too large for drift to matter much.

# %% mystnb={"figure": {"caption": "The load. This is the first lost contest with N = 20,000, x₀ = 0.5, s = 0.05, α = 0, μ₊ = 0.02 and μ₋ = 0. The dashed curve is the decline of an allele whose fitness is simply lower by μ₊.", "name": "fig-load"}, "image": {"alt": "A Muller plot. The orange mutators start at one half, grow a pale fringe of less fit individuals, and shrink to nothing. A dashed curve falls in the same way, a little earlier."}} tags=["hide-input", "nbval-ignore-output"]
loaded = replace(model, N=10 * N, alpha=0, mu_plus=10 * mu_plus)
losers = mf.trajectories(loaded, 0.5, 50, outcome="lost", seed=next(seeds))
decay = 1 / loaded.mu_plus  # generations in which the odds should fall by e

loser = losers[0]
ax = plotting.muller(loser)
ax.plot(loser.times, 1 / (1 + np.exp(loser.times / decay)), "k--", lw=1)
fringe = 0.85 * np.interp(decay, loser.times, loser.frequency)
point_at(ax, "mutators with\ndeleterious mutations", (decay, fringe), (0.42, 0.6))
plt.show()

with claim("a population that is too large for drift to matter much"):
    won = losers[-1].trial + 1 - len(losers)
    assert won == 0, f"the mutators won {won} contests"
with claim("the black curve falls like the dashed one"):
    moments = decay * np.array([1.2, 2.8])  # once the fringe has formed
    x = np.array([np.interp(moments, p.times, p.frequency) for p in losers])
    rates = -np.diff(np.log(x / (1 - x)))[:, 0] / np.ptp(moments)
    assert_close(rates.mean(), loaded.mu_plus, rates.std() / np.sqrt(50), rel=0.05)

# %% [markdown]
# The pale fringe holds the mutators that carry deleterious mutations. They leave too few children
# to last, but new ones keep arriving from the band below. A deleterious mutation is thus a slow
# death, and the mutators lose a share $\mu_+$ of their children in this way. That steady drain is
# their **load**. After a short delay, in which the fringe forms, the black curve falls like the
# dashed one, as if their fitness were lower by $\mu_+$.
#
# ## The wild type sweeps too
#
# A real wild type also mutates. We go back to the population of {numref}`fig-fan`, and give the
# wild type a tenth of the mutators' rate. Each of its members is less likely to make a
# beneficial mutation, but while mutators are rare it has many more members.


# %% mystnb={"figure": {"caption": "A wild-type sweep removes the mutators. Here N = 2000, x₀ = 0.2, s = 0.05, α = 0.1, μ₊ = 0.002 and μ₋ = 0.0002. We picked a contest that shows this clearly; the code has the rule.", "name": "fig-overtaken"}, "image": {"alt": "A Muller plot. An orange band of mutators drifts along the bottom. A dark blue band opens at the top and widens, squeezing out both the pale blue and the orange."}} tags=["hide-input", "nbval-ignore-output"]
def overtaken(path: mf.Trajectory) -> bool:
    wild, mutators = established(path, model.s)
    return (
        np.interp(wild, path.times, path.frequency) > 0.2
        and np.isinf(mutators)
        and shares_ahead(path)[-1, WILD] > 0.8
    )


both = replace(model, mu_minus=model.mu_plus / 10)
fifth = round(N / 5) / N
losers = mf.trajectories(both, fifth, 160, outcome="lost", seed=next(seeds))
clear = list(filter(overtaken, losers))
loser = (clear or losers)[0]

ax = plotting.muller(loser)
if clear:
    halfway = loser.times[shares_ahead(loser)[:, WILD] > 0.4][0]
    target = halfway, 0.85
    point_at(ax, "a beneficial mutation\nin the wild type", target, (0.2, 0.7))
plt.show()

with claim("A wild-type sweep removes the mutators"):
    assert clear, "none does so clearly, so the figure shows the first loss"
    assert loser.frequency[-1] == 0, "they were not lost"
    assert loser.mean_fitness[-1] > 1 + s / 2, loser.mean_fitness[-1]

# %% [markdown]
# This time the dark band is blue. Its sweep displaces everybody who lacks the new mutation, and the
# mutators go with the rest. So they are in a race, and need a beneficial mutation of their own
# before the wild type's has swept.
#
# ## Sweeps interfere
#
# A sweep takes time. In a larger population beneficial mutations come more often, and a second one
# may establish before the first has finished. Here is a population ten times as large.


# %% mystnb={"figure": {"caption": "Clonal interference. Here N = 20,000, x₀ = 0.05, s = 0.05, α = 0.1, μ₊ = 0.002 and μ₋ = 0.0002. We picked a contest that shows this clearly; the code has the rule.", "name": "fig-interference"}, "image": {"alt": "A Muller plot. A darker blue band grows from the top and a darker orange band from the bottom until they meet. A still darker orange band then appears and takes over."}} tags=["hide-input", "nbval-ignore-output"]
def share_in(path: mf.Trajectory, k: int) -> np.ndarray:
    return path.counts[:, :, path.classes == k].sum(axis=2) / large.N


def interferes(path: mf.Trajectory) -> bool:
    second = share_in(path, 2)
    return (
        share_in(path, 1).min(axis=1).max() > 0.3
        and second.max() > 0.1
        and second[second.max(axis=1) > 0.1][0].argmax() == MUTATOR
    )


large = replace(both, N=10 * N)
twentieth = round(large.N / 20) / large.N
winners = mf.trajectories(large, twentieth, 80, outcome="fixed", seed=next(seeds))
clear = list(filter(interferes, winners))
winner = (clear or winners)[0]

ax = plotting.muller(winner)
if clear:
    meeting = share_in(winner, 1).min(axis=1).argmax()
    target = winner.times[meeting], winner.frequency[meeting]
    point_at(ax, "two sweeps meet", target, (0.15, 0.55))
plt.show()

with claim("A further mutation breaks the tie, and here the mutators make it"):
    assert clear, "no winner shows that clearly, so the figure shows the first"
    assert winner.mean_fitness[-1] > 1 + 1.5 * s, winner.mean_fitness[-1]

# %% [markdown]
# Both alleles have made a beneficial mutation, and both darker bands grow at the expense of the
# founders. When they meet, neither has an advantage over the other. Without sex the two mutations
# cannot be combined, so one of them must be wasted. This competition is **clonal interference**. A
# further mutation breaks the tie, and here the mutators make it. The paper's theory treats every
# sweep as instant, so it leaves this picture out. [Chapter 13](ch-adapting) puts it back.
#
# (the-gamble)=
# ## When does mutating pay?
#
# We can now weigh the ride against the load. Think of one newborn, and of its chance to become the
# ancestor of the whole population.
#
# - If it has no new mutation, it is like everybody else, and its chance is $1/N$.
# - If it has a deleterious mutation, its lineage is doomed, and its chance is about zero.
# - If it has a beneficial mutation, its chance is that of establishment, about $s$.
#
# So to mutate is a gamble. The stake is the chance $1/N$, which shrinks as the population grows.
# The prize is the chance $s$, whatever $N$ is, and a share $\alpha$ of the mutations win it. The
# gamble pays if $\alpha s$ is more than $1/N$, so mutators should be favoured in populations above
# a **threshold size** of about
#
# $$
# N \approx \frac{1}{\alpha s} .
# $$ (eq-threshold-guess)
#
# The mutation rate does not appear. It sets how often the gamble is taken, but not whether it is a
# good one. (That holds at low rates. [Chapter 8](ch-ensembles) finds that the threshold rises at
# high ones.)
#
# To test the guess, we start the mutators at half of the population, where a neutral allele would
# win half of the contests. We try three kinds of population, whose thresholds should be 100, 400
# and 1600.

# %% mystnb={"figure": {"caption": "The guess, tested. Each dotted line marks N = 1/(αs) for the points of its colour. Each point is 3000 contests with x₀ = 0.5, μ₊ = s/5 and μ₋ = 0, and its bar spans two standard errors each way.", "name": "fig-threshold-guess"}, "image": {"alt": "Three curves of fixation probability against population size. Each starts below one half and rises through it a little to the right of its own dotted vertical line."}} tags=["hide-input", "nbval-ignore-output"]
_, ax = plt.subplots()
factors = np.array([0.25, 0.5, 1, 2, 4])
kinds = [(0.1, 0.1), (0.025, 0.1), (0.025, 0.025)]
looks = zip(plotting.COLOURS[:3], "os^", strict=True)
trials, chances = round(3000 * effort), []
for (share, effect), (colour, marker) in zip(kinds, looks, strict=True):
    guess = 1 / (share * effect)
    sizes = 2 * np.round(factors * guess / 2)
    cases = [mf.Model(size, effect, share, mu_plus=effect / 5) for size in sizes]
    runs = [
        mf.simulate(case, 0.5, trials, method="leap", seed=next(seeds))
        for case in cases
    ]
    p, error = np.transpose([(run.p_fix, run.error) for run in runs])
    chances.append(p)
    style = {"color": colour, "marker": marker, "linestyle": "-", "linewidth": 1}
    plotting.points(
        sizes, p, error, ax, label=f"α = {share}, s = {effect}", **style
    )
    ax.axvline(guess, color=colour, linestyle=":", linewidth=1.2)
ax.axhline(0.5, color=plotting.GREY, linewidth=1)
ax.text(6400, 0.505, "neutral", color=plotting.GREY, ha="right", va="bottom")
ax.set(xscale="log", xlabel="population size $N$", ylabel=r"$P_\mathrm{fix}$")
ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
plt.show()

with claim(
    "At half of the guessed size the mutators do worse than a neutral allele, and"
    " at twice that size they do better"
):
    for p in chances:
        assert p[factors == 0.5] < 0.5 < p[factors >= 2].min(), p

# %% [markdown]
# At half of the guessed size the mutators do worse than a neutral allele, and at twice that size
# they do better. So the guess is right to within a factor of two in all three cases. The very same
# allele is selected against in a small population and selected for in a large one.
# {cite:t}`raynes2018` call this sign inversion, and study it in theory and in populations of yeast.
#
# The paper turns these pictures into an equation. [Chapter 1](ch-diffusion) derives it, and
# [chapter 2](ch-limits) gets the threshold from it. But first, [the next page](ch-simulation) shows
# the simulation itself.
#
# ## Exercise
#
# This cell draws the first contest that the mutators win in a population of your choice. Before you
# change it, predict: are mutators favoured here? What if $\alpha$ is 0.001? Then check with
# `mf.simulate(mine, x0=0.1, trials=10_000)`.

# %% mystnb={"figure": {"caption": "A contest of your own: the first that is won with the parameters in the cell.", "name": "fig-own-contest"}, "image": {"alt": "A Muller plot in which orange mutators take over from the blue wild type, in bands that darken as beneficial mutations accumulate."}}
mine = mf.Model(N=5000, s=s, alpha=alpha, mu_plus=0.01, mu_minus=0.001)
(contest,) = mf.trajectories(mine, x0=0.1, count=1, outcome="fixed", seed=1)
ax = plotting.muller(contest)
# %% [markdown]
# ```{admonition} Solution
# :class: dropdown
# The threshold is about $1/(0.1 \times 0.05) = 200$, far below $N = 5000$, so mutators are favoured
# and win more than a tenth of the contests. With $\alpha = 0.001$ it is about 20,000, and they win
# less than a tenth. The cell still finds a winner, because it skips the losers. One picture shows
# how a contest can be won, and only a count shows how often.
# ```

# %% tags=["solution", "nbval-ignore-output"]
wins, trials = [], round(2000 * effort)
for share in (mine.alpha, 0.001):
    run = mf.simulate(replace(mine, alpha=share), 0.1, trials, seed=next(seeds))
    print(f"α = {share}: the mutators won {run.p_fix:.1%} of the contests")
    wins.append(run.p_fix)

with claim("more than a tenth of the contests … less than a tenth"):
    assert wins[0] > 0.1 > wins[1] > 0, wins

# %% [markdown]
# ## Further reading
#
# {cite:t}`taddei1997` simulated mutators that hitchhike in bacterial populations, and
# {cite:t}`tenaillon1999` asked how that depends on the population's size. Our contests start with
# the mutators already there. {cite:t}`desai2011` work out the balance between their arising and
# their load, and how beneficial mutations upset it.
#
# Drift also limits how low a mutation rate can evolve, since selection cannot see a saving in load
# that is much below $1/N$. That is the **drift barrier** {cite:p}`sung2012`. {cite:t}`lynch2016`
# review how drift and selection set mutation rates across all of life.
