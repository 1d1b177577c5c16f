"""Many estimates as a job for the runner. One that fails costs only its own row."""

import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

from mutfix import arguments as check
from mutfix._version import __version__
from mutfix.answers.estimation import choice
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Description
from mutfix.kinds import kind_of
from mutfix.running.job import Job, Task
from mutfix.running.runner import Runner
from mutfix.running.seeds import seed_for
from mutfix.simulation.planning import make_plan

Row = dict[str, Any]
Builder = Callable[..., Description | tuple[Description, Process]]
DEFAULT_PROCESS = "moran"
_FOR_ESTIMATE = ("x0", "process")  # names that do not go to ``build``

# The entries of a row, with their types in pandas, which allow for missing ones
COLUMNS = {
    "p_fix": "float64",
    "low": "float64",
    "high": "float64",
    "is_bound": "boolean",
    "x0": "float64",
    "relative": "float64",
    "favoured": "boolean",
    "method": "string",
    "explanation": "string",
    "seed": "Int64",
    "reason": "string",
    "version": "string",
}
_FREE = (*_FOR_ESTIMATE, "version")  # A grid that has one of these names keeps its column.


class Point(NamedTuple):
    """One question for ``estimate``."""

    model: Description
    x0: float | None
    process: Process
    is_stored: bool = False  # whether a checkpoint has answered it before

    def with_whole_mutators(self) -> "Point":
        """The nearest start from which a contest has both alleles, unless it has only one."""
        if self.x0 is None or self.x0 == 1:
            return self
        N = self.model.N
        return self._replace(x0=min(N - 1, max(1, round(N * self.x0))) / N)


def failure(error: BaseException) -> Row:
    """The row of a point that has no answer. An error that is no refusal also gives its type."""
    if isinstance(error, ValueError | TypeError | ArithmeticError) and str(error):
        return {"reason": str(error)}
    return {"reason": f"{type(error).__name__}: {error}".removesuffix(": ")}


def require_builder(build: Any, names: Collection[str], source: str) -> None:
    """Refuse a ``build`` that does not take these names, or a name that the table needs."""
    if not callable(build):
        raise TypeError(f"build must be a function, not {type(build).__name__}")
    for name in names:
        if name in COLUMNS and name not in _FREE:
            raise ArgumentError(source, f"has the name {name!r}, which the table needs; rename it")
    try:
        inspect.signature(build).bind(**{name: None for name in names if name not in _FOR_ESTIMATE})
    except TypeError as error:
        raise TypeError(f"build does not take the names in the {source}: {error}") from None


def checked_x0(x0: float | None) -> float | None:
    """None stands for one mutator."""
    return None if x0 is None else check.probability("x0", x0)


def built(build: Builder, values: Row) -> Point:
    """The values must have ``x0`` and ``process``. All the others go to ``build``."""
    own = {name: value for name, value in values.items() if name not in _FOR_ESTIMATE}
    process = values["process"]
    life_cycle(process)
    model = build(**own)
    if isinstance(model, tuple):
        if len(model) != 2:
            raise TypeError("build must return a population, or a population and its life cycle")
        if process != DEFAULT_PROCESS:
            raise ArgumentError("process", "is also returned by build; give it in one place")
        model, process = model
        life_cycle(process)
    return Point(model, checked_x0(values["x0"]), process)


class Care(NamedTuple):
    """How well each point is answered."""

    rel_error: float
    floor: float
    # Above 1 the grid may err so much more, and the work falls as its square.
    looseness: float = 1.0


def _answer(key: str, point: Point, *, seed: int, care: Care, threads: int) -> Row:
    """This runs in a worker."""
    try:
        model = kind_of(point.model).loosened(life_cycle(point.process), care.looseness)
        own_seed = seed_for(seed, key)
        plan = make_plan(model, point.x0, point.process, seed=own_seed, is_stored=point.is_stored)
        with Runner(threads, progress=False) as runner:
            answer = choice.answer(plan, care.rel_error, care.floor, runner, care.looseness**-2)
    except Exception as error:
        return failure(error)
    return answer.as_row() | {"reason": "", "version": __version__}


class Points(Job[Row]):
    """It puts a row for each of some points into ``answered`` or ``refused``, by its key.

    A point is taken from ``to_do`` only when a worker is ready for it. One that could not be made
    comes as its row. If there are fewer points than ``threads``, each gets several.
    """

    unit = "points"

    def __init__(
        self,
        to_do: Iterable[tuple[str, Point | Row]],
        left: int,
        total: int,
        answered: dict[str, Row],
        seed: int,
        care: Care,
        threads: int,
    ) -> None:
        self.answered = answered
        self.refused: dict[str, Row] = {}
        self._waiting = iter(to_do)
        self._left = left
        self.total = total
        threads = math.ceil(threads / max(1, left))
        self.perform = functools.partial(_answer, seed=seed, care=care, threads=threads)

    @property
    def done(self) -> int:
        return self.total - self._left

    def next_task(self) -> Task | None:
        for key, point in self._waiting:
            if isinstance(point, Point):
                return key, point._replace(model=kind_of(point.model).portable())
            self.accept((key, None), point)
        return None

    def accept(self, task: Task, result: Row) -> None:
        key, _ = task
        rows = self.refused if result["reason"] else self.answered
        rows[key] = result
        self._left -= 1

    def fail(self, task: Task, error: Exception) -> None:
        self.accept(task, failure(error))
