"""The draws' estimates as one distribution, which holds their own errors too."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import bdtr, nctdtrit, ndtri

from mutfix.arguments import TINY, Array

if TYPE_CHECKING:
    import pandas

_POINTS = 1000  # that stand for all the draws together, at least
_FEWEST_POINTS_EACH = 20
_UPPER_END = 0.975  # of a draw's own interval
_CONFIDENCE = 0.95  # that more draws would bear a verdict out


class Spread(NamedTuple):
    """Equally likely values, twice over.

    A draw that gave only a bound may be anywhere from zero to that, and one without an answer
    anywhere from 0 to 1. So every statement takes whichever end speaks against it.
    """

    least: Array
    most: Array

    def interval(self, level: float) -> tuple[float, float]:
        tail = (1 - level) / 2
        low = np.quantile(self.least, tail, method="lower")
        high = np.quantile(self.most, 1 - tail, method="higher")
        return float(low), float(high)

    def shares_above(self, value: float) -> tuple[float, float]:
        """The share that is sure to exceed a value, and the share that may."""
        return float(np.mean(self.least > value)), float(np.mean(self.most > value))

    def over(self, divisors: Array) -> "Spread":
        """With each draw divided by a number of its own."""
        return Spread(self.least / divisors[:, None], self.most / divisors[:, None])


def are_surely_above_zero(values: Array, share: float) -> bool:
    """Whether these draws show that under a share of all possible ones are 0 or less.

    The values are by [draw, point], as in a :class:`Spread`. A sample's quantile is too rough for
    this: of 128 draws, none may be on the other side to show that under 2.5% are. Draws that are
    too few for any count to show it must also lie far from 0, by a normal tolerance limit.
    """
    count = len(values)
    against = round(float(np.mean(values <= 0)) * count)
    if bdtr(against, count, share) < 1 - _CONFIDENCE:
        return True
    if against:
        return False
    factor = nctdtrit(count - 1, -ndtri(share) * np.sqrt(count), _CONFIDENCE) / np.sqrt(count)
    return bool(values.mean() > factor * values.std(ddof=1))


def spread_of(draws: "pandas.DataFrame") -> Spread:
    """Of P_fix. A draw is taken as log-normal on each side, to match its own interval."""
    p, low, high = (draws[name].to_numpy(float)[:, None] for name in ("p_fix", "low", "high"))
    is_bound = draws["is_bound"].fillna(False).to_numpy(bool)[:, None]
    count = max(_FEWEST_POINTS_EACH, _POINTS // len(draws))
    places = ndtri((np.arange(count) + 1 / 2) / count) / ndtri(_UPPER_END)  # ±1 at the ends
    ends = np.where(places < 0, low, high)
    values = np.minimum(1, p * (ends / np.maximum(p, TINY)) ** abs(places))
    least = np.nan_to_num(np.where(is_bound, 0, values), nan=0)
    most = np.nan_to_num(np.where(is_bound, high, values), nan=1)
    return Spread(least, most)
