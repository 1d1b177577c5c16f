# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-perturbation)=
# # 4. Perturbation in the wild type's mutation rate
#
# How much do the wild type's own sweeps cost a mutator? To first order they lower $P_\text{fix}$ by
# $N^2C_-x_0$ times a logarithm that lies between 0 and $\ln 2$. That is the right slope, but it is of
# use only while $N\mu_-$ is below about one. We follow §4 step by step.
#
# ## The equation for the correction
#
# Write $G = G_0 + G_1$, where $G_0 = e^{-NS_\mu x}$ is the solution {eq}`eq-strong` for $\mu_- = 0$.
# The mutator is strongly favoured, so $G/(1-x)$ may be replaced by $G$. As before, $B$ and $C$ are the
# mutator's, $R = \sqrt{B^2 + 4C}$ and $S_\mu = (R - B)/2$.

# %%
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import mutfix as mf
from mutfix import plotting
from mutfix.table import Table

plotting.use_style()
x, N, B, S, B_m, C_m, s, alpha_e, mu = sp.symbols(
    "x N B S B_- C_- s alpha_e mu_+", positive=True
)
R, C = B + 2 * S, S * (B + S)  # in terms of B and S, no square root is needed
assert sp.expand(R**2 - (B**2 + 4 * C)) == 0


def operator(g: sp.Expr) -> sp.Expr:
    return g.diff(x, 2) - N * B * g.diff(x) - N**2 * C * g


eps, G1 = sp.Symbol("epsilon"), sp.Function("G_1")(x)
G0 = sp.exp(-N * S * x)
G = G0 + eps * G1
backward = operator(G) + eps * (N * B_m * G.diff(x) + N**2 * C_m * (1 - G) / x)
assert sp.expand(backward.subs(eps, 0)) == 0
source = sp.expand(operator(G1) - backward.diff(eps).subs(eps, 0))

# %% [markdown]
# (slip-dropped)=
# The supplement keeps the part of this source that comes from sweeps:
#
# $$
# G_1'' - NB\,G_1' - N^2C\,G_1 = m(x) = -N^2C_-\,\frac{1 - e^{N(B - R)x/2}}{x} .
# $$ (eq-correction)
#
# It names the dropped term as $B_-G_1$, which would be of second order. The term that is really
# dropped is of first order, $NB_-G_0'$. We come back to its size below.

# %%
typed_m = -(N**2) * C_m * (1 - sp.exp(N * (B - R) * x / 2)) / x
typed_dropped = N * B_m * G0.diff(x)
printed_dropped = B_m * G1
dropped = sp.expand(typed_m - source)
assert sp.expand(dropped - typed_dropped) == 0
assert not dropped.has(G1) and printed_dropped / G1 == B_m

# %% [markdown]
# ## The Green's function
#
# We need two solutions of the homogeneous equation, one that vanishes at each end:
#
# $$
# g_< = e^{NBx/2}\sinh\frac{NRx}{2}, \qquad g_> = e^{NBx/2}\sinh\frac{NR(1-x)}{2} .
# $$ (eq-homogeneous)


# %%
def vanishes(expression: sp.Expr) -> bool:
    return sp.expand(expression.rewrite(sp.exp)) == 0


typed_left = sp.exp(B * N * x / 2) * sp.sinh(N * R * x / 2)
typed_right = sp.exp(B * N * x / 2) * sp.sinh(N * R * (1 - x) / 2)
assert vanishes(operator(typed_left)) and typed_left.subs(x, 0) == 0
assert vanishes(operator(typed_right)) and typed_right.subs(x, 1) == 0

# %% [markdown]
# (slip-wronskian)=
# Their Wronskian is
#
# $$
# \mathrm{Wr} = g_>'g_< - g_>g_<' = -e^{NBx}\,\frac{NR}{2}\sinh\frac{NR}{2} .
# $$ (eq-wronskian)
#
# The supplement has an extra factor ½, which it does not carry further. In its next sentence, $f_>$
# stands for $g_>$.

# %%
wronskian = typed_right.diff(x) * typed_left - typed_right * typed_left.diff(x)
typed_wronskian = -sp.exp(B * N * x) * N * R / 2 * sp.sinh(N * R / 2)
printed_wronskian = -sp.exp(B * N * x) / 2 * N * R / 2 * sp.sinh(N * R / 2)
assert vanishes(wronskian - typed_wronskian)
assert not vanishes(wronskian - printed_wronskian) and vanishes(
    wronskian - 2 * printed_wronskian
)

# %% [markdown]
# The solution that vanishes at both ends is
#
# $$
# G_1(x) = g_>(x)\int_0^x \frac{m\,g_<}{\mathrm{Wr}}\,du + g_<(x)\int_x^1 \frac{m\,g_>}{\mathrm{Wr}}\,du .
# $$ (eq-green)
#
# We confirm it for any source $m$. All that we need to know of the two integrals is their derivatives.

