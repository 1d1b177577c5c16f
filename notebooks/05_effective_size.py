# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-effective-size)=
# # 5. Effective size under serial dilution
#
# The model has a constant size, but the *E. coli* lines of {cite:t}`sniegowski1997` grew from
# $N_o \approx 5 \times 10^6$ cells to a hundred times as many each day, and were then diluted. Which
# constant size should stand for them? The one that supplies successful mutants at the same rate,
# $N_e = 2N_og\ln^2 2$. It comes to about half of the value that the supplement prints.
#
# ## Matching the supply of successful mutants
#
# Count time $t$ in doublings, so that a cycle lasts $g = \log_2(N_f/N_o)$ of them. By then there have
# been $\nu(t) = N_o(2^t - 1)$ births. A mutant born at time $t$ fixes with probability $\pi(s, t)$. A
# Moran population of size $N_e$ makes $N_e\mu s$ successful mutants in a generation, so we ask that
#
# $$
# N_e\,s = \frac{N_o\ln 2}{g}\int_0^g 2^t\,\pi(s, t)\,dt .
# $$ (eq-supply)

# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.optimize import brentq

import mutfix as mf
from mutfix import experiment, plotting

plotting.use_style()
t, g, s, mu, N_o, N_e, a = sp.symbols("t g s mu N_o N_e a", positive=True)
ln2, pi = sp.log(2), sp.Function("pi")(t)

births = N_o * (sp.exp(t * ln2) - 1)
successes = mu * pi * births.diff(t) / g  # at time t, averaged over the cycle
typed_integrand = N_o * ln2 / g * sp.exp(t * ln2) * pi
assert sp.expand(successes / mu - typed_integrand) == 0

# %% [markdown]
# ## A mutant's chance along the cycle
#
# The supplement takes $\pi$ from {cite:t}`wahl2001`. It follows in two steps. A mutant present at the
# start grows at the rate $1 + s$, so after dilution it has a Poisson number of descendants with mean
# $2^{gs}$. Its chance $\pi_0$ solves $1 - \pi_0 = \exp(-2^{gs}\pi_0)$. A mutant born at time $t$ has
# missed $t$ doublings, which divides that mean by $2^{(1+s)t}$. To first order in $s$,
#
# $$
# \pi(s, t) \approx 2sg\ln 2\;\cdot 2^{-t} .
# $$ (eq-chance)

# %%
pi_0 = a * s
balance = sp.series(
    1 - pi_0 - sp.exp(-sp.exp(g * s * ln2) * pi_0), s, 0, 3
).removeO()
(coefficient,) = sp.solve(balance.coeff(s, 2), a)
descendants = sp.exp((1 + s) * (g - t) * ln2 - g * ln2)
exact_chance = 1 - sp.exp(-descendants * pi_0)
chance = s * exact_chance.diff(s).subs(s, 0).subs(a, coefficient)

typed_chance = 2 * s * ln2 * g * sp.exp(-t * ln2)
assert sp.expand(chance - typed_chance) == 0

# %% mystnb={"figure": {"caption": "Three cycles of hundredfold dilution. Top: the culture. Bottom: the chance of a mutant born at that moment, for s = 0.02. It halves with each doubling, while births double, so every moment of the cycle supplies as many successful mutants.", "name": "fig-dilution"}, "image": {"alt": "Two sawtooth curves on logarithmic axes. The population rises a hundredfold and drops in each cycle. A new mutant's chance falls a hundredfold over the same time and then jumps back."}} tags=["hide-input"]
doublings, effect = mf.SerialDilution(experiment.DILUTION).generations, 0.02
first = brentq(lambda p: 1 - p - np.exp(-(2 ** (doublings * effect)) * p), 1e-6, 1)
values = {g: doublings, s: effect, a: first / effect}
clock = np.linspace(0, 3 * doublings, 900, endpoint=False)
phase = clock % doublings
_, (top, bottom) = plt.subplots(2, sharex=True)
top.semilogy(clock, experiment.FOUNDERS * 2**phase)
top.set_ylabel("cells")
bottom.semilogy(
    clock,
    sp.lambdify(t, exact_chance.subs(values))(phase),
    label="all orders in $s$",
)
bottom.semilogy(
    clock, sp.lambdify(t, chance.subs(values))(phase), label="first order"
)
bottom.set(xlabel="time (doublings)", ylabel=r"chance $\pi(s, t)$", ylim=(1e-3, 2))
bottom.legend(ncols=2, loc="upper right")
plt.show()

# %% [markdown]
# ## The number
#
# The integrand of {eq}`eq-supply` is constant, and so
#
# $$
# N_e = 2N_o\,g\ln^2 2 .
# $$ (eq-Ne)

# %%
supply = sp.integrate(sp.powsimp(successes.subs(pi, chance)), (t, 0, g))
(size,) = sp.solve(N_e * mu * s - supply, N_e)
typed_size = 2 * N_o * g * ln2**2
assert sp.expand(size - typed_size) == 0

# %% [markdown]
# (slip-size)=
# The formula is the supplement's, but its value $6.3 \times 10^7$ does not follow from it:

# %%
recomputed = float(size.subs({N_o: experiment.FOUNDERS, g: doublings}))
assert np.isclose(recomputed, mf.effective_size(N_o=5e6, factor=100))
published = 6.3e7
assert 1.9 < published / recomputed < 2.1
print(
    f"N_e = {recomputed:.3g}; the published value is {published / recomputed:.2f} times that"
)

# %% [markdown]
# [Chapter 6](ch-experiment) shows how little this changes, and [chapter 14](ch-real) settles the
# number by simulating the dilutions. For your own protocol, call `mf.effective_size(N_o, factor)`.
#
# ## Exercise
#
# Your flask holds $N_f$ cells at most. Which dilution $D = N_f/N_o$ gives the largest $N_e$?
#
# ```{admonition} Solution
# :class: dropdown
# By {eq}`eq-Ne`, $N_e \propto (\ln D)/D$, which peaks at $D = e$. The supply per *cycle* has a further
# factor $g$, and peaks at $D = e^2$.
# ```
