# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-branching)=
# # 12. A branching theory
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# Can we do without ISLA's assumptions? While mutators are rare they do not compete with each other, so
# each founds an independent family tree. Its chance of surviving obeys one equation for each fitness
# class, and these can be solved exactly. The result matches the simulation where A2 and A2\* only
# bracket it. The price is that $N$ must be large.
#
# The method is well established. {cite:t}`jain2017` use a multitype branching process for the opposite
# contest, a rare non-mutator among mutators. The same method shows that linked harmful mutations cut a
# beneficial mutant's chance once the mutation rate passes its effect
# ([arXiv:1810.07984](https://arxiv.org/abs/1810.07984)). Here we apply it to the model of this book.
#
# ## The equations
#
# Let the wild type not mutate, so that the mean fitness stays 1. A mutator with $k$ net beneficial
# mutations dies at rate 1 and gives birth at rate $r_k = 1 + ks$. Let $w_k$ be the chance that its line
# survives, and $p_k$ the chance that a non-lethal mutation is beneficial. After a birth, the line
# survives if the parent's or the child's does. So
#
# $$
# \begin{aligned}
# w_k &= (1 - w_k)\,r_k\,u_k, \\
# u_k &= (1 - \mu_+)w_k + \mu_+(1 - \delta)\big[p_kw_{k+1} + (1 - p_k)w_{k-1}\big],
# \end{aligned}
# $$ (eq-branching)
#
# where $u_k$ is the chance of the child's line, and $P_\text{fix} = 1 - (1 - w_0)^{Nx_0}$. The package finds the largest solution by Newton's method
# from $w = 1$.

# %%
import itertools
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close

plotting.use_style()
seeds = itertools.count(1)
w, w_up, w_down, r, p, mu, s, delta = sp.symbols(
    "w w_up w_down r p mu s delta", positive=True
)

children = [
    (1 - mu, w),
    (mu * (1 - delta) * p, w_up),
    (mu * (1 - delta) * (1 - p), w_down),
    (mu * delta, 0),
]
after_birth = sum(
    chance * (1 - (1 - w) * (1 - child)) for chance, child in children
)
balance = r * (after_birth - w) + (
    0 - w
)  # births and death leave w unchanged on average

typed_balance = (1 - w) * r * (
    (1 - mu) * w + mu * (1 - delta) * (p * w_up + (1 - p) * w_down)
) - w
assert sp.expand(balance - typed_balance) == 0

# %% [markdown]
# ## How it reduces to ISLA
#
# ISLA makes two statements about the neighbours of class 0. A harmful mutant is dead, so $w_{-1} = 0$.
# A beneficial mutant wins with probability $s$, and otherwise counts as its parent does (A2) or dies
# (A2\*). Take $w$ and $\mu_+$ to be small, with $\mu_+s$ of the order of $w^2$. What remains is
# $w^2 + Bw - C = 0$, and its root is the $S_\mu$ of {eq}`eq-strong`.

# %%
alpha_e, eps = sp.symbols("alpha_e epsilon", positive=True)
B, C = sp.symbols("B C", positive=True)
typed_S = (sp.sqrt(B**2 + 4 * C) - B) / 2
assert sp.expand(typed_S**2 + B * typed_S - C) == 0

model = mf.Model(N=1e9, s=1 / 120, alpha=0.4, mu_plus=1e-3)
for assumption, neighbour, load in [
    ("A2", s + (1 - s) * w, 1 - alpha_e * (1 - s)),
    ("A2*", s, 1),
]:
    reduced = balance.subs(
        {r: 1, w_down: 0, w_up: neighbour, p: alpha_e / (1 - delta)}
    )
    gap = sp.expand(sp.cancel(reduced) + w**2 + mu * load * w - mu * alpha_e * s)
    scaled = sp.expand(
        gap.subs({w: eps * w, mu: eps * mu, s: eps * s}, simultaneous=True)
    )
    assert [scaled.coeff(eps, n) for n in range(3)] == [
        0,
        0,
        0,
    ]  # they differ at third order

    values = {mu: model.mu_plus, s: model.s, alpha_e: model.alpha_e}
    root = sp.nsolve(sp.cancel(reduced).subs(values), w, 0.01)
    assert np.isclose(
        float(root),
        mf.fixation_probability(model, None, "strong", assumption),
        rtol=0.005,
    )

