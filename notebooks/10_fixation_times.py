# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-times)=
# # 10. Fixation and loss times
#
# How long does a mutator take to win or to lose, and what does a winner do in that time? Ten
# mutators among 100,000 are usually gone within tens of generations. The rare winners need more
# than a thousand. They first drift up to some hundreds of individuals, and only then make the
# mutation that carries them to fixation. Mutations in the wild type hardly change either time.
#
# The whole chapter uses the case of §10: $N = 10^5$ individuals, of which ten are mutators
# ($x_0 = 10^{-4}$) with the mutation rate $\mu_+ = 10^{-3}$. A share $\alpha = 0.4$ of the
# mutations are beneficial, and each changes fitness by $s = 1/120$. The wild type's rate $\mu_-$ is
# zero unless we say otherwise.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They start as those of §10. The
# published values, and those of the independent program, are for that case and stay fixed. The text
# and the captions keep the book's numbers, and a line will tell you where a sentence no longer
# holds.

# %% tags=["parameters"]
N = 100_000  # population size; try 20,000 to 10,000,000
mutators = 10  # their number at the start; try 3 to 100
one_over_s = 120  # a mutation's effect s is one over this; try 20 to 240
alpha = 0.4  # share of the mutations that are beneficial; try 0.2 to 0.7
mu_plus = 0.001  # the mutator's mutation rate; try 0.0002 to 0.01
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close, claim
from mutfix.simulation import race
from mutfix.symbolic import labelled
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
s, x0 = 1 / one_over_s, mutators / N
model = mf.Model(N, s, alpha, mu_plus)
models = {"μ− = 0": model, "μ− = μ+/100": replace(model, mu_minus=mu_plus / 100)}

# %% [markdown]
# ## Winners and losers

# %% mystnb={"figure": {"caption": "The first 200 lost contests and the first 8 won contests, with N = 100,000, x₀ = 0.0001, s = 1/120, α = 0.4, μ₊ = 0.001 and μ₋ = 0. A dot marks each winner's start: the last moment at which no mutator was fitter than the founders.", "name": "fig-winners"}, "image": {"alt": "Grey paths drop out of the plot, most of them at once. Eight red paths wander among them, pass a black dot, and then climb to a frequency of one after one or two thousand generations."}} tags=["hide-input", "nbval-ignore-output"]
losers = mf.trajectories(model, x0, 200, outcome="lost", seed=next(seeds))
count = max(8, round(500 * effort))
winners = mf.trajectories(model, x0, count, outcome="fixed", seed=next(seeds))
starts = np.array([race.start(path) for path in winners])
sizes = N * np.array(
    [
        np.interp(t, p.times, p.frequency)
        for t, p in zip(starts, winners, strict=True)
    ]
)

ax = plotting.fan(losers + winners[:8])
ax.plot(starts[:8], sizes[:8] / N, "o", color="black", zorder=4)
plt.show()

with claim("usually gone within tens of generations"):
    median = np.median([path.times[-1] for path in losers])
    assert median < 40, median
with claim("The rare winners need more than a thousand"):
    median = np.median([path.times[-1] for path in winners])
    assert median > 1000, f"they need {median:.0f}"

# %% [markdown]
# At its dot a winner still has no member that is fitter than the wild type, so it has come that far
# by luck. Some time after the dot it begins a steady climb. That is the [sweep](ch-pictures) of a
# beneficial mutation, with which the mutator allele hitchhikes.
#
# ## The distributions
#
# The supplement shows four histograms: the times to fixation and to loss, without and with
# mutations in the wild type. Here are ours.

# %% mystnb={"figure": {"caption": "The supplement's second figure, redrawn from its caption: fixation times (left) and loss times (right), without (top) and with (bottom) mutations in the wild type. Each row is 500,000 contests with N = 100,000, x₀ = 0.0001, s = 1/120, α = 0.4 and μ₊ = 0.001. Both axes of the loss times are logarithmic. Dotted lines are the means. The bins are our choice, and bars span two standard errors.", "name": "fig-times"}, "image": {"alt": "Four histograms. Fixation times form a skewed hump around thirteen hundred generations. Loss times peak near ten generations and have a tail out to thousands."}} tags=["hide-input", "nbval-ignore-output"]
runs = {
    name: mf.simulate(case, x0, trials=round(500_000 * effort), seed=next(seeds))
    for name, case in models.items()
}
without, mutating = runs.values()
won, lost = (
    np.concatenate([getattr(run, name) for run in runs.values()])
    for name in ("fixation_times", "loss_times")
)
won_bins = np.linspace(0.8 * won.min(), won.max(), 31)
lost_bins = np.geomspace(0.5, lost.max(), 33)

