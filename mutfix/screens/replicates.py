"""Moderated standard errors (Smyth 2004), for values that are means of a few replicates.

A variance from two or three replicates is often far too small by chance, and its row then looks
like a clear effect. So each is shrunk towards a trend that all rows share. The true variances are
taken to scatter around that trend as a scaled inverse chi-squared. Then a value's noise, over its
moderated error, follows Student's t.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, gammaln, softmax

from mutfix.arguments import TINY, Array

# What the trend may be worth to a row, in degrees of freedom. These are evenly spaced in how much
# the true errors differ: from hardly at all, to about threefold either way.
_PRIOR_FREEDOMS = np.linspace(0.05, 0.9, 18) ** -2
# The trend is flat for so many errors around neutral. There a value is mostly noise, and an error
# that followed it would tell the fit that the noise was real.
_FLAT_ERRORS = 3
_FREEDOM_PER_POINT = 40  # of the trend, at least, which fixes its error to about a tenth
_MOST_POINTS = 10  # on each side of neutral
_MOST_ROWS = 2000  # for one point. More would only take time.
# A failed well gives a wild variance. One this many times its group's upper decile is left out of
# the trend, and one that the trend explains in under this share of screens is not shrunk.
_WILD = 30
_UNEXPLAINED = 0.05
_ROUNDS = 25  # of the fixed-point iteration for a typical variance


class Errors(NamedTuple):
    """The noise of each value: Student's t with these scales and degrees of freedom."""

    sizes: Array
    freedom: Array  # infinite for normal noise


class _Group(NamedTuple):
    """Rows with similar values, which give one point of the trend."""

    place: float
    variances: Array
    freedom: Array

    def typical_variances(self, prior_freedoms: Array) -> Array:
        """One for each, by maximum likelihood. A mean of logarithms would fail on a 0."""
        prior = prior_freedoms[:, None]
        squares = self.freedom * self.variances
        weighted = (prior + self.freedom) * squares / self.freedom.sum()
        typical = np.full(prior.shape, squares.sum() / self.freedom.sum())
        for _ in range(_ROUNDS):
            typical *= np.sum(weighted / (prior * typical + squares + TINY), axis=1, keepdims=True)
        return typical[:, 0] + TINY

    def log_likelihoods(self, prior_freedoms: Array) -> Array:
        """Of the variances, each of which is the typical one times an F-distributed number."""
        prior = prior_freedoms[:, None]
        prior_squares = prior * self.typical_variances(prior_freedoms)[:, None]
        total = prior + self.freedom
        each = gammaln(total / 2) - gammaln(prior / 2) + prior / 2 * np.log(prior_squares)
        each -= total / 2 * np.log(prior_squares + self.freedom * self.variances)
        return each.sum(axis=1)


def _groups(places: Array, variances: Array, freedom: Array) -> list[_Group]:
    """In rising order. None mixes losses, neutral values and gains, unless the rows are few."""
    order = np.argsort(places, kind="stable")
    order = order[freedom[order] > 0]
    parts = []
    for sign, most in ((-1, _MOST_POINTS), (0, 1), (1, _MOST_POINTS)):
        rows = order[np.sign(places[order]) == sign]
        count = min(most, int(freedom[rows].sum() // _FREEDOM_PER_POINT), rows.size)
        if count:
            parts += np.array_split(rows, count)
    groups = []
    for part in parts or [order]:
        rows = part[:: 1 + part.size // _MOST_ROWS]
        if decile := np.quantile(variances[rows], 0.9, method="lower"):
            rows = rows[variances[rows] <= _WILD * decile]
        groups.append(_Group(float(np.median(places[rows])), variances[rows], freedom[rows]))
    return groups


def moderated(means: Array, variances: Array, counts: Array) -> Errors:
    """From the mean of each row, the sample variance of its replicates, and their number.

    Neutral must be at 0. A row with one replicate gets the trend's error, whatever its variance.
    """
    freedom = counts - 1
    variances = np.where(freedom > 0, variances, 0)
    flat = _FLAT_ERRORS * np.sqrt(np.median((variances / counts)[freedom > 0]))
    # The median of a few replicates' variance is too low, so this is then measured again.
    is_central = (abs(means) <= flat) & (freedom > 0)
    if is_central.any():
        flat = _FLAT_ERRORS * np.sqrt(np.mean((variances / counts)[is_central]))
    places = means - np.clip(means, -flat, flat)
    groups = _groups(places, variances, freedom)

    # The posterior mean, since the likeliest value often says that a few rows' errors are equal.
    fits = np.sum([group.log_likelihoods(_PRIOR_FREEDOMS) for group in groups], axis=0)
    prior_freedom = float(1 / (softmax(fits) @ (1 / _PRIOR_FREEDOMS)))

    points = [group.place for group in groups]
    typical = [group.typical_variances(np.array([prior_freedom]))[0] for group in groups]
    trend = np.interp(places, points, np.sqrt(typical)) ** 2
    # The trend is itself measured, so it is worth no more than the rows behind it.
    behind = np.interp(places, points, [group.freedom.sum() for group in groups])
    worth = np.minimum(prior_freedom, behind)

    large = np.flatnonzero(variances > _WILD * trend)
    chances = fdtrc(freedom[large], worth[large], variances[large] / trend[large])
    wild = large[chances < _UNEXPLAINED / means.size]
    trend[wild], worth[wild] = variances[wild], _PRIOR_FREEDOMS.min()

    shrunk = (worth * trend + freedom * variances) / (worth + freedom)
    return Errors(np.sqrt(shrunk / counts), worth + freedom)
