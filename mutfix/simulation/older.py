"""Older checkpoints, which spell effects in other ways or hold settings that are now refused."""

from typing import Any

from mutfix.descriptions.effects import DIGEST_MARK, Effect
from mutfix.descriptions.life_cycles import LifeCycle
from mutfix.descriptions.measured import Measured
from mutfix.kinds import Kind


def spellings(kind: Kind) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters as such files hold them.

    In both, measured values have a digest of all their digits. In the second, a distribution is
    known by ten quantiles and no digest.
    """
    exact = kind.parameters()
    vague = dict(exact)
    for name, effect in kind.given_effects().items():
        if isinstance(effect, Measured):
            exact[name] = f"{effect.values.size} measured values with digest {effect.digest}"
            vague[name] = exact[name]
        elif not isinstance(effect, float):
            vague[name] = exact[name].partition(DIGEST_MARK)[0]
    return exact, vague


def _is_ambiguous(effect: Effect) -> bool:
    """Ten quantiles fix the few parameters of a smooth family, but not a table of values."""
    if isinstance(effect, float | Measured):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    family = getattr(effect, "dist", None)
    return not isinstance(family, stats.rv_continuous) or isinstance(family, stats.rv_histogram)


def caveats_on_effects(kind: Kind) -> list[str]:
    """For a description that a file without digests has matched."""
    if not any(map(_is_ambiguous, kind.given_effects().values())):
        return []
    return [
        "is from an earlier release, which kept only ten quantiles of a distribution of effects. "
        "Yours match, so its results are used; if it may be from a different distribution, give "
        "another path"
    ]


def caveats_on_cycle(cycle: LifeCycle, N: int) -> list[str]:
    """For a life cycle that a new run may not have. A stored run goes on with it."""
    flaw = cycle.flaw(N)
    return [f"goes on with a setting that new runs refuse: {flaw}"] if flaw else []
