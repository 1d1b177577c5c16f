"""Putting the effects of a :class:`Population` on a grid of log fitness.

On a grid, the cost of a step does not grow with N. Splitting an effect between two classes keeps
its mean but adds variance. The default spacing is the widest at which that changes three things by
under TOLERANCE: the worth of the beneficial mutations in a race, what they add beyond an allele's
handicap, and the size that the harmful ones leave to a lineage.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.arguments import TINY, ArgumentError, Array
from mutfix.descriptions import scales
from mutfix.descriptions.effects import LARGEST, Atoms, atoms
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Mutations, Population
from mutfix.descriptions.scales import Sizes

MAX_REACH = 2**15  # classes between a parent and its mutant
MAX_GENERATIONS = 1e12
# The error that the default grid may make in a rate of beneficial mutations, or in the logarithm of
# a lineage's size. benchmarks/populations.py measures what that does to P_fix.
TOLERANCE = 0.004
_LAST_SWEEPS_TOLERANCE = 5 * TOLERANCE  # Under diminishing returns, only they are that coarse.

# A harmful mutation may count as lethal if N s is this large, so that drift cannot fix it.
_PURGED = 30
_LETHAL_IF_FIXED = 2.0  # A single size fits the grid at no cost, so it is followed up to this.
# The beneficial tail is cut where the population gets fewer mutants than this in a generation,
_RAREST_MUTANTS = 1e-9
_LEAST_SUPPLY = 1e-3  # taking N mu_ben to be at least this, so that a rare kind keeps its shape.
_DECIMALS = 9  # An effect that lies on a class to so many decimals is not split.

_LIFETIMES = 1.5  # how long a lineage's harmful mutations matter, over the time of its fate
_SHORTEST = 1e-9  # of those times, in units of a mutation's own, to avoid 0/0
_SPLIT_VARIANCE = 6  # A split adds spacing² over this to an effect's variance, on average.
# The spacings that are tried: divisors of a fixed effect, and then a ladder of ever finer ones.
_MOST_DIVISIONS = 200
_RUNG = 0.9
_RUNGS = 100
_FINER_FOR_SURPLUS = 3


def viable(mutations: Mutations, N: float, tolerance: float) -> tuple[Atoms, float]:
    """The harmful effects that are followed, with rates for chances, and the lethal rate.

    Counting a mutation as lethal removes carriers that would have made up a share mu/s of the
    allele. The far tail is counted so, as far as that share is negligible.
    """
    law = atoms(mutations.s_del)
    rates = law.chances * mutations.mu_del
    carriers = mutations.mu_del * law.beyond(1 / np.maximum(law.sizes, TINY))
    smallest = _PURGED / N
    if law.is_fixed:
        smallest = max(smallest, _LETHAL_IF_FIXED)
    lethal = (carriers <= tolerance / 2) & (law.sizes >= min(smallest, LARGEST))
    followed = Atoms(law.sizes[~lethal], rates[~lethal])
    return followed, mutations.mu_lethal + rates[lethal].sum()


def beneficial(mutations: Mutations, N: float) -> Atoms:
    """The beneficial effects, with rates for chances, and with the unseen tail cut back."""
    law = atoms(mutations.s_ben)
    seen = law.beyond() >= _RAREST_MUTANTS / max(N * mutations.mu_ben, _LEAST_SUPPLY)
    return Atoms(np.minimum(law.sizes, law.sizes[seen].max()), law.chances * mutations.mu_ben)


def summed(places: ArrayLike, values: Array) -> Array:
    """The sum of the values that fall at each whole-numbered place from 0 on."""
    return np.bincount(places, values).astype(float, copy=False)


def split(law: Atoms, spacing: float) -> Array:
    """The rate of each offset from 0 on, when a DFE is split between the classes of a grid.

    This is linear binning, which keeps each effect's mean.
    """
    place = np.round(law.sizes / spacing, _DECIMALS)
    below = place.astype(np.int64)
    up = law.chances * (place - below)
    return summed(np.append(below, below + 1), np.append(law.chances - up, up))


class _Criterion(NamedTuple):
    """A test of a grid: it must keep the sum of a function over a DFE, to a tolerance."""

    law: Atoms
    value: Callable[[Array], Array]
    exact_sum: float

    def is_met(self, spacing: float, tolerance: float) -> bool:
        rates = split(self.law, spacing)
        sizes: Array = spacing * np.arange(rates.size, dtype=np.float64)
        grid_sum = np.matmul(rates, self.value(sizes))
        return bool(abs(grid_sum - self.exact_sum) <= tolerance)


def _absolute(law: Atoms, value: Callable[[Array], Array]) -> _Criterion:
    return _Criterion(law, value, float(law.chances @ value(law.sizes)))


def _relative(law: Atoms, value: Callable[[Array], Array]) -> _Criterion:
    total = law.chances @ value(law.sizes)
    return _absolute(Atoms(law.sizes, law.chances / total), value)


def _surplus(handicap: float, effects: Array) -> Array:
    """What is left of each beneficial effect once it has outweighed its allele's handicap."""
    return np.maximum(0, effects - handicap)


