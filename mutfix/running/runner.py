"""The one runner: it gives a job its workers, shows its progress, and saves it however it ends."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from mutfix import arguments as check
from mutfix.running import signals, stop
from mutfix.running.crew import Crew
from mutfix.running.job import Each, Job, Result, Task
from mutfix.running.progress import Status, progress_bar, status_line
from mutfix.running.store import CheckpointError, Store

MAX_WORKERS = 4096
EXECUTOR_WORKERS = 16  # an executor does not say how many it has
SAVE_EVERY = 2.0  # seconds
_ATTEMPTS = 5  # to save, after which a failure no longer counts as passing
_PAUSE = 0.2  # seconds between the attempts at the end of a run


def choose_workers(workers: int | None, executor: Executor | None = None) -> int:
    """The given number of workers, checked, or the default."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for Dask, pass client.get_executor(pure=False)"
        )
    if workers is not None:
        return check.whole("workers", workers, 1, MAX_WORKERS)
    if executor:
        return EXECUTOR_WORKERS
    import joblib  # It is slow to import.

    return joblib.cpu_count()


class _Saver:
    """Writes a job's file, if the job has moved on since the last time.

    Only the first save may raise an error. After it there is work in hand, which that would lose.
    """

    def __init__(self, job: Job[Any], store: Store) -> None:
        self.job = job
        self.store = store
        self.saved: int | None = None
        self.due = 0.0
        self.failures = 0  # in a row

    def save(self) -> None:
        if self.job.done == self.saved:
            return
        with signals.held_back():
            self.store.write()
            self.saved = self.job.done
        self.due = time.monotonic() + SAVE_EVERY
        self.failures = 0

    def save_if_due(self) -> None:
        if time.monotonic() > self.due:
            self._attempt("the run goes on, and keeps trying")

    def save_at_end(self) -> None:
        self.failures = 0
        for _ in range(_ATTEMPTS):
            self._attempt("it lacks the latest results")
            if not self.failures:
                return
            time.sleep(_PAUSE)

    def _attempt(self, consequence: str) -> None:
        try:
            self.save()
        except CheckpointError as error:
            self.due = time.monotonic() + SAVE_EVERY
            self.failures += 1
            if self.failures == _ATTEMPTS:
                warnings.warn(f"{error}; {consequence}", stacklevel=2)


class Runner(AbstractContextManager["Runner"]):
    """The workers and the display of one public call, which may run several jobs.

    It checks the arguments ``workers``, ``executor`` and ``progress``. A user's executor is left
    running.
    """

    def __init__(
        self, workers: int | None, executor: Executor | None = None, progress: bool | None = None
    ) -> None:
        self.workers = choose_workers(workers, executor)
        self.progress = None if progress is None else check.flag("progress", progress)
        self.has_own_threads = executor is None
        # A pool starts its threads only when it gets tasks.
        self._executor = ThreadPoolExecutor(self.workers) if executor is None else executor
        self._status: Status | None = None

    def __exit__(self, *_: object) -> None:
        if self.has_own_threads:
            self._executor.shutdown(cancel_futures=True)

    @contextmanager
    def showing_status(self, first: str) -> Iterator[None]:
        """Show a clock and the words of :meth:`report` during the block, in place of any bar."""
        with status_line(self.progress, first) as self._status:
            try:
                yield
            finally:
                self._status = None

    def report(self, words: str) -> None:
        """Say what the call is doing now, if a status is shown."""
        if self._status:
            self._status(words)

    def run(self, job: Job[Any], store: Store | None = None) -> None:
        """Work until the job is finished."""
        if job.finished:
            return
        with ExitStack() as stack:
            saver = None
            if store and store.path:
                stack.enter_context(signals.unwinding_on_sigterm())
                saver = _Saver(job, store)
                saver.save()  # An unwritable path should fail before any work.
            if self.has_own_threads:
                job.warm_up()
            crew = stack.enter_context(
                Crew(job, self._executor, self.workers, self.has_own_threads)
            )
            if saver:
                # On the way out, this comes before waiting for the crew.
                stack.callback(saver.save_at_end)
            progress = False if self._status else self.progress
            show = stack.enter_context(progress_bar(progress, job.done, job.total, job.unit))

            while True:
                stop.check()  # This call may itself be a task of another job.
                crew.top_up()
                job.digest()
                show(job.done)
                if job.finished:
                    return
                if saver:
                    saver.save_if_due()
                crew.collect()

    def each(self, function: Callable[..., Result], tasks: Sequence[Task]) -> list[Result]:
        """``function(*task)`` for each of some different, hashable tasks, in their order."""
        job = Each(function, tasks)
        self.run(job)
        return job.results()
