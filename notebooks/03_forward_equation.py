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
# How does the chance of a strongly favoured mutator depend on its load $B$ and on the rate $C$ at
# which it starts sweeps? It behaves like an allele with the plain advantage
# $S_\mu = (\sqrt{B^2 + 4C} - B)/2$. We first watch the process, and find this result in three
# sentences. Then we follow §3 of the supplement, whose longer road also tells us *when* the contest is
# decided. As in chapter 2, we work within the [single-locus approximation](ch-diffusion), ISLA, and
# the wild type does not mutate.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the three figures. The case of
# ten mutators in a million and the exercise keep their own. The text and the captions keep the book's
# numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
size = 4000  # population size N; try 500 to 50,000
effect = 0.05  # effect s of one mutation; try 0.01 to 0.2
alpha = 0.4  # share of the mutations that are beneficial; try 0.1 to 0.8
rate = 0.01  # the mutator's mutation rate μ+; try 0.001 to 0.05
mutators = 20  # their number at the start; try 5 to 100
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up, and this chapter's example, solved by the master equation of chapter 1.
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from IPython.display import display
from scipy.integrate import quad
from sympy import I

import mutfix as mf
from mutfix import plotting, symbolic
from mutfix.checks import assert_close, claim
from mutfix.symbolic import (
    DEFINITIONS,
    B,
    C,
    N,
    R,
    alpha_e,
    labelled,
    mu_plus,
    s,
    x,
)

plotting.use_style()
x0, t = sp.symbols("x_0 t", positive=True)
k, kappa, z_plus, z_minus, E, w = sp.symbols("k kappa z_+ z_- E w")
P = sp.Function("P")(x)
with_R = {C: (R**2 - B**2) / 4}

model, frequency = mf.Model(size, effect, alpha, mu_plus=rate), mutators / size
values = symbolic.values(model) | {x0: frequency}
wait = 1 / values[R]  # the time in which a contest is decided, as we will find
times = np.geomspace(1, 17 * wait, 40)
moments = np.ceil(wait * np.array([0.05, 0.28, 1.44]))
solved = mf.master_equation(model, frequency, [*times, *moments])
exact, snapshots = solved[: times.size], solved[times.size :]


def tidy_roots(expression: sp.Expr) -> sp.Expr:
    """Take squares out from under the square roots."""
    return sp.expand(expression.replace(sp.Pow, lambda b, e: sp.factor(b) ** e))


