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
# The wild type mutates too, at a rate $\mu_-$. How much do its sweeps cost a mutator? In the
# [single-locus approximation](ch-diffusion), ISLA, a rare mutator needs its own sweep to come
# first. To first order in $\mu_-$, it loses a share of its chance equal to the number of wild-type
# sweeps that are expected while it waits. Section 4 of the supplement computes this correction, and
# finds that it typically fails once $N\mu_-$, the wild type's number of mutations per generation,
# is about one. We confirm the correction, apart from a slip in its last form. The point of failure
# turns out to depend strongly on the mutator's own rate $\mu_+$.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The two tables keep their own $N$ and
# $\mu_+$. The algebra holds for any numbers. The text and the captions keep the book's numbers, and
# a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
size = 100_000  # population size N; try 20,000 to 10,000,000
one_over_s = 120  # a mutation's effect s is one over this; try 20 to 500
alpha = 0.4  # share of the mutations that are beneficial; try 0.05 to 0.8
rate = 0.001  # the mutator's mutation rate μ+; try 0.0001 to 0.05

# %% tags=["hide-cell"]
# Set-up.
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.integrate import quad

import mutfix as mf
from mutfix import plotting, symbolic
from mutfix.checks import claim
from mutfix.symbolic import (
    DEFINITIONS,
    B,
    B_minus,
    B_plus,
    C,
    C_minus,
    C_plus,
    N,
    R,
    S,
    Stacked,
    alpha_e,
    labelled,
    mu_minus,
    mu_plus,
    s,
    x,
)
from mutfix.table import Table

plotting.use_style()
x0, t, a, b, c, eps, rho = sp.symbols("x_0 t a b c epsilon rho", positive=True)
k1, k2, c_left, c_right = sp.symbols("k1 k2 c_< c_>")
G, G1 = sp.Function("G")(x), sp.Function("G_1")(x)

# %% [markdown]
# ## A race between two sweeps
#
# *This section is not in the supplement.* As in [chapter 3](ch-forward), the mutator has the load
# $B$, starts sweeps at the rate $C$, and is strongly favoured. We again write
# $R = \sqrt{B^2 + 4C}$, so that one mutator wins with chance $S_\mu = (R - B)/2$ if the wild type
# does not mutate.
#
# That win takes time. The chance $w(t)$ that the mutator's lineage has swept by time $t$ starts at
# zero. It grows by the gains and losses of chapter 3, $dw/dt = C - Bw - w^2$, until they balance at
# $S_\mu$. Meanwhile the wild type, which is nearly the whole population, starts sweeps at the rate
# $NC_-$. It has started none by time $t$ with probability $e^{-NC_-t}$. The figure's code takes a
# closed form for $w(t)$, which it verifies and does not derive.

# %% mystnb={"figure": {"caption": "When a mutator's lineage starts its sweep. The upper curve is dw/dt, for a wild type that does not mutate. The lower one is multiplied by the chance that the wild type has not swept first, for Nμ₋ = 0.3. N = 100,000, s = 1/120, α = 0.4, μ₊ = 0.001, one mutator.", "name": "fig-stolen-wins"}, "image": {"alt": "Two curves fall from the same height to zero over about 1500 generations. The area under the lower one is the wins that are kept. The band between them, the wins lost to the wild type, is a growing share at later times."}} tags=["hide-input"]
in_S = {R: B + 2 * S, C: S * (B + S)}  # so that neither needs a square root


def vanishes(expression: sp.Expr) -> bool:
    return sp.expand(expression.subs(in_S).rewrite(sp.exp)) == 0


base = mf.Model(size, 1 / one_over_s, alpha, mu_plus=rate)
typed_wait = S * (1 - sp.exp(-R * t)) / (1 + S / (B + S) * sp.exp(-R * t))
racing = replace(base, mu_minus=0.3 / base.N)
values = symbolic.values(racing)
wins = sp.lambdify(t, typed_wait.diff(t).subs(values))
kept = sp.lambdify(t, (typed_wait.diff(t) * sp.exp(-N * C_minus * t)).subs(values))
decided = 75 / values[R]  # a time by which every contest is over

