"""One pass through the levels, from the start to fixation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mutfix.engines.frames import frames_of
from mutfix.engines.guide import FALL
from mutfix.running.runner import Runner
from mutfix.simulation.multilevel.stages import Arrivals, Stage, Stages, guide_for
from mutfix.simulation.planning import FOR_SHUFFLING, Plan

# benchmarks/estimates.py tests these constants against brute force. Run it after changing one.
MAX_STAGES = 400

# The levels are spaced so that about this share of the trials reach each. Lower shares waste
# trials, and higher ones need many stages, whose starts grow alike.
TARGET_SHARE = 0.3
_FIRST_RISE = 1.2  # in the score; it gives a neutral allele that share
_RISE_FACTORS = 0.3, 2.0  # the most that one noisy share may shrink or stretch the rise
_HIGHEST_SHARE = 0.99  # keeps its logarithm from zero
_NEARLY_SURE = 0.8  # After such a share in a clear lead, more levels would save no work.
_CLEAR_LEAD = 1  # A start with a higher score counts as this, so that no clear leader is given up.

# Trials with a common ancestor are correlated, so the stages' own errors are too small. The first
# trials are put in independent groups, and the spread among their descendants allows for that.
_FEWEST_GROUPS = 24
_ARRIVALS_PER_GROUP = 16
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
    """What one pass found."""

    p: float  # the chance of reaching the last level that counts
    error: float  # its relative standard error
    groups: int
    finished: bool  # whether that level was fixation. If not, p bounds P_fix from above.
    resolution: float  # the chance that one independent trial of the last stage stands for
    first_trials: int  # in the first stage
    needs: list[float]  # for each stage, the root of its work times its variance


def work_fraction(needs: Sequence[float]) -> float:
    """The fraction of the remaining work for the next stage, by Neyman (1934) allocation.

    The error of the product is least if each stage gets work in proportion to its need.
    """
    if len(needs) < 2:
        return _FRACTION_WITHOUT_PILOT
    # A pilot's needs are noisy, so no stage may starve or take everything.
    return min(_MOST_FRACTION, max(_LEAST_FRACTION, needs[0] / sum(needs)))


def next_rise(rise: float, share: float) -> float:
    """The gap to the next level. A share falls about exponentially with the gap."""
    factor = math.log(TARGET_SHARE) / math.log(min(share, _HIGHEST_SHARE))
    least, most = _RISE_FACTORS
    return rise * min(most, max(least, factor))


class _Ledger:
    """Where the chance stands after each stage, and what each group of trials has done to it.

    A group's *luck* is the relative amount by which its descendants have raised the chance, by
    arriving more often than the others of their stages. By the delta method, the variance of the
    chance is the sum of the squares of those.
    """

    def __init__(self, group_of_start: NDArray[np.int64]) -> None:
        self.group_of_start = group_of_start
        self.n_groups = int(group_of_start.max()) + 1
        self.open = 1.0  # the chance of standing at the latest level, undecided
        self.fixed = 0.0  # and of having fixed on the way
        self.luck = np.zeros(self.n_groups)
        self.resolution = 1.0
        self.is_at_start = True

    def enter(self, stage: Stage, arrivals: Arrivals) -> None:
        """The arrivals that have not fixed become the next starts, in the order given."""
        # Copies of a few ancestors may all be doomed alike, however many trials they get.
        ancestors = stage.trials if self.is_at_start else np.unique(self.group_of_start).size
        self.resolution = self.open / min(stage.trials, ancestors)
        self.is_at_start = False
        # The chance of getting through this stage is divided equally among the arrivals.
        per_arrival = self.open * stage.share / max(1, len(arrivals))
        starts = np.array(arrivals.trials, int) % self.group_of_start.size
        group_of_arrival = self.group_of_start[starts]
        has_fixed = np.array([state is None for state in arrivals.states], bool)
        expected = self._trials_by_group(stage.trials) * len(arrivals) / stage.trials
        surplus = self._count(group_of_arrival) - expected

        self.group_of_start = group_of_arrival[~has_fixed]
        self.fixed += per_arrival * int(has_fixed.sum())
        self.open = per_arrival * self.group_of_start.size
        self.luck += surplus * per_arrival / (self.total or 1)

    def _count(self, group_of_trial: NDArray[np.int64]) -> NDArray[np.intp]:
        return np.bincount(group_of_trial, minlength=self.n_groups)

    def _trials_by_group(self, trials: int) -> NDArray[np.intp]:
        """The starts take turns."""
        turns, rest = divmod(trials, self.group_of_start.size)
        return turns * self._count(self.group_of_start) + self._count(self.group_of_start[:rest])

    @property
    def total(self) -> float:
        return self.open + self.fixed

    @property
    def variance(self) -> float:
        """Of the total, relative to its square."""
        return float(self.n_groups * self.luck.var(ddof=1))


class Climber:
    """Climbs for one plan. Each climb is independent of the earlier ones, but for its burn-ins."""

    def __init__(self, plan: Plan, runner: Runner) -> None:
        self.N = plan.model.N
        self.runner = runner
        self.guide = guide_for(plan)
        self.stages = Stages(plan, runner)
        self.shuffler = np.random.default_rng([plan.seed, FOR_SHUFFLING])

    @property
    def work(self) -> float:
        """In all its climbs."""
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
        n_groups = max(_FEWEST_GROUPS, wanted // _ARRIVALS_PER_GROUP)
        starts, group_of_start = self.stages.first_starts(n_groups, _BURN_IN_FRACTION * budget)
        ledger = _Ledger(group_of_start)
        level = math.log(mutators / (self.N - mutators))  # the score at the start
        rise = _FIRST_RISE
        done: list[Stage] = []
        last_sound = None  # the climb as it stood when its groups collapsed

        for number in range(MAX_STAGES):
            # 1. Set the next level, and the work that may be spent on reaching it.
            cull_below = min(level, _CLEAR_LEAD) - FALL
            level += rise
            guide = self.guide._replace(level=level, cull_below=cull_below)
            work_left = max(planned_end - self.work, budget / _RESERVE)
            allowed = work_left * work_fraction(needs[number:])
            if level == math.inf:
                allowed = budget * max(_LEAST_FRACTION, needs[-1] / sum(needs))

            # 2. Run the trials. The mutators are added in the first stage only.
            self.runner.report(
                f"splitting: at level {number + 1}, after {self.stages.trials:,} trials"
            )
            new_mutators = mutators if number == 0 else 0
            stage, arrivals = self.stages.run(starts, new_mutators, guide, wanted, allowed)
            done.append(stage)

            # 3. Book their chances. The next stage may not get through all its starts, so shuffling
            # keeps it from favouring any.
            arrivals.keep(self.shuffler.permutation(len(arrivals)).tolist())
            ledger.enter(stage, arrivals)
            if ledger.variance <= _COLLAPSED:
                last_sound = None
            elif last_sound is None:
                last_sound = _summary(ledger, done)

            # 4. Go on from those that are undecided, if it is worth it.
            states = [state for state in arrivals.states if state is not None]
            over_budget = self.work > planned_end + budget  # that is, twice over
            if not states or ledger.total < negligible or over_budget:
                break
            starts = frames_of(*states)
            rise = next_rise(rise, stage.share)
            if level > _CLEAR_LEAD and stage.share > _NEARLY_SURE:
                rise = math.inf

        whole = _summary(ledger, done)
        return last_sound._replace(needs=whole.needs) if last_sound else whole


def _summary(ledger: _Ledger, stages: list[Stage]) -> Climb:
    # The groups may agree by chance, but the error is at least that of the stages' shares.
    variance = max(sum(stage.variance for stage in stages), ledger.variance)
    return Climb(
        p=ledger.total,
        error=math.sqrt(variance),
        groups=ledger.n_groups,
        finished=ledger.total > 0 and ledger.open <= _DECIDED * ledger.total,
        resolution=ledger.resolution,
        first_trials=stages[0].trials,
        needs=[math.sqrt(stage.variance * stage.work) for stage in stages],
    )
