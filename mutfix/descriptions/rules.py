"""From the description of a population to the rules that the engines follow."""

import functools
import itertools
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import grid, scales
from mutfix.descriptions.effects import LARGEST, Atoms, atoms
from mutfix.descriptions.grid import MAX_REACH, TOLERANCE
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Mutations, Population
from mutfix.descriptions.scales import Sizes
from mutfix.engines.counts import ALLELES
from mutfix.engines.lattice import CONVOLUTION_COST, GAIN_COST, Jumps, Lattice, fitness_table
from mutfix.engines.sites import Sites

# The rules of a Model -----------------------------------------------------------------------------


def sites_of(model: Model) -> Sites:
    """Build the rules that the engines follow for a Model."""
    flips = 1 - model.delta if model.s else 0.0  # the share of mutations that change the class

    def viability(mu: float) -> float:
        return 1 - mu * model.delta

    def mutation(mu: float) -> float:
        return min(1.0, mu * flips / viability(mu)) if viability(mu) else 0.0

    return Sites(
        N=float(model.N),
        viability=(viability(model.mu_minus), viability(model.mu_plus)),
        mutation=(mutation(model.mu_minus), mutation(model.mu_plus)),
        s=model.s,
        alpha=model.alpha,
        depletion=model.s * (1 - model.alpha) if model.genome == "finite" else 0.0,
    )


# Where on the grid a Population's offspring lands, after any number of mutations ------------------

_HELD_BACK = 1e-6  # the share of births that may be held back at the reach
# Chances are cut off at this share of 1/N, or of a smaller mutation rate,
_CUTOFF_SHARE = 1e-12
_LEAST_CUTOFF = 1e-150  # but no lower than this, so that a product of two does not underflow.
_SERIES_RATE = 0.5  # a mean number of mutations for which the Poisson series is short
_MOST_TERMS = 100
_ROUNDING_UP = 1.01  # so that a limit that is printed to three digits is still enough


class Offsets(NamedTuple):
    """A distribution over consecutive offsets from a parent's class, from ``lowest`` on."""

    lowest: int
    chances: Array

    @property
    def places(self) -> NDArray[np.int64]:
        return self.lowest + np.arange(self.chances.size)


def _unmoved(chance: float) -> Offsets:
    """A distribution with this chance at the offset 0, and none elsewhere."""
    return Offsets(0, np.array([chance]))


def _gathered(places: NDArray[np.int64], chances: Array) -> Offsets:
    lowest = int(places.min())
    return Offsets(lowest, grid.summed(places - lowest, chances))


def _either(a: Offsets, b: Offsets) -> Offsets:
    return _gathered(np.append(a.places, b.places), np.append(a.chances, b.chances))


def both(a: Offsets, b: Offsets, cutoff: float) -> Offsets:
    """The distribution of the sum of two independent offsets, without chances below the cutoff."""
    chances = np.convolve(a.chances, b.chances)
    chances[chances < cutoff] = 0
    kept = np.flatnonzero(chances)
    if not kept.size:
        return _unmoved(0.0)
    lowest = a.lowest + b.lowest + int(kept[0])
    return _within_reach(Offsets(lowest, chances[kept[0] : kept[-1] + 1]))


def _within_reach(law: Offsets) -> Offsets:
    """Clip offsets to the reach of the grid, or refuse the grid if too many lie beyond it.

    Several mutations in one birth could go further than any one may.
    """
    if law.chances[abs(law.places) > MAX_REACH].sum() > _HELD_BACK:
        raise ArgumentError(
            "grid", f"is too fine: the mutations of one birth would span over {MAX_REACH} classes"
        )
    return _gathered(np.clip(law.places, -MAX_REACH, MAX_REACH), law.chances)


def _compound_poisson(rates: Offsets, cutoff: float) -> Offsets:
    """The distribution of the total offset of a Poisson number of mutations with these rates.

    It is found by scaling and squaring (Moler and Van Loan 2003). A short series gives it for a
    fraction of the rates, and each squaring doubles that fraction.
    """
    total = rates.chances.sum()
    halvings = math.ceil(math.log2(max(total, _SERIES_RATE) / _SERIES_RATE))
    term = _unmoved(math.exp(-total / 2**halvings))
    result = term
    for n in range(1, _MOST_TERMS):
        term = both(term, Offsets(rates.lowest, rates.chances / 2**halvings / n), cutoff)
        if not term.chances.any():
            break
        result = _either(result, term)
    for _ in range(halvings):
        result = both(result, result, cutoff)
    return result


class Birth(NamedTuple):
    """What one allele's mutations do in one birth, on a grid.

    A living offspring moves by an offset and, independently, by a gain that diminishes.
    """

    offsets: Offsets
    gains: Offsets  # always 0 without diminishing returns
    gain_step: float  # the classes from one gain to the next
    lethal: float  # the rate of lethal mutations
    cutoff: float  # the smallest chance that is kept