# %% [markdown]
# ## On the figure of chapter 9
#
# Branching has no $N$ in it, so its selection coefficient is simply $-\ln(1 - w_0)$.

# %% tags=["nbval-ignore-output"]
small = replace(model, N=5000)
rates = model.s * np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10])
estimates = [
    mf.average_selection(replace(small, mu_plus=rate), seed=next(seeds))
    for rate in rates
]
survival = np.array(
    [
        mf.fixation_probability(replace(model, mu_plus=rate), method="branching")
        for rate in rates
    ]
)

measured, errors = np.array([(e.S, e.error) for e in estimates]).T
valid = small.N * survival > 10
assert_close(measured[valid], survival[valid], errors[valid], rel=0.03)
print(
    f"largest gap where N w > 10: {abs(survival / measured - 1)[valid].max():.1%}"
)

# %% mystnb={"figure": {"caption": "The branching theory runs through the simulated points, with no fitted constant. N = 5000, s = 1/120, α = 0.4, μ₋ = 0. Bars span two standard errors each way.", "name": "fig-branching"}, "image": {"alt": "Selection coefficient against mutation rate. The branching curve passes through the simulated points, between the two single-locus curves."}} tags=["hide-input"]
_, ax = plt.subplots()
fine = np.geomspace(rates[0], rates[-1])
plotting.selection_curve(
    model, fine, 1e-9, method="branching", ax=ax, label="branching theory"
)
for assumption in ("A2", "A2*"):
    plotting.selection_curve(
        small,
        fine,
        0.009,
        assumption=assumption,
        ax=ax,
        label=f"ISLA, {assumption}",
    )
plotting.selection_points(estimates, ax, label="simulation")
ax.legend()
plt.show()

# %% [markdown]
# ## Where the population is too small
#
# A line's fate is sealed when it has about $1/w_0$ members. It must still be rare then, so we need
# $Nw_0 \gg 1$. In a smaller population a mutator can also fix by drift, which a branching process
# cannot do. The package warns below $Nw_0 = 10$, unless a heavy load keeps the line rare anyway.

# %% tags=["nbval-ignore-output"]
sizes = np.array([200, 400, 800, 1600, 3200, 8000, 20_000, 100_000])
runs = [
    mf.simulate(replace(model, N=n), rel_error=0.015, seed=next(seeds))
    for n in sizes
]
w0 = mf.fixation_probability(model, method="branching")
ratio, error = np.array([(run.p_fix, run.error) for run in runs]).T / w0

assert_close(ratio[sizes * w0 > 10], 1, error[sizes * w0 > 10], rel=0.03)
assert ratio[0] > 2
with warnings.catch_warnings(record=True, action="always") as caught:
    mf.fixation_probability(replace(model, N=200), method="branching")
print(str(caught[0].message).replace("; ", ";\n"))

# %% mystnb={"figure": {"caption": "The branching theory holds once Nw₀ is well above one. Below that, the simulation approaches the neutral chance 1/N. One mutator, s = 1/120, α = 0.4, μ₊ = 0.001.", "name": "fig-too-small"}, "image": {"alt": "Simulated fixation probability over the branching value, against scaled population size. It falls along the neutral curve and levels off at one."}} tags=["hide-input"]
_, ax = plt.subplots()
plotting.points(sizes * w0, ratio, error, ax, label="simulation")
grid = np.geomspace(0.25, 150)
ax.plot(grid, np.ones_like(grid), label="branching theory")
ax.plot(grid, 1 / grid, label="neutral")
ax.set(
    xscale="log",
    ylim=(0, 4),
    xlabel="scaled size $Nw_0$",
    ylabel=r"$P_\mathrm{fix}/w_0$",
)
ax.legend()
plt.show()

# %% [markdown]
# ## Exercise
#
# With no mutation at all, solve {eq}`eq-branching` for class 1. What does that say about ISLA's chance
# $s$ for a sweep?
#
# ```{admonition} Solution
# :class: dropdown
# $w_1 = s/(1+s)$. So ISLA overrates a sweep by the factor $1 + s$, which is why even A2\* lies above the
# simulation at $s = 1/3$ in [chapter 9](ch-a2).
# ```
