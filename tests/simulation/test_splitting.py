"""Multilevel splitting, against plain trials and known chances."""

import math

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.running.runner import Runner
from mutfix.simulation.planning import make_plan
from mutfix.simulation.splitting import Climber
from tests import stored
from tests.stored import WILD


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
def test_a_climb_whose_groups_collapse_gives_a_true_bound():
    """Demes that seldom meet drift apart in fitness, which misleads the score."""
    wild = mf.Mutations(2e-6, 0.04, 1e-4, 0.03)
    population = mf.Population(2e6, wild, wild)
    plan = make_plan(population, None, mf.Demes(4, 0.2, 50_000), seed=1)
    with Runner(2) as runner:
        climb = Climber(plan, runner).climb(30, 100, 1e9, 0, [3, *[1] * 9])
    assert not climb.finished and climb.p > 30 / population.N / 3
