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
# A real population holds many different genomes, and following them all is hard.
# {cite:t}`wylie2009` follow a single number, the frequency $x$ of mutators among the $N$
# individuals, and replace everything that happens in the rest of the genome by three assumptions.
# The result is a random walk that can also jump to either end. For large $N$ it gives the
# differential equation {eq}`eq-backward` for the probability $P_\text{fix}$ that the mutators take
# over. The next three chapters solve that equation.
#
# This is §1 of the supplement. An equation with an S in its number is the supplement's, so that
# {eq}`eq-backward` is its Eq. 9. [The index](../book/supplement.md) lists them all.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the numerical test at the
# end. The algebra holds for any numbers. The text and the captions keep the book's numbers, and a
# line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
N_s = 8.0  # N times the effect of one mutation; try 1 to 9
N_mu_plus = 4.0  # N times the mutator's mutation rate; try 0.5 to 8
N_mu_minus = 0.5  # N times the wild type's; try 0 to 3

# %% tags=["hide-cell"]
# Set-up: the libraries and the symbols.
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from IPython.display import display

import mutfix as mf
from mutfix import plotting, symbolic
from mutfix.checks import claim
from mutfix.symbolic import (
    DEFINITIONS,
    B_minus,
    B_plus,
    C_minus,
    C_plus,
    N,
    Stacked,
    alpha_e,
    mu_minus,
    mu_plus,
    s,
    x,
)

plotting.use_style()
r, t, eps = sp.symbols("r t epsilon", positive=True)
b_plus, b_minus, c_plus, c_minus = sp.symbols("b_+ b_- c_+ c_-")
P, H, G = sp.symbols("P H G", cls=sp.Function)
names = {
    "up": r"T_\uparrow",
    "down": r"T_\downarrow",
    "fix": r"T_\text{fix}",
    "loss": r"T_\text{loss}",
    "stay": "T_o",
}
# The five probabilities as unknown functions of x
T = {move: sp.Function(name) for move, name in names.items()}

# %% [markdown]
# ## The chain
#
# The population is in one of the $N + 1$ states $x = 0, 1/N, \dots, 1$. Each birth replaces one
# individual, so it usually moves $x$ by one step or not at all. Once in a while a birth brings a
# beneficial mutation that **sweeps**: its carriers replace everybody else. Without sex, the allele
# of the parent is carried along, which is called **hitchhiking** (see [the pictures](ch-pictures)).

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
# An offspring mutates with probability $\mu_+$ if it is a mutator, and $\mu_-$ if it is wild type.
# A share $\alpha_e$ of the mutations is beneficial and raises fitness by $s$. The rest are
# deleterious or lethal. For $x$ alone to describe the population, no mutant may linger with a
# fitness of its own, so each one's fate is settled at its birth. (The
# [notation page](../book/notation.md) describes the full model. The examples of chapters 1 to 4
# have no lethal mutations, and then $\alpha_e$ is its $\alpha$.)
#
# - **A1, deleterious mutants die at once.** Selection would remove their descendants in the end, so
#   a deleterious mutation is treated as a lethal one.
# - **A2, unlucky beneficial mutants are neutral.** A share $1 - s$ of the beneficial mutants would
#   be lost to drift despite their advantage. They are treated as if they had not mutated.
# - **A3, lucky beneficial mutants sweep at once.** The remaining share $s$ takes over the
#   population in no time, and carries its allele with it.
#
# The supplement calls this single-locus approximation **ISLA**. It refers to "A1-A3" without
# listing them, and identifies only A2, in §9. So the list is **reconstructed** from the
# probabilities of §1, and which of the other two is A1 is our guess. A variant of A2, called
# **A2\***, lets the unlucky beneficial mutants die at once, and [chapter 9](ch-a2) compares the
# two.
#
# ## From events to transition probabilities
#
# In one time step there is a birth with probability $r$. By the assumptions everybody is equally
# fit, so the parent is a mutator with probability $x$, and so is the victim that its offspring
# replaces. The frequency takes a step only if the offspring survives and replaces one of the other
# kind. It jumps if the offspring sweeps, whomever it replaces. We go through every parent, fate and
# victim, and add up the events that have the same effect. (The library sympy does the algebra, and
# `Stacked` displays it.)
#
# (sympy-s1)=
# (sympy-s2)=
# (sympy-s3)=
# (sympy-s4)=

