# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-long-term)=
# # 18. The experiment, over 50,000 generations
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# An experimenter does not count one mutator's chance. Mutators keep arising, and the question is how many
# of the **lines** (separate cultures) they take over, and when. In the long-term *E. coli* experiment, mutators
# had appeared in 4 lines of 12 by generation 10,000, and in 6 by generation 50,000. Does the theory
# predict that?
#
# We first make the simulated lines gain fitness as the real ones did, without looking at mutators. Then we add
# the supplement's hundredfold mutator, at its measured rates, and **it takes over too few lines**. A mutator
# with about a fifth of its load or less can match the counts, and so, nearly, can one whose harmful mutations are very mild. So
# the experiment does not confirm the paper's numbers, but neither does it refute hitchhiking.

# %% tags=["hide-cell"]
# Set-up.
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import mutfix as mf
from mutfix import experiment, long_term, plotting, stored
from mutfix.checks import assert_close
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(2)
END, EARLY = experiment.END, experiment.GENERATIONS


def follow(
    model: mf.Model | mf.Population, origin: float, lines: int, end: float = END
) -> mf.Takeovers:
    """Lines of the experiment, each until its takeover."""
    options = {"process": long_term.PROCESS, "stop_at_takeover": True}
    return mf.takeovers(model, origin, end, lines, seed=next(seeds), **options)


def of_twelve(lines: mf.Takeovers, time: float) -> str:
    low, high = 12 * np.array(lines.interval(time))
    return f"{12 * lines.share(time):.1f} ({low:.1f} to {high:.1f})"


# %% [markdown]
# ## Mutators that keep arising
#
# Each line starts as a clone of the wild type. Every offspring of the wild type is a mutator with the small
# chance $U$, the rate of **origin**. A line is **taken over** when mutators first are its majority.
# {func}`~mutfix.takeovers` follows such lines. Here are twelve flasks of the experiment's size, with a tenfold
# mutator and with beneficial mutations that the next section explains.

# %% tags=["remove-output"]
wild = mf.Mutations(3e-7, stats.expon(scale=0.0197), mu_del=1.9e-4, s_del=0.012)
flask = mf.Population(5e6, wild, wild.times(10), diminishing=5.3)
tenfold = mf.takeovers(
    flask, 5e-6, 50_000, lines=12, process=mf.SerialDilution(100), seed=1
)

# %% mystnb={"figure": {"caption": "The frequency of tenfold mutators in twelve simulated lines, with U = 5e-6 and 5 million founders in each flask. Lines that were taken over are red. The dashed line is the balance of origin and load.", "name": "fig-recurrent"}, "image": {"alt": "Twelve jagged paths on a logarithmic axis. They hover near a dashed line at a few in a thousand, with dips and spikes. Some of the spikes go all the way to one and stay there."}} tags=["hide-input", "nbval-ignore-output"]
balance = 5e-6 / (9 * 1.9e-4)
_, ax = plt.subplots()
for time, path in zip(tenfold.times, tenfold.line_frequency, strict=True):
    colour, width = (plotting.RED, 0.9) if time < np.inf else (plotting.GREY, 0.6)
    ax.plot(tenfold.sample_times[1:], path[1:], "-", color=colour, lw=width)
ax.axhline(balance, color="black", linestyle="--", lw=1.2)
ax.set(xlabel="generation", ylabel="frequency of mutators", yscale="log")
ax.set(xlim=(0, END), ylim=(2e-4, 1.5))
waiting = tenfold.line_frequency[tenfold.sample_times < tenfold.times[:, None]]
assert 0.4 < np.median(waiting) / balance < 1.5
plt.show()

