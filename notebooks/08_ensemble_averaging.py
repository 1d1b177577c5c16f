# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-ensembles)=
# # 8. Ensemble averaging
#
# How is the selection on a mutator measured in a simulation, and how far can the result be trusted?
# The supplement runs thousands of contests from each of several initial frequencies $x_0$, turns
# each share of wins into a selection coefficient $S_\mu$, and averages these. That presumes that
# $S_\mu$ does not depend on $x_0$. We find that it does, but weakly. In the case that we measure
# best, it rises by about 6% from $x_0 = 0.001$ to $0.15$, and so by about 1% over the supplement's
# narrower range. That is no more than the sampling error of the supplement's average.
#
# We then use the measurement to test ISLA, the [single-locus approximation](ch-diffusion). In our
# main example it overstates $S_\mu$ by about a quarter. In a second, it underrates the population
# size that a mutator needs in order to be favoured.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. Where the page names the supplement's
# three sizes, it keeps them. The change of sign, at the end, has a population of its own. The text
# and the captions keep the book's numbers, and a line will tell you where a sentence no longer
# holds.

# %% tags=["parameters"]
N = 5000  # population size; try 2000 to 50,000
one_over_s = 120  # a mutation's effect s is one over this; try 60 to 240
alpha = 0.4  # share of the mutations that are beneficial; try 0.25 to 0.5
mu_plus = 0.01  # the mutator's mutation rate; try 0.003 to 0.03
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import LogLocator
from scipy import stats

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("08", effort)


def enough(trials: int) -> int:
    """At a low effort there must still be some wins."""
    return max(2000, round(effort * trials))


@cache
def measure(case: mf.Model) -> mf.SelectionEstimate:
    """The supplement's protocol, run once for each case."""
    protocols = {1000: ([3, 9, 15, 21], 100_000), 100_000: ([10, 50], 20_000)}
    # Any other size gets the numbers of mutators and of trials of N = 5000.
    mutators, trials = protocols.get(case.N, ([15, 45, 75, 105], 10_000))
    x0 = np.divide(mutators, case.N)
    return mf.average_selection(case, x0, enough(trials), seed=next(seeds))


# %% [markdown]
# ## From wins to a selection coefficient
#
# A **trial** is one contest in the [many-locus model](model), which makes none of ISLA's
# assumptions. It runs until the mutators are lost or have taken over, and the share of trials that
# they win estimates $P_\text{fix}$. That share depends on how many mutators there were at the
# start, so it is a poor measure of the mutator itself. We ask instead what ordinary fitness
# advantage would win as often. That advantage is $S_\mu$, and Kimura's formula {eq}`eq-selection`
# gives it.
#
# Our example has $N = 5000$ individuals. A mutator's offspring mutates with probability
# $\mu_+ = 0.01$, and the wild type's with $\mu_- = 0$. A share $\alpha = 0.4$ of the mutations is
# beneficial, and each changes fitness by $s = 1/120$. For this size, the supplement's **protocol**
# is 10,000 trials from each of four frequencies:

# %%
model = mf.Model(N, 1 / one_over_s, alpha, mu_plus)
example = measure(model)  # calls mf.average_selection
print("x0 =", ", ".join(f"{run.x0:.2g}" for run in example.runs))
print(f"S_μ ≈ {example.S:.1g} per generation")


# %% mystnb={"figure": {"caption": "One measurement of the selection coefficient. Each point is the share of 10,000 trials that the mutators won. N = 5000, s = 1/120, α = 0.4, μ₊ = 0.01, μ₋ = 0. Bars span two standard errors each way, here and in the figures below.", "name": "fig-protocol"}, "image": {"alt": "Fixation probability against initial frequency. Four simulated points lie on Kimura's curve, far above the neutral line."}} tags=["hide-input"]
def kimura(x0: np.ndarray) -> np.ndarray:
    return np.expm1(-model.N * x0 * example.S) / np.expm1(-model.N * example.S)


x0, wins, error = np.transpose([(r.x0, r.p_fix, r.error) for r in example.runs])

