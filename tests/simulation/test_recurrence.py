"""Mutators that keep arising, and diminishing returns, against exact and independent answers.

tools/engine_mutants.py plants errors of 3% here too.
"""

import math
from dataclasses import replace

import answers
import numpy as np
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from tests import stored
from tests.reference import DILUTION, every_process

NOTHING = mf.Mutations()


def share_error(share, *lines):
    return np.sqrt(share * (1 - share) * sum(1 / n for n in lines))


@pytest.mark.verify
def test_reference_takeovers(takeovers_row):
    row = takeovers_row
    arguments = row["model"], row["origin"], row["generations"], row["lines"]
    lines = mf.takeovers(*arguments, process=row["process"], stop_at_takeover=True, seed=1)
    times, shares = np.array(list(row["share_by"].items()), float).T
    assert_close(lines.share(times), shares, share_error(shares, row["lines"], row["lines"]))


@every_process
@pytest.mark.parametrize("pace", [1, 0.02])
def test_mutators_rise_to_the_balance_of_origin_and_load(process, pace):
    """The clock is set right at each sample, so only the slow pace would show it drifting."""
    mutator = mf.Mutations(mu_lethal=0.02 * pace)
    population = mf.Population(10**12, NOTHING, mutator, cost=0.01 * pace)
    lines = mf.takeovers(population, 1e-6, 400 / pace, 2, process=process, seed=1)
    load, clock = -math.expm1(-0.03 * pace), math.log(2) if process == DILUTION else 1
    rate = 0.03 * pace if process == "wright-fisher" else load * clock
    expected = 1e-6 / load * -np.expm1(-rate * lines.sample_times)
    assert_close(lines.frequency, expected, 0, rel=0.006)
    assert lines.share() == 0


def test_the_balance_counts_mutators_that_carry_harmful_mutations():
    """At age t, a line has shrunk by the extra mutations that selection has removed so far."""
    wild = mf.Mutations(mu_del=2e-4, s_del=0.012)
    population = mf.Population(10**11, wild, wild.times(100), start="steady")
    lines = mf.takeovers(population, 5e-7, 2000, 2, process="wright-fisher", seed=1)
    removed = np.cumsum(-np.expm1(-0.012 * np.arange(2000)))
    expected = 5e-7 * (1 + np.exp(-99 * 2e-4 * removed).sum())
    assert_close(lines.frequency[-1], expected, 0, rel=0.01)
    assert expected > 2 * 5e-7 / 0.02
    assert_close(lines.log_fitness, 0, 1e-4)


@pytest.mark.slow
def test_moran_takeovers_against_their_markov_chain():
    population = mf.Population(600, NOTHING, NOTHING, cost=-0.1)
    lines = mf.takeovers(population, 2e-4, 300, 10_000, stop_at_takeover=True, seed=1)
    expected = np.array([answers.moran_takeover(600, -0.1, 2e-4, t) for t in (60, 120, 300)])
    assert_close(lines.share([60, 120, 300]), expected, share_error(expected, 10_000))


@pytest.mark.verify
@pytest.mark.parametrize("process", ["moran", "wright-fisher", DILUTION])
def test_rare_mutators_take_over_at_the_rate_of_their_origin_times_their_chance(results, process):
    """A doubling lasts ln 2 generations of births."""
    wild = mf.Mutations(1e-6, 0.1, 1e-4, 0.1)
    population = mf.Population(10**4, wild, wild.times(100), start="steady")
    run = results.simulate(population, 1e-3, 10**8, process=process, rel_error=0.03, seed=1)
    origin = 2e-5 / (10**4 * run.p_fix / 10)

    def takeover_times(lines):
        options = {"process": process, "stop_at_takeover": True, "seed": 2}
        return mf.takeovers(population, origin, 30_000, lines, **options).times

    times = np.array(results.repeats(f"rare takeovers under {process}", takeover_times, 1000))
    first, count = 1000, np.sum((times > 1000) & (times < np.inf))
    rate = count / (np.clip(times, first, 30_000) - first).sum()
    expected = 2e-5 * (math.log(2) if process == DILUTION else 1)
    assert_close(rate, expected, expected * math.hypot(0.03, count**-0.5))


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
    expected = answers.diminishing_rise(wild, 10, lines.sample_times, process)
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


@pytest.mark.slow
@pytest.mark.parametrize("case", stored.LINES, ids=lambda case: str(case.process))
def test_lines_follow_the_definition(results, case):
    times, count = np.array([4, 8, 16]), case.count
    plain = np.array([time if won else np.inf for won, time in case.load(results)])
    shares = mf.takeovers(case.model, 0.05, 16, 10_000, process=case.process, seed=1).share(times)
    assert_close((plain <= times[:, None]).mean(axis=1), shares, share_error(shares, count, 10_000))


@pytest.mark.slow
def test_the_default_grid_serves_after_effects_have_shrunk_tenfold():
    """benchmarks/experiment.py does this at the experiment's size, with mutators."""
    wild = mf.Mutations(1e-5, stats.expon(scale=0.05))
    population = mf.Population(10**5, wild, wild, diminishing=8)
    finer = replace(population, grid=mf.grid_spacing(population, 4000) / 3)
    a, b = (
        mf.takeovers(each, 0, 4000, process="wright-fisher", seed=seed).line_log_fitness[:, -1]
        for seed, each in enumerate((population, finer))
    )
    assert 8 * b.mean() > math.log(10)
    assert_close(a.mean(), b.mean(), math.hypot(stats.sem(a), stats.sem(b)))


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
