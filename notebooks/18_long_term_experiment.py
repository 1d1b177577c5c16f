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
# In a famous experiment with *E. coli*, mutators took over six populations of twelve. Does hitchhiking predict that?
#
# We first make simulated populations gain fitness as the real ones did, without looking at mutators. Then we add a mutator with published rates, and
# **it takes over far too seldom**. Its deleterious mutations cost it too much. We can make the takeovers fit by cutting that cost to a sixth or less, if new mutators also arise less often. A
# second observation, the late success of antimutators, agrees with a sixth, but is weak evidence. So the experiment does not confirm the paper's numbers. It does not refute hitchhiking either, but it
# leaves a puzzle: why would a real mutator pay so little?

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The data, the fits to the fitness curve
# and the supplement's five studies stay fixed. With other numbers the long runs take about 40 minutes,
# so lower `effort` first. Below 0.2, the search for other explanations and the antimutators are then
# left out. The text and the captions keep the book's numbers, and a line will tell you where a sentence
# no longer holds.

# %% tags=["parameters"]
dilution = 100  # the daily factor; try 10 to 1000
strength = 150  # the mutator's rates over the wild type's; try 30 to 300
mu_del = 1.9e-4  # the wild type's deleterious rate; try 2e-5 to 4e-4
s_del = 0.012  # the effect of a deleterious mutation; try 0.005 to 0.05
U = 5e-6  # the rate at which new mutators arise; try 5e-7 to 2e-5
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from dataclasses import replace
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from scipy import stats

import mutfix as mf
from mutfix import experiment, long_term, plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.long_term import FITS, LATE_FITS
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(2)
END, EARLY = experiment.END, experiment.GENERATIONS
LINES = 120
process = mf.SerialDilution(dilution)
results = stored.Results("18", effort)

# %% [markdown]
# ## The experiment
#
# The long-term evolution experiment (**LTEE**) was begun by Richard Lenski in 1988. He founded twelve populations, called **lines**, from one ancestor. Every day, each is diluted a
# hundredfold into a flask of fresh medium. About five million cells are carried over, and they double 6.6 times. A generation here is one doubling. Samples are frozen at intervals, so the
# past can be revived and sequenced.
#
# Two things were measured that we need. One is fitness, found by letting a sample compete with the ancestor. The other is the time at which mutators became the majority of a line, which we call a **takeover**.

# %% mystnb={"figure": {"caption": "The data. Above: single assays of fitness in the six lines that mutators never took over, from Wiser, Ribeck and Lenski, and a fitted curve. Below: the twelve lines, each orange from its takeover on. The times of takeover are not published values. They are model-labelled: an AI model read them off the sequencing data of Good and colleagues.", "name": "fig-ltee"}, "image": {"alt": "Scattered points rise steeply and then slowly to about 1.7, along a curve. Below are twelve horizontal tracks. Four turn orange before generation 10,000, two much later, and six never."}} tags=["hide-input"]
_, (top, bottom) = plt.subplots(
    2, sharex=True, figsize=(6.6, 5.4), height_ratios=(3, 2.4)
)
t = np.linspace(0, END, 400)
assay_times = np.array(experiment.ASSAY_TIMES)
assays = np.concatenate(list(experiment.ASSAYS.values()))
top.plot(assay_times / 1000, assays.T, "o", color=plotting.BLUE, ms=3, alpha=0.5)
top.plot(t / 1000, experiment.fitness_curve(t), "-", color="black")
top.set(ylabel="fitness against the ancestor", ylim=(1, 2.5))

names = [*experiment.TAKEOVERS, *experiment.ASSAYS]
real = np.array([last for _, last in experiment.TAKEOVERS.values()])
bottom.hlines(range(12), 0, 50, color=plotting.SKY, linestyle="-", lw=1.5)
bottom.barh(
    range(6), 50 - real / 1000, 0.6, real / 1000, color=plotting.ORANGE, zorder=3
)
bottom.set(
    xlabel="generation (thousands)",
    ylabel="line",
    xlim=(-0.5, 50.5),
    ylim=(11.7, -0.7),
)
bottom.set_yticks(range(12), names, size="small")
plt.show()

with claim("the mean of the points shown is within 6% of it at every time"):
    gaps = abs(assays.mean(axis=0) / experiment.fitness_curve(assay_times) - 1)
    assert gaps.max() < 0.06, gaps.max()
