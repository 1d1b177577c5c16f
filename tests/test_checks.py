"""A claim stops the book's own run, and never a reader's."""

import math

import numpy as np
import pytest

from mutfix.checks import STRICT, assert_close, claim


def fail_with(*message):
    raise AssertionError(*message)


@pytest.mark.parametrize(
    ("check", "ending"),
    [
        (lambda: fail_with(np.float64(24.34)), "this run gives 24.3."),
        (lambda: fail_with(np.arange(20)), "this run gives 0, 1, 2, 3, 4, 5, 6, 7, ...."),
        (lambda: fail_with("none does"), "in this run none does."),
        (lambda: assert_close(3, 1, 0), "in this run 3 differs from 1 by more than 0."),
        (fail_with, "this run does not bear that out."),
        (lambda: max([]), "this run cannot test that."),
    ],
)
def test_a_false_claim(check, ending, capsys, monkeypatch):
    with claim("It is so"):
        check()
    assert capsys.readouterr() == (f'The text says "It is so", but {ending}\n', "")

    monkeypatch.setenv(STRICT, "1")
    with pytest.raises((AssertionError, ValueError), match="It is so"), claim("It is so"):
        check()


def test_a_true_claim_is_silent_and_a_reader_can_still_interrupt(capsys):
    with claim("It is so"):
        assert np.log(0) < 0  # with a warning, which is no concern of a reader's
    assert capsys.readouterr() == ("", "")
    with pytest.raises(KeyboardInterrupt), claim("It is so"):
        raise KeyboardInterrupt


def test_nan_is_never_close():
    with pytest.raises(AssertionError):
        assert_close([1, math.nan], 1, 1)
