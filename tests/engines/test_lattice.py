"""The engines on a Population, against its definition, exact answers and independent simulators.

tools/engine_mutants.py plants errors, and expects the tests that are marked with an engine to fail.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from tests import exact_answers, stored
from tests.reference import DILUTION, every_process, rows

PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(4)]
WILD = mf.Mutations(2e-3, stats.expon(scale=0.05), 0.02, [0.01, 0.03, 0.1, 0.4], 0.002)
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")
NOTHING = mf.Mutations()


def assert_matches(results, row, trials):
    run = results.simulate(row["model"], row["x0"], trials, process=row["process"], seed=1)
    assert_close(run.p_fix, row["p_fix"], math.hypot(run.error, row["p_fix_se"]))


@pytest.mark.verify
def test_reference_populations(results, populations_row):
    assert_matches(results, populations_row, populations_row["trials"] // 2)


@pytest.mark.verify
@pytest.mark.parametrize("row", rows("modifiers")[::6])
def test_reference_modifiers(results, row):
    """benchmarks/populations.py runs every row."""
    assert_matches(results, row, 1500)


@pytest.mark.slow
@pytest.mark.parametrize("case", stored.STEADY_STARTS, ids=lambda case: str(case.process))
def test_engines_follow_the_definition(results, case, assert_same_trials):
    """A steady start, other effects, several mutations a birth, and a cost."""
    run = mf.simulate(case.model, 3 / 8, 20_000, process=case.process, seed=1)
    assert_same_trials(case.load(results), run)


@pytest.mark.verify
def test_a_leap_follows_the_exact_engine(results):
    population = replace(STEADY, N=200, cost=-0.02)
    a, b = (
        results.simulate(population, 0.2, 6000, method=method, seed=seed)
        for seed, method in enumerate(["exact", "leap"])
    )
    assert_close(b.p_fix, a.p_fix, math.hypot(a.error, b.error))
    error = math.hypot(a.fixation_time_error, b.fixation_time_error)
    assert_close(b.mean_fixation_time, a.mean_fixation_time, error)


@pytest.mark.slow
@pytest.mark.parametrize(("N", "cost", "method"), [(20, 0.1, "exact"), (1000, -0.02, "leap")])
def test_a_cost_alone_is_the_gamblers_ruin(results, N, cost, method):
    nothing = mf.Mutations()
    run = results.simulate(
        mf.Population(N, nothing, nothing, cost), None, 10**6, method=method, seed=1
    )
    assert_close(run.p_fix, math.expm1(cost) / math.expm1(cost * N), run.error)


@pytest.mark.verify
@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("N", [30, 1e6])
@pytest.mark.parametrize(
    "mutations",
    [
        mf.Mutations(1e-3, stats.pareto(1.1, scale=0.05)),
        mf.Mutations(mu_del=20, s_del=0.5),
    ],
    ids=["heavy tail", "meltdown"],
)
def test_extremes_end_and_are_fair(results, mutations, N, process):
    trials = 300 if N < 100 else 12
    run = results.simulate(
        mf.Population(N, mutations, mutations), 0.3, trials, process=process, seed=1
    )
    assert run.stalled == 0 and np.isfinite(run.mean_loss_time)
    assert_close(run.p_fix, 0.3, math.sqrt(0.21 / trials))


@every_process
def test_mutators_at_the_balance_of_harmful_mutations_and_selection(process):
    """They soon replace the wild type, and Haldane's load then does not depend on the effects."""
    mutator = mf.Mutations(mu_del=0.1, s_del=[0.1, 0.2, 0.4])
    population = mf.Population(10**10, NOTHING, mutator, cost=-0.5, grid=0.1)
    lines = mf.takeovers(population, 0.1, 400, 1, process=process, step=0.05, seed=1)
    assert_close(lines.log_fitness[-1] - 0.5, -0.1, 0, rel=0.005)


@pytest.mark.verify
@every_process
def test_rare_harmful_mutants_make_the_same_load(results, process):
    """Here most are drawn one by one, as each size of effect is rare."""
    wild = mf.Mutations(mu_del=5e-3, s_del=np.linspace(0.2, 0.4, 201))
    population = mf.Population(2000, wild, wild, grid=0.001)

    def loads_of(count):
        lines = mf.takeovers(population, 0, 3000, count, process=process, step=0.05, seed=1)
        return -lines.line_log_fitness[:, 10:].mean(axis=1)

    loads = np.array(results.repeats(f"loads under {process}", loads_of, 60))
    assert_close(loads.mean(), 5e-3, stats.sem(loads), rel=0.004)


@every_process
def test_diminishing_returns_in_an_infinite_population(process):
    """Here the mutants are many, and are spread over the classes together.

    After about 45 generations of births, single founders begin to matter even among 1e12.
    """
    wild = mf.Mutations(0.1, 0.05, 0.02, 0.01)
    population = mf.Population(10**12, wild, wild, diminishing=10, grid=0.0005)
    generations = 60 if process == DILUTION else 42
    lines = mf.takeovers(population, 0, generations, 1, process=process, step=0.02, seed=1)
    expected = exact_answers.diminishing_rise(wild, 10, lines.sample_times, process)
    assert_close(lines.log_fitness[1:], expected[1:], 0, rel=0.004)


@every_process
def test_diminishing_returns_sweep_by_sweep(process):
    """Here they are drawn one by one. Fitness rests at each step of a known stair."""
    wild = mf.Mutations(2e-6, 0.4)
    population = mf.Population(1000, wild, wild, diminishing=2)
    lines = mf.takeovers(population, 0, 10_000, process=process, seed=1)
    x, stair = lines.line_log_fitness, 0.0
    resting = abs(np.diff(x)) < 1e-9
    for _ in range(3):
        stair += 0.4 * math.exp(-2 * stair)
        here = resting & (abs(x[:, 1:] - stair) < 0.05)
        levels = [line[1:][at][0] for line, at in zip(x, here, strict=True) if at.any()]
        assert len(levels) > 30
        assert_close(np.mean(levels), stair, stats.sem(levels), rel=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("case", stored.DIMINISHING, ids=lambda case: case.process)
def test_contests_with_diminishing_returns_follow_the_definition(results, case, assert_same_trials):
    run = mf.simulate(case.model, 3 / 8, 20_000, process=case.process, seed=1)
    assert_same_trials(case.load(results), run)
