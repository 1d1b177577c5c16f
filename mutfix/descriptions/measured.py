"""Effects that were measured, as a column of numbers."""

import hashlib
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import columns

# A median in this range is more likely a relative fitness w than the size of ln(w).
NEAR_ONE = 0.8, 1.25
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
        One for each value, in any unit; equal by default. Two pandas Series are paired by label.

    Warns
    -----
    DataWarning
        If the values look like relative fitnesses or percentages, or one of them like a code.

    Examples
    --------
    >>> mf.Measured([0.01, 0.02, 0.1], weights=[70, 25, 5])
    <3 measured effects with mean 0.017>
    """

    values: Any
    weights: Any = None
    digest: str = field(init=False)

    is_suspect: ClassVar[bool] = True  # whether its scale could be a user's slip

    def __post_init__(self) -> None:
        self._take("values", self.values, self.weights)

    @classmethod
    def given_as(cls, name: str, column: Any) -> "Measured":
        """For a plain column, with messages that name the argument which it was."""
        measured = object.__new__(cls)
        measured._take(name, column, None)
        return measured

    def _take(self, name: str, column: Any, given_weights: Any) -> None:
        values = sizes_in(name, column)
        weights = np.ones(values.size)
        if given_weights is not None:
            paired = columns.in_order_of(column, "weights", given_weights)
            weights = _complete("weights", paired, "give each value a weight")
        if weights.size != values.size:
            raise ArgumentError("weights", f"has {weights.size} entries for {values.size} values")
        if weights.min() < 0 or not 0 < weights.sum() < np.inf:
            raise ArgumentError(
                "weights", "must not be negative, and must have a positive, finite sum"
            )
        if self.is_suspect:
            _warn_of_codes(name, values)
            _warn_of_scale(name, values, weights)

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


class Fitted(Measured):
    """Sizes that a fit has made. Their scale was looked into when its values were read."""

    is_suspect = False


def _complete(name: str, column: Any, remedy: str) -> Array:
    """Its numbers, none of which may be blank."""
    numbers = columns.numbers_in(name, column)
    blanks = np.count_nonzero(np.isnan(numbers))
    if blanks:
        raise ArgumentError(name, f"has {blanks} NaN or blank among its {numbers.size}; {remedy}")
    return numbers


def sizes_in(name: str, column: Any) -> Array:
    """A column of sizes of effects, checked."""
    sizes = _complete(name, column, "drop them before you count shares, or use fit_effects")
    infinite = np.flatnonzero(np.isinf(sizes))
    if infinite.size:
        raise ArgumentError(
            name,
            f"has {infinite.size} infinite among its {sizes.size}, the first in "
            f"{columns.row_name(column, infinite[0])}; if those are lethal, move their share of "
            "the rate to mu_lethal, as fit_effects does",
        )
    if sizes.min() < 0 < sizes.max():
        raise ArgumentError(
            name,
            "holds effects of both signs; give them to fit_effects or, if they are free of "
            "noise, split them as s_ben=s[s > 0] and s_del=-s[s < 0], and the rate likewise",
        )
    if sizes.min() < 0:
        raise ArgumentError(name, "is negative; give the sizes of harmful effects, as s_del=-s")
    return sizes


def _warn_of_codes(name: str, sizes: Array) -> None:
    if found := columns.code_in(sizes, natural=[0]):
        value, count = found
        columns.suspect(
            name,
            f"has exactly {value:g} in {count} of its {sizes.size} rows, which are taken at face "
            'value; if that is a code for "not measured", leave those rows out',
        )


def _warn_of_scale(name: str, sizes: Array, weights: Array) -> None:
    sizes = sizes[weights > 0]
    median = np.quantile(sizes, 1 / 2, weights=weights[weights > 0], method="inverted_cdf")
    if median < min(NEAR_ONE):
        return
    as_fitness = 'relative fitnesses w (scale="relative")'
    as_percent = 'percentages (scale="percent")'
    if sizes.min() >= 1:
        guess = f"{as_fitness} or {as_percent}"
    elif sizes.max() <= 1:
        guess = as_fitness
    elif median > max(NEAR_ONE):
        guess = as_percent
    else:  # Sizes on both sides of 1 are what a virus's harmful effects may really be.
        return
    columns.suspect(
        name,
        f"is taken as sizes of ln(w), but with a median of {median:.3g} it looks like {guess}; "
        "if so, convert it, or give fit_effects that scale",
    )