# %%
share = {"mutator": x, "wild type": 1 - x}
chance = {"up": 0, "down": 0, "fix": 0, "loss": 0, "stay": 1 - r}
for parent, mu, step, jump in [
    ("mutator", mu_plus, "up", "fix"),
    ("wild type", mu_minus, "down", "loss"),
]:
    for victim in share:
        pair = r * share[parent] * share[victim]
        ordinary = "stay" if victim == parent else step
        chance[ordinary] += pair * (1 - mu)  # no mutation
        chance["stay"] += pair * mu * (1 - alpha_e)  # A1
        chance[ordinary] += pair * mu * alpha_e * (1 - s)  # A2
        chance[jump] += pair * mu * alpha_e * s  # A3

for jump in ["fix", "loss"]:
    chance[jump] = sp.factor(chance[jump])
moves = ["up", "down", "fix", "loss"]
Stacked({names[move]: chance[move] for move in moves})

# %% [markdown]
# A step has two terms: unlucky beneficial mutants, and offspring without a mutation. Factored,
# these are the supplement's first four equations:
#
# $$
# \begin{aligned}
# \frac{T_\uparrow(x)}{r} = {} & x(1-x) \\
# & \times [1 - \mu_+(1 - \alpha_e(1-s))]
# \end{aligned}
# $$ (eq-up)
#
# $$
# \begin{aligned}
# \frac{T_\downarrow(x)}{r} = {} & x(1-x) \\
# & \times [1 - \mu_-(1 - \alpha_e(1-s))]
# \end{aligned}
# $$ (eq-down)
#
# $$
# \frac{T_\text{fix}}{r} = x\,\mu_+\alpha_e s
# $$ (eq-fix)
#
# $$
# \frac{T_\text{loss}}{r} = (1-x)\,\mu_-\alpha_e s
# $$ (eq-loss)
#
# The loop has also counted the events that change nothing. If it has missed none, all five
# probabilities add up to one:
#
# (sympy-s5)=

# %%
total = sp.expand(sum(chance.values()))
Stacked({" + ".join(names.values()): total})

# %% [markdown]
# (slip-stay)=
# So the probability of no change is what remains:
#
# $$
# \begin{aligned}
# T_o = 1 & - T_\downarrow(x) - T_\uparrow(x) \\
# & - T_\text{fix} - T_\text{loss} .
# \end{aligned}
# $$ (eq-stay)
#
# The supplement prints $T_o/r$ on the left, but the division by $r$ does not belong there
# ([errata](erratum-stay)). Since $r$ only sets the unit of time, we take $r = 1$ from here on. A
# time step is then one birth.
#
# Two combinations of the parameters recur, and the supplement names them in §2 and §4. The **load**
# $B$ is the share of offspring that mutation takes out of the random walk, and $C$ is the share
# that starts a sweep:
#
# $$
# \begin{aligned}
# B_\pm &= \mu_\pm\,[1 - \alpha_e(1 - s)], \\
# C_\pm &= \mu_\pm \alpha_e s .
# \end{aligned}
# $$ (eq-coefficients)
#
# Under A2\* every mutant leaves the walk, so that $B_\pm = \mu_\pm$. We solve each of these
# `DEFINITIONS` for its $\mu$, and put that into the probability of a move.

# %%
rates = {}
for move, mu, coefficient, who in [
    ("up", mu_plus, B_plus, x * (1 - x)),
    ("down", mu_minus, B_minus, x * (1 - x)),
    ("fix", mu_plus, C_plus, x),
    ("loss", mu_minus, C_minus, 1 - x),
]:
    (rate,) = sp.solve(DEFINITIONS[coefficient] - coefficient, mu)
    rates[move] = who * sp.cancel(chance[move].subs({r: 1, mu: rate}) / who)
Stacked({names[move]: rates[move] for move in moves})

# %% [markdown]
# These four lines are the whole chain, and everything below follows from them.
#
# Folded cells like the next one hold the book's checks. In them, a name that starts with `typed_`
# is a formula that we typed in, to be tested against what sympy derived. One that starts with
# `printed_` is a slip in the supplement, which the test must reject.

