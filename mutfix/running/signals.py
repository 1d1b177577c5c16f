"""Stopping work: Ctrl-C and SIGTERM in the main thread, and a flag in the others."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Signals, which are borrowed for a while and then handed back to the host program -----------------

_STOPS = signal.SIGINT, signal.SIGTERM
_KILLED = 128  # a shell adds this to the number of the signal that ended a process
_handlers: dict[int, Any] = {}  # the real ones, while signals are held back
_waiting: list[int] = []


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def held_back() -> Iterator[None]:
    """Delay the handlers of Ctrl-C and SIGTERM until the block ends, or until :func:`deliver`."""
    if _handlers or not _in_main_thread():
        yield
        return
    try:
        for number in _STOPS:
            if callable(handler := signal.getsignal(number)):
                _handlers[number] = handler
                signal.signal(number, lambda number, _: _waiting.append(number))
        yield
    finally:
        handlers = dict(_handlers)
        _handlers.clear()
        for stop, handler in reversed(handlers.items()):  # Ctrl-C, which may raise, comes last.
            signal.signal(stop, handler)
        _call(handlers)


def deliver() -> None:
    """Run the handlers of the signals that wait, at a place where they may safely raise."""
    if _in_main_thread():
        _call(_handlers)


def _call(handlers: dict[int, Any]) -> None:
    """Run the handler of each signal that waits, even if one raises.

    SIGTERM's comes last, so that its exception wins.
    """
    waiting = set(_waiting)
    _waiting.clear()
    try:
        if signal.SIGINT in waiting:
            handlers[signal.SIGINT](signal.SIGINT, None)
    finally:
        if signal.SIGTERM in waiting:
            handlers[signal.SIGTERM](signal.SIGTERM, None)


class _Terminated(BaseException):
    pass


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Let the block clean up before SIGTERM kills the process. A host's own handler is left be."""
    if not _in_main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    owner = os.getpid()
    terminated = False

    def die() -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
        raise SystemExit(_KILLED + signal.SIGTERM)  # A container's first process survives that.

    def unwind(*_: Any) -> None:
        nonlocal terminated
        if os.getpid() != owner:  # A forked worker inherits this handler.
            die()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A second one must not cut the clean-up.
        terminated = True
        raise _Terminated

    try:
        signal.signal(signal.SIGTERM, unwind)
        yield
    finally:
        if terminated:  # Ctrl-C during the clean-up may have replaced the exception.
            die()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


# Other threads, which Ctrl-C does not reach -------------------------------------------------------
# A thread runs its work under a flag. Whoever raises the flag ends that work at its next check.


class StopFlag(bytearray):
    """A flag that tells a thread to stop. It is one byte, so that compiled code can watch it."""

    def raise_it(self) -> None:
        self[0] = 1

    @property
    def is_raised(self) -> bool:
        return bool(self[0])


_current: ContextVar[StopFlag | None] = ContextVar("stop", default=None)


def new_stop_flag() -> StopFlag:
    """A new stop flag, which is not raised."""
    return StopFlag(1)


@contextmanager
def stopped_by(stopper: StopFlag) -> Iterator[None]:
    """Run the block under this stop flag, so that raising the flag stops it."""
    token = _current.set(stopper)
    try:
        yield
    finally:
        _current.reset(token)


def stop_flag() -> StopFlag:
    """The flag that this thread runs under, or else one that nobody will raise."""
    return _current.get() or new_stop_flag()


def check_stop() -> None:
    """Raise InterruptedError if this thread's flag is raised."""
    current = _current.get()
    if current and current.is_raised:
        raise InterruptedError("the run was stopped")
