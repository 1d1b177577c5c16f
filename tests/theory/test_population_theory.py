"""The theories, for a Population and for other life cycles."""

import math
import warnings
from dataclasses import replace

import answers
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.descriptions.life_cycles import life_cycle
from mutfix.simulation import histories
from mutfix.theory.branching import adapting
from tests.reference import every_process, rows

PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(4)]
WILD = mf.Mutations(1e-6, stats.expon(scale=0.02), 1e-4, 0.02, 1e-5)
NOTHING = mf.Mutations()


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
    expected, _ = answers.population_branching(mutator, 0.01, 1, process, 0.1)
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
    expected, _ = answers.population_branching(mutator, 0.04, 1, process, 0.1)
    population = mf.Population(1e8, NOTHING, mutator, cost=0.04)
    settings = adapting.for_small_chances(1e-3, 1, refinement=6)
    w = histories.survivals(population, life_cycle(process), settings).w
    assert_close(w, expected, 0, rel=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [(1e-4, 0.15, 0.14, 0.1), (1e-4, 0.1, 0.25, 0.05)])
def test_dilution_needs_no_finer_steps_under_a_load(rates):
    population = mf.Population(1e6, NOTHING, mf.Mutations(*rates))
    usual, finer = (
        histories.survivals(population, mf.SerialDilution(), adapting.for_small_chances(1e-8, 1, r))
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
    assert p == pytest.approx(answers.branching(model, 0.02, 1, process)[0], rel=0.02)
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


def test_fixed_effects_reduce_to_the_papers_model():
    wild = mf.Mutations(1e-6, 0.05, 1e-4, 0.01, 2e-5)
    population, model = (
        mf.Population(1e6, wild, wild.times(30)),
        mf.Model.from_rates(1e6, 1e-6, 1e-4, 0.05, 30, 2e-5),
    )
    assert mf.coefficients(population) == pytest.approx(mf.coefficients(model))
    assert mf.sweep_number(population) == pytest.approx(mf.sweep_number(model))
    for function in (mf.fixation_probability, mf.threshold_size):
        reduced, expected = (function(each, method="diffusion") for each in (population, model))
        assert reduced == pytest.approx(expected)


def test_without_interference_the_effects_that_fix_are_twice_the_exponential_mean():
    wild = replace(WILD, mu_ben=1e-12)
    model = mf.single_effect(mf.Population(1e5, wild, wild.times(10)))
    assert model.s == pytest.approx(0.04, rel=1e-3)
    assert model.mu_minus * model.alpha_e == pytest.approx(1e-12 * math.exp(-2), rel=0.01)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("cost", {"cost": 0.01}),
        ("mutator", {"mutator": replace(WILD, mu_ben=1e-4)}),
        ("mutator", {"mutator": replace(WILD, s_del=0.03)}),
        ("mutator", {"mutator": WILD.times(2e4)}),
    ],
)
def test_isla_refuses_what_it_cannot_describe(name, change):
    population = replace(mf.Population(1e6, WILD, WILD), **change)
    with pytest.raises(ValueError, match=f"^{name}.*method='branching'"):
        mf.fixation_probability(population, method="strong")
