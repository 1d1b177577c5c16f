# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-forward)=
# # 3. The forward equation
#
# How does the chance of a strongly favoured mutator depend on its load and on its supply of sweeps?
# It behaves like an allele with the selection coefficient $S_\mu = (\sqrt{B^2 + 4C} - B)/2$. The
# supplement gets there by following the whole distribution of $x$ in time. We redo each step, and
# then evaluate the integral that it leaves alone.
#
# ## Rare mutators
#
# Again $\mu_- = 0$. A strongly favoured mutator either dies out or starts a sweep while it is still
# rare, so we may replace $x(1-x)$ by $x$ in {eq}`eq-forward`:
#
# $$
# \frac{\partial P}{\partial t} = \frac1N \frac{\partial^2 (xP)}{\partial x^2}
# + B\,\frac{\partial (xP)}{\partial x} - NCxP .
# $$ (eq-forward-rare)

# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.integrate import quad
from sympy import I

import mutfix as mf
from mutfix import plotting

plotting.use_style()
x, x0, t, N, B, C, R, s, alpha_e, mu = sp.symbols(
    "x x_0 t N B C R s alpha_e mu_+", positive=True
)
k, kappa, z_p, z_m, E = sp.symbols("k kappa z_+ z_- E")

# %% [markdown]
# (slip-sink)=
# The last term is the rate of sweeps, $N T_\text{fix}/r$ per generation. The supplement prints it with
# a further factor $\mu_+$, which $C$ already holds:

# %%
sweeps = N * x * mu * alpha_e * s
typed_sink = N * C * x
printed_sink = N * C * x * mu
assert typed_sink.subs(C, mu * alpha_e * s) == sweeps
assert printed_sink.subs(C, mu * alpha_e * s) / sweeps == mu

# %% [markdown]
# ## The Fourier transform
#
# Let $\tilde P(k, t) = \int e^{-ikx} P\,dx$. Integration by parts moves the derivatives onto
# $e^{-ikx}$, and a factor $x$ becomes $i\,\partial/\partial k$. The result is of first order:
#
# $$
# N\frac{\partial \tilde P}{\partial t} = -i\,Q(k)\,\frac{\partial \tilde P}{\partial k},
# \qquad Q = k^2 - iNBk + N^2C .
# $$ (eq-fourier)

# %%
wave = sp.exp(-I * k * x)
moved = x * wave.diff(x, 2) / N - B * x * wave.diff(x) - typed_sink * wave
Q = sp.expand(N * moved / (-I * wave.diff(k)))
typed_Q = k**2 - I * N * B * k + N**2 * C
assert sp.expand(Q - typed_Q) == 0

# %% [markdown]
# (slip-quadratic)=
# The supplement's roots $z_\pm = \tfrac{iNB}{2}\big[1 \pm \sqrt{1 + 4C/B^2}\big]$ are those of this
# $Q$. The quadratic that it prints has lost the factors of $N$. From here on, $R = \sqrt{B^2 + 4C}$.

# %%
root = sp.Symbol("pm")
typed_root = I * N * B / 2 * (1 + root * sp.sqrt(1 + 4 * C / B**2))
with_R = {C: (R**2 - B**2) / 4}
roots = {
    z: sp.expand(
        typed_root.subs(with_R)
        .subs(root, sign)
        .replace(sp.Pow, lambda b, e: sp.factor(b) ** e)
    )
    for z, sign in [(z_p, 1), (z_m, -1)]
}
assert sp.expand(((k - z_p) * (k - z_m)).subs(roots) - Q.subs(with_R)) == 0

printed_Q = k**2 - I * B * k + C
assert sp.expand(printed_Q.subs(k, roots[z_p]).subs(with_R)) != 0
assert printed_Q == Q.subs(N, 1)

