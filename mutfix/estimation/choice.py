"""The front door. benchmarks/estimates.py tests its rules against brute force."""

import math

from mutfix import _validate as check
from mutfix.estimation.by_isla import by_isla
from mutfix.estimation.by_simulation import USUAL_ERROR, WORK, Aim, by_plain_trials, by_splitting
from mutfix.estimation.by_theory import by_theory
from mutfix.estimation.result import Chance, Estimate, Route
from mutfix.population import Description, alike, counterpart
from mutfix.process import Process
from mutfix.simulation.plan import Plan, choose_workers, make_plan
from mutfix.simulation.progress import Status, no_status, status_line
from mutfix.theory.adapting import Survivals

USUAL_FLOOR = 1e-3


def estimate(
    model: Description,
    x0: float | None = None,
    *,
    process: Process = "moran",
    rel_error: float = USUAL_ERROR,
    floor: float = USUAL_FLOOR,
    seed: int | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Estimate:
    """The probability that the mutators take over, with an interval, by the best method at hand.

    It takes a theory where that is good enough, and otherwise simulates, splitting the
    trials that come closer to fixation. Work is counted, not timed, so one seed gives one answer.

    Parameters
    ----------
    model, x0, process, seed, workers
        As for :func:`simulate`. By default there is one mutator, in a Moran population.
    rel_error
        The relative standard error to aim at, from 0.01 to 0.5. The default gives an interval of
        about ±10%, or a wider one if ten seconds or so on two cores do not suffice. An interval
        that still spans a factor of 2 gets three times as much again. Half the default allows four
        times the work.
    floor
        A chance below this share of the neutral x0 may be given as an upper bound. Lower it, down
        to 1e-100, to resolve such chances.
    progress
        Whether to show a clock and the current step. By default, on long calls in a terminal or in
        JupyterLab.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> ecoli = mf.Model.from_rates(N=3.3e7, mu_ben=2e-8, mu_del=1.6e-3, s=0.05, strength=100)
    >>> answer = mf.estimate(ecoli, seed=1)
    >>> answer.favoured, answer.is_bound
    (False, True)
    """
    goal, floor = check_options(rel_error, floor)
    plan = make_plan(model, x0, process, "auto", None, seed, 1.0)
    workers = choose_workers(workers)
    progress = None if progress is None else check.flag("progress", progress)
    with status_line(progress, "choosing a method") as status:
        return answer(plan, goal, floor, workers, status)


def answer(
    plan: Plan, goal: float, floor: float, workers: int, status: Status = no_status
) -> Estimate:
    """The estimate for checked arguments."""
    chance, method, how = _choose(plan, goal, floor, workers, status)
    x0 = plan.mutators / plan.model.N
    return Estimate(plan.model, x0, plan.process, method, how, plan.seed, _chance=chance)


def check_options(rel_error: float, floor: float) -> tuple[float, float]:
    """The precision and the floor, checked."""
    return check.real("rel_error", rel_error, 0.01, 0.5), check.real("floor", floor, 1e-100, 1)


def theory_behind(plan: Plan, goal: float) -> Survivals | None:
    """The solution of the branching theory that the estimate will use, if it needs one.

    Solutions are remembered, so the estimate does not solve it again.
    """
    if alike(plan.model) or plan.method == "exact" or counterpart(plan.model).diminishing:
        return None
    isla = by_isla(plan)
    if isla and isla.chance.error <= goal:
        return None
    return by_theory(plan, USUAL_FLOOR, goal)[0]


def _choose(plan: Plan, goal: float, floor: float, workers: int, status: Status) -> Route:
    x0 = plan.mutators / plan.model.N
    if x0 == 1:
        return Route(Chance(x0), "exact", "There is only one allele.")
    if alike(plan.model):
        return Route(Chance(x0), "exact", "The two alleles are alike.")
    aim = Aim(goal, floor * x0, WORK * max(1.0, USUAL_ERROR / goal) ** 2, math.inf)
    if plan.method == "exact":
        return by_plain_trials(plan, aim, workers, status)
    if counterpart(plan.model).diminishing:
        return by_splitting(plan, None, aim, workers, status)
    isla = by_isla(plan)
    if isla and isla.chance.error <= goal:
        return isla
    status("solving the branching theory")
    theory, branching = by_theory(plan, floor, goal)
    route = min(filter(None, (branching, isla)), key=lambda r: r.chance.error, default=None)
    if route is None:
        return by_splitting(plan, theory, aim, workers, status)
    if route.chance.error <= 1.3 * goal:  # So near a miss is not worth a simulation.
        return route
    try:
        split = by_splitting(plan, theory, aim._replace(rival=route.chance.error), workers, status)
    except ValueError:
        return route
    settled = split.chance.bound and split.chance.interval()[1] < aim.least
    return route if route.chance.width < (2 if settled else split.chance.width) else split
