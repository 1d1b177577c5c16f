# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-large-s)=
# # 11. Very large effects
#
# Does ISLA get the wild type's influence right if each mutation has a large effect? The supplement
# reports that it greatly overstates that influence at $s = 1/21$, and does much better at $s = 1/3$.
# We confirm both claims, although ISLA overstates the influence at $s = 1/3$ too.
#
# The parameters are the supplement's: $N = 1000$, $\alpha_e = 0.4$ and a tenfold mutator, with the
# protocol of [chapter 8](ch-ensembles). Its image is not available, so the axes and the grid of $\mu_+$
# are our choice.

# %%
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
model = mf.Model(N=1000, s=1 / 21, alpha=0.4, mu_plus=0.001)
effects, rates = {"1/21": 1 / 21, "1/3": 1 / 3}, [1e-3, 3e-3, 0.01, 0.03]

estimates = {
    (label, ratio): [
        mf.average_selection(
            replace(model, s=s, mu_plus=mu, mu_minus=mu / ratio), seed=next(seeds)
        )
        for mu in rates
    ]
    for label, s in effects.items()
    for ratio in (np.inf, 10)
}

# %% mystnb={"figure": {"caption": "Simulation (points) against ISLA (lines), each beside its case without wild-type mutations. At s = 1/21 the simulated gap between the two cases is much smaller than ISLA's. At s = 1/3 ISLA's lower curve passes close to the points. Bars of two standard errors are smaller than most points.", "name": "fig-large-s"}, "image": {"alt": "Two panels of selection coefficient against mutation rate. In each, the curve with wild-type mutations lies below the one without. On the left the simulated points rise far above the lower curve."}} tags=["hide-input"]
_, axes = plt.subplots(1, 2)
fine = np.geomspace(rates[0], rates[-1])
for ax, (label, s) in zip(axes, effects.items(), strict=True):
    for ratio, name, marker in [
        (np.inf, r"$\mu_- = 0$", "o"),
        (10, r"$\mu_- = \mu_+/10$", "s"),
    ]:
        plotting.selection_curve(
            replace(model, s=s), fine, 0.009, ratio=ratio, ax=ax, label=name
        )
        plotting.selection_points(
            estimates[label, ratio],
            ax,
            color=ax.lines[-1].get_color(),
            marker=marker,
        )
    ax.set(title=f"$s$ = {label}", ylim=0)
axes[0].legend()
plt.show()

# %% [markdown]
# ## The wild type's effect
#
# To separate this from ISLA's other errors, we ask what share of $S_\mu$ the wild type's mutations take
# away, in simulation and in theory.


# %% tags=["nbval-ignore-output"]
def isla(estimate: mf.SelectionEstimate) -> float:
    case, x0 = estimate.runs[0].model, [run.x0 for run in estimate.runs]
    return mf.effective_selection(
        mf.fixation_probability(case, x0), case.N, x0
    ).mean()


rows, excess = [], {}
for label in effects:
    for mu, alone, both in zip(
        rates, estimates[label, np.inf], estimates[label, 10], strict=True
    ):
        left = both.S / alone.S
        error = left * np.hypot(both.error / both.S, alone.error / alone.S)
        predicted = isla(both) / isla(alone)
        excess[label, mu] = left - predicted, error
        rows.append(
            [label, mu, f"{1 - left:.1%} ± {error:.1%}", f"{1 - predicted:.1%}"]
        )

for mu in rates[
    -2:
]:  # At the smaller s, ISLA overstates the effect by a wide margin.
    gap, error = excess["1/21", mu]
    assert gap > 0.1 + 5 * error
for mu in rates:  # At the larger s it does so by less.
    gap, error = excess["1/3", mu]
    assert 0 < gap < 0.15 + 5 * error
Table(["s", "μ+", "share of S_μ taken away, simulated", "in ISLA"], rows)

# %% [markdown]
# The supplement ends by saying that it has no quantitative idea of how large $s$ must be.
# [Chapter 13](ch-adapting) finds that $s$ is not the deciding quantity. With $s = 1/3$ the genome has
# five sites, and only two of them can still improve.
#
# ## Exercise
#
# Rerun the chapter with `genome="infinite"` in the model. Does ISLA still do better at $s = 1/3$?
#
# ```{admonition} Solution
# :class: dropdown
# No. The mutator's chance at high rates rises well above ISLA's, as it does at $s = 1/21$. The end of
# [chapter 13](ch-adapting) shows this.
# ```
