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
# A mutator wins in a large population and loses in a small one. But a real population has no single
# size. It is split among hosts, wells or patches, called **demes**, and it passes through
# **bottlenecks**, in which few individuals are left. Which size goes into the paper's threshold?
#
# There are five candidates, and each keeps its colour in the figures.
#
# | Size | It is a good guide when |
# | --- | --- |
# | the **total** of all demes (blue) | migration is frequent |
# | the **deme's size** (green) | migration is rare, but by rules of its own |
# | the **ordinary mean** over time (orange) | the size hardly changes |
# | the **harmonic mean** over time (pink) | the size changes quickly |
# | the **sweep size**, defined below (red) | likewise, and it is often closer |
#
# At middling rates of migration, or when the size changes slowly, none will do. We find the reason
# for each rule, and try it on two organisms. The rules hold for both, but the sweep size reaches
# less far in the second.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the fast organism, except in
# the comparison with Raynes and colleagues. The [stored](stored-results) points are then computed
# afresh, which takes minutes, so lower `effort` first. The text and the captions keep the book's
# numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
mu_ben = 1e-6  # the wild type's beneficial rate; try 5e-7 to 5e-6
mu_del = 1e-4  # and its deleterious rate; try 3e-5 to 3e-4
effect = 0.1  # effect s of one mutation; try 0.05 to 0.2
strength = 100  # the mutator's rates over the wild type's; try 30 to 300
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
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
# There are so many long runs that the lowest efforts are cut further.
results = stored.Results("19", effort * min(1, 3 * effort))
nothing = mf.Mutations()
blue, red, green, orange, pink = plotting.COLOURS[:5]
LINES = {
    "total": {"color": blue, "linestyle": "--"},
    "deme's size": {"color": green, "linestyle": "-."},
    "ordinary mean": {"color": orange, "linestyle": "--"},
    "harmonic mean": {"color": pink, "linestyle": "--"},
    "sweep size": {"color": red, "linestyle": "-"},
    "one deme is enough": {"color": "black", "linestyle": "-", "lw": 1.2},
}


def contests(
    model: object, x0: float | None, process: object, trials: int, seed: int
) -> SimpleNamespace:
    return results.simulate(model, x0, trials, process=process, seed=seed)


def column(runs: list[SimpleNamespace], name: str) -> np.ndarray:
    return np.array([getattr(run, name) for run in runs])


def against_neutral(
    model: object, settings: list[tuple], trials: int, seed: int
) -> np.ndarray:
    """For each N and life cycle, P_fix/x0 from one tenth; and the errors."""
    runs = [
        contests(replace(model, N=N), 0.1, process, trials, own_seed)
        for own_seed, (N, process) in enumerate(settings, seed)
    ]
    return np.array([column(runs, "p_fix"), column(runs, "error")]) / 0.1


def neutral_line(ax: plt.Axes) -> None:
    ax.axhline(1, color=plotting.GREY, linestyle=":", lw=1)


def as_multiples(ax: plt.Axes) -> None:
    """Logarithmic axes, with the chances as multiples of the neutral one."""
    neutral_line(ax)
    ax.set(xscale="log", yscale="log")
    ax.set_yticks([0.5, 1, 2, 5, 10], ["0.5", "1", "2", "5", "10"])
    ax.set_yticks([], minor=True)


def show(figure: plt.Figure) -> None:
    """With one label for the chances, and one legend for all panels."""
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=4)
    figure.supylabel("chance / neutral chance", fontsize="medium")
    plt.show()


# %% [markdown]
# ## Two organisms, well mixed
#
# The **fast** organism is that of {cite:t}`raynes2019migration`. Its mutations add or subtract
# $s = 0.1$, and one in 101 is beneficial. The **slow** one is ours, and made to differ. Its gains
# are five times smaller and twenty times as frequent, its losses are larger than its gains, its
# effects multiply, and its mutator is milder. Both have Wright–Fisher generations.

# %%
organism = mf.Model.from_rates(1200, mu_ben, mu_del, effect, strength)
wild = mf.Mutations(mu_ben=2e-5, s_ben=0.02, mu_del=2e-4, s_del=0.05)
organisms = {"fast": organism, "slow": mf.Population(1200, wild, wild.times(20))}

