"""Mutators that arise among the wild type's offspring."""

import math

from numpy.random import Generator

from mutfix.compiling.jit import helper
from mutfix.engines import draws
from mutfix.engines.counts import MUTATOR, WILD, Counts, fit, is_present, trim
from mutfix.engines.protocols import Rules

_LINEAR = 1e-4  # up to this mean number of events, it is also the chance of one


@helper
def arise(
    rng: Generator, pop: Counts, rules: Rules, origin: float, exposure: float, newborn: bool
) -> bool:
    """Turn some of the wild type into mutators; False if the two do not fit the slots together.

    If everybody is ``newborn``, each turns with the chance ``origin``. Otherwise a class turns in
    proportion to its births during the ``exposure``, which is as for ``Rules.add_mutants``.
    """
    if not is_present(pop, WILD):
        return True
    low = pop.low[WILD]
    high = pop.high[WILD]

    # The mutators need a slot for every class of the wild type.
    if is_present(pop, MUTATOR):
        gap = pop.zero_slot[MUTATOR] - pop.zero_slot[WILD]
        lowest = min(pop.low[MUTATOR], low + gap)
        highest = max(pop.high[MUTATOR], high + gap)
        if not fit(pop, rules, MUTATOR, lowest, highest):
            return False
    else:
        pop.zero_slot[MUTATOR] = pop.zero_slot[WILD]
        pop.low[MUTATOR] = low
        pop.high[MUTATOR] = low

    gap = pop.zero_slot[MUTATOR] - pop.zero_slot[WILD]
    rate = origin * exposure * rules.viability[WILD]
    for i in range(low, high + 1):
        n = pop.n[WILD, i]
        if n == 0:
            continue
        if newborn:
            chance = origin
        else:
            chance = rate * rules.fitness(WILD, i - pop.zero_slot[WILD])
            if chance > _LINEAR:
                chance = -math.expm1(-chance)
        new = min(n, draws.binomial(rng, n, chance))  # In a flask, n need not be whole.
        if new:
            pop.n[WILD, i] -= new
            pop.n[MUTATOR, i + gap] += new
            pop.low[MUTATOR] = min(pop.low[MUTATOR], i + gap)
            pop.high[MUTATOR] = max(pop.high[MUTATOR], i + gap)
    trim(pop, WILD)
    trim(pop, MUTATOR)
    return True
