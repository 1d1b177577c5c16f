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
# {cite:t}`wylie2009` track a single number, the frequency $x$ of mutators, and replace everything
# that happens at the other loci by three assumptions. The result is a random walk that can also jump
# to either end. For large $N$ it becomes the diffusion equation {eq}`eq-backward`, on which the next
# chapters build. Here sympy derives it from the list of events.
#
# ## The single-locus approximation
#
# The supplement calls the approximation **ISLA**. Its assumptions, which we have reconstructed from
# the transition probabilities of §1, are these.
#
# - A harmful mutation acts as a lethal one.
# - A beneficial mutation takes over at once with probability $s$, and carries its allele with it.
# - **A2**: the other $1 - s$ of the beneficial mutants are neutral.
#
# The [notation page](../book/notation.md) lists the symbols.

# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import mutfix as mf
from mutfix import plotting

plotting.use_style()
x, N, r, s, alpha_e = sp.symbols("x N r s alpha_e", positive=True)
mu_p, mu_m = sp.symbols("mu_+ mu_-", positive=True)

# %% [markdown]
# ## From events to transition probabilities
#
# In one time step there is a birth with probability $r$. We list the parent, what becomes of the
# offspring, and whom it replaces, and add up the events that have the same effect on $x$.

# %%
share = {"mutator": x, "wild type": 1 - x}
T = dict.fromkeys(["up", "down", "fix", "loss", "stay"], sp.Integer(0))
T["stay"] += 1 - r

for parent, mu, step, jump in [
    ("mutator", mu_p, "up", "fix"),
    ("wild type", mu_m, "down", "loss"),
]:
    fates = {
        "unchanged": 1 - mu,
        "harmful or lethal": mu * (1 - alpha_e),
        "beneficial, lost to drift": mu * alpha_e * (1 - s),
        "beneficial, sweeps": mu * alpha_e * s,
    }
    for fate, chance in fates.items():
        for victim in share:
            if fate == "beneficial, sweeps":
                effect = jump
            elif fate == "harmful or lethal" or victim == parent:
                effect = "stay"
            else:
                effect = step
            T[effect] += r * share[parent] * chance * share[victim]

# %% [markdown]
# Two combinations of the parameters recur. The **load** $B$ is the rate at which mutation wastes
# offspring, and $C$ is the rate at which it starts sweeps:
#
# $$
# B_\pm = \mu_\pm\,[1 - \alpha_e(1 - s)], \qquad C_\pm = \mu_\pm \alpha_e s .
# $$ (eq-coefficients)
#
# The supplement's transition probabilities are then
#
# $$
# \begin{aligned}
# T_\uparrow/r &= x(1-x)(1 - B_+), & T_\text{fix}/r &= x\,C_+, \\
# T_\downarrow/r &= x(1-x)(1 - B_-), & T_\text{loss}/r &= (1-x)\,C_- .
# \end{aligned}
# $$ (eq-transitions)
#
# Throughout the book, a name that starts with `typed_` holds a formula that we typed in, to be tested
# against what sympy derived. One that starts with `printed_` holds a slip in the supplement.

# %%
B_p, B_m, C_p, C_m = sp.symbols("B_+ B_- C_+ C_-")
typed_load = 1 - alpha_e * (1 - s)
typed_sweep = alpha_e * s
definitions = {
    B_p: mu_p * typed_load,
    B_m: mu_m * typed_load,
    C_p: mu_p * typed_sweep,
    C_m: mu_m * typed_sweep,
}

typed_up = x * (1 - x) * (1 - B_p)
typed_down = x * (1 - x) * (1 - B_m)
typed_fix = x * C_p
typed_loss = (1 - x) * C_m
rates = {"up": typed_up, "down": typed_down, "fix": typed_fix, "loss": typed_loss}
for effect, rate in rates.items():
    assert sp.expand(T[effect] / r - rate.subs(definitions)) == 0

# %% [markdown]
# (slip-stay)=
# The probability of no change is what remains. The supplement sets $T_o/r$ equal to it, but the
# division by $r$ does not belong there:

# %%
typed_stay = 1 - T["down"] - T["up"] - T["fix"] - T["loss"]
printed_stay = r * (1 - T["down"] - T["up"] - T["fix"] - T["loss"])
assert sp.expand(T["stay"] - typed_stay) == 0
assert sp.cancel(printed_stay / T["stay"]) == r

