"""Exact answers, written from the model's description and sharing no code with the engines.

Most functions return P_fix, the mean loss time and the mean fixation time, or the first two.
"""

import itertools
import math

import numpy as np
from scipy import sparse, stats
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, expm, solve_banded

from mutfix.checks import assert_close


def assert_exact(run, expected, rel=0.0):
    values = run.p_fix, run.mean_loss_time, run.mean_fixation_time
    assert_close(values, expected, [run.error, run.loss_time_error, run.fixation_time_error], rel)


def fitness(model, k):
    return np.maximum(0, np.round(1 + k * model.s, 12))


def beneficial(model, k):
    used = k * model.s * (1 - model.alpha) if model.genome == "finite" else 0 * k
    return np.clip(model.alpha - used, 0, 1)


def offspring(model, mu, k):
    """Row i: the rates at which a parent in class k[i] has living offspring in each class."""
    viable, p = mu * (1 - model.delta), beneficial(model, k)[:, None]
    moves = p * np.eye(k.size, k=1) + (1 - p) * np.eye(k.size, k=-1)
    moves += np.diag(1 - moves.sum(axis=1))  # Nobody leaves the range of classes.
    return fitness(model, k)[:, None] * ((1 - mu) * np.eye(k.size) + viable * moves)


def markov_chain(model, mutators, process, k):
    """A tiny population, by solving the chain on all its states. Some may stall."""
    N, n = model.N, k.size
    births = np.zeros((2 * n, 2 * n))
    births[:n, :n] = offspring(model, model.mu_minus, k)
    births[n:, n:] = offspring(model, model.mu_plus, k)
    members = itertools.combinations_with_replacement(range(2 * n), N)
    states = np.array([np.bincount(m, minlength=2 * n) for m in members])
    index = {tuple(state): i for i, state in enumerate(states)}
    count = states[:, n:].sum(axis=1)
    open_ = (count > 0) & (count < N) & ((states @ births).sum(axis=1) > 0)

    step = np.zeros((len(states), len(states)))
    for i in np.flatnonzero(open_):
        state, born = states[i], states[i] @ births
        if process == "wright-fisher":
            step[i] = stats.multinomial.pmf(states, N, born / born.sum())
            continue
        born /= state @ np.tile(fitness(model, k), 2)
        step[i, i] = 1 - born.sum()
        for child, victim in itertools.product(np.flatnonzero(born), np.flatnonzero(state)):
            after = state.copy()
            after[child] += 1
            after[victim] -= 1
            step[i, index[tuple(after)]] += born[child] * state[victim] / N

    inner = np.eye(open_.sum()) - step[np.ix_(open_, open_)]
    ends = np.transpose([step[open_][:, count == end].sum(axis=1) for end in (0, N)])
    chance = np.linalg.solve(inner, ends)
    steps = np.linalg.solve(inner, chance)
    start = np.concatenate([(N - mutators) * (k == 0), mutators * (k == 0)])
    i = open_[: index[tuple(start)]].sum()
    return chance[i, 1], *(steps[i] / chance[i] / (N if process == "moran" else 1))


def branching(model, mu, founders, process):
    """A rare allele with the rate mu, among others that do not mutate."""
    k = np.arange(-12, 25)
    return _extinction(offspring(model, mu, k), founders * (k == 0), process)


def population_branching(mutations, cost, founders, process, spacing):
    """The same for a rare allele of a Population, whose effects are multiples of the spacing."""
    k = np.arange(-round(2.4 / spacing), round(3 / spacing))
    rates = np.zeros((k.size, k.size))
    for mu, effect, sign in (
        (mutations.mu_ben, mutations.s_ben, 1),
        (mutations.mu_del, mutations.s_del, -1),
    ):
        for value, weight in zip(effect.values, effect.weights, strict=True):
            to = np.clip(np.arange(k.size) + sign * round(value / spacing), 0, k.size - 1)
            rates[np.arange(k.size), to] += mu * weight / effect.weights.sum()
    moves = expm(rates - np.diag(rates.sum(axis=1)))
    births = np.exp(k * spacing - cost - mutations.mu_lethal)[:, None] * moves
    return _extinction(births, founders * (k == 0), process)


