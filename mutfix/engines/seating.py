"""How the exact engine draws the next round that changes something.

It draws by rejection sampling: each class gets a few more seats than it has members, and a draw
that lands on an empty seat is repeated. The seating lasts until a class outgrows it, so a draw need
not wait for the one before, and the processor can overlap them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from mutfix.arguments import Array
from mutfix.compiling.jit import helper
from mutfix.engines.protocols import Rules

MAX_CLASSES = 4096
_SPARE_SEATS = 2  # times the root of a class's size, which drift takes some time to fill
_VECTOR_BITS = 3
_VECTOR = 1 << _VECTOR_BITS  # so many numbers are compared in one instruction

# The table has a column for each class, and these rows.
ALLELE = 0
CLASS = 1
COUNT = 2
FITNESS = 3
COPY = 4  # a member's weight as the parent of an unmutated offspring
MUTATE = 5  # and of a mutant
SEATS = 6
SEAT_END = 7  # the running sum of the seats
PARENT_END = 8  # and of their weights as parents
_ROWS = 9

Column = Any  # an integer, Python's or NumPy's


class Sums(NamedTuple):
    """What changes from one event to the next. All rounds together weigh N times the fitness."""

    classes: int
    base: int  # the class from which fitness is counted
    mutators: float
    total_fitness: float
    changes: float  # the weight of the rounds that change something


def allocate() -> Array:
    """Space for the classes of one trial."""
    return np.zeros((_ROWS, MAX_CLASSES + _VECTOR))


@helper
def _found(table: Array, i: int, rules: Rules, base: int, allele: int, k: int, n: float) -> None:
    """Put a class of n members, as yet without seats, in column i."""
    w = rules.fitness(allele, k - base)
    table[ALLELE, i] = allele
    table[CLASS, i] = k
    table[COUNT, i] = n
    table[FITNESS, i] = w
    table[SEATS, i] = 0
    table[COPY, i] = w * rules.viability[allele] * (1 - rules.mutation[allele])
    table[MUTATE, i] = w * rules.viability[allele] * rules.mutation[allele]


@helper
def seat(table: Array, classes: int, rules: Rules) -> Sums:
    """Drop the empty classes, and seat the rest."""
    best = -np.inf
    for i in range(classes):
        if table[COUNT, i]:
            best = max(best, table[CLASS, i])
    base = rules.new_base(int(best))

    kept = 0
    seats = 0.0
    mutators = 0.0
    fitness = 0.0
    changes = 0.0
    for i in range(classes):
        n = table[COUNT, i]
        if n:
            _found(table, kept, rules, base, int(table[ALLELE, i]), int(table[CLASS, i]), n)
            table[SEATS, kept] = n + np.floor(_SPARE_SEATS * math.sqrt(n))
            seats += table[SEATS, kept]
            table[SEAT_END, kept] = seats
            mutators += n * table[ALLELE, kept]
            fitness += n * table[FITNESS, kept]
            changes += n * (table[COPY, kept] * (rules.N - n) + table[MUTATE, kept] * rules.N)
            kept += 1

    parents = 0.0
    for i in range(kept):
        own = table[SEATS, i]
        parents += own * (table[COPY, i] * (seats - own) + table[MUTATE, i] * rules.N)
        table[PARENT_END, i] = parents
    for i in range(kept, kept + _VECTOR):  # _pick reads whole vectors.
        table[SEAT_END, i] = np.inf
        table[PARENT_END, i] = np.inf
    return Sums(kept, base, mutators, fitness, changes)


@helper
def _pick(table: Array, row: int, classes: int, point: float) -> np.uint64:
    """The class whose stretch of a running sum holds the point."""
    last = classes - 1
    before = 0
    # Counting is faster than stopping early, which the processor mispredicts.
    for vector in range((last + _VECTOR - 1) >> _VECTOR_BITS):
        for i in range(_VECTOR):
            before += table[row, np.uint64(_VECTOR * vector + i)] <= point
    return np.uint64(min(before, last))


@helper
def next_change(
    rng: Generator, table: Array, classes: int, N: float, thinning: float
) -> tuple[Column, Column, bool, int]:
    """The parent's class, the victim's, whether the offspring is a mutant, and the draws needed.

    Only one in ``thinning`` of the draws that land on a member is kept.
    """
    seats = table[SEAT_END, classes - 1]
    parents = table[PARENT_END, classes - 1]
    draws = 0
    while True:
        draws += 1
        point = rng.random() * parents
        place = rng.random()
        i = _pick(table, PARENT_END, classes, point)
        n = table[COUNT, i]
        own = table[SEATS, i]
        mutate = table[MUTATE, i] * N
        # The class's stretch holds its members' mutants, then their copies, then the empty seats.
        depth = (table[PARENT_END, i] - point) * thinning
        if depth <= n * mutate:  # A mutant may replace anybody.
            place = np.floor(place * N)
            victim = 0
            while place >= table[COUNT, victim]:
                place -= table[COUNT, victim]
                victim += 1
            return np.int64(i), victim, True, draws
        if depth <= n * (mutate + table[COPY, i] * (seats - own)):  # A copy must leave its class.
            place *= seats - own
            place += own * (place >= table[SEAT_END, i] - own)
            j = _pick(table, SEAT_END, classes, place)
            if table[SEAT_END, j] - place <= table[COUNT, j]:
                return np.int64(i), np.int64(j), False, draws


@helper
def mutant_class(rng: Generator, table: Array, sums: Sums, rules: Rules, parent: int) -> int:
    """The column of a mutant of this parent. If there was none, it is founded."""
    allele = int(table[ALLELE, parent])
    k = rules.jump(rng, allele, int(table[CLASS, parent]))
    for i in range(sums.classes):
        if table[CLASS, i] == k and table[ALLELE, i] == allele:
            return i
    _found(table, sums.classes, rules, sums.base, allele, k, 0.0)
    return sums.classes


@helper
def _move(table: Array, i: np.uint64, by: float, N: float) -> float:
    """Add or remove one member; returns what that adds to the weight of the changes."""
    n = table[COUNT, i]
    table[COUNT, i] = n + by
    return by * (table[COPY, i] * (N - 2 * n - by) + table[MUTATE, i] * N)


@helper
def replace(table: Array, sums: Sums, child: int, victim: int, N: float) -> Sums:
    """A member of one class takes the place of a member of another."""
    i = np.uint64(child)  # Unsigned indices need no wrapping.
    j = np.uint64(victim)
    return Sums(
        max(sums.classes, child + 1),
        sums.base,
        sums.mutators + (table[ALLELE, i] - table[ALLELE, j]),
        sums.total_fitness + (table[FITNESS, i] - table[FITNESS, j]),
        sums.changes + (_move(table, i, 1.0, N) + _move(table, j, -1.0, N)),
    )
