"""``scan``: a table of estimates, with a row for each point of a grid.

:func:`scan` lists the grid's combinations, and :func:`built` makes a :class:`Point` of each with
the user's function. :func:`answer_each` gives every point a key, from which its seed follows, and
has the workers estimate those that the checkpoint lacks. :func:`table_of` makes the DataFrame.
``propagate`` uses the same steps, with a point for each draw of its inputs.
"""

import functools
import hashlib
import inspect
import itertools
import json
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, NamedTuple

from mutfix import arguments as check
from mutfix._version import __version__
from mutfix.arguments import ROUNDING, ArgumentError
from mutfix.descriptions.kinds import kind_of
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Description
from mutfix.estimation import choice
from mutfix.estimation.result import USUAL_ERROR, verdict
from mutfix.running.progress import progress_bar
from mutfix.running.runner import Job, Runner, Task
from mutfix.running.seeds import choose_seed, seed_for
from mutfix.running.store import DIGITS, Contents, Format, Settings, Store
from mutfix.simulation import checkpoints
from mutfix.simulation.planning import make_plan

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]
Builder = Callable[..., Description | tuple[Description, Process]]

_MAX_POINTS = 10**5
_DEFAULT_PROCESS = "moran"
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


def scan(
    build: Builder,
    grid: Mapping[str, Iterable[Any]],
    *,
    x0: float | None = None,
    process: Process = "moran",
    rel_error: float = USUAL_ERROR,
    floor: float = choice.USUAL_FLOOR,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> "pandas.DataFrame":
    """Run :func:`estimate` at every combination of some values, each with a seed of its own.

    Parameters
    ----------
    build
        Takes one value of each name in the grid, and returns a :class:`Model` or a
        :class:`Population`, or a pair of that and its life cycle. It is called in this process, so
        a lambda will do.
    grid
        The values of each name, with up to 100,000 combinations. The names ``"x0"`` and
        ``"process"`` go to :func:`estimate`, and not to ``build``.
    x0, process, rel_error, floor
        As for :func:`estimate`. At each point, N·x0 is rounded to whole mutators.
    seed, workers, executor, progress
        As for :func:`simulate`. One seed gives one table, whatever the workers.
    checkpoint
        A file in which finished points are saved. The same call resumes from it, and a call with
        another grid computes only the new points.

    Returns
    -------
    pandas.DataFrame
        A row for each point: its values, the answer as in :meth:`Estimate.to_dict`, ``reason``,
        and the ``version`` that computed it. The reason is empty unless the point was refused or
        failed, and then the other entries are missing.

    Examples
    --------
    >>> def build(N, strength):
    ...     return mf.Model.from_rates(N, mu_ben=1e-6, mu_del=1e-4, s=0.05, strength=strength)
    >>> table = mf.scan(build, {"N": [1e6], "strength": [100, 1000]}, seed=1)
    >>> table[["N", "strength", "favoured"]]
               N  strength  favoured
    0  1000000.0       100      True
    1  1000000.0      1000     False
    """
    combinations = _combinations(build, grid)
    life_cycle(process)  # A bad one is an error, and not a reason in every row.
    defaults = {"x0": checked_x0(x0), "process": process}
    file = ScanFormat("mutfix scan", choice.check_error(rel_error), choice.check_floor(floor))

    def make(values: Row) -> Point:
        return built(build, defaults | values)

    store = Store(checkpoint, file, choose_seed(seed), any_seed=seed is None)
    with Runner(workers, executor, progress) as runner, store:
        rows = answer_each(make, combinations, len(combinations), runner, file, store)
    return table_of(combinations, rows)


def _combinations(build: Any, grid: Any) -> list[Row]:
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError('grid must map names to lists of values, as in {"N": [1e5, 1e7]}')
    columns = [_column(name, values) for name, values in grid.items()]
    if not grid or not 0 < math.prod(map(len, columns)) <= _MAX_POINTS:
        raise ArgumentError("grid", f"must have from 1 to {_MAX_POINTS:,} combinations")
    require_builder(build, grid, "grid")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*columns)]


