"""The runner: it gives a job its workers, shows its progress, and saves it however it ends."""

import enum
import math
import secrets
import threading
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, Generic, TypeVar

from mutfix import arguments as check
from mutfix.running import signals
from mutfix.running.progress import Status, progress_bar, status_line
from mutfix.running.store import CheckpointError, Store

_MAX_WORKERS = 4096
_EXECUTOR_WORKERS = 16  # by default, as an executor does not say how many it has
_KEPT_FUNCTIONS = 8  # by one worker, which may serve several runs at once
# Tasks for each worker of an executor. The second hides the delay from a result to the next task.
_QUEUE = 2
_PATIENCE = 1.5  # seconds to wait for an executor's last tasks after an error; a few blocks' worth
_MOMENT = 0.25  # seconds of one wait for futures, and so the longest that a signal waits

SAVE_EVERY = 2.0  # seconds
_ATTEMPTS = 5  # to save, after which a failure no longer counts as passing
_PAUSE = 0.2  # seconds between the attempts at the end of a run

Task = tuple[Any, ...]  # the arguments of one call of a job's ``perform``
Result = TypeVar("Result")


# What the runner asks of a job --------------------------------------------------------------------


class Job(ABC, Generic[Result]):
    """Work for the runner: it hands out tasks, and takes in their results.

    Only ``perform`` runs in the workers.
    """

    perform: Callable[..., Result]  # It must pickle if the job is to run on an executor.
    total: int  # how many items, such as trials, there are to do, at most
    unit = "tasks"  # their name on a progress bar
    tasks_per_thread = 2  # under way at once, on our own threads. All but one of them wait.

    @property
    @abstractmethod
    def done(self) -> int:
        """How many of the job's items are done."""

    @property
    def finished(self) -> bool:
        """Whether no more results are needed."""
        return self.done >= self.total

    @abstractmethod
    def next_task(self) -> Task | None:
        """The next task, or None if there is none to hand out until more results are in."""

    @abstractmethod
    def accept(self, task: Task, result: Result) -> None:
        """Take in one task's result, quickly. Results come in any order."""

    def fail(self, task: Task, error: Exception) -> None:
        """Handle a task that raised an error, or whose worker died. By default, end the run."""
        raise error

    def digest(self) -> None:
        """Do any slow work on the accepted results. The workers have new tasks by now."""

    def warm_up(self) -> None:
        """Compile what our own threads will need. This runs where Ctrl-C can interrupt it."""


class Each(Job[Result]):
    """A job with a fixed list of tasks, of which every result is kept."""

    tasks_per_thread = 8  # They may take only a millisecond, which is too short to wait for more.

    def __init__(self, perform: Callable[..., Result], tasks: Sequence[Task]) -> None:
        self.perform = perform
        self.total = len(tasks)
        self._tasks = tasks
        self._waiting = iter(tasks)
        self._results: dict[Task, Result] = {}
        self._errors: dict[Task, Exception] = {}

    @property
    def done(self) -> int:
        return len(self._results) + len(self._errors)

    def next_task(self) -> Task | None:
        return next(self._waiting, None)

    def accept(self, task: Task, result: Result) -> None:
        self._results[task] = result

    def fail(self, task: Task, error: Exception) -> None:
        self._errors[task] = error

    def digest(self) -> None:
        """Raise the error of the earliest task that has one, whichever came in first."""
        for task in self._tasks:
            if task in self._errors:
                raise self._errors[task]
            if task not in self._results:
                return

    def results(self) -> list[Result]:
        """The results, in the order of the tasks."""
        return [self._results[task] for task in self._tasks]


# Sending a job's function to an executor, whose workers may be other processes --------------------
# The function can be large, and may remember slow work for as long as a worker holds the same copy.
# So workers keep the functions that they have seen, and most tasks bring only a name. An executor
# does not say where a task will run, so a worker that lacks the function says so, and gets the task
# again.


_functions: dict[str, Callable[..., Any]] = {}  # with the one used least recently first
_lock = threading.Lock()


class _Reply(enum.Enum):
    """What a worker returns in place of a result."""

    UNKNOWN_FUNCTION = enum.auto()


def _call(name: str, function: Callable[..., Any] | None, task: Task) -> Any:
    """In a worker, run a task with the function of this name, or reply that it is unknown."""
    with _lock:
        function = _functions.pop(name, function)
        if function is None:
            return _Reply.UNKNOWN_FUNCTION
        _functions[name] = function
        if len(_functions) > _KEPT_FUNCTIONS:
            del _functions[next(iter(_functions))]
    return function(task)


