"""The exact engine on a Population, sharply enough to see 3% in any rate, effect or clock.

tools/engine_mutants.py plants such errors, and expects these tests to fail.
"""

import math

import answers
import pytest

import mutfix as mf
from mutfix.checks import assert_close

pytestmark = pytest.mark.engine(name="exact")


@pytest.mark.verify
@pytest.mark.parametrize("g", [0, 0.7])
def test_two_individuals_against_their_backward_equation(g):
    """Several large mutations in a birth, lethals and a cost, and returns that may diminish."""
    wild = mf.Mutations(0.1, 0.3, 0.6, 1.5, 0.4)
    mutator = mf.Mutations(1.5, 0.7, 0.2, 0.5, 0.2)
    population = mf.Population(2, wild, mutator, cost=0.6, diminishing=g, grid=0.05)
    run = mf.simulate(population, 0.5, 2 * 10**7, method="exact", seed=1)
    values = run.p_fix, run.mean_loss_time, run.mean_fixation_time
    errors = run.error, run.loss_time_error, run.fixation_time_error
    assert_close(values, answers.two_individuals(population), errors)


@pytest.mark.slow
def test_a_cost_and_drift_against_the_gamblers_ruin():
    population = mf.Population(40, mf.Mutations(), mf.Mutations(), cost=0.1)
    run = mf.simulate(population, 0.5, 10**5, method="exact", seed=1)
    assert_close(run.p_fix, math.expm1(2) / math.expm1(4), run.error)
