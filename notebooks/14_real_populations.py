# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-real)=
# # 14. Real life cycles
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# Bacteria in a flask do not follow the Moran process. Does that matter to a mutator?
#
# Mostly it changes how fast the population drifts, and a change of size makes up for that. A flask
# also counts time in another way, which brings in a factor of $\ln 2$.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They start as the experiment's flask.
# The Wright–Fisher case is a published one, and stays fixed, as does the supplement's $N_e$. The
# text and the captions keep the book's numbers, and a line will tell you where a sentence no longer
# holds.

# %% tags=["parameters"]
founders = 5_000_000  # cells just after a dilution; try 100,000 to 100,000,000
dilution = 100  # the factor by which they are diluted; try 5 to 1000
few = 25  # the founders of the tiny flask of the first figure; try 10 to 60
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up, and the chance of one mutator from a run that starts with many.
import itertools
from dataclasses import replace
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("14", effort)
process = mf.SerialDilution(dilution)


def per_head(run: SimpleNamespace, n: int) -> tuple[float, float]:
    """One mutator's chance and its error, if P_fix = 1 − (1 − chance)^n."""
    chance = -np.expm1(np.log1p(-run.p_fix) / n)
    return chance, run.error * (1 - chance) / (n * (1 - run.p_fix))


# %% [markdown]
# ## Three life cycles
#
# In the **Moran process**, one individual is born and one dies at a time. In the **Wright–Fisher**
# model, all $N$ parents are replaced at once by a random draw of $N$ offspring. Under
# **serial dilution**, $N$ founders grow by a factor $D$, and $N$ of their descendants are then
# drawn to found the next flask. Growth in the flask is deterministic, as in §5 of the supplement,
# but mutants arise at random.
#
# With the right sizes, all three drift alike.

# %% mystnb={"figure": {"caption": "Twelve histories of a neutral allele that starts at frequency 0.5, in each life cycle. The sizes are matched: 25 founders diluted a hundredfold, 115 Wright–Fisher individuals and 230 Moran individuals. One cycle of the flask counts as ln 100 = 4.6 Moran generations.", "name": "fig-life-cycles"}, "image": {"alt": "Three panels of random paths that fan out from one half to a similar width. The Moran paths move in tiny steps, the Wright–Fisher paths once a generation, and the paths under dilution in ten large jumps."}} tags=["hide-input"]
rng, cycles, histories = np.random.default_rng(1), 10, 1000
small = mf.Model(N=few, s=0, alpha=0, mu_plus=0)
N = mf.moran_equivalent(small, process).N
duration = cycles * np.log(dilution)


def moran_round(x: np.ndarray) -> np.ndarray:
    born, dead = rng.random((2, x.size)) < x
    return x + (born.astype(int) - dead) / N