# %% tags=["hide-cell"]
# The events give the supplement's Eqs. 1 to 5, with the shared B and C.
typed_up = x * (1 - x) * (1 - mu_plus * (1 - alpha_e * (1 - s)))
typed_down = x * (1 - x) * (1 - mu_minus * (1 - alpha_e * (1 - s)))
typed_fix = x * mu_plus * alpha_e * s
typed_loss = (1 - x) * mu_minus * alpha_e * s
displayed = [typed_up, typed_down, typed_fix, typed_loss]
for move, formula in zip(moves, displayed, strict=True):
    assert sp.expand(chance[move] / r - formula) == 0, (
        "the events give the supplement's probabilities"
    )
    assert sp.expand(rates[move].subs(DEFINITIONS) - formula) == 0, (
        "they are the same in terms of B and C"
    )

typed_load = 1 - alpha_e * (1 - s)
typed_sweep = alpha_e * s
definitions = {
    B_plus: mu_plus * typed_load,
    B_minus: mu_minus * typed_load,
    C_plus: mu_plus * typed_sweep,
    C_minus: mu_minus * typed_sweep,
}
assert definitions.items() <= DEFINITIONS.items(), (
    "the package has the same B and C"
)

typed_stay = 1 - chance["down"] - chance["up"] - chance["fix"] - chance["loss"]
printed_stay = r * (1 - sum(chance[move] for move in moves))
assert sp.expand(chance["stay"] - typed_stay) == 0, (
    "the five probabilities add up to one"
)
assert sp.cancel(printed_stay / chance["stay"]) == r, (
    "the printed form is off by the factor r"
)

# %% [markdown]
# ## The forward equation
#
# Imagine many copies of the population, and let $P(x, t)$ be their density over $x$ at time $t$. We
# count how it changes in one birth, and then let $N$ grow until the steps blur into a smooth flow.
#
# ### The master equation
#
# A state gains the copies that step in from its two neighbours, a distance $\epsilon = 1/N$ away.
# It loses those that step or jump out. Each of these flows is the density where it starts, times
# the probability of its move. In the outputs, a function without arguments is taken at $x$ and $t$.
#
# (sympy-s6)=

# %%
# For now, each T[move] is an unknown function of x.
flows = {
    r"\text{from left}": T["up"](x - eps) * P(x - eps, t),
    r"\text{from right}": T["down"](x + eps) * P(x + eps, t),
    r"\text{out}": -P(x, t) * sum(T[move](x) for move in moves),
}
Stacked({r"\Delta P": list(flows.values())})

# %% [markdown]
# The lines are the flows from the left, from the right and out. Their balance is the
# **master equation**. The supplement writes it for a time step $\Delta t$:
#
# $$
# \begin{aligned}
# & \frac{\Delta P(x,t)}{\Delta t} = \\
# & \quad {} - [T_\downarrow(x) + T_\uparrow(x)]\,P(x,t) \\
# & \quad {} + T_\downarrow(x + \tfrac1N)\,P(x + \tfrac1N, t) \\
# & \quad {} + T_\uparrow(x - \tfrac1N)\,P(x - \tfrac1N, t) \\
# & \quad {} - [T_\text{fix}(x) + T_\text{loss}(x)]\,P(x,t) .
# \end{aligned}
# $$ (eq-master)
#
# ### What is small?
#
# From here the supplement goes to its result in one sentence, by "taking the continuum limit". To
# take that limit we must say how the parameters scale with $N$. *This scaling is ours, and is not
# in the supplement.*
#
# Drift needs about $N$ generations, of $N$ births each, to move $x$ across its range. In that time
# the load has an effect of order $NB$, and about $N^2C$ sweeps start. So we keep all three forces
# in play if we hold these fixed as $N$ grows:
#
# $$
# b_\pm = NB_\pm, \qquad c_\pm = N^2C_\pm .
# $$ (eq-scaling)
#
# We put the probabilities into the three flows in these terms. Both steps carry the factor
# $x(1-x)$, so we write $H$ for $x(1-x)P$.