with claim(
    "Mutators took over four lines between generations 2000 and 10,000, two more "
    "after generation 25,000, and never the other six"
):
    counts = np.histogram(real, [0, 2001, EARLY, END])[0].tolist()
    assert len(set(names)) == 12 and counts == [0, 4, 2], counts

# %% [markdown]
# Fitness rose quickly at first and ever more slowly. The curve is $W = (1 + 0.00511\,t)^{0.0951}$: the power law of {cite:t}`wiser2013`, fitted anew to their 922 assays. Those include lines with mutators, but the
# mean of the points shown is within 6% of it at every time.
#
# Mutators took over four lines between generations 2000 and 10,000, two
# more after generation 25,000, and never the other six {cite:p}`good2017`. Those are the counts that a model must match. (We count mutators that raise the rate of point mutations.)
#
# ## Step 1: a wild type that adapts like the real one
#
# A mutator wins by its beneficial mutations, so we must know how common and how large they are. The fitness curve is our evidence.
#
# The usual explanation of its slowing is **diminishing returns**, a kind of epistasis: the fitter a cell is, the less a new mutation helps it. We use the model of {cite:t}`wiser2013`. Beneficial effects are
# exponentially distributed, and in a cell of fitness $W$ each is multiplied by $W^{-g}$.
#
# That leaves three numbers to choose: the beneficial rate, the mean effect and $g$. The curve has only two, so it cannot fix all three. We pick three rates that span a factor of a thousand, and for each we adjust the
# other two numbers until a simulated wild type follows the curve. The long runs of this chapter are [stored](stored-results).

# %% mystnb={"figure": {"caption": "Mean fitness in twelve simulated lines of the wild type, for each of three fits, against the measured curve.", "name": "fig-fitness-curve"}, "image": {"alt": "Fitness against generations. Three dashed curves lie on a thick measured curve that bends over and reaches 1.7."}} tags=["hide-input", "nbval-ignore-output"]
_, ax = plt.subplots()
ax.plot(t, experiment.fitness_curve(t), "-", color="0.8", lw=7, label="measured")
gaps = []
for fit, dashes in zip(FITS, ("--", "-.", ":"), strict=True):
    lines = results.takeovers(
        fit.population(), 0, END, 12, process=process, seed=next(seeds)
    )
    measured = experiment.fitness_curve(lines.sample_times)
    gaps.append(abs(lines.mean_fitness / measured - 1)[4:].max())
    label = f"rate {fit.mu_ben:g}, mean effect {fit.mean:g}, g = {fit.diminishing}"
    ax.plot(lines.sample_times, lines.mean_fitness, linestyle=dashes, label=label)
ax.set(xlabel="generation", ylabel="mean fitness", xlim=(0, END), ylim=1)
ax.legend(loc="lower right")
plt.show()

with claim("From generation 1000 on, all three fits stay within 4% of the curve"):
    assert max(gaps) < 0.04, f"they are up to {max(gaps):.0%} off"
with claim("By generation 50,000 its effects have shrunk sixteenfold"):
    shrunk = experiment.fitness_curve(END) ** FITS[1].diminishing
    assert round(shrunk) == 16, shrunk

# %% [markdown]
# From generation 1000 on, all three fits stay within 4% of the curve. We use the middle one, and try the others later. By generation 50,000 its effects have shrunk sixteenfold.
#
# ## Step 2: add a mutator with published rates
#
# The mutator needs three more ingredients. None of them is fitted.
#
# | Ingredient | Value | Source |
# | --- | --- | --- |
# | its strength | 150 times the wild type's rates | measured in the line Ara−1 {cite:p}`wielgoss2013` |
# | the wild type's deleterious mutations | the rate $1.9 \times 10^{-4}$, with the effect 0.012 | estimated together, in a separate experiment, by {cite:t}`kibota1996` |
# | the rate $U$ at which new mutators arise | $5 \times 10^{-6}$ | the higher of the two in [the supplement's table](ch-experiment) |
#
# Where the supplement offers a choice, we take the value that is kinder to mutators. Its other deleterious rate, $1.6 \times 10^{-3}$, is hard to believe in any case, for the ancestor makes only about
# $4 \times 10^{-4}$ point mutations of all kinds in a generation {cite:p}`wielgoss2011`. We take the rates as per doubling, and [convert them](units) to the model's rates per birth.
#
# The function below builds such a flask. Its arguments let us change one ingredient at a time. {func}`~mutfix.takeovers` then follows lines in which mutators keep arising.


