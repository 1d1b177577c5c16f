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
# The model has a constant size, but a laboratory culture does not. The *E. coli* populations of
# {cite:t}`sniegowski1997`, as the supplement describes them, grew from $N_o \approx 5 \times 10^6$
# cells to a hundred times as many, were diluted a hundredfold, and grew again. Which constant size
# should stand for them?
#
# The supplement chooses the **effective size** $N_e$ that supplies successful beneficial mutants at
# the same rate. We confirm its formula, but the formula gives $3.19 \times 10^7$, about half of the
# value that the supplement prints. We also find that the flask needs a second size,
# $4.61 \times 10^7$, and we say which goes where.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the figure and the two sizes
# at the end. The test of the published value keeps the supplement's flask. The text and the
# captions keep the book's numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
founders = 5_000_000  # cells just after a dilution; try 1000 to 1,000,000,000
dilution = 100  # the factor by which they grow and are diluted; try 2 to 10,000
effect = 0.02  # a mutant's advantage s; try 0.001 to 0.2

# %% tags=["hide-cell"]
# Set-up.
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.optimize import brentq

import mutfix as mf
from mutfix import experiment, plotting
from mutfix.checks import claim

plotting.use_style()
t, g, s, mu, N_o, N_e, N_M, a = sp.symbols("t g s mu N_o N_e N_M a", positive=True)
ln2, pi = sp.log(2), sp.Function("pi")(s, t)

# %% [markdown]
# ## Early mutants are rare, and late ones are lost
#
# A mutant is *successful* if its descendants take over the culture. The main danger to it is the
# next dilution, which keeps one cell in a hundred. A mutant born early in the cycle has many
# descendants by then, and some will probably get through. One born at the end is still a single
# cell.

# %% mystnb={"figure": {"caption": "Three cycles of hundredfold dilution, from 5 million founders. Top: the number of cells. Middle: the chance of success of a mutant with the advantage s = 0.02 that is born at that moment. Bottom: the product of the two. The two curves for the chance are derived below.", "name": "fig-dilution"}, "image": {"alt": "Three panels against time. The number of cells rises a hundredfold and drops in each cycle. A new mutant's chance falls a hundredfold over the same time and then jumps back. Their product is nearly flat."}} tags=["hide-input"]
doublings = mf.SerialDilution(dilution).generations
first = brentq(lambda p: 1 - p - np.exp(-(2 ** (doublings * effect)) * p), 1e-6, 1)
clock = np.linspace(0, 3 * doublings, 900, endpoint=False)
phase = clock % doublings
cells = founders * 2**phase
drawn = {
    "all orders in $s$": -np.expm1(
        -first * 2 ** (effect * doublings - (1 + effect) * phase)
    ),
    "first order": 2 * effect * np.log(dilution) / 2**phase,
}
_, (top, middle, bottom) = plt.subplots(3, sharex=True, figsize=(6.6, 4.8))
top.semilogy(clock, cells, color=plotting.GREY)
for label, curve in drawn.items():
    middle.semilogy(clock, curve, label=label)
    bottom.plot(clock, cells * curve, label=label)
highest = 1.2 * founders * drawn["first order"][0]
top.set_ylabel("cells")
middle.set_ylabel("chance of success")
bottom.set(xlabel="time (doublings)", ylabel="product", ylim=(0, highest))
bottom.yaxis.set_major_formatter("{x:,.10g}")
bottom.legend(ncols=2, loc="lower right")
plt.show()

# %% [markdown]
# Each doubling of the culture doubles the number of births, and halves the chance of each new
# mutant. The two effects cancel, so every moment of the cycle supplies about as many successful
# mutants as any other. The rest of the chapter works out how many.
#
# ## Counting the successful mutants
#
# Measure time $t$ in doublings. A culture that is diluted by the factor $D$ needs $g = \log_2 D$ of
# them to grow back, and by time $t$ it has had $N_o(2^t - 1)$ births. Each birth gives a beneficial
# mutant with probability $\mu$. The mutant grows faster than the rest by a share $s$, and we call
# its chance of success $\pi(s, t)$.
#
# The supply of successful mutants is the rate of births times $\mu\pi$, averaged over the cycle. A
# Moran population of size $N_e$ has $N_e$ births in a generation, and each of its mutants succeeds
# with probability $s$, so it supplies $N_e\mu s$. We set the two equal and cancel $\mu$:
#
# $$
# N_e\,s = \frac{N_o\ln 2}{g}\int_0^g e^{t\ln 2}\,\pi(s, t)\,dt .
# $$ (eq-supply)
#
# Here $e^{t\ln 2}$ is the supplement's way of writing $2^t$. Sympy gets the same from the number of
# births (`log` is the natural logarithm):
#
# (sympy-s22)=

