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
# When does mutating more pay, and by how much if the mutator hardly mutates at all? In the
# [single-locus approximation](ch-diffusion), ISLA, a mutator is favoured exactly when the
# population is larger than a threshold size, whatever its mutation rate. At the lowest rates its
# fixation probability $P_\text{fix}$ departs linearly from the neutral value, and at somewhat
# higher ones it is given by a Bessel function. We begin with the threshold, at which §2 of the
# supplement ends, and then derive its three equations in their order. Last we add a closed form
# that holds at every rate, and map where each limit can be used.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the figures and the
# exercise. The algebra holds for any numbers. The text and the captions keep the book's numbers,
# and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
one_over_s = 120  # a mutation's effect s is one over this; try 20 to 1000
alpha = 0.4  # share of the mutations that are beneficial; try 0.01 to 0.8
size = 5000  # N, where the three limits are compared; try 1000 to 100,000

# %% tags=["hide-cell"]
# Set-up: the libraries, the symbols, and the package's answer for the figures.
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from matplotlib.ticker import LogLocator

import mutfix as mf
from mutfix import plotting, symbolic
from mutfix.checks import claim
from mutfix.symbolic import (
    DEFINITIONS,
    B,
    C,
    N,
    Stacked,
    alpha_e,
    labelled,
    mu_plus,
    s,
    x,
)

plotting.use_style()
y, z, rho, a0, a1 = sp.symbols("y z rho a_0 a_1", positive=True)
eps, k1, k2, S = sp.symbols("epsilon k1 k2 S")
G, eta, M = sp.symbols("G eta M", cls=sp.Function)
faint = mf.Model(N=1000, s=1 / one_over_s, alpha=alpha, mu_plus=1e-5)


