"""The noise of each value, from a table of replicates or from the errors that were given.

:func:`of_table` serves a table. For one column of values, :func:`checked` takes the arguments
``error`` and ``replicates``, and :func:`of_column` gives the noise. Errors that come from a few
replicates go through :func:`moderated`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc, gammaln, softmax

from mutfix import arguments as check
from mutfix.arguments import TINY, ArgumentError, Array
from mutfix.descriptions import columns

_MOST_DECIMALS = 6  # Rounding to more is never noticed.
_COARSE = 1 / 2  # Rounding to a step of over this share of the error adds to the noise.
_MOST_TIES = 0.1  # the share of the rows whose replicates may agree exactly by chance


class Errors(NamedTuple):
    """The noise of each value: Student's t with these scales and degrees of freedom."""

    sizes: Array
    freedom: Array  # infinite for normal noise


def refuse_beside_table(error: Any, replicates: Any) -> None:
    """Refuse ``error`` and ``replicates``, since a table of replicates takes neither."""
    for name, value in (("error", error), ("replicates", replicates)):
        if value is not None:
            raise ArgumentError(name, "follows from a table of replicates; leave it out")


def of_table(cells: Array, means: Array) -> Errors:
    """The noise of each row's mean, from a table of replicates.

    Every row must have a finite replicate, and the ``means`` are counted from neutral.
    """
    is_measured = np.isfinite(cells)
    counts = is_measured.sum(axis=1)
    if counts.max() < 2:
        raise ArgumentError(
            "values", "has no row with two replicates; give one column of values, and its error"
        )
    cells = np.where(is_measured, cells, 0)
    variances = counts / np.maximum(1, counts - 1) * np.var(cells, axis=1, where=is_measured)
    if not variances.any():
        raise ArgumentError(
            "values", "has replicates that never differ; give one column of values, and its error"
        )
    return moderated(means, np.maximum(variances, _rounding_variance(cells)), counts)


def _is_column(value: Any) -> bool:
    is_sized = hasattr(value, "__len__") and not isinstance(value, str)
    return is_sized and getattr(value, "ndim", 1) > 0


def _beside(values: Any, name: str, column: Any, size: int) -> Array:
    """A second column's numbers, in the order of the values."""
    numbers = columns.numbers_in(name, columns.in_order_of(values, name, column))
    if numbers.size != size:
        raise ArgumentError(name, f"has {numbers.size} entries for {size} values")
    return numbers


def checked(values: Any, error: Any, replicates: Any, is_viable: np.ndarray) -> tuple[Any, Any]:
    """The arguments ``error`` and ``replicates``, checked, each as one number or an array."""
    if error is None:
        raise ArgumentError(
            "error",
            "is needed, or noise would pass for beneficial effects. Give the values' standard "
            "error, or a table with a column for each replicate, or error=0 if they are exact",
        )
    if not _is_column(error):
        if replicates is not None:
            _checked_replicates(values, replicates, is_viable)
        return check.real("error", error, 0), math.inf

    errors = _beside(values, "error", error, is_viable.size)
    bad = np.flatnonzero(is_viable & ((errors < 0) | np.isinf(errors)))
    if bad.size:
        raise ArgumentError(
            "error",
            f"is {errors[bad[0]]:g} in {columns.row_name(values, bad[0])}; give standard errors, "
            "and leave blank what was not measured",
        )
    if np.isnan(errors[is_viable]).all():
        raise ArgumentError("error", "is blank for every value")
    if replicates is None:
        raise ArgumentError(
            "replicates",
            "is needed with a column of errors, since an error from a few replicates is often too "
            "small by chance, and noise then passes for a gain. Give their number, or math.inf if "
            "the errors come from a model; or give the table of replicates as the values",
        )
    replicates = _checked_replicates(values, replicates, is_viable)
    _refuse_rounded(values, is_viable & (errors == 0), is_viable, np.all(replicates == math.inf))
    return errors, replicates


def _checked_replicates(values: Any, replicates: Any, is_viable: np.ndarray) -> Any:
    if not _is_column(replicates):
        if columns.number_of(replicates) == math.inf:
            return math.inf
        return check.whole("replicates", replicates, 2)
    counts = _beside(values, "replicates", replicates, is_viable.size)
    is_count = np.isfinite(counts) & (counts >= 1) & (counts == counts.round())
    bad = np.flatnonzero(is_viable & ~is_count)
    if bad.size:
        where = columns.row_name(values, bad[0])
        raise ArgumentError("replicates", f"is {counts[bad[0]]:g} in {where}; give counts from 1")
    return counts


