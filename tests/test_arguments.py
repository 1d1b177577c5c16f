"""Numbers that were computed, and so are not quite whole or not of Python's own types."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import mutfix as mf

RATES = {"s": 0.1, "alpha": 0.4, "mu_plus": 0.01}


@pytest.mark.parametrize(
    "N",
    [1 / 1e-5, *np.logspace(3, 6, 10), mf.effective_size(5e6, 100), 1e12 + 0.01, 2 - 1e-12],
)
def test_a_computed_size_is_rounded(N):
    assert round(N) == mf.Model(N, **RATES).N
    assert round(N) == mf.Model.from_rates(N, 1e-6, 1e-4, 0.1, 100).N
    assert mf.effective_selection(0.6, N, 0.5) == mf.effective_selection(0.6, round(N), 0.5)


@pytest.mark.parametrize("kind", [np.float32, np.int32, np.array, Fraction, Decimal])
def test_other_types(kind):
    assert mf.Model(kind(1000), **RATES) == mf.Model(1000, **RATES)


@pytest.mark.parametrize(
    ("N", "x0", "mutators"),
    [(3.19e7, 1 / 3, 10_633_333), (10**9, np.float32(0.01), 10**7), (2154, 4.64e-4, 1)],
)
def test_the_result_reports_the_rounded_start(N, x0, mutators):
    model = mf.Model(N, **RATES)
    run = mf.simulate(model, x0, 1 / 1e-1, progress=np.False_)
    assert run.x0 == mutators / N and f"{mutators:,} of N = {model.N:,}" in repr(run)
    comparison = mf.compare(model, x0, trials=5)
    assert comparison.x0 == run.x0 and f"x0 = {run.x0:.7g}" in repr(comparison)


def test_a_computed_number_of_trials():
    assert mf.simulate(mf.Model(1000, **RATES), trials=10**3.5).trials == 3162


@pytest.mark.parametrize(
    ("N", "x0", "message"),
    [
        (215.44, None, r"^N = 215.44 .* use 215 or 216"),
        (100, 1 / 3, r"^x0 .* use x0 = 33/100 or 34/100"),
        (1000, 0.9998, r"^x0 .* use x0 = 999/1000 or 1000/1000"),
    ],
)
def test_a_larger_change_is_refused_with_what_to_type(N, x0, message):
    with pytest.raises(ValueError, match=message):
        mf.simulate(mf.Model(N, **RATES), x0)


def test_a_seed_is_never_rounded():
    with pytest.raises(ValueError, match=r"^seed"):
        mf.simulate(mf.Model(1000, **RATES), seed=123456.5)
