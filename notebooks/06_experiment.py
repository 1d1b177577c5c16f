# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# (ch-experiment)=
# # 6. Comparison with experiment
#
# Does the theory predict how often mutators took over in real *E. coli*? The supplement's answer is a
# range that spans more than four decades and contains the observation. We reproduce it, and then
# narrow it. The range is that wide because it mixes the rates of different studies and leaves out the
# wild type's mutations.
#
# ## The measured rates
#
# The supplement's table is data in `mutfix.experiment`. Rates are per genome per replication in the
# wild type, $s$ is the effect of a beneficial mutation, and $U$ is the rate at which mutators arise.
# We quote the values and their sources from the supplement.

# %%
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import experiment, plotting
from mutfix.table import Table

plotting.use_style()
Table(
    ["source", "μ_ben", "s", "μ_del", "U"],
    [[row.source, row.rate, row.s, "", ""] for row in experiment.BENEFICIAL]
    + [[row.source, "", "", row.rate, ""] for row in experiment.DELETERIOUS]
    + [[row.source, "", "", "", row.rate] for row in experiment.MUTATOR_ORIGIN],
)

# %% [markdown]
# ## What the experiment implies
#
# In the experiment, 3 of 12 lines fixed a mutator within 10,000 generations {cite:p}`sniegowski1997`.
# Each line makes $N_eU$ new mutators in a generation, so
#
# $$
# P_\text{fix} \approx \frac{3}{12 \cdot 10{,}000 \cdot N_eU} .
# $$ (eq-observed)

# %%
published_size = 6.3e7
recomputed_size = round(mf.effective_size(experiment.FOUNDERS, experiment.DILUTION))
for size in (published_size, recomputed_size):
    low, high = experiment.observed_range(size)
    assert np.isclose(low, 3 / (12 * 10_000 * size * 5e-6), rtol=1e-12, atol=0)
    print(f"N_e = {size:.3g}: P_fix from {low:.1e} to {high:.1e}")

# %% [markdown]
# ## The supplement's range
#
# The supplement gives $3.5 \times 10^{-9} \le P_\text{fix} \le 1.0 \times 10^{-4}$ and does not say
# how. *This is our reconstruction.* Both ends come out if we assume that
#
# - $N = 6.3 \times 10^7$, and there is one mutator, with all rates a hundred times the table's;
# - the wild type does not mutate;
# - the columns combine freely, so that one study's $\mu_\text{ben}$ may go with another's $s$.


# %%
def predictions(size: float, own_pairs: bool, wild_type: bool) -> np.ndarray:
    """P_fix of one mutator, for every allowed combination of the table's values."""
    values = []
    beneficial, harmful = experiment.BENEFICIAL, experiment.DELETERIOUS
    for rate, effect, load in itertools.product(beneficial, beneficial, harmful):
        if rate is effect or not own_pairs:
            model = mf.Model.from_rates(
                size, rate.rate, load.rate, effect.s, experiment.STRENGTH
            )
            values.append(
                mf.fixation_probability(
                    model if wild_type else replace(model, mu_minus=0)
                )
            )
    return np.array(values)


as_published = predictions(published_size, own_pairs=False, wild_type=False)
assert (f"{as_published.min():.1e}", f"{as_published.max():.1e}") == (
    "3.5e-09",
    "1.0e-04",
)

# %% [markdown]
# ## Three changes
#
# We let the wild type mutate, then keep each study's own pair $(\mu_\text{ben}, s)$, and then use the
# $N_e$ of [chapter 5](ch-effective-size). Each change adds to the one before.

# %%
cases = {
    "as in the supplement": (published_size, False, False),
    "wild type mutates": (published_size, False, True),
    "and each study's own pair": (published_size, True, True),
    "and the recomputed size": (recomputed_size, True, True),
}
results, rows = {name: predictions(*case) for name, case in cases.items()}, []
for name, p in results.items():
    low, high = experiment.observed_range(cases[name][0])
    rows.append(
        [
            name,
            f"{p.min():.1e}",
            f"{p.max():.1e}",
            f"{sum((low <= p) & (p <= high))} of {p.size}",
        ]
    )
    assert p.min() < low and p.max() > high
assert results["wild type mutates"].max() < as_published.max() / 50
Table(["case", "lowest P_fix", "highest", "within the observed range"], rows)

# %% mystnb={"figure": {"caption": "ISLA's predictions (one mark for each combination of rates) against the range that the experiment implies (shaded). The wild type's mutations remove the top two decades. The other changes matter less.", "name": "fig-experiment"}, "image": {"alt": "Four rows of marks on a logarithmic axis of fixation probability. The first row spans from below ten to the minus eight up to ten to the minus four. The other three end near ten to the minus six. All cross the shaded observed range."}} tags=["hide-input"]
_, ax = plt.subplots(figsize=(6.6, 3.2))
for row, (name, p) in enumerate(results.items()):
    observed = experiment.observed_range(cases[name][0])
    ax.fill_between(
        observed,
        row - 0.35,
        row + 0.35,
        color=plotting.ORANGE,
        alpha=0.35,
        linewidth=0,
    )
    ax.plot(
        p,
        np.full(p.size, row),
        "|",
        color=plotting.BLUE,
        markersize=14,
        markeredgewidth=1.5,
    )
ax.set_yticks(range(len(results)), results)
ax.set(xscale="log", xlabel=r"$P_\mathrm{fix}$ of one mutator")
ax.invert_yaxis()
plt.show()

# %% [markdown]
# The upper end now sits near $100/N$. That is the ceiling which instant sweeps impose on a hundredfold
# mutator (see the exercise of [chapter 4](ch-perturbation)), so it reflects ISLA's assumptions more
# than the bacteria. [Chapter 14](ch-real) simulates the experiment without them.
#
# ## Exercise
#
# Estimate the lowest value by hand. It has $\mu_\text{ben} = 2.8 \times 10^{-10}$, $s = 0.02$ and
# $\mu_\text{del} = 1.6 \times 10^{-3}$.
#
# ```{admonition} Solution
# :class: dropdown
# The load dominates, so $P_\text{fix} \approx C/B \approx \mu_\text{ben}s/\mu_\text{del} = 3.5 \times 10^{-9}$.
# Neither $N$ nor the mutator's strength enters.
# ```