# %% [markdown]
# Mutators are always there. They arise at the rate $U$, and harmful mutations remove them at the rate of their
# extra **load**, here $9 \times 1.9 \times 10^{-4}$. So they hover near the frequency $U/\text{load}$. A wild-type
# sweep pushes them down, and a beneficial mutation of their own lifts them. Now and then one of those lifts wins.
#
# If the population were steady, lines would be taken over at the constant rate $NUP_\text{fix}$, which is how
# [chapter 6](ch-experiment) counted. (The tests confirm that rate for a steady population.) But the real lines
# were not steady, for their gains in fitness kept slowing down.
#
# ## First, the fitness curve
#
# The lines' mean fitness follows $W = (1 + 0.00511\,t)^{0.0951}$ after $t$ generations. That is a fit to the 922
# assays of Wiser, Ribeck and Lenski (2013), as the public repository benjaminhgood/LTEE-metagenomic stores them.
# To slow a simulation down in the same way, we give it **diminishing returns**: a beneficial mutation in a cell
# of fitness $W$ has its effect multiplied by $W^{-g}$. We draw the effects from an exponential distribution.
#
# That leaves three numbers: the beneficial rate, the mean effect and $g$. The curve has only two, so it cannot fix
# all three. We pick three rates that span a factor of a thousand, and for each we adjust the other two until a
# simulated wild type follows the curve. No mutator enters this step.

# %% mystnb={"figure": {"caption": "Mean fitness in twelve simulated lines of the wild type, for three fits, against the measured curve. The thin grey curves are for the five pairs of rate and effect in the supplement's table, in the paper's own model.", "name": "fig-fitness-curve"}, "image": {"alt": "Fitness against generations. Three dashed curves lie on a thick measured curve that bends over and reaches 1.7. Five grey curves are straighter, and most end far above it."}} tags=["hide-input", "nbval-ignore-output"]
assert flask.diminishing == long_term.FITS[1].diminishing
assert (wild.mu_ben, wild.s_ben.mean()) == long_term.FITS[1][:2]
t = np.linspace(0, END, 400)
_, ax = plt.subplots()
ax.plot(t, experiment.fitness_curve(t), "-", color="0.8", lw=7, label="measured")
for fit, dashes in zip(long_term.FITS, ("--", "-.", ":"), strict=True):
    lines = follow(fit.population(), 0, 12)
    measured = experiment.fitness_curve(lines.sample_times)
    errors = stats.sem(np.exp(lines.line_log_fitness))
    at = [10, 40, 100, 200]
    assert_close(lines.mean_fitness[at], measured[at], errors[at], rel=0.015)
    label = f"rate {fit.mu_ben:g}, mean effect {fit.mean:g}, g = {fit.diminishing}"
    ax.plot(lines.sample_times, lines.mean_fitness, linestyle=dashes, label=label)


def as_in_the_table(study: experiment.Measurement, mu_del: float) -> mf.Model:
    return mf.Model.from_rates(5e6, study.rate, mu_del, study.s, strength=100)


for study in experiment.BENEFICIAL:
    lines = follow(as_in_the_table(study, 1.9e-4), 0, 12)
    ax.plot(
        lines.sample_times, lines.mean_fitness, "-", color=plotting.GREY, lw=0.7
    )
    misses = lines.mean_fitness / experiment.fitness_curve(lines.sample_times)
    assert abs(misses - 1).max() > 0.15
    assert (misses[-1] > 1.5) == (study in experiment.BENEFICIAL[:2])
    assert study.s < 0.1 or abs(misses[:41] - 1).max() < 0.2
ax.set(xlabel="generation", ylabel="mean fitness", xlim=(0, END), ylim=(1, 2.2))
ax.legend(loc="lower right")
plt.show()

# %% [markdown]
# All three fits follow the curve, so we carry all three forward. None of the table's own five pairs does: each is
# off by 15% or more at some time. In every fit $g$ is near 5.3, so by generation 50,000, where $W = 1.69$,
# the effects have shrunk about sixteenfold.
#
# ## Then, the onsets
#
# Now we add the supplement's mutator, which is a hundredfold. Of its table's rates we take those that are kindest to
# mutators: the higher origin, $5 \times 10^{-6}$, and the lower harmful rate, $1.9 \times 10^{-4}$. The table gives no
# harmful effect, so we assume 0.012, and vary it below. The real onsets come from sequenced clones, in the public
# repository barricklab/LTEE-Ecoli. The hundredfold mutator's lines are [stored](stored-results).


