"""What a screen says about the true effects: a histogram, with a tail in place of its top.

The first part of the file removes the noise from a histogram of the measured values. The second
fits a generalised Pareto tail to the largest beneficial effects. :class:`Inference`, in the third,
chooses the bins and joins the two into a :class:`DFE`: the best one, or a draw.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, boxcox, inv_boxcox, ndtr, ndtri, softmax, stdtr, stdtrit

from mutfix.arguments import TINY, Array
from mutfix.descriptions.effects import LARGEST
from mutfix.screens.reading import Screen

# The histogram of the true effects, from values that noise has blurred ----------------------------
# Values with nearly the same size and error are counted together, in a *cell*. So after one pass
# over the screen, the work does not grow with its size.

_BIN_GROWTH = 0.06  # Far from its origin, a bin is this share of its distance wide.
_ERROR_GROWTH = 0.2  # Errors whose logarithms are this close share a cell.
_FREEDOM_STEP = 0.03  # So do degrees of freedom whose inverses are this close.
_ERROR_RANGE = 1000  # An error further than this factor from the narrowest bin counts as that far.
# Further rounds would fit the chance bumps of the sample, and hardly move what P_fix depends on.
_ROUNDS = 300
_EMPTY = 1e-6  # A bin with far fewer effects has none.


def spreading(unit: float, reach: float, first: float = 0.0) -> Array:
    """Edges of bins up to the reach: evenly spaced within a unit of zero, and by a ratio beyond."""
    steps = np.arange(first, np.arcsinh(reach / unit) / _BIN_GROWTH + 2)
    return unit * np.sinh(_BIN_GROWTH * steps)


class Cells(NamedTuple):
    """The measured values counted in cells, and how noise takes true effects into each cell."""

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
    """The cells that a screen's values occupy. The edges must enclose every effect."""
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


def _with_telling_errors(cells: Cells, is_free: np.ndarray) -> Cells:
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


def _deconvolved(cells: Cells) -> Array:
    """The number of true effects in each bin, by the EM algorithm (Richardson 1972; Lucy 1974).

    Each round shares every cell's count among the bins, by how likely each is to have caused it.
    """
    numbers = np.ones(cells.blur.shape[1])
    for _ in range(_ROUNDS):
        expected = cells.blur @ numbers + TINY
        numbers *= (cells.counts / expected) @ cells.blur
        numbers[numbers < TINY**0.5] = 0  # Arithmetic near underflow is many times slower.
    return numbers


# The beneficial effects above a threshold, as a generalised Pareto distribution -------------------
# Far enough out, nearly any distribution's tail has that form (Pickands 1975). Its *shape* is 0 for
# an exponential tail, negative for one that ends, and positive for a heavy one.

# A few dozen values say little about the shape, so its prior matters. It is normal, within the ends
# below. A narrower one, or one around 0, gave intervals that were too high for tails that end.
SHAPE_MEAN = -0.1
SHAPE_SPREAD = 0.4
_SHAPES = np.linspace(-1, 0.6, 33)
_MEDIANS = np.geomspace(1 / 8, 8, 85)  # as multiples of a first guess; all equally likely at first
_FAR = 0.01  # Tails are ranked by the excess that this share of their effects passes.


class Tail(NamedTuple):
    """A generalised Pareto distribution of the effects' excess over the threshold."""

    shape: float
    median: float

    def excess(self, share: float) -> float:
        """The excess that a given share of the tail's effects exceeds."""
        return float(self.median * boxcox(1 / share, self.shape) / boxcox(2, self.shape))

    def shares(self, edges: Array) -> Array:
        """The tail's share in each bin from the threshold on. The last takes all beyond it too."""
        scaled = (edges[:-1] - edges[0]) / self.median * boxcox(2, self.shape)
        beyond = np.nan_to_num(1 / inv_boxcox(scaled, self.shape))  # NaN lies past the tail's end.
        return -np.diff(beyond, append=0)