def _loss(lifetime: float, effects: Array) -> Array:
    """What harmful mutations of each effect, at the rate 1, take from a lineage's log size."""
    z = np.maximum(effects * lifetime, _SHORTEST)
    return lifetime * (1 + np.expm1(-z) / z)


def _criteria(population: Population, with_surplus: bool) -> Iterator[_Criterion]:
    N = population.N
    handicap = scales.net_cost(population)
    # A lineage's fate is settled by its handicap, the wild type's sweeps, drift, or its own sweeps.
    fate = max(
        abs(handicap) / 2,
        scales.sweep_rate(population.wild, N),
        1 / N,
        math.sqrt(scales.establishment_rate(population.mutator)),
    )
    for mutations, own_handicap in ((population.wild, -handicap), (population.mutator, handicap)):
        if mutations.mu_ben:
            law = beneficial(mutations, N)
            yield _relative(law, scales.worth(mutations, N))
            surplus = functools.partial(_surplus, own_handicap)
            if with_surplus and not law.is_fixed and law.chances @ surplus(law.sizes):
                yield _relative(law, surplus)
        if mutations.mu_del:
            law, _ = viable(mutations, N, TOLERANCE)
            if law.sizes.size:
                yield _absolute(law, functools.partial(_loss, _LIFETIMES / fate))


def resolving(mutations: Mutations, N: float, tolerance: float) -> float:
    """The widest spacing that keeps the worth of the beneficial effects, wherever they fall."""
    law = beneficial(mutations, N)
    value = scales.worth(mutations, N)
    allowed = (1 + tolerance) * law.chances @ value(law.sizes)

    def worth_when_split(spacing: float) -> float:
        spread = np.array([-spacing, spacing]) / np.sqrt(_SPLIT_VARIANCE)
        return float(law.chances @ value(law.sizes[:, None] + spread).mean(axis=1))

    spacing = scales.leading_effect(mutations, N)
    while worth_when_split(spacing) > allowed:
        spacing *= _RUNG
    return spacing


def default_spacing(population: Population, generations: float = 0.0) -> float:
    """The spacing of a population's fitness classes if it sets no ``grid``.

    Under diminishing returns the first spacing is divided, so that it serves to the end.
    """
    first = _first_spacing(replace(population, diminishing=0, grid=None))
    gaining = [mutations for mutations in population.alleles if mutations.mu_ben]
    if not (population.diminishing and gaining):
        return first
    last = min(resolving(mutations, population.N, _LAST_SWEEPS_TOLERANCE) for mutations in gaining)
    return first / math.ceil(first / last * scales.shrinkage(population, generations))


def _at_each(sizes: Sizes, population: Population) -> list[Population]:
    return [replace(population, N=size) for size in set(sizes)]