_, ax = plt.subplots()
grid = np.linspace(0, 1.15 * x0[-1])
ax.plot(grid, kimura(grid), label=r"Kimura's formula with the average $S_\mu$")
ax.plot(grid, grid, label=r"a neutral allele, $P_\mathrm{fix} = x_0$")
plotting.points(x0, wins, error, ax, label="simulation")
ax.set(xlabel="initial frequency $x_0$", ylabel=r"share of wins $P_\mathrm{fix}$")
ax.legend()
plt.show()

with claim("one value of S describes all four points"):
    assert_close(wins, kimura(x0), error, rel=0.03)

# %% [markdown]
# The mutators win far more often than a neutral allele would, and one value of $S_\mu$ describes
# all four points.
#
# The supplement has five such protocols: one for $N = 1000$, one for $N = 5000$ and three for
# $N = 10^5$. We run each, with our choice of $\mu_+$ and with the other parameters as above. As an
# independent check we use the [branching theory](ch-branching), which involves no simulation. It
# gives the chance $w$ that one mutator wins in an infinite population, and there $S_\mu \approx w$.

# %% tags=["hide-input", "nbval-ignore-output"]
large = replace(model, N=100_000, mu_plus=mu_plus / 10)
protocols = [
    measure(replace(model, N=1000)),
    measure(replace(model, N=5000)),
    measure(large),
    mf.average_selection(large, [2e-4], enough(20_000), seed=next(seeds)),
    mf.average_selection(large, [1e-4, 1e-3], enough(10_000), seed=next(seeds)),
]
rows, theories = [], []
for estimate in protocols:
    case, trials = estimate.runs[0].model, estimate.runs[0].trials
    w = mf.fixation_probability(replace(case, N=1e9), method="branching")
    theories.append(w)
    starts = ", ".join(f"{run.x0:.2g}" for run in estimate.runs)
    measured = f"{1e3 * estimate.S:.2f} ± {1e3 * estimate.error:.2f}"
    rows.append(
        [f"{case.N:,}", case.mu_plus, starts, f"{trials:,}", measured, 1e3 * w]
    )

with claim("Each protocol agrees with the theory"):
    for estimate, w in zip(protocols, theories, strict=True):
        # The theory is for infinite N, and we allow a correction of 1/(4Nw).
        correction = 0.25 / (estimate.runs[0].model.N * w)
        assert_close(estimate.S, w, estimate.error, rel=correction)
with claim("and measures S to a few percent"):
    shares = [estimate.error / estimate.S for estimate in protocols]
    assert 0.01 < min(shares) <= max(shares) < 0.06, shares
Table(["N", "μ+", "x0", "trials from each", "1000 S_μ", "1000 w"], rows)

# %% [markdown]
# Each protocol agrees with the theory, and measures $S_\mu$ to a few percent. In tables, the number
# after ± is one standard error.
#
# ## Can the error bars be trusted?
#
# The number of wins is binomial, so its standard error is known, and Kimura's formula turns that
# into an error of $S_\mu$. If the error is right, an interval of 1.96 errors each way should hold
# the true value in 95% of all measurements. This share is called the **coverage**. To find it, we
# repeat the example 400 times, with 1000 trials from each frequency. The average of all repeats
# stands in for the true value, as its own error is twenty times smaller. The repeats are
# [stored](stored-results).
#
# We also try a second way to average. The smallest $x_0$ gives the fewest wins and so the noisiest
# estimate, yet the supplement's plain mean counts it in full. Weighting each estimate by its
# inverse variance should do better.

# %% tags=["hide-input", "nbval-ignore-output"]
with ThreadPoolExecutor(4) as pool:  # Whole repeats share out better than trials.
    repeats = list(
        pool.map(
            lambda n: results.average_selection(model, x0, 1000, seed=n, workers=1),
            itertools.islice(seeds, round(400 * effort)),
        )
    )
rows, scatter, coverage = [], {}, []
for name, pairs in {
    "S_μ, plain mean": [(r.S, r.error) for r in repeats],
    "S_μ, weighted mean": [(r.weighted, r.weighted_error) for r in repeats],
}.items():
    values, errors = np.transpose(pairs)
    covered = abs(values - values.mean()) < 1.96 * errors
    coverage.append(covered)
    scatter[name] = values.std()
    rows.append(
        [name, values.mean(), values.std(), errors.mean(), f"{covered.mean():.1%}"]
    )

