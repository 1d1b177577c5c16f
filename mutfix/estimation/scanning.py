"""Estimates over a grid of populations.

A scan's checkpoint is UTF-8 JSON. Version 1 has the keys ``format``, ``version``, ``written_by``,
``options`` and ``points``. The last maps a digest of each finished point to its answer.
"""

import hashlib
import inspect
import itertools
import json
import math
import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
)
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mutfix import _signals, _stop
from mutfix import _validate as check
from mutfix._version import __version__
from mutfix.estimation import choice
from mutfix.population import Description, parameters, portable
from mutfix.process import Process, require_process
from mutfix.simulation import checkpoint as checkpoints
from mutfix.simulation import older, waiting
from mutfix.simulation.ensemble import SAVE_EVERY
from mutfix.simulation.plan import choose_seed, choose_workers, make_plan
from mutfix.simulation.progress import progress_bar

if TYPE_CHECKING:
    import pandas

MAX_POINTS = 10**5
FORMAT, VERSION = "mutfix scan", 1
_COLUMNS = {
    **dict.fromkeys(("p_fix", "low", "high"), "float64"),
    "is_bound": "boolean",
    **dict.fromkeys(("x0", "relative"), "float64"),
    "favoured": "boolean",
    **dict.fromkeys(("method", "explanation"), "string"),
    "seed": "Int64",
    "reason": "string",
}
Row = dict[str, Any]


class _Point(NamedTuple):
    model: Description
    x0: float | None
    process: Process


