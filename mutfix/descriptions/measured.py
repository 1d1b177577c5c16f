"""Effects that were measured, as a column of numbers."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mutfix.arguments import ArgumentError, Array

MAX_VALUES = 10**6
_DIGEST_DIGITS = 24


@dataclass(frozen=True, eq=False, repr=False)
class Measured:
    """Measured effects, each as likely as its weight. Without weights, a plain list will do.

    Parameters
    ----------
    values
        Sizes of effects on log fitness, none negative: a list, an array or a pandas Series of up to
        a million. A zero is a neutral mutation.
    weights
        One for each value, in any unit; equal by default.

    Examples
    --------
    >>> mf.Measured([0.01, 0.02, 0.1], weights=[70, 25, 5])
    <3 measured effects with mean 0.017>
    """

    values: Any
    weights: Any = None
    digest: str = field(init=False)

    def __post_init__(self) -> None:
        values = sizes_in("values", self.values)
        weights = np.ones(values.size)
        if self.weights is not None:
            weights = _column("weights", self.weights)
        if weights.size != values.size:
            raise ArgumentError("weights", f"has {weights.size} entries for {values.size} values")
        if weights.min() < 0 or not 0 < weights.sum() < np.inf:
            raise ArgumentError(
                "weights", "must not be negative, and must have a positive, finite sum"
            )
        # The digest must not depend on the order, nor on the sign of a zero.
        order = np.lexsort([weights, values])
        pairs = np.array([values, weights])[:, order] + 0.0
        values.flags.writeable = False
        weights.flags.writeable = False
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "digest", digest_of(pairs.astype("<f8").tobytes()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        mean = np.average(self.values, weights=self.weights)
        return f"<{self.values.size} measured effects with mean {mean:.3g}>"


def digest_of(data: bytes) -> str:
    """A short text that stands for these bytes."""
    return hashlib.sha256(data).hexdigest()[:_DIGEST_DIGITS]


def _numbers(value: Any) -> Array:
    """As floats, with NaN for a masked entry. Text that looks like a number is not converted."""
    if np.ma.is_masked(value):
        value = value.astype(float).filled(np.nan)
    array = np.asarray(value)
    if array.dtype.kind not in "iufO":
        raise TypeError
    if array.dtype == object and any(isinstance(item, str | bool) for item in array.flat):
        raise TypeError
    return array.astype(float)


def _column(name: str, value: Any) -> Array:
    try:
        array = _numbers(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers only, and no text or missing values") from None
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ArgumentError(name, f"must be one column of numbers, but has the shape {array.shape}")
    if not array.size:
        raise ArgumentError(name, "is empty")
    if array.size > MAX_VALUES:
        raise ArgumentError(name, "has over 1e6 values")
    bad = np.count_nonzero(~np.isfinite(array))
    if bad:
        raise ArgumentError(name, f"has {bad} NaN or infinite among its {array.size}; drop them")
    return array.ravel()


def sizes_in(name: str, value: Any) -> Array:
    """A column of sizes of effects, checked."""
    sizes = _column(name, value)
    if sizes.min() < 0 < sizes.max():
        raise ArgumentError(
            name,
            "holds effects of both signs; split them as s_ben=s[s > 0] and "
            "s_del=-s[s < 0], with mu_ben=mu * (s > 0).mean() and mu_del=mu * (s < 0).mean()",
        )
    if sizes.min() < 0:
        raise ArgumentError(name, "is negative; give the sizes of harmful effects, as s_del=-s")
    return sizes
