"""Choosing an engine, and calling it from Python."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mutfix import _stop
from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.engines import counts, exact, line, loop, moran, seating
from mutfix.engines.batch import LOG_FULL, TOO_LONG, TRIAL_WORK, UNDECIDED, Batch
from mutfix.engines.dilution import Dilution
from mutfix.engines.guide import Guide
from mutfix.engines.record import Frames, Log
from mutfix.engines.streams import open_streams
from mutfix.engines.wright_fisher import WrightFisher
from mutfix.process import Process, SerialDilution, require_process
from mutfix.simulation.lowering import Rules

# benchmarks/bias.py measures the bias that these two choices leave.
DEFAULT_STEP = 0.2
AUTO_LEAP_FROM = 200

MAX_RECORD = 2**23  # classes, summed over the frames of one trial; and its steps


def choose_engine(N: int, process: Process, method: str, step: float | None) -> tuple[str, float]:
    """The method that will run, and its step (0 for an exact one)."""
    require_process(process)
    check.choice("method", method, ("auto", "exact", "leap"))
    size = DEFAULT_STEP if step is None else check.real("step", step, 0.001, 0.5)
    if method != "exact":
        smallest = AUTO_LEAP_FROM if method == "auto" else moran.MIN_N
        return ("leap", size) if process != "moran" or smallest <= N else ("exact", 0.0)
    if isinstance(process, SerialDilution):
        raise ValueError("method = 'exact' does not exist for serial dilution; use 'auto'")
    if process == "moran" and N > exact.MAX_N:
        raise ValueError(
            f"method = 'exact' is limited to N <= {exact.MAX_N:g}, and N = {N:g}; use 'auto'"
        )
    return "exact", 0.0


def steps_per_generation(rules: Rules, process: Process, step: float) -> float:
    """About how many steps an engine takes, or changes for the exact Moran one."""
    if process == "wright-fisher":
        return 1.0
    pace = max(rules.relative_effect(1.0), 2 * max(rules.mutation))
    if isinstance(process, SerialDilution):
        return math.log(2) * max(pace, 0.3) / step
    return max(pace, moran.DRIFT_PACE / rules.N) / step if step else rules.N


def frames_of(*states: ArrayLike) -> Frames:
    """Starts for trials. A state is rows of allele, k and count."""
    ends = np.cumsum([0, *(np.shape(state)[0] for state in states)], dtype=np.int64)
    return Frames(np.zeros(len(states)), ends, np.concatenate(states, dtype=float))


def clone(rules: Rules) -> Frames:
    """The start in which everybody is in class 0."""
    return frames_of([[counts.WILD, 0, rules.N]])


def empty_log(interval: float = math.inf, frames: int = 0, classes: int = 0, steps: int = 0) -> Log:
    """Room for a record. By default there is none."""
    room = Frames(np.empty(frames), np.zeros(frames + 1, np.int64), np.empty((classes, 3)))
    return Log(float(interval), room, np.empty((steps, 3)), np.zeros(3, np.int64))


class Record(NamedTuple):
    """One trial as it was written down."""

    outcome: int
    generations: float
    frames: Frames
    steps: Array

    def state(self, j: int) -> Array:
        """Rows of allele, k and count in frame j."""
        j %= self.frames.times.size
        return self.frames.classes[self.frames.ends[j] : self.frames.ends[j + 1]]


class Engine:
    """An engine with its memory and its generator, for one thread. A step of 0 means exact."""

    def __init__(
        self,
        rules: Rules,
        process: Process,
        step: float,
        seed: int | tuple[int, int],
        work_limit: float = 1.0,
        stop: bytearray | None = None,
    ) -> None:
        self.rules, self.work_limit = rules, work_limit
        self.rng, self.streams = open_streams(seed)
        self.stop = np.frombuffer(stop or _stop.flag(), np.uint8)
        self.pop = counts.allocate(rules.slots)
        self.room = 2**11
        self.guide, self.weights = Guide(), np.ones(0, np.int8)
        self.work_by_trial = np.empty(0)  # in the latest call
        self.work = 0.0  # in all of them, up to an exact trial's first pause
        self.cycle: Any = None
        if isinstance(process, SerialDilution):
            self.cycle = Dilution(process.factor, step)
        elif process == "wright-fisher":
            self.cycle = WrightFisher(step == 0)
        elif step:
            self.cycle = moran.Leap(step)
        else:
            self.table = seating.allocate()

    def _batch(
        self, first: int, outcomes: NDArray[np.int8], times: Array, mutators: int, horizon: float
    ) -> Batch:
        limit, ends = self.work_limit * TRIAL_WORK, (float(horizon), outcomes, times)
        self.work_by_trial = np.empty(outcomes.size)
        shared = self.guide, self.weights, self.work_by_trial
        return Batch(self.streams, first, self.stop, float(mutators), limit, *ends, *shared)

    def follow(
        self,
        course: line.Course,
        first: int,
        outcomes: NDArray[np.int8],
        times: Array,
        paths: Array,
    ) -> int:
        """Run lines from number ``first`` on, for a moment, and return how many."""
        batch, start = self._batch(first, outcomes, times, 0, math.inf), clone(self.rules)
        return line.run(self.rng, self.pop, self.rules, self.cycle, start, course, batch, paths)

    def run(
        self,
        starts: Frames,
        mutators: int,
        first: int,
        outcomes: NDArray[np.int8],
        times: Array,
        log: Log,
        horizon: float = math.inf,
    ) -> int:
        """Run trials from number ``first`` on, for a moment, and return how many."""
        batch = self._batch(first, outcomes, times, mutators, horizon)
        if self.cycle is None:
            done = self._run_exactly(starts, batch, log)
        else:
            done = loop.run(self.rng, self.pop, self.rules, self.cycle, starts, batch, log)
        self.work += float(batch.work[:done].sum())
        return done

    def _run_exactly(self, starts: Frames, batch: Batch, log: Log) -> int:
        if min(log.interval, batch.horizon) < math.inf:  # A trial that is watched cannot pause.
            return exact.run(self.rng, self.pop, self.rules, self.table, starts, batch, log)[0]

        # An exact trial may take many minutes, so a long one pauses for a forecast of the rest.
        batch = batch._replace(limit=min(batch.limit, TRIAL_WORK) / 3)
        done, updates = exact.run(self.rng, self.pop, self.rules, self.table, starts, batch, log)
        while done and batch.outcomes[done - 1] == TOO_LONG:
            if self._hopeless(self.work_limit * exact.MAX_UPDATES - updates):
                break
            updates += exact.resume(self.rng, self.table, self.rules, batch, log, done - 1)
        return done

    def record(
        self,
        starts: Frames,
        mutators: int,
        trial: int,
        interval: float,
        horizon: float = math.inf,
        steps: bool = False,
    ) -> Record:
        """Run one trial with a frame at every interval. It is repeated if the log was too short."""
        outcome, time = np.zeros(1, np.int8), np.zeros(1)
        while True:
            log = empty_log(interval, self.room // 2, self.room, self.room * steps)
            self.run(starts, mutators, trial, outcome, time, log, horizon)
            if outcome[0] != LOG_FULL or self.room >= MAX_RECORD:
                break
            self.room *= 8
        frames, classes, taken = log.used
        times, ends, rows = log.frames
        kept = Frames(times[:frames].copy(), ends[: frames + 1].copy(), rows[:classes].copy())
        return Record(int(outcome[0]), float(time[0]), kept, log.steps[:taken].copy())

    def _hopeless(self, allowed: float) -> bool:
        """Whether one in twenty leaps through the rest would take more exact updates than this."""
        rules = self.rules
        leaper = Engine(rules, "moran", DEFAULT_STEP, int(self.rng.integers(2**63)))

        def cost(state: Array) -> float:
            """Updates in a generation."""
            shares = state[:, 2] / state[:, 2].sum()
            alike = shares**2 @ (1 - np.take(rules.mutation, state[:, 0].astype(int)))
            return rules.N * (1 - alike) * len(state)

        def passes(forecast: int) -> bool:
            state, left = exact.classes_in(self.table), allowed
            while left > 0:
                horizon, forecast = allowed / cost(state) / 4, forecast + 100
                path = leaper.record(frames_of(state), 0, forecast, horizon / 10, horizon)
                rates = [cost(path.state(j)) for j in range(path.frames.times.size)]
                state, left = path.state(-1), left - np.trapezoid(rates, path.frames.times)
                if path.outcome != UNDECIDED:
                    return path.outcome > UNDECIDED or bool(left <= 0)
            return True

        return sum(map(passes, range(100))) >= 5
