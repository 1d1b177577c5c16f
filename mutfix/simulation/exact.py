"""The Moran process, exactly, skipping the rounds that change nothing.

A round changes nothing if its birth is lethal, or if an unmutated offspring replaces a member of
its own class. The number of such rounds before the next change is geometric.
"""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mutfix._jit import helper, kernel
from mutfix._validate import Array
from mutfix.simulation.rules import (
    FIXED,
    LOST,
    MUTATOR,
    STALLED,
    STOPPED,
    TOO_LONG,
    TOO_WIDE,
    WILD,
    Rules,
    beneficial,
    fitness,
    is_set,
)

MAX_N = 10**6
MAX_EVENTS = 10**10  # in one trial
_MAX_CLASSES = 8192

# One row for each occupied class. COPY and MUTATE are its members' weights for each kind of birth.
_COUNT, _FITNESS, _COPY, _MUTATE, _ALLELE, _K, _CUMULATIVE = range(7)


@helper
def _found(table: Array, row: int, rules: Rules, allele: int, k: int, count: float) -> None:
    w = fitness(rules, k)
    table[row, _COUNT], table[row, _FITNESS] = count, w
    table[row, _COPY] = w * rules.viability[allele] * (1 - rules.mutation[allele])
    table[row, _MUTATE] = w * rules.viability[allele] * rules.mutation[allele]
    table[row, _ALLELE], table[row, _K] = allele, k


@helper
def _pick(table: Array, rows: int, point: float) -> int:
    """The row whose share of the cumulative weight holds the point."""
    row = 0
    for i in range(rows - 1):  # Counting is faster than stopping early, which mispredicts.
        row += table[i, _CUMULATIVE] <= point
    return row


@helper
def _victim(table: Array, rows: int, point: float, spared: int) -> int:
    """The row of the individual at this position, counting all rows but the spared one."""
    row, seen = 0, 0.0
    for i in range(rows - 1):
        seen += table[i, _COUNT] * (i != spared)
        row += seen <= point
    return row


@helper
def _trial(
    rng: Generator, table: Array, rules: Rules, stop: NDArray[np.uint8]
) -> tuple[int, float]:
    N, mutators = rules.N, rules.mutators
    _found(table, 0, rules, WILD, 0, N - mutators)
    _found(table, 1, rules, MUTATOR, 0, mutators)
    rows, rounds = 2, 0.0
    for _ in range(MAX_EVENTS):
        if is_set(stop):
            return STOPPED, rounds / N
        total = changes = 0.0
        for i in range(rows):
            n = table[i, _COUNT]
            total += n * table[i, _FITNESS]
            changes += n * (table[i, _COPY] * (N - n) + table[i, _MUTATE] * N)
            table[i, _CUMULATIVE] = changes
        if changes == 0:
            return STALLED, rounds / N
        chance = min(1.0, changes / (total * N))
        rounds += 1 + np.floor(rng.standard_exponential() / -math.log1p(-chance))

        point = rng.random() * changes
        parent = child = _pick(table, rows, point)
        n = table[parent, _COUNT]
        if table[parent, _CUMULATIVE] - point > n * table[parent, _MUTATE] * N:
            victim = _victim(table, rows, rng.random() * (N - n), parent)
        else:
            victim = _victim(table, rows, rng.random() * N, -1)
            allele, k = int(table[parent, _ALLELE]), int(table[parent, _K])
            k += 1 if rng.random() < beneficial(rules, k) else -1
            child = 0
            while child < rows and not (table[child, _K] == k and table[child, _ALLELE] == allele):
                child += 1
            if child == _MAX_CLASSES:
                return TOO_WIDE, rounds / N
            if child == rows:
                _found(table, child, rules, allele, k, 0.0)
                rows += 1

        table[child, _COUNT] += 1
        table[victim, _COUNT] -= 1
        mutators += table[child, _ALLELE] - table[victim, _ALLELE]
        if table[victim, _COUNT] == 0:
            if mutators == 0 or mutators == N:
                return (FIXED if mutators else LOST), rounds / N
            rows -= 1
            for column in range(_CUMULATIVE):
                table[victim, column] = table[rows, column]
    return TOO_LONG, rounds / N


@kernel
def run(
    rng: Generator, rules: Rules, stop: NDArray[np.uint8], outcomes: NDArray[np.int8], times: Array
) -> None:
    """Fill ``outcomes`` and ``times``, one trial each, or as far as the first abandoned trial."""
    table = np.empty((_MAX_CLASSES, 8))
    for i in range(outcomes.size):
        outcomes[i], times[i] = _trial(rng, table, rules, stop)
        if outcomes[i] >= STOPPED:
            return