# The paper's model has one effect, for which we take the beneficial one.
reduced = mf.Model.from_rates(1200, wild.mu_ben, wild.mu_del, wild.s_ben, 20)
thresholds = {
    name: mf.threshold_size(model, process="wright-fisher", method="diffusion")
    for name, model in [("fast", organism), ("slow", reduced)]
}
print(f"The paper's threshold is {thresholds['fast']:.0f} Wright-Fisher")
print(f"individuals if fast, and {thresholds['slow']:.0f} if slow.")

# %% mystnb={"figure": {"caption": "The yardstick: well-mixed populations of constant size. Mutators start as a tenth, and above the dotted line they are favoured. Each point is 200,000 contests of the fast organism, or 40,000 of the slow one.", "name": "fig-constant-sizes"}, "image": {"alt": "The mutators' chance against the size, for each organism. It starts near neutral at a size of 10, dips below it, crosses neutral a little to the right of the paper's threshold, and rises to nine times neutral."}} tags=["hide-input"]
grid = np.unique(10 * np.ceil(np.geomspace(5, 20_000, 25).round() / 10).astype(int))
coarse = np.array(
    [10, 20, 40, 60, 100, 200, 300, 450, 700, 1200, 2500, 6000, 20_000]
)
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(6.6, 3))
curves = {}
for ax, name, sizes, trials in zip(
    axes, organisms, (grid, coarse), (200_000, 40_000), strict=True
):
    settings = [(N, "wright-fisher") for N in sizes.tolist()]
    chance, error = against_neutral(organisms[name], settings, trials, seed=35)
    curves[name] = PchipInterpolator(np.log(sizes), np.transpose([chance, error]))
    fine = np.geomspace(10, 20_000, 200)
    ax.plot(fine, curves[name](np.log(fine))[:, 0], "-", color="black", lw=1)
    plotting.points(sizes, chance, error, ax, ms=3)
    ax.axvline(
        thresholds[name], color=plotting.GREY, lw=1, label="the paper's threshold"
    )
    ax.set(title=f"{name} organism", xlabel="population size")
    as_multiples(ax)
show(figure)


def well_mixed(name: str, size: float) -> np.ndarray:
    """The chance in a constant population of that size, and its error."""
    return curves[name](np.log(size)).T


with claim("The mutators break even at about 630 and 340"):
    for name, size in [("fast", 630), ("slow", 340)]:
        chance, error = well_mixed(name, size)
        assert_close(chance, 1, error)
with claim("somewhat above the paper's thresholds"):
    for name, size in thresholds.items():
        chance, _ = well_mixed(name, [size, 1.5 * size])
        assert chance[0] < 1 < chance[1], chance

# %% [markdown]
# The mutators break even at about 630 and 340, somewhat above the paper's thresholds. These curves
# are our yardstick: a candidate size is right if its curve gives the chance that we simulate.
#
# Which size should be right? In [the gamble](the-gamble), mutating pays if
#
# $$
# \alpha N \pi > 1 ,
# $$ (eq-gamble)
#
# where $\alpha$ is the beneficial share of the mutations, and $\pi$ the chance that a beneficial
# one takes over. In a constant Wright–Fisher population, $N\pi \approx 2Ns$. So we ask what $N\pi$
# becomes among demes, and in a cycle of sizes.
#
# ## Demes
#
# Split 1200 fast individuals into six demes of 200, and let them compete only within their deme.
# Every 50 generations 1% of them leave, and are dealt at random into the vacancies.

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
# Most of the time, a deme holds only one allele. The mutators first take one deme. The others wait
# for a migrant that gets established, and fall over some hundreds of generations.
#
# Each deme is below the threshold, so you might expect the split to hurt the mutator.
# {cite:t}`raynes2019migration` found the opposite.

