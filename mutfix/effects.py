"""The effects of mutations: one number, a SciPy distribution, or measured values."""

import functools
import hashlib
import numbers
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from mutfix import _validate as check
from mutfix._validate import Array

MAX_VALUES = 10**6
# A mutation this beneficial wins at once in any population, so larger ones count as this.
LARGEST = 30.0
DIGEST_MARK = " and the digest "  # ends the part of a description that older files hold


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
        values = _sample("values", self.values)
        weights = np.ones(values.size) if self.weights is None else _column("weights", self.weights)
        if weights.size != values.size:
            raise ValueError(f"weights has {weights.size} entries for {values.size} values")
        if weights.min() < 0 or not 0 < weights.sum() < np.inf:
            raise ValueError("weights must not be negative, and must have a positive, finite sum")
        pairs = np.array([values, weights])[:, np.lexsort([weights, values])] + 0.0
        digest = hashlib.sha256(pairs.astype("<f8").tobytes()).hexdigest()[:24]
        values.flags.writeable = weights.flags.writeable = False
        for name, value in (("values", values), ("weights", weights), ("digest", digest)):
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measured) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        mean = np.average(self.values, weights=self.weights)
        return f"<{self.values.size} measured effects with mean {mean:.3g}>"


Effect = Any  # a float, a Measured or a distribution; in another process, its Atoms


class Atoms(NamedTuple):
    """Any effect as rising sizes and their probabilities."""

    sizes: Array
    chances: Array

    @property
    def mean(self) -> float:
        return float(self.sizes @ self.chances)

    def beyond(self, values: Any = 1.0) -> Array:
        """At each size, the sum of chance times value over it and all larger sizes."""
        return np.cumsum((self.chances * values)[::-1])[::-1]


def _column(name: str, value: Any) -> Array:
    try:
        if np.ma.is_masked(value):
            value = value.astype(float).filled(np.nan)
        array = np.asarray(value)
        if array.dtype.kind not in "iufO" or any(
            isinstance(item, str | bool) for item in (array.flat if array.dtype == object else ())
        ):
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold numbers only, and no text or missing values") from None
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(f"{name} must be one column of numbers, but has the shape {array.shape}")
    if not 0 < array.size <= MAX_VALUES:
        raise ValueError(f"{name} is empty" if not array.size else f"{name} has over 1e6 values")
    if bad := np.count_nonzero(~np.isfinite(array)):
        raise ValueError(f"{name} has {bad} NaN or infinite among its {array.size}; drop them")
    return array.ravel()


def _sample(name: str, value: Any) -> Array:
    sizes = _column(name, value)
    if sizes.min() < 0 < sizes.max():
        raise ValueError(
            f"{name} holds effects of both signs; split them as s_ben=s[s > 0] and "
            "s_del=-s[s < 0], with mu_ben=mu * (s > 0).mean() and mu_del=mu * (s < 0).mean()"
        )
    if sizes.min() < 0:
        raise ValueError(f"{name} is negative; give the sizes of harmful effects, as s_del=-s")
    return sizes


def _is_family(law: Any) -> bool:
    """Whether it is a family such as ``stats.expon``, whose parameters are yet to be given."""
    if isinstance(law, type):
        return True
    if not hasattr(law, "freeze"):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    # A histogram, a table of values or a user's own class may be complete as it stands.
    return bool(law.numargs) or type(getattr(stats, str(law.name), None)) is type(law)


def _distribution(name: str, law: Any) -> None:
    if _is_family(law):
        raise TypeError(f"{name} must be frozen with its parameters, as in expon(scale=0.01)")
    low = np.asarray(law.support()[0], float)
    if low.ndim or np.isnan(low):
        raise ValueError(f"{name} has parameters that are invalid, or more than one set of them")
    if low < 0:
        raise ValueError(
            f"{name} can be negative, down to {float(low):g}; give a distribution of sizes, "
            "and the beneficial and the harmful ones apart"
        )
    if not np.isfinite(law.mean()):
        raise ValueError(f"{name} has no finite mean; use a lighter tail, or cut it off")