# %%
m, below, above = (sp.Function(name)(x) for name in ("m", "below", "above"))
integrands = {
    below.diff(x): m * typed_left / typed_wronskian,
    above.diff(x): -m * typed_right / typed_wronskian,
}
typed_green = typed_right * below + typed_left * above
first = typed_green.diff(x).subs(integrands)
second = first.diff(x).subs(integrands)
excess, _ = sp.fraction(
    sp.together(second - N * B * first - N**2 * C * typed_green - m)
)
assert vanishes(excess)

# %% [markdown]
# ## The logarithmic integral
#
# For rare mutators the correction to $P_\text{fix}$ is $F_1 = -x_0G_1'(0)$. By {eq}`eq-green` that is
# $x_0$ times the integral of $m$ against a kernel. Up to terms of order $e^{-NR(1-x)}$, the kernel is
# the exponential $e^{-N(B+R)x/2}$, so the integral can run to infinity.

# %%
kernel = -typed_right * typed_left.diff(x).subs(x, 0) / typed_wronskian
typed_kernel = sp.exp(-N * (B + R) * x / 2)
finite_size = (1 - sp.exp(-N * R * (1 - x))) / (1 - sp.exp(-N * R))
assert (
    sp.cancel(sp.expand((kernel - typed_kernel * finite_size).rewrite(sp.exp))) == 0
)

# %% [markdown]
# The integrand now has the form $(e^{-ax} - e^{-bx})/x$. That is the integral of $e^{-cx}$ over $c$
# from $a$ to $b$, and doing the integral over $x$ first gives $\ln(b/a)$. So
#
# $$
# F_1 = -N^2C_-x_0\,\ln\frac{2\sqrt{1 + 4C/B^2}}{1 + \sqrt{1 + 4C/B^2}} .
# $$ (eq-F1)

# %%
a, b, c = sp.symbols("a b c", positive=True)
integrand = sp.integrate(sp.exp(-c * x), (c, a, b))
integral = sp.integrate(sp.integrate(sp.exp(-c * x), (x, 0, sp.oo)), (c, a, b))
ends = {a: N * (B + R) / 2, b: N * R}
assert vanishes(typed_m * typed_kernel + N**2 * C_m * integrand.subs(ends))

argument = sp.cancel(sp.exp(integral).subs(ends))
slope = -(N**2) * C_m * sp.log(argument)  # F1/x0
typed_root = sp.sqrt(sp.factor(1 + 4 * C / B**2))
typed_slope = -(N**2) * C_m * sp.log(sp.factor(2 * typed_root / (1 + typed_root)))
assert sp.expand(sp.expand_log(slope - typed_slope)) == 0

assert sp.limit(sp.log(argument), S, 0) == 0  # the load dominates
assert sp.limit(sp.log(argument), B, 0) == sp.log(2)  # no load

# %% [markdown]
# (slip-logarithm)=
# With $B \approx \mu_+(1 - \alpha_e)$, both roots hold $4C/B^2 \approx 4\alpha_es/[\mu_+(1-\alpha_e)^2]$.
# The supplement prints $(1 - \alpha_e)$ in one and $(1 + \alpha_e)$ in the other. To decide between
# the two forms we measure the slope of the full solution in $\mu_-$.

# %%
typed_ratio = 4 * alpha_e * s / (mu * (1 - alpha_e) ** 2)
assert (
    sp.cancel(4 * (mu * alpha_e * s) / (mu * (1 - alpha_e)) ** 2 - typed_ratio) == 0
)
printed_log = sp.log(
    2
    * sp.sqrt(1 + 4 * alpha_e * s / (mu * (1 - alpha_e)))
    / (1 + sp.sqrt(1 + 4 * alpha_e * s / (mu * (1 + alpha_e))))
)


def numbers(model: mf.Model) -> dict[sp.Symbol, float]:
    k = mf.coefficients(model)
    values = {
        N: model.N,
        B: k.B_plus,
        S: k.strong_selection,
        B_m: k.B_minus,
        C_m: k.C_minus,
    }
    return values | {s: model.s, alpha_e: model.alpha_e, mu: model.mu_plus}


rows = []
for rate in (1e-5, 1e-3, 0.1):
    model = mf.Model(N=1e7, s=1 / 120, alpha=0.4, mu_plus=rate, mu_minus=1e-12)
    values, unit = numbers(model), -model.N * mf.coefficients(model).C_minus
    change = mf.fixation_probability(model) - mf.fixation_probability(
        replace(model, mu_minus=0)
    )
    derived, printed = (
        float(slope.subs(values)) / model.N,
        float(printed_log.subs(values)),
    )
    assert abs(change / derived - 1) < 0.005
    rows.append([rate, change / unit, derived / unit, printed])

    first_order = -np.expm1(-values[S]) + derived
    assert np.isclose(
        mf.fixation_probability(model, method="perturbative"),
        first_order,
        rtol=1e-10,
    )