# %% mystnb={"figure": {"caption": "Six demes of 200, with mutators starting as half of each. These are 34 of the 45 settings of Raynes and colleagues, who vary both how many leave and how often. They have 2000 runs of each (from their public repository yraynes/Migration), and we have 8000. Bars are two standard errors. Their script counts one generation too many, which we take off. Their number of migrants is Poisson, and ours binomial.", "name": "fig-migration"}, "image": {"alt": "Two panels against the rate of migration, which is rarer to the right. Our points lie on theirs. The mutators' share of wins rises from 71% to 87%, far above the neutral 50%. The time to fixation rises from 200 generations to 1700."}} tags=["hide-input"]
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
    contests(their_organism, 0.5, mf.Demes(6, m, every), 8000, seed)
    for seed, (m, every) in enumerate(zip(leaving, interval, strict=True), 1)
]
our_p, our_time = column(found, "p_fix"), column(found, "mean_fixation_time")

rate = leaving / interval
figure, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.4))
for ax, theirs, errors, ours in [
    (left, their_p, their_error, our_p),
    (right, their_time, their_time_error, our_time),
]:
    style = {"color": plotting.GREY, "ms": 4, "capsize": 0}
    plotting.points(
        rate, theirs, errors, ax, label="Raynes and colleagues", **style
    )
    ax.plot(rate, ours, "x", color="black", ms=4, zorder=4, label="our simulation")
    ax.set(xscale="log", xlim=(2, 2e-5), xticks=[1, 1e-2, 1e-4])
left.axhline(0.5, color=plotting.GREY, linestyle=":", lw=1)
left.text(1.5, 0.51, "a neutral allele")
left.text(1.5, 0.645, "well mixed")
left.text(2.5e-5, 0.905, "nearly isolated", ha="right")
left.yaxis.set_major_formatter("{x:.0%}")
left.set(title="Rare migration helps the mutators", ylim=(0.45, 0.96))
left.set_ylabel("contests that they win")
right.set(title="and slows them down", ylabel="generations to win", ylim=0)
figure.supxlabel("chance of migrating in a generation (rarer →)", fontsize="medium")
figure.legend(
    *left.get_legend_handles_labels(), loc="outside upper center", ncols=2
)
plt.show()

with claim("Our simulation agrees with theirs"):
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
# Our simulation agrees with theirs. When the demes are well mixed, the mutators win 71% of the
# contests. Rare migration raises that to 87%.
#
# ### Why the total should decide
#
# Follow one beneficial mutation among $D$ demes of $n$ individuals. Let migration be so rare that
# each migrant's fate is settled before the next one comes. By Kimura's formula, the mutant takes
# over its own deme with the chance
#
# $$
# u(s) = \frac{2s}{1 - e^{-2ns}} .
# $$
#
# From then on, the mutation gains a deme when its migrant wins. It loses one when a migrant without
# it wins, which has the chance $u(-s)$. So the number of its demes is a biased random walk, which
# ends at 0 or at $D$.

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
lone = mf.Population(60, nothing, nothing, cost=-0.02)
seldom = mf.Demes(4, 0.05, interval=60)
with claim("Only the product nD is left, which is the total"):
    run = contests(lone, None, seldom, 12_000, seed=66)
    numbers = {s: 0.02, n: 15, D: 4}
    assert_close(run.p_fix, float(in_demes.subs(numbers)), run.error)
    assert u.subs(numbers) > 1.8 * run.p_fix, run.p_fix

# %% [markdown]
# Only the product $nD$ is left, which is the total. A small deme is easier to take, but also easier
# to lose again, and the two cancel. This is Maruyama's result {cite:p}`slatkin1981`. Does it carry
# over to mutators?


# %% mystnb={"figure": {"caption": "Three ways to split each organism. Points are simulated, with bars of two standard errors. The coloured lines are well-mixed populations of the total size and of the deme's. Where under one individual would leave in a generation, they go in batches of ten, because a lone migrant can only go home. For demes of 10 the black line is off the scale, at 10.", "name": "fig-deme-guesses"}, "image": {"alt": "Six panels, with the fast organism above and the slow one below. In each, the points start on the line of the total. As migration gets rarer, they rise to the black line for demes of 200 and of 100. For 120 demes of 10 they fall to zero."}} tags=["hide-input"]
def any_deme(name: str, count: int, size: float) -> np.ndarray:
    """The chance of winning at least one isolated deme, and its error."""
    q, error = 0.1 * well_mixed(name, size)
    return (
        np.array([1 - (1 - q) ** count, count * (1 - q) ** (count - 1) * error])
        / 0.1
    )


