# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-real)=
# # 14. Real populations
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# Bacteria in a flask do not follow the Moran process. Do the results carry over? They do, once the
# population size is converted. We reproduce a published Wright–Fisher result, confirm the recomputed
# $N_e$ of [chapter 5](ch-effective-size) by simulating the dilutions, and then simulate the experiment
# of [chapter 6](ch-experiment) itself.
#
# ## Three life cycles
#
# | `process=` | A generation is | $s$ adds to | Moran size that drifts alike |
# | --- | --- | --- | --- |
# | `"moran"` | $N$ rounds of one birth and one death | the birth rate | $N$ |
# | `"wright-fisher"` | one draw of $N$ offspring, which replace all parents | the expected number of offspring | $2N$ |
# | `mf.SerialDilution(D)` | one doubling of the culture | the growth rate | $2N\ln D$ |
#
# In all three, $\mu_\pm$ is the chance of a mutation per birth. Under serial dilution, $N$ is the size
# after dilution. Lineages grow deterministically, as in §5, while mutants arise at random. Then the $N$
# founders of the next flask are drawn binomially.
#
# **The factor of 2.** In a generation of the Moran process, births and deaths each add 1 to the variance
# of an individual's offspring number. In the Wright–Fisher model everybody dies, so only births add to
# it. Drift is half as strong, and a beneficial mutant fixes with probability $2s$ and not $s$. Serial
# dilution makes one such draw in the time in which $\ln D$ Moran generations would do as much selecting.
#
# The package's theories are all for the Moran process. `mf.moran_equivalent` converts the size, and
# $x_0$ stays as it is.

# %%
import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import experiment, plotting
from mutfix.checks import assert_close
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)


def per_head(run: mf.Run) -> tuple[float, float]:
    """One mutator's chance and its error, if P_fix = 1 − (1 − chance)^n."""
    n = run.model.N * run.x0
    chance = -np.expm1(np.log1p(-run.p_fix) / n)
    return chance, run.error * (1 - chance) / (n * (1 - run.p_fix))


# %% [markdown]
# ## A published Wright–Fisher result
#
# {cite:t}`raynes2019` simulate a hundredfold mutator among $10^7$ individuals. The wild type's rates are
# $10^{-6}$ (beneficial) and $10^{-4}$ (harmful), with effects of $\pm 0.1$. They report
# $P_\text{fix} = 5.6 \times 10^{-4}$ for one mutator, and the same chance per head at every frequency.

# %% tags=["nbval-ignore-output"]
raynes = mf.Model.from_rates(N=1e7, mu_ben=1e-6, mu_del=1e-4, s=0.1, strength=100)
rows = []
for n in (1, 10, 100, 1000):
    run = mf.simulate(
        raynes,
        n / raynes.N,
        process="wright-fisher",
        rel_error=0.02,
        seed=next(seeds),
    )
    chance, error = per_head(run)
    assert_close(
        chance, 5.6e-4, error, rel=0.05
    )  # The published value has an error of its own.
    rows.append(
        [n, f"{run.trials:,}", run.p_fix, f"{chance * 1e4:.2f} ± {error * 1e4:.2f}"]
    )

equivalent = mf.moran_equivalent(raynes, "wright-fisher")
for name, method in [("branching", "branching"), ("ISLA", "diffusion")]:
    theory = mf.fixation_probability(equivalent, 1 / raynes.N, method)
    assert (abs(theory / 5.6e-4 - 1) < 0.2) == (name == "branching")
    rows.append([f"1, by {name}", "", theory, f"{theory * 1e4:.2f}"])
Table(["mutators", "trials", "P_fix", "per head, × 10,000"], rows)

# %% [markdown]
# ## Which effective size?
#
# Section 5 defines $N_e$ by the supply of successful mutants, $N_e\mu s$ per doubling. We measure that
# supply with the experiment's own $N_o$ and dilution. Half of the cells make beneficial mutations, very
# rarely, and the other half make none. The contest then lasts for the wait for a successful mutant,
# $2/(N_e\mu s)$, plus a sweep. Two rates $\mu$ give two mean times, and their difference is free of
# the sweep.

