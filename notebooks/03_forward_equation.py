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
# Above the threshold size, [the gamble of mutating](ch-pictures) pays. By how much? A strongly
# favoured mutator, with the load $B$ and the rate $C$ of starting sweeps, behaves like an allele
# with the plain advantage $S_\mu = (\sqrt{B^2 + 4C} - B)/2$. We first find this in three sentences.
# Then we follow §3 of the supplement, whose longer road also tells us *when* the contest is
# decided. We work within the [single-locus approximation](ch-diffusion), ISLA. The wild type does
# not mutate, so $B$ and $C$ stand for $B_+$ and $C_+$.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the three figures. The case
# of ten mutators in a million and the exercise keep their own. The text and the captions keep the
# book's numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
size = 4000  # population size N; try 500 to 50,000
effect = 0.05  # effect s of one mutation; try 0.01 to 0.2
alpha = 0.4  # share of the mutations that are beneficial; try 0.1 to 0.8
rate = 0.01  # the mutator's mutation rate μ+; try 0.001 to 0.05
mutators = 20  # their number at the start; try 5 to 100
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up: the libraries and the symbols.
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from IPython.display import display
from scipy.integrate import quad
from sympy import I, oo

import mutfix as mf
from mutfix import plotting, symbolic
from mutfix.checks import assert_close, claim
from mutfix.symbolic import (
    DEFINITIONS,
    B,
    C,
    N,
    R,
    S,
    Stacked,
    alpha_e,
    labelled,
    mu_plus,
    s,
    x,
)

plotting.use_style()
x0, t = sp.symbols("x_0 t", positive=True)
k, kappa, z_plus, z_minus, E, v, w = sp.symbols("k kappa z_+ z_- E v w")
P, P_tilde = sp.Function("P")(x, t), sp.Function("Ptilde")(k, t)
f = sp.Function("f")(x)

# %% [markdown]
# ## What the walk looks like
#
# We put 20 mutators into a population of $N = 4000$, and run [the chain of chapter 1](ch-diffusion)
# until they are lost or fixed. The figure shows 30 such contests.


# %% mystnb={"figure": {"caption": "Thirty sample paths of ISLA's walk. A dot marks the birth that starts a sweep, and the dotted line is its jump to fixation. The vertical axis is logarithmic above 1. N = 4000, s = 0.05, α = 0.4, μ₊ = 0.01, μ₋ = 0, 20 mutators.", "name": "fig-walks"}, "image": {"alt": "Jagged paths of the number of mutators start at 20. Most fall to zero within a hundred generations. A few wander among tens or hundreds, and then jump straight up to 4000."}} tags=["hide-input", "nbval-ignore-output"]
# This chapter's example, solved by the master equation of chapter 1.
model, frequency = mf.Model(size, effect, alpha, mu_plus=rate), mutators / size
values = symbolic.values(model) | {x0: frequency}
wait = 1 / values[R]  # the time in which a contest is decided, as we will find
times = np.geomspace(1, 17 * wait, 40)
moments = np.ceil(wait * np.array([0.05, 0.28, 1.44]))
solved = mf.master_equation(model, frequency, [*times, *moments])
exact, snapshots = solved[: times.size], solved[times.size :]