def with_migration(count: int, N: int, m: float) -> mf.Demes:
    interval = 1 if N * m >= 1 else round(10 / (N * m))
    return mf.Demes(count, round(m * interval, 10), interval)


decades = [1, 0.1, 0.01, 1e-3, 1e-4, 1e-5]
layouts = [  # demes, their size, the rates of migration, contests, and a seed
    (6, 200, decades, {"fast": 8000, "slow": 4000}, 68),
    (3, 100, decades, {"fast": 8000, "slow": 4000}, 74),
    (120, 10, [1, 0.1, 0.01, 0.003, 0.001], {"fast": 2000, "slow": 800}, 80),
]
split = {}
figure, axes = plt.subplots(2, 3, sharex=True, sharey="row", figsize=(6.6, 5))
for row, name in zip(axes, organisms, strict=True):
    for ax, (count, size, rates, trials, seed) in zip(row, layouts, strict=True):
        total = count * size
        settings = [(total, with_migration(count, total, m)) for m in rates]
        split[name, count, size] = against_neutral(
            organisms[name], settings, trials[name], seed
        )
        plotting.points(rates, *split[name, count, size], ax, ms=4)
        for label, guess in [("total", total), ("deme's size", size)]:
            ax.axhline(well_mixed(name, guess)[0], label=label, **LINES[label])
        if size > 10:
            label, (limit, _) = "one deme is enough", any_deme(name, count, size)
            ax.plot([2e-4, 5e-6], [limit] * 2, label=label, **LINES[label])
        neutral_line(ax)
        ax.set(title=f"{name}: {count} demes of {size}", xscale="log")
        ax.set(xlim=(2, 5e-6), xticks=[1, 1e-2, 1e-4])
figure.supxlabel("chance of migrating in a generation (rarer →)", fontsize="medium")
show(figure)


