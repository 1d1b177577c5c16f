"""A random stream for each trial, so that a result cannot depend on how the trials are shared out.

Building a NumPy generator takes as long as many trials. So one SFC64 generator serves a block,
and each trial overwrites its state with a hash of the seed and the trial's number.
"""

import ctypes
from typing import NamedTuple

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence
from numpy.typing import NDArray

from mutfix.compiling.jit import helper

Seed = int | tuple[int, int]  # a run's seed, alone or with the number of a separate use of it

_WORDS = 4  # in the generator's state
# The constants of SplitMix64
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


class Streams(NamedTuple):
    """``state`` is the generator's own memory, and ``key`` stands for the seed."""

    state: NDArray[np.uint64]
    key: NDArray[np.uint64]


def open_streams(seed: Seed) -> tuple[Generator, Streams]:
    """A generator, and the means to point it at any trial. Keep the two together."""
    bits = SFC64(SeedSequence(seed))
    memory = (ctypes.c_uint64 * _WORDS).from_address(bits.ctypes.state_address)
    state = np.ctypeslib.as_array(memory).view(np.uint64)
    key = bits.state["state"]["state"]
    if not np.array_equal(state, key):
        raise RuntimeError("this NumPy lays out its generator in a way that mutfix does not know")
    return Generator(bits), Streams(state, key)


@helper
def select(streams: Streams, trial: int) -> None:
    """Start the trial's stream. Each word is an output of SplitMix64 (Steele and others 2014)."""
    for i in range(_WORDS):
        z = streams.key[i] + np.uint64(trial) * _GOLDEN
        z = (z ^ (z >> np.uint64(30))) * _MIX_1
        z = (z ^ (z >> np.uint64(27))) * _MIX_2
        streams.state[i] = z ^ (z >> np.uint64(31))
