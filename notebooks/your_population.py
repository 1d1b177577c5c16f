# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (your-population)=
# # Your own population
#
# You have a population size and some mutation rates. In ten minutes this notebook gives you
# $P_\text{fix}$ and a reason to trust it. Download it with the button at the top of the page, or open it
# with `make lab`, and change the numbers in the first cell.
#
# ## 1. Describe the population
#
# Give the wild type's rates per genome per birth, the effect of one mutation, and the factor by which
# the mutator raises the rates. If you think in shares and not in rates, use `mf.Model` directly.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close

plotting.use_style()

model = mf.Model.from_rates(N=1e6, mu_ben=1e-6, mu_del=1e-4, s=0.05, strength=100)
process = "moran"  # or "wright-fisher", or mf.SerialDilution(factor=100)
mutators = 100

# %% [markdown]
# ## 2. Ask every method
#
# The theories describe a Moran population, so we first convert the size if your
# [life cycle](ch-real) is another. `compare` then lists each method, says which conditions fail, and
# names the one to trust.

# %%
x0 = mutators / model.N
moran = mf.moran_equivalent(model, process)
comparison = mf.compare(moran, x0)
comparison

# %% [markdown]
# $S_\mu$ is the coefficient at which plain selection would give the same $P_\text{fix}$. A neutral
# allele has $P_\text{fix} = x_0$.
#
# ## 3. Check it by simulation
#
# This runs on all cores until $P_\text{fix}$ is known to 3%. Ctrl-C, or the stop button, ends it. If
# fixations are too rare to see, start from more mutators: while they are rare, the chance per head stays
# the same.

# %% tags=["nbval-ignore-output"]
run = mf.simulate(model, x0, process=process, rel_error=0.03, seed=1)
if comparison.trusted and run.fixations >= 100:
    assert_close(
        run.p_fix, comparison[comparison.trusted].p_fix, run.error, rel=0.35
    )
run

# %% [markdown]
# ## 4. See what matters
#
# Your rates are probably uncertain. Vary one with `replace`, and see whether the answer cares.

# %% mystnb={"figure": {"caption": "The mutator's chance, relative to a neutral allele, as the beneficial share varies around the given one (dotted). ISLA is instant to compute, but it levels off too early where wild-type sweeps overlap.", "name": "fig-your-population"}, "image": {"alt": "Relative fixation probability against the beneficial share of mutations. Simulated points keep rising where the ISLA curve flattens."}} tags=["hide-input"]
shares = np.unique(np.minimum(1, model.alpha * np.array([0.1, 0.3, 1, 3, 10])))
runs = [
    mf.simulate(replace(model, alpha=a), x0, 20_000, process=process, seed=1)
    for a in shares
]
fine = np.geomspace(shares[0], shares[-1])

_, ax = plt.subplots()
ax.loglog(
    fine,
    [mf.fixation_probability(replace(moran, alpha=a), x0) / x0 for a in fine],
    label="ISLA",
)
plotting.points(
    shares,
    [r.p_fix / x0 for r in runs],
    [r.error / x0 for r in runs],
    ax,
    label="simulation",
)
ax.axvline(model.alpha, color=plotting.GREY, linestyle=":")
ax.set(xlabel=r"beneficial share $\alpha$", ylabel=r"$P_\mathrm{fix}/x_0$")
ax.legend()
plt.show()

# %% [markdown]
# Before you quote a number, read [what the model leaves out](../book/limits.md). For runs that take
# hours, see [long runs and clusters](../book/cluster.md).