_, ax = plt.subplots(figsize=(6.6, 3.3))
times = np.linspace(0, 6 / values[R], 200)
upper, lower = 1e6 * wins(times), 1e6 * kept(times)
ax.fill_between(times, lower, color=plotting.RED, alpha=0.35, label="wins kept")
ax.fill_between(
    times,
    lower,
    upper,
    facecolor="white",
    edgecolor=plotting.BLUE,
    hatch="///",
    label="wins lost to a sweep of the wild type",
)
ax.set(xlabel="time $t$ (generations)", xlim=(0, times[-1]), ylim=0)
ax.set_ylabel("sweeps per generation,\nper million mutators at the start")
ax.legend()
plt.show()

assert vanishes(R**2 - (B**2 + 4 * C)), "R and C are written correctly in B and S"
residual = typed_wait.diff(t) - (C - B * typed_wait - typed_wait**2)
residual = residual.subs(sp.exp(-R * t), a).subs(in_S)
assert sp.cancel(residual) == 0 and typed_wait.subs(t, 0) == 0, (
    "w(t) starts at zero, and grows by its gains and losses"
)
with claim("The area that is left agrees with the full backward equation to 1%"):
    area, _ = quad(kept, 0, decided)
    gap = area / mf.fixation_probability(racing, method="diffusion") - 1
    assert abs(gap) < 0.01, f"it is {gap:.1%} off"

# %% [markdown]
# The whole area is $S_\mu$, and the hatched part is what the wild type takes away. Early wins are
# safe, and late ones are mostly lost. The area that is left agrees with the full backward equation
# to 1%.
#
# While wild-type sweeps are rare, a win at time $t$ is lost with probability $NC_-t$. So if winners
# wait for a mean time $\bar t\,$, the chance $F_0 \approx Nx_0S_\mu$ of mutators at a low frequency
# $x_0$ changes by $F_1 = -NC_-\bar t\,F_0$. The supplement finds $F_1$ by another route, which we
# follow next, and that will give us $\bar t\,$.
#
# ## The equation for the correction
#
# We return to the backward equation {eq}`eq-backward` for the probability of loss $G$. The contest
# is decided while mutators are rare, so we replace $1 - x$ by 1. Without the wild type's mutations
# the solution is then $G_0 = e^{-NS_\mu x}$, by {eq}`eq-limit`. With them we write $G = G_0 + G_1$.
# The correction $G_1$ and the wild type's coefficients $B_-$ and $C_-$ are all small, so we mark
# them with a factor `eps` and keep the first order. The terms in $G_1$ go on the left side, and the
# rest, on the right, is the **source** of the correction. It has two parts: $m$ from the
# wild type's sweeps $C_-$, and another from its load $B_-$.
#
# (sympy-s20)=

# %%
rare = N * symbolic.backward(G).xreplace({1 - x: 1, B_plus: B, C_plus: C})
G0 = sp.exp(-N * S * x)
small = {G: G0 + eps * G1, B_minus: eps * B_minus, C_minus: eps * C_minus}
marked = rare.subs(small).doit()
rest, left_side = sp.expand(marked).coeff(eps, 1).as_independent(G1)
m, from_load = sp.factor_terms(-rest.subs(B_minus, 0)), -rest.subs(C_minus, 0)
Stacked({r"\text{left side}": left_side, "m": m, r"\text{load's part}": from_load})

# %% [markdown]
# The supplement keeps only $m$. It writes $B_+$ and $C_+$ for our $B$ and $C$, and $x_0$ for $x$:
#
# $$
# \begin{aligned}
# &G_1''(x_0) - NB_+G_1'(x_0) - N^2C_+G_1(x_0) \\
# &= -N^2C_-\,\frac{1 - e^{N\left(B_+ - \sqrt{B_+^2 + 4C_+}\right)x_0/2}}{x_0} .
# \end{aligned}
# $$ (eq-correction)
#
# (slip-dropped)=
# It names the dropped term as $B_-G_1$, which is a product of two small quantities. The largest
# term that is really dropped is the load's, $NB_-G_0'$, of first order ([errata](erratum-dropped)).
# We come back to its size below.


