"""Multilevel splitting: a rare fixation as a product of steps that are not rare.

Trials run until the mutators are lost or their score reaches a level. Those that reach it are the
starts of the next stage, which has a higher level, and so on until they fix. P_fix is the product
of the stages' shares. Every trial descends from one of some independent groups of first trials,
and the spread of the winners among those groups gives the error.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mutfix import _signals
from mutfix._validate import Array
from mutfix.engines.batch import FIXED, LOG_FULL, STOPPED, TOO_LONG, UNDECIDED, WORK_TO_START
from mutfix.engines.guide import Guide
from mutfix.engines.record import Frames
from mutfix.model import Model
from mutfix.process import drift_size
from mutfix.simulation import scales, steady, waiting
from mutfix.simulation.engine import Engine, clone, empty_log, frames_of
from mutfix.simulation.plan import Plan, refusal, run_block
from mutfix.simulation.progress import Status, no_status

SHARE = 0.3  # of the trials that should reach each level
_FALL = 4.0  # in the score, after which most trials are given up
MAX_STAGES = 400
_PIECES = 8  # a round of trials is cut into so many, whatever the workers
_WORK_LIMIT = 0.1  # of the usual, as many thousands of trials are needed
_ENTRANT = 5000.0  # the work of keeping a trial


class Climb(NamedTuple):
    """One pass through the levels."""

    p: float  # the chance of the last level that was tried
    error: float  # its relative standard error
    groups: int
    finished: bool  # whether that level was fixation. If not, p bounds P_fix from above.
    resolution: float  # the chance that one trial of the last stage stands for
    first_trials: int
    needs: list[float]  # for each stage, the root of its work times its variance


def guide_for(plan: Plan) -> Guide:
    """One more leading mutation multiplies an individual's worth by N s, or by s/mu if less."""
    model, N = plan.model, drift_size(plan.model.N, plan.process)
    if isinstance(model, Model):
        s = spacing = model.s
        rate = model.mu_minus * model.alpha_e
    else:
        source = model.wild if model.wild.mu_ben else model.mutator
        s, spacing = scales.leading_effect(source, N), plan.rules.log_scale(1)
        rate = scales.leading_rate(model.wild, N)
    if not s:
        return Guide(steepness=min(3.0, N * spacing / 2), established=1e-100)
    gain = math.log(max(1 + min(1.0, N * s), s / max(rate, 1 / N)))
    return Guide(steepness=gain * spacing / s, established=1 / (2 * s))


