"""estimate as a whole: the method that it chooses, and its answer against known chances."""

import json
import math
from dataclasses import replace

import pytest

import mutfix as mf
from benchmarks import sweep
from mutfix.checks import assert_close
from mutfix.theory.branching import static as branching
from tests import stored
from tests.stored import NOTHING, SLOW, WILD


def costly(N, cost):
    """A Moran population with only a cost, and its exact chance."""
    return mf.Population(N, NOTHING, NOTHING, cost), math.expm1(cost) / math.expm1(cost * N)


def assert_holds(answer, value):
    low, high = answer.interval(1 - 2e-6)
    assert low <= value <= high


@pytest.mark.slow
@pytest.mark.parametrize(
    ("N", "cost", "method"),
    [
        (30, 0.05, "simulation"),
        (1000, 0.005, "diffusion"),
        (1000, 0.02, "splitting"),
        (1e5, 2e-4, "diffusion"),
        (1e5, -0.01, "diffusion"),
        (1e5, -0.2, "branching"),
    ],
)
def test_a_cost_alone_against_its_exact_chance(N, cost, method):
    population, exact = costly(N, cost)
    answer = mf.estimate(population, rel_error=0.1, floor=1e-20, seed=1)
    assert (answer.method, answer.is_bound, answer.favoured) == (method, False, cost < 0)
    assert answer.rel_error < 0.35
    assert_holds(answer, exact)


@pytest.mark.parametrize(("N", "cost"), [(50, 0.5), (1000, 0.02), (1e9, 1e-4)])
def test_a_negligible_chance_is_a_bound_and_says_so(N, cost):
    answer = mf.estimate(mf.Population(N, NOTHING, NOTHING, cost), seed=1)
    assert answer.is_bound and answer.favoured is False and math.isnan(answer.rel_error)
    assert answer.interval() == (0, answer.p_fix)
    assert math.expm1(cost) * math.exp(-cost * N) < answer.p_fix < 1e-3 / N
    assert "upper bound" in repr(answer) and answer.to_dict()["is_bound"]


@pytest.mark.parametrize(
    ("alpha", "mu"), [(1e-5, 0.045), (1e-6, 0.049), (1e-5, 0.07), (1e-4, 0.12)]
)
def test_tiny_chances_against_the_limit_for_a_wild_type_that_does_not_mutate(alpha, mu):
    """The load nearly cancels one beneficial mutation, or needs two or three."""
    model = mf.Model(1e9, 0.05, alpha, mu, genome="infinite")
    answer = mf.estimate(model, floor=1e-9, seed=1)
    assert answer.p_fix == pytest.approx(branching.survival(model), rel=0.03, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("case", "method"), stored.ONE_MUTATOR)
def test_one_mutator_against_plain_trials(case, method, results):
    answer, run = mf.estimate(case.model, process=case.process, seed=1), case.load(results)
    assert answer.method == method and answer.rel_error < 0.08
    assert_close(answer.p_fix, run.p_fix, math.hypot(run.error, answer.rel_error * run.p_fix))


def test_a_load_past_the_limits_of_the_theory_gets_a_bound():
    wild = mf.Mutations(1e-8, 0.01, 2e-3, 0.1)
    answer = mf.estimate(mf.Population(3e8, wild, wild.times(1000)))
    assert answer.is_bound and answer.p_fix < 1e-3 * answer.x0


@pytest.mark.slow
def test_one_seed_gives_one_answer():
    def answer(seed, workers):
        return mf.estimate(SLOW, rel_error=0.2, seed=seed, workers=workers).to_dict()

    first = answer(None, 1)
    assert first == answer(first["seed"], 3) and first["p_fix"] != answer(1, 1)["p_fix"]
    assert json.loads(json.dumps(first, allow_nan=False)) == first


@pytest.mark.verify
def test_more_precision_on_request():
    errors = [mf.estimate(SLOW, 0.1, rel_error=e, seed=1).rel_error for e in (0.2, 0.03)]
    assert errors[1] < min(0.045, errors[0] / 2)


def test_common_mutators():
    population, _ = costly(1000, 0.02)
    answer = mf.estimate(population, 0.95, seed=1)
    assert answer.rel_error < 0.06
    assert_holds(answer, math.expm1(19) / math.expm1(20))
    sure = mf.estimate(replace(population, cost=-0.5), 0.6, seed=1)
    assert sure.p_fix == pytest.approx(1) and 0.9 < sure.interval()[0] < sure.interval()[1] == 1


@pytest.mark.parametrize(("mutator", "x0"), [(WILD, 0.25), (NOTHING, 1)])
def test_trivial_cases_are_exact(mutator, x0):
    answer = mf.estimate(mf.Population(100, WILD, mutator), x0)
    assert (answer.method, answer.interval(), answer.favoured) == ("exact", (x0, x0), False)
    assert "exactly" in repr(answer) and "<strong>" in answer._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution(100)])
def test_an_all_but_neutral_allele_in_a_huge_wave_has_the_neutral_chance(process):
    wild = mf.Mutations(1.5e-7, 0.055, 2e-4, 0.02)
    population = mf.Population(1e10, wild, wild, cost=1e-16, start="steady")
    answer = mf.estimate(population, process=process, rel_error=0.1, seed=1)
    assert answer.method == "branching" and answer.rel_error < 0.07
    assert_holds(answer, answer.x0)


@pytest.mark.verify
@pytest.mark.parametrize("number", sweep.SAMPLE)
def test_a_sample_of_the_sweep(number):
    row = sweep.compared(number, rel_error=0.2)
    assert row["agrees_strictly"], row


@pytest.mark.parametrize(
    "options",
    [
        {"x0": 1e-9},
        {"rel_error": 1e-4},
        {"floor": 0},
        {"process": "chemostat"},
        {"seed": -1},
        {"workers": 0},
    ],
)
def test_bad_input(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} "):
        mf.estimate(SLOW, **options)


def test_only_simulation_answers_for_diminishing_returns():
    wild = mf.Mutations(1e-4, 0.1, 1e-3, 0.05)
    population = mf.Population(1000, wild, wild.times(10), diminishing=5)
    for method in ("diffusion", "branching"):
        with pytest.raises(ValueError, match=r"^diminishing = 5 .* use estimate"):
            mf.fixation_probability(population, method=method)
    answer = mf.compare(population, 0.02, process="wright-fisher", rel_error=0.1).estimate
    run = mf.simulate(population, 0.02, process="wright-fisher", rel_error=0.05, seed=1)
    assert answer.method == "splitting"
    assert_close(answer.p_fix, run.p_fix, math.hypot(run.error, answer.p_fix * answer.rel_error))
