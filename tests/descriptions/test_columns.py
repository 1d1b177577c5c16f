"""Columns as people have them, in fit_effects, Mutations and Measured."""

import io
import math

import numpy as np
import pandas as pd
import pytest

import mutfix as mf
from mutfix.descriptions.effects import atoms

pytestmark = pytest.mark.filterwarnings("error::mutfix.DataWarning")

RNG = np.random.default_rng(1)
SIZES = RNG.exponential(0.05, 400)
SIGNED = np.append(SIZES[:40], -SIZES[40:])


def fit(values, error=0.001, **options):
    return mf.fit_effects(values, error, **{"replicates": math.inf} | options)


def column(text):
    return pd.read_csv(io.StringIO(text), skip_blank_lines=False)["s"]


@pytest.mark.parametrize(
    "values",
    [
        column("s\n" + "0.05\n-0.05\n\n\n" * 6),
        [0.05, -0.05, None, math.nan] * 6,
        pd.Series([0.05, -0.05, None, None] * 6, dtype="Float64"),
        pd.Series([0.05, -0.05, None, None] * 6, dtype="float64[pyarrow]"),
        np.ma.masked_equal([0.05, -0.05, 9, 9] * 6, 9),
        [" 0.05", "-5e-2", " ", "NA"] * 6,
    ],
    ids=range(6),
)
def test_blanks_are_left_out_and_counted(values):
    effects = fit(values)
    wild = effects.mutations(1e-3)
    assert (wild.mu_ben, wild.mu_del) == pytest.approx((5e-4, 5e-4), rel=1e-3)
    assert atoms(wild.s_del).mean == pytest.approx(0.05, rel=0.01)
    assert "Left out: 12 blanks" in repr(effects)


@pytest.mark.parametrize("empty", [[], (), np.array([]), pd.Series([]), pd.Series([1.0])[:0]])
def test_a_table_of_one_sign(empty):
    assert mf.Mutations(1e-6, [0.05], 0, empty) == mf.Mutations(1e-6, 0.05)
    assert mf.Mutations(0, empty, 1e-6, [0.05]) == mf.Mutations(mu_del=1e-6, s_del=0.05)
    with pytest.raises(ValueError, match=r"^s_del is empty"):
        mf.Mutations(1e-6, [0.05], 1e-4, empty)


@pytest.mark.parametrize(
    ("name", "values", "scale"),
    [
        ("s_ben", [1.1, 1.4, 1.7, 2.6, 9], "relative"),
        ("s_del", [1.5, 4, 19], "percent"),
        ("s_del", [0.3, 0.8, 2.5, 4, 19], "percent"),
    ],
)
def test_sizes_on_another_scale_are_suspect_but_kept(name, values, scale):
    with pytest.warns(mf.DataWarning, match=f'^{name} .*scale="{scale}"') as caught:
        mutations = mf.Mutations(**{name: values})
    assert [warning.filename for warning in caught] == [__file__]
    assert getattr(mutations.times(2), name).values.tolist() == values
    with pytest.warns(mf.DataWarning, match=f'^values .*scale="{scale}"'):
        mf.Measured(values)


def test_every_scale_gives_the_same_fit():
    w = np.exp(SIGNED)
    fits = [
        fit(SIGNED),
        fit(w, scale="relative"),
        fit(w - 1, scale="selection"),
        fit(100 * (w - 1), 0.1, scale="percent"),
        fit(SIGNED / math.log(2), 0.001 / math.log(2), scale="log2"),
        fit(50 * SIGNED, 0.05, generations=50),
    ]
    for key in ("beneficial_share", "beneficial_mean", "harmful_share", "harmful_mean"):
        first, *others = (effects.to_dict()[key] for effects in fits)
        assert others == pytest.approx([first] * 5, rel=0.02)


def test_a_nearly_lethal_fitness_does_not_pass_for_noise():
    w = np.append(RNG.normal(1, 0.05, 300), RNG.uniform(0.01, 0.04, 100))
    data = fit(w, 0.05, scale="relative").to_dict()
    assert data["harmful_share"] * data["harmful_mean"] == pytest.approx(3.75 / 4, rel=0.05)


@pytest.mark.parametrize(("code", "every", "count"), [(-1, 8, 50), (-1, 80, 5), (-0.777, 8, 50)])
def test_a_code_is_named_with_its_count(code, every, count):
    values = SIGNED.copy()
    values[::every] = code
    message = f"exactly -?{-code} in {count} of its 400 "
    with pytest.raises(ValueError, match=f"^values has {message}"):
        fit(values)
    with pytest.warns(mf.DataWarning, match=f"^s_del has {message}"):
        mf.Mutations(mu_del=1e-4, s_del=abs(values))


@pytest.mark.parametrize("decimals", [2, 3, 4])
def test_rounding_and_neutral_values_are_no_codes(decimals):
    fit(np.append(SIGNED, np.zeros(100)).round(decimals))
    mf.Measured(SIZES.round(decimals))
    mf.Measured([0.01] * 70 + [0.02] * 25 + [0.1] * 5)


def test_large_sizes_that_are_spread_widely_are_accepted():
    sizes = mf.Measured(-np.log([0.1, 0.25, 0.4, 0.55, 0.7]))
    assert mf.Mutations(mu_del=1e-3, s_del=sizes).s_del is sizes
    strong = fit(np.append(SIGNED[:40], np.linspace(-1.1, -0.9, 300))).mutations(1e-3)
    assert atoms(strong.times(2).s_del).median == pytest.approx(1, rel=0.05)


