"""What the runner asks of any work that it shares out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

Task = tuple[Any, ...]  # the arguments of one call of a job's ``perform``
Result = TypeVar("Result")


class Job(ABC, Generic[Result]):
    """A job hands out tasks and takes in their results. Only ``perform`` runs in the workers."""

    perform: Callable[..., Result]  # It must pickle if the job is to run on an executor.
    total: int  # how many units there are to do, at most
    unit = "tasks"  # their name on a progress bar
    tasks_per_thread = 2  # under way at once, on our own threads. All but one of them wait.

    @property
    @abstractmethod
    def done(self) -> int:
        """How many units are done."""

    @property
    def finished(self) -> bool:
        """Whether no more results are needed."""
        return self.done >= self.total

    @abstractmethod
    def next_task(self) -> Task | None:
        """None if there is nothing to hand out until more results are in."""

    @abstractmethod
    def accept(self, task: Task, result: Result) -> None:
        """Take a result in, quickly. Results come in any order."""

    def fail(self, task: Task, error: Exception) -> None:
        """A task raised an error, or its worker died. By default that ends the run."""
        raise error

    def digest(self) -> None:
        """Do any slow work on the accepted results. The workers have new tasks by now."""

    def warm_up(self) -> None:
        """Compile what our own threads will need. This runs where Ctrl-C can interrupt it."""


class Each(Job[Result]):
    """A fixed list of tasks, of which every result is kept."""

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
        """In the order of the tasks."""
        return [self._results[task] for task in self._tasks]
