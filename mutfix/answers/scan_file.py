"""The checkpoints of :func:`mutfix.scan` and :func:`mutfix.propagate`, which differ only in name.

They have no arrays, so they are plain JSON. The header has the keys ``options``, with the seed
among them, and ``points``, which maps the key of each answered point to its row.

In version 2 each row names the release that computed it, and ``superseded`` maps a key to the rows
that have been set aside, because they were impossible or because a later release corrects them.
"""

import hashlib
import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from mutfix.answers.points import COLUMNS, Care, Point, Row
from mutfix.descriptions.life_cycles import life_cycle
from mutfix.kinds import kind_of
from mutfix.running.files import Contents
from mutfix.running.store import DIGITS, Format, Settings
from mutfix.simulation import older

_KEY_DIGITS = 32
_DECIMAL = re.compile(r"\d+\.\d+(e[+-]\d+)?")
_WIDEST_SOUND = 4  # The ends of an interval from a climb that collapsed differ by more than this.
_IMPOSSIBLE = "that no estimate can have given"


class ScanFormat(Format):
    name = "mutfix scan"
    versions = (1, 2)

    def __init__(self, care: Care) -> None:
        self.settings = {"rel_error": care.rel_error, "floor": care.floor}
        self.answered: dict[str, Row] = {}
        self.superseded: dict[str, list[Row]] = {}
        self.stored: set[str] = set()  # the keys of both, as the file had them before this run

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

    def holds(self, key: str) -> bool:
        """Whether the point was ever answered in this file, before this run."""
        return key in self.stored

    def set_aside_if_faulty(self, key: str, point: Point) -> str | None:
        """What is wrong with the point's row, if anything. The point then lacks an answer."""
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


class PropagateFormat(ScanFormat):
    name = "mutfix propagate"


def _is_possible(row: Row) -> bool:
    """Whether it has every entry, and they agree with each other. JSON has no checksum."""
    if not row.keys() >= COLUMNS.keys():
        return False
    numbers = [row[name] for name in ("low", "p_fix", "high", "x0", "relative")]
    if not all(type(number) in (int, float) for number in numbers):
        return False
    low, p_fix, high, x0, relative = numbers
    verdict = True if low > x0 else False if high <= x0 else None
    return (
        0 <= low <= p_fix <= high <= 1
        and math.isclose(p_fix, relative * x0)
        and row["favoured"] is verdict
        and type(row["is_bound"]) is bool
        and type(row["seed"]) is int
        and row["reason"] == ""
    )


def _is_corrected(row: Row, point: Point) -> bool:
    """Whether a release after the row's own corrects such answers. CHANGELOG.md lists the same."""
    release = tuple(map(int, re.findall(r"\d+", str(row["version"]))))
    if release >= (0, 3) or row["method"] not in ("branching", "splitting"):
        return False
    cycle = life_cycle(point.process)
    kind = kind_of(point.model)
    if row["method"] == "branching":
        had_rounded_times = cycle.is_the_papers or not cycle.generations.is_integer()
        return kind.starts_steady and had_rounded_times
    had_no_theory = not cycle.has_theories or bool(kind.diminishing)
    had_false_bias = not cycle.has_leap_bias and row["relative"] < 1
    may_have_collapsed = row["high"] > _WIDEST_SOUND * row["low"]  # A bound starts at 0.
    return had_no_theory or had_false_bias or may_have_collapsed


class Keys:
    """Names the points of a scan, in its order. A point's seed follows from its key."""

    def __init__(self, file: ScanFormat) -> None:
        self.file = file
        self.caveats: set[str] = set()  # about the stored points that were found
        self._seen: Counter[tuple[int, str]] = Counter()

    def next_for(self, point: Point) -> str:
        """The point's key, or the one under which an earlier release has stored it."""
        kind = kind_of(point.model)
        key, exact_key, vague_key = self._each_spelling(point)
        found = next(filter(self.file.holds, (key, exact_key, vague_key)), None)
        if found is None:
            return key
        if found not in (key, exact_key):
            self.caveats.update(older.caveats_on_effects(kind))
        self.caveats.update(older.caveats_on_cycle(life_cycle(point.process), point.model.N))
        return found

    def _each_spelling(self, point: Point) -> Iterator[str]:
        """Today's key, and the earlier releases'. A repeated point is a replicate, with another."""
        kind = kind_of(point.model)
        today, *earlier = (
            json.dumps([parameters, point.x0, repr(point.process)])
            for parameters in (kind.parameters(), *older.spellings(kind))
        )
        for spelling, text in enumerate([_rounded(today), *earlier]):
            self._seen[spelling, text] += 1
            replicate = self._seen[spelling, text]
            yield hashlib.sha256(f"{replicate} {text}".encode()).hexdigest()[:_KEY_DIGITS]


def _rounded(text: str) -> str:
    """Without the last digits of its numbers, which differ between processors."""
    return _DECIMAL.sub(lambda number: repr(float(f"{float(number[0]):.{DIGITS}g}")), text)
