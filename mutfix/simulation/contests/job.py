"""Contests as a job for the runner."""

import functools
import time
from typing import NamedTuple

import numpy as np

from mutfix.arguments import ArgumentError
from mutfix.engines.batch import FIXED, empty_results, is_abandoned
from mutfix.engines.frames import Frames, clone
from mutfix.engines.record import empty_log
from mutfix.running.blocks import BLOCK_SECONDS
from mutfix.simulation import steady
from mutfix.simulation.planning import FOR_BURN_INS, Plan
from mutfix.simulation.trials import Block, Tally, Trials

LARGEST_BLOCK = 2**16  # trials


class Starts(NamedTuple):
    """The states among which some consecutive trials take turns."""

    frames: Frames
    trials: range
    work: float  # that it took to evolve them


def starts_for(plan: Plan, trial: int) -> Starts:
    """Those that serve this trial."""
    if plan.settling is None:
        return Starts(clone(plan.rules), range(np.iinfo(np.int64).max), work=0.0)
    return _chain(plan, plan.settling, steady.chain_of(trial))


@functools.lru_cache(maxsize=128)  # At least one for each thread
def _chain(plan: Plan, settling: steady.Settling, number: int) -> Starts:
    engine = plan.engine(FOR_BURN_INS)
    frames = steady.chain(engine, settling, number)
    return Starts(
        frames, range(steady.first_trial(number), steady.first_trial(number + 1)), engine.work
    )


def run_block(plan: Plan, first: int, size: int, for_replay: bool = False) -> Block:
    """Run trials, and return as many of them as were begun in time.

    Trials ``for_replay`` are the same when they are run again with a record, and bring their work.
    """
    if plan.mutators == plan.model.N:
        return Block(np.full(size, FIXED, np.int8), np.zeros(size), seconds=0.0)
    began = time.monotonic()
    engine = plan.engine()
    results = empty_results(size)
    no_log = empty_log()
    deadline = None
    done = 0
    while done < size:
        trial = first + done
        try:
            starts = starts_for(plan, trial)
        except steady.Unsettled as unsettled:
            results.outcomes[done] = unsettled.outcome
            results.times[done] = unsettled.generations
            done += 1
            break
        if deadline is None:  # However long the burn-in took, its trials get their time.
            deadline = time.monotonic() + BLOCK_SECONDS

        served = results.part(done, starts.trials.stop - first)
        done += engine.run(starts.frames, plan.mutators, trial, served, no_log, timed=for_replay)
        if trial == starts.trials.start:
            served.work[0] += starts.work
        if is_abandoned(results.outcomes[done - 1]) or time.monotonic() > deadline:
            break

    block = Block(results.outcomes, results.times, seconds=time.monotonic() - began)
    if for_replay:
        block = block._replace(work=results.work)
    return block.leading(done)


class Contests(Trials):
    unit = "trials"

    def __init__(self, plan: Plan, tally: Tally, workers: int, for_replay: bool = False) -> None:
        super().__init__(plan, tally, workers, LARGEST_BLOCK)
        self.perform = functools.partial(run_block, plan.portable(), for_replay=for_replay)
        # With a chain for every worker, no two need repeat each other's burn-in.
        chains = steady.chain_of(tally.capacity - 1) - steady.chain_of(tally.done) + 1
        self.whole_chains = plan.settling is not None and chains >= workers

    def warm_up(self) -> None:
        if self.plan.mutators < self.plan.model.N:
            self.plan.compile_contests()

    def cut_at_or_after(self, unit: int) -> int:
        if self.whole_chains:
            return steady.first_trial(steady.chain_of(unit - 1) + 1)
        return unit

    def too_long(self, generations: float) -> ArgumentError:
        if self.plan.method.is_exact:
            other = "method 'auto'"
        elif self.plan.cycle.has_theories:
            other = "estimate"
        else:
            other = "a population in which contests end sooner"
        argument, cause = self.plan.cycle.why_slow(self.plan.model.N)
        return self.or_more_work(
            argument,
            f"{cause}: a trial was undecided after {generations:.3g} generations, "
            f"and would pass the limit on the work in one trial; use {other}",
        )
