import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mutfix as mf
from benchmarks import sweep
from mutfix.checks import assert_close
from mutfix.descriptions.kinds import kind_of
from mutfix.estimation.by_simulation import HeadStart, by_splitting
from mutfix.estimation.result import Chance, Target
from mutfix.running.runner import Runner
from mutfix.simulation.planning import make_plan
from mutfix.simulation.splitting import Climber
from mutfix.theory.branching import static as branching
from mutfix.theory.branching.validity import ceiling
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


@pytest.mark.verify
@pytest.mark.parametrize("name", stored.ANTIMUTATORS)
def test_splitting_against_plain_trials(name, results):
    case = stored.ANTIMUTATORS[name]
    run = case.load(results)
    with Runner(2) as runner:
        climber = Climber(make_plan(case.model, None, case.process, seed=2), runner)
        climb = climber.climb(60, 4000, 1e11, 0, [1] * 8)
    assert climb.finished and climb.error < 0.1
    assert_close(climb.p, run.p_fix, math.hypot(run.error, climb.p * climb.error))


@pytest.mark.verify
def test_splitting_is_unbiased_and_knows_its_error(results):
    """A neutral allele in a wave has exactly its frequency, so small climbs must average it."""
    population = mf.Population(3000, WILD, WILD, start="steady")

    def climb(seed):
        with Runner(2) as runner:
            climber = Climber(make_plan(population, None, "wright-fisher", seed=seed), runner)
            found = climber.climb(15, 300, 1e11, 0, [1] * 8)
        return found.p, found.error * found.p

    climbs = results.repeats("neutral climbs", lambda count: list(map(climb, range(count))), 150)
    p, errors = np.transpose(climbs)
    assert_close(p.mean(), 15 / 3000, p.std() / math.sqrt(p.size))
    assert 0.7 < p.std() / np.sqrt(np.mean(errors**2)) < 1.35


@pytest.mark.slow
@pytest.mark.parametrize(("case", "method"), stored.ONE_MUTATOR)
def test_one_mutator_against_plain_trials(case, method, results):
    answer, run = mf.estimate(case.model, process=case.process, seed=1), case.load(results)
    assert answer.method == method and answer.rel_error < 0.08
    assert_close(answer.p_fix, run.p_fix, math.hypot(run.error, answer.rel_error * run.p_fix))


@pytest.mark.parametrize("mu", [0.03, 0.12, 0.3, 0.6])
@pytest.mark.parametrize("alpha", [1e-6, 1e-3])
def test_the_ceiling_lies_above_the_exact_limit(alpha, mu):
    model = mf.Model(1e9, 0.05, alpha, mu, genome="infinite")
    bound = ceiling(kind_of(model).population)
    assert branching.survival(model) <= bound and (bound < 1e-9 or mu < 0.3)


def test_a_load_past_the_limits_of_the_theory_gets_a_bound():
    wild = mf.Mutations(1e-8, 0.01, 2e-3, 0.1)
    answer = mf.estimate(mf.Population(3e8, wild, wild.times(1000)))
    assert answer.is_bound and answer.p_fix < 1e-3 * answer.x0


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


def test_beneficial_effects_that_end_just_past_the_load_have_a_grid():
    gains = stats.genpareto(-0.4, scale=0.06)
    wild = mf.Mutations(1e-6, gains, 1.4e-4, stats.gamma(0.6, scale=0.15), 1e-5)
    assert 1e-4 < mf.grid_spacing(mf.Population(1e7, wild, wild.times(1000))) < 0.01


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


@pytest.mark.parametrize(
    ("relative", "bound", "favoured"),
    [
        (1.05, False, None),
        (0.95, False, None),
        (1.15, False, True),
        (0.85, False, False),
        (1.15, True, None),
        (0.85, True, False),
    ],
)
def test_the_verdict_is_the_intervals_and_not_the_values(relative, bound, favoured):
    neutral = mf.estimate(mf.Population(100, WILD, WILD))
    answer = replace(neutral, _chance=Chance(relative * neutral.x0, 0.05, bound=bound))
    assert answer.favoured is favoured and ("too close" in repr(answer)) == (favoured is None)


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
@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution(100)])
def test_an_all_but_neutral_allele_in_a_huge_wave_has_the_neutral_chance(process):
    wild = mf.Mutations(1.5e-7, 0.055, 2e-4, 0.02)
    population = mf.Population(1e10, wild, wild, cost=1e-16, start="steady")
    answer = mf.estimate(population, process=process, rel_error=0.1, seed=1)
    assert answer.method == "branching" and answer.rel_error < 0.07
    assert_holds(answer, answer.x0)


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


@pytest.mark.slow
def test_a_climb_whose_groups_collapse_gives_a_true_bound():
    """Demes that seldom meet drift apart in fitness, which misleads the score."""
    wild = mf.Mutations(2e-6, 0.04, 1e-4, 0.03)
    population = mf.Population(2e6, wild, wild)
    plan = make_plan(population, None, mf.Demes(4, 0.2, 50_000), seed=1)
    with Runner(2) as runner:
        climb = Climber(plan, runner).climb(30, 100, 1e9, 0, [3, *[1] * 9])
    assert not climb.finished and climb.p > 30 / population.N / 3


@pytest.mark.verify
@pytest.mark.parametrize("number", sweep.SAMPLE)
def test_a_sample_of_the_sweep(number):
    row = sweep.compared(number, rel_error=0.2)
    assert row["agrees_strictly"], row


@given(st.floats(1e-200, 1), st.floats(1e-3, 3), st.floats(0.5, 0.99))
def test_an_interval_holds_its_value_and_widens_with_the_level(p, error, level):
    (a, b), (c, d) = Chance(p, error).interval(level), Chance(p, error).interval(0.999)
    assert 0 <= c <= a <= p <= b <= d <= 1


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


def test_every_result_is_strict_json():
    model = mf.Model(1000, 0.05, 0.4, 0.01)
    run = mf.simulate(model, trials=1, seed=1)
    (path,) = mf.trajectories(model, 0.1, 1, seed=1)
    average = mf.average_selection(model, trials=1000, seed=1)
    for result, key in ((run, "p_fix"), (path, "fixed"), (average, "S")):
        data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert data[key] == getattr(result, key)
