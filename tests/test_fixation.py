"""Without a method, the paper's theory answers only where it describes the population."""

import math
from dataclasses import replace

import pytest
from scipy import stats

import mutfix as mf
from mutfix import plotting

PAPER = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)
ECOLI = mf.Model.from_rates(N=4.61e7, mu_ben=2e-8, mu_del=1.6e-3, s=0.05, strength=100)
YEAST = mf.Mutations(2e-6, 0.08, 5e-4, 0.05)
SPREAD = mf.Mutations(1e-8, stats.expon(scale=0.02), 1e-5, 0.05)
GENTLE = mf.Model.from_rates(1e4, 1e-7, 1e-5, 0.1, 10)


@pytest.mark.parametrize(
    ("model", "process", "condition"),
    [
        (ECOLI, "moran", "a load that is small"),
        (replace(PAPER, mu_minus=1e-5), "moran", "sweeps that do not overlap"),
        (replace(PAPER, mu_minus=1e-6), "wright-fisher", "sweeps that do not overlap"),
        (replace(PAPER, N=300), "moran", "N s >= 5"),
        (replace(PAPER, s=0.5), "moran", "s <= 0.1"),
        (GENTLE, mf.SerialDilution(1e6), r"s ln\(factor\)"),
        (mf.Population(1e4, SPREAD, SPREAD.times(10)), "moran", "one size"),
    ],
)
def test_the_chance_is_refused_outside_the_range(model, process, condition):
    with pytest.raises(ValueError, match=f"^model .*{condition}.*Use estimate"):
        mf.fixation_probability(model, process=process)
    assert 0 < mf.fixation_probability(model, method="diffusion", process=process) < 1
    assert mf.fixation_probability(model, [0, 1], process=process).tolist() == [0, 1]


@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution(100)])
def test_inside_the_range_it_is_the_papers_equation_and_near_the_truth(results, process):
    p = mf.fixation_probability(GENTLE, 0.05, process=process)
    assert p == mf.fixation_probability(GENTLE, 0.05, "diffusion", process=process)
    assert mf.compare(GENTLE, process=process)["diffusion"].applies
    small = replace(GENTLE, N=1000, mu_plus=5e-3)
    run = results.simulate(small, 0.05, rel_error=0.05, process=process, seed=1)
    assert mf.fixation_probability(small, 0.05, process=process) == pytest.approx(run.p_fix, 0.35)


def test_alleles_that_are_alike_need_no_theory():
    assert mf.fixation_probability(replace(ECOLI, mu_minus=ECOLI.mu_plus), 0.25) == 0.25


def test_the_calls_that_are_built_on_it_refuse_too():
    loaded = replace(PAPER, N=1000, mu_plus=0.01)
    average = mf.average_selection(loaded, [0.1], 200, seed=1)
    for call in (
        average.predicted,
        lambda **named: plotting.selection_curve(loaded, [0.01], 0.1, **named),
    ):
        with pytest.raises(ValueError, match=r"^model .*a load that is small"):
            call()
        assert call(method="diffusion")


@pytest.mark.slow
@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution(1024)])
def test_the_simulated_fate_flips_a_little_above_the_threshold(process):
    population = mf.Population(1e6, YEAST, YEAST.times(20))
    size = mf.threshold_size(population, process=process)
    below, above = (
        mf.simulate(replace(population, N=2 * round(N / 2)), 0.5, 8000, process=process, seed=1)
        for N in (0.9 * size, 1.6 * size)
    )
    assert below.interval(0.999)[1] < 0.5 < above.interval(0.999)[0]


@pytest.mark.parametrize(
    ("model", "condition"),
    [
        (ECOLI, "a load that is small"),
        (replace(PAPER, alpha=0.5), "N s at the threshold"),
        (mf.Population(1e7, SPREAD, SPREAD.times(10)), "one size"),
        (mf.Population(1e7, *(replace(YEAST, s_del=1e-4).times(f) for f in (1, 5))), "harmful"),
    ],
)
def test_the_threshold_is_refused_outside_the_range(model, condition):
    with pytest.raises(ValueError, match=f"^model .*{condition}.*Use scan"):
        mf.threshold_size(model)
    assert math.isfinite(mf.threshold_size(model, method="diffusion"))


@pytest.mark.parametrize("call", [mf.sweep_number, mf.coefficients, mf.single_effect])
def test_each_quantity_follows_the_life_cycle(call):
    population = mf.Population(1e8, SPREAD, SPREAD.times(10))
    in_a_flask = call(population, process=mf.SerialDilution(100))
    expected = call(mf.moran_equivalent(population, mf.SerialDilution(100)))
    if call is mf.single_effect:  # It stands for the same number of individuals.
        expected = replace(expected, N=population.N)
    assert in_a_flask == expected != call(population)
