"""The checkpoint of :func:`mutfix.takeovers`.

In version 1 the header has the keys of :mod:`~mutfix.simulation.plan_format`. The arrays are
``times``, ``paths`` and ``sums``, as in a :class:`~.tally.LineTally`.
"""

from mutfix.engines.line_loop import Course
from mutfix.running.files import Contents
from mutfix.running.store import Unsuitable
from mutfix.simulation.lines.tally import LineTally
from mutfix.simulation.plan_format import PlanFormat
from mutfix.simulation.planning import Plan


class LineFormat(PlanFormat):
    name = "mutfix takeovers"
    versions = (1,)

    def __init__(self, plan: Plan, course: Course, generations: float, tally: LineTally) -> None:
        super().__init__(
            plan,
            origin=course.origin,
            generations=generations,
            stop_at_takeover=course.stop_at_takeover,
        )
        self.tally = tally

    def contents(self, seed: int) -> tuple[int, Contents]:
        tally = self.tally
        arrays = {
            "times": tally.times[: tally.done],
            "paths": tally.paths[: tally.done],
            "sums": tally.sums,
        }
        return self.versions[-1], Contents(self.header(seed), arrays)

    def restore(self, contents: Contents) -> None:
        tally = self.tally
        done = len(contents.arrays["times"])
        if done > tally.capacity:
            raise Unsuitable(f"already holds {done} lines; use lines >= {done}")
        spaces = {"times": tally.times[:done], "paths": tally.paths[:done], "sums": tally.sums}
        for name, space in spaces.items():
            space[:] = contents.arrays[name].reshape(space.shape)
        tally.done = done
