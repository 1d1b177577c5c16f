"""The histogram of the true effects, from values that noise has blurred.

Values with nearly the same size and error are counted together, in a *cell*. So after one pass over
the screen, the work no longer grows with its size.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mutfix.arguments import TINY, Array

BIN_GROWTH = 0.06  # Far from its origin, a bin is this share of its distance wide.
_ERROR_GROWTH = 0.2  # Errors whose logarithms are this close share a cell.
_ERROR_RANGE = 1000  # An error further than this factor from the narrowest bin counts as that far.
# Further rounds would fit the chance bumps of the sample, and hardly move what P_fix depends on.
_ROUNDS = 300


def spreading(unit: float, reach: float, first: float = 0.0) -> Array:
    """Edges up to the reach, evenly spaced within a unit of zero, and by a ratio beyond it."""
    steps = np.arange(first, np.arcsinh(reach / unit) / BIN_GROWTH + 2)
    return unit * np.sinh(BIN_GROWTH * steps)


class Cells(NamedTuple):
    counts: Array
    blur: Array  # as [cell, bin]: the chance that an effect in the bin is measured in the cell


def _ramp(x: Array, error: float) -> Array:
    """The mean of max(0, x + noise)."""
    z = x / error
    return x * ndtr(z) + error * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def _blur(low: Array, high: Array, edges: Array, error: float) -> Array:
    """The chance that normal noise takes an effect, uniform in its bin, into each range."""
    below_high = -np.diff(_ramp(high[:, None] - edges, error))
    below_low = -np.diff(_ramp(low[:, None] - edges, error))
    return np.maximum(0, below_high - below_low) / np.diff(edges)


def cells_of(effects: Array, errors: Array, edges: Array) -> Cells:
    """The occupied ones. The edges must enclose every effect."""
    narrowest = np.diff(edges).min()
    errors = np.clip(errors, narrowest / _ERROR_RANGE, narrowest * _ERROR_RANGE**2)
    classes = np.round(np.log(errors) / _ERROR_GROWTH)
    bins = np.searchsorted(edges, effects, "right") - 1

    counts = []
    blurs = []
    for error_class in np.unique(classes):
        members = classes == error_class
        occupied, count = np.unique(bins[members], return_counts=True)
        error = np.sqrt(np.mean(errors[members] ** 2))
        counts.append(count)
        blurs.append(_blur(edges[occupied], edges[occupied + 1], edges, error))
    return Cells(np.concatenate(counts).astype(float), np.vstack(blurs))


def deconvolved(cells: Cells) -> Array:
    """The number of true effects in each bin, by the EM algorithm (Richardson 1972; Lucy 1974).

    Each round shares every cell's count among the bins, by how likely each is to have caused it.
    """
    numbers = np.ones(cells.blur.shape[1])
    for _ in range(_ROUNDS):
        expected = cells.blur @ numbers + TINY
        numbers *= (cells.counts / expected) @ cells.blur
        numbers[numbers < TINY**0.5] = 0  # Arithmetic near underflow is many times slower.
    return numbers
