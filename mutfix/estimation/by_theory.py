"""An estimate from a theory, with that theory's own error.

:func:`by_isla` solves the paper's single-locus approximation, and :func:`by_branching` the
branching theory. Each gives no answer where it judges that its error is too large.
"""

import math

import numpy as np

from mutfix.descriptions import scales
from mutfix.descriptions.effects import atoms
from mutfix.descriptions.population import Mutations
from mutfix.estimation.result import NEAR_MISS, USUAL_ERROR, Answer, Chance, Target
from mutfix.simulation import histories
from mutfix.simulation.planning import Plan
from mutfix.theory.branching.adapting import (
    USUAL_NOISE,
    Settings,
    Solution,
    any_of,
    for_small_chances,
)
from mutfix.theory.branching.validity import adapts_more_slowly, ceiling
from mutfix.theory.paper import diffusion
from mutfix.theory.paper.coefficients import Coefficients
from mutfix.theory.paper.validity import RARE

# The single-locus approximation (ISLA), for contests that last much longer than a sweep -----------
# Such contests are the most expensive to simulate. ISLA takes harmful mutations to be purged, and
# sweeps to end, at once. The error comes from moving each coefficient by as much as that may have
# it wrong.
#
# The equation is the paper's, but the coefficients are ours, so that they cover a Population too.
# The load is the net handicap, with any direct cost, and a sweep has the chance s/(1 + s) in place
# of s.

_LEAST_ISLA_ERROR = 0.025  # that remains where every assumption holds
_MOST_ISLA_ERROR = 0.2  # Past this, the error is itself too uncertain to offer the answer.
# The chance of a sweep is right only to first order in s. Its relative error is s times the sum of
# the first of these, and the second times the selection in one step of the life cycle.
_SECOND_ORDER = 0.5
_SECOND_ORDER_PER_STEP = 0.2


def by_isla(plan: Plan) -> Answer | None:
    """ISLA's answer, or None if the approximation is not close."""
    population = plan.kind.population
    wild, mutator = population.alleles
    N = plan.drift_size
    per_step = plan.cycle.selection_per_step
    handicap = scales.net_cost(population)
    wild_sweeps = N * _sweep_rate(wild)
    # 1. Judge how far ISLA may be off. It takes the contest to move at a slow pace: by the
    # handicap, by the wild type's sweeps, by the mutators' own, and by drift.
    pace = abs(handicap) + wild_sweeps + 2 * math.sqrt(_sweep_rate(mutator)) + 2 / N

    handicap_error = abs(handicap) * (pace + wild.mu_lethal + mutator.mu_lethal) * per_step
    sweep_error = 0.0  # the relative error in the rates of sweeps
    overlap = 0.0  # the chance that a sweep is overtaken before it ends
    for mutations in population.alleles:
        harmful = atoms(mutations.s_del)
        not_yet_purged = float(harmful.chances @ (pace / (pace + harmful.sizes)))
        handicap_error += mutations.mu_del * not_yet_purged
        if mutations.mu_ben:
            s = scales.leading_effect(mutations, N)
            slowed = (pace + mutations.mu_del) / atoms(mutations.s_ben).mean
            second_order = s * (_SECOND_ORDER + _SECOND_ORDER_PER_STEP * per_step)
            sweep_error = max(sweep_error, second_order + slowed)
            rivals = wild_sweeps + max(0, -handicap)
            overlap = max(overlap, rivals * scales.sweep_time(mutations, N))
    if max(sweep_error, overlap, pace) > 1:
        return None
    # 2. Solve it, and solve it again with each coefficient moved by its error.
    p = _solve(plan, handicap)
    if not p:
        return None
    from_load = _solve(plan, handicap - handicap_error) / p - 1
    from_sweeps = _solve(plan, handicap, 1 + sweep_error) / p - 1
    error = math.hypot(_LEAST_ISLA_ERROR, overlap, from_load, from_sweeps)
    if not error < _MOST_ISLA_ERROR:
        return None
    how = "It comes from the paper's single-locus approximation, whose error the interval includes."
    return Answer(Chance(p, error), "diffusion", how)


def _sweep_rate(mutations: Mutations) -> float:
    """The rate at which one individual starts a sweep.

    A mutation of effect s escapes drift with the chance s/(1 + s).
    """
    dfe = atoms(mutations.s_ben)
    return mutations.mu_ben * float(dfe.chances @ (dfe.sizes / (1 + dfe.sizes)))


def _solve(plan: Plan, handicap: float, sweep_factor: float = 1) -> float:
    """ISLA's P_fix for this handicap, with both alleles' rates of sweeps times a factor."""
    wild, mutator = plan.kind.population.alleles
    c = Coefficients(
        N=plan.drift_size,
        B_plus=max(0, handicap),
        B_minus=max(0, -handicap),
        C_plus=_sweep_rate(mutator) * sweep_factor,
        C_minus=_sweep_rate(wild) * sweep_factor,
    )
    return float(diffusion.solve(c, np.array([plan.x0]))[0])


# The branching theory -----------------------------------------------------------------------------

# The parts of the relative error
_THEORY_ERROR = 0.035  # where every assumption holds
_STEP_ERROR = 0.1  # of the usual step, where a load nearly cancels the gain
_ERROR_PER_BUSY_SHARE = 1.5  # for the share of the time in which the wild type is in mid-sweep
_SENSITIVITY_PER_ERROR = 3  # The strict and the lenient answer are so many standard errors apart.
_MOST_UNCERTAINTY = 0.3  # Past this sensitivity or error, the theory only guides a simulation.

