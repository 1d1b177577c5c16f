# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-branching)=
# # 12. A branching theory
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# ISLA, the paper's [single-locus approximation](ch-diffusion), decides the fate of each mutant by
# assumption. Can we compute those fates instead? We can if the population is large, so that a
# mutator's fate is settled while its descendants are still rare. The result has no fitted constant,
# and it matches the simulation at high mutation rates too, where both versions of ISLA,
# [A2 and A2\*](ch-diffusion), miss. In this chapter the wild type does not mutate.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The family tree and the exercise keep
# their own, and the last figure its own sizes. The text and the captions keep the book's numbers,
# and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
N = 5000  # population size, in the simulation; try 2000 to 50,000
one_over_s = 120  # a mutation's effect s is one over this; try 40 to 240
alpha = 0.4  # share of the mutations that are beneficial; try 0.2 to 0.7
mu_plus = 0.001  # the lower of two mutation rates; try 0.0003 to 0.005
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import itertools
import warnings
from collections.abc import Iterator
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from IPython.display import display

import mutfix as mf
from mutfix import plotting, stored
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()
seeds = itertools.count(1)
results = stored.Results("12", effort)
model = mf.Model(1e9, 1 / one_over_s, alpha, mu_plus)  # as good as infinite
w, r, u, p, mu, s, delta = sp.symbols("w_k r_k u_k p_k mu s delta", positive=True)
w_up, w_down, w_0 = sp.symbols("w_{k+1} w_{k-1} w_0", positive=True)
alpha_e, eps, B, C = sp.symbols("alpha_e epsilon B C", positive=True)

# %% [markdown]
# ## One mutator's family tree
#
# A mutator and all its descendants form a **lineage**. We sort its members into **classes** by $k$,
# their number of beneficial mutations minus their number of deleterious ones. Each mutation changes
# fitness by $s$, so a member of class $k$ gives birth at the rate $r_k = 1 + ks$ per generation.
# Everybody dies at rate 1.


# %% mystnb={"figure": {"caption": "The family tree of one mutator, chosen from among those that reach 25 living members, all fitter than the founder. Each horizontal stroke is one life, and each vertical stroke a birth. To keep the tree small, mutations are large and frequent: s = 0.5, μ₊ = 0.15, and 40% of them are beneficial.", "name": "fig-tree"}, "image": {"alt": "A family tree that grows from left to right. Most branches of the founder's class and of the deleterious classes end early. Branches with a beneficial mutation multiply and reach the right edge."}} tags=["hide-input"]
def grow(rng: np.random.Generator) -> tuple[dict, list[dict], float]:
    """One lineage, until it dies out or has 25 living members."""
    effect, rate, size = 0.5, 0.15, 25
    founder = {"k": 0, "born": 0.0, "children": []}
    alive, now = [founder], 0.0
    while 0 < len(alive) < size:
        births = np.maximum(0, [1 + effect * member["k"] for member in alive])
        total = births.sum() + len(alive)
        now += rng.exponential(1 / total)
        if rng.random() < len(alive) / total:
            alive.pop(rng.integers(len(alive)))["died"] = now
        else:
            parent = alive[rng.choice(len(alive), p=births / births.sum())]
            step = rng.choice([0, 1, -1], p=[1 - rate, 0.4 * rate, 0.6 * rate])
            child = {"k": parent["k"] + step, "born": now, "children": []}
            parent["children"].append(child)
            alive.append(child)
    return founder, alive, now


def members(member: dict) -> Iterator[dict]:
    yield member
    for child in reversed(member["children"]):
        yield from members(child)


rng = np.random.default_rng(next(seeds))
while True:  # Look for a small tree that shows all three kinds of member.
    founder, alive, end = grow(rng)
    tree = list(members(founder))
    kinds = np.sign([member["k"] for member in tree])
    all_kinds = min(np.sum(kinds == kind) for kind in (-1, 0, 1)) >= 6
    if alive and all(m["k"] > 0 for m in alive) and all_kinds and len(tree) < 85:
        break

styles = {
    1: (plotting.BLUE, "-", "fitter than the founder, $k > 0$"),
    0: (plotting.GREY, "-", "as fit as the founder, $k = 0$"),
    -1: (plotting.RED, (0, (2, 0.7)), "less fit, $k < 0$"),
}
_, ax = plt.subplots(figsize=(6.6, 4.2))
for row, member in enumerate(tree):
    member["row"] = row