# %% tags=["nbval-ignore-output"]
dilution = mf.SerialDilution(factor=experiment.DILUTION)
formula = mf.effective_size(experiment.FOUNDERS, dilution.factor)
effects, sizes = np.array([0.003, 0.01, 0.03, 0.1]), []
for s in effects:
    rates = np.array([0.008, 0.04]) / formula
    fast, slow = (
        mf.simulate(
            mf.Model(experiment.FOUNDERS, s, 1, mu, genome="infinite"),
            0.5,
            2500,
            process=dilution,
            seed=next(seeds),
        )
        for mu in rates[::-1]
    )
    wait = slow.mean_fixation_time - fast.mean_fixation_time
    size = 2 * (1 / rates[0] - 1 / rates[1]) / (s * wait)
    sizes.append(
        [
            size,
            size
            * np.hypot(slow.fixation_time_error, fast.fixation_time_error)
            / wait,
        ]
    )
measured, errors = np.transpose(sizes)

assert_close(measured[:2], formula, errors[:2], rel=0.03)
assert np.all(6.3e7 - measured > 10 * errors)
print(
    f"measured N_e at s = 0.01: {measured[1]:.3g} ± {errors[1]:.1g}; the formula gives {formula:.3g}"
)

# %% mystnb={"figure": {"caption": "The simulated supply of successful mutants matches the recomputed size, not the published one. The formula is of first order in s ln D, and is too high at the largest s.", "name": "fig-effective-size"}, "image": {"alt": "Measured effective size against the effect of a mutation. The points lie on the lower of two horizontal lines."}} tags=["hide-input"]
_, ax = plt.subplots(figsize=(6.6, 3))
ax.axhline(formula / 1e6, color=plotting.BLUE, label=r"$2N_o g\ln^2 2$")
ax.axhline(63, color=plotting.RED, linestyle="--", label="as published")
plotting.points(
    effects, measured / 1e6, errors / 1e6, ax, label="simulated dilutions"
)
ax.set(
    xscale="log",
    ylim=(0, 75),
    xlabel="effect of a mutation $s$",
    ylabel="$N_e$ (millions)",
)
ax.legend(loc="lower left", ncols=3)
plt.show()

# %% [markdown]
# ## The experiment itself
#
# Now we run the real protocol, with each study's own pair $(\mu_\text{ben}, s)$, both harmful rates, and
# mutations in the wild type. As everywhere in this model, a harmful mutation has the effect $-s$.
#
# One mutator fixes too rarely to be seen, so we start from many and take the value per head. That is
# valid only if it does not depend on how many, so we run each case from two numbers that differ fourfold.
#
# Our mutators start among the founders of a flask, but real ones arise at any time of the cycle.
# Equation {eq}`eq-observed` counts them as single individuals of the equivalent Moran population, in
# which one founder stands for $2\ln D$ individuals. So we divide a founder's chance by $2\ln D$.