# %% [markdown]
# ## Characteristics
#
# Along a curve $k(t)$, $\tilde P$ changes at the rate
# $\partial_t \tilde P + \dot k\,\partial_k \tilde P$. By {eq}`eq-fourier` this vanishes if
# $\dot k = iQ/N$. The supplement's curves, labelled by their start $\kappa$, are
#
# $$
# \frac tN + \frac{i}{z_+ - z_-}\Big[\ln\frac{k - z_+}{k - z_-} - \ln\frac{\kappa - z_+}{\kappa - z_-}\Big] = 0 .
# $$ (eq-characteristics)

# %%
typed_curve = t / N + I / (z_p - z_m) * (
    sp.log((k - z_p) / (k - z_m)) - sp.log((kappa - z_p) / (kappa - z_m))
)
velocity = -typed_curve.diff(t) / typed_curve.diff(k)
assert (
    sp.cancel(velocity.subs(roots) - I * Q.subs(with_R) / N) == 0
)  # P̃ is constant along it
assert typed_curve.subs({t: 0, k: kappa}) == 0

# %% [markdown]
# We exponentiate and solve for $\kappa(k, t)$. Time enters only through
# $E = e^{-i(z_+ - z_-)t/N} = e^{Rt}$. All mutators start at $x_0$, so $\tilde P = e^{-i\kappa x_0}$,
# and we confirm that this solves {eq}`eq-fourier`.

# %%
growth = sp.exp(-I * (z_p - z_m) * t / N)
exponentiated = sp.exp(
    sp.expand(sp.cancel(-I * (z_p - z_m) * typed_curve.subs(t, 0)))
)
assert (
    sp.cancel(
        sp.log(growth).expand(force=True)
        + I * (z_p - z_m) * typed_curve.diff(t) * t
    )
    == 0
)
(start,) = sp.solve(exponentiated * E - 1, kappa)
assert growth.subs(roots).simplify() == sp.exp(R * t)

start_in_time = start.subs(roots).subs(E, sp.exp(R * t))
residual = N * start_in_time.diff(t) + I * Q.subs(with_R) * start_in_time.diff(k)
assert sp.cancel(sp.together(residual.subs(sp.exp(R * t), E))) == 0
assert sp.cancel(start.subs(E, 1)) == k
sp.collect(start, [E, k], sp.factor)

# %% [markdown]
# ## Loss and fixation
#
# Lines that have died out form a spike at $x = 0$, and a spike is what remains of a transform as
# $k \to \infty$. So the probability of loss by time $t$ is $e^{-i\kappa_\infty x_0}$, with
#
# $$
# \kappa_\infty = z_-\,\frac{z_+/z_- - E}{1 - E} .
# $$ (eq-kappa)