class Climber(AbstractContextManager["Climber"]):
    """Runs stages on some threads. What it returns does not depend on how many there are."""

    def __init__(self, plan: Plan, workers: int, status: Status = no_status) -> None:
        self.status = status
        self.plan, self.guide = plan, guide_for(plan)
        self.pool = ThreadPoolExecutor(min(workers, _PIECES))
        self.order = np.random.default_rng([plan.seed, 2])
        self.chains: list[Frames] = []
        self.trials, self.work = 0, 0.0
        run_block(replace(plan, mutators=1), 0, 0)  # Compile here, where Ctrl-C can interrupt it.

    def __exit__(self, error: object, *_: object) -> None:
        if error:  # Otherwise no piece is running.
            self.plan.stop[0] = 1
        self.pool.shutdown(cancel_futures=True)

    def _refusal(self, outcome: int, generations: float) -> Exception:
        if outcome != TOO_LONG:
            return refusal(self.plan, outcome, generations)
        return ValueError(
            f"N = {self.plan.model.N:g}: one trial was undecided after {generations:.3g} "
            "generations, which is too slow for an estimate; use simulate or fixation_probability"
        )

    def _each(self, task: Callable[..., Any], arguments: list[Any], stream: int) -> list[Any]:
        """The task's results, each with an engine of its own."""
        plan = self.plan

        def run(argument: Any) -> tuple[Any, float]:
            seed = plan.seed, stream
            engine = Engine(plan.rules, plan.process, plan.step, seed, _WORK_LIMIT, plan.stop)
            return task(engine, argument), engine.work

        with _signals.held_back():
            futures = [self.pool.submit(run, argument) for argument in arguments]
        results = []
        for future in futures:
            waiting.unfinished([future])
            results.append(future.result())
        self.work += sum(work for _, work in results)
        return [result for result, _ in results]

    def _origins(self, groups: int, budget: float) -> tuple[Frames, NDArray[np.int64]]:
        """The starts of the first stage, and the group of each. A chain is one group."""
        settling, end = self.plan.settling, self.work + budget
        if settling is None:
            return frames_of(*[clone(self.plan.rules).classes] * groups), np.arange(groups)
        while len(self.chains) < groups and (not self.chains or self.work < end):
            self.status(f"evolving the wild type: {len(self.chains):,} burn-ins so far")
            numbers = list(range(len(self.chains), len(self.chains) + _PIECES))
            try:
                self.chains += self._each(lambda e, c: steady.chain(e, settling, c), numbers, 1)
            except steady.Unsettled as error:
                raise self._refusal(*error.args) from None
        states = [np.split(chain.classes, chain.ends[1:-1]) for chain in self.chains]
        turns = [state for turn in zip(*states, strict=True) for state in turn]
        return frames_of(*turns), np.arange(len(turns)) % len(states)

    def _piece(
        self, engine: Engine, starts: Frames, mutators: int, first: int, end: int
    ) -> list[tuple[int, Array | None]]:
        """The trials in a range that reach the level, and their states. A spared one repeats."""
        outcomes, times = np.empty(2**14, np.int8), np.empty(2**14)
        found: list[tuple[int, Array | None]] = []
        while first < end:
            engine.weights = np.ones(outcomes.size, np.int8)
            log = empty_log(math.inf, engine.room, 8 * engine.room)
            done = engine.run(starts, mutators, first, outcomes[: end - first], times, log)
            if outcomes[done - 1] == LOG_FULL:
                done, engine.room = done - 1, 2 * engine.room
            elif outcomes[done - 1] >= STOPPED:
                raise self._refusal(outcomes[done - 1], times[done - 1])
            ends = pairwise(log.frames.ends)
            for i in np.flatnonzero((outcomes[:done] == FIXED) | (outcomes[:done] == UNDECIDED)):
                state = None
                if outcomes[i] == UNDECIDED:
                    state = log.frames.classes[slice(*next(ends))].copy()
                found += [(first + int(i), state)] * int(engine.weights[i])
            first += done
        return found

    def _stage(
        self, starts: Frames, mutators: int, guide: Guide, wanted: int, budget: float
    ) -> tuple[list[tuple[int, Array | None]], int]:
        """Trials until so many reach the level, or the work is spent: those, and how many ran."""

        def piece(engine: Engine, limits: tuple[int, int]) -> Any:
            engine.guide = guide
            return self._piece(engine, starts, mutators, *limits)

        first = self.trials + -self.trials % starts.times.size  # It takes the first start.
        before, trials, size = self.work, 0, _PIECES
        found: list[tuple[int, Array | None]] = []
        while len(found) < wanted and (not trials or self.work < before + budget):
            cuts = (first + trials + np.arange(_PIECES + 1) * size // _PIECES).tolist()
            for part in self._each(piece, list(pairwise(cuts)), 3):
                found += [(trial - first, state) for trial, state in part]
                self.work += len(part) * _ENTRANT
            trials, self.work = trials + size, self.work + size * WORK_TO_START
            needed = (wanted - len(found)) / (len(found) + 1)
            affordable = budget / (self.work - before) - 1
            size = int(trials * min(8, needed, affordable)) + _PIECES
        self.trials = first + trials
        return found[:wanted], trials if len(found) < wanted else found[wanted - 1][0] + 1

    def climb(
        self, mutators: int, wanted: int, budget: float, floor: float, needs: Sequence[float]
    ) -> Climb:
        """Let so many trials reach each level, as far as the work allows. Stop under the floor.

        The error is least if each stage gets work in proportion to its need, so the needs that an
        earlier pass found share the work out.
        """
        N, end = self.plan.model.N, self.work + budget
        starts, groups = self._origins(max(24, wanted // 16), budget / 4)
        count, level = int(groups.max()) + 1, math.log(mutators / (N - mutators))
        p, rise, fixed, first_trials, variance = 1.0, 1.2, np.zeros(count), 0, 0.0
        found_needs = []
        for stage in range(MAX_STAGES):
            guide = self.guide._replace(level=level + rise, floor=min(level, 1) - _FALL)
            level += rise
            self.status(f"splitting: at level {stage + 1}, after {self.trials:,} trials")
            ahead, before = needs[stage:], self.work
            part = min(0.65, max(0.05, ahead[0] / sum(ahead))) if len(ahead) > 1 else 0.5
            allowed = max(end - self.work, budget / 10) * part
            found, trials = self._stage(starts, mutators, guide, wanted, allowed)
            first_trials, mutators = first_trials or trials, 0
            # Stopping at a success would overstate the share, were that one counted.
            stopped = len(found) == wanted and trials > 1
            share = (len(found) - stopped) / (trials - stopped)
            resolution, p = p / trials, p * share
            each = p / max(1, len(found))
            found = [found[i] for i in self.order.permutation(len(found))]
            groups = groups[[trial % groups.size for trial, _ in found]]
            won = np.array([state is None for _, state in found], bool)
            fixed += each * np.bincount(groups[won], minlength=count)
            groups = groups[~won]
            own = (max(0, 1 - share) + 1 / trials) / max(1, won.size)
            variance += own
            found_needs.append(math.sqrt(own * (self.work - before)))
            p, chances = each * groups.size, fixed + each * np.bincount(groups, minlength=count)
            if not groups.size or chances.sum() < floor or self.work > end + budget:
                break
            starts = frames_of(*(state for _, state in found if state is not None))
            rise *= min(2.0, max(0.3, math.log(SHARE) / math.log(min(share, 0.99))))
        total = float(chances.sum())
        # The groups may agree by chance, but the error is at least that of the stages' shares.
        variance = max(variance, count * (chances / (total or 1)).var(ddof=1))
        finished = bool(total) and p <= 1e-4 * total
        return Climb(
            total, math.sqrt(variance), count, finished, resolution, first_trials, found_needs
        )
