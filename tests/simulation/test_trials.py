"""The interval and the error of a share of trials."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mutfix as mf
from mutfix.simulation.trials import clopper_pearson


def at_most(k, n, p):
    """The binomial distribution function, summed downward in 40 digits."""
    with mpmath.workdps(40):
        p = mpmath.mpf(p)
        total = term = mpmath.binomial(n, k) * p**k * (1 - p) ** (n - k)
        while k and term > total * 1e-20:
            term *= k * (1 - p) / ((n - k + 1) * p)
            total, k = total + term, k - 1
        return float(total)


@pytest.mark.parametrize("level", [0.5, 0.95, 1 - 1e-5])
def test_each_end_leaves_its_tail(level):
    sizes = [1, 2, 30, 2000, 10**6, 2 * 10**8, 10**9, 10**12]
    for n, k in itertools.product(sizes, [1, 2, 29, 998, 999, 1000, 1001, 10**4]):
        if k < n:
            low, high = clopper_pearson(k, n, level)
            tails = 1 - at_most(k - 1, n, low), at_most(k, n, high)
            assert tails == pytest.approx([(1 - level) / 2] * 2, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("n", [2 * 10**8, 10**9, 10**12])
def test_every_small_count_is_near_its_poisson_limit(n):
    k = np.arange(1, 2100)
    ends = np.array([clopper_pearson(int(count), n, 0.95) for count in k]).T
    assert n * ends[0] == pytest.approx(stats.chi2.ppf(0.025, 2 * k) / 2, rel=1e-5)
    assert n * ends[1] == pytest.approx(stats.chi2.ppf(0.975, 2 * k + 2) / 2, rel=1e-5)


@given(st.floats(0, 12), st.floats(0, 1))
def test_any_count_and_size(digits, share):
    n = round(10**digits)
    k = round(n**share)
    low, high = clopper_pearson(k, n, 0.95)
    assert 0 < low < k / n <= high <= 1
    mirror = clopper_pearson(n - k, n, 0.95)
    assert (1 - high, 1 - low) == pytest.approx(mirror, rel=1e-6, abs=1e-14)
    if min(k, n - k) > 10**4:
        assert high - low == pytest.approx(2 * 1.96 * np.sqrt(k * (n - k) / n) / n, rel=0.01)


@pytest.mark.parametrize("cost", [0.5, -0.5], ids=["none fixed", "all fixed"])
def test_the_error_is_not_zero_when_all_trials_end_alike(cost):
    run = mf.simulate(mf.Population(100, mf.Mutations(), mf.Mutations(), cost), 0.5, 1000, seed=1)
    assert run.fixations in (0, 1000)
    assert run.error == pytest.approx(-math.log(stats.norm.cdf(-1)) / 1000, rel=0.01)
    assert mf.simulate(run.model, 1, 10).error == 0  # That is certain.
