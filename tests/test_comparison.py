import itertools
import json
import math
from dataclasses import replace

import pytest

import mutfix as mf
from mutfix.theory.fixation import METHODS

MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)


def test_rows_are_the_methods_own_answers():
    result = mf.compare(MODEL, 1e-4, assumption="A2*")
    assert tuple(result.rows) == METHODS
    p = mf.fixation_probability(MODEL, 1e-4, "strong", "A2*")
    assert (result["strong"].p_fix, result["strong"].S) == (p, mf.effective_selection(p, 1e5, 1e-4))
    assert result["strong"].applies and "N B <= 0.5" in result["weak"].reason


@pytest.mark.parametrize(
    ("changes", "trusted", "favoured"),
    [
        ({}, "branching", True),
        ({"N": 1000, "mu_plus": 1e-4}, "diffusion", True),
        ({"N": 1000, "mu_plus": 0, "mu_minus": 1e-4}, "diffusion", False),
        ({"N": 1e4, "alpha": 1e-4, "mu_plus": 0.005}, "branching", False),
        ({"N": 100, "mu_plus": 0.3}, None, None),
    ],
)
def test_advice(changes, trusted, favoured):
    result = mf.compare(replace(MODEL, **changes))
    assert (result.trusted, result.favoured) == (trusted, favoured)


def test_a_precise_simulation_is_trusted_first():
    assert mf.compare(MODEL, 1e-4, trials=100, seed=1).trusted == "branching"
    result = mf.compare(MODEL, 1e-4, trials=50_000, seed=1)
    assert (result.trusted, result.favoured) == ("simulation", True)
    assert result["simulation"].p_fix == mf.simulate(MODEL, 1e-4, 50_000, seed=1).p_fix
    assert "95% interval" in repr(result)


def test_a_method_that_refuses_gives_its_reason():
    row = mf.compare(replace(MODEL, N=1e9))["chain"]
    assert math.isnan(row.p_fix) and not row.applies and "limit" in row.reason


def test_html_is_escaped():
    page = mf.compare(MODEL)._repr_html_()
    assert "<table" in page and "&lt;=" in page and "<=" not in page


@pytest.mark.slow
def test_every_corner_gives_strict_json():
    for values in itertools.product([2, 1000, 1e12], [0, 1], [0, 1], [0, 1], [0, 1], [0, 1]):
        assert json.loads(json.dumps(mf.compare(mf.Model(*values)).to_dict(), allow_nan=False))


@pytest.mark.parametrize(
    "options", [{"x0": 0}, {"seed": 1}, {"process": "wright-fisher", "trials": 5}]
)
def test_bad_input(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        mf.compare(MODEL, **options)
