# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-numerics)=
# # 7. Numerical integration
#
# How do we find a mutator's chance of fixation when none of the limits of chapters 2 to 4 applies?
# The supplement solves its equation numerically, by **shooting**. We follow both of its procedures.
# The first works as described, and the second does after one repair. At $N = 1000$ both then reach
# a relative error below $10^{-8}$. But the numbers that they handle grow exponentially with the
# population size $N$, and in our example shooting fails by $N = 10^5$, far short of a bacterial
# culture.
#
# The equation is the backward equation {eq}`eq-backward`, for the probability
# $G(x) = 1 - P_\text{fix}$ that mutators at the frequency $x$ are lost:
#
# $$
# \begin{aligned}
# 0 = {}& \frac1N G'' - (B_+ - B_-)\,G' \\
# & - N C_+ \frac{G}{1-x} + N C_- \frac{1-G}{x} .
# \end{aligned}
# $$
#
# Here $B$ is the load, the rate at which an individual loses offspring to mutation, and $C$ is the
# rate at which it starts sweeps. The sign $+$ marks the mutator and $-$ the wild type.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The two tables and the last figure
# keep their own sizes, and the first table its own rates. The text and the captions keep the book's
# numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
size = 1000  # population size N; try 200 to 2000
one_over_s = 120  # a mutation's effect s is one over this; try 60 to 500
alpha = 0.4  # share of the mutations that are beneficial; try 0.1 to 0.6
mu_plus = 0.01  # the mutator's mutation rate; try 0.002 to 0.02
mu_minus = 0.001  # the wild type's, in the second procedure; try 0.0001 to 0.002
steps = 4000  # of the Runge–Kutta rule; try 200 to 20,000

# %% tags=["hide-cell"]
# Set-up.
from contextlib import suppress
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import newton
from scipy.special import hyp1f1

import mutfix as mf
from mutfix import plotting
from mutfix.checks import claim
from mutfix.table import Table
from mutfix.theory.paper.shooting import ShootingError, integrate, shoot

plotting.use_style()
model = mf.Model(size, 1 / one_over_s, alpha, mu_plus)
x0, epsilon = 1 / size, 1e-10

# %% [markdown]
# ## What shooting is
#
# Given $G$ and its slope at one point, the equation tells us the curvature, and so we can follow
# the solution in small steps. But we know one value at each end, $G(0) = 1$ and $G(1) = 0$, and no
# slope. Shooting guesses the slope at one end, follows this *trial solution* across, and corrects
# the guess by how far it misses.


# %% mystnb={"figure": {"caption": "Three trial solutions, shot leftward from G(1) = 0 with 0.5, 1 and 1.5 times the correct slope. The dot is the target G(0) = 1. N = 1000, s = 1/120, α = 0.4, μ₊ = 0.01, μ₋ = 0.", "name": "fig-shooting"}, "image": {"alt": "Three curves leave zero at the right edge and rise toward the left. One ends on a dot at height one, one passes above it and one below."}} tags=["hide-input"]
def shot(slope: float) -> np.ndarray:
    """Rows x and G of the trial solution that leaves x = 1 with this slope."""
    start = 1 - epsilon, 0, -slope * epsilon, slope
    return integrate(mf.coefficients(model), *start, steps, source=False)[:2]


hit = -1 / shot(-1)[1, -1]
_, ax = plt.subplots(figsize=(6.6, 3.2))
for factor, label in [
    (1, "correct slope"),
    (1.5, "too steep"),
    (0.5, "too shallow"),
]:
    path = shot(factor * hit)
    ax.plot(*path, label=label)
ax.plot(0, 1, "o", color="black", markersize=8)
ax.set(xlabel="frequency of mutators $x$", ylabel="trial solution $G$")
ax.legend()
plt.show()

for factor in (0.5, 1, 1.5):
    assert np.isclose(shot(factor * hit)[1, -1], factor), (
        "a multiple of a solution is a solution"
    )

