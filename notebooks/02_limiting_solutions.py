# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-limits)=
# # 2. Limiting solutions
#
# When is a mutator favoured, and what does its chance look like when it barely mutates? It is favoured
# exactly when $N$ exceeds $B/C$, whatever its mutation rate. For small rates $P_\text{fix}$ is given
# by a Bessel function, and for the smallest it rises linearly from the neutral value. We check each
# limit of §2, add a closed form that holds at every rate, and map where each limit can be used.
#
# In this chapter the wild type does not mutate, and we write $B$ and $C$ for $B_+$ and $C_+$. The
# backward equation {eq}`eq-backward` becomes
#
# $$
# G'' - NB\,G' - N^2 C \frac{G}{1-x} = 0, \qquad G(0) = 1,\quad G(1) = 0 .
# $$ (eq-backward-simple)

# %%
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import mutfix as mf
from mutfix import plotting

plotting.use_style()
x, y, z, N, B, C, s, alpha_e, mu = sp.symbols(
    "x y z N B C s alpha_e mu_+", positive=True
)
definitions = {B: mu * (1 - alpha_e * (1 - s)), C: mu * alpha_e * s}


def equation(G: sp.Expr) -> sp.Expr:
    return G.diff(x, 2) - N * B * G.diff(x) - N**2 * C * G / (1 - x)


def assert_matches(
    p_fix: sp.Expr, model: mf.Model, x0: float, method: str, rel: float
) -> None:
    """Evaluate a derived P_fix, and compare it with the package."""
    values = {
        N: model.N,
        s: model.s,
        alpha_e: model.alpha_e,
        mu: model.mu_plus,
        x: x0,
    }
    derived = p_fix.subs(definitions).evalf(30, subs=values)
    assert abs(derived / mf.fixation_probability(model, x0, method) - 1) < rel


# %% [markdown]
# ## The Bessel form
#
# If $\mu_+$ is of order $1/(N^2\alpha_e s)$, then $N^2C$ is of order one and $NB$ is tiny. Without the
# load, the supplement finds
#
# $$
# G = \frac{\sqrt{1-x}\; I_1\big(2N\sqrt{C(1-x)}\big)}{I_1(2N\sqrt C)} .
# $$ (eq-bessel)
#
# We substitute it. The recurrence $I_{n+1} = I_{n-1} - 2nI_n/z$ reduces every term to $I_0$ and $I_1$.

# %%
typed_bessel = (
    sp.sqrt(1 - x)
    * sp.besseli(1, 2 * N * sp.sqrt(C * (1 - x)))
    / sp.besseli(1, 2 * N * sp.sqrt(C))
)


def lower(expression: sp.Expr) -> sp.Expr:
    for n in (2, 1):
        expression = expression.replace(
            lambda f, n=n: isinstance(f, sp.besseli) and f.order == n + 1,
            lambda f, n=n: (
                sp.besseli(n - 1, f.argument)
                - 2 * n * sp.besseli(n, f.argument) / f.argument
            ),
        )
    return sp.expand(expression)


assert lower(equation(typed_bessel).subs(B, 0).subs(x, 1 - y)) == 0
assert (typed_bessel.subs(x, 0), typed_bessel.subs(x, 1)) == (1, 0)

huge = mf.Model(N=1e7, s=1 / 120, alpha=0.4, mu_plus=1e-11)
assert_matches(1 - typed_bessel, huge, 0.01, "bessel", rel=1e-10)
assert_matches(1 - typed_bessel, huge, 0.01, "diffusion", rel=1e-4)

# %% [markdown]
# For rare mutators only the slope at $x = 0$ matters:
#
# $$
# P_\text{fix} \approx x_0 N\sqrt C\; \frac{I_0(2N\sqrt C)}{I_1(2N\sqrt C)} .
# $$ (eq-bessel-rare)

# %%
slope = lower(-typed_bessel.diff(x).subs(x, 0))
typed_slope = (
    N
    * sp.sqrt(C)
    * sp.besseli(0, 2 * N * sp.sqrt(C))
    / sp.besseli(1, 2 * N * sp.sqrt(C))
)
assert sp.expand(slope - typed_slope) == 0

# %% [markdown]
# For a **large argument** $z = 2N\sqrt C$ we need the ratio $\rho = I_0/I_1$. It obeys
# $\rho' = 1 - \rho^2 + \rho/z$, and matching powers of $1/z$ gives $\rho = 1 + 1/(2z) + \dots$ Hence
# $P_\text{fix} \approx Nx_0\sqrt C$, as for plain selection of strength $\sqrt C$.

# %%
rho = sp.besseli(0, z) / sp.besseli(1, z)
assert lower(rho.diff(z) - (1 - rho**2 + rho / z)) == 0

