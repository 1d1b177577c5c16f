"""The loop over the steps of a contest, for any rules and any life cycle."""

import math
from typing import Any

from numpy.random import Generator

from mutfix._jit import helper, kernel
from mutfix.engines import guide, record, streams
from mutfix.engines.batch import (
    FIXED,
    LOG_FULL,
    LOST,
    STOPPED,
    TOO_LONG,
    TOO_WIDE,
    UNDECIDED,
    Batch,
    is_set,
    should_return,
)
from mutfix.engines.counts import MUTATOR, WILD, Counts, keep_in_range, make_room
from mutfix.engines.record import Frames, Log


@helper
def _trial(
    rng: Generator, pop: Counts, rules: Any, cycle: Any, batch: Batch, i: int, log: Log
) -> tuple[int, float, float]:
    """Run trial i to its end, the horizon or the level: the outcome, generations and work."""
    contest = pop.n[MUTATOR, pop.low[MUTATOR]] > 0
    guided, floor, closing = batch.guide.level < math.inf, batch.guide.floor, False
    outcome, elapsed, lag, work, due = UNDECIDED, 0.0, 0.0, 0.0, math.inf if guided else 0.0
    while True:
        if guided and outcome != UNDECIDED:
            return outcome, elapsed, work
        if guided and not closing:
            score = guide.score(pop, batch.guide)
            closing = score >= batch.guide.level
            if score < floor:
                if rng.random() * guide.SPARED > 1:
                    return LOST, elapsed, work
                floor, batch.weights[i] = -math.inf, guide.SPARED
        closing = closing or elapsed >= batch.horizon
        over = outcome != UNDECIDED or (closing and not lag)
        if log.frames.times.size and (over or elapsed >= due):
            if not record.write_frame(log, pop, elapsed):
                return LOG_FULL, elapsed, work
            due = record.next_due(log, elapsed)
        if over:
            return outcome, elapsed, work
        if work > batch.limit:
            return TOO_LONG, elapsed, work
        if is_set(batch.stop):
            return STOPPED, elapsed, work
        if not make_room(pop, rules):
            return TOO_WIDE, elapsed, work

        keep_in_range(pop, rules)
        step = cycle.advance(rng, pop, rules, lag, 0.0 if closing else math.inf, 0.0)
        scale = rules.log_scale(pop.zero[0])
        if len(log.steps) and step.span and not record.write_step(log, step, scale):
            return LOG_FULL, elapsed, work
        outcome, lag = step.outcome, step.lag
        elapsed += step.generations
        work += step.work
        if outcome == UNDECIDED:
            if contest and pop.n[MUTATOR, pop.low[MUTATOR]] == 0:
                outcome = LOST
            elif pop.n[WILD, pop.low[WILD]] == 0:
                outcome = FIXED


@kernel
def run(
    rng: Generator, pop: Counts, rules: Any, cycle: Any, starts: Frames, batch: Batch, log: Log
) -> int:
    """Run the leading trials of the batch, each from the next of the starts. Returns how many."""
    work, j = 0.0, batch.first % starts.times.size
    for i in range(batch.outcomes.size):
        streams.select(batch.streams, batch.first + i)
        outcome, time, spent = TOO_WIDE, 0.0, 0.0
        if record.start(rng, pop, starts, j, batch.mutators):
            outcome, time, spent = _trial(rng, pop, rules, cycle, batch, i, log)
        batch.outcomes[i], batch.times[i], batch.work[i] = outcome, time, spent
        work, j = work + spent, j + 1 if j + 1 < starts.times.size else 0
        if should_return(outcome, work):
            return i + 1
    return batch.outcomes.size