# %%
births = N_o * (sp.exp(t * ln2) - 1)
successes = mu * pi * births.diff(t) / g
sp.Eq(N_e * s, sp.Integral(successes / mu, (t, 0, g)))

# %% tags=["hide-cell"]
# The integrand is the supplement's.
typed_integrand = N_o * ln2 / g * sp.exp(t * ln2) * pi
assert sp.expand(successes / mu - typed_integrand) == 0, (
    "the integrand follows from the number of births"
)

# %% [markdown]
# ## A mutant's chance along the cycle
#
# The supplement quotes $\pi$ from {cite:t}`wahl2001`. We derive it in two steps.
#
# First take a mutant that is present at the start of a cycle, and call its chance $\pi_0$. It grows
# to $2^{(1+s)g}$ cells, and the dilution keeps each with probability $2^{-g}$. So it leaves a
# Poisson number of founders in the next flask, with mean $2^{gs}$. It fails only if all of them
# fail, which gives $1 - \pi_0 = \exp(-2^{gs}\pi_0)$. For a small $s$ we put $\pi_0 = as$, expand,
# and solve for $a$ at the lowest order that does not cancel:

# %%
balance = 1 - a * s - sp.exp(-sp.exp(g * s * ln2) * a * s)
lowest_order = sp.series(balance, s, 0, 3).removeO().coeff(s, 2)
(coefficient,) = sp.solve(lowest_order, a)
sp.Eq(sp.Symbol("pi_0"), coefficient * s)

# %% [markdown]
# This is twice the mutant's advantage over a whole cycle, $gs\ln 2$.
#
# A mutant that is born at time $t$ has only $g - t$ doublings left in which to grow, so it leaves
# fewer founders. Each of them again has the chance $\pi_0$, and the mutant succeeds unless all
# fail:

# %%
passed_on = sp.exp((1 + s) * (g - t) * ln2 - g * ln2)
exact_chance = 1 - sp.exp(-passed_on * a * s)
chance = s * exact_chance.diff(s).subs(s, 0).subs(a, coefficient)
sp.Eq(pi, sp.simplify(chance))

# %% tags=["hide-cell"]
# This is the supplement's chance, and the figure shows the derived curves.
typed_chance = 2 * s * ln2 * g * sp.exp(-t * ln2)
assert sp.expand(chance - typed_chance) == 0, "the chance is the supplement's"

values = {g: doublings, s: effect, a: first / effect}
for derived, curve in zip((exact_chance, chance), drawn.values(), strict=True):
    assert np.allclose(
        sp.lambdify(t, derived.subs(values))(phase), curve, atol=0
    ), "the figure shows the derived curves"
excess = drawn["first order"] / drawn["all orders in $s$"]
with claim("it is too high by less than 10%"):
    assert 1 < excess.min() <= excess.max() < 1.1, f"it is {excess.max() - 1:.0%}"

# %% [markdown]
# To first order in $s$, then, the chance halves with each doubling:
#
# $$
# \pi(s, t) \approx \pi_0\,2^{-t} .
# $$ (eq-chance)
#
# This is the dashed curve of {numref}`fig-dilution`. It needs the advantage over a cycle to be
# small, and at $s = 0.02$ it is too high by less than 10%.
#
# ## The effective size
#
# The factors $2^t$ and $2^{-t}$ cancel in {eq}`eq-supply`, so we integrate a constant and find
#
# $$
# N_e = 2N_o\,g\ln^2 2 .
# $$ (eq-Ne)
#
# (slip-size)=
# That is the supplement's formula. Its value of $6.3 \times 10^7$, however, does not follow from
# it. We do the integral, and put in the supplement's own $N_o$ and $D$:

# %%
supply = sp.integrate(sp.powsimp(successes.subs(pi, chance)), (t, 0, g))
(size,) = sp.solve(N_e * mu * s - supply, N_e)
flask = {N_o: experiment.FOUNDERS, g: np.log2(experiment.DILUTION)}
recomputed = float(size.subs(flask))
print(f"N_e = {recomputed:.3g}")
print(f"the published value is {6.3e7 / recomputed:.2f} times that")