def misses(predicted: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """The relative misses of a prediction, and their errors. Both come with errors."""
    (guess, guess_error), (chance, error) = predicted, simulated
    ratio = guess / chance
    return np.array(
        [ratio - 1, ratio * np.hypot(guess_error / guess, error / chance)]
    )


with claim("Where a tenth or more migrate, the total is right in all six panels"):
    miss, error = np.hstack(
        [
            misses(well_mixed(name, count * size), points[:, :2])
            for (name, count, size), points in split.items()
        ]
    )
    assert_close(miss, 0, error)
    # Taken together, the twelve points would show a miss of a few percent.
    assert_close(np.average(miss, weights=error**-2), 0, np.sum(error**-2) ** -0.5)
with claim("The deme's size is far off, except in the middle"):
    for (name, count, size), points in split.items():
        if size == 100:
            by_deme, by_total = well_mixed(name, [size, count * size])[0]
            assert abs(by_deme - by_total) < 0.2, [by_deme, by_total]
        else:
            miss, error = misses(well_mixed(name, size), points[:, :2])
            assert np.all(miss + 3 * error < -0.3), miss
with claim(
    "it helps the mutators in demes of 100 or 200, and ruins them in demes of 10"
):
    for (_, _, size), (chance, error) in split.items():
        helps = chance[-1] - chance[0] > 5 * np.hypot(error[-1], error[0])
        assert helps if size > 10 else chance[-1] < 0.1, chance
with claim("That is the black line, which fits both organisms"):
    for (name, count, size), points in split.items():
        if size > 10:
            miss, error = misses(any_deme(name, count, size), points[:, -1])
            assert_close(miss, 0, error)

# %% [markdown]
# Where a tenth or more migrate, the total is right in all six panels. The deme's size is far off,
# except in the middle, where the two lines nearly coincide. Rare migration breaks the rule in both
# directions: it helps the mutators in demes of 100 or 200, and ruins them in demes of 10.
#
# ### When migration is rare
#
# The algebra followed one mutation, with no others about. But a deme that the mutators have taken
# shelters them from the wild type, and there they keep mutating.
#
# **If that raises the deme's fitness, one deme is enough.** Its migrants then often win elsewhere,
# and others almost never win in it. So the mutators have $D$ tries, each with the chance $q$ of
# winning an isolated deme:
#
# $$
# P_\text{fix} = 1 - (1 - q)^D .
# $$ (eq-any-deme)
#
# That is the black line, which fits both organisms. It also explains the 87% of
# {numref}`fig-migration`:

# %% tags=["hide-input"]
isolated = replace(their_organism, N=200)
q = contests(isolated, 0.5, "wright-fisher", 100_000, seed=85).p_fix
plateau = 1 - (1 - q) ** 6
theirs = their_p[4:7].mean()
print(f"q = {q:.2f} predicts {plateau:.2f}")
print(f"their three rarest migrations gave {theirs:.2f}")
with claim("It also explains the 87%"):
    assert_close(theirs, plateau, their_error[4:7].mean() / np.sqrt(3))

# %% [markdown]
# **If it lowers the deme's fitness, winning the deme is of no use.** In a tiny deme, drift fixes
# harmful mutations too. Fitness stops rising at the critical size at which gains and losses balance
# {cite:p}`whitlock2000`. If both have the effect $s$, that size is:

# %%
balance = sp.Eq(alpha, (1 - alpha) * back)  # α u(s) = (1 − α) u(−s)
(smallest,) = sp.solve(balance, n)
labelled("n", smallest)

# %% tags=["hide-cell"]
typed_smallest = sp.log((1 - alpha) / alpha) / (2 * s)
numbers = {alpha: organism.alpha, s: organism.s}
critical = {"fast": float(smallest.subs(numbers))}
assert np.isclose(critical["fast"], float(typed_smallest.subs(numbers))), (
    "the smallest size is the one displayed"
)

# With unequal effects, each kind of mutation is weighted by its effect.
gain = wild.mu_ben * wild.s_ben * u.subs(s, wild.s_ben)
loss = wild.mu_del * wild.s_del * u.subs(s, -wild.s_del)
critical["slow"] = brentq(sp.lambdify(n, gain - loss), 2, 1000)

with claim("That is 23 for the fast organism … gives 39 for the slow one"):
    assert np.round(list(critical.values())).tolist() == [23, 39], [
        *critical.values()
    ]
with claim("Fitness stops rising at the critical size"):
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
# That is 23 for the fast organism. Weighting gains and losses by their effects gives 39 for the
# slow one.

# %% mystnb={"figure": {"caption": "Four demes, each of which sends about one migrant every 3000 generations. Bars are two standard errors.", "name": "fig-smallest-deme"}, "image": {"alt": "The mutators' chance against the size of a deme, for each organism. It is near zero in the smallest demes, rises steeply just above the critical size, and then follows the black line."}} tags=["hide-input"]
deme_sizes = np.array([10, 15, 20, 25, 30, 40, 60, 100])
settings = [(4 * size, mf.Demes(4, 1 / size, 3000)) for size in deme_sizes.tolist()]
seldom_met = {}
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(6.6, 3))
for ax, name, trials in zip(axes, organisms, (2000, 1000), strict=True):
    seldom_met[name] = against_neutral(organisms[name], settings, trials, seed=86)
    label, (limit, _) = "one deme is enough", any_deme(name, 4, deme_sizes)
    ax.plot(deme_sizes, limit, label=label, **LINES[label])
    plotting.points(deme_sizes, *seldom_met[name], ax, ms=4)
    ax.axvline(critical[name], label="critical size", **LINES["deme's size"])
    neutral_line(ax)
    ax.set(title=f"{name} organism", xlabel="size of a deme")
show(figure)

with claim("Below the critical size the mutators almost never win"):
    for name, (chance, _) in seldom_met.items():
        assert chance[deme_sizes < critical[name]].max() < 0.05, chance
with claim(
    "They are favoured from 30 on in the fast organism, and from 60 in the slow"
):
    for name, least in [("fast", 30), ("slow", 60)]:
        chance, _ = seldom_met[name]
        assert np.all((chance > 1) == (deme_sizes >= least)), chance
with claim("In larger demes they follow the black line"):
    for name, points in seldom_met.items():
        large = deme_sizes > 1.5 * critical[name]
        miss, error = misses(any_deme(name, 4, deme_sizes[large]), points[:, large])
        assert_close(miss, 0, error)

lethal = mf.Model.from_rates(1200, mu_ben, 0, effect, strength, mu_lethal=mu_del)
control = contests(lethal, 0.1, mf.Demes(120, 0.001), 400, seed=94)
with claim("the fast mutators win over nine contests in ten"):
    assert control.p_fix > 0.9, control.p_fix

