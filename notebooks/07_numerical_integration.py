# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-numerics)=
# # 7. Numerical integration
#
# How is the backward equation {eq}`eq-backward` solved when no limit applies? The supplement starts
# at its singular points and shoots inward with Runge–Kutta steps. That is accurate for most of its own
# cases, but the trial solutions grow exponentially with $N$, and it cannot reach a bacterial
# culture. We follow both of its procedures, measure their errors, and find where they break down.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq
from scipy.special import hyp1f1

import mutfix as mf
from mutfix import plotting
from mutfix.table import Table
from mutfix.theory.shooting import ShootingError, integrate, shoot

plotting.use_style()
model = mf.Model(N=1000, s=1 / 120, alpha=0.4, mu_plus=0.01)
x0, epsilon, steps = 0.001, 1e-10, 4000

# %% [markdown]
# ## The first procedure: the wild type does not mutate
#
# The term $G/(1-x)$ is singular at $x = 1$, where $G$ vanishes linearly.
#
# 1. Start at $x = 1 - \epsilon$ with $G = \epsilon$ and the arbitrary slope $G' = -1$.
# 2. Take fourth-order Runge–Kutta steps to $x = 0$.
# 3. The equation is linear and homogeneous, so divide by the value there to get $G(0) = 1$.
# 4. Read off $G(x_0)$ from a cubic spline.
# 5. Find the selection coefficient $S_\mu$ that gives the same $P_\text{fix}$, by {eq}`eq-selection`.

# %%
c = mf.coefficients(model)
x, trial, _ = integrate(
    c, 1 - epsilon, 0, G=epsilon, slope=-1, steps=steps, source=False
)
G = trial / trial[-1]
p = 1 - CubicSpline(x[::-1], G[::-1])(x0)

assert np.isclose(
    p, mf.fixation_probability(model, x0, "shooting"), rtol=1e-7, atol=0
)
print(f"trial G(0) = {trial[-1]:.4g}, P_fix = {p:.6f}")
print(f"S_μ = {mf.effective_selection(p, model.N, x0):.6f}")

# %% [markdown]
# ## The second procedure: both alleles mutate
#
# Now $x = 0$ is singular too, so we shoot from both ends and match in the middle.
#
# 1. Integrate from the right, as before, and stop at 0.5.
# 2. Integrate from the left, from $G(\epsilon) = 1 - \sigma\epsilon$ and $G'(\epsilon) = -\sigma$. The
#    first guess is $\sigma = NS_\mu$ from {eq}`eq-strong`.
# 3. Rescale the right half so that the two values meet.
# 4. Let a root solver adjust $\sigma$ until the slopes meet too.
#
# Step 3 needs care. The term $NC_-/x$ is not proportional to $G$, so a multiple of a solution is not a
# solution. We split the right half into a part that carries this source and a homogeneous part, and
# rescale only the second.

# %%
both = replace(model, mu_minus=0.001)
c_both = mf.coefficients(both)
sourced = integrate(
    c_both, 1 - epsilon, 0.5, G=0.0, slope=0.0, steps=steps // 2, source=True
)
free = integrate(
    c_both, 1 - epsilon, 0.5, G=epsilon, slope=-1, steps=steps // 2, source=False
)


