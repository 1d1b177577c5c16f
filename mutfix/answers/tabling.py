"""A table of estimates, a row for each point. It is what ``scan`` and ``propagate`` share."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from mutfix.answers.points import COLUMNS, Care, Point, Points, Row, failure
from mutfix.answers.scan_file import Keys, ScanFormat
from mutfix.arguments import ROUNDING
from mutfix.running.runner import Runner
from mutfix.running.store import Store

if TYPE_CHECKING:
    import pandas


def answer_each(
    make: Callable[[Row], Point],
    settings: Iterable[Row],
    care: Care,
    runner: Runner,
    file: ScanFormat,
    store: Store,
) -> list[Row]:
    """A row for the point that is made from each of the settings. The file may hold some."""
    keys = Keys(file)
    points: dict[str, Point] = {}
    refused: dict[str, Row] = {}
    faults: Counter[str] = Counter()
    order = []
    for number, values in enumerate(settings):
        try:
            point = make(values)
            key = keys.next_for(point)
        except Exception as error:
            key = str(number)
            refused[key] = failure(error)
        else:
            points[key] = _rounded(point)._replace(is_stored=file.holds(key))
            if fault := file.set_aside_if_faulty(key, point):
                faults[fault] += 1
        order.append(key)

    store.warn(*sorted(keys.caveats))
    for fault, count in faults.items():
        rows = "1 row" if count == 1 else f"{count:,} rows"
        store.warn(
            f"holds {rows} {fault}. Each is computed again, and the file keeps the old one under "
            "'superseded'"
        )
    threads = runner.workers if runner.has_own_threads else 1
    runner.run(Points(points, file.answered, refused, store.seed, care, threads), store)
    return [file.answered.get(key) or refused[key] for key in order]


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
