"""When each allele got ahead in a contest: the instrument of the chapters that time the race.

An individual is *ahead* if it is fitter than the founders, in a class k > 0. Each has a chance of
about s or more to escape drift. So once 3/s are ahead, all their lineages die by drift with a
chance of only about exp(−3), or 5%, and a beneficial mutation counts as *established*.
"""

import math

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.model import Model
from mutfix.engines import moran
from mutfix.engines.counts import MUTATOR, WILD
from mutfix.engines.frames import ALLELE, CLASS, COUNT, Frames
from mutfix.engines.steps import FIXED
from mutfix.running.runner import Runner
from mutfix.simulation.planning import make_plan
from mutfix.simulation.trajectories import Search, Trajectory, replay

MAX_TRIALS = 10**8
_ESTABLISHED = 3.0  # This number over s must be ahead, to be safe from drift.


def ahead(path: Trajectory) -> Array:
    """How many individuals are fitter than the founders, as ``[frame, allele]``."""
    return path.counts[:, :, path.classes > 0].sum(axis=2)


def start(path: Trajectory) -> float:
    """The time of the last frame with no mutator ahead. A mutation that won arose after it."""
    return _start(path.times, ahead(path)[:, MUTATOR])


def established(path: Trajectory, s: float) -> tuple[float, float]:
    """When 3/s of the wild type, and of the mutators, were first ahead; infinite if never."""
    wild, mutators = ahead(path).T
    s = check.probability("s", s)
    return _established(path.times, wild, s), _established(path.times, mutators, s)


def _start(times: Array, leaders: Array) -> float:
    return float(times[leaders == 0].max())


def _established(times: Array, leaders: Array, s: float) -> float:
    return float(times[leaders * s >= _ESTABLISHED].min(initial=math.inf))


def winners(model: Model, x0: float, trials: int, seed: int) -> Array:
    """Two times for each trial of the leap engine in which the mutators fix.

    The first is the last step's end at which no mutator was ahead of class 0, so the mutation that
    won arose later still. The second is when 3/s of the wild type were first ahead, by when a
    beneficial mutation was established; it is infinite if that never happened.
    """
    seed = check.whole("seed", seed, 0)
    plan = make_plan(model, check.fraction("x0", x0), "moran", "leap", seed=seed)
    check.whole("N", model.N, moran.MIN_N)
    trials = check.count("trials", trials, 1, MAX_TRIALS)
    with Runner(workers=None, progress=False) as runner:
        found = Search((FIXED,), count=trials, trials=trials, runner=runner).run(plan)

    result = np.empty((len(found), 2))
    for i, record in enumerate(replay(plan, found, frames=None)):
        if record.outcome != FIXED:
            raise ArgumentError("model", "has a trial that is too long to follow")
        times = record.frames.times
        mutators_start = _start(times, _ahead_in(record.frames, MUTATOR))
        wild_established = _established(times, _ahead_in(record.frames, WILD), model.s)
        result[i] = mutators_start, wild_established
    return result


def _ahead_in(frames: Frames, allele: int) -> Array:
    """How many of one allele are ahead in each frame, without the memory of a whole trajectory."""
    leading = (frames.rows[:, ALLELE] == allele) & (frames.rows[:, CLASS] > 0)
    return np.add.reduceat(frames.rows[:, COUNT] * leading, frames.ends[:-1])