values, errors = np.transpose([(r.p_fix[0], r.p_fix_error[0]) for r in repeats])
low, high = np.transpose([(r.low[0], r.high[0]) for r in repeats])
covered = (low <= values.mean()) & (values.mean() <= high)
summary = values.mean(), values.std(), errors.mean(), f"{covered.mean():.1%}"
rows.append([f"P_fix at x0 = {x0[0]:.2g}", *summary])

with claim("The coverage is 95% as far as 400 repeats can tell"):
    for hits in coverage:
        test = stats.binomtest(hits.sum(), hits.size, 0.95)
        assert test.pvalue > 1e-5, f"it is {hits.mean():.1%}"
with claim("Weighting cuts the error by about a fifth"):
    kept = scatter["S_μ, weighted mean"] / scatter["S_μ, plain mean"]
    assert_close(kept, 0.8, 0.025)
    # The claimed errors are far less noisy than the scatter, and fix the share.
    kept = np.mean([r.weighted_error / r.error for r in repeats])
    assert 0.78 < kept < 0.82, f"it cuts it by {1 - kept:.0%}"
with claim("built to cover at least 95% even when wins are few"):
    test = stats.binomtest(covered.sum(), covered.size, 0.95, alternative="less")
    assert test.pvalue > 1e-5, f"it covers {covered.mean():.1%}"
Table(["quantity", "average", "scatter", "claimed error", "coverage"], rows)

# %% [markdown]
# The scatter between repeats matches the error that each repeat claims. The coverage is 95% as far
# as 400 repeats can tell, which is to about two percentage points. Weighting cuts the error by
# about a fifth. The last row tests the interval that the package gives for $P_\text{fix}$ itself.
# It is Clopper and Pearson's, which is built to cover at least 95% even when wins are few.
#
# ## Does the coefficient depend on the initial frequency?
#
# There is a reason to expect that it does. Drift and the mutators' load of deleterious mutations
# change their frequency $x$ only when a mutator replaces a wild type or the reverse, which happens
# at a rate proportional to $x(1 - x)$. Beneficial mutations start [sweeps](ch-pictures) at a rate
# proportional to $x$ alone. As mutators become common, sweeps therefore gain weight by the factor
# $1/(1 - x)$, and $S_\mu$ should rise.
#
# One run of the protocol is too noisy to show so small an effect. Taken together, though, the
# repeats above hold 400,000 trials from each of its frequencies. We add 40,000 trials from each of
# three frequencies outside its range. We also run a case in which the wild type mutates, with
# 40,000 trials from all seven. These runs are stored too.

# %% mystnb={"figure": {"caption": "The selection coefficient against the initial frequency, with a fitted straight line for each case. The shaded band is the range of the supplement's protocol. N = 5000, s = 1/120, α = 0.4, μ₊ = 0.01. The vertical axes do not start at zero.", "name": "fig-independence"}, "image": {"alt": "Two panels of measured selection coefficient against initial frequency. Without wild-type mutations the points rise by a few percent over the whole range, and hardly at all within the shaded band. With them, the points are noisier and rise less clearly."}} tags=["hide-input"]
starts = np.array([5 / N, *x0, 300 / N, 750 / N])
inner, outer = slice(1, -2), [0, -2, -1]

S, error = np.empty((2, starts.size))
pooled = np.mean([r.p_fix for r in repeats], axis=0)
S[inner] = mf.effective_selection(pooled, model.N, starts[inner])
error[inner] = np.mean([r.errors for r in repeats], axis=0) / np.sqrt(len(repeats))
extra = results.average_selection(model, starts[outer], 40_000, seed=next(seeds))
S[outer], error[outer] = extra.estimates, extra.errors

adapting = replace(model, mu_minus=mu_plus / 10)
scan = results.average_selection(adapting, starts, 40_000, seed=next(seeds))
scans = {model: (S, error), adapting: (scan.estimates, scan.errors)}

