"""Putting the effects on a grid of log fitness."""

import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.descriptions import grid
from mutfix.descriptions.kinds import kind_of
from mutfix.descriptions.life_cycles.moran import Moran
from mutfix.simulation.planning import make_plan

WILD = mf.Mutations(1e-5, stats.expon(scale=0.01), 1e-3, 0.02)


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"^grid = 1e-07.*limit; use grid >="):
        mf.simulate(mf.Population(1e6, WILD, WILD, grid=1e-7))
    wide = mf.Mutations(1e-3, mf.Measured([1e-6, 0.5], [1, 1e-11]))
    with pytest.raises(ValueError, match=r"^grid would need"):
        mf.simulate(mf.Population(1e8, wide, wide))


@settings(max_examples=30)
@given(st.floats(-6, 0.5), st.floats(-6, 0.5), st.floats(0.003, 0.2), st.floats(0.003, 0.2))
def test_the_grid_keeps_the_mean_change_in_a_birth(ben, harm, s_ben, s_del):
    mutations = mf.Mutations(10**ben, stats.expon(scale=s_ben), 10**harm, s_del, 0.1)
    rules = kind_of(mf.Population(1e4, mf.Mutations(), mutations, grid=0.01)).rules(Moran())
    change = rules.mutation[1] * rules.jumps.chances[1] * rules.jumps.offsets[1] * 0.01
    gain, loss = 10**ben * s_ben, 10**harm * s_del
    assert change.sum() == pytest.approx(gain - loss, abs=1e-3 * gain)
    assert rules.viability == (1, pytest.approx(math.exp(-0.1)))


def test_the_tail_is_cut_by_the_supply_of_mutations():
    def largest(N):
        rules = kind_of(mf.Population(N, WILD, WILD, grid=0.002)).rules(Moran())
        return rules.jumps.offsets[0].max() * 0.002

    assert largest(1e10) > 0.01 * math.log(1e5 * 1e8) and largest(1e10) > largest(1e4) + 0.1


def test_the_grid_is_the_same_if_both_alleles_share_one_object():
    wild = mf.Mutations(1e-6, stats.expon(scale=0.01))
    spacings = []
    for mutator in (wild, replace(wild)):
        grid._first_spacing.cache_clear()
        spacings.append(mf.grid_spacing(mf.Population(1e4, wild, mutator, cost=-0.03)))
    assert spacings[0] == spacings[1]


def test_beneficial_effects_that_end_just_past_the_load_have_a_grid():
    gains = stats.genpareto(-0.4, scale=0.06)
    wild = mf.Mutations(1e-6, gains, 1.4e-4, stats.gamma(0.6, scale=0.15), 1e-5)
    assert 1e-4 < mf.grid_spacing(mf.Population(1e7, wild, wild.times(1000))) < 0.01


def test_the_grid_serves_the_smallest_size():
    """Among a million these mutations are as good as lethal. Among ten they are nearly neutral."""
    wild = mf.Mutations(mu_del=1e-5, s_del=[0.01, 0.02])
    population = mf.Population(1e6, wild, wild)
    for process, lethal in [
        ("wright-fisher", 1e-5),
        (mf.ChangingSize([1e6, 10]), 0),
        (mf.Demes(10_000, 0.1), 0),
    ]:
        viability, _ = make_plan(population, None, process).rules.viability
        assert -math.log(viability) == pytest.approx(lethal)
    gaining = mf.Mutations(1e-6, stats.expon(scale=0.02))
    small, large = (mf.Population(N, gaining, gaining) for N in (100, 1e9))
    both = mf.grid_spacing(large, process=mf.ChangingSize([100, 1e9]))
    assert both == min(map(mf.grid_spacing, (small, large))) < mf.grid_spacing(large)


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
