"""The Model that stands for a Population in the paper's theory."""

import math
from dataclasses import replace

import pytest
from scipy import stats

import mutfix as mf

WILD = mf.Mutations(1e-6, stats.expon(scale=0.02), 1e-4, 0.02, 1e-5)


def test_fixed_effects_reduce_to_the_papers_model():
    wild = mf.Mutations(1e-6, 0.05, 1e-4, 0.01, 2e-5)
    population, model = (
        mf.Population(1e6, wild, wild.times(30)),
        mf.Model.from_rates(1e6, 1e-6, 1e-4, 0.05, 30, 2e-5),
    )
    assert mf.coefficients(population) == pytest.approx(mf.coefficients(model))
    assert mf.sweep_number(population) == pytest.approx(mf.sweep_number(model))
    for function in (mf.fixation_probability, mf.threshold_size):
        reduced, expected = (function(each, method="diffusion") for each in (population, model))
        assert reduced == pytest.approx(expected)


def test_without_interference_the_effects_that_fix_are_twice_the_exponential_mean():
    wild = replace(WILD, mu_ben=1e-12)
    model = mf.single_effect(mf.Population(1e5, wild, wild.times(10)))
    assert model.s == pytest.approx(0.04, rel=1e-3)
    assert model.mu_minus * model.alpha_e == pytest.approx(1e-12 * math.exp(-2), rel=0.01)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("cost", {"cost": 0.01}),
        ("mutator", {"mutator": replace(WILD, mu_ben=1e-4)}),
        ("mutator", {"mutator": replace(WILD, s_del=0.03)}),
        ("mutator", {"mutator": WILD.times(2e4)}),
    ],
)
def test_isla_refuses_what_it_cannot_describe(name, change):
    population = replace(mf.Population(1e6, WILD, WILD), **change)
    with pytest.raises(ValueError, match=f"^{name}.*method='branching'"):
        mf.fixation_probability(population, method="strong")