_, axes = plt.subplots(1, 2)
for ax, (case, (S, error)) in zip(axes, scans.items(), strict=True):
    mean = np.average(S[inner], weights=error[inner] ** -2)
    line = np.polyfit(starts, S, 1, w=1 / error)
    ax.plot(starts, 1e3 * np.polyval(line, starts))
    plotting.points(starts, 1e3 * S, 1e3 * error, ax, markersize=3)
    ax.axvspan(x0[0], x0[-1], color="0.92", zorder=0)
    ax.set(
        title=rf"$\mu_-$ = {case.mu_minus:g}",
        xlabel="initial frequency $x_0$",
    )
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, 850 * mean), max(high, 1150 * mean))
axes[0].set_ylabel(r"$1000\,S_\mu$ (per generation)")
plt.show()

with claim("little of it falls within the shaded band"):
    for S, error in scans.values():
        mean = np.average(S[inner], weights=error[inner] ** -2)
        assert_close(S[inner], mean, error[inner], rel=0.03)

# %% [markdown]
# On the left the rise is plain, but little of it falls within the shaded band. To put a number on
# it, we fit a straight line, first to the protocol's four frequencies alone and then to all seven,
# and read off the change from one end to the other. The table also gives the $p$-value of a
# $\chi^2$ test, which is the chance that a constant $S_\mu$ would scatter as much as the points do.

# %% tags=["hide-input", "nbval-ignore-output"]
rows, trends = [], {}
for case, (S, error) in scans.items():
    isla = mf.fixation_probability(case, starts, method="diffusion")
    isla = mf.effective_selection(isla, case.N, starts)
    for name, pick in {"protocol": inner, "all": slice(None)}.items():
        x, y, e = starts[pick], S[pick], error[pick]
        # The intercept is S_μ at the first x0, and the slope the whole change.
        along = (x - x[0]) / (x[-1] - x[0])
        (change, first), cov = np.polyfit(along, y, 1, w=1 / e, cov="unscaled")
        gradient = np.array([1, -change / first]) / first
        rise, spread = change / first, np.sqrt(gradient @ cov @ gradient)
        predicted = isla[pick][-1] / isla[pick][0] - 1
        trends[case, name] = rise, spread, predicted
        chi2 = np.sum(((y - np.average(y, weights=e**-2)) / e) ** 2)
        rows.append(
            [
                f"{case.mu_minus:g}",
                f"{x[0]:.2g} to {x[-1]:.2g}",
                f"{rise:+.1%} ± {spread:.1%}",
                f"{predicted:+.1%}",
                f"{stats.chi2.sf(chi2, x.size - 1):.1g}",
            ]
        )

with claim("it rises by about 6% over the whole range"):
    rise, spread, predicted = trends[model, "all"]
    assert round(predicted, 2) == 0.06, f"ISLA's rise is {predicted:.1%}"
    assert_close(rise, predicted, spread)
with claim("a constant S is ruled out"):
    assert rise > 3 * spread, f"the rise is {rise:.1%} ± {spread:.1%}"
with claim("Over the protocol's range that slope amounts to about 1%"):
    rise, spread, predicted = trends[model, "protocol"]
    assert round(predicted, 2) == 0.01, f"ISLA's rise is {predicted:.1%}"
    assert_close(rise, predicted, spread)
with claim(
    "ISLA predicts a fall of more than 10%, and the simulation shows no such fall"
):
    rise, spread, predicted = trends[adapting, "all"]
    changes = f"they change by {predicted:.0%}, and by {rise:.0%} ± {spread:.0%}"
    assert predicted < -0.1 and rise - predicted > 5 * spread, changes
Table(["μ−", "range of x0", "change in S_μ", "change in ISLA", "p-value"], rows)