def _column(name: str, values: Any) -> list[Any]:
    single = isinstance(values, str | bytes) or getattr(values, "ndim", None) == 0
    if single or not isinstance(values, Iterable):
        raise TypeError(f"grid[{name!r}] must be a list of values, even if it holds only one")
    leading = itertools.islice(values, _MAX_POINTS + 1)
    # Arrow wraps each value in a scalar of its own, which is not a number.
    return [value.as_py() if hasattr(value, "as_py") else value for value in leading]


# Making the points --------------------------------------------------------------------------------


class Point(NamedTuple):
    """One question for ``estimate``."""

    model: Description
    x0: float | None
    process: Process
    is_stored: bool = False  # whether a checkpoint has answered it before

    def with_whole_mutators(self) -> "Point":
        """This point with N·x0 rounded to whole mutators, leaving both alleles unless x0 is 1."""
        if self.x0 is None or self.x0 == 1:
            return self
        N = self.model.N
        return self._replace(x0=min(N - 1, max(1, round(N * self.x0))) / N)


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
    """The ``x0`` argument, checked. None stands for one mutator."""
    return None if x0 is None else check.probability("x0", x0)


def built(build: Builder, values: Row) -> Point:
    """The point that ``build`` makes of some values.

    The values must have ``x0`` and ``process``. All the others go to ``build``.
    """
    own = {name: value for name, value in values.items() if name not in _FOR_ESTIMATE}
    process = values["process"]
    life_cycle(process)
    model = build(**own)
    if isinstance(model, tuple):
        if len(model) != 2:
            raise TypeError("build must return a population, or a population and its life cycle")
        if process != _DEFAULT_PROCESS:
            raise ArgumentError("process", "is also returned by build; give it in one place")
        model, process = model
        life_cycle(process)
    return Point(model, checked_x0(values["x0"]), process)


# Filling the table --------------------------------------------------------------------------------


def answer_each(
    make: Callable[[Row], Point],
    settings: Iterable[Row],
    count: int,
    runner: Runner,
    file: "ScanFormat",
    store: Store,
    looseness: float = 1.0,
) -> list[Row]:
    """The row for each of ``count`` settings, from the checkpoint or from a new estimate.

    ``make`` turns a setting into a point. With a ``looseness`` above 1 the grid of effects may err
    so much more, and the work falls as its square.
    """
    order: list[str] = []

    def each_point() -> Iterator[tuple[str, Point | Row]]:
        for number, values in enumerate(settings):
            try:
                point = make(values)
                key = file.next_key(point)
            except Exception as error:
                order.append(str(number))
                yield str(number), failure(error)
            else:
                order.append(key)
                yield key, point

    to_do: Iterable[tuple[str, Point | Row]] = each_point()
    left = count
    if file.stored:
        to_do = _not_in_file(to_do, count, runner, file, store)
        left = len(to_do)
    # If there are fewer points than threads, each gets several.
    threads = math.ceil(runner.workers / max(1, left)) if runner.has_own_threads else 1
    perform = functools.partial(
        _answer, **file.settings, seed=store.seed, looseness=looseness, threads=threads
    )
    rounded = (
        (key, _with_rounded_start(each) if isinstance(each, Point) else each) for key, each in to_do
    )
    job = Points(rounded, left, count, file.answered, perform)
    runner.run(job, store)
    return [file.answered.get(key) or job.refused[key] for key in order]


def _not_in_file(
    points: Iterable[tuple[str, Point | Row]],
    count: int,
    runner: Runner,
    file: "ScanFormat",
    store: Store,
) -> list[tuple[str, Point | Row]]:
    """The points for which the checkpoint has no sound row.

    All are looked up before any is computed, so that a complete file is only read.
    """
    lacking: list[tuple[str, Point | Row]] = []
    faults: Counter[str] = Counter()
    with progress_bar(runner.progress, 0, count, "points looked up") as show:
        for done, (key, point) in enumerate(points, 1):
            if isinstance(point, Point):
                point = point._replace(is_stored=file.holds(key))
                if fault := file.set_aside_if_faulty(key, point):
                    faults[fault] += 1
            if key not in file.answered:
                lacking.append((key, point))
            show(done)

    store.warn(*sorted(file.notices))
    for fault, number in faults.items():
        rows = "1 row" if number == 1 else f"{number:,} rows"
        store.warn(
            f"holds {rows} {fault}. Each is computed again, and the file keeps the old one under "
            "'superseded'"
        )
    return lacking