assert max(abs(printed / measured - 1) for _, measured, _, printed in rows) > 0.5
ceiling = sp.limit(printed_log, mu, 0)
assert sp.simplify(sp.exp(2 * ceiling) - 4 * (1 + alpha_e) / (1 - alpha_e)) == 0
Table(["μ+", "logarithm, from the full solution", "as derived", "as printed"], rows)

# %% [markdown]
# The derived form is right. The printed one even exceeds the bound $\ln 2$ that the supplement states.
#
# The dropped term passes through the same kernel. It raises $P_\text{fix}$ by $NB_-x_0S_\mu/R$, because
# the wild type now carries a load too. Against $F_1$ it is of order $(B/C)/N$, so it is negligible far
# above the threshold {eq}`eq-threshold`.

# %%
load_effect = sp.integrate(
    sp.powsimp(sp.expand(-dropped * typed_kernel)), (x, 0, sp.oo)
)
typed_load_effect = N * B_m * S / R
assert sp.cancel(load_effect - typed_load_effect) == 0

# %% [markdown]
# ## Where it breaks down
#
# (slip-bound)=
# The expansion fails when $F_1$ rivals $F_0 \approx Nx_0S_\mu$. The supplement bounds $S_\mu$ by
# $\alpha_es$. In fact $S_\mu$ rises with $\mu_+$ towards $C/B$, which under A2 is larger. The printed
# bound holds under [A2*](ch-a2), or roughly for $\alpha_e \ll 1$.

# %%
load = sp.Symbol("ell", positive=True)
selection = (sp.sqrt((mu * load) ** 2 + 4 * mu * alpha_e * s) - mu * load) / 2
ceiling = sp.limit(selection, mu, sp.oo)
typed_ceiling = alpha_e * s / (1 - alpha_e * (1 - s))
printed_ceiling = alpha_e * s
assert sp.cancel(ceiling.subs(load, 1 - alpha_e * (1 - s)) - typed_ceiling) == 0
assert ceiling.subs(load, 1) == printed_ceiling
assert mf.coefficients(model).strong_selection > 1.5 * printed_ceiling.subs(values)

# %% [markdown]
# The conclusion stands. $F_1/F_0$ is $N\mu_-$ times a factor of order one, so the correction is as
# large as the answer near $N\mu_- = 1$:

# %%
base = mf.Model(N=1e5, s=1 / 120, alpha=0.4, mu_plus=1e-3)
supply = np.geomspace(0.01, 30, 60)
models = [replace(base, mu_minus=value / base.N) for value in supply]
full = np.array([mf.fixation_probability(each) for each in models])
with warnings.catch_warnings(action="ignore", category=mf.ValidityWarning):
    linear = np.array(
        [mf.fixation_probability(each, method="perturbative") for each in models]
    )

assert np.allclose(linear[supply < 0.1], full[supply < 0.1], rtol=0.02)
zero = supply[linear == 0].min()
assert 0.5 < zero < 2
print(f"the first-order answer reaches zero near N μ− = {zero:.1f}")

# %% mystnb={"figure": {"caption": "The first-order correction has the right slope, and falls to zero near Nμ₋ = 1, where the full solution has only about halved. N = 100,000, s = 1/120, α = 0.4, μ₊ = 0.001, one mutator.", "name": "fig-breakdown"}, "image": {"alt": "Fixation probability against the wild type's mutation supply. The full solution declines gently. The first-order curve follows it at first and then plunges to zero."}} tags=["hide-input"]
_, ax = plt.subplots()
ax.semilogx(supply, full * base.N, label="full solution")
ax.semilogx(supply, linear * base.N, label="first order")
ax.axvline(1, color=plotting.GREY, linestyle=":")
ax.set(
    xlabel=r"wild-type mutations per generation $N\mu_-$",
    ylabel=r"$P_\mathrm{fix}/x_0$",
)
ax.legend()
plt.show()

# %% [markdown]
# ## Exercise
#
# What does {eq}`eq-backward` give in the opposite limit, where the wild type sweeps very often?
#
# ```{admonition} Solution
# :class: dropdown
# The two sweep terms dominate, and they balance at $P_\text{fix} = xC_+/[xC_+ + (1-x)C_-]$. The first
# sweep decides, and a rare mutator beats the neutral chance by its strength $\mu_+/\mu_-$.
# [Chapter 13](ch-adapting) shows that real mutators do much better than this.
# ```
