"""The paper's simulation in plain Python, one birth at a time. The tests hold the engines to it.

The main text of the paper is not at hand, so it is reconstructed from its supplement.
"""

import random
from collections import Counter

from mutfix.descriptions.model import Model

_DECIMALS = 12  # A fitness such as 1 − 49 × (1/49) must come to exactly zero.


def trial(model: Model, mutators: int, rng: random.Random) -> tuple[bool | None, float]:
    """Whether the mutators fix, and after how many generations; None if nobody can give birth."""
    N = model.N
    mu = {True: model.mu_plus, False: model.mu_minus}

    def fitness(k: int) -> float:
        return max(0, round(1 + k * model.s, _DECIMALS))

    def beneficial_share(k: int) -> float:
        if model.genome == "infinite":
            return model.alpha
        return model.alpha - k * model.s * (1 - model.alpha)

    # A class is (is it a mutator, its net number k of beneficial mutations).
    population = Counter({(True, 0): mutators, (False, 0): N - mutators})
    rounds = 0
    while 0 < mutators < N:
        classes = list(population)
        if not any(fitness(k) and mu[is_mutator] * model.delta < 1 for is_mutator, k in classes):
            return None, rounds / N
        rounds += 1

        # 1. Pick a parent in proportion to its fitness.
        weights = [n * fitness(k) for (_, k), n in population.items()]
        is_mutator, k = rng.choices(classes, weights)[0]

        # 2. Its offspring may mutate. If that is lethal, nobody is born and nobody dies.
        if rng.random() < mu[is_mutator]:
            if rng.random() < model.delta:
                continue
            k += 1 if rng.random() < beneficial_share(k) else -1

        # 3. The offspring replaces anybody, its parent included.
        victim = rng.choices(classes, list(population.values()))[0]
        population[is_mutator, k] += 1
        population[victim] -= 1
        if not population[victim]:
            del population[victim]
        victim_is_mutator, _ = victim
        mutators += is_mutator - victim_is_mutator
    return mutators == N, rounds / N
