"""What the rest of the package may ask of a life cycle. It never asks which one it has."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from mutfix.arguments import ArgumentError
from mutfix.descriptions.individuals import Individuals
from mutfix.descriptions.scales import Sizes
from mutfix.engines.backward import BackwardStepper
from mutfix.engines.batch import Seed
from mutfix.engines.counts import MUTATOR, Rules
from mutfix.engines.engine import Engine
from mutfix.engines.islands import Schedule


class Method(NamedTuple):
    """How a life cycle is simulated."""

    name: str  # "exact" or "leap"
    step_size: float | None = None  # the ``step`` argument, for leaps
    gradual: bool = False  # whether a deep bottleneck takes many small steps, as splitting needs

    @property
    def is_exact(self) -> bool:
        return self.step_size is None


EXACT = Method("exact")


def leaps(step_size: float) -> Method:
    """The method that takes many events a step."""
    return Method("leap", step_size)


class LifeCycle(ABC):
    """How one generation follows another. An instance is immutable and hashable.

    The defaults are for one well-mixed population of constant size, whose steps are all alike.
    """

    # What it is

    #: Whether it is the paper's process. Its generations overlap, so its engine leaps over
    #: stretches of time of its own choosing, where the others take whole generations or cycles.
    is_moran = False

    @property
    def process(self) -> "Process":
        """As users give it, and as results show it."""
        return self

    @property
    @abstractmethod
    def in_words(self) -> str:
        """Its name in a sentence."""

    @abstractmethod
    def as_data(self) -> dict[str, Any]:
        """Its entries in a result's ``to_dict``."""

    @abstractmethod
    def as_settings(self) -> dict[str, Any]:
        """Its entries in a checkpoint. Once they are released, they must not change."""

    @abstractmethod
    def define_step(self, individuals: Individuals, origin: float) -> float:
        """The definition, which the tests hold the engine to: one step, and its generations.

        Each offspring of the wild type is a mutator with the chance ``origin``.
        """

    def define_start(self, individuals: Individuals, mutators: int) -> None:
        """The rest of the definition: which of the wild type become mutators."""
        individuals.allele[individuals.rng.choice(individuals.N, mutators, replace=False)] = MUTATOR

    # Its structure

    @property
    def demes(self) -> int:
        """How many parts it has, each of which reproduces by itself."""
        return 1

    @property
    def period(self) -> int:
        """The steps after which its pattern repeats."""
        return 1

    def whole_periods(self, generations: float) -> float:
        """This time, made longer if it would end within a pattern of several steps."""
        if self.period == 1:
            return generations
        length = self.period * self.generations
        return length * math.ceil(generations / length)

    def schedule(self, N: float) -> Schedule:
        """Its sizes and its migration, generation by generation, if it starts with N."""
        return Schedule(demes=1, first_size=N, sizes=np.array([N]), period=1, migration=0.0)

    def size_range(self, N: int) -> Sizes:
        """The sizes from the fewest individuals who compete among themselves to the most in all."""
        sizes = self.schedule(N).sizes
        return Sizes(int(sizes.min()), self.demes * int(sizes.max()))

    # Its scales

    @property
    def generations(self) -> float:
        """In one step."""
        return 1.0

    @property
    def moran_generations(self) -> float:
        """How many generations of the Moran process hold as much selection as one of its own."""
        return 1.0

    @property
    def selection_per_step(self) -> float:
        """What one step adds to the log odds of an allele, for each unit of advantage."""
        return 1.0

    @abstractmethod
    def drift_size(self, N: int) -> int:
        """The size of the Moran population that drifts as fast. Without theories, roughly."""

    def drift_range(self, N: int) -> Sizes:
        """The least and the most that this size can be, as a lineage meets it."""
        return Sizes(self.drift_size(N), self.drift_size(N))

    # Simulating it

    def require_size(self, N: int) -> None:  # noqa: B027
        """Refuse a size that does not suit it."""

    def flaw(self, N: int) -> ArgumentError | None:
        """The refusal, if at this size it can be simulated but does not do what it seems to say."""
        return None

    def choose_method(self, N: int, asked: str, step_size: float) -> Method:
        """What runs for the ``method`` argument: "auto", "exact" or "leap". It may refuse."""
        return EXACT if asked == "exact" else leaps(step_size)

    @abstractmethod
    def engine(self, rules: Rules, method: Method, seed: Seed, work_limit: float) -> Engine:
        """A new engine, for one thread."""

    def steps_per_generation(self, rules: Rules, method: Method) -> float:
        """About how often its engine updates a deme or the whole, to foresee what a run costs."""
        return self.demes

    # The theories

    #: Whether they describe it. They assume one well-mixed population of constant size. If not,
    #: they refuse it, ``estimate`` simulates, and the rest of this section is not needed.
    has_theories = False
    #: The time for a backward step, relative to the Moran process's.
    backward_cost = 1.0

    def require_theories(self) -> None:
        """Refuse, if they do not describe it."""
        if not self.has_theories:
            raise ArgumentError(
                "process", f"is {self.in_words}, which has no theory; use estimate or simulate"
            )

    def backward_stepper(self, source: float, steps_per_generation: float) -> BackwardStepper:
        """Its branching equation. The source term is given as for the Moran process."""
        raise NotImplementedError(f"{self.in_words} has no branching equation")


Process = str | LifeCycle
