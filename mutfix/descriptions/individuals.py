"""A Population in plain Python, one entry for each individual and with no grid.

Each life cycle defines its step on these, and the tests hold the engines to that definition.
"""

import numpy as np
from numpy.random import Generator

from mutfix.descriptions.effects import draw
from mutfix.descriptions.population import Population

# The kinds of mutation, as columns
BENEFICIAL, HARMFUL, LETHAL = range(3)


class Individuals:
    """The individuals of a population, which start as a clone of the wild type.

    Each has an allele, which is 1 for a mutator, and a log fitness x.
    """

    def __init__(self, population: Population, rng: Generator) -> None:
        self.population = population
        self.rng = rng
        self.rates = np.array([mutations.rates for mutations in population.alleles])
        self.allele = np.zeros(population.N, int)
        self.x = np.zeros(population.N)
        self.generation = 0  # counted only by the life cycles that replace everybody at once

    @property
    def N(self) -> int:
        """The current number of individuals."""
        return self.x.size

    def keep(self, places: np.ndarray) -> None:
        """Keep only the individuals at these places, in this order."""
        self.x = self.x[places]
        self.allele = self.allele[places]

    def fitness(self) -> np.ndarray:
        """Each individual's fitness, up to a common factor."""
        return np.exp(self.x - self.x.max() - self.allele * self.population.cost)

    def viability(self) -> np.ndarray:
        """Each individual's chance that an offspring has no lethal mutation."""
        return np.exp(-self.rates[:, LETHAL])[self.allele]

    def fertility(self) -> np.ndarray:
        """Each individual's fitness, less the offspring that a lethal mutation takes."""
        return self.fitness() * self.viability()

    def rates_of(self, parents: np.ndarray) -> np.ndarray:
        """For each parent, the mean number of each kind of mutation in an offspring."""
        return self.rates[self.allele[parents]]

    def pick(self, weights: np.ndarray, size: int) -> np.ndarray:
        """Draw the places of ``size`` individuals by weight, with replacement."""
        return np.searchsorted(np.cumsum(weights), self.rng.random(size) * weights.sum())

    def inherited_alleles(self, parents: np.ndarray, origin: float) -> np.ndarray:
        """Draw the allele of one offspring of each parent.

        An offspring of the wild type is a mutator with the chance ``origin``.
        """
        return self.allele[parents] | (self.rng.random(parents.size) < origin)

    def mutated(self, parents: np.ndarray, mutations: np.ndarray) -> np.ndarray:
        """Draw the log fitness of each parent's offspring, given its mutations of each kind."""
        children = self.x[parents]
        shrinking = np.exp(-self.population.diminishing * self.x[parents])
        for a, own in enumerate(self.population.alleles):
            carriers = self.allele[parents] == a
            gaining = np.repeat(np.arange(parents.size), mutations[:, BENEFICIAL] * carriers)
            if gaining.size:
                gains = shrinking[gaining] * draw(own.s_ben, gaining.size, self.rng)
                np.add.at(children, gaining, gains)
            losing = np.repeat(np.arange(parents.size), mutations[:, HARMFUL] * carriers)
            if losing.size:
                np.subtract.at(children, losing, draw(own.s_del, losing.size, self.rng))
        return children
