"""Older checkpoints, which know a distribution of effects by ten quantiles and no digest."""

import warnings
from pathlib import Path
from typing import Any

from mutfix.effects import DIGEST_MARK, Effect, Measured
from mutfix.population import Description, Population


def without_digests(parameters: dict[str, Any]) -> dict[str, Any]:
    """The parameters as such a file holds them."""
    return {
        name: value.partition(DIGEST_MARK)[0] if isinstance(value, str) else value
        for name, value in parameters.items()
    }


def _is_ambiguous(effect: Effect) -> bool:
    """Ten quantiles fix the few parameters of a smooth family, but not a table of values."""
    if isinstance(effect, float | Measured):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    family = getattr(effect, "dist", None)
    return not isinstance(family, stats.rv_continuous) or isinstance(family, stats.rv_histogram)


def warn_if_ambiguous(path: Path, model: Description) -> None:
    """For a model that such a file has matched."""
    if not isinstance(model, Population):
        return
    if any(_is_ambiguous(effect) for m in model.alleles for effect in (m.s_ben, m.s_del)):
        warnings.warn(
            f"checkpoint {str(path)!r} is from an earlier release, which kept only ten quantiles "
            "of a distribution of effects. Yours match, so its results are used; if it may be "
            "from a different distribution, give another path",
            stacklevel=2,
        )
