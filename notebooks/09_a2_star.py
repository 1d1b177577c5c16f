# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-a2)=
# # 9. A2 and A2\*
#
# Most beneficial mutants are lost by chance before they can sweep. What should ISLA, the
# [single-locus approximation](ch-diffusion), do with them? The paper's assumption **A2** lets them
# live on as ordinary mutators. Its alternative, **A2\***, kills them at once.
#
# The supplement makes its claim for $\mu_+/s \lesssim 1$, where the mutators' mutation rate $\mu_+$
# is at most about the effect $s$ of one mutation. There, it says, A2 overestimates the simulation
# and A2\* underestimates it. We agree about A2. **We do not find A2\* below the simulation there,
# except at the very edge of the range.** It is level with the simulation or slightly above up to
# $\mu_+/s = 0.3$, is 3 to 5% below at $\mu_+/s = 1$, and is far below only beyond that. With other
# parameters, neither assumption is a bound.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They start as those of the
# supplement's figure. The three cases that break the bounds keep their own. The text and the
# captions keep the book's numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
N = 5000  # population size; try 2000 to 50,000
one_over_s = 120  # a mutation's effect s is one over this; try 40 to 240
alpha = 0.4  # share of the mutations that are beneficial; try 0.2 to 0.7
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from IPython.display import display

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
mu, s, alpha_e = sp.symbols("mu s alpha_e", positive=True)
model = mf.Model(N, 1 / one_over_s, alpha, mu_plus=0.01)
starts = np.array([15, 45, 75, 105]) / N  # the supplement's, at its N


def enough(trials: int) -> int:
    """At a low effort there must still be some wins."""
    return max(2000, round(effort * trials))


# %% [markdown]
# ## The two assumptions against the simulation
#
# We measure the mutator's selection coefficient $S_\mu$ by the protocol of
# [chapter 8](ch-ensembles), with the parameters that the caption of the supplement's figure gives.
# We have that caption but have not seen the figure, so the axes and the grid of rates are our
# choice.

# %% mystnb={"figure": {"caption": "The supplement's first figure, redrawn from its caption: ISLA under each assumption (curves, at x₀ = 0.009) and the simulation (points). The supplement's claim is for the shaded range. N = 5000, s = 1/120, α = 0.4, μ₋ = 0. Bars span two standard errors each way.", "name": "fig-a2"}, "image": {"alt": "Selection coefficient against mutation rate. The A2 curve is on top. The simulated points lie on the A2 star curve at low rates, and between the two curves at high rates."}} tags=["hide-input"]
scaled_rates = np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10])
rates = model.s * scaled_rates
estimates = [
    mf.average_selection(
        replace(model, mu_plus=rate), starts, enough(10_000), seed=next(seeds)
    )
    for rate in rates
]

_, ax = plt.subplots()
fine = np.geomspace(rates[0], rates[-1])
for name in ("A2", "A2*"):
    plotting.selection_curve(
        model,
        fine,
        starts[1],
        method="diffusion",
        assumption=name,
        ax=ax,
        label=name,
    )
plotting.selection_points(estimates, ax, label="simulation")
ax.axvspan(0.008, 1, color="0.94", zorder=0)
ax.set_xlim(0.008, 12)
ax.legend()
plt.show()

# %% [markdown]
# A2 is the upper curve, because it gives a failed beneficial mutant a second chance that A2\*
# denies it. Over most of the shaded range the points lie on the lower curve, and not between the
# two. The table gives the gaps as shares of the simulated value. Compare each with the simulation's
# standard error.

# %% tags=["hide-input", "nbval-ignore-output"]
S, error = np.transpose([(e.S, e.error) for e in estimates])
upper = np.array([e.predicted("diffusion", assumption="A2") for e in estimates])
lower = np.array([e.predicted("diffusion", assumption="A2*") for e in estimates])

with claim("A2 overestimates the simulation and A2* underestimates it"):  # or ties
    assert_close(S, np.clip(S, lower, upper), error, rel=0.02)
with claim("At the four lowest rates the points scatter around A2*"):
    low = scaled_rates <= 0.3
    assert_close(S[low], lower[low], error[low], rel=0.02)
with claim("is 3 to 5% below at μ+/s = 1, and is far below only beyond that"):
    assert_close(S[4] / lower[4], 1 / 0.955, error[4] / lower[4])
    assert np.all((S - lower > 4 * error)[scaled_rates >= 3]), lower / S - 1
with claim("A2 is too high, by a margin that grows with the rate"):
    assert np.all((upper - S > 3 * error)[scaled_rates >= 0.3]), upper / S - 1