def test_lethals():
    with pytest.raises(ValueError, match=r"^s_del .*row 1.*mu_lethal"):
        mf.Mutations(mu_del=1e-4, s_del=[0.02, math.inf])
    as_log = fit(np.append(SIGNED, [-math.inf] * 100))
    as_fitness = fit(np.append(np.exp(SIGNED), [0] * 99 + [-0.01]), scale="relative")
    for effects in (as_log, as_fitness):
        assert effects.mutations(1e-3).mu_lethal == pytest.approx(2e-4)
        assert "100 of them lethal" in repr(effects)


@pytest.mark.parametrize("use", [fit, mf.Measured, lambda values: mf.Mutations(1e-6, values)])
@pytest.mark.parametrize(
    ("values", "row"),
    [
        ([0.02, 0.01, ">0.1"], "2"),
        (column("s\n0.02\n>0.1\n0.03"), "1"),
        (pd.Series([0.02, ">0.1"], ["araA", "topA"]), "'topA'"),
    ],
    ids=range(3),
)
def test_a_censored_value_is_named_by_its_row(use, values, row):
    with pytest.raises(ValueError, match=f"row {row} is '>0.1'.*censored.*its limit") as caught:
        use(values)
    assert isinstance(caught.value, TypeError)  # as for any text


def test_two_series_are_paired_by_label():
    values = pd.Series([0.01, 0.02, 0.05], ["a", "b", "c"])
    weights = pd.Series([5, 25, 70], ["c", "b", "a"])
    assert atoms(mf.Measured(values, weights)).mean == pytest.approx(0.0145)
    assert mf.Measured(values[:2], weights) == mf.Measured([0.01, 0.02], [70, 25])
    with pytest.warns(mf.DataWarning, match="^weights .*paired by position"):
        by_position = mf.Measured(values, weights.reset_index(drop=True))
    with pytest.raises(ValueError, match=r"^weights .*labels are missing"):
        mf.Measured(values, weights.rename({"a": "A"}))
    assert atoms(by_position).mean == pytest.approx(0.0405)

    errors = pd.Series(np.where(SIGNED > 0, 0.001, 0.05))
    assert fit(pd.Series(SIGNED), errors[::-1]).to_dict() == fit(SIGNED, errors).to_dict()
    assert fit(SIGNED, errors[::-1]).to_dict() != fit(SIGNED, errors).to_dict()


def test_numbers_as_a_spreadsheet_writes_them():
    typeset = [str(value).replace("-", "\N{MINUS SIGN}") for value in SIGNED]
    assert fit(typeset).to_dict() == fit(SIGNED).to_dict()
    for cell, remedy in (("0,02", "decimal comma"), ("-0.3%", 'scale="percent"')):
        with pytest.raises(ValueError, match=f"row 1 .*{remedy}"):
            fit([0.1, cell])


def test_missing_errors():
    errors = np.where(np.arange(400) < 7, math.nan, 0.001)
    assert fit(SIGNED, errors).mutations(1) == fit(SIGNED).mutations(1)
    assert "7 blank errors" in " ".join(repr(fit(SIGNED, errors)).split())


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"values": []}, ValueError),
        ({"values": [math.nan, None]}, ValueError),
        ({"values": [0.1, math.inf]}, ValueError),
        ({"values": np.zeros((5, 2, 2))}, ValueError),
        ({"values": np.zeros((2, 500))}, ValueError),
        ({"values": np.zeros((5, 2)), "error": None}, ValueError),
        ({"values": [[0.1, None], [None, 0.2]], "error": None}, ValueError),
        ({"values": np.zeros(10**6 + 1)}, ValueError),
        ({"values": 0.1}, TypeError),
        ({"values": "effects.csv"}, TypeError),
        ({"values": [True, False]}, TypeError),
        ({"values": [0.1, [0.2]]}, TypeError),
        ({"error": -1}, ValueError),
        ({"error": math.nan}, ValueError),
        ({"error": [0.1, 0.1]}, ValueError),
        ({"error": -SIZES}, ValueError),
        ({"error": SIZES * math.nan}, ValueError),
        ({"error": "se"}, TypeError),
        ({"scale": "w"}, ValueError),
        ({"generations": 0}, ValueError),
        ({"replicates": 1, "error": SIZES}, ValueError),
        ({"replicates": 2.5, "error": SIZES}, ValueError),
        ({"replicates": [3, 3], "error": SIZES}, ValueError),
        ({"replicates": np.zeros(400), "error": SIZES}, ValueError),
        ({"replicates": np.ones(400), "error": SIZES}, ValueError),
        ({"neutral": math.nan}, ValueError),
        ({"neutral": 0, "scale": "relative"}, ValueError),
        ({"enriched": "yes"}, TypeError),
        ({"codes": -1}, TypeError),
        ({"codes": {"lethal": -math.inf}}, ValueError),
    ],
    ids=range(30),
)
def test_bad_input(options, error):
    with pytest.raises(error, match=f"^{next(iter(options))} "):
        mf.fit_effects(**{"values": SIGNED, "error": 0.001} | options)
