"""The Moran process, exactly, skipping the rounds that change nothing.

A round changes nothing if its birth is lethal, or if an unmutated offspring replaces a member of
its own class. The number of such rounds before the next change is geometric. It can be drawn for
each change. Where nobody needs to know the time in between, it is faster to give every round the
same chance of a draw, and to count the skipped rounds of a whole seating in one go.
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from mutfix._jit import helper, kernel, routine
from mutfix._validate import Array
from mutfix.engines import record, seating, streams
from mutfix.engines.batch import (
    FIXED,
    LOG_FULL,
    LOST,
    STALLED,
    STOPPED,
    TOO_LONG,
    TOO_WIDE,
    UNDECIDED,
    Batch,
    is_set,
    should_return,
)
from mutfix.engines.counts import Counts
from mutfix.engines.record import Frames, Log
from mutfix.engines.seating import ALLELE, COUNT, MAX_CLASSES, PARENT_END, SEATS, K, Sums

MAX_N = 10**6
MAX_UPDATES = 1e11  # changes times classes, in one trial
_CHANGES = 10_000  # in one seating, at most
_SLACK = 0.995  # a seating ends if the total fitness falls to this share


@helper
def _change(
    rng: Generator, table: Array, sums: Sums, first: Sums, rules: Any, thinning: float
) -> tuple[Sums, int, bool]:
    """Make one change: the new sums, the draws needed, and whether the seating still serves."""
    child, victim, mutant, draws = seating.next_change(rng, table, sums.classes, rules.N, thinning)
    if mutant:
        child = seating.mutant_class(rng, table, sums, rules, child)
    sums = seating.replace(table, sums, child, victim, rules.N)
    outgrown = table[COUNT, np.uint64(child)] > table[SEATS, np.uint64(child)]
    decided = first.mutators > 0 and not 0 < sums.mutators < rules.N
    return sums, draws, not (outgrown or decided or sums.changes < first.changes / 3)


@routine
def _in_one_go(
    rng: Generator, table: Array, first: Sums, rules: Any, chance: float
) -> tuple[Sums, float, int]:
    """One seating, in which each round is a draw with this chance: its sums, rounds and changes."""
    sums, draws, changes, serves = first, 0, 0, True
    least = first.total * _SLACK
    while serves and sums.total >= least and changes < _CHANGES:
        # Thinning in proportion to the total fitness is what keeps the chance constant.
        sums, needed, serves = _change(rng, table, sums, first, rules, sums.total * (1 / least))
        draws, changes = draws + needed, changes + 1
    return sums, float(draws + rng.negative_binomial(draws, chance)), changes


@helper
def _write_frame(log: Log, table: Array, classes: int, time: float) -> bool:
    for i in range(classes):
        record.write_class(log, table[ALLELE, i], table[K, i], table[COUNT, i])
    return record.close_frame(log, time)


@routine
def _one_by_one(
    rng: Generator, table: Array, first: Sums, rules: Any, rounds: float, horizon: float, log: Log
) -> tuple[Sums, float, int]:
    """One seating, with the time of each change: its sums, the rounds by its end, and changes."""
    sums, changes, serves, N = first, 0, True, rules.N
    due = record.next_due(log, rounds / N) if log.frames.times.size else np.inf
    while serves and changes < _CHANGES:
        rate = -math.log1p(-min(1.0, sums.changes / (sums.total * N)))
        rounds += 1 + np.floor(rng.standard_exponential() / rate)
        if rounds > horizon * N:
            return sums, horizon * N, changes
        if rounds >= due * N:  # The state that has lasted until this change
            _write_frame(log, table, sums.classes, (rounds - 1) / N)
            due = record.next_due(log, rounds / N)
        sums, _, serves = _change(rng, table, sums, first, rules, 1.0)
        changes += 1
    return sums, rounds, changes


@routine
def _trial(
    rng: Generator, table: Array, classes: int, rules: Any, batch: Batch, log: Log
) -> tuple[int, float, float, float]:
    """Go on from the classes in the table: the outcome, generations, work and updates."""
    N, sums = rules.N, seating.seat(table, classes, rules)
    contest, watched = sums.mutators > 0, min(log.interval, batch.horizon) < np.inf
    if log.frames.times.size:
        _write_frame(log, table, sums.classes, 0.0)
    outcome, rounds, work, updates = UNDECIDED, 0.0, 0.0, 0.0
    while outcome == UNDECIDED and rounds < batch.horizon * N:
        chance = table[PARENT_END, sums.classes - 1] / (sums.total * _SLACK * N)
        if sums.changes == 0:
            outcome, changes = STALLED, 0
        elif 300 / N < chance < 1 and not watched:
            sums, passed, changes = _in_one_go(rng, table, sums, rules, chance)
            rounds += passed
        else:
            sums, rounds, changes = _one_by_one(rng, table, sums, rules, rounds, batch.horizon, log)
        work += 100 + 15 * sums.classes + changes * (32 + 2 * sums.classes)
        updates += changes * sums.classes
        sums = seating.seat(table, sums.classes, rules)

        if contest and not 0 < sums.mutators < N:
            outcome = FIXED if sums.mutators else LOST
        elif sums.classes == MAX_CLASSES:
            outcome = TOO_WIDE
        elif is_set(batch.stop):
            outcome = STOPPED
        elif work > batch.limit and outcome == UNDECIDED:
            outcome = TOO_LONG
            table[COUNT, sums.classes :] = 0
    if log.frames.times.size and not _write_frame(log, table, sums.classes, rounds / N):
        outcome = LOG_FULL
    return outcome, rounds / N, work, updates


@helper
def _load(table: Array, pop: Counts) -> int:
    """Copy the classes into the table, and return how many."""
    classes = 0
    for a in range(2):
        for i in range(pop.low[a], pop.high[a] + 1):
            if pop.n[a, i] and classes < MAX_CLASSES:
                table[ALLELE, classes], table[K, classes] = a, i - pop.origin[a]
                table[COUNT, classes] = pop.n[a, i]
                classes += 1
    return classes


@kernel
def run(
    rng: Generator, pop: Counts, rules: Any, table: Array, starts: Frames, batch: Batch, log: Log
) -> tuple[int, float]:
    """As the loop over steps does. Returns the trials that it ran, and the updates in the last."""
    work = updates = 0.0
    for i in range(batch.outcomes.size):
        streams.select(batch.streams, batch.first + i)
        outcome, time, spent = TOO_WIDE, 0.0, 0.0
        if record.start(rng, pop, starts, (batch.first + i) % starts.times.size, batch.mutators):
            outcome, time, spent, updates = _trial(rng, table, _load(table, pop), rules, batch, log)
        batch.outcomes[i], batch.times[i], batch.work[i] = outcome, time, spent
        work += spent
        if should_return(outcome, work):
            return i + 1, updates
    return batch.outcomes.size, updates


@kernel
def resume(rng: Generator, table: Array, rules: Any, batch: Batch, log: Log, i: int) -> float:
    """Go on with trial i, which ended as TOO_LONG, and return the further updates."""
    batch.outcomes[i], time, _, updates = _trial(rng, table, MAX_CLASSES, rules, batch, log)
    batch.times[i] += time
    return updates


def classes_in(table: Array) -> Array:
    """Allele, k and count of the classes of a trial that ended as TOO_LONG."""
    return np.ascontiguousarray(table[[ALLELE, K, COUNT]][:, table[COUNT] > 0].T)