# %%
def flask(
    fit: long_term.Fit,
    strength: float = strength,
    harm: float = strength,
    larger: float = 1,
    mu_del: float = mu_del,
    s_del: float = s_del,
) -> mf.Population:
    """The mutator multiplies the beneficial rate by `strength`, the
    deleterious rate by `harm`, and the beneficial effects by `larger`."""
    mu_del = mf.per_birth(mu_del, process)
    effects = stats.expon(scale=fit.mean)
    wild = mf.Mutations(fit.mu_ben, effects, mu_del, s_del)
    effects = stats.expon(scale=larger * fit.mean)
    mutator = mf.Mutations(strength * fit.mu_ben, effects, harm * mu_del, s_del)
    start = "clonal" if fit.diminishing else "steady"
    return mf.Population(
        5e6, wild, mutator, diminishing=fit.diminishing, start=start
    )


middle = FITS[1]
origin = mf.per_birth(U, process)
twelve = mf.takeovers(flask(middle), origin, 10_000, 12, process=process, seed=1)
print(f"taken over by generation 10,000: {12 * twelve.share():.0f} of 12 lines")

# %% mystnb={"figure": {"caption": "The frequency of mutators in twelve simulated lines, over the first 10,000 generations. Lines that are taken over are red, and end at a frequency of one half. On the left are the published rates, which give the full load. On the right is a mutator that we will meet later, with a sixth of the deleterious mutations and U = 1.6e-6.", "name": "fig-recurrent"}, "image": {"alt": "Two panels of paths on a logarithmic axis. On the left they lie almost flat, at five in ten thousand. On the right they are jagged, and a few shoot up to the top."}} tags=["hide-input", "nbval-ignore-output"]
load = flask(middle).mutator.mu_del - flask(middle).wild.mu_del
options = {"process": process, "stop_at_takeover": True, "seed": next(seeds)}
lighter = mf.takeovers(
    flask(middle, harm=strength / 6), 0.32 * origin, EARLY, 12, **options
)
panels = {"the full load": twelve, "a lighter load": lighter}
_, axes = plt.subplots(1, 2, sharey=True, figsize=(6.6, 3.4))
for ax, (title, lines) in zip(axes, panels.items(), strict=True):
    for time, path in zip(lines.times, lines.line_frequency, strict=True):
        before = (lines.sample_times > 0) & (lines.sample_times < time)
        x, y = lines.sample_times[before], path[before]
        if time < np.inf:
            ax.plot(
                np.append(x, time),
                np.append(y, 0.5),
                "-",
                color=plotting.RED,
                lw=0.9,
            )
        else:
            ax.plot(x, y, "-", color=plotting.GREY, lw=0.6)
    ax.set(
        title=title, xlabel="generation", xlim=(0, EARLY), xticks=[0, 4000, 8000]
    )
axes[0].set(ylabel="frequency of mutators", yscale="log", ylim=(20 * U, 0.5))
plt.show()

with claim("gain and loss balance at a frequency of about 5e-4"):
    before = twelve.sample_times < twelve.times[:, None]
    median = np.median(twelve.line_frequency[before])
    assert 4e-4 < median < 6e-4, median
with claim("a mutator needs a beneficial mutation, as happens on the right"):
    assert 0 < lighter.share() < 1, (
        f"{12 * lighter.share():.0f} lines are taken over"
    )
with claim("we divide by ln 2 and get 0.041"):
    assert round(load, 3) == 0.041, load
with claim(
    "a decline that steepens to 2.8% in a doubling, and a sixth of the load "
    "predicts 0.5%"
):
    declines = np.log(2) * load / np.array([1, 6])
    assert declines.round(3).tolist() == [0.028, 0.005], declines

# %% [markdown]
# Mutators are always there. New ones keep arising, and the old ones die out because some of their offspring carry a new deleterious mutation. That share of the offspring is their **load**. We have
# no measurement of it, but the rates imply that it is $149 \times 1.9 \times 10^{-4} = 0.028$ more than the wild type's in each doubling. To set it against effects on fitness, which count per birth, we divide by $\ln 2$ and get 0.041.
#
# On the left, gain and loss balance at a frequency of about $5 \times 10^{-4}$. (That is nearly three times $U/\text{load}$, because mildly harmed mutators linger.) To rise from there a mutator needs a beneficial mutation, as happens on the right.
#
# ## Step 3: compare
#
# Twelve lines are a noisy sample, so we simulate 120. We sort them by when they were taken over, and scale the counts to twelve. Fisher's exact test then asks whether the simulated and the real lines could come from
# one process. A p-value below 0.05 says that they hardly could. We chose the periods knowing the real times, and the cut at generation 2000 makes the test much harsher. But every row of our tables has a p-value below 0.01 without that cut too.


