# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-simulation)=
# # The simulation in twenty lines
#
# ```{note}
# This chapter is not from the paper.
# ```
#
# What does the simulator actually do? Less than you might think. This page writes it out in plain
# NumPy, so that you can read it and change it. It then shows that these few lines give the same
# answers as the package.
#
# ## One contest
#
# We use the simplest life cycle, the **Wright–Fisher model**: in each generation, all $N$ parents
# are replaced at once by $N$ children. Two arrays describe the population. One says who is a
# mutator, and the other holds each individual's net number $k$ of beneficial mutations, which gives
# it the fitness $1 + ks$.
#
# The wild type's children get a beneficial mutation with the chance `mu_ben`, and a deleterious one
# with the chance `mu_del`. A mutator multiplies both by its **strength**. So the share $\alpha$ of
# mutations that are beneficial is `mu_ben / (mu_ben + mu_del)`.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. The text and the captions keep the
# book's numbers, and a line will tell you where a sentence no longer holds.

# %% tags=["parameters"]
small = 30  # the size of a small population; try 10 to 100
large = 400  # and that of a larger one; try 200 to 1000
mu_ben = 1e-5  # the wild type's beneficial rate; try 2e-6 to 1e-4
mu_del = 1.9e-4  # and its deleterious rate; try 2e-5 to 1e-3
s = 0.1  # effect of one mutation; try 0.03 to 0.3
strength = 100  # of the mutator; try 10 to 300
effort = 1.0  # 0.1 gives a rough run, and fast; try 0.1 to 1

# %% tags=["hide-cell"]
# Set-up.
import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close, claim
from mutfix.table import Table

plotting.use_style()

# %%
rng = np.random.default_rng(1)


def contest(
    N: int, x0: float, mu_ben: float, mu_del: float, s: float, strength: float
) -> list[float]:
    """The mutators' frequency in each generation, until they are lost or fixed."""
    is_mutator = np.arange(N) < round(N * x0)
    k = np.zeros(N)  # each individual's beneficial minus deleterious mutations
    path = [is_mutator.mean()]
    while 0 < path[-1] < 1:
        # Selection and drift: each child picks a parent, in proportion to fitness.
        fitness = np.maximum(0, 1 + s * k)
        parents = rng.choice(N, size=N, p=fitness / fitness.sum())
        # No sex: the child gets its parent's allele and mutations together.
        is_mutator = is_mutator[parents]
        k = k[parents]
        # Mutation: a random number that is very low or very high changes k.
        factor = np.where(is_mutator, strength, 1)
        luck = rng.random(N)
        k += luck < factor * mu_ben
        k -= luck > 1 - factor * mu_del
        path.append(is_mutator.mean())
    return path


# %% [markdown]
# Notice what is *not* in the code. Nothing rewards or punishes the mutator allele, and there is no
# line for drift, load or hitchhiking. All three follow from picking parents at random, and from
# copying the allele together with the mutations.
#
# Here are twenty contests in a small population and twenty in a larger one. The mutators start as
# half of each, and 19 of every 20 mutations are deleterious.

# %% mystnb={"figure": {"caption": "Twenty contests at each of two sizes, from the code above. Those that the hundredfold mutators won are red.", "name": "fig-twenty-lines"}, "image": {"alt": "Two panels of paths that start at one half. With 30 individuals they scatter quickly to both ends. With 400 they last longer, and most end at the top."}}
rates = {"mu_ben": mu_ben, "mu_del": mu_del, "s": s, "strength": strength}

_, axes = plt.subplots(1, 2, sharey=True)
for ax, N in zip(axes, (small, large), strict=True):
    for _ in range(20):
        path = contest(N, x0=0.5, **rates)
        won = path[-1] == 1
        ax.plot(path, "-", color=plotting.RED if won else plotting.GREY, lw=0.8)
    ax.set(title=f"N = {N}", xlabel="generation", ylabel="frequency of mutators")

