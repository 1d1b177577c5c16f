# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-large-s)=
# # 11. Very large effects
#
# A mutator is in a race with the wild type, which makes beneficial mutations too. ISLA, the
# [single-locus approximation](ch-diffusion), ends the race as soon as the wild type makes one that
# will sweep. That is too harsh, because a real sweep takes time, and the mutators can still catch
# up. A mutation with a large effect $s$ sweeps quickly. So is ISLA right when effects are large?
#
# The supplement suggests that it is. It reports that ISLA greatly overstates the damage done by the
# wild type's mutations at $s = 1/21$, and does much better at $s = 1/3$. **We see this only at high
# mutation rates, and for a different reason.** In the paper's model a large effect comes with a
# tiny genome, and it is the tiny genome that brings ISLA into line.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They start as those of §11. The four
# mutation rates stay fixed. The text and the captions keep the book's numbers, and a line will tell
# you where a sentence no longer holds.

# %% tags=["parameters"]
N = 1000  # population size; try 500 to 5000
alpha = 0.4  # share of the mutations that are beneficial; try 0.2 to 0.6
strength = 10  # the mutator's rate over the wild type's; try 3 to 100
one_over_small = 21  # the smaller effect s is one over this; try 10 to 60
one_over_large = 3  # and the larger is one over this; try 2 to 8
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
from collections.abc import Callable
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("11", effort)
rates = [1e-3, 3e-3, 0.01, 0.03]
effects = {f"1/{n:g}": 1 / n for n in (one_over_small, one_over_large)}
smaller, larger = effects  # their labels
starts = np.array([3, 9, 15, 21]) / N  # the supplement's, at its N


def measure(case: mf.Model) -> mf.SelectionEstimate:
    """The supplement's protocol."""
    trials = max(2000, round(100_000 * effort))
    return mf.average_selection(case, starts, trials, seed=next(seeds))


estimates = {
    (label, ratio): [measure(mf.Model(N, s, alpha, mu, mu / ratio)) for mu in rates]
    for label, s in effects.items()
    for ratio in (np.inf, strength)
}

# %% [markdown]
# ## With and without mutations in the wild type
#
# To see what the wild type's mutations do, we run each contest twice: once with them, and once
# without. We measure the mutator's success by its selection coefficient $S_\mu$, as in
# [chapter 8](ch-ensembles).
#
# The parameters are the supplement's. There are $N = 1000$ individuals, a share $\alpha = 0.4$ of
# the mutations is beneficial, and the wild type's mutation rate $\mu_-$ is a tenth of the mutators'
# $\mu_+$. We have not seen the supplement's figure, and its caption gives no rates, so the four
# values of $\mu_+$ are our choice.

# %% mystnb={"figure": {"caption": "The supplement's third figure, redrawn from its caption: the simulation (points) and ISLA (curves, at x₀ = 0.009), with and without mutations in the wild type. The vertical axis is S_μ in units of s, and has its own scale in each panel. N = 1000, α = 0.4. Bars of two standard errors are smaller than most points.", "name": "fig-large-s"}, "image": {"alt": "Two panels of selection coefficient against mutation rate. In each, the curve with wild-type mutations lies below the one without. On the left the simulated points rise far above the lower curve, and on the right they stay near it."}} tags=["hide-input"]
_, axes = plt.subplots(1, 2)
fine = np.geomspace(rates[0], rates[-1])
for ax, (label, s) in zip(axes, effects.items(), strict=True):
    for ratio, name, marker in [
        (np.inf, r"$\mu_- = 0$", "o"),
        (strength, rf"$\mu_- = \mu_+/{strength:g}$", "s"),
    ]:
        plotting.selection_curve(
            mf.Model(N, s, alpha, rates[0]),
            fine,
            starts[1],
            method="diffusion",
            ratio=ratio,
            ax=ax,
            label=name,
        )
        colour = ax.lines[-1].get_color()
        plotting.selection_points(
            estimates[label, ratio], ax, color=colour, marker=marker
        )
    ax.set_xticks(np.divide(rates, s), rates)
    ax.set_xticks([], minor=True)
    ax.set(title=f"$s$ = {label}", xlabel=r"mutation rate $\mu_+$", ylim=0)
axes[0].legend()
plt.show()

