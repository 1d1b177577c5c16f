"""Finding the contests that end as wanted, and running them again with a record.

Every trial has a random stream of its own. So the trials are first run without a record, which is
much faster, and only those that are wanted are repeated.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mutfix.engines.batch import WORK_TO_START
from mutfix.engines.record import Record
from mutfix.running.runner import Runner
from mutfix.simulation.contests.job import Contests, starts_for
from mutfix.simulation.planning import Plan
from mutfix.simulation.trials import Block

_SHORT_OF = 0.01  # of a frame, so that rounding cannot put an extra frame just before the end


class Found(NamedTuple):
    trial: int
    generations: float


class Search:
    """A tally of the first trials that have one of the wanted outcomes.

    With a ``patience``, it gives up once it has taken that much work for each one found, and for
    one more.
    """

    def __init__(
        self,
        wanted: tuple[int, ...],
        count: int,
        trials: int,
        runner: Runner,
        patience: float | None = None,
    ) -> None:
        self.wanted = wanted
        self.count = count
        self.capacity = trials
        self.runner = runner
        self.patience = patience
        self.found: list[Found] = []
        self.done = 0
        self.work = 0.0
        self.gave_up = False

    def run(self, plan: Plan) -> list[Found]:
        """Fill it with the trials of a plan."""
        self.runner.run(Contests(plan, self, self.runner.workers, for_replay=True))
        return self.found

    @property
    def is_full(self) -> bool:
        return self.gave_up or len(self.found) == self.count or self.done == self.capacity

    def take(self, block: Block) -> None:
        if self.patience is not None and block.size:
            block = self._within(self.patience, block)
        hits = np.flatnonzero(np.isin(block.outcomes, self.wanted))
        for hit in hits[: self.count - len(self.found)].tolist():
            self.found.append(Found(self.done + hit, float(block.times[hit])))
        self.done += block.size
        self.runner.report(
            f"found {len(self.found):,} of {self.count:,} contests in {self.done:,} trials"
        )

    def _within(self, patience: float, block: Block) -> Block:
        """The block, up to the trial at which the patience runs out."""
        work = self.work + np.cumsum(block.work + WORK_TO_START)
        found = len(self.found) + np.cumsum(np.isin(block.outcomes, self.wanted))
        too_much = work > patience * (1 + found)
        self.work = work[-1]
        self.gave_up = bool(too_much.any())
        if self.gave_up:
            return block.leading(int(too_much.argmax()) + 1)
        return block


def replay(plan: Plan, found: list[Found], frames: int | None) -> Iterator[Record]:
    """Run those trials again, each with so many frames, or with None a frame at every step."""
    engine = plan.engine()
    for trial, generations in found:
        interval = 0.0 if frames is None else generations / (frames - _SHORT_OF)
        yield engine.record(starts_for(plan, trial).frames, plan.mutators, trial, interval)
