# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-a2)=
# # 9. A2 and A2\*
#
# What should ISLA do with the beneficial mutants that do not sweep? A2 lets them live on as neutral
# mutators. The alternative, **A2\***, kills them at once. The supplement says that the two bracket the
# simulation, A2 from above and A2\* from below. In its figure they do, although A2\* is on the
# simulation and not below it at low rates. With other parameters either side can fail.
#
# ## The change of coefficient
#
# Only one event of [chapter 1](ch-diffusion) changes. Under A2\*, a mutator's offspring survives only
# if it does not mutate, so the load becomes $B = \mu$. The rate of sweeps $C$ is as before.

# %%
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
mu, s, alpha_e = sp.symbols("mu s alpha_e", positive=True)

unchanged, doomed, C = 1 - mu, mu * alpha_e * (1 - s), mu * alpha_e * s
load = {"A2": 1 - (unchanged + doomed), "A2*": 1 - unchanged}
typed_load = mu * (1 - alpha_e * (1 - s))
typed_load_star = mu
assert (
    sp.expand(load["A2"] - typed_load)
    == sp.expand(load["A2*"] - typed_load_star)
    == 0
)

# %% [markdown]
# The supplement sums this up as the replacement $\alpha_e/(1 - \alpha_e) \to \alpha_e$. That is the
# change in $C/(Bs)$, the ratio of sweeps to load, for small $s$:

# %%
ratios = {name: sp.limit(C / (B * s), s, 0) for name, B in load.items()}
typed_before = alpha_e / (1 - alpha_e)
typed_after = alpha_e
assert (
    sp.cancel(ratios["A2"] - typed_before)
    == sp.cancel(ratios["A2*"] - typed_after)
    == 0
)

model = mf.Model(N=5000, s=1 / 120, alpha=0.4, mu_plus=0.01)
values = {mu: model.mu_plus, s: model.s, alpha_e: model.alpha_e}
for name, B in load.items():
    assert np.isclose(mf.coefficients(model, name).B_plus, float(B.subs(values)))

# %% [markdown]
# ## The figure, redrawn
#
# The parameters are the supplement's, and so is the protocol of [chapter 8](ch-ensembles). Its image is
# not available, so the axes and the grid are our choice.

# %% tags=["nbval-ignore-output"]
rates = model.s * np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10])
estimates = [
    mf.average_selection(replace(model, mu_plus=rate), seed=next(seeds))
    for rate in rates
]


def theory(estimate: mf.SelectionEstimate, assumption: str) -> float:
    """ISLA's S_μ, averaged over the same x0 as the simulation."""
    case, x0 = estimate.runs[0].model, [run.x0 for run in estimate.runs]
    p = mf.fixation_probability(case, x0, assumption=assumption)
    return mf.effective_selection(p, case.N, x0).mean()


rows = []
for rate, estimate in zip(rates, estimates, strict=True):
    upper, lower = theory(estimate, "A2"), theory(estimate, "A2*")
    assert_close(
        estimate.S, np.clip(estimate.S, lower, upper), estimate.error, rel=0.02
    )
    gaps = [f"{S / estimate.S - 1:+.0%}" for S in (upper, lower)]
    rows.append(
        [
            rate / model.s,
            estimate.S / model.s,
            f"{estimate.error / estimate.S:.1%}",
            *gaps,
        ]
    )
Table(
    ["μ+/s", "simulated S_μ/s", "its error", "A2 is off by", "A2* is off by"], rows
)

# %% mystnb={"figure": {"caption": "A2 lies above the simulation. A2* matches it at low rates, and falls below it from about μ₊ = s. N = 5000, s = 1/120, α = 0.4, μ₋ = 0. Bars span two standard errors each way, and most are smaller than the points.", "name": "fig-a2"}, "image": {"alt": "Selection coefficient against mutation rate. The A2 curve is on top and the A2 star curve below, and the simulated points run between them."}} tags=["hide-input"]
_, ax = plt.subplots()
fine = np.geomspace(rates[0], rates[-1])
for assumption in load:
    plotting.selection_curve(
        model, fine, 0.009, assumption=assumption, ax=ax, label=assumption
    )
plotting.selection_points(estimates, ax, label="simulation")
ax.legend()
plt.show()

# %% [markdown]
# ## Where the bracket fails
#
# A2 is above the simulation throughout, though at the left end the protocol cannot resolve the gap.
# A2\* is the closer of the two everywhere, but it is clearly *below* only for $\mu_+ \gtrsim s$.
#
# Neither is a bound in general. Both treat a harmful mutation as lethal. That is too harsh if
# $\mu_+ \gg s$ and beneficial mutations are common enough to make up for harmful ones. Both also give
# a beneficial mutant the chance $s$ of sweeping. That is too kind: it is $s/(1+s)$ at best, and much
# less if the mutant's own line carries a load that rivals $s$. We look for each of these failures.

# %% tags=["nbval-ignore-output"]
failures = {
    "most mutations beneficial": (
        replace(model, alpha=0.7, mu_plus=0.2),
        "above A2",
    ),
    "few mutations beneficial": (
        replace(model, N=50_000, alpha=0.05, mu_plus=0.005),
        "below A2*",
    ),
    "large s": (replace(model, s=1 / 3, mu_plus=0.003), "below A2*"),
}
rows = []
for name, (case, side) in failures.items():
    estimate = mf.average_selection(
        case,
        [20 / case.N],
        20_000 if case.alpha > 0.1 else 200_000,
        seed=next(seeds),
    )
    upper, lower = theory(estimate, "A2"), theory(estimate, "A2*")
    assert (
        estimate.S - upper if side == "above A2" else lower - estimate.S
    ) > 5 * estimate.error
    gaps = [f"{S / estimate.S - 1:+.0%}" for S in (upper, lower)]
    rows.append(
        [
            name,
            case.s,
            case.alpha,
            case.mu_plus,
            f"{estimate.error / estimate.S:.1%}",
            *gaps,
        ]
    )
Table(
    [
        "case",
        "s",
        "α",
        "μ+",
        "error of simulation",
        "A2 is off by",
        "A2* is off by",
    ],
    rows,
)

# %% [markdown]
# [Chapter 12](ch-branching) does without either assumption.
#
# ## Exercise
#
# Where is the threshold {eq}`eq-threshold` under A2\*?
#
# ```{admonition} Solution
# :class: dropdown
# At $N = B/C = 1/(\alpha_es)$, which is 300 for the parameters of the figure. Use
# `mf.threshold_size(model, "A2*")`.
# ```
