import json
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mutfix as mf
from mutfix.estimation import choice

NOTHING = mf.Mutations()
N = 10**5
COST = stats.norm(-1e-5, 2e-5)


def costly(cost, N=N, unused=None):
    return mf.Population(N, NOTHING, NOTHING, cost)


def exact(cost, N=N):
    return math.expm1(cost) / math.expm1(cost * N)


def quick(build, inputs, **options):
    return mf.propagate(build, inputs, **{"draws": 16, "seed": 1} | options)


@pytest.fixture(scope="module")
def answer():
    return mf.propagate(costly, {"unused": stats.uniform(), "cost": COST, "N": N}, seed=1)


def test_against_the_exact_distribution(answer):
    """The chance falls with the cost, so its quantiles are those of the cost."""
    assert answer.p_fix == pytest.approx(exact(COST.median()), rel=0.03)
    low, high = answer.interval(0.8)
    assert (low, high) == pytest.approx((exact(COST.ppf(0.9)), exact(COST.ppf(0.1))), rel=0.1)
    assert answer.relative_interval(0.8) == pytest.approx((low * N, high * N))
    assert answer.chance_favoured == pytest.approx(COST.cdf(0), abs=0.02)
    assert answer.favoured is None and not answer.is_bound
    assert answer.importance == pytest.approx({"cost": 1, "unused": 0, "N": 0}, abs=0.01)
    assert answer.draws["p_fix"].tolist() == pytest.approx(
        [exact(cost) for cost in answer.draws["cost"]], rel=0.03
    )


def test_importance_is_a_share_of_the_variance():
    inputs = {"small": stats.norm(0, 1e-5), "large": stats.norm(0, 2e-5)}
    answer = mf.propagate(lambda small, large: costly(small + large), inputs, seed=1)
    assert list(answer.importance) == ["large", "small"]
    assert answer.importance == pytest.approx({"large": 0.8, "small": 0.2}, abs=0.04)


def test_an_input_with_a_best_value_matters_too():
    inputs = {"best": stats.norm(0, 1), "other": stats.norm(0, 1e-6)}
    answer = quick(lambda best, other: costly(1e-5 * best**2 + other), inputs, draws=64)
    assert answer.importance["best"] > 0.8


@pytest.mark.parametrize("x0", [None, 1e-3])
def test_each_size_has_its_own_neutral_chance(x0):
    answer = quick(costly, {"N": stats.loguniform(300, 1e6), "cost": 0}, x0=x0)
    assert (answer.draws["reason"] == "").all() and answer.draws["N"].is_unique
    assert answer.relative_interval() == pytest.approx((1, 1))
    assert (answer.favoured, answer.chance_favoured) == (False, 0)


def test_x0_may_be_uncertain():
    answer = quick(costly, {"x0": stats.uniform(0.1, 0.1), "cost": 0}, draws=64)
    assert answer.interval(0.8) == pytest.approx((0.11, 0.19), abs=0.003)


def test_without_uncertainty_it_is_an_estimate():
    answer = mf.propagate(costly, {"cost": -1e-4}, seed=1)
    plain = mf.estimate(costly(-1e-4))
    assert answer.p_fix == plain.p_fix and answer.favoured and len(answer.draws) == 1
    assert answer.interval() == pytest.approx(plain.interval(), rel=2e-3)
    assert "No input" in repr(answer) and "taken as exact" in " ".join(repr(plain).split())


@pytest.mark.parametrize("doomed", [0.25, 0.75, 1])
def test_draws_that_give_only_a_bound(doomed):
    inputs = {"is_doomed": stats.bernoulli(doomed)}
    answer = quick(lambda is_doomed: costly(0.01 if is_doomed else -1e-4), inputs)
    assert answer.draws["is_bound"].mean() == doomed and answer.is_bound == (doomed > 0.5)
    assert answer.chance_favoured == 1 - doomed
    low, high = answer.interval()
    assert low == 0 and (high < 1e-3 / N if doomed == 1 else high > exact(-1e-4))
    assert answer.favoured is (False if doomed == 1 else None)
    assert f"{16 * doomed:.0f} gave only an upper bound" in " ".join(repr(answer).split())
    answer.plot(Figure().subplots())


