"""The distribution of fitness effects (DFE): a number, a SciPy distribution or measured values."""

import functools
import hashlib
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import expit

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import columns

# A mutation this beneficial wins at once in any population, so larger ones count as this.
LARGEST = 30.0
# A median in this range is more likely a relative fitness w than the size of ln(w).
NEAR_ONE = 0.8, 1.25
_CROWDED = 1 / 2  # With over this share of its sizes near 1, an effect is refused.
_DIGEST_DIGITS = 24
DIGEST_MARK = " and the digest "  # ends the part of a description that older files hold
# A distribution is cut into 3000 atoms at these log odds, which follow its tail down to 1e-21.
_EDGES = np.linspace(-12, 48, 3001)
# Stored files name a distribution by its quantiles at these log odds, so they must not change.
_STORED_LOG_ODDS = np.array([-6, -3, -1.5, -0.5, 0.1, 0.5, 1.5, 3, 6, 12])

# A DFE, however a user gives it. Once checked, it is a float, a Measured, a distribution or Atoms.
# SciPy's distributions have no common type.
Effect = Any


# Measured values ----------------------------------------------------------------------------------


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
        """Measured effects from a plain column, with messages that call it ``name``."""
        measured = object.__new__(cls)
        measured._take(name, column, None)
        return measured

    def _take(self, name: str, column: Any, given_weights: Any) -> None:
        values = _sizes_in(name, column)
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
        object.__setattr__(self, "digest", _digest_of(pairs.astype("<f8").tobytes()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        mean = np.average(self.values, weights=self.weights)
        return f"<{self.values.size} measured effects with mean {mean:.3g}>"


class Fitted(Measured):
    """Measured effects that a fit has made, whose scale was checked when its data were read."""

    is_suspect = False


def _complete(name: str, column: Any, remedy: str) -> Array:
    """The numbers in a column, which is refused if any is blank."""
    numbers = columns.numbers_in(name, column)
    blanks = np.count_nonzero(np.isnan(numbers))
    if blanks:
        raise ArgumentError(name, f"has {blanks} NaN or blank among its {numbers.size}; {remedy}")
    return numbers


def _sizes_in(name: str, column: Any) -> Array:
    """The sizes of effects in a column, which is refused if any is blank, infinite or negative."""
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


# Any DFE: its checks, its atoms, and how files store it -------------------------------------------


class Atoms(NamedTuple):
    """A DFE as a discrete distribution: rising sizes and their probabilities."""

    sizes: Array
    chances: Array

    @property
    def mean(self) -> float:
        return float(self.sizes @ self.chances)

    @property
    def median(self) -> float:
        return float(self.sizes[np.count_nonzero(self.beyond() >= 1 / 2) - 1])

    @property
    def is_fixed(self) -> bool:
        """Whether all mutations have the same size of effect."""
        return self.sizes.size == 1

    def beyond(self, values: ArrayLike = 1.0) -> Array:
        """At each size, the sum of chance times ``values`` over that size and all larger ones."""
        return np.cumsum((self.chances * np.asarray(values))[::-1])[::-1]


def _is_family(law: Any) -> bool:
    """Whether a distribution is a family such as ``stats.expon``, still without its parameters."""
    if isinstance(law, type):
        return True
    if not hasattr(law, "freeze"):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    # A histogram, a table of values or a user's own class may be complete as it stands.
    return bool(law.numargs) or type(getattr(stats, str(law.name), None)) is type(law)


def is_distribution(value: Any) -> bool:
    """Whether a value is a SciPy distribution, in either of SciPy's styles."""
    return hasattr(value, "support")


def lowest_of(name: str, law: Any) -> float:
    """The least value of a distribution, which must have one valid set of parameters."""
    if _is_family(law):
        raise TypeError(f"{name} must be frozen with its parameters, as in expon(scale=0.01)")
    low = np.asarray(law.support()[0], float)
    if low.ndim or np.isnan(low):
        raise ArgumentError(name, "has parameters that are invalid, or more than one set of them")
    return float(low)


def _check_distribution(name: str, law: Any) -> None:
    low = lowest_of(name, law)
    if low < 0:
        raise ArgumentError(
            name,
            f"can be negative, down to {low:g}; give a distribution of sizes, "
            "and the beneficial and the harmful ones apart",
        )
    if not np.isfinite(law.mean()):
        raise ArgumentError(name, "has no finite mean; use a lighter tail, or cut it off")


def checked(name: str, value: Any) -> Effect:
    """Check a DFE that a user gave, and return it in the form in which it is kept."""
    if isinstance(value, Atoms):
        return value
    if isinstance(value, numbers.Real | Decimal) or getattr(value, "ndim", None) == 0:
        if check.real(name, value) < 0:
            raise ArgumentError(name, f"= {value:g} is negative; give the size of the effect")
        value = check.real(name, value) + 0.0  # not −0
    elif is_distribution(value):
        _check_distribution(name, value)
    elif hasattr(value, "__len__") and not isinstance(value, str | bytes | dict | set):
        value = Measured.given_as(name, value)
    elif not isinstance(value, Measured):
        raise TypeError(
            f"{name} must be a number, a frozen scipy.stats distribution or measured values, "
            f"not {type(value).__name__}"
        )
    if getattr(value, "is_suspect", True):
        _refuse_fitnesses(name, atoms(value))
    return value


def _refuse_fitnesses(name: str, law: Atoms) -> None:
    """Refuse a DFE that looks like relative fitnesses w, and not like sizes of ln(w).

    Relative fitnesses crowd around 1. Sizes of ln(w) with such a median are spread widely.
    """
    is_near_one = (min(NEAR_ONE) <= law.sizes) & (law.sizes <= max(NEAR_ONE))
    if min(NEAR_ONE) <= law.median <= max(NEAR_ONE) and law.chances[is_near_one].sum() > _CROWDED:
        raise ArgumentError(
            name,
            f"lies near 1 (median {law.median:.3g}), like a relative fitness w; give the size of "
            'ln(w) and count lethal mutations in mu_lethal, or use fit_effects(scale="relative")',
        )


def inverses(law: Any) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """A distribution's quantile functions from below and above, in either of SciPy's styles."""
    if hasattr(law, "ppf"):
        return law.ppf, law.isf
    return law.icdf, law.iccdf


def _quantiles(law: Any, log_odds: Array) -> Array:
    from_below, from_above = inverses(law)
    tail = expit(-abs(log_odds))
    with np.errstate(all="ignore"):
        return np.append(from_below(tail[log_odds < 0]), from_above(tail[log_odds >= 0]))


def draw(effect: Effect, size: int, rng: Generator) -> Array:
    """Draw ``size`` effects from the DFE itself, and not from its atoms."""
    if isinstance(effect, float):
        return np.full(size, effect)
    if isinstance(effect, Measured):
        return rng.choice(effect.values, size, p=effect.weights / effect.weights.sum())
    quantile, _ = inverses(effect)
    return quantile(rng.random(size))


def atoms(effect: Effect) -> Atoms:
    """A DFE as a discrete distribution, which is all that the engines and theories use of it."""
    if isinstance(effect, Atoms):
        return effect
    return _atoms(effect)


@functools.lru_cache(maxsize=64)
def _atoms(effect: Effect) -> Atoms:
    if isinstance(effect, float):
        sizes = np.array([effect])
        chances = np.ones(1)
    elif isinstance(effect, Measured):
        sizes = effect.values
        chances = effect.weights
    else:
        sizes = _quantiles(effect, (_EDGES[1:] + _EDGES[:-1]) / 2)
        # Some distributions give up far out in the tail.
        sizes = np.maximum.accumulate(np.where(np.isfinite(sizes), sizes, 0))
        chances = -np.diff([1, *expit(-_EDGES[1:-1]), 0])
    possible = chances > 0
    sizes, index = np.unique(np.minimum(sizes, LARGEST)[possible], return_inverse=True)
    summed = np.bincount(index, chances[possible])
    return Atoms(sizes, summed / summed.sum())


def _digest_of(data: bytes) -> str:
    """A short text that stands for these bytes."""
    return hashlib.sha256(data).hexdigest()[:_DIGEST_DIGITS]


def identity(effect: Effect) -> float | str:
    """A size or a digest that two DFEs share if, and only if, they are simulated alike.

    The digest is of the atoms in single precision, as their last digits differ between machines.
    """
    law = atoms(effect)
    if law.is_fixed:
        return float(law.sizes[0])
    sizes, index = np.unique(law.sizes.astype("<f4") + 0, return_inverse=True)
    chances = np.bincount(index, law.chances).astype("<f4")
    return _digest_of(sizes.astype("<f4").tobytes() + chances.tobytes())


def describe(effect: Effect) -> float | str:
    """The number or the text that tells this DFE from any other in a stored file."""
    if isinstance(effect, float):
        return effect
    if isinstance(effect, Measured):
        return f"{effect.values.size} measured values{DIGEST_MARK}{identity(effect)}"
    listed = " ".join(f"{value:.6g}" for value in _quantiles(effect, _STORED_LOG_ODDS))
    return f"a distribution with the quantiles {listed}{DIGEST_MARK}{identity(effect)}"


def as_family(law: Any) -> dict[str, Any] | None:
    """A frozen distribution's name in ``scipy.stats`` and its parameters, as plain data.

    Returns None if it has no such name, or if JSON could not hold a parameter.
    """
    from scipy import stats  # Whoever has a distribution has imported it.

    name = str(law.dist.name) if hasattr(law, "dist") else ""
    if not hasattr(stats, name) or type(getattr(stats, name)) is not type(law.dist):
        return None
    args = [float(value) for value in law.args]
    kwds = {key: float(value) for key, value in law.kwds.items()}
    if not all(map(math.isfinite, [*args, *kwds.values()])):  # JSON could not hold them.
        return None
    return {"family": name, "args": args, "kwds": kwds}


def as_data(effect: Effect) -> dict[str, Any]:
    """Measured values or a distribution, as plain data from which to make it again."""
    if isinstance(effect, Measured):
        return {"values": effect.values.tolist(), "weights": effect.weights.tolist()}
    law = atoms(effect)
    return as_family(effect) or {"values": law.sizes.tolist(), "weights": law.chances.tolist()}
