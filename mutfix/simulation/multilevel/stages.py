"""Running the trials of one stage. What comes back does not depend on the number of workers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mutfix.arguments import ArgumentError, Array
from mutfix.engines.batch import (
    FIXED,
    LOG_FULL,
    TOO_LONG,
    UNDECIDED,
    WORK_TO_START,
    Results,
    empty_results,
    is_abandoned,
)
from mutfix.engines.engine import Engine
from mutfix.engines.frames import Frames, clone, frames_of
from mutfix.engines.guide import Guide
from mutfix.engines.record import ENDS_ONLY, Log, empty_log
from mutfix.running.job import Task
from mutfix.running.runner import Runner
from mutfix.simulation import steady
from mutfix.simulation.planning import FOR_BURN_INS, FOR_STAGES, Plan

T = TypeVar("T")

_PIECES = 8  # A round of trials is cut into so many, whatever the workers.
_MOST_GROWTH = 8  # A round is at most so many times all before it, whose share may mislead.
_WORK_LIMIT = 0.1  # for one trial, as a share of the usual, since many thousands are needed
_WORK_TO_KEEP = 5000.0  # one trial's last state
_TRIALS_PER_CALL = 2**14  # of an engine, at most
_ROWS_PER_FRAME = 8  # that a log has space for, on average
_NEGLIGIBLE_SIZE = 1e-100  # Without beneficial mutations, no class is too small to count.
_STEEPEST_WITHOUT_GAINS = 3.0


class Arrivals:
    """Trials that reached the level, or fixed on the way.

    An object for each would slow a small population's estimate by several per cent.
    """

    def __init__(self) -> None:
        self.trials: list[int] = []  # counted from the stage's first
        self.states: list[Array | None] = []  # at the level; None for one that has fixed

    def __len__(self) -> int:
        return len(self.trials)

    def extend(self, later: "Arrivals") -> None:
        self.trials += later.trials
        self.states += later.states

    def keep(self, positions: Sequence[int]) -> None:
        """Only these, in this order."""
        self.trials = [self.trials[i] for i in positions]
        self.states = [self.states[i] for i in positions]


class Stage(NamedTuple):
    """What the trials of one stage showed."""

    arrived: int
    trials: int
    share: float  # the chance of arriving
    work: float

    @property
    def variance(self) -> float:
        """Of the share, relative to its square. One extra failure keeps it from being zero."""
        return (max(0, 1 - self.share) + 1 / self.trials) / max(1, self.arrived)


def guide_for(plan: Plan) -> Guide:
    """How much a fitness class adds to an individual's worth. A rough guess will do."""
    N = plan.drift_size
    s, spacing, wild_rate = plan.kind.leaders(plan.rules, N)
    if not s:  # Then a class is worth what it gains against drift.
        steepness = min(_STEEPEST_WITHOUT_GAINS, N * spacing / 2)
        return Guide(active=True, steepness=steepness, established=_NEGLIGIBLE_SIZE)

    # A beneficial mutation raises an individual's chance from 1/N to about s, a factor of N s. The
    # factor is only s/mu if the wild type has many such mutations of its own to compete with.
    in_a_sweep = s / max(wild_rate, 1 / N)
    # Those fall below 1 for a weak or a common mutation, which is still no handicap.
    at_least = 1 + min(1.0, N * s)
    gain = max(at_least, in_a_sweep)
    return Guide(active=True, steepness=math.log(gain) * spacing / s, established=1 / (2 * s))


def _read_arrivals(trials: range, results: Results, log: Log) -> Arrivals:
    """From the results of the leading trials. A weighted one is repeated."""
    arrived = np.flatnonzero((results.outcomes == FIXED) | (results.outcomes == UNDECIDED))
    # Lists are several times quicker than arrays to read one by one.
    outcomes = results.outcomes[arrived].tolist()
    weights = results.weights[arrived].tolist()
    frame_ends = log.frames.ends[: arrived.size + 1].tolist()
    frame_rows = pairwise(frame_ends)  # Each undecided trial has left one frame.
    arrivals = Arrivals()
    for i, outcome, weight in zip(arrived.tolist(), outcomes, weights, strict=True):
        state = None
        if outcome == UNDECIDED:
            begin, end = next(frame_rows)
            state = log.frames.rows[begin:end].copy()
        arrivals.trials += [trials[i]] * weight
        arrivals.states += [state] * weight
    return arrivals