def _extinction(births, founders, process):
    """The chance that independent lines survive, and their mean time to loss.

    w[k] is the chance that the line of one individual in class k is still alive.
    """

    def alive(w):
        return 1 - np.prod(np.clip(1 - w, 0, 1) ** founders)

    if process == "moran":

        def change(_, y):
            w = y[:-1]
            return np.append((1 - w) * (births @ w) - w, alive(w))

        end = 3000
        start = np.append(np.ones(founders.size), 0)
        y = solve_ivp(change, (0, end), start, "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]
        p = alive(y[:-1])
        return p, (y[-1] - end * p) / (1 - p)

    if process == "wright-fisher":
        unit, cycle = 1, lambda w: -np.expm1(-births @ w)
    else:
        # Each unit of a class's mass leaves no surviving founder with probability exp(-phi).
        copies = np.diag(np.diag(births))

        def growth(_, phi):
            return copies @ phi - (births - copies) @ np.expm1(-phi)

        def cycle(w):
            span, phi = (0, math.log(process.factor)), w / process.factor
            return -np.expm1(-solve_ivp(growth, span, phi, rtol=1e-9, atol=1e-13).y[:, -1])

        unit = math.log2(process.factor)
    w, history = np.ones(founders.size), []
    while len(history) < 20 or history[-1] > 0.999 or history[-10] - history[-1] > 1e-9:
        history.append(alive(w))
        w = cycle(w)
    p = history[-1]
    return p, unit * (np.array(history) - p).sum() / (1 - p)


def two_classes(N, mutators, chance):
    """Cycles of a population without mutants, in which each draw is a mutator with chance(x)."""
    n = np.arange(N + 1)
    step = stats.binom.pmf(n, N, chance(n / N)[:, None])
    inner = np.eye(N - 1) - step[1:-1, 1:-1]
    ends = np.linalg.solve(inner, step[1:-1][:, [0, N]])
    cycles = np.linalg.solve(inner, ends)
    return ends[mutators - 1, 1], *(cycles[mutators - 1] / ends[mutators - 1])


def lethal_moran(model, mutators):
    """The Moran process in which every mutation is lethal, so that there are two classes."""
    N, n = model.N, np.arange(1, model.N)
    up, down = (n * (N - n) / N * (1 - mu) for mu in (model.mu_plus, model.mu_minus))
    inner = [-np.roll(up, 1), up + down, -np.roll(down, -1)]
    ends = solve_banded((1, 1), inner, np.transpose([down * (n == 1), up * (n == N - 1)]))
    times = solve_banded((1, 1), inner, ends)
    return ends[mutators - 1, 1], *(times[mutators - 1] / np.maximum(ends[mutators - 1], 1e-300))


def decline(model, process):
    """Mean loss time of mutators that start as half of a huge population, if alpha = 0.

    Frequencies follow their deterministic equations until a hundred thousand mutators are left in
    class 0. By then the wild type has settled, and a branching process finishes the mutators off.
    """
    k = np.arange(-math.ceil(1 / model.s), 1)
    wild, mutator = (offspring(model, mu, k) for mu in (model.mu_minus, model.mu_plus))
    births = block_diag(wild, mutator)
    x, elapsed = np.tile(k == 0, 2) / 2, 0.0
    span = 1.0 if isinstance(process, str) else math.log(process.factor)
    unit = 1.0 if isinstance(process, str) else math.log2(process.factor)

    def change(_, x):
        return x @ births / (x @ births).sum() - x

    while x[-1] * model.N > 1e5:
        if process == "wright-fisher":
            x = x @ births / (x @ births).sum()
        else:
            x = solve_ivp(change, (0, span), x, rtol=1e-9, atol=1e-18).y[:, -1]
        elapsed += unit
    founders = model.N * x[k.size :]
    return elapsed + _extinction(mutator / (x @ births).sum(), founders, process)[1]


def diminishing_rise(mutations, g, times, process):
    """Log mean fitness of an infinite population with fixed effects and diminishing returns.

    Log fitness stays above −0.05. Far below that, one mutation would overshoot the best class, and
    an infinite population would be ruled by individuals that no finite one holds.
    """
    x = np.arange(-100, 1400) / 2000
    moves = np.zeros((x.size, x.size))
    for up, down in itertools.product(range(8), range(8)):
        chance = stats.poisson.pmf([up, down], [mutations.mu_ben, mutations.mu_del]).prod()
        to = x + up * mutations.s_ben * np.exp(-g * x) - down * mutations.s_del
        place = np.interp(to, x[:-1], np.arange(x.size - 1))
        for step, share in enumerate([1 - place % 1, place % 1]):
            moves[np.arange(x.size), place.astype(int) + step] += chance * share
    births, shares = sparse.csr_array(moves.T * np.exp(x)), [1.0 * (x == 0)]
    if process == "wright-fisher":
        for _ in range(int(times[-1])):
            shares.append(births @ shares[-1] / (np.exp(x) @ shares[-1]))
        return np.log(np.array(shares)[times.astype(int)] @ np.exp(x))
    clock = times * (1 if process == "moran" else math.log(2))

    def change(_, y):
        return births @ y / (np.exp(x) @ y) - y

    solution = solve_ivp(change, (0, clock[-1]), shares[0], t_eval=clock, rtol=1e-8, atol=1e-14)
    return np.log(np.exp(x) @ solution.y)


def moran_takeover(N, cost, origin, time):
    """The chance of a majority by this time, if nothing else mutates."""
    n = np.arange(N // 2 + 1)
    born = 1 - (1 - origin) * (N - n) / (N - n + n * math.exp(-cost))
    up, down = born * (N - n), (1 - born) * n
    rates = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    return 1 - expm(rates * time)[0].sum()


def two_individuals(population):
    """One of each allele in a Moran population with fixed effects, by iterating backward.

    The state is the two log fitnesses. An offspring replaces its parent, or else ends the contest.
    """
    x = np.arange(-200, 201) * 0.05

    def moves(mutations):
        matrix, shrinking = np.zeros((x.size, x.size)), np.exp(-population.diminishing * x)
        for up, down in itertools.product(range(14), range(10)):
            chance = stats.poisson.pmf([up, down], [mutations.mu_ben, mutations.mu_del]).prod()
            to = x + up * mutations.s_ben * shrinking - down * mutations.s_del
            place = np.interp(to, x[:-1], np.arange(x.size - 1))
            for step, share in enumerate([1 - place % 1, place % 1]):
                matrix[np.arange(x.size), place.astype(int) + step] += chance * share
        return matrix

    wild, mutator = map(moves, population.alleles)
    picked = 1 / (1 + np.exp(x[:, None] - x + population.cost))  # the mutator, as [wild, mutator]
    lost = (1 - picked) * math.exp(-population.wild.mu_lethal) / 2
    fixed = picked * math.exp(-population.mutator.mu_lethal) / 2

    def total(gain):
        """The expected sum, over the rounds of a contest, of what each round gains."""
        value = gain
        for _ in range(30):  # Half of all births end the contest.
            onward = lost * (wild @ value) + fixed * (value @ mutator.T)
            value = (gain + onward) / (2 * (lost + fixed))
        return value

    chances, start = [total(lost), total(fixed)], (x.size // 2, x.size // 2)
    return chances[1][start], *(total(chance)[start] / chance[start] / 2 for chance in chances)
