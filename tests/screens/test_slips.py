"""Each slip in the README's screen is refused, and stating the truth gives the clean fit."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mutfix as mf
from mutfix.screens import reading

S = mf.read_table(Path(__file__).parents[2] / "book" / "effects.csv", "s")
W = np.exp(S)
ERROR = 0.003


def totals(fit):
    """The gain and the harm of an average mutation, and the size of a typical large gain."""
    data = fit.figures()
    sums = [data[f"{kind}_share"] * data[f"{kind}_mean"] for kind in ("beneficial", "harmful")]
    return [*sums, data["tail_median"]]


@pytest.fixture(scope="module")
def clean():
    return totals(mf.fit_effects(S, ERROR))


def coded(code):
    """With 5% more rows, which hold the code."""
    return np.append(S, [code] * 100)


# The values, their error, what the user says at first, the refusal, and what is true
SLIPS = {
    "offset": (S + 0.005, ERROR, {}, "piles up near 0.003.*neutral", {"neutral": 0.005}),
    "small offset": (S + 0.003, ERROR, {}, "piles up", {"neutral": 0.003}),
    "offset down": (S - 0.005, ERROR, {}, "piles up near -0.006", {"neutral": -0.005}),
    "large offset": (S + 0.05, ERROR, {}, "piles up near 0.04", {"neutral": 0.05}),
    "w": (W, ERROR, {}, 'scale="relative"', {"scale": "relative"}),
    "w as ln w": (W, ERROR, {"scale": "log"}, 'scale="relative"', {"scale": "relative"}),
    "w as w - 1": (W, ERROR, {"scale": "selection"}, 'scale="relative"', {"scale": "relative"}),
    "w as percent": (W, ERROR, {"scale": "percent"}, 'scale="relative"', {"scale": "relative"}),
    "100 w": (100 * W, 0.3, {"scale": "relative"}, "as neutral.*100", {"neutral": 100}),
    "100 w as percent": (100 * W, 0.3, {"scale": "percent"}, "as neutral", {"neutral": 100}),
    "growth rates": (0.3 * W, 0.3 * ERROR, {}, "growth", {"scale": "relative", "neutral": 0.3}),
    "w with its neutral": (W, ERROR, {"neutral": 1}, 'scale="relative"', {"scale": "relative"}),
    "ln w as w": (S, ERROR, {"scale": "relative"}, 'scale="log"', {"scale": "log"}),
    "ln w as percent": (S, ERROR, {"scale": "percent"}, 'scale="selection"', {"scale": "log"}),
    "percent": (100 * (W - 1), 0.3, {}, 'scale="percent"', {"scale": "percent"}),
    "log2 of an assay": (
        S * 40 / math.log(2),
        ERROR * 40 / math.log(2),
        {},
        'generations.*"log2", "log10".*"percent"',
        {"scale": "log2", "generations": 40},
    ),
    "log10 of an assay": (
        S * 80 / math.log(10),
        ERROR * 80 / math.log(10),
        {"scale": "log10"},
        "needs generations",
        {"generations": 80},
    ),
    "code": (coded(-1), ERROR, {}, "exactly -1 in 100 of", {"codes": {-1: math.nan}}),
    "odd code": (coded(-0.777), ERROR, {}, r"codes=\{-0.777: math.nan", {"codes": {-0.777: None}}),
    "stray": ([*S, 0.9], ERROR, {}, "0.9 in row 2000,", {"codes": {0.9: math.nan}}),
    "huge stray": ([*S, -999], ERROR, {}, "-999 in row 2000,", {"codes": {-999: math.nan}}),
}


@pytest.mark.parametrize(("values", "error", "said", "refusal", "true"), SLIPS.values(), ids=SLIPS)
def test_a_slip_is_refused_until_the_truth_is_stated(clean, values, error, said, refusal, true):
    with pytest.raises(ValueError, match=f"^values .*{refusal}"):
        mf.fit_effects(values, error, **said)
    assert totals(mf.fit_effects(values, error, **said | true)) == pytest.approx(clean, rel=0.02)


@pytest.mark.slow
def test_the_answer_after_an_offset_is_that_of_the_clean_screen():
    wild = mf.fit_effects(S + 0.005, ERROR, neutral=0.005).mutations(5e-4)
    population = mf.Population(1e6, wild, wild.times(100), start="steady")
    answer = mf.estimate(population, process="wright-fisher", seed=1)
    assert answer.p_fix / answer.x0 == pytest.approx(95, rel=0.15)


def test_growth_rates_are_not_shifted_like_logarithms():
    with pytest.raises(ValueError, match=r'^scale is needed.*scale="relative"'):
        mf.fit_effects(0.3 * W, 0.3 * ERROR, neutral=0.3)


def test_without_an_error():
    with pytest.raises(ValueError, match=r"^error is needed.*error=0"):
        mf.fit_effects(S)
    assert mf.fit_effects(S, 0).figures()["clear"] == (S > 0).sum()


def test_a_screen_without_gains_gives_only_its_load():
    fit = mf.fit_effects(S.iloc[-200:], ERROR)
    with pytest.raises(ValueError, match=r"cannot bound.*load_only=True"):
        fit.mutations(5e-4)
    load = fit.mutations(1, load_only=True)
    harm = load.mu_del * np.average(load.s_del.values, weights=load.s_del.weights)
    assert load.mu_ben == 0 and harm == pytest.approx(-S.iloc[-200:].mean(), rel=0.02)


@pytest.mark.parametrize("said", [{}, {"neutral": 0}, {"scale": "log", "generations": 1}])
@pytest.mark.parametrize("rows", [100, 2000])
def test_costs_typed_as_positive_numbers(rows, said):
    with pytest.raises(ValueError, match=r"^values .*change their sign.*enriched=True"):
        mf.fit_effects(-S.iloc[:rows], ERROR, **said)
    assert mf.fit_effects(-S, ERROR, enriched=True).figures()["beneficial_share"] > 0.8


def test_selected_clones():
    gains = 0.08 + np.random.default_rng(1).exponential(0.6, 300)
    with pytest.raises(ValueError, match=r"^values .*costs.*enriched=True"):
        mf.fit_effects(gains, 0.02)
    fits = [
        mf.fit_effects(gains, 0.02, enriched=True),
        mf.fit_effects(gains, 0.02, neutral=0),
        mf.fit_effects(np.exp(gains), 0.02, scale="relative"),
    ]
    for fit in fits:
        assert fit.mutations(1e-6).rates == pytest.approx((1e-6, 0, 0))
        assert fit.figures()["beneficial_mean"] == pytest.approx(gains.mean(), rel=0.05)
        assert "add mu_del and s_del yourself" in " ".join(repr(fit).split())


def test_a_code_may_be_lethal_or_real():
    assert mf.fit_effects(coded(-1), ERROR, codes={-1: -math.inf}).figures()["lethals"] == 100
    assert mf.fit_effects(coded(-1), ERROR, codes={-1: -1}).figures()["measured"] == 2100
    assert mf.fit_effects([*S, 0.9], ERROR, codes={0.9: 0.9}).figures()["clear"] == 15


def test_a_code_among_replicates():
    cells = np.random.default_rng(2).normal(S, ERROR, (2, S.size)).T
    blank = cells.copy()
    cells[::20, 1], blank[::20, 1] = -1, math.nan
    with pytest.raises(ValueError, match="exactly -1 in 100 of"):
        mf.fit_effects(cells)
    assert mf.fit_effects(cells, codes={-1: None}).figures() == mf.fit_effects(blank).figures()


def test_two_plates_with_the_same_labels():
    values = pd.concat([pd.Series(half) for half in np.split(S.to_numpy(), 2)])
    errors = pd.Series(np.repeat([ERROR, 10 * ERROR], 1000))
    with pytest.raises(ValueError, match=r"^error .*labels repeat.*ignore_index=True"):
        mf.fit_effects(values, errors, replicates=math.inf)
    fit = mf.fit_effects(values, errors.set_axis(values.index), replicates=math.inf)
    assert fit.to_dict()["arguments"]["error"] == errors.tolist()


HARMS = {
    "most are slight": (stats.gamma(0.3, scale=0.1), 0.99),
    "all are slight": (stats.expon(scale=0.006), 0.99),
    "most are neutral": (stats.expon(scale=0.05), 0.2),
    "none is neutral": (stats.gamma(2, scale=0.04), 0.99),
    "null mutants": (stats.norm(0.4, 0.001), 0.7),
}


@pytest.mark.parametrize(("harm", "share"), HARMS.values(), ids=HARMS)
def test_clean_screens_are_hardly_ever_refused(harm, share):
    rng = np.random.default_rng(3)
    refused = 0
    for size in [30, 100, 300, 1000, 3000] * 60:
        kind = rng.random(size)
        true = np.where(kind < share, -harm.rvs(size, random_state=rng), 0)
        true = np.where(kind > 0.99, rng.exponential(0.03, size), true)
        values = rng.normal(true, ERROR).round(4)
        try:
            reading.read(values, ERROR, None, reading.statements(None, None, None, False, None))
        except ValueError:
            refused += 1
    assert refused < 3
