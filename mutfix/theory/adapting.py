"""The branching theory for a wild type that adapts.

While mutators are rare, all that they feel of the wild type is its mean fitness, which divides
their birth rates. So the wild type is simulated alone, the branching equations are integrated
backward in time through that history, and P_fix is averaged over histories. From a steady start one
long history serves, and the average is over its moments and its individuals.

With a finite genome the wild type would catch up in the end, so "survives for ever" is the wrong
test of success. A line has won once it outnumbers the wild type so far that drift removes the rest.
That is a source term in the equation for w, of order 1/N², fixed by asking that a neutral line
has w = 1/N. A line still undecided at the horizon has only the chance that its load leaves it.
"""

import functools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import exprel

from mutfix import _ahead
from mutfix._validate import Array
from mutfix.engines import moran
from mutfix.engines.batch import UNDECIDED
from mutfix.engines.counts import MUTATOR, WILD
from mutfix.engines.lattice import Lattice
from mutfix.model import Model
from mutfix.population import Description, Population, counterpart
from mutfix.process import Process, SerialDilution, drift_size, moran_equivalent
from mutfix.simulation import steady
from mutfix.simulation.engine import MAX_RECORD, Engine, Record, clone, steps_per_generation
from mutfix.simulation.lowering import rules_of
from mutfix.theory import backward
from mutfix.theory.extent import delay, extent
from mutfix.theory.reduction import require_constant_effects

STEP = 0.3
MIN_HISTORIES, MAX_HISTORIES = 100, 4000
BUDGET, MAX_WORK = 10**8, 10**9  # class updates: what a call aims at, and what it refuses
_RECHECK = 5  # one part in so many is also run with a lenient idea of winning
_BATCHES = 20  # of a steady history, for its error
_NOISE = 0.025  # for a Population, a mean this good ends the work early
_SEED = 0


# What counts as a win: a sum of solutions, each with a weight and a multiple of the source term.
Win = tuple[tuple[float, float], ...]


class Settings(NamedTuple):
    """A strict and a lenient idea of winning, and the care to take."""

    strict: Win = ((1.0, 1.0),)
    lenient: Win = ((1.0, 10.0),)
    patient: bool = False  # whether to wait for winners whose load nearly cancels their gain
    effort: float = 1.0  # the work to spend on histories, as a multiple of the usual
    refinement: float = 1.0  # the step is divided by this


USUAL = Settings()


def floorless(floor: float, effort: float, refinement: float = 1.0) -> Settings:
    """For chances down to this share of the neutral one.

    The source θ gives every line a spurious chance. 3w(θ) − 3w(2θ) + w(3θ) lacks its terms in θ
    and θ², and the strict source is so small that it needs no such cure.
    """
    strict, lenient = ((1.0, min(0.01, floor)),), ((3.0, 15.0), (-3.0, 30.0), (1.0, 45.0))
    return Settings(strict, lenient, True, effort, refinement)


class Survivals(NamedTuple):
    """One mutator's chance in each history, or at each moment of a steady one."""

    w: Array
    noise: float = 0.0  # the relative standard error of the mean
    sensitivity: float = 0.0  # its relative rise when winning is made ten times easier


def any_of(w: Array, mutators: float) -> float:
    """The chance that one of so many independent lines wins, averaged over the histories."""
    with np.errstate(divide="ignore"):
        return float(-np.expm1(mutators * np.log1p(-np.minimum(w, 1))).mean()) + 0.0