# %% [markdown]
# The three curves are multiples of one another. When the wild type does not mutate, $C_- = 0$,
# every term of the equation is proportional to $G$ or to one of its derivatives. So one shot is
# enough, and we can scale it to hit the target.
#
# ## The first procedure: the wild type does not mutate
#
# We cannot start exactly at $x = 1$, because the term $G/(1-x)$ is $0/0$ there. Such a place is
# called a *singular point*. We start a tiny distance $\epsilon$ away, where $G$ is still a straight
# line.
#
# 1. Start at $x = 1 - \epsilon$ with $G = \epsilon$ and the arbitrary slope $G' = -1$.
# 2. Step to $x = 0$ by the fourth-order Runge–Kutta rule, which `integrate` carries out.
# 3. Divide by the value there, so that $G(0) = 1$.
# 4. Read off $G$ at the initial frequency $x_0$, from a smooth curve (a cubic spline) through the
#    steps.
# 5. Find the effective selection coefficient $S_\mu$, the strength of plain selection that gives
#    the same $P_\text{fix}$ by {eq}`eq-selection`.
#
# We keep the population of the figure, in which a mutator mutates at the rate $\mu_+ = 0.01$, a
# share $\alpha = 0.4$ of mutations is beneficial, and each has the effect $s = 1/120$. We take 4000
# steps, $\epsilon = 10^{-10}$, and one mutator, which is the supplement's $x_0 = 0.001$.

# %%
c = mf.coefficients(model)
x, trial, _ = integrate(
    c, start=1 - epsilon, stop=0, G=epsilon, slope=-1, steps=steps, source=False
)
G = trial / trial[-1]
p = 1 - CubicSpline(x[::-1], G[::-1])(x0)
print(f"trial G(0) = {trial[-1]:.4g}, P_fix = {p:.6f}")
print(f"S_μ = {mf.effective_selection(p, model.N, x0):.6f}")

# %% tags=["hide-cell"]
with claim("Read off G at the initial frequency"):  # as the package's shooting does
    in_package = mf.fixation_probability(model, x0, "shooting")
    assert np.isclose(p, in_package, rtol=1e-7, atol=0), (
        f"it is {p / in_package - 1:.0e} off the package"
    )
with claim("its chance is 3.7 times the x0 of a neutral allele"):
    assert round(p / x0, 1) == 3.7, p / x0

# %% [markdown]
# The shot lands far above the target, which the division mends. The mutator is favoured: its chance
# is 3.7 times the $x_0$ of a neutral allele.
#
# ## The second procedure: both alleles mutate
#
# When the wild type mutates too, the term $(1-G)/x$ makes $x = 0$ a second singular point. The
# supplement therefore starts from both ends, and joins the two halves in the middle.
#
# 1. Shoot from the right, as before, and stop at $x = 0.5$.
# 2. Shoot from the left with a guessed slope $-\sigma$, so that $G(\epsilon) = 1 - \sigma\epsilon$.
#    The first guess is $\sigma = NS_\mu$, with $S_\mu$ from {eq}`eq-strong`.
# 3. Rescale the right half so that the two values meet.
# 4. Let a root solver adjust $\sigma$ until the slopes meet too.
#
# Step 3 needs care. The equation has gained a *source*, the term $NC_-/x$ that does not contain
# $G$, and so a multiple of a solution is not a solution. We split the right half in two. One part
# solves the equation with its source, and stays as it is. The other, *homogeneous* part solves it
# without, and only that part is rescaled. We give the wild type the rate $\mu_- = 0.001$, and do
# steps 1 to 3 with the first guess:

# %%
both = replace(model, mu_minus=mu_minus)
c_both, half = mf.coefficients(both), steps // 2
sourced = integrate(c_both, 1 - epsilon, 0.5, 0.0, 0.0, half, source=True)
free = integrate(c_both, 1 - epsilon, 0.5, epsilon, -1, half, source=False)


