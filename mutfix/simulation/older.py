"""Older checkpoints, which know a distribution of effects by ten quantiles and no digest."""

from typing import Any

from mutfix.descriptions.effects import DIGEST_MARK, Effect
from mutfix.descriptions.measured import Measured
from mutfix.kinds import Kind


def without_digest(value: Any) -> Any:
    """One parameter as such a file holds it."""
    if isinstance(value, str):
        return value.partition(DIGEST_MARK)[0]
    return value


def without_digests(parameters: dict[str, Any]) -> dict[str, Any]:
    """All of them."""
    return {name: without_digest(value) for name, value in parameters.items()}


def _is_ambiguous(effect: Effect) -> bool:
    """Ten quantiles fix the few parameters of a smooth family, but not a table of values."""
    if isinstance(effect, float | Measured):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    family = getattr(effect, "dist", None)
    return not isinstance(family, stats.rv_continuous) or isinstance(family, stats.rv_histogram)


def caveat(kind: Kind) -> str | None:
    """A warning for a description that such a file has matched, if it needs one."""
    if not any(_is_ambiguous(effect) for effect in kind.given_effects()):
        return None
    return (
        "is from an earlier release, which kept only ten quantiles of a distribution of effects. "
        "Yours match, so its results are used; if it may be from a different distribution, give "
        "another path"
    )
