"""An estimate's interval, and the verdict that follows from it."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mutfix as mf
from mutfix.estimation.result import Chance
from tests.stored import WILD


@pytest.mark.parametrize(
    ("relative", "bound", "favoured"),
    [
        (1.05, False, None),
        (0.95, False, None),
        (1.15, False, True),
        (0.85, False, False),
        (1.15, True, None),
        (0.85, True, False),
    ],
)
def test_the_verdict_is_the_intervals_and_not_the_values(relative, bound, favoured):
    neutral = mf.estimate(mf.Population(100, WILD, WILD))
    answer = replace(neutral, _chance=Chance(relative * neutral.x0, 0.05, bound=bound))
    assert answer.favoured is favoured and ("too close" in repr(answer)) == (favoured is None)


@given(st.floats(1e-200, 1), st.floats(1e-3, 3), st.floats(0.5, 0.99))
def test_an_interval_holds_its_value_and_widens_with_the_level(p, error, level):
    (a, b), (c, d) = Chance(p, error).interval(level), Chance(p, error).interval(0.999)
    assert 0 <= c <= a <= p <= b <= d <= 1
