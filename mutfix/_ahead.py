"""Compile one kernel in a second process while this one compiles another.

numba compiles one function at a time. The second process leaves its kernel in the cache. If it
fails in any way, that kernel is compiled here as usual.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from mutfix import _cores, _stop

_PROGRAM = "import pickle, sys; pickle.load(sys.stdin.buffer)()"
_MOMENT = 0.1  # seconds between two looks at the stop flag


class _Job:
    def __init__(self, call: Callable[[], object]) -> None:
        self.call = call
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        # A frozen program's executable is not Python.
        if self.process or getattr(sys, "frozen", False) or _cores.available() < 2:
            return
        search_path = [str(Path(__file__).parent.parent), *map(str, sys.path)]
        with suppress(OSError, TypeError), tempfile.TemporaryFile() as message:
            pickle.dump(self.call, message)
            message.seek(0)
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
                stdin=message,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def wait(self) -> None:
        while self.process and self.process.poll() is None:
            _stop.check()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_MOMENT)

    def end(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()


_job: ContextVar[_Job | None] = ContextVar("job", default=None)


@contextmanager
def preparing(call: Callable[[], object]) -> Iterator[None]:
    """If the block must compile, make this call elsewhere meanwhile, to compile its kernel."""
    job = _Job(call)
    token = _job.set(job)
    try:
        yield
        job.wait()
    finally:
        _job.reset(token)
        job.end()


def start() -> None:
    """A compilation begins in this thread."""
    if job := _job.get():
        job.start()
