"""The import paths of earlier releases. Nothing in the package uses them.

Programs import some, and pickles name others. tests/test_released.py holds each to its promise.
"""

import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

from mutfix.answers import averaging, comparison, rows
from mutfix.answers.estimation import result as estimate_result
from mutfix.answers.estimation import route
from mutfix.command import main
from mutfix.descriptions import measured, model, population
from mutfix.descriptions.life_cycles import dilution
from mutfix.running.runner import Runner
from mutfix.simulation import planning
from mutfix.simulation.contests import result as contest_result
from mutfix.simulation.contests import trajectories
from mutfix.simulation.lines import result as line_result
from mutfix.simulation.multilevel import climbing
from mutfix.theory.paper import coefficients, shooting


class Climber(AbstractContextManager["Climber"]):
    """Multilevel splitting for a plan, on threads of its own."""

    def __init__(self, plan: planning.Plan, workers: int) -> None:
        self._runner = Runner(workers, progress=False)
        self._climber = climbing.Climber(plan, self._runner)

    def __exit__(self, *error: object) -> None:
        self._runner.__exit__(*error)

    def climb(
        self, mutators: int, wanted: int, budget: float, floor: float, needs: Sequence[float]
    ) -> climbing.Climb:
        """See :meth:`mutfix.simulation.multilevel.climbing.Climber.climb`."""
        return self._climber.climb(mutators, wanted, budget, floor, needs)


# Each module that is gone, with what it held. A package comes before its modules.
_MODULES: dict[str, list[Callable[..., object]]] = {
    "mutfix.cli": [main.main],
    "mutfix.comparison": [rows.Row, comparison.Comparison, comparison.compare],
    "mutfix.simulation.plan": [planning.make_plan],
    "mutfix.simulation.splitting": [Climber],
    "mutfix.theory.shooting": [shooting.ShootingError, shooting.integrate, shooting.shoot],
    # Only pickles of descriptions and results name these.
    "mutfix.effects": [measured.Measured],
    "mutfix.estimation": [],
    "mutfix.estimation.result": [estimate_result.Estimate, route.Chance],
    "mutfix.model": [model.Model],
    "mutfix.population": [population.Mutations, population.Population],
    "mutfix.process": [dilution.SerialDilution],
    "mutfix.protocol": [averaging.SelectionEstimate],
    "mutfix.simulation.result": [contest_result.Run],
    "mutfix.simulation.takeover": [line_result.Takeovers],
    "mutfix.simulation.trajectories": [trajectories.Trajectory],
    "mutfix.theory.coefficients": [coefficients.Coefficients],
}


def install() -> None:
    """Make those modules importable."""
    for path, members in _MODULES.items():
        module = module_from_spec(ModuleSpec(path, loader=None, is_package=not members))
        for member in members:
            setattr(module, member.__name__, member)
        sys.modules[path] = module
        parent, _, name = path.rpartition(".")
        setattr(sys.modules[parent], name, module)
