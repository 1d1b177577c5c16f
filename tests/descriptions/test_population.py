"""Describing a population, and putting its effects on a grid."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mutfix as mf
from mutfix.descriptions import grid
from mutfix.descriptions.effects import atoms, describe
from mutfix.descriptions.kinds import kind_of
from mutfix.descriptions.life_cycles.moran import Moran

WILD = mf.Mutations(1e-5, stats.expon(scale=0.01), 1e-3, 0.02)


@pytest.mark.parametrize(
    ("effect", "error", "message"),
    [
        (-0.01, ValueError, "negative"),
        (0, ValueError, "missing or zero"),
        ([0, 0], ValueError, "missing or zero"),
        (math.nan, ValueError, "finite"),
        (stats.norm(0.01, 0.001), ValueError, "can be negative"),
        (stats.pareto(0.9, scale=0.01), ValueError, "no finite mean"),
        (stats.halfcauchy(scale=0.01), ValueError, "no finite mean"),
        (stats.expon(scale=-1), ValueError, "invalid"),
        (stats.expon(scale=[0.1, 0.2]), ValueError, "more than one"),
        (stats.expon, TypeError, "frozen"),
        ([], ValueError, "empty"),
        ([0.01, math.nan], ValueError, "1 NaN"),
        ([0.01, None], ValueError, "1 NaN"),
        (np.ma.masked_greater([0.01, 9], 1), ValueError, "1 NaN"),
        (pd.Series([0.01, None], dtype="Float64"), (TypeError, ValueError), "NaN|missing"),
        (1.02, ValueError, "relative fitness"),
        ([1.01, 0.97, 0.99, 0.0, 0.4, 1.0], ValueError, "relative fitness"),
        (stats.lognorm(0.05), ValueError, "relative fitness"),
        ([0.02, -0.01], ValueError, r"both signs.*s_del=-s\[s < 0\]"),
        ([-0.02, -0.01], ValueError, "s_del=-s"),
        (np.full((3, 2), 0.01), ValueError, "one column"),
        (np.full(10**6 + 1, 0.01), ValueError, "over 1e6"),
        (pd.Series(["0.01", "0,02"]), TypeError, "numbers only"),
        *[(value, TypeError, "must") for value in ("0.01", None, True, {0.01: 1}, [True], len)],
    ],
    ids=lambda value: type(value).__name__,
)
@pytest.mark.parametrize("kind", ["ben", "del"])
def test_bad_effects_are_refused_by_name(kind, effect, error, message):
    with pytest.raises(error, match=f"^s_{kind} .*({message})"):
        mf.Mutations(**{f"mu_{kind}": 1e-5, f"s_{kind}": effect})


@pytest.mark.parametrize(
    ("name", "value"),
    [("N", 1), ("wild", 0.1), ("mutator", 100), ("cost", 6), ("start", "warm"), ("grid", 0)],
)
def test_bad_populations(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name}"):
        replace(mf.Population(100, WILD, WILD), **{name: value})


def test_bad_rates_and_weights():
    for name, build in [
        ("mu_del", lambda: replace(WILD, mu_del=-1)),
        ("mu_lethal", lambda: mf.Mutations(mu_lethal=51)),
        ("strength", lambda: WILD.times(1e5)),
        ("weights", lambda: mf.Measured([0.1, 0.2], [1])),
        ("weights", lambda: mf.Measured([0.1, 0.2], [2, -1])),
        ("weights", lambda: mf.Measured([0.1, 0.2], [0, 0])),
    ]:
        with pytest.raises(ValueError, match=f"^{name}"):
            build()


def test_a_grid_past_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"^grid = 1e-07.*limit; use grid >="):
        mf.simulate(mf.Population(1e6, WILD, WILD, grid=1e-7))
    wide = mf.Mutations(1e-3, mf.Measured([1e-6, 0.5], [1, 1e-11]))
    with pytest.raises(ValueError, match=r"^grid would need"):
        mf.simulate(mf.Population(1e8, wide, wide))


def test_every_form_of_the_same_sample_is_the_same():
    values = [0.03, 0.01, 0.02]
    forms = tuple(values), np.array(values), pd.Series(values, [7, 3, 9]), pd.DataFrame(values)
    first = mf.Mutations(1e-5, sorted(values))
    assert {mf.Mutations(1e-5, form) for form in forms} == {first}
    assert pickle.loads(pickle.dumps(first)) == first != mf.Mutations(1e-5, [*values, 0.01])


def test_a_sample_is_copied():
    values = np.array([0.01, 0.02])
    mutations = mf.Mutations(1e-5, values)
    values[0] = 0.5
    assert mutations.s_ben.values.tolist() == [0.01, 0.02]


@pytest.mark.parametrize(
    "law",
    [
        stats.expon(scale=0.01),
        stats.gamma(0.2, scale=0.1),
        stats.lognorm(1.2, scale=0.005),
        stats.uniform(0.01, 0.03),
        stats.pareto(2.5, scale=0.01),
        stats.rv_histogram(([3, 1], [0, 0.01, 0.02]), density=False),
    ],
)
def test_atoms_keep_a_distributions_mean(law):
    assert atoms(mf.Mutations(1e-5, law).s_ben).mean == pytest.approx(law.mean(), rel=1e-3)


def test_a_description_follows_the_distribution_and_not_its_spelling():
    assert describe(stats.expon(scale=0.01)) == describe(stats.gamma(1, 0, 0.01))
    assert describe(stats.expon(scale=0.01)) != describe(stats.expon(scale=0.01001))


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
