"""Consecutive trials as a kernel sees them: their streams, their limits, and room for results.

Work is counted and not timed, so that a seed decides whether a trial is refused. Its unit is about
a nanosecond on a current core.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from mutfix._jit import helper
from mutfix._validate import Array
from mutfix.engines.guide import Guide
from mutfix.engines.streams import Streams

# How a trial ends. STALLED: both alleles remain and nobody can give birth. UNDECIDED: it has
# reached its horizon or its level. The outcomes from STOPPED on abandon the run.
LOST, FIXED, STALLED, UNDECIDED, STOPPED, TOO_LONG, TOO_WIDE, LOG_FULL = range(8)

TRIAL_WORK = 3e10  # the default limit on one trial
WORK_TO_START = 150.0  # one trial, before its first step
_PAUSE = 2e7  # after this much a kernel returns, so that its caller can look at the clock


class Batch(NamedTuple):
    streams: Streams
    first: int  # the number of the first trial
    stop: NDArray[np.uint8]  # a flag that another thread may raise
    mutators: float  # picked at the start of each
    limit: float  # on the work in one trial
    horizon: float  # on its generations
    outcomes: NDArray[np.int8]
    times: Array
    guide: Guide  # a trial also ends at its level, and only such a trial leaves a frame
    weights: NDArray[np.int8]  # set for a trial that the guide has spared
    work: Array  # of each contest


@helper
def should_return(outcome: int, work: float) -> bool:
    """Whether a kernel hands back control, after this outcome and this much work in all."""
    return outcome >= STOPPED or work > _PAUSE


def _read_atomically(_context: Any, flag: Any) -> Any:
    """A plain read of the flag could be hoisted out of its loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(flag)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return types.uint8(flag), generate


is_set: Any = np.any if config.DISABLE_JIT else intrinsic(_read_atomically)