def walk(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The times and the numbers of mutators in one contest, move by move."""
    load, sweep = values[B], values[C]
    waits, counts = [[0.0]], [[mutators]]
    while 0 < counts[-1][-1] < size:
        # The odds of a step up do not depend on x, so many can be drawn at once.
        steps = np.where(rng.random(1000) < (1 - load) / (2 - load), 1, -1)
        after = counts[-1][-1] + steps.cumsum()
        before = (after - steps).clip(1, size - 1)
        moves = before * ((1 - before / size) * (2 - load) + sweep)
        after[rng.random(1000) < before * sweep / moves] = size
        ends = np.flatnonzero((after == 0) | (after == size))
        stop = ends[0] + 1 if ends.size else None
        waits.append(rng.exponential(1 / moves[:stop]))
        counts.append(after[:stop])
    return np.concatenate(waits).cumsum(), np.concatenate(counts)


rng = np.random.default_rng(1)
walks = [walk(rng) for _ in range(30)]

_, ax = plt.subplots()
for clock, counts in walks:
    if counts[-1]:
        ax.plot(clock[:-1], counts[:-1], "-", color=plotting.RED, linewidth=0.7)
        jump = clock[[-1, -1]], counts[-2:]
        ax.plot(*jump, ":o", color=plotting.RED, linewidth=1.2, markevery=[0])
    else:
        ax.plot(clock, counts, "-", color="0.6", linewidth=0.5, zorder=1)
ax.plot([], [], "-", color=plotting.RED, label="fixed")
ax.plot([], [], "-", color="0.6", label="lost")
ax.set_yscale("symlog", linthresh=1, linscale=0.3)
ticks = [0, *(10**power for power in range(12) if 10**power < size / 2), size]
ax.set_yticks(ticks, [f"{tick:.0f}" for tick in ticks])
ax.set(xlabel="time $t$ (generations)", ylabel="number of mutators $Nx$")
ax.set(xlim=0, ylim=(0, model.N))
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()

more = (walk(rng) for _ in range(max(30, round(10_000 * effort))))
endings = [(clock[-1], counts[-2], counts[-1]) for clock, counts in more]
ended, just_before, final = np.transpose(endings)
won = final > 0

assert np.allclose(solved.sum(axis=1), 1, rtol=0, atol=1e-9), (
    "the master equation keeps all the probability"
)
with claim("run the chain of chapter 1 until they are lost or fixed"):
    # Only sampling error is allowed for. With 10,000 contests that is 3% of the
    # early losses, 9% of the wins and 12% of the early wins.
    for observed, expected in [
        (won, mf.fixation_probability(model, frequency, "chain")),
        (~won & (ended < moments[2]), snapshots[2, 0]),
        (won & (ended < moments[2]), snapshots[2, -1]),
    ]:
        error = np.sqrt(expected * (1 - expected) / won.size)
        assert_close(observed.mean(), expected, error)
with claim("in the long run 20% of the contests are won"):
    assert round(exact[-1, -1], 2) == 0.2, exact[-1, -1]
with claim("most of them are still below 2% of the population when it comes"):
    median = np.median(just_before[won]) / size
    assert median < 0.02, f"their median is {median:.1%}"

# %% [markdown]
# Most of the paths drift down to zero, and in the long run 20% of the contests are won. The winners
# do not climb to fixation. They wander at low numbers until one birth starts a sweep, and most of
# them are still below 2% of the population when it comes. So **the contest is decided while the
# mutators are rare**. That is what "strongly favoured" means here, and it needs $NS_\mu \gg 1$.
#
# ## The answer in three sentences
#
# *This argument is not in the supplement.* Rare mutators hardly ever replace one another, so each
# founds a **lineage** of descendants whose fate is independent of the others.
#
# > Let one mutator win with chance $w$. In each generation it gains $C$ from the sweeps that it
# > starts, and it loses $Bw$ to its load, and $w^2$ because two winning descendants count only
# > once. Its chance does not change with time, so $w^2 + Bw = C$.
#
# To see where the $w^2$ comes from, count what can happen to the mutator in a generation. The rates
# are $N$ times the probabilities of chapter 1's moves, at $x = 1/N$. At the rate 1 it dies, and its
# chance falls from $w$ to 0. At the rate $C$ it sweeps, and its chance rises to 1. At the rate
# $1 - B$ it becomes two mutators, and at least one of them wins with chance $2w - w^2$. These
# changes must add up to nothing:

# %%
changes = (0 - w) + C * (1 - w) + (1 - B) * ((2 * w - w**2) - w)
sp.Eq(sp.expand(changes), 0)

# %% [markdown]
# Since $w$ is small, $Bw^2$ is negligible beside $Bw$, and $Cw$ beside $C$. What remains is the
# balance of the three sentences, and a probability must be its positive root:

# %%
balance = -sp.expand(changes).subs({B * w**2: 0, C * w: 0})
(chance,) = (root for root in sp.solve(balance, w) if root.subs(B, 0) > 0)
Stacked({"0": [balance], w: [sp.together(chance)]})

# %% tags=["hide-cell"]
# What remains is the balance of the three sentences.
typed_balance = w**2 + B * w - C
assert balance == typed_balance, (
    "what remains is the balance of the three sentences"
)

# %% [markdown]
# Mutators that start at frequency $x_0$ are lost only if all $Nx_0$ lineages fail, which has the
# probability $(1 - w)^{Nx_0} \approx e^{-Nx_0w}$. For an allele with a plain advantage $S$,
# equation {eq}`eq-selection` gives $e^{-Nx_0S}$ when $NS \gg 1$. So $w$ is the mutator's effective
# selection coefficient $S_\mu$.
#
# ## The supplement's road
#
# The supplement follows the density $P(x, t)$ of the mutators' frequency $x$, and reads off how
# much of it ends at $x = 0$. Each of its five steps trades the problem for an easier one.
#
# ### Step 1: keep the mutators rare
#
# We set $\mu_- = 0$ in the forward equation {eq}`eq-forward`. The paths stay at small $x$, so we
# then replace $1 - x$ by 1.
#
# (sympy-s13)=
# (sympy-s14)=

# %%
simple = symbolic.mutator_only(symbolic.forward(P))
rare = simple.xreplace({1 - x: 1})
display(Stacked({P.diff(t): simple}), Stacked({P.diff(t): rare}))

# %% [markdown]
# Primes are derivatives in $x$. The terms are drift, load and sweeps:
#
# $$
# \begin{aligned}
# \frac{\partial P}{\partial t} &= \frac1N \frac{\partial^2}{\partial x^2}\big[x(1-x)P\big] \\
# &\quad {} + B\,\frac{\partial}{\partial x}\big[x(1-x)P\big] \\
# &\quad {} - NCxP ,
# \end{aligned}
# $$ (eq-forward-simple)
#
# $$
# \begin{aligned}
# \frac{\partial P}{\partial t} &= \frac1N \frac{\partial^2}{\partial x^2}\big[xP\big] \\
# &\quad {} + B\,\frac{\partial}{\partial x}\big[xP\big] - NCxP .
# \end{aligned}
# $$ (eq-forward-rare)
#
# (slip-sink)=
# The last term says that each of the $Nx$ mutators starts sweeps at the rate $C$. In both equations
# the supplement prints it with a further factor $\mu_+$, which $C$ already holds
# ([errata](erratum-sink)).

# %% tags=["hide-cell"]
# Both equations are the ones displayed.
typed_sink = N * C * x
printed_sink = N * C * x * mu_plus
mixed = x * (1 - x) * P
typed_simple = mixed.diff(x, 2) / N + B * mixed.diff(x) - typed_sink * P
typed_rare = (x * P).diff(x, 2) / N + B * (x * P).diff(x) - typed_sink * P
assert sp.expand(simple.doit() - typed_simple) == 0, (
    "the equation for a wild type that does not mutate is the one displayed"
)
assert sp.expand(rare.doit() - typed_rare) == 0, (
    "the equation for rare mutators is the one displayed"
)
drift_and_load = rare.subs(C, 0)
assert sp.cancel(printed_sink * P / (drift_and_load - rare)) == mu_plus, (
    "the printed sink is off by the factor μ+"
)

# The sink gives the share of contests that the master equation fixes in the first
# generation. Within that generation the load and the sweeps thin the mutators a
# little, and that sets the tolerance.
at_first, swept = values | {x: frequency}, exact[0, -1] / times[0]
thinning = values[B] + mutators * values[C]
with claim("each of the Nx mutators starts sweeps at the rate C"):
    gap = float(typed_sink.subs(at_first) / swept - 1)
    assert 0 < gap < thinning, f"its first generation is {gap:.1%} off that"

# %% [markdown]
# ### Step 2: transform, to lower the order
#
# Equation {eq}`eq-forward-rare` has second derivatives in $x$, but only first powers of $x$. The
# Fourier transform $\tilde P(k, t) = \int e^{-ikx} P\,dx$ swaps the two, and so leaves an easier
# equation, of *first* order. The lost contests count as a spike of $P$ at $x = 0$, and $P = 0$
# below that, so we can integrate over all $x$.
#
# We need two rules, for any $f$ that vanishes far away. The derivative of $e^{-ikx}f$ integrates to
# zero, which gives the transform of $f'$. Differentiating the transform $\tilde f\,$ by $k$ gives
# that of $xf$.

# %%
wave, all_x = sp.exp(-I * k * x), (x, -oo, oo)
of_f = sp.Integral(wave * f, all_x)
of_slope = sp.Integral(wave * f.diff(x), all_x)
of_xf = sp.Integral(wave * x * f, all_x)

zero = sp.Integral((wave * f).diff(x), all_x).expand(force=True)
by_k = sp.factor_terms(of_f.diff(k))
per_derivative = sp.factor_terms(of_slope - zero) / of_f
per_x = of_xf / by_k
by_parts = [sp.factor_terms(term) for term in zero.args]
Stacked({"0": by_parts, r"\partial\tilde f/\partial k": by_k})

# %% [markdown]
# So each derivative becomes a factor $ik$, and $xP$ becomes $i\,\partial\tilde P/\partial k$. We
# apply both rules to each term of {eq}`eq-forward-rare`, and transform the start too, when every
# contest is at $x_0$.
#
# (sympy-s15)=

# %%
moved = rare.replace(sp.Derivative, lambda g, by: per_derivative ** by[1] * g)
transformed = moved.subs(x * P, per_x * P_tilde.diff(k))
Q = sp.expand(N * transformed / (-I * P_tilde.diff(k)))
initial = sp.integrate(wave * sp.DiracDelta(x - x0), all_x)

by_power = sorted(
    sp.expand(N * transformed).args, key=lambda term: sp.degree(term, N)
)
Stacked({N * P_tilde.diff(t): by_power, r"\tilde P(k, 0)": initial})

# %% [markdown]
# Collected into a polynomial $Q$, that is
#
# $$
# \begin{aligned}
# &N\frac{\partial \tilde P}{\partial t} = -i\,Q(k)\,\frac{\partial \tilde P}{\partial k} , \\
# &Q(k) = k^2 - iNBk + N^2C , \\
# &\tilde P(k, 0) = e^{-ikx_0} .
# \end{aligned}
# $$ (eq-fourier)
#
# (slip-quadratic)=
# For $Q$ the supplement prints $k^2 - iBk + C$, which has lost the factors of $N$
# ([errata](erratum-quadratic)). But it gives the right roots $z_\pm$, which we find with
# $R = \sqrt{B^2 + 4C}$:

# %%
with_R = {C: (R**2 - B**2) / 4}
lower, upper = sp.solve(Q.subs(with_R), k)
roots = {z_plus: upper, z_minus: lower}
Stacked(roots)

# %% tags=["hide-cell"]
# The supplement's roots are those of Q, and not of the polynomial that it prints.
typed_Q = k**2 - I * N * B * k + N**2 * C
typed_transformed = -I * typed_Q * P_tilde.diff(k) / N
typed_initial = sp.exp(-I * k * x0)
assert sp.expand(Q - typed_Q) == 0, "Q has its factors of N"
assert sp.expand(transformed - typed_transformed) == 0, (
    "the transformed equation is the one displayed"
)
assert initial == typed_initial, "its start is the one displayed"

sign = sp.Symbol("pm")
typed_root = I * N * B / 2 * (1 + sign * sp.sqrt(1 + 4 * C / B**2))
for z, value in [(z_plus, 1), (z_minus, -1)]:
    root = sp.simplify(typed_root.subs(with_R).subs(sign, value))
    assert sp.expand(root - roots[z]) == 0, "the supplement's roots are those of Q"

printed_Q = k**2 - I * B * k + C
assert sp.expand(printed_Q.subs(k, upper).subs(with_R)) != 0, (
    "they are not the roots of the printed polynomial"
)
assert printed_Q == Q.subs(N, 1), "the printed polynomial has lost the factors of N"

# %% [markdown]
# ### Step 3: follow the curves along which nothing changes
#
# An equation of first order only carries values from place to place, as a current carries leaves.
# If we move through $k$ at the velocity $v$, we see $\tilde P$ change at the rate
# $\partial\tilde P/\partial t + v\,\partial\tilde P/\partial k$. The curves on which that is zero
# are called **characteristics**. We solve for their velocity, and write $Q$ by its roots:

# %%
(velocity,) = sp.solve(transformed + v * P_tilde.diff(k), v)
per_Q = sp.cancel(velocity / Q)
velocity = per_Q * (k - z_plus) * (k - z_minus)
Stacked({"v/Q": per_Q, v: velocity})

# %% [markdown]
# A step $dk$ takes the time $dk/v$. We split $1/v$ into partial fractions, and integrate from the
# curve's start $\kappa$ to $k$:
#
# (sympy-s16)=

# %%
fractions = sp.apart(1 / velocity, k)
logarithms = sp.integrate(fractions, k)
clock = sp.factor(logarithms.replace(sp.log, lambda z: sp.log(sp.cancel(z))))
elapsed = clock - clock.subs(k, kappa)
Stacked({1 / v: fractions, t: elapsed})

# %% [markdown]
# The supplement writes these curves, and the roots, as
#
# $$
# \begin{aligned}
# &\frac tN + \frac{i}{z_+ - z_-}\Big[\ln\frac{k - z_+}{k - z_-} \\
# &\qquad\qquad {} - \ln\frac{\kappa - z_+}{\kappa - z_-}\Big] = 0 , \\
# &z_\pm = \frac{iNB}{2}\bigg[1 \pm \sqrt{1 + \frac{4C}{B^2}}\,\bigg] .
# \end{aligned}
# $$ (eq-characteristics)
#
# To know $\tilde P$ at any $k$ and $t$, we trace its curve back to the start. So we exponentiate,
# with $E = e^{-i(z_+ - z_-)t/N}$, and solve for $\kappa$:

# %%
growth = sp.exp(-I * (z_plus - z_minus) * t / N)
on_curve = sp.expand_power_exp(growth.subs(t, sp.factor(elapsed)))
(start,) = sp.solve(on_curve - E, kappa)
Stacked({E: on_curve, kappa: sp.collect(start, E, sp.factor)})

# %% [markdown]
# Along the curve, $\tilde P$ keeps its starting value $e^{-i\kappa x_0}$. We write down the inverse
# transform:
#
# (sympy-s17)=

# %%
formal = sp.Integral(initial.subs(k, kappa) / wave, (k, -oo, oo)) / (2 * sp.pi)
Stacked({P: formal})

# %% [markdown]
# With our $\kappa(k, t)$, this is the supplement's formal solution:
#
# $$
# P(x, t) = \frac{1}{2\pi}\int_{-\infty}^{\infty} e^{-i\kappa(k, t)x_0}\,e^{ikx}\,dk .
# $$ (eq-formal)

# %% tags=["hide-cell"]
# The curves that we integrated are the supplement's.
typed_curve = t / N + I / (z_plus - z_minus) * (
    sp.log((k - z_plus) / (k - z_minus))
    - sp.log((kappa - z_plus) / (kappa - z_minus))
)
difference = sp.expand_log(typed_curve, force=True) - (t - elapsed) / N
assert sp.cancel(difference) == 0, "the characteristics are the ones displayed"

# Any function of κ solves the transformed equation, and κ = k at the start.
start_in_time = start.subs(roots).subs(E, sp.exp(R * t))
residual = N * start_in_time.diff(t) + I * Q.subs(with_R) * start_in_time.diff(k)
assert sp.cancel(sp.together(residual.subs(sp.exp(R * t), E))) == 0, (
    "κ solves the transformed equation"
)
assert sp.cancel(start.subs(E, 1)) == k, "κ is k at the start"

typed_integrand = sp.exp(-I * kappa * x0) * sp.exp(I * k * x)
assert 2 * sp.pi * formal == sp.Integral(typed_integrand, (k, -oo, oo)), (
    "the formal solution is the one displayed"
)

# %% [markdown]
# ### Step 4: pick out the contests that are lost
#
# We need not do this integral, because we want only the weight of the spike at $x = 0$. As $k$
# grows, $e^{-ikx}$ oscillates ever faster, and the smooth part of $P$ averages to nothing. The
# spike survives, because at $x = 0$ the exponential is 1 for every $k$. So we let $k \to \infty$:

# %%
start_far = sp.limit(start, k, oo)
labelled(r"\kappa_\infty", start_far)

# %% [markdown]
# The probability of loss by time $t$ is therefore, in the supplement's form,
#
# $$
# \begin{aligned}
# &P(x = 0, t) = e^{-i\kappa_\infty x_0} , \\
# &\kappa_\infty = z_-\,\frac{z_+/z_- - E}{1 - E} .
# \end{aligned}
# $$ (eq-kappa)
#
# ### Step 5: wait until every contest is over
#
# With the roots put in, $E$ grows without bound, so $\kappa_\infty \to z_-$. Whatever has not been
# lost by then has been fixed by a sweep.
#
# (sympy-s18)=

# %%
in_time = sp.simplify(growth.subs(roots))
in_the_end = sp.limit(start_far.subs(E, in_time), t, oo)
p_fix = 1 - initial.subs(k, in_the_end.subs(roots))
limits = {r"\lim \kappa_\infty": in_the_end, r"P_\text{fix}": [p_fix]}
Stacked({E: in_time} | limits)

# %% [markdown]
# Since $|z_-| = N(R - B)/2$, this is the supplement's
#
# $$
# \begin{aligned}
# P(1, t \to \infty) &= 1 - e^{-x_0|z_-|} \\
# &\equiv 1 - e^{-Nx_0z} .
# \end{aligned}
# $$ (eq-limit)
#
# (slip-exponent)=
# As printed, the first exponent lacks the minus sign, which would make the chance negative
# ([errata](erratum-exponent)). The second defines $z$, and has the form of a plain advantage, so
# $S_\mu = z$. We read it off, and then put in $C = \mu_+\alpha_es$ and, for a small $s$,
# $B \approx \mu_+(1 - \alpha_e)$:
#
# (sympy-s19)=

# %%
exponent = sp.log(1 - p_fix).expand(force=True)
selection = sp.expand(-exponent / (N * x0)).subs(R, sp.sqrt(B**2 + 4 * C))
rounded = selection.subs({B: DEFINITIONS[B].subs(s, 0), C: DEFINITIONS[C]})
root_first = rounded.as_ordered_terms()[::-1]
display(Stacked({S: sp.together(selection)}), Stacked({S: root_first}))

# %% [markdown]
# This is the main result, and it is the answer of the three sentences:
#
# $$
# \begin{aligned}
# S_\mu &= z = \frac{\sqrt{B^2 + 4C} - B}{2} \\
# &\approx \frac{\mu_+}{2}\bigg[\sqrt{(1 - \alpha_e)^2 + \frac{4\alpha_es}{\mu_+}} \\
# &\quad {} - (1 - \alpha_e)\bigg] , \quad NS_\mu \gg 1 .
# \end{aligned}
# $$ (eq-strong)

# %% tags=["hide-cell"]
# The two limits, and both forms of the result, are the supplement's.
typed_kappa = z_minus * (z_plus / z_minus - E) / (1 - E)
assert sp.cancel(start_far - typed_kappa) == 0, "the limit of κ is the supplement's"

typed_S = (sp.sqrt(B**2 + 4 * C) - B) / 2
typed_p_fix = 1 - sp.exp(-N * x0 * typed_S)
written_out = p_fix.subs(R, sp.sqrt(B**2 + 4 * C))
assert sp.expand(written_out - typed_p_fix) == 0, "P_fix is the one displayed"
assert sp.expand(selection - typed_S) == 0, "S is the one displayed"
assert sp.expand(chance - selection) == 0, "both roads give the same S"

typed_rounded = (
    mu_plus
    / 2
    * (sp.sqrt((1 - alpha_e) ** 2 + 4 * alpha_e * s / mu_plus) - (1 - alpha_e))
)
difference = (rounded - typed_rounded).replace(
    sp.Pow, lambda b, e: sp.factor(b) ** e
)
assert sp.expand(difference) == 0, "the rounded form neglects s in the load"

# R exceeds B, so the size of the lower root is N(R − B)/2.
typed_by_root = 1 - sp.exp(-x0 * abs(lower))
printed_by_root = 1 - sp.exp(x0 * abs(lower))
derived = float(p_fix.subs(values))
assert np.isclose(float(typed_by_root.subs(values)), derived), (
    "with a minus sign, the exponent gives P_fix"
)
assert printed_by_root.subs(values) < 0, "as printed, it gives a negative chance"

# %% [markdown]
# (forward-beyond)=
# ## How good is the formula?
#
# *The supplement's §3 ends with {eq}`eq-strong`. The rest of this chapter is ours.* It is no
# accident that the two roads agree. At $k = -iNw$ the polynomial $Q$ is $-N^2(w^2 + Bw - C)$, the
# balance of the three sentences, and so $z_- = -iNS_\mu$.
#
# Both assume that the mutators stay rare. So we compare {eq}`eq-limit` with the full
# backward equation {eq}`eq-backward`, for ten mutators in a million, with $s = 1/120$,
# $\alpha = 0.4$ and $\mu_+ = 0.001$.

# %% tags=["hide-input"]
large = mf.Model(N=1e6, s=1 / 120, alpha=0.4, mu_plus=1e-3)
derived = float(written_out.subs(symbolic.values(large) | {x0: 1e-5}))
full = mf.fixation_probability(large, 1e-5, method="diffusion")
print(f"P_fix = {derived:.6f} by the formula")
print(f"P_fix = {full:.6f} by the full equation")

assert sp.expand(Q.subs(k, -I * N * w) + N**2 * balance) == 0, (
    "Q is the balance of the three sentences"
)
assert sp.expand(lower + I * N * chance.subs(with_R)) == 0, "the lower root is −iNS"
assert np.isclose(
    derived, mf.fixation_probability(large, 1e-5, "strong"), rtol=1e-10
), "the package's strong limit is this formula"
with claim("They agree to 0.02%"):
    assert abs(derived / full - 1) < 2e-4, derived / full - 1

# %% [markdown]
# They agree to 0.02%. Both numbers rest on ISLA, so this does not test ISLA itself.
#
# ## When is the contest decided?
#
# The longer road has bought us the probability of loss at every time, {eq}`eq-kappa`. Time enters
# it through $e^{Rt}$, so the contests should be settled within a few times $1/R$. We test this on
# the example of the sample paths, against the master equation {eq}`eq-master`, which has no
# diffusion limit and no assumption that $x$ is small.

# %% mystnb={"figure": {"caption": "The probability that the mutators have been lost, or fixed, by time t. N = 4000, s = 0.05, α = 0.4, μ₊ = 0.01, μ₋ = 0, 20 mutators.", "name": "fig-loss-in-time"}, "image": {"alt": "Probabilities of loss and of fixation rise from zero and level off over about one hundred generations. The formula's curve passes through the master equation's points."}} tags=["hide-input"]
lost = sp.exp(sp.cancel(-I * x0 * start_far.subs(roots))).subs(E, sp.exp(R * t))
theory = sp.lambdify(t, lost.subs(values))(times)

_, ax = plt.subplots()
ax.semilogx(times, theory, label="lost: formula")
ax.plot(times, exact[:, 0], "ko", ms=3, label="lost: master equation")
ax.plot(
    times, exact[:, -1], "s", c=plotting.RED, ms=3, label="fixed: master equation"
)
ax.axvline(wait, color=plotting.GREY, linestyle=":", label="$1/R$")
ax.set(xlabel="time $t$ (generations)", ylabel="probability")
ax.legend()
plt.show()

with claim("The largest gap between the formula and the master equation is 0.012"):
    gap = abs(theory - exact[:, 0]).max()
    assert round(gap, 3) == 0.012, gap
with claim("Here 1/R is 35 generations"):
    assert round(wait) == 35, wait
with claim("after five times that, fewer than 1% of the contests are open"):
    still_open = exact[times > 5 * wait, 1:-1].sum(axis=1).max()
    assert still_open < 0.01, f"{still_open:.1%} are"

# %% [markdown]
# The largest gap between the formula and the master equation is 0.012. Here $1/R$ is 35
# generations, and after five times that, fewer than 1% of the contests are open. The red points
# give the time at which a sweep *starts*. In ISLA it ends at once, but in a real population it
# takes many generations more, as [chapter 10](ch-times) shows.
#
# ## Where are the open contests?
#
# The supplement calls the integral in {eq}`eq-formal` formidable, and leaves it. *Doing it is our
# own step.* Since $\kappa$ is a ratio of linear functions of $k$, the exponent is a constant plus a
# single fraction, $-i\kappa x_0 = -i\kappa_\infty x_0 + A/(\gamma + ik)$. We read off $A$ and
# $\gamma$, which depend only on time:

# %%
top, bottom = sp.fraction(sp.cancel(-I * x0 * (start - start_far).subs(roots)))
A_value = sp.factor(I * top / bottom.diff(k))
gamma_value = sp.factor(I * bottom.subs(k, 0) / bottom.diff(k))
display(labelled("A", A_value), labelled("gamma", gamma_value))

# %% [markdown]
# Now expand $e^{A/(\gamma + ik)}$ in powers of $A$. The constant term is the spike. Each further
# power $1/(\gamma + ik)^n$ is the transform of $x^{n-1}e^{-\gamma x}/(n-1)!$. We take that from a
# table, and the check verifies it for the first three powers. Then we add them all up:

# %%
A, gamma = sp.symbols("A gamma", positive=True)
n = sp.Symbol("n", integer=True, positive=True)
term = A**n / sp.factorial(n) * x ** (n - 1) / sp.factorial(n - 1)
cloud_shape = sp.exp(-gamma * x) * sp.simplify(sp.summation(term, (n, 1, oo)))
labelled(r"\text{sum}", cloud_shape)

# %% [markdown]
# Here $I_1$ is a modified Bessel function. So away from the spike,
#
# $$
# \begin{aligned}
# P(x, t) &= e^{-i\kappa_\infty x_0}\; e^{-\gamma x} \\
# &\quad {} \times \sqrt{A/x}\; I_1\big(2\sqrt{Ax}\big) .
# \end{aligned}
# $$ (eq-density)

# %% mystnb={"figure": {"caption": "The density of the mutators' frequency in the open contests, from the closed form (curves) and the master equation (points). N = 4000, s = 0.05, α = 0.4, μ₊ = 0.01, μ₋ = 0, 20 mutators.", "name": "fig-density"}, "image": {"alt": "Three probability densities over mutator frequency. The earliest is a narrow peak at the initial frequency, and the later ones are lower, broader and piled towards zero."}} tags=["hide-input"]
closed = lost * cloud_shape.subs({A: A_value, gamma: gamma_value}).subs(E, in_time)
density = sp.lambdify((x, t), closed.subs(values), "scipy")

_, ax = plt.subplots()
most = int(min(size - 1, max(6 * mutators, 2 * moments[-1])))  # of the states shown
states, gaps = np.arange(1, most + 1) / size, []
for moment, cloud in zip(moments, size * snapshots[:, 1 : most + 1], strict=True):
    curve = density(states, moment)
    gaps.append(abs(curve - cloud).max() / cloud.max())
    (line,) = ax.plot(states, curve, label=f"$t$ = {moment:.0f} generations")
    few = slice(None, None, 1 + most // 50)
    ax.plot(states[few], cloud[few], "o", color=line.get_color(), markersize=3)
ax.set(xlabel="mutator frequency $x$", ylabel="density $P(x, t)$")
ax.set_xlim(0, states[-1])
ax.legend()
plt.show()

typed_density = (
    sp.exp(-gamma * x) * sp.sqrt(A / x) * sp.besseli(1, 2 * sp.sqrt(A * x))
)
assert sp.expand(cloud_shape - typed_density) == 0, "the sum is the one displayed"

# The first three powers of the density have the right transforms.
q = sp.Symbol("q", positive=True)  # stands for ik
assert not top.has(k), "the exponent is a constant plus a single fraction"
terms = sp.expand(sp.series(typed_density, A, 0, 4).removeO())
transform = sum(
    sp.laplace_transform(term, x, q, noconds=True) for term in terms.args
)
powers = sp.series(sp.exp(A / (gamma + q)) - 1, A, 0, 4).removeO()
assert sp.cancel(transform - powers) == 0, (
    "the density has the right transform, to the third power"
)

with claim("So away from the spike"):  # the formal solution, by quadrature
    place, moment = 0.8 * frequency, 2 * moments[1]
    spread = sp.exp(-I * x0 * start_in_time) - lost
    smooth = sp.lambdify(k, spread.subs(values).subs(t, moment))
    cosine, _ = quad(lambda u: smooth(u).real, 0, np.inf, weight="cos", wvar=place)
    sine, _ = quad(lambda u: smooth(u).imag, 0, np.inf, weight="sin", wvar=place)
    both = (cosine - sine) / np.pi, density(place, moment)
    assert np.isclose(*both, rtol=1e-6), both
with claim("The closed form lies within 0.7% of the peak's height"):
    assert max(gaps) < 0.007, f"it is up to {max(gaps):.1%} off"

# %% [markdown]
# Each curve is a slice, at one time, through many paths like those of {numref}`fig-walks`. The
# closed form lies within 0.7% of the peak's height from the master equation. The cloud spreads, and
# drains away into loss and fixation before $x$ gets large, which is what step 1 assumed.
#
# ## Exercise
#
# What does {eq}`eq-strong` give when the load is negligible, and when it dominates? Explain each
# answer by the history of one lineage.
#
# ```{admonition} Solution
# :class: dropdown
# For $B^2 \ll 4C$ the balance is $w^2 = C$, so $S_\mu = \sqrt C$, as {eq}`eq-bessel-rare` gave. A
# neutral lineage reaches $n$ members with chance $1/n$, and then lives for about $n$ generations.
# It is likely to start a sweep if $n^2C \approx 1$, so it wins with a chance of about
# $1/n = \sqrt C$.
#
# For $B^2 \gg 4C$ the balance is $Bw = C$, so $S_\mu = C/B$, which does not depend on $\mu_+$. The
# expected size of a lineage decays as $e^{-Bt}$, so it has $1/B$ births in all, and each starts a
# sweep with chance $C$.
# ```

# %% tags=["solution"]
gaps, next_terms = [], []
for mu in (1e-6, 0.5):
    c = mf.coefficients(mf.Model(N=1e9, s=0.001, alpha=0.1, mu_plus=mu))
    without_load = np.sqrt(c.C_plus)
    under_load = c.C_plus / c.B_plus
    print(f"μ+ = {mu:g}: S = {c.strong_selection:.2e}")
    print(f"  √C = {without_load:.2e}, C/B = {under_load:.2e}")
    gaps.append(abs(c.strong_selection / min(without_load, under_load) - 1))
    next_terms.append(min(c.B_plus / (2 * without_load), c.C_plus / c.B_plus**2))

# Each limit is off by less than the next term of its series, B/(2√C) or C/B².
with claim("so S = √C … so S = C/B"):
    assert np.less(gaps, next_terms).all(), f"S is up to {max(gaps):.0%} off those"

# %% [markdown]
# ## Further reading
#
# {cite:t}`feller1951` solved the diffusion of a rare lineage without sweeps. The same square root
# appears when a population must cross a fitness valley, where a neutral lineage also waits for a
# second mutation {cite:p}`weissman2009`.