def _refuse_rounded(
    values: Any, is_zero: np.ndarray, is_viable: np.ndarray, are_known: Any
) -> None:
    """Refuse errors that seem to have been rounded to 0.

    A few replicates may agree exactly by chance, but a model gives no error of 0.
    """
    if is_zero.sum() > (0 if are_known else _MOST_TIES * is_viable.sum()):
        raise ArgumentError(
            "error",
            f"is 0 in {is_zero.sum():,} of its rows, the first being "
            f"{columns.row_name(values, int(np.argmax(is_zero)))}, as if rounded, and those values "
            "would count as exact. Export more digits, or give the table of replicates, or put "
            "the most that such an error may be in its place, such as 0.005 for 0.00. If all the "
            "values are exact, pass error=0",
        )


def of_column(
    numbers: Array, neutral: float, error: Any, replicates: Any, is_viable: np.ndarray
) -> Errors:
    """The noise of each viable value in one column, from the checked arguments."""
    errors = np.broadcast_to(error, numbers.shape)[is_viable]
    counts = np.broadcast_to(replicates, numbers.shape)[is_viable]
    is_blank = np.isnan(errors)
    if np.isinf(counts).all():
        noise = Errors(np.where(is_blank, np.nanmedian(errors), errors), counts)
    else:
        # A blank error is what one replicate gives.
        counts = np.where(is_blank, 1, counts)
        if counts.max() < 2:
            raise ArgumentError("replicates", "is 1 wherever there is an error, which needs 2")
        variances = counts * np.maximum(errors**2, _rounding_variance(errors))
        noise = moderated(numbers[is_viable] - neutral, variances, counts)

    step = _rounding_step(numbers[is_viable])
    if 0 < _COARSE * np.median(noise.sizes) < step:
        return noise._replace(sizes=np.hypot(noise.sizes, step / math.sqrt(12)))
    return noise


def _rounding_step(numbers: Array) -> float:
    """The last decimal's worth, if the numbers are rounded so far that most of them repeat."""
    numbers = numbers[np.isfinite(numbers)]
    different = np.unique(numbers)
    if 2 * different.size <= numbers.size:
        for decimals in range(_MOST_DECIMALS + 1):
            if np.allclose(different, different.round(decimals), rtol=0, atol=1e-12):
                return 10.0**-decimals
    return 0.0


def _rounding_variance(numbers: Array) -> float:
    return _rounding_step(numbers) ** 2 / 12


# Moderated standard errors (Smyth 2004), for values that are means of a few replicates ------------
# A variance from two or three replicates is often far too small by chance, and its row then looks
# like a clear effect. So each is shrunk towards a trend that all rows share. The true variances are
# taken to scatter around that trend as a scaled inverse chi-squared. Then a value's noise, over its
# moderated error, follows Student's t.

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


class _Group(NamedTuple):
    """Rows with similar values, which give one point of the trend."""

    place: float
    variances: Array
    freedom: Array

    def typical_variances(self, prior_freedoms: Array) -> Array:
        """The group's typical variance for each prior, by maximum likelihood.

        A mean of logarithms would fail on a variance of 0.
        """
        prior = prior_freedoms[:, None]
        squares = self.freedom * self.variances
        weighted = (prior + self.freedom) * squares / self.freedom.sum()
        typical = np.full(prior.shape, squares.sum() / self.freedom.sum())
        for _ in range(_ROUNDS):
            typical *= np.sum(weighted / (prior * typical + squares + TINY), axis=1, keepdims=True)
        return typical[:, 0] + TINY

    def log_likelihoods(self, prior_freedoms: Array) -> Array:
        """The log likelihood of the group's variances, for each prior.

        Each variance is the typical one times an F-distributed number.
        """
        prior = prior_freedoms[:, None]
        prior_squares = prior * self.typical_variances(prior_freedoms)[:, None]
        total = prior + self.freedom
        each = gammaln(total / 2) - gammaln(prior / 2) + prior / 2 * np.log(prior_squares)
        each -= total / 2 * np.log(prior_squares + self.freedom * self.variances)
        return each.sum(axis=1)


def _groups(places: Array, variances: Array, freedom: Array) -> list[_Group]:
    """The groups of rows that give the trend's points, in rising order.

    None mixes losses, neutral values and gains, unless the rows are few.
    """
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
    """Each row's moderated error, from its replicates' mean, sample variance and number.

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