_SAFETY = 30  # A chance this many times below what matters is negligible, however rough it is.
# An allele may win without a mutation if its advantage exceeds the rate of sweeps over this.
_SWEEPS_TO_WIN = 3

# A first, quick solution is followed by a more precise one, if that would help.
_ATTEMPTS = 2
_FIRST_EFFORT = 0.5
_GUIDING_EFFORT = 0.15  # for a solution that will not be an answer
_NEAR_ENOUGH = 1.25  # times the error that was asked for; a little under NEAR_MISS
_TARGET_NOISE = 0.04  # of the second solution
_MOST_EFFORT = 3.0
_REFINEMENT = 3  # of its step, which cuts the step's error ninefold

# Where even the shortest history is expensive, its noise dwarfs the error of a coarser grid.
_LOOSENESS = 2  # on the grid's tolerance, which nearly halves the work
_MOST_EFFORT_IF_EXPENSIVE = 1.5  # as simulating such a history takes as long again as solving it
_LOOSE_GRID_ERROR = 0.025


def by_branching(plan: Plan, target: Target) -> tuple[Answer | None, Solution | None]:
    """The branching theory's answer if it is trusted, and its solution if that is in reach."""
    if plan.x0 > RARE:
        return None, None
    own_error = _own_error(plan)
    needs_fine_steps = _needs_fine_steps(plan)
    step_error = _STEP_ERROR if needs_fine_steps else 0.0
    only_guides = own_error is None or own_error > _MOST_UNCERTAINTY
    effort = _GUIDING_EFFORT if only_guides else _FIRST_EFFORT
    settings = for_small_chances(target.floor, effort * target.effort)
    settings = settings._replace(noise=USUAL_NOISE / math.sqrt(target.effort))
    refinement = _REFINEMENT if needs_fine_steps else 1
    model = plan.model
    most_effort = _MOST_EFFORT
    if target.error >= USUAL_ERROR and _is_expensive(
        plan, settings._replace(refinement=refinement)
    ):
        model = plan.kind.loosened(plan.cycle, _LOOSENESS)
        most_effort = _MOST_EFFORT_IF_EXPENSIVE
    grid_error = 0.0 if model is plan.model else _LOOSE_GRID_ERROR

    best: tuple[Answer | None, Solution | None] = None, None
    for _ in range(_ATTEMPTS):
        try:
            solution = histories.solve(model, plan.cycle, settings)
        except ValueError:  # A very heavy load puts it past its limit on work.
            if _ceiling_is_negligible(plan, target):
                return _hopeless(target), None
            return best

        w, noise, sensitivity = solution
        if _SAFETY * any_of(w, plan.mutators) * max(1, 1 + sensitivity) < target.negligible:
            return _hopeless(target), solution
        if own_error is None or max(own_error, abs(sensitivity)) > _MOST_UNCERTAINTY:
            return None, solution

        # Take the middle of the strict and the lenient answer, or the lenient one if it is lower.
        p = any_of(w * (1 + min(sensitivity, sensitivity / 2)), plan.mutators)
        avoidable = math.hypot(noise, step_error)
        lasting = math.hypot(own_error + plan.x0, sensitivity / _SENSITIVITY_PER_ERROR, grid_error)
        error = math.hypot(lasting, avoidable)
        how = "It comes from the branching theory, and the interval includes that theory's error."
        best = Answer(Chance(p, error), "branching", how), solution
        if error <= NEAR_MISS * target.error or avoidable < error / 2:
            break

        effort = target.effort * min(most_effort, 1 + (noise / _TARGET_NOISE) ** 2)
        settings = for_small_chances(target.floor, effort, refinement)
        bearable = math.sqrt(max(USUAL_NOISE**2, (_NEAR_ENOUGH * target.error) ** 2 - lasting**2))
        settings = settings._replace(noise=bearable)
        step_error = 0.0
    return best


def _is_expensive(plan: Plan, settings: Settings) -> bool:
    return histories.least_effort(plan.model, plan.cycle, settings) > _FIRST_EFFORT


def _hopeless(target: Target) -> Answer:
    """The answer for mutators whose chance is negligible by any account: an upper bound."""
    how = "By the branching theory, the mutators' lineages die out while they are still rare."
    return Answer(Chance(target.negligible / 2, bound=True), "branching", how)


def _ceiling_is_negligible(plan: Plan, target: Target) -> bool:
    """Whether the most that the branching theory could give is far below the target's floor."""
    if plan.model.genome == "finite":
        return False
    return _SAFETY * plan.model.N * ceiling(plan.kind.population) < target.floor


def _needs_fine_steps(plan: Plan) -> bool:
    """Whether a load nearly cancels the gain, which magnifies the error of a Moran leap.

    A Wright–Fisher step has no such error, and the slices of a dilution leave it under 1%.
    """
    mutator = plan.kind.population.mutator
    gain = scales.leading_effect(mutator, plan.model.N)
    return plan.cycle.is_moran and 0 < gain / 2 < mutator.mu_del


def _own_error(plan: Plan) -> float | None:
    """The branching theory's own relative error for a plan, or None if that has no bound.

    The theory leaves out that a lineage which has grown common holds the wild type back. That
    matters to an allele that adapts more slowly, if the wild type is often in mid-sweep. The error
    has no bound if the allele can also win without a mutation, between two sweeps.
    """
    population = plan.kind.population
    if not adapts_more_slowly(population):
        return _THEORY_ERROR
    rate = scales.sweep_rate(population.wild, plan.drift_size)
    if -scales.net_cost(population) > rate / _SWEEPS_TO_WIN:
        return None
    duration = scales.sweep_time(population.wild, plan.drift_size)
    return _THEORY_ERROR + _ERROR_PER_BUSY_SHARE * rate * duration
