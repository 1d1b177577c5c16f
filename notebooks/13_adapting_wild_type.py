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
# The supplement ends with two open questions about [ISLA](ch-diffusion), its single-locus
# approximation.
#
# 1. Why do mutators succeed despite beneficial mutations in the wild type ([§10](ch-times))?
#    Because a sweep takes time. ISLA declares the race over when the wild type gets its mutation,
#    but a mutator that gets its own later can still win.
# 2. How large must the effect $s$ of a mutation be for ISLA to hold ([§11](ch-large-s))? While the
#    mutators' load is small against $s$, the effect hardly matters. ISLA fails once the wild type's
#    sweeps overlap.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set the race and the first two
# tables, and the rest keeps its own. The text and the captions keep the book's numbers, and a line
# will tell you where a sentence no longer holds.

# %% tags=["parameters"]
N = 100_000  # population size; try 20,000 to 1,000,000
mutators = 10  # their number at the start; try 5 to 100
one_over_s = 120  # a mutation's effect s is one over this; try 20 to 200
alpha = 0.4  # share of the mutations that are beneficial; try 0.2 to 0.7
mu_plus = 0.001  # the mutator's mutation rate; try 0.0003 to 0.005
strength = 100  # that rate over the wild type's; try 40 to 1000
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
import warnings
from dataclasses import replace
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.simulation import race
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("13", effort)
model = mf.Model(N, 1 / one_over_s, alpha, mu_plus, mu_minus=mu_plus / strength)
x0 = mutators / N

# %% [markdown]
# ## The race
#
# We take the numbers above, which we call the case of §10 after that section of the supplement. In
# it the wild type mutates at a hundredth of the mutators' rate. We look at a contest that ISLA says
# cannot be won.
#
# An individual's **class** $k$ is its net number of beneficial mutations, so its fitness is
# $1 + ks$. We call it **ahead** if $k > 0$. The wild type's mutation is **established** once $3/s$
# of the wild type are ahead, since drift would then remove them all with a chance of only $e^{-3}$,
# or 5%. The mutators' **start** is the last moment at which none of them is ahead.


# %% mystnb={"figure": {"caption": "A mutator wins from behind, shown as a Muller plot (top) and as counts on a logarithmic axis (bottom). Here N = 100,000, x₀ = 0.0001, s = 1/120, α = 0.4, μ₊ = 0.001 and μ₋ = 0.00001. This is the first winner that started at least 100 generations after the wild type's mutation was established, and in which the fitter wild type passed half of the population.", "name": "fig-race"}, "image": {"alt": "Above, a darker blue band of fitter wild type fills most of the population before ever darker orange bands of mutators rise and displace it. Below, the count of fitter wild type climbs first, and the count of fitter mutators starts later and overtakes it."}} tags=["hide-input", "nbval-ignore-output"]
def from_behind(path: mf.Trajectory) -> bool:
    delay = race.start(path) - race.established(path, model.s)[0]
    return delay >= 100 and race.ahead(path)[:, 0].max() > model.N / 2


paths = mf.trajectories(model, x0, 120, outcome="fixed", seed=next(seeds))
late = list(filter(from_behind, paths))
winner = (late or paths)[0]

_, (top, bottom) = plt.subplots(2, sharex=True, figsize=(6.6, 5.6))
plotting.muller(winner, top).set_xlabel("")
wild_ahead, mutators_ahead = race.ahead(winner).T
for label, count, colour, dashes in [
    ("wild type ahead", wild_ahead, plotting.BLUE, "-"),
    ("all mutators", model.N * winner.frequency, "black", "--"),
    ("mutators ahead", mutators_ahead, plotting.RED, "-"),
]:
    count = np.maximum(count, 0.1)
    bottom.plot(winner.times, count, c=colour, ls=dashes, lw=1.3, label=label)