# %% [markdown]
# With $\mu_- = 0$, a constant $S_\mu$ is ruled out: it rises by about 6% over the whole range.
# ISLA, which has the factor $1/(1 - x)$ in it and no sampling noise, rises by as much. Over the
# protocol's range that slope amounts to about 1%, which even these trials can hardly resolve. The
# average is thus a fair measure for rare mutators, but it should not be carried over to common ones
# unchanged.
#
# When the wild type mutates too, ISLA predicts a fall of more than 10%, and the simulation shows no
# such fall. [Chapter 11](ch-large-s) looks at how ISLA treats the wild type's mutations.
#
# ## Simulation against ISLA
#
# With a measurement that we understand, we can test the theory. ISLA simplifies the fate of every
# mutant, so its error should grow with the mutation rate. We run the protocol at three sizes and
# five rates. We have not seen the paper's figures, so the grid and the axes are our choice.

# %% mystnb={"figure": {"caption": "ISLA (curves, at each protocol's smallest x₀) and the simulation (points). s = 1/120, α = 0.4, μ₋ = 0.", "name": "fig-against-isla"}, "image": {"alt": "Selection coefficient against mutation rate for three population sizes on logarithmic axes. Points lie on or under three rising curves that merge at high rates."}} tags=["hide-input"]
rates = mu_plus / np.array([100, 100 / 3, 10, 10 / 3, 1])
fine = np.geomspace(rates[0], rates[-1])
_, ax = plt.subplots()
compared = []
for size, marker in zip((1000, 5000, 100_000), "os^", strict=True):
    estimates = [measure(replace(model, N=size, mu_plus=rate)) for rate in rates]
    compared.append(
        np.transpose([(e.S, e.error, e.predicted("diffusion")) for e in estimates])
    )
    first = estimates[0].runs[0]
    plotting.selection_curve(
        first.model,
        fine,
        first.x0,
        method="diffusion",
        ax=ax,
        label=f"$N$ = {size:,}",
    )
    plotting.selection_points(
        estimates, ax, color=ax.lines[-1].get_color(), marker=marker
    )
ax.set_yscale("log")
ax.tick_params(which="minor", labelleft=False)
ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
ax.yaxis.set_major_formatter("{x:g}")
ax.legend()
plt.show()

S, error, isla = np.transpose(compared, (1, 0, 2))
weights = (isla / error) ** 2
share = np.average(
    S / isla, axis=0, weights=weights
)  # over the sizes, at each rate
share_error = weights.sum(axis=0) ** -0.5
with claim("it is about a tenth too high at the two lowest rates"):
    assert_close(share[:2].mean(), 1 / 1.1, np.hypot(*share_error[:2]) / 2)
with claim("The gap grows with the rate"):
    assert share[:2].mean() > share[3] > share[4], 1 / share - 1
with claim("At the highest rate it is about a quarter too high"):
    for S, error, isla in compared:
        assert_close(S[-1] / isla[-1], 1 / 1.27, error[-1] / isla[-1], rel=0.03)

# %% [markdown]
# ISLA has the right shape, but it lies above the simulation. Averaged over the three sizes, it is
# about a tenth too high at the two lowest rates. The gap grows with the rate. At the highest rate
# it is about a quarter too high, and [chapter 9](ch-a2) examines why. The curves for the three
# sizes merge on the right. They part at the lower left, where $NS_\mu$ falls to one or less and
# drift rivals selection.
#
# ## The change of sign
#
# In a still smaller population, [the gamble](the-gamble) of mutating stops paying. By
# {eq}`eq-threshold`, that happens in ISLA at a threshold size that is the same for every mutation
# rate. To make the effect large enough to measure, we take $s = 1/21$ and $\alpha = 0.1$. The
# simulated points below are stored.

# %%
small = mf.Model(N=100, s=1 / 21, alpha=0.1, mu_plus=0.004)
threshold = mf.threshold_size(small, method="diffusion")
print(f"ISLA's threshold size: N = {threshold:.0f}")