class Posterior(NamedTuple):
    """Tails from the shortest to the longest, and how likely each is."""

    tails: list[Tail]
    chances: Array

    def at(self, rank: float) -> Tail:
        """The tail at a rank from 0 to 1 in the posterior. A uniform rank gives a draw."""
        position = np.searchsorted(np.cumsum(self.chances)[:-1], rank, "right")
        return self.tails[position]

    def best(self) -> Tail:
        """The likeliest tail with the mean shape. The likeliest of all tends to end too soon."""
        shapes = np.array([tail.shape for tail in self.tails])
        shape = _SHAPES[np.argmin(abs(_SHAPES - self.chances @ shapes))]
        return self.tails[np.argmax(np.where(shapes == shape, self.chances, -1))]


def posterior(cells: Cells, numbers: Array, edges: Array, guess: float) -> Posterior:
    """The posterior of the tail that covers the last bins, which have these edges.

    ``numbers`` is the histogram of all the bins. The likelihood is that of the measured cells, so
    it allows for their noise.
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


# The two together ---------------------------------------------------------------------------------

# A value is clearly beneficial if noise would lift only so many of a neutral screen as high,
_FALSE_ALARMS = 0.1
_LEAST_ERRORS = 3  # and if it is at least so many errors above zero.
FEWEST_CLEAR = 5  # to fit a tail to
# The tail has this many times the root of their number. More would let the many small effects
# dictate the shape of the few large ones.
_TAIL_PER_ROOT = 4
# The tail is cut off at so many times the largest effect seen, but no lower than this log fitness.
_CUTOFF_FACTOR = 2
_LEAST_CUTOFF = 1.0

_UNRESOLVED = 2  # errors on each side of zero, within which gains and losses cannot be told apart
_EVEN_ERRORS = 8  # Bins are even for so many errors around zero, which makes each half of one wide.
_FINEST = 1e-3  # That span is at least this share of the largest effect,
_LEAST_SPAN = 1e-9  # and this much, if there is none.
_TRACE = 1e-3  # A bin of the histogram with fewer mutations is empty.


class DFE(NamedTuple):
    """A distribution of fitness effects: each bin's share of all mutations, and the lethal one."""

    effects: Array  # signed, one for each bin
    shares: Array  # of all mutations
    lethal: float
    tail: Tail | None


def errors_to_be_clear(screen: Screen) -> Array:
    """How many of its errors each value must lie above zero to be clearly beneficial."""
    chance = min(_FALSE_ALARMS / screen.effects.size, ndtr(-_LEAST_ERRORS))
    # Rounded down, since the quantile is too slow to find for each of a million rows
    freedom, rows = np.unique(np.floor(screen.freedom * 10) / 10, return_inverse=True)
    return -np.where(np.isinf(freedom), ndtri(chance), stdtrit(freedom, chance))[rows]


