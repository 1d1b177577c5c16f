"""Calling the exact Moran kernel, and giving up early on a trial that would never end.

An exact trial may rightly take many minutes. So a long one pauses now and then, and the much faster
leap engine forecasts what the rest of it would cost.
"""

import numpy as np

from mutfix.arguments import Array
from mutfix.engines import exact, seating
from mutfix.engines.batch import TOO_LONG, TRIAL_WORK, UNDECIDED, Batch, is_abandoned
from mutfix.engines.engine import DEFAULT_STEP_SIZE, Engine, SteppedEngine
from mutfix.engines.frames import ALLELE, COUNT, Frames, frames_of
from mutfix.engines.moran import Leap
from mutfix.engines.protocols import Rules
from mutfix.engines.record import Log
from mutfix.engines.streams import Seed

MAX_UPDATES = 1e11  # changes times classes, in one trial
_PAUSES = 3  # within the work at which any other trial would be refused
_FORECASTS = 100
_HOPELESS = 5  # a trial is refused if so many of the forecasts pass the limit
_LEGS = 4  # a forecast runs in about so many legs, so that it ends soon after it passes the limit
_FRAMES_PER_LEG = 10


class ExactEngine(Engine):
    """The Moran process, birth by birth."""

    def __init__(self, rules: Rules, seed: Seed, work_limit: float) -> None:
        super().__init__(rules, seed, work_limit)
        self.table = seating.allocate()

    def _run(self, starts: Frames, batch: Batch, log: Log) -> int:
        can_pause = not batch.timed  # A pause would break a record, and change its trial.
        if can_pause:
            batch = batch._replace(work_limit=min(batch.work_limit, TRIAL_WORK) / _PAUSES)
        done, updates = exact.run(self.rng, self.pop, self.rules, self.table, starts, batch, log)
        while can_pause and done and batch.results.outcomes[done - 1] == TOO_LONG:
            if self._is_hopeless(allowed=self.work_limit * MAX_UPDATES - updates):
                break
            updates += exact.resume(self.rng, self.table, self.rules, batch, log, done - 1)
        return done

    def _is_hopeless(self, allowed: float) -> bool:
        """Whether the rest of the paused trial may well take more updates than this."""
        seed = int(self.rng.integers(np.iinfo(np.int64).max + 1))
        leaper = SteppedEngine(Leap(DEFAULT_STEP_SIZE), self.rules, seed, work_limit=1.0)
        state = exact.state_in(self.table)
        overruns = [_overruns(leaper, state, allowed, number) for number in range(_FORECASTS)]
        return sum(overruns) >= _HOPELESS


def _overruns(leaper: Engine, state: Array, allowed: float, number: int) -> bool:
    """Whether one forecast from this state would need more exact updates than are allowed."""
    left = allowed
    while left > 0:
        number += _FORECASTS  # Each leg of each forecast has a stream of its own.
        length = allowed / _updates_per_generation(leaper.rules, state) / _LEGS
        leg = leaper.record(frames_of(state), 0, number, length / _FRAMES_PER_LEG, length)
        rates = [_updates_per_generation(leaper.rules, seen) for seen in leg.frames.states()]
        left -= np.trapezoid(rates, leg.frames.times)
        if leg.outcome != UNDECIDED:
            return is_abandoned(leg.outcome) or bool(left <= 0)
        state = leg.frames.state(-1)
    return True


def _updates_per_generation(rules: Rules, state: Array) -> float:
    shares = state[:, COUNT] / state[:, COUNT].sum()
    unmutated = 1 - np.take(rules.mutation, state[:, ALLELE].astype(int))
    unchanged = shares**2 @ unmutated  # the share of the rounds
    return rules.N * (1 - unchanged) * len(state)
