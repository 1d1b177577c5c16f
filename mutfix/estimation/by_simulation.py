"""An estimate from a simulation: plain trials, or a head start and multilevel splitting.

:func:`by_plain_trials` serves a tiny population, and :func:`by_splitting` any other. The latter
starts from the number of mutators that a :class:`HeadStart` allows, runs the climbs of
:mod:`mutfix.simulation.splitting`, and scales their chance back to the number that was asked for.
"""

import math

import numpy as np
from scipy.special import ndtri, stdtrit

from mutfix.descriptions import grid, scales
from mutfix.estimation.result import USUAL_ERROR, USUAL_WORK, WIDE, Answer, Chance, Estimate, Target
from mutfix.running.runner import Runner
from mutfix.simulation.contests import Contests, ContestTally, Run
from mutfix.simulation.planning import Plan
from mutfix.simulation.splitting import Climb, Climber
from mutfix.theory.branching.adapting import Solution, any_of

# Plain trials, for a Moran population so small that it runs birth by birth ------------------------

_FIRST_TRIALS = 1000
_GROWTH = 3  # of the trials, from one run to the next
# About what the exact engine takes
_WORK_PER_ROUND = 5
_WORK_PER_TRIAL = 500


def by_plain_trials(plan: Plan, target: Target, runner: Runner) -> Answer:
    """The answer of ever longer runs, until one is good enough or the next would cost too much."""
    trials = _FIRST_TRIALS
    while True:
        runner.report(f"running {trials:,} plain trials")
        tally = ContestTally(trials, steady_start=plan.burn_in is not None)
        runner.run(Contests(plan, tally, runner.workers))
        chance = _chance_from_trials(tally.totals.fixed.n, tally.done, tally.design_effect)
        is_precise = chance.error <= target.error and not chance.bound
        if is_precise or chance.is_negligible(target) or _work(plan, tally) > target.work / _GROWTH:
            return Answer(chance.bounded(target), "simulation", _how(trials, plan.seed))
        trials *= _GROWTH


def estimate_of(run: Run) -> Estimate:
    """A finished run of ``simulate`` as an :class:`Estimate`."""
    chance = _chance_from_trials(run.fixations, run.trials, run.design_effect)
    asked = run.model, run.x0, run.process
    how = _how(run.trials, run.seed)
    return Estimate(*asked, "simulation", how, run.seed, _chance=chance, _call=run._call)


def _how(trials: int, seed: int) -> str:
    return f"It comes from {trials:,} plain trials, with seed {seed}."


def _chance_from_trials(fixations: int, trials: int, design_effect: float) -> Chance:
    p = fixations / trials
    # One extra failure keeps the error from being zero.
    error = math.sqrt(design_effect * (1 - p + 1 / trials) / (fixations or 1))
    if not fixations:
        return Chance(p, error, unseen=1 / trials, bound=True)
    return Chance(p, error)


def _work(plan: Plan, tally: ContestTally) -> float:
    generations = tally.totals.lost.total + tally.totals.fixed.total
    return _WORK_PER_ROUND * plan.model.N * generations + _WORK_PER_TRIAL * tally.done


# The head start: more mutators than were asked for, and their chance scaled back down -------------
# While mutators are rare, their lineages do not meet, so n of them have about n times the chance of
# one. That saves the many trials in which a single mutator is lost at once. The chance *bends* away
# from that proportion as n grows, and the head start is the largest that keeps the bend small.

_BEND = 0.6  # that is allowed, as a share of the error that was asked for
_BEND_PER_ERROR = 3  # Scaling undoes most of the bend. This part of it stays as an error.
_SHRINKING = 1.3  # of a head start that bends too much, until it does not
_SLOWER = 4  # An allele adapts slowly if the wild type starts so many times as many sweeps.
_UNCROSSABLE = 50  # N times a handicap, from which a lineage wins by a mutation or not at all

