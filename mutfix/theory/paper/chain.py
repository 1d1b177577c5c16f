"""The discrete backward equation of §1, solved exactly in time linear in N."""

import numpy as np
from numpy.typing import NDArray

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.running.compiling import kernel
from mutfix.theory.paper.coefficients import Coefficients

MAX_N = 10**8
_SUBNORMAL = 1e-305  # Arithmetic on numbers below about this is many times slower.
# A path that leaves a state ends at the boundary on its own side, or by a sweep at the other.
_ENDS = _NEAR, _FAR = 0, 1


def solve(c: Coefficients, x0: Array) -> Array:
    """P_fix from the discrete equation, at frequencies that are whole numbers of individuals."""
    if c.N > MAX_N:
        raise ArgumentError(
            "N", f"= {c.N:g} is past the chain's limit of {MAX_N:g}; use 'diffusion'"
        )
    if c.B_plus == c.B_minus == 1 and c.C_plus == c.C_minus == 0:
        raise ArgumentError(
            "mu_plus", "= mu_minus = 1 and every offspring dies: the chain never moves"
        )
    n, where = np.unique([check.individuals(x, c.N) for x in x0], return_inverse=True)
    down = _eliminate(c.N, c.B_minus, c.B_plus, c.C_minus, c.C_plus, n)
    # A step up is a step down with the alleles swapped.
    up = _eliminate(c.N, c.B_plus, c.B_minus, c.C_plus, c.C_minus, c.N - n[::-1])[::-1]
    fixed = down[:, _FAR] + up[:, _NEAR] + c.C_plus * c.N / np.maximum(c.N - n, 1)
    lost = down[:, _NEAR] + up[:, _FAR] + c.C_minus * c.N / n
    return np.where(n == c.N, 1.0, fixed / (fixed + lost))[where]


@kernel
def _eliminate(
    N: int, B_down: float, B_up: float, C_down: float, C_up: float, targets: NDArray[np.int64]
) -> Array:
    """The rates, over x(1 − x), at which a step down from each target ends in loss and fixation.

    Paths that come back are left out. This is Gaussian elimination in the form of Grassmann, Taksar
    and Heyman (1985), which only adds positive numbers. It needs no storage.
    """
    rates = np.empty((targets.size, len(_ENDS)))
    lost = 1 - B_down
    fixed = 0.0
    n = 1
    for i in range(targets.size):
        while n < targets[i]:
            lost += C_down * N / n
            fixed += C_up * N / (N - n)
            # A rounded 1 − B would err the same way at every state, and N such errors add up.
            leave = 1 + (lost + fixed - B_up) if B_up < 1 / 2 else (1 - B_up) + lost + fixed
            lost = (lost - lost * B_down) / leave
            fixed = (fixed - fixed * B_down) / leave
            if lost <= _SUBNORMAL:
                lost = 0.0
            if fixed <= _SUBNORMAL:
                fixed = 0.0
            n += 1
        rates[i, _NEAR] = lost
        rates[i, _FAR] = fixed
    return rates