def test_a_draw_without_an_answer_is_not_quietly_dropped():
    def build(cost):
        return costly(cost if cost < -1.25e-4 else 9)

    answer = quick(build, {"cost": stats.uniform(-2e-4, 1e-4)})
    assert answer.draws["p_fix"].isna().sum() == 4
    assert (answer.interval(), answer.favoured) == ((0, 1), None)
    assert "no answer for 4" in " ".join(repr(answer).split()) and "cost = 9" in repr(answer)


def test_text_data_and_plot(answer):
    assert "measure cost better" in " ".join(repr(answer).split())
    data = json.loads(json.dumps(answer.to_dict(), allow_nan=False))
    assert (data["low"], data["high"]) == answer.interval()
    (points,) = answer.plot(Figure().subplots()).collections
    assert points.get_offsets()[:, 0].tolist() == sorted(answer.draws["relative"])


def test_a_name_stays_text():
    name = r"<b>$\nonsense$"
    answer = quick(lambda **values: costly(values[name]), {name: COST})
    assert "<b>" not in answer._repr_html_() and "&lt;b&gt;" in answer._repr_html_()
    answer.plot(Figure().subplots()).figure.draw_without_rendering()


def test_a_checkpoint_is_resumed_and_extended(tmp_path, monkeypatch):
    path = tmp_path / "draws.json"
    first = mf.propagate(costly, {"cost": COST}, draws=16, checkpoint=path)
    whole = mf.propagate(costly, {"cost": COST}, draws=20, seed=first.seed)
    calls = []
    real = choice.answer
    monkeypatch.setattr(choice, "answer", lambda *a, **k: calls.append(1) or real(*a, **k))
    resumed = mf.propagate(costly, {"cost": COST}, draws=20, checkpoint=path)
    pd.testing.assert_frame_equal(resumed.draws, whole.draws)
    assert len(calls) == 4
    with pytest.raises(mf.CheckpointError, match="is from propagate, and not scan"):
        mf.scan(costly, {"cost": [0]}, checkpoint=path)
    with pytest.raises(mf.CheckpointError, match="rel_error"):
        mf.propagate(costly, {"cost": COST}, rel_error=0.1, checkpoint=path)


@pytest.mark.slow
def test_a_fit_gives_one_answer_whatever_the_workers():
    values = mf.read_table(Path(__file__).parent.parent / "book" / "effects.csv", "s")
    inputs = {"effects": mf.fit_effects(values, 0.003), "rate": 5e-4}

    def build(effects, rate):
        wild = effects.mutations(rate)
        return mf.Population(1e5, wild, wild.times(30), start="steady")

    here = quick(build, inputs, process="wright-fisher", workers=1)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        there = quick(build, inputs, process="wright-fisher", executor=pool)
    pd.testing.assert_frame_equal(here.draws, there.draws)
    assert here.favoured and here.draws["effects.tail_share"].is_unique


@pytest.mark.slow
def test_a_rough_draw_agrees_with_a_careful_estimate():
    wild = mf.Mutations(5e-6, stats.expon(scale=0.03), 5e-4, stats.gamma(0.3, scale=0.1))
    population = mf.Population(1e6, wild, wild.times(1000), start="steady")
    careful = mf.estimate(population, process="wright-fisher")
    rough = quick(lambda it: population, {"it": stats.uniform()}, process="wright-fisher")
    assert rough.p_fix == pytest.approx(careful.p_fix, rel=0.2)


def test_progress(capsys):
    quick(costly, {"cost": COST}, progress=True)
    assert "16/16" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"build": 3}, TypeError),
        ({"build": lambda other: None}, TypeError),
        ({"inputs": [COST]}, TypeError),
        ({"inputs": {"cost": stats.norm}}, TypeError),
        ({"inputs": {"cost": stats.norm(0, -1)}}, ValueError),
        ({"inputs": {"cost": stats.multivariate_normal([0, 0])}}, TypeError),
        ({"inputs": {"cost": COST, "seed": 1}}, ValueError),
        ({"inputs": {f"x{i}": COST for i in range(21)}}, ValueError),
        ({"x0": 1e-9}, ValueError),
        ({"x0": 2}, ValueError),
        ({"process": "chemostat"}, ValueError),
        ({"process": lambda cost: "moran"}, TypeError),
        ({"process": "wright-fisher", "build": lambda cost: (costly(cost), "moran")}, ValueError),
        ({"build": lambda cost: (costly(cost),)}, TypeError),
        ({"draws": 3}, ValueError),
        ({"draws": 10**5}, ValueError),
        ({"rel_error": 0}, ValueError),
        ({"floor": 0}, ValueError),
        ({"seed": -1}, ValueError),
        ({"workers": 0}, ValueError),
    ],
    ids=range(20),
)
def test_bad_input(options, error):
    with pytest.raises(error, match=f"^{next(iter(options))}"):
        mf.propagate(**{"build": costly, "inputs": {"cost": COST}} | options)