def halves(sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows x, G and G′ on the left and on the right."""
    left = integrate(
        c_both, epsilon, 0.5, 1 - sigma * epsilon, -sigma, steps // 2, source=True
    )
    scale = (left[1, -1] - sourced[1, -1]) / free[1, -1]
    return left, np.vstack([free[0], sourced[1:] + scale * free[1:]])


def kink(sigma: float) -> float:
    left, right = halves(sigma)
    return left[2, -1] - right[2, -1]


guess = both.N * c_both.strong_selection
sigma = brentq(kink, 0, 2 * guess)
left, _ = halves(sigma)
p = 1 - CubicSpline(left[0], left[1])(x0)
assert np.isclose(p, mf.fixation_probability(both, x0), rtol=1e-6, atol=0)
print(f"first guess σ = {guess:.3f}, root σ = {sigma:.3f}, P_fix = {p:.6f}")

# %% mystnb={"figure": {"caption": "Matching in the middle. With a starting slope that is only 0.3% off, the halves meet in a kink. The root solver removes it. N = 1000, s = 1/120, α = 0.4, μ₊ = 0.01, μ₋ = 0.001.", "name": "fig-matching"}, "image": {"alt": "Three curves of loss probability fall from one to zero. The middle one is smooth, and the other two have a corner at one half."}} tags=["hide-input"]
_, ax = plt.subplots()
for factor, label in [
    (1, "matched"),
    (0.997, r"$\sigma$ too small"),
    (1.003, r"$\sigma$ too large"),
]:
    left, right = halves(factor * sigma)
    ax.plot(*np.hstack([left[:2], right[:2, ::-1]]), label=label)
ax.axvline(0.5, color=plotting.GREY, linestyle=":", linewidth=1)
ax.set(xlabel="initial frequency $x_0$", ylabel="probability of loss $G$")
ax.legend()
plt.show()

# %% [markdown]
# (slip-rescaling)=
# Read literally, the supplement rescales the whole right half. That converges to a wrong answer,
# shown here for a twofold mutator. The error dies away as $NS_\mu$ grows, because the middle then has no influence on rare mutators.

# %%
rows = []
for size in (1000, 3000, 10_000):
    case = replace(both, N=size, mu_plus=1e-3, mu_minus=5e-4)
    truth = mf.fixation_probability(case, x0)
    corrected, printed = (
        (1 - shoot(mf.coefficients(case), 20_000, epsilon, as_printed)(x0)) / truth
        - 1
        for as_printed in (False, True)
    )
    assert abs(corrected) < 1e-6
    assert (abs(printed) > 0.001) == (size < 10_000)
    strength = size * mf.coefficients(case).strong_selection
    rows.append([size, f"{strength:.1f}", f"{abs(printed):.2%}"])
Table(["N", "N S_μ", "error in P_fix if the whole half is rescaled"], rows)

# %% [markdown]
# ## How accurate is it?
#
# There are three independent answers to compare with: the Kummer form {eq}`eq-kummer`, the exact chain
# {eq}`eq-chain`, and the package's default solver. We shrink the step with $\epsilon$ tiny, and then
# $\epsilon$ with the step tiny.

# %%
a, NB = 1 - model.N * c.C_plus / c.B_plus, model.N * c.B_plus
kummer = 1 - (1 - x0) * hyp1f1(a, 2, -NB * (1 - x0)) / hyp1f1(a, 2, -NB)
references = {
    r"$\mu_- = 0$, against Kummer": (model, kummer),
    r"$\mu_- = 0$, against the chain": (
        model,
        mf.fixation_probability(model, x0, "chain"),
    ),
    r"$\mu_- = 0$, against the default": (
        model,
        mf.fixation_probability(model, x0),
    ),
    r"$\mu_- > 0$, against the default": (both, mf.fixation_probability(both, x0)),
}
counts, offsets = 20 * 2 ** np.arange(9), np.geomspace(1e-8, 1e-2, 13)
by_step, by_offset = {}, {}
for label, (case, truth) in references.items():
    k = mf.coefficients(case)
    by_step[label] = [abs((1 - shoot(k, n, 1e-12)(x0)) / truth - 1) for n in counts]
    by_offset[label] = [
        abs((1 - shoot(k, 20_000, e)(x0)) / truth - 1) for e in offsets
    ]

to_kummer, to_chain, to_default, two_sided = by_step.values()
assert max(to_kummer[-1], to_default[-1], two_sided[-1]) < 1e-8
assert (
    to_kummer[1] / to_kummer[5] > 8**4
)  # better than third order over four halvings
assert 1e-5 < to_chain[-1] < c.B_plus

# %% mystnb={"figure": {"caption": "The error of shooting falls quickly with the step (left) and with ε (right), until it meets rounding or the default solver's own error. Against the chain it levels off early: that gap is the diffusion limit itself. Parameters as above, x₀ = 0.001.", "name": "fig-convergence"}, "image": {"alt": "Two logarithmic plots of relative error. Three curves fall steeply as the step or epsilon shrinks. The curve against the chain is flat."}} tags=["hide-input"]
figure, (step_ax, offset_ax) = plt.subplots(1, 2, sharey=True, figsize=(6.6, 4.2))
for label in references:
    step_ax.loglog(1 / counts, by_step[label], label=label)
    offset_ax.loglog(offsets, by_offset[label])
step_ax.set(
    xlabel="step in $x$",
    ylabel=r"relative error in $P_\mathrm{fix}$",
    ylim=(1e-12, 1),
)
offset_ax.set(xlabel=r"offset $\epsilon$")
figure.legend(loc="outside upper center", ncols=2)
plt.show()

# %% [markdown]
# ## Where shooting breaks down
#
# A trial solution grows faster than $e^{NS_\mu}$ across the interval, and a double-precision number ends
# near $e^{709}$. The steps must also be shorter than $1/(NB)$. And $P_\text{fix} = 1 - G$ loses its
# digits when it is tiny. `method="shooting"` repeats each solution with half the step, and refuses to
# answer unless the two agree.

# %%
hard = {
    "N = 1e4": replace(model, N=1e4),
    "N = 3e4": replace(model, N=3e4),
    "N = 1e5": replace(model, N=1e5),
    "N = 1e9": replace(model, N=1e9),
    "N = 5000, α = 0": replace(model, N=5000, alpha=0),
}
rows = []
for label, case in hard.items():
    default = mf.fixation_probability(case)
    try:
        assert np.isclose(
            mf.fixation_probability(case, method="shooting"),
            default,
            rtol=1e-5,
            atol=0,
        )
        verdict = "agrees"
    except ShootingError as error:
        verdict = str(error).split(": ")[1].split(";")[0]
    rows.append([label, default, verdict])
assert [row[2] == "agrees" for row in rows] == [True, True, False, False, False]
Table(["one mutator", "default solver", "shooting"], rows)

# %% [markdown]
# The default, `method="diffusion"`, is *not from the supplement*. It integrates the ratio of the slope
# to the solution, which stays bounded where the solution explodes, and it only ever adds positive
# numbers. [The manual](../book/limits.md) gives its limits.
#
# ## Selection against the mutation rate
#
# These are curves of the kind that the paper drew with this method. The grid is our choice.

# %%
base, rates = replace(model, N=5000), np.geomspace(1e-5, 0.1, 41)
for rate in rates[::10]:
    case = replace(base, mu_plus=rate, mu_minus=rate / 100)
    assert np.isclose(
        *(mf.fixation_probability(case, x0, m) for m in ("shooting", "diffusion")),
        rtol=1e-5,
    )

# %% mystnb={"figure": {"caption": "Selection for a mutator grows with its mutation rate, and levels off at C/B when the wild type does not mutate. A wild type that mutates in proportion caps it lower. Lines are the default solver, and circles are shooting. N = 5000, s = 1/120, α = 0.4, x₀ = 0.001.", "name": "fig-selection"}, "image": {"alt": "Effective selection against mutation rate. The top curve rises to a plateau. The curves for hundredfold and tenfold mutators level off lower."}} tags=["hide-input"]
_, ax = plt.subplots()
for ratio, label in [
    (np.inf, r"$\mu_- = 0$"),
    (100, r"$\mu_+/\mu_- = 100$"),
    (10, r"$\mu_+/\mu_- = 10$"),
]:
    plotting.selection_curve(base, rates, x0, ratio=ratio, ax=ax, label=label)
    circles = {
        "linestyle": "none",
        "marker": "o",
        "color": ax.lines[-1].get_color(),
    }
    plotting.selection_curve(
        base, rates[::5], x0, ratio=ratio, method="shooting", ax=ax, **circles
    )
ax.axhline(
    c.C_plus / c.B_plus / base.s, color=plotting.GREY, linestyle=":", label="$C/B$"
)
ax.legend(loc="center left")
plt.show()

# %% [markdown]
# ## Exercise
#
# Why does the first procedure run from right to left?
#
# ```{admonition} Solution
# :class: dropdown
# The wanted solution goes as $e^{-NS_\mu x}$ and the other as $e^{N(B + S_\mu)x}$. Leftward, the wanted
# one grows and errors fade. Rightward, any error swamps it. The left half of the second procedure runs
# the bad way, so it stays accurate only near $x = 0$ when $NS_\mu$ is large.
# ```
