"""The effective selection coefficient of §8: Kimura's (1962) formula, solved for S."""

import math

import scipy  # Its subpackages load when they are first used.

# The root is sought in ln|NS|: from where P_fix equals x0 in double precision, to overflow.
_LOWEST = -60
_HIGHEST = 709
_TOLERANCE = 1e-14
_SERIES_BELOW = 0.02


def _log_ratio(z: float) -> float:
    """ln((1 − exp(−z))/z) for z ≥ 0, accurate as z → 0."""
    if z < _SERIES_BELOW:
        return -z / 2 + z**2 / 24 - z**4 / 2880 + z**6 / 181440
    return math.log(-math.expm1(-z) / z)


def scaled_selection(p: float, x0: float) -> float:
    """The NS at which Kimura's formula, (1 − exp(−NS x0)) / (1 − exp(−NS)), equals p."""
    if p == x0:
        return 0.0
    if p == 0:
        return -math.inf
    if p == 1:
        return math.inf
    if p > 1 / 2:  # Swap the alleles, so that the probability is the one that is known precisely.
        return -_root(1 - p, 1 - x0, x0, x0 - p)
    return _root(p, x0, 1 - x0, p - x0)


def _root(p: float, x: float, rest: float, excess: float) -> float:
    """The NS that takes the frequency x to fixation with the chance p, by Brent's method.

    ``rest`` is 1 − x and ``excess`` is p − x, each to full precision.
    """
    near_neutral = abs(excess) < x / 2
    target = math.log1p(excess / x) if near_neutral else math.log(p) - math.log(x)

    def residual(log_size: float) -> float:
        z = math.exp(log_size)
        log_advantage = _log_ratio(z * x) - _log_ratio(z)
        if excess < 0:  # P(−z) = exp(−z rest) P(z), which avoids exponentials of large numbers.
            log_advantage -= z * rest
        return log_advantage - target

    if residual(_HIGHEST) * excess < 0:
        return math.copysign(math.inf, excess)
    log_size = scipy.optimize.brentq(residual, _LOWEST, _HIGHEST, xtol=_TOLERANCE)
    return math.copysign(math.exp(log_size), excess)
