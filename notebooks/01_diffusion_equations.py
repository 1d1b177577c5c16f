# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-diffusion)=
# # 1. The diffusion equations
#
# How do we get from individuals that are born, mutate and die to one equation for a mutator's fate?
# A real population holds many genotypes, and following them all is hard. {cite:t}`wylie2009` follow a
# single number, the frequency $x$ of mutators among the $N$ individuals, and replace everything that
# happens in the rest of the genome by three assumptions. The result is a random walk that can also
# jump to either end. For large $N$ it gives the differential equation {eq}`eq-backward` for the
# probability $P_\text{fix}$ that the mutators take over. The next three chapters solve that equation.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the numerical test at the end.
# The algebra holds for any numbers. The text and the captions keep the book's numbers, and a line will
# tell you where a sentence no longer holds.

# %% tags=["parameters"]
N_s = 8.0  # N times the effect of one mutation; try 1 to 9
N_mu_plus = 4.0  # N times the mutator's mutation rate; try 0.5 to 8
N_mu_minus = 0.5  # N times the wild type's; try 0 to 3

# %% tags=["hide-cell"]
# Set-up: the libraries, and the symbols that chapters 1 to 4 share.
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from IPython.display import display

import mutfix as mf
from mutfix import plotting, symbolic
from mutfix.checks import claim
from mutfix.symbolic import (
    B_minus,
    B_plus,
    C_minus,
    C_plus,
    N,
    alpha_e,
    labelled,
    mu_minus,
    mu_plus,
    s,
    x,
)

plotting.use_style()
r, eps = sp.symbols("r epsilon", positive=True)
b_plus, b_minus, c_plus, c_minus = sp.symbols("b_+ b_- c_+ c_-")
P, H, G = (sp.Function(name)(x) for name in "PHG")


def shifted(f: sp.Expr, h: sp.Expr) -> sp.Expr:
    """f(x + h) as a Taylor series."""
    return sum(h**n / sp.factorial(n) * f.diff(x, n) for n in range(5))


# %% [markdown]
# ## The chain
#
# The population is in one of the $N + 1$ states $x = 0, 1/N, \dots, 1$. Each birth replaces one
# individual, so it usually moves $x$ by one step or not at all. Once in a while a birth brings a
# beneficial mutation that **sweeps**: its carriers replace everybody else. Without sex, the allele of
# the parent is carried along, which is called **hitchhiking** (see [the pictures](ch-pictures)).

# %% mystnb={"figure": {"caption": "The states of the chain for N = 10, and the four moves out of one of them. Each T is the probability of its move in one time step.", "name": "fig-states"}, "image": {"alt": "Eleven states in a row, from mutators lost at zero to mutators fixed at one. From the state 0.4, short arrows lead to its two neighbours, and long arcs lead to the two ends."}} tags=["hide-input"]
_, ax = plt.subplots(figsize=(6.6, 2.5))
ax.plot(np.arange(1, 10) / 10, np.zeros(9), "o", ms=13, mfc="white", mec="black")
ax.plot(0.4, 0, "o", ms=13, color="black")
for end, bend, colour, place, text in [
    (0.5, 0.8, plotting.RED, (0.52, -0.3), r"step up, $T_\uparrow$"),
    (0.3, -0.8, plotting.BLUE, (0.27, -0.3), r"step down, $T_\downarrow$"),
    (1, -0.35, plotting.RED, (0.7, 0.4), r"a mutator sweeps, $T_\mathrm{fix}$"),
    (0, 0.5, plotting.BLUE, (0.2, 0.4), r"a wild type sweeps, $T_\mathrm{loss}$"),
]:
    arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 8, "shrinkB": 9}
    arrow |= {"connectionstyle": f"arc3,rad={bend}", "linewidth": 1.6}
    ax.annotate("", (end, 0), (0.4, 0), arrowprops=arrow)
    ax.text(*place, text, color=colour, ha="center", va="center")
for end, colour, text in [(0, plotting.BLUE, "lost"), (1, plotting.RED, "fixed")]:
    ax.plot(end, 0, "s", ms=14, color=colour)
    ax.text(end, -0.2, text, ha="center", va="center")
ax.set(xlabel="mutator frequency $x$", yticks=[], ylim=(-0.45, 0.5))
ax.spines["left"].set_visible(False)
plt.show()

