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
# Does the theory predict how often mutators took over in real *E. coli*? The supplement puts
# measured rates into its single-locus approximation (ISLA), and finds that the chance
# $P_\text{fix}$ of one new mutator lies between $3.5 \times 10^{-9}$ and $1.0 \times 10^{-4}$. That
# range contains the observation, but it spans more than four powers of ten, so it could hardly
# miss.
#
# We can reproduce the range if we mix the rates of different studies and leave out the wild type's
# mutations. Without those two choices it narrows to about two powers of ten, and still contains the
# observation. This agreement is ISLA's alone: when [chapter 18](ch-long-term) simulates the
# experiment with the published rates taken together, mutators take over too few lines.

# %% [markdown]
# **Your numbers.** Change any of these and run all the cells. They set our own changes to the
# supplement's range. The measured rates, the count of lines and the supplement's range itself stay
# fixed. The text and the captions keep the book's numbers, and a line will tell you where a
# sentence no longer holds.

# %% tags=["parameters"]
strength = 100  # the mutator's rates over the wild type's; try 10 to 500
founders = 5_000_000  # cells just after a dilution; try 10,000 to 1,000,000,000
dilution = 100  # the factor by which they are diluted; try 2 to 10,000

# %% tags=["hide-cell"]
# Set-up.
import itertools
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from mutfix import experiment, plotting
from mutfix.checks import claim
from mutfix.table import Table

plotting.use_style()


def predictions(
    size: float, factor: float, own_pairs: bool, wild_type: bool
) -> np.ndarray:
    """P_fix of one mutator, for every allowed combination of the table's values."""
    values = []
    beneficial, harmful = experiment.BENEFICIAL, experiment.DELETERIOUS
    for rate, effect, load in itertools.product(beneficial, beneficial, harmful):
        if rate is effect or not own_pairs:
            model = mf.Model.from_rates(
                size, rate.rate, load.rate, effect.s, factor
            )
            model = model if wild_type else replace(model, mu_minus=0)
            values.append(mf.fixation_probability(model, method="diffusion"))
    return np.array(values)


# %% [markdown]
# ## The measured rates
#
# The supplement collects four quantities: the rate $\mu_\text{ben}$ of beneficial mutations, their
# effect $s$ on fitness, the rate $\mu_\text{del}$ of deleterious mutations, and the rate $U$ of the
# mutations that turn a wild-type cell into a mutator. Rates are per genome per birth in the
# wild type, and a mutator's are taken to be a hundred times as high. {numref}`table-rates` has the
# values, and so does `mutfix.experiment`.
#
# ```{table} The supplement's table of rates and effects in wild-type *E. coli*, with its sources. The effect s is that of beneficial mutations.
# :name: table-rates
#
# | Source | Rate | $s$ |
# | --- | --- | --- |
# | Hegreness et al. 2006 | $\mu_\text{ben} = 2.0 \times 10^{-7}$ | 0.054 |
# | Lenski et al. 1991 | $\mu_\text{ben} = 2.8 \times 10^{-10}$ | 0.10 |
# | Perfeito et al. 2007 | $\mu_\text{ben} = 2 \times 10^{-8}$ | 0.023 |
# | Imhof and Schlötterer 2001 | $\mu_\text{ben} = 4 \times 10^{-9}$ | 0.02 |
# | Rozen et al. 2002 | $\mu_\text{ben} = 5.9 \times 10^{-8}$ | 0.0235 |
# | Kibota and Lynch 1996 | $\mu_\text{del} = 1.9 \times 10^{-4}$ | |
# | Keightley and Eyre-Walker 1999 | $\mu_\text{del} = 1.6 \times 10^{-3}$ | |
# | Taddei et al. 1997 | $U = 5 \times 10^{-7}$ | |
# | Boe et al. 2000 | $U = 5 \times 10^{-6}$ | |
# ```

# %% tags=["hide-cell"]
# The package has the table's values.
columns = [
    (experiment.BENEFICIAL, "rate", [2.0e-7, 2.8e-10, 2e-8, 4e-9, 5.9e-8]),
    (experiment.DELETERIOUS, "rate", [1.9e-4, 1.6e-3]),
    (experiment.MUTATOR_ORIGIN, "rate", [5e-7, 5e-6]),
    (experiment.BENEFICIAL, "s", [0.054, 0.10, 0.023, 0.02, 0.0235]),
]
for studies, field, printed in columns:
    assert [getattr(study, field) for study in studies] == printed, (
        "the package has the table's values"
    )

