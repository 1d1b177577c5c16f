"""The beneficial effects above a threshold, as a generalised Pareto distribution.

Far enough out, nearly any distribution's tail has that form (Pickands 1975). Its *shape* is 0 for
an exponential tail, negative for one that ends, and positive for a heavy one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import boxcox, inv_boxcox, softmax

from mutfix.arguments import TINY, Array
from mutfix.screens.histogram import Cells

# A few dozen values say little about the shape, so its prior matters. It is normal, within the ends
# below. A narrower one, or one around 0, gave intervals that were too high for tails that end.
SHAPE_MEAN = -0.1
SHAPE_SPREAD = 0.4
_SHAPES = np.linspace(-1, 0.6, 33)
_MEDIANS = np.geomspace(1 / 8, 8, 85)  # as multiples of a first guess; all equally likely at first
_FAR = 0.01  # Tails are ranked by the excess that this share of their effects passes.


class Tail(NamedTuple):
    """Of the excess over the threshold."""

    shape: float
    median: float

    def excess(self, share: float) -> float:
        """That this share of the effects passes."""
        return float(self.median * boxcox(1 / share, self.shape) / boxcox(2, self.shape))

    def shares(self, edges: Array) -> Array:
        """In each bin, from the threshold on. The last also takes all that lies beyond it."""
        scaled = (edges[:-1] - edges[0]) / self.median * boxcox(2, self.shape)
        beyond = np.nan_to_num(1 / inv_boxcox(scaled, self.shape))  # NaN lies past the tail's end.
        return -np.diff(beyond, append=0)


class Posterior(NamedTuple):
    """Tails from the shortest to the longest, and how likely each is."""

    tails: list[Tail]
    chances: Array

    def at(self, rank: float) -> Tail:
        """At a rank from 0 to 1. A uniform rank gives a draw."""
        position = np.searchsorted(np.cumsum(self.chances)[:-1], rank, "right")
        return self.tails[position]

    def best(self) -> Tail:
        """The likeliest with the mean shape. The likeliest of all tends to end too soon."""
        shapes = np.array([tail.shape for tail in self.tails])
        shape = _SHAPES[np.argmin(abs(_SHAPES - self.chances @ shapes))]
        return self.tails[np.argmax(np.where(shapes == shape, self.chances, -1))]


def posterior(cells: Cells, numbers: Array, edges: Array, guess: float) -> Posterior:
    """For the last bins, which have these edges. ``numbers`` is the histogram of all the bins.

    The likelihood is that of the measured cells, so it allows for their noise.
    """
    first = numbers.size - (edges.size - 1)
    from_below = cells.blur[:, :first] @ numbers[:first] + TINY
    from_tail = cells.blur[:, first:] * numbers[first:].sum()

    tails = [Tail(float(shape), guess * median) for shape in _SHAPES for median in _MEDIANS]
    tails.sort(key=lambda tail: tail.excess(_FAR))
    log_chances = []
    for tail in tails:
        log_likelihood = cells.counts @ np.log(from_below + from_tail @ tail.shares(edges))
        log_prior = -(((tail.shape - SHAPE_MEAN) / SHAPE_SPREAD) ** 2) / 2
        log_chances.append(log_likelihood + log_prior)
    return Posterior(tails, softmax(log_chances))
