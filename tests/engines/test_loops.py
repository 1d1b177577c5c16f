"""Lines in which mutators keep arising, against exact and independent answers.

tools/engine_mutants.py plants errors, and expects the tests that are marked with an engine to fail.
"""

import math

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close
from tests import exact_answers, stored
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
    expected = np.array([exact_answers.moran_takeover(600, -0.1, 2e-4, t) for t in (60, 120, 300)])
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


@pytest.mark.slow
@pytest.mark.parametrize("case", stored.LINES, ids=lambda case: str(case.process))
def test_lines_follow_the_definition(results, case):
    times, count = np.array([4, 8, 16]), case.count
    plain = np.array([time if won else np.inf for won, time in case.load(results)])
    shares = mf.takeovers(case.model, 0.05, 16, 10_000, process=case.process, seed=1).share(times)
    assert_close((plain <= times[:, None]).mean(axis=1), shares, share_error(shares, count, 10_000))