# %% tags=["nbval-ignore-output"]
worth = 1 / (2 * np.log(dilution.factor))
results, rows = [], []
for harmful, study in itertools.product(
    experiment.DELETERIOUS, experiment.BENEFICIAL
):
    model = mf.Model.from_rates(
        experiment.FOUNDERS, study.rate, harmful.rate, study.s, experiment.STRENGTH
    )
    equivalent = mf.moran_equivalent(model, dilution)
    with warnings.catch_warnings(action="ignore", category=mf.ValidityWarning):
        branching = mf.fixation_probability(equivalent, method="branching")
    isla = mf.fixation_probability(equivalent)
    many = 4 * round(min(0.2 * worth / branching, model.N / 25) / 4)
    few_run, run = (
        mf.simulate(model, n / model.N, trials, process=dilution, seed=next(seeds))
        for n, trials in [(many // 4, 6000), (many, 3000)]
    )
    if many * branching / worth * run.trials > 50:
        (few, few_error), (value, error) = worth * np.array(
            [per_head(few_run), per_head(run)]
        )
        assert_close(few, value, np.hypot(few_error, error), rel=0.1)
        assert_close(value, branching, error, rel=0.25)
        cells = [
            f"{value:.1e} ± {error / value:.0%}",
            f"{few:.1e} ± {few_error / few:.0%}",
        ]
    else:  # Too rare even so: give an upper limit, marked by an error of zero.
        value, error = worth * run.interval(0.95)[1] / many, 0
        assert worth * run.interval(1 - 1e-5)[0] / many < branching
        cells = [f"below {value:.0e}", ""]
    results.append([value, error, branching, isla])
    rows.append(
        [
            study.source,
            harmful.rate,
            f"{many:,}",
            *cells,
            f"{branching:.1e}" if branching > 1e-12 else "below 1e-12",
            f"{isla:.1e}",
        ]
    )
Table(
    [
        "μ_ben and s from",
        "μ_del",
        "mutators",
        "simulated",
        "from a quarter as many",
        "branching",
        "ISLA",
    ],
    rows,
)

# %% mystnb={"figure": {"caption": "The chance of one new mutator under the real protocol, against the range that 3 lines in 12 imply (shaded). ISLA lands near that range almost whatever the rates. The simulation is higher where sweeps overlap, and far lower where the mutator's load rivals s. Triangles are 95% upper limits.", "name": "fig-real-experiment"}, "image": {"alt": "Two panels, one for each harmful rate, with a row for each study. Simulated points coincide with the branching marks and spread over many decades. ISLA's marks cluster near the observed band."}} tags=["hide-input"]
observed = experiment.observed_range(formula)
_, axes = plt.subplots(1, 2, sharex=True, sharey=True, figsize=(6.6, 3.4))
studies = [study.source.split()[0] for study in experiment.BENEFICIAL]
for ax, harmful, block in zip(
    axes, experiment.DELETERIOUS, np.reshape(results, (2, -1, 4)), strict=True
):
    value, error, branching, isla = block.T
    ax.axvspan(
        *observed, color=plotting.ORANGE, alpha=0.3, linewidth=0, label="observed"
    )
    ax.plot(
        np.where(error, np.nan, value),
        studies,
        "<",
        color="black",
        label="upper limit",
    )
    simulated = np.where(error, value, np.nan)
    ax.errorbar(
        simulated,
        studies,
        xerr=2 * error,
        fmt="o",
        color="black",
        label="simulation",
    )
    ax.plot(
        branching,
        studies,
        "s",
        color=plotting.BLUE,
        fillstyle="none",
        markersize=9,
        label="branching",
    )
    ax.plot(isla, studies, "x", color=plotting.RED, markersize=7, label="ISLA")
    ax.set(
        xscale="log",
        xlabel=r"$P_\mathrm{fix}$",
        title=rf"$\mu_\mathrm{{del}}$ = {harmful.rate:g}",
    )
axes[0].set_xlim(5e-11, 5e-5)
axes[0].invert_yaxis()
axes[0].figure.legend(
    *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5
)
plt.show()

# %% [markdown]
# ISLA and the simulation part ways for a reason that [chapter 9](ch-a2) met. A hundredfold mutator has 0.019
# or 0.16 harmful mutations per birth, which rivals or exceeds $s$. A beneficial mutant among mutators
# then rarely escapes its own load, while ISLA grants it the full chance $s$. So ISLA's agreement with
# the experiment is no evidence that it describes it. The simulated values are very sensitive to rates
# that are poorly known, and to the assumption that all effects are equal.
#
# The same numbers say how many of the 12 lines should have fixed a mutator in 10,000 generations, if
# successful mutators arise as a Poisson process. The observed 3 lies between the results for the first
# two studies, with the lower harmful rate:

# %% tags=["hide-input", "nbval-ignore-output"]
exposure = formula * experiment.GENERATIONS
origins = [row.rate for row in experiment.MUTATOR_ORIGIN]
highest, second = (
    -12 * np.expm1(-exposure * max(origins) * results[i][0]) for i in (0, 1)
)
assert second < experiment.MUTATOR_LINES < highest
Table(
    ["μ_ben and s from", "μ_del", *(f"lines of 12, if U = {U:g}" for U in origins)],
    [
        [
            row[0],
            row[1],
            *(f"{-12 * np.expm1(-exposure * U * result[0]):.1f}" for U in origins),
        ]
        for row, result in zip(rows, results, strict=True)
    ],
)

# %% [markdown]
# ## Exercise
#
# Why is {eq}`eq-observed` a slight underestimate?
#
# ```{admonition} Solution
# :class: dropdown
# A line can be taken over only once. With a Poisson number of successful mutators, 3 lines in 12 mean
# $-12\ln(3/4) \approx 3.5$ of them and not 3.
# ```
