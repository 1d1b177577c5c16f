"""A Population under any life cycle, in plain Python. The tests hold the engines to it."""

import math

from numpy.random import Generator

from mutfix.descriptions.individuals import Individuals
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Population


def population_trial(
    population: Population,
    mutators: int,
    process: Process,
    rng: Generator,
    burn_in: float = 0,
    origin: float = 0,
    horizon: float = math.inf,
) -> tuple[bool, float]:
    """Whether the mutators fix in one trial, and after how many generations.

    A steady start needs a ``burn_in``. With an ``origin`` of new mutators, the first value is
    whether they become the majority before the ``horizon``.
    """
    cycle = life_cycle(process)
    individuals = Individuals(population, rng)
    burn_in = cycle.whole_periods(burn_in)
    while burn_in > 0:
        burn_in -= cycle.define_step(individuals, origin=0)
    cycle.define_start(individuals, mutators)

    def frequency() -> float:
        return float(individuals.allele.mean())

    def is_decided() -> bool:
        if origin:
            return frequency() > 1 / 2
        return frequency() in (0, 1)

    generations = 0.0
    while generations < horizon and not is_decided():
        generations += cycle.define_step(individuals, origin)
    return frequency() > 1 / 2, generations