# %% tags=["hide-cell"]
# G0 solves the equation at order zero, and m leaves out one term of first order.
def operator(g: sp.Expr) -> sp.Expr:
    return left_side.subs(G1, g).doit()


typed_left_side = G1.diff(x, 2) - N * B * G1.diff(x) - N**2 * C * G1
assert vanishes(left_side - typed_left_side), "the left side is the one displayed"
assert vanishes(marked.subs(eps, 0)) and vanishes(operator(G0)), (
    "G0 solves the equation at order zero"
)

typed_m = -(N**2) * C_minus * (1 - sp.exp(N * (B - R) * x / 2)) / x
typed_dropped = N * B_minus * G0.diff(x)
printed_dropped = B_minus * G1
dropped = -from_load
assert vanishes(m - typed_m), "m is the one displayed"
assert vanishes(m + from_load + rest), "the source has only these two parts"
assert vanishes(dropped - typed_dropped), "m leaves out one term of first order"

# The printed term is not that one. Its nearest relative is of second order.
assert not vanishes(dropped - printed_dropped), "the printed term is not that one"
second_order = sp.expand(marked).coeff(eps, 2)
assert vanishes(second_order.subs(C_minus, 0) - N * printed_dropped.diff(x)), (
    "its nearest relative is of second order"
)

# %% [markdown]
# ## The Green's function
#
# Equation {eq}`eq-correction` is linear, so we can find the response to a source at a single point,
# which is called the Green's function, and add up the responses. On either side of that point there
# is no source, so we first solve the equation without one:

# %%
general = sp.dsolve(left_side.subs(C, (R**2 - B**2) / 4), G1).rhs
general = general.subs({"C1": k1, "C2": k2})
Stacked({G1: [general]})

# %% [markdown]
# The correction must vanish at $x = 0$ and $x = 1$, where the outcome is certain. So we need a
# solution $g_<$ that vanishes at 0, which ties the free constant $k_1$ to $k_2$, and a solution
# $g_>$ that vanishes at 1. The coefficients of the equation are constant, so shifting the first
# gives the second. Any multiple of each will do, and we take the supplement's.

# %%
(tied,) = sp.solve(general.subs(x, 0), k1)
envelope = sp.exp(N * B * x / 2)
g_left = envelope * sp.simplify(general.subs(k1, tied) / (2 * k2 * envelope))
g_right = sp.simplify(-g_left.subs(x, x - 1) * envelope.subs(x, 1))
Stacked({"g_<": g_left, "g_>": g_right})

# %% [markdown]
# The response to a unit source at $x$ is then $c_<g_<$ below that point, and $c_>g_>$ above it.
# Think of a string that is held at both ends and plucked at $x$. The two pieces must meet, and they
# make a kink: for $G_1''$ to hold a unit spike, the slope must jump by 1. These two conditions fix
# both constants, whatever the two functions are:

# %%
left, right = sp.Function("g_<")(x), sp.Function("g_>")(x)
step = c_right * right - c_left * left
constants = sp.solve([step, step.diff(x) - 1], [c_left, c_right])
wronskian = right / constants[c_left]
short = {name: sp.cancel(value * wronskian) for name, value in constants.items()}
by_Wr = {name: value / sp.Symbol(r"\mathrm{Wr}") for name, value in short.items()}
Stacked(by_Wr | {r"\mathrm{Wr}": [sp.expand(wronskian)]})

# %% [markdown]
# Their common denominator $\mathrm{Wr}$ is called the Wronskian. For our two solutions,

# %%
Wr = sp.simplify(wronskian.subs({left: g_left, right: g_right}).doit())
labelled(r"\mathrm{Wr}", Wr)

# %% [markdown]
# (slip-wronskian)=
# The supplement's Wronskian is half of this, but it does not carry the extra ½ further. In its next
# sentence, $f_>$ stands for $g_>$ ([errata](erratum-wronskian)).
#
# Adding up the responses at $x_0$ to the sources at all points $x$, below and above it, gives
#
# $$
# \begin{aligned}
# G_1(x_0) &= g_>(x_0)\int_0^{x_0} \frac{m\,g_<}{\mathrm{Wr}}\,dx \\
# &\quad {} + g_<(x_0)\int_{x_0}^1 \frac{m\,g_>}{\mathrm{Wr}}\,dx .
# \end{aligned}
# $$ (eq-green)
#
# We write this sum down by hand, and the check verifies that it solves the equation for any source.

