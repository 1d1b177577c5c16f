# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-adapting)=
# # 13. When the wild type adapts
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# The supplement ends with two open questions. Why do mutators succeed despite beneficial mutations in
# the wild type ([§10](ch-times))? Because a sweep takes time, and many winners get their start after
# the wild type has got its own. How large must $s$ be for ISLA to hold ([§11](ch-large-s))? It hardly
# depends on $s$. ISLA fails once the wild type's sweeps overlap. First we build a theory that holds there.
#
# {cite:t}`good2016` calculate a mutator's chance in a rapidly adapting population analytically, and find
# that interference between sweeps raises it. Our route is numerical, and starts from a uniform population.
#
# ## Branching in a changing population
#
# A rare mutator feels the wild type only through the mean fitness $\bar f(t)$, which divides its birth
# rate: $r_k(t) = (1 + ks)/\bar f(t)$. The chance of survival now depends on when the line starts, and
# {eq}`eq-branching` becomes
#
# $$
# -\frac{dw_k}{dt} = (1 - w_k)\,r_k(t)\,u_k - w_k + \frac{1}{N^2},
# $$ (eq-adapting)
#
# with $u_k$ as before.
# If the wild type has lethal mutations, $\bar f$ counts
# only its viable offspring. `method="branching"` draws histories $\bar f(t)$ by simulating the wild type
# alone, integrates {eq}`eq-adapting` backward through each, and averages $P_\text{fix}$. No mutator is
# simulated. The histories come from a fixed stream, so every call gives the same number.
#
# The last term says what it means to win. In a finite genome the wild type would catch up in the end,
# so no line survives for ever. But a line that outnumbers the wild type about $N$ to one has driven it
# down to a few individuals. We therefore let each member of a line end the contest at a tiny rate. Its
# size is not fitted: only $1/N^2$ gives a neutral line the right chance, $w = 1/N$. A line that is still
# undecided at the end of the history gets Kimura's chance {eq}`eq-selection` for its load alone.

# %%
import itertools
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close
from mutfix.simulation.race import winners
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
model, x0 = (
    mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3, mu_minus=1e-5),
    1e-4,
)

# %% tags=["nbval-ignore-output"]
rows = []
for rate in (1e-5, 1e-4, 3.3e-4):
    case = replace(model, mu_minus=rate)
    run = mf.simulate(case, x0, rel_error=0.02, seed=next(seeds))
    branching = mf.fixation_probability(case, x0, "branching")
    assert_close(run.p_fix, branching, run.error, rel=0.05)
    isla = mf.fixation_probability(case, x0)
    rows.append(
        [
            rate,
            f"{run.p_fix:.3%} ± {run.error:.3%}",
            f"{branching:.3%}",
            f"{isla:.3%}",
        ]
    )
Table(["μ−, in the case of §10", "simulation", "branching", "ISLA"], rows)

# %% [markdown]
# ## A map of the errors
#
# Here is a small grid, computed now. Each point starts from enough mutators for a few percent of the
# trials to fix, but from no more than 1% of the population.