a0, a1 = sp.symbols("a0 a1", positive=True)
trial = a0 + a1 / z
powers = sp.expand(trial.diff(z) - (1 - trial**2 + trial / z))
(leading,) = sp.solve(
    [powers.coeff(z, 0), powers.coeff(z, -1)], [a0, a1], dict=True
)
assert leading == {a0: 1, a1: sp.Rational(1, 2)}

typed_large = N * sp.sqrt(C)
assert slope.subs(rho.subs(z, 2 * N * sp.sqrt(C)), leading[a0]) == typed_large

# %% [markdown]
# For a **small argument**, $P_\text{fix} \approx x_0(1 + N^2C/2)$. Plain selection gives
# $x_0(1 + NS/2)$, so the matching coefficient is $S_\mu = NC$. It depends on $N$, which is why the
# supplement says that no true selection coefficient exists here.

# %%
small = sp.series(sp.expand(slope.subs(C, (z / (2 * N)) ** 2)), z, 0, 4).removeO()
small = small.subs(z, 2 * N * sp.sqrt(C))
typed_small = 1 + N**2 * C / 2
assert sp.expand(small - typed_small) == 0

S = sp.Symbol("S")
kimura = sp.series(N * S / (1 - sp.exp(-N * S)), S, 0, 2).removeO()
typed_selection = N * C
assert sp.solve(kimura - small, S) == [typed_selection]

# %% [markdown]
# ## The weak mutator
#
# If $NB$ and $N^2C$ are both small, write $G = 1 - x + \eta$ and keep the first order. Two
# integrations give
#
# $$
# G \approx 1 - x - \frac{CN - B}{2}\,N x(1-x) .
# $$ (eq-weak)

# %%
eps, k0, k1 = sp.symbols("epsilon k0 k1")
eta = sp.Function("eta")(x)
first_order = (
    equation(1 - x + eps * eta)
    .subs({B: eps * B, C: eps * C})
    .diff(eps)
    .subs(eps, 0)
)
(curvature,) = sp.solve(first_order, eta.diff(x, 2))
general = sp.integrate(curvature, x, x) + k0 + k1 * x
weak = (
    1
    - x
    + general.subs(sp.solve([general.subs(x, 0), general.subs(x, 1)], [k0, k1]))
)

typed_weak = 1 - x - (C * N - B) / 2 * N * x * (1 - x)
assert sp.expand(weak - typed_weak) == 0

faint = mf.Model(N=1000, s=1 / 120, alpha=0.4, mu_plus=1e-5)
assert_matches(1 - weak, faint, 0.01, "weak", rel=1e-10)
assert_matches(1 - weak, faint, 0.01, "diffusion", rel=1e-3)

# %% [markdown]
# (slip-weak)=
# Written out for rare mutators, this is
#
# $$
# P_\text{fix} \approx x_0 \Big[1 + \frac{\mu_+ N}{2}\big(\alpha_e[(N-1)s + 1] - 1\big)\Big] .
# $$ (eq-weak-rare)
#
# The supplement's last form lacks the factor ½, and has $Ns$ where $(N - 1)s$ belongs.

# %%
gain = sp.expand(-weak.diff(x).subs(x, 0).subs(definitions))
typed_gain = 1 + mu * N / 2 * (alpha_e * ((N - 1) * s + 1) - 1)
printed_gain = 1 + mu * N * (alpha_e * (N * s + 1) - 1)
assert sp.expand(gain - typed_gain) == 0
assert sp.expand((printed_gain - 1) - 2 * (gain - 1)) == mu * N * alpha_e * s

# %% [markdown]
# ## The threshold
#
# Mutators gain nothing when the load that they carry equals the sweeps that they start. At that size
# the neutral answer $G = 1 - x$ solves {eq}`eq-backward-simple` exactly, not just to first order. So
# mutators are favoured when
#
# $$
# N > \frac BC = \frac{1 - \alpha_e(1-s)}{\alpha_e s} .
# $$ (eq-threshold)

# %%
(threshold,) = sp.solve(sp.cancel(equation(1 - x)).subs(definitions), N)
typed_threshold = (1 - alpha_e * (1 - s)) / (alpha_e * s)
assert sp.cancel(threshold - typed_threshold) == 0

size = threshold.subs({alpha_e: sp.Rational(2, 5), s: sp.Rational(1, 120)})
assert np.isclose(mf.threshold_size(faint), float(size))
assert_matches(
    x, replace(faint, N=int(size), mu_plus=0.1), 0.01, "diffusion", rel=1e-8
)
print(f"for α = 0.4 and s = 1/120, mutators are favoured above N = {size}")

# %% [markdown]
# ## A closed form at every rate
#
# *This is not in the supplement.* With $y = 1 - x$, put $G = y\,M(-NBy)$. Then $M(z)$ must solve
# Kummer's equation $zM'' + (2 - z)M' - aM = 0$ with $a = 1 - NC/B$, so that
#
# $$
# G = \frac{y\,M(1 - NC/B,\ 2,\ -NBy)}{M(1 - NC/B,\ 2,\ -NB)} .
# $$ (eq-kummer)

