"""Estimates over a grid of populations."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from mutfix.answers import points, tabling
from mutfix.answers.estimation import choice
from mutfix.answers.estimation.route import USUAL_ERROR
from mutfix.answers.points import Builder, Care, Point, Row
from mutfix.answers.scan_file import ScanFormat
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.running.runner import Runner
from mutfix.running.seeds import choose_seed
from mutfix.running.store import Store

if TYPE_CHECKING:
    import pandas

MAX_POINTS = 10**5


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
    defaults = {"x0": points.checked_x0(x0), "process": process}
    care = Care(choice.check_error(rel_error), choice.check_floor(floor))

    def make(values: Row) -> Point:
        return points.built(build, defaults | values)

    file = ScanFormat(care)
    store = Store(checkpoint, file, choose_seed(seed), any_seed=seed is None)
    with Runner(workers, executor, progress) as runner, store:
        rows = tabling.answer_each(make, combinations, len(combinations), care, runner, file, store)
    return tabling.table_of(combinations, rows)


def _combinations(build: Any, grid: Any) -> list[Row]:
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError('grid must map names to lists of values, as in {"N": [1e5, 1e7]}')
    columns = [_column(name, values) for name, values in grid.items()]
    if not grid or not 0 < math.prod(map(len, columns)) <= MAX_POINTS:
        raise ArgumentError("grid", f"must have from 1 to {MAX_POINTS:,} combinations")
    points.require_builder(build, grid, "grid")
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*columns)]


def _column(name: str, values: Any) -> list[Any]:
    single = isinstance(values, str | bytes) or getattr(values, "ndim", None) == 0
    if single or not isinstance(values, Iterable):
        raise TypeError(f"grid[{name!r}] must be a list of values, even if it holds only one")
    leading = itertools.islice(values, MAX_POINTS + 1)
    # Arrow wraps each value in a scalar of its own, which is not a number.
    return [value.as_py() if hasattr(value, "as_py") else value for value in leading]