for member, kind in zip(tree, kinds, strict=True):
    colour, dashes, _ = styles[kind]
    life = member["born"], member.get("died", end + 0.1)
    ax.hlines(member["row"], *life, colour, [dashes], linewidth=2)
    for child in member["children"]:
        ax.vlines(child["born"], member["row"], child["row"], "0.75", linewidth=0.7)
for colour, dashes, label in styles.values():
    ax.plot([], [], color=colour, linestyle=dashes, label=label)
ax.set(xlabel="time (generations)", ylabel="members of the lineage", yticks=[])
ax.figure.legend(loc="outside upper center", ncols=3)
plt.show()

# %% [markdown]
# The founder has no advantage, and the branches of its own class die out, as do the less fit ones.
# The lineage survives only through children with a beneficial mutation, whose branches tend to
# grow.
#
# While the lineage is rare, its members compete with the wild type and hardly ever with each other.
# Each branch then grows independently of the rest, by the same rules as the whole tree. Such a tree
# is called a **multitype branching process**.
#
# ## The equation
#
# Let $w_k$ be the chance that the lineage of one individual in class $k$ survives for ever. We find
# it by asking what happens to that individual next. If it dies, the chance falls from $w_k$ to
# zero. If it gives birth, there are two independent lineages, and it is enough that one survives.
# The child adds something only if its own lineage survives, with some chance $u_k$, while the
# parent's fails, with chance $1 - w_k$. Merely waiting cannot change the odds, so the loss by death
# must equal the gain by birth.
#
# The child's chance depends on its class. It mutates with probability $\mu_+$, written $\mu$ in the
# code. A share $\delta$ of the mutations is lethal, and a share $p_k$ of the others is beneficial,
# as [the model](model) specifies. Together,
#
# $$
# \begin{aligned}
# w_k &= (1 - w_k)\,r_k\,u_k, \\
# u_k &= (1 - \mu_+)\,w_k \\
# &\quad + \mu_+(1 - \delta)\,p_k\,w_{k+1} \\
# &\quad + \mu_+(1 - \delta)(1 - p_k)\,w_{k-1}.
# \end{aligned}
# $$ (eq-branching)
#
# In sympy, we list the four kinds of child, and add up what births and deaths do to the chance:

# %%
children = [
    (1 - mu, w),
    (mu * (1 - delta) * p, w_up),
    (mu * (1 - delta) * (1 - p), w_down),
    (mu * delta, 0),
]
after_birth = sum(share * (1 - (1 - w) * (1 - own)) for share, own in children)
balance = r * (after_birth - w) + (0 - w)
child = sum(share * own for share, own in children)
sp.Eq(w, r * u * sp.cancel((balance + w) / (r * child)))

# %% tags=["hide-cell"]
# Check the balance against the equation in the text.
typed_balance = (1 - w) * r * (
    (1 - mu) * w + mu * (1 - delta) * (p * w_up + (1 - p) * w_down)
) - w
assert sp.expand(balance - typed_balance) == 0, (
    "births and deaths give the equation in the text"
)

# %% [markdown]
# The mutators take over if any of their $Nx_0$ initial lineages survives, where $N$ is the
# population size and $x_0$ their initial frequency. So $P_\text{fix} = 1 - (1 - w_0)^{Nx_0}$.
#
# ## Solving it
#
# Setting every $w_k$ to zero solves the equation too, but we want the largest solution. A simple
# way to find it is to rearrange the equation as $w_k = r_ku_k/(1 + r_ku_k)$, start from $w_k = 1$,
# and apply that over and over. One round gives the chance to have a child, two rounds a grandchild,
# and so on towards the chance to survive for ever. Here we do so for $s = 1/120$, with a share
# $\alpha = 0.4$ of beneficial mutations in class 0 and none lethal:


# %%
def survival(mu: float, s: float) -> dict:
    k = np.arange(-40, 41)
    r, w = np.maximum(0, 1 + k * s), np.ones(k.size)
    p = np.clip(alpha - k * s * (1 - alpha), 0, 1)
    for _ in range(8000):
        up, down = np.append(w[1:], 1), np.append(0, w[:-1])
        u = (1 - mu) * w + mu * (p * up + (1 - p) * down)
        w = r * u / (1 + r * u)
    return dict(zip(k, w, strict=True))


chances = {rate: survival(rate, model.s) for rate in (mu_plus, 30 * mu_plus)}
for rate, chance in chances.items():
    print(f"μ+ = {rate:g}: w_0 = {chance[0]:.5f}")