# %% tags=["hide-input"]
def takeover_times(population: mf.Population, U: float, seed: int) -> np.ndarray:
    """Without diminishing returns, a population stands for the time after EARLY."""
    span = END if population.diminishing else END - EARLY
    origin = mf.per_birth(U, process)
    options = {"process": process, "stop_at_takeover": True, "seed": seed}
    return results.takeovers(population, origin, span, LINES, **options).times


def of_twelve(times: np.ndarray) -> np.ndarray:
    """The lines taken over in each period, and those never taken over."""
    periods = np.searchsorted(long_term.PERIODS, times)
    return 12 * np.bincount(periods, minlength=4) / len(times)


def comparison(cases: dict[str, np.ndarray]) -> Table:
    rows = [["the real lines", "0", "4", "2", "6", ""]]
    for name, times in cases.items():
        counts = [f"{count:.1f}" for count in of_twelve(times)]
        rows.append([name, *counts, f"{long_term.p_value(times):.1g}"])
    with claim(
        "every row of our tables has a p-value below 0.01 without that cut too"
    ):
        uncut = [
            long_term.agreement(replace(twelve, times=t, generations=END))
            for t in cases.values()
        ]
        assert max(uncut) < 0.01, uncut
    header = [
        "lines of twelve",
        "by 2000",
        "then by 10,000",
        "later",
        "never",
        "p-value",
    ]
    return Table(header, rows)


as_published = takeover_times(flask(middle), U, seed=100)
taken = np.isfinite(as_published)

with claim("This mutator takes over fewer than one line in twenty"):
    assert 0 < taken.mean() < 0.05, f"it takes {taken.sum()} of {taken.size}"
    assert long_term.p_value(as_published) < 1e-6, "the test is less clear"
    test = stats.binomtest(round(12 * twelve.share()), 12, taken.mean())
    assert test.pvalue > 1e-4, "the first twelve lines disagree"
with claim("its few wins all come before generation 2000"):
    assert as_published[taken].max() < 2000, (
        f"one comes at {as_published[taken].max():.0f}"
    )
comparison({"the full load": as_published})

# %% [markdown]
# This mutator takes over fewer than one line in twenty, where the real ones took half. And its few wins all come before generation 2000, when no real one had won yet.
#
# Why does it fail? A mutator that makes a beneficial mutation is still a mutator, and still pays its load. So one mutation helps only if its effect is larger than 0.041. With exponential effects of mean $m$, the share that is
# so large is $e^{-\text{load}/m}$. And $m$ shrinks as the line adapts:


# %% tags=["hide-input"]
def mean_effect(time: float) -> float:
    return (
        middle.mean * float(experiment.fitness_curve(time)) ** -middle.diminishing
    )


rows, shares = [], {}
for time in (0, 2000, 10_000, 30_000):
    shares[time] = np.exp(-np.array([load, load / 6]) / mean_effect(time))
    rows.append(
        [
            f"{time:,}",
            f"{mean_effect(time):.4f}",
            *(f"{x:.1g}" for x in shares[time]),
        ]
    )

with claim("At the start, one beneficial mutation in eight can pay the load"):
    assert round(1 / shares[0][0]) == 8, f"one in {1 / shares[0][0]:.0f} can"
with claim(
    "By generation 2000 fewer than one in a thousand can, and by 10,000 fewer "
    "than one in a million"
):
    later = shares[2000][0], shares[10_000][0]
    assert later[0] < 1e-3 and later[1] < 1e-6, later
with claim("With a sixth of the load, it would still be open"):
    assert 0.05 < shares[10_000][1] < 0.1, shares[10_000][1]
Table(
    ["generation", "mean effect", "share above the load", "above a sixth of it"],
    rows,
)

# %% [markdown]
# At the start, one beneficial mutation in eight can pay the load. By generation 2000 fewer than one in a thousand can, and by 10,000 fewer than one in a million. The window has closed before the first real takeover. With a sixth of the load, it would still be open.
#
# ## What else could explain it?
#
# Before we blame the load, we try the other ingredients.
#
# **Is it our choice among the measurements?** We try the other two fits. We try the strength 66, which is the weakest of the real mutators by their synonymous mutations. (The strongest has 182. An AI model made this count, from the genomes in the public repository barricklab/LTEE-Ecoli.) And we try
# milder deleterious mutations. Kibota and Lynch measured how fast fitness decays, which is the rate *times* the effect. They told the two apart by taking all effects as equal, and if effects vary, the true rate
# is higher and the mean effect lower. So we keep the product, and raise the rate to the $4 \times 10^{-4}$ of all point mutations.


