"""What a screen says about the true effects: a histogram, with a tail in place of its top."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri, stdtrit

from mutfix.arguments import Array
from mutfix.descriptions.effects import LARGEST
from mutfix.screens import histogram, tail
from mutfix.screens.reading import Screen
from mutfix.screens.tail import Tail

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

UNRESOLVED = 2  # errors on each side of zero, within which gains and losses cannot be told apart
_EVEN_ERRORS = 8  # Bins are even for so many errors around zero, which makes each half of one wide.
_FINEST = 1e-3  # That span is at least this share of the largest effect,
_LEAST_SPAN = 1e-9  # and this much, if there is none.
_TRACE = 1e-3  # A bin of the histogram with fewer mutations is empty.


class Spectrum(NamedTuple):
    """One account of the true effects."""

    effects: Array  # signed, one for each bin
    shares: Array  # of all mutations
    lethal: float
    tail: Tail | None


def errors_to_be_clear(screen: Screen) -> Array:
    """How many of its errors each value must be above zero."""
    chance = min(_FALSE_ALARMS / screen.effects.size, ndtr(-_LEAST_ERRORS))
    # Rounded down, since the quantile is too slow to find for each of a million rows
    freedom, rows = np.unique(np.floor(screen.freedom * 10) / 10, return_inverse=True)
    return -np.where(np.isinf(freedom), ndtri(chance), stdtrit(freedom, chance))[rows]


class Inference:
    """The work that the best fit and all its draws share."""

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
        cells = histogram.cells_of(screen.effects, screen.errors, screen.freedom, edges)
        self.cells = histogram.with_telling_errors(cells, self._is_on_common_side())

        numbers = histogram.deconvolved(self.cells)
        best_tail = None
        if self.has_tail:
            self.tails = tail.posterior(self.cells, numbers, self.tail_edges, guess)
            best_tail = self.tails.best()
        self.best = self._spectrum(numbers, screen.lethals, best_tail)

    @property
    def cutoff(self) -> float:
        """Larger effects in the tail count as about this."""
        return min(LARGEST, max(_LEAST_CUTOFF, _CUTOFF_FACTOR * float(self.screen.effects.max())))

    def draw(self, rng: Generator, rank: float) -> Spectrum:
        """By the Bayesian bootstrap (Rubin 1981), with the tail at this rank of its posterior."""
        reweighted = self.cells._replace(counts=rng.standard_gamma(self.cells.counts))
        lethals = rng.standard_gamma(self.screen.lethals)
        return self._spectrum(histogram.deconvolved(reweighted), lethals, self.tails.at(rank))

    def _edges_around_zero(self) -> Array:
        """The middle bin holds the neutral mutations."""
        reach = max(float(abs(self.screen.effects).max()), _LEAST_SPAN)
        even = max(_EVEN_ERRORS * self.typical_error, _FINEST * reach)
        half = histogram.spreading(min(even, reach), reach, first=1 / 2)
        return np.append(-half[::-1], half)

    def _choose_threshold(self, edges: Array) -> tuple[float, float]:
        """Where the tail starts, and a guess at the median excess over that."""
        wanted = round(_TAIL_PER_ROOT * math.sqrt(self.clear.size))
        threshold = self.clear[wanted] if wanted < self.clear.size else self.detectable
        above_neutral = edges[edges > 0][1]
        threshold = max(float(threshold), above_neutral)
        excess = float(np.median(self.clear[:wanted])) - threshold
        return threshold, max(excess, histogram.BIN_GROWTH * threshold)

    def _edges_of_tail(self, unit: float) -> Array:
        return self.threshold + histogram.spreading(unit, max(unit, self.cutoff - self.threshold))

    def _effect_of_each_bin(self, edges: Array) -> Array:
        """The mean of the values in it, which keeps an exact one exact; or else its middle."""
        effects = (edges[1:] + edges[:-1]) / 2
        counts, _ = np.histogram(self.screen.effects, edges)
        sums, _ = np.histogram(self.screen.effects, edges, weights=self.screen.effects)
        has_values = (counts > 0) & (effects < self.threshold)
        effects[has_values] = sums[has_values] / counts[has_values]
        effects[np.searchsorted(edges, 0) - 1] = 0
        return effects

    def _is_on_common_side(self) -> np.ndarray:
        """For each bin. That side is the losses', unless the screen is of selected gains.

        A false loss changes little there, where a false gain could decide the answer.
        """
        if np.median(self.screen.effects) > self.typical_error:
            return self.effects > 0
        return self.effects < -UNRESOLVED * self.typical_error

    def _spectrum(self, numbers: Array, lethals: float, fitted: Tail | None) -> Spectrum:
        total = numbers.sum() + lethals
        in_tail = self.effects > self.threshold
        shares = np.where(numbers > _TRACE, numbers, 0) / total
        self._cancel_unresolved(shares)
        if fitted:
            shares[in_tail] = numbers[in_tail].sum() / total * fitted.shares(self.tail_edges)
        else:  # Keep only the beneficial effects that were plainly seen.
            shares[(self.effects > 0) & (self.effects < self.detectable)] = 0
        return Spectrum(self.effects, shares, lethals / total, fitted)

    def _cancel_unresolved(self, shares: Array) -> None:
        """Near zero, some neutral mutations stay smeared to both sides. Only the surplus counts."""
        is_near = abs(self.effects) < min(UNRESOLVED * self.typical_error, self.threshold)
        sides = [is_near & (self.effects > 0), is_near & (self.effects < 0)]
        sums = [shares[side] @ abs(self.effects[side]) for side in sides]
        if min(sums):
            for side, own in zip(sides, sums, strict=True):
                shares[side] *= 1 - min(sums) / own
