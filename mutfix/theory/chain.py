"""The discrete backward equation of §1, solved exactly in time linear in N."""

import numpy as np
from numpy.typing import NDArray

from mutfix import _validate as check
from mutfix._jit import kernel
from mutfix._validate import Array
from mutfix.theory.coefficients import Coefficients

MAX_N = 10**8


def solve(c: Coefficients, x0: Array) -> Array:
    """P_fix at frequencies that are whole numbers of individuals."""
    if c.N > MAX_N:
        raise ValueError(f"N = {c.N:g} is past the chain's limit of {MAX_N:g}; use 'diffusion'")
    if c.B_plus == c.B_minus == 1 and c.C_plus == c.C_minus == 0:
        raise ValueError("mu_plus = mu_minus = 1 and every offspring dies: the chain never moves")
    n, where = np.unique([check.individuals(x, c.N) for x in x0], return_inverse=True)
    left = _eliminate(c.N, c.B_minus, c.B_plus, c.C_minus, c.C_plus, n)
    right = _eliminate(c.N, c.B_plus, c.B_minus, c.C_plus, c.C_minus, c.N - n[::-1])[::-1]
    fixed = left[:, 1] + right[:, 0] + c.C_plus * c.N / np.maximum(c.N - n, 1)
    lost = left[:, 0] + right[:, 1] + c.C_minus * c.N / n
    return np.where(n == c.N, 1.0, fixed / (fixed + lost))[where]


@kernel
def _eliminate(
    N: int, B_down: float, B_up: float, C_down: float, C_up: float, targets: NDArray[np.int64]
) -> Array:
    """Rates, over x(1 − x), at which a step down from each target ends in (loss, fixation).

    Paths that come back are left out. Gaussian elimination in these terms only adds positive
    numbers, and needs no storage.
    """
    rates = np.empty((targets.size, 2))
    lost, fixed, n = 1 - B_down, 0.0, 1
    for i in range(targets.size):
        while n < targets[i]:
            lost += C_down * N / n
            fixed += C_up * N / (N - n)
            # A rounded 1 − B would err the same way at every state, and N such errors add up.
            leave = 1 + (lost + fixed - B_up) if B_up < 0.5 else (1 - B_up) + lost + fixed
            lost = (lost - lost * B_down) / leave
            fixed = (fixed - fixed * B_down) / leave
            # Arithmetic on subnormal numbers is many times slower.
            lost = lost if lost > 1e-305 else 0.0
            fixed = fixed if fixed > 1e-305 else 0.0
            n += 1
        rates[i, 0], rates[i, 1] = lost, fixed
    return rates