_ENGINE_ERROR = 0.01  # from the step and the grid
_STEP_ERROR = 0.015  # in the logarithm of a chance, for each e-fold by which it is below neutral
_UPPER_END = 0.975  # of a 95% interval

# Splitting is blind to a mutation that no trial has met, and the theory is not. So this share of
# the theory's chance is added as unseen. The interval's end multiplies it by 3.7.
_UNSEEN_SHARE = 0.4
_FRONT_CHANCE = 4  # times s is the most chance of one at the front of a wave, about 2 steps ahead
_ENOUGH_SWEEPS = 3  # With so many expected among the first trials, they were hardly missed.


class HeadStart:
    """How many mutators to start a plan's climbs with, and how to scale their chance back down.

    It uses a solution of the branching theory if there is one, even one that is not trusted.
    Without one it takes a rough ceiling on a mutator's chance w. Either way n mutators have about
    the chance 1 − (1 − w)ⁿ, which gives the bend and the scale. It also bounds the chance that a
    climb may not have seen. The book's page "How estimate chooses" shows both at work.
    """

    def __init__(self, plan: Plan, solution: Solution | None, error: float) -> None:
        self.plan = plan
        self.asked = plan.mutators
        self.N = plan.model.N
        self.bend = _BEND * min(error, USUAL_ERROR)
        population = plan.kind.population
        schedule = plan.cycle.schedule(self.N)
        size = plan.drift_size
        handicap = scales.net_cost(population)
        # The rate at which one mutator founds a beneficial lineage that escapes drift
        established = scales.establishment_rate(population.mutator)
        self.adapts_slowly = established < scales.establishment_rate(population.wild) / _SLOWER

        # A size that differs between demes or generations is taken at its less favourable end.
        least, most = plan.cycle.drift_range(self.N)

        # 1. Limit the head start where drift carries a loaded allele, as its chance then grows
        # faster than its number.
        barrier = most * abs(handicap)
        is_crossable = least * abs(handicap) < _UNCROSSABLE
        self.largest_share = 1.0
        if barrier > 1 and not established:
            self.largest_share = self.bend / barrier
        elif barrier > 1 and is_crossable:
            self.largest_share = self.bend / min(barrier, _UNCROSSABLE)

        # 2. Find one mutator's chance of a beneficial mutation that escapes drift.
        lifetime = 1 / max(handicap, scales.sweep_rate(population.wild, size), 1 / size)
        self.by_sweep = max(1, size / self.N) * established * lifetime
        # Even the best of those must get through a bottleneck.
        best = grid.beneficial(population.mutator, most).sizes.max() + max(0, -handicap)
        self.passage = scales.chance_to_pass(schedule, self.N, best)

        # 3. Guess its whole chance w, and the part of that which hangs on a rare mutation.
        self.is_blind = False  # whether its wins hang on rare mutations that no theory counts
        if solution and solution.w.any():
            # One mutator's chance in each history, on the high side, to foresee the bend
            self.w = solution.w * max(1, 1 + solution.sensitivity / 2)
            # The chance of the mutators that were asked for, on the low side
            self.expected = any_of(solution.w, self.asked) * min(1, 1 + solution.sensitivity)
            self.by_mutation = _UNSEEN_SHARE * min(self.asked * self.by_sweep, self.expected)
        else:
            # The most that a lineage could gain from its sweeps and from any advantage
            gain = most / self.N * (2 * math.sqrt(established) + max(0, -handicap))
            if established and handicap > 0 and not is_crossable:
                # A lineage that must decline has only so long to get such a mutation.
                self.is_blind = True
                gain = min(gain, most / self.N * established / scales.decline(population))
            self.w = np.array([min(1.0, gain + 1 / self.N)])
            self.expected = 0.0
            # The most that the mutators asked for could gain from a mutation. In a deme of their
            # own they last until a migrant comes.
            decline = scales.decline(population) if handicap > 0 else 0.0
            longest = 1 / max(decline, 1 / most) + scales.wait_for_migrants(schedule)
            by_one = min(gain, most / self.N * established * longest)
            self.by_mutation = _UNSEEN_SHARE * self.asked * by_one

    def mutators(self, share: float) -> int:
        """The most mutators, up to a share of N, whose chance bends no more than is allowed."""
        most = self.N * min(share, self.largest_share)
        while most > self.asked and any_of(self.w, most) < (1 - self.bend) * most * self.w.mean():
            most /= _SHRINKING
        return max(self.asked, int(most))

    def first_mutators(self) -> int:
        """The usual number of mutators to start with.

        Their share of N adds no more error than the bend does.
        """
        return self.mutators(share=2 * self.bend / _BEND_PER_ERROR)

    def scale(self, n: int) -> float:
        """The chance of the mutators that were asked for, over that of n mutators."""
        # The wild type's supply falls as they rise, so a slow allele's chance follows its odds.
        odds = (self.N - n) / (self.N - self.asked) if self.adapts_slowly else 1
        return odds * any_of(self.w, self.asked) / any_of(self.w, n)

    def chance(self, climb: Climb, n: int) -> Chance:
        """The chance of the mutators that were asked for, from a climb that started with n."""
        # The climb's error is itself estimated, from few groups, hence Student's t.
        widening = float(stdtrit(climb.groups - 1, _UPPER_END) / ndtri(_UPPER_END))
        error = math.hypot(climb.error * widening, self.bias(climb.p, n))
        # A trial that survives Russian roulette counts several times, which can take p past 1.
        p = min(1.0, climb.p * self.scale(n))
        if self.is_blind and climb.p * climb.first_trials < _ENOUGH_SWEEPS * self.passage:
            # Splitting copies the lineages that drift up, but here a winner is more often an
            # ordinary one that gets a large mutation. The first stage has had too few trials to
            # meet those, so p is usually several times too low, and only a bound is safe.
            missed = min(self._one_trial(climb, n), self.asked * float(self.w[0]))
            return Chance(p, error, max(missed, self._unseen(climb, n)), bound=True)
        return Chance(p, error, self._unseen(climb, n), bound=not climb.finished)

    def bias(self, p: float, n: int) -> float:
        """The relative error that more trials would not remove, if n mutators have the chance p."""
        bias = _ENGINE_ERROR
        if n > self.asked:
            bias += self.bend / _BEND_PER_ERROR + n / self.N / 2
        # The small errors of Moran leaps add up, to overstate a chance far below neutral.
        if p and self.plan.cycle.is_moran and not self.adapts_slowly:
            bias += _STEP_ERROR * math.log(max(1, n / self.N / p))
        return bias

    def _unseen(self, climb: Climb, n: int) -> float:
        """The chance that a climb from n mutators may have missed altogether."""
        scale = self.scale(n)
        unseen = 0.0 if climb.p else climb.resolution * scale
        falls_short = self.expected and (not climb.finished or climb.p * scale < self.expected / 2)
        if falls_short and self.adapts_slowly:  # The theory understates such an allele.
            unseen += self.expected
        elif falls_short:
            unseen += _UNSEEN_SHARE * self.expected
        elif self.by_sweep * n * climb.first_trials < _ENOUGH_SWEEPS:
            unseen += min(self.by_mutation, self._one_trial(climb, n))
        if self.plan.burn_in and not self.expected:
            unseen += self._from_the_front(climb, n)
        return unseen

    def _from_the_front(self, climb: Climb, n: int) -> float:
        """The chance that a climb has missed by never placing a mutator at the front of the wave.

        The fittest class holds the future's ancestor from when it has 1/s members until it founds
        the next, or sweeps. While it has fewer than N/picks, it is too rare to have been picked.
        """
        wild = self.plan.kind.population.wild
        size = self.plan.drift_size
        s = scales.leading_effect(wild, size)
        picks = n * climb.first_trials
        if s * self.N <= picks:
            return 0.0
        time_unseen = math.log(s * self.N / picks) / s
        time_to_found = math.log1p(s / scales.leading_rate(wild, size)) / s
        wait = 1 / (size * scales.establishment_rate(wild))
        share = min(1.0, time_unseen / (wait + min(time_to_found, scales.sweep_time(wild, size))))
        missed = _UNSEEN_SHARE * share * max(self.plan.x0, climb.p * self.scale(n))
        return min(missed, min(1.0, _FRONT_CHANCE * s) * self._one_trial(climb, n))

    def _one_trial(self, climb: Climb, n: int) -> float:
        """The most that a mutation could have added to the chance, had one first trial met it."""
        return self.passage * self.scale(n) / climb.first_trials


