"""The effects of mutations: one number, a SciPy distribution, or measured values."""

import functools
import math
import numbers
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import expit

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.measured import NEAR_ONE, Measured, digest_of

# A mutation this beneficial wins at once in any population, so larger ones count as this.
LARGEST = 30.0
DIGEST_MARK = " and the digest "  # ends the part of a description that older files hold
_CROWDED = 1 / 2  # With over this share of its sizes near 1, an effect is refused.
# A distribution is cut into 3000 atoms at these log odds, which follow its tail down to 1e-21.
_EDGES = np.linspace(-12, 48, 3001)
# Stored files name a distribution by its quantiles at these log odds, so they must not change.
_STORED_LOG_ODDS = np.array([-6, -3, -1.5, -0.5, 0.1, 0.5, 1.5, 3, 6, 12])

# Whatever a user may give. Once checked, it is a float, a Measured, a distribution or Atoms.
# SciPy's distributions have no common type.
Effect = Any


class Atoms(NamedTuple):
    """Any effect as rising sizes and their probabilities."""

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
        """Whether there is only one size."""
        return self.sizes.size == 1

    def beyond(self, values: ArrayLike = 1.0) -> Array:
        """At each size, the sum of chance times value over it and all larger sizes."""
        return np.cumsum((self.chances * np.asarray(values))[::-1])[::-1]


def _is_family(law: Any) -> bool:
    """Whether it is a family such as ``stats.expon``, whose parameters are yet to be given."""
    if isinstance(law, type):
        return True
    if not hasattr(law, "freeze"):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    # A histogram, a table of values or a user's own class may be complete as it stands.
    return bool(law.numargs) or type(getattr(stats, str(law.name), None)) is type(law)


def is_distribution(value: Any) -> bool:
    """Whether it is one of SciPy's, in either of its styles."""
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
    """The effect in the form in which it is stored."""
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
    """Relative fitnesses crowd around 1. Sizes of ln(w) with such a median are spread widely."""
    is_near_one = (min(NEAR_ONE) <= law.sizes) & (law.sizes <= max(NEAR_ONE))
    if min(NEAR_ONE) <= law.median <= max(NEAR_ONE) and law.chances[is_near_one].sum() > _CROWDED:
        raise ArgumentError(
            name,
            f"lies near 1 (median {law.median:.3g}), like a relative fitness w; give the size of "
            'ln(w) and count lethal mutations in mu_lethal, or use fit_effects(scale="relative")',
        )


def inverses(law: Any) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    """The quantile function from below and from above. SciPy has two styles of naming them."""
    if hasattr(law, "ppf"):
        return law.ppf, law.isf
    return law.icdf, law.iccdf


def _quantiles(law: Any, log_odds: Array) -> Array:
    from_below, from_above = inverses(law)
    tail = expit(-abs(log_odds))
    with np.errstate(all="ignore"):
        return np.append(from_below(tail[log_odds < 0]), from_above(tail[log_odds >= 0]))


def draw(effect: Effect, size: int, rng: Generator) -> Array:
    """So many sizes, from the effect itself and not from its atoms."""
    if isinstance(effect, float):
        return np.full(size, effect)
    if isinstance(effect, Measured):
        return rng.choice(effect.values, size, p=effect.weights / effect.weights.sum())
    quantile, _ = inverses(effect)
    return quantile(rng.random(size))


def atoms(effect: Effect) -> Atoms:
    """The effect as atoms, which is all that the engines and the theories use of it."""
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


def identity(effect: Effect) -> float | str:
    """What two effects share if, and only if, they are simulated alike: a size, or a digest.

    The digest is of the atoms in single precision, as their last digits differ between machines.
    """
    law = atoms(effect)
    if law.is_fixed:
        return float(law.sizes[0])
    sizes, index = np.unique(law.sizes.astype("<f4") + 0, return_inverse=True)
    chances = np.bincount(index, law.chances).astype("<f4")
    return digest_of(sizes.astype("<f4").tobytes() + chances.tobytes())


def describe(effect: Effect) -> float | str:
    """What tells this effect from any other in a stored file."""
    if isinstance(effect, float):
        return effect
    if isinstance(effect, Measured):
        return f"{effect.values.size} measured values{DIGEST_MARK}{identity(effect)}"
    listed = " ".join(f"{value:.6g}" for value in _quantiles(effect, _STORED_LOG_ODDS))
    return f"a distribution with the quantiles {listed}{DIGEST_MARK}{identity(effect)}"


def as_family(law: Any) -> dict[str, Any] | None:
    """A frozen distribution by its name in ``scipy.stats``, if it has one, and its parameters."""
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