def _with_rounded_start(point: Point) -> Point:
    """A point with whole mutators. Less than half a mutator is left as it is, to be refused."""
    if point.x0 is None or point.model.N * point.x0 < 1 / 2:
        return point
    return point.with_whole_mutators()


def table_of(values: list[Row], rows: list[Row]) -> "pandas.DataFrame":
    """The table with a row for each point: its values, and then its answer."""
    import pandas

    given = pandas.DataFrame(map(_as_run, values, rows))
    kept = {name: dtype for name, dtype in COLUMNS.items() if name not in given}
    answers = pandas.DataFrame(rows, columns=list(kept)).astype(kept)
    return pandas.concat([given, answers], axis=1)


def _as_run(values: Row, row: Row) -> Row:
    """A point's values with the x0 that was run, if rounding has moved it noticeably."""
    asked = values.get("x0")
    if asked is None or row["reason"] or math.isclose(asked, row["x0"], rel_tol=ROUNDING):
        return values
    return values | {"x0": row["x0"]}


# The points as a job for the runner. One that fails costs only its own row ------------------------


class Points(Job[Row]):
    """The runner's job of putting each point's row into ``answered`` or ``refused``, by its key.

    A point is taken from ``to_do`` only when a worker is ready for it. One that could not be made
    comes as its row.
    """

    unit = "points"

    def __init__(
        self,
        to_do: Iterable[tuple[str, Point | Row]],
        left: int,
        total: int,
        answered: dict[str, Row],
        perform: Callable[[str, Point], Row],
    ) -> None:
        self.answered = answered
        self.refused: dict[str, Row] = {}
        self._waiting = iter(to_do)
        self._left = left
        self.total = total
        self.perform = perform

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


def _answer(
    key: str,
    point: Point,
    *,
    seed: int,
    rel_error: float,
    floor: float,
    looseness: float,
    threads: int,
) -> Row:
    """Estimate one point, in a worker, and return its row."""
    try:
        model = kind_of(point.model).loosened(life_cycle(point.process), looseness)
        own_seed = seed_for(seed, key)
        plan = make_plan(model, point.x0, point.process, seed=own_seed, is_stored=point.is_stored)
        with Runner(threads, progress=False) as runner:
            answer = choice.answer(plan, rel_error, floor, runner, effort=looseness**-2)
    except Exception as error:
        return failure(error)
    return answer.as_row() | {"reason": "", "version": __version__}


def failure(error: BaseException) -> Row:
    """The row of a point that has no answer. An error that is no refusal also gives its type."""
    if isinstance(error, ValueError | TypeError | ArithmeticError) and str(error):
        return {"reason": str(error)}
    return {"reason": f"{type(error).__name__}: {error}".removesuffix(": ")}


# The checkpoints of scan and propagate, which differ only in name ---------------------------------
# They have no arrays, so they are plain JSON. The header has the keys "options", with the seed
# among them, and "points", which maps the key of each answered point to its row.
#
# In version 2 each row names the release that computed it, and "superseded" maps a key to the rows
# that have been set aside, because they were impossible or because a later release corrects them.

_KEY_DIGITS = 32
_DECIMAL = re.compile(r"\d+\.\d+(e[+-]\d+)?")
_WIDEST_SOUND = 4  # The ends of an interval from a climb that collapsed differ by more than this.
_IMPOSSIBLE = "that no estimate can have given"