# %%
scaling = {B_plus: eps * b_plus, C_plus: eps**2 * c_plus}
scaling |= {B_minus: eps * b_minus, C_minus: eps**2 * c_minus}
known = {T[move]: sp.Lambda(x, rates[move].subs(scaling)) for move in moves}
P_by_H = sp.Lambda((x, t), H(x, t) / (x * (1 - x)))

in_H = {
    name: sp.expand_mul(flow).subs(known).subs(P, P_by_H)
    for name, flow in flows.items()
}
Stacked(in_H)

# %% [markdown]
# ### The Taylor series
#
# When $N$ is large the neighbours are close, and $H$ there follows from $H$ and its derivatives at
# $x$. So we expand each flow in powers of $\epsilon$. A prime is a derivative in $x$.


# %%
def taylor(f: sp.Expr) -> list[sp.Expr]:
    """The terms of the Taylor series in ε, up to ε³."""
    derivatives = [f.diff(eps, n).subs(eps, 0).doit() for n in range(4)]
    return [eps**n * (d / sp.factorial(n)) for n, d in enumerate(derivatives)]


series = {name: taylor(flow) for name, flow in in_H.items()}
Stacked(series)

# %% [markdown]
# ### The orders that cancel
#
# Now add the three flows, one power of $\epsilon$ at a time. We write $\Delta P_n$ for the part of
# $\Delta P$ that has $\epsilon^n$.

# %%
orders = [sum(terms[n] for terms in series.values()) for n in range(4)]
groups = [H(x, t).diff(x, 2), H(x, t).diff(x), c_plus, c_minus]
orders = [order.expand().collect(groups, sp.factor) for order in orders]
Stacked({rf"\Delta P_{n}": order for n, order in enumerate(orders)})

# %% [markdown]
# The two lowest orders vanish, and each for a reason. At order $\epsilon^0$, what steps in equals
# what steps out. At order $\epsilon$, a slope $H'$ brings as much more from one side as it brings
# less from the other, and the load thins the steps in as it thins the steps out. So the leading
# change is of order $\epsilon^2$. That agrees with the $N^2$ births that drift needs to get
# anywhere.
#
# ### The return to N
#
# We keep $\Delta P_2$, and multiply it by the $N$ births of a generation to get a rate of change.
# Then we write $\epsilon$, $b_\pm$, $c_\pm$ and $H$ out again.
#
# (sympy-s7)=

# %%
unscale = {eps: 1 / N, b_plus: N * B_plus, c_plus: N**2 * C_plus}
unscale |= {b_minus: N * B_minus, c_minus: N**2 * C_minus}

forward = [sp.factor(N * term.subs(unscale)) for term in orders[2].args]
forward = sum(forward).subs(H(x, t), x * (1 - x) * P(x, t))
Stacked({r"\frac{\partial P}{\partial t}": forward})

# %% [markdown]
# This is the **forward equation**, which physicists call the Fokker–Planck equation. Time is in
# generations. With $B_\pm$ and $C_\pm$ written out, it is the supplement's:
#
# $$
# \begin{aligned}
# \frac{\partial P}{\partial t} = {} & \frac1N \frac{\partial^2}{\partial x^2}[x(1-x)P] \\
# & + [1 - \alpha_e(1-s)](\mu_+ - \mu_-) \\
# & \qquad {} \times \frac{\partial}{\partial x}[x(1-x)P] \\
# & - N\alpha_e s\,[x\mu_+ + (1-x)\mu_-]\,P .
# \end{aligned}
# $$ (eq-forward)
#
# The first term is drift, which spreads the copies out. The second is the mutators' extra load,
# which pushes them towards $x = 0$. The third removes the copies in which a sweep has ended the
# contest.
#
# The largest term that we dropped is $\Delta P_3$. It says that births lost to the load weaken
# drift by a share $(B_+ + B_-)/2$, which in our scaling is of order $1/N$.

# %% tags=["hide-cell"]
# Each step against a formula typed apart: the supplement's Eq. 6, the series,
# their sum, and its Eq. 7, which chapter 3 imports.
up, down, fix, loss, stay = T.values()
p, h = P(x, t), H(x, t)
typed_master = (
    -(down(x) + up(x)) * p
    + down(x + 1 / N) * P(x + 1 / N, t)
    + up(x - 1 / N) * P(x - 1 / N, t)
    - (fix(x) + loss(x)) * p
)
master = sum(flows.values())
assert sp.expand(master.subs(eps, 1 / N) - typed_master) == 0, (
    "the flows give the supplement's master equation"
)