# %% mystnb={"figure": {"caption": "Selection on a mutator changes sign as the population grows. Curves are ISLA, points are simulated, and the dotted line is ISLA's threshold. s = 1/21, α = 0.1, μ₋ = 0, x₀ = 0.2.", "name": "fig-sign"}, "image": {"alt": "Selection coefficient against population size for two mutation rates. It is negative in small populations. ISLA's curves both cross zero at 190, and the simulated points cross at larger sizes."}} tags=["hide-input"]
# Exact trials at N = 100 are the slowest, and that size is far from the crossing.
trials = dict.fromkeys([60, 100, 200, 300, 400, 700], 40_000) | {100: 10_000}
sizes, grid, signs = list(trials), np.geomspace(55, 800).round(), {}
_, ax = plt.subplots()
for rate, marker in zip((0.004, 0.02), "os", strict=True):
    case = replace(small, mu_plus=rate)
    estimates = [
        results.average_selection(replace(case, N=n), 0.2, count, seed=next(seeds))
        for n, count in trials.items()
    ]
    S, error = signs[rate] = np.transpose([(e.S, e.error) for e in estimates])

    chances = {
        n: mf.fixation_probability(replace(case, N=n), 0.2, method="diffusion")
        for n in grid
    }
    isla = [mf.effective_selection(p, n, 0.2) for n, p in chances.items()]
    (line,) = ax.semilogx(grid, isla, label=rf"$\mu_+$ = {rate}")
    plotting.points(sizes, S, error, ax, color=line.get_color(), marker=marker)

ax.set_xticks([60, 100, 200, 400, 800], [60, 100, 200, 400, 800])
ax.axhline(0, color=plotting.GREY, linewidth=1)
ax.axvline(threshold, color=plotting.GREY, linestyle=":")
ax.set(xlabel="population size $N$", ylabel=r"$S_\mu$ (per generation)")
ax.legend()
plt.show()

with claim(
    "The simulated points change sign too, but to the right of ISLA's threshold"
):
    for S, _ in signs.values():
        assert S[0] < 0 < S[-1], S
    assert signs[0.02][0][2] < 0, "the stronger mutator is favoured at N = 200"

# %% [markdown]
# The simulated points change sign too, but to the right of ISLA's threshold. Interpolating between
# them gives these sizes:

# %% tags=["hide-input", "nbval-ignore-output"]
rows, crossings = [], []
for rate, (S, error) in signs.items():
    crossing = np.interp(0, S, sizes)
    i = np.searchsorted(sizes, crossing)
    slope = (S[i] - S[i - 1]) / (sizes[i] - sizes[i - 1])
    share = (crossing - sizes[i - 1]) / (sizes[i] - sizes[i - 1])
    spread = np.hypot((1 - share) * error[i - 1], share * error[i]) / slope
    crossings.append((crossing, spread))
    rows.append([rate, f"{crossing:.0f} ± {spread:.0f}", f"{threshold:.0f}"])

with claim(
    "The milder mutator needs about 240 individuals, and the stronger one about 340"
):
    crossing, spread = np.transpose(crossings)
    assert_close(crossing, [240, 340], spread)
Table(["μ+", "simulated threshold size", "ISLA's"], rows)

# %% [markdown]
# The milder mutator needs about 240 individuals, and the stronger one about 340. So ISLA is right
# that there is a threshold, but it puts it too low here, and it misses that the threshold depends
# on the mutation rate.
#
# ## Exercise
#
# How many trials does it take to know $P_\text{fix} \approx 1\%$ with a standard error of 5% of its
# value? Try it with four mutators in this chapter's example.
#
# ```{admonition} Solution
# :class: dropdown
# The relative error is about one over the square root of the number of wins. So it takes 400 wins,
# or 40,000 trials. `mf.simulate(model, x0, rel_error=0.05)` stops there by itself.
# ```

# %% tags=["solution", "nbval-ignore-output"]
run = mf.simulate(model, x0=4 / N, rel_error=0.05, seed=next(seeds))
print(
    f"P_fix = {run.p_fix:.2%}, from {run.fixations} wins in {run.trials:,} trials"
)

with claim("So it takes 400 wins, or 40,000 trials"):
    taken = f"it takes {run.fixations} wins in {run.trials:,} trials"
    assert 0.008 < run.p_fix < 0.0125 and 380 < run.fixations < 600, taken

# %% [markdown]
# ## Further reading
#
# {cite:t}`brown2001` compare the intervals for a share of wins, and show how badly the textbook one
# does when wins are few. [Chapter 17](ch-estimate) takes up chances that are too small to count.
