"""The branching equations, integrated backward through one history of the wild type.

w[k] is the chance that the line of one mutator in class k wins, and r[k] is that class's fertility
over the wild type's mean. Each life cycle undoes the step that the engine took.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mutfix import _stop
from mutfix._jit import helper, kernel, methods
from mutfix._validate import Array
from mutfix.engines import draws
from mutfix.engines.batch import is_set
from mutfix.engines.counts import MUTATOR
from mutfix.engines.record import Frames


class Window(NamedTuple):
    """The classes that are followed, from ``first`` on, and room to work."""

    first: int
    w: Array
    r: Array
    inflow: Array  # the chance that a mutant lands above the window, and wins
    half: Array
    mutant: Array


@helper
def _of_mutants(rules: Any, v: Window, values: Array) -> None:
    """Set ``v.mutant`` to the mean of the values over each class's mutants."""
    rules.gather(values, v.first, v.mutant)
    for i in range(values.size):
        v.mutant[i] += v.inflow[i]


@methods
class Moran(NamedTuple):
    """−dw/dt = (1 − w) r u − w + source, where u is the chance of a child's line."""

    source: float

    def retreat(self, rules: Any, v: Window, steps: Array, j: int) -> None:
        """Births and deaths exactly, and then mutation by the midpoint rule."""
        time, w = steps[j, 1], v.w
        for i in range(w.size):
            span = draws.integrated_growth(v.r[i] - 1, time)
            grown = w[i] * (1 + (v.r[i] - 1) * span) / (1 + v.r[i] * w[i] * span)
            w[i] = min(1.0, grown + self.source * time) if v.r[i] else 0.0
        if j:
            lag = steps[j - 1, 1] / 2 if j > 1 else steps[0, 1]
            between = 2 / (1 + math.exp(steps[j - 1, 2] - steps[j, 2]))
            rate = (lag + time / 2) * between * rules.mutation[MUTATOR]
            _of_mutants(rules, v, w)
            for i in range(w.size):
                v.half[i] = w[i] + rate / 2 * v.r[i] * (1 - w[i]) * (v.mutant[i] - w[i])
            _of_mutants(rules, v, v.half)
            for i in range(w.size):
                change = rate * v.r[i] * (1 - v.half[i]) * (v.mutant[i] - v.half[i])
                w[i] = min(1.0, max(0.0, w[i] + change))


@helper
def _any_of(mean: float) -> float:
    """1 − exp(−mean): the chance that a Poisson number is not zero."""
    return mean * draws.integrated_growth(-mean, 1.0)


@methods
class WrightFisher(NamedTuple):
    """w = 1 − exp(−r u) + source."""

    source: float

    def retreat(self, rules: Any, v: Window, steps: Array, j: int) -> None:
        mu = rules.mutation[MUTATOR]
        _of_mutants(rules, v, v.w)
        for i in range(v.w.size):
            winners = v.r[i] * ((1 - mu) * v.w[i] + mu * v.mutant[i] + self.source)
            v.w[i] = _any_of(winners) if winners > 1e-250 else 0.0


@methods
class Dilution(NamedTuple):
    """A unit of a class's mass leaves a Poisson number of winning founders, with the mean φ.

    Back through a cycle, φ grows with the class, and by the chance 1 − exp(−φ) of each mutant.
    """

    source: float
    factor: float
    substeps: int

    def retreat(self, rules: Any, v: Window, steps: Array, j: int) -> None:
        phi, mu, time = v.w, rules.mutation[MUTATOR], steps[j, 1] / self.substeps
        for i in range(phi.size):
            phi[i] = (phi[i] + self.source) / self.factor
        for part in range(self.substeps + 1):
            growing = time * (1 - mu) / (2 if part in (0, self.substeps) else 1)
            for i in range(phi.size):
                phi[i] *= 1 + v.r[i] * draws.integrated_growth(min(v.r[i], 50.0), growing)
                v.half[i] = _any_of(phi[i])
            if part < self.substeps:
                _of_mutants(rules, v, v.half)
                for i in range(phi.size):
                    each = time * mu * v.r[i]
                    v.half[i] = _any_of(phi[i] + each * draws.repeat_share(each) * v.mutant[i])
                _of_mutants(rules, v, v.half)
                for i in range(phi.size):
                    phi[i] += time * mu * v.r[i] * v.mutant[i]
        for i in range(phi.size):
            phi[i] = v.half[i]


def integrate(
    rules: Any,
    cycle: Any,
    steps: Array,
    firsts: NDArray[np.int64],
    inflow: Array,
    undecided: float,
    frames: Frames,
    at: NDArray[np.int64],
) -> Array:
    """The mean w over the individuals of each frame, which stands before the step ``at``.

    The window of step j starts at class firsts[j]. Below it, a line is taken to be lost.
    """
    # Allocating here saves compiling NumPy's functions.
    lowest = int(firsts.min())
    w = np.full(firsts.max() - lowest + inflow.size, undecided)
    r, half, mutant = np.empty((3, inflow.size))
    means = np.zeros(at.size)
    stop = np.frombuffer(_stop.flag(), np.uint8)
    whole = Window(lowest, w, r, inflow, half, mutant)
    _integrate(rules, cycle, steps, firsts, whole, frames, at, means, stop)
    return means


def compile_for(rules: Any, cycle: Any) -> None:
    """Integrate one step with no frame, which compiles the kernel."""
    frames = Frames(np.zeros(0), np.zeros(1, np.int64), np.zeros((0, 3)))
    firsts, at = np.zeros(1, np.int64), np.zeros(0, np.int64)
    integrate(rules, cycle, np.ones((1, 3)), firsts, np.zeros(1), 0.0, frames, at)


@kernel
def _integrate(
    rules: Any,
    cycle: Any,
    steps: Array,
    firsts: NDArray[np.int64],
    whole: Window,
    frames: Frames,
    at: NDArray[np.int64],
    means: Array,
    stop: NDArray[np.uint8],
) -> None:
    """Fill in the means. ``whole.w`` covers every class that any step's window holds."""
    lowest, w, r, inflow, half, mutant = whole
    size = inflow.size
    frame, old = at.size - 1, firsts[-1] - lowest
    for j in range(firsts.size - 1, -1, -1):
        if is_set(stop):
            return
        first = firsts[j]
        low, zero = first - lowest, rules.new_zero(first)
        for i in range(old + size, low + size):
            w[i] = w[i - 1]
        for i in range(low, old):
            w[i] = 0.0
        old = low
        scale = rules.viability[MUTATOR] * math.exp(rules.log_scale(zero) - steps[j, 2])
        for i in range(size):
            r[i] = scale * rules.fitness(MUTATOR, first + i - zero)
        cycle.retreat(rules, Window(first, w[low : low + size], r, inflow, half, mutant), steps, j)

        while frame >= 0 and at[frame] == j:
            total = 0.0
            for row in range(frames.ends[frame], frames.ends[frame + 1]):
                k, n = frames.classes[row, 1], frames.classes[row, 2]
                means[frame] += n * w[low + min(int(k) - first, size - 1)] if k >= first else 0.0
                total += n
            means[frame] /= total
            frame -= 1
