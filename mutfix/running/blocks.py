"""A job of numbered units, which run in short blocks and are handed back in their order.

A block is sized by the clock, so where the blocks are cut differs from run to run. A result stays
the same if each unit depends only on its number, and the units are added up in order.
"""

import heapq
import math
from abc import abstractmethod
from typing import Protocol, TypeVar

from mutfix.running.job import Job, Task

BLOCK_SECONDS = 0.5  # a block starts no unit after this long, so that a run can stop or be saved
_AIM_SECONDS = BLOCK_SECONDS / 2  # most blocks should end before that
_LOOK_AHEAD = 8  # largest blocks for each worker, past the first unfinished unit; it bounds memory
_MEMORY = 0.5  # the weight of the older blocks in the measured speed, after each new one
_MOST_GROWTH = 4  # of a block over the recent ones, whose units may have been quick by chance
_TICK = 1e-9  # seconds added to each block, as a clock may not have moved at all


class Block(Protocol):
    """The results of consecutive units."""

    @property
    def size(self) -> int:
        """How many ran. That is fewer than were asked for if the time ran out."""

    @property
    def seconds(self) -> float:
        """How long they took."""


B = TypeVar("B", bound=Block)


class Blocks(Job[B]):
    """``perform(first, size)`` runs a block. The earliest go first, as only they can be saved."""

    tasks_per_thread = 1  # A queue would hold up the rest of a block that ran out of time.

    def __init__(self, done: int, total: int, workers: int, largest: int) -> None:
        self.total = total
        self.workers = workers
        self.largest = largest  # block
        self._to_give = [(done, total)]  # a heap of ranges of units
        self._early: dict[int, B] = {}  # blocks that wait for an earlier one, by their first unit
        self._ready: list[B] = []
        self._first_missing = done
        self._size = 1
        self._recent_units = 0.0
        self._recent_seconds = _TICK

    @abstractmethod
    def take(self, block: B) -> None:
        """Use the next block in order."""

    def cut_at_or_after(self, unit: int) -> int:
        """The first place from this one on at which a block had better end."""
        return unit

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

    def accept(self, task: Task, result: B) -> None:
        first, size = task
        if result.size < size:
            heapq.heappush(self._to_give, (first + result.size, first + size))
        self._adapt_size(result)
        self._early[first] = result
        while self._first_missing in self._early:
            block = self._early.pop(self._first_missing)
            self._ready.append(block)
            self._first_missing += block.size

    def _adapt_size(self, block: B) -> None:
        self._recent_units = self._recent_units * _MEMORY + block.size
        self._recent_seconds = self._recent_seconds * _MEMORY + block.seconds + _TICK
        in_time = _AIM_SECONDS * self._recent_units / self._recent_seconds
        self._size = max(1, int(min(in_time, _MOST_GROWTH * self._recent_units, self.largest)))

    def digest(self) -> None:
        while self._ready and not self.finished:
            self.take(self._ready.pop(0))