Table(
    ["μ+/s", "simulated S_μ/s", "its error", "A2 is off by", "A2* is off by"],
    [
        [x, y / model.s, f"{e / y:.1%}", f"{a / y - 1:+.1%}", f"{b / y - 1:+.1%}"]
        for x, y, e, a, b in zip(scaled_rates, S, error, upper, lower, strict=True)
    ],
)

# %% [markdown]
# A2 is too high, by a margin that grows with the rate, though at the lowest rates the margin is
# lost in the noise. At the four lowest rates the points scatter around A2\*, and none is clearly
# above it. From $\mu_+/s = 1$ on, A2\* is too low, at first by a few percent and then by more than
# 10%.
#
# Might A2\* be slightly too low at those four rates as well, and our trials too few to show it? In
# a very large population we can look without noise, because there the
# [branching theory](ch-branching) solves the many-locus model with neither assumption:

# %%
gaps = {}
for ratio in (0.01, 0.03, 0.1, 0.3, 1, 3):
    case = replace(model, N=1e9, mu_plus=ratio * model.s)
    isla = mf.fixation_probability(case, method="diffusion", assumption="A2*")
    gaps[ratio] = isla / mf.fixation_probability(case, method="branching") - 1
    print(f"μ+/s = {ratio:<4}  A2* is off by {gaps[ratio]:+.1%}")

# %% tags=["hide-cell"]
with claim("A2* is too high at the lowest rates, by less than 1%"):
    lowest = [gaps[x] for x in (0.01, 0.03, 0.1)]
    assert all(0 < gap < 0.01 for gap in lowest), lowest
with claim("it crosses over near μ+/s = 0.3"):
    assert abs(gaps[0.3]) < 0.005, f"it is {gaps[0.3]:+.1%} off there"
    assert round(gaps[1], 2) == -0.05, f"it is {gaps[1]:+.1%} off at 1"

# %% [markdown]
# In that limit A2\* is too *high* at the lowest rates, by less than 1%, and it crosses over near
# $\mu_+/s = 0.3$. Our simulated model is [reconstructed](model) from the supplement, so a
# difference between the two models may be behind the disagreement. The supplement's other remark,
# that A2\* is arguably the more accurate of the two, does hold for these parameters.
#
# ## What changes in the equations
#
# ISLA gives each offspring of a mutator one of four fates. Here $\mu$ is the mutation rate, and
# $\alpha_e$ the share of all mutations that are beneficial. The two assumptions differ in one row:
#
# | The offspring has | Probability | Under A2 it | Under A2\* it |
# | --- | --- | --- | --- |
# | no mutation | $1 - \mu$ | lives | lives |
# | a deleterious mutation | $\mu(1 - \alpha_e)$ | dies | dies |
# | a beneficial one that sweeps | $\mu\alpha_e s$ | takes over | takes over |
# | a beneficial one that does not | $\mu\alpha_e(1 - s)$ | lives | dies |
#
# The rate of sweeps, $C = \mu\alpha_e s$, is thus the same under both. The **load** $B$ is the
# share of offspring that do not live on as ordinary mutators. Under A2\* that is every mutant:

# %%
unchanged, doomed, C = 1 - mu, mu * alpha_e * (1 - s), mu * alpha_e * s
load = {"A2": 1 - (unchanged + doomed), "A2*": 1 - unchanged}
for name, B in load.items():
    display(sp.Eq(sp.Symbol(rf"B_\text{{{name}}}"), sp.collect(sp.expand(B), mu)))

# %% [markdown]
# The supplement sums this up as the replacement $\alpha_e/(1 - \alpha_e) \to \alpha_e$. Those two
# expressions are the ratio of sweeps to load, $C/(Bs)$, in the limit of small $s$. The two
# assumptions therefore agree when beneficial mutations are rare, $\alpha_e \ll 1$.

# %%
ratios = {name: sp.limit(sp.cancel(C / (B * s)), s, 0) for name, B in load.items()}
for name, ratio in ratios.items():
    display(sp.Eq(sp.Symbol(rf"(C/Bs)_\text{{{name}}}"), ratio))

# %% tags=["hide-cell"]
# Check the loads and their ratios against the supplement, and against the package.
typed_load = mu * (1 - alpha_e * (1 - s))
typed_load_star = mu
assert sp.expand(load["A2"] - typed_load) == 0, (
    "the load under A2 is the supplement's"
)
assert sp.expand(load["A2*"] - typed_load_star) == 0, (
    "under A2* every mutant counts as load"
)

