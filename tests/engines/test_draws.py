"""Each sampler against its distribution."""

import functools
import math

import numpy as np
import pytest
from numba import njit
from scipy import stats
from scipy.special import softmax

from mutfix.checks import assert_close
from mutfix.engines import draws

SIZE = 200_000


@functools.cache
def repeated(sampler):
    @njit
    def repeat(rng, arguments):
        values = np.empty(SIZE)
        for i in range(SIZE):
            values[i] = sampler(rng, *arguments)
        return values

    return repeat


def sample(sampler, *arguments):
    return repeated(sampler)(np.random.default_rng(1), tuple(map(float, arguments)))


def assert_follows(values, cdf):
    edges = np.unique(np.quantile(values, np.linspace(0.001, 0.999, 60), method="lower"))
    edges = edges[edges < values.max()]
    observed = np.diff([0, *np.searchsorted(np.sort(values), edges, "right"), SIZE])
    test = stats.chisquare(observed, SIZE * np.diff([0, *cdf(edges), 1]))
    assert test.pvalue > 1e-5, "the sample differs from its distribution"


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (1, 0.3),
        (5, 0.9),
        (59, 0.5),
        (64, 0.5),
        (200, 0.8),
        (1e4, 0.3),
        (1e9, 0.6),
        (1e12, 4e-11),
        (1e12, 3e-13),
        (1e7, 2e-6),
    ],
)
def test_binomial(n, p):
    assert_follows(sample(draws.binomial, n, p), stats.binom(int(n), p).cdf)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "p"), [(62, 0.5), (1e4, 0.0031), (1e4, 0.3), (1e12, 4e-11)])
def test_every_value_of_a_large_binomial(n, p):
    """Five million draws, value by value, as a fault in a rejection step may move few of them."""
    rng, law = np.random.default_rng(2), stats.binom(int(n), p)
    values = np.concatenate([repeated(draws.binomial)(rng, (float(n), p)) for _ in range(25)])
    edges = np.arange(*law.ppf([1e-5, 1 - 1e-5]))
    observed = np.bincount(np.searchsorted(edges, values))
    assert stats.chisquare(observed, values.size * np.diff([0, *law.cdf(edges), 1])).pvalue > 1e-5


@pytest.mark.engine(name="demes")
@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(
    ("total", "marked", "taken"),
    [
        (2, 1, 1),
        (12, 9, 8),
        (24, 12, 11),
        (300, 100, 90),
        (1200, 600, 200),
        (1e4, 9990, 5000),
        (1e6, 3e5, 9e5),
        (1e12, 4e11, 20),
        (1e12, 3e6, 1e6),
        (1e12, 3e8, 1e6),
    ],
)
def test_hypergeometric(total, marked, taken, exact):
    """The chances come from the ratios of neighbours, as SciPy's lose their digits among 1e12."""
    mean = taken * marked / total
    reach = 10 * math.sqrt(mean) + 10
    lowest = max(0, marked + taken - total, round(mean - reach))
    k = np.arange(lowest, min(marked, taken, round(mean + reach)) + 1)
    rises = (marked - k) * (taken - k) / ((k + 1) * (total - marked - taken + k + 1))
    chances = softmax(np.cumsum([0, *np.log(rises[:-1])]))
    values = sample(draws.hypergeometric, total, marked, taken, exact)
    assert_follows(values, lambda edges: np.interp(edges, k, np.cumsum(chances)))


@pytest.mark.parametrize("mean", [0.01, 0.9, 7, 29.9, 30.1, 1e3, 1e10])
def test_poisson(mean):
    assert_follows(sample(draws.poisson, mean), stats.poisson(mean).cdf)


def kendall(birth, death, time):
    """The chance that a line is dead, and the parameter of its geometric size if it is not."""
    span = math.expm1((birth - death) * time) / (birth - death) if birth != death else time
    return death * span / (1 + birth * span), 1 / (1 + birth * span)


@pytest.mark.parametrize(
    ("n", "birth", "death", "time"),
    [
        (1, 1, 1, 20),
        (10, 1.01, 1, 24),
        (3, 1.3, 1, 0.6),
        (40, 0.7, 1, 0.5),
        (500, 1, 1, 20),
        (5000, 1.02, 1, 20),
        (200, 1.2, 1, 1),
    ],
)
def test_birth_and_death(n, birth, death, time):
    dead, q = kendall(birth, death, time)
    lines = np.arange(n + 1)[:, None]

    def cdf(x):
        given_lines = np.where(lines, stats.nbinom.cdf(x - lines, np.maximum(lines, 1), q), 1)
        return (stats.binom.pmf(lines, n, 1 - dead) * given_lines).sum(axis=0)

    values = sample(draws.birth_death, n, birth, death, time)
    assert_follows(values, cdf)
    assert_close(values.mean(), n * math.exp((birth - death) * time), values.std() / SIZE**0.5)


@pytest.mark.parametrize(("n", "birth"), [(1, 1.0), (7, 1.2), (3, 0.0)])
def test_extinction_time(n, birth):
    dead = np.vectorize(lambda time: kendall(birth, 1, time)[0] ** n)
    assert_follows(sample(draws.extinction_time, n, birth, 1, 5), lambda t: dead(t) / dead(5))
