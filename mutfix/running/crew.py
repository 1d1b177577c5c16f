"""The tasks of one job that are under way."""

import math
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any

from mutfix.running import remote, signals, stop, waiting
from mutfix.running.job import Job, Task

# Tasks for each worker of an executor. The second hides the delay from a result to the next task.
_QUEUE = 2
_PATIENCE = 1.5  # seconds to wait for an executor's last tasks after an error; a few blocks' worth


def _perform(perform: Callable[..., Any], flag: stop.Flag, task: Task) -> Any:
    """This runs in a worker. The flag reaches it only if that shares our memory."""
    with stop.under(flag), suppress(InterruptedError):  # By then nobody reads the result.
        return perform(*task)


class Crew(AbstractContextManager["Crew"]):
    """Keeps the workers supplied. Leaving it stops the tasks that are still running."""

    def __init__(self, job: Job[Any], executor: Executor, workers: int, own_threads: bool) -> None:
        self.job = job
        self.flag = stop.new_flag()
        self.running: dict[Future[Any], Task] = {}
        self.capacity = _QUEUE * workers

        function = partial(_perform, job.perform, self.flag)
        self.sender = remote.Sender(function, executor, workers)
        self.submit: Callable[[Task], Future[Any]] = self.sender.submit
        if own_threads:
            self.capacity = job.tasks_per_thread * workers
            self.submit = partial(executor.submit, function)

    def top_up(self) -> None:
        """Start as many of the job's tasks as there is a place for."""
        while len(self.running) < self.capacity:
            task = self.job.next_task()
            if task is None:
                return
            self._start(task)

    def _start(self, task: Task) -> None:
        try:
            with signals.held_back():  # A task that ran unrecorded would not be waited for.
                self.running[self.submit(task)] = task
        except BrokenExecutor as error:  # An earlier task has killed its worker.
            self.job.fail(task, error)

    def collect(self) -> None:
        """Give the job what has come in, after waiting a moment for the first."""
        for future in waiting.finished(self.running):
            task = self.running.pop(future)
            error = future.exception()
            if isinstance(error, Exception):
                self.job.fail(task, error)
            elif future.result() is remote.Reply.UNKNOWN_FUNCTION:
                self.sender.missed()
                self._start(task)
            else:
                self.job.accept(task, future.result())

    def __exit__(self, error: object, *_: object) -> None:
        self.flag.raise_it()
        # Dask logs a traceback for every cancelled future, so the last tasks may run out.
        patience = _PATIENCE if error else math.inf
        for future in waiting.unfinished(self.running, patience):
            future.cancel()
