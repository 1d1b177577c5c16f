"""Checks on arguments, and the error that names one."""

import math
import numbers
from collections.abc import Callable, Collection
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROUNDING = 1e-3  # a count is rounded if that changes it by less than this share
TINY = 1e-300  # keeps a divisor or a logarithm's argument from being zero

# Rounding away the last of the wild type would decide the contest. So N·x0 is rounded up to N only
# by what a printed frequency or a float can be off: so many individuals, and this share of N.
_PRINTING_SLACK = 5e-6
_FLOAT_SLACK = 1e-15


class ArgumentError(ValueError):
    """An argument has a bad value. The message is its name, and then the complaint.

    If another argument offers a way out, the complaint leads up to that ``remedy``'s name.
    """

    def __init__(self, argument: str = "", complaint: str = "", remedy: str = "") -> None:
        self.argument = argument
        self.complaint = complaint
        self.remedy = remedy
        super().__init__(self.worded(str))

    def worded(self, spell: Callable[[str], str]) -> str:
        """The message, with the names of the arguments spelled as the user wrote them."""
        parts = [spell(self.argument), self.complaint, spell(self.remedy)]
        return " ".join(filter(None, parts))


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number in [low, high] as a float."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ArgumentError(name, f"= {number} is not a finite number")
    if not low <= number <= high:
        rule = f"between {low:g} and {high:g}"
        if high == math.inf:
            rule = f"at least {low:g}"
        raise ArgumentError(name, f"= {number:.15g} must be {rule}")
    return number


def probability(name: str, value: Any) -> float:
    """Return a number in [0, 1] as a float."""
    return real(name, value, 0, 1)


def fraction(name: str, value: Any) -> float:
    """Return a number strictly between 0 and 1 as a float."""
    number = real(name, value)
    if not 0 < number < 1:
        raise ArgumentError(name, f"= {number:g} must lie strictly between 0 and 1")
    return number


def whole(name: str, value: Any, low: float, high: float = math.inf) -> int:
    """Return a whole number in [low, high] as an int; 1e5 is as good as 100_000."""
    if not real(name, value, low, high).is_integer():
        raise ArgumentError(name, f"= {value} must be a whole number")
    return int(value)


def count(name: str, value: Any, low: float, high: float = math.inf) -> int:
    """Return a size in [low, high] as an int. One that was computed need not be quite whole."""
    number = real(name, value)
    nearest = round(number)
    if abs(number - nearest) < ROUNDING * abs(number):
        return whole(name, nearest, low, high)
    if not real(name, number, low, high).is_integer():
        raise ArgumentError(
            name,
            f"= {number:.15g} is not within {ROUNDING:.1%} of a whole number; "
            f"use {math.floor(number)} or {math.ceil(number)}",
        )
    return nearest


def flag(name: str, value: Any) -> bool:
    """Return a truth value, Python's or NumPy's, as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str], otherwise: str = "") -> str:
    """Return one of the named options. A refusal also says what may ``otherwise`` be given."""
    listed = ", ".join(map(repr, options))
    if otherwise:
        listed += f" (or {otherwise})"
    if not isinstance(value, str):
        raise TypeError(f"{name} must be one of {listed}, not {type(value).__name__}")
    if value not in options:
        raise ArgumentError(name, f"= {value!r} is unknown; use one of {listed}")
    return value


def reals(name: str, value: Any, low: float, high: float) -> Array:
    """Return a number or an array of numbers in [low, high] as an array of floats."""
    if isinstance(value, numbers.Real | Decimal):
        return np.array(real(name, value, low, high))
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a number or an array of numbers")
    array = array.astype(float)
    if array.size:
        real(name, array.min(), low, high)
        real(name, array.max(), low, high)
    return array


def finite(value: float) -> float | None:
    """Return a number as strict JSON can hold it: None if it is infinite or NaN."""
    return float(value) if math.isfinite(value) else None


def individuals(x0: float, N: int) -> int:
    """Return the number of mutators N·x0, which must be nearly whole and at least one."""
    mutators = N * x0
    nearest = round(mutators)
    slack = ROUNDING * mutators
    if nearest == N:
        slack = _PRINTING_SLACK + _FLOAT_SLACK * N
    if nearest >= 1 and abs(mutators - nearest) < slack:
        return nearest
    if mutators < 1:
        raise ArgumentError(
            "x0", f"= {x0:.7g} is less than one individual when N = {N}; use x0 >= {1 / N:.7g}"
        )
    below = math.floor(mutators)
    raise ArgumentError(
        "x0",
        f"= {x0:.12g} is {mutators:.12g} individuals when N = {N}; "
        f"use x0 = {below}/{N} or {below + 1}/{N}",
    )