for label, moment, colour in [
    ("established", race.established(winner, model.s)[0], plotting.BLUE),
    ("mutators' start", race.start(winner), plotting.RED),
]:
    bottom.axvline(moment, color=colour, linestyle=":", linewidth=1.3, label=label)
bottom.set(yscale="log", ylim=(0.7, 2 * N), xlim=(0, winner.times[-1]))
bottom.set(xlabel="time (generations)", ylabel="individuals")
bottom.legend(loc="center left", bbox_to_anchor=(1, 0.5))
plt.show()

with claim("A mutator wins from behind"):
    assert late, (
        f"none of {len(paths)} does so clearly, so the figure shows the first"
    )
with claim("the darker orange bands show them pulling away with further mutations"):
    counts = winner.counts[winner.frequency > 0.5][0]
    wild_class, mutator_class = counts @ winner.classes / counts.sum(axis=1)
    assert mutator_class > max(1, wild_class), [wild_class, mutator_class]

# %% [markdown]
# At the blue dotted line ISLA has already counted this contest as lost. But the fitter wild type is
# still a small minority then, and the mutators hardly feel it. They go on drifting, and at the red
# dotted line they get ahead too. One mutation only draws them level. But each of them mutates 100
# times as often as a member of the wild type, and the darker orange bands show them pulling away
# with further mutations. This is the [clonal interference](ch-pictures) that ISLA leaves out.
#
# ## How many winners start late?
#
# If such winners are the reason for ISLA's error, they must be common where ISLA fails, and rare
# where it holds. So we count the winners that started after the wild type's mutation was
# established, in 400,000 contests for each of three wild-type rates $\mu_-$.

# %% tags=["hide-input", "nbval-ignore-output"]
trials, rows, measured, shares = round(400_000 * effort), [], {}, []
for factor in (0.1, 1, 10):
    case = replace(model, mu_minus=factor * model.mu_minus)
    start, established = race.winners(case, x0, trials, seed=next(seeds)).T
    late = np.mean(start > established)
    error = np.sqrt(late * (1 - late) / start.size)
    simulated = start.size / trials
    isla = mf.fixation_probability(case, x0, method="diffusion")
    measured[case] = simulated, simulated / np.sqrt(start.size)
    missed, its_error = 1 - isla / simulated, isla / simulated / np.sqrt(start.size)
    shares.append([late, missed, error, its_error, np.isfinite(established).mean()])
    shown = f"{late:.1%} ± {error:.1%}", f"{missed:.1%} ± {its_error:.1%}"
    rows.append([case.mu_minus, *shown])

late, missed, error, its_error, rivalled = np.transpose(shares)
with claim("The two columns rise together"):
    assert np.all(np.diff([late, missed]) > 0), "they do not"
with claim("In the top row few winners start late, and ISLA is about right"):
    assert max(late[0], abs(missed[0])) < 0.1, [late[0], missed[0]]
with claim(
    "ISLA misses about 44% of the winners, and about a quarter of all winners "
    "started late"
):
    assert rivalled[1] > 0.8 and late[1] > 0.2, [missed[1], late[1]]
    assert_close([missed[1], late[1]], [0.44, 0.25], [its_error[1], error[1]])
with claim("late starters thus make up roughly half or more of what it misses"):
    parts = late[1:] / missed[1:]
    assert np.all((parts > 1 / 2.2) & (parts < 1)), parts
Table(["μ−", "winners that started late", "share of P_fix that ISLA misses"], rows)