_, axes = plt.subplots(2, 2, sharex="col", sharey="col", figsize=(6.6, 5))
for (name, run), row in zip(runs.items(), axes, strict=True):
    panels = [
        (run.fixation_times, won_bins, plotting.BLUE, "fixed"),
        (run.loss_times, lost_bins, plotting.ORANGE, "lost"),
    ]
    for ax, (times, bins, colour, outcome) in zip(row, panels, strict=True):
        counts, *_ = ax.hist(times, bins, color=colour)
        plotting.points(
            (bins[1:] + bins[:-1]) / 2,
            counts,
            np.sqrt(counts),
            ax,
            marker="",
            capsize=0,
        )
        ax.axvline(times.mean(), color="black", linestyle=":")
        ax.set(title=f"{outcome}, {name}", ylabel="contests")
    row[1].set(xscale="log", yscale="log", ylim=(0.7, run.trials / 2.5))
axes[1, 0].set_xlabel("fixation time (generations)")
axes[1, 1].set_xlabel("loss time (generations)")
plt.show()

with claim("The wild type's mutations lengthen both times by only a few percent"):
    changes = [
        mutating.mean_loss_time / without.mean_loss_time - 1,
        mutating.mean_fixation_time / without.mean_fixation_time - 1,
    ]
    assert 0 < min(changes) <= max(changes) < 0.07, (
        "they change by {:+.0%} and {:+.0%}".format(*changes)
    )
with claim("a few last for over a thousand"):
    longest = min(run.loss_times.max() for run in runs.values())
    assert longest > 1000, f"the longest lasts {longest:.0f}"

# %% [markdown]
# Fixation times form one hump. Loss times have a very long tail: most lineages die within tens of
# generations, but a few last for over a thousand. As the supplement says, the two rows look nearly
# the same.
#
# We compare the means with two sources. One is the supplement's caption. The other is an
# event-by-event simulation by an independent program, with 60,000 contests for each $\mu_-$, kept
# in the project's `tests/data/moran.json`. Times are in generations, and ± gives one
# standard error.

# %% tags=["hide-input", "nbval-ignore-output"]
published = {"μ− = 0": [None, 40, 1300], "μ− = μ+/100": [None, 40, 1400]}
exact = {
    "μ− = 0": [(0.0144333, 0.000487), (38.646, 0.362), (1398.5, 11.9)],
    "μ− = μ+/100": [(0.0120667, 0.000446), (40.741, 0.406), (1401.8, 13.5)],
}


def means(run: mf.Run) -> dict[str, tuple[float, float]]:
    return {
        "P_fix": (run.p_fix, run.error),
        "loss time": (run.mean_loss_time, run.loss_time_error),
        "fixation time": (run.mean_fixation_time, run.fixation_time_error),
    }


def with_error(value: float, error: float) -> str:
    digits = 4 if value < 1 else 1 if value < 100 else 0
    return f"{value:.{digits}f} ± {error:.{digits}f}"


rows, against_program, against_paper = [], [], []
for name, run in runs.items():
    for i, (label, (value, error)) in enumerate(means(run).items()):
        (reference, its_error), paper = exact[name][i], published[name][i]
        against_program.append((value, reference, np.hypot(error, its_error)))
        if paper:
            against_paper += [value / paper - 1, reference / paper - 1]
        ours, theirs = with_error(value, error), with_error(reference, its_error)
        rows.append([name, label, ours, theirs, paper or "about 0.01"])

with claim("The two simulations agree to within a few standard errors"):
    assert_close(*np.transpose(against_program))
with claim("the published times are within 10% of both"):
    gap = np.abs(against_paper).max()
    assert gap < 0.1, f"one is {gap:.0%} off"
Table(["wild type", "mean", "this run", "independent program", "published"], rows)

# %% [markdown]
# The two simulations agree to within a few standard errors, and the published times are within 10%
# of both. The published 1300 stands out, several percent below them. It is a rounded mean of a
# sample whose size is not given, so chance and rounding may explain it. The wild type's mutations
# lengthen both times by only a few percent.
#
# Our model is [reconstructed](model), and it is tempting to take this agreement as proof that we
# have it right. But would a wrong model have done worse? We try three, with $\mu_- = 0$.