# %% tags=["hide-input"]
def is_wanted() -> bool:
    """Whether to make the longest runs, of which even a tenth takes minutes."""
    if effort < 0.2 and results.computed:
        print(
            "With your numbers this takes minutes. Raise effort to 0.2 to see it."
        )
        return False
    return True


def each_of(populations: dict[str, mf.Population], seed: int) -> dict:
    cases = enumerate(populations.items(), seed)
    return {name: takeover_times(case, U, own) for own, (name, case) in cases}


populations = {
    "the fit with rate 1e-8": flask(FITS[0]),
    "the fit with rate 1e-5": flask(FITS[2]),
    "strength 66": flask(middle, strength=66, harm=66),
    "milder, commoner harm": flask(
        middle, mu_del=4e-4, s_del=mu_del * s_del / 4e-4
    ),
}
if is_wanted():
    choices = each_of(populations, seed=101)
    with claim("None of these gives more than one line of twelve"):
        for times in choices.values():
            assert np.isfinite(times).mean() <= 1 / 12, (
                12 * np.isfinite(times).mean()
            )
            assert long_term.p_value(times) < 1e-4, "the test is less clear"
    display(comparison(choices))

# %% [markdown]
# None of these gives more than one line of twelve.
#
# **Does the mutator make better mutations?** A broken repair gene does not raise all kinds of mutation alike. It has its own **spectrum**, and so may reach beneficial mutations that the wild type hardly ever
# makes {cite:p}`couce2013`. We have no measurement of that for this experiment, so we simply make the mutator's beneficial effects larger.

# %% tags=["hide-input"]
populations = {
    "effects 1.5 times as large": flask(middle, larger=1.5),
    "effects twice as large": flask(middle, larger=2),
}
if is_wanted():
    spectra = each_of(populations, seed=105)
    with claim("Larger effects do give takeovers, but at the wrong time"):
        for times in spectra.values():
            first, second, later, _ = of_twelve(times)
            assert first > 3 and second < 0.5 and later == 0, [first, second, later]
            assert long_term.p_value(times) < 0.001, "the test is less clear"
    display(comparison(spectra))

# %% [markdown]
# Larger effects do give takeovers, but at the wrong time. Nearly all come in the first 2000 generations. Whatever helps a mutator in this way helps it most at the start, when effects are largest.
#
# **Do the effects stop shrinking?** Our three fits are all of one family. {cite:t}`good2015` showed that the fitness curve cannot tell it from others, and they favour one in which a quick early phase gives way to steady
# adaptation. That would keep the window open. So we let the middle fit run to generation 10,000, and then switch to a constant distribution of effects that gains as much fitness as the real lines did from then on. Again the curve
# leaves a choice, from many small mutations to a few large ones.


