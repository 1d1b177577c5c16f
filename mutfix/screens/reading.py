"""A screen as it was measured, brought to log fitness in one generation."""

from typing import Any, NamedTuple

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import columns
from mutfix.descriptions.effects import LARGEST
from mutfix.descriptions.measured import NEAR_ONE

GENERATIONS = 1e-3, 1e6
_SMALL_GAIN = 1e-9  # below which ln(1 + gain) is the gain

# What makes a scale suspect
_HARDLY_ANY = 0.05  # a share of the values
_MANY = 1 / 3
_HUGE = 2.0  # an effect on log fitness
_MOST_HUGE = 0.1  # the share of the effects that a real screen may have so large
_FAINT_PERCENT = 1  # A screen with no larger effect could hardly have been measured.

# What makes one or two values suspect: a gain this large, and so many times the third largest
_STRAY_GAIN = 0.5
_STRAY_FACTOR = 5
_STRAYS = 2


class Scale(NamedTuple):
    """How a number stands for a relative fitness w."""

    in_words: str
    neutral: float  # the number for w = 1
    lethal: float  # and for w = 0


SCALES = {
    "log": Scale("ln w", 0, -np.inf),
    "relative": Scale("relative fitness w", 1, 0),
    "selection": Scale("w - 1", 0, -1),
    "percent": Scale("w - 1 in percent", 0, -100),
}


class Screen(NamedTuple):
    """The mutations that are not lethal, and an account of the other rows."""

    effects: Array
    errors: Array
    lethals: int
    blanks: int
    blank_errors: int  # effects that were given the median error
    scale: str
    generations: float

    @property
    def size(self) -> int:
        """Of the mutations that were measured."""
        return self.effects.size + self.lethals


def read(values: Any, error: Any, scale: str, generations: float) -> Screen:
    """Check the arguments of ``fit_effects``, and warn of what looks wrong."""
    check.choice("scale", scale, SCALES)
    generations = check.real("generations", generations, *GENERATIONS)
    numbers = columns.numbers_in("values", values)
    is_blank = np.isnan(numbers)
    is_lethal = numbers <= SCALES[scale].lethal
    is_viable = ~is_blank & ~is_lethal
    _require_effects(values, numbers, is_viable)

    # −1 is a common code, so it is suspect even on the scale where it means lethal.
    natural = {SCALES[scale].neutral, SCALES[scale].lethal} - {-1}
    has_code = columns.warn_of_codes("values", numbers, tuple(natural))
    has_odd_scale = _warn_of_scale(numbers[np.isfinite(numbers)], scale, generations)
    errors = _errors(values, error, is_viable)
    lacks_error = np.isnan(errors)
    errors[lacks_error] = np.median(errors[~lacks_error])

    effects, errors = _as_log(numbers[is_viable], errors, scale)
    effects = effects / generations
    if not (has_code or has_odd_scale):
        _warn_of_strays(values, numbers, np.flatnonzero(is_viable), effects)
    effects = np.clip(effects, -LARGEST, LARGEST)
    errors = np.minimum(errors / generations, LARGEST)
    return Screen(
        effects=effects,
        errors=errors,
        lethals=int(is_lethal.sum()),
        blanks=int(is_blank.sum()),
        blank_errors=int(lacks_error.sum()),
        scale=scale,
        generations=generations,
    )


def _require_effects(values: Any, numbers: Array, is_viable: np.ndarray) -> None:
    infinite = np.flatnonzero(numbers == np.inf)
    if infinite.size:
        raise ArgumentError(
            "values",
            f"has +inf in {columns.row_name(values, infinite[0])}; give signed effects, in which "
            "a lethal mutation, for mu_lethal, is -inf or w = 0",
        )
    if not is_viable.any():
        raise ArgumentError(
            "values", "has only blanks and lethals on this scale, so nothing to fit"
        )


