# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-effects)=
# # 15. Many sizes of effect
#
# ```{note}
# This chapter tests a paragraph of §6. The derivation and the simulations are not from the paper.
# ```
#
# Real mutations do not all have the same effect. They have a **distribution of fitness effects**,
# or DFE. The supplement argues that this need not matter. Small effects are common but rarely fix,
# and large ones fix but rarely arise, so the mutations that fix cluster around some size
# $\tilde s$. It then puts that one size into the model. Does the result predict a mutator's chance?
#
# The clustering is real. But in our four cases one size understates the mutator's chance, by up to
# about three times. The size of the *deleterious* mutations, which the paper's theory leaves out,
# can matter even more.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. Where the page compares two sizes,
# they are a tenth of `size` and ten times it. The text and the captions keep the book's numbers,
# and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
size = 1_000_000  # population size N; try 100,000 to 10,000,000
mu_ben = 1e-6  # the wild type's beneficial rate; try 3e-7 to 1e-5
mean_effect = 0.02  # the mean m of its beneficial effects; try 0.01 to 0.03
strength = 100  # the mutator's rates over the wild type's; try 30 to 300
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy import stats

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import claim
from mutfix.symbolic import labelled
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("15", effort)
two_sizes = round(size / 10), round(10 * size)
hundredth = round(size / 100) / size

# %% [markdown]
# ## A population with a distribution of effects
#
# A `Population` gives each allele its own `Mutations`. Here the beneficial effects are exponential
# with the mean $m = 0.02$. Effects add to the logarithm of fitness, and the genome never runs out.
# By default the population starts as a clone, in which everybody is equally fit.

# %% mystnb={"figure": {"caption": "The first contest that a hundredfold mutator wins from 1% of a uniform population of a million. Each band merges classes of similar fitness.", "name": "fig-many-effects"}, "image": {"alt": "A Muller plot. Orange bands, each darker than the last, grow from the bottom until they have displaced the blue wild type."}}
gains = stats.expon(scale=mean_effect)
wild = mf.Mutations(mu_ben, s_ben=gains, mu_del=1e-5, s_del=0.05)
population = mf.Population(N=size, wild=wild, mutator=wild.times(strength))
(winner,) = mf.trajectories(population, hundredth, 1, outcome="fixed", seed=1)
ax = plotting.muller(winner)

# %% tags=["hide-cell"]
with claim("fitness has usually risen by more than three times the mean effect"):
    winners = mf.trajectories(
        population, hundredth, 30, outcome="fixed", frames=1, seed=2
    )
    risen = np.median([path.mean_fitness[-1] - 1 for path in winners]) / mean_effect
    assert risen > 3, risen

# %% [markdown]
# By the end of such a contest, fitness has usually risen by more than three times the mean effect.
# Which mutations bring that gain?
#
# ## Which effects fix
#
# A mutation of effect $s$ must pass two tests. (The approach is that of {cite:t}`gerrish1998`.) It
# must escape drift, which it does with the chance $s$. Then it needs about $\ln(Ns)/s$ generations
# to become common, and no larger mutation may be established meanwhile. Write $\mu$ for the rate of
# beneficial mutations and $\rho(u)$ for the density of their effects. Larger ones are established
# at the rate $N\mu\int_s^\infty u\rho(u)\,du$, so the number of such rivals is on average

# %%
s, u, m, N, mu = sp.symbols("s u m N mu", positive=True)
rho = sp.exp(-u / m) / m
rivals = N * mu * sp.integrate(u * rho, (u, s, sp.oo)) * sp.log(1 + N * s) / s
labelled(r"\lambda(s)", sp.factor(sp.powsimp(sp.expand(rivals))))

# %% [markdown]
# (We write $1 + Ns$ so that the time stays finite for tiny effects.) Rivals arrive at random, so
# there is none with the chance $e^{-\lambda}$. The effects that fix therefore have a density
# proportional to
#
# $$
# s\,\rho(s)\,e^{-\lambda(s)} ,
# $$ (eq-fixed-effects)
#
# and we take $\tilde s$ to be its mean. When mutations are so rare that there are no rivals, only
# the first test counts, and the mean is

# %%
alone = sp.integrate(u**2 * rho, (u, 0, sp.oo)) / sp.integrate(
    u * rho, (u, 0, sp.oo)
)
labelled(r"\tilde s", alone)

# %% tags=["hide-cell"]
# Checks both results, and the package's s̃ against the derived density.
typed_rivals = N * mu * (s + m) * sp.exp(-s / m) * sp.log(1 + N * s) / s
typed_alone = 2 * m
assert sp.simplify(rivals - typed_rivals) == 0 and alone == typed_alone, (
    "the rivals and the mean without them are those displayed"
)

