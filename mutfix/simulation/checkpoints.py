"""Which call may resume a checkpoint of contests or of lines.

Both kinds of file have the keys ``parameters`` and ``seed``, which :class:`PlanFormat` compares
with the call's. The functions below it recognise the files of earlier releases, for ``scan`` too.
"""

from typing import Any

from mutfix.descriptions.effects import DIGEST_MARK, Effect, Measured
from mutfix.descriptions.kinds import Kind
from mutfix.descriptions.life_cycles import LifeCycle
from mutfix.running.store import Format, Settings
from mutfix.simulation.planning import Plan

_STEP_OF_EXACT = 0.0  # how a file says that there is no step size


class PlanFormat(Format):
    """A file that only a call with the same plan, and the same further settings, may extend."""

    def __init__(self, plan: Plan, **further: Any) -> None:
        self.kind = plan.kind
        self.cycle = plan.cycle
        # Unlike braces, dict() refuses a repeated key, by which one setting would hide another.
        self.settings = dict(
            **plan.kind.parameters(),
            mutators=plan.mutators,
            **plan.cycle.as_settings(),
            method=plan.method.name,
            step=plan.method.step_size or _STEP_OF_EXACT,
            **further,
        )

    def header(self, seed: int) -> dict[str, Any]:
        return {"parameters": self.settings, "seed": seed}

    def settings_in(self, header: dict[str, Any]) -> Settings:
        return dict(header["parameters"]) | {"seed": int(header["seed"])}

    def matches(self, name: str, found: object, wanted: object) -> bool:
        if super().matches(name, found, wanted):
            return True
        return any(found == each.get(name, wanted) for each in spellings(self.kind))

    def caveats(self, found: Settings) -> list[str]:
        caveats = caveats_on_cycle(self.cycle, self.kind.model.N)
        exact, vague = spellings(self.kind)
        if any(found.get(name) == vague[name] != exact[name] for name in exact):
            caveats += caveats_on_effects(self.kind)
        return caveats


# Older checkpoints, which spell effects in other ways or hold settings that new runs refuse -------


def spellings(kind: Kind) -> tuple[dict[str, Any], dict[str, Any]]:
    """A population's parameters in the two forms that older checkpoints hold: exact and vague.

    In both, measured values have a digest of all their digits. In the vague one, a distribution is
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
    """Whether ten quantiles leave a distribution of effects open.

    They fix the few parameters of a smooth family, but not a table of values.
    """
    if isinstance(effect, float | Measured):
        return False
    from scipy import stats  # Whoever has a distribution has imported it.

    family = getattr(effect, "dist", None)
    return not isinstance(family, stats.rv_continuous) or isinstance(family, stats.rv_histogram)


def caveats_on_effects(kind: Kind) -> list[str]:
    """Any warning that is due for a file that matches a population by quantiles alone."""
    if not any(map(_is_ambiguous, kind.given_effects().values())):
        return []
    return [
        "is from an earlier release, which kept only ten quantiles of a distribution of effects. "
        "Yours match, so its results are used; if it may be from a different distribution, give "
        "another path"
    ]


def caveats_on_cycle(cycle: LifeCycle, N: int) -> list[str]:
    """Any warning that a stored run goes on with a life cycle that new runs refuse."""
    flaw = cycle.flaw(N)
    return [f"goes on with a setting that new runs refuse: {flaw}"] if flaw else []
