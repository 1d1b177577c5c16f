"""An estimate from simulation: a head start and splitting, or plain trials if N is tiny."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mutfix.estimation.result import Chance, Route
from mutfix.population import counterpart
from mutfix.process import drift_size
from mutfix.simulation import scales
from mutfix.simulation.ensemble import simulate
from mutfix.simulation.plan import Plan
from mutfix.simulation.progress import Status
from mutfix.simulation.splitting import Climb, Climber
from mutfix.theory.adapting import Survivals, any_of

USUAL_ERROR, WORK = 0.05, 1.4e10  # the default precision, and the work that it may take
_PILOT, _MOST = 100, 50_000  # trials that reach each level
_USEFUL = 0.16  # the error at which an interval spans a factor of 2
_ENGINE_ERROR = 0.01  # from the step and the grid


class Aim(NamedTuple):
    error: float
    least: float  # a bound below this will do
    work: float
    rival: float  # the error of an answer that is at hand already


class _HeadStart:
    """Starting from more mutators than were asked for, and scaling the chance back down."""

    def __init__(self, plan: Plan, theory: Survivals | None, goal: float) -> None:
        self.asked, self.N, self.bend = plan.mutators, plan.model.N, 0.6 * min(goal, USUAL_ERROR)
        population, size = counterpart(plan.model), drift_size(self.N, plan.process)
        handicap, supply = scales.net_cost(population), scales.supply(population.mutator)
        self.slower = supply < scales.supply(population.wild) / 4
        # Where drift carries a loaded allele, the chance grows faster than its number.
        barrier = size * abs(handicap)
        self.barrier = max(1, barrier) if barrier < 50 or not supply else 1
        self.by_sweep = 0.0  # one mutator's chance of winning by a single beneficial mutation
        self.expected = 0.0  # the theory's chance for those asked for, without its floor
        if theory and theory.w.any():
            self.expected = any_of(theory.w, self.asked) * min(1, 1 + theory.sensitivity)
            self.w = theory.w * max(1, 1 + theory.sensitivity / 2)
            lifetime = 1 / max(handicap, scales.sweep_rate(population.wild, size), 1 / size)
            self.by_sweep = size / self.N * supply * lifetime
        else:  # The most that a line could gain from its sweeps and from any advantage
            best = size / self.N * (2 * math.sqrt(supply) + max(0, -handicap))
            self.w = np.array([min(1.0, best + 1 / self.N)])

    def mutators(self, share: float) -> int:
        """The most, up to a share of N, whose chance per head is that of few, but for the bend."""
        most = self.N * min(share, self.bend / self.barrier if self.barrier > 1 else 1)
        while most > self.asked and any_of(self.w, most) < (1 - self.bend) * most * self.w.mean():
            most /= 1.3
        return max(self.asked, int(most))

    def scale(self, n: int) -> float:
        """The chance of those asked for over that of n."""
        # The wild type's supply falls as they rise, so a slow allele's chance follows its odds.
        odds = (self.N - n) / (self.N - self.asked) if self.slower else 1
        return odds * any_of(self.w, self.asked) / any_of(self.w, n)

    def chance(self, climb: Climb, n: int) -> Chance:
        """From a climb that started with n."""
        own = _ENGINE_ERROR + (n > self.asked) * (self.bend / 3 + n / self.N / 2)
        if climb.p and not self.slower:  # A step's error is in the exponent of a tiny chance.
            own += 0.015 * math.log(max(1, n / self.N / climb.p))
        # The error is itself estimated, from few groups.
        error = climb.error * float(stdtrit(climb.groups - 1, 0.975) / ndtri(0.975))
        scale = self.scale(n)
        unseen = 0.0 if climb.p else climb.resolution * scale
        # Splitting is blind to a mutation that no trial has met, and the theory is not.
        if not climb.finished or climb.p * scale < self.expected / 2:
            unseen += self.expected * (1.0 if self.slower else 0.4)
        elif self.by_sweep * n * climb.first_trials < 3:
            unseen += 0.4 * min(self.asked * self.by_sweep, self.expected)
        return Chance(climb.p * scale, math.hypot(error, own), unseen, not climb.finished)


def by_splitting(
    plan: Plan, theory: Survivals | None, aim: Aim, workers: int, status: Status
) -> Route:
    """A short pilot, a pass that is planned from it, and a longer one if that is of no use yet."""
    start = _HeadStart(plan, theory, aim.error)
    n = start.mutators(start.bend * 2 / 3)
    with Climber(plan, workers, status) as climber:
        climb = climber.climb(n, _PILOT, WORK / 12, aim.least / start.scale(n) / 6, [3, *[1] * 9])
        chance = start.chance(climb, n)
        error = max(climb.error, math.sqrt(len(climb.needs) / _PILOT))
        affordable = error * math.sqrt(climber.work / aim.work)
        done = chance.interval()[1] < aim.least or (chance.error <= aim.error and not chance.bound)
        if not done and affordable < 0.7 * aim.rival:
            if start.slower and affordable > 0.08:
                n = start.mutators(0.1)
            wanted = int(min(_MOST, 2 * max(1, error / aim.error) ** 2 * _PILOT))
            least = aim.least / start.scale(n) / 2
            climb = climber.climb(n, wanted, aim.work, least, climb.needs)
            chance = start.chance(climb, n)
            useless = chance.width > 2 and chance.interval()[1] >= aim.least
            if useless and aim.rival > _USEFUL > aim.error:
                more = climber.climb(n, min(_MOST, 3 * wanted), 3 * aim.work, least, climb.needs)
                chance = start.chance(_pooled(climb, more), n)
    how = "It comes from a simulation that splits promising trials, level by level"
    if n > plan.mutators:
        how += f", started from {n:,} mutators and scaled down"
    return Route(_bounded(chance, aim), "splitting", f"{how}, with seed {plan.seed}.")


def _pooled(first: Climb, second: Climb) -> Climb:
    """Two climbs as one. The second had three times the work."""
    p = (first.p + 3 * second.p) / 4
    if not (first.finished and second.finished):
        return second
    error = math.hypot(first.p * first.error, 3 * second.p * second.error) / (4 * p)
    trials = first.first_trials + second.first_trials
    return second._replace(p=p, error=error, first_trials=trials)


def _bounded(chance: Chance, aim: Aim) -> Chance:
    """A wide interval that lies wholly below what matters is given as a bound."""
    negligible = chance.width > 2 and chance.interval()[1] < aim.least
    return chance._replace(bound=chance.bound or negligible)


def by_plain_trials(plan: Plan, aim: Aim, workers: int, status: Status) -> Route:
    """For a Moran population so small that it is simulated birth by birth."""
    N, trials = plan.model.N, 1000
    options: dict[str, Any] = {"seed": plan.seed, "workers": workers, "progress": False}
    while True:
        status(f"running {trials:,} plain trials")
        run = simulate(plan.model, plan.mutators / N, trials, **options)
        error = math.sqrt(run.design_effect * (1 - run.p_fix + 1 / trials) / (run.fixations or 1))
        chance = Chance(run.p_fix, error, 0 if run.fixations else 1 / trials, not run.fixations)
        times = np.nansum([run.mean_loss_time * run.losses, run.mean_fixation_time * run.fixations])
        enough = chance.interval()[1] < aim.least or (run.fixations and error <= aim.error)
        if enough or 5 * N * times + 500 * trials > aim.work / 3:
            how = f"It comes from {trials:,} plain trials, with seed {plan.seed}."
            return Route(_bounded(chance, aim), "simulation", how)
        trials *= 3