# %% tags=["hide-cell"]
# The two solutions and their Wronskian, against the supplement's.
typed_left = sp.exp(B * N * x / 2) * sp.sinh(N * R * x / 2)
typed_right = sp.exp(B * N * x / 2) * sp.sinh(N * R * (1 - x) / 2)
assert vanishes(operator(typed_left)) and typed_left.subs(x, 0) == 0, (
    "the left solution has no source, and vanishes at 0"
)
assert vanishes(operator(typed_right)) and typed_right.subs(x, 1) == 0, (
    "the right solution has no source, and vanishes at 1"
)

assert vanishes(g_left - typed_left) and vanishes(g_right - typed_right), (
    "the two solutions are the supplement's"
)

typed_denominator = right.diff(x) * left - right * left.diff(x)
assert sp.cancel(constants[c_left] - right / typed_denominator) == 0, (
    "below the source, the constant is g>/Wr"
)
assert sp.cancel(constants[c_right] - left / typed_denominator) == 0, (
    "above the source, the constant is g</Wr"
)
typed_wronskian = -sp.exp(B * N * x) * N * R / 2 * sp.sinh(N * R / 2)
printed_wronskian = -sp.exp(B * N * x) / 2 * N * R / 2 * sp.sinh(N * R / 2)
assert vanishes(Wr - typed_wronskian), "the Wronskian has no further ½"
assert not vanishes(Wr - printed_wronskian), "it is not the printed one"
assert vanishes(Wr - 2 * printed_wronskian), "it is twice the printed one"

# The sum solves the equation for any source. Of the two integrals, we need only
# their derivatives.
source, below, above = (sp.Function(name)(x) for name in ("m", "below", "above"))
integrands = {
    below.diff(x): source * typed_left / typed_wronskian,
    above.diff(x): -source * typed_right / typed_wronskian,
}
typed_green = typed_right * below + typed_left * above
first = typed_green.diff(x).subs(integrands)
second = first.diff(x).subs(integrands)
applied = left_side.xreplace(
    {G1.diff(x, 2): second, G1.diff(x): first, G1: typed_green}
)
excess, _ = sp.fraction(sp.together(applied - source))
assert vanishes(excess), "the sum solves the equation for any source"

# %% [markdown]
# ## The logarithm
#
# Rare mutators start near $x = 0$, so the correction to their chance is $F_1 = -x_0G_1'(0)$. Only
# the second term of {eq}`eq-green` has a slope there. That makes $F_1$ equal to $x_0$ times the
# integral of $m$ against a weight $K$, which says how much a source at each frequency matters to a
# rare mutator:

# %%
kernel = -g_right * g_left.diff(x).subs(x, 0) / Wr
Stacked({"K": sp.powsimp(kernel)})

# %% [markdown]
# For a strongly favoured mutator $NR$ is large. Except close to $x = 1$, each hyperbolic sine is
# then just its growing exponential:

# %%
y = sp.Symbol("y", positive=True)  # 1 − x, so that sympy knows its sign
growing = kernel.subs(x, 1 - y).replace(sp.sinh, lambda z: sp.exp(z) / 2)
weight = sp.exp(sp.factor(sp.log(growing.subs(y, 1 - x)).expand()))
labelled("K", weight)

# %% [markdown]
# The weight dies away quickly, because the walk seldom reaches a high frequency, and so we may let
# the integral run to infinity. The product $mK$ has the form $-N^2C_-(e^{-ax} - e^{-bx})/x$, and we
# read off the two rates:

# %%
product = sp.expand(x * m.subs(S, (R - B) / 2) * weight / (-(N**2) * C_minus))
rates = {term.subs(x, 0): sp.factor(-term.diff(x) / term) for term in product.args}
ends = {a: rates[1], b: rates[-1]}
Stacked(ends)

# %% [markdown]
# The awkward $1/x$ goes away if we write $(e^{-ax} - e^{-bx})/x$ as the integral of $e^{-cx}$ over
# $c$ from $a$ to $b$, and integrate over $x$ first. That gives $\ln(b/a)$, the identity that the
# supplement quotes.

