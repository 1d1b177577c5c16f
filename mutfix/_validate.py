"""Checks on arguments. Every message starts with the argument's name."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def real(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number in [low, high] as a float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} = {number} is not a finite number")
    if not low <= number <= high:
        rule = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} = {number:.15g} must be {rule}")
    return number


def probability(name: str, value: Any) -> float:
    """Return a number in [0, 1] as a float."""
    return real(name, value, 0, 1)


def fraction(name: str, value: Any) -> float:
    """Return a number strictly between 0 and 1 as a float."""
    number = real(name, value)
    if not 0 < number < 1:
        raise ValueError(f"{name} = {number:g} must lie strictly between 0 and 1")
    return number


def whole(name: str, value: Any, low: float, high: float = math.inf) -> int:
    """Return a whole number in [low, high] as an int; 1e5 is as good as 100_000."""
    if not real(name, value, low, high).is_integer():
        raise ValueError(f"{name} = {value} must be a whole number")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return one of the named options."""
    listed = ", ".join(map(repr, options))
    if not isinstance(value, str):
        raise TypeError(f"{name} must be one of {listed}, not {type(value).__name__}")
    if value not in options:
        raise ValueError(f"{name} = {value!r} is unknown; use one of {listed}")
    return value


def reals(name: str, value: Any, low: float, high: float) -> Array:
    """Return a number or an array of numbers in [low, high] as an array of floats."""
    if isinstance(value, numbers.Real):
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


def individuals(x0: float, N: int) -> int:
    """Return the number of mutators N·x0, which must be whole and at least one."""
    count = N * x0
    nearest = round(count)
    # The slack admits x0 = 1/N typed to six digits, and the rounding of N·x0.
    if nearest >= 1 and abs(count - nearest) <= 5e-6 + 1e-15 * count:
        return nearest
    if count < 1:
        raise ValueError(
            f"x0 = {x0:.7g} is less than one individual when N = {N}; use x0 >= {1 / N:.7g}"
        )
    below = math.floor(count)
    raise ValueError(
        f"x0 = {x0:.12g} is {count:.12g} individuals when N = {N}; "
        f"use x0 = {below}/{N} or {below + 1}/{N}"
    )