# %% [markdown]
# ## The forward equation
#
# The master equation balances the probability that flows into a state against what flows out. To
# expand it we must say how the parameters scale. With $\epsilon = 1/N$, we hold $b_\pm = NB_\pm$ and
# $c_\pm = N^2 C_\pm$ fixed, because then drift, load and sweeps are all equally strong.

# %%
eps = sp.Symbol("epsilon", positive=True)
b_p, b_m, c_p, c_m = sp.symbols("b_+ b_- c_+ c_-")
scaling = {B_p: eps * b_p, B_m: eps * b_m, C_p: eps**2 * c_p, C_m: eps**2 * c_m}
up, down, fix, loss = (rate.subs(scaling) for rate in rates.values())


def shifted(f: sp.Expr, h: sp.Expr) -> sp.Expr:
    """f(x + h) as a Taylor series."""
    return sum(h**n / sp.factorial(n) * f.diff(x, n) for n in range(5))


P = sp.Function("P")(x)
master = sp.expand(
    shifted(down * P, eps) + shifted(up * P, -eps) - (up + down + fix + loss) * P
)
assert master.coeff(eps, 0) == master.coeff(eps, 1) == 0

# %% [markdown]
# The leading term is of order $\epsilon^2$ per birth. A generation is $N$ births, so in generations
#
# $$
# \begin{aligned}
# \frac{\partial P}{\partial t} = {} & \frac1N \frac{\partial^2}{\partial x^2}[x(1-x)P]
# + (B_+ - B_-) \frac{\partial}{\partial x}[x(1-x)P] \\
# & - N[x C_+ + (1-x) C_-]\,P .
# \end{aligned}
# $$ (eq-forward)
#
# The three terms are drift, the mutators' extra load, and sweeps that end the contest.

# %%
unscale = {b_p: N * B_p, b_m: N * B_m, c_p: N**2 * C_p, c_m: N**2 * C_m}
forward = N * master.coeff(eps, 2).subs(unscale) / N**2

typed_forward = (
    (x * (1 - x) * P).diff(x, 2) / N
    + (B_p - B_m) * (x * (1 - x) * P).diff(x)
    - N * (x * C_p + (1 - x) * C_m) * P
)
assert sp.expand(forward - typed_forward) == 0

# %% [markdown]
# What was dropped is of order $\epsilon^3$, so smaller by a factor $1/N$. It says that wasted births
# weaken drift by a share $(B_+ + B_-)/2$:

# %%
typed_dropped = -(b_p + b_m) / 2 * (x * (1 - x) * P).diff(x, 2)
assert sp.expand(master.coeff(eps, 3) - typed_dropped) == 0

# %% [markdown]
# ## The backward equation
#
# Let $G(x)$ be the probability that mutators that start at $x$ are lost in the end, so that
# $P_\text{fix} = 1 - G$. One step must leave it unchanged on average:
#
# $$
# G(x) = T_\downarrow G(x - \tfrac1N) + T_\uparrow G(x + \tfrac1N) + T_o G(x) + T_\text{loss} .
# $$ (eq-chain)
#
# The same expansion, divided by $x(1-x)$, gives the central equation of the paper, to be solved
# with $G(0) = 1$ and $G(1) = 0$:
#
# $$
# \frac1N G'' - (B_+ - B_-)\,G' - N C_+ \frac{G}{1-x} + N C_- \frac{1-G}{x} = 0 .
# $$ (eq-backward)

# %%
G = sp.Function("G")(x)
stay = 1 - up - down - fix - loss
change = sp.expand(
    down * shifted(G, -eps) + up * shifted(G, eps) + stay * G + loss - G
)
assert change.coeff(eps, 0) == change.coeff(eps, 1) == 0
backward = change.coeff(eps, 2).subs(unscale) / (N * x * (1 - x))

typed_backward = (
    G.diff(x, 2) / N
    - (B_p - B_m) * G.diff(x)
    - N * C_p * G / (1 - x)
    + N * C_m * (1 - G) / x
)
assert sp.cancel(backward - typed_backward) == 0
sp.factor(change.coeff(eps, 3))

