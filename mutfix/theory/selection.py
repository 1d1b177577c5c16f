"""The effective selection coefficient."""

import math
from typing import Any

import numpy as np
import scipy  # Its subpackages load when they are first used.
from numpy.typing import ArrayLike

from mutfix import _validate as check
from mutfix.model import MAX_N
from mutfix.process import Process, drift_size, require_process


def effective_selection(
    p: ArrayLike, N: float, x0: ArrayLike | None = None, *, process: Process = "moran"
) -> Any:
    """The coefficient S at which plain selection would give the fixation probability p.

    It is the root of p = (1 − exp(−N x0 S)) / (1 − exp(−N S)), Kimura's formula for the Moran
    process. It is −∞ for p = 0 and +∞ for p = 1.

    Parameters
    ----------
    p
        Fixation probability: a number or an array.
    N
        Population size.
    x0
        Initial frequency, strictly between 0 and 1; by default 1/N. It is broadcast against p.
    process
        The life cycle. In the formula, N becomes the size of its :func:`moran_equivalent`, so that
        a plain advantage S gives S back under each.

    Returns
    -------
    float or numpy.ndarray

    Examples
    --------
    >>> round(mf.effective_selection(0.0154, N=100_000, x0=1e-4), 6)
    0.001552
    >>> mf.effective_selection(0.01, N=100)
    0.0
    """
    size = check.count("N", N, 2, MAX_N)
    require_process(process)
    chances = check.reals("p", p, 0, 1)
    starts = check.reals("x0", 1 / size if x0 is None else x0, 0, 1)
    if np.any((starts == 0) | (starts == 1)):
        raise ValueError(
            "x0 must lie strictly between 0 and 1: at the ends every S gives one P_fix"
        )
    try:
        pairs = np.broadcast(chances, starts)
    except ValueError:
        raise ValueError(f"x0 has shape {starts.shape}, but p has {chances.shape}") from None
    scaled = np.reshape([_scaled(float(p), float(x)) for p, x in pairs], pairs.shape)
    S = scaled / drift_size(size, process)
    return S if S.ndim else float(S)


def _log_ratio(z: float) -> float:
    """ln((1 − exp(−z))/z) for z ≥ 0, accurate as z → 0."""
    if z < 0.02:
        return -z / 2 + z**2 / 24 - z**4 / 2880 + z**6 / 181440
    return math.log(-math.expm1(-z) / z)


def _scaled(p: float, x: float) -> float:
    """N·S for one pair."""
    if p == x:
        return 0.0
    if p in (0, 1):
        return math.inf if p else -math.inf
    sign, y, excess = 1, 1 - x, p - x
    if p > 0.5:  # Swap the alleles, so that the probability is the one that is known precisely.
        sign, p, x, y, excess = -1, 1 - p, y, x, -excess
    target = math.log1p(excess / x) if abs(excess) < x / 2 else math.log(p) - math.log(x)

    def residual(log_size: float) -> float:
        z = math.exp(log_size)
        # P(−z) = exp(−zy) P(z), which avoids exponentials of large positive numbers.
        return _log_ratio(z * x) - _log_ratio(z) - (z * y if excess < 0 else 0) - target

    if residual(709) * excess < 0:
        return sign * math.copysign(math.inf, excess)
    return sign * math.copysign(
        math.exp(scipy.optimize.brentq(residual, -60, 709, xtol=1e-14)), excess
    )
