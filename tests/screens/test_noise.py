"""Errors from a few replicates, and errors that depend on the effect."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mutfix as mf
from mutfix.screens import inference
from mutfix.screens.noise import moderated

ROWS = 3000


def truth(rng, beneficial=0.0):
    kind = rng.random(ROWS)
    effects = np.where(kind < 0.3, -rng.exponential(0.03, ROWS), 0)
    return np.where(kind > 1 - beneficial, rng.exponential(0.03, ROWS), effects)


def table(count, beneficial=0.0, spread=0.0):
    rng = np.random.default_rng(0)
    true = truth(rng, beneficial)
    errors = 0.005 * rng.lognormal(0, spread, (ROWS, 1))
    noise = rng.normal(0, errors * math.sqrt(count), (ROWS, count))
    return pd.DataFrame(true[:, None] + noise), true


def load(fit):
    data = fit.figures()
    return data["harmful_share"] * data["harmful_mean"]


@pytest.mark.parametrize("spread", [0, 0.5])
@pytest.mark.parametrize("count", [2, 3, 6])
def test_noise_does_not_pass_for_gains(count, spread):
    cells, true = table(count, spread=spread)
    assert (cells.mean(axis=1) > 4 * cells.sem(axis=1)).sum() >= 5
    fit = mf.fit_effects(cells)
    assert fit.figures()["clear"] <= 1
    assert load(fit) == pytest.approx(-true.mean(), rel=0.05)
    with pytest.raises(ValueError, match=r"cannot bound.*load_only=True"):
        fit.mutations(5e-4)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_true_gains_are_kept(count):
    cells, _ = table(count, beneficial=0.03)
    data = mf.fit_effects(cells).figures()
    known = mf.fit_effects(cells.mean(axis=1), 0.005).figures()
    assert data["clear"] >= 0.85 * known["clear"]
    gain, wanted = (each["beneficial_share"] * each["beneficial_mean"] for each in (data, known))
    assert gain == pytest.approx(wanted, rel=0.05)


def test_a_table_with_blanks_is_its_means_errors_and_counts():
    cells, _ = table(3, beneficial=0.03, spread=0.3)
    cells = cells.mask(np.random.default_rng(1).random(cells.shape) < 0.2)
    counts = cells.count(axis=1)
    fit = mf.fit_effects(cells)
    same = mf.fit_effects(cells.mean(axis=1), cells.sem(axis=1), replicates=counts)
    assert fit.figures() == pytest.approx(same.figures(), rel=1e-4)
    assert fit.figures()["blanks"] == (counts == 0).sum() > 0


def test_a_column_of_errors_needs_its_replicates():
    cells, _ = table(3)
    means, errors = cells.mean(axis=1), cells.sem(axis=1)
    with pytest.raises(ValueError, match=r"^replicates is needed.*math\.inf"):
        mf.fit_effects(means, errors)
    assert mf.fit_effects(means, errors, replicates=3).figures()["clear"] == 0


@pytest.mark.parametrize(("count", "prior_freedom"), [(2, 4), (3, 10), (6, 3)])
def test_a_value_over_its_moderated_error_follows_students_t(count, prior_freedom):
    """Under the model itself, the degrees of freedom and the tail must both come out."""
    rng = np.random.default_rng(2)
    variances = prior_freedom / rng.chisquare(prior_freedom, (40_000, 1))
    cells = rng.normal(0, np.sqrt(variances), (40_000, count))
    errors, freedom = moderated(np.zeros(40_000), cells.var(axis=1, ddof=1), np.full(40_000, count))
    assert np.median(freedom) == pytest.approx(prior_freedom + count - 1, rel=0.25)
    beyond = stats.t.sf(abs(cells.mean(axis=1)) / errors, freedom) < 0.005
    assert beyond.mean() == pytest.approx(0.01, rel=0.25)


def test_the_trend_follows_errors_that_grow_with_the_harm():
    rng = np.random.default_rng(3)
    true = truth(rng)
    errors = 0.003 + 0.2 * abs(true)
    cells = rng.normal(true, errors * math.sqrt(2), (2, ROWS)).T
    found, _ = moderated(cells.mean(axis=1), cells.var(axis=1, ddof=1), np.full(ROWS, 2))
    for rows in (true == 0, true < -0.06):
        assert np.median(found[rows] / errors[rows]) == pytest.approx(1, abs=0.2)


def test_the_blur_of_students_t():
    edges = np.array([-99, -0.05, -0.01, 0.01, 0.02, 0.05, 99])
    rng = np.random.default_rng(4)
    measured = rng.uniform(0.01, 0.02, 10**5) + 0.015 * rng.standard_t(3, 10**5)
    cells = inference.cells_of(measured, np.full(10**5, 0.015), np.full(10**5, 3.0), edges)
    assert cells.blur[:, 3] == pytest.approx(cells.counts / 10**5, abs=0.005)


def test_errors_that_grow_with_the_harm_leave_the_load():
    rng = np.random.default_rng(5)
    true = truth(rng)
    errors = 0.003 + 0.3 * abs(true)
    fit = mf.fit_effects(rng.normal(true, errors), errors, replicates=math.inf)
    assert load(fit) == pytest.approx(-true.mean(), rel=0.04)


def test_errors_that_grow_with_selected_gains_leave_their_mean():
    rng = np.random.default_rng(6)
    true = 0.02 + rng.exponential(0.05, 1000)
    errors = 0.003 + 0.25 * true
    fit = mf.fit_effects(rng.normal(true, errors), errors, replicates=math.inf, enriched=True)
    assert fit.figures()["beneficial_mean"] == pytest.approx(true.mean(), rel=0.04)


def test_a_few_noisy_rows_are_not_taken_for_gains():
    rng = np.random.default_rng(7)
    true = truth(rng, beneficial=0.01)
    errors = np.where(rng.random(ROWS) < 0.02, 0.1, 0.003)
    data = mf.fit_effects(rng.normal(true, errors), errors, replicates=math.inf).figures()
    gain = data["beneficial_share"] * data["beneficial_mean"]
    assert gain == pytest.approx(np.maximum(0, true).mean(), rel=0.15)


def test_a_row_is_lethal_if_half_of_its_replicates_are():
    cells, _ = table(3)
    cells.iloc[:10, 0] = -math.inf
    cells.iloc[:4, 1] = -math.inf
    cells.iloc[4, 1] = math.nan
    assert mf.fit_effects(cells).figures()["lethals"] == 5


def test_replicates_that_are_rounded_until_they_agree():
    rng = np.random.default_rng(8)
    cells = rng.normal(truth(rng), 0.003, (2, ROWS)).T.round(2)
    assert np.mean(cells[:, 0] == cells[:, 1]) > 0.7
    assert mf.fit_effects(cells).figures()["clear"] == 0


@pytest.mark.parametrize("replicates", [3, math.inf])
def test_errors_rounded_to_zero_are_not_exact(replicates):
    cells, _ = table(3, beneficial=0.03)
    means, errors = cells.mean(axis=1), cells.sem(axis=1).round(2)
    with pytest.raises(ValueError, match=r"^error is 0 in .* row \d+, as if rounded"):
        mf.fit_effects(means, errors, replicates=replicates)
    assert mf.fit_effects(means, errors.clip(lower=0.005), replicates=replicates).is_bounded


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (lambda cells: cells.sem(axis=1), "differ too much"),
        (lambda cells: np.arange(ROWS), "differ too much"),
        (lambda cells: cells.mean(axis=1).round(4), "is their mean"),
        (lambda cells: cells[0], "repeats another"),
        (lambda cells: np.sort(cells[0]), "other rows"),
    ],
    ids=["error", "number", "mean", "copy", "sorted"],
)
def test_a_column_that_is_no_replicate_is_named(other, cause):
    cells, _ = table(3)
    with pytest.raises(ValueError, match=f"^values has column.*'other'.*{cause}"):
        mf.fit_effects(cells.assign(other=other(cells)))


def test_small_tables_that_hold_no_replicates():
    cells, _ = table(3)
    with pytest.raises(ValueError, match="transpose"):
        mf.fit_effects(cells[:60].T)
    with pytest.raises(ValueError, match="differ too much"):
        mf.fit_effects(np.transpose([np.exp(cells[0][:12]), cells.sem(axis=1)[:12]]))


@pytest.mark.parametrize("rows", [100, ROWS])
@pytest.mark.parametrize("well", [-0.9, 0.5])
def test_one_failed_well_neither_makes_a_gain_nor_hides_the_others(well, rows):
    cells, true = table(3, beneficial=0.1)
    cells = cells[:rows].copy()
    before = mf.fit_effects(cells).figures()
    cells.iloc[np.argmax(true == 0), 1] = well
    after = mf.fit_effects(cells).figures()
    assert after["clear"] == pytest.approx(before["clear"], rel=0.03)


@pytest.mark.parametrize("name", ["error", "replicates"])
def test_a_table_has_its_own_errors(name):
    with pytest.raises(ValueError, match=f"^{name} follows from a table"):
        mf.fit_effects(table(3)[0], **{name: 3})