# %% [markdown]
# The short arrows make a random walk, which is **drift**. The long ones end the contest in a single
# move. Nothing leaves the two squares, because the mutator allele itself never mutates.
#
# ## Three assumptions
#
# An offspring mutates with probability $\mu_+$ if it is a mutator, and $\mu_-$ if it is wild type. A
# share $\alpha_e$ of the mutations is beneficial and raises fitness by $s$. The rest are deleterious or
# lethal. For $x$ alone to describe the population, no mutant may linger with a fitness of its own, so
# each one's fate is settled at its birth. (The [notation page](../book/notation.md) describes the full
# model. The examples of chapters 1 to 4 have no lethal mutations, and then $\alpha_e$ is its $\alpha$.)
#
# - **A1, deleterious mutants die at once.** Selection would remove their descendants in the end, so a
#   deleterious mutation is treated as a lethal one.
# - **A2, unlucky beneficial mutants are neutral.** A share $1 - s$ of the beneficial mutants would be
#   lost to drift despite their advantage. They are treated as if they had not mutated.
# - **A3, lucky beneficial mutants sweep at once.** The remaining share $s$ takes over the population
#   in no time, and carries its allele with it.
#
# The supplement calls this single-locus approximation **ISLA**. It refers to "A1-A3" without listing
# them, and identifies only A2, in §9. So the list is **reconstructed** from the probabilities of §1,
# and which of the other two is A1 is our guess. A variant of A2, called **A2\***, lets the unlucky
# beneficial mutants die at once, and [chapter 9](ch-a2) compares the two.
#
# ## From events to transition probabilities
#
# In one time step there is a birth with probability $r$. By the assumptions everybody is equally fit,
# so the parent is a mutator with probability $x$, and so is the individual that is replaced. The
# frequency takes a step only if the offspring survives and replaces one of the other kind. It jumps if
# the offspring sweeps, whomever it replaces. We go through every parent, fate and victim, and add up
# the events that have the same effect. The cell shows the two moves that favour the mutators.

# %%
share = {"mutator": x, "wild type": 1 - x}
T = {"up": 0, "down": 0, "fix": 0, "loss": 0, "stay": 1 - r}
for parent, mu, step, jump in [
    ("mutator", mu_plus, "up", "fix"),
    ("wild type", mu_minus, "down", "loss"),
]:
    for victim in share:
        pair = r * share[parent] * share[victim]
        ordinary = "stay" if victim == parent else step
        T[ordinary] += pair * (1 - mu)  # no mutation
        T["stay"] += pair * mu * (1 - alpha_e)  # A1
        T[ordinary] += pair * mu * alpha_e * (1 - s)  # A2
        T[jump] += pair * mu * alpha_e * s  # A3

display(labelled(r"T_\uparrow", T["up"]))
labelled(r"T_\text{fix}", sp.factor(T["fix"]))

# %% [markdown]
# The two terms of $T_\uparrow$ are the unlucky beneficial mutants and the offspring without a mutation.
# Two combinations of the parameters recur. The **load** $B$ is the share of offspring that mutation
# takes out of the random walk, and $C$ is the share that starts a sweep:
#
# $$
# B_\pm = \mu_\pm\,[1 - \alpha_e(1 - s)], \qquad C_\pm = \mu_\pm \alpha_e s .
# $$ (eq-coefficients)
#
# Under A2\* every mutant leaves the walk, so that $B_\pm = \mu_\pm$. In these terms our four
# probabilities are those of the supplement:
#
# $$
# \begin{aligned}
# T_\uparrow/r &= x(1-x)(1 - B_+), & T_\text{fix}/r &= x\,C_+, \\
# T_\downarrow/r &= x(1-x)(1 - B_-), & T_\text{loss}/r &= (1-x)\,C_- .
# \end{aligned}
# $$ (eq-transitions)
#
# (slip-stay)=
# The probability of no change is what remains,
# $T_o = 1 - T_\uparrow - T_\downarrow - T_\text{fix} - T_\text{loss}$. The supplement prints $T_o/r$ on
# the left, but the division by $r$ does not belong there. Since $r$ only sets the unit of time, we take
# $r = 1$ from here on.
#
# Folded cells like the next one hold the book's checks. In them, a name that starts with `typed_` is
# a formula that we typed in, to be tested against what sympy derived. One that starts with `printed_`
# is a slip in the supplement, which the test must reject.