# %% mystnb={"figure": {"caption": "Twelve real lines, and twelve simulated ones for each of two mutators, with the middle fit. A bar runs from the takeover on. For a real line, the pale part is the span in which its first mutator was seen. The tenfold mutator is that of the first figure, and was picked after seeing the map below.", "name": "fig-onsets"}, "image": {"alt": "Three panels of twelve horizontal tracks. In the real panel six tracks turn orange, four of them early. With the supplement's mutator hardly any do. With a tenfold mutator more do."}} tags=["hide-input", "nbval-ignore-output"]
def onsets_of(population: mf.Population, origin: float, seed: int) -> dict:
    options = {"process": long_term.PROCESS, "stop_at_takeover": True}
    lines = mf.takeovers(population, origin, END, 36, seed=seed, **options)
    seen = (lines.times < np.inf) | (lines.line_frequency >= 0.1).any(axis=1)
    return {
        "value": lines.share(),
        "error": np.sqrt(lines.share() * (1 - lines.share()) / 36),
        "times": lines.times.tolist(),
        "seen": seen.mean(),
    }


# The milder harmful effects are for a later table. The mildest is computed again.
harms = (0.012, 0.003, 0.001)
cases = [
    (long_term.FITS[1].population(1.9e-4, 100, s), 5e-6, next(seeds)) for s in harms
]
found = stored.results("18_onsets", onsets_of, cases, again=[2])
runs = {
    s_del: replace(tenfold, model=case[0], times=np.array(run["times"]))
    for s_del, case, run in zip(harms, cases, found, strict=True)
}
hundredfold = runs[0.012]
assert hundredfold.interval(END, 0.9999)[0] < 0.1 and hundredfold.share() < 0.3

_, axes = plt.subplots(1, 3, sharex=True, figsize=(6.6, 3))
spans = {
    "real": list(experiment.ONSETS.values()),
    "hundredfold": [(t, t) for t in np.sort(hundredfold.times[:12]) if t < np.inf],
    "tenfold": [(t, t) for t in np.sort(tenfold.times) if t < np.inf],
}
for ax, (title, onsets) in zip(axes, spans.items(), strict=True):
    ax.hlines(range(12), 0, 50, color=plotting.SKY, linestyle="-", lw=1)
    for row, (first, last) in enumerate(np.reshape(onsets, (-1, 2)) / 1000):
        ax.barh(row, 50 - first, 0.6, first, color="#F8DFA8", zorder=2)
        ax.barh(row, 50 - last, 0.6, last, color=plotting.ORANGE, zorder=3)
    ax.set(title=title, yticks=[], ylim=(11.7, -0.7), xlim=(0, 50))
    ax.set_xlabel("generation (thousands)")
axes[0].set_yticks(range(6), experiment.ONSETS)
axes[0].set_ylabel("line")
plt.show()

# %% [markdown]
# Twelve lines are a noisy sample, in a simulation as in the laboratory. So here are the counts from 36, scaled to twelve, with
# their 95% intervals. The first twelve of each are those in the figure.

# %% tags=["hide-input", "nbval-ignore-output"]
more = mf.takeovers(
    flask, 5e-6, END, 36, process=long_term.PROCESS, stop_at_takeover=True, seed=1
)
assert np.array_equal(more.times[:12], tenfold.times)
assert more.share() > hundredfold.share() and more.share(EARLY) < 4 / 12
assert_close(more.share(), 6 / 12, np.sqrt(0.25 / 36))
real = [sum(last <= t for _, last in spans["real"]) for t in (EARLY, END)]
assert real == [4, 6]
Table(
    ["lines of twelve", "by 10,000", "by 50,000"],
    [["real", *map(str, real)]]
    + [
        [name, of_twelve(lines, EARLY), of_twelve(lines, END)]
        for name, lines in (("hundredfold", hundredfold), ("tenfold", more))
    ],
)

# %% [markdown]
# The supplement's mutator leaves nearly every line alone. A *weaker* one takes over more of them, though
# it too has fewer early takeovers than the real lines.
#
# The weaker one does better because of the load. A mutator that makes a beneficial mutation is still a mutator, and still loses a share
# $100 \times 1.9 \times 10^{-4} = 0.019$ of its offspring to harmful mutations. So a single mutation helps only if its
# effect is larger than that. With exponential effects of mean $m$, the share that is large enough is
# $e^{-\text{load}/m}$, and $m$ shrinks as the line adapts:

# %% tags=["hide-input"]
times = np.array([0, 2000, 10_000, 30_000])
fit = long_term.FITS[1]
means = fit.mean * experiment.fitness_curve(times) ** -fit.diminishing
heavy, light = np.exp(-0.019 / means), np.exp(-0.0019 / means)
assert heavy[2] < 1e-3 and light[3] > 0.25
assert round(experiment.fitness_curve(END) ** fit.diminishing) == 16
Table(
    ["generation", "mean effect", "share above a load of 0.019", "above 0.0019"],
    [
        [f"{t:,}", f"{m:.4f}", f"{a:.1g}", f"{b:.1g}"]
        for t, m, a, b in zip(times, means, heavy, light, strict=True)
    ],
)

# %% [markdown]
# By generation 10,000, fewer than one beneficial mutation in a thousand can pay for the hundredfold mutator's load.
# Its chances come early or not at all, whereas two real lines turned after generation 20,000. The tenfold mutator can still
# use over a quarter of its mutations at generation 30,000.
#
# ## Which rates would fit?
#
# Twelve lines are few, so we need a test. We sort lines into three groups: taken over by 10,000 generations, by 50,000,
# or not at all. The real counts are 4, 2 and 6. Fisher's exact test then asks whether simulated lines and real ones could
# come from one process. We call a set of rates **consistent** if its p-value is at least 0.05.
#
# ```{figure} ../book/measured/onsets.png
# :name: fig-onset-map
# :alt: Six grids of rate of origin against load. The nine consistent cells lie at light loads. In the boxes that mark the supplement's table, every cell has too few takeovers.
#
# Lines of twelve that are taken over by 10,000 → by 50,000 generations. The experiment has 4 → 6. There is a row of panels
# for each fit, and each cell comes from 36 simulated lines. `make bench` computes this map, which takes too long for a
# page. The harmful effect is 0.012.
# ```
#
# All twelve cells of the supplement's table have too few takeovers, each with a p-value below 0.01. Nine other cells are
# consistent, and every one has a load of 0.004 or less. They lie where "too few" meets "too many", in a band that is narrow enough to
# slip between our rates of origin. Where it lies depends on the fit, so the onsets pin down neither the origin nor the strength.
#
# Trust the band more than any one cell. With 36 lines, a count can be off by two of twelve. The tenfold mutator shows what that
# can do: its cell in the map reads 2 → 8, and the table above, from other lines with the same rates, has far fewer.
#
# ## Could the mismatch have a dull cause?
#
# **The fit.** The three fits differ a thousandfold in their beneficial rate, and the map rejects the table in each.
#
# **The data.** The onsets are first sightings in a few clones, and not times of takeover. A mutator that was seen and
# then lost would make the real count too high. So we also count the simulated lines in which mutators merely reached 10%.
#
# **The harmful effect**, which we had to assume. A mutator's load does not act at once. Harmful mutations of effect
# $s_\text{del}$ take about $1/s_\text{del}$ generations to be weeded out, so with mild ones a mutator may win before it has
# paid. The table tries both causes, with the middle fit and the kindest rates. Its rows are stored, and this page computes
# the last again.

# %% tags=["hide-input", "nbval-ignore-output"]
rows = []
for (s_del, lines), run in zip(runs.items(), found, strict=True):
    seen = run["seen"]
    counts = of_twelve(lines, EARLY), of_twelve(lines, END)
    p_value = f"{long_term.agreement(lines):.2g}"
    rows.append([s_del, *counts, f"{12 * seen:.1f}", p_value])
    assert lines.share(END) - lines.share(20_000) < 0.1
    assert s_del < 0.012 or seen < 0.45
assert runs[0.001].share() > hundredfold.share()
Table(["s_del", "of 12, by 10,000", "by 50,000", "reached 10%", "p-value"], rows)

# %% [markdown]
# Counting the lines that reached 10%, at any of 200 samplings, leaves the first row short of
# six. But the harmful effect matters. With milder ones, the supplement's mutator takes over many more lines, and the test no longer
# rejects it clearly. Even then it wins early, and hardly ever after generation 20,000.
#
# ## What follows for the paper
#
# The paper's abstract says that its results "agree semiquantitatively" with experiments, and [chapter 6](ch-experiment)
# showed what that rests on: its approximation, ISLA, gives a range that contains the observation. We can now ask the model that
# ISLA approximates, with one size of effect and the table's own pairs. For ISLA, the share of lines that are taken over in
# $T$ generations is $1 - e^{-N_eUP_\text{fix}T}$.