def test_a_mistake_in_build_is_raised_at_once():
    with pytest.raises(ZeroDivisionError, match="the median of cost, which is -1e-05"):
        mf.propagate(lambda cost: 1 / 0, {"cost": COST})
    with pytest.raises(TypeError, match=r"^build must return"):
        mf.propagate(lambda cost: np.nan, {"cost": COST})


def test_few_draws_claim_no_more_than_they_can_show():
    words = " ".join(quick(costly, {"cost": stats.uniform(-2e-4, 1e-4)}).sentences())
    assert "is over 93%" in words and "So few draws" in words


@pytest.mark.parametrize(
    ("share_against", "draws", "verdict"),
    [(0.012, 128, None), (0.012, 1024, True), (0, 128, True), (0, 16, None)],
)
def test_a_verdict_needs_draws_that_show_it(share_against, draws, verdict):
    """The interval excludes neutral in each, and the costs reach right up to 0."""
    answer = quick(costly, {"cost": stats.uniform(-2e-4, 2e-4 / (1 - share_against))}, draws=draws)
    assert answer.relative_interval()[0] > 1 and answer.favoured is verdict
    assert ("without more draws" in answer.sentences()[1]) == (verdict is None)


@pytest.mark.parametrize(("cost", "verdict"), [(-2e-4, True), (4e-5, False)])
def test_a_few_draws_far_from_neutral_give_a_verdict(cost, verdict):
    assert quick(costly, {"cost": stats.norm(cost, abs(cost) / 10)}).favoured is verdict


def test_the_harmful_share_counts_in_the_importance():
    rng = np.random.default_rng(1)
    values = np.concatenate([rng.exponential(0.03, 30), -rng.exponential(0.1, 60), np.zeros(200)])

    def build(effects, other):
        return costly(-1e-4 * effects.mutations(1).mu_del + other)

    inputs = {"effects": mf.fit_effects(values, 0.001), "other": stats.norm(0, 2.4e-6)}
    answer = quick(build, inputs, draws=64)
    assert answer.importance["effects"] == pytest.approx(0.5, abs=0.15)


def test_a_life_cycle_may_be_uncertain():
    """Under serial dilution a small benefit's chance is known for each factor."""

    def build(factor):
        return costly(-1e-4), mf.SerialDilution(factor)

    answer = quick(build, {"factor": stats.loguniform(4, 1e4)})
    expected = 2e-4 * np.log(answer.draws["factor"])
    assert answer.draws["p_fix"].tolist() == pytest.approx(expected.tolist(), rel=0.1)
    assert answer.importance == {"factor": 1} and "as each draw has it" in answer.sentences()[3]
    assert answer.process.factor == pytest.approx(200)
    assert mf.scan(build, {"factor": [200]})["p_fix"][0] == pytest.approx(answer.p_fix, rel=0.1)


@pytest.mark.slow
def test_a_migration_rate_may_be_uncertain():
    def build(migration):
        return costly(-0.2, N=60), mf.Demes(3, migration)

    answer = quick(build, {"migration": stats.loguniform(0.05, 0.5)}, rel_error=0.3)
    assert answer.favoured and answer.draws["reason"].eq("").all()
    assert answer.process.count == 3 and answer.draws["migration"].is_unique


def test_the_work_starts_before_every_draw_is_made(monkeypatch):
    events = []
    real = choice.answer
    monkeypatch.setattr(choice, "answer", lambda *a, **k: events.append("answer") or real(*a, **k))
    quick(lambda cost: events.append("draw") or costly(cost), {"cost": COST}, workers=1)
    assert events.index("answer") <= 3 and events.count("draw") == 1 + 16
