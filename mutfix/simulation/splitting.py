"""Multilevel splitting: a rare fixation as a product of chances that are not small.

A *score* says how close the mutators are to winning (:func:`mutfix.engines.batch.score`). In one
*stage*, trials run until the mutators are lost or the score reaches a *level*. The *survivors* that
reach it are the starts of the next stage, which has a higher level, and so on until they fix. P_fix
is the product of the stages' shares of survivors. One such pass is a *climb*. :class:`Stages` runs
single stages, and :meth:`Climber.climb`, at the end of the file, joins them.

It is splitting with a fixed number of successes (Amrein and Künsch 2011), with levels that adapt to
the shares that were seen. Chapter 17 shows it at work.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from mutfix.arguments import ArgumentError, Array
from mutfix.engines.batch import FALL, WORK_TO_START, Guide, Results, empty_results
from mutfix.engines.engine import Engine
from mutfix.engines.frames import ENDS_ONLY, Frames, Log, clone, empty_log, frames_of
from mutfix.engines.steps import FIXED, LOG_FULL, TOO_LONG, UNDECIDED, is_abandoned
from mutfix.running.runner import Runner, Task
from mutfix.simulation import steady
from mutfix.simulation.planning import FOR_BURN_INS, FOR_SHUFFLING, FOR_STAGES, Plan

# The score ----------------------------------------------------------------------------------------

_NEGLIGIBLE_SIZE = 1e-100  # Without beneficial mutations, no class is too small to count.
_STEEPEST_WITHOUT_GAINS = 3.0


def _guide_for(plan: Plan) -> Guide:
    """The weights of the score: how much a fitness class adds to an individual's worth.

    A rough guess will do.
    """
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


# One stage. What comes back does not depend on the number of workers ------------------------------

T = TypeVar("T")

_PIECES = 8  # A round of trials is cut into so many, whatever the workers.
_MOST_GROWTH = 8  # A round is at most so many times all before it, whose share may mislead.
_WORK_LIMIT = 0.1  # for one trial, as a share of the usual, since many thousands are needed
_WORK_TO_KEEP = 5000.0  # one trial's last state
_TRIALS_PER_CALL = 2**14  # of an engine, at most
_ROWS_PER_FRAME = 8  # that a log has space for, on average


class Survivors:
    """The trials of a stage that reached its level, or fixed on the way.

    They are kept in two lists, as an object for each would slow a small population's estimate by
    several per cent.
    """

    def __init__(self) -> None:
        self.trials: list[int] = []  # counted from the stage's first
        self.states: list[Array | None] = []  # at the level; None for one that has fixed

    def __len__(self) -> int:
        return len(self.trials)

    def extend(self, later: "Survivors") -> None:
        self.trials += later.trials
        self.states += later.states

    def keep(self, positions: Sequence[int]) -> None:
        """Keep only the survivors at these positions, in this order."""
        self.trials = [self.trials[i] for i in positions]
        self.states = [self.states[i] for i in positions]


class Stage(NamedTuple):
    """What the trials of one stage showed."""

    survived: int
    trials: int
    share: float  # the chance of surviving
    work: float

    @property
    def variance(self) -> float:
        """The variance of the share over its square. One extra failure keeps it from being zero."""
        return (max(0, 1 - self.share) + 1 / self.trials) / max(1, self.survived)


def _read_survivors(trials: range, results: Results, log: Log) -> Survivors:
    """The survivors in the results of the first of these trials, each repeated by its weight."""
    survived = np.flatnonzero((results.outcomes == FIXED) | (results.outcomes == UNDECIDED))
    # Lists are several times quicker than arrays to read one by one.
    outcomes = results.outcomes[survived].tolist()
    weights = results.weights[survived].tolist()
    frame_ends = log.frames.ends[: survived.size + 1].tolist()
    frame_rows = pairwise(frame_ends)  # Each undecided trial has left one frame.
    survivors = Survivors()
    for i, outcome, weight in zip(survived.tolist(), outcomes, weights, strict=True):
        state = None
        if outcome == UNDECIDED:
            begin, end = next(frame_rows)
            state = log.frames.rows[begin:end].copy()
        survivors.trials += [trials[i]] * weight
        survivors.states += [state] * weight
    return survivors


class Stages:
    """Runs the stages of one plan, and counts their work. No two of its trials share a number."""

    def __init__(self, plan: Plan, runner: Runner) -> None:
        self.plan = replace(plan, work_limit=_WORK_LIMIT)
        self.runner = runner
        self.trials = 0
        self.work = 0.0
        self._burn_ins: list[Frames] = []
        plan.compile_contests()  # in this thread, where Ctrl-C can interrupt it

    def first_starts(self, groups: int, budget: float) -> tuple[Frames, NDArray[np.int64]]:
        """The first stage's starts, in about so many independent groups, and each start's group.

        From a steady start, a group is one burn-in run.
        """
        if self.plan.burn_in is None:
            state = clone(self.plan.rules).state(0)
            return frames_of(*[state] * groups), np.arange(groups)
        end = self.work + budget
        while not self._burn_ins or (len(self._burn_ins) < groups and self.work < end):
            self._add_burn_ins(self.plan.burn_in)
        # The burn-in runs take turns, so that a stage with few trials still uses them all.
        turns = zip(*(run.states() for run in self._burn_ins), strict=True)
        states = [state for turn in turns for state in turn]
        return frames_of(*states), np.arange(len(states)) % len(self._burn_ins)

    def _add_burn_ins(self, burn_in: steady.BurnIn) -> None:
        def run_one(engine: Engine, number: int) -> Frames:
            try:
                return steady.backgrounds(engine, burn_in, number)
            except steady.Unsettled as unsettled:
                raise self._refusal(unsettled.outcome, unsettled.generations) from None

        first = len(self._burn_ins)
        self.runner.report(f"evolving the wild type: {first:,} burn-ins so far")
        numbers = [(number,) for number in range(first, first + _PIECES)]
        self._burn_ins += self._each(run_one, numbers, FOR_BURN_INS)

    def run(
        self, starts: Frames, mutators: int, guide: Guide, wanted: int, budget: float
    ) -> tuple[Stage, Survivors]:
        """Run rounds of trials until ``wanted`` have survived, or the budget of work is spent.

        Trial i begins at start i, modulo their number, in which so many individuals are turned into
        ``mutators``.
        """

        first = self.trials + -self.trials % starts.times.size  # It must take the first start.

        def piece(engine: Engine, begin: int, end: int) -> Survivors:
            return self._survivors(engine, starts, mutators, guide, first, range(begin, end))

        work_before = self.work
        survivors = Survivors()
        trials = 0
        size = _PIECES
        while True:
            cuts = [trials + i * size // _PIECES for i in range(_PIECES + 1)]
            for found in self._each(piece, list(pairwise(cuts)), FOR_STAGES):
                survivors.extend(found)
                self.work += len(found) * _WORK_TO_KEEP
            trials += size
            self.work += size * WORK_TO_START
            if len(survivors) >= wanted or self.work >= work_before + budget:
                break
            # The next round's size, as multiples of the trials so far
            needed = (wanted - len(survivors)) / (len(survivors) + 1)
            affordable = budget / (self.work - work_before) - 1
            size = int(trials * min(_MOST_GROWTH, needed, affordable)) + _PIECES
        self.trials = first + trials

        work = self.work - work_before
        if len(survivors) < wanted:
            return Stage(len(survivors), trials, len(survivors) / trials, work), survivors
        # The stage counts as ending at its last wanted survivor. That one is left out of the share,
        # which would otherwise be too high (inverse binomial sampling, Haldane 1945).
        survivors.keep(range(wanted))
        trials = survivors.trials[-1] + 1
        share = (wanted - 1) / (trials - 1) if trials > 1 else float(wanted)
        return Stage(wanted, trials, share, work), survivors

    def _survivors(
        self, engine: Engine, starts: Frames, mutators: int, guide: Guide, first: int, trials: range
    ) -> Survivors:
        """Run these trials, counted from number ``first``, and return their survivors."""
        survivors = Survivors()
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

            survivors.extend(_read_survivors(trials, results.part(0, done), log))
            trials = trials[done:]
        return survivors

    def _each(self, function: Callable[..., T], tasks: Sequence[Task], use: int) -> list[T]:
        """Call ``function(engine, *task)`` for each task with a new engine, and count the work."""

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
        argument, cause = self.plan.why_slow()
        return ArgumentError(
            argument,
            f"{cause}: one trial was undecided after {generations:.3g} "
            f"generations, which is too slow for an estimate; use {others}",
        )


# One climb ----------------------------------------------------------------------------------------

# benchmarks/estimates.py tests these constants against brute force. Run it after changing one.
_MAX_STAGES = 400

# The levels are spaced so that about this share of the trials reach each. Lower shares waste
# trials, and higher ones need many stages, whose starts grow alike.
_TARGET_SHARE = 0.3
_FIRST_RISE = 1.2  # in the score; it gives a neutral allele that share
_RISE_FACTORS = 0.3, 2.0  # the most that one noisy share may shrink or stretch the rise
_HIGHEST_SHARE = 0.99  # keeps its logarithm from zero
_NEARLY_SURE = 0.8  # After such a share in a clear lead, more levels would save no work.
_CLEAR_LEAD = 1  # A start with a higher score counts as this, so that no clear leader is given up.

# Trials with a common ancestor are correlated, so the stages' own errors are too small. The first
# trials are put in independent groups, and the spread among their descendants allows for that.
_FEWEST_GROUPS = 24
_SURVIVORS_PER_GROUP = 16
# Past this relative variance, all trials descend from about three groups or fewer. The spread among
# those cannot show what the others would have found, and the product is usually far too low.
_COLLAPSED = 0.3
_BURN_IN_FRACTION = 1 / 4  # of the budget, for making those groups from a steady start

# A stage's fraction of the work that is left
_FRACTION_WITHOUT_PILOT = 0.5
_LEAST_FRACTION = 0.03
_MOST_FRACTION = 0.8
_RESERVE = 20  # The work that is left counts as at least one part in so many of the budget.

_DECIDED = 1e-4  # A climb has finished if no more than this share of its chance is still open.


class Climb(NamedTuple):
    """The chance that one pass through the levels found, and how far it can be trusted."""

    p: float  # the chance of reaching the last level that counts
    error: float  # its relative standard error
    groups: int  # of independent trials, whose spread gave that error
    finished: bool  # whether that level was fixation. If not, p bounds P_fix from above.
    resolution: float  # the chance that one independent trial of the last stage stands for
    first_trials: int  # in the first stage
    needs: list[float]  # for each stage, sqrt(work × variance), by which work is shared out


def _work_fraction(needs: Sequence[float]) -> float:
    """The fraction of the remaining work for the next stage, by Neyman (1934) allocation.

    The error of the product is least if each stage gets work in proportion to its need.
    """
    if len(needs) < 2:
        return _FRACTION_WITHOUT_PILOT
    # A pilot's needs are noisy, so no stage may starve or take everything.
    return min(_MOST_FRACTION, max(_LEAST_FRACTION, needs[0] / sum(needs)))


def _next_rise(rise: float, share: float) -> float:
    """The gap to the next level. A share falls about exponentially with the gap."""
    factor = math.log(_TARGET_SHARE) / math.log(min(share, _HIGHEST_SHARE))
    least, most = _RISE_FACTORS
    return rise * min(most, max(least, factor))


class _Genealogy:
    """Where the chance stands after each stage, and what each group of trials has done to it.

    A group's *contribution* is the relative amount by which its descendants have raised the
    chance, by surviving more often than the others of their stages. By the delta method, the
    variance of the chance is the sum of the squared contributions.
    """

    def __init__(self, group_of_start: NDArray[np.int64]) -> None:
        self.group_of_start = group_of_start
        self.n_groups = int(group_of_start.max()) + 1
        self.open = 1.0  # the chance of standing at the latest level, undecided
        self.fixed = 0.0  # and of having fixed on the way
        self.contributions = np.zeros(self.n_groups)
        self.resolution = 1.0
        self.is_at_start = True

    def enter(self, stage: Stage, survivors: Survivors) -> None:
        """Book a stage's chances. Its undecided survivors become the next starts, in order."""
        # Copies of a few ancestors may all be doomed alike, however many trials they get.
        ancestors = stage.trials if self.is_at_start else np.unique(self.group_of_start).size
        self.resolution = self.open / min(stage.trials, ancestors)
        self.is_at_start = False
        # The chance of getting through this stage is divided equally among the survivors.
        per_survivor = self.open * stage.share / max(1, len(survivors))
        starts = np.array(survivors.trials, int) % self.group_of_start.size
        group_of_survivor = self.group_of_start[starts]
        has_fixed = np.array([state is None for state in survivors.states], bool)
        expected = self._trials_by_group(stage.trials) * len(survivors) / stage.trials
        surplus = self._count(group_of_survivor) - expected

        self.group_of_start = group_of_survivor[~has_fixed]
        self.fixed += per_survivor * int(has_fixed.sum())
        self.open = per_survivor * self.group_of_start.size
        self.contributions += surplus * per_survivor / (self.total or 1)

    def _count(self, group_of_trial: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.bincount(group_of_trial, minlength=self.n_groups)

    def _trials_by_group(self, trials: int) -> NDArray[np.intp]:
        """How many of so many trials each group gets, when the starts take turns."""
        turns, rest = divmod(trials, self.group_of_start.size)
        return turns * self._count(self.group_of_start) + self._count(self.group_of_start[:rest])

    @property
    def total(self) -> float:
        return self.open + self.fixed

    @property
    def variance(self) -> float:
        """The variance of the total chance over its square, from the spread among the groups."""
        return float(self.n_groups * self.contributions.var(ddof=1))


class Climber:
    """Runs the climbs of one plan, which are independent except that they share burn-in runs."""

    def __init__(self, plan: Plan, runner: Runner) -> None:
        self.N = plan.model.N
        self.runner = runner
        self.guide = _guide_for(plan)
        self.stages = Stages(plan, runner)
        self.shuffler = np.random.default_rng([plan.seed, FOR_SHUFFLING])

    @property
    def work(self) -> float:
        """The work spent on all the climbs so far."""
        return self.stages.work

    def climb(
        self, mutators: int, wanted: int, budget: float, negligible: float, needs: Sequence[float]
    ) -> Climb:
        """The chance that this number of ``mutators`` takes over, with its sampling error.

        Each stage runs until ``wanted`` trials reach its level, or until its part of the ``budget``
        of work is spent. Those parts follow the ``needs`` that an earlier climb found. The climb
        ends early, unfinished, once the chance is ``negligible`` or the budget is spent twice over.
        If its groups collapse, it counts only up to that level, and goes on only to find the needs.
        """
        planned_end = self.work + budget
        n_groups = max(_FEWEST_GROUPS, wanted // _SURVIVORS_PER_GROUP)
        starts, group_of_start = self.stages.first_starts(n_groups, _BURN_IN_FRACTION * budget)
        genealogy = _Genealogy(group_of_start)
        level = math.log(mutators / (self.N - mutators))  # the score at the start
        rise = _FIRST_RISE
        done: list[Stage] = []
        last_sound = None  # the climb as it stood when its groups collapsed

        for number in range(_MAX_STAGES):
            # 1. Set the next level, and the work that may be spent on reaching it.
            cull_below = min(level, _CLEAR_LEAD) - FALL
            level += rise
            guide = self.guide._replace(level=level, cull_below=cull_below)
            work_left = max(planned_end - self.work, budget / _RESERVE)
            allowed = work_left * _work_fraction(needs[number:])
            if level == math.inf:
                allowed = budget * max(_LEAST_FRACTION, needs[-1] / sum(needs))

            # 2. Run the trials. The mutators are added in the first stage only.
            self.runner.report(
                f"splitting: at level {number + 1}, after {self.stages.trials:,} trials"
            )
            new_mutators = mutators if number == 0 else 0
            stage, survivors = self.stages.run(starts, new_mutators, guide, wanted, allowed)
            done.append(stage)

            # 3. Book their chances. The next stage may not get through all its starts, so shuffling
            # keeps it from favouring any.
            survivors.keep(self.shuffler.permutation(len(survivors)).tolist())
            genealogy.enter(stage, survivors)
            if genealogy.variance <= _COLLAPSED:
                last_sound = None
            elif last_sound is None:
                last_sound = _summary(genealogy, done)

            # 4. Go on from those that are undecided, if it is worth it.
            states = [state for state in survivors.states if state is not None]
            over_budget = self.work > planned_end + budget  # that is, twice over
            if not states or genealogy.total < negligible or over_budget:
                break
            starts = frames_of(*states)
            rise = _next_rise(rise, stage.share)
            if level > _CLEAR_LEAD and stage.share > _NEARLY_SURE:
                rise = math.inf

        whole = _summary(genealogy, done)
        return last_sound._replace(needs=whole.needs) if last_sound else whole


def _summary(genealogy: _Genealogy, stages: list[Stage]) -> Climb:
    # The groups may agree by chance, but the error is at least that of the stages' shares.
    variance = max(sum(stage.variance for stage in stages), genealogy.variance)
    return Climb(
        p=genealogy.total,
        error=math.sqrt(variance),
        groups=genealogy.n_groups,
        finished=genealogy.total > 0 and genealogy.open <= _DECIDED * genealogy.total,
        resolution=genealogy.resolution,
        first_trials=stages[0].trials,
        needs=[math.sqrt(stage.variance * stage.work) for stage in stages],
    )