# %%
integral = sp.integrate(sp.integrate(sp.exp(-c * x), (x, 0, sp.oo)), (c, a, b))
logarithm = sp.log(sp.cancel(sp.exp(integral).subs(ends)))
slope = -(N**2) * C_minus * logarithm
Stacked({r"\text{integral}": [integral], "F_1/x_0": slope})

# %% [markdown]
# The logarithm runs from 0, when the load dominates, to $\ln 2$ when there is no load. Comparing
# with the race, we see what it means: it is $S_\mu\bar t\,$, the winners' mean wait in units of
# $1/S_\mu$.

# %% tags=["hide-cell"]
# The weight is an exponential, up to a factor that matters only near x = 1.
typed_kernel = sp.exp(-N * (B + R) * x / 2)
finite_size = (1 - sp.exp(-N * R * (1 - x))) / (1 - sp.exp(-N * R))
assert (
    sp.cancel(sp.expand((kernel - typed_kernel * finite_size).rewrite(sp.exp))) == 0
), "the weight is an exponential, but for a factor that matters near x = 1"

assert vanishes(weight - typed_kernel), "that exponential is the supplement's"

# The integrand has the form that we used, and the result is the one displayed.
integrand = sp.integrate(sp.exp(-c * x), (c, a, b))
assert vanishes(typed_m * typed_kernel + N**2 * C_minus * integrand.subs(ends)), (
    "the integrand has the form that we used"
)
in_terms_of_S = sp.log(sp.cancel(logarithm.args[0].subs(in_S)))
typed_root = sp.sqrt(sp.factor((1 + 4 * C / B**2).subs(in_S)))
typed_slope = (
    -(N**2) * C_minus * sp.log(sp.factor(2 * typed_root / (1 + typed_root)))
)
difference = slope.subs(logarithm, in_terms_of_S) - typed_slope
assert sp.expand(sp.expand_log(difference)) == 0, "F1 holds the root of 1 + 4C/B²"
assert sp.limit(in_terms_of_S, S, 0) == 0, (
    "the logarithm is 0 where the load dominates"
)
assert sp.limit(in_terms_of_S, B, 0) == sp.log(2), (
    "it is ln 2 where there is no load"
)

# The logarithm is S times the winners' mean wait in the race.
with claim("it is the winners' mean wait in units of 1/S"):
    waited, _ = quad(lambda time: time * wins(time), 0, decided)
    assert np.isclose(waited, float(logarithm.subs(values)), rtol=1e-6), waited

# %% [markdown]
# The supplement ends by writing this in terms of the share $\alpha_e$ of beneficial mutations and
# their effect $s$. The logarithm depends only on the ratio $\rho = R/B = \sqrt{1 + 4C/B^2}$. We put
# in $C_\pm = \mu_\pm\alpha_es$ and, for a small $s$, $B \approx \mu_+(1 - \alpha_e)$:
#
# (sympy-s21)=

# %%
by_ratio = sp.log(sp.cancel(sp.exp(logarithm).subs(R, rho * B)))
F1 = x0 * slope.subs(logarithm, by_ratio).subs(DEFINITIONS)
rounded = {B: DEFINITIONS[B].subs(s, 0), C: DEFINITIONS[C]}
ratio = sp.sqrt(1 + 4 * C / B**2).subs(rounded)
Stacked({"F_1": F1, rho: ratio})

# %% [markdown]
# Put together,
#
# $$
# \begin{aligned}
# &F_1(x_0) \approx -\mu_-\alpha_esN^2x_0 \\
# &\quad {} \times \ln\frac{2\sqrt{1 + 4\dfrac{\alpha_es}{\mu_+(1 - \alpha_e)^2}}}
# {1 + \sqrt{1 + 4\dfrac{\alpha_es}{\mu_+(1 - \alpha_e)^2}}} .
# \end{aligned}
# $$ (eq-F1)
#
# (slip-logarithm)=
# In place of the square, the supplement prints $(1 - \alpha_e)$ in the upper root and
# $(1 + \alpha_e)$ in the lower ([errata](erratum-logarithm)). To decide between the two forms we
# measure the logarithm, from the change in the full solution when $\mu_-$ goes from 0 to
# $10^{-12}$. We take one mutator, $N = 10^7$, $s = 1/120$ and $\alpha_e = 0.4$.

