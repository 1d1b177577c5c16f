"""An estimate from a head start and multilevel splitting, in up to three climbs.

A short *pilot* finds what each stage needs. The *main* climb is planned from that. A *longer* one
follows if the interval is still too wide to be of use.
"""

import math

from mutfix.answers.estimation.head_start import HeadStart
from mutfix.answers.estimation.route import USUAL_WORK, WIDE, Aim, Chance, Route
from mutfix.running.runner import Runner
from mutfix.simulation.multilevel.climbing import Climb, Climber
from mutfix.simulation.planning import Plan
from mutfix.theory.branching.adapting import Survivals

_PILOT_ARRIVALS = 100  # at each level
_PILOT_WORK = USUAL_WORK / 12
_PILOT_NEEDS = (3, *[1] * 9)  # a guess: ten stages, of which the first is the dearest
_MOST_ARRIVALS = 50_000  # Their states must fit in memory.
_SPARE = 2  # The pilot's error is noisy, so the main climb asks for this many times its forecast.
_LONGER = 3  # the factor on the work and the arrivals

# A climb ends once its chance is this many times below what matters, so that its interval is too.
_PILOT_MARGIN = 6
_MAIN_MARGIN = 2

_WORTH_IT = 0.7  # The main climb must promise this share of a theory's error, or less.
_USEFUL = 0.16  # the error at which an interval is WIDE
# A slow allele is dear to simulate. If its error would pass this, it gets a head start of this
# share of N, at the price of a larger bias.
_DEAR = 0.08
_LARGE_HEAD_START = 0.1


def by_splitting(
    plan: Plan, survivals: Survivals | None, aim: Aim, runner: Runner, rival: float | None = None
) -> Route:
    """``rival`` is the error of an answer that is at hand already, if there is one."""
    start = HeadStart(plan, survivals, aim.error)
    climber = Climber(plan, runner)

    # 1. The pilot
    n = start.mutators(share=start.bend * 2 / 3)
    negligible = aim.negligible / start.scale(n) / _PILOT_MARGIN
    pilot = climber.climb(n, _PILOT_ARRIVALS, _PILOT_WORK, negligible, _PILOT_NEEDS)
    chance = start.chance(pilot, n)
    is_precise = chance.error <= aim.error and not chance.bound
    # So few arrivals cannot give a smaller error, whatever their spread says.
    pilot_error = max(pilot.error, math.sqrt(len(pilot.needs) / _PILOT_ARRIVALS))
    forecast = pilot_error * math.sqrt(climber.work / aim.work)  # the error after all the work
    is_beaten = rival is not None and forecast >= _WORTH_IT * rival
    if is_precise or chance.is_negligible(aim) or is_beaten:
        return _route(plan, aim, chance, n)

    # 2. The main climb
    if start.is_slow and forecast > _DEAR:
        n = start.mutators(share=_LARGE_HEAD_START)
    shortfall = max(1, pilot_error / aim.error)
    wanted = int(min(_MOST_ARRIVALS, _SPARE * shortfall**2 * _PILOT_ARRIVALS))
    negligible = aim.negligible / start.scale(n) / _MAIN_MARGIN
    main = climber.climb(n, wanted, aim.work, negligible, pilot.needs)
    chance = start.chance(main, n)
    is_useless = chance.width > WIDE and not chance.is_negligible(aim)
    has_useful_rival = rival is not None and rival <= _USEFUL
    if not is_useless or has_useful_rival or aim.error >= _USEFUL:
        return _route(plan, aim, chance, n)

    # 3. The longer climb
    wanted = min(_MOST_ARRIVALS, _LONGER * wanted)
    longer = climber.climb(n, wanted, _LONGER * aim.work, negligible, main.needs)
    return _route(plan, aim, start.chance(_pooled(main, longer), n), n)


def _pooled(main: Climb, longer: Climb) -> Climb:
    """Two climbs as one, each weighted by its work."""
    if not (main.finished and longer.finished):
        return longer
    weights = 1 + _LONGER
    p = (main.p + _LONGER * longer.p) / weights
    error = math.hypot(main.p * main.error, _LONGER * longer.p * longer.error) / (weights * p)
    return longer._replace(p=p, error=error, first_trials=main.first_trials + longer.first_trials)


def _route(plan: Plan, aim: Aim, chance: Chance, mutators: int) -> Route:
    how = "It comes from a simulation that splits promising trials, level by level"
    if mutators > plan.mutators:
        how += f", started from {mutators:,} mutators and scaled down"
    return Route(chance.bounded(aim), "splitting", f"{how}, with seed {plan.seed}.")