# %% tags=["hide-input", "nbval-ignore-output"]
N_e, origins, rows, counts = mf.effective_size(5e6, 100), (5e-7, 5e-6), [], []
for harmful, study in itertools.product(
    experiment.DELETERIOUS, experiment.BENEFICIAL
):
    model = as_in_the_table(study, harmful.rate)
    p_fix = mf.fixation_probability(mf.moran_equivalent(model, long_term.PROCESS))
    pairs = [
        (-np.expm1(-N_e * U * p_fix * EARLY), follow(model, U, 60, EARLY).share())
        for U in origins
    ]
    counts.append(12 * np.array(pairs))
    cells = [f"{count:.1f}" for count in counts[-1].flat]
    rows.append([study.source.split()[0], f"{100 * harmful.rate:g}", *cells])
isla, simulated = np.transpose(counts, (2, 0, 1))
assert np.all(simulated[2:] < 1) and np.sum(isla[2:] > 3) == 6
assert simulated[0, 1] > 3.5 and 0 < simulated[1, 1] < 5
header = ["ISLA, U = 5e-7", "simulated", "ISLA, U = 5e-6", "simulated"]
Table(["study", "load", *header], rows)

# %% [markdown]
# Each entry is a number of lines of twelve by generation 10,000, where 4 were observed. The simulated ones come from 60 lines.
# In the last eight rows ISLA often predicts several lines, and the simulation almost none. There the load is close to the effect of a
# beneficial mutation, or above it. ISLA lets such a mutation sweep as if the mutator had no load left to pay.
#
# The first two rows do give takeovers, and their counts lie on either side of the real one at the higher $U$. The second is the paper's best case.
# Its count is within chance of the real one, and its few, large mutations keep it near the measured fitness for those 10,000 generations. But these
# two are the steepest grey curves in {numref}`fig-fitness-curve`, and they end far above the real lines.
#
# So ISLA's agreement with the experiment is no evidence for its model. With the measured fitness curve and a harmful effect near 1%, the table's
# rates are rejected. At least one of the origin, the strength, the harmful rate and the harmful effect must be other than we took it to be, or
# else the model lacks something. Its effects are exponential, and a few large ones would help a mutator. It has no direct benefit of being a mutator, and no change in *which* mutations a mutator makes. Nor does it have
# ecology, and the fitness curve pools lines with and without mutators.
#
# **One measurement would settle most of this: the mutator's load.** Put a mutator allele into an evolved clone, mix it with that clone, and follow
# its frequency for a few hundred generations, before beneficial mutations decide. The table predicts a decline that steepens to 1.3% a doubling or
# more ($0.019 \ln 2$), within some hundred generations. The consistent cells predict 0.3% at most. Mild harmful effects predict a decline that starts
# as slowly, but keeps steepening.
#
# ## Exercise
#
# Suppose that the lines were steady, so that mutators took them over at a constant rate, and that 4 of 12 were taken over by generation 10,000. How many
# would you expect by 50,000? Do the real counts need diminishing returns to explain them?
#
# ```{admonition} Solution
# :class: dropdown
# A line survives 10,000 generations with the chance 2/3, and so 50,000 with $(2/3)^5 = 0.13$. That gives 10.4 lines, against the real 6. It hints that
# the rate fell, but twelve lines cannot show it. A rate at which 15% of the lines turn in each 10,000 generations gives 1.8 and 6.7, and four or more
# early ones then have a chance of 9%. The evidence for diminishing returns is the fitness curve.
# ```

# %% tags=["hide-cell"]
# Checks the solution, and the rates of decline.
assert round(12 * (1 - (2 / 3) ** 5), 1) == 10.4
assert round(12 * (1 - 0.85**5), 1) == 6.7
assert round(stats.binom.sf(3, 12, 0.15), 2) == 0.09
assert np.round(np.log(2) * np.array([0.019, 0.004]), 3).tolist() == [0.013, 0.003]
