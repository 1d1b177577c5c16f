"""Where the mutants of a Population land: at offsets from their parent's class.

The offsets that many mutants take are convolved with the counts, and the few other mutants are
drawn one by one. So the cost of a step does not grow with N, nor with the length of a tail.

Under diminishing returns an offset holds only the harmful mutations. The beneficial ones add a gain
that shrinks with the parent's class, and is split between two classes so that its mean is kept.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mutfix.arguments import Array
from mutfix.compiling.jit import helper
from mutfix.engines.counts import Counts

LARGEST_EXPONENT = 200.0  # keeps a fitness or a gain finite, and its square too
# Convolving with one offset costs as much as drawing so many mutants: once, and for each class.
CONVOLUTION_COST = 0.2
_CLASSES_PER_DRAW = 200
GAIN_COST = 10.0  # the factor by which a gain raises that
# So many neighbouring offsets are applied in one pass over the classes, which saves most stores.
BLOCK = 8


class Jumps(NamedTuple):
    """Offsets of a mutant, most common first. Row a is one birth's, and row 2 + a two births'."""

    offsets: NDArray[np.int64]
    chances: Array  # each row ends with a zero
    rest: Array  # the sum of the chances from each on
    gains: Array  # in classes, for a parent in class 0
    decay: float  # the fall in the logarithm of a gain from one class to the next
    largest_gain: float


@helper
def _first_below(falling: Array, value: float) -> int:
    """By bisection, the first index at which a falling array is at most the value.

    Its last entry must be.
    """
    low = 0
    high = falling.size - 1
    while low < high:
        middle = (low + high) >> 1
        if falling[middle] > value:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def draw_offset(rng: Generator, jumps: Jumps, row: int, first: int, k: int) -> int:
    """One of the offsets from the first on, for a parent so many classes above the founders."""
    j = _first_below(jumps.rest[row], rng.random() * jumps.rest[row, first]) - 1
    if not (jumps.decay and jumps.gains[row, j]):
        return jumps.offsets[row, j]
    shrinking = math.exp(min(LARGEST_EXPONENT, -jumps.decay * k))
    gain = min(jumps.largest_gain, jumps.gains[row, j] * shrinking)
    return jumps.offsets[row, j] + int(gain + rng.random())


@helper
def _spread_gain(
    pop: Counts, a: int, jumps: Jumps, row: int, j: int, parents: Array, low: int, out: Array
) -> None:
    """One offset of :func:`convolve` that has a gain. It works down from the best parent."""
    best = low + parents.size - 1 - pop.zero_slot[a] + pop.base[0]
    gain = jumps.gains[row, j] * math.exp(min(LARGEST_EXPONENT, -jumps.decay * best))
    rise = math.exp(jumps.decay)  # in the gain, from one parent to the next below
    first = low + jumps.offsets[row, j]
    chance = jumps.chances[row, j]
    highest = 0.0
    for i in range(parents.size - 1, -1, -1):
        place = first + i + min(jumps.largest_gain, gain)
        mutants = chance * parents[np.uint64(i)]  # Unsigned indices need no wrapping.
        below = np.uint64(int(place))
        up = mutants * (place - int(place))
        out[below] += mutants - up
        out[below + np.uint64(1)] += up
        highest = max(highest, place)
        gain *= rise
    pop.low[a] = min(pop.low[a], first)
    pop.high[a] = max(pop.high[a], int(highest) + 1)


@helper
def convolve(
    pop: Counts, a: int, jumps: Jumps, row: int, parents: Array, low: int, out: Array, many: float
) -> int:
    """Spread the parents, from slot ``low`` on, over the offsets that enough of the many take.

    Returns how many offsets that was. Enough is where drawing them one by one would cost more.
    """
    enough = CONVOLUTION_COST + parents.size / _CLASSES_PER_DRAW
    j = 0
    while many * jumps.chances[row, j] > enough:
        chance = jumps.chances[row, j]
        if jumps.decay and jumps.gains[row, j]:
            if many * chance <= GAIN_COST * enough:
                break
            _spread_gain(pop, a, jumps, row, j, parents, low, out)
        else:
            first = low + jumps.offsets[row, j]
            target = out[first : first + parents.size]
            for i in range(parents.size):
                target[i] += chance * parents[i]
            pop.low[a] = min(pop.low[a], first)
            pop.high[a] = max(pop.high[a], first + parents.size - 1)
        j += 1
    return j


@helper
def place_singly(
    rng: Generator,
    pop: Counts,
    a: int,
    jumps: Jumps,
    row: int,
    parents: Array,
    low: int,
    out: Array,
    first: int,
    mutants: float,
) -> None:
    """Add single mutants, at the offsets from the first on. This overwrites the parents."""
    for i in range(parents.size - 2, -1, -1):
        parents[i] += parents[i + 1]
    for _ in range(int(mutants)):
        point = rng.random() * parents[0]
        parent = parents.size - 1
        if point >= parents[-1]:
            parent = _first_below(parents, point) - 1
        k = low + parent - pop.zero_slot[a] + pop.base[0]
        i = low + parent + draw_offset(rng, jumps, row, first, k)
        out[i] += 1
        pop.low[a] = min(pop.low[a], i)
        pop.high[a] = max(pop.high[a], i)
