"""The noise of each value, from a table of replicates or from the errors that were given."""

import math
from typing import Any

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import columns
from mutfix.screens.replicates import Errors, moderated

_MOST_DECIMALS = 6  # Rounding to more is never noticed.
_COARSE = 1 / 2  # Rounding to a step of over this share of the error adds to the noise.
_MOST_TIES = 0.1  # the share of the rows whose replicates may agree exactly by chance


def refuse_beside_table(error: Any, replicates: Any) -> None:
    """A table of replicates takes neither argument."""
    for name, value in (("error", error), ("replicates", replicates)):
        if value is not None:
            raise ArgumentError(name, "follows from a table of replicates; leave it out")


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


def of_table(cells: Array, means: Array) -> Errors:
    """For rows of replicates that each have a finite one, and their means less neutral."""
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
    """The arguments ``error`` and ``replicates``, each as one number or an array."""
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
    """A few replicates may agree exactly by chance, but a model gives no error of 0."""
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
    """For the viable rows, from the checked arguments."""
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