typed_before = alpha_e / (1 - alpha_e)
typed_after = alpha_e
assert sp.cancel(ratios["A2"] - typed_before) == 0, (
    "under A2 the ratio is α/(1 − α)"
)
assert sp.cancel(ratios["A2*"] - typed_after) == 0, "under A2* it is α"

values = {mu: model.mu_plus, s: model.s, alpha_e: model.alpha_e}
for name, B in load.items():
    assert np.isclose(mf.coefficients(model, name).B_plus, float(B.subs(values))), (
        "the package has the same loads"
    )

# %% [markdown]
# ## Neither assumption is a bound
#
# The supplement prefers A2 because it serves as an upper bound on the mutator's success. But the
# rows that A2 and A2\* share are approximations too, and they suggest three ways to push the
# simulation outside both curves. These cases are ours.
#
# 1. Both let a deleterious mutant die. That is too harsh if $\mu_+ \gg s$ and most mutations are
#    beneficial, because the mutant's descendants soon make up the loss.
# 2. Both let a beneficial mutant sweep with probability $s$. That is too kind if $\mu_+$ rivals $s$
#    and most mutations are deleterious, because the mutant's own descendants carry the load too.
# 3. Even with no further mutation, the chance of a sweep is $s/(1 + s)$ and not $s$. That matters
#    if $s$ is large.
#
# Each case starts from 20 mutators, with $N = 5000$ in the first and third and $N = 50{,}000$ in
# the second.

# %% tags=["hide-input", "nbval-ignore-output"]
failures = [
    (mf.Model(5000, 1 / 120, 0.7, 0.2), 20_000),
    (mf.Model(50_000, 1 / 120, 0.05, 0.005), 200_000),
    (mf.Model(5000, 1 / 3, 0.4, 0.003), 20_000),
]
rows, results = [], []
for number, (case, trials) in enumerate(failures, 1):
    estimate = mf.average_selection(
        case, [20 / case.N], enough(trials), seed=next(seeds)
    )
    S, error = estimate.S, estimate.error
    upper, lower = (
        estimate.predicted("diffusion"),
        estimate.predicted("diffusion", assumption="A2*"),
    )
    branching = estimate.predicted("branching")
    results.append((S, error, upper, lower, branching))
    setting = [f"1/{1 / case.s:.0f}", case.alpha, case.mu_plus / case.s]
    off = [f"{theory / S - 1:+.0%}" for theory in (upper, lower, branching)]
    rows.append([number, *setting, f"{error / S:.1%}", *off])

S, error, upper, lower, branching = np.transpose(results)
with claim("In the first case even A2 is too low"):
    assert S[0] - upper[0] > 5 * error[0], "the errors are too large to show it"
with claim("In the other two even A2* is too high"):
    assert np.all((lower - S > 5 * error)[1:]), (
        "the errors are too large to show it"
    )
with claim("The branching theory … gets all three right"):
    assert_close(S, branching, error, rel=0.03)
columns = ["A2 is off by", "A2* is off by", "branching is off by"]
Table(["case", "s", "α", "μ+/s", "error of simulation", *columns], rows)

# %% [markdown]
# In the first case even A2 is too low, though at a rate far outside the supplement's range. In the
# other two even A2\* is too high, and both lie within that range. The branching theory, which
# follows the descendants of every mutant, gets all three right. So the fault lies in the table of
# fates, and not in the simulation. [Chapter 12](ch-branching) derives that theory.
#
# ## Exercise
#
# Mutators are favoured above the threshold size {eq}`eq-threshold`. Where is it under A2\*, for the
# parameters of {numref}`fig-a2`?
#
# ```{admonition} Solution
# :class: dropdown
# It is at $N = B/C = 1/(\alpha_es) = 120/0.4 = 300$. The code below gives the same.
# ```

# %% tags=["solution"]
chances = []
for name in ("A2", "A2*"):
    size = round(mf.threshold_size(model, name, method="diffusion"))
    at_threshold = replace(model, N=size)
    chance = mf.fixation_probability(
        at_threshold, method="diffusion", assumption=name
    )
    print(f"{name}: at N = {size}, one mutator has {chance * size:.3f} times 1/N")
    chances.append(chance * size)

with claim("It is at N = B/C = 120/0.4 = 300"):
    assert size == 300, size
    assert np.allclose(chances, 1), chances

# %% [markdown]
# ## Further reading
#
# {cite:t}`johnson2002` work out how deleterious mutations lower a beneficial mutation's chance in
# an asexual population, which is the second case above.