# %% tags=["hide-input", "nbval-ignore-output"]
def two_phases(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    """A line that outlasts the first phase goes on as a line of the second."""
    return np.where(early <= EARLY, early, EARLY + late)


gain = np.log(experiment.fitness_curve(END) / experiment.fitness_curve(EARLY))
if is_wanted():
    steady, gained = {}, []
    # The larger the effects, the more the lines differ.
    for fit, number, seed in zip(
        LATE_FITS, (12, 24, 120), (107, 108, 109), strict=True
    ):
        wild = flask(fit).wild
        alone = mf.Population(5e6, wild, wild, start="steady")
        lines = results.takeovers(
            alone, 0, END - EARLY, number, process=process, seed=seed + 400
        )
        gained.append((lines.gains.mean(), gain, stats.sem(lines.gains)))
        name = f"late rate {fit.mu_ben:g}, mean effect {fit.mean:g}"
        steady[name] = two_phases(as_published, takeover_times(flask(fit), U, seed))

    with claim("gains as much fitness as the real lines did from then on"):
        assert_close(*np.transpose(gained), rel=0.05)
    with claim(
        "Late takeovers become possible if the late mutations are large, but they "
        "stay rare"
    ):
        later = [of_twelve(times)[2] for times in steady.values()]
        assert max(later[:2]) < 0.1 < later[2] < 0.5, later
        assert max(map(long_term.p_value, steady.values())) < 1e-3, (
            "the test is less clear"
        )
    display(comparison(steady))

# %% [markdown]
# Late takeovers become possible if the late mutations are large, but they stay rare. And nothing that happens after generation 10,000 can supply the four that came before it.
#
# **Is the load lighter than it seems?** Now we keep the mutator's 150-fold beneficial rate, but give it only a share of its deleterious one, and so of the full load of 0.041. That could be so if its spectrum makes mostly harmless changes, or if few
# mutations are deleterious in these flasks. We also vary $U$ over the supplement's range, since a lighter load and more new mutators both give more takeovers.

# %% mystnb={"figure": {"caption": "A 150-fold mutator with a lighter load. Each cell gives the lines of twelve that are taken over by generation 2000, then by 10,000, and later. The experiment has 0, 4, 2. Orange, bold cells pass the test (p ≥ 0.05). Each comes from 120 lines. The last two panels have the second and third kind of late adaptation from the table above.", "name": "fig-onset-map"}, "image": {"alt": "Three grids of rate of origin against load. In each, a few orange cells lie on a diagonal band, with too few takeovers above it and too many below."}} tags=["hide-input"]
models = {
    "effects keep\nshrinking": middle,
    "steady, with small\nlate effects": LATE_FITS[1],
    "steady, with large\nlate effects": LATE_FITS[2],
}
cuts, origins = (2, 3, 6, 15, 30), (U, 0.32 * U, 0.1 * U)  # a cut divides the load
if is_wanted():
    places = itertools.product(models.values(), cuts, origins)
    times_of = {
        (fit, cut, rate): takeover_times(
            flask(fit, harm=strength / cut), rate, seed
        )
        for seed, (fit, cut, rate) in enumerate(places, 200)
    }

    _, axes = plt.subplots(1, 3, sharey=True, figsize=(6.6, 3.7))
    consistent = set()
    for ax, (title, fit) in zip(axes, models.items(), strict=True):
        for (row, cut), (column, rate) in itertools.product(
            enumerate(cuts), enumerate(origins)
        ):
            times = times_of[middle, cut, rate]
            if fit is not middle:
                times = two_phases(times, times_of[fit, cut, rate])
            fits = long_term.p_value(times) >= 0.05
            if fits:
                consistent.add((fit, cut, rate))
            colour = plotting.ORANGE if fits else "0.93"
            ax.bar(column, 0.92, 0.94, row - 0.46, color=colour)
            text = ", ".join(f"{count:.0f}" for count in of_twelve(times)[:3])
            weight = "bold" if fits else "normal"
            ax.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                size="small",
                weight=weight,
            )
        ax.set_title(title, size="medium")
        ax.set_xticks(range(3), [f"{1e6 * rate:.2g}" for rate in origins])
        ax.set(xlabel="U, in millionths", xlim=(2.5, -0.5), ylim=(4.5, -0.5))
    axes[0].set_yticks(range(5), [f"1/{cut}" for cut in cuts])
    axes[0].set_ylabel("share of the full load")
    plt.show()

    with claim(
        "A sixth of the load fits in all three panels … A fifteenth fits if they "
        "arise ten times less often"
    ):
        for fit in models.values():
            band = {(fit, 6, origins[1]), (fit, 15, origins[2])}
            assert band <= consistent, "some of those cells do not"
    with claim("No cell fits at our first U"):
        assert all(rate < U for *_, rate in consistent), "some do"
    with claim("A third of the load fits nowhere here"):
        assert all(cut >= 6 for _, cut, _ in consistent), "a third or a half does"

# %% [markdown]
# At last some cells fit. They lie in a band, with too few takeovers above it and too many below. A sixth of the load fits in all three panels if new mutators arise about three times less often than we assumed so far. A fifteenth
# fits if they arise ten times less often. No cell fits at our first $U$, where mutators win too seldom, too often or too early.
#
# Trust the band more than any one cell, for a count can be off by one of twelve. A third of the load fits nowhere here, but it comes near in the last panel. And the takeovers cannot say how far below a sixth the load might be.
#
# ## A second test: the antimutators
#
# We found that band by searching, so it proves little. A real test needs an observation that we did not use.
#
# The line Ara−1 gives one. After mutators took it over, near generation 27,000, two **antimutators** arose and spread, one by generation 40,000 and one by 50,000. Each cut the mutation rate by 40 to 60% {cite:p}`wielgoss2013`. An antimutator
# sheds half of the load, but gives up half of the beneficial mutations. So it should win only once adaptation has slowed, and only if there is a real load to shed.
#
# We start such an antimutator at 1% of a population of mutators, and count how often it fixes. A neutral allele would in 1% of the contests. Each entry comes from 600 contests, and a star means that its whole 95% interval is above 1%.
# In the first three columns we hold the effects at what the middle fit gives for that generation. The last two columns are the steady late phases of {numref}`fig-onset-map`.