# %% tags=["hide-cell"]
# The events give the supplement's probabilities, with the shared B and C.
typed_load = 1 - alpha_e * (1 - s)
typed_sweep = alpha_e * s
definitions = {
    B_plus: mu_plus * typed_load,
    B_minus: mu_minus * typed_load,
    C_plus: mu_plus * typed_sweep,
    C_minus: mu_minus * typed_sweep,
}
typed_up = x * (1 - x) * (1 - B_plus)
typed_down = x * (1 - x) * (1 - B_minus)
typed_fix = x * C_plus
typed_loss = (1 - x) * C_minus
rates = {"up": typed_up, "down": typed_down, "fix": typed_fix, "loss": typed_loss}
for effect, rate in rates.items():
    assert sp.expand(T[effect] / r - rate.subs(definitions)) == 0, (
        "the events give the supplement's probabilities"
    )
    assert sp.expand(T[effect] / r - rate.subs(symbolic.DEFINITIONS)) == 0, (
        "the package has the same B and C"
    )

typed_stay = 1 - T["down"] - T["up"] - T["fix"] - T["loss"]
printed_stay = r * (1 - T["down"] - T["up"] - T["fix"] - T["loss"])
assert sp.expand(T["stay"] - typed_stay) == 0, (
    "the five probabilities add up to one"
)
assert sp.cancel(printed_stay / T["stay"]) == r, (
    "the printed form is off by the factor r"
)

# %% [markdown]
# ## The forward equation
#
# Imagine many copies of the population, and let $P(x, t)$ be their density over $x$ at time $t$. A
# state gains the copies that step in from its two neighbours, and loses those that step or jump out.
# This balance is the **master equation**. When $N$ is large a step $\epsilon = 1/N$ is small, and a
# Taylor series in $\epsilon$ turns the balance into a differential equation.
#
# To expand it we must say how the parameters scale with $N$. Drift needs about $N$ generations, of $N$
# births each, to move $x$ across its range. In that time the load has an effect of order $NB$, and about
# $N^2C$ sweeps start. So we hold $b_\pm = NB_\pm$ and $c_\pm = N^2C_\pm$ fixed, which keeps all three
# forces in play. In the code, `shifted(f, h)` is the Taylor series of $f(x + h)$, and $H$ is short for
# $x(1-x)P$.

# %%
scaling = {B_plus: eps * b_plus, C_plus: eps**2 * c_plus}
scaling |= {B_minus: eps * b_minus, C_minus: eps**2 * c_minus}
up, down, fix, loss = (rate.subs(scaling) for rate in rates.values())

rising, falling = (rate * H / (x * (1 - x)) for rate in (up, down))
gained = shifted(rising, -eps) + shifted(falling, eps)
master = sp.expand(gained - rising - falling - (fix + loss) * P)
leading = sp.collect(master.coeff(eps, 2), [P, H.diff(x)], sp.factor)
labelled(r"\Delta P/\epsilon^{2}", leading)

# %% [markdown]
# The terms of order 1 and $\epsilon$ cancel, so this is the leading change $\Delta P$ in one birth.
# We multiply it by the $N$ births of a generation, and write $b_\pm$ and $c_\pm$ out again:
#
# $$
# \begin{aligned}
# \frac{\partial P}{\partial t} = {} & \frac1N \frac{\partial^2}{\partial x^2}[x(1-x)P]
# + (B_+ - B_-) \frac{\partial}{\partial x}[x(1-x)P] \\
# & - N[x C_+ + (1-x) C_-]\,P .
# \end{aligned}
# $$ (eq-forward)
#
# The first term is drift, which spreads the copies out. The second is the mutators' extra load, which
# pushes them towards $x = 0$. The third removes the copies in which a sweep has ended the contest.
#
# The first term that we dropped is of order $\epsilon^3$. It says that births lost to the load weaken
# drift by a share $(B_+ + B_-)/2$, which in our scaling is of order $1/N$.

# %% tags=["hide-cell"]
# The expansion gives the supplement's forward equation, which chapter 3 imports.
assert master.coeff(eps, 0) == master.coeff(eps, 1) == 0, (
    "the two lowest orders cancel"
)
unscale = {b_plus: N * B_plus, c_plus: N**2 * C_plus}
unscale |= {b_minus: N * B_minus, c_minus: N**2 * C_minus}
forward = (N * leading / N**2).subs(unscale).subs(H, x * (1 - x) * P).doit()

typed_forward = (
    (x * (1 - x) * P).diff(x, 2) / N
    + (B_plus - B_minus) * (x * (1 - x) * P).diff(x)
    - N * (x * C_plus + (1 - x) * C_minus) * P
)
assert sp.expand(forward - typed_forward) == 0, (
    "the expansion gives the supplement's forward equation"
)
assert sp.expand(forward - symbolic.forward(P).doit()) == 0, (
    "the package has the same forward equation"
)