# Splitting ----------------------------------------------------------------------------------------
# A short *pilot* climb finds what each stage needs. Further climbs, each sized by the error that is
# left, are pooled until they are precise enough or the work is spent.

_PILOT_SURVIVORS = 100  # at each level
_PILOT_WORK = USUAL_WORK / 12
_PILOT_NEEDS = (3, *[1] * 9)  # a guess: ten stages, of which the first needs the most work
# The survivors' states must fit in memory.
_MOST_SURVIVORS = 50_000
_MOST_SURVIVING_DEMES = 2e6
_SPARE_SURVIVORS = 2  # times the pilot's for the same work, so that work is what ends a stage
_SPARE_WORK = 1.2  # times the forecast, as one climb too few costs more than a little too much
_LEAST_GROWTH = 0.3  # A climb gets at least this share of the work of those before it.

# A climb ends once its chance is this many times below what matters, so that its interval is too.
_PILOT_MARGIN = 6
_MAIN_MARGIN = 2

_WORTH_IT = 0.7  # The climbs must promise this share of a theory's error, or less.
_USEFUL = 0.16  # the error at which an interval is WIDE
_MOST_UNSEEN = 0.25  # of the chance; that nearly doubles the interval's upper end
_MOST_WORK = 4  # times the usual, for an interval that is still that wide

