"""What to simulate, and how to run a block of its trials."""

import functools
import math
import secrets
import time
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mutfix import _cores
from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.engines.batch import FIXED, STOPPED, TOO_LONG
from mutfix.engines.counts import WILD
from mutfix.engines.line import Course
from mutfix.engines.record import Frames
from mutfix.model import Model
from mutfix.population import Description, Population, require_description
from mutfix.process import Process
from mutfix.simulation import lowering, steady
from mutfix.simulation.engine import Engine, choose_engine, clone, empty_log, steps_per_generation

BLOCK_SECONDS = 0.5  # a block starts no trial after this long


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that decides a trial's outcome, given its number."""

    model: Description
    rules: lowering.Rules
    mutators: int
    process: Process
    method: str
    step: float
    seed: int
    work_limit: float = 1.0
    settling: steady.Schedule | None = None  # for a steady start
    watched: bool = False  # whether a trial must be the same when it is run again with a record
    course: Course | None = None  # if each trial is a line in which mutators keep arising
    # Raising this flag stops the blocks that run in threads of this process.
    stop: bytearray = field(default_factory=lambda: bytearray(1), repr=False)

    def engine(self) -> Engine:
        return Engine(self.rules, self.process, self.step, self.seed, self.work_limit, self.stop)

    def starts(self, trial: int) -> tuple[Frames, float]:
        """The starts among which this trial takes its turn, and the first trial that has others."""
        if self.settling is None:
            return clone(self.rules), math.inf
        number = steady.chain_of(trial)
        return _chain(self, self.settling, number).starts, steady.first_trial(number + 1)

    def work_before(self, trial: int) -> float:
        """That of a burn-in, if this is the first trial to need it."""
        number = steady.chain_of(trial)
        if self.settling is None or trial != steady.first_trial(number):
            return 0.0
        return _chain(self, self.settling, number).work


class _Chain(NamedTuple):
    starts: Frames
    work: float


@functools.lru_cache(maxsize=128)  # At least one for each thread
def _chain(plan: Plan, settling: steady.Schedule, number: int) -> _Chain:
    seed = plan.seed, 1  # The chains draw from streams of their own.
    engine = Engine(plan.rules, plan.process, plan.step, seed, plan.work_limit, plan.stop)
    starts = steady.chain(engine, settling, number)
    return _Chain(starts, engine.work)


def choose_seed(seed: int | None) -> int:
    """The given seed, checked, or a fresh one that JSON readers can hold exactly."""
    return secrets.randbits(53) if seed is None else check.whole("seed", seed, 0)


def choose_workers(workers: int | None, executor: Executor | None = None) -> int:
    """The given number of workers, checked; or 16 on an executor, or the number of cores."""
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for Dask, pass client.get_executor(pure=False)"
        )
    if workers is not None:
        return check.whole("workers", workers, 1, 4096)
    if executor:
        return 16
    return _cores.available()


def make_plan(
    model: Description,
    x0: float | None,
    process: Process,
    method: str,
    step: float | None,
    seed: int | None,
    work_limit: float,
    generations: float = 0.0,
) -> Plan:
    """Check the arguments that every kind of run takes. Only a line has its generations."""
    require_description(model)
    mutators = 1 if x0 is None else check.individuals(check.probability("x0", x0), model.N)
    engine = choose_engine(model.N, process, method, step)
    seed, work_limit = choose_seed(seed), check.real("work_limit", work_limit, 1e-6, 1e6)
    rules = lowering.rules_of(model, generations if getattr(model, "diminishing", 0) else 0.0)
    plan = Plan(model, rules, mutators, process, *engine, seed, work_limit)
    if isinstance(model, Population) and model.start == "steady" and plan.rules.mutation[WILD]:
        settling = steady.settling(model, process)
        steady.require_settling(
            settling, steps_per_generation(plan.rules, process, plan.step), work_limit
        )
        return replace(plan, settling=settling)
    return plan


class Block(NamedTuple):
    """Consecutive trials. Only the last can have been abandoned."""

    outcomes: NDArray[np.int8]
    times: Array
    seconds: float
    paths: Array = np.empty((0, 2, 0))  # of lines
    work: Array = np.empty(0)  # of each trial, if the plan is watched

    def leading(self, size: int) -> "Block":
        outcomes, times, seconds, paths, work = self
        return Block(outcomes[:size], times[:size], seconds, paths[:size], work[:size])


def run_block(plan: Plan, first: int, size: int) -> Block:
    """Run trials, and return as many of them as were begun in time. A size of 0 only compiles."""
    start = time.monotonic()
    outcomes, times = np.full(size, FIXED, np.int8), np.zeros(size)
    if plan.course:
        paths = np.full((size, 2, plan.course.samples.size), np.nan)
        done = plan.engine().follow(plan.course, first, outcomes, times, paths)
        return Block(outcomes, times, time.monotonic() - start, paths).leading(done)
    if plan.mutators == plan.model.N:
        return Block(outcomes, times, 0.0)
    engine, log, done = plan.engine(), empty_log(1e300 if plan.watched else math.inf), 0
    work = np.zeros(size if plan.watched else 0)
    while True:
        try:
            starts, end = plan.starts(first + done) if size else (clone(plan.rules), 0)
        except steady.Unsettled as error:
            outcomes[done], times[done] = error.args
            return Block(outcomes, times, time.monotonic() - start, work=work).leading(done + 1)
        if not done:
            # However long the burn-in took, its trials get their time.
            deadline = time.monotonic() + BLOCK_SECONDS
        part = slice(done, int(min(size, end - first)))
        ran = engine.run(starts, plan.mutators, first + done, outcomes[part], times[part], log)
        if work.size:
            work[done : done + ran] = engine.work_by_trial[:ran]
            work[done] += plan.work_before(first + done)
        done += ran
        if done == size or outcomes[done - 1] >= STOPPED or time.monotonic() > deadline:
            return Block(outcomes, times, time.monotonic() - start, work=work).leading(done)


def refusal(plan: Plan, outcome: int, generations: float) -> Exception:
    """The error for an abandoned trial."""
    if outcome == STOPPED:
        return InterruptedError("the run was stopped")
    more = f"allow {100 * plan.work_limit:g} times the usual work with work_limit"
    if outcome == TOO_LONG and plan.course:
        return ValueError(
            f"generations = {plan.course.samples[-1]:.6g} passes the limit on the work in one "
            f"line, which was reached after {max(0, generations):.3g}; use fewer, or {more}"
        )
    if outcome == TOO_LONG:
        other = "method 'auto'" if plan.method == "exact" else "fixation_probability"
        return ValueError(
            f"N = {plan.model.N:g}: a trial was undecided after {generations:.3g} generations, "
            f"and would pass the limit on the work in one trial; use {other}, or {more}"
        )
    if not isinstance(plan.model, Model):
        return ValueError(
            f"grid = {plan.rules.log_scale(1):g} is so fine that the population spreads over more "
            "fitness classes than the engine holds; use a coarser grid"
        )
    return ValueError(
        f"s = {plan.model.s:g} is so small that the population spreads over more than "
        f"{plan.rules.slots} fitness classes; use a larger s, or s = 0"
    )
