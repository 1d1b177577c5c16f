"""What the engines are timed against: the algorithms as a careful researcher would write them."""

import numpy as np
from numpy.random import Generator

from mutfix.descriptions.life_cycles.demes import Demes
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Population
from mutfix.engines.sites import Sites
from mutfix.running.compiling import kernel


@kernel
def one_birth_at_a_time(rng: Generator, rules: Sites, start: float, births: int) -> int:
    """The paper's algorithm on class counts, for δ = 0. Runs whole trials; returns their births.

    It has the engines' compiler and generator. It keeps the total fitness up to date, and stops
    each search at the first match, which is nearly always the first class.
    """
    count, weight = np.zeros(1024), np.zeros(1024)
    allele, k = np.zeros(1024, np.int64), np.zeros(1024, np.int64)
    done = 0
    while done < births:
        mutators, total, classes = start, rules.N, 2
        count[0], count[1] = rules.N - mutators, mutators
        weight[:2], k[:2], allele[0], allele[1] = 1.0, 0, 0, 1
        while 0 < mutators < rules.N:
            done += 1
            point, child = rng.random() * total, 0
            while child < classes - 1 and point >= count[child] * weight[child]:
                point -= count[child] * weight[child]
                child += 1
            point, victim = rng.random() * rules.N, 0
            while point >= count[victim]:
                point -= count[victim]
                victim += 1
            a = allele[child]
            if rng.random() < rules.mutation[a]:
                new = k[child] + (1 if rng.random() < rules.beneficial(k[child]) else -1)
                child = 0
                while child < classes and (k[child] != new or allele[child] != a):
                    child += 1
                if child == classes:
                    count[child], weight[child] = 0, rules.fitness(a, new)
                    allele[child], k[child] = a, new
                    classes += 1
            if child != victim:
                count[child] += 1
                count[victim] -= 1
                total += weight[child] - weight[victim]
                mutators += a - allele[victim]
                if count[victim] == 0:
                    classes -= 1
                    count[victim], weight[victim] = count[classes], weight[classes]
                    allele[victim], k[victim] = allele[classes], k[classes]
    return done


CLASSES = np.arange(-6, 10)  # of each allele, in the NumPy loops


def _transition(model: Model) -> np.ndarray:
    """The mean offspring of each class in each class. The wild type's come first."""
    k = CLASSES
    step = model.alpha * np.eye(k.size, k=1) + (1 - model.alpha) * np.eye(k.size, k=-1)
    transition = np.zeros((2 * k.size, 2 * k.size))
    for a, mu in enumerate((model.mu_minus, model.mu_plus)):
        block = slice(a * k.size, (a + 1) * k.size)
        transition[block, block] = (1 + k * model.s)[:, None] * (
            (1 - mu) * np.eye(k.size) + mu * step
        )
    return transition


def _founders(size: int, mutators: int) -> np.ndarray:
    return np.outer([size - mutators, mutators], CLASSES == 0).ravel()


def numpy_wright_fisher(rng: Generator, model: Model, mutators: int) -> tuple[bool, int]:
    """One trial with a multinomial draw on class counts a generation: (fixed, generations)."""
    transition = _transition(model)
    counts = _founders(model.N, mutators)
    generations = 0
    while 0 < mutators < model.N:
        weights = counts @ transition
        counts = rng.multinomial(model.N, weights / weights.sum())
        mutators = counts[CLASSES.size :].sum()
        generations += 1
    return mutators > 0, generations


