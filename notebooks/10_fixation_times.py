# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-times)=
# # 10. Fixation and loss times
#
# How long does a mutator take to win or to lose, and does it matter whether the wild type mutates too?
# Ten mutators among 100,000 are usually gone within tens of generations. The rare winners need more
# than a thousand. Mutations in the wild type hardly change either time, although ISLA says that they
# should more than halve the chance of winning. We reproduce the supplement's four histograms.

# %%
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
model, x0 = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3), 1e-4
models = {"μ− = 0": model, "μ− = μ+/100": replace(model, mu_minus=1e-5)}

# %% [markdown]
# ## The means
#
# We compare with two sources. One is the supplement's caption. The other is an event-by-event
# simulation by an independent program, with 60,000 trials a row, kept in the project's
# `tests/data/moran.json`. Ours must match the second within sampling error, and the first within 15%.

# %% tags=["nbval-ignore-output"]
published = {"μ− = 0": [None, 40, 1300], "μ− = μ+/100": [None, 40, 1400]}
exact = {
    "μ− = 0": [(0.0144333, 0.000487), (38.646, 0.362), (1398.5, 11.9)],
    "μ− = μ+/100": [(0.0120667, 0.000446), (40.741, 0.406), (1401.8, 13.5)],
}
runs = {
    name: mf.simulate(case, x0, trials=500_000, seed=next(seeds))
    for name, case in models.items()
}

rows = []
for name, run in runs.items():
    ours = {
        "P_fix": (run.p_fix, run.error),
        "loss time": (run.mean_loss_time, run.loss_time_error),
        "fixation time": (run.mean_fixation_time, run.fixation_time_error),
    }
    for i, (label, (value, error)) in enumerate(ours.items()):
        (reference, its_error), paper = exact[name][i], published[name][i]
        assert_close(value, reference, np.hypot(error, its_error))
        if paper:
            assert abs(value / paper - 1) < 0.15
        printed = f"{paper} ({paper / value - 1:+.0%})" if paper else "about 0.01"
        rows.append(
            [
                name,
                label,
                f"{value:.4g} ± {error:.2g}",
                f"{reference:.4g} ± {its_error:.2g}",
                printed,
            ]
        )
Table(
    ["", "", "this run", "exact simulation", "published (against this run)"], rows
)

# %% [markdown]
# Times are in generations. The published 1300 is the one that stands out, several percent below both
# simulations. It is a rounded mean over a few hundred fixations at most, so chance and rounding may
# explain it.
#
# ## The distributions

# %% mystnb={"figure": {"caption": "Fixation times (left) and loss times (right), without (top) and with (bottom) mutations in the wild type. The rows are nearly the same. Loss times have a very long tail, so both of their axes are logarithmic. Dotted lines are the means. The bins are our choice, and bars span two standard errors.", "name": "fig-times"}, "image": {"alt": "Four histograms. Fixation times form a skewed hump around thirteen hundred generations. Loss times peak near ten generations and have a tail out to thousands."}} tags=["hide-input"]
_, axes = plt.subplots(2, 2, sharex="col", sharey="col", figsize=(6.6, 5))
for (name, run), row in zip(runs.items(), axes, strict=True):
    panels = [
        (run.fixation_times, np.linspace(500, 3500, 31), plotting.BLUE, "fixed"),
        (run.loss_times, np.geomspace(0.5, 5000, 33), plotting.ORANGE, "lost"),
    ]
    for ax, (times, bins, colour, outcome) in zip(row, panels, strict=True):
        counts, *_ = ax.hist(times, bins, color=colour)
        plotting.points(
            (bins[1:] + bins[:-1]) / 2,
            counts,
            np.sqrt(counts),
            ax,
            marker="",
            capsize=0,
        )
        ax.axvline(times.mean(), color="black", linestyle=":")
        ax.set(title=f"{outcome}, {name}", ylabel="trials")
    row[1].set(xscale="log", yscale="log", ylim=(0.7, 2e5))
axes[1, 0].set_xlabel("fixation time (generations)")
axes[1, 1].set_xlabel("loss time (generations)")
plt.show()

# %% [markdown]
# ## Three time scales
#
# (slip-drift)=
# The supplement explains the times by three scales. A sweep takes $t_\text{sweep} = \ln(Ns)/s$. Ten
# mutators would wait $t_\text{mut} = 1/(\alpha s\mu_+Nx_0)$ for a successful mutation. And drift
# removes them in about $t_\text{drift}$, which the caption gives as $\ln(Ns)/s \approx 92$. That formula
# is the sweep time again. The number is the mean loss time of a neutral allele, $Nx_0\ln(1/x_0)$.

# %%
N, s = model.N, model.s
t_sweep = np.log(N * s) / s
t_mut = 1 / (model.alpha * s * model.mu_plus * N * x0)
t_drift = N * x0 * np.log(1 / x0)

assert round(t_sweep, -2) == 800 and round(t_mut) == 30_000
assert round(t_drift) == 92 and round(t_sweep) != 92
Table(
    ["generations", "recomputed", "published"],
    [
        ["t_drift", round(t_drift), 92],
        ["t_sweep", round(t_sweep), 800],
        ["t_mut", round(t_mut), 30_000],
    ],
)

# %% [markdown]
# So a winner spends a few hundred generations before its sweep begins. That is long against
# $t_\text{drift}$ and short against $t_\text{mut}$. It is a line that drifted to a large size by luck,
# and so had many more chances to mutate.
#
# ## The puzzle

# %% tags=["nbval-ignore-output"]
isla = [mf.fixation_probability(case, x0) for case in models.values()]
without, mutating = runs.values()
assert isla[1] / isla[0] < 0.5 and mutating.p_fix / without.p_fix > 0.75
print(f"ISLA: the wild type's mutations leave {isla[1] / isla[0]:.0%} of P_fix")
print(f"simulation: they leave {mutating.p_fix / without.p_fix:.0%}")

# %% [markdown]
# The authors write that they do not understand how mutators succeed despite these mutations.
# [Chapter 13](ch-adapting) takes up the question.
#
# ## Exercise
#
# The mean loss time is less than half of the neutral $t_\text{drift}$. Why?
#
# ```{admonition} Solution
# :class: dropdown
# The neutral mean is dominated by rare lines that last for up to $N$ generations. A mutator line that
# lasts for much longer than $1/S_\mu$ starts a sweep and is not lost. That cuts the logarithm off early.
# ```
