"""An estimate from a head start and multilevel splitting.

A short *pilot* climb finds what each stage needs. Further climbs, each sized by the error that is
left, are pooled until they are precise enough or the work is spent.
"""

import math
from typing import NamedTuple

from mutfix.answers.estimation.head_start import HeadStart
from mutfix.answers.estimation.route import USUAL_WORK, WIDE, Aim, Chance, Route
from mutfix.running.runner import Runner
from mutfix.simulation.multilevel.climbing import Climb, Climber
from mutfix.simulation.planning import Plan
from mutfix.theory.branching.adapting import Survivals

_PILOT_ARRIVALS = 100  # at each level
_PILOT_WORK = USUAL_WORK / 12
_PILOT_NEEDS = (3, *[1] * 9)  # a guess: ten stages, of which the first is the dearest
# Their states must fit in memory.
_MOST_ARRIVALS = 50_000
_MOST_ARRIVING_DEMES = 2e6
_SPARE_ARRIVALS = 2  # times the pilot's for the same work, so that work is what ends a stage
_SPARE_WORK = 1.2  # times the forecast, as one climb too few costs more than a little too much
_LEAST_GROWTH = 0.3  # A climb gets at least this share of the work of those before it.

# A climb ends once its chance is this many times below what matters, so that its interval is too.
_PILOT_MARGIN = 6
_MAIN_MARGIN = 2

_WORTH_IT = 0.7  # The climbs must promise this share of a theory's error, or less.
_USEFUL = 0.16  # the error at which an interval is WIDE
_MOST_UNSEEN = 0.25  # of the chance; that nearly doubles the interval's upper end
_MOST_WORK = 4  # times the usual, for an interval that is still that wide

# A slow allele is so dear to simulate that it seldom gets to the usual error. So it has a share of
# the usual work, and can go on for longer if it must. If its error would pass _DEAR, it gets a head
# start of a larger share of N, which halves the variance at the price of a larger bias.
_SLOW_SHARE = 0.2
_SLOW_MOST_WORK = 6
_DEAR = 0.08
_LARGE_HEAD_START = 0.1


class _Limits(NamedTuple):
    """On the work after the pilot."""

    usual: float
    most: float  # for an interval that is still too wide to be of use


def _limits(start: HeadStart, aim: Aim, rival: float | None) -> _Limits:
    usual = aim.work * _SLOW_SHARE if start.is_slow else aim.work
    has_useful_rival = rival is not None and rival <= _USEFUL
    if has_useful_rival or aim.error >= _USEFUL:
        return _Limits(usual, usual)
    return _Limits(usual, usual * (_SLOW_MOST_WORK if start.is_slow else _MOST_WORK))


def could_beat(rival: Chance, plan: Plan, survivals: Survivals | None, aim: Aim) -> bool:
    """Whether the error that no number of trials removes is well below that of this answer."""
    start = HeadStart(plan, survivals, aim.error)
    n = start.first_mutators()
    return start.bias(rival.p / start.scale(n), n) < _WORTH_IT * rival.error


def by_splitting(
    plan: Plan, survivals: Survivals | None, aim: Aim, runner: Runner, rival: float | None = None
) -> Route:
    """``rival`` is the error of an answer that is at hand already, if there is one."""
    start = HeadStart(plan, survivals, aim.error)
    climber = Climber(plan, runner)
    limits = _limits(start, aim, rival)

    # 1. The pilot
    n = start.first_mutators()
    negligible = aim.negligible / start.scale(n) / _PILOT_MARGIN
    pilot_work = _PILOT_WORK * math.sqrt(aim.effort)
    pilot = climber.climb(n, _PILOT_ARRIVALS, pilot_work, negligible, _PILOT_NEEDS)
    pilot_work = climber.work
    chance = start.chance(pilot, n)
    # So few arrivals cannot give a smaller error, whatever their spread says.
    pilot_error = max(pilot.error, math.sqrt(len(pilot.needs) / _PILOT_ARRIVALS))
    forecast = pilot_error * math.sqrt(pilot_work / limits.usual)  # the error after that work
    is_beaten = rival is not None and forecast >= _WORTH_IT * rival
    if _is_enough(chance, aim) or is_beaten:
        return _route(plan, aim, chance, n)

    # 2. Climb on, with the work that the error so far calls for.
    if start.is_slow and forecast > _DEAR:
        n = start.mutators(share=_LARGE_HEAD_START)
    negligible = aim.negligible / start.scale(n) / _MAIN_MARGIN
    budget = min(limits.usual, _SPARE_WORK * pilot_work * (pilot_error / aim.error) ** 2)
    pooled = pilot
    spent = 0.0
    most_arrivals = min(_MOST_ARRIVALS, _MOST_ARRIVING_DEMES / plan.cycle.demes)
    while budget:
        wanted = min(most_arrivals, _SPARE_ARRIVALS * _PILOT_ARRIVALS * max(1, budget / pilot_work))
        climb = climber.climb(n, int(wanted), budget, negligible, pooled.needs)
        spent += budget
        pooled = _pooled(pooled, climb, weight=budget / spent)
        chance = start.chance(pooled, n)
        budget = _next_budget(pooled, chance, aim, spent, limits)
    return _route(plan, aim, chance, n)


def _is_enough(chance: Chance, aim: Aim) -> bool:
    has_seen_most = chance.unseen <= _MOST_UNSEEN * chance.p
    is_precise = chance.error <= aim.error and has_seen_most and not chance.bound
    return is_precise or chance.is_negligible(aim)


def _next_budget(pooled: Climb, chance: Chance, aim: Aim, spent: float, limits: _Limits) -> float:
    """For one more climb, or 0 for none. A variance falls in proportion to the work."""
    if _is_enough(chance, aim):
        return 0.0
    if chance.width > WIDE:
        goal = min(_USEFUL, chance.error)
        left = limits.most - spent
    else:
        goal = aim.error
        left = limits.usual - spent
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
    """Two climbs as one, in which the later has this share of the work."""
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


def _route(plan: Plan, aim: Aim, chance: Chance, mutators: int) -> Route:
    how = "It comes from a simulation that splits promising trials, level by level"
    if mutators > plan.mutators:
        how += f", started from {mutators:,} mutators and scaled down"
    return Route(chance.bounded(aim), "splitting", f"{how}, with seed {plan.seed}.")