def numpy_demes(rng: Generator, model: Model, demes: Demes, mutators: int) -> tuple[bool, int]:
    """The same with demes, all of which take their generation in one product and one draw."""
    transition = _transition(model)
    size = model.N // demes.count
    counts = np.tile(_founders(size, mutators // demes.count), (demes.count, 1))
    generations = 0
    while 0 < mutators < model.N:
        weights = counts @ transition
        counts = rng.multinomial(size, weights / weights.sum(axis=1, keepdims=True))
        mutators = counts[:, CLASSES.size :].sum()
        generations += 1
        if generations % demes.interval == 0:
            leavers = rng.binomial(counts, demes.migration)
            pool = np.repeat(np.arange(counts.shape[1]), leavers.sum(axis=0))
            homes = np.repeat(np.arange(demes.count), leavers.sum(axis=1))
            counts -= leavers
            np.add.at(counts, (homes, rng.permutation(pool)), 1)
    return mutators > 0, generations


class Lineages:
    """A Wright–Fisher population with an entry for each mutant lineage, in NumPy."""

    def __init__(self, rng: Generator, N: int, mu: float, s: float, exponential: bool) -> None:
        self.rng, self.N, self.mu, self.s, self.exponential = rng, N, mu, s, exponential
        self.sizes, self.fitness = np.array([N]), np.ones(1)

    def run(self, generations: int) -> int:
        rng = self.rng
        for _ in range(generations):
            expected = self.sizes * self.fitness
            expected *= self.N / expected.sum()
            sizes = rng.poisson(expected * (1 - self.mu))
            points = np.sort(rng.random(rng.poisson(self.N * self.mu)))
            ends = np.cumsum(expected)
            parents = np.searchsorted(ends, points * ends[-1])
            gains = rng.exponential(self.s, parents.size) if self.exponential else self.s
            alive = sizes > 0
            self.sizes = np.concatenate([sizes[alive], np.ones(parents.size, np.int64)])
            mutants = self.fitness[parents] * np.exp(gains)
            self.fitness = np.concatenate([self.fitness[alive], mutants])
        return generations


class FlaskLineages:
    """Serial dilution with an entry for each mutant lineage, in NumPy.

    Beneficial effects are exponential and diminish, and harmful ones are fixed. A cycle takes the
    engine's seven steps, and a birth has one mutation at most.
    """

    def __init__(self, rng: Generator, population: Population, origin: float) -> None:
        self.rng, self.population = rng, population
        self.rates = np.array([[m.mu_ben, m.mu_del, origin] for m in population.alleles])
        self.rates[1, 2] = 0
        self.sizes, self.x = np.array([float(population.N)]), np.zeros(1)
        self.allele = np.zeros(1, np.int8)

    def run(self, cycles: int) -> int:
        rng, population, half = self.rng, self.population, np.log(100) / 14
        mean, harm = population.wild.s_ben.mean(), population.wild.s_del
        totals, edges = self.rates.sum(axis=1), self.rates.cumsum(axis=1)
        sizes, x, allele = self.sizes, self.x, self.allele
        for _ in range(cycles):
            for _ in range(7):
                growth = np.exp(x)
                growth *= half * sizes.sum() / (sizes * growth).sum()
                mutating = growth * totals[allele]
                factor = np.exp(growth - mutating)
                sizes = sizes * factor
                ends = np.cumsum(2 * sizes * mutating)
                parents = np.searchsorted(
                    ends, np.sort(rng.random(rng.poisson(ends[-1]))) * ends[-1]
                )
                new_x, new_allele = x[parents], allele[parents]
                kind = rng.random(parents.size) * totals[new_allele]
                good, switched = kind < edges[new_allele, 0], kind > edges[new_allele, 1]
                gains = rng.exponential(mean, good.sum())
                new_x[good] += gains * np.exp(-population.diminishing * new_x[good])
                new_x[~(good | switched)] -= harm
                sizes = np.concatenate([sizes * factor, factor[parents]])
                x, allele = np.append(x, new_x), np.append(allele, new_allele | switched)
            sizes = rng.poisson(sizes * (population.N / sizes.sum()))
            alive = sizes > 0
            sizes, x, allele = sizes[alive].astype(float), x[alive], allele[alive]
        self.sizes, self.x, self.allele = sizes, x, allele
        return cycles
