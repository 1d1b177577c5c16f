"""Columns of numbers as people have them: lists, arrays and pandas Series, with blanks and text."""

import inspect
import math
import warnings
from typing import Any

import numpy as np

from mutfix.arguments import ArgumentError, Array

MAX_VALUES = 10**6
_BLANKS = {"", "-", "na", "n/a", "#n/a", "<na>", "nan", "none", "null"}
_CENSORING = "<", ">", chr(0x2264), chr(0x2265)  # The last two are ≤ and ≥.
_TYPESET_MINUS = chr(0x2212)
_SHOWN_CHARACTERS = 30  # of a cell, in a message

# A value is taken for a code if it is far more common than the values around it.
_USUAL_CODES = 1, 9, 99, 999, 9999  # of either sign
_NEIGHBOURS = 2  # on each side
_FEWEST_DIFFERENT = 5  # With fewer different values, repeats are how weights are given.
_COMMON = 0.01  # a share of the column
_STANDS_OUT = 5  # times its commonest neighbour
_REPEATED = 2  # which is enough for a usual code that is common


class DataWarning(UserWarning):
    """Measured values are used as given, but may not mean what they were taken to mean."""


class TextError(ArgumentError, TypeError):
    """A cell holds something other than a number."""


def suspect(name: str, doubt: str) -> None:
    """Warn about an argument, at the user's line."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("mutfix."):
        frame = frame.f_back
        level += 1
    warnings.warn(f"{name} {doubt}", DataWarning, stacklevel=level)


def is_empty(value: Any) -> bool:
    """Whether it is a column without rows."""
    if isinstance(value, list | tuple):
        return not value
    return getattr(value, "shape", ())[:1] == (0,)


def _labels(column: Any) -> Any:
    """The index of a pandas object, or None."""
    return column.index if hasattr(column, "loc") else None


def row_name(column: Any, position: int) -> str:
    """A row as its owner knows it: by its label, or else by its position from 0."""
    labels = _labels(column)
    if labels is None:
        return f"row {position}"
    (label,) = labels[position : position + 1].tolist()
    return f"row {label!r}"


def _cell(item: Any) -> float | None:
    """Its number, NaN for a blank, or None for anything else."""
    if isinstance(item, bool | np.bool_):
        return None
    try:
        return float(item.replace(_TYPESET_MINUS, "-") if isinstance(item, str) else item)
    except (TypeError, ValueError, OverflowError):
        return math.nan if str(item).strip().lower() in _BLANKS else None


def _text_error(name: str, column: Any, position: int, item: Any) -> TextError:
    text = str(item).strip()
    remedy = "correct it, or leave it blank"
    if text.startswith(_CENSORING):
        remedy = (
            "dropping a censored value would lose an extreme effect, so put its limit in its "
            "place, and then a value well past the limit to see whether the answer cares"
        )
    elif text.endswith("%"):
        remedy = 'remove the percent signs, and give fit_effects scale="percent"'
    elif _cell(text.replace(",", ".")) is not None:
        remedy = 'if that is a decimal comma, read the file with decimal=","'
    where = row_name(column, position)
    return TextError(
        name, f"must hold numbers only, but {where} is {text[:_SHOWN_CHARACTERS]!r}; {remedy}"
    )


def _cells(name: str, column: Any) -> np.ndarray:
    if np.ma.is_masked(column):
        column = column.astype(object).filled(math.nan)
    try:
        cells = np.asarray(column)
    except ValueError:
        raise TypeError(f"{name} must hold numbers only, one in each row") from None
    if cells.dtype.kind == "b" and cells.ndim:
        raise TypeError(f"{name} must hold numbers only, but holds True and False")
    if cells.dtype.kind not in "iufOU" or not cells.ndim:
        raise TypeError(f"{name} must be a column of numbers, not {type(column).__name__}")
    if cells.ndim != 1 and cells.shape[1:] != (1,):
        raise ArgumentError(name, f"must be one column of numbers, but has the shape {cells.shape}")
    if not cells.size:
        raise ArgumentError(name, "is empty")
    if cells.size > MAX_VALUES:
        raise ArgumentError(name, "has over 1e6 values")
    return cells.ravel()


def numbers_in(name: str, column: Any) -> Array:
    """A copy as floats, with NaN for each blank.

    One stray cell makes pandas read a whole column as text, so text that is a number is accepted.
    """
    cells = _cells(name, column)
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    numbers = [_cell(item) for item in cells]
    if None in numbers:
        position = numbers.index(None)
        raise _text_error(name, column, position, cells[position])
    return np.array(numbers, float)


def in_order_of(values: Any, name: str, column: Any) -> Any:
    """A second column, with each row beside the value that has its label, if both have labels."""
    wanted = _labels(values)
    found = _labels(column)
    if wanted is None or found is None or wanted.equals(found):
        return column
    if found.is_unique and wanted.isin(found).all():
        return column.loc[wanted]
    if len(wanted) == len(found):
        suspect(
            name,
            "cannot be paired with the values by label, as the labels differ or repeat, so it is "
            "paired by position; if that is meant, pass .to_numpy()",
        )
    return column


def warn_of_codes(name: str, numbers: Array, natural: tuple[float, ...]) -> bool:
    """Warn of a value that may stand for "not measured", and return whether there is one.

    Those that are ``natural`` may repeat.
    """
    values, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
    if values.size < _FEWEST_DIFFERENT:
        return False
    padded = np.pad(counts, _NEIGHBOURS, constant_values=1)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    excess = counts / np.delete(around, _NEIGHBOURS, axis=1).max(axis=1)

    is_common = counts >= _COMMON * numbers.size
    is_usual = np.isin(abs(values), _USUAL_CODES)
    is_code = (excess >= _STANDS_OUT) & (is_common | is_usual)
    is_code |= (excess >= _REPEATED) & is_common & is_usual
    is_code &= ~np.isin(values, natural)
    if is_code.any():
        worst = np.argmax(counts * is_code)
        suspect(
            name,
            f"has exactly {values[worst]:g} in {counts[worst]} of its {numbers.size} rows, which "
            'are taken at face value; if that is a code for "not measured", leave those rows out',
        )
    return bool(is_code.any())