# %% [markdown]
# In each panel the upper curve and points are for a wild type that does not mutate, and the lower
# ones for one that does. The gap between them is what the wild type's mutations take away. On the
# left, at the two higher rates, ISLA's gap is far wider than the simulated one, as the supplement
# says. On the right the two gaps are more alike.
#
# ## How much do the wild type's mutations take away?
#
# It is tempting to judge ISLA by how near the lower curve is to its points. But ISLA is already too
# high when the wild type does not mutate ([chapter 9](ch-a2)), and one error could hide the other.
# So we compare each method with itself. We call the share of $S_\mu$ that the wild type's mutations
# take away the **damage**:
#
# $$
# H = 1 - \frac{S_\mu \text{ when the wild type mutates}}{S_\mu \text{ when it does not}} .
# $$ (eq-harm)
#
# If $H = 0$ they do not matter, and if $H = 1$ they remove the mutator's whole advantage. Here is
# ISLA's damage at the highest rate. The method `predicted` gives ISLA's $S_\mu$ for the population
# that was simulated.

# %%
for label in effects:
    alone, both = estimates[label, np.inf][-1], estimates[label, strength][-1]
    H = 1 - both.predicted("diffusion") / alone.predicted("diffusion")
    print(f"s = {label}: ISLA's damage is {H:.0%}")

# %% [markdown]
# The table sets ISLA's damage beside the simulated one, in all eight cases. The last column is
# ISLA's **excess**: its damage minus the simulated one, in percentage points. The number after ± is
# one standard error.

# %% tags=["hide-input", "nbval-ignore-output"]
rows, damage = [], {}
for label in effects:
    columns = []
    for mu, alone, both in zip(
        rates, estimates[label, np.inf], estimates[label, strength], strict=True
    ):
        left = both.S / alone.S
        error = left * np.hypot(both.error / both.S, alone.error / alone.S)
        H, isla = (
            1 - left,
            1 - both.predicted("diffusion") / alone.predicted("diffusion"),
        )
        columns.append((H, isla, error))
        excess = f"{100 * (isla - H):.1f} ± {100 * error:.1f}"
        rows.append([label, mu, f"{H:.1%} ± {error:.1%}", f"{isla:.1%}", excess])
    damage[label] = np.transpose(columns)

with claim("At s = 1/21 its excess grows with the rate to nearly 40 points"):
    H, isla, error = damage[smaller]
    assert np.all((isla - H > 0.1 + 5 * error)[-2:]), 100 * (isla - H)
    assert_close(100 * (isla[-1] - H[-1]), 38, 100 * error[-1], rel=0.03)
with claim("At s = 1/3 it stays below about 15"):
    H, isla, error = damage[larger]
    assert np.all((isla - H > 0) & (isla - H < 0.15 + 5 * error)), 100 * (isla - H)
Table(["s", "μ+", "simulated damage", "ISLA's damage", "ISLA's excess"], rows)

# %% [markdown]
# ISLA overstates the damage in every row. At $s = 1/21$ its excess grows with the rate to nearly 40
# points, which bears out the supplement's "greatly". At $s = 1/3$ it stays below about 15.
#
# ## Is the larger effect the better case?
#
# Now we put the two values of $s$ side by side, at each rate. The better case is the one with the
# smaller excess. We name it only where the difference is more than three standard errors.


# %% tags=["hide-input", "nbval-ignore-output"]
def compare(measure: Callable) -> tuple[np.ndarray, ...]:
    """Each s's error by a measure, their difference, and its standard error."""
    values, errors = [], []
    for H, isla, error in damage.values():
        values.append(measure(H, isla))
        errors.append((measure(H + error, isla) - measure(H - error, isla)) / 2)
    return *values, values[0] - values[1], np.hypot(*errors)


def verdict(difference: float, error: float) -> str:
    if abs(difference) < 3 * error:
        return "no clear winner"
    return f"s = {larger if difference > 0 else smaller}"


small, large, difference, error = compare(lambda H, isla: 100 * (isla - H))
with claim(
    "the supplement's claim holds at the two higher rates, and not at the two "
    "lower ones"
):
    # At the lower rates the two excesses are within two points of each other.
    assert_close(difference[:2], np.clip(difference[:2], -2, 2), error[:2])
    assert np.all(difference[:2] < 3.5 * error[:2]), difference
    assert np.all(difference[2:] > 5 * error[2:]), difference
Table(
    [
        "μ+",
        f"excess, s = {smaller}",
        f"excess, s = {larger}",
        "difference",
        "ISLA is better at",
    ],
    [
        [mu, f"{a:.1f}", f"{b:.1f}", f"{d:+.1f} ± {e:.1f}", verdict(d, e)]
        for mu, a, b, d, e in zip(
            rates, small, large, difference, error, strict=True
        )
    ],
)

