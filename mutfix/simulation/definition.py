"""The models in plain Python, one birth at a time. The tests hold the engines to these definitions.

The main text of the paper is not at hand, so ``trial`` is reconstructed from its supplement.
"""

import math
import random
from collections import Counter

import numpy as np
from numpy.random import Generator

from mutfix.effects import Effect, Measured
from mutfix.model import Model
from mutfix.population import Population
from mutfix.process import Process, SerialDilution


def trial(model: Model, mutators: int, rng: random.Random) -> tuple[bool | None, float]:
    """Whether the mutators fix, and after how many generations; None if nobody can give birth."""
    N, s, alpha = model.N, model.s, model.alpha
    mu = {True: model.mu_plus, False: model.mu_minus}
    # A class is (is it a mutator, its net number k of beneficial mutations).
    population = Counter({(True, 0): mutators, (False, 0): N - mutators})
    rounds = 0
    while 0 < mutators < N:
        classes, counts = list(population), list(population.values())
        weights = [n * max(0, round(1 + k * s, 12)) for (_, k), n in population.items()]
        if not any(
            w and mu[m] * model.delta < 1 for (m, _), w in zip(classes, weights, strict=True)
        ):
            return None, rounds / N
        rounds += 1

        # 1. Pick a parent in proportion to its fitness.
        ((is_mutator, k),) = rng.choices(classes, weights)

        # 2. Its offspring may mutate. If that is lethal, nobody is born and nobody dies.
        if rng.random() < mu[is_mutator]:
            if rng.random() < model.delta:
                continue
            share = alpha - k * s * (1 - alpha) if model.genome == "finite" else alpha
            k += 1 if rng.random() < share else -1

        # 3. The offspring replaces anybody, its parent included.
        (victim,) = rng.choices(classes, counts)
        population[is_mutator, k] += 1
        population[victim] -= 1
        if not population[victim]:
            del population[victim]
        mutators += is_mutator - victim[0]
    return mutators == N, rounds / N


def _draw(effect: Effect, size: int, rng: Generator) -> np.ndarray:
    if isinstance(effect, Measured):
        return rng.choice(effect.values, size, p=effect.weights / effect.weights.sum())
    if isinstance(effect, float):
        return np.full(size, effect)
    quantile = effect.ppf if hasattr(effect, "ppf") else effect.icdf  # SciPy has two styles.
    return quantile(rng.random(size))


def population_trial(
    population: Population,
    mutators: int,
    process: Process,
    rng: Generator,
    burn_in: float = 0,
    origin: float = 0,
    horizon: float = math.inf,
) -> tuple[bool, float]:
    """Whether the mutators fix, and after how many generations. A steady start needs a burn-in.

    With an ``origin`` of new mutators, it is whether they become the majority before the horizon.
    """
    N = population.N
    rates = np.array([[m.mu_ben, m.mu_del, m.mu_lethal] for m in population.alleles])
    allele, x = np.zeros(N, int), np.zeros(N)  # of each individual; allele 1 is the mutator

    def fitness() -> np.ndarray:
        return np.exp(x - x.max() - allele * population.cost)

    def pick(weights: np.ndarray, size: int) -> np.ndarray:
        return np.searchsorted(np.cumsum(weights), rng.random(size) * weights.sum())

    def mutated(parents: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The log fitness of offspring with these numbers of beneficial and harmful mutations."""
        children, shrinking = x[parents], np.exp(-population.diminishing * x[parents])
        for a, mutations in enumerate(population.alleles):
            for kind, (effect, sign) in enumerate([(mutations.s_ben, 1), (mutations.s_del, -1)]):
                hit = np.repeat(np.arange(parents.size), numbers[:, kind] * (allele[parents] == a))
                if hit.size:
                    scale = shrinking[hit] if sign > 0 else -1
                    np.add.at(children, hit, scale * _draw(effect, hit.size, rng))
        return children

    def switched(size: int, origin: float) -> np.ndarray:
        return rng.random(size) < origin

    def advance(origin: float) -> float:
        """One round, generation or cycle. Returns its length in generations."""
        nonlocal allele, x
        viability = np.exp(-rates[:, 2])
        if process == "moran":
            parent, victim = pick(fitness(), 1), rng.integers(N)
            numbers = rng.poisson(rates[allele[parent]])
            if not numbers[0, 2]:
                x[victim], allele[victim] = mutated(parent, numbers)[0], allele[parent[0]]
                allele[victim] |= switched(1, origin)[0]
            return 1 / N
        if process == "wright-fisher":
            parents = pick(fitness() * viability[allele], N)
            x, allele = mutated(parents, rng.poisson(rates[allele[parents], :2])), allele[parents]
            allele |= switched(N, origin)
            return 1

        # Each founder and each mutant grows as a clone, in 50 slices of time.
        assert isinstance(process, SerialDilution)
        mass, unchanged = np.ones(N), np.exp(-rates[:, :2].sum(axis=1))
        unchanged[0] *= 1 - origin
        for _ in range(50):
            births = mass * fitness() * viability[allele]
            births *= mass.sum() * (process.factor ** (1 / 50) - 1) / births.sum()
            mass = mass + births * unchanged[allele]
            parents = np.repeat(np.arange(mass.size), rng.poisson(births))
            if not parents.size:
                continue
            numbers = rng.poisson(rates[allele[parents], :2])
            alleles = allele[parents] | switched(parents.size, origin)
            new = numbers.any(axis=1) | (alleles != allele[parents])
            x, allele = (
                np.append(x, mutated(parents[new], numbers[new])),
                np.append(allele, alleles[new]),
            )
            mass = np.append(mass, np.ones(new.sum()))
        founders = pick(mass, N)
        x, allele = x[founders], allele[founders]
        return math.log2(process.factor)

    while burn_in > 0:
        burn_in -= advance(0)
    allele[rng.choice(N, mutators, replace=False)] = 1
    generations = 0.0
    while generations < horizon and (allele.sum() <= N / 2 if origin else 0 < allele.sum() < N):
        generations += advance(origin)
    return bool(allele.sum() > N / 2), generations
