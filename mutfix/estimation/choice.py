"""``estimate``: choosing the method that gives P_fix most cheaply.

:func:`estimate` checks its arguments into a plan, and :func:`_choose` tries the methods on it.
"""

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description
from mutfix.estimation.by_simulation import by_plain_trials, by_splitting, could_beat
from mutfix.estimation.by_theory import by_branching, by_isla
from mutfix.estimation.result import NEAR_MISS, USUAL_ERROR, WIDE, Answer, Chance, Estimate, Target
from mutfix.running.runner import Runner
from mutfix.simulation.planning import Plan, make_plan
from mutfix.theory.branching.adapting import Solution

USUAL_FLOOR = 1e-3
_ERRORS = 0.01, 0.5  # that may be asked for
_FLOORS = 1e-100, 1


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

    It takes a theory where that is good enough, and otherwise simulates, splitting the trials that
    come closer to fixation. Work is counted, not timed, so one seed gives one answer. The interval
    takes the inputs as exact. :func:`propagate` adds their uncertainty.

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
    >>> ecoli = mf.Model.from_rates(N=4.61e7, mu_ben=2e-8, mu_del=1.6e-3, s=0.05, strength=100)
    >>> answer = mf.estimate(ecoli, seed=1)
    >>> answer.favoured, answer.is_bound
    (False, True)
    """
    rel_error = check_error(rel_error)
    floor = check_floor(floor)
    plan = make_plan(model, x0, process, seed=seed)
    runner = Runner(workers, progress=progress)
    with runner, runner.showing_status("choosing a method"):
        return answer(plan, rel_error, floor, runner)


def check_error(rel_error: float) -> float:
    """The ``rel_error`` argument, checked."""
    return check.real("rel_error", rel_error, *_ERRORS)


def check_floor(floor: float) -> float:
    """The ``floor`` argument, checked."""
    return check.real("floor", floor, *_FLOORS)


def answer(
    plan: Plan, rel_error: float, floor: float, runner: Runner, effort: float = 1.0
) -> Estimate:
    """The estimate for a plan and checked arguments, with ``effort`` times the usual work."""
    found = _choose(plan, Target(rel_error, floor, plan.x0, effort), runner)
    return Estimate(
        model=plan.model,
        x0=plan.x0,
        process=plan.cycle.process,
        method=found.method,
        explanation=found.explanation,
        seed=plan.seed,
        _chance=found.chance,
        _call=plan.call("estimate", x0=plan.x0, rel_error=rel_error, floor=floor),
    )


def _choose(plan: Plan, target: Target, runner: Runner) -> Answer:
    """Try the methods from the quickest to the slowest, and take the first that is good enough."""
    # 1. Some answers need no work.
    if known := _known(plan):
        return known

    # 2. A theory takes a second or so, and knows its own error.
    theory, solution = _best_theory(plan, target, runner)
    if theory and theory.chance.error <= NEAR_MISS * target.error:
        return theory

    # 3. Simulate. A tiny population's engine cannot stop at a level, but plain trials will do.
    if _is_tiny(plan):
        return by_plain_trials(plan, target, runner)
    if theory is None:
        return by_splitting(plan, solution, target, runner)

    # 4. The theory is only rough, so see whether a simulation can beat it.
    if not could_beat(theory.chance, plan, solution, target):
        return theory
    try:
        simulation = by_splitting(plan, solution, target, runner, rival=theory.chance.error)
    except ArgumentError:  # Its trials are too slow, or span too many fitness classes.
        return theory
    return _narrower(theory, simulation, target)


def _is_tiny(plan: Plan) -> bool:
    """Whether the population is too small for leaps, so that its engine goes birth by birth."""
    return plan.method.is_exact


def _known(plan: Plan) -> Answer | None:
    """The exact answer if it is trivial, or else None."""
    if plan.x0 == 1:
        return Answer(Chance(plan.x0), "exact", "There is only one allele.")
    if plan.kind.is_neutral():
        return Answer(Chance(plan.x0), "exact", "The two alleles are alike.")
    return None


def _best_theory(
    plan: Plan, target: Target, runner: Runner
) -> tuple[Answer | None, Solution | None]:
    """The trusted theory's answer with the least error, and the branching theory's solution.

    Either may be None. That solution helps a simulation even where it is not trusted as an answer.
    """
    # No theory describes a tiny population or diminishing returns, and a life cycle may have none.
    if _is_tiny(plan) or plan.model.diminishing or not plan.cycle.has_theories:
        return None, None
    isla = by_isla(plan)
    if isla and isla.chance.error <= target.error:
        return isla, None
    runner.report("solving the branching theory")
    branching, solution = by_branching(plan, target)
    trusted = [theory for theory in (branching, isla) if theory]
    return min(trusted, key=lambda theory: theory.chance.error, default=None), solution


def _narrower(theory: Answer, simulation: Answer, target: Target) -> Answer:
    """Whichever of a theory's and a simulation's answer has the narrower interval."""
    width = simulation.chance.width
    if simulation.chance.bound and simulation.chance.is_negligible(target):
        width = WIDE  # Such a bound starts at 0, but is all that was asked for.
    return theory if theory.chance.width < width else simulation


def solution_behind(plan: Plan, rel_error: float, runner: Runner) -> Solution | None:
    """The solution of the branching theory that the estimate will use, if it needs one.

    Solutions are remembered, so the estimate does not solve it again.
    """
    if _known(plan):
        return None
    _, solution = _best_theory(plan, Target(rel_error, USUAL_FLOOR, plan.x0), runner)
    return solution