# %% [markdown]
# The package gets the same numbers faster, by Newton's method. We can now set the computed chances
# beside those that ISLA assumes. For ISLA a deleterious mutant is dead, so $w_{-1} = 0$. A
# beneficial mutant sweeps with probability $s$. Otherwise it counts as its parent does, under
# [assumption A2](ch-diffusion), or it dies, under A2\*. So $w_1 = s + (1 - s)w_0$ or $w_1 = s$.

# %% mystnb={"figure": {"caption": "The chance that a lineage survives, by the class of its founder, and the values that ISLA assumes for classes −1 and 1. s = 1/120, α = 0.4.", "name": "fig-classes"}, "image": {"alt": "Two panels of survival chance against class. At the low mutation rate the chance is near zero for negative classes and rises in a straight line for positive ones. At the high rate the corner is rounded, and class minus one has a clear chance."}} tags=["hide-input"]
_, axes = plt.subplots(1, 2, sharey=True)
classes = range(-3, 4)
for ax, (rate, chance) in zip(axes, chances.items(), strict=True):
    ax.plot(classes, [chance[k] / model.s for k in classes], "o-", label="computed")
    second_chance = (1 - model.s) * chance[0] / model.s
    for name, top, style in [
        ("A2", 1 + second_chance, {"marker": "s", "color": plotting.RED}),
        ("A2*", 1, {"marker": "x", "color": plotting.GREEN}),
    ]:
        style |= {"linestyle": "none", "fillstyle": "none", "markersize": 9}
        ax.plot([-1, 1], [0, top], label=f"ISLA, {name}", **style)
    ax.set(title=rf"$\mu_+$ = {rate:g}", xlabel="class $k$", xticks=classes)
axes[0].set_ylabel("chance of survival $w_k/s$")
axes[0].legend()
plt.show()

low, high = chances.values()
with claim("The package gets the same numbers faster"):
    for rate, chance in chances.items():
        case = replace(model, mu_plus=rate)
        gap = chance[0] / mf.fixation_probability(case, method="branching") - 1
        assert abs(gap) < 1e-6, f"they are {gap:.0e} apart"
with claim("a deleterious mutant is indeed as good as dead"):
    assert low[-1] < 0.1 * low[0], f"it keeps {low[-1] / low[0]:.0%} of the chance"
with claim("a beneficial one has very nearly the chance s"):
    assert abs(low[1] / model.s - 1) < 0.05, f"it has {low[1] / model.s:.2f} s"
with claim("A2's extra chance is too much"):
    for chance in chances.values():
        extra = chance[1] - model.s
        assert abs(extra) < abs(extra - chance[0]), "A2 is the nearer at one rate"
with claim("a deleterious mutant keeps more than 30% of its parent's chance"):
    assert 0.3 < high[-1] / high[0] < 0.5, f"it keeps {high[-1] / high[0]:.0%}"

# %% [markdown]
# At the low rate, a deleterious mutant is indeed as good as dead, and a beneficial one has very
# nearly the chance $s$. That is what A2\* assumes, and A2's extra chance is too much. At the high
# rate, a deleterious mutant keeps more than 30% of its parent's chance, because further mutations
# can repair the loss. Both versions of ISLA leave that out.
#
# ## How it reduces to ISLA
#
# If we put ISLA's values for the two neighbours into the equation of class 0, only $w_0$ is left
# unknown. We take $w_0$, $\mu_+$ and $s$ to be small and of one order, $\epsilon$, and keep the
# leading terms, which are of order $\epsilon^2$. With $\alpha_e = \alpha(1 - \delta)$, the share of
# all mutations that are beneficial, we get one equation for A2 and one for A2\*:

# %%
reduced, leading = {}, {}
for name, neighbour in {"A2": s + (1 - s) * w, "A2*": s}.items():
    isla = {r: 1, w_down: 0, w_up: neighbour, p: alpha_e / (1 - delta)}
    reduced[name] = sp.cancel(balance.subs(isla)).subs(w, w_0)
    scaled = reduced[name].subs({x: eps * x for x in (w_0, mu, s)})
    leading[name] = sp.expand(-scaled).coeff(eps, 2)
    display(sp.Eq(sp.collect(leading[name], w_0, sp.factor), 0))

# %% [markdown]
# Both have the form $w_0^2 + Bw_0 = C$, with the load $B$ and the rate of sweeps $C$ of
# [chapter 9](ch-a2) at small $s$. The lineage gains $C$ from the sweeps that it starts. It loses
# $Bw_0$ to its load, and $w_0^2$ because two surviving branches count only once. The positive root
# is the selection coefficient $S_\mu$ of {eq}`eq-strong`, which chapter 3 reached by a much longer
# road:

# %%
root = max(sp.solve(w_0**2 + B * w_0 - C, w_0), key=lambda x: x.subs({B: 1, C: 1}))
sp.Eq(w_0, root)

# %% tags=["hide-cell"]
# Check the root, the order of the dropped terms, and the package's value.
typed_S = (sp.sqrt(B**2 + 4 * C) - B) / 2
assert sp.expand(typed_S**2 + B * typed_S - C) == 0, "S solves the quadratic"
assert sp.expand(root - typed_S) == 0, "S is its positive root"

for name, load in {"A2": 1 - alpha_e * (1 - s), "A2*": sp.S.One}.items():
    quadratic = w_0**2 + mu * load * w_0 - mu * alpha_e * s
    gap = (reduced[name] + quadratic).subs({x: eps * x for x in (w_0, mu, s)})
    assert [sp.expand(gap).coeff(eps, n) for n in range(3)] == [0, 0, 0], (
        "what was dropped is of third order"
    )
    at_small_s = w_0**2 + mu * load.subs(s, 0) * w_0 - mu * alpha_e * s
    assert sp.expand(leading[name] - at_small_s) == 0, (
        "the leading terms are the quadratic"
    )

with claim("The positive root is the selection coefficient S"):
    values = {mu: model.mu_plus, s: model.s, alpha_e: model.alpha_e}
    for name, equation in reduced.items():
        number = float(sp.nsolve(equation.subs(values), w_0, 0.01))
        strong = mf.fixation_probability(model, None, "strong", name)
        assert np.isclose(number, strong, rtol=0.005), [number, strong]

# %% [markdown]
# ## Against the simulation
#
# We return to the case of [chapter 9](ch-a2). In a large population, Kimura's formula
# {eq}`eq-selection` becomes $P_\text{fix} = 1 - e^{-Nx_0S_\mu}$. The branching theory's
# selection coefficient is therefore $S_\mu = -\ln(1 - w_0) \approx w_0$. The simulated points are
# [stored](stored-results).

# %% mystnb={"figure": {"caption": "The branching theory, which has no fitted constant, against the simulation and the two versions of ISLA. N = 5000, s = 1/120, α = 0.4, μ₋ = 0. Bars span two standard errors each way.", "name": "fig-branching"}, "image": {"alt": "Selection coefficient against mutation rate. The branching curve passes through the simulated points. ISLA under A2 lies above them, and under A2 star it falls below them at high rates."}} tags=["hide-input"]
small = replace(model, N=N)
starts = np.array([15, 45, 75, 105]) / N
rates = model.s * np.array([0.01, 0.03, 0.1, 0.3, 1, 3, 10])
estimates = [
    results.average_selection(
        replace(small, mu_plus=rate), starts, 10_000, seed=next(seeds)
    )
    for rate in rates
]
measured, errors = np.transpose([(e.S, e.error) for e in estimates])

_, ax = plt.subplots()
fine = np.geomspace(rates[0], rates[-1])
plotting.selection_curve(
    model, fine, 1e-9, method="branching", ax=ax, label="branching theory"
)
for name in ("A2", "A2*"):
    plotting.selection_curve(
        small,
        fine,
        starts[1],
        method="diffusion",
        assumption=name,
        ax=ax,
        label=f"ISLA, {name}",
    )
plotting.points(
    *np.divide([rates, measured, errors], model.s), ax, label="simulation"
)
ax.legend()
plt.show()

# %% [markdown]
# At low rates the branching theory and A2\* are hard to tell apart, as the left panel of
# {numref}`fig-classes` led us to expect. At high rates only the branching theory stays with the
# points.

# %% tags=["hide-input", "nbval-ignore-output"]
cases = [replace(model, mu_plus=rate) for rate in rates]
theory = np.array([mf.fixation_probability(c, method="branching") for c in cases])
valid = small.N * theory > 10
with claim("only for the last three rows, which have N w_0 > 10"):
    assert list(valid) == [False] * 4 + [True] * 3, f"{valid.sum()} rows are"
with claim("The gaps are of the same size as the simulation's standard errors"):
    assert_close(measured[valid], theory[valid], errors[valid], rel=0.03)
    assert_close(measured, theory, errors, rel=0.05)
Table(
    ["μ+/s", "N w₀", "the theory is off by", "error of simulation"],
    [
        [mu / model.s, f"{small.N * w:.1f}", f"{w / S - 1:+.1%}", f"{e / S:.1%}"]
        for mu, w, S, e in zip(rates, theory, measured, errors, strict=True)
    ],
)