# %% tags=["nbval-ignore-output"]
def simulate(case: mf.Model, per_head: float, rel_error: float) -> mf.Run:
    mutators = max(1, round(min(0.05 / per_head, case.N // 100)))
    with warnings.catch_warnings(
        action="ignore"
    ):  # Some points never reach the precision.
        return mf.simulate(
            case, mutators / case.N, 10_000, rel_error=rel_error, seed=next(seeds)
        )


sizes, effects, strengths = (
    [10**3, 5 * 10**4, 10**6],
    {"1/120": 1 / 120, "1/21": 1 / 21, "1/3": 1 / 3},
    [10, 1000],
)
lines = list(itertools.product(effects, strengths))
ratios = {
    name: np.full((len(lines), len(sizes)), np.nan)
    for name in ("ISLA", "branching")
}
for (i, (label, strength)), (j, size) in itertools.product(
    enumerate(lines), enumerate(sizes)
):
    case = mf.Model(size, effects[label], 0.4, 1e-3, 1e-3 / strength)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = simulate(
            case, mf.fixation_probability(case, method="branching"), 0.03
        )
        branching = mf.fixation_probability(case, run.x0, "branching")
    if not caught:
        assert_close(run.p_fix, branching, run.error, rel=0.15)
    if run.fixations >= 100:
        ratios["branching"][i, j] = branching / run.p_fix
        ratios["ISLA"][i, j] = mf.fixation_probability(case, run.x0) / run.p_fix

mean_error = {name: np.nanmean(abs(values - 1)) for name, values in ratios.items()}
assert mean_error["branching"] < mean_error["ISLA"] / 2
print(
    ", ".join(
        f"{name} is off by {error:.0%} on average"
        for name, error in mean_error.items()
    )
)

# %% mystnb={"figure": {"caption": "Theory over simulation, for μ₊ = 0.001. ISLA falls far too low in large populations. Each simulated value has a standard error of about 5%, and of 10% at most. A dash marks a point where mutators fixed too rarely to measure.", "name": "fig-error-map"}, "image": {"alt": "Two grids of ratios. The ISLA grid turns dark blue towards large populations. The branching grid is near one throughout."}} tags=["hide-input"]
_, axes = plt.subplots(1, 2, sharey=True, figsize=(6.6, 3.4))
for ax, (name, values) in zip(axes, ratios.items(), strict=True):
    plotting.ratio_map(
        values,
        ["$10^3$", r"$5 \times 10^4$", "$10^6$"],
        [f"{s}, {r}" for s, r in lines],
        ax,
    )
    ax.set(title=f"{name} / simulation", xlabel="population size $N$")
axes[0].set_ylabel(r"effect $s$, strength $\mu_+/\mu_-$")
plt.show()

# %% [markdown]
# The [full map](full-map) has 180 points. The theory's bad corner is $s = 1/3$ with a large supply of
# mutations. There the wild type reaches the best genotype within one sweep, the mutators' load then
# removes them, and $P_\text{fix}$ drops to about the neutral value or less. The package warns there.
#
# ## Why mutators succeed anyway
#
# In ISLA the contest is over as soon as the wild type makes a beneficial mutation that is going to
# sweep. If the real sweep's slowness is what saves the mutators, then many winners must have got their
# first beneficial mutation after that moment.
#
# We count them, with a margin on both sides. A wild-type mutation counts as established only once $3/s$
# individuals carry one, which is hundreds of generations after it arose. And a winner counts as late only
# if, at some time after that, no mutator at all was ahead of class 0.

# %% tags=["nbval-ignore-output"]
trials, rows = 400_000, []
for rate in (1e-6, 1e-5, 1e-4):
    case = replace(model, mu_minus=rate)
    start, established = winners(case, x0, trials, seed=next(seeds)).T
    late = np.mean(start > established)
    error = np.sqrt(late * (1 - late) / start.size)
    simulated, isla = start.size / trials, mf.fixation_probability(case, x0)
    if rate == model.mu_minus:
        assert np.isfinite(established).mean() > 0.8 and late > 0.2
    assert_close(
        simulated,
        mf.fixation_probability(case, x0, "branching"),
        simulated / np.sqrt(start.size),
        rel=0.05,
    )
    rows.append(
        [
            rate,
            f"{np.isfinite(established).mean():.0%}",
            f"{late:.1%} ± {error:.1%}",
            f"{max(0, 1 - isla / simulated):.0%}",
        ]
    )
Table(
    [
        "μ−",
        "winners that overtook an established wild-type mutant",
        "winners that started late",
        "share of winners that ISLA misses",
    ],
    rows,
)

# %% [markdown]
# The hypothesis holds. In the case of §10, the middle row, most winners overtook a wild-type
# mutant that was already established, which ISLA rules out. The strict count of late starters makes up
# about half of the winners that ISLA misses. It leaves out those that got their start while the
# wild-type mutant was still too rare to count as established.
#
# ## A criterion for ISLA
#
# Is there one number on which ISLA's error collapses? We try two. The first is the sweep time over the
# lifetime of a mutator line, $t_\text{sweep}\sqrt{B_+^2 + 4C_+}$. The second is the number of wild-type
# sweeps that start during one sweep,
#
# $$
# \Lambda = NC_-\,t_\text{sweep} = N\mu_-\alpha_e\ln(Ns) .
# $$ (eq-sweep-number)
#
# The genome is infinite here, so that a large $s$ does not also mean few sites.

# %% tags=["nbval-ignore-output"]
points = []
for size, s, load, strength in itertools.product(
    (3000, 30_000, 300_000), effects.values(), (0.01, 0.1), (3, 10, 100, 1000)
):
    case = mf.Model(size, s, 0.4, load * s, load * s / strength, genome="infinite")
    alone = mf.coefficients(case).strong_selection
    run = simulate(case, np.sqrt(alone * mf.fixation_probability(case)), 0.05)
    ratio = mf.fixation_probability(case, run.x0) / run.p_fix
    lifetimes = np.log(size * s) / s * mf.coefficients(case).decay_rate
    points.append(
        [lifetimes, mf.sweep_number(case), s, ratio, ratio * run.error / run.p_fix]
    )
lifetimes, overlap, effect, ratio, error = np.transpose(points)


def explained(number: np.ndarray) -> float:
    """The share of the variance in ln(ratio) that a cubic in ln(number) accounts for."""
    fit = np.polynomial.Polynomial.fit(np.log(number), np.log(ratio), 3)
    return 1 - np.var(np.log(ratio) - fit(np.log(number))) / np.var(np.log(ratio))


assert 1 - explained(overlap) < (1 - explained(lifetimes)) / 3
assert_close(ratio[overlap < 0.3], 1.1, error[overlap < 0.3], rel=0.2)
assert ratio[overlap > 10].max() < 0.6
print(
    f"variance explained: {explained(lifetimes):.0%} by the lifetime, {explained(overlap):.0%} by Λ"
)

# %% mystnb={"figure": {"caption": "ISLA's error does not collapse on the sweep time over the line's lifetime (left). On Λ (right) the onset collapses for all three values of s: ISLA holds below about 0.3 and fails above 1. Far beyond, the points fan out with the mutator's strength.", "name": "fig-collapse"}, "image": {"alt": "Two scatter plots of ISLA over simulation. The left one is a broad cloud. In the right one the points lie near one and then fall together along a single band."}} tags=["hide-input"]
_, axes = plt.subplots(1, 2, sharey=True)
for ax, number in zip(axes, (lifetimes, overlap), strict=True):
    for (label, s), colour, marker in zip(
        effects.items(), plotting.COLOURS, "os^", strict=False
    ):
        pick = effect == s
        style = {"color": colour, "marker": marker, "markersize": 4, "capsize": 0}
        plotting.points(
            number[pick],
            ratio[pick],
            error[pick],
            ax,
            label=f"$s$ = {label}",
            **style,
        )
    ax.axhline(1, color=plotting.GREY, linewidth=1)
    ax.set(xscale="log", yscale="log")
axes[0].set(xlabel="sweep time / lifetime", ylabel="ISLA / simulation")
axes[1].set_xlabel(r"overlapping sweeps $\Lambda$")
axes[1].legend()
plt.show()

# %% [markdown]
# The effect $s$ enters $\Lambda$ only through a logarithm: a larger $s$ makes sweeps shorter, but also
# more frequent. Why, then, did $s = 1/3$ look so much better in §11? We repeat one of its cases with a
# genome that does not run out.

# %% tags=["nbval-ignore-output"]
rows, result = [], {}
for label, genome in itertools.product(("1/21", "1/3"), ("finite", "infinite")):
    case = mf.Model(
        1000, effects[label], 0.4, mu_plus=0.03, mu_minus=0.003, genome=genome
    )
    run = mf.simulate(case, 0.003, 100_000, seed=next(seeds))
    result[label, genome] = ratio = mf.fixation_probability(case, 0.003) / run.p_fix
    rows.append(
        [
            label,
            genome,
            mf.sweep_number(case),
            f"{ratio:.2f} ± {ratio * run.error / run.p_fix:.2f}",
        ]
    )
assert (
    result["1/3", "infinite"] < result["1/21", "finite"] < result["1/3", "finite"]
)
Table(["s", "genome", "Λ", "ISLA / simulation"], rows)

# %% [markdown]
# With an infinite genome, the larger $s$ is the *worse* case. The agreement in §11 comes from two errors
# that partly cancel. ISLA denies mutators their chance during a sweep, and it also ignores that a genome
# of five sites soon has nothing left to offer them.
#
# ## Exercise
#
# Does ISLA hold for the *E. coli* of [chapter 6](ch-experiment), with $N = 3.2 \times 10^7$,
# $\mu_\text{ben} = 2 \times 10^{-7}$ and $s = 0.054$?
#
# ```{admonition} Solution
# :class: dropdown
# No. $\Lambda = N\mu_\text{ben}\ln(Ns) \approx 90$, so it understates $P_\text{fix}$ many times over.
# [The next chapter](ch-real) confirms this.
# ```
