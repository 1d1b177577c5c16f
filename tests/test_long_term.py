"""The long-term experiment: simulated takeovers against its onsets, and against known hazards."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import mutfix as mf
from mutfix import experiment, long_term

POINTS = np.array(list(itertools.product([0.001, 0.003, 0.01, 0.03], [1e-7, 1e-6, 1e-5, 1e-4])))
WILD = mf.Mutations(1e-5, 0.05, 1e-4, 0.02)
POPULATION = mf.Population(10**4, WILD, WILD.times(100), diminishing=1)


def scale(load, U):
    return 2e4 * (1e-6 / U) * np.exp(load / 0.01)


def lines(number, shape=1.0):
    """Weibull times, whose hazard falls with time if the shape is below 1."""
    draws = np.random.default_rng(1).weibull(shape, (len(POINTS), number))
    return scale(*POINTS.T)[:, None] * draws


@pytest.mark.parametrize("shape", [0.6, 1, 2])
@pytest.mark.parametrize("start", [0, 10_000])
def test_it_finds_a_known_survival_between_the_points(shape, start):
    survival = long_term.fit_survival(POINTS, lines(4000, shape), start, 30_000)
    summed = (np.arange(start, 30_001, 500) / scale(0.005, 2e-6)) ** shape
    assert survival(0.005, 2e-6) == pytest.approx(np.exp(summed[0] - summed), abs=0.04)


def test_it_takes_arrays():
    survival = long_term.fit_survival(POINTS, lines(50), 0, 5000)
    table = survival(np.array([[0.002], [0.02]]), [1e-6, 3e-6, 1e-5])
    assert table.shape == (2, 3, 11)
    assert table[1, 2] == pytest.approx(survival(0.02, 1e-5))


@pytest.mark.parametrize(("time", "chance"), [(np.inf, 1), (1, 0)])
def test_none_or_all_of_the_lines_may_be_taken_over(time, chance):
    survival = long_term.fit_survival(POINTS, np.full((len(POINTS), 50), time), 0, 5000)
    assert survival(0.005, 2e-6)[-1] == pytest.approx(chance, abs=0.01)


def test_bad_input_is_named():
    times = lines(5)
    for name, arguments in [
        ("points", (-POINTS, times, 0, 5000)),
        ("times", (POINTS, times[1:], 0, 5000)),
        ("times", (POINTS, times * np.nan, 0, 5000)),
        ("end", (POINTS, times, 0, 5001)),
        ("end", (POINTS, times, 5000, 5000)),
    ]:
        with pytest.raises(ValueError, match=f"^{name}"):
            long_term.fit_survival(*arguments)
    with pytest.raises(ValueError, match=r"^load"):
        long_term.fit_survival(POINTS, times, 0, 5000)(0.1, 1e-6)


def test_range_that_the_experiment_implies():
    assert experiment.observed_range(6.3e7) == pytest.approx((7.9e-8, 7.9e-7), rel=0.01)


def follow(model=POPULATION, **options):
    usual = {"origin": 1e-4, "generations": 500, "lines": 150, "seed": 1}
    return mf.takeovers(model, **(usual | {"process": "wright-fisher"} | options))


def test_the_agreement_with_the_onsets():
    def p_value(*times):
        lines = replace(follow(lines=1), generations=experiment.END, times=np.array(times))
        return long_term.agreement(lines)

    assert p_value(*[1e4] * 12, *[5e4] * 6, *[np.inf] * 18) == pytest.approx(1)
    # With no takeover among 36, the six fall on the real twelve, and no table is less likely.
    assert p_value(*[np.inf] * 36) == pytest.approx(math.comb(12, 6) / math.comb(48, 6))


def test_the_finer_test_tells_the_first_2000_generations_apart():
    late = [*[3e4] * 20, *[np.inf] * 60]
    assert long_term.p_value([*[5000] * 40, *late]) == pytest.approx(1)
    assert long_term.p_value([*[1500] * 40, *late]) < 1e-4
    for bad in ([], [-1], [np.nan]):
        with pytest.raises(ValueError, match="times"):
            long_term.p_value(bad)