# %% tags=["hide-input"]
typed_ratio = sp.sqrt(1 + 4 * alpha_e * s / (mu_plus * (1 - alpha_e) ** 2))
typed_log = sp.log(2 * typed_ratio / (1 + typed_ratio))
typed_F1 = -mu_minus * alpha_e * s * N**2 * x0 * typed_log
assert F1.subs(rho, ratio) == typed_F1, "F1 is the one displayed, with the squares"
printed_log = sp.log(
    2
    * sp.sqrt(1 + 4 * alpha_e * s / (mu_plus * (1 - alpha_e)))
    / (1 + sp.sqrt(1 + 4 * alpha_e * s / (mu_plus * (1 + alpha_e))))
)

rows, with_s = [], []
alone = [replace(base, N=1e7, mu_plus=mu) for mu in (1e-5, 1e-3, 0.1)]
for each in alone:
    model = replace(each, mu_minus=1e-12)
    values, unit = symbolic.values(model), -model.N * mf.coefficients(model).C_minus
    change = mf.fixation_probability(
        model, method="diffusion"
    ) - mf.fixation_probability(each, method="diffusion")
    derived = float(slope.subs(values)) / model.N
    printed = float(printed_log.subs(values))
    corrected = float(typed_log.subs(values))
    rows.append([model.mu_plus, change / unit, corrected, printed])
    with_s.append(derived / unit)

    # The package does not neglect s in the load.
    first_order = -np.expm1(-values[S]) + derived
    assert np.isclose(
        mf.fixation_probability(model, method="perturbative"),
        first_order,
        rtol=1e-10,
    ), "the package's perturbative method is this formula"

_, measured, as_corrected, as_printed = np.transpose(rows)
with claim("The corrected form agrees with the full solution to 1.2%"):
    gap = abs(measured / as_corrected - 1).max()
    assert round(gap, 3) == 0.012, f"it is up to {gap:.1%} off"
with claim("and to 0.5% if we keep s in the load"):
    gap = abs(measured / with_s - 1).max()
    assert gap < 0.005, f"it is up to {gap:.1%} off"
with claim("At the two lower rates the printed one is more than 50% too large"):
    excess = min(as_printed[:2] / measured[:2]) - 1
    assert excess > 0.5, f"one is only {excess:.0%} too large"
with claim("it exceeds the bound ln 2 = 0.693"):
    assert as_printed[:2].min() > np.log(2), as_printed[:2]
ceiling = sp.limit(printed_log, mu_plus, 0)
assert sp.simplify(sp.exp(2 * ceiling) - 4 * (1 + alpha_e) / (1 - alpha_e)) == 0, (
    "at low rates the printed form passes ln 2"
)
Table(["μ+", "measured", "corrected", "printed"], rows)

# %% [markdown]
# The corrected form agrees with the full solution to 1.2%, and to 0.5% if we keep $s$ in the load.
# At the two lower rates the printed one is more than 50% too large, and it exceeds the bound
# $\ln 2 = 0.693$ that the supplement itself states.
#
# We can now weigh the term that was dropped. A wild type that mutates carries a load too, which
# helps the mutator, so this second correction must be positive. It passes through the same weight
# $K$:

# %%
weighted = sp.powsimp(sp.expand(from_load * weight.subs(R, B + 2 * S)))
load_effect = sp.integrate(weighted, (x, 0, sp.oo))
labelled(r"F_\text{load}/x_{0}", sp.factor(load_effect).subs(B + 2 * S, R))

# %% [markdown]
# Since $S_\mu/R$ is no larger than the logarithm, this is at most $(B/C)/N$ times the size of
# $F_1$. That ratio is the threshold size {eq}`eq-threshold` over $N$, so the supplement is right to
# drop the term far above the threshold.