fine = np.linspace(1e-5, 20 * mean_effect, 4000)
density = s * rho.subs(u, s) * sp.exp(-rivals)
formula = sp.lambdify((s, N), density.subs({m: mean_effect, mu: mu_ben}))
with claim("mf.single_effect makes that reduction"):
    for each in (size / 1000, *two_sizes):
        derived = np.average(fine, weights=formula(fine, each))
        in_package = mf.single_effect(replace(population, N=round(each))).s
        assert np.isclose(in_package, derived, rtol=0.005), [in_package, derived]

# %% [markdown]
# Rivals remove the small effects first, so $\tilde s$ rises with the **supply** $N\mu$, the number
# of beneficial mutations that arise in a generation.
#
# To see which effects really fix, we let a population adapt for a long time, and then give some
# individuals the extra effect $s$. Their chance per head, times $\rho(s)$, is how often mutations
# of that size fix. This chapter's simulations are [stored](stored-results).

# %% mystnb={"figure": {"caption": "The effects that arise (grey) and those that fix, in Moran populations of two sizes with μ = 1e-6 and m = 0.02. Points are simulated, with bars of two standard errors, and curves are the formula. Each has an area of one.", "name": "fig-fixed-effects"}, "image": {"alt": "A falling grey curve and two humps to its right. The simulated points follow the first hump. For the second they form a broader hump, a little to the left of the formula's."}} tags=["hide-input", "nbval-ignore-output"]
_, ax = plt.subplots()
ax.fill_between(fine, gains.pdf(fine), color="0.85", label="all that arise")
only_gains, measured, peaks = mf.Mutations(mu_ben, gains), {}, []
looks = [(0.8, plotting.BLUE, "o"), (1.2, plotting.RED, "s")]
for each, (spacing, colour, marker) in zip(two_sizes, looks, strict=True):
    effects = np.arange(0.5, 10) * spacing * mean_effect
    chances, guess = [], 1.0
    for effect in effects[::-1]:  # Each chance tells how many to mark for the next.
        marked = mf.Population(each, only_gains, only_gains, -effect, "steady")
        n = max(1, int(0.5 / max(guess, 15 / each)))
        run = results.simulate(marked, n / each, 1500, seed=next(seeds))
        guess = -np.log1p(-run.p_fix) / n
        chances.append([guess, run.error / (1 - run.p_fix) / n])
    density, error = np.transpose(chances[::-1]) * gains.pdf(effects)
    area = density.sum() * (effects[1] - effects[0])
    mean = np.average(effects, weights=density)
    measured[each] = mean, np.hypot.reduce((effects - mean) * error) / density.sum()
    peaks.append(density.argmax())

    curve = formula(fine, each)
    ax.plot(
        fine, curve / np.trapezoid(curve, fine), "-", color=colour, linewidth=1.2
    )
    label = f"that fix, $N\\mu$ = {each * mu_ben:.3g}"
    style = {"color": colour, "marker": marker, "label": label}
    plotting.points(effects, density / area, error / area, ax, **style)
ax.set(xlim=(0, 12 * mean_effect), ylim=(0, 0.6 / mean_effect))
ax.set(xlabel="effect $s$", ylabel="density")
ax.legend()
plt.show()

with claim("The effects that fix do cluster"):  # well above the mean of all
    means = [mean / mean_effect for mean, _ in measured.values()]
    assert min(peaks) > 0 and min(means) > 1.8, (
        f"the lower mean is {min(means):.1f} m"
    )

# %% [markdown]
# The effects that fix do cluster, and the cluster moves to the right as the supply grows. The
# formula's hump is too narrow at the larger supply. It rules out that a small mutation fixes
# together with another in the same genome, which the simulation allows.
#
# The supplement then counts only the mutations from $\tilde s$ upward as beneficial, at the rate
# $\mu_\text{ben} = \mu\int_{\tilde s}^\infty\rho(s)\,ds$. `mf.single_effect` makes that reduction.

# %% tags=["hide-input", "nbval-ignore-output"]
rows, gaps = [], []
for each, (mean, error) in measured.items():
    model = mf.single_effect(replace(population, N=each))
    rate = model.mu_minus * model.alpha_e
    gaps.append([model.s / mean - 1, rate / (mu_ben * gains.sf(model.s)) - 1])
    shown = f"{mean:.3f} ± {error:.3f}", f"{model.s:.3f}"
    rows.append([f"{each * mu_ben:.3g}", *shown, rate])

in_effect, in_rate = np.abs(gaps).max(axis=0)
with claim("The formula finds s̃ to within 12%"):
    assert in_effect < 0.12, f"it is up to {in_effect:.0%} off"
with claim("counts only the mutations from s̃ upward as beneficial"):
    assert in_rate < 0.02, f"the package's rate is {in_rate:.0%} off that"