class _Theory:
    """The equations of one population under one life cycle."""

    def __init__(self, model: Description, process: Process, settings: Settings) -> None:
        self.settings = settings
        self.model, self.process, self.rules = model, process, rules_of(model)
        step = STEP / settings.refinement
        self.engine = Engine(self.rules, process, step, _SEED)
        equivalent = moran_equivalent(model, process)
        if isinstance(equivalent, Population):  # Its own default grid would be another.
            equivalent = replace(equivalent, grid=self.rules.log_scale(1))
        horizon, self.below, above, handicap = extent(equivalent)
        horizon += delay(counterpart(equivalent)) if settings.patient else 0
        self.size = self.below + above + 1
        self.steps = steps_per_generation(self.rules, process, step)
        if isinstance(process, SerialDilution):
            horizon /= math.log(2)
        self.horizon = horizon
        # Kimura's chance
        drift = drift_size(model.N, process) * handicap
        self.undecided = exprel(min(500, drift / model.N)) / model.N / exprel(drift)

        self.near, self.inflow, taps = self.rules, np.zeros(min(self.size, 10**6)), 0
        if isinstance(self.rules, Lattice) and self.size <= 10**6:
            self.near, self.inflow, taps = self._narrowed(self.rules)
        # Class updates in a generation
        self.cost = self.steps * (self.size * (1 + taps / 60) + 20)
        self.cost *= {"moran": 1, "wright-fisher": 0.6}.get(str(process), 2)

    def _narrowed(self, rules: Lattice) -> tuple[Lattice, Array, int]:
        """The rules without the jumps that leave the window, and what those above it are worth.

        So far ahead, a line wins unless drift or its load removes it first.
        """
        offsets, chances = rules.jumps.offsets[MUTATOR], rules.jumps.chances[MUTATOR]
        up = offsets > 0
        places = np.arange(self.size + max(0, offsets.max()))
        lead = rules.log_fitness(MUTATOR, places - self.below)
        lead += math.log(rules.viability[MUTATOR] / rules.viability[WILD])
        harm = chances[~up] @ np.minimum(1, -offsets[~up] / (self.size - self.below))
        lead = np.maximum(0, lead - rules.mutation[MUTATOR] * harm)
        founders = drift_size(10**6, self.process) / 10**6
        worth = -np.expm1(-founders * lead) * (places >= self.size)
        by_offset = np.bincount(offsets[up], chances[up], minlength=1)
        inflow = np.correlate(worth, by_offset, "valid").astype(float)

        kept = (abs(offsets) < self.size) & (chances > 1e-9 * (chances[up].sum() or 1))
        near, often = (np.tile(np.append(row[kept], 0), (2, 1)) for row in (offsets, chances))
        jumps = rules.jumps._replace(offsets=near, chances=often)
        return rules._replace(jumps=jumps), inflow, int(kept.sum())

    def require_affordable(self, generations: float) -> None:
        if generations * self.cost > MAX_WORK or self.size > 10**6:
            raise ValueError(
                f"method = 'branching' would follow {self.size:.3g} classes for "
                f"{generations * self.steps:.3g} steps, which is past its limit; use simulate"
            )

    def history(self, number: int, generations: float, interval: float = math.inf) -> Record:
        """The wild type alone, from a clone."""
        if self.process == "moran":  # Lethal rounds pass without a birth.
            generations /= max(self.rules.viability[WILD], 1e-300)
        with _ahead.preparing(functools.partial(backward.compile_for, self.near, self._cycle(1))):
            record = self.engine.record(clone(self.rules), 0, number, interval, generations, True)
        if record.outcome != UNDECIDED or len(record.steps) > 8 * (generations * self.steps + 2):
            name = "mu_minus" if isinstance(self.model, Model) else "wild"
            raise ValueError(
                f"{name} makes the wild type's fitness collapse or leap, which 'branching' cannot "
                "follow; use simulate"
            )
        return record

    def chances(self, record: Record, lenient: bool = False, share: float = 1.0) -> Array:
        """One mutator's chance in each frame of the leading share of a history, but its last."""
        win = self.settings.lenient if lenient else self.settings.strict
        return np.maximum(0, sum(weight * self._solve(record, ease, share) for weight, ease in win))

    def _cycle(self, ease: float) -> Any:
        source = ease / self.model.N**2
        if isinstance(self.process, SerialDilution):
            substeps = math.ceil(self.steps * self.process.generations)
            return backward.Dilution(source / 2, self.process.factor, substeps)
        if self.process == "wright-fisher":
            return backward.WrightFisher(source / 2)
        return backward.Moran(source)

    def _solve(self, record: Record, ease: float, share: float) -> Array:
        steps = record.steps[: math.ceil(share * len(record.steps))]
        at = np.searchsorted(np.cumsum(steps[:, 0]), record.frames.times, "right")
        firsts = self.rules.class_of(steps[:, 2] - math.log(self.rules.viability[WILD]))
        usual = isinstance(self.model, Model) and self.settings == USUAL
        undecided = min(1.0, self.undecided * (1 if usual else ease))
        history = steps, firsts - self.below, self.inflow, undecided
        cycle = self._cycle(ease)
        return backward.integrate(self.near, cycle, *history, record.frames, at[at < len(steps)])