# %% tags=["hide-cell"]
# The dropped term's effect, and its size beside the logarithm.
typed_load_effect = N * B_minus * S / R
assert sp.cancel(load_effect - typed_load_effect.subs(in_S)) == 0, (
    "the dropped term's effect is the one displayed"
)
margin = (in_terms_of_S - S / R.subs(in_S)).subs(B, 1)
assert margin.subs(S, 0) == 0 and sp.factor(margin.diff(S)).is_positive, (
    "S/R is no larger than the logarithm"
)

# The effect is real, and of first order. Only B+ − B− enters the full equation, so
# we can mimic a wild type that has a load but no sweeps by lightening the mutator.
# G1 would then be zero, and the printed term would predict no change.
heavy, relief = alone[1], 1e-6
lowered = heavy.mu_plus - relief
light = replace(heavy, mu_plus=lowered, alpha=alpha * heavy.mu_plus / lowered)
change = mf.fixation_probability(
    light, method="diffusion"
) - mf.fixation_probability(heavy, method="diffusion")
predicted = load_effect.subs(symbolic.values(heavy) | {B_minus: relief}) / heavy.N
with claim("this second correction must be positive"):
    assert abs(change / predicted - 1) < 0.005, [change, float(predicted)]

# %% [markdown]
# ## Where it breaks down
#
# A first-order correction cannot be trusted once it is as large as the answer. To estimate when
# that happens, the supplement needs a bound on $F_0 \approx Nx_0S_\mu$. A higher mutation rate
# brings more sweeps but also more load, so $S_\mu$ rises only to a ceiling. We write
# $B = \mu_+\ell$, where $\ell$ is the share of mutations that count as load, and let $\mu_+$ grow:

# %%
ell = sp.Symbol("ell", positive=True)
selection = (sp.sqrt(B**2 + 4 * C) - B) / 2
by_rate = selection.subs({B: mu_plus * ell, C: DEFINITIONS[C]})
ceiling = sp.limit(by_rate, mu_plus, sp.oo)
labelled(r"\max S_{\mu}", ceiling)

# %% [markdown]
# The ceiling is $C/B$. Under [A2\*](ch-a2), $\ell = 1$ and it is $\alpha_es$, the bound that the
# supplement takes from the main text. Under A2, $\ell = 1 - \alpha_e(1 - s)$, and the ceiling is
# higher, but of the same order unless $\alpha_e$ is close to 1. The supplement's §9 says that the
# authors sometimes use the first in place of the second, when they expect $\alpha_e$ to be small.
#
# The supplement replaces $S_\mu$ by this ceiling, and takes the logarithm to be of order one. Then
# $|F_1|/F_0$ is about $N\mu_-$, and the correction should fail near $N\mu_- = 1$. We try it on the
# example of the race.

# %% mystnb={"figure": {"caption": "The first-order answer against the full solution of the backward equation. The package cuts the first-order answer off at zero. N = 100,000, s = 1/120, α = 0.4, μ₊ = 0.001, one mutator.", "name": "fig-breakdown"}, "image": {"alt": "Fixation probability against the wild type's mutation supply. The full solution declines gently. The first-order curve follows it at first and then plunges to zero."}} tags=["hide-input"]
supply = np.geomspace(0.01, 30, 60)
models = [replace(base, mu_minus=value / base.N) for value in supply]
full = np.array(
    [mf.fixation_probability(each, method="diffusion") for each in models]
)
with warnings.catch_warnings(action="ignore", category=mf.ValidityWarning):
    linear = np.array(
        [mf.fixation_probability(each, method="perturbative") for each in models]
    )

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

typed_ceiling = alpha_e * s / (1 - alpha_e * (1 - s))
typed_starred_ceiling = alpha_e * s
assert (
    sp.cancel(ceiling.subs(ell, DEFINITIONS[B] / mu_plus) - typed_ceiling) == 0
), "the ceiling under A2 is C/B"
assert ceiling.subs(ell, 1) == typed_starred_ceiling, "the ceiling under A2* is αs"
starred = float(typed_starred_ceiling.subs(values))
assert mf.coefficients(model, "A2*").strong_selection < starred, (
    "S stays below that ceiling"
)
with claim("Under A2 the ceiling is higher"):
    higher = mf.coefficients(model).strong_selection / starred
    assert higher > 1.5, f"S reaches only {higher:.2f} times that of A2*"
