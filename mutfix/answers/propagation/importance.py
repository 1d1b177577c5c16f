"""Which input moves P_fix most, by regression on ranks (Iman and Conover 1979).

Ranks serve because P_fix spans many decades, and because some draws give only a bound.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from mutfix.arguments import Array

if TYPE_CHECKING:
    import pandas

SPARE_DRAWS = 4  # beyond the terms of the regression
_OVER_CHANCE = 3  # An input counts if it explains so many times what a random column would.
_ROUNDING = 1e-9  # in a sum of squares


def _scores(column: "pandas.Series") -> Array:
    """Ranks, spaced as a normal sample's would be. Equal values share one."""
    ranks = column.astype(float).fillna(0).rank().to_numpy()
    return ndtri((ranks - 1 / 2) / ranks.size)


def _unexplained(terms: list[Array], response: Array) -> tuple[float, int]:
    """The residual sum of squares, and its degrees of freedom."""
    design = np.column_stack([np.ones(response.size), *terms])
    coefficients, _, rank, _ = np.linalg.lstsq(design, response)
    return float(np.sum((response - design @ coefficients) ** 2)), response.size - int(rank)


def importance(draws: "pandas.DataFrame", columns: dict[str, list[str]]) -> dict[str, float]:
    """For each input, given by its columns: its share of the variance that the inputs explain.

    All the shares are zero if they explain no more than chance would.
    """
    answered = draws[draws["reason"] == ""]
    p = answered["p_fix"].mask(answered["is_bound"].astype(bool), 0)
    if p.nunique() < 2:
        return dict.fromkeys(columns, 0.0)
    response = _scores(p)
    # A parabola if there are draws enough, as an input such as the strength has a best value
    has_room = len(draws) >= 2 * sum(map(len, columns.values())) + SPARE_DRAWS
    powers = (1, 2) if has_room else (1,)
    terms = {
        name: [_scores(answered[column]) ** power for column in own for power in powers]
        for name, own in columns.items()
    }

    def without(left_out: str | None) -> tuple[float, int]:
        kept = [term for name in terms if name != left_out for term in terms[name]]
        return _unexplained(kept, response)

    residual, freedom = without(None)
    explained = {}
    for name in columns:
        larger_residual, more_freedom = without(name)
        by_chance = (more_freedom - freedom) * residual / max(1, freedom)
        gain = larger_residual - residual
        explained[name] = gain - by_chance if gain > _OVER_CHANCE * by_chance + _ROUNDING else 0.0
    total = sum(explained.values()) or 1.0
    return {name: part / total for name, part in explained.items()}
