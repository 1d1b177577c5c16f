"""The branching equations, integrated backward through one history of the wild type.

w[k] is the chance that the lineage of one mutator in class k wins, and r[k] is that class's
fertility over the wild type's mean. Each life cycle undoes the step that its engine took.
:mod:`mutfix.theory.branching.adapting` explains the equations.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mutfix.arguments import Array
from mutfix.engines import draws
from mutfix.engines.batch import is_set
from mutfix.engines.counts import MUTATOR, Rules
from mutfix.engines.frames import CLASS, COUNT, LOG_FERTILITY, SPAN, Frames
from mutfix.engines.lattice import BLOCK
from mutfix.running import signals
from mutfix.running.compiling import helper, kernel, methods

_NEGLIGIBLE = 1e-250  # Arithmetic on numbers near underflow is many times slower.
_FASTEST_GROWTH = 50.0  # keeps a class far ahead of the wild type from overflowing in one slice


class Window(NamedTuple):
    """The fitness classes that are followed, from ``first`` on, and arrays to work in."""

    first: int
    w: Array
    r: Array
    inflow: Array  # the chance that a mutant lands above the window, and wins
    half: Array  # the values in the middle of a step
    mutant: Array
    padded: Array  # for the rules


class BackwardStepper(Protocol):
    """One life cycle's branching equation, compiled."""

    def retreat(self, rules: Rules, window: Window, steps: Array, j: int) -> None:
        """Take ``window.w`` from the end of step j to its start."""


@helper
def _average_over_mutants(rules: Rules, window: Window, values: Array) -> None:
    """Set ``window.mutant`` to the mean of the values over each class's mutants."""
    rules.gather(values, window.first, window.mutant, window.padded)
    for i in range(values.size):
        window.mutant[i] += window.inflow[i]


@methods
class Moran(NamedTuple):
    """The branching equation of the Moran process.

    It is −dw/dt = (1 − w) r u − w + source, where u is the chance that a child's lineage wins.
    """

    source: float

    def retreat(self, rules: Rules, window: Window, steps: Array, j: int) -> None:
        """Undo one leap: births and deaths exactly, and then mutation by the midpoint rule."""
        w = window.w
        r = window.r
        half = window.half
        mutant = window.mutant
        time = steps[j, SPAN]
        for i in range(w.size):  # The solution of the logistic equation
            span = draws.integrated_growth(r[i] - 1, time)
            grown = w[i] * (1 + (r[i] - 1) * span) / (1 + r[i] * w[i] * span)
            w[i] = min(1.0, grown + self.source * time) if r[i] else 0.0
        if j == 0:  # No mutants arrived before the first step.
            return

        lag = steps[j - 1, SPAN]
        if j > 1:  # Only the first step had the length of its lag.
            lag /= 2
        # r is relative to the fertility in this step, but the mutants arrived between the two.
        between = 2 / (1 + math.exp(steps[j - 1, LOG_FERTILITY] - steps[j, LOG_FERTILITY]))
        rate = (lag + time / 2) * between * rules.mutation[MUTATOR]
        _average_over_mutants(rules, window, w)
        for i in range(w.size):
            half[i] = w[i] + rate / 2 * r[i] * (1 - w[i]) * (mutant[i] - w[i])
        _average_over_mutants(rules, window, half)
        for i in range(w.size):
            change = rate * r[i] * (1 - half[i]) * (mutant[i] - half[i])
            w[i] = min(1.0, max(0.0, w[i] + change))


@helper
def _any_of(mean: float) -> float:
    """1 − exp(−mean): the chance that a Poisson number is not zero."""
    return mean * draws.integrated_growth(-mean, 1.0)


@methods
class WrightFisher(NamedTuple):
    """The branching equation of the Wright–Fisher life cycle.

    It is w = 1 − exp(−r (u + source)), where u is the chance that a child's lineage wins.
    """

    source: float

    def retreat(self, rules: Rules, window: Window, steps: Array, j: int) -> None:
        w = window.w
        mu = rules.mutation[MUTATOR]
        _average_over_mutants(rules, window, w)
        for i in range(w.size):
            winners = window.r[i] * ((1 - mu) * w[i] + mu * window.mutant[i] + self.source)
            w[i] = _any_of(winners) if winners > _NEGLIGIBLE else 0.0