h1, h2, h3 = (h.diff(x, n) for n in (1, 2, 3))
typed_from_left = (1 - eps * b_plus) * (
    h - eps * h1 + eps**2 * h2 / 2 - eps**3 * h3 / 6
)
typed_from_right = (1 - eps * b_minus) * (
    h + eps * h1 + eps**2 * h2 / 2 + eps**3 * h3 / 6
)
typed_out = (eps * (b_plus + b_minus) - 2) * h - eps**2 * h * (
    c_plus / (1 - x) + c_minus / x
)
by_hand = [typed_from_left, typed_from_right, typed_out]
for terms, formula in zip(series.values(), by_hand, strict=True):
    beyond = eps**4 * sp.expand(formula).coeff(eps, 4)
    assert sp.cancel(sum(terms) + beyond - formula) == 0, (
        "each flow has the Taylor series shown"
    )

assert orders[0] == orders[1] == 0, "the two lowest orders cancel"
typed_dropped = -(b_plus + b_minus) / 2 * h2
assert sp.expand(orders[3] - eps**3 * typed_dropped) == 0, (
    "the largest dropped term weakens drift"
)

typed_forward = (
    (x * (1 - x) * p).diff(x, 2) / N
    + (1 - alpha_e * (1 - s)) * (mu_plus - mu_minus) * (x * (1 - x) * p).diff(x)
    - N * alpha_e * s * (x * mu_plus + (1 - x) * mu_minus) * p
)
assert sp.cancel(forward.doit().subs(DEFINITIONS) - typed_forward) == 0, (
    "the expansion gives the supplement's forward equation"
)
assert sp.cancel((forward - symbolic.forward(p)).doit()) == 0, (
    "the package has the same forward equation"
)

# %% [markdown]
# ## The backward equation
#
# The forward equation follows every copy to wherever it goes. If we want only the outcome, it is
# easier to ask how that depends on the start. Let $G(x, t)$ be the probability that mutators that
# start at $x$ have been lost by time $t$.
#
# ### The first step
#
# After one birth the contest starts afresh from wherever the chain has landed, with one time step
# less to go. So $G(x, t + \Delta t)$ is the average of $G$ over those places, where a jump to loss
# counts 1 and a jump to fixation counts 0.
#
# (sympy-s8)=

# %%
after = {"up": G(x + eps, t), "down": G(x - eps, t), "stay": G(x, t)}
after |= {"fix": 0, "loss": 1}
average = sum(T[move](x) * after[move] for move in after)
Stacked({r"G(x, t + \Delta t)": average})

# %% [markdown]
# The supplement calls the starting frequency $x_0$:
#
# $$
# \begin{aligned}
# & G(x_0, t + \Delta t) = \\
# & \qquad T_\downarrow\,G(x_0 - \tfrac1N, t) \\
# & \quad {} + T_\uparrow\,G(x_0 + \tfrac1N, t) \\
# & \quad {} + T_o\,G(x_0, t) + T_\text{loss}(x_0) .
# \end{aligned}
# $$ (eq-chain)
#
# Here every $T$ is taken at the start, whereas {eq}`eq-master` takes two of them at the neighbours.
# That is why $x(1-x)$ will stay outside the derivatives this time.
#
# We subtract $G(x, t)$ to get the change $\Delta G$ in one birth, and remove $T_o$ by
# {eq}`eq-stay`. Each move then adds its probability, times the difference that it makes to $G$.

# %%
remainder = 1 - sum(T[move](x) for move in moves)
change = sp.expand(average.subs(T["stay"](x), remainder) - G(x, t))
parts = {move: T[move](x) * change.coeff(T[move](x)) for move in moves}
Stacked({r"\Delta G": list(parts.values())})

# %% [markdown]
# ### The series, and what cancels
#
# We put in the probabilities with the scaling {eq}`eq-scaling`, and expand each move's part as
# before. To keep the lines short, we first divide them all by $x(1-x)$.