# %% [markdown]
# No study gives all four, so any prediction has to combine several. Five of them give both
# $\mu_\text{ben}$ and $s$, and these two belong together. Real mutations have many different
# effects. The supplement means each pair as the typical effect $\tilde s$ of those that fix, with
# the rate of mutations that are at least so good. [Chapter 15](ch-effects) works out $\tilde s$,
# and tests whether one effect can stand for many.

# %% mystnb={"figure": {"caption": "The five measured pairs of beneficial rate and effect (filled), and the twenty pairs that take the rate from one study and the effect from another (open). The two rings mark the pairs that give the ends of the supplement's range.", "name": "fig-measured-rates"}, "image": {"alt": "A grid of twenty-five points, effect against beneficial rate on logarithmic axes. Five are filled and named. Rings surround the open points at the lower left and upper right corners."}} tags=["hide-input"]
rates, effects = np.transpose([(row.rate, row.s) for row in experiment.BENEFICIAL])

_, ax = plt.subplots(figsize=(6.6, 3.4))
mixed = np.transpose(list(itertools.product(rates, effects)))
ax.loglog(*mixed, "o", color=plotting.GREY, fillstyle="none", ms=4, label="mixed")
ax.plot(rates, effects, "o", color=plotting.BLUE, ms=7, label="measured")
corners = [rates.min(), rates.max()], [effects.min(), effects.max()]
ring = {"color": plotting.RED, "fillstyle": "none", "ms": 12}
ax.plot(*corners, "o", label="ends of the range", **ring)
for row in experiment.BENEFICIAL:
    ax.annotate(
        row.source.split()[0],
        (row.rate, row.s),
        (0, -15 if row.s == effects.min() else 8),
        textcoords="offset points",
        ha="center",
        color=plotting.BLUE,
    )
ax.set(xlabel=r"beneficial rate $\mu_\mathrm{ben}$", ylabel="effect $s$")
ax.set(xlim=(1e-10, 6e-7), ylim=(0.015, 0.13))
ax.set_yticks([0.02, 0.05, 0.1], ["0.02", "0.05", "0.1"])
ax.tick_params(which="minor", labelleft=False)
ax.figure.legend(loc="outside upper center", ncols=3)
plt.show()

with claim(
    "The measured rates differ by a factor of about 700, and the effects by a "
    "factor of 5"
):
    spans = rates.max() / rates.min(), effects.max() / effects.min()
    assert 700 <= spans[0] < 750 and np.isclose(spans[1], 5), spans

# %% [markdown]
# The measured rates differ by a factor of about 700, and the effects by a factor of 5. No study
# found the lowest rate together with the lowest effect, or the highest with the highest.
#
# ## What the experiment implies
#
# In the experiment of {cite:t}`sniegowski1997`, mutators took over 3 of 12 lines (separate
# cultures) within 10,000 generations. *This count is not in the supplement*, and we know it only at
# second hand, not from that paper itself. The estimate that we make from it is ours.
#
# The chance of one mutator is the number that succeeded over the number that arose. The generations
# are doublings, so the size with which to count is the effective size $N_e$ of
# [chapter 5](ch-effective-size). Each line makes $N_eU$ new mutators in a generation, and so
#
# $$
# P_\text{fix} \approx \frac{3}{12 \cdot 10{,}000 \cdot N_eU} .
# $$ (eq-observed)
#
# The two values of $U$ give the two edges of what we call the **observed band**. Here it is for the
# supplement's $N_e$ and for the recomputed one:

# %%
published_size = 6.3e7
N_e = round(mf.effective_size(founders, dilution))
for size in (published_size, N_e):
    low, high = experiment.observed_range(size)
    print(f"N_e = {size:.3g}: P_fix from {low:.1e} to {high:.1e}")

# %% tags=["hide-cell"]
# A count that does not use N_e. Follow the births through one cycle of the flask.
# A newborn is worth 1/growth founders, and a founder N_M/N_o Moran individuals.
flask = mf.SerialDilution(dilution)
N_M = mf.moran_equivalent(mf.Model(founders, s=0, alpha=0, mu_plus=0), flask).N
cells = np.geomspace(founders, founders * dilution, 10_001)
growth = np.sqrt(cells[1:] * cells[:-1]) / founders
per_cycle = np.sum(np.diff(cells) / growth) * N_M / founders
newborns = 12 * per_cycle * 10_000 / flask.generations
with claim(
    "The chance of one mutator is the number that succeeded over the number that "
    "arose"
):
    for edge, U in zip(experiment.observed_range(N_e), (5e-6, 5e-7), strict=True):
        assert np.isclose(newborns * U * edge, 3, rtol=1e-6), newborns * U * edge
