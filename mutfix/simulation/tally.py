"""Running totals of an ensemble, in memory that does not grow with the number of trials."""

import math
from typing import NamedTuple

import numpy as np

from mutfix._validate import Array
from mutfix.simulation.plan import Block
from mutfix.simulation.rules import FIXED, LOST

KEPT_TIMES = 10**6


class Moments(NamedTuple):
    """Number, sum and sum of squares of some times."""

    n: int = 0
    total: float = 0.0
    squares: float = 0.0

    def plus(self, times: Array) -> "Moments":
        # fsum would be slow, and a dot product depends on the BLAS and its threads.
        squares = float(np.square(times).sum())
        return Moments(self.n + times.size, self.total + float(times.sum()), self.squares + squares)

    @property
    def mean(self) -> float:
        return self.total / self.n if self.n else math.nan

    @property
    def error(self) -> float:
        if self.n < 2:
            return math.nan
        return math.sqrt(max(0.0, self.squares / self.n - self.mean**2) / (self.n - 1))


class Totals(NamedTuple):
    """The first so many trials. Those neither lost nor fixed have stalled."""

    trials: int = 0
    lost: Moments = Moments()
    fixed: Moments = Moments()

    @property
    def rel_error(self) -> float:
        """Relative standard error of P_fix. One extra failure keeps it from being zero."""
        k, n = self.fixed.n, self.trials
        return math.sqrt((n - k + 1) / (n * k)) if k else math.inf


class Tally:
    """Totals up to the last complete block and up to the last trial, and the leading times."""

    def __init__(self, capacity: int) -> None:
        self.totals = Totals(), Totals()
        self._times = np.empty((2, min(capacity, KEPT_TIMES)))

    @property
    def settled(self) -> Totals:
        return self.totals[0]

    @property
    def latest(self) -> Totals:
        return self.totals[1]

    def keep(self, outcome: int, start: int, times: Array) -> None:
        """Store times from a position on, as far as there is room."""
        room = self._times[outcome, start : start + times.size]
        room[:] = times[: room.size]

    def times(self, outcome: int) -> Array:
        """The stored times of the lost or of the fixed trials."""
        moments = self.latest.fixed if outcome == FIXED else self.latest.lost
        view = self._times[outcome, : moments.n]
        view.flags.writeable = False
        return view

    def add(self, block: Block, complete: bool) -> None:
        """Add the block that follows the settled trials. It replaces an incomplete one."""
        outcomes, times = block
        old = self.settled
        lost, fixed = times[outcomes == LOST], times[outcomes == FIXED]
        self.keep(LOST, old.lost.n, lost)
        self.keep(FIXED, old.fixed.n, fixed)
        new = Totals(old.trials + outcomes.size, old.lost.plus(lost), old.fixed.plus(fixed))
        # One assignment, so that Ctrl-C finds the tally either before or after the block.
        self.totals = (new if complete else old), new
