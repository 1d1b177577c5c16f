"""The inputs of ``propagate``, and draws of them."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mutfix.answers.points import Row
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions import effects
from mutfix.descriptions.life_cycles import LifeCycle
from mutfix.screens.fit import FittedEffects

MAX_DOUBTFUL = 20
_EDGE = 1e-9  # keeps a rank from 0 and 1, where a distribution may be infinite
_QUANTILES = 1000  # that stand for a distribution without a name, in a result's data
# What stands for a draw of a fit in the table, and in judging the fit's importance
_FIT_COLUMNS = (
    "beneficial_share",
    "tail_share",
    "tail_median",
    "tail_shape",
    "harmful_share",
    "harmful_mean",
    "lethal_share",
)


class Inputs:
    """The checked argument."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise TypeError(
                "inputs must map names to fits, distributions or plain values, as in "
                '{"rate": stats.lognorm(0.5, scale=5e-4)}'
            )
        self.given = dict(given)
        # They are sorted so that a seed's draws do not depend on their order.
        self.doubtful = sorted(name for name in given if _is_doubtful(name, given[name]))
        if len(self.doubtful) > MAX_DOUBTFUL:
            raise ArgumentError("inputs", f"has over {MAX_DOUBTFUL} fits and distributions")

    def columns(self, name: str) -> list[str]:
        """That stand for an input in the table of draws."""
        if isinstance(self.given[name], FittedEffects):
            return [f"{name}.{column}" for column in _FIT_COLUMNS]
        return [name]

    def central(self) -> Row:
        """Each fit as it is, and each distribution's median."""
        values = dict(self.given)
        for name in self.doubtful:
            if not isinstance(values[name], FittedEffects):
                values[name] = _quantile(name, values[name], 1 / 2)
        return values

    def draws(self, count: int, seed: int, demes: int = 1) -> Iterator[Row]:
        """Independent of each other, and each made when it is asked for.

        More of them begin with the same ones. A size is rounded to divide among so many demes.
        """
        rngs = [np.random.default_rng([seed, place, 1]) for place in range(len(self.doubtful))]
        for ranks in _even_ranks(count, len(self.doubtful), seed):
            values = dict(self.given)
            for name, rng, rank in zip(self.doubtful, rngs, ranks, strict=False):
                source = self.given[name]
                if isinstance(source, FittedEffects):
                    values[name] = source.drawn(rng, rank)
                else:
                    values[name] = _quantile(name, source, rank, demes)
            yield values

    def as_data(self) -> dict[str, Any]:
        """All of them, in a result's ``to_dict``."""
        return {name: _as_data(value) for name, value in self.given.items()}

    def as_row(self, values: Row) -> Row:
        """One draw in the table."""
        row: Row = {}
        for name, value in values.items():
            if isinstance(value, FittedEffects):
                figures = value.figures()
                row |= {f"{name}.{column}": figures[column] for column in _FIT_COLUMNS}
            else:
                row[name] = value
        return row


def _as_data(value: Any) -> dict[str, Any]:
    if isinstance(value, FittedEffects):
        return value.to_dict()
    if isinstance(value, LifeCycle):
        return value.as_data()
    if effects.is_distribution(value):
        from_below, _ = effects.inverses(value)
        ranks = (np.arange(_QUANTILES) + 1 / 2) / _QUANTILES
        return effects.as_family(value) or {"quantiles": from_below(ranks).tolist()}
    plain = value.tolist() if hasattr(value, "tolist") else value
    try:
        return {"value": json.loads(json.dumps(plain, allow_nan=False))}
    except (TypeError, ValueError):
        return {"repr": repr(value)}


def _is_doubtful(name: str, value: Any) -> bool:
    argument = f"inputs[{name!r}]"
    if isinstance(value, FittedEffects):
        value.require_bounded(argument)
        return True
    if effects.is_distribution(value):
        effects.lowest_of(argument, value)
        return True
    if hasattr(value, "rvs"):
        raise TypeError(f"{argument} must be a distribution of one number")
    return False


def _even_ranks(count: int, inputs: int, seed: int) -> Array:
    """Uniform from 0 to 1, but without the clumps of random numbers: a scrambled Sobol sequence."""
    from scipy.stats import qmc  # It is slow to import.

    sequence = qmc.Sobol(max(1, inputs), seed=np.random.default_rng(seed))
    return np.clip(sequence.random_base2(math.ceil(math.log2(count)))[:count], _EDGE, 1 - _EDGE)


def _quantile(name: str, law: Any, rank: float, demes: int = 1) -> float:
    """A size is rounded to whole individuals, and a discrete distribution gives an int."""
    from_below, _ = effects.inverses(law)
    value = float(from_below(np.array(rank)))
    if math.isfinite(value) and name == "N":
        return demes * round(value / demes)
    if value.is_integer():
        return round(value)
    return value
