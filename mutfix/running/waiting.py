"""Waiting for futures, in a way that a signal cannot break.

``concurrent.futures.wait`` takes each future's lock in plain Python. An exception from a signal
handler at that moment leaves the locks held, and the workers and the process then hang for ever.
"""

import math
import time
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TypeVar

from mutfix.running import signals

T = TypeVar("T")

_MOMENT = 0.25  # seconds, and so the longest that a signal waits


def finished(futures: Collection[Future[T]]) -> set[Future[T]]:
    """Those that are done, after waiting a moment for the first."""
    with signals.held_back():
        return wait(futures, _MOMENT, FIRST_COMPLETED).done


def unfinished(futures: Collection[Future[T]], seconds: float = math.inf) -> set[Future[T]]:
    """Those that are not done, after waiting about so long for all."""
    left = set(futures)
    deadline = time.monotonic() + seconds
    while left and time.monotonic() < deadline:
        left -= finished(left)
    return left