# %% tags=["hide-input", "nbval-ignore-output"]
wrong = {
    f"α = {0.75 * alpha:g}": replace(model, alpha=0.75 * alpha),
    f"α = {1.25 * alpha:g}": replace(model, alpha=1.25 * alpha),
    "infinite genome": replace(model, genome="infinite"),
}
rows, measured = [], []
for name, case in wrong.items():
    run = mf.simulate(
        case, x0, max(10_000, round(40_000 * effort)), seed=next(seeds)
    )
    _, *times = means(run).values()
    measured.append(times)
    rows.append([name, *(with_error(*time) for time in times)])

with claim("All three come within about 15% of the published times as well"):
    for values, errors in np.swapaxes(measured, 1, 2):
        assert_close(values, published["μ− = 0"][1:], errors, rel=0.15)
Table(
    ["model", "loss time (published: 40)", "fixation time (published: 1300)"], rows
)

# %% [markdown]
# All three come within about 15% of the published times as well. So the times are consistent with
# the reconstruction, but they do not confirm it.
#
# ## Three time scales
#
# The supplement explains the times by comparing three scales.
#
# - **Drift** removes a neutral lineage in a mean time $t_\text{drift}$.
# - **A sweep** grows as $e^{st}$, from the $1/s$ individuals at which it is established to $N$.
#   That takes $t_\text{sweep} = \ln(Ns)/s$.
# - **A successful mutation** comes with probability $C = \mu_+\alpha s$ in each birth, since it
#   must occur, be beneficial, and establish. A lineage that stayed at its first size would wait
#   $t_\text{mut} = 1/(CNx_0)$ for one.
#
# The supplement does not derive $t_\text{drift}$, so we do. Let $T(x)$ be the mean time until a
# neutral lineage at the frequency $x$ is lost, with a win counted as zero. Each generation uses up
# one unit of that time if the lineage is bound to be lost, which has the chance $1 - x$. Drift acts
# on $T$ as it does in [chapter 1](ch-diffusion), and so
#
# $$
# \frac{x(1 - x)}{N}\,T'' = -(1 - x) ,
# $$
#
# with $T = 0$ at both ends. We solve that, and divide by the chance of loss:

# %%
x, size = sp.symbols("x N", positive=True)
T = sp.Function("T")(x)
general = sp.dsolve(x * (1 - x) / size * T.diff(x, 2) + (1 - x), T).rhs
constants = sp.solve([general.limit(x, end) for end in (0, 1)], "C1", "C2")
drift_time = sp.simplify(general.subs(constants) / (1 - x))
labelled(r"t_\text{drift}", drift_time)

# %% [markdown]
# For rare founders $1 - x_0 \approx 1$, which leaves $t_\text{drift} \approx Nx_0\ln(1/x_0)$. Here
# are the three scales:

# %% tags=["hide-input"]
C = model.mu_plus * model.alpha * s
t_sweep = np.log(N * s) / s
t_mut = 1 / (C * N * x0)
t_drift = float(drift_time.subs({size: N, x: x0}))

typed_drift_time = size * x * sp.log(1 / x)
assert sp.limit(drift_time / typed_drift_time, x, 0) == 1, (
    "for rare founders the drift time is N x ln(1/x)"
)
with claim(
    "that is the sweep time again, while 92 is the value of the formula above"
):
    as_printed = np.log(N * s) / s
    assert as_printed > 8 * 92, as_printed
with claim("All three numbers agree"):
    rounded = round(t_drift), round(t_sweep, -2), round(t_mut)
    assert rounded == (92, 800, 30_000), [round(t) for t in rounded]
with claim("t ≈ 1/√C ≈ 550 … It also predicts P_fix ≈ 10/550 = 1.8%"):
    guess = f"they are {C**-0.5:.0f} and {mutators * C**0.5:.1%}"
    assert (round(C**-0.5, -1), round(mutators * C**0.5, 3)) == (550, 0.018), guess
Table(
    ["time in generations", "recomputed", "published"],
    [
        ["drift", round(t_drift), 92],
        ["sweep", round(t_sweep), 800],
        ["successful mutation", round(t_mut), 30_000],
    ],
)

