"""Running totals of lines in which mutators keep arising."""

import numpy as np

from mutfix.engines.line_loop import FREQUENCY, LOG_FITNESS, PATH_ROWS
from mutfix.simulation.trials import Block

KEPT_PATHS = 120


class LineTally:
    """Each line's time, the first paths, and at each sample the sums of fitness and of frequency.

    The sum of the fitnesses is kept as its logarithm.
    """

    def __init__(self, capacity: int, samples: int) -> None:
        self.capacity = capacity
        self.done = 0
        self.times = np.empty(capacity)
        self.paths = np.empty((min(capacity, KEPT_PATHS), len(PATH_ROWS), samples))
        self.sums = np.zeros((len(PATH_ROWS), samples))
        self.sums[LOG_FITNESS] = -np.inf

    @property
    def is_full(self) -> bool:
        return self.done >= self.capacity

    def take(self, block: Block) -> None:
        """Add the next lines, one at a time, so that rounding does not depend on the blocks."""
        end = self.done + block.size
        self.times[self.done : end] = block.times
        space = self.paths[self.done : end]
        space[:] = block.paths[: len(space)]
        sums = self.sums.copy()
        with np.errstate(invalid="ignore"):  # A line that has stopped leaves NaN.
            for path in block.paths:
                sums[LOG_FITNESS] = np.logaddexp(sums[LOG_FITNESS], path[LOG_FITNESS])
                sums[FREQUENCY] += path[FREQUENCY]
        # One assignment, so that Ctrl-C finds the tally either before or after these lines.
        self.done, self.sums = end, sums
