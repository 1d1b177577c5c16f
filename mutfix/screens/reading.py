"""A screen as it was measured, brought to log fitness in one generation.

:func:`read` replaces any codes, averages the replicates, sets the lethal and the blank rows apart,
and gets each value's error from :mod:`.noise`. Between those steps it has :mod:`.slips` look for
the mistakes that the user's :class:`Statements` have not ruled out.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import columns
from mutfix.descriptions.effects import LARGEST
from mutfix.screens import noise, slips

GENERATIONS = 1e-3, 1e6
_MAX_REPLICATES = 100  # columns of a table
_SMALL_GAIN = 1e-9  # below which ln(1 + gain) is the gain


class Scale(NamedTuple):
    """How a number stands for a relative fitness w."""

    in_words: str
    unit: float  # of ln w if ``is_log``, or else of w − 1
    is_log: bool = False
    neutral: float = 0.0  # the number for w = 1

    def with_neutral(self, neutral: float) -> "Scale":
        """This scale with another neutral value.

        A relative fitness is divided by that value. The other scales have it subtracted.
        """
        if not self.neutral:
            return self._replace(neutral=neutral)
        if neutral <= 0:
            raise ArgumentError("neutral", f"= {neutral:g} must be positive for a relative fitness")
        return self._replace(neutral=neutral, unit=1 / neutral)

    def gains(self, numbers: Array) -> Array:
        """Numbers on this scale as ln w if ``is_log``, or else as w − 1."""
        return (numbers - self.neutral) * self.unit

    @property
    def lethal(self) -> float:
        """The number that stands for w = 0 on this scale."""
        return -math.inf if self.is_log else self.neutral - 1 / self.unit


_SCALES = {
    "log": Scale("ln w", 1, is_log=True),
    "log2": Scale("log2 w", math.log(2), is_log=True),
    "log10": Scale("log10 w", math.log(10), is_log=True),
    "relative": Scale("relative fitness w", 1, neutral=1),
    "selection": Scale("w - 1", 1),
    "percent": Scale("w - 1 in percent", 0.01),
}


class Statements(NamedTuple):
    """What the user has said about the values: the keywords of ``fit_effects``."""

    scale: str | None
    generations: float | None
    neutral: float | None
    enriched: bool
    codes: dict[float, float]


class Screen(NamedTuple):
    """The mutations that are not lethal, and an account of the other rows."""

    effects: Array
    errors: Array
    freedom: Array  # each error's degrees of freedom; infinite if it is known
    lethals: int
    blanks: int
    blank_errors: int  # effects that were given the error of others
    scale: Scale
    generations: float
    arguments: dict[str, Any]  # of the call of fit_effects that makes it again

    @property
    def size(self) -> int:
        """The number of mutations that were measured, the lethal ones included."""
        return self.effects.size + self.lethals


def statements(scale: Any, generations: Any, neutral: Any, enriched: Any, codes: Any) -> Statements:
    """The keywords of ``fit_effects``, checked."""
    return Statements(
        None if scale is None else check.choice("scale", scale, _SCALES),
        None if generations is None else check.real("generations", generations, *GENERATIONS),
        None if neutral is None else check.real("neutral", neutral),
        check.flag("enriched", enriched),
        {_code(code): meaning for code, meaning in columns.meanings(codes).items()},
    )


def _code(code: Any) -> float:
    number = columns.number_of(code)
    if number is None or math.isnan(number):
        raise ArgumentError("codes", f"has {code!r}, which is no number; give words to read_table")
    return number


def read(values: Any, error: Any, replicates: Any, stated: Statements) -> Screen:
    """The screen in the data of ``fit_effects``. What looks like a slip is refused."""
    scale = _SCALES[stated.scale or "log"]
    if stated.neutral is not None:
        scale = scale.with_neutral(stated.neutral)
    generations = stated.generations or 1.0
    given = columns.table_in("values", values, _MAX_REPLICATES)
    cells = _decoded(values, given, scale, stated.codes)
    slips.refuse_unlike_columns(values, cells)
    numbers = _row_means(cells)
    is_lethal = numbers <= scale.lethal
    is_viable = numbers > scale.lethal
    if not is_viable.any():
        raise ArgumentError(
            "values", "has only blanks and lethals on this scale, so nothing to fit"
        )

    gains = scale.gains(numbers[is_viable])
    _refuse_other_scales(numbers[np.isfinite(numbers)], gains, scale, stated)
    if cells.shape[1] > 1:
        noise.refuse_beside_table(error, replicates)
        errors, freedom = noise.of_table(cells[is_viable], numbers[is_viable] - scale.neutral)
        blank_errors = 0
    else:
        error, replicates = noise.checked(values, error, replicates, is_viable)
        errors, freedom = noise.of_column(numbers, scale.neutral, error, replicates, is_viable)
        blank_errors = int(np.sum(np.isnan(error) & is_viable))

    errors = errors * scale.unit
    _refuse_offset_or_reversal(gains, errors, scale, stated)
    effects, errors = (gains, errors) if scale.is_log else _as_log(gains, errors)
    by_row = np.full(numbers.size, math.nan)
    by_row[is_viable] = effects / generations
    slips.refuse_strays(values, cells, by_row, real=stated.codes.values())

    arguments = {"values": given if given.shape[1] > 1 else given[:, 0]}
    return Screen(
        effects=np.clip(effects / generations, -LARGEST, LARGEST),
        errors=np.minimum(errors / generations, LARGEST),
        freedom=freedom,
        lethals=int(is_lethal.sum()),
        blanks=int(np.isnan(numbers).sum()),
        blank_errors=blank_errors,
        scale=scale,
        generations=generations,
        arguments=arguments | {"error": error, "replicates": replicates} | stated._asdict(),
    )


def _decoded(values: Any, given: Array, scale: Scale, codes: dict[float, float]) -> Array:
    """The cells with each code replaced by its meaning. What looks like another code is refused."""
    cells = given.copy()
    for code, meaning in codes.items():
        cells[given == code] = meaning
    infinite = np.flatnonzero((cells == math.inf).any(axis=1))
    if infinite.size:
        raise ArgumentError(
            "values",
            f"has +inf in {columns.row_name(values, infinite[0])}; give signed effects, in which "
            "a lethal mutation, for mu_lethal, is -inf or w = 0",
        )
    # −1 is a common code, so it is suspect even on the scale where it means lethal.
    natural = {0.0, scale.neutral, scale.lethal} - {-1}
    slips.refuse_codes(cells, natural | set(codes.values()))
    return cells


def _row_means(cells: Array) -> Array:
    """The mean of each row's replicates, or NaN for a blank row.

    A row is lethal, with the mean −inf, if at least half of its replicates are.
    """
    finite = np.isfinite(cells).sum(axis=1)
    lethal = np.isneginf(cells).sum(axis=1)
    sums = np.sum(cells, axis=1, where=np.isfinite(cells))
    means = np.divide(sums, finite, out=np.full(len(cells), math.nan), where=finite > 0)
    means[(lethal > 0) & (lethal >= finite)] = -math.inf
    return means


def _refuse_other_scales(numbers: Array, gains: Array, scale: Scale, stated: Statements) -> None:
    """Refuse values that seem to be on another scale than the one stated or assumed.

    The ``numbers`` are the finite ones as given, and the ``gains`` those of the viable rows.
    """
    is_relative = stated.scale == "relative"
    if stated.scale is None:
        slips.refuse_fitnesses(numbers)
        slips.refuse_ratios(numbers, scale.neutral)
    if is_relative and stated.neutral is None:
        slips.refuse_logarithms(numbers)
    if stated.scale == "percent" and stated.generations is None:
        slips.refuse_faint_percent(numbers)
    if stated.neutral is None and not stated.enriched:
        slips.refuse_only_gains(numbers, gains, scale.neutral, is_relative)
    if not is_relative and (stated.scale is None or stated.generations is None):
        slips.refuse_huge(numbers, gains / (stated.generations or 1))


def _refuse_offset_or_reversal(
    gains: Array, errors: Array, scale: Scale, stated: Statements
) -> None:
    """Refuse values whose signs seem reversed, or that pile up away from neutral."""
    if stated.enriched or slips.has_only_gains(gains):
        return
    error = float(np.median(errors))
    offset = slips.offset_of(gains, error) if error and stated.neutral is None else 0.0
    # Gains are counted from an offset, which is no reason to change their signs.
    slips.refuse_reversed(gains - offset, errors)
    if offset:
        raise slips.off_neutral(scale.neutral + offset / scale.unit, scale.neutral)


def _as_log(gains: Array, errors: Array) -> tuple[Array, Array]:
    """Values of w − 1 and their errors as ln w, each as many errors from neutral as it was.

    The usual error/w would grow so fast near w = 0 that a nearly lethal mutation passed for noise.
    """
    effects = np.log1p(np.maximum(gains, np.nextafter(-1, 0)))
    stretch = np.divide(effects, gains, out=np.ones(gains.size), where=abs(gains) > _SMALL_GAIN)
    return effects, stretch * errors
