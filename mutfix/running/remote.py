"""Sending a job's function to an executor, whose workers may be other processes.

The function can be large, and may remember dear work for as long as a worker holds the same copy.
So workers keep the functions that they have seen, and most tasks bring only a name. An executor
does not say where a task will run, so a worker that lacks the function says so, and gets the task
again.
"""

import enum
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from mutfix.running.job import Task

KEPT_FUNCTIONS = 8  # in one worker, which may serve several runs at once

_functions: dict[str, Callable[..., Any]] = {}  # with the one used least recently first
_lock = threading.Lock()


class Reply(enum.Enum):
    """What a worker returns in place of a result."""

    UNKNOWN_FUNCTION = enum.auto()


def _call(name: str, function: Callable[..., Any] | None, task: Task) -> Any:
    """This runs in a worker."""
    with _lock:
        function = _functions.pop(name, function)
        if function is None:
            return Reply.UNKNOWN_FUNCTION
        _functions[name] = function
        if len(_functions) > KEPT_FUNCTIONS:
            del _functions[next(iter(_functions))]
    return function(task)


class Sender:
    """Submits the calls of one function."""

    def __init__(self, function: Callable[..., Any], executor: Executor, workers: int) -> None:
        self.function = function
        self.executor = executor
        self.name = secrets.token_hex()
        self.copies_due = workers

    def submit(self, task: Task) -> Future[Any]:
        """If the result is UNKNOWN_FUNCTION, call :meth:`missed` and submit the task again."""
        if not self.copies_due:
            return self.executor.submit(_call, self.name, None, task)
        self.copies_due -= 1
        return self.executor.submit(_call, self.name, self.function, task)

    def missed(self) -> None:
        """A worker lacked the function, so the next task brings it."""
        self.copies_due += 1
