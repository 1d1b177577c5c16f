import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest

import mutfix as mf
from mutfix.fixation import METHODS
from mutfix.theory.paper import shooting


def P(model, x0=None, method="diffusion", *rest, **options):
    return mf.fixation_probability(model, x0, method, *rest, **options)


MODEL = mf.Model(N=1000, s=1 / 120, alpha=0.4, mu_plus=0.01, mu_minus=0.001)


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


def test_reference_values(single_locus_row):
    row = single_locus_row
    arguments = row["model"], row["x0"]
    assert P(*arguments, "diffusion", row["assumption"]) == close(row["diffusion"], 1e-8)
    if "chain" in row:
        assert P(*arguments, "chain", row["assumption"]) == close(row["chain"], 1e-9)
    if row["model"].N <= 100_000:
        assert P(*arguments, "shooting", row["assumption"]) == close(row["diffusion"], 1e-6)


def kummer_loss(model, y):
    """G at y = 1 − x0, for μ− = 0."""
    N, B, _, C, _ = map(mpmath.mpf, mf.coefficients(model))
    return y * mpmath.hyp1f1(1 - N * C / B, 2, -N * B * y) / mpmath.hyp1f1(1 - N * C / B, 2, -N * B)


@pytest.mark.parametrize("N", [2, 50, 10**4, 10**8, 10**12])
@pytest.mark.parametrize("mu", [1e-11, 1e-6, 0.01, 1])
@pytest.mark.parametrize("advantage", [1e-9, 0.3, 30.5])
def test_diffusion_matches_kummer_from_both_sides(N, mu, advantage):
    model = mf.Model(N, s=0.5, alpha=min(1, advantage / N), mu_plus=mu)
    swapped = replace(model, mu_plus=0, mu_minus=mu)
    with mpmath.workdps(80):
        for x in (1e-12, 1 / N, 0.3, 1 - 1 / N):
            assert P(model, x) == close(float(1 - kummer_loss(model, 1 - mpmath.mpf(x))), 1e-8)
            expected = float(kummer_loss(model, mpmath.mpf(x)))
            assert P(swapped, x) == pytest.approx(expected, rel=1e-8, abs=1e-280)


@pytest.mark.parametrize("load", [1e-3, 10, 600])
def test_diffusion_keeps_its_accuracy_when_fixation_is_all_but_impossible(load):
    model, x = mf.Model(10**9, 0.1, 0, load / 1e9), np.array([1e-9, 0.5])
    assert P(model, x) == close(np.expm1(load * x) / np.expm1(load), 1e-8)


@pytest.mark.parametrize(("plus", "minus"), [(300, 20), (20, 300), (5, 1)])
@pytest.mark.parametrize("advantage", [0.01, 20])
def test_diffusion_is_the_limit_of_the_chain_when_both_alleles_mutate(plus, minus, advantage):
    def solve(N, method):
        return P(mf.Model(N, advantage / N, 1, plus / N, minus / N), [1e-3, 0.5], method, "A2*")

    a, b, c = (solve(N, "chain") for N in (500_000, 1_000_000, 2_000_000))
    assert solve(10**12, "diffusion") == close((a - 6 * b + 8 * c) / 3, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("N", [10**7, pytest.param(10**8, marks=pytest.mark.slow)])
@pytest.mark.parametrize("load", [0.01, 3, 100])
def test_chain_is_exact_at_large_sizes(N, load):
    model = mf.Model(N, 0.1, 0, load / N)
    rate = -math.log1p(-model.mu_plus)  # The gambler's ruin.
    assert P(model, method="chain") == close(math.expm1(rate) / math.expm1(N * rate), 1e-9)


@pytest.mark.filterwarnings("ignore::mutfix.ValidityWarning")
@pytest.mark.parametrize("method", METHODS)
def test_arrays_keep_their_shape_and_order(method):
    model = replace(MODEL, mu_minus=0)
    x = np.array([[0.5, 0, 0.002], [1, 0.5, 0.001]])
    p = P(model, x, method)
    assert p.ravel() == close([P(model, each, method) for each in x.flat], 1e-8)
    assert (p[0, 1], p[1, 0]) == (0, 1)
    assert type(P(model, method=method)) is float
    assert P(model, [], method).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"x0": math.nan}, ValueError, "^x0"),
        ({"x0": [0.1, math.nan]}, ValueError, "^x0"),
        ({"x0": [0.1, 1.5]}, ValueError, "^x0"),
        ({"x0": "0.1"}, TypeError, "^x0"),
        ({"x0": [[0.1], []]}, TypeError, "^x0"),
        ({"x0": 1e-6, "method": "chain"}, ValueError, "^x0.*less than one individual"),
        ({"x0": 0.0015, "method": "chain"}, ValueError, "^x0.*1/1000 or 2/1000"),
        ({"method": "magic"}, ValueError, "^method"),
        ({"assumption": "A3"}, ValueError, "^assumption"),
        ({"model": 3}, TypeError, "^model"),
        ({"model": replace(MODEL, N=1e9), "method": "chain"}, ValueError, "^N.*limit"),
        ({"model": mf.Model(10, 0.1, 0, 1, 1), "method": "chain"}, ValueError, "never moves"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        P(**{"model": MODEL} | arguments)


@pytest.mark.parametrize(
    ("model", "x0"),
    [
        (replace(MODEL, N=1e9), 1e-9),
        (mf.Model(1e5, 1 / 120, 0.4, 0.02), 1e-4),
        (mf.Model(2e4, 1 / 120, 0.4, 0.01, 1e-4), 0.4),
        (mf.Model(1000, 0.1, 0, 0.1), 1e-3),
    ],
)
def test_shooting_says_when_it_fails(model, x0):
    with pytest.raises(ValueError, match="use 'diffusion'"):
        P(model, x0, "shooting")


def test_shooting_is_right_whenever_it_answers():
    rng, answers = np.random.default_rng(0), 0
    for _ in range(150):
        N, s, plus, minus, x0 = 10 ** rng.uniform([1, -3, -5, -7, -4], [4.5, -1, -1, -2, 0])
        model = mf.Model(round(N), s, 0.4, plus, minus)
        try:
            p = P(model, x0, "shooting")
        except shooting.ShootingError:
            continue
        answers += 1
        assert p == close(P(model, x0), 1e-5)
    assert answers > 100


def test_rescaling_the_whole_right_half_is_wrong():
    model = replace(MODEL, mu_plus=1e-3, mu_minus=5e-4)
    right, printed = (
        1 - shooting.shoot(mf.coefficients(model), 4000, 1e-12, as_printed)(0.001)
        for as_printed in (False, True)
    )
    assert right == close(P(model), 1e-7)
    assert printed != close(P(model), 1e-3)


def test_master_equation_conserves_probability_and_ends_at_the_chain():
    model = replace(MODEL, N=200)
    rows = mf.master_equation(model, 0.05, [1e5, 0, 30], "A2*")
    assert rows.sum(axis=1) == pytest.approx(1, abs=1e-9)
    assert rows[1, 10] == pytest.approx(1)
    assert rows[0, -1] == close(P(model, 0.05, "chain", "A2*"), 1e-7)
    with pytest.raises(ValueError, match=r"^times"):
        mf.master_equation(model, 0.05, [-1])
    with pytest.raises(ValueError, match=r"^N"):
        mf.master_equation(replace(model, N=1e6), 0.05, [1])