def _tolerance(population: Population, spacing: float) -> float:
    """The tolerance with which the far harmful tail is counted as lethal, at this spacing.

    A grid that is finer than the default follows more of that tail too.
    """
    if population.grid:
        with suppress(ValueError):  # There may be no default.
            return TOLERANCE * min(1.0, spacing / grid.default_spacing(population)) ** 2
    return TOLERANCE


def _or_nothing(law: Atoms) -> Atoms:
    return law if law.chances.any() else Atoms(np.zeros(1), np.zeros(1))


def _moving_rates(law: Atoms, spacing: float) -> Array:
    """The rate of each offset from 0 on, without the mutations that stay in their class."""
    rates = grid.split(law, spacing)
    rates[0] = 0
    return rates


def birth(population: Population, mutations: Mutations, spacing: float, sizes: Sizes) -> Birth:
    """Work out what these mutations do in one birth, on a grid of this spacing.

    The smallest population size decides which harmful ones can drift, and the largest which rare
    ones occur.
    """
    N = sizes.most
    harmful, lethal = grid.viable(mutations, sizes.least, _tolerance(population, spacing))
    losing = _or_nothing(harmful)
    gaining = _or_nothing(grid.beneficial(mutations, N))
    largest = max(gaining.sizes[-1], losing.sizes[-1])
    if largest > MAX_REACH * spacing:
        raise ArgumentError(
            "grid",
            f"= {spacing:g} puts an effect of {largest:.3g} over {MAX_REACH} classes away, "
            f"which is the limit; use grid >= {_ROUNDING_UP * largest / MAX_REACH:.3g}",
        )

    # Gains that shrink have a grid of their own, which shrinks with them.
    shrinks = bool(population.diminishing and mutations.mu_ben)
    if not shrinks:
        gain_spacing = spacing
    elif atoms(mutations.s_ben).is_fixed:
        gain_spacing = gaining.sizes[0]
    else:
        gain_spacing = max(spacing, grid.resolving(mutations, N, TOLERANCE))

    up = _moving_rates(gaining, gain_spacing)
    down = _moving_rates(losing, spacing)
    rarest = min(1 / N, up.sum() or 1, down.sum() or 1)
    cutoff = max(_LEAST_CUTOFF, _CUTOFF_SHARE * rarest)
    moves = Offsets(1 - down.size, down[::-1])
    gains = Offsets(0, up)
    if not shrinks:
        moves = _either(gains, moves)
        gains = _unmoved(0.0)
    return Birth(
        offsets=_compound_poisson(moves, cutoff),
        gains=_compound_poisson(gains, cutoff),
        gain_step=gain_spacing / spacing,
        lethal=lethal,
        cutoff=cutoff,
    )


# The rules of a Population ------------------------------------------------------------------------

# Under diminishing returns, a table holds each pair of a gain and an offset.
_FINE_PAIRS = 1e4  # Past so many, its offsets are made coarser.
_MAX_PAIRS = 2e6
_GAINS_FINER = 1e12  # Offsets are scaled up to chances among mutants, so gains are cut off lower.
_WORK_PER_OFFSET = 0.25  # to convolve one slot with it
# An allele gets so many slots, and so many margins, of which two are kept free.
_SLOTS = 2**14
_MARGINS = 6
_SPLIT_MARGIN = 2  # for a gain that is split between two classes

# The rows of a table of entries
_ROWS = _OFFSET, _GAIN, _CHANCE = range(3)


class _Move(NamedTuple):
    """One way of being a mutant: an offset and, independently, a gain."""

    offsets: Offsets
    gains: Offsets


class _Mutants(NamedTuple):
    """How often one allele's offspring are mutants, and where those land."""

    chance: float  # that an offspring is a mutant
    once: Array  # the entries of a mutant
    twice: Array  # and of a mutant's mutant


def _without_zero(law: Offsets) -> Offsets:
    return Offsets(law.lowest, np.where(law.places == 0, 0, law.chances))


def _entries(move: _Move, birth: Birth) -> Array:
    """The table of a move: a column for each pair of an offset and a gain, with its chance."""
    places = move.offsets.places
    chances = move.offsets.chances
    gains = move.gains.places
    has_gains = bool(gains[-1])
    if has_gains and np.count_nonzero(chances) * gains.size > _FINE_PAIRS:
        # Beside a gain, the harmful effects need be no finer than the gain itself.
        width = math.ceil(birth.gain_step)
        losses = Atoms(-places[::-1].astype(float), chances[::-1])
        chances = grid.split(losses, width)
        places = -width * np.arange(chances.size)
    places = places[chances > 0]
    chances = chances[chances > 0]
    if chances.size * gains.size > _MAX_PAIRS:
        raise ArgumentError(
            "diminishing",
            f"needs a table of over {_MAX_PAIRS:g} pairs of a beneficial and a harmful "
            "effect here; cut off their tails, or set a coarser grid",
        )
    pairs = np.outer(chances, move.gains.chances)
    cutoff = birth.cutoff if has_gains else 0.0
    i, j = np.nonzero(pairs > cutoff)
    return np.array([places[i], birth.gain_step * gains[j], pairs[i, j]])


