"""The interval for a share of trials."""

from collections.abc import Callable

import scipy  # Its subpackages load when they are first used.
from scipy.special import betainc, betaincc, expit

# The roots are sought in the log odds, which resolve both ends of the range.
_LOG_ODDS = -100, 40
_TOLERANCE = 1e-14


def clopper_pearson(k: float, n: float, level: float) -> tuple[float, float]:
    """The interval of Clopper and Pearson (1934) for a probability that gave k successes in n.

    SciPy's ``betaincinv`` is far off for some counts, so this finds the roots itself.
    """
    tail = (1 - level) / 2

    def root(beta: Callable[..., float], a: float, b: float) -> float:
        def residual(log_odds: float) -> float:
            return beta(a, b, expit(log_odds)) - tail

        return float(expit(scipy.optimize.brentq(residual, *_LOG_ODDS, xtol=_TOLERANCE)))

    low = root(betainc, k, n - k + 1) if k else 0.0
    high = root(betaincc, k + 1, n - k) if k < n else 1.0
    return low, high
