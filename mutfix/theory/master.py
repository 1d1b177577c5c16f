"""The master equation of §1, integrated in time."""

import numpy as np
import scipy  # Its subpackages load when they are first used.
from numpy.typing import ArrayLike

from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.model import Model
from mutfix.theory.coefficients import coefficients

MAX_N = 100_000
MAX_VALUES = 10**8


def master_equation(model: Model, x0: float, times: ArrayLike, assumption: str = "A2") -> Array:
    """The distribution of the number of mutators under ISLA, at each of the given times.

    Parameters
    ----------
    model
        With N up to 100,000.
    x0
        Initial frequency: a whole number of individuals.
    times
        In generations, from 0 to 1e9, in any order.
    assumption
        ``"A2"`` or ``"A2*"``.

    Returns
    -------
    numpy.ndarray
        One row for each time and N + 1 columns: loss first and fixation last. Each row sums to 1,
        and its entries are good to about 1e-7.

    Examples
    --------
    >>> model = mf.Model(N=100, s=0.1, alpha=0.4, mu_plus=0.01)
    >>> mf.master_equation(model, 0.05, [10, 5000])[:, -1].round(4)
    array([0.019 , 0.0975])
    """
    c = coefficients(model, assumption)
    N = c.N
    if N > MAX_N:
        raise ValueError(f"N = {N:g} is past the master equation's limit of {MAX_N}")
    start = np.zeros(N + 1)
    start[check.individuals(check.probability("x0", x0), N)] = 1
    moments, where = np.unique(check.reals("times", times, 0, 1e9).ravel(), return_inverse=True)
    if where.size * N > MAX_VALUES:
        raise ValueError(f"times has {where.size} values; the limit is {MAX_VALUES // N} at this N")
    if not moments.any():
        return np.tile(start, (where.size, 1))

    n = np.arange(1, N)
    pairs = n * (N - n) / N
    rates = [pairs * (1 - c.B_plus), pairs * (1 - c.B_minus), n * c.C_plus, (N - n) * c.C_minus]
    to = np.concatenate([n + 1, n - 1, np.full_like(n, N), np.zeros_like(n), n])
    values = np.concatenate([*rates, -np.sum(rates, axis=0)])
    # Each column sums to zero, and a linear multistep method keeps such a sum as it is.
    generator = scipy.sparse.csc_array((values, (to, np.tile(n, 5))), shape=(N + 1, N + 1))
    solution = scipy.integrate.solve_ivp(
        lambda _, P: generator @ P,
        (0, moments[-1]),
        start,
        method="BDF",
        t_eval=moments,
        jac=generator,
        rtol=1e-8,
        atol=1e-12,
    )
    if not solution.success:
        raise ArithmeticError(f"the master equation could not be integrated: {solution.message}")
    return np.clip(solution.y.T[where], 0, 1)
