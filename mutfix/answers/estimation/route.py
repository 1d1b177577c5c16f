"""What a route to P_fix is asked for, and what it returns."""

import math
from typing import NamedTuple

from scipy.special import gammainccinv, gammaincinv

USUAL_ERROR = 0.05
USUAL_WORK = 1.4e10  # that this precision may take: ten seconds or so on two cores
NEAR_MISS = 1.3  # A theory whose error is within this factor of the aim is not worth more work.
WIDE = 2  # An interval whose ends differ by more than this factor says little.


class Aim(NamedTuple):
    """What is good enough."""

    error: float  # a relative standard error
    floor: float  # a bound below this share of the neutral chance will do too
    x0: float
    effort: float = 1.0  # below 1 for one of many draws, whose own errors matter little

    @property
    def negligible(self) -> float:
        """That bound, as a chance."""
        return self.floor * self.x0

    @property
    def work(self) -> float:
        """That a simulation may take. Half the error needs four times as much."""
        return self.effort * USUAL_WORK * max(1.0, USUAL_ERROR / self.error) ** 2


class Chance(NamedTuple):
    """A probability that is as uncertain as a Poisson count with this relative error."""

    p: float
    error: float = 0.0
    unseen: float = 0.0  # a further chance that would have given one success, on average
    bound: bool = False  # whether only the upper end means anything

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Garwood's (1936) interval for such a count. What is unseen raises its upper end."""
        tail = (1 - level) / 2
        low = self.p
        high = self.p
        if self.p and self.error:
            count = self.error**-2
            low *= float(gammaincinv(count, tail)) / count
            high *= float(gammainccinv(count + 1, tail)) / count
        if self.bound:
            low = 0.0
        return low, min(1.0, high - math.log(tail) * self.unseen)

    @property
    def width(self) -> float:
        """The ratio of the interval's ends."""
        low, high = self.interval()
        return high / low if low else math.inf

    def is_negligible(self, aim: Aim) -> bool:
        """Whether the whole interval lies below what matters."""
        _, high = self.interval()
        return high < aim.negligible

    def bounded(self, aim: Aim) -> "Chance":
        """As a bound, if its interval is both wide and negligible."""
        if self.width > WIDE and self.is_negligible(aim):
            return self._replace(bound=True)
        return self


class Route(NamedTuple):
    """A chance, and how it was obtained."""

    chance: Chance
    method: str
    explanation: str