def solve(size: int, rate: float, method: str) -> tuple[float, bool]:
    """P_fix of one mutator over 1/N, and whether it came without a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        p = mf.fixation_probability(
            replace(faint, N=size, mu_plus=rate), method=method
        )
    return p * size, not caught


# %% [markdown]
# ## The threshold
#
# A neutral allele that starts at frequency $x_0$ takes over with probability $x_0$. A mutator is
# **favoured** if it does better. The figure follows one mutator, in populations of growing size
# $N$.

# %% mystnb={"figure": {"caption": "The fixation probability of one mutator over that of a neutral allele, from the backward equation. s = 1/120, α = 0.4, μ₋ = 0.", "name": "fig-threshold-size"}, "image": {"alt": "Three curves, for three mutation rates, against population size. All lie below one in small populations, cross one at the same size of 181, and rise above it."}} tags=["hide-input"]
_, ax = plt.subplots(figsize=(6.6, 3.3))
crossing = mf.threshold_size(faint, method="diffusion")
sizes = np.geomspace(max(2, crossing / 18), 2.75 * crossing, 40).round()
curves = {}
for rate in (0.003, 0.01, 0.03):
    curves[rate] = np.array([solve(n, rate, "diffusion")[0] for n in sizes])
    ax.plot(sizes, curves[rate], label=rf"$\mu_+$ = {rate:g}")
ax.axhline(1, color=plotting.GREY, linewidth=0.8, linestyle="-")
ax.axvline(crossing, color=plotting.GREY, ls=":", label=f"$N$ = {crossing:.0f}")
ax.set(xlabel="population size $N$", ylabel=r"$P_\mathrm{fix}/x_0$")
ax.legend()
plt.show()

apart = ~np.isclose(sizes, crossing)
for ratios in curves.values():
    assert np.array_equal(ratios[apart] > 1, sizes[apart] > crossing), (
        "every curve crosses the neutral line at the threshold"
    )

# %% [markdown]
# All three curves cross the neutral line at the same size. The mutation rate $\mu_+$ sets how much
# is gained above that size or lost below it, but not where the change comes.
#
# This is [the gamble](the-gamble) in the terms of chapter 1. In a generation a rare mutator loses
# $B$ offspring to its load, and its sweeps win it $NC$, so it gains $NC - B$. Both $B$ and $C$ are
# proportional to $\mu_+$, by {eq}`eq-coefficients`, so the sign of the gain does not depend on
# $\mu_+$.
#
# For the algebra we let only the mutators mutate, as in all of this chapter, and write $B$ and $C$
# for $B_+$ and $C_+$. The backward equation {eq}`eq-backward`, for the probability $G(x)$ that
# mutators at frequency $x$ are lost, becomes
#
# $$
# \begin{aligned}
# & G'' - NB\,G' - N^2 C \frac{G}{1-x} = 0, \\
# & G(0) = 1, \quad G(1) = 0 .
# \end{aligned}
# $$ (eq-backward-simple)
#
# In the code, `equation(G)` is its left side. We ask at which size the neutral answer $G = 1 - x$
# solves it.


# %%
def equation(G: sp.Expr) -> sp.Expr:
    return N * symbolic.mutator_only(symbolic.backward(G))


(threshold,) = sp.solve(equation(1 - x), N)
sp.Eq(N, threshold)

# %% [markdown]
# At this size the mutator is exactly neutral, from every starting frequency. In terms of the share
# $\alpha_e$ of mutations that are beneficial, and their effect $s$, mutators are favoured when
#
# $$
# N > \frac BC = \frac{1 - \alpha_e(1-s)}{\alpha_e s} .
# $$ (eq-threshold)
#
# For $\alpha_e = 0.4$ and $s = 1/120$ that is the $N = 181$ of the figure. For a small $\alpha_e$
# it becomes the guess {eq}`eq-threshold-guess` of the pictures. The difference comes from
# [assumption A2](ch-a2).


# %% tags=["hide-cell"]
# The equation is the one displayed, and the package is neutral at the threshold.
def assert_matches(
    p_fix: sp.Expr, model: mf.Model, x0: float, method: str, rel: float
) -> None:
    values = symbolic.values(model) | {x: x0}
    derived = p_fix.subs(DEFINITIONS).evalf(30, subs=values)
    gap = float(derived / mf.fixation_probability(model, x0, method) - 1)
    assert abs(gap) < rel, f"the formula is {gap:.2g} off the method {method}"


g = G(x)
typed_equation = g.diff(x, 2) - N * B * g.diff(x) - N**2 * C * g / (1 - x)
assert sp.expand(equation(g) - typed_equation) == 0, (
    "the equation is the one displayed"
)

threshold = threshold.subs(DEFINITIONS)
typed_threshold = (1 - alpha_e * (1 - s)) / (alpha_e * s)
assert sp.cancel(threshold - typed_threshold) == 0, (
    "the threshold is the one displayed"
)

by_formula = float(threshold.subs(symbolic.values(faint)))
assert np.isclose(crossing, by_formula), "the package has the same threshold"
with claim("that is the N = 181 of the figure"):
    assert np.isclose(by_formula, 181), by_formula
    at_threshold = replace(faint, N=181, mu_plus=0.1)
    assert_matches(x, at_threshold, 0.01, "diffusion", rel=1e-8)

# %% [markdown]
# ## The Bessel form
#
# Far above the threshold, $N^2C$ is much larger than $NB$. So there is a range of low rates $\mu_+$
# in which sweeps matter while the load is still negligible. There we may set $B = 0$. We take $G$
# as a function of the wild type's frequency $y = 1 - x$, and let sympy solve what is left.

# %%
no_load = sp.expand(equation(G(1 - x)).subs(B, 0).subs(x, 1 - y).doit())
general = sp.dsolve(no_load, G(y)).rhs
first, second = general.diff("C1"), general.diff("C2")
Stacked({"0": [no_load], "G": [k1 * first, k2 * second]})

# %% [markdown]
# Here a prime is a derivative in $y$, $k_1$ and $k_2$ are free constants, and $I_1$ and $Y_1$ are
# Bessel functions. The modified Bessel function $I_1$ is much like $\sinh$: it starts from zero in
# a straight line, and then grows almost exponentially. The second solution is complex, which does
# no harm, because we are about to discard it. Mutators that have taken over cannot be lost, so $G$
# must vanish at $y = 0$. We ask what each of the two solutions does there.

# %%
at_fixation = [sp.limit(solution, y, 0) for solution in (first, second)]
names = [r"\text{first}(0)", r"\text{second}(0)"]
Stacked(dict(zip(names, at_fixation, strict=True)))

# %% [markdown]
# Only the first vanishes, so $k_2 = 0$. The other condition, that $G = 1$ at $y = 1$, sets $k_1$.
#
# (sympy-s10)=

# %%
bessel = (first / first.subs(y, 1)).subs(y, 1 - x)
Stacked({"G": bessel})

# %% [markdown]
# This is the supplement's solution, in which $G_\infty(x_0)$ is our $G(x)$:
#
# $$
# \begin{aligned}
# & G_\infty(x_0) = \\
# & \quad \frac{\sqrt{1-x_0}\; I_1\big(2N\sqrt{C(1-x_0)}\big)}{I_1(2N\sqrt C)} .
# \end{aligned}
# $$ (eq-bessel)
#
# Rare mutators start close to $x = 0$, where $G$ is nearly a straight line. Their chance is
# therefore $x_0$ times the slope $-G'(0)$.
#
# (sympy-s11)=

# %%
slope = sp.besselsimp(-bessel.diff(x).subs(x, 0))
labelled("-G'(0)", slope)

# %% [markdown]
# The derivative brings in $I_0$, which is to $I_1$ much as $\cosh$ is to $\sinh$. So rare mutators
# have
#
# $$
# \begin{aligned}
# & P_\text{fix}(x_0) \approx N\sqrt C\,x_0\, \frac{I_0(2N\sqrt C)}{I_1(2N\sqrt C)} \\
# & = N\sqrt{\mu_+\alpha_e s}\,x_0\, \frac{I_0(2N\sqrt{\mu_+\alpha_e s})}{I_1(2N\sqrt{\mu_+\alpha_e s})} .
# \end{aligned}
# $$ (eq-bessel-rare)
#
# The ratio $P_\text{fix}/x_0$ depends on the single number $z = 2N\sqrt C$. When **$z$ is small**,
# sweeps are rare, and the mutator should be nearly neutral. A series in $z$ confirms it:

# %%
series = sp.series(sp.expand(slope.subs(C, (z / (2 * N)) ** 2)), z, 0, 4)
small = series.removeO().subs(z, 2 * N * sp.sqrt(C))
labelled(r"P_\text{fix}/x_{0}", small)

# %% [markdown]
# A rare allele with a small, plain advantage $S$ has $P_\text{fix}/x_0 \approx 1 + NS/2$, by
# {eq}`eq-selection`. The $S$ that matches a mutator's chance is its **effective
# selection coefficient** $S_\mu$, and here it is $NC$. That depends on the size of the population,
# so it is not a property of the allele. This is why the supplement says that no true
# selection coefficient exists here.
#
# When **$z$ is large** we need the ratio $\rho = I_0/I_1$. Its derivative can be written in terms
# of $\rho$ itself, so we try $\rho = a_0 + a_1/z$ in that equation, and match the powers of $1/z$:

# %%
ratio = sp.besseli(0, z) / sp.besseli(1, z)
derivative = sp.expand(sp.expand_func(ratio.diff(z)))
derivative = derivative.subs(sp.besseli(0, z), rho * sp.besseli(1, z))

trial = a0 + a1 / z
powers = sp.expand(trial.diff(z) - derivative.subs(rho, trial))
conditions = [powers.coeff(z, 0), powers.coeff(z, -1)]
(leading,) = sp.solve(conditions, [a0, a1], dict=True)
Stacked({r"d\rho/dz": [derivative], r"\rho": [trial.subs(leading)]})

# %% [markdown]
# The first line is exact, and the second leaves out terms in $1/z^2$. So the ratio tends to one,
# and $P_\text{fix} \approx Nx_0\sqrt C$. That is the chance of an allele with the plain advantage
# $\sqrt C$, which does not depend on $N$. [The next chapter](ch-forward) explains the square root.

# %% tags=["hide-cell"]
# The solution is the supplement's Eq. 10, and agrees with the package.
assert at_fixation[0] == 0 and at_fixation[1].is_zero is False, (
    "only the first solution vanishes at fixation"
)
typed_bessel = (
    sp.sqrt(1 - x)
    * sp.besseli(1, 2 * N * sp.sqrt(C * (1 - x)))
    / sp.besseli(1, 2 * N * sp.sqrt(C))
)
assert sp.expand(bessel - typed_bessel) == 0, "the solution is the supplement's"
residual = equation(bessel).subs(B, 0).subs(x, 1 - y)
assert sp.expand(sp.expand_func(residual)) == 0, (
    "the Bessel form solves the equation without load"
)
assert (bessel.subs(x, 0), bessel.subs(x, 1)) == (1, 0), (
    "it meets both boundary conditions"
)
huge = replace(faint, N=1e7, mu_plus=1e-11)
with claim("sweeps matter while the load is still negligible"):
    assert_matches(1 - bessel, huge, 0.01, "bessel", rel=1e-10)
    assert_matches(1 - bessel, huge, 0.01, "diffusion", rel=1e-4)

# Its slope is the supplement's Eq. 11, and has the supplement's two limits.
typed_slope = (
    N
    * sp.sqrt(C)
    * sp.besseli(0, 2 * N * sp.sqrt(C))
    / sp.besseli(1, 2 * N * sp.sqrt(C))
)
assert sp.expand(slope - typed_slope) == 0, "its slope is the supplement's"

typed_small = 1 + N**2 * C / 2
assert sp.expand(small - typed_small) == 0, "a small z gives the supplement's limit"
kimura = sp.series(N * S / (1 - sp.exp(-N * S)), S, 0, 2).removeO()
typed_selection = N * C
assert sp.solve(kimura - small, S) == [typed_selection], (
    "the matching selection coefficient is NC"
)

typed_derivative = 1 - rho**2 + rho / z
assert sp.expand(derivative - typed_derivative) == 0, (
    "the ratio obeys the equation shown"
)
assert leading == {a0: 1, a1: sp.Rational(1, 2)}, "the ratio tends to one"
typed_large = N * sp.sqrt(C)
at_large_z = slope.subs(ratio.subs(z, 2 * N * sp.sqrt(C)), leading[a0])
assert at_large_z == typed_large, "a large z gives the square root"

# %% [markdown]
# ## The weak mutator
#
# Near the threshold the load is as important as the sweeps, and we cannot drop it. But we can keep
# both if both are small. Here a **weak mutator** is one whose rate $\mu_+$ is so small that $NB$
# and $N^2C$ are both far below one. It is not the "weak-effect mutator" of the supplement's §10,
# which has a small *ratio* $\mu_+/\mu_-$ and may mutate often.
#
# Drift settles such a contest within about $N$ generations, too soon for load or sweeps to do much.
# The answer must then be nearly neutral, with a correction that is proportional to the gain
# $NC - B$ and to the time $N$. So we write $G = 1 - x + \eta$ and keep the terms of first order in
# $B$, $C$ and $\eta$, which the code marks with a factor `eps`. That gives $\eta''$. We integrate
# it twice, and choose the constants so that $\eta$ vanishes at both ends.
#
# (sympy-s12)=

# %%
marked = equation(1 - x + eps * eta(x)).subs({B: eps * B, C: eps * C})
(curvature,) = sp.solve(marked.diff(eps).subs(eps, 0), eta(x).diff(x, 2))
integral = sp.integrate(curvature, x, x) + k1 + k2 * x
constants = sp.solve([integral.subs(x, 0), integral.subs(x, 1)], [k1, k2])
correction = sp.factor(integral.subs(constants))
Stacked({r"\eta''": [curvature], r"\eta": correction})

# %% [markdown]
# Above the threshold $\eta$ is negative, so loss is less likely than for a neutral allele:
#
# $$
# \begin{aligned}
# G_\infty(x_0) \approx {} & 1 - x_0 \\
# & - \frac{CN - B}{2}\,N x_0(1-x_0) .
# \end{aligned}
# $$ (eq-weak)
#
# For rare mutators we again take the slope at $x = 0$, and then write out the $B$ and $C$ in it.

# %%
weak = 1 - x + correction
weak_slope = -weak.diff(x).subs(x, 0)
gain = sp.factor(weak_slope - 1)
per_mutation = (N * C - B) / mu_plus
spelled = sp.expand(per_mutation.subs(DEFINITIONS)).collect(alpha_e)
Stacked({"-G'(0)": [1 + gain], per_mutation: [spelled]})

# %% [markdown]
# (slip-weak)=
# So a rare, weak mutator has
#
# $$
# \begin{aligned}
# & P_\text{fix}/x_0 \approx 1 + \frac N2 (CN - B) \\
# & \quad = 1 + \frac{\mu_+ N}{2}\big(\alpha_e[(N-1)s + 1] - 1\big) .
# \end{aligned}
# $$ (eq-weak-rare)
#
# Without the load, this is what the Bessel form gave for a small $z$. The supplement has
# {eq}`eq-weak` right, and the first line here. Its version of the second, in the text after that
# equation, lacks the factor ½, and has $Ns$ where $(N - 1)s$ belongs ([errata](erratum-weak)).

# %% tags=["hide-cell"]
# The weak limit against the supplement's Eq. 12 and the package, and the slip.
typed_weak = 1 - x - (C * N - B) / 2 * N * x * (1 - x)
assert sp.expand(weak - typed_weak) == 0, "the weak limit is the supplement's"
with claim("The answer must then be nearly neutral, with a correction"):
    assert_matches(1 - weak, faint, 0.01, "weak", rel=1e-10)
    assert_matches(1 - weak, faint, 0.01, "diffusion", rel=1e-3)

typed_weak_slope = 1 + N / 2 * (C * N - B)
assert sp.expand(weak_slope - typed_weak_slope) == 0, (
    "its slope is the supplement's"
)
assert sp.expand(weak_slope.subs(B, 0) - small) == 0, (
    "without load it is the Bessel form for a small z"
)
typed_gain = mu_plus * N / 2 * (alpha_e * ((N - 1) * s + 1) - 1)
printed_gain = mu_plus * N * (alpha_e * (N * s + 1) - 1)
written_out = gain.subs(DEFINITIONS)
assert sp.expand(written_out - typed_gain) == 0, (
    "written out, it is the one displayed"
)
assert sp.expand(printed_gain - 2 * written_out) == mu_plus * N * alpha_e * s, (
    "the printed form has twice the correction, and Ns for (N − 1)s"
)

# %% [markdown]
# ## A closed form at every rate
#
# *This is not in the supplement.* Multiplied by $y = 1 - x$, equation {eq}`eq-backward-simple` has
# coefficients that are linear in $y$, and such equations are solved by Kummer's function. Since $G$
# must vanish at $y = 0$, we take out that factor and try $G = y\,M(z)$, this time with $z = -NBy$:

# %%
guess = (1 - x) * M(-N * B * (1 - x))
transformed = equation(guess).subs(x, 1 + z / (N * B)).doit() / (-N * B)
Stacked({"0": sp.collect(sp.expand(transformed), M(z))})

# %% [markdown]
# With primes for derivatives in $z$, this is Kummer's equation, $zM'' + (2 - z)M' - aM = 0$, with
# $a = 1 - NC/B$. We do not solve it here: Kummer's function $M(a, 2, z)$ is by definition its
# solution that is 1 at $z = 0$, and the check compares the result with a numerical one. Scaled so
# that $G(0) = 1$,
#
# $$
# G = \frac{y\,M(1 - NC/B,\ 2,\ {-NBy})}{M(1 - NC/B,\ 2,\ {-NB})} .
# $$ (eq-kummer)
#
# At the threshold $a = 0$ and $M = 1$, which gives the neutral answer again.

# %% tags=["hide-cell"]
# The equation is Kummer's, and its solution is the package's at three rates.
typed_a = 1 - N * C / B
typed_kummer_equation = (
    z * M(z).diff(z, 2) + (2 - z) * M(z).diff(z) - typed_a * M(z)
)
assert sp.expand(transformed - typed_kummer_equation) == 0, (
    "the equation is Kummer's"
)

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
# Each limit leaves something out, and must fail when that begins to matter. We draw them against
# the full solution of {eq}`eq-backward-simple`, together with the **strong** limit {eq}`eq-strong`
# of the next chapter, which keeps the load but assumes that mutators are still rare when they
# sweep.

# %% mystnb={"figure": {"caption": "The three limits against the full solution. N = 5000, s = 1/120, α = 0.4, μ₋ = 0, one mutator.", "name": "fig-limits"}, "image": {"alt": "Fixation probability relative to neutral against mutation rate on logarithmic axes. The full solution rises from one and levels off. Three dashed limits each overlap a part of it."}} tags=["hide-input"]
limits = {"weak": "weak", "bessel": "Bessel", "strong": "strong"}
decades = np.geomspace(1e-7, 0.1, 80)
_, ax = plt.subplots()
full = np.array([solve(size, rate, "diffusion")[0] for rate in decades])
ax.loglog(decades, full, "-", color="0.75", linewidth=6, label="full solution")
good = {}
for method, colour, dashes in zip(
    limits, plotting.COLOURS, [":", "--", "-."], strict=False
):
    values = np.array([solve(size, rate, method)[0] for rate in decades])
    good[method] = decades[abs(values / full - 1) < 0.05]
    ax.loglog(decades, values, dashes, color=colour, label=limits[method])
ax.set(
    xlabel=r"mutations per birth $\mu_+$",
    ylabel=r"$P_\mathrm{fix}/x_0$",
    ylim=(0.4 * min(1, full.min()), 3 * full.max()),
)
ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
ax.yaxis.set_major_formatter("{x:g}")
ax.tick_params(which="minor", labelleft=False)
ax.legend()
plt.show()

with claim("the weak limit fails first … The strong limit takes over from there"):
    last = [good[method].max() for method in limits]
    assert last[0] < last[1] < last[2], "they fail in another order"
    assert good["strong"].min() > last[0], "the weak and the strong one overlap"

# %% [markdown]
# As the rate grows, the weak limit fails first, because it keeps rising linearly. The Bessel form
# lasts until the load bends the full solution over. The strong limit takes over from there, but at
# low rates it falls below the neutral value, because it leaves out the mutators that win by drift.
#
# The package offers each limit as a `method` of {func}`~mutfix.fixation_probability`, and warns
# outside its range. The full equation is `method="diffusion"`. These chapters name it, because
# without a `method` the package solves it only [where it describes the population](isla-range). The
# next figure repeats the comparison over many sizes.

# %% mystnb={"figure": {"caption": "Where each limit is within 5% of the full solution (shaded), and where the package gives it without a warning (hatched). s = 1/120, α = 0.4, μ₋ = 0, one mutator.", "name": "fig-limit-map"}, "image": {"alt": "Three maps of population size against mutation rate. The weak limit holds in the lower left, the Bessel form on the left, and the strong limit in the upper right."}} tags=["hide-input"]
sizes, rates = np.geomspace(10, 1e7, 49).round(), np.geomspace(1e-12, 0.1, 56)
results = {
    method: np.array([[solve(n, rate, method) for rate in rates] for n in sizes])
    for method in ["diffusion", *limits]
}
_, axes = plt.subplots(1, 3, sharey=True, figsize=(6.6, 3))
worst = []
for ax, method, colour in zip(axes, limits, plotting.COLOURS, strict=False):
    errors = abs(results[method][..., 0] / results["diffusion"][..., 0] - 1)
    silent = results[method][..., 1]
    worst.append(errors[silent == 1].max(initial=0))
    ax.contourf(rates, sizes, errors, [0, 0.05], colors=[colour], alpha=0.4)
    ax.contourf(rates, sizes, silent, [0.5, 1.5], colors="none", hatches=["//"])
    ax.set(xscale="log", yscale="log", title=limits[method])
    ax.set(xlabel=r"mutations per birth $\mu_+$", xticks=[1e-10, 1e-6, 1e-2])
axes[0].set_ylabel("population size $N$")
plt.show()

with claim("on this grid every answer without a warning is within 5%"):
    assert 0 < min(worst) <= max(worst) < 0.05, max(worst)

# %% [markdown]
# The hatching lies inside the shading, so on this grid every answer without a warning is within 5%.
# The grid holds one value each of $s$ and $\alpha$, and a single mutator, so it does not prove that
# bound elsewhere. The narrow tongue of the weak limit lies at the threshold size, where that limit
# is exact at any rate.
#
# ## Exercise
#
# Extend {eq}`eq-weak` to a wild type that mutates too.
#
# ```{admonition} Solution
# :class: dropdown
# At $G = 1 - x$, the wild type's terms in {eq}`eq-backward` are the mutator's with the opposite
# sign. So {eq}`eq-weak` holds with $B = B_+ - B_-$ and $C = C_+ - C_-$, and the threshold does not
# move. `method="weak"` computes this form.
# ```

# %% tags=["solution"]
both = replace(faint, mu_minus=faint.mu_plus / 2)
c = mf.coefficients(both)
load = c.B_plus - c.B_minus
sweeps = c.C_plus - c.C_minus
start = 0.01

by_hand = (sweeps * both.N - load) / 2 * both.N * start * (1 - start)
in_full = mf.fixation_probability(both, start, method="diffusion") - start
print(f"P_fix − x0 = {by_hand:.2e} by hand, and {in_full:.2e} in full")
with claim("So the weak limit holds with B = B+ − B− and C = C+ − C−"):
    assert abs(by_hand / in_full - 1) < 0.03, [by_hand, in_full]

# %% [markdown]
# ## Further reading
#
# {cite:t}`raynes2018` test the change of sign with population size in yeast. {cite:t}`andre2006`
# reach a mutator's fixation probability by another route, and ask which mutation rate evolves in
# the end.