typed_dropped = -(b_plus + b_minus) / 2 * H.diff(x, 2)
assert sp.expand(master.coeff(eps, 3) - typed_dropped) == 0, (
    "the first dropped term weakens drift"
)

# %% [markdown]
# ## The backward equation
#
# If we want only the outcome, we need not follow time at all. Let $G(x)$ be the probability that
# mutators that start at $x$ are lost in the end, so that $P_\text{fix} = 1 - G$. After one time step
# the contest starts afresh from wherever the chain has landed. So $G(x)$ is the average of $G$ over
# those places, where a jump to loss counts 1 and a jump to fixation counts 0:
#
# $$
# G(x) = T_\downarrow G(x - \tfrac1N) + T_\uparrow G(x + \tfrac1N) + T_o G(x) + T_\text{loss} .
# $$ (eq-chain)
#
# We expand in $\epsilon$ as before, and divide the leading term by $x(1-x)$.

# %%
stay = 1 - up - down - fix - loss
average = down * shifted(G, -eps) + up * shifted(G, eps) + stay * G + loss
change = sp.expand(average - G)
parts = sp.collect(change.coeff(eps, 2), [c_plus, c_minus, G], evaluate=False)
leading = sum(k * sp.factor(part / (x * (1 - x))) for k, part in parts.items())
sp.Eq(leading, 0)

# %% [markdown]
# With $b_\pm$ and $c_\pm$ written out, this is the central equation of the paper. A prime is a
# derivative in $x$:
#
# $$
# \frac1N G'' - (B_+ - B_-)\,G' - N C_+ \frac{G}{1-x} + N C_- \frac{1-G}{x} = 0 .
# $$ (eq-backward)
#
# The first two terms are again drift and load. In the third, a mutator's sweep rescues a contest that
# would have been lost with probability $G$. In the fourth, a sweep of the wild type ruins one that
# would have been won with probability $1 - G$. The boundary conditions are $G(0) = 1$ and $G(1) = 0$.

# %% tags=["hide-cell"]
# The expansion gives the supplement's backward equation, which chapters 2 and 4
# import. The dropped term is the same weakening of drift.
assert change.coeff(eps, 0) == change.coeff(eps, 1) == 0, (
    "the two lowest orders cancel"
)
backward = leading.subs(unscale) / N

typed_backward = (
    G.diff(x, 2) / N
    - (B_plus - B_minus) * G.diff(x)
    - N * C_plus * G / (1 - x)
    + N * C_minus * (1 - G) / x
)
assert sp.cancel(backward - typed_backward) == 0, (
    "the expansion gives the supplement's backward equation"
)
assert sp.cancel(backward - symbolic.backward(G)) == 0, (
    "the package has the same backward equation"
)

typed_next = -(b_plus + b_minus) / 2 * x * (1 - x) * G.diff(x, 2)
assert sp.expand(change.coeff(eps, 3) - typed_next) == 0, (
    "the first dropped term weakens drift"
)

# The package's "chain" solves the linear system that the events give.
model = mf.Model(N=40, s=0.1, alpha=0.4, mu_plus=0.1, mu_minus=0.02)
values = symbolic.values(model) | {r: 1}
states = np.arange(1, model.N) / model.N
t = {effect: sp.lambdify(x, T[effect].subs(values))(states) for effect in T}
matrix = (
    np.diag(1 - t["stay"]) - np.diag(t["up"][:-1], 1) - np.diag(t["down"][1:], -1)
)
direct = np.linalg.solve(matrix, t["fix"] + t["up"] * (states == states[-1]))
assert np.allclose(
    direct, mf.fixation_probability(model, states, method="chain"), rtol=1e-10
), "the package's chain solves the linear system of the events"

# Its method "diffusion" solves the derived differential equation.
h = 1e-3
left, middle, right = 1 - mf.fixation_probability(
    model, [0.3 - h, 0.3, 0.3 + h], method="diffusion"
)
parabola = sp.interpolate([(0.3 - h, left), (0.3, middle), (0.3 + h, right)], x)
residual = backward.subs(values).subs(G, parabola).doit().subs(x, 0.3)
with claim("The package solves both the chain and its limit"):
    assert abs(residual) < 1e-5, float(residual)

# %% [markdown]
# ## How large must the population be?
#
# The package solves both the chain {eq}`eq-chain` and its limit {eq}`eq-backward`, which we call the
# diffusion. If the dropped term has the order that we found, the gap between them must fall as $1/N$
# while $b_\pm$ and $c_\pm$ stay fixed. That is easiest to arrange under A2\*, where $B_\pm = \mu_\pm$.
# We take $\alpha_e = 1$, $s = 8/N$, $\mu_+ = 4/N$ and $\mu_- = 0.5/N$. These values test the
# mathematics, and describe no organism.


