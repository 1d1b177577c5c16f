"""What contests and lines share: numbered trials, which run in blocks and are added up in order.

A block is sized by the clock, so where the blocks are cut differs from run to run. The result stays
the same, because each trial depends only on its number.
"""

import heapq
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
import scipy  # Its subpackages load when they are first used.
from numpy.typing import NDArray
from scipy.special import betainc, betaincc, expit

from mutfix.arguments import ArgumentError, Array
from mutfix.engines.steps import TOO_LONG, is_abandoned
from mutfix.running.runner import Job, Task
from mutfix.simulation.planning import Plan

BLOCK_SECONDS = 0.5  # a block starts no trial after this long, so that a run can stop or be saved
_TARGET_SECONDS = BLOCK_SECONDS / 2  # most blocks should end before that
_LOOK_AHEAD = 8  # largest blocks for each worker, past the first unfinished trial; it bounds memory
_MEMORY = 0.5  # the weight of the older blocks in the measured speed, after each new one
_MOST_GROWTH = 4  # of a block over the recent ones, whose trials may have been quick by chance
_TICK = 1e-9  # seconds added to each block, as a clock may not have moved at all
_MORE_WORK = 100  # the factor that a refusal suggests


class Block(NamedTuple):
    """The results of consecutive trials, of which only the last can have been abandoned."""

    outcomes: NDArray[np.int8]
    times: Array
    seconds: float
    paths: Array = np.empty(0)  # only for lines
    work: Array = np.empty(0)  # of each trial, only for contests that may be replayed

    @property
    def size(self) -> int:
        return self.outcomes.size

    def leading(self, size: int) -> "Block":
        """A block of only the first ``size`` of these trials."""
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
        """The number of trials that the tally has taken."""

    @property
    def is_full(self) -> bool:
        """Whether the tally wants no more trials, which may be before it reaches its capacity."""

    def take(self, block: Block) -> None:
        """Add the next trials."""


class Trials(Job[Block]):
    """The job of filling a tally, in which ``perform(first, size)`` runs a block of trials.

    The earliest blocks go first, as only they can be saved.
    """

    tasks_per_thread = 1  # A queue would hold up the rest of a block that ran out of time.

    def __init__(self, plan: Plan, tally: Tally, workers: int, largest: int) -> None:
        self.plan = plan
        self.tally = tally
        self.total = tally.capacity
        self.workers = workers
        self.largest = largest  # the most trials in a block
        self._to_give = [(tally.done, self.total)]  # a heap of ranges of trials
        self._early: dict[int, Block] = {}  # blocks that wait for an earlier one, by first trial
        self._ready: list[Block] = []
        self._first_missing = tally.done
        self._size = 1
        self._recent_trials = 0.0
        self._recent_seconds = _TICK

    @property
    def done(self) -> int:
        return self.tally.done

    @property
    def finished(self) -> bool:
        return self.tally.is_full

    def cut_at_or_after(self, trial: int) -> int:
        """The first trial number, from this one on, before which a block had better end."""
        return trial

    def next_task(self) -> Task | None:
        furthest = self._first_missing + self.workers * _LOOK_AHEAD * self.largest
        if not self._to_give or self._to_give[0][0] > furthest:
            return None
        first, end = heapq.heappop(self._to_give)
        fair_share = math.ceil((end - first) / self.workers)
        cut = self.cut_at_or_after(first + min(self._size, fair_share))
        cut = min(cut, end, first + self.largest)
        if cut < end:
            heapq.heappush(self._to_give, (cut, end))
        return first, cut - first

    def accept(self, task: Task, result: Block) -> None:
        first, size = task
        if result.size < size:
            heapq.heappush(self._to_give, (first + result.size, first + size))
        self._adapt_size(result)
        self._early[first] = result
        while self._first_missing in self._early:
            block = self._early.pop(self._first_missing)
            self._ready.append(block)
            self._first_missing += block.size

    def _adapt_size(self, block: Block) -> None:
        self._recent_trials = self._recent_trials * _MEMORY + block.size
        self._recent_seconds = self._recent_seconds * _MEMORY + block.seconds + _TICK
        in_time = _TARGET_SECONDS * self._recent_trials / self._recent_seconds
        self._size = max(1, int(min(in_time, _MOST_GROWTH * self._recent_trials, self.largest)))

    def digest(self) -> None:
        while self._ready and not self.finished:
            self._take(self._ready.pop(0))

    def _take(self, block: Block) -> None:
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
        """An error with this complaint, which adds a higher ``work_limit`` as the last way out."""
        more = f"allow {_MORE_WORK * self.plan.work_limit:g} times the usual work with"
        return ArgumentError(argument, f"{complaint}, or {more}", remedy="work_limit")


# The interval for a share of trials ---------------------------------------------------------------

# The roots are sought in the log odds, which resolve both ends of the range.
_LOG_ODDS = -100, 40
_TOLERANCE = 1e-14


def clopper_pearson(k: float, n: float, level: float) -> tuple[float, float]:
    """The interval of Clopper and Pearson (1934) for a probability that gave k successes in n.

    SciPy's ``betaincinv`` is far off for some counts, so this finds the roots itself.
    """
    tail = (1 - level) / 2

    def root(beta: Callable[..., float], a: float, b: float) -> float:
        def residual(log_odds: float) -> float:
            return beta(a, b, expit(log_odds)) - tail

        return float(expit(scipy.optimize.brentq(residual, *_LOG_ODDS, xtol=_TOLERANCE)))

    low = root(betainc, k, n - k + 1) if k else 0.0
    high = root(betaincc, k + 1, n - k) if k < n else 1.0
    return low, high