halved = np.divide(*map(experiment.observed_range, (published_size, N_e)))
assert np.allclose(halved, N_e / published_size, rtol=1e-12, atol=0), (
    "the band falls in proportion to the size"
)

# %% [markdown]
# A smaller population makes fewer mutators, so each must have had a better chance. The width of the
# band reflects only the uncertainty of $U$. It leaves out the noise in a count as small as 3.
#
# ## The supplement's range
#
# The supplement does not say how it got its range. *This is our reconstruction.* We solve ISLA's
# backward equation {eq}`eq-backward` for one mutator, and assume that
#
# - the population has the published size, $N = 6.3 \times 10^7$;
# - the wild type does not mutate;
# - the values of {numref}`table-rates` combine freely, so that one study's $\mu_\text{ben}$ may go
#   with another's $s$.
#
# Five rates, five effects and two deleterious rates make fifty predictions:

# %%
as_published = predictions(
    published_size, experiment.STRENGTH, own_pairs=False, wild_type=False
)
print(f"P_fix from {as_published.min():.1e} to {as_published.max():.1e}")

# %% tags=["hide-cell"]
grid = as_published.reshape(5, 5, 2)
with claim("Both ends match the supplement to the two digits that it prints"):
    ends = f"{grid.min():.1e}", f"{grid.max():.1e}"
    assert ends == ("3.5e-09", "1.0e-04"), ends
    by_hand = 2.8e-10 * 0.02 / 1.6e-3
    assert np.isclose(grid.min(), by_hand, rtol=0.01, atol=0), grid.min()
with claim("They come from the two ringed corners"):
    corners = (
        grid[rates.argmin(), effects.argmin(), 1],
        grid[rates.argmax(), effects.argmax(), 0],
    )
    assert corners == (grid.min(), grid.max()), corners
with claim("neither end comes out from the measured pairs alone"):
    low, high = np.diagonal(grid).min(), np.diagonal(grid).max()
    assert low > 4 * grid.min() and high < 0.6 * grid.max(), [low, high]

# %% [markdown]
# Both ends match the supplement to the two digits that it prints. They come from the two ringed
# corners of {numref}`fig-measured-rates`, and neither end comes out from the measured pairs alone.
#
# ## Narrowing the range
#
# We make four changes, each on top of the one before.
#
# 1. The wild type mutates. Its own beneficial mutations then sweep through the population, and
#    remove the mutators that are waiting for theirs.
# 2. Each study keeps its own pair $(\mu_\text{ben}, s)$.
# 3. The size is the recomputed $N_e = 3.19 \times 10^7$, both in ISLA and in the band.
# 4. ISLA is given the Moran size $N_M = 4.61 \times 10^7$, which [chapter 5](ch-effective-size)
#    shows to be the right one for a theory. The band keeps $N_e$, which is the right one for
#    counting.

# %% mystnb={"figure": {"caption": "ISLA's predictions for one hundredfold mutator, with one mark for each combination of the measured values. The observed band is shaded. The first three rows have the size 6.3e7. The last two have the band of 3.19e7, and ISLA at 3.19e7 and at 4.61e7.", "name": "fig-experiment"}, "image": {"alt": "Five rows of marks on a logarithmic axis of fixation probability. The first row spans from below ten to the minus eight up to ten to the minus four. The other four end near ten to the minus six. All cross the shaded observed band."}} tags=["hide-input"]
# For each case: ISLA's size, the band's size, own pairs, a mutating wild type.
cases = {
    "as in the supplement": (published_size, published_size, False, False),
    "1. wild type mutates": (published_size, published_size, False, True),
    "2. each study's own pair": (published_size, published_size, True, True),
    "3. recomputed size": (N_e, N_e, True, True),
    "4. Moran size in ISLA": (N_M, N_e, True, True),
}
results = {
    name: predictions(N, strength, *rest) for name, (N, _, *rest) in cases.items()
} | {"as in the supplement": as_published}
bands = {name: experiment.observed_range(case[1]) for name, case in cases.items()}

_, ax = plt.subplots(figsize=(6.6, 3.2))
for row, (name, p) in enumerate(results.items()):
    shade = {"color": plotting.ORANGE, "alpha": 0.35, "linewidth": 0}
    ax.fill_between(bands[name], row - 0.35, row + 0.35, **shade)
    ax.plot(p, np.full(p.size, row), "|", color=plotting.BLUE, ms=14, mew=1.5)
ax.set_yticks(range(len(results)), results)
ax.set(xscale="log", xlabel=r"$P_\mathrm{fix}$ of one mutator", ylabel="case")
ax.invert_yaxis()
plt.show()

