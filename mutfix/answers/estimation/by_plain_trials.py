"""An estimate from plain trials. A Moran population that runs birth by birth has no other."""

import math

from mutfix.answers.estimation.result import Estimate
from mutfix.answers.estimation.route import Aim, Chance, Route
from mutfix.running.runner import Runner
from mutfix.simulation.contests.job import Contests
from mutfix.simulation.contests.result import Run
from mutfix.simulation.contests.tally import ContestTally
from mutfix.simulation.planning import Plan

_FIRST_TRIALS = 1000
_GROWTH = 3  # of the trials, from one run to the next
# About what the exact engine takes
_WORK_PER_ROUND = 5
_WORK_PER_TRIAL = 500


def by_plain_trials(plan: Plan, aim: Aim, runner: Runner) -> Route:
    """Ever longer runs, until one is good enough or the next would take too much work."""
    trials = _FIRST_TRIALS
    while True:
        runner.report(f"running {trials:,} plain trials")
        tally = ContestTally(trials, steady_start=plan.settling is not None)
        runner.run(Contests(plan, tally, runner.workers))
        chance = _chance(tally.totals.fixed.n, tally.done, tally.design_effect)
        is_precise = chance.error <= aim.error and not chance.bound
        if is_precise or chance.is_negligible(aim) or _work(plan, tally) > aim.work / _GROWTH:
            return Route(chance.bounded(aim), "simulation", _how(trials, plan.seed))
        trials *= _GROWTH


def estimate_of(run: Run) -> Estimate:
    """The answer of a finished simulation."""
    chance = _chance(run.fixations, run.trials, run.design_effect)
    asked = run.model, run.x0, run.process
    how = _how(run.trials, run.seed)
    return Estimate(*asked, "simulation", how, run.seed, _chance=chance, _call=run._call)


def _how(trials: int, seed: int) -> str:
    return f"It comes from {trials:,} plain trials, with seed {seed}."


def _chance(fixations: int, trials: int, design_effect: float) -> Chance:
    p = fixations / trials
    # One extra failure keeps the error from being zero.
    error = math.sqrt(design_effect * (1 - p + 1 / trials) / (fixations or 1))
    if not fixations:
        return Chance(p, error, unseen=1 / trials, bound=True)
    return Chance(p, error)


def _work(plan: Plan, tally: ContestTally) -> float:
    generations = tally.totals.lost.total + tally.totals.fixed.total
    return _WORK_PER_ROUND * plan.model.N * generations + _WORK_PER_TRIAL * tally.done