# %% [markdown]
# So the supplement's claim holds at the two higher rates, and not at the two lower ones.
#
# Even that depends on how we keep score. Suppose that the true damage is 80% and ISLA says 90%.
# That is an excess of only ten points. Yet the mutator really keeps 20% of its advantage and ISLA
# leaves it 10%, so ISLA's $S_\mu$ is too low by half. The damage is large at $s = 1/3$, so counting
# in points flatters that case. The next table scores ISLA by its **shortfall** instead: the
# percentage by which it is too low in what the mutator keeps, $1 - H$.

# %% tags=["hide-input", "nbval-ignore-output"]
small, large, difference, error = compare(
    lambda H, isla: 100 * (1 - (1 - isla) / (1 - H))
)
with claim("the large effect is the better case only at the highest rate"):
    assert difference[-1] > 5 * error[-1], difference
    assert np.all(difference[:-1] < 3 * error[:-1]), difference
with claim("It is the worse one at μ+ = 0.003, and by a narrow margin at 0.01"):
    assert difference[1] < -3 * error[1], difference
    assert -5 < difference[2] < 0, difference
shortfalls = [f"shortfall, s = {label}" for label in effects]
Table(
    ["μ+", *shortfalls, "difference", "ISLA is better at"],
    [
        [mu, f"{a:.1f}%", f"{b:.1f}%", f"{d:+.1f} ± {e:.1f}", verdict(d, e)]
        for mu, a, b, d, e in zip(
            rates, small, large, difference, error, strict=True
        )
    ],
)

# %% [markdown]
# By this score the large effect is the better case only at the highest rate. It is the worse one at
# $\mu_+ = 0.003$, and by a narrow margin at $0.01$.
#
# ## A large effect means a tiny genome
#
# That leaves the highest rate, where ISLA does better at $s = 1/3$ by either score. But is the size
# of $s$ the cause? In the [paper's model](model), $s$ is one over the number of fit sites in the
# genome. So $s = 1/21$ means 21 fit sites. With $\alpha = 0.4$ they are 60% of the genome, which
# leaves 14 sites that can still improve. At $s = 1/3$ there are three fit sites, and only two that
# can improve.
#
# A mutator catches up with a wild-type sweep by making more beneficial mutations than the wild type
# does. With only two to be had, it soon runs out. Then the race really is decided early, as ISLA
# assumes, though not because sweeps are quick. The exercise tests this explanation, and
# [chapter 13](ch-adapting) finds what does decide whether ISLA holds.
#
# ## Exercise
#
# Separate the two causes. Keep $s = 1/3$ and the highest rate, but pass `genome="infinite"`, so
# that beneficial mutations never run out. If quick sweeps made ISLA right, its excess should stay
# small. Does it?
#
# ```{admonition} Solution
# :class: dropdown
# No. The simulated damage falls, while ISLA's stays the same, so its excess grows from 7 points to
# over 30. That is about as large as at $s = 1/21$. The two simulations are
# [stored](stored-results), and `mf.average_selection` gives the same.
# ```

# %% tags=["solution", "nbval-ignore-output"]
alone = mf.Model(N, 1 / one_over_large, alpha, rates[-1], genome="infinite")
both = replace(alone, mu_minus=alone.mu_plus / strength)
before, after = (
    results.average_selection(case, starts, 100_000, seed=next(seeds))
    for case in (alone, both)
)

simulated = 1 - after.S / before.S
chances = [mf.fixation_probability(c, starts, "diffusion") for c in (alone, both)]
without, with_them = mf.effective_selection(chances, N, starts).mean(axis=1)
by_isla = 1 - with_them / without
print(f"damage: {simulated:.0%} simulated, and {by_isla:.0%} by ISLA")

with claim(
    "its excess grows from 7 points to over 30. That is about as large as at s = "
    "1/21"
):
    H, isla, _ = damage[smaller]
    excess, other = 100 * (by_isla - simulated), 100 * (isla[-1] - H[-1])
    assert excess > 30 and abs(excess - other) < 6, [excess, other]

# %% [markdown]
# ## Further reading
#
# {cite:t}`tenaillon1999` simulate mutators on landscapes with few beneficial mutations and with
# many. {cite:t}`gerrish1998` explain how a later mutation can overtake an earlier sweep.
