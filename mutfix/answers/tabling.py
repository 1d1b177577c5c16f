"""A table of estimates, a row for each point. It is what ``scan`` and ``propagate`` share."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from mutfix.answers.points import COLUMNS, Care, Point, Points, Row, failure
from mutfix.answers.scan_file import Keys, ScanFormat
from mutfix.kinds import kind_of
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
    keys = Keys(file.answered, store)
    points: dict[str, Point] = {}
    refused: dict[str, Row] = {}
    order = []
    for number, values in enumerate(settings):
        try:
            point = make(values)
            parameters = kind_of(point.model).parameters()
        except Exception as error:
            key = str(number)
            refused[key] = failure(error)
        else:
            key = keys.next_for(point, parameters)
            points[key] = point
        order.append(key)

    threads = runner.workers if runner.has_own_threads else 1
    runner.run(Points(points, file.answered, refused, store.seed, care, threads), store)
    return [file.answered.get(key) or refused[key] for key in order]


def table_of(values: list[Row], rows: list[Row]) -> "pandas.DataFrame":
    """Each point's values, and then its answer."""
    import pandas

    given = pandas.DataFrame(values)
    kept = {name: dtype for name, dtype in COLUMNS.items() if name not in given}
    answers = pandas.DataFrame(rows, columns=list(kept)).astype(kept)
    return pandas.concat([given, answers], axis=1)
