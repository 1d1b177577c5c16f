"""What sharing backgrounds does to an error: the variance of a ratio in cluster sampling.

Each chain of a steady start is one cluster (Cochran 1977, chapter 9).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The columns of a chain's sums
_COLUMNS = TRIALS, FIXATIONS, FIXATION_TIME, LOSSES, LOSS_TIME = range(5)
_ZEROS = (0.0,) * len(_COLUMNS)
_FEWEST = 8  # chains, for their spread to mean anything


class Chains(NamedTuple):
    """The finished chains: how many, their sums, and the sums of products of each one's sums."""

    n: int = 0
    sums: Sequence[float] = _ZEROS
    products: Sequence[Sequence[float]] = (_ZEROS,) * len(_COLUMNS)

    def plus(self, sums: list[float]) -> "Chains":
        """One more chain has brought the sums to this."""
        own = np.subtract(sums, self.sums)
        products = np.add(self.products, np.outer(own, own))
        return Chains(self.n + 1, sums, products.tolist())

    def spread(self, value: int, per: int) -> float:
        """The variance of one sum over another, times the second. It is 0 if chains are too few.

        The chains show that variance only roughly, and an interval fails more often by its being
        too low than it gains by its being too high. So it is raised by its own standard error.
        """
        if self.n < _FEWEST or not self.sums[per]:
            return 0.0
        ratio = self.sums[value] / self.sums[per]
        p = self.products
        squares = p[value][value] - 2 * ratio * p[value][per] + ratio**2 * p[per][per]
        variance = max(0.0, squares / self.sums[per] * self.n / (self.n - 1))
        return variance * (1 + math.sqrt(2 / (self.n - 1)))

    @property
    def design_effect(self) -> float:
        """The variance of P_fix over that of independent trials (Kish 1965), but at least 1."""
        p = self.sums[FIXATIONS] / (self.sums[TRIALS] or 1)
        return max(1.0, self.spread(FIXATIONS, TRIALS) / (p * (1 - p) or 1))