# An allele that adapts slowly is so expensive to simulate that it seldom gets to the usual error.
# So it has a share of the usual work, and can go on for longer if it must. If its error would pass
# _LARGE_ERROR, it gets a head start of a larger share of N, which halves the variance at the price
# of a larger bias.
_SLOW_SHARE = 0.2
_SLOW_MOST_WORK = 6
_LARGE_ERROR = 0.08
_LARGE_HEAD_START = 0.1


def could_beat(rival: Chance, plan: Plan, solution: Solution | None, target: Target) -> bool:
    """Whether splitting's bias, which more trials do not remove, is well below a rival's error."""
    start = HeadStart(plan, solution, target.error)
    n = start.first_mutators()
    return start.bias(rival.p / start.scale(n), n) < _WORTH_IT * rival.error


def by_splitting(
    plan: Plan,
    solution: Solution | None,
    target: Target,
    runner: Runner,
    rival: float | None = None,
) -> Answer:
    """The answer of multilevel splitting: a pilot, then climbs until it is good enough.

    ``rival`` is the error of an answer that is at hand already, if there is one. The work ends
    after the pilot if that error is unlikely to be beaten.
    """
    start = HeadStart(plan, solution, target.error)
    climber = Climber(plan, runner)
    usual_work, most_work = _limits(start, target, rival)

    # 1. The pilot
    n = start.first_mutators()
    negligible = target.negligible / start.scale(n) / _PILOT_MARGIN
    pilot_work = _PILOT_WORK * math.sqrt(target.effort)
    pilot = climber.climb(n, _PILOT_SURVIVORS, pilot_work, negligible, _PILOT_NEEDS)
    pilot_work = climber.work
    chance = start.chance(pilot, n)
    # So few survivors cannot give a smaller error, whatever their spread says.
    pilot_error = max(pilot.error, math.sqrt(len(pilot.needs) / _PILOT_SURVIVORS))
    forecast = pilot_error * math.sqrt(pilot_work / usual_work)  # the error after that work
    is_beaten = rival is not None and forecast >= _WORTH_IT * rival
    if _is_enough(chance, target) or is_beaten:
        return _answer(plan, target, chance, n)

    # 2. Climb on, with the work that the error so far calls for.
    if start.adapts_slowly and forecast > _LARGE_ERROR:
        n = start.mutators(share=_LARGE_HEAD_START)
    negligible = target.negligible / start.scale(n) / _MAIN_MARGIN
    budget = min(usual_work, _SPARE_WORK * pilot_work * (pilot_error / target.error) ** 2)
    pooled = pilot
    spent = 0.0
    most_survivors = min(_MOST_SURVIVORS, _MOST_SURVIVING_DEMES / plan.cycle.demes)
    while budget:
        wanted = min(
            most_survivors, _SPARE_SURVIVORS * _PILOT_SURVIVORS * max(1, budget / pilot_work)
        )
        climb = climber.climb(n, int(wanted), budget, negligible, pooled.needs)
        spent += budget
        pooled = _pooled(pooled, climb, weight=budget / spent)
        chance = start.chance(pooled, n)
        budget = _next_budget(pooled, chance, target, spent, usual_work, most_work)
    return _answer(plan, target, chance, n)


