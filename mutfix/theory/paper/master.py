"""The master equation of §1, integrated in time."""

import numpy as np
import scipy  # Its subpackages load when they are first used.

from mutfix.arguments import Array
from mutfix.theory.paper.coefficients import Coefficients

_RELATIVE_TOLERANCE = 1e-8  # With these, each probability is good to about 1e-7.
_ABSOLUTE_TOLERANCE = 1e-12


def _generator(c: Coefficients) -> "scipy.sparse.csc_array":
    """The rate from each number of mutators (a column) to each other (a row), per generation."""
    N = c.N
    n = np.arange(1, N)
    pairs = n * (N - n) / N
    events = [
        (n + 1, pairs * (1 - c.B_plus)),  # A mutator replaces a wild type.
        (n - 1, pairs * (1 - c.B_minus)),  # A wild type replaces a mutator.
        (np.full_like(n, N), n * c.C_plus),  # A mutator sweeps.
        (np.zeros_like(n), (N - n) * c.C_minus),  # A wild type sweeps.
    ]
    leaving = np.sum([rate for _, rate in events], axis=0)
    events.append((n, -leaving))
    rows = np.concatenate([to for to, _ in events])
    rates = np.concatenate([rate for _, rate in events])
    columns = np.tile(n, len(events))
    return scipy.sparse.csc_array((rates, (rows, columns)), shape=(N + 1, N + 1))


def solve(c: Coefficients, mutators: int, times: Array) -> Array:
    """The distribution of the number of mutators, as a row for each of the ascending times.

    The equations are stiff, hence backward differentiation formulas. Like any linear multistep
    method, they keep the sum of the probabilities as it is.
    """
    start = np.zeros(c.N + 1)
    start[mutators] = 1
    if not times.any():
        return np.tile(start, (times.size, 1))
    generator = _generator(c)
    solution = scipy.integrate.solve_ivp(
        lambda _, P: generator @ P,
        (0, times[-1]),
        start,
        method="BDF",
        t_eval=times,
        jac=generator,
        rtol=_RELATIVE_TOLERANCE,
        atol=_ABSOLUTE_TOLERANCE,
    )
    if not solution.success:
        raise ArithmeticError(f"the master equation could not be integrated: {solution.message}")
    return np.clip(solution.y.T, 0, 1)