# %%
def at_infinity(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The limit of a ratio of two linear functions."""
    top, bottom = sp.fraction(sp.cancel(expression))
    assert sp.degree(top, variable) == sp.degree(bottom, variable) == 1
    return sp.cancel(top.diff(variable) / bottom.diff(variable))


start_far = at_infinity(start, k)
typed_kappa = z_m * (z_p / z_m - E) / (1 - E)
assert sp.cancel(start_far - typed_kappa) == 0

# %% [markdown]
# As $t \to \infty$, $E$ grows without bound and $\kappa_\infty \to z_-$. Whatever is not lost has
# fixed:
#
# $$
# P_\text{fix} = 1 - e^{-Nx_0S_\mu}, \qquad S_\mu = \frac{\sqrt{B^2 + 4C} - B}{2} .
# $$ (eq-strong)

# %%
exponent = sp.expand(-I * x0 * at_infinity(start_far, E).subs(roots))
p_fix = (1 - sp.exp(exponent)).subs(R, sp.sqrt(B**2 + 4 * C))
typed_S = (sp.sqrt(B**2 + 4 * C) - B) / 2
typed_p_fix = 1 - sp.exp(-N * x0 * typed_S)
assert sp.expand(p_fix - typed_p_fix) == 0

# The supplement's rounded form neglects s in the load.
typed_rounded = (
    mu / 2 * (sp.sqrt((1 - alpha_e) ** 2 + 4 * alpha_e * s / mu) - (1 - alpha_e))
)
rounded = typed_S.subs({B: mu * (1 - alpha_e), C: mu * alpha_e * s})
assert (
    sp.expand(
        (rounded - typed_rounded).replace(sp.Pow, lambda b, e: sp.factor(b) ** e)
    )
    == 0
)

# %% [markdown]
# (slip-exponent)=
# On the way, the supplement prints $1 - e^{x_0|z_-|}$, which is negative. The exponent needs a minus
# sign. We check both numerically, and compare the derived formula with the package.


# %%
def numbers(model: mf.Model, frequency: float) -> dict[sp.Symbol, float]:
    c = mf.coefficients(model)
    return {N: model.N, B: c.B_plus, C: c.C_plus, R: c.decay_rate, x0: frequency}


model = mf.Model(N=1e6, s=1 / 120, alpha=0.4, mu_plus=1e-3)
derived = float(p_fix.subs(numbers(model, 1e-5)))
typed_by_root = 1 - sp.exp(-x0 * abs(roots[z_m]))
printed_by_root = 1 - sp.exp(x0 * abs(roots[z_m]))
assert np.isclose(float(typed_by_root.subs(numbers(model, 1e-5))), derived)
assert np.isclose(
    float(printed_by_root.subs(numbers(model, 1e-5))), -derived / (1 - derived)
)

assert np.isclose(
    derived, mf.fixation_probability(model, 1e-5, "strong"), rtol=1e-10
)
assert np.isclose(derived, mf.fixation_probability(model, 1e-5), rtol=1e-3)
print(f"P_fix = {derived:.4g}")

# %% [markdown]
# ## The test in time
#
# The result claims more than its limit: it gives the probability of loss at every time. The package
# integrates the master equation itself, with no diffusion limit and without taking $x$ to be small.

# %%
model, frequency = mf.Model(N=4000, s=0.05, alpha=0.4, mu_plus=0.01), 0.005
values = numbers(model, frequency)
times = np.geomspace(1, 600, 40)
exact = mf.master_equation(model, frequency, times)
assert np.allclose(
    exact.sum(axis=1), 1, rtol=0, atol=1e-9
)  # probability is conserved

lost = sp.exp(sp.cancel(-I * x0 * start_far.subs(roots))).subs(E, sp.exp(R * t))
theory = sp.lambdify(t, lost.subs(values))(times)
gap = abs(theory - exact[:, 0]).max()
assert gap < 0.02
print(f"largest gap in the probability of loss: {gap:.3f}")

# %% mystnb={"figure": {"caption": "The probability of loss by time t. The formula follows the master equation, and both level off after a few times 1/R, when the surviving lines have swept. N = 4000, s = 0.05, α = 0.4, μ₊ = 0.01, 20 mutators.", "name": "fig-loss-in-time"}, "image": {"alt": "Probabilities of loss and of fixation rise from zero and level off over about one hundred generations. The formula's curve passes through the master equation's points."}} tags=["hide-input"]
_, ax = plt.subplots()
ax.semilogx(times, theory, label="lost: formula")
ax.semilogx(
    times,
    exact[:, 0],
    "o",
    color="black",
    markersize=3,
    label="lost: master equation",
)
ax.semilogx(
    times,
    exact[:, -1],
    "s",
    color=plotting.RED,
    markersize=3,
    label="fixed: master equation",
)
ax.axvline(1 / values[R], color=plotting.GREY, linestyle=":", label="$1/R$")
ax.set(xlabel="time $t$ (generations)", ylabel="probability")
ax.legend()
plt.show()

# %% [markdown]
# ## The inversion integral
#
# *This is not in the supplement*, which calls the integral
# $P = \frac{1}{2\pi}\int e^{-i\kappa x_0} e^{ikx}\,dk$ formidable. But $\kappa$ is a ratio of linear
# functions of $k$, so the exponent has a single pole:
# $-i\kappa x_0 = -i\kappa_\infty x_0 + A/(\gamma + ik)$. The cell shows $A$ above $\gamma$.

# %%
top, bottom = sp.fraction(sp.cancel(-I * x0 * (start - start_far).subs(roots)))
assert not top.has(k)
A_value = sp.factor(I * top / bottom.diff(k))
gamma_value = sp.factor(I * bottom.subs(k, 0) / bottom.diff(k))
sp.Matrix([A_value, gamma_value])

# %% [markdown]
# Expand $e^{A/(\gamma + ik)}$ in powers. Each power is the transform of a gamma density, and their sum
# is a Bessel function. Away from the spike,
#
# $$
# P(x, t) = e^{-i\kappa_\infty x_0}\; e^{-\gamma x}\sqrt{A/x}\; I_1\big(2\sqrt{Ax}\big) .
# $$ (eq-density)
#
# We check the first powers by integration, and the sum against the integral itself, done numerically.

# %%
A, gamma, q = sp.symbols("A gamma q", positive=True)  # q stands for ik
typed_density = (
    sp.exp(-gamma * x) * sp.sqrt(A / x) * sp.besseli(1, 2 * sp.sqrt(A * x))
)
terms = sp.expand(sp.series(typed_density, A, 0, 4).removeO())
transform = sum(
    sp.laplace_transform(term, x, q, noconds=True) for term in terms.args
)
assert (
    sp.cancel(transform - sp.series(sp.exp(A / (gamma + q)) - 1, A, 0, 4).removeO())
    == 0
)

closed = lost * typed_density.subs({A: A_value, gamma: gamma_value}).subs(
    E, sp.exp(R * t)
)
density = sp.lambdify((x, t), closed.subs(values), "scipy")
smooth = sp.lambdify(
    k, (sp.exp(-I * x0 * start_in_time) - lost).subs(values).subs(t, 20)
)
cosine, _ = quad(lambda w: smooth(w).real, 0, np.inf, weight="cos", wvar=0.004)
sine, _ = quad(lambda w: smooth(w).imag, 0, np.inf, weight="sin", wvar=0.004)
assert np.isclose((cosine - sine) / np.pi, density(0.004, 20), rtol=1e-6)

moments, states = [2, 10, 50], np.arange(1, 161) / model.N
clouds = model.N * mf.master_equation(model, frequency, moments)[:, 1:161]
for moment, cloud in zip(moments, clouds, strict=True):
    assert abs(density(states, moment) - cloud).max() < 0.05 * cloud.max()

# %% mystnb={"figure": {"caption": "The distribution of the mutators' frequency among undecided populations. The closed form (lines) lies on the master equation (points). The cloud spreads and drains away before x gets large, which is what the approximation assumed. Parameters as in the figure above.", "name": "fig-density"}, "image": {"alt": "Three probability densities over mutator frequency. The earliest is a narrow peak at the initial frequency, and the later ones are lower, broader and piled towards zero."}} tags=["hide-input"]
_, ax = plt.subplots()
for moment, cloud in zip(moments, clouds, strict=True):
    (line,) = ax.plot(
        states, density(states, moment), label=f"$t$ = {moment} generations"
    )
    ax.plot(states[::3], cloud[::3], "o", color=line.get_color(), markersize=3)
ax.set(xlabel="mutator frequency $x$", ylabel="density $P(x, t)$", xlim=(0, 0.03))
ax.legend()
plt.show()

# %% [markdown]
# ## Exercise
#
# What does {eq}`eq-strong` give when the load is negligible, and when it dominates?
#
# ```{admonition} Solution
# :class: dropdown
# For $B^2 \ll 4C$ it gives $\sqrt C$, the large-argument limit of {eq}`eq-bessel-rare`. For
# $B^2 \gg 4C$ it gives $C/B$, which does not depend on $\mu_+$: a line lasts for $1/B$ generations,
# and starts sweeps at the rate $C$.
# ```
