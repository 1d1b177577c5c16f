from dataclasses import replace

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close

MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)


def test_the_supplements_protocol_is_the_default():
    estimate = mf.average_selection(MODEL, seed=1)
    assert [(run.x0, run.trials) for run in estimate.runs] == [(1e-4, 20_000), (5e-4, 20_000)]
    assert len({run.seed for run in estimate.runs}) == 2
    expected = mf.effective_selection(mf.fixation_probability(MODEL, method="branching"), MODEL.N)
    assert_close(
        [estimate.S, estimate.weighted], expected, [estimate.error, estimate.weighted_error]
    )
    assert estimate.S == mf.average_selection(MODEL, seed=1).S


def test_errors_match_the_scatter():
    repeats = [mf.average_selection(MODEL, [2e-4, 1e-3], 1500, seed=seed) for seed in range(100)]
    for value, error in (("S", "error"), ("weighted", "weighted_error")):
        scatter = np.std([getattr(r, value) for r in repeats], ddof=1)
        claimed = np.mean([getattr(r, error) for r in repeats])
        assert_close(scatter / claimed, 1, 1 / np.sqrt(200))
    assert_close(np.mean([r.p_value for r in repeats]), 0.5, 1 / np.sqrt(1200))


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"model": replace(MODEL, N=1234)}, "N"),
        ({"x0": []}, "x0"),
        ({"x0": [1e-4, 1]}, "x0"),
        ({"model": replace(MODEL, alpha=0), "trials": 10}, "trials"),
        ({"checkpoint": "run"}, "checkpoint"),
    ],
)
def test_bad_input(options, name):
    with pytest.raises(ValueError, match=f"^{name} "):
        mf.average_selection(**{"model": MODEL} | options)
