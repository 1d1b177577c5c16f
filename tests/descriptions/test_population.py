"""What a Population and its Mutations refuse."""

from dataclasses import replace

import pytest
from scipy import stats

import mutfix as mf

WILD = mf.Mutations(1e-5, stats.expon(scale=0.01), 1e-3, 0.02)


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
