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

from mutfix.running import stop
from mutfix.running.runner import choose_workers

_PROGRAM = "import pickle, sys; pickle.load(sys.stdin.buffer)()"
_MOMENT = 0.1  # seconds between two looks at the stop flag


class _Compiler:
    def __init__(self, call: Callable[[], object]) -> None:
        self.call = call
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        # A frozen program's executable is not Python.
        if self.process or getattr(sys, "frozen", False) or choose_workers(None) < 2:
            return
        search_path = [str(Path(__file__).parents[2]), *map(str, sys.path)]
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
            stop.check()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_MOMENT)

    def end(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()


_compiler: ContextVar[_Compiler | None] = ContextVar("compiler", default=None)


@contextmanager
def preparing(call: Callable[[], object]) -> Iterator[None]:
    """If the block must compile, make this call elsewhere meanwhile, to compile its kernel."""
    compiler = _Compiler(call)
    token = _compiler.set(compiler)
    try:
        yield
        compiler.wait()
    finally:
        _compiler.reset(token)
        compiler.end()


def start() -> None:
    """A compilation begins in this thread."""
    if compiler := _compiler.get():
        compiler.start()
