"""Every engine against exact answers, sharply enough to see 3% in any rate, effect or clock.

tools/engine_mutants.py plants such errors, and expects these tests to fail.
"""

import math
from dataclasses import replace

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close
from tests import exact_answers
from tests.exact_answers import assert_exact

DILUTION = mf.SerialDilution(4)
ENGINES = {
    "exact": {"method": "exact"},
    "leap": {"method": "leap"},
    "wright-fisher": {"process": "wright-fisher"},
    "dilution": {"process": DILUTION},
}


def case(engine, *values):
    """Parameters that start with an engine, marked so that its tests can be run alone."""
    return pytest.param(engine, *values, marks=pytest.mark.engine(name=engine))


@pytest.mark.slow
@pytest.mark.parametrize("engine", [case("exact"), case("wright-fisher")])
@pytest.mark.parametrize("rates", [(0.7, 0.2), (0.2, 0.7)])
def test_tiny_population_against_its_markov_chain(results, engine, rates):
    model, options = mf.Model(3, 0.5, 0.5, *rates, delta=0.3), ENGINES[engine]
    expected = exact_answers.markov_chain(
        model, 1, options.get("process", "moran"), np.arange(-2, 3)
    )
    assert_exact(results.simulate(model, 1 / 3, 5 * 10**6, seed=1, **options), expected)


@pytest.mark.verify
@pytest.mark.engine(name="exact")
@pytest.mark.parametrize("values", [(0.8, 0.2, 0.8, 0.4), (0.6, 0.1, 0.9, 0.3)])
def test_small_population_with_large_effects_against_its_markov_chain(results, values):
    """Among three, selection is too weak to show 3% in an effect or in the rate of flips."""
    model = mf.Model(6, *values)
    expected = exact_answers.markov_chain(model, 3, "moran", np.arange(-2, 2))
    assert_exact(results.simulate(model, 0.5, 5 * 10**6, method="exact", seed=1), expected)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "N"), [case("exact", 40), case("leap", 1000)])