def _mutants(birth: Birth) -> _Mutants:
    # A mutant has an offset and no gain, or a gain and any offset.
    no_gain = birth.gains.chances[0] if birth.gains.lowest == 0 else 0.0
    moves = [_Move(_without_zero(birth.offsets), _unmoved(no_gain))]
    some_gain = _without_zero(birth.gains)
    if some_gain.chances.any():
        moves.append(_Move(birth.offsets, some_gain))
    chance = sum(move.offsets.chances.sum() * move.gains.chances.sum() for move in moves)

    once = [
        _Move(Offsets(offsets.lowest, offsets.chances / (chance or 1)), gains)
        for offsets, gains in moves
    ]
    twice = [
        _Move(
            both(first.offsets, second.offsets, birth.cutoff),
            both(first.gains, second.gains, birth.cutoff / _GAINS_FINER),
        )
        for first, second in itertools.product(once, once)
    ]
    return _Mutants(
        min(1.0, float(chance)),
        np.hstack([_entries(move, birth) for move in once]),
        np.hstack([_entries(move, birth) for move in twice]),
    )


def _jumps(tables: list[Array], decay: float, largest_gain: float) -> Jumps:
    """Pack tables of entries into a row each, sorted so that those worth convolving come first."""
    longest = max(table.shape[1] for table in tables)
    padded = np.zeros((len(_ROWS), len(tables), longest + 1))
    for row, table in enumerate(tables):
        cost = np.where(table[_GAIN], GAIN_COST, 1)
        order = np.argsort(-table[_CHANCE] / cost, kind="stable")
        padded[:, row, : order.size] = table[:, order]
        padded[_CHANCE, row] /= table[_CHANCE].sum() or 1
    chances = padded[_CHANCE]
    rest = np.cumsum(chances[:, ::-1], axis=1)[:, ::-1].copy()
    offsets = padded[_OFFSET].astype(np.int64)
    return Jumps(offsets, chances, rest, padded[_GAIN], decay, largest_gain)


def _work(jumps: Jumps, N: int, mutation: tuple[float, float]) -> float:
    """The work that mutation adds to a step for each slot.

    It counts the offsets that would be convolved for a whole population.
    """
    costs = np.where(jumps.gains[:ALLELES], GAIN_COST, 1)
    mutants = N * np.array(mutation)[:, None] * jumps.chances[:ALLELES]
    convolved = mutants > CONVOLUTION_COST * costs
    return _WORK_PER_OFFSET * float((convolved * costs).sum(axis=1).max())


@functools.lru_cache(maxsize=16)
def lattice_of(population: Population, sizes: Sizes, generations: float) -> Lattice:
    """Build the rules that the engines follow for a Population.

    Their grid serves this range of sizes, for so many generations.
    """
    spacing = grid.spacing_for(population, sizes, generations)
    wild_birth = birth(population, population.wild, spacing, sizes)
    mutator_birth = birth(population, population.mutator, spacing, sizes)
    wild = _mutants(wild_birth)
    mutator = _mutants(mutator_birth)
    mutation = wild.chance, mutator.chance

    largest_gain = min(MAX_REACH, LARGEST / spacing) if population.diminishing else 0
    tables = [wild.once, mutator.once, wild.twice, mutator.twice]
    jumps = _jumps(tables, population.diminishing * spacing, float(largest_gain))
    margin = int(abs(jumps.offsets).max() + largest_gain) + _SPLIT_MARGIN

    # These only choose and centre a step, so a huge effect need not count in full.
    effects = np.clip((jumps.offsets + jumps.gains)[:ALLELES] * spacing, -1, 1)
    chances = jumps.chances[:ALLELES]
    wild_gain, mutator_gain = (np.expm1(effects) * chances).sum(axis=1).tolist()
    harm = np.sqrt((np.minimum(effects, 0) ** 2 * chances).sum(axis=1)).max()
    lead = max(scales.leading_effect(mutations, population.N) for mutations in population.alleles)

    return Lattice(
        N=float(population.N),
        viability=(math.exp(-wild_birth.lethal), math.exp(-mutator_birth.lethal)),
        mutation=mutation,
        spacing=spacing,
        cost=population.cost,
        table=fitness_table(spacing, population.cost),
        jumps=jumps,
        gain=(wild_gain, mutator_gain),
        effect=float(min(1.0, max(lead, harm, abs(population.cost)))),
        work=_work(jumps, sizes.most, mutation),
        slots=_MARGINS * margin + _SLOTS,
        margin=margin,
    )