# %% tags=["hide-input"]
def invasion(fit: long_term.Fit, cut: int, seed: int) -> SimpleNamespace:
    resident = flask(fit, harm=strength / cut).mutator
    rivals = mf.Population(5e6, resident, resident.times(0.5), start="steady")
    return results.simulate(rivals, 0.01, 600, process=process, seed=seed)


moments = {
    f"generation {time:,}": long_term.Fit(
        middle.mu_ben, round(mean_effect(time), 5), 0
    )
    for time in (500, 2000, 30_000)
} | {"small late effects": LATE_FITS[1], "large late effects": LATE_FITS[2]}
loads = {1: "full", 3: "1/3", 6: "1/6", 15: "1/15"}
if is_wanted():
    won = {
        (moment, cut): invasion(moments[moment], cut, seed)
        for seed, (moment, cut) in enumerate(itertools.product(moments, loads), 300)
    }
    stars = {
        cut: ["*" if won[moment, cut].low > 0.01 else "" for moment in moments]
        for cut in loads
    }
    entries = {
        cut: [
            f"{won[moment, cut].p_fix:.1%}{star}"
            for moment, star in zip(moments, stars[cut], strict=True)
        ]
        for cut in loads
    }

    with claim("With the full load, the antimutator is favoured at all times"):
        assert all(stars[1]), entries[1]
    with claim(
        "With a third or a sixth of it, the antimutator has little or no advantage "
        "early, and a clear one at generation 30,000"
    ):
        assert stars[3] == ["", "*", "*", "*", "*"], entries[3]
        assert stars[6] == ["", "", "*", "*", ""], entries[6]
        early, late = won["generation 2,000", 3], won["generation 30,000", 3]
        assert late.p_fix > 20 * early.p_fix, entries[3]
    with claim("With a fifteenth, these contests detect no advantage at any time"):
        assert not any(stars[15]), entries[15]
    display(
        Table(
            ["load", *moments],
            [[name, *entries[cut]] for cut, name in loads.items()],
        )
    )

# %% [markdown]
# - With the full load, the antimutator is favoured at all times, even at generation 500.
# - With a third or a sixth of it, the antimutator has little or no advantage early, and a clear one at generation 30,000. It invades late, and not early. But a sixth is not enough if the late effects are large.
# - With a fifteenth, these contests detect no advantage at any time.
#
# Ara−1 shows only the late half of this, because it had no mutator early on. So its antimutators do not speak against the full load. Within our band, they favour a sixth over anything lighter.
#
# This is weak evidence. It rests on one line. We do not know how often antimutators arise, so we cannot say how many should have won. And one without any advantage can still spread by hitchhiking.
#
# ## What follows for the paper
#
# The paper's abstract says that its results "agree semiquantitatively" with experiments. [Chapter 6](ch-experiment) showed that this rests on ISLA, its approximation. Does the model that ISLA approximates agree too? We
# simulate it with a hundredfold mutator and the supplement's five pairs of a beneficial rate and one effect. The other rates are as above. ISLA predicts that a share $1 - e^{-N_eUP_\text{fix}T}$ of the lines is taken over in $T$ generations.

# %% tags=["hide-input", "nbval-ignore-output"]
N_e, counts, fitness = mf.effective_size(5e6, dilution), [], []
rows = [
    [
        "the real lines",
        "",
        "",
        "4",
        *(f"{W:.2f}" for W in experiment.fitness_curve([EARLY, END])),
    ]
]
for study in experiment.BENEFICIAL:
    rates = (mf.per_birth(rate, process) for rate in (study.rate, mu_del))
    model = mf.Model.from_rates(5e6, *rates, study.s, strength=100)
    p_fix = mf.fixation_probability(
        mf.moran_equivalent(model, process), method="diffusion"
    )
    by_isla = -12 * np.expm1(-N_e * origin * p_fix * EARLY)
    options = {"process": process, "stop_at_takeover": True, "seed": next(seeds)}
    lines = results.takeovers(model, origin, EARLY, LINES, **options)
    simulated = 12 * np.isfinite(lines.times).mean()
    alone = results.takeovers(model, 0, END, 12, process=process, seed=next(seeds))
    counts.append((by_isla, simulated))
    fitness.append(np.interp([EARLY, END], alone.sample_times, alone.mean_fitness))
    name = study.source.split()[0]
    rows.append([name, study.s, f"{by_isla:.1f}", f"{simulated:.1f}"])
    rows[-1] += [f"{W:.2f}" for W in fitness[-1]]
