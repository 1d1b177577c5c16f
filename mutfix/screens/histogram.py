"""The histogram of the true effects, from values that noise has blurred.

Values with nearly the same size and error are counted together, in a *cell*. So after one pass over
the screen, the work no longer grows with its size.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, ndtr, stdtr

from mutfix.arguments import TINY, Array

BIN_GROWTH = 0.06  # Far from its origin, a bin is this share of its distance wide.
_ERROR_GROWTH = 0.2  # Errors whose logarithms are this close share a cell.
_FREEDOM_STEP = 0.03  # So do degrees of freedom whose inverses are this close.
_ERROR_RANGE = 1000  # An error further than this factor from the narrowest bin counts as that far.
# Further rounds would fit the chance bumps of the sample, and hardly move what P_fix depends on.
_ROUNDS = 300
_EMPTY = 1e-6  # A bin with far fewer effects has none.


def spreading(unit: float, reach: float, first: float = 0.0) -> Array:
    """Edges up to the reach, evenly spaced within a unit of zero, and by a ratio beyond it."""
    steps = np.arange(first, np.arcsinh(reach / unit) / BIN_GROWTH + 2)
    return unit * np.sinh(BIN_GROWTH * steps)


class Cells(NamedTuple):
    counts: Array
    blur: Array  # as [cell, bin]: the chance that an effect in the bin is measured in the cell
    classes: np.ndarray  # of each cell, from 0 up. The cells of a class have the same noise.


def _ramp(x: Array, error: float, freedom: float) -> Array:
    """The mean of max(0, x + noise), for noise that follows Student's t."""
    z = x / error
    if freedom == np.inf:
        return x * ndtr(z) + error * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    log_density = -(freedom + 1) / 2 * np.log1p(z * z / freedom) - betaln(freedom / 2, 1 / 2)
    density = np.exp(log_density) / np.sqrt(freedom)
    return x * stdtr(freedom, z) + error * density * (freedom + z * z) / (freedom - 1)


def _blur(low: Array, high: Array, edges: Array, error: float, freedom: float) -> Array:
    """The chance that noise takes an effect, uniform in its bin, into each range."""
    below_high = -np.diff(_ramp(high[:, None] - edges, error, freedom))
    below_low = -np.diff(_ramp(low[:, None] - edges, error, freedom))
    return np.maximum(0, below_high - below_low) / np.diff(edges)


def cells_of(effects: Array, errors: Array, freedom: Array, edges: Array) -> Cells:
    """The occupied ones. The edges must enclose every effect."""
    narrowest = np.diff(edges).min()
    errors = np.clip(errors, narrowest / _ERROR_RANGE, narrowest * _ERROR_RANGE**2)
    # A complex number holds the pair, so that it can be sorted.
    pairs = np.round(np.log(errors) / _ERROR_GROWTH) + 1j * np.round(1 / freedom / _FREEDOM_STEP)
    bins = np.searchsorted(edges, effects, "right") - 1

    counts = []
    blurs = []
    for pair in np.unique(pairs):
        members = pairs == pair
        occupied, count = np.unique(bins[members], return_counts=True)
        error = np.sqrt(np.mean(errors[members] ** 2))
        counts.append(count)
        low, high = edges[occupied], edges[occupied + 1]
        blurs.append(_blur(low, high, edges, error, float(np.median(freedom[members]))))
    classes = np.repeat(np.arange(len(counts)), [count.size for count in counts])
    return Cells(np.concatenate(counts).astype(float), np.vstack(blurs), classes)


def with_telling_errors(cells: Cells, is_free: np.ndarray) -> Cells:
    """The cells, allowing that the size of an error says something about the effect.

    If large losses have large errors, then a noisy value is probably a large loss, and must not be
    shrunk towards the many neutral ones that were measured well. So in the free bins each class of
    errors gets a histogram of its own, by the EM algorithm. The other bins share one shape, or
    else a class of a few noisy values would put effects there that are only chance.
    """
    starts = np.flatnonzero(np.diff(cells.classes, prepend=-1))
    if starts.size == 1:
        return cells
    parts = list(
        zip(np.split(cells.counts, starts[1:]), np.split(cells.blur, starts[1:]), strict=True)
    )
    sizes = np.add.reduceat(cells.counts, starts)
    numbers = np.outer(sizes, np.ones(is_free.size))  # as [class, bin]
    for _ in range(_ROUNDS):
        for own, (counts, blur) in zip(numbers, parts, strict=True):
            own *= (counts / (blur @ own + TINY)) @ blur
        shared = numbers[:, ~is_free]
        shape = shared.sum(axis=0) / (shared.sum() + TINY)
        numbers[:, ~is_free] = np.outer(shared.sum(axis=1), shape)
        numbers[numbers < TINY**0.5] = 0

    # An empty bin says nothing about the classes, and takes their shares of the whole screen.
    numbers += _EMPTY * sizes[:, None] / sizes.sum()
    chances = numbers / numbers.sum(axis=0)  # of each class, for an effect in each bin
    return cells._replace(blur=cells.blur * chances[cells.classes])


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
