"""What the checkpoints of contests and of lines share: the keys ``parameters`` and ``seed``."""

from typing import Any

from mutfix.running.store import Format, Settings
from mutfix.simulation import older
from mutfix.simulation.planning import Plan

_STEP_OF_EXACT = 0.0  # how a file says that there is no step size


class PlanFormat(Format):
    """A file that only a call with the same plan, and the same further settings, may extend."""

    def __init__(self, plan: Plan, **further: Any) -> None:
        self.kind = plan.kind
        self.cycle = plan.cycle
        self.settings = {
            **plan.kind.parameters(),
            "mutators": plan.mutators,
            **plan.cycle.as_settings(),
            "method": plan.method.name,
            "step": plan.method.step_size or _STEP_OF_EXACT,
            **further,
        }

    def header(self, seed: int) -> dict[str, Any]:
        return {"parameters": self.settings, "seed": seed}

    def settings_in(self, header: dict[str, Any]) -> Settings:
        return dict(header["parameters"]) | {"seed": int(header["seed"])}

    def matches(self, name: str, found: object, wanted: object) -> bool:
        if super().matches(name, found, wanted):
            return True
        return any(found == each.get(name, wanted) for each in older.spellings(self.kind))

    def caveats(self, found: Settings) -> list[str]:
        caveats = older.caveats_on_cycle(self.cycle, self.kind.model.N)
        exact, vague = older.spellings(self.kind)
        if any(found.get(name) == vague[name] != exact[name] for name in exact):
            caveats += older.caveats_on_effects(self.kind)
        return caveats
