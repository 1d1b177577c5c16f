"""How long, and over which classes, the branching theory must follow a mutator's lineage.

Every size here is that of a Moran population. The factors are generous: the tests double the whole
extent, and find the same answer.
"""

import math
from typing import NamedTuple

from mutfix.arguments import TINY
from mutfix.descriptions import scales
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Mutations, Population
from mutfix.theory.branching import static

# The horizon is so many times the time in which a fate is settled, and that of a winner's sweep.
_SETTLING_TIMES = 5
_SWEEP_TIMES = 4
# A Model's classes: so many, and as many again for each standard deviation that mutation adds.
_CLASSES_BELOW = 4
_CLASSES_ABOVE = 6
# A Population's reach above the mean: these multiples of the wave's lead and of the loads.
_LEADS = 1.5
_LOADS = 2
_SHARE_BELOW = 0.7  # of that reach, as a lineage that falls behind is soon lost
_SPARE_CLASSES = 2
# A winner is slowed if its handicap is over this share of its mutations' effect,
_SLOWING_SHARE = 1 / 4
_MOST_SLOWING = 30  # by this factor at most,
_SWEEPS_TO_OVERTAKE = 10  # and for no longer than the wild type takes for so many sweeps.


class Extent(NamedTuple):
    horizon: float  # generations in which a fate is settled and a winner outgrows the rest
    below: int  # classes under the wild type's mean
    above: int  # and over it: well past the tip of its wave
    handicap: float  # the rate at which a lineage that is still undecided then declines

    @property
    def classes(self) -> int:
        return self.below + self.above + 1


def of_model(model: Model) -> Extent:
    N = model.N
    w = static.survival(model)
    load = model.mu_plus * (1 - model.alpha_e)
    settling = 1 / max(2 * w + min(load, model.s), 1 / N)
    horizon = _SETTLING_TIMES * settling + _SWEEP_TIMES * math.log(N) / max(model.s, w, 1 / N)
    handicap = model.mu_plus - model.mu_minus
    if not model.s:
        return Extent(horizon, 1, 1, handicap)

    ratio = max(model.mu_plus, model.mu_minus) / model.s
    tip = 2 * math.log(N) / max(1.0, -math.log(ratio or TINY))  # Desai and Fisher (2007)
    spread = ratio**0.5
    below = math.ceil(_CLASSES_BELOW + _CLASSES_BELOW * spread)
    above = math.ceil(_CLASSES_ABOVE + tip + _CLASSES_ABOVE * spread)
    return Extent(horizon, below, above, handicap)


def lead(mutations: Mutations, N: int) -> float:
    """How far the tip of a travelling wave is ahead of its mean (Desai and Fisher 2007)."""
    s = scales.leading_effect(mutations, N)
    if not s:
        return 0.0
    rate = scales.leading_rate(mutations, N)
    mutations_ahead = 2 * math.log1p(N * s) / max(1.0, math.log(s / rate))
    return s * max(1.0, mutations_ahead) + (rate * s) ** 0.5


def _horizon(population: Population, handicap: float) -> float:
    N = population.N
    wild, mutator = population.alleles
    decline = scales.decline(population)
    # A fate is settled by the lineage's own sweeps, by the wild type's, by its handicap or by
    # drift.
    settling = max(
        2 * math.sqrt(scales.supply(mutator)), scales.sweep_rate(wild, N), decline, 1 / N
    )
    by_mutation = scales.leading_effect(mutator, N) or settling
    growth = max(by_mutation, min(-handicap, decline), 1 / N)
    return _SETTLING_TIMES / settling + _SWEEP_TIMES * math.log(N) / growth


def of_population(population: Population, spacing: float) -> Extent:
    N = population.N
    wild, mutator = population.alleles
    handicap = scales.net_cost(population)
    wave = max(lead(wild, N), scales.leading_effect(mutator, N))
    loads = min(1.0, scales.load(wild) + mutator.mu_del + mutator.mu_lethal)
    reach = _LEADS * wave + min(lead(mutator, N), 1.0) / 2 + _LOADS * loads
    above = reach + max(0, population.cost)
    below = _SHARE_BELOW * reach + max(0, -population.cost)
    return Extent(
        horizon=_horizon(population, handicap),
        below=math.ceil(below / spacing) + _SPARE_CLASSES,
        above=math.ceil(above / spacing) + _SPARE_CLASSES,
        handicap=handicap,
    )


def delay(population: Population) -> float:
    """How much longer a winner may take if its handicap eats most of what its mutations gain."""
    N = population.N
    handicap = scales.net_cost(population)
    s = scales.leading_effect(population.mutator, N)
    if not s or handicap < _SLOWING_SHARE * s:
        return 0.0
    net_gain = max(s - handicap % s, s / _MOST_SLOWING)
    longer = _SWEEP_TIMES * math.log(N) * (1 / net_gain - 1 / s)
    return min(longer, _SWEEPS_TO_OVERTAKE / max(scales.sweep_rate(population.wild, N), 1 / N))