def scan(
    build: Callable[..., Description],
    grid: Mapping[str, Iterable[Any]],
    *,
    x0: float | None = None,
    process: Process = "moran",
    rel_error: float = choice.USUAL_ERROR,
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
    require_process(process)
    x0 = None if x0 is None else check.probability("x0", x0)
    goal, floor = choice.check_options(rel_error, floor)
    options: Row = {"rel_error": goal, "floor": floor, "seed": choose_seed(seed)}
    workers = choose_workers(workers, executor)
    progress = None if progress is None else check.flag("progress", progress)
    path = None if checkpoint is None else checkpoints.locate(checkpoint)
    done: dict[str, Row] = {}
    if path and path.exists():
        options, done = _load(path, options, any_seed=seed is None)

    keys, points, refused = [], {}, {}
    seen: Counter[str] = Counter()
    seen_by_older: Counter[str] = Counter()
    for number, values in enumerate(combinations):
        try:
            point = _build(build, {"x0": x0, "process": process} | values)
            described = parameters(point.model)
        except Exception as error:
            keys.append(str(number))
            refused[str(number)] = _failure(error)
            continue
        key = _key(point, described, seen)
        older_key = _key(point, older.without_digests(described), seen_by_older)
        if path and key not in done and older_key in done:
            older.warn_if_ambiguous(path, point.model)
            key = older_key
        points[key] = point
        keys.append(key)

    def save() -> None:
        if path:
            data = {"format": FORMAT, "version": VERSION, "written_by": __version__}
            text = json.dumps(data | {"options": options, "points": done})
            with _signals.held_back():
                checkpoints.replace_file(path, lambda file: file.write(text.encode()))

    todo = {key: point for key, point in points.items() if key not in done}
    with ExitStack() as stack:
        if todo and path:
            stack.enter_context(_signals.unwinding_on_sigterm())
            save()  # An unwritable path should fail before any work.
            stack.callback(save)
        bar = progress_bar(progress, len(keys) - len(todo), len(keys), "points")
        stack.enter_context(bar)
        due, unsaved = 0.0, False
        for rows in _finished(todo, options, workers, executor, stack):
            for key, row in rows.items():
                (refused if row["reason"] else done)[key] = row
            bar.update(len(rows))
            unsaved |= bool(rows)
            if unsaved and time.monotonic() > due:
                save()
                due, unsaved = time.monotonic() + SAVE_EVERY, False

    answers = pandas.DataFrame([done.get(key) or refused[key] for key in keys], columns=[*_COLUMNS])
    kept = {name: kind for name, kind in _COLUMNS.items() if name not in grid}
    return pandas.concat([pandas.DataFrame(combinations), answers[[*kept]].astype(kept)], axis=1)


def _combinations(build: Any, grid: Any) -> list[Row]:
    if not callable(build):
        raise TypeError(f"build must be a function, not {type(build).__name__}")
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise TypeError('grid must map names to lists of values, as in {"N": [1e5, 1e7]}')
    columns = []
    for name, values in grid.items():
        if name in _COLUMNS and name != "x0":
            raise ValueError(f"grid has the name {name!r}, which the table needs; rename it")
        columns.append(_column(name, values))
    if not grid or not 0 < math.prod(map(len, columns)) <= MAX_POINTS:
        raise ValueError(f"grid must have from 1 to {MAX_POINTS:,} combinations")
    try:
        inspect.signature(build).bind(**{n: None for n in grid if n not in ("x0", "process")})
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


def _key(point: _Point, described: Row, seen: Counter[str]) -> str:
    """A point's name in the checkpoint. A repeated point is a replicate, and gets another."""
    text = json.dumps([described, point.x0, repr(point.process)])
    seen[text] += 1
    return hashlib.sha256(f"{seen[text]} {text}".encode()).hexdigest()[:32]


def _failure(error: BaseException) -> Row:
    """The row of a point that has no answer. An error that is no refusal also gives its type."""
    if isinstance(error, ValueError | TypeError | ArithmeticError) and str(error):
        return {"reason": str(error)}
    return {"reason": f"{type(error).__name__}: {error}".removesuffix(": ")}


def _build(build: Callable[..., Description], values: Row) -> _Point:
    x0, process = values.pop("x0"), values.pop("process")
    require_process(process)
    return _Point(build(**values), None if x0 is None else check.probability("x0", x0), process)


def _answer(point: _Point, seed: int, options: Row, workers: int, stop: bytearray) -> Row:
    try:
        with _stop.under(stop):
            plan = replace(make_plan(*point, "auto", None, seed, 1.0), stop=stop)
            answer = choice.answer(plan, options["rel_error"], options["floor"], workers)
    except Exception as error:
        return _failure(error)
    return answer.to_dict() | {"reason": ""}


def _finished(
    todo: dict[str, _Point], options: Row, workers: int, executor: Executor | None, stack: ExitStack
) -> Iterator[dict[str, Row]]:
    """The rows that have come in, at least twice a second. Leaving the stack stops the rest."""
    running: dict[Future[Row], tuple[str, bytearray]] = {}
    threads = 1 if executor else -(-workers // max(1, len(todo)))
    if executor is None:
        executor = ThreadPoolExecutor(workers)
        stack.callback(executor.shutdown, wait=False)

    @stack.callback
    def stop_all() -> None:
        for future, (_, stop) in running.items():
            stop[0] = 1
            future.cancel()

    queued = iter(todo.items())
    while True:
        for key, point in itertools.islice(queued, 2 * workers - len(running)):
            seed = int(hashlib.sha256(f"{options['seed']} {key}".encode()).hexdigest()[:13], 16)
            stop = bytearray(1)
            sent = point._replace(model=portable(point.model))
            try:
                with _signals.held_back():  # A task that ran unrecorded could not be stopped.
                    future = executor.submit(_answer, sent, seed, options, threads, stop)
                    running[future] = key, stop
            except BrokenExecutor as error:  # An earlier point has killed its worker.
                yield dict.fromkeys([key, *dict(queued)], _failure(error))
        if not running:
            return
        ready = waiting.finished(running)
        yield {running.pop(future)[0]: _outcome(future) for future in ready}


def _outcome(future: Future[Row]) -> Row:
    error = future.exception()
    if isinstance(error, Exception):
        return _failure(error)
    return future.result()


def _load(path: Path, options: Row, any_seed: bool) -> tuple[Row, dict[str, Row]]:
    """The file's options, and its finished points."""
    try:
        data = json.loads(path.read_bytes())
        if data["format"] != FORMAT:
            raise ValueError
        newer = data["version"] != VERSION
        stored = {name: data["options"][name] for name in options if not newer}
        done = {k: {c: row[c] for c in _COLUMNS} for k, row in data["points"].items() if not newer}
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        reason = "is damaged, cannot be read, or is not from a scan; give another path"
        raise checkpoints.refusal(path, reason) from None
    if newer:
        reason = f"has format version {data['version']!r}; upgrade mutfix to read it"
        raise checkpoints.refusal(path, reason)
    checkpoints.require_same(path, stored, options, any_seed)
    return stored, done
