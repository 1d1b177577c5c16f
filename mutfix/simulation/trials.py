"""What contests and lines share: numbered trials of a plan, added up in their order."""

from abc import abstractmethod
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mutfix.arguments import ArgumentError, Array
from mutfix.engines.batch import TOO_LONG, is_abandoned
from mutfix.running.blocks import Blocks
from mutfix.simulation.planning import Plan

_MORE_WORK = 100  # the factor that a refusal suggests


class Block(NamedTuple):
    """Consecutive trials. Only the last can have been abandoned."""

    outcomes: NDArray[np.int8]
    times: Array
    seconds: float
    paths: Array = np.empty(0)  # of lines
    work: Array = np.empty(0)  # of the contests of a search

    @property
    def size(self) -> int:
        return self.outcomes.size

    def leading(self, size: int) -> "Block":
        """Its first so many trials."""
        return self._replace(
            outcomes=self.outcomes[:size],
            times=self.times[:size],
            paths=self.paths[:size],
            work=self.work[:size],
        )


class Tally(Protocol):
    """What a call keeps of its trials."""

    capacity: int

    @property
    def done(self) -> int:
        """How many it has taken."""

    @property
    def is_full(self) -> bool:
        """Whether it wants no more, which may be before it reaches its capacity."""

    def take(self, block: Block) -> None:
        """Add the next trials."""


class Trials(Blocks[Block]):
    """The job of filling a tally."""

    def __init__(self, plan: Plan, tally: Tally, workers: int, largest: int) -> None:
        super().__init__(tally.done, tally.capacity, workers, largest)
        self.plan = plan
        self.tally = tally

    @property
    def done(self) -> int:
        return self.tally.done

    @property
    def finished(self) -> bool:
        return self.tally.is_full

    def take(self, block: Block) -> None:
        outcome = block.outcomes[-1]
        if not is_abandoned(outcome):
            self.tally.take(block)
            return
        # Leaving that trial out would bias the result, so the run ends unless it is not needed.
        self.tally.take(block.leading(block.size - 1))
        if self.tally.is_full:
            return
        if outcome == TOO_LONG:
            raise self.too_long(block.times[-1])
        raise self.plan.kind.too_wide(self.plan.rules)

    @abstractmethod
    def too_long(self, generations: float) -> ArgumentError:
        """The error for a trial that passed its limit on work after this time."""

    def or_more_work(self, argument: str, complaint: str) -> ArgumentError:
        """An error whose last way out is a higher limit on work."""
        more = f"allow {_MORE_WORK * self.plan.work_limit:g} times the usual work with"
        return ArgumentError(argument, f"{complaint}, or {more}", remedy="work_limit")