# %%
M = sp.Function("M")
transformed = (
    equation((1 - x) * M(-N * B * (1 - x))).subs(x, 1 + z / (N * B)).doit()
)
typed_a = 1 - N * C / B
typed_kummer_equation = (
    z * M(z).diff(z, 2) + (2 - z) * M(z).diff(z) - typed_a * M(z)
)
assert sp.expand(transformed / (-N * B) - typed_kummer_equation) == 0

typed_kummer = (
    (1 - x)
    * sp.hyper([typed_a], [2], -N * B * (1 - x))
    / sp.hyper([typed_a], [2], -N * B)
)
for rate in (1e-6, 1e-3, 0.1):
    assert_matches(
        1 - typed_kummer, replace(faint, mu_plus=rate), 0.01, "diffusion", rel=1e-8
    )

# %% [markdown]
# ## Where each limit holds
#
# We now draw the limits, with the strong one that [the next chapter](ch-forward) derives, against the
# full solution. The package warns when a limit is used outside its range. Here we go outside on
# purpose, and check that every answer *without* a warning is within 5%.


# %%
def solve(size: int, rate: float, method: str) -> tuple[float, bool]:
    """P_fix of one mutator over the neutral 1/N, and whether it came without a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        p = mf.fixation_probability(
            replace(faint, N=size, mu_plus=rate), method=method
        )
    return p * size, not caught


limits = ["weak", "bessel", "strong"]
sizes, rates = np.geomspace(10, 1e7, 49).round(), np.geomspace(1e-12, 0.1, 56)
results = {
    method: np.array(
        [[solve(size, rate, method) for rate in rates] for size in sizes]
    )
    for method in ["diffusion", *limits]
}
errors = {
    m: abs(results[m][..., 0] / results["diffusion"][..., 0] - 1) for m in limits
}
for method in limits:
    assert errors[method][results[method][..., 1] == 1].max() < 0.05

# %% mystnb={"figure": {"caption": "Each limit follows the full solution over part of six decades. The weak limit fails first. The Bessel form lasts until the load matters, and the strong limit takes over once mutators are well above neutral. N = 5000, s = 1/120, α = 0.4, one mutator.", "name": "fig-limits"}, "image": {"alt": "Fixation probability relative to neutral against mutation rate on logarithmic axes. The full solution rises from one and levels off. Three dashed limits each overlap a part of it."}} tags=["hide-input"]
decades = np.geomspace(1e-7, 0.1, 80)
_, ax = plt.subplots()
full = [solve(5000, rate, "diffusion")[0] for rate in decades]
ax.loglog(decades, full, "-", color="0.75", linewidth=6, label="full solution")
for method, colour, dashes in zip(
    limits, plotting.COLOURS, [":", "--", "-."], strict=False
):
    values = [solve(5000, rate, method)[0] for rate in decades]
    ax.loglog(decades, values, dashes, color=colour, label=method)
ax.set(
    xlabel=r"mutations per birth $\mu_+$",
    ylabel=r"$P_\mathrm{fix}/x_0$",
    ylim=(0.4, 80),
)
ax.legend()
plt.show()

# %% mystnb={"figure": {"caption": "Where each limit is within 5% of the full solution (shaded), and where the package gives it without a warning (hatched). s = 1/120, α = 0.4, one mutator. The narrow tongue of the weak limit is the threshold size, where it is exact at any rate.", "name": "fig-limit-map"}, "image": {"alt": "Three maps of population size against mutation rate. The weak limit holds in the lower left, the Bessel form on the left, and the strong limit in the upper right."}} tags=["hide-input"]
_, axes = plt.subplots(1, 3, sharey=True, figsize=(6.6, 3))
for ax, method, colour in zip(axes, limits, plotting.COLOURS, strict=False):
    ax.contourf(rates, sizes, errors[method], [0, 0.05], colors=[colour], alpha=0.4)
    ax.contourf(
        rates,
        sizes,
        results[method][..., 1],
        [0.5, 1.5],
        colors="none",
        hatches=["//"],
    )
    ax.set(
        xscale="log",
        yscale="log",
        title=method,
        xlabel=r"mutations per birth $\mu_+$",
    )
axes[0].set_ylabel("population size $N$")
plt.show()

# %% [markdown]
# ## Exercise
#
# Extend {eq}`eq-weak` to a wild type that mutates too.
#
# ```{admonition} Solution
# :class: dropdown
# At $G = 1 - x$, the wild type's terms in {eq}`eq-backward` are the mutator's with the opposite sign.
# So {eq}`eq-weak` holds with $B = B_+ - B_-$ and $C = C_+ - C_-$, and the threshold does not move.
# `method="weak"` computes this form.
# ```
