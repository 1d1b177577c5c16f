"""Running totals of lines in which mutators keep arising, and their checkpoint.

The file is an archive like that of :mod:`mutfix.simulation.checkpoint`. In version 1 its header has
the keys ``format``, ``version``, ``written_by``, ``parameters`` and ``seed``, and its other arrays
are ``times``, ``sums`` and ``paths``, as in a :class:`LineTally`.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mutfix.engines.line import FREQUENCY, LOG_FITNESS
from mutfix.simulation import checkpoint
from mutfix.simulation.plan import Block, Plan

FORMAT, VERSION = checkpoint.LINES_FORMAT, 1
KEPT_PATHS = 120


class LineTally:
    """Each line's time, the first paths, and at each sample the sums of fitness and of frequency.

    The sum of the fitnesses is kept as its logarithm.
    """

    def __init__(self, capacity: int, samples: int) -> None:
        self.capacity, self.times = capacity, np.empty(capacity)
        self.paths = np.empty((min(capacity, KEPT_PATHS), 2, samples))
        self.done, self.sums = 0, np.array([np.full(samples, -np.inf), np.zeros(samples)])

    @property
    def full(self) -> bool:
        return self.done >= self.capacity

    def take(self, block: Block) -> None:
        """Add the next lines, one at a time, so that rounding does not depend on the blocks."""
        end, sums = self.done + block.times.size, self.sums.copy()
        self.times[self.done : end] = block.times
        room = self.paths[self.done : end]
        room[:] = block.paths[: len(room)]
        with np.errstate(invalid="ignore"):  # A line that has stopped leaves NaN.
            for path in block.paths:
                sums[LOG_FITNESS] = np.logaddexp(sums[LOG_FITNESS], path[LOG_FITNESS])
                sums[FREQUENCY] += path[FREQUENCY]
        # One assignment, so that Ctrl-C finds the tally either before or after these lines.
        self.done, self.sums = end, sums


def save(path: Path, plan: Plan, tally: LineTally, options: dict[str, Any]) -> None:
    """Write the file. The options are those that the plan's parameters leave out."""
    header = {"parameters": checkpoint.parameters_of(plan) | options, "seed": plan.seed}
    arrays = {"times": tally.times[: tally.done], "paths": tally.paths[: tally.done]}
    checkpoint.write(path, FORMAT, VERSION, header, arrays | {"sums": tally.sums})


def load(path: Path, plan: Plan, tally: LineTally, options: dict[str, Any], any_seed: bool) -> Plan:
    """Fill an empty tally from the file, and return the plan with the file's seed."""
    with checkpoint.reading(path, FORMAT, (VERSION,)) as (header, stored):
        found = dict(header["parameters"]) | {"seed": int(header["seed"])}
        checkpoint.require_same_run(path, found, plan, options, any_seed)
        times, paths = stored["times"], stored["paths"]
        if (done := len(times)) > tally.capacity:
            raise checkpoint.refusal(path, f"already holds {done} lines; use lines >= {done}")
        for room, values in ((tally.times[:done], times), (tally.paths[:done], paths)):
            room[:] = values.reshape(room.shape)
        tally.done, tally.sums = done, stored["sums"].reshape(tally.sums.shape)
    return replace(plan, seed=found["seed"])