# %% [markdown]
# That is the dropped term, again of relative order $1/N$.
#
# ## The package solves these equations
#
# We solve the linear system {eq}`eq-chain` with the probabilities that sympy built from the events,
# and compare it with `method="chain"`. Then we put the default solver's answer into the derived
# differential equation, by finite differences.

# %%
model = mf.Model(N=40, s=0.1, alpha=0.4, mu_plus=0.1, mu_minus=0.02)
values = {N: model.N, r: 1, s: model.s, alpha_e: model.alpha_e}
values |= {mu_p: model.mu_plus, mu_m: model.mu_minus}
states = np.arange(1, model.N) / model.N
t = {effect: sp.lambdify(x, T[effect].subs(values))(states) for effect in T}
matrix = (
    np.diag(1 - t["stay"]) - np.diag(t["up"][:-1], 1) - np.diag(t["down"][1:], -1)
)
direct = np.linalg.solve(matrix, t["fix"] + t["up"] * (states == states[-1]))
assert np.allclose(
    direct, mf.fixation_probability(model, states, method="chain"), rtol=1e-10
)

h = 1e-3
left, middle, right = 1 - mf.fixation_probability(model, [0.3 - h, 0.3, 0.3 + h])
parabola = sp.interpolate([(0.3 - h, left), (0.3, middle), (0.3 + h, right)], x)
residual = (
    backward.subs(definitions).subs(values).subs(G, parabola).doit().subs(x, 0.3)
)
assert abs(residual) < 1e-5

# %% [markdown]
# Finally we let $N$ grow with $b_\pm$ and $c_\pm$ fixed. If the dropped term has the order that we
# found, the gap between the chain and the diffusion must fall as $1/N$.


# %%
def scaled_model(size: int) -> mf.Model:
    return mf.Model(
        size, s=8 / size, alpha=1, mu_plus=4 / size, mu_minus=0.5 / size
    )


sizes = 10 * 2 ** np.arange(11)
chain, diffusion = (
    np.array(
        [
            mf.fixation_probability(scaled_model(n), 0.1, method, "A2*")
            for n in sizes
        ]
    )
    for method in ("chain", "diffusion")
)
gaps = abs(chain / diffusion - 1)
order = np.log2(gaps[-1] / gaps[-2])
assert abs(order + 1) < 0.01
print(f"the gap falls as N^{order:.2f}")

# %% mystnb={"figure": {"caption": "The chain converges to the diffusion. Left: already at N = 10 its states lie close to the curve, and above the neutral diagonal. Right: the gap at x₀ = 0.1 falls as 1/N. Here NB₊ = 4, N²C₊ = 32 and μ₊/μ₋ = 8.", "name": "fig-chain"}, "image": {"alt": "Two panels. Fixation probability rises with initial frequency, with chain points on the diffusion curve. The relative gap between them is a straight falling line on logarithmic axes."}} tags=["hide-input"]
_, (ax, gap_ax) = plt.subplots(1, 2)
grid = np.linspace(0, 1, 101)
ax.plot(
    grid,
    mf.fixation_probability(scaled_model(10), grid, assumption="A2*"),
    label="diffusion",
)
coarse = mf.fixation_probability(scaled_model(10), grid[::10], "chain", "A2*")
ax.plot(grid[::10], coarse, "o", color=plotting.RED, label="chain, $N = 10$")
ax.plot(grid, grid, ":", color=plotting.GREY, label="neutral")
ax.set(xlabel="initial frequency $x_0$", ylabel=r"$P_\mathrm{fix}$")
ax.legend()
gap_ax.loglog(sizes, gaps, "o", label="chain against diffusion")
gap_ax.loglog(sizes, 1 / sizes, ":", color=plotting.GREY, label="$1/N$")
gap_ax.set(xlabel="population size $N$", ylabel="relative gap")
gap_ax.legend()
plt.show()

# %% [markdown]
# ## Exercise
#
# Show that $P_\text{fix} = x_0$ when $\mu_+ = \mu_-$, although sweeps still happen.
#
# ```{admonition} Solution
# :class: dropdown
# Put $G = 1 - x$ into {eq}`eq-backward`. The left side becomes $(B_+ - B_-) - N(C_+ - C_-)$, which is
# zero for equal rates. A sweep then starts in a mutator with probability $x$, so it is fair.
# ```
