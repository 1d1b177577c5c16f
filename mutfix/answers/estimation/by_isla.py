"""An estimate from the single-locus approximation, for contests that are slow against a sweep.

Those are the dearest to simulate. ISLA takes harmful mutations to be purged, and sweeps to end, at
once. The error comes from moving each coefficient by as much as that may have it wrong.

The equation is the paper's, but the coefficients are ours, so that they cover a Population too. The
load is the net handicap, with any direct cost, and a sweep has the chance s/(1 + s) in place of s.
"""

import math
from typing import NamedTuple

import numpy as np

from mutfix.answers.estimation.route import Chance, Route
from mutfix.descriptions import scales
from mutfix.descriptions.effects import atoms
from mutfix.descriptions.population import Mutations
from mutfix.simulation.planning import Plan
from mutfix.theory.paper import diffusion
from mutfix.theory.paper.coefficients import Coefficients

_LEAST_ERROR = 0.025  # that remains where every assumption holds
_MOST_ERROR = 0.2  # Past this, the error is itself too uncertain to offer the answer.
# The chance of a sweep is right only to first order in s. Its relative error is s times the sum of
# the first of these, and the second times the selection in one step of the life cycle.
_SECOND_ORDER = 0.5
_SECOND_ORDER_PER_STEP = 0.2


class _Doubts(NamedTuple):
    """How far ISLA may be off."""

    pace: float  # the rate at which the contest moves, which it takes to be slow
    load: float  # the error in the handicap
    sweeps: float  # the relative error in the rates of sweeps
    overlap: float  # the chance that a sweep is overtaken before it ends


def _sweep_rate(mutations: Mutations) -> float:
    """For one individual. A mutation of effect s escapes drift with the chance s/(1 + s)."""
    law = atoms(mutations.s_ben)
    return mutations.mu_ben * float(law.chances @ (law.sizes / (1 + law.sizes)))


def _doubts(plan: Plan) -> _Doubts:
    population = plan.kind.population
    wild, mutator = population.alleles
    N = plan.drift_size
    per_step = plan.cycle.selection_per_step
    handicap = scales.net_cost(population)
    wild_sweeps = N * _sweep_rate(wild)
    # By the handicap, by the wild type's sweeps, by the mutators' own, and by drift
    pace = abs(handicap) + wild_sweeps + 2 * math.sqrt(_sweep_rate(mutator)) + 2 / N

    load = abs(handicap) * (pace + wild.mu_lethal + mutator.mu_lethal) * per_step
    sweeps = 0.0
    overlap = 0.0
    for mutations in population.alleles:
        harmful = atoms(mutations.s_del)
        not_yet_purged = float(harmful.chances @ (pace / (pace + harmful.sizes)))
        load += mutations.mu_del * not_yet_purged
        if mutations.mu_ben:
            s = scales.leading_effect(mutations, N)
            slowed = (pace + mutations.mu_del) / atoms(mutations.s_ben).mean
            sweeps = max(sweeps, s * (_SECOND_ORDER + _SECOND_ORDER_PER_STEP * per_step) + slowed)
            rivals = wild_sweeps + max(0, -handicap)
            overlap = max(overlap, rivals * scales.sweep_time(mutations, N))
    return _Doubts(pace, load, sweeps, overlap)


def _solve(plan: Plan, handicap: float, sweep_factor: float = 1) -> float:
    wild, mutator = plan.kind.population.alleles
    c = Coefficients(
        N=plan.drift_size,
        B_plus=max(0, handicap),
        B_minus=max(0, -handicap),
        C_plus=_sweep_rate(mutator) * sweep_factor,
        C_minus=_sweep_rate(wild) * sweep_factor,
    )
    return float(diffusion.solve(c, np.array([plan.x0]))[0])


def by_isla(plan: Plan) -> Route | None:
    """None if the approximation is not close."""
    doubts = _doubts(plan)
    if max(doubts.sweeps, doubts.overlap, doubts.pace) > 1:
        return None
    handicap = scales.net_cost(plan.kind.population)
    p = _solve(plan, handicap)
    if not p:
        return None
    from_load = _solve(plan, handicap - doubts.load) / p - 1
    from_sweeps = _solve(plan, handicap, 1 + doubts.sweeps) / p - 1
    error = math.hypot(_LEAST_ERROR, doubts.overlap, from_load, from_sweeps)
    if not error < _MOST_ERROR:
        return None
    how = "It comes from the paper's single-locus approximation, whose error the interval includes."
    return Route(Chance(p, error), "diffusion", how)
