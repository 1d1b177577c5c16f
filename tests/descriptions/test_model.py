import dataclasses
import math

import numpy as np
import pytest

import mutfix as mf

GOOD = {"N": 1000, "s": 0.01, "alpha": 0.4, "mu_plus": 0.01}
RATES = {"N": 1e6, "mu_ben": 1e-6, "mu_del": 1e-4, "s": 0.1, "strength": 100}


@pytest.mark.parametrize("name", ["s", "alpha", "mu_plus", "mu_minus", "delta"])
@pytest.mark.parametrize("value", [math.nan, math.inf, -1e-9, 1.01, 10**400])
def test_bad_probability_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} = "):
        mf.Model(**GOOD | {name: value})


@pytest.mark.parametrize("N", [1, 0, -5, 100.5, math.nan, math.inf, 1e13])
def test_bad_size(N):
    with pytest.raises(ValueError, match=r"^N = "):
        mf.Model(**GOOD | {"N": N})


@pytest.mark.parametrize("name", ["N", "s", "genome"])
@pytest.mark.parametrize("value", [None, True, [1], 1j])
def test_wrong_type(name, value):
    with pytest.raises(TypeError, match=f"^{name} "):
        mf.Model(**GOOD | {name: value})


def test_model_is_frozen_and_normalised():
    model = mf.Model(N=np.float64(1e3), s=0.01, alpha=0.4, mu_plus=0.01)
    assert type(model.N) is int and model == mf.Model(**GOOD)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.N = 5


def test_from_rates_keeps_each_rate():
    m = mf.Model.from_rates(**RATES, mu_lethal=3e-5)
    assert m.mu_minus * m.alpha_e == pytest.approx(1e-6)
    assert m.mu_minus * m.delta == pytest.approx(3e-5)
    assert m.mu_plus * (1 - m.alpha) * (1 - m.delta) == pytest.approx(1e-2)
    assert m.genome == "infinite"


@pytest.mark.parametrize(
    ("name", "value"), [("strength", 1e5), ("strength", -1), ("mu_ben", math.nan), ("mu_del", 1)]
)
def test_from_rates_names_the_bad_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name} = "):
        mf.Model.from_rates(**RATES | {name: value})