by_isla, simulated = np.transpose(counts)
with claim("ISLA predicts from 3 to 12 lines"):
    assert by_isla.min() > 3, by_isla
with claim("The simulation always gives less than half of ISLA's number"):
    assert np.all(simulated < by_isla / 2), simulated / by_isla
with claim("In the last three rows it gives almost none"):
    assert 0 < simulated[1] < 2 and simulated[2:].max() < 0.3, simulated[1:]
with claim("The first pair does give about the real count"):
    assert 2.5 < simulated[0] < 5.5, simulated[0]
with claim("But its wild type adapts far too fast"):
    assert fitness[0][0] > 1.8 and fitness[0][1] > 5, fitness[0]
Table(
    [
        "study",
        "effect",
        "lines, by ISLA",
        "lines, counted",
        "fitness at 10,000",
        "at 50,000",
    ],
    rows,
)

# %% [markdown]
# The middle columns are lines of twelve that are taken over by generation 10,000. The last two give the fitness of the wild type without mutators.
#
# ISLA predicts from 3 to 12 lines, so its range includes the real count. The simulation always gives less than half of ISLA's number. In the last three rows it gives almost none. There the load of 0.027 is larger than the effect of a beneficial mutation, which ISLA lets sweep all the same.
#
# The first pair does give about the real count. But its wild type adapts far too fast, so it gets the takeovers right by getting the fitness wrong. So the fact that ISLA's range includes the real count is no evidence for its model.
#
# ## Conclusion
#
# 1. With published rates, a mutator should hardly ever have taken over a line. Six did.
# 2. Another fit, another strength, larger effects or steady late adaptation do not repair that, taken one at a time. We did not try them in pairs.
# 3. A sixth of the load or less does, together with a lower rate of new mutators that is still within the supplement's range. A sixth can also favour an antimutator late, and not early.
#
# The third point is a hypothesis, and a competition could test it. Mix a mutator with its parent strain, and follow its frequency for a few hundred generations. The published rates predict a decline that steepens to 2.8% in a
# doubling, and a sixth of the load predicts 0.5%.
#
# The fault could also lie in what our model leaves out. A few beneficial mutations may be far larger than an exponential distribution allows, even late. A mutator allele may have a benefit of its own. And some real lines have split into types
# that live side by side, which our flasks cannot do.
#
# ## Exercise
#
# Could a *weaker* mutator explain the takeovers, with no change of spectrum? Make it tenfold, in both of its rates. Before you run it, predict: will it take over more lines than the 150-fold one, or fewer?
#
# ```{admonition} Solution
# :class: dropdown
# More. It makes fifteen times fewer beneficial mutations, but its load is only 0.0025, so far more of them can pay it. This does not explain the experiment, because the real mutators are at least 66-fold. It does show why a
# match to the counts is no proof of a model.
# ```

# %% tags=["solution", "nbval-ignore-output"]
weak = flask(middle, strength=10, harm=10)
options = {"process": process, "stop_at_takeover": True, "seed": next(seeds)}
lines = results.takeovers(weak, origin, 50_000, 48, **options)  # or mf.takeovers
is_taken = np.isfinite(lines.times)
print(f"taken over: {12 * is_taken.mean():.1f} lines of 12")

with claim("More. It makes fifteen times fewer beneficial mutations"):
    low, _ = stats.binomtest(is_taken.sum(), is_taken.size).proportion_ci()
    assert low > 2 * taken.mean(), "it does not clearly take more"
with claim("its load is only 0.0025"):
    its_load = weak.mutator.mu_del - weak.wild.mu_del
    assert round(its_load, 4) == 0.0025, its_load

# %% [markdown]
# ## Further reading
#
# {cite:t}`sniegowski1997` found the first mutators of the experiment, and {cite:t}`wielgoss2013` tell the story of Ara−1. They discuss its load too, so read them before you rely on our sixth: we did not have their full text. {cite:t}`wiser2013` and {cite:t}`good2015` give the two readings of the fitness curve.
