"""What to simulate: the checked arguments of a call, in the form that the engines need."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from mutfix import arguments as check
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle
from mutfix.descriptions.life_cycles.base import Method
from mutfix.descriptions.population import Description
from mutfix.engines.batch import empty_results
from mutfix.engines.counts import WILD
from mutfix.engines.engine import DEFAULT_STEP_SIZE, Engine
from mutfix.engines.frames import clone
from mutfix.engines.protocols import Rules
from mutfix.engines.record import empty_log
from mutfix.kinds import Kind, kind_of
from mutfix.running.seeds import choose_seed
from mutfix.simulation import steady
from mutfix.simulation.call import Call

METHODS = ("auto", "exact", "leap")
STEP_SIZES = 0.001, 0.5
WORK_LIMITS = 1e-6, 1e6

# One seed serves the plain trials and these other uses, each with random streams of its own.
FOR_BURN_INS = 1
FOR_SHUFFLING = 2
FOR_STAGES = 3


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that decides a trial's outcome, given its number."""

    model: Description
    rules: Rules
    mutators: int
    cycle: LifeCycle
    method: Method
    seed: int
    work_limit: float
    settling: steady.Settling | None = None  # for a steady start

    @functools.cached_property
    def kind(self) -> Kind:
        return kind_of(self.model)

    @property
    def x0(self) -> float:
        return self.mutators / self.model.N

    @property
    def drift_size(self) -> int:
        return self.cycle.drift_size(self.model.N)

    @property
    def steps_per_generation(self) -> float:
        return self.cycle.steps_per_generation(self.rules, self.method)

    def call(self, name: str, **arguments: Any) -> Call:
        """The public call of this name, with the plan's seed and these other arguments."""
        return Call(name, self.model, self.cycle.process, arguments | {"seed": self.seed})

    @property
    def stepping(self) -> dict[str, Any]:
        """The arguments that all plain simulations take."""
        return {"step": self.method.step_size, "work_limit": self.work_limit}

    def portable(self) -> "Plan":
        """The same, but sure to pickle."""
        return replace(self, model=self.kind.portable())

    def engine(self, use: int | None = None) -> Engine:
        """A new one, for the plain trials or for another use of the seed."""
        seed = self.seed if use is None else (self.seed, use)
        method = self.method._replace(gradual=use == FOR_STAGES)
        return self.cycle.engine(self.rules, method, seed, self.work_limit)

    def compile_contests(self) -> None:
        """Run no trial at all, which compiles the engine."""
        self.engine().run(clone(self.rules), 0, 0, empty_results(0), empty_log())


def make_plan(
    model: Description,
    x0: float | None,
    process: Process,
    method: str = "auto",
    step: float | None = None,
    seed: int | None = None,
    work_limit: float = 1.0,
    generations: float = 0.0,
    is_stored: bool = False,
) -> Plan:
    """Check the arguments that every kind of run takes. Only a line has its generations.

    A run that ``is_stored`` must go on, even with a setting that a new one may not have.
    """
    kind = kind_of(model)
    cycle = life_cycle(process)
    cycle.require_size(model.N)
    if not generations:
        cycle.require_contests()
    if not is_stored and (flaw := cycle.flaw(model.N)):
        raise flaw
    mutators = 1 if x0 is None else check.individuals(check.probability("x0", x0), model.N)
    check.choice("method", method, METHODS)
    step_size = DEFAULT_STEP_SIZE if step is None else check.real("step", step, *STEP_SIZES)
    chosen = cycle.choose_method(model.N, method, step_size)
    seed = choose_seed(seed)
    work_limit = check.real("work_limit", work_limit, *WORK_LIMITS)
    rules = kind.rules(cycle, generations)
    plan = Plan(model, rules, mutators, cycle, chosen, seed, work_limit)

    # A wild type that never mutates is steady as it is.
    if kind.starts_steady and plan.rules.mutation[WILD]:
        settling = steady.settling(kind.population, cycle)
        steady.require_in_reach(settling, plan.steps_per_generation, work_limit)
        return replace(plan, settling=settling)
    return plan