life_cycles = {
    "Moran": (round(N * duration), moran_round),
    "Wright–Fisher": (
        round(duration),
        lambda x: rng.binomial(N // 2, x) / (N // 2),
    ),
    "serial dilution": (cycles, lambda x: rng.binomial(small.N, x) / small.N),
}
_, axes = plt.subplots(1, 3, sharey=True, figsize=(6.6, 2.6))
mixed = []
for ax, (name, (steps, step)) in zip(axes, life_cycles.items(), strict=True):
    x = np.full(histories, 0.5)
    shown = [x[:12].copy()]
    for _ in range(steps):
        x = step(x)
        shown.append(x[:12].copy())
    mixed.append(x * (1 - x))
    clock = np.linspace(0, duration, steps + 1)
    ax.step(clock, shown, "-", where="post", color=plotting.BLUE, lw=0.7, alpha=0.7)
    ax.set(title=name, xlabel="Moran generations", ylim=(-0.02, 1.02))
axes[0].set_ylabel("frequency")
plt.show()

with claim("The steps differ, but the paths spread equally fast"):
    # Drift wears x(1 − x) down at the rate 2/N of the Moran population.
    error = np.std(mixed, axis=1) / np.sqrt(histories)
    expected = np.exp(-2 * duration / N) / 4
    assert_close(np.mean(mixed, axis=1), expected, error, rel=0.01)

# %% [markdown]
# The steps differ, but the paths spread equally fast. Here is why these sizes match. In a Moran
# generation, births and deaths each add 1 to the variance of an individual's number of descendants.
# In the Wright–Fisher model everybody dies, so only births add to it. Drift is half as strong, and
# $N$ individuals drift like a Moran population of $2N$. A flask makes one Wright–Fisher draw in
# each cycle, and a cycle does as much selecting as $\ln D$ Moran generations, which gives
# $2N\ln D$.
#
# | `process=` | A generation is | $s$ adds to | Moran size |
# | --- | --- | --- | --- |
# | `"moran"` | $N$ births and deaths | the birth rate | $N$ |
# | `"wright-fisher"` | one draw of $N$ offspring | the mean number of offspring | $2N$ |
# | `mf.SerialDilution(D)` | one doubling | the growth rate | $2N\ln D$ |
#
# To use a theory of the Moran process for another life cycle, convert the size with
# `mf.moran_equivalent`, and keep the mutators' frequency $x_0$. Or give `process=` to
# `mf.fixation_probability` or `mf.threshold_size`, which convert it for you.
#
# ## A published Wright–Fisher result
#
# Does the conversion work for a mutator too? {cite:t}`raynes2019` simulate a hundredfold one among
# $10^7$ Wright–Fisher individuals. The wild type's rates are $10^{-6}$ (beneficial) and $10^{-4}$
# (deleterious), with effects of $\pm 0.1$. They report $P_\text{fix} = 5.6 \times 10^{-4}$ for one
# mutator, and the same chance per head at every frequency.
#
# The **chance per head** $w$ is defined by $P_\text{fix} = 1 - (1 - w)^n$ for $n$ mutators. It does
# not depend on $n$ while their lineages are independent. This chapter's simulations are
# [stored](stored-results), and ± gives one standard error.

# %% tags=["hide-input", "nbval-ignore-output"]
raynes = mf.Model.from_rates(N=1e7, mu_ben=1e-6, mu_del=1e-4, s=0.1, strength=100)
rows, per_heads = [], []
for n in (1, 10, 100, 1000):
    run = results.simulate(
        raynes,
        n / raynes.N,
        process="wright-fisher",
        rel_error=0.02,
        seed=next(seeds),
    )
    chance, error = per_head(run, n)
    per_heads.append((chance, error))
    measured = f"{chance * 1e4:.2f} ± {error * 1e4:.2f}"
    rows.append([f"{run.trials:,} trials", n, run.p_fix, measured])

equivalent = mf.moran_equivalent(raynes, "wright-fisher")
branching = results.branching(equivalent, 1 / raynes.N).p_fix
isla = mf.fixation_probability(equivalent, 1 / raynes.N, "diffusion")
for name, theory in [("branching theory", branching), ("ISLA", isla)]:
    rows.append([name, 1, theory, f"{theory * 1e4:.2f}"])

with claim("The four simulations are within a few percent of the published 5.6"):
    chance, error = 1e4 * np.transpose(per_heads)
    assert_close(chance, 5.6, error, rel=0.05)  # It has an error of its own.
with claim("the branching theory at the converted size is within 20% of it"):
    assert abs(branching / 5.6e-4 - 1) < 0.2, 1e4 * branching
with claim("ISLA is more than fifty times too low. It sits at 100/N"):
    assert 50 < 5.6e-4 / isla < 60, 5.6e-4 / isla
    assert np.isclose(isla * raynes.N, 100, rtol=0.01), isla * raynes.N
Table(["from", "mutators", "P_fix", "chance per head × 10,000"], rows)

# %% [markdown]
# The four simulations are within a few percent of the published 5.6, and the branching theory at
# the converted size is within 20% of it. ISLA is more than fifty times too low. It sits at $100/N$,
# the ceiling that its instant sweeps impose on a hundredfold mutator ([chapter 6](ch-experiment)).
#
# (births-and-doublings)=
# ## Births and doublings
#
# Our models count mutations per birth, but an experimenter counts time in doublings. Why is a
# doubling not one birth? In the model a parent lives on, and its newborn starts to breed at once.
# So the culture grows like money at compound interest, by the factor $e^t$ while each cell has $t$
# births. It has doubled when $t = \ln 2 = 0.69$. **A doubling is 0.69 births.**
#
# So a line of descent that gains $\mu$ mutations per birth gains only $0.69\mu$ per doubling. If
# you measured the latter, divide it by $\ln 2$, as `mf.per_birth` does ([the manual](units) says
# which measurements need it). The same factor separates the flask's two sizes in
# [chapter 5](ch-effective-size):

# %%
flask = mf.Model(N=founders, s=0.01, alpha=0, mu_plus=0)
N_M = mf.moran_equivalent(flask, mf.SerialDilution(dilution)).N
N_e = mf.effective_size(founders, dilution)
print(f"N_M = {N_M:.3g} goes into the theories")
print(f"N_e = {N_e:.3g} counts the mutants that arise per doubling")

# %% [markdown]
# The supplement prints $N_e = 6.3 \times 10^7$. A simulation can tell which is right. If
# beneficial mutations arise at the rate $\mu$, then $N_e\mu s$ of them in each doubling go on to
# fix. Let only half of the cells make them. That half wins after a wait of $2/(N_e\mu s)$
# doublings, plus the time of the sweep. Subtracting the mean times at two rates $\mu$ removes the
# sweep, and leaves $N_e$.


# %% mystnb={"figure": {"caption": "The effective size measured from simulated dilutions, with 5 million founders and D = 100. Each point comes from 2,500 trials at each of two mutation rates. Bars are two standard errors.", "name": "fig-effective-size"}, "image": {"alt": "Measured effective size against the effect of a mutation. The points start on the lower of two horizontal lines, near 32 million, and fall below it as the effect grows. None is near the upper line at 63 million."}} tags=["hide-input", "nbval-ignore-output"]
def time_to_win(s: float, mu: float) -> tuple[float, float]:
    model = mf.Model(founders, s, 1, mu, genome="infinite")
    # A small effect hardly shows within a flask, so longer steps will do.
    step = 0.5 if s <= 0.01 else None
    half = round(founders / 2) / founders
    run = results.simulate(
        model, half, 2500, process=process, step=step, seed=next(seeds)
    )
    return run.mean_fixation_time, run.fixation_time_error


effects, rates = np.array([0.003, 0.01, 0.03, 0.1]), np.array([0.008, 0.04]) / N_e
sizes = []
for s in effects:
    (fast, fast_error), (slow, slow_error) = (
        time_to_win(s, mu) for mu in rates[::-1]
    )
    size = 2 * (1 / rates[0] - 1 / rates[1]) / (s * (slow - fast))
    sizes.append(
        [size, abs(size * np.hypot(slow_error, fast_error) / (slow - fast))]
    )
measured, errors = np.transpose(sizes)

_, ax = plt.subplots(figsize=(6.6, 3))
ax.axhline(N_e / 1e6, color=plotting.BLUE, label="the formula of chapter 5")
ax.axhline(63, color=plotting.RED, linestyle="--", label="as published")
plotting.points(effects, measured / 1e6, errors / 1e6, ax, label="simulation")
ax.set(
    xscale="log",
    ylim=(0, 1.2 * max(63, N_e / 1e6)),
    xlabel="effect of a mutation $s$",
    ylabel="$N_e$ (millions)",
)
ax.legend(loc="lower left", ncols=3)
plt.show()

assert np.isclose(N_e, N_M * np.log(2), atol=1), (
    "the two sizes differ by the factor ln 2"
)
with claim("At the two smallest effects the simulation agrees with the formula"):
    assert_close(measured[:2], N_e, errors[:2], rel=0.03)
with claim("no point is near the published value"):
    assert np.all(6.3e7 - measured > 10 * errors), measured
with claim("at s = 0.1 it is too high"):
    assert N_e - measured[-1] > 3 * errors[-1], [N_e, measured[-1]]

# %% [markdown]
# At the two smallest effects the simulation agrees with the formula, and no point is near the
# published value. The formula keeps only the first order in $s\ln D$, and at $s = 0.1$ it is too
# high.
#
# ## Exercise
#
# You dilute a culture a thousandfold each day, and found each flask with a million cells. Which
# size do you give to a theory of the Moran process? How does it change if you dilute only tenfold,
# from the same full flask?
#
# ```{admonition} Solution
# :class: dropdown
# The size is $2N\ln D = 1.4 \times 10^7$, far below the billion cells of the full flask. A tenfold
# dilution leaves $10^8$ founders, and gives $4.6 \times 10^8$. A gentler dilution throws fewer new
# mutants away, so the same flask acts as a population over thirty times as large.
# ```

# %% tags=["solution"]
full_flask = 1e9
moran_sizes = []
for D in (1000, 10):
    diluted = replace(flask, N=full_flask / D)
    moran_sizes.append(mf.moran_equivalent(diluted, mf.SerialDilution(D)).N)
    print(f"D = {D}: the Moran size is {moran_sizes[-1]:.1e}")

with claim("The size is 1.4e7 … and gives 4.6e8"):
    assert np.allclose(moran_sizes, [1.4e7, 4.6e8], rtol=0.02), moran_sizes

# %% [markdown]
# ## Further reading
#
# {cite:t}`ewens1979` sets the Moran and Wright–Fisher models side by side, and defines the several
# kinds of effective size. {cite:t}`wahl2002` treat the flask.
