"""What the rest of the package may ask of a life cycle. It never asks which one it has."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.individuals import Individuals
from mutfix.descriptions.scales import Sizes
from mutfix.engines.backward import BackwardStepper
from mutfix.engines.counts import MUTATOR
from mutfix.engines.engine import Engine
from mutfix.engines.protocols import Rules
from mutfix.engines.streams import Seed

_ROUNDING = 1e-12  # A whole number of steps that is this close to fitting in a line does fit.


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

    def size_range(self, N: int) -> Sizes:
        """From the fewest individuals who compete among themselves, to the most in all."""
        return Sizes(N, N)

    def time_to_spread(self, N: int, effect: float) -> float:
        """About the generations that migration takes to carry an advantage to every deme."""
        return 0.0

    def wait_for_migrants(self, N: int) -> float:
        """About the generations that migration adds to a contest between neutral alleles."""
        return 0.0

    def chance_to_pass(self, N: int, advantage: float) -> float:
        """A bound on the chance that a lineage with this advantage survives the bottlenecks."""
        return 1.0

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

    #: Whether the small errors of its leaps add up, to overstate a chance far below neutral.
    has_leap_bias = False

    def require_size(self, N: int) -> None:  # noqa: B027
        """Refuse a size that does not suit it."""

    def require_contests(self) -> None:  # noqa: B027
        """Refuse, if a contest may never end."""

    def flaw(self, N: int) -> ArgumentError | None:
        """The refusal, if at this size it can be simulated but does not do what it seems to say."""
        return None

    def why_slow(self, N: int) -> tuple[str, str]:
        """The argument that makes a contest long, and words to follow its name."""
        return "N", f"= {N:g}"

    @abstractmethod
    def choose_method(self, N: int, asked: str, step_size: float) -> Method:
        """What runs for the ``method`` argument: "auto", "exact" or "leap". It may refuse."""

    @abstractmethod
    def engine(self, rules: Rules, method: Method, seed: Seed, work_limit: float) -> Engine:
        """A new engine, for one thread."""

    @abstractmethod
    def steps_per_generation(self, rules: Rules, method: Method) -> float:
        """About how often its engine updates the population, to foresee what a run will cost."""

    # Following a line in which mutators keep arising

    def require_lines(self, N: int) -> None:  # noqa: B027
        """Refuse a size at which its engine cannot do that."""

    def sample_times(self, generations: float, intervals: int) -> Array:
        """When a line is measured: about evenly, at the ends of steps."""
        steps = math.floor(generations / self.generations * (1 + _ROUNDING))
        after = np.unique(np.linspace(0, steps, intervals + 1).round())
        return np.minimum(generations, self.generations * after)

    def whole_steps(self, generations: float) -> float:
        """The shortest time of at least this length that its engine can run."""
        return self.generations * math.ceil(generations / self.generations)

    def longest_step(self, N: int, generations: float) -> float:
        """A limit for a line of this length, if its engine chooses the length of a step."""
        return math.inf

    # The theories

    #: Whether they describe it. They assume one well-mixed population of constant size. If not,
    #: they refuse it, ``estimate`` simulates, and the rest of this section is not needed.
    has_theories = False
    #: Whether the theories of the paper's process, which need no histories, apply unchanged.
    is_the_papers = False
    #: Whether its branching equation is cut into steps so long that finer ones may be needed.
    has_step_error = True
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

    def time_for_births(self, rules: Rules, generations: float) -> float:
        """How long the wild type alone takes to replace itself so many times."""
        return generations


Process = str | LifeCycle