# %% tags=["hide-cell"]
# The formula is the supplement's and the package's, and the published value is not.
typed_size = 2 * N_o * g * ln2**2
assert sp.expand(size - typed_size) == 0, "the formula is the supplement's"
with claim(
    "the formula gives 3.19e7, about half of the value that the supplement prints"
):
    in_package = mf.effective_size(experiment.FOUNDERS, experiment.DILUTION)
    assert np.isclose(recomputed, in_package), recomputed
    assert 1.9 < 6.3e7 / recomputed < 2.1, recomputed

# %% [markdown]
# The effective size is much nearer to the $5 \times 10^6$ founders than to the $5 \times 10^8$
# cells of the full flask, because most of those cells are thrown away. [Chapter 14](ch-real)
# measures $N_e$ by simulating the dilutions, and finds our value when $s$ is small.
#
# ## A second size, for the theories
#
# *This section is not from the supplement.* Equation {eq}`eq-supply` sets one doubling equal to one
# Moran generation, but they do different amounts of selecting. A rare mutant gains on the rest by
# the factor $e^s$ in a Moran generation, and only by $2^s = e^{s\ln 2}$ in a doubling. A doubling
# is therefore $\ln 2$ Moran generations, and a cycle is $g\ln 2$ of them.
#
# The theories of chapters 1 to 4 weigh selection against drift, the random change of a frequency
# $x$. They need the Moran size $N_M$ that drifts as much as the flask for the same amount of
# selection. A Moran generation adds $2x(1-x)/N_M$ to the variance of $x$. In the flask, the one
# draw of $N_o$ founders in each cycle adds $x(1-x)/N_o$. Equating the two over a cycle gives

# %%
(moran_size,) = sp.solve(g * ln2 * 2 / N_M - 1 / N_o, N_M)
sp.Eq(N_M, moran_size)

# %% [markdown]
# This is $2N_o\ln D$, and it differs from {eq}`eq-Ne` by one factor of $\ln 2$. The two sizes
# describe the same supply of mutants on two clocks: $N_M\mu s$ in a Moran generation, and
# $N_e\mu s$ in a doubling.

# %% tags=["hide-input"]
typed_moran_size = 2 * N_o * g * ln2
assert sp.expand(moran_size - typed_moran_size) == 0, "the Moran size is 2 N_o ln D"
assert sp.simplify(size / moran_size - ln2) == 0, (
    "the two sizes differ by the factor ln 2"
)

culture = mf.Model(founders, effect, alpha=0, mu_plus=0)
counting = mf.effective_size(founders, dilution)
converted = mf.moran_equivalent(culture, mf.SerialDilution(dilution)).N
print(f"N_e = {counting:.3g}, from mf.effective_size")
print(f"N_M = {converted:.3g}, from mf.moran_equivalent")

own = {N_o: founders, g: doublings}
assert np.isclose(counting, float(size.subs(own))), (
    "the package has the same effective size"
)
assert abs(converted - float(moran_size.subs(own))) < 1, (
    "the package has the same Moran size"
)
with claim("the flask needs a second size, 4.61e7"):
    both = f"{counting:.2e}", f"{converted:.2e}"
    assert both == ("3.19e+07", "4.61e+07"), float(converted)

# %% [markdown]
# **Use $N_e$ to count** the mutants that arise in an experiment whose generations are doublings.
# **Use $N_M$ as the $N$ of a theory** that gives $P_\text{fix}$, the chance that a mutator takes
# over. The supplement has only $N_e$. [Chapter 6](ch-experiment) shows what each choice changes.
#
# ## Exercise
#
# Your flask holds $N_f$ cells at most, so that $N_o = N_f/D$. Which dilution $D$ gives the largest
# $N_e$?
#
# ```{admonition} Solution
# :class: dropdown
# A stronger dilution gives a mutant more doublings in which to gain, but leaves fewer founders. By
# {eq}`eq-Ne`, $N_e \propto (\ln D)/D$, which peaks at $D = e$. The supply per *cycle* has a further
# factor $g$, and peaks at $D = e^2$.
# ```

# %% tags=["solution"]
D, N_f = sp.symbols("D N_f", positive=True)
per_doubling = size.subs({N_o: N_f / D, g: sp.log(D) / ln2})
per_cycle = per_doubling * sp.log(D) / ln2

best = [max(sp.solve(each.diff(D), D)) for each in (per_doubling, per_cycle)]
print(f"the best dilution is {best[0]} per doubling, and {best[1]} per cycle")
assert best == [sp.E, sp.E**2], "the best dilutions are e and e²"

# %% [markdown]
# ## Further reading
#
# {cite:t}`wahl2001` derive a mutant's chance of surviving repeated dilutions, and
# {cite:t}`wahl2002` ask what dilutions do to an evolution experiment, and which is best.
