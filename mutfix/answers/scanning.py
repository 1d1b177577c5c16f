"""Estimates over a grid of populations."""

import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from mutfix import arguments as check
from mutfix.answers.estimation import choice
from mutfix.answers.estimation.route import USUAL_ERROR
from mutfix.answers.points import COLUMNS, Point, Points, Row, failure
from mutfix.answers.scan_file import Keys, ScanFormat
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Description
from mutfix.kinds import kind_of
from mutfix.running.runner import Runner
from mutfix.running.seeds import choose_seed
from mutfix.running.store import Store

if TYPE_CHECKING:
    import pandas

MAX_POINTS = 10**5
_FOR_ESTIMATE = ("x0", "process")  # names in a grid that do not go to ``build``


def scan(
    build: Callable[..., Description],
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
        :class:`Population`. It is called in this process, so a lambda will do.
    grid
        The values of each name, with up to 100,000 combinations. The names ``"x0"`` and
        ``"process"`` go to :func:`estimate`, and not to ``build``.
    x0, process, rel_error, floor
        As for :func:`estimate`.
    seed, workers, executor, progress
        As for :func:`simulate`. One seed gives one table, whatever the workers.
    checkpoint
        A file in which finished points are saved. The same call resumes from it, and a call with
        another grid computes only the new points.

    Returns
    -------
    pandas.DataFrame
        A row for each point: its values, the entries of :meth:`Estimate.to_dict`, and ``reason``.
        That is empty unless the point was refused or failed, and then the entries are missing.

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
    import pandas

    combinations = _combinations(build, grid)
    life_cycle(process)  # A bad one is an error, and not a reason in every row.
    defaults = {"x0": _checked_x0(x0), "process": process}
    rel_error = choice.check_error(rel_error)
    floor = choice.check_floor(floor)

    with Runner(workers, executor, progress) as runner:
        answered: dict[str, Row] = {}
        file = ScanFormat(rel_error, floor, answered)
        store = Store(checkpoint, file, choose_seed(seed), any_seed=seed is None)
        keys = Keys(answered, store)
        points: dict[str, Point] = {}
        refused: dict[str, Row] = {}
        order = []
        for number, values in enumerate(combinations):
            try:
                point = _build(build, defaults | values)
                parameters = kind_of(point.model).parameters()
            except Exception as error:
                key = str(number)
                refused[key] = failure(error)
            else:
                key = keys.next_for(point, parameters)
                points[key] = point
            order.append(key)

        threads = 1 if executor else runner.workers
        job = Points(points, answered, refused, store.seed, rel_error, floor, threads)
        runner.run(job, store)

    rows = [answered.get(key) or refused[key] for key in order]
    kept = {name: dtype for name, dtype in COLUMNS.items() if name not in grid}
    answers = pandas.DataFrame(rows, columns=list(kept)).astype(kept)
    return pandas.concat([pandas.DataFrame(combinations), answers], axis=1)


def _checked_x0(x0: float | None) -> float | None:
    return None if x0 is None else check.probability("x0", x0)


def _build(build: Callable[..., Description], values: Row) -> Point:
    x0 = values.pop("x0")
    process = values.pop("process")
    life_cycle(process)
    return Point(build(**values), _checked_x0(x0), process)


def _combinations(build: Any, grid: Any) -> list[Row]:
    if not callable(build):
        raise TypeError(f"build must be a function, not {type(build).__name__}")
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError('grid must map names to lists of values, as in {"N": [1e5, 1e7]}')
    columns = []
    for name, values in grid.items():
        if name in COLUMNS and name != "x0":
            raise ArgumentError("grid", f"has the name {name!r}, which the table needs; rename it")
        columns.append(_column(name, values))
    if not grid or not 0 < math.prod(map(len, columns)) <= MAX_POINTS:
        raise ArgumentError("grid", f"must have from 1 to {MAX_POINTS:,} combinations")
    try:
        inspect.signature(build).bind(**{name: None for name in grid if name not in _FOR_ESTIMATE})
    except TypeError as error:
        raise TypeError(f"build does not take the names in the grid: {error}") from None
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*columns)]


def _column(name: str, values: Any) -> list[Any]:
    single = isinstance(values, str | bytes) or getattr(values, "ndim", None) == 0
    if single or not isinstance(values, Iterable):
        raise TypeError(f"grid[{name!r}] must be a list of values, even if it holds only one")
    leading = itertools.islice(values, MAX_POINTS + 1)
    # Arrow wraps each value in a scalar of its own, which is not a number.
    return [value.as_py() if hasattr(value, "as_py") else value for value in leading]
