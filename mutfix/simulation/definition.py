"""The paper's algorithm, one birth at a time. It defines the model; tests hold the engines to it.

The main text of the paper is not at hand, so this is reconstructed from its supplement.
"""

import random
from collections import Counter

from mutfix.model import Model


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
