"""Estimates by splitting: the head start, and what the interval allows for unseen winners."""

import math

import numpy as np
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.estimation.by_simulation import HeadStart, by_splitting
from mutfix.estimation.result import Target
from mutfix.running.runner import Runner
from mutfix.simulation.planning import make_plan
from tests import exact_islands
from tests.stored import NOTHING


def costly(N, cost):
    """A Moran population with only a cost, and its exact chance."""
    return mf.Population(N, NOTHING, NOTHING, cost), math.expm1(cost) / math.expm1(cost * N)


@pytest.mark.slow
def test_splitting_without_a_theory_gives_only_a_bound_under_a_heavy_load():
    """Its own value is usually several times too low here, as it seldom meets a winner."""
    wild = mf.Mutations(1e-3, stats.expon(scale=0.05), 0.3, stats.expon(scale=0.1))
    population = mf.Population(1e4, wild, wild.times(2), start="steady")
    theory = mf.estimate(population, process="wright-fisher", rel_error=0.2)
    plan = make_plan(population, None, "wright-fisher", seed=1)
    with Runner(2) as runner:
        chance = by_splitting(plan, None, Target(0.2, 1e-6, plan.x0, effort=0.03), runner).chance
    assert theory.method == "branching" and chance.bound
    assert theory.p_fix < chance.interval()[1] < 10 * plan.x0


@pytest.mark.parametrize(
    ("process", "has_bias"),
    [("moran", True), ("wright-fisher", False), (mf.SerialDilution(10), False)],
)
def test_only_the_moran_leap_adds_a_bias_far_below_neutral(process, has_bias):
    start = HeadStart(make_plan(costly(1000, 0.02)[0], None, process), None, 0.05)
    assert (start.bias(1e-12, 1) > start.bias(1e-3, 1)) == has_bias


def test_a_mutation_that_no_trial_has_met_is_within_the_bound():
    """Drift can cross this cost, but nearly every win comes from the mutation."""
    population = mf.Population(2000, NOTHING, mf.Mutations(2e-8, 0.1), cost=0.01)
    truth = mf.estimate(population, process="wright-fisher", rel_error=0.2, floor=1e-6)
    plan = make_plan(population, None, mf.ChangingSize([2000]), seed=1)
    with Runner(2) as runner:
        chance = by_splitting(plan, None, Target(0.2, 1e-4, plan.x0, effort=0.01), runner).chance
    low, high = chance.interval()
    assert truth.method == "diffusion" and low < truth.p_fix < high < plan.x0 / 10


@pytest.mark.slow
def test_a_front_of_the_wave_that_no_trial_has_picked_is_within_the_interval():
    """The winner is one of a few among a billion, and without a theory nothing else says so."""
    wild = mf.Mutations(3e-5, 0.07)
    population = mf.Population(1e10, wild, wild, cost=1e-16, start="steady")
    plan = make_plan(population, None, mf.ChangingSize([1e10]), seed=1)
    with Runner(2) as runner:
        chance = by_splitting(plan, None, Target(0.3, 1, plan.x0, effort=0.02), runner).chance
    low, high = chance.interval()
    assert low < plan.x0 < high and chance.unseen > plan.x0 / 4


def assert_holds(answer, exact):
    assert (answer.method, answer.is_bound) == ("splitting", False)
    assert_close(math.log(answer.p_fix / exact), 0, answer.rel_error)


@pytest.mark.slow
@pytest.mark.engine(name="sizes")
def test_estimate_finds_a_small_chance_under_a_changing_size():
    """Its stages must hand on the place in the cycle, or every one would begin with the large."""
    sizes = [*[400] * 12, *[15] * 4]
    exact, *_ = exact_islands.changing_size(400, 1, sizes, math.exp(-0.06))
    population = mf.Population(400, mf.Mutations(), mf.Mutations(), cost=0.06)
    process = mf.ChangingSize(sizes)
    answer = mf.estimate(population, process=process, rel_error=0.1, floor=1e-9, seed=1)
    assert exact < 1e-4
    assert_holds(answer, exact)
    assert "repeats 16 sizes from 15 to 400" in answer.sentences()[-1]


@pytest.mark.slow
@pytest.mark.parametrize(("N", "sizes"), [(1e8, [1e8] * 23 + [20]), (1e12, [1e12, 2])])
def test_estimate_sees_through_a_deep_bottleneck(N, sizes):
    """So few of a thousandth get through it that plain trials from there give one's chance too."""
    model, process = mf.Model.from_rates(N, 1e-6, 1e-4, 0.1, 100), mf.ChangingSize(sizes)
    run = mf.simulate(model, 1e-3, 200_000, process=process, seed=1)
    answer = mf.estimate(model, process=process, rel_error=0.1, seed=1)
    assert not answer.is_bound and answer.rel_error < 0.15
    error = math.hypot(answer.rel_error, run.error / run.p_fix)
    assert_close(math.log(answer.p_fix * N / (run.p_fix / run.x0)), 0, error)


@pytest.mark.slow
def test_a_bottleneck_does_not_make_a_loaded_mutator_look_hopeless_or_unknown():
    """Its load is too heavy for drift among 10,000, but one mutation is not what it hangs on."""
    model = mf.Model.from_rates(1e12, 1e-8, 1e-4, 0.1, 100)
    process = mf.ChangingSize([1e12] * 10 + [1e4])
    run = mf.simulate(model, 1e-2, 6000, process=process, seed=1)
    low, high = mf.estimate(model, process=process, rel_error=0.3, seed=1).interval(0.999)
    assert 0.1 < low * model.N < run.p_fix / run.x0 < high * model.N < 20


@pytest.mark.slow
def test_estimate_does_not_scale_down_from_a_head_start_that_saturates():
    """The harmonic mean is tiny, yet one lineage has a good chance to win before the bottleneck."""
    model = mf.Model.from_rates(2000, 1e-5, 1e-5, 0.5, 100)
    process = mf.ChangingSize([*[2e7] * 200, 2])
    run = mf.simulate(model, trials=1500, process=process, seed=1)
    answer = mf.estimate(model, process=process, rel_error=0.1, seed=1)
    assert run.p_fix > 0.02
    error = math.hypot(answer.rel_error, run.error / run.p_fix)
    assert_close(math.log(answer.p_fix / run.p_fix), 0, error)


@pytest.mark.slow
def test_estimate_finds_a_small_chance_in_demes():
    model, demes = mf.Model(6, 0, 0, 0.6, delta=1), mf.Demes(3, 0.2, 2)
    exact, *_ = exact_islands.pairs(model, demes, 1, np.array([0]))
    answer = mf.estimate(model, process=demes, rel_error=0.15, floor=1e-9, seed=1)
    assert exact < 1e-3
    assert_holds(answer, exact)
    assert "3 demes with migration 0.2 every 2 generations" in answer.sentences()[-1]