@methods
class Dilution(NamedTuple):
    """The branching equation of serial dilution.

    Each cell's worth of a class's mass leaves a Poisson number of winning founders, with the mean
    φ. Back through a cycle, φ grows with the class, and by the chance 1 − exp(−φ) of each mutant.
    """

    source: float
    factor: float
    slices: int  # of the growth

    def retreat(self, rules: Rules, window: Window, steps: Array, j: int) -> None:
        phi = window.w
        r = window.r
        half = window.half
        mutant = window.mutant
        mu = rules.mutation[MUTATOR]
        time = steps[j, SPAN] / self.slices
        for i in range(phi.size):
            phi[i] = (phi[i] + self.source) / self.factor

        # Mutants arrive in the middle of a slice, so the first and the last growth are halves.
        for part in range(self.slices + 1):
            growing = time * (1 - mu)
            if part == 0 or part == self.slices:
                growing /= 2
            for i in range(phi.size):
                phi[i] *= 1 + r[i] * draws.integrated_growth(min(r[i], _FASTEST_GROWTH), growing)
                half[i] = _any_of(phi[i])
            if part == self.slices:
                break
            _average_over_mutants(rules, window, half)
            for i in range(phi.size):
                each = time * mu * r[i]
                half[i] = _any_of(phi[i] + each * draws.repeat_share(each) * mutant[i])
            _average_over_mutants(rules, window, half)
            for i in range(phi.size):
                phi[i] += time * mu * r[i] * mutant[i]

        for i in range(phi.size):
            window.w[i] = half[i]


def integrate(
    rules: Rules,
    stepper: BackwardStepper,
    steps: Array,
    firsts: NDArray[np.int64],
    inflow: Array,
    final_chance: float,
    frames: Frames,
    at: NDArray[np.int64],
) -> Array:
    """Integrate backward through a history, and return the mean w in each of its frames.

    The mean is over the frame's individuals, and frame i stands before the step ``at[i]``. The
    window of step j starts at class ``firsts[j]``. Below it, a lineage is taken to be lost. After
    the last step, every class has the ``final_chance``.
    """
    # Allocating here saves compiling NumPy's functions.
    lowest = int(firsts.min())
    whole = Window(
        first=lowest,
        w=np.full(firsts.max() - lowest + inflow.size, final_chance),
        r=np.empty(inflow.size),
        inflow=inflow,
        half=np.empty(inflow.size),
        mutant=np.empty(inflow.size),
        padded=np.zeros(inflow.size + 2 * BLOCK),
    )
    means = np.zeros(at.size)
    flag = np.frombuffer(signals.stop_flag(), np.uint8)
    _integrate(rules, stepper, steps, firsts, whole, frames, at, means, flag)
    return means


@kernel
def _integrate(
    rules: Rules,
    stepper: BackwardStepper,
    steps: Array,
    firsts: NDArray[np.int64],
    whole: Window,
    frames: Frames,
    at: NDArray[np.int64],
    means: Array,
    flag: NDArray[np.uint8],
) -> None:
    """Undo the steps from last to first, and fill in ``means`` with the mean w of each frame.

    ``whole.w`` covers every class that any step's window holds.
    """
    w = whole.w
    r = whole.r
    size = r.size
    frame = at.size - 1
    previous_low = firsts[-1] - whole.first
    for j in range(firsts.size - 1, -1, -1):
        if is_set(flag):
            return

        # 1. Move the window. A class that enters at the top is like its neighbour.
        first = firsts[j]
        low = first - whole.first
        for i in range(previous_low + size, low + size):
            w[i] = w[i - 1]
        for i in range(low, previous_low):
            w[i] = 0.0
        previous_low = low

        # 2. Undo the step.
        base = rules.new_base(first)
        scale = rules.viability[MUTATOR] * math.exp(rules.log_scale(base) - steps[j, LOG_FERTILITY])
        for i in range(size):
            r[i] = scale * rules.fitness(MUTATOR, first + i - base)
        followed = w[low : low + size]
        window = Window(first, followed, r, whole.inflow, whole.half, whole.mutant, whole.padded)
        stepper.retreat(rules, window, steps, j)

        # 3. Average over the individuals of each frame that stands here.
        while frame >= 0 and at[frame] == j:
            total = 0.0
            for row in range(frames.ends[frame], frames.ends[frame + 1]):
                k = int(frames.rows[row, CLASS])
                n = frames.rows[row, COUNT]
                if k >= first:
                    means[frame] += n * window.w[min(k - first, size - 1)]
                total += n
            means[frame] /= total
            frame -= 1