def checked(name: str, value: Any) -> Effect:
    """The effect in the form in which it is stored."""
    if isinstance(value, Atoms):
        return value
    if isinstance(value, numbers.Real | Decimal) or getattr(value, "ndim", None) == 0:
        if check.real(name, value) < 0:
            raise ValueError(f"{name} = {value:g} is negative; give the size of the effect")
        value = check.real(name, value) + 0.0
    elif hasattr(value, "support"):
        _distribution(name, value)
    elif hasattr(value, "__len__") and not isinstance(value, str | bytes | dict | set):
        value = Measured(_sample(name, value))
    elif not isinstance(value, Measured):
        raise TypeError(
            f"{name} must be a number, a frozen scipy.stats distribution or measured values, "
            f"not {type(value).__name__}"
        )
    law = atoms(value)
    median = law.sizes[np.count_nonzero(law.beyond() >= 0.5) - 1]
    if 0.8 <= median <= 1.25:
        raise ValueError(
            f"{name} lies near 1 (median {median:.3g}), like a relative fitness w; give the size "
            "of ln(w), and count lethal mutations in mu_lethal"
        )
    return value


def _quantiles(law: Any, log_odds: Array) -> Array:
    lower, upper = (law.ppf, law.isf) if hasattr(law, "ppf") else (law.icdf, law.iccdf)
    tail = expit(-abs(log_odds))
    with np.errstate(all="ignore"):
        return np.append(lower(tail[log_odds < 0]), upper(tail[log_odds >= 0]))


def atoms(effect: Effect) -> Atoms:
    """The effect as atoms, which is all that the engines and the theories use of it.

    A distribution gets 3000, which follow its tail down to 1e-21.
    """
    return effect if isinstance(effect, Atoms) else _atoms(effect)


@functools.lru_cache(maxsize=64)
def _atoms(effect: Effect) -> Atoms:
    if isinstance(effect, float):
        sizes, chances = np.array([effect]), np.ones(1)
    elif isinstance(effect, Measured):
        sizes, chances = effect.values, effect.weights
    else:
        edges = np.linspace(-12, 48, 3001)
        sizes = _quantiles(effect, (edges[1:] + edges[:-1]) / 2)
        # Some distributions give up far out in the tail.
        sizes = np.maximum.accumulate(np.where(np.isfinite(sizes), sizes, 0))
        chances = -np.diff([1, *expit(-edges[1:-1]), 0])
    sizes, index = np.unique(np.minimum(sizes, LARGEST)[chances > 0], return_inverse=True)
    summed = np.bincount(index, chances[chances > 0])
    return Atoms(sizes, summed / summed.sum())


def identity(effect: Effect) -> float | str:
    """What two effects share if, and only if, they are simulated alike: a size, or a digest.

    The digest is of the atoms in single precision, as their last digits differ between machines.
    """
    law = atoms(effect)
    if law.sizes.size == 1:
        return float(law.sizes[0])
    sizes, index = np.unique(law.sizes.astype("<f4") + 0, return_inverse=True)
    chances = np.bincount(index, law.chances).astype("<f4")
    return hashlib.sha256(sizes.astype("<f4").tobytes() + chances.tobytes()).hexdigest()[:24]


def describe(effect: Effect) -> float | str:
    """What tells this effect from any other in a stored file."""
    if isinstance(effect, float):
        return effect
    if isinstance(effect, Measured):
        return f"{effect.values.size} measured values with digest {effect.digest}"
    ten = _quantiles(effect, np.array([-6, -3, -1.5, -0.5, 0.1, 0.5, 1.5, 3, 6, 12]))
    listed = " ".join(f"{value:.6g}" for value in ten)
    return f"a distribution with the quantiles {listed}{DIGEST_MARK}{identity(effect)}"