def _errors(values: Any, error: Any, is_viable: np.ndarray) -> Array:
    """Of the viable rows, with NaN for a blank."""
    if error is None:
        columns.suspect(
            "error",
            "was not given, so the values are taken as exact, and noise may pass for beneficial "
            "effects; give their standard error, or error=0",
        )
        error = 0.0
    if not hasattr(error, "__len__") or isinstance(error, str) or getattr(error, "ndim", 1) == 0:
        return np.full(is_viable.sum(), check.real("error", error, 0))

    paired = columns.in_order_of(values, "error", error)
    errors = columns.numbers_in("error", paired)
    if errors.size != is_viable.size:
        raise ArgumentError("error", f"has {errors.size} entries for {is_viable.size} values")
    bad = np.flatnonzero(is_viable & ((errors < 0) | np.isinf(errors)))
    if bad.size:
        raise ArgumentError(
            "error",
            f"is {errors[bad[0]]:g} in {columns.row_name(paired, bad[0])}; give standard errors, "
            "and leave blank what was not measured",
        )
    if np.isnan(errors[is_viable]).all():
        raise ArgumentError("error", "is blank for every value")
    return errors[is_viable]


def _as_log(numbers: Array, errors: Array, scale: str) -> tuple[Array, Array]:
    """Each value stays as many errors from neutral as it was.

    The usual error/w would grow so fast near w = 0 that a nearly lethal mutation passed for noise.
    """
    if scale == "log":
        return numbers, errors
    _, neutral, lethal = SCALES[scale]
    unit = neutral - lethal
    gains = (numbers - neutral) / unit
    effects = np.log((numbers - lethal) / unit)
    stretch = np.divide(effects, gains, out=np.ones(gains.size), where=abs(gains) > _SMALL_GAIN)
    return effects, stretch * errors / unit


def _likelier_scale(numbers: Array, scale: str, generations: float) -> str | None:
    """The scale that the finite numbers look like, if it is not the one that was given."""
    negative = np.mean(numbers < 0)
    if scale == "relative":
        return "log" if negative > _MANY else None
    if scale == "percent":
        return "selection" if abs(numbers).max() < _FAINT_PERCENT else None

    is_near_one = (min(NEAR_ONE) <= numbers) & (numbers <= max(NEAR_ONE))
    numbers = numbers / max(1, generations)  # Over many generations, an effect may well be large.
    is_high = np.median(numbers) >= min(NEAR_ONE) or is_near_one.mean() > _MANY
    if negative < _HARDLY_ANY and is_high:
        return "relative"
    return "percent" if np.mean(abs(numbers) > _HUGE) > _MOST_HUGE else None


def _warn_of_strays(values: Any, numbers: Array, rows: np.ndarray, effects: Array) -> None:
    """One slip among the gains would set the whole tail. The ``effects`` are those of the rows."""
    is_stray = abs(effects) > LARGEST
    if effects.size > _STRAYS:
        next_largest = np.sort(effects)[-1 - _STRAYS]
        is_stray |= effects > max(_STRAY_GAIN, _STRAY_FACTOR * next_largest)
    if is_stray.any():
        row = rows[np.argmax(abs(effects) * is_stray)]
        columns.suspect(
            "values",
            f"has {numbers[row]:g} in {columns.row_name(values, row)}, far from the others. It is "
            f"kept, as a size of ln w up to {LARGEST:g}, and may decide the fit; if it is a code "
            "or a slip, leave it blank",
        )


def _is_percent_of_wild_type(numbers: Array) -> bool:
    fitnesses = numbers / -SCALES["percent"].lethal
    return _likelier_scale(fitnesses, "log", 1) == "relative"


def _warn_of_scale(numbers: Array, scale: str, generations: float) -> bool:
    """Return whether it is suspect."""
    if scale == "percent" and _is_percent_of_wild_type(numbers):
        columns.suspect(
            "values",
            "is taken as changes in percent, but looks as if the wild type were 100; if so, "
            "subtract 100",
        )
        return True
    likelier = _likelier_scale(numbers, scale, generations)
    if likelier:
        columns.suspect(
            "values",
            f"is taken as {SCALES[scale].in_words}, but with numbers from {numbers.min():.3g} to "
            f'{numbers.max():.3g} it looks like {SCALES[likelier].in_words}; if so, pass scale="'
            f'{likelier}". If a value spans several generations, pass generations',
        )
    return likelier is not None