# %%
series_G = {
    rf"\text{{{move}}}": taylor(part.subs(known) / (x * (1 - x)))
    for move, part in parts.items()
}
Stacked(series_G)

# %% [markdown]
# Again we add them up by powers of $\epsilon$. We write $D_n$ for the part of $\Delta G/[x(1-x)]$
# that has $\epsilon^n$.

# %%
orders_G = [sum(terms[n] for terms in series_G.values()) for n in range(4)]
groups = [G(x, t).diff(x, 2), G(x, t).diff(x), c_plus, c_minus]
orders_G = [order.expand().collect(groups, sp.factor) for order in orders_G]
Stacked({f"D_{n}": order for n, order in enumerate(orders_G)})

# %% [markdown]
# There is nothing of order $\epsilon^0$, because a step of no length would change nothing. At order
# $\epsilon$ the step up and the step down cancel, because they are equally likely but for the load.
# So $D_2$ leads, and $D_3$ is the same weakening of drift as before.
#
# ### The steady state
#
# Over a generation, then, $\partial G/\partial t = x(1-x)\,ND_2$. In the end every contest is
# decided, and $G$ stops changing. Its final value $G_\infty$ must therefore make $ND_2$ zero. We
# return to $N$:
#
# (sympy-s9)=

# %%
backward = [sp.factor(N * term.subs(unscale)) for term in orders_G[2].args]
backward = sum(backward).subs(G(x, t), G(x))
Stacked({"0": backward})

# %% [markdown]
# This is the **backward equation**, and the central equation of the paper. With $B_\pm$ and $C_\pm$
# written out, it is the supplement's:
#
# $$
# \begin{aligned}
# 0 = {} & \frac1N \frac{d^2 G_\infty}{dx_0^2} \\
# & - (\mu_+ - \mu_-)[1 - \alpha_e(1-s)]\,\frac{dG_\infty}{dx_0} \\
# & - N\mu_+\alpha_e s\,\frac{G_\infty}{1-x_0} \\
# & + N\mu_-\alpha_e s\,\frac{1-G_\infty}{x_0} .
# \end{aligned}
# $$ (eq-backward)
#
# From here on we write $G(x)$ for $G_\infty(x_0)$, so that $P_\text{fix} = 1 - G$. The boundary
# conditions are $G(0) = 1$ and $G(1) = 0$.
#
# The first two terms are again drift and load. In the third, a mutator's sweep rescues a contest
# that would have been lost with probability $G$. In the fourth, a sweep of the wild type ruins one
# that would have been won with probability $1 - G$.

# %% tags=["hide-cell"]
# Each step against a formula typed apart: the supplement's Eq. 8, the series,
# their sum, and its Eq. 9, which chapters 2 and 4 import.
g = G(x, t)
typed_average = (
    down(x) * G(x - 1 / N, t) + up(x) * G(x + 1 / N, t) + stay(x) * g + loss(x)
)
assert sp.expand(average.subs(eps, 1 / N) - typed_average) == 0, (
    "the first step gives the supplement's discrete equation"
)
assert sp.expand(sum(parts.values()) - change) == 0, (
    "the four parts make up the change"
)

g1, g2, g3 = (g.diff(x, n) for n in (1, 2, 3))
typed_step_up = (1 - eps * b_plus) * (eps * g1 + eps**2 * g2 / 2 + eps**3 * g3 / 6)
typed_step_down = (1 - eps * b_minus) * (
    -eps * g1 + eps**2 * g2 / 2 - eps**3 * g3 / 6
)
typed_rescue = -(eps**2) * c_plus * g / (1 - x)
typed_ruin = eps**2 * c_minus * (1 - g) / x
by_hand = [typed_step_up, typed_step_down, typed_rescue, typed_ruin]
for terms, formula in zip(series_G.values(), by_hand, strict=True):
    beyond = eps**4 * sp.expand(formula).coeff(eps, 4)
    assert sp.cancel(sum(terms) + beyond - formula) == 0, (
        "each part has the Taylor series shown"
    )