def _noise(values: Array) -> float:
    return float(values.std() / math.sqrt(values.size) / max(values.mean(), 1e-300))


def _summary(w: Array, batches: Array, strict: float, lenient: float) -> Survivals:
    w.flags.writeable = False
    return Survivals(w, _noise(batches), float((lenient - strict) / max(strict, 1e-300)))


def _from_a_clone(theory: _Theory) -> Survivals:
    model, work = theory.model, theory.horizon * theory.cost
    fewest, most = MIN_HISTORIES, MAX_HISTORIES
    hasty = isinstance(model, Population) or theory.settings != USUAL
    if not theory.rules.mutation[WILD]:
        fewest = most = 1  # All histories are alike.
    elif hasty:
        fewest = 30 if counterpart(model).wild.mu_ben else 5
    theory.require_affordable(fewest * theory.horizon)
    w, lenient = np.empty(min(most, max(fewest, int(BUDGET * theory.settings.effort / work)))), 0.0
    early = max(fewest, w.size // 5) if hasty else math.inf
    for i in range(w.size):
        record = theory.history(i, theory.horizon)
        w[i] = theory.chances(record)[0]
        if i % _RECHECK == 0:
            lenient += theory.chances(record, lenient=True)[0]
        if i + 1 == early and _noise(w[: i + 1]) < _NOISE:
            w = w[: i + 1]
            break
    return _summary(w, w, w[::_RECHECK].sum(), lenient)


def _from_a_steady_state(theory: _Theory, population: Population) -> Survivals:
    burn_in = steady.settling(population, theory.process).burn_in
    shortest = theory.horizon * (20 if population.wild.mu_ben else 1)
    theory.require_affordable(burn_in + shortest)
    longest = min(BUDGET * theory.settings.effort / theory.cost, MAX_RECORD / 4 / theory.steps)
    result = _along(theory, burn_in, max(shortest, longest / 5))
    if result.noise > _NOISE and longest > 2 * shortest:
        return _along(theory, burn_in, longest)
    return result


def _along(theory: _Theory, burn_in: float, length: float) -> Survivals:
    total = burn_in + length + theory.horizon
    theory.engine.room = MAX_RECORD
    record = theory.history(0, total, length / 2000)
    # The start is not yet steady, and at the end the lines are not yet decided.
    progress = record.frames.times / record.generations * total
    first, end = np.searchsorted(progress, [burn_in, burn_in + length])
    w = theory.chances(record)[first:end]
    share = (burn_in + length / _RECHECK + theory.horizon) / total
    lenient = theory.chances(record, lenient=True, share=share)[first:][: w.size // _RECHECK]
    batches = np.array([batch.mean() for batch in np.array_split(w, _BATCHES)])
    return _summary(w, batches, w[: lenient.size].sum(), lenient.sum())


@functools.lru_cache(maxsize=64)
def survivals(
    model: Description, process: Process = "moran", settings: Settings = USUAL
) -> Survivals:
    """One mutator's chance, over a fixed set of wild-type histories."""
    require_constant_effects(model)
    if model.N < moran.MIN_N:
        raise ValueError(
            f"N = {model.N} is too small for 'branching' here, which needs N >= {moran.MIN_N}; "
            "use simulate"
        )
    theory = _Theory(model, process, settings)
    if isinstance(model, Population) and model.start == "steady" and theory.rules.mutation[WILD]:
        return _from_a_steady_state(theory, model)
    return _from_a_clone(theory)