# %% [markdown]
# The first change matters most, for it lowers the top of the range more than fiftyfold. The second
# raises the bottom about fivefold, and the sizes move the top by a factor of two at most. The table
# gives the ends of each row.

# %% tags=["hide-input"]
rows = []
for name, p in results.items():
    (low, high), N = bands[name], cases[name][0]
    inside = f"{sum((low <= p) & (p <= high))} of {p.size}"
    rows.append([name, float(N), f"{p.min():.1e}", f"{p.max():.1e}", inside])

_, mutating, paired, recomputed, final = results.values()
with claim("it lowers the top of the range more than fiftyfold"):
    lowered = as_published.max() / mutating.max()
    assert lowered > 50, lowered
with claim("The second raises the bottom about fivefold"):
    raised = paired.min() / mutating.min()
    assert 4.5 < raised < 5.5, raised
with claim("the sizes move the top by a factor of two at most"):
    moved = final.max() / paired.max(), recomputed.max() / paired.max()
    assert 1 < moved[0] < moved[1] < 2, moved
with claim("it narrows to about two powers of ten"):
    powers = np.log10(final.max() / final.min())
    assert round(powers) == 2, powers
with claim("In every row the predictions reach past the band on both sides"):
    for name, p in results.items():
        low, high = bands[name]
        assert p.min() < low and p.max() > high, f"those of '{name}' do not"
with claim("four of the ten are in the band"):
    counts = [row[4] for row in rows[3:]]
    assert counts == ["4 of 10"] * 2, counts[-1:]
with claim("the same rates give 3.0e-06 with N_e and 2.1e-06 with N_M"):
    tops = [row[3] for row in rows[3:]]
    assert tops == ["3.0e-06", "2.1e-06"], tops
with claim("the highest value is just under 100/N in every row"):
    for name, p in list(results.items())[1:]:
        top = p.max() * cases[name][0]
        assert 90 < top < 100, f"it is {top:.0f}/N in '{name}'"
Table(["case", "N in ISLA", "lowest P_fix", "highest", "in the band"], rows)

# %% [markdown]
# In every row the predictions reach past the band on both sides. In the last row, four of the ten
# are in the band.
#
# Once the wild type mutates, the highest value is just under $100/N$ in every row. That is why the
# same rates give $3.0 \times 10^{-6}$ with $N_e$ and $2.1 \times 10^{-6}$ with $N_M$. The reason is
# that ISLA's sweeps are instant, so the first one decides the contest. One mutator makes
# beneficial mutations as fast as 100 of the $N$ wild-type cells, and so it starts that sweep with a
# chance of $100/N$ at most (see the exercise of [chapter 4](ch-perturbation)).
#
# This ceiling does not depend on any measured rate, and it happens to lie just above the band. The
# top of the range therefore tells us about ISLA's assumptions more than about the bacteria.
# [Chapter 18](ch-long-term) simulates the experiment without those assumptions.
#
# ## Exercise
#
# Estimate the lowest value of the supplement's range by hand. It has
# $\mu_\text{ben} = 2.8 \times 10^{-10}$, $s = 0.02$ and $\mu_\text{del} = 1.6 \times 10^{-3}$.
#
# ```{admonition} Solution
# :class: dropdown
# A mutator starts sweeps at the rate $C = 100\mu_\text{ben}s$, and loses offspring to deleterious
# mutations at the far higher rate $B \approx 100\mu_\text{del}$. Its descendants live for $1/B$
# generations in all, so
# $P_\text{fix} \approx C/B = \mu_\text{ben}s/\mu_\text{del} = 3.5 \times 10^{-9}$. Neither $N$ nor
# the mutator's strength enters.
# ```

# %% tags=["solution"]
by_hand = 2.8e-10 * 0.02 / 1.6e-3
print(f"by hand: {by_hand:.2e}")
gaps = []
for factor in (10, 100, 500):
    model = mf.Model.from_rates(1e10, 2.8e-10, 1.6e-3, 0.02, factor)
    in_full = mf.fixation_probability(
        replace(model, mu_minus=0), method="diffusion"
    )
    print(f"ISLA, for a {factor:g}-fold mutator: {in_full:.2e}")
    gaps.append(abs(in_full / by_hand - 1))

with claim("Neither N nor the mutator's strength enters"):
    assert max(gaps) < 0.01, f"the estimate is up to {max(gaps):.0%} off"

# %% [markdown]
# ## Further reading
#
# {cite:t}`sniegowski1997` report the mutators of this experiment. {cite:t}`kibota1996` show how a
# deleterious rate is measured, and {cite:t}`hegreness2006` a beneficial one.