def at_infinity(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The limit of a ratio of two linear functions."""
    top, bottom = sp.fraction(sp.cancel(expression))
    if not sp.degree(top, variable) == sp.degree(bottom, variable) == 1:
        raise ValueError(f"{expression} is not such a ratio")
    return sp.cancel(top.diff(variable) / bottom.diff(variable))


# %% [markdown]
# ## What the walk looks like
#
# We put 20 mutators into a population of $N = 4000$, and run the chain {eq}`eq-transitions` until they
# are lost or fixed. The figure shows 30 such contests.


# %% mystnb={"figure": {"caption": "Thirty sample paths of ISLA's walk. A dot marks the birth that starts a sweep, and the dotted line is its jump to fixation. The vertical axis is logarithmic above 1. N = 4000, s = 0.05, α = 0.4, μ₊ = 0.01, μ₋ = 0, 20 mutators.", "name": "fig-walks"}, "image": {"alt": "Jagged paths of the number of mutators start at 20. Most fall to zero within a hundred generations. A few wander among tens or hundreds, and then jump straight up to 4000."}} tags=["hide-input", "nbval-ignore-output"]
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
walks = [walk(rng) for _ in range(max(30, round(1000 * effort)))]

_, ax = plt.subplots()
for clock, counts in walks[:30]:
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

assert np.allclose(solved.sum(axis=1), 1, rtol=0, atol=1e-9), (
    "the master equation keeps all the probability"
)
with claim("run the chain until they are lost or fixed"):  # as its equations say
    won = np.array([counts[-1] > 0 for _, counts in walks])
    ended = np.array([clock[-1] for clock, _ in walks])
    for observed, expected in [
        (won, mf.fixation_probability(model, frequency, "chain")),
        (~won & (ended < moments[2]), snapshots[2, 0]),
        (won & (ended < moments[2]), snapshots[2, -1]),
    ]:
        error = np.sqrt(expected * (1 - expected) / won.size)
        assert_close(observed.mean(), expected, error)
with claim("in the long run one contest in five is won"):
    assert round(exact[-1, -1], 1) == 0.2, exact[-1, -1]
with claim("most of them are still below 3% of the population when it comes"):
    median = np.median([counts[-2] for _, counts in walks if counts[-1]]) / size
    assert median < 0.03, f"their median is {median:.1%}"

# %% [markdown]
# Most of the paths drift down to zero, and in the long run one contest in five is won. The winners do
# not climb to fixation. They wander at low numbers until one birth starts a sweep, and most of them are still
# below 3% of the population when it comes. So **the contest is decided while the mutators are rare**.
# That is what "strongly favoured" means here, and it needs $NS_\mu \gg 1$.
#
# ## The answer in three sentences
#
# *This argument is not in the supplement.* Rare mutators hardly ever replace one another, so each
# founds a **lineage** of descendants whose fate is independent of the others.
#
# > Let one mutator win with chance $w$. In each generation it gains $C$ from the sweeps that it starts,
# > and it loses $Bw$ to its load, and $w^2$ because two winning descendants count only once. Its
# > chance does not change with time, so $w^2 + Bw = C$.
#
# To see where the $w^2$ comes from, count what can happen to the mutator. At the rate 1 it dies, and
# its chance falls from $w$ to 0. At the rate $C$ it sweeps, and its chance rises to 1. At the rate
# $1 - B$ it becomes two mutators, and at least one of them wins with chance $2w - w^2$. These changes
# must add up to nothing:

# %%
changes = (0 - w) + C * (1 - w) + (1 - B) * ((2 * w - w**2) - w)
sp.Eq(sp.expand(changes), 0)

# %% [markdown]
# Since $w$ is small, $Bw^2$ is negligible beside $Bw$, and $Cw$ beside $C$. What remains is the balance
# of the three sentences, and a probability must be its positive root:

# %%
balance = w**2 + B * w - C
(chance,) = (root for root in sp.solve(balance, w) if root.subs(B, 0) > 0)
sp.Eq(w, chance)

# %% [markdown]
# Mutators that start at frequency $x_0$ are lost only if all $Nx_0$ lineages fail, which has the
# probability $(1 - w)^{Nx_0} \approx e^{-Nx_0w}$. For an allele with a plain advantage $S$, equation
# {eq}`eq-selection` gives $e^{-Nx_0S}$ when $NS \gg 1$. So $w$ is the mutator's effective selection
# coefficient $S_\mu$.
#
# ## The supplement's road
#
# The supplement follows the density $P(x, t)$ of the mutators' frequency $x$, and reads off how much of
# it ends at $x = 0$. It takes five steps, each of which trades the problem for an easier one.
#
# ### Step 1: keep the mutators rare
#
# The paths stay at small $x$, so we may replace $1 - x$ by 1 in the forward equation {eq}`eq-forward`.
# The gain is that every coefficient becomes proportional to $x$, which the next step needs.

# %%
rare = symbolic.mutator_only(symbolic.forward(P)).xreplace({1 - x: 1})
labelled(r"\partial P/\partial t", rare)

# %% [markdown]
# In the order drift, load and sweeps, this reads
#
# $$
# \frac{\partial P}{\partial t} = \frac1N \frac{\partial^2 (xP)}{\partial x^2}
# + B\,\frac{\partial (xP)}{\partial x} - NCxP .
# $$ (eq-forward-rare)
#
# (slip-sink)=
# The last term says that each of the $Nx$ mutators starts sweeps at the rate $C$. The supplement prints
# it with a further factor $\mu_+$, but $C$ already holds the mutation rate.

# %% tags=["hide-cell"]
# The short argument drops only the two terms that it names.
assert sp.expand(changes + balance) == B * w**2 - C * w, (
    "the short argument drops only the two terms that it names"
)

# The sink is that of chapter 1. It also gives the share of contests that the master
# equation fixes in the first generation, which the printed one misses 100-fold.
typed_sink = N * C * x
printed_sink = N * C * x * mu_plus
typed_rare = (x * P).diff(x, 2) / N + B * (x * P).diff(x) - typed_sink * P
assert sp.expand(rare.doit() - typed_rare) == 0, (
    "the equation for rare mutators is the one displayed"
)
at_first, swept = values | {x: frequency}, exact[0, -1] / times[0]
with claim("each of the Nx mutators starts sweeps at the rate C"):
    for sink in (typed_sink, printed_sink / mu_plus):
        gap = float(sink.subs(at_first) / swept - 1)
        assert abs(gap) < 0.01, f"its first generation is {gap:.1%} off that"

# %% [markdown]
# ### Step 2: transform, to lower the order
#
# Equation {eq}`eq-forward-rare` has second derivatives in $x$, but only first powers of $x$. A Fourier
# transform swaps the two: a derivative becomes a factor $ik$, and a factor $x$ becomes the derivative
# $i\,\partial/\partial k$. So the transform $\tilde P(k, t) = \int e^{-ikx} P\,dx$ obeys an equation of
# *first* order, which is much easier to solve.
#
# We multiply by $e^{-ikx}$ and integrate by parts, which moves each derivative onto the exponential.
# The contests that are already lost count as part of $P$, as a spike at $x = 0$, so nothing escapes
# through that boundary. What is left is $\partial\tilde P/\partial k$ times $-i/N$ times a polynomial
# $Q$:

# %%
wave = sp.exp(-I * k * x)
by_parts = {
    sp.Derivative(x * P, (x, n)): (-1) ** n * x * wave.diff(x, n) for n in (1, 2)
}
moved = rare.xreplace(by_parts | {P: wave})
Q = sp.expand(N * moved / (-I * wave.diff(k)))
labelled("Q", Q)

# %% [markdown]
# So the transformed equation is
#
# $$
# N\frac{\partial \tilde P}{\partial t} = -i\,Q(k)\,\frac{\partial \tilde P}{\partial k} .
# $$ (eq-fourier)
#
# We have met $Q$ already. At $k = -iNw$ it is $-N^2(w^2 + Bw - C)$, the balance of the three
# sentences. With the abbreviation $R = \sqrt{B^2 + 4C}$, its roots are $z_\pm = iN(B \pm R)/2$, and so
# $z_- = -iNS_\mu$.
#
# (slip-quadratic)=
# The supplement has these roots right, but the polynomial that it prints, $k^2 - iBk + C$, has lost the
# factors of $N$.

# %% tags=["hide-cell"]
# Q is the balance. The supplement's roots are those of Q, not of its own form.
typed_Q = k**2 - I * N * B * k + N**2 * C
assert sp.expand(Q - typed_Q) == 0, "Q has its factors of N"
assert sp.expand(Q.subs(k, -I * N * w) + N**2 * balance) == 0, (
    "Q is the balance of the three sentences"
)

sign = sp.Symbol("pm")
typed_root = I * N * B / 2 * (1 + sign * sp.sqrt(1 + 4 * C / B**2))
roots = {
    z: tidy_roots(typed_root.subs(with_R).subs(sign, value))
    for z, value in [(z_plus, 1), (z_minus, -1)]
}
assert (
    sp.expand(((k - z_plus) * (k - z_minus)).subs(roots) - Q.subs(with_R)) == 0
), "the supplement's roots are those of Q"
assert sp.expand(roots[z_minus] + I * N * chance.subs(with_R)) == 0, (
    "the lower root is −iNS"
)

printed_Q = k**2 - I * B * k + C
assert sp.expand(printed_Q.subs(k, roots[z_plus]).subs(with_R)) != 0, (
    "they are not the roots of the printed polynomial"
)
assert printed_Q == Q.subs(N, 1), "the printed polynomial has lost the factors of N"

# %% [markdown]
# ### Step 3: follow the curves along which nothing changes
#
# An equation of first order only carries values from place to place, as a current carries leaves. If
# we move along a curve $k(t)$ at the velocity $\dot k$, we see $\tilde P$ change at the rate
# $\partial\tilde P/\partial t + \dot k\,\partial\tilde P/\partial k$. By {eq}`eq-fourier` that is zero
# if $\dot k = iQ/N$. Such curves are called **characteristics**. Since $Q = (k - z_+)(k - z_-)$, partial
# fractions integrate this velocity, and the curve that starts at $k = \kappa$ is
#
# $$
# \frac tN + \frac{i}{z_+ - z_-}\Big[\ln\frac{k - z_+}{k - z_-} - \ln\frac{\kappa - z_+}{\kappa - z_-}\Big] = 0 .
# $$ (eq-characteristics)
#
# To know $\tilde P$ at any $k$ and $t$, we trace its curve back to the start $\kappa$, where we know the
# value. So we exponentiate {eq}`eq-characteristics` and solve for $\kappa$. Time then enters only
# through $E = e^{-i(z_+ - z_-)t/N} = e^{Rt}$.

# %%
now, at_start = ((each - z_plus) / (each - z_minus) for each in (k, kappa))
(start,) = sp.solve(E * now - at_start, kappa)
sp.Eq(kappa, sp.collect(start, [E, k], sp.factor))

# %% [markdown]
# At $t = 0$ every contest is at $x_0$, and the transform of that spike is $e^{-ikx_0}$. At any later
# time, therefore, $\tilde P = e^{-i\kappa x_0}$.

# %% tags=["hide-cell"]
# The supplement's curves have the right velocity and the right start.
typed_curve = t / N + I / (z_plus - z_minus) * (
    sp.log((k - z_plus) / (k - z_minus))
    - sp.log((kappa - z_plus) / (kappa - z_minus))
)
velocity = -typed_curve.diff(t) / typed_curve.diff(k)
assert sp.cancel(velocity.subs(roots) - I * Q.subs(with_R) / N) == 0, (
    "the curves move at the velocity iQ/N"
)
assert typed_curve.subs({t: 0, k: kappa}) == 0, "each curve starts at κ"

# Their exponential is the equation that we solved.
factor = -I * (z_plus - z_minus)
exponentiated = sp.exp(sp.expand(sp.cancel(factor * typed_curve.subs(t, 0))))
assert sp.cancel(exponentiated - now / at_start) == 0, (
    "the equation that we solved is the curve's exponential"
)
growth = sp.exp(factor * t / N)
assert (
    sp.cancel(sp.log(growth).expand(force=True) - factor * typed_curve.diff(t) * t)
    == 0
), "time enters through E"
assert growth.subs(roots).simplify() == sp.exp(R * t), "E is exp(Rt)"

# Any function of κ solves the transformed equation, and κ = k at the start.
start_in_time = start.subs(roots).subs(E, sp.exp(R * t))
residual = N * start_in_time.diff(t) + I * Q.subs(with_R) * start_in_time.diff(k)
assert sp.cancel(sp.together(residual.subs(sp.exp(R * t), E))) == 0, (
    "κ solves the transformed equation"
)
assert sp.cancel(start.subs(E, 1)) == k, "κ is k at the start"

# %% [markdown]
# ### Step 4: pick out the contests that are lost
#
# We need not transform back, because we want only the weight of the spike at $x = 0$. As $k$ grows,
# $e^{-ikx}$ oscillates ever faster, and the smooth part of $P$ averages to nothing. The spike survives,
# because at $x = 0$ the exponential is 1 for every $k$. So the probability of loss by time $t$ is the
# limit of $\tilde P$ as $k \to \infty$. It is $e^{-i\kappa_\infty x_0}$, where the limit of $\kappa$ is
#
# $$
# \kappa_\infty = z_-\,\frac{z_+/z_- - E}{1 - E} .
# $$ (eq-kappa)
#
# ### Step 5: wait until every contest is over
#
# As $t \to \infty$, $E$ grows without bound and $\kappa_\infty \to z_-$. Whatever has not been lost by
# then has been fixed by a sweep. We take the two limits in turn:

# %%
start_far = at_infinity(start, k)
exponent = sp.factor(-I * x0 * at_infinity(start_far, E).subs(roots))
labelled(r"P_\text{fix}", 1 - sp.exp(exponent))

# %% [markdown]
# With $R$ written out, this is the answer of the three sentences:
#
# $$
# P_\text{fix} = 1 - e^{-Nx_0S_\mu}, \qquad S_\mu = \frac{\sqrt{B^2 + 4C} - B}{2} .
# $$ (eq-strong)
#
# (slip-exponent)=
# On the way, the supplement prints $1 - e^{x_0|z_-|}$, which is negative. The exponent needs a minus
# sign, as it has in the supplement's next expression.
#
# How good is the formula? We compare it with the full backward equation {eq}`eq-backward` for ten
# mutators in a million, with $s = 1/120$, $\alpha = 0.4$ and $\mu_+ = 0.001$.

# %% tags=["hide-input"]
typed_kappa = z_minus * (z_plus / z_minus - E) / (1 - E)
assert sp.cancel(start_far - typed_kappa) == 0, "the limit of κ is the supplement's"

p_fix = (1 - sp.exp(exponent)).subs(R, sp.sqrt(B**2 + 4 * C))
typed_S = (sp.sqrt(B**2 + 4 * C) - B) / 2
typed_p_fix = 1 - sp.exp(-N * x0 * typed_S)
assert sp.expand(p_fix - typed_p_fix) == 0, "P_fix is the one displayed"
assert sp.expand(chance - typed_S) == 0, "both roads give the same S"

# The supplement's rounded form neglects s in the load.
typed_rounded = (
    mu_plus
    / 2
    * (sp.sqrt((1 - alpha_e) ** 2 + 4 * alpha_e * s / mu_plus) - (1 - alpha_e))
)
rounded = typed_S.subs({B: DEFINITIONS[B].subs(s, 0), C: DEFINITIONS[C]})
assert tidy_roots(rounded - typed_rounded) == 0, (
    "the rounded form neglects s in the load"
)

large = mf.Model(N=1e6, s=1 / 120, alpha=0.4, mu_plus=1e-3)
numbers = symbolic.values(large) | {x0: 1e-5}
derived = float(p_fix.subs(numbers))
typed_by_root = 1 - sp.exp(-x0 * abs(roots[z_minus]))
printed_by_root = 1 - sp.exp(x0 * abs(roots[z_minus]))
assert np.isclose(float(typed_by_root.subs(numbers)), derived), (
    "with a minus sign, the exponent gives P_fix"
)
assert np.isclose(float(printed_by_root.subs(numbers)), -derived / (1 - derived)), (
    "as printed, it gives a negative chance"
)

full = mf.fixation_probability(large, 1e-5, method="diffusion")
assert np.isclose(
    derived, mf.fixation_probability(large, 1e-5, "strong"), rtol=1e-10
), "the package's strong limit is this formula"
print(f"P_fix = {derived:.6f} by the formula, {full:.6f} by the full equation")
with claim("They agree to 0.1%"):
    assert np.isclose(derived, full, rtol=1e-3), derived / full - 1

# %% [markdown]
# They agree to 0.1%. This tests the step of keeping the mutators rare. Both numbers rest on ISLA, so
# it does not test ISLA itself.
#
# ## When is the contest decided?
#
# The longer road has bought us the probability of loss at every time, {eq}`eq-kappa`. Time enters it
# through $e^{Rt}$, so the contests should be settled within a few times $1/R$. We test this on the
# example of the sample paths, against the master equation. That is the exact balance of probability
# between the states of the chain, with no diffusion limit and no assumption that $x$ is small.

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
# The largest gap between the formula and the master equation is 0.012. Here $1/R$ is 35 generations, and
# after five times that, fewer than 1% of the contests are open. The red points give the time at which
# a sweep *starts*. In ISLA it ends at once, but in a real population it takes many generations more,
# as [chapter 10](ch-times) shows.
#
# ## Where are the open contests?
#
# *This is not in the supplement.* To get the whole density we must transform back,
# $P = \frac{1}{2\pi}\int e^{-i\kappa x_0} e^{ikx}\,dk$. The supplement calls this integral formidable,
# and leaves it. But $\kappa$ is a ratio of linear functions of $k$, so the exponent is a constant plus
# a single fraction, $-i\kappa x_0 = -i\kappa_\infty x_0 + A/(\gamma + ik)$. We read off $A$ and
# $\gamma$, which depend only on time:

# %%
top, bottom = sp.fraction(sp.cancel(-I * x0 * (start - start_far).subs(roots)))
A_value = sp.factor(I * top / bottom.diff(k))
gamma_value = sp.factor(I * bottom.subs(k, 0) / bottom.diff(k))
display(labelled("A", A_value), labelled("gamma", gamma_value))

# %% [markdown]
# Now expand $e^{A/(\gamma + ik)}$ in powers of $A$. The constant term is the spike. Each further power
# $1/(\gamma + ik)^n$ is the transform of $x^{n-1}e^{-\gamma x}/(n-1)!$, and these add up to the modified
# Bessel function $I_1$. Away from the spike,
#
# $$
# P(x, t) = e^{-i\kappa_\infty x_0}\; e^{-\gamma x}\sqrt{A/x}\; I_1\big(2\sqrt{Ax}\big) .
# $$ (eq-density)

# %% mystnb={"figure": {"caption": "The density of the mutators' frequency in the open contests, from the closed form (curves) and the master equation (points). N = 4000, s = 0.05, α = 0.4, μ₊ = 0.01, μ₋ = 0, 20 mutators.", "name": "fig-density"}, "image": {"alt": "Three probability densities over mutator frequency. The earliest is a narrow peak at the initial frequency, and the later ones are lower, broader and piled towards zero."}} tags=["hide-input"]
A, gamma, q = sp.symbols("A gamma q", positive=True)  # q stands for ik
typed_density = (
    sp.exp(-gamma * x) * sp.sqrt(A / x) * sp.besseli(1, 2 * sp.sqrt(A * x))
)
closed = lost * typed_density.subs({A: A_value, gamma: gamma_value}).subs(
    E, sp.exp(R * t)
)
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

# The first three powers of the density have the right transforms.
assert not top.has(k), "the exponent is a constant plus a single fraction"
terms = sp.expand(sp.series(typed_density, A, 0, 4).removeO())
transform = sum(
    sp.laplace_transform(term, x, q, noconds=True) for term in terms.args
)
powers = sp.series(sp.exp(A / (gamma + q)) - 1, A, 0, 4).removeO()
assert sp.cancel(transform - powers) == 0, (
    "the density has the right transform, to the third power"
)

with claim("these add up to the modified Bessel function"):  # by quadrature
    place, moment = 0.8 * frequency, 2 * moments[1]
    spread = sp.exp(-I * x0 * start_in_time) - lost
    smooth = sp.lambdify(k, spread.subs(values).subs(t, moment))
    cosine, _ = quad(lambda u: smooth(u).real, 0, np.inf, weight="cos", wvar=place)
    sine, _ = quad(lambda u: smooth(u).imag, 0, np.inf, weight="sin", wvar=place)
    both = (cosine - sine) / np.pi, density(place, moment)
    assert np.isclose(*both, rtol=1e-6), both
with claim("The closed form lies within 5% of the peak's height"):
    assert max(gaps) < 0.05, f"it is up to {max(gaps):.1%} off"

# %% [markdown]
# Each curve is a slice, at one time, through many paths like those of {numref}`fig-walks`. The closed
# form lies within 5% of the peak's height from the master equation. The cloud spreads, and drains away
# into loss and fixation before $x$ gets large, which is what step 1 assumed.
#
# ## Exercise
#
# What does {eq}`eq-strong` give when the load is negligible, and when it dominates? Explain each answer
# by the history of one lineage.
#
# ```{admonition} Solution
# :class: dropdown
# For $B^2 \ll 4C$ the balance is $w^2 = C$, so $S_\mu = \sqrt C$, as {eq}`eq-bessel-rare` gave. A
# neutral lineage reaches $n$ members with chance $1/n$, and then lives for about $n$ generations. It is
# likely to start a sweep if $n^2C \approx 1$, so it wins with a chance of about $1/n = \sqrt C$.
#
# For $B^2 \gg 4C$ the balance is $Bw = C$, so $S_\mu = C/B$, which does not depend on $\mu_+$. The
# expected size of a lineage decays as $e^{-Bt}$, so it has $1/B$ births in all, and each starts a sweep
# with chance $C$.
# ```

# %% tags=["solution"]
gaps = []
for mu in (1e-6, 0.5):
    c = mf.coefficients(mf.Model(N=1e9, s=0.001, alpha=0.1, mu_plus=mu))
    without_load = np.sqrt(c.C_plus)
    under_load = c.C_plus / c.B_plus
    print(f"μ+ = {mu:g}: S = {c.strong_selection:.2e}", end=", ")
    print(f"√C = {without_load:.2e}, C/B = {under_load:.2e}")
    gaps.append(abs(c.strong_selection / min(without_load, under_load) - 1))

with claim("so S = √C … so S = C/B"):
    assert max(gaps) < 0.05, f"S is up to {max(gaps):.0%} off those"

# %% [markdown]
# ## Further reading
#
# {cite:t}`feller1951` solved the diffusion of a rare lineage without sweeps. The same square root appears when a population must
# cross a fitness valley, where a neutral lineage also waits for a second mutation {cite:p}`weissman2009`.
