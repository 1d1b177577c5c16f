"""The checkpoints of :func:`mutfix.scan` and :func:`mutfix.propagate`, which differ only in name.

Version 1 has no arrays, so it is plain JSON. Its header has the keys ``options``, with the seed
among them, and ``points``, which maps the key of each answered point to its row.
"""

import hashlib
import json
from collections import Counter
from typing import Any

from mutfix.answers.points import COLUMNS, Care, Point, Row
from mutfix.kinds import kind_of
from mutfix.running.files import Contents
from mutfix.running.store import Format, Settings, Store
from mutfix.simulation import older

_KEY_DIGITS = 32


class ScanFormat(Format):
    name = "mutfix scan"
    versions = (1,)

    def __init__(self, care: Care) -> None:
        self.settings = {"rel_error": care.rel_error, "floor": care.floor}
        self.answered: dict[str, Row] = {}

    def contents(self, seed: int) -> tuple[int, Contents]:
        header = {"options": self.settings | {"seed": seed}, "points": self.answered}
        return self.versions[-1], Contents(header, arrays={})

    def settings_in(self, header: dict[str, Any]) -> Settings:
        return dict(header["options"])

    def restore(self, contents: Contents) -> None:
        for key, row in contents.header["points"].items():
            self.answered[key] = {name: row[name] for name in COLUMNS}


class PropagateFormat(ScanFormat):
    name = "mutfix propagate"


class Keys:
    """Names the points of a scan, in its order. A point's seed follows from its key."""

    def __init__(self, answered: dict[str, Row], store: Store) -> None:
        self.answered = answered
        self.store = store
        self._seen: Counter[str] = Counter()
        self._seen_as_older: Counter[str] = Counter()

    def next_for(self, point: Point, parameters: dict[str, Any]) -> str:
        """The point's key, or the one under which an earlier release has answered it."""
        key = _key(point, parameters, self._seen)
        older_key = _key(point, older.without_digests(parameters), self._seen_as_older)
        if key not in self.answered and older_key in self.answered:
            self.store.warn(older.caveat(kind_of(point.model)))
            return older_key
        return key


def _key(point: Point, parameters: dict[str, Any], seen: Counter[str]) -> str:
    """A repeated point is a replicate, and gets another key."""
    text = json.dumps([parameters, point.x0, repr(point.process)])
    seen[text] += 1
    return hashlib.sha256(f"{seen[text]} {text}".encode()).hexdigest()[:_KEY_DIGITS]