# %% [markdown]
# (slip-drift)=
# All three numbers agree. The caption prints the formula for $t_\text{drift}$ as
# $\ln(Ns)/s \approx 92$, which is a slip: that is the sweep time again, while 92 is the value of
# the formula above.
#
# The scales pose a riddle. A lineage is typically dead long before $t_\text{mut}$, and even the
# winners are done in a twentieth of that time. Where do they get their mutation?
#
# ## A winner drifts first
#
# The wait $t_\text{mut}$ is for a lineage that stays at ten members, and a lineage that survives
# does not stay there. Under drift, a founder's lineage is still alive after $t$ generations with a
# chance of about $1/t$. Its mean size does not change, so if it is alive it has about $t$ members,
# and has had about $t^2$ births. It can expect one successful mutation when $Ct^2$ is about 1, that
# is, when
#
# $$
# t \approx \frac{1}{\sqrt{C}} \approx 550 .
# $$ (eq-lucky-time)
#
# This rough argument, which is ours, ignores the load and factors of about 2. It predicts that
# winners mutate after some hundreds of generations, when they have some hundreds of members. It
# also predicts $P_\text{fix} \approx 10/550 = 1.8\%$, the chance that one of ten founders' lineages
# lasts so long, which is near the value measured above.
#
# The supplement infers the time of the mutation by subtracting $t_\text{sweep}$ from the fixation
# time, and gets 500 to 600 generations. With recorded contests we can measure it. The record counts
# the individuals of each fitness but not their ancestry, so we bracket the moment. The winning
# mutation arose after the lineage's **start**, the dot in {numref}`fig-winners`. We take it to have
# arisen before **establishment**. Here we use a strict mark for that: when $3/s$ mutators are
# fitter than the founders, since drift would then remove them all with a chance of only $e^{-3}$,
# or 5%.

# %% mystnb={"figure": {"caption": "When the winning mutation arose (left), and how large the lineage was at its start (right), in the first 500 won contests with N = 100,000, x₀ = 0.0001, s = 1/120, α = 0.4, μ₊ = 0.001 and μ₋ = 0. The dashed curve is the single-locus prediction for the first successful mutation.", "name": "fig-winning-mutation"}, "image": {"alt": "On the left, three rising curves: the start comes first, the prediction just after it, and establishment last. On the right, a histogram of lineage sizes that peaks at several hundred, far above the ten founders."}} tags=["hide-input", "nbval-ignore-output"]
secure = np.array([race.established(path, s)[1] for path in winners])
ends = np.array([path.times[-1] for path in winners])

# w(t) is the chance that a founder's lineage has made a successful mutation.
B, t = mf.coefficients(model).B_plus, np.linspace(0, 11 / np.sqrt(C), 1201)
(w,) = solve_ivp(
    lambda _, w: C - B * w - w**2, t[[0, -1]], [0], t_eval=t, atol=1e-12
).y
by_then = 1 - (1 - w) ** (N * x0)
by_then /= by_then[-1]
predicted = np.trapezoid(1 - by_then, t)

_, (left, right) = plt.subplots(1, 2, figsize=(6.6, 3.3))
left.ecdf(starts, color=plotting.BLUE, linestyle="-", label="start")
left.plot(
    t, by_then, "--", color="black", linewidth=1.2, label="predicted mutation"
)
left.ecdf(secure, color=plotting.RED, linestyle="-.", label="establishment")
left.set(
    xlim=(0, 4.3 * predicted),
    xlabel="time (generations)",
    ylabel="share of winners so far",
)
left.legend(loc="lower right")
right.hist(sizes, np.geomspace(1, 2 * sizes.max(), 25), color=plotting.BLUE)
right.axvline(N * x0, color="black", linestyle=":")
right.text(
    0.9 * mutators,
    0.95,
    "founders",
    ha="right",
    transform=right.get_xaxis_transform(),
)
right.set(xscale="log", xlabel="mutators at the start", ylabel="winners")
plt.show()

with claim("Most winners had grown more than tenfold by drift"):
    grown = np.mean(sizes > 10 * mutators)
    assert grown > 0.7, f"{grown:.0%} had"
with claim("the median winner had about 300 members"):
    # A median's standard error is half the gap between these two quantiles.
    below, above = np.quantile(sizes, 0.5 + np.array([-0.5, 0.5]) / sizes.size**0.5)
    assert_close(np.median(sizes), 300, (above - below) / 2)
with claim("the predicted time of the mutation is nearer to the start"):
    distances = abs(predicted - starts.mean()), abs(predicted - secure.mean())
    assert distances[0] < distances[1], distances

# %% [markdown]
# The right panel confirms the mechanism. Most winners had grown more than tenfold by drift before
# their winning mutation arose, and the median winner had about 300 members. In the left panel, the
# predicted time of the mutation is nearer to the start than to establishment. That dashed curve is
# from [ISLA](ch-diffusion), the paper's single-locus approximation. We follow the chance $w$ that a
# founder's lineage has made a successful mutation by time $t$. It gains $C$, loses $Bw$ to the load
# $B$, and loses $w^2$ because two successes count only once, so $dw/dt = C - Bw - w^2$. The table
# gives the means.