Table(["supply Nμ", "s̃, simulated", "s̃, formula", "μ_ben"], rows)

# %% [markdown]
# The formula finds $\tilde s$ to within 12%. The rate $\mu_\text{ben}$ is far below
# $\mu = 10^{-6}$, and it depends on $N$. So a pair $(\tilde s, \mu_\text{ben})$ describes a
# population of a certain size, and not an organism.
#
# ## Can one effect stand for the distribution?
#
# There are two reasons for doubt. A mutator has a larger supply, and so reaches further into the
# tail, but the reduction gives it only more mutations of the wild type's size. And dropping every
# mutation below $\tilde s$ throws away most of the supply. So we compare the full distribution with
# the reduction, and with a repair for each:
#
# - **§6**: both alleles have the wild type's $\tilde s$ and its $\mu_\text{ben}$, times the
#   strength.
# - **Own s̃**: the mutator gets the $\tilde s$ and $\mu_\text{ben}$ that it would have if it were
#   common.
# - **Full supply**: as §6, but with the rate $\mu m/\tilde s$, so that as many mutations are
#   established as in the full distribution.
#
# The values come from the [branching theory](ch-adapting), for a [steady start](ch-evolving). For
# the full distribution and the hundredfold mutator, a simulation confirms that theory to 10%.


# %% tags=["hide-input", "nbval-ignore-output"]
def reduced(mutations: mf.Mutations, size: int) -> mf.Mutations:
    model = mf.single_effect(mf.Population(size, mutations, mutations))
    return replace(mutations, s_ben=model.s, mu_ben=model.mu_minus * model.alpha_e)


def four_ways(size: int, factor: float) -> list[mf.Population]:
    """In full, and by each reduction."""
    one = reduced(wild, size)
    supplied = replace(one, mu_ben=mu_ben * mean_effect / one.s_ben)
    pairs = [
        (wild, wild.times(factor)),
        (one, one.times(factor)),
        (one, reduced(wild.times(factor), size)),
        (supplied, supplied.times(factor)),
    ]
    return [mf.Population(size, *pair, start="steady") for pair in pairs]


rows, ratios, confirmed = [], [], []
for each, factor in itertools.product(two_sizes, (strength / 10, strength)):
    cases = four_ways(each, factor)
    with ThreadPoolExecutor() as pool:
        full, *others = (
            each * theory.p_fix for theory in pool.map(results.branching, cases)
        )
    if factor == strength:  # The theory itself, against simulation
        x0 = round(0.1 * each / max(10, full)) / each
        run = results.simulate(cases[0], x0, 4000, seed=next(seeds))
        confirmed.append(results.branching(cases[0], x0).p_fix / run.p_fix)
    ratios.append(np.array(others) / full)
    shown = (f"{ratio:.2f}" for ratio in ratios[-1])
    rows.append([f"{each * mu_ben:.3g}", f"{factor:g}", f"{full:.0f}", *shown])

section_6, own, supply = np.transpose(ratios)
with claim("a simulation confirms that theory to 10%"):
    assert np.abs(np.subtract(confirmed, 1)).max() < 0.1, confirmed
with claim(
    "It is close only in the first … and it has a third of the full "
    "distribution's value in the last"
):
    assert 0.75 < section_6[0] < 1 and section_6[1:].max() < 0.7, section_6
    assert 0.25 < section_6.min() < 0.4, section_6
with claim("restoring the supply brings both rows close to that value"):
    assert np.all(abs(supply[:2] - 1) < 0.15), supply[:2]
with claim("At the large supply the same repair gives about twice as much"):
    assert np.all(abs(supply[2:] - 2.2) < 0.6), supply[2:]
with claim("Giving the mutator its own s̃ makes things worse everywhere"):
    assert np.all(own < section_6), own / section_6
Table(
    [
        "supply Nμ",
        "strength",
        "N P_fix, full",
        "§6 / full",
        "own s̃ / full",
        "full supply / full",
    ],
    rows,
)

# %% [markdown]
# The reduction of §6 is too low in every row. It is close only in the first, for a tenfold mutator
# at a small supply, and it has a third of the full distribution's value in the last.
#
# Neither repair works throughout. At the small supply, restoring the supply brings both rows close
# to that value. At the large supply the same repair gives about twice as much. Giving the mutator
# its own $\tilde s$ makes things worse everywhere, because a rare mutator almost never makes so
# large a mutation.
#
# So one effect gives the order of magnitude here, and for more than that you need the distribution.
#
# ## How much the deleterious effect matters
#
# ISLA treats every deleterious mutation as lethal, so its answer cannot depend on their size. That
# is fair if a deleterious mutation costs more than a beneficial one gains. A milder one can be
# carried through a sweep, and so hurts the mutator much less. We vary that size, in a wild type
# with 300 deleterious mutations for each beneficial one.