with claim("The two curves agree to 2% below Nμ− = 0.1"):
    gap = abs(linear / full - 1)[supply < 0.1].max()
    assert gap <= 0.02, f"they are up to {gap:.1%} apart"
with claim("the first-order answer reaches zero at Nμ− = 0.86"):
    at_first = mf.fixation_probability(base, method="perturbative")
    zero = (
        supply[0] * at_first / (at_first - linear[0])
    )  # It is a straight line in μ−.
    assert round(zero, 2) == 0.86, zero

# %% [markdown]
# Here the estimate is good. The two curves agree to 2% below $N\mu_- = 0.1$, and the first-order
# answer reaches zero at $N\mu_- = 0.86$.
#
# It is not good at every rate. The race says that the first-order answer reaches zero at
# $NC_-\bar t = 1$, and the wait $\bar t\,$ is long for a mutator that seldom mutates. For the three
# mutators of the table above, this one gives the mean wait in generations, the $N\mu_-$ at which
# the first-order answer is zero, and the share of $P_\text{fix}$ that is really left there.

# %% tags=["hide-input"]
rows, zeros, shares = [], [], []
for each in alone:
    wait = float((logarithm / S).subs(symbolic.values(each)))
    zero = 1 / (each.alpha_e * each.s * wait)
    rivalled = replace(each, mu_minus=zero / each.N)
    left = mf.fixation_probability(
        rivalled, method="diffusion"
    ) / mf.fixation_probability(each, method="diffusion")
    zeros.append(zero)
    shares.append(left)
    rows.append([each.mu_plus, f"{wait:.0f}", f"{zero:.2g}", f"{left:.0%}"])

with claim("The point of failure moves from below Nμ− = 0.1 to above 10"):
    assert zeros[0] < 0.1 and zeros[2] > 10, zeros
with claim("The full solution has then only halved"):
    assert all(0.45 < left < 0.55 for left in shares), shares

Table(
    [
        "μ+",
        "wait",
        "Nμ− at zero",
        "P_fix left",
    ],
    rows,
)

# %% [markdown]
# The point of failure moves from below $N\mu_- = 0.1$ to above 10, so of these three the
# supplement's rule fits only the middle rate. The rule that holds at all three is the race's: the
# correction fails when about one wild-type sweep is expected during the wait. The full solution has
# then only halved. All of this compares ISLA with its own first order, and says nothing of how well
# ISLA describes a population.
#
# ## Exercise
#
# What does {eq}`eq-backward` give in the opposite limit, where the wild type sweeps very often?
#
# ```{admonition} Solution
# :class: dropdown
# The two sweep terms dominate, and they balance at $P_\text{fix} = xC_+/[xC_+ + (1-x)C_-]$. The
# first sweep decides, and a rare mutator beats the neutral chance by the ratio $\mu_+/\mu_-$.
#
# This is a result about ISLA, and a population with many loci can lie on either side of it. There a
# sweep takes time, which lets the mutator answer with a beneficial mutation of its own. But a heavy
# load also spoils the mutator's own sweeps, which ISLA ignores, and ISLA can then be far too high.
# [Chapter 13](ch-adapting) and [chapter 18](ch-long-term) measure the errors.
# ```

# %% tags=["solution"]
typed_first_sweep = x * C_plus / (x * C_plus + (1 - x) * C_minus)
often = replace(base, N=1e8, mu_minus=1e-4)
gaps = []
for start in (1e-5, 0.1):
    limit = float(typed_first_sweep.subs(symbolic.values(often) | {x: start}))
    in_full = mf.fixation_probability(often, start, method="diffusion")
    print(f"x0 = {start:g}: {limit:.3g} by the first sweep,")
    print(f"  {in_full:.3g} in full")
    gaps.append(abs(limit / in_full - 1))

with claim("The first sweep decides"):
    assert max(gaps) < 1e-3, f"its formula is up to {max(gaps):.1%} off"

# %% [markdown]
# ## Further reading
#
# {cite:t}`bender1978` teach both perturbation series and Green's functions. {cite:t}`good2016`
# treat the opposite limit, in which the wild type's sweeps are so frequent that they overlap.
