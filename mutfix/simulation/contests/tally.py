"""Running totals of an ensemble, in memory that does not grow with the number of trials."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mutfix.arguments import Array
from mutfix.engines.batch import FIXED, LOST
from mutfix.simulation import steady
from mutfix.simulation.contests import chains
from mutfix.simulation.contests.chains import Chains
from mutfix.simulation.trials import Block

KEPT_TIMES = 10**6
FEWEST_TRIALS = 32  # before an estimate of the error may end a run


def _running_sum(start: float, values: Array) -> float:
    """Add one value at a time, so that the rounding does not depend on where blocks are cut."""
    return float(np.add.accumulate(np.append(start, values))[-1])


class Moments(NamedTuple):
    """Number, sum and sum of squares of some times."""

    n: int = 0
    total: float = 0.0
    squares: float = 0.0

    def plus(self, times: Array) -> "Moments":
        total = _running_sum(self.total, times)
        squares = _running_sum(self.squares, np.square(times))
        return Moments(self.n + times.size, total, squares)

    @property
    def mean(self) -> float:
        return self.total / self.n if self.n else math.nan

    @property
    def error(self) -> float:
        if self.n < 2:
            return math.nan
        variance = max(0.0, self.squares / self.n - self.mean**2)
        return math.sqrt(variance / (self.n - 1))


def _rel_error(fixations: ArrayLike, trials: ArrayLike) -> Array:
    """Relative standard error of P_fix. One extra failure keeps it from being zero."""
    return np.sqrt((np.subtract(trials, fixations) + 1) / trials / fixations)


class Totals(NamedTuple):
    """The first so many trials. Those neither lost nor fixed have stalled."""

    trials: int = 0
    lost: Moments = Moments()
    fixed: Moments = Moments()

    @property
    def rel_error(self) -> float:
        return float(_rel_error(self.fixed.n, self.trials)) if self.fixed.n else math.inf


class ContestTally:
    """The totals and the leading times. It takes no trial after the one that reaches its goal."""

    def __init__(
        self, capacity: int, goal: float | None = None, steady_start: bool = False
    ) -> None:
        self.goal = goal  # a relative error of P_fix
        self.totals = Totals()
        self.chains = Chains() if steady_start else None
        self.set_capacity(capacity)

    def set_capacity(self, capacity: int) -> None:
        """This forgets the times that are kept."""
        self.capacity = capacity
        self._times = {outcome: np.empty(min(capacity, KEPT_TIMES)) for outcome in (LOST, FIXED)}

    @property
    def done(self) -> int:
        return self.totals.trials

    @property
    def is_full(self) -> bool:
        return self.done >= self.capacity or self.is_precise

    @property
    def is_precise(self) -> bool:
        """Whether the trials give P_fix to the relative error that is the goal."""
        if self.goal is None or self.done < FEWEST_TRIALS:
            return False
        return self.rel_error <= self.goal

    @property
    def design_effect(self) -> float:
        return self.chains.design_effect if self.chains else 1.0

    @property
    def rel_error(self) -> float:
        return self.totals.rel_error * math.sqrt(self.design_effect)

    def moments(self, outcome: int) -> Moments:
        """Of the times to loss or to fixation."""
        return self.totals.fixed if outcome == FIXED else self.totals.lost

    def time_error(self, outcome: int) -> float:
        """The standard error of their mean."""
        moments = self.moments(outcome)
        if self.chains is None or moments.n < 2:
            return moments.error
        if outcome == FIXED:
            spread = self.chains.spread(chains.FIXATION_TIME, chains.FIXATIONS)
        else:
            spread = self.chains.spread(chains.LOSS_TIME, chains.LOSSES)
        return max(moments.error, math.sqrt(spread / moments.n))

    def times(self, outcome: int) -> Array:
        """Those of them that are kept."""
        view = self._times[outcome][: self.moments(outcome).n]
        view.flags.writeable = False
        return view

    def keep(self, outcome: int, start: int, times: Array) -> None:
        """Keep times from a position on, as far as there is space."""
        space = self._times[outcome][start : start + times.size]
        space[:] = times[: space.size]

    def take(self, block: Block) -> None:
        outcomes = block.outcomes
        times = block.times
        while outcomes.size and not self.is_full:
            size = outcomes.size
            if self.chains:
                size = min(size, steady.first_trial(self.chains.n + 1) - self.done)
            if self.goal is not None:
                size = self._needed(outcomes[:size], self.goal)
            self._add(outcomes[:size], times[:size])
            outcomes = outcomes[size:]
            times = times[size:]

    def _needed(self, outcomes: NDArray[np.int8], goal: float) -> int:
        """How many of the next trials it takes to reach the goal; all if they do not."""
        # The error falls only at a fixation, so a run ends at one or at its fewest trials.
        wins = np.flatnonzero(outcomes == FIXED) + 1
        ends = np.union1d(wins, np.clip(FEWEST_TRIALS - self.done, 0, outcomes.size))
        fixations = self.totals.fixed.n + np.searchsorted(wins, ends, "right")
        ends = ends[fixations > 0]
        trials = self.done + ends
        errors = _rel_error(fixations[fixations > 0], trials) * math.sqrt(self.design_effect)
        enough = (errors <= goal) & (trials >= FEWEST_TRIALS)
        if enough.any():
            return int(ends[enough.argmax()])
        return outcomes.size

    def _add(self, outcomes: NDArray[np.int8], times: Array) -> None:
        """Add trials that belong to one chain."""
        old = self.totals
        loss_times = times[outcomes == LOST]
        fixation_times = times[outcomes == FIXED]
        self.keep(LOST, old.lost.n, loss_times)
        self.keep(FIXED, old.fixed.n, fixation_times)
        trials = old.trials + outcomes.size
        lost = old.lost.plus(loss_times)
        fixed = old.fixed.plus(fixation_times)
        finished = self.chains
        if finished and trials == steady.first_trial(finished.n + 1):
            finished = finished.plus([trials, fixed.n, fixed.total, lost.n, lost.total])
        # One assignment, so that Ctrl-C finds the tally either before or after these trials.
        self.totals, self.chains = Totals(trials, lost, fixed), finished
