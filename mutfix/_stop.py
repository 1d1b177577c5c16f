"""Stopping work in another thread, which Ctrl-C does not reach.

The thread runs its work under a flag. Whoever raises the flag ends that work at its next check.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_flag: ContextVar[bytearray | None] = ContextVar("stop", default=None)


@contextmanager
def under(stop: bytearray) -> Iterator[None]:
    """Let this flag stop the block."""
    token = _flag.set(stop)
    try:
        yield
    finally:
        _flag.reset(token)


def flag() -> bytearray:
    """The flag that this thread runs under, or else one that nobody will raise."""
    return _flag.get() or bytearray(1)


def check() -> None:
    """Raise InterruptedError if this thread's flag is raised."""
    if flag()[0]:
        raise InterruptedError("the run was stopped")