# %% [markdown]
# The two columns rise together. In the top row few winners start late, and ISLA is about right (a
# negative share means that it is too high). In the case of §10, the middle row, ISLA misses about
# 44% of the winners, and about a quarter of all winners started late. Where ISLA fails, late
# starters thus make up roughly half or more of what it misses. To find the rest, we need a theory
# in which sweeps take time.
#
# ## A theory with slow sweeps
#
# [Chapter 12](ch-branching) found the chance $w_k$ that the lineage of one mutator in class $k$
# survives, for a wild type that stands still. While mutators are rare they do not affect the
# wild type, and they feel it in only one way: as its mean fitness $\bar f(t)$ rises, they are
# picked as parents less often. A mutator still dies at rate 1, but it gives birth at the rate
# $r_k(t) = (1 + ks)/\bar f(t)$.
#
# **What counts as a win?** In chapter 12 a lineage won by surviving for ever. That will not do
# here. A branching process never removes the wild type, however large the lineage grows. In a
# finite genome the wild type then catches up in the end, and the mutators die out under their load.
# But the real contest would have been over long before.
#
# So we add a finish line. Each member of the lineage may declare victory, at a tiny rate. A small
# lineage almost never does, and a huge one soon will. The rate is $1/N^2$, because a neutral
# lineage that fills the population has about $N$ members for about $N$ generations, and that should
# earn it one victory.
#
# Three things can now happen to a founder in the next instant. It may have a child, whose lineage
# wins with the chance $u_k$ of {eq}`eq-branching`, which helps only if the founder's would have
# failed. It may die, and lose its chance $w_k$. Or it may declare victory:
#
# $$
# \begin{aligned}
# -\frac{dw_k}{dt} ={}& (1 - w_k)\,r_k(t)\,u_k && \text{birth} \\
# &- w_k && \text{death} \\
# &+ 1/N^2 && \text{victory.}
# \end{aligned}
# $$ (eq-adapting)
#
# The minus sign on the left is there because today's chance is worked out from tomorrow's. Try it
# on a neutral lineage, with $r = 1$ and $u = w$. The right side is $1/N^2 - w^2$, which vanishes at
# the correct chance, $w = 1/N$.
#
# The package simulates the wild type alone to get a history $\bar f(t)$, integrates
# {eq}`eq-adapting` backward through it, and averages over many histories
# ([the manual](method-branching) has the details). For the case of §10:

# %%
p_fix = mf.fixation_probability(model, x0, method="branching")
print(f"P_fix by the branching theory: {p_fix:.1%}")

# %% [markdown]
# Next we raise the wild type's rate, up to a third of the mutators'. From here on, the slow results
# are [stored](stored-results).

# %% tags=["hide-input", "nbval-ignore-output"]
case = replace(model, mu_minus=0.33 * mu_plus)
run = results.simulate(case, x0, rel_error=0.02, seed=next(seeds))
measured[case] = run.p_fix, run.error
rows, theories = [], []
for case, (simulated, error) in measured.items():
    branching = results.branching(case, x0).p_fix
    isla = mf.fixation_probability(case, x0, method="diffusion")
    theories.append((branching, isla))
    shown = [f"{100 * each:.3f}" for each in (simulated, error, branching, isla)]
    rows.append([case.mu_minus, " ± ".join(shown[:2]), *shown[2:]])

simulated, error = np.transpose(list(measured.values()))
branching, isla = np.transpose(theories)
with claim("The branching theory follows the simulation in every row"):
    assert_close(simulated, branching, error, rel=0.05)
with claim("ISLA ends up about seven times too low"):
    assert_close((simulated / isla)[2:], 7, (error / isla)[2:], rel=0.05)
Table(["μ−", "P_fix in %, simulated", "branching", "ISLA"], rows)

# %% [markdown]
# The branching theory follows the simulation in every row, while ISLA ends up about seven times too
# low. So a theory in which sweeps take their time recovers the missing winners.
#
# {cite:t}`good2016` calculate a mutator's chance in a rapidly adapting population analytically, and
# also find that clonal interference raises it. Our route is numerical, and here starts from a
# clone. [Chapter 16](ch-evolving) lifts that assumption.
#
# ## A map of the errors
#
# Does that hold beyond one case? We vary the population's size, the effect $s$, and the mutator's
# **strength** $\mu_+/\mu_-$, and divide each theory by the simulation. A perfect theory would give
# 1 everywhere.


