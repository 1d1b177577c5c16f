"""The exact engine on a Population, sharply enough to see 3% in any rate, effect or clock.

tools/engine_mutants.py plants such errors, and expects these tests to fail.
"""

import math

import pytest

import mutfix as mf
from mutfix.checks import assert_close
from tests import exact_answers

pytestmark = pytest.mark.engine(name="exact")


# Several large mutations in a birth, lethals and a cost
MANY_RATES = mf.Population(
    2, mf.Mutations(0.1, 0.3, 0.6, 1.5, 0.4), mf.Mutations(1.5, 0.7, 0.2, 0.5, 0.2), 0.6, grid=0.05
)
# A contest of two is too short for gains to shrink, so here they grow after a harmful mutation.
STEEP_RETURNS = mf.Population(
    2, mf.Mutations(), mf.Mutations(1.5, 0.1, 1, 2), cost=-3, diminishing=1, grid=0.05
)


@pytest.mark.verify
@pytest.mark.parametrize(("population", "trials"), [(MANY_RATES, 1e7), (STEEP_RETURNS, 2e7)])
def test_two_individuals_against_their_backward_equation(results, population, trials):
    run = results.simulate(population, 0.5, trials, method="exact", seed=1)
    values = run.p_fix, run.mean_loss_time, run.mean_fixation_time
    errors = run.error, run.loss_time_error, run.fixation_time_error
    assert_close(values, exact_answers.two_individuals(population), errors)


@pytest.mark.slow
def test_a_cost_against_the_gamblers_ruin(results):
    population = mf.Population(40, mf.Mutations(), mf.Mutations(), cost=0.1)
    run = results.simulate(population, 0.5, 10**5, method="exact", seed=1)
    assert_close(run.p_fix, math.expm1(2) / math.expm1(4), run.error)


@pytest.mark.slow
def test_the_drift_against_the_chain_with_lethal_mutations_alone(results):
    """Two individuals cannot show 3% in N, and these mean times do."""
    wild, mutator = mf.Mutations(mu_lethal=0.7), mf.Mutations(mu_lethal=0.75)
    run = results.simulate(mf.Population(40, wild, mutator), 0.5, 10**5, method="exact", seed=1)
    same = mf.Model(40, 0, 0, -math.expm1(-0.75), -math.expm1(-0.7), delta=1)
    _, *times = exact_answers.lethal_moran(same, 20)
    errors = run.loss_time_error, run.fixation_time_error
    assert_close([run.mean_loss_time, run.mean_fixation_time], times, errors)
