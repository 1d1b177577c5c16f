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
# How is a selection coefficient measured in a simulation, and how far can it be trusted? The
# supplement runs thousands of contests from each of several initial frequencies, turns each
# $P_\text{fix}$ into an $S_\mu$ by {eq}`eq-selection`, and averages. We rerun its protocols with error
# bars. They are sound: $S_\mu$ hardly depends on $x_0$, and the errors mean what they say.
#
# The simulation is of the [many-locus model](model), in which none of ISLA's assumptions is made. The
# paper's figures are not available, so the axes, the grids, and $s = 1/120$ with $\alpha = 0.4$ for
# every size are our choice. Error bars span two standard errors each way.
#
# ## The protocols
#
# `mf.average_selection` knows the supplement's frequencies and trial counts. For $N = 10^5$ the paper
# used three variants, and we run them all. We check each against the branching theory of
# [chapter 12](ch-branching), which is computed apart from the simulator.

# %%
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
model = mf.Model(N=5000, s=1 / 120, alpha=0.4, mu_plus=0.01)
large = replace(model, N=100_000, mu_plus=1e-3)

# %% tags=["nbval-ignore-output"]
protocols = [
    (replace(model, N=1000), None, None),
    (model, None, None),
    (large, None, None),
    (large, [2e-4], 20_000),
    (large, [1e-4, 1e-3], 10_000),
]
rows = []
for case, x0, trials in protocols:
    estimate = mf.average_selection(case, x0, trials, seed=next(seeds))
    w = mf.fixation_probability(replace(case, N=1e9), method="branching")
    # The theory is for infinite N, and we allow a correction of 1/(4Nw).
    assert_close(estimate.S, w, estimate.error, rel=0.25 / (case.N * w))
    starts = ", ".join(f"{run.x0:g}" for run in estimate.runs)
    measured = f"{1e3 * estimate.S:.3f} ± {1e3 * estimate.error:.3f}"
    rows.append(
        [
            case.N,
            case.mu_plus,
            starts,
            estimate.runs[0].trials,
            measured,
            f"{1e3 * w:.3f}",
        ]
    )
Table(["N", "μ+", "x0", "trials from each", "1000 S_μ", "branching theory"], rows)

# %% [markdown]
# ## Is the coefficient independent of the initial frequency?
#
# Averaging over $x_0$ makes sense only if it is. We test this harder than the protocol could, with
# more trials and over a wider range of $x_0$, once without and once with mutations in the wild type.

# %% tags=["nbval-ignore-output"]
starts = [0.001, 0.003, 0.009, 0.015, 0.021, 0.06, 0.15]
cases = {"μ− = 0": model, "μ− = μ+/10": replace(model, mu_minus=0.001)}
scans = {
    name: mf.average_selection(case, starts, 40_000, seed=next(seeds))
    for name, case in cases.items()
}

rows = []
for name, scan in scans.items():
    narrow = replace(
        scan,
        runs=scan.runs[1:5],
        estimates=scan.estimates[1:5],
        errors=scan.errors[1:5],
    )
    assert_close(narrow.estimates, narrow.weighted, narrow.errors, rel=0.03)
    change = scan.estimates[-1] / narrow.weighted - 1
    rows.append(
        [name, f"{narrow.p_value:.2g}", f"{scan.p_value:.1g}", f"{change:+.0%}"]
    )
Table(
    [
        "",
        "χ² p-value, the protocol's x0",
        "p-value, all x0",
        "change in S_μ at x0 = 0.15",
    ],
    rows,
)

# %% mystnb={"figure": {"caption": "Over the protocol's frequencies (shaded) the coefficient changes by a few percent at most. It is not strictly constant, and rises slowly as mutators become common. N = 5000, μ₊ = 0.01.", "name": "fig-independence"}, "image": {"alt": "Measured selection coefficient against initial frequency. Both series are nearly flat, with a slight rise at the highest frequencies."}} tags=["hide-input"]
_, ax = plt.subplots()
for (name, scan), colour, marker in zip(
    scans.items(), plotting.COLOURS, "os", strict=False
):
    plotting.points(
        starts,
        scan.estimates,
        scan.errors,
        ax,
        label=name,
        color=colour,
        marker=marker,
    )
ax.axvspan(0.003, 0.021, color="0.92", zorder=0)
ax.set(
    xscale="log",
    xlabel="initial frequency $x_0$",
    ylabel=r"$S_\mu$ (per generation)",
)
ax.legend()
plt.show()

# %% [markdown]
# ## Plain or weighted, and do the intervals cover?
#
# The smallest $x_0$ gives the fewest fixations, so weighting by inverse variance should beat the plain
# mean. To see by how much, and whether 95% intervals hold the truth 95% of the time, we repeat a small
# version of the protocol many times. The truth is the average over all repeats, whose own error is
# twenty times smaller.

# %% tags=["nbval-ignore-output"]
repeats = [
    mf.average_selection(model, trials=1000, seed=next(seeds)) for _ in range(400)
]
rows = []
for name, pairs in {
    "plain mean": [(r.S, r.error) for r in repeats],
    "weighted mean": [(r.weighted, r.weighted_error) for r in repeats],
}.items():
    values, errors = np.transpose(pairs)
    covered = abs(values - values.mean()) < 1.96 * errors
    assert stats.binomtest(covered.sum(), covered.size, 0.95).pvalue > 1e-5
    rows.append(
        [name, values.mean(), values.std(), errors.mean(), f"{covered.mean():.1%}"]
    )

