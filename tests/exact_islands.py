"""Exact answers for demes and changing sizes, which share no code with the engines.

Each carries the distribution over all states forward in time, and returns P_fix, the mean loss time
and the mean fixation time.
"""

import itertools
import math

import numpy as np
from scipy import sparse, stats
from scipy.linalg import block_diag

from tests import exact_answers

UNDECIDED = 1e-12  # the chance at which to stop


def _summary(endings):
    """From the chances of loss and of fixation in each generation."""
    lost, fixed = np.transpose(list(endings))
    times = 1 + np.arange(lost.size)
    return fixed.sum(), times @ lost / lost.sum(), times @ fixed / fixed.sum()


def _migration(shape, chance):
    """As a matrix on the states. Any of the individuals may leave, and return in any order."""
    states = np.arange(math.prod(shape)).reshape(shape)
    weights, sources = [], []
    for count in range(states.ndim + 1):
        weight = chance**count * (1 - chance) ** (states.ndim - count) / math.factorial(count)
        for leavers in itertools.combinations(range(states.ndim), count):
            for homes in itertools.permutations(leavers):
                weights.append(np.full(states.size, weight))
                sources.append(np.moveaxis(states, leavers, homes).ravel())
    targets = np.tile(states.ravel(), len(sources))
    return sparse.csr_array((np.concatenate(weights), (targets, np.concatenate(sources))))


def pairs(model, demes, mutators, k):
    """Demes of two, with an axis for each individual's allele and class. Some may stall."""
    births = block_diag(
        *(exact_answers.offspring(model, mu, k) for mu in (model.mu_minus, model.mu_plus))
    )
    born = births[:, None] + births[None, :]
    child = born / np.maximum(born.sum(axis=2, keepdims=True), 1e-300)
    step = np.einsum("abc,abd->abcd", child, child)

    shape = (2 * k.size,) * model.N
    migration = _migration(shape, demes.migration)
    founder = list(k).index(0)
    start = np.full((2, demes.count), founder)
    start.flat[:mutators] += k.size
    wild, mutator = (slice(k.size),) * model.N, (slice(k.size, None),) * model.N

    def endings():
        chances = np.zeros(shape)
        chances[tuple(start.T.flat)] = 1
        for generation in itertools.count(1):
            for _ in range(demes.count):  # Each product moves the first deme's axes to the end.
                chances = np.tensordot(chances, step, axes=([0, 1], [0, 1]))
            if generation % demes.interval == 0:
                chances = (migration @ chances.ravel()).reshape(shape)
            yield chances[wild].sum(), chances[mutator].sum()
            chances[wild] = chances[mutator] = 0
            if not chances.sum() > UNDECIDED:
                return

    return _summary(endings())


def changing_size(N, mutators, sizes, advantage):
    """Two classes, of which the mutators' has so many times the other's fertility."""

    def step(before, after):
        n = np.arange(before + 1)
        share = n * advantage / (n * advantage + (before - n))
        return stats.binom.pmf(np.arange(after + 1), after, share[:, None])

    later = [step(*pair) for pair in zip(sizes, [*sizes[1:], sizes[0]], strict=True)]

    def endings():
        chances = step(N, sizes[0])[mutators]
        for matrix in itertools.cycle(later):
            yield chances[0], chances[-1]
            chances[[0, -1]] = 0
            if not chances.sum() > UNDECIDED:
                return
            chances = chances @ matrix

    return _summary(endings())