class Stages:
    """Runs stages for one plan, and counts their work. No two of its trials share a number."""

    def __init__(self, plan: Plan, runner: Runner) -> None:
        self.plan = replace(plan, work_limit=_WORK_LIMIT)
        self.runner = runner
        self.trials = 0
        self.work = 0.0
        self._chains: list[Frames] = []
        plan.compile_contests()  # in this thread, where Ctrl-C can interrupt it

    def first_starts(self, groups: int, budget: float) -> tuple[Frames, NDArray[np.int64]]:
        """The starts of the first stage, in about so many independent groups; and each one's group.

        From a steady start, a group is one chain.
        """
        if self.plan.settling is None:
            state = clone(self.plan.rules).state(0)
            return frames_of(*[state] * groups), np.arange(groups)
        end = self.work + budget
        while not self._chains or (len(self._chains) < groups and self.work < end):
            self._add_chains(self.plan.settling)
        # The chains take turns, so that a stage with few trials still uses them all.
        turns = zip(*(chain.states() for chain in self._chains), strict=True)
        states = [state for turn in turns for state in turn]
        return frames_of(*states), np.arange(len(states)) % len(self._chains)

    def _add_chains(self, settling: steady.Settling) -> None:
        def burn_in(engine: Engine, number: int) -> Frames:
            try:
                return steady.chain(engine, settling, number)
            except steady.Unsettled as unsettled:
                raise self._refusal(unsettled.outcome, unsettled.generations) from None

        first = len(self._chains)
        self.runner.report(f"evolving the wild type: {first:,} burn-ins so far")
        numbers = [(number,) for number in range(first, first + _PIECES)]
        self._chains += self._each(burn_in, numbers, FOR_BURN_INS)

    def run(
        self, starts: Frames, mutators: int, guide: Guide, wanted: int, budget: float
    ) -> tuple[Stage, Arrivals]:
        """Run rounds of trials until ``wanted`` have arrived, or the budget of work is spent.

        Trial i begins at start i, modulo their number, where ``mutators`` individuals become such.
        """

        first = self.trials + -self.trials % starts.times.size  # It must take the first start.

        def piece(engine: Engine, begin: int, end: int) -> Arrivals:
            return self._arrivals(engine, starts, mutators, guide, first, range(begin, end))

        work_before = self.work
        arrivals = Arrivals()
        trials = 0
        size = _PIECES
        while True:
            cuts = [trials + i * size // _PIECES for i in range(_PIECES + 1)]
            for found in self._each(piece, list(pairwise(cuts)), FOR_STAGES):
                arrivals.extend(found)
                self.work += len(found) * _WORK_TO_KEEP
            trials += size
            self.work += size * WORK_TO_START
            if len(arrivals) >= wanted or self.work >= work_before + budget:
                break
            # The next round's size, as multiples of the trials so far
            needed = (wanted - len(arrivals)) / (len(arrivals) + 1)
            affordable = budget / (self.work - work_before) - 1
            size = int(trials * min(_MOST_GROWTH, needed, affordable)) + _PIECES
        self.trials = first + trials

        work = self.work - work_before
        if len(arrivals) < wanted:
            return Stage(len(arrivals), trials, len(arrivals) / trials, work), arrivals
        # The stage counts as ending at its last wanted arrival. That one is left out of the share,
        # which would otherwise be too high (inverse binomial sampling, Haldane 1945).
        arrivals.keep(range(wanted))
        trials = arrivals.trials[-1] + 1
        share = (wanted - 1) / (trials - 1) if trials > 1 else float(wanted)
        return Stage(wanted, trials, share, work), arrivals

    def _arrivals(
        self, engine: Engine, starts: Frames, mutators: int, guide: Guide, first: int, trials: range
    ) -> Arrivals:
        """Among these trials, counted from number ``first``."""
        arrivals = Arrivals()
        while trials:
            results = empty_results(min(len(trials), _TRIALS_PER_CALL))
            log = empty_log(ENDS_ONLY, engine.log_size, _ROWS_PER_FRAME * engine.log_size)
            done = engine.run(starts, mutators, first + trials.start, results, log, guide=guide)
            last_outcome = results.outcomes[done - 1]
            if last_outcome == LOG_FULL:  # That trial runs again, with a larger log.
                done -= 1
                engine.log_size *= 2
            elif is_abandoned(last_outcome):
                raise self._refusal(last_outcome, results.times[done - 1])

            arrivals.extend(_read_arrivals(trials, results.part(0, done), log))
            trials = trials[done:]
        return arrivals

    def _each(self, function: Callable[..., T], tasks: Sequence[Task], use: int) -> list[T]:
        """``function(engine, *task)`` for each task, with an engine of its own. Counts the work."""

        def with_engine(*task: object) -> tuple[T, float]:
            engine = self.plan.engine(use)
            return function(engine, *task), engine.work

        results = self.runner.each(with_engine, tasks)
        self.work += sum(work for _, work in results)
        return [result for result, _ in results]

    def _refusal(self, outcome: int, generations: float) -> ArgumentError:
        if outcome != TOO_LONG:
            return self.plan.kind.too_wide(self.plan.rules)
        others = "simulate or fixation_probability" if self.plan.cycle.has_theories else "simulate"
        argument, cause = self.plan.cycle.why_slow(self.plan.model.N)
        return ArgumentError(
            argument,
            f"{cause}: one trial was undecided after {generations:.3g} "
            f"generations, which is too slow for an estimate; use {others}",
        )