def spacing_for(population: Population, sizes: Sizes, generations: float = 0.0) -> float:
    """A population's own ``grid``, or else the finer default for its least and largest size."""
    if population.grid:
        return population.grid
    return min(default_spacing(resized, generations) for resized in _at_each(sizes, population))


def loosened(population: Population, sizes: Sizes, factor: float) -> Population:
    """The population on a coarser grid, which may err ``factor`` times as much as the default.

    One with a grid of its own, or with diminishing returns, is returned as it is.
    """
    if population.grid or population.diminishing or factor <= 1:
        return population
    loose = [_first_spacing(resized, factor * TOLERANCE) for resized in _at_each(sizes, population)]
    spacing = min(1.0, *loose)
    if spacing <= spacing_for(population, sizes):
        return population
    return replace(population, grid=spacing)


def _candidates(laws: list[Atoms], largest: float) -> list[float]:
    """The spacings to try for these DFEs, from the widest on."""
    ladder = [largest * _RUNG**n for n in range(_RUNGS)]
    fixed = {law.sizes[0] for law in laws if law.is_fixed}
    if not fixed:
        return ladder
    divisors = sorted((s / n for s in fixed for n in range(1, _MOST_DIVISIONS + 1)), reverse=True)
    fitting = [spacing for spacing in divisors if spacing <= min(fixed)]
    finer = [spacing for spacing in ladder if spacing < divisors[-1]]
    return fitting + finer


def _widest(criteria: list[_Criterion], tolerance: float) -> float | None:
    """The widest spacing that meets all criteria, or None if the largest effect is out of reach."""
    if not criteria:
        return 1.0
    laws = [criterion.law for criterion in criteria]
    largest = max(law.sizes[-1] for law in laws)
    for spacing in _candidates(laws, largest):
        if largest / spacing > MAX_REACH:
            break
        if all(criterion.is_met(spacing, tolerance) for criterion in criteria):
            return float(spacing)
    return None


@functools.lru_cache(maxsize=64)
def _first_spacing(population: Population, tolerance: float = TOLERANCE) -> float:
    """The default spacing at the start, before any returns have diminished."""
    spacing = _widest(list(_criteria(population, with_surplus=True)), tolerance)
    if spacing and tolerance == TOLERANCE:
        return spacing

    # If the beneficial effects end just past a handicap, their surplus is a sliver that no grid
    # resolves. It is then too small to win by, so it may make the grid only so much finer.
    criteria = list(_criteria(population, with_surplus=False))
    without_surplus = _widest(criteria, tolerance)
    if without_surplus is None:
        largest = max(criterion.law.sizes[-1] for criterion in criteria)
        raise ArgumentError(
            "grid",
            f"would need over {MAX_REACH} classes to hold the largest effect, {largest:.3g}, and "
            "resolve the small ones; cut off the tail, or set a coarser grid yourself",
        )
    return max(spacing or 0.0, without_surplus / _FINER_FOR_SURPLUS)


def grid_spacing(
    population: Population, generations: float = 0, *, process: Process = "moran"
) -> float:
    """The spacing of a population's fitness classes: its ``grid``, or else the default.

    To see what the grid does to a result, give the population half of this and compare.
    Under diminishing returns, the default of :func:`takeovers` is finer for more ``generations``.
    The ``process`` matters only if it has demes or a changing size.

    Examples
    --------
    >>> wild = mf.Mutations(mu_ben=1e-5, s_ben=0.03, mu_del=1e-3, s_del=0.02)
    >>> mf.grid_spacing(mf.Population(1e6, wild, wild.times(100)))
    0.01
    """
    if not isinstance(population, Population):
        raise TypeError(f"population must be a mutfix.Population, not {type(population).__name__}")
    generations = check.real("generations", generations, 0, MAX_GENERATIONS)
    cycle = life_cycle(process)
    cycle.require_size(population.N)
    return spacing_for(population, cycle.size_range(population.N), generations)
