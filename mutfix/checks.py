"""How the notebooks and the tests check a simulated number."""

import numpy as np
from numpy.typing import ArrayLike

# A normal error passes this with probability 2e-6, so 500 checks misfire once in 1000 runs.
SIGMAS = 4.75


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
            raise AssertionError(f"{got:.6g} differs from {wanted:.6g} by more than {limit:.3g}")
