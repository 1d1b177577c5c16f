"""When two effects are the same, and what stored files make of that."""

import copy
import json
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.descriptions.effects import atoms, draw
from mutfix.simulation import contests

DATA = Path(__file__).parent / "data"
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


# What the released files in tests/data were written for
WILD = mf.Mutations(1e-4, SMOOTH, 1e-3, [0.01, 0.03])
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")


def stored(name, tmp_path):
    return Path(shutil.copy(DATA / name, tmp_path))


@pytest.mark.filterwarnings("error")
def test_a_released_checkpoint_of_a_population_opens_and_extends(tmp_path):
    path = stored("checkpoint_v2.npz", tmp_path)
    with np.load(path) as file:
        losses = file["loss_times"]
    other = replace(STEADY, wild=replace(WILD, s_ben=stats.expon(scale=0.06)))
    with pytest.raises(mf.CheckpointError, match=r"wild\.s_ben"):
        mf.simulate(other, 0.1, 300, checkpoint=path, **WF)
    for trials in (300, 400, 500):
        run = mf.simulate(STEADY, 0.1, trials, checkpoint=path, **WF)
        assert run.trials == trials and np.array_equal(run.loss_times[: losses.size], losses)


def test_a_released_checkpoint_that_cannot_vouch_for_a_table_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(contests, "run_block", pytest.fail)
    path = stored("checkpoint_v2_table.npz", tmp_path)
    with pytest.warns(UserWarning, match="only ten quantiles"):
        assert mf.simulate(build(RARE), 0.02, 100, checkpoint=path, **WF).seed == 7


@pytest.mark.filterwarnings("error")
def test_released_lines_open_and_extend(tmp_path):
    path = stored("takeovers_v1.npz", tmp_path)
    with np.load(path) as file:
        paths = file["paths"]
    for count in (5, 8):
        lines = mf.takeovers(STEADY, 1e-3, 20, count, checkpoint=path, **WF)
        assert lines.times.size == count and np.array_equal(lines.line_frequency[:5], paths[:, 1])


def test_a_released_scan_opens_and_extends(tmp_path):
    path = stored("scan_v1.json", tmp_path)
    rows = pd.DataFrame(json.loads(path.read_text())["points"].values())
    grid = {"law": [0.05, SMOOTH, SMOOTH, RARE, 0.06]}
    with pytest.warns(UserWarning, match="only ten quantiles") as caught:
        table = mf.scan(build, grid, x0=0.02, rel_error=0.3, checkpoint=path, **WF)
    assert len(caught) == 1 and table["p_fix"].notna().all()
    assert sorted(table["seed"][:4]) == sorted(rows["seed"])
    assert len(json.loads(path.read_text())["points"]) == 5