def _limits(start: HeadStart, target: Target, rival: float | None) -> tuple[float, float]:
    """The usual work after the pilot, and the most, for an interval that is still too wide."""
    usual = target.work * _SLOW_SHARE if start.adapts_slowly else target.work
    has_useful_rival = rival is not None and rival <= _USEFUL
    if has_useful_rival or target.error >= _USEFUL:
        return usual, usual
    return usual, usual * (_SLOW_MOST_WORK if start.adapts_slowly else _MOST_WORK)


def _is_enough(chance: Chance, target: Target) -> bool:
    has_seen_most = chance.unseen <= _MOST_UNSEEN * chance.p
    is_precise = chance.error <= target.error and has_seen_most and not chance.bound
    return is_precise or chance.is_negligible(target)


def _next_budget(
    pooled: Climb, chance: Chance, target: Target, spent: float, usual_work: float, most_work: float
) -> float:
    """The work for one more climb, or 0 for none, given that a variance falls as 1/work."""
    if _is_enough(chance, target):
        return 0.0
    if chance.width > WIDE:
        goal = min(_USEFUL, chance.error)
        left = most_work - spent
    else:
        goal = target.error
        left = usual_work - spent
    least = _LEAST_GROWTH * spent
    if left < least:
        return 0.0
    # More work removes only the sampling error. If the rest passes the goal, all is spent.
    allowed = goal**2 - (chance.error**2 - pooled.error**2)
    if allowed <= 0 or goal == chance.error or not pooled.finished:
        return left
    needed = spent * (_SPARE_WORK * pooled.error**2 / allowed - 1)
    return min(left, max(least, needed))


def _pooled(earlier: Climb, later: Climb, weight: float) -> Climb:
    """Two climbs pooled into one, in which the later has the share ``weight`` of the work."""
    if weight == 1 or not earlier.finished:
        return later
    if later.p and not later.finished:  # It is only a bound. One that found nothing counts as 0.
        return earlier
    parts = (1 - weight) * earlier.p, weight * later.p
    p = sum(parts)
    error = math.hypot(parts[0] * earlier.error, parts[1] * later.error) / p
    return earlier._replace(
        p=p,
        error=error,
        groups=max(earlier.groups, later.groups),
        first_trials=earlier.first_trials + later.first_trials,
    )


def _answer(plan: Plan, target: Target, chance: Chance, mutators: int) -> Answer:
    how = "It comes from a simulation that splits promising trials, level by level"
    if mutators > plan.mutators:
        how += f", started from {mutators:,} mutators and scaled down"
    return Answer(chance.bounded(target), "splitting", f"{how}, with seed {plan.seed}.")
