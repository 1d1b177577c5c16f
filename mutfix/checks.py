"""How the notebooks and the tests check a number."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
from numpy.typing import ArrayLike

# A normal error passes this with probability 2e-6, so 500 checks misfire once in 1000 runs.
SIGMAS = 4.75
STRICT = "MUTFIX_STRICT"  # the environment variable with which the tests and the build run a page
_MOST_SHOWN = 8  # values in the line about a claim


def is_strict() -> bool:
    """Whether the book is checking itself, and not being run by a reader."""
    return bool(os.environ.get(STRICT))


def assert_close(value: ArrayLike, expected: ArrayLike, error: ArrayLike, rel: float = 0.0) -> None:
    """Assert that values are within 4.75 standard errors, plus a share ``rel``, of the expected.

    Examples
    --------
    >>> from mutfix.checks import assert_close
    >>> assert_close(0.5, 0.4, error=0.01)
    Traceback (most recent call last):
    AssertionError: 0.5 differs from 0.4 by more than 0.0475
    """
    allowed = SIGMAS * np.asarray(error) + rel * np.abs(expected)
    for got, wanted, limit in np.broadcast(value, expected, allowed):
        if not abs(got - wanted) <= limit:
            raise AssertionError(f"{got:.4g} differs from {wanted:.4g} by more than {limit:.3g}")


@contextmanager
def claim(sentence: str) -> Iterator[None]:
    """Check a sentence about the book's own numbers, without ever stopping a reader.

    If the block fails, one line quotes the sentence and gives the value that stands after the comma
    of the ``assert``. With ``MUTFIX_STRICT`` set, as in ``make test`` and ``make book``, the
    failure is an error.

    Examples
    --------
    >>> from mutfix.checks import claim
    >>> wait = 24.34
    >>> with claim("It is decided in about 35 generations"):
    ...     assert round(wait) == 35, wait
    The text says "It is decided in about 35 generations", but this run gives 24.3.
    """
    try:
        with nullcontext() if is_strict() else warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        if is_strict():
            error.add_note(f'This checks "{sentence}".')
            raise
        print(f'The text says "{sentence}", but {_what_was_found(error)}.')


def _what_was_found(error: Exception) -> str:
    if not isinstance(error, AssertionError):
        return "this run cannot test that"  # Other numbers may leave nothing to compare.
    match error.args:
        case [str(words)]:
            return f"in this run {words}"
        case [values]:
            return f"this run gives {_in_short(values)}"
    return "this run does not bear that out"


def _in_short(values: ArrayLike) -> str:
    flat = np.ravel(values).tolist()
    shown = [f"{value:.3g}" if isinstance(value, float) else str(value) for value in flat]
    if len(shown) > _MOST_SHOWN:
        shown[_MOST_SHOWN:] = ["..."]
    return ", ".join(shown) or "none"
