import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import mutfix as mf
from mutfix.descriptions.effects import atoms
from mutfix.screens import inference
from mutfix.screens.inference import Tail

NOISE = 0.003
EXPONENTIAL = stats.expon(scale=0.03)


def screen(size, seed, gains=EXPONENTIAL, beneficial=0.01):
    """Half of the mutations are neutral."""
    rng = np.random.default_rng(seed)
    kind = rng.random(size)
    true = np.where(kind < beneficial, gains.rvs(size, random_state=rng), 0)
    true -= np.where(kind > 0.5 + beneficial, rng.gamma(0.5, 0.1, size), 0)
    return true + rng.normal(0, NOISE, size)


def share_above(effects, size):
    wild = effects.mutations(1)
    law = atoms(wild.s_ben)
    return wild.mu_ben * law.chances[law.sizes > size].sum()


@pytest.fixture(scope="module")
def effects():
    return mf.fit_effects(screen(2000, 1), NOISE)


def test_a_large_screen_gives_the_true_effects_and_not_the_noise():
    values = screen(10**6, 2)
    effects = mf.fit_effects(values, NOISE)
    data = effects.to_dict()
    assert np.mean(values > 0) > 0.25 and data["beneficial_share"] < 0.012
    assert data["harmful_share"] * data["harmful_mean"] == pytest.approx(0.49 * 0.05, rel=0.01)
    for size in (0.02, 0.06, 0.12):
        assert share_above(effects, size) == pytest.approx(0.01 * EXPONENTIAL.sf(size), rel=0.2)


def test_noise_as_large_as_the_effects_is_removed():
    rng = np.random.default_rng(3)
    errors = rng.choice([0.005, 0.03], 50_000)
    values = EXPONENTIAL.rvs(errors.size, random_state=rng) + rng.normal(0, errors)
    effects = mf.fit_effects(values, errors, replicates=np.inf, enriched=True)
    true = EXPONENTIAL.sf(0.07)
    assert np.mean(values > 0.07) > 1.25 * true
    assert share_above(effects, 0.07) == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("shape", [-0.5, 0, 0.35])
def test_the_shape_follows_the_data(shape):
    """The top of a tail that ends is narrow, so the effects must be large to outweigh noise."""
    values = screen(10**5, 4, stats.genpareto(shape, scale=0.2), beneficial=0.4)
    # The tail has about 700 values, which fix the shape to (1 + shape)/26.
    assert mf.fit_effects(values, NOISE, enriched=True).figures()["tail_shape"] == pytest.approx(
        shape, abs=0.17
    )


def test_the_tail_reaches_past_the_largest_value(effects):
    largest = screen(2000, 1).max()
    assert share_above(effects, 1.1 * largest) > 0
    beyond = [share_above(draw, 2 * largest) > 0 for draw in effects.draws(60, seed=1)]
    assert 0.2 < np.mean(beyond) < 1


@pytest.mark.slow
def test_draws_spread_as_widely_as_screens_do():
    """The truth's rank among a fit's draws must be uniform, with a standard deviation of 0.29."""
    ranks = []
    for seed in range(40):
        draws = mf.fit_effects(screen(3000, seed), NOISE).draws(15, seed)
        figures = [draw.to_dict() for draw in draws]
        harm = [data["harmful_share"] * data["harmful_mean"] < 0.49 * 0.05 for data in figures]
        tail = [share_above(draw, 0.09) < 0.01 * EXPONENTIAL.sf(0.09) for draw in draws]
        ranks.append([np.mean(harm), np.mean(tail)])
    assert np.mean(ranks, axis=0) == pytest.approx(0.5, abs=0.18)
    assert np.std(ranks, axis=0) == pytest.approx(0.3, abs=0.08)


@pytest.mark.parametrize("gains", [[], [0.03], [0.03, 0.04, 0.05, 0.08]])
def test_a_few_clear_values_give_no_answer(gains):
    effects = mf.fit_effects(np.append(screen(2000, 5, beneficial=0), gains), NOISE)
    assert not effects.is_bounded and "cannot bound" in repr(effects)
    assert effects.figures()["beneficial_share"] * 2000 == pytest.approx(len(gains), rel=0.01)
    with pytest.raises(ValueError, match="cannot bound"):
        effects.mutations(1)
    with pytest.raises(ValueError, match="cannot bound"):
        effects.draws(5)
    with pytest.raises(ValueError, match=r"^inputs\['effects'\].*cannot bound"):
        mf.propagate(lambda effects: None, {"effects": effects})
    effects.plot(Figure().subplots())


@pytest.mark.parametrize("shape", [-1, -0.3, 0, 0.5])
def test_a_tail_is_scipys_generalised_pareto(shape):
    law = stats.genpareto(shape, scale=0.02)
    edges = np.linspace(0, 0.1, 12)
    tail = Tail(shape, law.median())
    assert tail.shares(edges + 0.3)[:-1] == pytest.approx(np.diff(law.cdf(edges))[:-1], abs=1e-12)
    assert tail.shares(edges).sum() == pytest.approx(1)
    assert tail.excess(0.01) == pytest.approx(law.isf(0.01))


def test_the_blur_is_that_of_normal_noise():
    edges = np.array([-9, -0.01, 0.01, 0.02, 0.05, 9])
    rng = np.random.default_rng(6)
    measured = rng.uniform(0.01, 0.02, 10**5) + rng.normal(0, 0.015, 10**5)
    cells = inference.cells_of(measured, np.full(10**5, 0.015), np.full(10**5, np.inf), edges)
    assert cells.blur[:, 2] == pytest.approx(cells.counts / 10**5, abs=0.007)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([0, 0.05, -0.05, 1e-12, 50]) | st.floats(-99, 99), min_size=1),
    st.integers(1, 6),
    st.sampled_from([0, 1e-12, 0.003, 1e3]),
)
def test_any_screen_gives_rates_within_its_total(values, repeats, error):
    stated = {"scale": "log", "generations": 1, "neutral": 0, "enriched": True}
    real = {value: value for value in values}
    effects = mf.fit_effects(values * repeats, error, codes=real, **stated)
    assert sum(effects.mutations(1, load_only=not effects.is_bounded).rates) <= 1 + 1e-6
    assert json.loads(json.dumps(effects.to_dict(), allow_nan=False)) and repr(effects)


def test_draws_repeat_with_their_seed_and_survive_pickling(effects):
    def drawn(fit, seed):
        return [draw.mutations(1e-3) for draw in fit.draws(2, seed)]

    assert drawn(effects, 1) == drawn(pickle.loads(pickle.dumps(effects)), 1) != drawn(effects, 2)


def test_the_summary_and_the_plot(effects):
    for title in ("Read", "Left out", "Fitted", "Tail", "Assumed"):
        assert f"{title}: " in repr(effects) and f"<strong>{title}" in effects._repr_html_()
    ax = effects.plot(Figure().subplots())
    _, _, gains, band = ax.collections
    assert gains.get_offsets()[0].tolist() == [screen(2000, 1).max(), 1 / 2000]
    x, y = ax.lines[1].get_xydata()[100]
    assert y == pytest.approx(share_above(effects, x), rel=0.1)
    corners = band.get_paths()[0].vertices
    low, high = np.sort(corners[corners[:, 0] == x, 1])
    assert low < y < high


@pytest.mark.parametrize(("name", "call"), [("rate", "mutations"), ("count", "draws")])
def test_bad_input(effects, name, call):
    with pytest.raises(ValueError, match=f"^{name} "):
        getattr(effects, call)(-1)