# %% [markdown]
# On the left, drift ends most contests within some tens of generations, before any
# beneficial mutation has appeared. On the right the contests last longer and the mutators are more
# numerous, so they usually have time to make one.
#
# ## Counting the wins
#
# Twenty contests are too few to measure a chance. To estimate $P_\text{fix}$ we run many, and
# count. The package's {func}`~mutfix.simulate` does the same for a {class}`~mutfix.Model` with
# these rates.

# %% tags=["remove-output"]
results = {}
for N, usual in [(small, 4000), (large, 600)]:
    x0, trials = round(N / 2) / N, round(usual * effort)
    wins = sum(contest(N, x0, **rates)[-1] == 1 for _ in range(trials))
    model = mf.Model.from_rates(N, **rates)
    run = mf.simulate(model, x0, 40_000, process="wright-fisher", seed=1)
    results[N] = wins / trials, trials, run

# %% tags=["hide-input", "nbval-ignore-output"]
rows, own, packaged, errors = [], [], [], []
for N, (share, trials, run) in results.items():
    error = np.sqrt(share * (1 - share) / trials)
    own.append(share)
    packaged.append(run.p_fix)
    errors.append(np.hypot(error, run.error))
    rows.append(
        [N, f"{share:.3f} ± {error:.3f}", f"{run.p_fix:.3f} ± {run.error:.3f}"]
    )

with claim("the two columns agree within a few of those"):
    assert_close(own, packaged, errors)
with claim("does worse than that among 30 individuals and better among 400"):
    for among_few, among_many in (own, packaged):
        assert among_few < 0.5 < among_many, [among_few, among_many]
Table(["N", "P_fix, from the twenty lines", "from the package"], rows)

# %% [markdown]
# The number after ± is one standard error, and the two columns agree within a few of those. A
# neutral allele would win half of these contests. The same mutator does worse than that among 30
# individuals and better among 400, as [the pictures](ch-pictures) led us to expect.
#
# ## What the package adds
#
# The code above takes a time in proportion to $N$, so a flask of bacteria is out of its reach. But
# individuals with the same allele and the same $k$ are interchangeable. The package therefore keeps
# only the *number* in each such **class**, and draws the next generation's numbers directly. There
# are seldom more than some dozens of classes, however large the population is.
#
# It also offers the life cycle of the paper and of the pictures, the **Moran process**, in which
# individuals are replaced one at a time. There chance picks both who is born and who dies. So it
# drifts twice as fast, and needs twice as many individuals for the same result
# ([chapter 14](ch-real)). [The model's page](model) has its code.
#
# ## Exercise
#
# A broken repair gene may also harm its carrier directly. Change the code so that the mutator
# allele lowers fitness by a share `cost`. Is the mutator among 400 individuals still favoured at a
# cost of 3%?
#
# ```{admonition} Solution
# :class: dropdown
# One new line multiplies the mutators' fitness by $1 - \text{cost}$. The mutator is then no longer
# favoured. The package's {class}`~mutfix.Population` has such a cost too.
# ```


# %% tags=["solution", "nbval-ignore-output"]
def costly_contest(N: int, cost: float) -> bool:
    is_mutator = np.arange(N) < N / 2
    k = np.zeros(N)
    while 0 < is_mutator.sum() < N:
        fitness = np.maximum(0, 1 + s * k)
        fitness[is_mutator] *= 1 - cost  # the new line
        parents = rng.choice(N, size=N, p=fitness / fitness.sum())
        is_mutator = is_mutator[parents]
        k = k[parents]
        factor = np.where(is_mutator, strength, 1)
        luck = rng.random(N)
        k += luck < factor * mu_ben
        k -= luck > 1 - factor * mu_del
    return is_mutator.all()


trials = round(400 * effort)
share = np.mean([costly_contest(large, cost=0.03) for _ in range(trials)])
print(f"the mutators won {share:.0%} of the contests")
with claim("The mutator is then no longer favoured"):
    assert 0.1 < share < 0.45, share

# %% [markdown]
# ## Further reading
#
# {cite:t}`ewens1979` introduces the Wright–Fisher and Moran models. {cite:t}`raynes2019` use a
# Wright–Fisher simulation of mutators that is close to this one.