assert orders_G[0] == orders_G[1] == 0, "the two lowest orders cancel"
typed_next = -(b_plus + b_minus) / 2 * g2
assert sp.expand(orders_G[3] - eps**3 * typed_next) == 0, (
    "the largest dropped term weakens drift"
)

typed_backward = (
    G(x).diff(x, 2) / N
    - (mu_plus - mu_minus) * (1 - alpha_e * (1 - s)) * G(x).diff(x)
    - N * mu_plus * alpha_e * s * G(x) / (1 - x)
    + N * mu_minus * alpha_e * s * (1 - G(x)) / x
)
assert sp.cancel(backward.subs(DEFINITIONS) - typed_backward) == 0, (
    "the expansion gives the supplement's backward equation"
)
assert sp.cancel(backward - symbolic.backward(G(x))) == 0, (
    "the package has the same backward equation"
)

# The package's "chain" solves the linear system that the events give.
model = mf.Model(N=40, s=0.1, alpha=0.4, mu_plus=0.1, mu_minus=0.02)
values = symbolic.values(model) | {r: 1}
states = np.arange(1, model.N) / model.N
at = {move: sp.lambdify(x, chance[move].subs(values))(states) for move in chance}
matrix = (
    np.diag(1 - at["stay"])
    - np.diag(at["up"][:-1], 1)
    - np.diag(at["down"][1:], -1)
)
direct = np.linalg.solve(matrix, at["fix"] + at["up"] * (states == states[-1]))
assert np.allclose(
    direct, mf.fixation_probability(model, states, method="chain"), rtol=1e-10
), "the package's chain solves the linear system of the events"

# Its method "diffusion" solves the derived differential equation.
points = [0.299, 0.3, 0.301]
lost = 1 - mf.fixation_probability(model, points, method="diffusion")
parabola = sp.interpolate(list(zip(points, lost, strict=True)), x)
residual = backward.subs(values).subs(G(x), parabola).doit().subs(x, 0.3)
with claim("The package solves both the chain … and its limit"):
    assert abs(residual) < 1e-5, float(residual)

# %% [markdown]
# ## How large must the population be?
#
# *This is not in the supplement.* The package solves both the chain {eq}`eq-chain`, in its steady
# state, and its limit {eq}`eq-backward`, which we call the diffusion. If the dropped term has the
# order that we found, the gap between them must fall as $1/N$ while $b_\pm$ and $c_\pm$ stay fixed.
# That is easiest to arrange under A2\*, where $B_\pm = \mu_\pm$. We take $\alpha_e = 1$, $s = 8/N$,
# $\mu_+ = 4/N$ and $\mu_- = 0.5/N$. These values test the mathematics, and describe no organism.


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
# On the left, a chain of only ten individuals already lies close to the diffusion. Both are above
# the diagonal $P_\text{fix} = x_0$ of a neutral allele that starts at frequency $x_0$, so this
# mutator is favoured. On the right, the gap falls as $1/N$, as predicted.
#
# This shows that the diffusion is a good account of the chain. Whether the chain is a good account
# of a population with many loci depends on A1 to A3, and [chapter 9](ch-a2) begins to test that.
#
# ## Exercise
#
# Show that $P_\text{fix} = x_0$ when $\mu_+ = \mu_-$, although sweeps still happen.
#
# ```{admonition} Solution
# :class: dropdown
# Put $G = 1 - x$ into {eq}`eq-backward`. The right side becomes $(B_+ - B_-) - N(C_+ - C_-)$, which
# is zero for equal rates. A sweep then starts in a mutator with probability $x$, so it favours
# neither side.
# ```

# %% tags=["solution"]
right_side = sp.expand(sp.cancel(symbolic.backward(1 - x)))
display(Stacked({r"\text{right side}": [right_side.collect(N)]}))

equal_rates = right_side.subs(DEFINITIONS).subs(mu_plus, mu_minus)
assert sp.expand(equal_rates) == 0 and right_side != 0, (
    "only equal rates make the mutator neutral at every size"
)

# %% [markdown]
# ## Further reading
#
# {cite:t}`kimura1962` used the backward equation to find the fixation probability of an ordinary
# allele. The textbook of {cite:t}`ewens1979` derives both equations with care, and
# {cite:t}`patwa2008` review what has been built on them.