runs = [r.runs[0] for r in repeats]
truth = np.mean([run.p_fix for run in runs])
covered = [
    low <= truth <= high for low, high in (run.interval(0.95) for run in runs)
]
assert (
    stats.binomtest(sum(covered), len(covered), 0.95, alternative="less").pvalue
    > 1e-5
)
rows.append(
    [
        "P_fix of one run",
        truth,
        np.std([run.p_fix for run in runs]),
        np.mean([run.error for run in runs]),
        f"{np.mean(covered):.1%}",
    ]
)
Table(["", "average", "scatter", "claimed error", "coverage"], rows)

# %% [markdown]
# Weighting reduces the scatter, and both kinds of error are honest. The interval for
# $P_\text{fix}$ is Clopper and Pearson's, which errs on the safe side.
#
# ## Simulation against ISLA

# %% tags=["nbval-ignore-output"]
rates = model.s * np.geomspace(0.01, 1, 5)
by_size = {
    size: [
        mf.average_selection(replace(model, N=size, mu_plus=rate), seed=next(seeds))
        for rate in rates
    ]
    for size in (1000, 5000, 100_000)
}
for estimate in itertools.chain(*by_size.values()):
    run = estimate.runs[0]
    isla = mf.effective_selection(
        mf.fixation_probability(run.model, run.x0), run.model.N, run.x0
    )
    assert_close(
        estimate.S, 0.87 * isla, estimate.error, rel=0.15
    )  # between 0.74 and 1 of ISLA

# %% mystnb={"figure": {"caption": "ISLA (lines) follows the simulation (points) and lies somewhat above it. The size matters only where NS_μ is near one, at the lower left. μ₋ = 0.", "name": "fig-against-isla"}, "image": {"alt": "Selection coefficient against mutation rate for three population sizes on logarithmic axes. Points lie just under three rising curves that merge at high rates."}} tags=["hide-input"]
_, ax = plt.subplots()
for (size, estimates), marker in zip(by_size.items(), "os^", strict=True):
    fine = np.geomspace(rates[0], rates[-1])
    plotting.selection_curve(
        replace(model, N=size),
        fine,
        estimates[0].runs[0].x0,
        ax=ax,
        label=f"$N$ = {size:,}",
    )
    plotting.selection_points(
        estimates, ax, color=ax.lines[-1].get_color(), marker=marker
    )
ax.set_yscale("log")
ax.legend()
plt.show()

# %% [markdown]
# ## The change of sign
#
# By {eq}`eq-threshold`, ISLA favours mutators only above $N = B/C$, whatever their rate. To make the
# effect large enough to measure in such small populations, we take $s = 1/21$ and $\alpha = 0.1$.

# %% tags=["nbval-ignore-output"]
small = mf.Model(N=100, s=1 / 21, alpha=0.1, mu_plus=0.004)
sizes, threshold, signs = (
    [60, 100, 200, 300, 400, 700],
    mf.threshold_size(small),
    {},
)
for rate in (0.004, 0.02):
    signs[rate] = [
        mf.average_selection(
            replace(small, N=n, mu_plus=rate), [0.2], 40_000, seed=next(seeds)
        )
        for n in sizes
    ]
    first, *_, last = signs[rate]
    assert first.S < 0 < last.S
    crossing = np.interp(0, [estimate.S for estimate in signs[rate]], sizes)
    print(
        f"μ+ = {rate}: the sign changes near N = {crossing:.0f}; ISLA says {threshold:.0f}"
    )
assert signs[0.02][2].S < 0  # still disfavoured, above ISLA's threshold

# %% mystnb={"figure": {"caption": "Selection on the same mutator changes sign as the population grows. For the milder mutator this happens near ISLA's threshold (dotted). The stronger one needs a larger population, because its load weighs on its beneficial mutants too. Lines are ISLA and points are simulated, with μ₋ = 0 and x₀ = 0.2.", "name": "fig-sign"}, "image": {"alt": "Selection coefficient against population size. It is negative in small populations and crosses zero at a few hundred."}} tags=["hide-input"]
_, ax = plt.subplots()
grid = np.geomspace(55, 800).round()
for (rate, estimates), marker in zip(signs.items(), "os", strict=True):
    chances = [
        mf.fixation_probability(replace(small, N=n, mu_plus=rate), 0.2)
        for n in grid
    ]
    isla = [
        mf.effective_selection(p, n, 0.2)
        for p, n in zip(chances, grid, strict=True)
    ]
    (line,) = ax.semilogx(grid, isla, label=rf"$\mu_+$ = {rate}")
    S, error = np.transpose([(e.S, e.error) for e in estimates])
    plotting.points(sizes, S, error, ax, color=line.get_color(), marker=marker)
ax.set_xticks([60, 100, 200, 400, 800], [60, 100, 200, 400, 800])
ax.axhline(0, color=plotting.GREY, linewidth=1)
ax.axvline(threshold, color=plotting.GREY, linestyle=":")
ax.set(xlabel="population size $N$", ylabel=r"$S_\mu$ (per generation)")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercise
#
# How many trials does it take to know $P_\text{fix} \approx 1\%$ to within 5%?
#
# ```{admonition} Solution
# :class: dropdown
# The relative error is about one over the root of the number of fixations. So it takes 400 fixations,
# or 40,000 trials. `mf.simulate(model, x0, rel_error=0.05)` stops there by itself.
# ```
