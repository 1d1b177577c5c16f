"""A table of estimates, a row for each point. It is what ``scan`` and ``propagate`` share."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from mutfix.answers.points import COLUMNS, Care, Point, Points, Row, failure
from mutfix.answers.scan_file import Keys, ScanFormat
from mutfix.arguments import ROUNDING
from mutfix.running.progress import progress_bar
from mutfix.running.runner import Runner
from mutfix.running.store import Store

if TYPE_CHECKING:
    import pandas


def answer_each(
    make: Callable[[Row], Point],
    settings: Iterable[Row],
    count: int,
    care: Care,
    runner: Runner,
    file: ScanFormat,
    store: Store,
) -> list[Row]:
    """A row for the point that is made from each of so many settings. The file may hold some."""
    keys = Keys(file)
    order: list[str] = []

    def each_point() -> Iterator[tuple[str, Point | Row]]:
        for number, values in enumerate(settings):
            try:
                point = make(values)
                key = keys.next_for(point)
            except Exception as error:
                order.append(str(number))
                yield str(number), failure(error)
            else:
                order.append(key)
                yield key, point

    to_do: Iterable[tuple[str, Point | Row]] = each_point()
    left = count
    if file.stored:
        to_do = _not_in_file(to_do, count, runner, keys, file, store)
        left = len(to_do)
    threads = runner.workers if runner.has_own_threads else 1
    rounded = ((key, _rounded(each) if isinstance(each, Point) else each) for key, each in to_do)
    job = Points(rounded, left, count, file.answered, store.seed, care, threads)
    runner.run(job, store)
    return [file.answered.get(key) or job.refused[key] for key in order]


def _not_in_file(
    points: Iterable[tuple[str, Point | Row]],
    count: int,
    runner: Runner,
    keys: Keys,
    file: ScanFormat,
    store: Store,
) -> list[tuple[str, Point | Row]]:
    """Those without a sound row. All are looked up first, so that a complete file is only read."""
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

    store.warn(*sorted(keys.caveats))
    for fault, number in faults.items():
        rows = "1 row" if number == 1 else f"{number:,} rows"
        store.warn(
            f"holds {rows} {fault}. Each is computed again, and the file keeps the old one under "
            "'superseded'"
        )
    return lacking


def _rounded(point: Point) -> Point:
    """Less than half a mutator is left as it is, to be refused."""
    if point.x0 is None or point.model.N * point.x0 < 1 / 2:
        return point
    return point.with_whole_mutators()


def table_of(values: list[Row], rows: list[Row]) -> "pandas.DataFrame":
    """Each point's values, and then its answer."""
    import pandas

    given = pandas.DataFrame(map(_as_run, values, rows))
    kept = {name: dtype for name, dtype in COLUMNS.items() if name not in given}
    answers = pandas.DataFrame(rows, columns=list(kept)).astype(kept)
    return pandas.concat([given, answers], axis=1)


def _as_run(values: Row, row: Row) -> Row:
    """With the x0 that the point had, if rounding has moved it noticeably."""
    asked = values.get("x0")
    if asked is None or row["reason"] or math.isclose(asked, row["x0"], rel_tol=ROUNDING):
        return values
    return values | {"x0": row["x0"]}