class ScanFormat(Format):
    """The checkpoint of a table: its rows, by the keys of their points."""

    versions = (1, 2)

    def __init__(self, name: str, rel_error: float, floor: float) -> None:
        self.name = name
        self.settings = {"rel_error": rel_error, "floor": floor}
        self.answered: dict[str, Row] = {}
        self.superseded: dict[str, list[Row]] = {}
        self.stored: set[str] = set()  # the keys of both, as the file had them before this run
        self.notices: set[str] = set()  # warnings about the stored points that were found
        self._seen: Counter[tuple[int, str]] = Counter()

    def contents(self, seed: int) -> tuple[int, Contents]:
        options = self.settings | {"seed": seed}
        header = {"options": options, "points": self.answered, "superseded": self.superseded}
        return self.versions[-1], Contents(header, arrays={})

    def settings_in(self, header: dict[str, Any]) -> Settings:
        return dict(header["options"])

    def restore(self, contents: Contents) -> None:
        header = contents.header
        for key, row in header["points"].items():
            self.answered[key] = {"version": header["written_by"]} | row
        for key, rows in header.get("superseded", {}).items():
            self.superseded[key] = list(rows)
        self.stored = self.answered.keys() | self.superseded.keys()

    def next_key(self, point: Point) -> str:
        """The key of a scan's next point, from which its seed follows.

        If an earlier release has stored the point under another key, it is that one.
        """
        kind = kind_of(point.model)
        key, exact_key, vague_key = self._each_spelling(point)
        found = next(filter(self.holds, (key, exact_key, vague_key)), None)
        if found is None:
            return key
        if found not in (key, exact_key):
            self.notices.update(checkpoints.caveats_on_effects(kind))
        self.notices.update(checkpoints.caveats_on_cycle(life_cycle(point.process), point.model.N))
        return found

    def _each_spelling(self, point: Point) -> Iterator[str]:
        """A point's key in this release, and then in the earlier ones.

        A repeated point is a replicate, and gets keys of its own.
        """
        kind = kind_of(point.model)
        today, *earlier = (
            json.dumps([parameters, point.x0, repr(point.process)])
            for parameters in (kind.parameters(), *checkpoints.spellings(kind))
        )
        for spelling, text in enumerate([_without_last_digits(today), *earlier]):
            self._seen[spelling, text] += 1
            replicate = self._seen[spelling, text]
            yield hashlib.sha256(f"{replicate} {text}".encode()).hexdigest()[:_KEY_DIGITS]

    def holds(self, key: str) -> bool:
        """Whether the point with this key was ever answered in the file, before this run."""
        return key in self.stored

    def set_aside_if_faulty(self, key: str, point: Point) -> str | None:
        """Set a point's stored row aside if it is faulty, and return the fault in words."""
        row = self.answered.get(key)
        if row is None:
            return None
        if not _is_possible(row):
            fault = _IMPOSSIBLE
        elif _is_corrected(row, point):
            fault = f"from mutfix {row['version']}, which a later correction affects"
        else:
            return None
        self.superseded.setdefault(key, []).append(self.answered.pop(key))
        return fault


def _is_possible(row: Row) -> bool:
    """Whether a stored row has every entry, and they agree. JSON has no checksum."""
    if not row.keys() >= COLUMNS.keys():
        return False
    numbers = [row[name] for name in ("low", "p_fix", "high", "x0", "relative")]
    if not all(type(number) in (int, float) for number in numbers):
        return False
    low, p_fix, high, x0, relative = numbers
    return (
        0 <= low <= p_fix <= high <= 1
        and math.isclose(p_fix, relative * x0)
        and row["favoured"] is verdict(low, high, neutral=x0)
        and type(row["is_bound"]) is bool
        and type(row["seed"]) is int
        and row["reason"] == ""
    )


def _is_corrected(row: Row, point: Point) -> bool:
    """Whether a later release corrects answers like a stored row. CHANGELOG.md lists the cases."""
    release = tuple(map(int, re.findall(r"\d+", str(row["version"]))))
    if release >= (0, 3) or row["method"] not in ("branching", "splitting"):
        return False
    cycle = life_cycle(point.process)
    if row["method"] == "branching":
        had_rounded_times = cycle.is_moran or not cycle.generations.is_integer()
        return point.model.start == "steady" and had_rounded_times
    had_no_theory = not cycle.has_theories or bool(point.model.diminishing)
    had_false_bias = not cycle.is_moran and row["relative"] < 1
    may_have_collapsed = row["high"] > _WIDEST_SOUND * row["low"]  # A bound starts at 0.
    return had_no_theory or had_false_bias or may_have_collapsed


def _without_last_digits(text: str) -> str:
    """A text without the last digits of its numbers, which differ between processors."""
    return _DECIMAL.sub(lambda number: repr(float(f"{float(number[0]):.{DIGITS}g}")), text)