# %% [markdown]
# Below the critical size the mutators almost never win. They are favoured from 30 on in the fast
# organism, and from 60 in the slow. In larger demes they follow the black line. So at rare
# migration the deme's size does decide, but by a far lower threshold than the paper's.
#
# The collapse is not due to the load alone. If we make the harmful mutations lethal, so that they
# cannot fix, the fast mutators win over nine contests in ten in the most isolated demes of 10.
#
# ## A changing size
#
# Now take one population of 20,000. In every 24th generation let only a few individuals through,
# and then return to the full size at once.


# %% tags=["remove-output"]
def bottleneck(survivors: int) -> mf.ChangingSize:
    return mf.ChangingSize([20_000] * 23 + [survivors])


# %% mystnb={"figure": {"caption": "The fast organism, with a bottleneck in every 24th generation. The dashed line is a constant population of the same ordinary mean size. Each point is 160,000 contests, and its error is smaller than its marker.", "name": "fig-bottleneck"}, "image": {"alt": "The mutators' chance falls as the bottleneck narrows. It starts near the dashed line at nine times the neutral chance, crosses the neutral line at about 30 survivors, and ends at less than half of it."}} tags=["hide-input"]
survivors = np.array([5, 10, 20, 40, 80, 200, 600, 2000, 20_000])
bottlenecks = [bottleneck(few) for few in survivors]
settings = [(20_000, cycle) for cycle in bottlenecks]
squeezed = {
    name: against_neutral(organisms[name], settings, trials, seed=57)
    for name, trials in [("fast", 160_000), ("slow", 15_000)]
}
by_mean, _ = well_mixed("fast", [np.mean(cycle.sizes) for cycle in bottlenecks])

figure, ax = plt.subplots(figsize=(6.6, 3))
ax.plot(survivors, by_mean, label="ordinary mean", **LINES["ordinary mean"])
plotting.points(survivors, *squeezed["fast"], ax, label="simulation")
ax.set_xlabel("survivors of the bottleneck")
as_multiples(ax)
show(figure)

with claim("The ordinary mean promises nine times the neutral chance"):
    assert np.all(by_mean.round() == 9), by_mean
with claim(
    "with 20 survivors the mutators have only two thirds of the neutral chance"
):
    chance, error = squeezed["fast"]
    assert_close(chance[2], 2 / 3, error[2])

# %% [markdown]
# The ordinary mean promises nine times the neutral chance. Yet with 20 survivors the mutators have
# only two thirds of the neutral chance. Brief bottlenecks have changed the sign of selection.
#
# ### Why the harmonic mean should decide
#
# Let generation $t$ have the size $N_t$, and a beneficial mutant in it the chance $\pi_t$. It has a
# Poisson number of offspring with the mean $(1 + s)N_{t+1}/N_t$, and its lineage dies out only if
# all of theirs do. For the product $y_t = N_t\pi_t$, that gives
#
# $$
# y_t = N_t\left(1 - e^{-(1 + s)\,y_{t+1}/N_t}\right) .
# $$ (eq-cycle)
#
# If $s$ and the chance $y/N_t$ are always small, $y$ changes in one generation by:

# %%
y, N_t, H, small = sp.symbols("y N_t H epsilon", positive=True)
change = N_t * (1 - sp.exp(-(1 + s) * y / N_t)) - y
scaled = change.subs({s: small * s, y: small * y})
leading = scaled.series(small, 0, 3).removeO().subs(small, 1)
labelled(r"y_{t} - y_{t+1}", sp.expand(leading))

# %% [markdown]
# Around a whole cycle these changes add up to nothing. If the cycle is short against $1/s$, then
# $y$ stays nearly constant, and averaging only replaces $1/N_t$ by its mean. That mean is $1/H$,
# where $H$ is the **harmonic mean** of the sizes.

# %%
(in_cycles,) = sp.solve(leading.subs(1 / N_t, 1 / H), y)
labelled(r"N\pi", in_cycles)