# %% mystnb={"figure": {"caption": "The chain against the diffusion, under A2* with α = 1, s = 8/N, μ₊ = 4/N, μ₋ = 0.5/N and no lethal mutations, so that NB₊ = 4 and N²C₊ = 32. Left: N = 10, where s = 0.8. Right: the relative gap in the fixation probability at x₀ = 0.1.", "name": "fig-chain"}, "image": {"alt": "Two panels. Fixation probability rises with initial frequency, with chain points near the diffusion curve. The relative gap between them is a straight falling line on logarithmic axes."}} tags=["hide-input"]
def scaled(size: int, x0: object, method: str) -> np.ndarray:
    model = mf.Model(size, N_s / size, 1, N_mu_plus / size, N_mu_minus / size)
    held = N_mu_plus - N_mu_minus, N_mu_plus * N_s, N_mu_minus * N_s
    assert np.allclose(mf.coefficients(model, "A2*").scaled, held), (
        "the scaled coefficients do not depend on the size"
    )
    return mf.fixation_probability(model, x0, method, "A2*")


sizes = 10 * 2 ** np.arange(11)
chain, diffusion = (
    np.array([scaled(size, 0.1, method) for size in sizes])
    for method in ("chain", "diffusion")
)
gaps = abs(chain / diffusion - 1)
order = np.log2(gaps[-1] / gaps[-2])

_, (ax, gap_ax) = plt.subplots(1, 2)
grid = np.linspace(0, 1, 101)
ax.plot(grid, scaled(10, grid, "diffusion"), label="diffusion")
coarse = scaled(10, grid[::10], "chain")
ax.plot(grid[::10], coarse, "o", color=plotting.RED, label="chain, $N = 10$")
ax.plot(grid, grid, ":", color=plotting.GREY, label="neutral")
ax.set(xlabel="initial frequency $x_0$", ylabel=r"$P_\mathrm{fix}$")
ax.legend()
gap_ax.loglog(sizes, gaps, "o", label=f"gap, of slope {order:.2f}")
gap_ax.loglog(sizes, 1 / sizes, ":", color=plotting.GREY, label="$1/N$")
gap_ax.set(xlabel="population size $N$", ylabel="relative gap")
gap_ax.legend()
plt.show()

with claim("Both are above the diagonal … so this mutator is favoured"):
    assert np.all(coarse[1:-1] > grid[10:-1:10]), coarse[1:-1]
with claim("the gap falls as 1/N, as predicted"):
    assert abs(order + 1) < 0.01, f"its slope is {order:.2f}"
    assert np.all(gaps < 1 / sizes), f"it is up to {max(gaps * sizes):.2g}/N"

# %% [markdown]
# On the left, a chain of only ten individuals already lies close to the diffusion. Both are above the
# diagonal $P_\text{fix} = x_0$ of a neutral allele that starts at frequency $x_0$, so this mutator is
# favoured. On the right, the gap falls as $1/N$, as predicted.
#
# This shows that the diffusion is a good account of the chain. Whether the chain is a good account of
# a population with many loci depends on A1 to A3, and [chapter 9](ch-a2) begins to test that.
#
# ## Exercise
#
# Show that $P_\text{fix} = x_0$ when $\mu_+ = \mu_-$, although sweeps still happen.
#
# ```{admonition} Solution
# :class: dropdown
# Put $G = 1 - x$ into {eq}`eq-backward`. The left side becomes $(B_+ - B_-) - N(C_+ - C_-)$, which is
# zero for equal rates. A sweep then starts in a mutator with probability $x$, so it favours neither side.
# ```

# %% tags=["solution"]
left_side = sp.expand(sp.cancel(symbolic.backward(1 - x)))
display(labelled(r"\text{left side}", left_side))

equal_rates = left_side.subs(symbolic.DEFINITIONS).subs(mu_plus, mu_minus)
assert sp.expand(equal_rates) == 0 and left_side != 0, (
    "only equal rates make the mutator neutral at every size"
)

# %% [markdown]
# ## Further reading
#
# {cite:t}`kimura1962` used the backward equation to find the fixation probability of an ordinary allele. The textbook of
# {cite:t}`ewens1979` derives both equations with care, and {cite:t}`patwa2008` review what has been built on them.
