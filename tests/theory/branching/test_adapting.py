"""The branching theory along histories of the wild type, under each life cycle that has one."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.descriptions.life_cycles import life_cycle
from mutfix.simulation import histories
from mutfix.theory.branching import adapting, extent
from mutfix.theory.branching import static as branching
from tests import exact_answers
from tests.reference import every_process, rows

PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(4)]
NOTHING = mf.Mutations()
MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)


@pytest.mark.verify
def test_modifiers():
    """It answers three quarters of the rows, each within 20% and the row's error."""
    table, answered = rows("modifiers"), 0
    for row in table:
        with warnings.catch_warnings(record=True, action="always") as caught:
            p = mf.fixation_probability(
                row["model"], row["x0"], "branching", process=row["process"]
            )
        if not caught:
            answered += 1
            assert abs(p - row["p_fix"]) < 0.2 * row["p_fix"] + row["p_fix_se"], row["population"]
    assert answered >= 0.75 * len(table)


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
def test_against_the_exact_branching_process(process):
    mutator = mf.Mutations(0.02, mf.Measured([0.1, 0.3], [3, 1]), 0.05, mf.Measured([0.1]), 0.01)
    expected, _ = exact_answers.population_branching(mutator, 0.01, 1, process, 0.1)
    population = mf.Population(1e8, NOTHING, mutator, cost=0.01)
    p = mf.fixation_probability(population, method="branching", process=process)
    assert p == pytest.approx(expected, rel=0.02)


@pytest.mark.verify
@every_process
def test_a_loaded_mutator_against_the_exact_branching_process(process):
    """Its load and cost nearly cancel a gain, so that 3% in any of them shows."""
    mutator = mf.Mutations(
        0.002, mf.Measured([0.1, 0.2], [3, 1]), 0.08, mf.Measured([0.1, 0.2]), 0.04
    )
    expected, _ = exact_answers.population_branching(mutator, 0.04, 1, process, 0.1)
    population = mf.Population(1e8, NOTHING, mutator, cost=0.04)
    settings = adapting.for_small_chances(1e-3, 1, refinement=6)
    w = histories.solve(population, life_cycle(process), settings).w
    assert_close(w, expected, 0, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [(1e-4, 0.15, 0.14, 0.1), (1e-4, 0.1, 0.25, 0.05)])
def test_dilution_needs_no_finer_steps_under_a_load(rates):
    population = mf.Population(1e6, NOTHING, mf.Mutations(*rates))
    usual, finer = (
        histories.solve(population, mf.SerialDilution(), adapting.for_small_chances(1e-8, 1, r))
        for r in (1, 3)
    )
    assert usual.w == pytest.approx(finer.w, rel=0.01, abs=0)


@pytest.mark.verify
@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("start", ["clonal", "steady"])
def test_against_simulation(results, process, start):
    wild = mf.Mutations(2e-5, stats.expon(scale=0.03), 2e-4, 0.05)
    population = mf.Population(1e5, wild, wild.times(50), start=start)
    run = results.simulate(population, 2e-3, rel_error=0.04, process=process, seed=1)
    p = mf.fixation_probability(population, 2e-3, "branching", process=process)
    assert_close(run.p_fix, p, run.error, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES[1:])
def test_a_model_under_another_life_cycle(process):
    model = mf.Model(1e7, 0.1, 0.1, 0.02, delta=0.2)
    p = mf.fixation_probability(model, method="branching", process=process)
    assert p == pytest.approx(exact_answers.branching(model, 0.02, 1, process)[0], rel=0.02)
    equivalent = mf.moran_equivalent(model, process)
    assert mf.fixation_probability(
        model, 1e-6, method="diffusion", process=process
    ) == mf.fixation_probability(equivalent, 1e-6, method="diffusion")


@pytest.mark.parametrize("s_del", [0.007, stats.gamma(0.3, scale=0.1)])
@pytest.mark.parametrize("s_ben", [0.03, stats.expon(scale=0.02)])
def test_refining_the_grid_changes_little(s_ben, s_del):
    population = mf.Population(1e7, NOTHING, mf.Mutations(1e-4, s_ben, 0.01, s_del))
    finer = replace(population, grid=mf.grid_spacing(population) / 4)
    coarse, fine = (
        mf.fixation_probability(each, method="branching", process="wright-fisher")
        for each in (population, finer)
    )
    assert coarse == pytest.approx(fine, rel=0.02)


def test_a_chance_below_the_floor_warns_and_a_long_horizon_is_refused():
    with pytest.warns(mf.ValidityWarning, match="clear winners"):
        mf.fixation_probability(mf.Population(1e4, NOTHING, NOTHING, 0.01), method="branching")
    with pytest.raises(ValueError, match=r"^method.*limit; use simulate"):
        population = mf.Population(1e11, NOTHING, NOTHING)
        mf.fixation_probability(population, method="branching", process="wright-fisher")


def P(model, x0=None):
    return mf.fixation_probability(model, x0, "branching")


def test_a_wild_type_that_hardly_mutates_changes_nothing():
    assert P(replace(MODEL, mu_minus=1e-14)) == pytest.approx(P(MODEL), rel=2e-3)


@pytest.mark.verify
def test_adapting_wild_type_agrees_with_simulation_and_repeats():
    model = replace(MODEL, mu_minus=1e-4)
    first = P(model, 1e-4)
    run = mf.simulate(model, 1e-4, 500_000, seed=1)
    assert_close(first, run.p_fix, run.error, rel=0.03)
    histories.solve.cache_clear()
    branching.survival.cache_clear()
    assert P(model, 1e-4) == first


@pytest.mark.verify
def test_horizon_window_and_step_are_fine_enough(monkeypatch):
    model = mf.Model(1e6, 1 / 21, 0.4, 0.01, 0.001)
    arguments = model, life_cycle("moran"), adapting.usual_settings(model)
    usual = histories.solve(*arguments).w
    horizon, below, above, handicap = extent.of_model(model)
    doubled = extent.Extent(2 * horizon, 2 * below, 2 * above, handicap)
    monkeypatch.setattr(extent, "of_model", lambda _: doubled)
    monkeypatch.setattr(histories, "STEP_SIZE", histories.STEP_SIZE / 2)
    finer = histories.solve.__wrapped__(*arguments).w
    error = np.hypot(*(w.std() / np.sqrt(w.size) for w in (usual, finer)))
    assert_close(usual.mean(), finer.mean(), error, rel=0.01)


@pytest.mark.parametrize("changes", [{"N": 10}, {"s": 1e-4, "mu_plus": 0.5, "N": 1e9}])
def test_refuses_what_it_cannot_do(changes):
    with pytest.raises(ValueError, match="use simulate"):
        P(replace(MODEL, mu_minus=1e-5, **changes))