# %% tags=["hide-input", "nbval-ignore-output"]
stages = {
    "start": (starts, "", 330),
    "establishment": (secure, "", 510),
    "fixation": (ends, 1300, 1370),
    "from start to fixation": (ends - starts, 800, 1050),
}
rows, checked = [], []
for name, (times, paper, quoted) in stages.items():
    error = times.std() / np.sqrt(times.size)
    checked.append((times.mean(), quoted, error))
    rows.append([name, with_error(times.mean(), error), paper])
rows.insert(1, ["mutation", f"{predicted:.0f} (predicted)", "500 to 600"])

with claim("The mutation arises on average between about 330 and 510 generations"):
    assert round(predicted, -1) == 350, f"it is predicted at {predicted:.0f}"
    assert starts.mean() < 400, f"the start is at {starts.mean():.0f}"
    assert_close(*np.transpose(checked))
with claim("The subtraction overshoots"):
    rest = (ends - secure).mean()
    assert rest > t_sweep, f"the sweep takes only {rest:.0f} generations"
Table(["mean time in generations", "this run", "supplement"], rows)

# %% [markdown]
# The supplement's conclusion stands: the mutation comes late compared with $t_\text{drift}$, and
# early compared with $t_\text{mut}$. Its figure of 500 to 600 generations is on the late side,
# though. The mutation arises on average between about 330 and 510 generations. The subtraction
# overshoots because $t_\text{sweep}$ counts only the exponential growth, while a new mutation also
# needs time to establish, and the last of the wild type need time to die.
#
# ## The puzzle
#
# The supplement looks at these times because ISLA fails for *weak-effect mutators*, by which it
# means a small ratio $\mu_+/\mu_-$. Even at the ratio of 100 used here, the wild type at first
# makes 100 times as many mutations as the ten mutators do. In ISLA any one of them that establishes
# ends the contest at once. How much of $P_\text{fix}$ should that leave?

# %% tags=["hide-input", "nbval-ignore-output"]
isla = [
    mf.fixation_probability(case, x0, method="diffusion")
    for case in models.values()
]
with claim(
    "the wild type's mutations should more than halve the chance of winning"
):
    assert isla[1] / isla[0] < 0.5, f"ISLA leaves {isla[1] / isla[0]:.0%}"
with claim("In the simulation they leave most of it"):
    left = mutating.p_fix / without.p_fix
    assert left > 0.75, f"they leave {left:.0%}"
rows = [
    [name, f"{before:.2%}", f"{after:.2%}", f"{after / before:.0%}"]
    for name, (before, after) in [
        ("ISLA", isla),
        ("simulation", (without.p_fix, mutating.p_fix)),
    ]
]
Table(["P_fix by", *models, "share left"], rows)

# %% [markdown]
# ISLA says that the wild type's mutations should more than halve the chance of winning. In the
# simulation they leave most of it. The authors write that the mechanism is poorly understood, and
# [chapter 13](ch-adapting) takes up the question.
#
# ## Exercise
#
# The mean loss time, about 40 generations, is less than half of the neutral $t_\text{drift}$. Why?
# Predict it for mutators whose rate is ten times lower, and simulate them.
#
# ```{admonition} Solution
# :class: dropdown
# One of ten founders' lineages outlasts $t$ generations with a chance of about $10/t$. The mean
# lifetime is the integral of that chance, from about 10 generations up to the longest life, which
# for a neutral lineage is about $N$. This gives $10\ln(N/10) = 92$. But a mutator lineage that
# lasts much longer than the 550 generations of {eq}`eq-lucky-time` starts a sweep, and is not lost.
# That cuts the integral off early, at $10\ln(550/10) \approx 40$. A tenth of the rate moves the
# cut-off $\sqrt{10}$ times further, and so adds about 12 generations.
# ```

# %% tags=["solution", "nbval-ignore-output"]
gaps, trials = [], round(200_000 * effort)
for rate in (mu_plus, mu_plus / 10):
    cut_off = 1 / np.sqrt(rate * alpha * s)
    guess = mutators * np.log(cut_off / mutators)
    run = mf.simulate(replace(model, mu_plus=rate), x0, trials, seed=next(seeds))
    print(f"μ+ = {rate:g}: guessed {guess:.0f}, simulated {run.mean_loss_time:.0f}")
    gaps.append(abs(run.mean_loss_time / guess - 1))

with claim("That cuts the integral off early"):
    assert max(gaps) < 0.1, f"that guess is up to {max(gaps):.0%} off"

# %% [markdown]
# ## Further reading
#
# {cite:t}`kimura1969` derive the mean times to fixation and to loss of a neutral allele.
# {cite:t}`desai2007` explain why a sweep can be dated from its establishment.