# Waiting for futures, in a way that a signal cannot break -----------------------------------------
# concurrent.futures.wait takes each future's lock in plain Python. An exception from a signal
# handler at that moment leaves the locks held, and the workers and the process then hang for ever.


def _finished(futures: Collection[Future[Result]]) -> set[Future[Result]]:
    """The futures that are done, after waiting a moment for the first."""
    with signals.held_back():
        return wait(futures, _MOMENT, FIRST_COMPLETED).done


def _unfinished(
    futures: Collection[Future[Result]], seconds: float = math.inf
) -> set[Future[Result]]:
    """The futures that are not done, after waiting about so many seconds for all."""
    left = set(futures)
    deadline = time.monotonic() + seconds
    while left and time.monotonic() < deadline:
        left -= _finished(left)
    return left


# The tasks under way ------------------------------------------------------------------------------


def _perform(perform: Callable[..., Any], flag: signals.StopFlag, task: Task) -> Any:
    """In a worker, run a task under the stop flag, which reaches it only in shared memory."""
    with signals.stopped_by(flag), suppress(InterruptedError):  # By then nobody reads the result.
        return perform(*task)


class _Pool(AbstractContextManager["_Pool"]):
    """The tasks under way, which keep the workers busy. Leaving it stops those that still run."""

    def __init__(self, job: Job[Any], executor: Executor, workers: int, own_threads: bool) -> None:
        self.job = job
        self.flag = signals.new_stop_flag()
        self.running: dict[Future[Any], Task] = {}
        self.capacity = workers * (job.tasks_per_thread if own_threads else _QUEUE)

        self.executor = executor
        self.own_threads = own_threads
        self.function = partial(_perform, job.perform, self.flag)
        self.name = secrets.token_hex()  # by which the workers of an executor know the function
        self.copies_due = workers  # of the function, to be sent along with the next tasks

    def _submit(self, task: Task) -> Future[Any]:
        if self.own_threads:
            return self.executor.submit(self.function, task)
        if not self.copies_due:
            return self.executor.submit(_call, self.name, None, task)
        self.copies_due -= 1
        return self.executor.submit(_call, self.name, self.function, task)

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
                self.running[self._submit(task)] = task
        except BrokenExecutor as error:  # An earlier task has killed its worker.
            self.job.fail(task, error)

    def collect(self) -> None:
        """Give the job the results that have come in, after waiting a moment for the first."""
        for future in _finished(self.running):
            task = self.running.pop(future)
            error = future.exception()
            if isinstance(error, Exception):
                self.job.fail(task, error)
            elif future.result() is _Reply.UNKNOWN_FUNCTION:
                self.copies_due += 1
                self._start(task)
            else:
                self.job.accept(task, future.result())

    def __exit__(self, error: object, *_: object) -> None:
        self.flag.raise_it()
        # Dask logs a traceback for every cancelled future, so the last tasks may run out.
        patience = _PATIENCE if error else math.inf
        for future in _unfinished(self.running, patience):
            future.cancel()


# The runner ---------------------------------------------------------------------------------------


def choose_workers(workers: int | None, executor: Executor | None = None) -> int:
    """Check the ``workers`` and ``executor`` arguments, and return the number of workers."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for Dask, pass client.get_executor(pure=False)"
        )
    if workers is not None:
        return check.whole("workers", workers, 1, _MAX_WORKERS)
    if executor:
        return _EXECUTOR_WORKERS
    import joblib  # It is slow to import.

    return joblib.cpu_count()


class _Saver:
    """The writer of a job's checkpoint, which saves only if the job has moved on.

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
        """Run a job until it is finished, and save its progress in the store, if there is one."""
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
            pool = stack.enter_context(
                _Pool(job, self._executor, self.workers, self.has_own_threads)
            )
            if saver:
                # On the way out, this comes before waiting for the pool.
                stack.callback(saver.save_at_end)
            progress = False if self._status else self.progress
            show = stack.enter_context(progress_bar(progress, job.done, job.total, job.unit))

            while True:
                signals.check_stop()  # This call may itself be a task of another job.
                pool.top_up()
                job.digest()
                show(job.done)
                if job.finished:
                    return
                if saver:
                    saver.save_if_due()
                pool.collect()

    def each(self, function: Callable[..., Result], tasks: Sequence[Task]) -> list[Result]:
        """Return ``function(*task)`` for each task, in order, as computed by the workers.

        The tasks must be hashable, and all different.
        """
        job = Each(function, tasks)
        self.run(job)
        return job.results()