# %% mystnb={"figure": {"caption": "The chance of a hundredfold mutator against the effect of a deleterious mutation. N = 1e6, Moran, from a uniform start, with wild-type rates of 1e-6 (beneficial, exponential with mean 0.02) and 3e-4 (deleterious). Each value is P_fix over the neutral x₀ = 0.002. Bars span two standard errors.", "name": "fig-deleterious-effect"}, "image": {"alt": "Simulated points fall several times over as the deleterious effect grows, and then level off. The branching theory runs just below them. ISLA is a horizontal line."}} tags=["hide-input", "nbval-ignore-output"]
harms, x0 = np.array([0.003, 0.01, 0.03, 0.1, 0.3]), round(size / 500) / size
loaded = [replace(wild, mu_del=3e-4, s_del=harm) for harm in harms]
cases = [mf.Population(size, each, each.times(strength)) for each in loaded]
runs = [
    results.simulate(case, x0, rel_error=0.07, seed=next(seeds)) for case in cases
]
p, error = np.transpose([(run.p_fix, run.error) for run in runs]) / x0
with ThreadPoolExecutor() as pool:
    solved = pool.map(lambda case: results.branching(case, x0).p_fix, cases)
    theory = np.array(list(solved)) / x0
isla = [
    mf.fixation_probability(case, x0, method="diffusion") / x0 for case in cases
]

_, ax = plt.subplots()
ax.loglog(harms, theory, label="branching theory")
ax.loglog(harms, isla, label="ISLA, through the reduction of §6")
plotting.points(harms, p, error, ax, label="simulation")
ax.set_xticks(harms, harms)
ax.set(
    xlabel=r"effect of a deleterious mutation $s_\mathrm{del}$",
    ylabel=r"$P_\mathrm{fix}/x_0$",
    ylim=(min(1, p.min() / 2, theory.min() / 2), 2 * max(*p, *isla)),
)
ax.legend()
plt.show()

assert np.allclose(isla, isla[0]), "ISLA does not depend on the deleterious effect"
with claim("the mutator's chance changes more than fivefold"):
    assert theory[0] > 5 * theory[-1], theory[0] / theory[-1]
with claim("The branching theory follows that, though it is up to a fifth too low"):
    assert np.all((0.8 * p < theory) & (theory < p)), theory / p
with claim(
    "a deleterious mutation is as good as lethal and its size hardly matters"
):
    assert abs(theory[-2] / theory[-1] - 1) < 0.25, theory[-2:]
with claim("ISLA is still about 40% too low there"):
    assert 0.5 < isla[-1] / p[-1] < 0.7, f"it is {isla[-1] / p[-1] - 1:+.0%} off"

# %% [markdown]
# With the same rates, the mutator's chance changes more than fivefold. The branching theory follows
# that, though it is up to a fifth too low. From $s_\text{del} = 0.1$ on, a deleterious mutation is
# as good as lethal and its size hardly matters. ISLA is still about 40% too low there, as it has
# one effect and lets no sweeps overlap.
#
# So a deleterious rate says little without the effect that was measured beside it.
#
# ## Exercise
#
# Suppose that the beneficial effects are uniform between 0 and $2m$. Can $\tilde s$ still grow
# without limit as the supply grows? What becomes of the rate $\mu_\text{ben}$ of §6?
#
# ```{admonition} Solution
# :class: dropdown
# It cannot pass $2m$. As the supply grows, $\tilde s$ creeps up to that limit, so the share of the
# mutations above it falls towards zero, and $\mu_\text{ben}$ with it.
# ```

# %% tags=["solution"]
uniform = mf.Mutations(mu_ben, stats.uniform(0, 2 * mean_effect))
effects, shares = [], []
for each in (1e5, 1e7, 1e9):
    one = mf.single_effect(mf.Population(each, uniform, uniform))
    effects.append(one.s)
    shares.append(one.mu_minus * one.alpha_e / mu_ben)
    print(
        f"N = {each:.0e}: s̃ = {one.s:.4f}, with a share {shares[-1]:.2g} above it"
    )

with claim("It cannot pass 2m"):
    assert mean_effect < min(effects) <= max(effects) < 2 * mean_effect, effects
with claim("the share of the mutations above it falls towards zero"):
    assert shares[0] > 3 * shares[1] > 9 * shares[2], shares

# %% [markdown]
# ## Further reading
#
# {cite:t}`eyrewalker2007` review measured DFEs, and {cite:t}`orr2003` explains why beneficial
# effects might be exponential. {cite:t}`hegreness2006` and {cite:t}`good2012` show when one effect
# can stand for the whole distribution. A real mutator also changes the spectrum of mutations. That
# can shift its DFE {cite:p}`sane2025`, and so its chance {cite:p}`tuffaha2023`.