# %% mystnb={"figure": {"caption": "Theory over simulation, for α = 0.4, μ₊ = 0.001 and a finite genome. Blue is too low and red is too high. Each point starts from enough mutators for a few percent of the contests to be won, but from no more than 1% of the population. Simulated values have standard errors of 10% at most, and a dash would mark a point with too few wins to measure.", "name": "fig-error-map"}, "image": {"alt": "Two grids of ratios. The ISLA grid turns blue towards large populations, except for one dark red cell. The branching grid is near one throughout."}} tags=["hide-input", "nbval-ignore-output"]
def simulate(case: mf.Model, per_head: float, rel_error: float) -> SimpleNamespace:
    n = max(1, round(min(0.05 / per_head, case.N // 100)))
    with warnings.catch_warnings(action="ignore"):  # Some never get so precise.
        return results.simulate(
            case, n / case.N, 10_000, rel_error=rel_error, seed=next(seeds)
        )


sizes, effects, strengths = (
    [10**3, 5 * 10**4, 10**6],
    {"1/120": 1 / 120, "1/21": 1 / 21, "1/3": 1 / 3},
    [10, 1000],
)
settings = list(itertools.product(effects, strengths))
ratios = {
    name: np.full((len(settings), len(sizes)), np.nan)
    for name in ("ISLA", "branching")
}
trusted = []
for (i, (label, factor)), (j, size) in itertools.product(
    enumerate(settings), enumerate(sizes)
):
    case = mf.Model(size, effects[label], 0.4, 1e-3, 1e-3 / factor)
    run = simulate(case, results.branching(case).p_fix, rel_error=0.03)
    branching = results.branching(case, run.x0)
    isla = mf.fixation_probability(case, run.x0, method="diffusion")
    if branching.holds:
        trusted.append(branching.p_fix / run.p_fix)
    if run.fixations >= 100:
        ratios["branching"][i, j] = branching.p_fix / run.p_fix
        ratios["ISLA"][i, j] = isla / run.p_fix
red = settings.index(("1/3", 10)), 2

_, axes = plt.subplots(1, 2, sharey=True, figsize=(6.6, 3.4))
for ax, (name, values) in zip(axes, ratios.items(), strict=True):
    plotting.ratio_map(
        values,
        ["$10^3$", r"$5 \times 10^4$", "$10^6$"],
        [f"{s}, {r}" for s, r in settings],
        ax,
    )
    ax.set(title=f"{name} / simulation", xlabel="population size $N$")
axes[0].set_ylabel(r"effect $s$, strength $\mu_+/\mu_-$")
plt.show()

with claim("In the smallest populations both theories do well"):
    assert np.all(abs(ratios["ISLA"][:, 0] - 1) < 0.5), ratios["ISLA"][:, 0]
with claim(
    "ISLA is too low in five rows of six, by more than a factor of 30 at worst"
):
    assert np.nansum(ratios["ISLA"][:, 2] < 0.7) == 5, ratios["ISLA"][:, 2]
    assert np.nanmin(ratios["ISLA"]) < 1 / 30, np.nanmin(ratios["ISLA"])
with claim("In the remaining row, the red cell, it is several times too high"):
    assert not ratios["ISLA"][red] < 3, ratios["ISLA"][red]
with claim("The branching theory's median error is 3%, and ISLA's is 18%"):
    medians = [np.nanmedian(abs(ratios[n] - 1)) for n in ("branching", "ISLA")]
    assert np.allclose(medians, [0.03, 0.18], rtol=0, atol=0.005), medians
with claim("It has limits too … and the package warns there"):
    worst = np.abs(np.subtract(trusted, 1)).max()
    assert worst < 0.15, f"it is {worst:.0%} off without a warning"

# %% [markdown]
# In the smallest populations both theories do well. In the largest, ISLA is too low in five rows of
# six, by more than a factor of 30 at worst. In the remaining row, the red cell, it is several times
# too *high*, for a reason that we come to below. The branching theory's median error is 3%, and
# ISLA's is 18%. It has limits too. On the [full map](full-map) its bad corner is $s = 1/3$ with a
# large supply of mutations, and the package warns there.
#
# ## When does ISLA fail?
#
# Treating a sweep as instant should be harmless if nothing else happens during one. The wild type
# starts sweeps at the rate $N\mu_-\alpha_e s$, where $\alpha_e$ is the share of mutations that are
# beneficial. Each grows as $e^{st}$ from about $1/s$ carriers to $N$, which takes
# $t_\text{sweep} = \ln(Ns)/s$. So the number that start during one sweep is
#
# $$
# \Lambda = N\mu_-\alpha_e\ln(Ns) .
# $$ (eq-sweep-number)
#
# This is the usual measure of clonal interference {cite:p}`desai2007`. The effect $s$ has almost
# cancelled, because a larger $s$ makes sweeps shorter but also more frequent.
#
# If $\Lambda$ is what matters, ISLA's errors in very different populations should fall on one curve
# when we plot them against it. We try two other guesses beside it. One is the sweep time over the
# time $1/R = 1/\sqrt{B^2 + 4C}$ in which [a mutator's fate is settled](ch-forward). The other is
# the supply of all mutations, $N\mu_-$, which [§4](ch-perturbation) names as the limit of its own
# method. The genome is infinite here, so that a large $s$ does not also mean few sites.

# %% mystnb={"figure": {"caption": "ISLA over simulation, against three candidate measures. The 72 blue points have α = 0.4, N = 3000 to 300,000, s = 1/120, 1/21 or 1/3, μ₊ = s/100 or s/10, and strengths from 3 to 1000. The 10 others have a smaller α, N = 30,000 to 3 million, s = 1/21, μ₊ = s/10, and strengths of 10 or 100. Bars span two standard errors each way.", "name": "fig-collapse"}, "image": {"alt": "Three scatter plots. The first is a broad cloud. In the second the blue points fall along a band, but the points with smaller alpha lie to its right. In the third all points lie near one and then fall along a single band."}} tags=["hide-input", "nbval-ignore-output"]
cases = [
    mf.Model(size, s, 0.4, load * s, load * s / factor, genome="infinite")
    for size, s, load, factor in itertools.product(
        (3000, 30_000, 300_000), effects.values(), (0.01, 0.1), (3, 10, 100, 1000)
    )
]
cases += [
    mf.Model(size, 1 / 21, share, 0.1 / 21, 0.1 / 21 / factor, genome="infinite")
    for share in (0.04, 0.004)
    for size, factor in [(3e4, 10), (3e5, 100), (3e5, 10), (3e6, 100), (3e6, 10)]
]
points = []
for case in cases:
    alone = mf.coefficients(case).strong_selection
    guess = np.sqrt(alone * mf.fixation_probability(case, method="diffusion"))
    run = simulate(case, guess, rel_error=0.05)
    ratio = mf.fixation_probability(case, run.x0, method="diffusion") / run.p_fix
    lifetimes = np.log(case.N * case.s) / case.s * mf.coefficients(case).decay_rate
    numbers = lifetimes, case.N * case.mu_minus, mf.sweep_number(case)
    points.append([*numbers, case.alpha, ratio, ratio * run.error / run.p_fix])
lifetimes, supply, overlap, alphas, ratio, error = np.transpose(points)

measures = {"sweep time / settling time": lifetimes, "Nμ−": supply, "Λ": overlap}
_, axes = plt.subplots(1, 3, sharey=True, figsize=(6.6, 3.5))
for ax, number in zip(axes, measures.values(), strict=True):
    for share, colour, marker, size in [
        (0.4, plotting.SKY, "o", 3),
        (0.04, plotting.RED, "s", 4.5),
        (0.004, "black", "^", 5),
    ]:
        pick = alphas == share
        style = {
            "color": colour,
            "marker": marker,
            "markersize": size,
            "capsize": 0,
        }
        label = f"α = {share}"
        plotting.points(
            number[pick], ratio[pick], error[pick], ax, label=label, **style
        )
    ax.axhline(1, color=plotting.GREY, linewidth=1)
    ax.set(xscale="log", yscale="log")
axes[0].set(xlabel="sweep time / settling time", ylabel="ISLA / simulation")
axes[0].set_xticks([0.5, 1, 2, 5], ["0.5", "1", "2", "5"])
axes[1].set(xlabel=r"supply $N\mu_-$", xticks=[0.01, 1, 100, 10_000])
axes[2].set(xlabel=r"overlapping sweeps $\Lambda$", xticks=[0.01, 1, 100, 10_000])
axes[2].legend(loc="lower left", handletextpad=0, borderaxespad=0)
plt.show()

with claim("ISLA is roughly right for Λ below 0.3"):
    ends = ratio[overlap < 0.3].min(), ratio[overlap < 0.3].max()
    assert ends[0] > 0.85 and ends[1] < 1.35, ends
with claim("gives less than 60% of the true chance for Λ above 10"):
    assert ratio[overlap > 10].max() < 0.6, ratio[overlap > 10].max()

# A cubic through the blue points of each panel must predict the ten others.
fitted, explained, miss = alphas == 0.4, {}, {}
for name, number in measures.items():
    x, y = np.log(number), np.log(ratio)
    residual = y - np.polynomial.Polynomial.fit(x[fitted], y[fitted], 3)(x)
    explained[name] = 1 - np.var(residual[fitted]) / np.var(y[fitted])
    miss[name] = np.exp(np.median(abs(residual[~fitted])))
with claim("The first measure gives a cloud"):
    first = explained["sweep time / settling time"]
    assert 1 - explained["Λ"] < (1 - first) / 3, f"it explains {first:.0%}"
with claim("The other two both gather the blue points into a band"):
    both = explained["Nμ−"], explained["Λ"]
    assert min(both) > 0.85 and abs(both[0] - both[1]) < 0.05, both
with claim("only Λ brings the points with a smaller α into it"):
    assert miss["Λ"] < 1.5 and miss["Nμ−"] > 2.5, [miss["Nμ−"], miss["Λ"]]

# %% [markdown]
# The first measure gives a cloud. The other two both gather the blue points into a band, but only
# $\Lambda$ brings the points with a smaller $\alpha$ into it. So what counts is the supply of
# *beneficial* mutations. (These data say little about the logarithm.) Here ISLA is roughly right
# for $\Lambda$ below 0.3, and gives less than 60% of the true chance for $\Lambda$ above 10. Far
# beyond that the band widens, so $\Lambda$ says when ISLA fails better than it says by how much.
#
# ## Why did a large effect look better?
#
# If $s$ hardly matters, why did ISLA do so much better at $s = 1/3$ than at $s = 1/21$ in §11? In
# the paper's model a large $s$ also means a short genome. At $s = 1/3$ it has five sites, of which
# only two can improve. We repeat a case of §11, with $N = 1000$, $\mu_+ = 0.03$, $\mu_- = 0.003$
# and three mutators, and add a genome that does not run out.

# %% tags=["hide-input", "nbval-ignore-output"]
rows, result = [], {}
for label, genome in itertools.product(("1/21", "1/3"), ("finite", "infinite")):
    case = mf.Model(
        1000, effects[label], 0.4, mu_plus=0.03, mu_minus=0.003, genome=genome
    )
    run = results.simulate(case, 0.003, 100_000, seed=next(seeds))
    result[label, genome] = ratio = (
        mf.fixation_probability(case, 0.003, method="diffusion") / run.p_fix
    )
    rows.append(
        [
            label,
            genome,
            mf.sweep_number(case),
            f"{ratio:.2f} ± {ratio * run.error / run.p_fix:.2f}",
        ]
    )

with claim("With an infinite genome, the larger s is the worse case"):
    order = (
        result["1/3", "infinite"],
        result["1/21", "finite"],
        result["1/3", "finite"],
    )
    assert order[0] < order[1] < order[2], order
with claim("Given an infinite genome, ISLA is too low there as well"):
    case = mf.Model(10**6, 1 / 3, 0.4, 1e-3, 1e-4, genome="infinite")
    run = results.simulate(case, 1e-3, 500, seed=next(seeds))
    ratio = mf.fixation_probability(case, run.x0, method="diffusion") / run.p_fix
    assert ratio < 0.5, f"it gives {ratio:.2f} of the chance"
Table(["s", "genome", "Λ", "ISLA / simulation"], rows)

# %% [markdown]
# With an infinite genome, the larger $s$ is the *worse* case. So the agreement at $s = 1/3$ comes
# from two errors that partly cancel. ISLA denies mutators their chance during a sweep, which makes
# it too low. It also ignores that a genome of five sites soon has nothing left to offer them, which
# makes it too high. In the red cell of {numref}`fig-error-map` the second error is the greater.
# Given an infinite genome, ISLA is too low there as well.
#
# ## Exercise
#
# Does ISLA hold for the *E. coli* of [chapter 6](ch-experiment)? Take the beneficial rate
# $\mu_-\alpha_e = 2 \times 10^{-7}$, $s = 0.054$ and a hundredfold mutator. Use
# $N = 4.61 \times 10^7$, the size of the Moran population that [drifts like the flask](ch-real). If
# ISLA fails, must it be too low?
#
# ```{admonition} Solution
# :class: dropdown
# It does not hold, since $\Lambda \approx 136$. But $\Lambda$ measures only one of its errors. With
# the lower of the two measured deleterious rates, $1.9 \times 10^{-4}$, ISLA is indeed too low.
# Starting from $x_0 = 0.001$, it gives about 9% where the simulation gives about a third. With the
# higher rate, $1.6 \times 10^{-3}$, the mutators' load is 0.16, three times $s$. A
# beneficial mutation then cannot make up for the load, though ISLA still lets it sweep. ISLA gives
# about 7%, and the simulation less than 1%. [Chapter 18](ch-long-term) asks what the load does in
# the real experiment.
# ```

# %% tags=["solution", "nbval-ignore-output"]
found = []
for mu_del in (1.9e-4, 1.6e-3):
    coli = mf.Model.from_rates(4.61e7, 2e-7, mu_del, s=0.054, strength=100)
    overlap = mf.sweep_number(coli)
    isla = mf.fixation_probability(coli, x0=0.001, method="diffusion")
    run = mf.simulate(coli, x0=0.001, trials=round(3000 * effort), seed=next(seeds))
    print(f"μ_del = {mu_del:g}, Λ = {overlap:.0f}:", end=" ")
    print(f"ISLA gives {isla:.0%}, and the simulation {run.p_fix:.0%}")
    found.append((isla, run.p_fix))

(isla, simulated), (isla_if_heavy, simulated_if_heavy) = found
with claim("It does not hold, since Λ ≈ 136"):
    assert round(overlap) == 136, overlap
with claim("it gives about 9% where the simulation gives about a third"):
    assert round(isla, 2) == 0.09 and 0.28 < simulated < 0.39, found[0]
with claim("ISLA gives about 7%, and the simulation less than 1%"):
    assert round(isla_if_heavy, 2) == 0.07 and simulated_if_heavy < 0.01, found[1]

# %% [markdown]
# ## Further reading
#
# {cite:t}`gerrish1998` introduced the theory of clonal interference, and {cite:t}`desai2007`
# extended it to lineages with several mutations. {cite:t}`good2016` carry that theory over to
# mutators.
