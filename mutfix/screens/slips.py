"""Values that probably do not mean what they would be taken to mean.

Each refusal names the likely causes, and the argument that settles it if the values are right.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import columns
from mutfix.descriptions.effects import LARGEST, NEAR_ONE

_HARDLY_ANY = 0.05  # a share of the values
_MANY = 1 / 3
_FEWEST = 5  # values, to judge a screen by

# Single values, and columns that are no replicates ------------------------------------------------

# What makes one or two values suspect: a gain this large, and so many times the third largest
_STRAY_GAIN = 0.5
_STRAY_FACTOR = 5
_STRAYS = 2

# What shows that columns are not replicates. Each test needs so many rows, or chance would fail it.
_FEWEST_ROWS = 8
_ROWS_FOR_SPREADS = 20
_ROWS_FOR_TAILS = 100
_USUAL_REPLICATES = 12  # at most
_SKEWED = 2.5  # A lower tail this many times the upper is no noise,
_SHARED = 1 / 3  # and the other replicates show at least this share of it.
_SPREADS_DIFFER = 3  # a ratio that replicates do not reach
_DERIVED = 0.1  # A column that scatters this much less than another was computed from the others.


def _codes_advice(value: float) -> str:
    number = repr(float(value)).removesuffix(".0")
    return (
        f"Pass codes={{{number}: math.nan}} if it means not measured, "
        f"{{{number}: -math.inf}} if lethal, or {{{number}: {number}}} if it is a real value"
    )


def refuse_codes(numbers: Array, natural: Collection[float]) -> None:
    """Refuse a value that is far commoner than its neighbours, unless it is a ``natural`` one."""
    if found := columns.code_in(numbers.ravel(), natural):
        value, count = found
        raise ArgumentError(
            "values",
            f"has exactly {value:g} in {count:,} of its {numbers.size:,} cells, like a code. "
            + _codes_advice(value),
        )


def refuse_strays(values: Any, cells: Array, effects: Array, real: Collection[float]) -> None:
    """Refuse a value far from all others, as one slip among the gains would set the whole tail.

    ``effects`` has NaN for a row without one. Values that are said to be ``real`` pass.
    """
    is_stray = abs(effects) > LARGEST
    measured = effects[~np.isnan(effects)]
    if measured.size > _STRAYS:
        next_largest = np.sort(measured)[-1 - _STRAYS]
        is_stray |= effects > max(_STRAY_GAIN, _STRAY_FACTOR * next_largest)
    rows = np.flatnonzero(is_stray)
    rows = rows[~np.isin(cells[rows], list(real)).any(axis=1)]
    if rows.size:
        row = rows[np.argmax(abs(effects[rows]))]
        finite = cells[row][np.isfinite(cells[row])]
        value = finite[np.argmax(finite * np.sign(effects[row]))]
        raise ArgumentError(
            "values",
            f"has {value:g} in {columns.row_name(values, row)}, so far from the others that it "
            f"would decide the fit. Correct it if it is a slip. {_codes_advice(value)}",
        )


def refuse_unlike_columns(values: Any, cells: Array) -> None:
    """Refuse a table with more than replicates, such as their mean, their error or a row number."""
    rows, count = cells.shape
    if count > max(rows, _USUAL_REPLICATES):
        raise ArgumentError(
            "values", f"has {count} replicates of only {rows} mutations; transpose it, with .T"
        )
    if count == 1:
        return
    complete = cells[np.isfinite(cells).all(axis=1)]
    if len(complete) < _FEWEST_ROWS:
        return
    names = list(getattr(values, "columns", range(count)))
    way_out = "Give only replicates, or one column of values with error and replicates"

    if unlike := _unlike_in_range(complete):
        first, second = (names[position] for position in unlike)
        raise ArgumentError(
            "values",
            f"has columns {first!r} and {second!r}, which differ too much in their range to be "
            f"replicates. {way_out}. If a number such as 0 marks a failed well, pass it in codes",
        )
    sums = complete.sum(axis=1)
    scatter = np.std(complete - sums[:, None] / count, axis=0)
    for position, column in enumerate(complete.T):
        is_copy = (complete[:, :position] == column[:, None]).all(axis=0).any()
        if is_copy or scatter[position] < _DERIVED * scatter.max():
            cause = "repeats another or is their mean, and so would make the errors too small"
        elif _has_losses_of_its_own(column, (sums - column) / (count - 1)):
            cause = "has its losses in other rows than the rest, as if sorted or shifted by itself"
        else:
            continue
        raise ArgumentError("values", f"has column {names[position]!r}, which {cause}. {way_out}")


def _unlike_in_range(cells: Array) -> tuple[int, int] | None:
    """The positions of two columns whose ranges differ too much for replicates, or None."""
    lowest, highest = cells.min(axis=0), cells.max(axis=0)
    if lowest.max() > highest.min():
        return int(lowest.argmax()), int(highest.argmin())
    if len(cells) < _ROWS_FOR_SPREADS:
        return None
    below = np.mean(cells < 0, axis=0)
    if below.min() == 0 and below.max() > _MANY:
        return int(below.argmax()), int(below.argmin())
    spreads = np.ptp(np.quantile(cells, [_HARDLY_ANY, 1 - _HARDLY_ANY], axis=0), axis=0)
    if spreads.max() > _SPREADS_DIFFER * spreads.min():
        return int(spreads.argmax()), int(spreads.argmin())
    return None


def _has_losses_of_its_own(column: Array, others: Array) -> bool:
    """Whether a column has a long lower tail in rows where the other replicates show none.

    Noise is symmetric, so such a tail is made of losses, which the others must show too.
    """
    low, middle, high = np.quantile(column, [_HARDLY_ANY, 1 / 2, 1 - _HARDLY_ANY])
    if column.size < _ROWS_FOR_TAILS or middle - low <= _SKEWED * (high - middle):
        return False
    rows = column <= low
    own, shared = (np.median(each) - np.median(each[rows]) for each in (column, others))
    return bool(shared < _SHARED * own)


# The wrong scale ----------------------------------------------------------------------------------

_HUGE = 2.0  # an effect on log fitness
_MOST_HUGE = 0.1  # the share of the effects that a real screen may have so large
_FAINT_PERCENT = 1  # A screen with no larger effect could hardly have been measured.


def _range_of(numbers: Array) -> str:
    return f"runs from {numbers.min():.3g} to {numbers.max():.3g}"


def refuse_fitnesses(numbers: Array) -> None:
    """Refuse values that would be taken as ln w, for lack of a scale, but look like w."""
    is_near_one = (min(NEAR_ONE) <= numbers) & (numbers <= max(NEAR_ONE))
    if np.mean(numbers < 0) < _HARDLY_ANY and is_near_one.mean() > _MANY:
        raise ArgumentError(
            "values",
            f"{_range_of(numbers)}, and much of it lies near 1, like a relative fitness w. If so, "
            'pass scale="relative". If it is ln w, pass scale="log"',
        )


def refuse_ratios(numbers: Array, neutral: float) -> None:
    """Refuse positive values without a scale: neutral would be subtracted, but may be a divisor."""
    if neutral > 0 and np.mean(numbers < 0) < _HARDLY_ANY:
        raise ArgumentError(
            "scale",
            f"is needed, since hardly any value is negative and neutral = {neutral:g}. For growth "
            'rates or fitnesses, which are divided by that, pass scale="relative"; for logarithms, '
            'from which it is subtracted, scale="log"',
        )


def refuse_logarithms(numbers: Array) -> None:
    """Refuse values that are said to be relative fitnesses, but look like ln w."""
    if np.mean(numbers < 0) > _MANY:
        raise ArgumentError(
            "values",
            f"{_range_of(numbers)}, and so much of it is negative that it looks like ln w. If so, "
            'pass scale="log". If it is w, pass neutral=1',
        )


def refuse_faint_percent(numbers: Array) -> None:
    """Refuse values that are said to be in percent, but are all too small for that."""
    if abs(numbers).max() < _FAINT_PERCENT:
        raise ArgumentError(
            "values",
            f"{_range_of(numbers)}, so as percent it has no effect of even 1%. If it is w - 1, "
            'pass scale="selection", and for w, scale="relative". If it is in percent, say how '
            "many generations a value spans, as in generations=1",
        )


def refuse_huge(numbers: Array, effects: Array) -> None:
    """Refuse values that are too large to be ln w, or w − 1, in one generation."""
    if np.mean(abs(effects) > _HUGE) > _MOST_HUGE:
        raise ArgumentError(
            "values",
            f"{_range_of(numbers)}, which is too wide for ln w in one generation. A log ratio "
            "over a whole assay needs generations, the assay's length, and its base: "
            'scale="log2", "log10", or "log" for ln. Changes in percent need scale="percent", and '
            'a relative fitness scale="relative". If the effects are that large, give the scale '
            "with generations=1",
        )


# The wrong neutral value, or the wrong sign -------------------------------------------------------

# The neutral mutations pile up within an error of one value. `benchmarks/screens.py` counts the
# clean screens that these constants refuse.
_PILE = 0.15  # the least share of the values that makes a pile
_PLACES = 200  # at which one is looked for
_SURE = 3.0  # standard errors, by which two counts must differ
_FEWER = 0.85  # Neutral values alone give this ratio at an offset of a third of an error.
_APART = 4  # errors, beyond which noise takes no value from one pile to another
_FAR_ERRORS = 3  # from the pile, for a value to count as a gain or a loss
_OUTWEIGH = 2  # Gains that sum to so many times the losses are suspect,
_LOPSIDED = 2.5  # if the difference is so many standard errors.


def has_only_gains(gains: Array) -> bool:
    """Whether hardly any value lies at neutral or below it."""
    return bool(gains.size >= _FEWEST and np.mean(gains <= 0) < _HARDLY_ANY)


def refuse_only_gains(numbers: Array, gains: Array, neutral: float, is_relative: bool) -> None:
    """Refuse values that nearly all lie above neutral.

    Such data cannot show where neutral is, nor which way is up. But a relative fitness is a gain by
    definition, if the values start just above 1.
    """
    if not has_only_gains(gains):
        return
    lowest, lower, upper = np.quantile(gains, [_HARDLY_ANY, 1 / 4, 3 / 4])
    if is_relative and lowest < upper - lower:
        return
    raise ArgumentError(
        "values",
        f"has hardly any value at or below {neutral:g}, which is taken as neutral; its median is "
        f"{np.median(numbers):.3g}. For fitnesses or growth rates, pass "
        'scale="relative", and as neutral what the wild type measures, such as 1 or 100. If these '
        "are costs, change their sign. If the clones were picked as beneficial, pass enriched=True",
    )


def _count_near(rising: Array, place: Any, error: float) -> Any:
    return np.searchsorted(rising, place + error, "right") - np.searchsorted(rising, place - error)


def offset_of(effects: Array, error: float) -> float:
    """Where the values pile up, if small effects and noise could not put them there; or else 0."""
    rising = np.sort(effects)
    places = rising[np.linspace(0, rising.size - 1, _PLACES).astype(int)]
    counts = _count_near(rising, places, error)
    if counts.max() < _PILE * rising.size:
        return 0.0
    pile = float(np.median(rising[abs(rising - places[np.argmax(counts)]) <= error]))
    return pile if _is_off_neutral(rising, pile, error) else 0.0


def _is_off_neutral(rising: Array, pile: float, error: float) -> bool:
    """Whether a pile of values lies further from 0 than small effects and noise would put it."""
    on_pile = _count_near(rising, pile, error)
    if pile > 0:  # Small losses outnumber small gains, so there should be as many opposite.
        opposite = _count_near(rising, -pile, error)
        is_sure = on_pile - opposite > _SURE * np.sqrt(on_pile + opposite)
        return bool(is_sure and opposite < _FEWER * on_pile)
    at_zero = _count_near(rising, 0, error)
    if pile < -_APART * error and at_zero > _HARDLY_ANY * rising.size:
        return False  # Null mutants make a second pile, which may be the larger.
    # If losses are the commoner the smaller they are, 0 has at least half of the highest density.
    return bool(on_pile / 2 - at_zero > _SURE * np.sqrt((on_pile + at_zero) / 2))


def off_neutral(pile: float, neutral: float) -> ArgumentError:
    """The error for values that pile up away from neutral. Both places are on the user's scale."""
    return ArgumentError(
        "values",
        f"piles up near {pile:.4g}, as neutral mutations would, and not at {neutral:g}. An offset "
        "would turn them all into gains or losses. Pass what your neutral controls measure as "
        f"neutral, even if that is {neutral:g}",
    )


def refuse_reversed(effects: Array, errors: Array) -> None:
    """Refuse gains that far outweigh the losses, as they do not among random mutations.

    The effects are counted from where the values pile up.
    """
    far = effects[abs(effects) > _FAR_ERRORS * errors]
    gains, losses = far[far > 0], -far[far < 0]
    is_sure = far.sum() > _LOPSIDED * np.sqrt(far @ far)
    if is_sure and gains.sum() > _OUTWEIGH * losses.sum():
        raise ArgumentError(
            "values",
            f"has {gains.size:,} clear gains, which far outweigh its {losses.size:,} clear losses. "
            "If costs were typed as positive numbers, change their sign; if the ratio is of wild "
            "type over mutant, invert it. If the gains are real, as among selected clones, pass "
            "enriched=True",
        )
