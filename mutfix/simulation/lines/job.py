"""Lines as a job for the runner."""

import functools
import time

import numpy as np

from mutfix.arguments import ArgumentError
from mutfix.engines.batch import empty_results
from mutfix.engines.line_loop import PATH_ROWS, Course
from mutfix.simulation.planning import Plan
from mutfix.simulation.trials import Block, Tally, Trials

LARGEST_BLOCK = 2**8  # lines, each of which brings its path


def run_block(plan: Plan, course: Course, first: int, size: int) -> Block:
    """Run lines for a moment, and return those."""
    began = time.monotonic()
    results = empty_results(size)
    paths = np.full((size, len(PATH_ROWS), course.samples.size), np.nan)
    done = plan.engine().follow(course, first, results, paths)
    return Block(results.outcomes, results.times, time.monotonic() - began, paths).leading(done)


class Lines(Trials):
    unit = "lines"

    def __init__(self, plan: Plan, course: Course, tally: Tally, workers: int) -> None:
        super().__init__(plan, tally, workers, LARGEST_BLOCK)
        self.course = course
        self.perform = functools.partial(run_block, plan.portable(), course)

    def warm_up(self) -> None:
        self.perform(0, 0)

    def too_long(self, generations: float) -> ArgumentError:
        return self.or_more_work(
            "generations",
            f"= {self.course.samples[-1]:.6g} passes the limit on the work in one line, which was "
            f"reached after {max(0, generations):.3g}; use fewer",
        )
