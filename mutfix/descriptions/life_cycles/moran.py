"""The Moran process, which is the paper's: one birth and one death at a time."""

from dataclasses import dataclass
from typing import Any

from mutfix.arguments import ArgumentError
from mutfix.descriptions.individuals import LETHAL, Individuals
from mutfix.descriptions.life_cycles.base import EXACT, LifeCycle, Method, leaps
from mutfix.engines import backward, exact, moran
from mutfix.engines.batch import Seed
from mutfix.engines.counts import Rules, typical_pace
from mutfix.engines.engine import Engine, SteppedEngine
from mutfix.engines.exact import ExactEngine

_AUTO_LEAP_FROM = 200  # benchmarks/bias.py measures the bias that leaps leave at this size


@dataclass(frozen=True)
class Moran(LifeCycle):
    """The Moran process, in which a generation is N rounds of one birth and one death.

    Its engine chooses the length of each step.
    """

    has_theories = True
    is_moran = True

    @property
    def process(self) -> str:
        return "moran"

    @property
    def in_words(self) -> str:
        return "the Moran process"

    def as_data(self) -> dict[str, Any]:
        return {"process": self.process, "dilution": None}

    def as_settings(self) -> dict[str, Any]:
        return {"process": self.process, "factor": None}

    def define_step(self, individuals: Individuals, origin: float) -> float:
        """Run one round. If the offspring has a lethal mutation, nobody is born or dies."""
        parent = individuals.pick(individuals.fitness(), 1)
        victim = individuals.rng.integers(individuals.N)
        mutations = individuals.rng.poisson(individuals.rates_of(parent))
        if not mutations[0, LETHAL]:
            individuals.x[victim] = individuals.mutated(parent, mutations)[0]
            individuals.allele[victim] = individuals.inherited_alleles(parent, origin)[0]
        return 1 / individuals.N

    def drift_size(self, N: int) -> int:
        return N

    def choose_method(self, N: int, asked: str, step_size: float) -> Method:
        if asked == "auto" and N >= _AUTO_LEAP_FROM:
            return leaps(step_size)
        if asked == "leap" and N >= moran.MIN_N:
            return leaps(step_size)
        if N > exact.MAX_N:
            raise ArgumentError(
                "method", f"= 'exact' is limited to N <= {exact.MAX_N:g}, and N = {N:g}; use 'auto'"
            )
        return EXACT

    def engine(self, rules: Rules, method: Method, seed: Seed, work_limit: float) -> Engine:
        if method.step_size is None:
            return ExactEngine(rules, seed, work_limit)
        return SteppedEngine(moran.Leap(method.step_size), rules, seed, work_limit)

    def steps_per_generation(self, rules: Rules, method: Method) -> float:
        if method.step_size is None:
            return rules.N
        return max(typical_pace(rules), moran.DRIFT_PACE / rules.N) / method.step_size

    def backward_stepper(self, source: float, steps_per_generation: float) -> backward.Moran:
        return backward.Moran(source)
