"""An upper bound on the chance of a mutator whose load far outweighs a beneficial mutation.

Weigh each carrier by exp(θx), where x is its log fitness. A birth multiplies the mean weight by a
factor G(θ), so a lineage's weight declines on average while all its members have x < −ln G. The
chance that one ever gets that far is therefore at most exp(θ ln G), for any θ. That is Chernoff's
bound, through the martingale of Kingman (1975) and Biggins (1977).
"""

import numpy as np
from scipy.special import logsumexp

from mutfix.arguments import Array
from mutfix.descriptions import scales
from mutfix.descriptions.effects import Effect, atoms
from mutfix.descriptions.population import Population
from mutfix.theory.branching.extent import lead

_THETA = np.geomspace(1, 1e4, 100)  # The best of these is taken.
_LARGEST_EXPONENT = 300  # keeps G finite
# A margin for the wild type's own load, as a multiple of it; and one, as a multiple of 1/N, that
# keeps drift from carrying a declining lineage.
_LOAD_MARGIN = 3
_DRIFT_MARGIN = 100


def _log_factor(rate: float, effect: Effect, sign: int) -> Array:
    """What a Poisson number of such mutations adds to ln G."""
    law = atoms(effect)
    moment = logsumexp(sign * np.outer(_THETA, law.sizes), axis=1, b=law.chances)
    return rate * np.expm1(np.minimum(moment, _LARGEST_EXPONENT))


def ceiling(population: Population) -> float:
    """For one mutator, in a genome that does not run out. It is 1 if this argument gives none."""
    wild, mutator = population.alleles
    needed = np.full(_THETA.size, population.cost + mutator.mu_lethal)  # the x at which it grows
    needed -= _log_factor(mutator.mu_ben, mutator.s_ben, +1)
    needed -= _log_factor(mutator.mu_del, mutator.s_del, -1)
    needed -= _LOAD_MARGIN * scales.load(wild) + _DRIFT_MARGIN / population.N
    if population.start == "steady":  # The founder may be at the front of the wave.
        needed -= lead(wild, population.N)
    return float(np.exp(-max(0, (_THETA * needed).max())))
