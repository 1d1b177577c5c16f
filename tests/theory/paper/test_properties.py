"""What must hold over the whole range of the parameters."""

import warnings
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mutfix as mf


def P(model, x0=None, method="diffusion", *rest, **options):
    return mf.fixation_probability(model, x0, method, *rest, **options)


LIMITS = ["bessel", "weak", "strong", "perturbative"]


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


sizes = decades(0.31, 12).map(round)
shares = st.one_of(decades(-14, 0), st.floats(0, 1))
starts = st.one_of(decades(-12, -0.01), st.floats(1e-6, 1 - 1e-6))
models = st.builds(mf.Model, sizes, shares, shares, shares, shares, shares)
assumptions = st.sampled_from(["A2", "A2*"])


@given(models, st.lists(starts, min_size=2, max_size=6), assumptions)
def test_p_fix_is_a_probability_that_rises_with_x0(model, x0, assumption):
    p = P(model, [0, *sorted(x0), 1], assumption=assumption)
    assert p[0] == 0 and p[-1] == 1
    assert np.all(np.diff(p) >= -1e-8 * p[1:] - 1e-280)


@given(models, starts, assumptions)
def test_swapping_the_alleles_gives_the_complement(model, x0, assumption):
    y0 = 1 - x0
    swapped = replace(model, mu_plus=model.mu_minus, mu_minus=model.mu_plus)
    total = P(model, 1 - y0, assumption=assumption) + P(swapped, y0, assumption=assumption)
    assert total == pytest.approx(1, abs=1e-8)


@given(sizes, shares, shares, starts, assumptions)
def test_neutral_at_the_threshold(N, plus, minus, x0, assumption):
    alpha = 2 / (N + 1) if assumption == "A2" else 2 / N
    model = mf.Model(N, 0.5, alpha, plus, minus)
    assert mf.threshold_size(model, assumption, method="diffusion") == pytest.approx(N)
    assert P(model, x0, assumption=assumption) == pytest.approx(x0, rel=1e-8, abs=0)


@given(sizes, starts, decades(-5, 12), st.sampled_from([-1, 1]))
def test_effective_selection_inverts_its_formula(N, x0, scaled, sign):
    with mpmath.workdps(50):
        z = mpmath.mpf(sign * scaled)
        p = float(mpmath.expm1(-z * x0) / mpmath.expm1(-z))
    assume(1e-290 < p < 1 - 1e-6)
    assert mf.effective_selection(p, N, x0) * N == pytest.approx(sign * scaled, rel=1e-8, abs=1e-9)


def test_effective_selection_at_the_edges():
    assert mf.effective_selection([0, 0.25, 1], 100, 0.25).tolist() == [-np.inf, 0, np.inf]
    excess = 2.0**-45  # To first order p − x0 = x0(1 − x0) N S / 2.
    assert mf.effective_selection(0.25 + excess, 100, 0.25) == pytest.approx(
        2 * excess / (100 * 0.25 * 0.75), rel=1e-9, abs=0
    )
    for arguments, name in [
        ((1.5, 10), "p"),
        ((0.5, 10, 0), "x0"),
        (([0.1] * 2, 10, [0.1] * 3), "x0"),
    ]:
        with pytest.raises(ValueError, match=f"^{name}"):
            mf.effective_selection(*arguments)


@given(models, starts, st.sampled_from(LIMITS))
def test_limits_are_probabilities(model, x0, method):
    with warnings.catch_warnings(action="ignore", category=mf.ValidityWarning):
        assert 0 <= P(model, x0, method) <= 1


@pytest.mark.verify
@pytest.mark.parametrize("method", LIMITS)
def test_a_limit_that_does_not_warn_is_within_five_percent(method):
    rng, silent = np.random.default_rng(0), 0
    for _ in range(6000):
        N = round(10 ** rng.uniform(0.5, 12))
        s, alpha, ratio = 10 ** rng.uniform([-3, -5, -5], [0, 0, 0.5])
        mu = min(0.3, 10 ** rng.uniform(-7, 5) / N)
        model = mf.Model(N, s, alpha, mu, mu * ratio * rng.integers(2))
        x0 = N ** -rng.uniform(0, 1)
        try:
            p = P(model, x0, method)
        except mf.ValidityWarning:
            continue
        silent += 1
        assert p == pytest.approx(P(model, x0), rel=0.05, abs=0), (model, x0)
    assert silent > 300


@pytest.mark.parametrize(
    ("model", "method", "assumption"),
    [
        (mf.Model(45000, 1.9e-4, 1e-4, 6e-4), "strong", "A2"),
        (mf.Model(1700, 1.4e-3, 1.5e-4, 0.016, 6e-5), "perturbative", "A2*"),
    ],
)
def test_small_errors_that_add_up_are_announced(model, method, assumption):
    exact = P(model, [1 / model.N, 0.04], assumption=assumption)
    assert P(model, None, method, assumption) == pytest.approx(exact[0], rel=0.05, abs=0)
    with pytest.warns(mf.ValidityWarning, match="small in sum"):
        assert P(model, [1 / model.N, 0.04], method, assumption)[1] < 0.95 * exact[1]


@pytest.mark.parametrize("method", ["strong", "perturbative"])
def test_at_the_edge_of_its_conditions_a_limit_is_just_within_five_percent(method):
    rng, errors, N = np.random.default_rng(0), [], 10**6
    for _ in range(1500):
        # Under A2*, N sqrt(B² + 4C) is z, and S_μ is this share of that root.
        z, share = rng.uniform(25, 45), 10 ** rng.uniform(-10, -0.35)
        mu, C = z * (1 - 2 * share) / N, (z / N) ** 2 * share * (1 - share)
        ratio = rng.uniform(0, 0.005) * (method == "perturbative")
        model, x0 = mf.Model(N, 0.5, 2 * C / mu, mu, mu * ratio), rng.uniform(0, 0.05)
        try:
            errors.append(P(model, x0, method, "A2*") / P(model, x0, assumption="A2*") - 1)
        except mf.ValidityWarning:
            continue
    assert 0.047 < np.abs(errors).max() < 0.05


@pytest.mark.parametrize("method", ["bessel", "strong"])
def test_ignoring_the_wild_type_is_announced(method):
    with pytest.warns(mf.ValidityWarning, match="mu_minus = 0"):
        P(mf.Model(1e6, 0.1, 0.4, 1e-6, 1e-15), method=method)


@settings(max_examples=50)
@given(sizes, decades(-24, -1), starts)
def test_bessel_neither_overflows_nor_cancels(N, mu, x0):
    model = mf.Model(N, 0.5, 0.5, mu)
    with warnings.catch_warnings(action="ignore", category=mf.ValidityWarning), mpmath.workdps(60):
        z, root = N * mpmath.sqrt(mu), mpmath.sqrt(1 - mpmath.mpf(x0))
        expected = float(1 - root * mpmath.besseli(1, z * root) / mpmath.besseli(1, z))
        assert P(model, x0, "bessel") == pytest.approx(expected, rel=1e-11, abs=0)
