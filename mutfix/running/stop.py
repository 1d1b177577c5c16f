"""Stopping work in another thread, which Ctrl-C does not reach.

The thread runs its work under a flag. Whoever raises the flag ends that work at its next check.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Flag(bytearray):
    """One byte, so that compiled code can watch it too."""

    def raise_it(self) -> None:
        self[0] = 1

    @property
    def is_raised(self) -> bool:
        return bool(self[0])


_current: ContextVar[Flag | None] = ContextVar("stop", default=None)


def new_flag() -> Flag:
    """One that is not raised."""
    return Flag(1)


@contextmanager
def under(stopper: Flag) -> Iterator[None]:
    """Let this flag stop the block."""
    token = _current.set(stopper)
    try:
        yield
    finally:
        _current.reset(token)


def flag() -> Flag:
    """The flag that this thread runs under, or else one that nobody will raise."""
    return _current.get() or new_flag()


def check() -> None:
    """Raise InterruptedError if this thread's flag is raised."""
    current = _current.get()
    if current and current.is_raised:
        raise InterruptedError("the run was stopped")
