"""Consecutive trials as a kernel sees them: their streams, their limits and their results.

Work is counted and not timed, so that a seed decides whether a trial is refused. Its unit is about
a nanosecond on a current core.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from mutfix.arguments import Array
from mutfix.compiling.jit import helper
from mutfix.engines.counts import Counts, keep_in_range, make_space
from mutfix.engines.guide import Guide
from mutfix.engines.protocols import Rules, Step
from mutfix.engines.streams import Streams

# How a trial ends. These are plain numbers, because kernels store them in arrays.
LOST = 0
FIXED = 1
STALLED = 2  # both alleles remain, and nobody can give birth
UNDECIDED = 3  # it is still running, or has reached its horizon or its level
# With the outcomes from here on, the trial is abandoned.
STOPPED = 4  # by another thread
TOO_LONG = 5  # past its limit on work
TOO_WIDE = 6  # spread over more classes than there are slots
LOG_FULL = 7

TRIAL_WORK = 3e10  # the default limit on one trial
WORK_TO_START = 150.0  # one trial, before its first step
_PAUSE = 2e7  # after this much a kernel returns, so that its caller can look at the clock


class Results(NamedTuple):
    """An entry for each trial."""

    outcomes: NDArray[np.int8]
    times: Array  # in generations
    work: Array
    weights: NDArray[np.int8]  # how many trials it stands for: 1, unless a guide has spared it

    def part(self, start: int, end: int) -> "Results":
        """A view of some of the trials."""
        return Results._make(column[start:end] for column in self)


def empty_results(size: int) -> Results:
    """Space for the results of so many trials."""
    return Results(np.empty(size, np.int8), np.zeros(size), np.zeros(size), np.ones(size, np.int8))


class Batch(NamedTuple):
    """As many trials as the results have entries."""

    streams: Streams
    first: int  # the number of the first trial
    stop: NDArray[np.uint8]  # a flag that another thread may raise
    mutators: float  # picked at the start of each trial
    work_limit: float  # for one trial
    horizon: float  # the generations after which a trial ends, decided or not
    guide: Guide
    timed: bool  # whether the exact engine must know the time of every change
    results: Results


def _read_atomically(_context: Any, flag: Any) -> Any:
    """A plain read of the flag could be hoisted out of its loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(flag)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return types.uint8(flag), generate


is_set: Any = np.any if config.DISABLE_JIT else intrinsic(_read_atomically)


def is_abandoned(outcome: int) -> bool:
    """Whether the trial was cut short, so that it says nothing about the population."""
    return bool(outcome >= STOPPED)


@helper
def prepare_step(pop: Counts, rules: Rules, batch: Batch, work: float) -> int:
    """UNDECIDED if a trial that has done this much work may take a step, or else why not."""
    if work > batch.work_limit:
        return TOO_LONG
    if is_set(batch.stop):
        return STOPPED
    if not make_space(pop, rules):
        return TOO_WIDE
    keep_in_range(pop, rules)
    return UNDECIDED


@helper
def failed_step(outcome: int, work: float) -> Step:
    """A step that could not be taken."""
    return Step(outcome, 0.0, 0.0, 0.0, 0.0, work)


@helper
def should_return(outcome: int, work: float) -> bool:
    """Whether a kernel hands back control, after this outcome and this much work in all."""
    return outcome >= STOPPED or work > _PAUSE