# %% [markdown]
# So a quick cycle acts like a constant population of the size $H$, which the smallest sizes pull
# far down. For beneficial mutations this is classical work, begun by Ewens in 1967
# {cite:p}`otto1997` {cite:p}`pollak2000`.
#
# For a slower cycle we solve {eq}`eq-cycle` with numbers, going backward until $y$ repeats. The
# constant size with the same mean $y$ is what we call the **sweep size**.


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
with claim("So a quick cycle acts like a constant population of the size H"):
    expected = float(in_cycles.subs({s: 1e-3, H: stats.hmean(quick)}))
    assert np.isclose(mean_y(quick, 1e-3), expected, rtol=0.01), mean_y(quick, 1e-3)
with claim("we solve it with numbers"):  # and a simulated mutant agrees
    favourite = mf.Population(quick[-1], nothing, nothing, cost=-np.log(1.05))
    run = contests(favourite, None, mf.ChangingSize(quick), 20_000, seed=67)
    assert_close(run.p_fix, mean_y(quick, 0.05) / quick[-1], run.error, rel=0.03)

# %% [markdown]
# We try both on the bottlenecks, and on seasons, with 5000 individuals for one half of a cycle and
# 150 for the other. The slow organism gets cycles that are five times as long, since the algebra
# counts time in units of $1/s$.