def test_moran_clock_and_drift(results, engine, N):
    """Half of all rounds are lethal, which must slow the clock and nothing else."""
    model = mf.Model(N, 0.1, 0.4, 0.5 + 1 / N, 0.5, delta=1)
    run = results.simulate(model, 0.5, 10**5, seed=1, **ENGINES[engine])
    assert_exact(run, exact_answers.lethal_moran(model, N // 2), rel=0.003 * (engine == "leap"))


@pytest.mark.engine(name="exact")
def test_exact_clock_in_a_large_population():
    """Here the skipped rounds are counted many changes at a time."""
    model = mf.Model(10_000, 0.1, 0.4, 0.8, 0.5, delta=1)
    run = mf.simulate(model, 0.5, 5000, method="exact", seed=1)
    assert_close(
        run.mean_loss_time, exact_answers.lethal_moran(model, 5000)[1], run.loss_time_error
    )


@pytest.mark.verify
@pytest.mark.engine(name="wright-fisher")
@pytest.mark.parametrize("method", ["exact", "leap"])
def test_wright_fisher_clock_and_drift(results, method):
    model = mf.Model(400, 0.1, 0.4, 0.5 + 1 / 800, 0.5, delta=1)
    plus, minus = 1 - model.mu_plus, 1 - model.mu_minus
    expected = exact_answers.two_classes(
        400, 200, lambda x: x * plus / (x * plus + (1 - x) * minus)
    )
    run = results.simulate(model, 0.5, 80_000, process="wright-fisher", method=method, seed=1)
    assert_exact(run, expected)


@pytest.mark.slow
@pytest.mark.engine(name="dilution")
def test_dilution_clock_and_drift(results):
    """The classes grow at their own rates until the culture has grown by the factor."""
    model = mf.Model(150, 0.1, 0.4, 0.51, 0.5, delta=1)
    ratio = (1 - model.mu_plus) / (1 - model.mu_minus)

    def chance(x):
        grown = np.full_like(x, DILUTION.factor)
        for _ in range(20):
            grown *= DILUTION.factor / (x * grown**ratio + (1 - x) * grown)
        return np.clip(x * grown**ratio / DILUTION.factor, 0, 1)

    p, *cycles = exact_answers.two_classes(150, 120, chance)
    run = results.simulate(model, 0.8, 80_000, process=DILUTION, seed=1)
    assert_exact(run, [p, *(DILUTION.generations * np.array(cycles))])


@pytest.mark.parametrize("engine", [case("leap"), case("wright-fisher"), case("dilution")])
def test_common_alleles_against_the_deterministic_limit(engine):
    """Among 1e12, mutators with only harmful mutations decline as the equations say they must.

    This holds the mean fitness, which a rare allele does not move, and the default step.
    """
    model, options = mf.Model(10**12, 0.2, 0, 0.3, 0.1, genome="infinite"), ENGINES[engine]
    run = mf.simulate(model, 0.5, 2000, seed=1, **options)
    expected = exact_answers.decline(model, options.get("process", "moran"))
    assert_close(run.mean_loss_time, expected, run.loss_time_error, rel=0.005)


def test_raynes_and_colleagues_fully_mixed_population():
    """Raynes et al. 2019, 2000 runs: 72.8 ± 1.0% fixed, after 204.2 ± 2.4 generations."""
    model = mf.Model.from_rates(1200, 1e-6, 1e-4, 0.1, 100)
    run = mf.simulate(model, 0.5, 20_000, process="wright-fisher", seed=1)
    assert_close(run.p_fix, 0.728, math.hypot(run.error, 0.010))
    assert_close(run.mean_fixation_time, 204.2, math.hypot(run.fixation_time_error, 2.4))


@pytest.mark.verify
@pytest.mark.parametrize(
    ("engine", "founders"), [case("leap", 100), case("wright-fisher", 50), case("dilution", 40)]
)
@pytest.mark.parametrize("rare", ["mutator", "wild type"])
def test_rare_allele_against_its_branching_process(results, engine, founders, rare):
    """The load nearly cancels the gain, so that 3% in any parameter moves the chance by 7% or more.

    That magnifies the error of a leap too, to 3% at the default step and a quarter of that here.
    """
    model, options = mf.Model(10**6, 0.5, 0.4, 0.55, delta=0.3), ENGINES[engine] | {"step": 0.1}
    chance, time = exact_answers.branching(model, 0.55, founders, options.get("process", "moran"))
    if rare == "mutator":
        run = results.simulate(model, founders / model.N, 15_000, seed=1, **options)
        wins, lost = run.p_fix, (run.mean_loss_time, run.loss_time_error)
    else:
        model = replace(model, mu_plus=0, mu_minus=0.55)
        run = results.simulate(model, 1 - founders / model.N, 15_000, seed=2, **options)
        wins, lost = 1 - run.p_fix, (run.mean_fixation_time, run.fixation_time_error)
    assert_close([wins, lost[0]], [chance, time], [run.error, lost[1]], rel=0.008)


@pytest.mark.verify
@pytest.mark.parametrize("engine", [case("leap"), case("wright-fisher"), case("dilution")])
def test_rare_modifier_against_its_branching_process(results, engine):
    """Several mutations a birth, of several sizes, with lethals and a cost that nearly cancel."""
    gains, losses = mf.Measured([0.1, 0.3], [3, 1]), mf.Measured([0.1, 0.4, 1.3], [2, 2, 1])
    mutator = mf.Mutations(0.02, gains, 0.12, losses, 0.05)
    process = ENGINES[engine].get("process", "moran")
    expected = exact_answers.population_branching(mutator, 0.06, 150, process, 0.1)
    population = mf.Population(10**5, mf.Mutations(), mutator, cost=0.06, grid=0.1)
    run = results.simulate(population, 150e-5, 8000, seed=1, **ENGINES[engine])
    values, errors = [run.p_fix, run.mean_loss_time], [run.error, run.loss_time_error]
    assert_close(values, expected, errors, rel=0.01)