class Inference:
    """The fit to one screen: its best DFE, and the work that all the draws share."""

    def __init__(self, screen: Screen) -> None:
        self.screen = screen
        self.typical_error = float(np.median(screen.errors))
        limits = errors_to_be_clear(screen) * screen.errors
        is_clear = screen.effects > limits
        self.clear = np.sort(screen.effects[is_clear])[::-1]
        self.has_tail = self.clear.size >= FEWEST_CLEAR
        # No clear value could have been lower. Without any, no beneficial effect is known at all.
        self.detectable = float(limits[is_clear].min(initial=math.inf))

        edges = self._edges_around_zero()
        self.threshold = math.inf
        if self.has_tail:
            self.threshold, guess = self._choose_threshold(edges)
            self.tail_edges = self._edges_of_tail(guess)
            edges = np.append(edges[edges < self.threshold], self.tail_edges)
        self.effects = self._effect_of_each_bin(edges)
        cells = cells_of(screen.effects, screen.errors, screen.freedom, edges)
        self.cells = _with_telling_errors(cells, self._is_on_common_side())

        numbers = _deconvolved(self.cells)
        best_tail = None
        if self.has_tail:
            self.tails = posterior(self.cells, numbers, self.tail_edges, guess)
            best_tail = self.tails.best()
        self.best = self._dfe_from(numbers, screen.lethals, best_tail)

    @property
    def cutoff(self) -> float:
        """The effect at which the tail is cut off. Larger ones count as about this."""
        return min(LARGEST, max(_LEAST_CUTOFF, _CUTOFF_FACTOR * float(self.screen.effects.max())))

    def draw(self, rng: Generator, rank: float) -> DFE:
        """A DFE by the Bayesian bootstrap (Rubin 1981), with its tail at a posterior rank."""
        reweighted = self.cells._replace(counts=rng.standard_gamma(self.cells.counts))
        lethals = rng.standard_gamma(self.screen.lethals)
        return self._dfe_from(_deconvolved(reweighted), lethals, self.tails.at(rank))

    def _edges_around_zero(self) -> Array:
        """The edges of bins that are symmetric about a middle one, for the neutral mutations."""
        reach = max(float(abs(self.screen.effects).max()), _LEAST_SPAN)
        even = max(_EVEN_ERRORS * self.typical_error, _FINEST * reach)
        half = spreading(min(even, reach), reach, first=1 / 2)
        return np.append(-half[::-1], half)

    def _choose_threshold(self, edges: Array) -> tuple[float, float]:
        """Where the tail starts, and a guess at the median excess over that."""
        wanted = round(_TAIL_PER_ROOT * math.sqrt(self.clear.size))
        threshold = self.clear[wanted] if wanted < self.clear.size else self.detectable
        above_neutral = edges[edges > 0][1]
        threshold = max(float(threshold), above_neutral)
        excess = float(np.median(self.clear[:wanted])) - threshold
        return threshold, max(excess, _BIN_GROWTH * threshold)

    def _edges_of_tail(self, unit: float) -> Array:
        return self.threshold + spreading(unit, max(unit, self.cutoff - self.threshold))

    def _effect_of_each_bin(self, edges: Array) -> Array:
        """The effect that stands for each bin: the mean of its values, or else its middle.

        The mean keeps an exact value exact.
        """
        effects = (edges[1:] + edges[:-1]) / 2
        counts, _ = np.histogram(self.screen.effects, edges)
        sums, _ = np.histogram(self.screen.effects, edges, weights=self.screen.effects)
        has_values = (counts > 0) & (effects < self.threshold)
        effects[has_values] = sums[has_values] / counts[has_values]
        effects[np.searchsorted(edges, 0) - 1] = 0
        return effects

    def _is_on_common_side(self) -> np.ndarray:
        """Whether each bin is among the losses, or among the gains if those were selected.

        A false effect changes little on that side, whereas a false gain among few could decide the
        answer.
        """
        if np.median(self.screen.effects) > self.typical_error:
            return self.effects > 0
        return self.effects < -_UNRESOLVED * self.typical_error

    def _dfe_from(self, numbers: Array, lethals: float, fitted: Tail | None) -> DFE:
        """The DFE with these numbers of true effects in the bins, and any tail in its top bins."""
        total = numbers.sum() + lethals
        in_tail = self.effects > self.threshold
        shares = np.where(numbers > _TRACE, numbers, 0) / total
        self._cancel_unresolved(shares)
        if fitted:
            shares[in_tail] = numbers[in_tail].sum() / total * fitted.shares(self.tail_edges)
        else:  # Keep only the beneficial effects that were plainly seen.
            shares[(self.effects > 0) & (self.effects < self.detectable)] = 0
        return DFE(self.effects, shares, lethals / total, fitted)

    def _cancel_unresolved(self, shares: Array) -> None:
        """Cancel the gains near zero against the losses there, in place, leaving the surplus.

        Some neutral mutations stay smeared to both sides of zero.
        """
        is_near = abs(self.effects) < min(_UNRESOLVED * self.typical_error, self.threshold)
        sides = [is_near & (self.effects > 0), is_near & (self.effects < 0)]
        sums = [shares[side] @ abs(self.effects[side]) for side in sides]
        if min(sums):
            for side, own in zip(sides, sums, strict=True):
                shares[side] *= 1 - min(sums) / own
