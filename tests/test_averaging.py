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


@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution(100)])
def test_a_plain_advantage_comes_back_under_every_life_cycle(process):
    population = mf.Population(500, mf.Mutations(), mf.Mutations(), cost=-0.02)
    average = mf.average_selection(population, [0.01], 5000, seed=1, process=process)
    assert_close(average.S, 0.02, average.error, rel=0.05)
    (run,) = average.runs
    row = mf.compare(population, 0.01, 5000, seed=run.seed, process=process)["simulation"]
    assert average.S == row.S


@pytest.mark.verify
def test_errors_match_the_scatter():
    repeats = [mf.average_selection(MODEL, [2e-4, 1e-3], 1500, seed=seed) for seed in range(100)]
    for value, error in (("S", "error"), ("weighted", "weighted_error")):
        scatter = np.std([getattr(r, value) for r in repeats], ddof=1)
        claimed = np.mean([getattr(r, error) for r in repeats])
        assert_close(scatter / claimed, 1, 1 / np.sqrt(200))
    assert_close(np.mean([r.p_value for r in repeats]), 0.5, 1 / np.sqrt(1200))


def test_a_prediction_is_averaged_over_the_same_frequencies():
    model, starts = replace(MODEL, N=1000, mu_plus=0.01), [0.01, 0.5]
    estimate = mf.average_selection(model, starts, 500, seed=1)
    for assumption in ("A2", "A2*"):
        low, high = (
            mf.effective_selection(mf.fixation_probability(model, x, "chain", assumption), 1000, x)
            for x in starts
        )
        assert low != pytest.approx(high, rel=0.01)
        assert estimate.predicted("chain", assumption) == pytest.approx((low + high) / 2)
    with pytest.warns(mf.ValidityWarning):
        estimate.predicted("branching")


def test_a_prediction_is_for_the_life_cycle_that_was_simulated():
    estimate = mf.average_selection(MODEL, [1e-3], 200, seed=1, process="wright-fisher")
    doubled = replace(MODEL, N=2 * MODEL.N)
    expected = mf.effective_selection(mf.fixation_probability(doubled, 1e-3), doubled.N, 1e-3)
    assert estimate.predicted() == pytest.approx(expected)


def test_a_prediction_in_a_large_population_has_a_closed_form():
    estimate = mf.average_selection(MODEL, trials=2000, seed=1)
    c = mf.coefficients(MODEL)
    expected = (np.sqrt(c.B_plus**2 + 4 * c.C_plus) - c.B_plus) / 2
    assert estimate.predicted("strong") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("process", "options", "name"),
    [
        ("moran", {"method": "exact"}, "method"),
        ("moran", {"assumption": "A3"}, "assumption"),
    ],
)
def test_bad_input_to_a_prediction(process, options, name):
    estimate = mf.average_selection(MODEL, [1e-3], 200, seed=1, process=process)
    with pytest.raises(ValueError, match=f"^{name} "):
        estimate.predicted(**options)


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