def halves(sigma: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows x, G and G′ on the left and on the right. Both end at x = 0.5."""
    start = 1 - sigma * epsilon
    left = integrate(c_both, epsilon, 0.5, start, -sigma, half, source=True)
    scale = (left[1, -1] - sourced[1, -1]) / free[1, -1]
    return left, np.vstack([free[0], sourced[1:] + scale * free[1:]])


guess = both.N * c_both.strong_selection
left, right = halves(guess)
print(f"slopes at x = 0.5: {left[2, -1]:.3g} and {right[2, -1]:.3g}")

# %% [markdown]
# The two values meet, but the slopes are far apart. What remains is to find the $\sigma$ at which
# they are equal:


# %%
def kink(sigma: float) -> float:
    left, right = halves(sigma)
    return left[2, -1] - right[2, -1]


sigma = newton(kink, guess)
left, _ = halves(sigma)
p_both = 1 - CubicSpline(left[0], left[1])(x0)
print(f"first guess σ = {guess:.3f}, root σ = {sigma:.3f}, P_fix = {p_both:.6f}")

# %% [markdown]
# The chance is a fifth lower than before, because a sweep in the wild type can remove the mutators.
# The figure shows what the root solver sees.

# %% mystnb={"figure": {"caption": "Matching in the middle, with the correct starting slope σ and with slopes that are 0.3% off. N = 1000, s = 1/120, α = 0.4, μ₊ = 0.01, μ₋ = 0.001.", "name": "fig-matching"}, "image": {"alt": "Three curves of loss probability fall from one to zero. The middle one is smooth, and the other two have a corner at one half."}} tags=["hide-input"]
_, ax = plt.subplots(figsize=(6.6, 3.4))
for factor, label in [
    (1, "matched"),
    (0.997, r"$\sigma$ too small"),
    (1.003, r"$\sigma$ too large"),
]:
    left, right = halves(factor * sigma)
    ax.plot(*np.hstack([left[:2], right[:2, ::-1]]), label=label)
ax.axvline(0.5, color=plotting.GREY, linestyle=":", linewidth=1)
ax.set(xlabel="frequency of mutators $x$", ylabel="probability of loss $G$")
ax.legend()
plt.show()

with claim("The two values meet, but the slopes are far apart"):
    left, right = halves(guess)
    assert np.isclose(left[1, -1], right[1, -1]), [left[1, -1], right[1, -1]]
    assert abs(kink(guess)) > abs(left[2, -1]) / 2, kink(guess)
with claim("the match fixes σ very precisely"):
    gap = p_both / mf.fixation_probability(both, x0, method="diffusion") - 1
    assert abs(gap) < 1e-6, f"P_fix is {gap:.0e} off"
with claim("The chance is a fifth lower than before"):
    assert round(p_both / p, 1) == 0.8, f"it is {1 - p_both / p:.0%} lower"

# %% [markdown]
# The values always meet, by step 3, but a slope that is only 0.3% off leaves a clear kink. The left
# half magnifies an error on its way to the middle, so the match fixes $\sigma$ very precisely.
#
# (slip-rescaling)=
# Read literally, the supplement rescales the whole right half, source and all. That gives a smooth
# curve which does not solve the equation. The authors' program may well have done it right. Here is
# the error of the literal reading for a twofold mutator, with $\mu_+ = 10^{-3}$ and
# $\mu_- = 5 \times 10^{-4}$:

# %% tags=["hide-input"]
rows, errors = [], []
for N in (1000, 3000, 10_000):
    case = replace(both, N=N, mu_plus=1e-3, mu_minus=5e-4)
    k, truth = (
        mf.coefficients(case),
        mf.fixation_probability(case, 0.001, "diffusion"),
    )
    corrected, printed = (
        abs((1 - shoot(k, 20_000, epsilon, as_printed)(0.001)) / truth - 1)
        for as_printed in (False, True)
    )
    errors.append((corrected, printed))
    rows.append([N, f"{N * k.strong_selection:.1f}", f"{printed:.2%}"])

corrected, printed = np.transpose(errors)
with claim("the second does after one repair"):
    assert corrected.max() < 1e-6, f"it is still {corrected.max():.0e} off"
with claim("it dies away as N S grows"):
    assert printed[:2].min() > 0.001 >= printed[2], printed
Table(["N", "first guess N S_μ", "error in P_fix"], rows)

# %% [markdown]
# The error is a few percent at worst in these cases, and it dies away as $NS_\mu$ grows. The fate
# of rare mutators is then settled long before they reach $x = 0.5$, so a fault in the right half
# hardly touches it.
#
# ## How accurate is it?
#
# Shooting makes two approximations: its steps have a finite length, and it starts a distance
# $\epsilon$ from the ends. To see each error alone, we shrink the step with $\epsilon$ tiny, and
# then $\epsilon$ with the step tiny.
#
# We compare with three answers that use no shooting. The Kummer form {eq}`eq-kummer` is the exact
# solution for $\mu_- = 0$. The package's default solver treats the same equation by another method.
# The chain {eq}`eq-chain` counts whole individuals, and the backward equation is its limit for a
# large $N$.

# %% mystnb={"figure": {"caption": "The relative error of shooting against the length of a step, with ε = 1e-12 (left), and against ε, with 20,000 steps (right). N = 1000, s = 1/120, α = 0.4, μ₊ = 0.01, x₀ = 0.001, and μ₋ = 0 or 0.001.", "name": "fig-convergence"}, "image": {"alt": "Two logarithmic plots of relative error. On the left, three curves fall steeply as the step shrinks. On the right, only the curve with a mutating wild type starts high. The curve against the chain is flat in both."}} tags=["hide-input"]
a, NB = 1 - model.N * c.C_plus / c.B_plus, model.N * c.B_plus
kummer = 1 - (1 - x0) * hyp1f1(a, 2, -NB * (1 - x0)) / hyp1f1(a, 2, -NB)
chain = mf.fixation_probability(model, x0, "chain")
references = {
    r"$\mu_- = 0$, against Kummer": (model, kummer),
    r"$\mu_- = 0$, against the chain": (model, chain),
    r"$\mu_- = 0$, against the default": (
        model,
        mf.fixation_probability(model, x0, method="diffusion"),
    ),
    r"$\mu_- > 0$, against the default": (
        both,
        mf.fixation_probability(both, x0, method="diffusion"),
    ),
}
counts, offsets = 20 * 2 ** np.arange(9), np.geomspace(1e-8, 1e-2, 13)
by_step, by_offset = {}, {}
for label, (case, truth) in references.items():
    k = mf.coefficients(case)
    by_step[label] = [abs((1 - shoot(k, n, 1e-12)(x0)) / truth - 1) for n in counts]
    by_offset[label] = [
        abs((1 - shoot(k, 20_000, e)(x0)) / truth - 1) for e in offsets
    ]

figure, (step_ax, offset_ax) = plt.subplots(1, 2, sharey=True, figsize=(6.6, 4.2))
for label in references:
    step_ax.loglog(1 / counts, by_step[label], label=label)
    offset_ax.loglog(offsets, by_offset[label])
step_ax.set(
    xlabel="step in $x$",
    ylabel=r"relative error in $P_\mathrm{fix}$",
    ylim=(1e-12, 1),
)
offset_ax.set(xlabel=r"offset $\epsilon$")
figure.legend(loc="outside upper center", ncols=2)
plt.show()

to_kummer, to_chain, to_default, two_sided = by_step.values()
with claim("both then reach a relative error below 1e-8"):
    least = to_kummer[-1], to_default[-1], two_sided[-1]
    assert max(least) < 1e-8, max(least)
with claim("the error falls steeply with the step"):  # faster than its cube
    fall = to_kummer[1] / to_kummer[5]
    assert fall > 8**4, f"four halvings cut it {fall:.0f}-fold"
with claim("it meets that solver's own error"):
    assert to_kummer[-1] < to_default[-1] / 10, "the Kummer form is hardly nearer"
with claim("Against the chain the error stays at about 0.1%"):
    assert 1e-5 < to_chain[-1] < c.B_plus, to_chain[-1]
    assert round(to_chain[-1], 3) == 0.001, f"it stays at {to_chain[-1]:.2%}"
with claim("the Kummer form has it too"):
    its_own = abs(kummer / chain - 1)
    assert np.isclose(to_chain[-1], its_own, rtol=1e-3), [to_chain[-1], its_own]

# %% [markdown]
# Read each panel from right to left. Against the exact Kummer form, the error falls steeply with
# the step. Against the default solver it stops falling a little below $10^{-8}$, where it meets
# that solver's own error. The offset $\epsilon$ matters only when the wild type mutates, because a
# shot then starts next to the small $x_0$ at which we read off the answer.
#
# Against the chain the error stays at about 0.1%. That gap is no fault of shooting, for the Kummer
# form has it too. It is the price of treating the frequency as continuous.
#
# ## Where shooting breaks down
#
# Three things can go wrong.
#
# - **Overflow.** A trial solution grows by more than $e^{NS_\mu}$ across the interval, and the
#   computer's numbers end near $10^{308}$.
# - **Too many steps.** A solution can change over a distance as short as $1/(NB_+)$, and the steps
#   must be shorter than that.
# - **Rounding.** $G$ is stored to about 16 digits, so a tiny $P_\text{fix} = 1 - G$ is lost.
#
# The package's `method="shooting"` repeats each solution with half the step, and refuses to answer
# unless the two agree. We ask it for the chance of one mutator in the population of the first
# procedure, at larger sizes, and then with no beneficial mutations.

# %% tags=["hide-input"]
hard = {
    "N = 1e4": replace(model, N=1e4),
    "N = 3e4": replace(model, N=3e4),
    "N = 1e5": replace(model, N=1e5),
    "N = 1e9": replace(model, N=1e9),
    "N = 5000, α = 0": replace(model, N=5000, alpha=0),
}
rows, shots = [], []
for label, case in hard.items():
    default = mf.fixation_probability(case, method="diffusion")
    try:
        answer = mf.fixation_probability(case, method="shooting")
    except ShootingError as error:
        verdict = str(error).split(": ")[1].split(";")[0]
    else:
        k = mf.coefficients(case)
        growth = integrate(k, 1 - epsilon, 0, epsilon, -1, 40_000, False)[1, -1]
        shots.append((np.log(growth), case.N * k.strong_selection))
        agrees = np.isclose(answer, default, rtol=1e-5, atol=0)
        verdict = "agrees" if agrees else f"gives {answer:.3g}"
        verdict += f", with a trial G(0) of {growth:.0e}"
    rows.append([label, default, verdict])

with claim("A trial solution grows by more than exp(N S) across the interval"):
    assert all(exponent > least for exponent, least in shots), shots
with claim("the last three show each failure in turn"):
    outcomes = "agrees", "agrees", "overflows", "steps", "rounding"
    for word, (label, _, verdict) in zip(outcomes, rows, strict=True):
        assert word in verdict, f"the row '{label}' ends otherwise"
Table(["case", "P_fix by the default solver", "shooting"], rows)

# %% [markdown]
# The first two rows show how fast the trial solution grows, and the last three show each failure in
# turn. The default solver, `method="diffusion"`, answers all five. It is *not from the supplement*.
# It integrates the ratio of the slope to the solution, which stays moderate where the solution
# explodes, and it finds $P_\text{fix}$ without subtracting from 1. [The manual](../book/limits.md)
# gives its limits.
#
# ## Selection against the mutation rate
#
# The paper used shooting to draw its curves of $S_\mu$. Here are curves of that kind, for
# parameters of our choice. A higher rate $\mu_+$ brings more sweeps but also more load, in the same
# proportion. So we expect $S_\mu$ to rise at first, and then to level off toward the ratio
# $C_+/B_+$, which does not depend on $\mu_+$.

# %% mystnb={"figure": {"caption": "Selection for a mutator against its mutation rate, both in units of s. Curves are the default solver, and circles are shooting. N = 5000, s = 1/120, α = 0.4, x₀ = 0.001.", "name": "fig-selection"}, "image": {"alt": "Effective selection against mutation rate. The top curve rises toward a dotted horizontal line. The curves for hundredfold and tenfold mutators lie lower. Circles sit on all three curves."}} tags=["hide-input"]
base, rates = replace(model, N=5000), np.geomspace(1e-5, 0.1, 41)

_, ax = plt.subplots()
curves, shots = [], []
for ratio, label in [
    (np.inf, r"$\mu_- = 0$"),
    (100, r"$\mu_+/\mu_- = 100$"),
    (10, r"$\mu_+/\mu_- = 10$"),
]:
    options = {"x0": 0.001, "ratio": ratio, "ax": ax}
    plotting.selection_curve(
        base, rates, method="diffusion", label=label, **options
    )
    line = ax.lines[-1]
    curves.append(line.get_ydata())
    options |= {"linestyle": "none", "marker": "o", "color": line.get_color()}
    for rate, solved in zip(rates[::5], curves[-1][::5], strict=True):
        with suppress(ShootingError):  # Where shooting fails, there is no circle.
            plotting.selection_curve(base, [rate], method="shooting", **options)
            shots.append(ax.lines[-1].get_ydata()[0] / solved - 1)
plateau = c.C_plus / c.B_plus / base.s
ax.axhline(plateau, color=plotting.GREY, linestyle=":", label="$C_+/B_+$")
ax.legend(loc="center left")
plt.show()

with claim("The circles lie on the curves, so at this size the two solvers agree"):
    assert len(shots) == 27, f"shooting fails at {27 - len(shots)} of them"
    assert np.abs(shots).max() < 1e-4, np.abs(shots).max()
    for rate in rates[::10]:
        case = replace(base, mu_plus=rate, mu_minus=rate / 100)
        pair = [
            mf.fixation_probability(case, 0.001, m)
            for m in ("shooting", "diffusion")
        ]
        assert np.isclose(*pair, rtol=1e-5, atol=0), pair
with claim("The top curve approaches C+/B+"):
    assert np.all(np.diff(curves, axis=1) > 0), "a curve falls somewhere"
    assert 0.9 * plateau < curves[0][-1] < plateau, curves[0][-1] / plateau
with claim("its sweeps remove mutators, and the curves lie lower"):
    assert np.all(np.diff(curves, axis=0) < 0), "they do not everywhere"

# %% [markdown]
# The circles lie on the curves, so at this size the two solvers agree. The top curve approaches
# $C_+/B_+$. When the wild type mutates in proportion, its sweeps remove mutators, and the curves
# lie lower. All of this is the single-locus approximation, and [chapter 9](ch-a2) tests it against
# simulation.
#
# ## Exercise
#
# Why does the first procedure run from right to left? Try the other way, with the correct slope at
# $x = 0$ and with one that is 0.1% off.
#
# ```{admonition} Solution
# :class: dropdown
# At small $x$ the equation has two solutions. The wanted one goes as $e^{-NS_\mu x}$, and the other
# as $e^{N(B_+ + S_\mu)x}$. Every numerical error adds a little of the other. Going left, the wanted
# one grows and the errors fade. Going right, they swamp it. The left half of the second procedure
# runs the bad way, which is why {numref}`fig-matching` is so sensitive to $\sigma$.
# ```

# %% tags=["solution"]
x, G, slope = integrate(c, 1 - epsilon, 0, epsilon, -1, steps, source=False)
right_slope = slope[-1] / G[-1]  # at x = 0, from the shot to the left

# Now shoot to the right, with that slope and with one that is 0.1% off.
ends = []
for factor in (1, 1.001):
    x, G, _ = integrate(c, 0, 0.99, 1, factor * right_slope, steps, source=False)
    ends.append(G[-1])
    print(f"{factor} times the slope: G(0.99) = {G[-1]:.3f}")

with claim("Going right, they swamp it"):
    assert abs(ends[0]) < 0.01 and ends[1] < -1, ends

# %% [markdown]
# ## Further reading
#
# {cite:t}`press2007` explain shooting, and matching in the middle, in their chapter on two-point
# boundary value problems.
