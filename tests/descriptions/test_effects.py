"""Distributions of fitness effects: the forms that they may take, and when two are the same."""

import copy
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.descriptions.effects import atoms, describe, draw

WF = {"process": "wright-fisher"}
SMOOTH = stats.expon(scale=0.05)
RARE = stats.rv_discrete(values=([0.01, 0.1], [0.95, 0.05]))
COMMON = stats.rv_discrete(values=([0.01, 0.1], [0.82, 0.18]))
# The two of each pair share ten quantiles.
LOOK_ALIKES = [
    (RARE, COMMON),
    tuple(stats.rv_discrete(values=([0.01, far], [1 - 1e-6, 1e-6])) for far in (0.1, 0.5)),
]


def build(law):
    return mf.Population(500, mf.Mutations(), mf.Mutations(0.01, law))


@pytest.mark.parametrize(("one", "other"), LOOK_ALIKES)
def test_look_alikes_do_not_share_a_checkpoint(one, other, tmp_path):
    calls = {
        "run": lambda law, path: mf.simulate(build(law), trials=5, checkpoint=path, **WF),
        "lines": lambda law, path: mf.takeovers(build(law), 1e-3, 20, 2, checkpoint=path, **WF),
    }
    for name, call in calls.items():
        call(one, tmp_path / name)
        call(copy.deepcopy(one), tmp_path / name)
        with pytest.raises(mf.CheckpointError, match=r"mutator\.s_ben"):
            call(other, tmp_path / name)


def test_a_scan_gives_each_look_alike_its_own_answer(tmp_path):
    options = {"x0": 0.02, "seed": 1, "checkpoint": tmp_path / "scan.json"} | WF
    rare, common = (mf.scan(build, {"law": [law]}, **options).iloc[0] for law in (RARE, COMMON))
    run = mf.simulate(build(COMMON), 0.02, 40_000, seed=1, **WF)
    assert rare["high"] < common["low"] < run.p_fix < common["high"]


@pytest.mark.parametrize(("one", "other"), LOOK_ALIKES)
def test_single_effect_tells_look_alikes_apart(one, other):
    population = mf.Population(1e4, mf.Mutations(1e-5, one), mf.Mutations(1e-4, other))
    with pytest.raises(ValueError, match=r"^mutator has another s_ben"):
        mf.single_effect(population)
    assert population.wild != mf.Mutations(1e-5, other)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (stats.expon(scale=0.02), stats.expon(scale=0.02)),
        (stats.expon(scale=0.02), stats.gamma(1, 0, 0.02)),
        (mf.Measured([0.01, 0.1], [3, 1]), [0.01, 0.01, 0.1, 0.01]),
        (mf.Measured([0.01, 0.1], [95, 5]), mf.Measured([0.1, 0.01], [0.05, 0.95])),
        (0.02, [0.02, 0.02]),
    ],
)
def test_equal_effects_are_equal_and_neutral(one, other):
    wild, mutator = (mf.Mutations(1e-5, law, 1e-4, law) for law in (one, other))
    assert wild == mutator and hash(wild) == hash(mutator) and wild != mutator.times(2)
    answer = mf.estimate(mf.Population(1e6, wild, mutator))
    assert (answer.method, answer.p_fix) == ("exact", 1e-6)


def test_a_population_equals_its_copy():
    population = build(SMOOTH)
    assert population == copy.deepcopy(population) == pickle.loads(pickle.dumps(population))
    assert population != build(stats.expon(scale=0.0500001))


def test_an_effect_without_a_rate_leaves_the_alleles_alike():
    population = mf.Population(1e6, mf.Mutations(1e-5, 0.1), mf.Mutations(1e-5, 0.1, 0, SMOOTH))
    assert mf.estimate(population).method == "exact"


class Linear(stats.rv_continuous):
    def _ppf(self, q):
        return 0.1 * np.sqrt(q)

    def _stats(self):
        return 0.2 / 3, None, None, None


def new_style():
    return 0.025 * stats.make_distribution(stats.gamma)(a=2)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (stats.rv_histogram(([3, 1], [0, 0.01, 0.02]), density=False, name="x"), 0.0075),
        (stats.rv_histogram(([3, 1], [0, 0.01, 0.02]), density=False, name="expon"), 0.0075),
        (Linear(a=0, b=0.1, name="mine"), 0.2 / 3),
        (stats.Uniform(a=0.01, b=0.03), 0.02),
        (new_style(), 0.05),
    ],
)
def test_every_style_of_distribution(law, mean):
    assert atoms(mf.Mutations(1e-5, law).s_ben).mean == pytest.approx(mean, rel=1e-3)
    rng = np.random.default_rng(1)
    sizes = draw(law, 10_000, rng)
    assert_close(sizes.mean(), mean, stats.sem(sizes))


@pytest.mark.parametrize("family", [stats.gamma, stats.halfnorm, stats.poisson, stats.Uniform])
def test_a_family_without_its_parameters_is_refused(family):
    with pytest.raises(TypeError, match=r"^s_ben must be frozen"):
        mf.Mutations(1e-5, family)


@pytest.mark.slow
def test_a_distribution_that_cannot_be_pickled_runs_on_a_pool():
    law = new_style()
    with pytest.raises(Exception, match=r"(?i)pickle|local object"):
        pickle.dumps(law)

    def results(**where):
        options = {"seed": 1, "workers": 1} | WF | where
        run = mf.simulate(build(law), 0.02, 500, **options)
        lines = mf.takeovers(build(law), 1e-3, 100, 5, **options)
        table = mf.scan(lambda n: build(law), {"n": [1]}, **options)
        return run.to_dict(), lines.to_dict(), table.to_dict("records")

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert results(executor=pool) == results()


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
