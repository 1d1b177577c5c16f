"""What goes on around a kernel's compilation: a notice, and the chance to interrupt it."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from mutfix.compiling import ahead
from mutfix.running import signals, stop

NOTICE = "mutfix: compiling for this machine, which takes some seconds; later runs reuse the result"
_announced = False


def _announce() -> None:
    global _announced
    if not _announced and not os.environ.get("MUTFIX_QUIET") and sys.stderr:
        _announced = True
        with suppress(OSError, ValueError):  # It may be closed.
            print(NOTICE, file=sys.stderr, flush=True)


class _Watcher(event.Listener):
    """numba calls it for each function that it must compile, and not for one that it can load."""

    def __init__(self, kernel: Any) -> None:
        self.kernel = kernel

    def on_start(self, started: Any) -> None:
        signals.deliver()
        stop.check()
        if started.data["dispatcher"] is self.kernel:
            _announce()
            ahead.start()

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def watched(kernel: Any) -> Iterator[None]:
    """For the block in which a kernel is loaded or compiled."""
    collecting = gc.isenabled()
    gc.disable()  # The compiler makes millions of objects, and little garbage.
    try:
        with event.install_listener("numba:compile", _Watcher(kernel)):
            yield
    finally:
        if collecting:
            gc.enable()