# %% mystnb={"figure": {"caption": "The simulation (points) against constant populations of each candidate size (lines). Left: bottlenecks. Right: seasons, with the mutators starting as the large or the small one begins. Each point is 160,000 contests of the fast organism, or 15,000 of the slow one.", "name": "fig-size-guesses"}, "image": {"alt": "Four panels, with the fast organism above and the slow one below. Left: both lines pass near the points. Right: for short cycles the points lie on the flat line of the harmonic mean. They then rise with the line of the sweep size. In long cycles they part: mutators that start in the large season are strongly favoured, and those that start in the small one are disfavoured."}} tags=["hide-input"]
def seasons(length: int, first: int, second: int) -> mf.ChangingSize:
    return mf.ChangingSize([first] * (length // 2) + [second] * (length // 2))


fast_lengths = np.array([2, 6, 20, 40, 60, 100, 200, 600])
starts = [("large", 5000, 150, "black", 95), ("small", 150, 5000, "white", 103)]
in_season, predicted = {}, {}
figure, axes = plt.subplots(2, 2, sharey=True, figsize=(6.6, 5.4))
for (left, right), name, advantage, lengths, trials in [
    (axes[0], "fast", effect, fast_lengths, 160_000),
    (axes[1], "slow", wild.s_ben, 5 * fast_lengths, 15_000),
]:
    years = [seasons(length, 5000, 150) for length in lengths]
    for ax, kind, x, cycles in [
        (left, "bottlenecks", survivors, bottlenecks),
        (right, "seasons", lengths, years),
    ]:
        for label, sizes in {
            "harmonic mean": [stats.hmean(cycle.sizes) for cycle in cycles],
            "sweep size": [sweep_size(cycle.sizes, advantage) for cycle in cycles],
        }.items():
            predicted[name, kind, label] = well_mixed(
                name, np.minimum(sizes, 20_000)
            )
            ax.plot(x, predicted[name, kind, label][0], label=label, **LINES[label])
        ax.set_title(f"{name}: {kind}")
        as_multiples(ax)
    plotting.points(survivors, *squeezed[name], left, ms=4)
    for season, first, second, fill, seed in starts:
        settings = [(first, seasons(length, first, second)) for length in lengths]
        points = against_neutral(organisms[name], settings, trials, seed)
        in_season[name, season] = points
        style = {"markerfacecolor": fill, "ms": 4, "label": f"start {season}"}
        plotting.points(lengths, *points, right, **style)
left.set_xlabel("survivors of the bottleneck")
right.set_xlabel("length of a cycle (generations)")
show(figure)

# %% [markdown]
# The table gives the largest miss of each size, as a share of the simulated chance.


# %% tags=["hide-input"]
def in_seasons(name: str, label: str, longest: int) -> np.ndarray:
    """The misses from both starts, up to that length of the fast organism's cycle."""
    short = fast_lengths <= longest
    guess = predicted[name, "seasons", label][:, short]
    return np.hstack(
        [misses(guess, in_season[name, each][:, short]) for each, *_ in starts]
    )


worst = {}
for name in organisms:
    for label in ("harmonic mean", "sweep size"):
        guess = predicted[name, "bottlenecks", label]
        cases = {"bottlenecks": misses(guess, squeezed[name])}
        for case, longest in [("cycles to 2/s", 20), ("cycles to 6/s", 60)]:
            cases[case] = in_seasons(name, label, longest)
        for case, (miss, error) in cases.items():
            largest = abs(miss).argmax()
            worst[case, name, label] = abs(miss[largest]), error[largest]

rows = [
    [
        case,
        name,
        *(
            f"{worst[case, name, label][0]:.0%}"
            for label in ("harmonic mean", "sweep size")
        ),
    ]
    for case in cases
    for name in organisms
]
with claim("Both sizes are within about 15% … for cycles of up to 2/s"):
    for (case, *_), (miss, error) in worst.items():
        if case != "cycles to 6/s":
            assert_close(miss, min(miss, 0.15), error)
with claim("By 6/s the harmonic mean misses by a third"):
    for name in organisms:
        miss, error = worst["cycles to 6/s", name, "harmonic mean"]
        assert_close(miss, 1 / 3, error)
with claim("The sweep size … serves the fast organism, but not the slow one"):
    fast, slow = (
        worst["cycles to 6/s", name, "sweep size"][0] for name in organisms
    )
    assert fast < 0.15 < slow, [fast, slow]
with claim(
    "the season in which the mutators start decides whether they are favoured"
):
    for (name, season), (chance, _) in in_season.items():
        assert (chance[-1] > 1) == (season == "large"), (
            f"it does not for the {name}"
        )
Table(["case", "", "harmonic mean", "sweep size"], rows)

# %% [markdown]
# Both sizes are within about 15% for these bottlenecks, and for cycles of up to $2/s$. By $6/s$ the
# harmonic mean misses by a third, because a beneficial mutant can grow common before the small
# season comes. The sweep size allows for that, and still serves the fast organism, but not the slow
# one.
#
# In longer cycles the filled and the open points part, and no average over the cycle can be right
# for both. In the longest, the season in which the mutators start decides whether they are
# favoured.
#
# Two organisms do not make a law. Both have effects of fixed sizes and start as clones, their demes
# are all alike, and their cycles are regular. So the package never substitutes a size for you:
# {func}`~mutfix.estimate` simulates these life cycles.
#
# ## Exercise
#
# A single mutator of the fast organism appears in one of six demes of 200, and migration is very
# rare. Alone in its deme, it would fix with about 0.42 times the neutral chance of 1/200. Is it
# favoured in the whole population?
#
# ```{admonition} Solution
# :class: dropdown
# Yes. It has only one try, but winning its own deme is enough, so its chance is about 0.42/200. A
# neutral allele must go on to win all six demes by luck, and has only 1/1200. The mutator's chance
# is about 2.5 times that.
# ```

# %% tags=["solution", "nbval-ignore-output"]
rare = mf.Demes(count=6, migration=0.01, interval=250)
answer = mf.estimate(organism, process=rare, rel_error=0.07 / effort**0.5, seed=1)
low, high = np.divide(answer.interval(), answer.x0)
print(f"{low:.1f} to {high:.1f} times the neutral chance")

with claim("it would fix with about 0.42 times the neutral chance of 1/200"):
    alone = contests(
        replace(organism, N=200), None, "wright-fisher", 10_000_000, seed=112
    )
    assert_close(200 * alone.p_fix, 0.42, 200 * alone.error)
with claim("The mutator's chance is about 2.5 times that"):
    expected = 0.42 / 200 / answer.x0
    assert_close(answer.p_fix / answer.x0, expected, expected * answer.rel_error)

# %% [markdown]
# ## Further reading
#
# Raynes and colleagues study how mutators depend on the size {cite:p}`raynes2018` and on
# bottlenecks {cite:p}`raynes2014`. {cite:t}`patwa2008` review the chance of a beneficial mutation
# under changing sizes and among demes.
#
# For recombination, or for demes on a map, use a general simulator such as
# [SLiM](https://messerlab.org/slim/) or [fwdpy11](https://molpopgen.github.io/fwdpy11/).