# %% [markdown]
# The gaps are of the same size as the simulation's standard errors. But the theory promises that
# only for the last three rows, which have $Nw_0 > 10$. Why should the size matter?
#
# ## Where the population is too small
#
# A lineage with $n$ members survives with a chance of about $1 - e^{-nw_0}$, so it is not safe
# until it has some $1/w_0$ members. The theory needs it to be rare until then, which means
# $Nw_0 \gg 1$. In a smaller population a mutator can also take over by drift alone, and a
# branching process leaves that out. We follow a single mutator in populations of several sizes.
# These points are stored too.

# %% mystnb={"figure": {"caption": "The simulated chance that one mutator takes over, as a multiple of the branching theory's. N runs from 200 to 100,000, with s = 1/120, α = 0.4, μ₊ = 0.001 and μ₋ = 0.", "name": "fig-too-small"}, "image": {"alt": "Simulated fixation probability over the branching value, against scaled population size. It falls along the neutral curve and levels off at one."}} tags=["hide-input"]
sizes = np.array([200, 400, 800, 1600, 3200, 8000, 20_000, 100_000])
runs = [
    results.simulate(replace(model, N=n), None, rel_error=0.015, seed=next(seeds))
    for n in sizes
]
w0 = mf.fixation_probability(model, method="branching")
ratio, error = np.array([(run.p_fix, run.error) for run in runs]).T / w0

_, ax = plt.subplots()
plotting.points(sizes * w0, ratio, error, ax, label="simulation")
grid = w0 * np.geomspace(0.9 * sizes[0], 1.1 * sizes[-1])
ax.plot(grid, np.ones_like(grid), label="branching theory")
ax.plot(grid, 1 / grid, label=r"a neutral allele, $P_\mathrm{fix} = 1/N$")
ax.set(
    xscale="log",
    ylim=(0, max(4, 1.1 * ratio.max())),
    xlabel="scaled size $Nw_0$",
    ylabel=r"$P_\mathrm{fix}/w_0$",
)
ax.legend()
plt.show()

with claim("On the right the theory holds"):
    assert_close(ratio[sizes * w0 > 10], 1, error[sizes * w0 > 10], rel=0.03)
with claim("several times better than the theory says"):
    assert ratio[0] > 2, ratio[0]
with claim("The package therefore warns below N w = 10"):
    with warnings.catch_warnings(record=True, action="always") as caught:
        mf.fixation_probability(replace(model, N=sizes[0]), method="branching")
    assert any("N w >= 10" in str(each.message) for each in caught), "it does not"

# %% [markdown]
# On the right the theory holds. On the left the mutator does about as well as a neutral allele,
# which is several times better than the theory says. The package therefore warns below $Nw_0 = 10$.
# [Chapter 13](ch-adapting) lets the wild type mutate.
#
# ## Exercise
#
# With no mutation at all, solve {eq}`eq-branching` for class 1. What does that say about ISLA's
# chance $s$ for a sweep?
#
# ```{admonition} Solution
# :class: dropdown
# With $\mu_+ = 0$ the equation is $w_1 = (1 - w_1)(1 + s)w_1$, so $w_1 = s/(1+s)$. ISLA overrates a
# sweep by the factor $1 + s$. At low rates $S_\mu \approx \sqrt C$, so for $s = 1/3$ it overrates
# $S_\mu$ by $\sqrt{4/3} - 1 \approx 15\%$. That is about the gap of the third case in
# [chapter 9](ch-a2).
# ```

# %% tags=["solution"]
without_mutation = balance.subs({mu: 0, r: 1 + s})
(sweep,) = sp.solve(without_mutation, w)  # the positive root
display(sp.Eq(sp.Symbol("w_1"), sweep))
assert sp.cancel(sweep - s / (1 + s)) == 0, (
    "without mutation the chance is s/(1 + s)"
)

large = mf.Model(N=1e9, s=1 / 3, alpha=0.4, mu_plus=1e-5)
isla = mf.fixation_probability(large, method="diffusion")
excess = isla / mf.fixation_probability(large, method="branching") - 1
print(f"at s = 1/3, ISLA is too high by {excess:.0%}")
with claim("for s = 1/3 it overrates S by … 15%"):
    assert 0.14 < excess < 0.17, f"it does by {excess:.0%}"

# %% [markdown]
# ## Further reading
#
# {cite:t}`athreya1972` is the standard text on branching processes, and {cite:t}`patwa2008` review
# their use for fixation. {cite:t}`johnson2002` and [Jain](https://arxiv.org/abs/1810.07984) use
# them to find what deleterious mutations cost a beneficial mutant, and {cite:t}`jain2017` for a
# rare non-mutator among mutators.
