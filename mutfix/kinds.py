"""The one place where a Model and a Population part ways.

The layers below have functions for one or the other. The layers above take either, and ask its
:class:`Kind`.
"""

import functools
from abc import ABC, abstractmethod
from dataclasses import asdict, fields, replace
from typing import Any, NamedTuple

import numpy as np

from mutfix.arguments import ArgumentError
from mutfix.descriptions import effects, grid, lowering, scales
from mutfix.descriptions.effects import Effect
from mutfix.descriptions.life_cycles import LifeCycle, moran_equivalent
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import (
    SMALLEST_EFFECT,
    Description,
    Mutations,
    Population,
    as_simulated,
    require_description,
)
from mutfix.engines.protocols import Rules
from mutfix.theory import reduction
from mutfix.theory.branching import extent, static, window
from mutfix.theory.branching import validity as branching_validity
from mutfix.theory.branching.adapting import Settings, Survivals
from mutfix.theory.branching.extent import Extent
from mutfix.theory.branching.window import Window
from mutfix.theory.conditions import Failures
from mutfix.theory.paper import validity as paper_validity

_LARGEST_COUNTERPART_EFFECT = 0.7  # A larger one would be refused as a relative fitness.


class Leaders(NamedTuple):
    """The beneficial mutations that decide a contest."""

    effect: float
    spacing: float  # what one class adds to the fitness
    wild_rate: float


class Kind(ABC):
    """A description, with all that depends on which of the two it is."""

    model: Description
    name: str
    effects_are: str  # how they combine, as an adjective
    in_words: str
    start_in_words: str  # to follow the number of mutators
    wild_argument: str  # the argument that sets the wild type's mutations
    checkpoint_version: int
    diminishing: float
    starts_steady: bool
    sites_run_out: bool
    usual_settings: Settings  # of the branching theory, in ``fixation_probability``

    # What it is

    def as_data(self) -> dict[str, Any]:
        """Its entries in a result's ``to_dict``, beside its parameters."""
        distributions = {
            name: effects.as_data(effect)
            for name, effect in self.given_effects().items()
            if not isinstance(effect, float)
        }
        return {"kind": self.name, "effects": self.effects_are, "distributions": distributions}

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """Flat, plain data that tells this description from any other. Checkpoints hold it."""

    @abstractmethod
    def given_effects(self) -> dict[str, Effect]:
        """As the user gave them, by their names among the parameters."""

    @abstractmethod
    def is_neutral(self) -> bool:
        """Whether nothing tells the two alleles apart."""

    @property
    @abstractmethod
    def population(self) -> Population:
        """With the same rates and effects. A Model's is only good for rough scales."""

    # Simulating it

    @abstractmethod
    def portable(self) -> Description:
        """The same to simulate, but sure to pickle, which a user's distribution is not."""

    def loosened(self, cycle: LifeCycle, factor: float) -> Description:
        """The same, but cheaper, where that makes its grid's error at most so many times larger."""
        return self.model

    @abstractmethod
    def rules(self, cycle: LifeCycle, generations: float = 0.0) -> Rules:
        """For a contest, or for a line of so many generations."""

    @abstractmethod
    def too_wide(self, rules: Rules) -> ArgumentError:
        """The error for a population that spreads over more classes than these rules hold."""

    @abstractmethod
    def leaders(self, rules: Rules, drift_size: int) -> Leaders:
        """To guide splitting."""

    # The paper's theory

    @abstractmethod
    def single_effect(self) -> Model:
        """What ISLA sees of it. It may refuse."""

    @abstractmethod
    def isla_conditions(self) -> Failures:
        """For the Moran process."""

    @abstractmethod
    def threshold_conditions(self, size: float) -> Failures:
        """For the mutator's fate to flip near ISLA's threshold, which is this Moran size."""

    # The branching theory

    def is_static(self, cycle: LifeCycle) -> bool:
        """Whether the theory needs no history of the wild type, which is its cheap form."""
        return False

    def static_survivals(self) -> Survivals:
        """The solution of that form."""
        return Survivals(np.array([static.survival(self.single_effect())]))

    @abstractmethod
    def followed(self, cycle: LifeCycle) -> tuple[Extent, Window]:
        """The time and the classes over which a lineage is followed through a history."""

    @abstractmethod
    def branching_conditions(self, survivals: Survivals, cycle: LifeCycle) -> Failures:
        """Apart from those on x0."""

    def needs_usual_settings(self, survivals: Survivals, cycle: LifeCycle) -> bool:
        """Whether a solution with other settings cannot stand for one with the usual."""
        return False


class ModelKind(Kind):
    model: Model
    name = "Model"
    effects_are = "additive"
    in_words = "a Model (effects add)"
    start_in_words = ""
    wild_argument = "mu_minus"
    checkpoint_version = 1
    diminishing = 0.0
    starts_steady = False
    usual_settings = Settings(eases_undecided=False, thorough=True)  # as tested in chapter 13

    def __init__(self, model: Model) -> None:
        self.model = model
        self.sites_run_out = model.genome == "finite"

    def parameters(self) -> dict[str, Any]:
        return asdict(self.model)

    def given_effects(self) -> dict[str, Effect]:
        return {"s": self.model.s}

    def is_neutral(self) -> bool:
        harmless = not (self.model.s or self.model.delta)
        return harmless or self.model.mu_plus == self.model.mu_minus

    @functools.cached_property
    def population(self) -> Population:
        model = self.model
        s = min(model.s, _LARGEST_COUNTERPART_EFFECT)
        flips = 1 - model.delta if s > SMALLEST_EFFECT else 0.0
        one = Mutations(flips * model.alpha, s, flips * (1 - model.alpha), s, model.delta)
        return Population(model.N, one.times(model.mu_minus), one.times(model.mu_plus))

    def portable(self) -> Model:
        return self.model

    def rules(self, cycle: LifeCycle, generations: float = 0.0) -> Rules:
        return lowering.sites_of(self.model)

    def too_wide(self, rules: Rules) -> ArgumentError:
        return ArgumentError(
            "s",
            f"= {self.model.s:g} is so small that the population spreads over more than "
            f"{rules.slots} fitness classes; use a larger s, or s = 0",
        )

    def leaders(self, rules: Rules, drift_size: int) -> Leaders:
        return Leaders(self.model.s, self.model.s, self.model.mu_minus * self.model.alpha_e)

    def single_effect(self) -> Model:
        return self.model

    def isla_conditions(self) -> Failures:
        return paper_validity.of_isla(self.model)

    def threshold_conditions(self, size: float) -> Failures:
        return paper_validity.of_threshold(self.model, size)

    def is_static(self, cycle: LifeCycle) -> bool:
        return cycle.is_the_papers and not self.model.mu_minus

    def followed(self, cycle: LifeCycle) -> tuple[Extent, Window]:
        span = extent.of_model(moran_equivalent(self.model, cycle))
        return span, window.closed(self.rules(cycle), span)

    def branching_conditions(self, survivals: Survivals, cycle: LifeCycle) -> Failures:
        if self.is_static(cycle):
            return branching_validity.of_static_model(self.model, survivals)
        drift_size = cycle.drift_size(self.model.N)
        return branching_validity.of_adapting_model(self.model, survivals, drift_size)

    def needs_usual_settings(self, survivals: Survivals, cycle: LifeCycle) -> bool:
        drift_size = cycle.drift_size(self.model.N)
        return branching_validity.leans_on_drift(self.model, survivals, drift_size)


class PopulationKind(Kind):
    model: Population
    name = "Population"
    effects_are = "multiplicative"
    in_words = "a Population (effects multiply)"
    wild_argument = "wild"
    checkpoint_version = 2
    sites_run_out = False
    usual_settings = Settings()

    def __init__(self, population: Population) -> None:
        self.model = population
        self.diminishing = population.diminishing
        self.starts_steady = population.start == "steady"
        self.start_in_words = f" from a {population.start} start"

    def parameters(self) -> dict[str, Any]:
        names = ("N", "cost", "start", "diminishing", "grid")
        values = {name: getattr(self.model, name) for name in names}
        for allele, mutations in (("wild", self.model.wild), ("mutator", self.model.mutator)):
            for field in fields(Mutations):
                values[f"{allele}.{field.name}"] = effects.describe(getattr(mutations, field.name))
        return values

    def given_effects(self) -> dict[str, Effect]:
        return {
            f"{allele}.{name}": getattr(getattr(self.model, allele), name)
            for allele in ("wild", "mutator")
            for name in ("s_ben", "s_del")
        }

    def is_neutral(self) -> bool:
        wild, mutator = self.model.alleles
        return as_simulated(wild) == as_simulated(mutator) and not self.model.cost

    @property
    def population(self) -> Population:
        return self.model

    def portable(self) -> Population:
        wild, mutator = self.model.alleles
        return replace(self.model, wild=as_simulated(wild), mutator=as_simulated(mutator))

    def loosened(self, cycle: LifeCycle, factor: float) -> Population:
        return grid.loosened(self.model, cycle.size_range(self.model.N), factor)

    def rules(self, cycle: LifeCycle, generations: float = 0.0) -> Rules:
        if not self.diminishing:  # Then one grid serves for any length of time.
            generations = 0.0
        return lowering.lattice_of(self.model, cycle.size_range(self.model.N), generations)

    def too_wide(self, rules: Rules) -> ArgumentError:
        return ArgumentError(
            "grid",
            f"= {rules.log_scale(1):g} is so fine that the population spreads over more "
            "fitness classes than the engine holds; use a coarser grid",
        )

    def leaders(self, rules: Rules, drift_size: int) -> Leaders:
        wild, mutator = self.model.alleles
        return Leaders(
            effect=scales.leading_effect(wild if wild.mu_ben else mutator, drift_size),
            spacing=rules.log_scale(1),
            wild_rate=scales.leading_rate(wild, drift_size),
        )

    def single_effect(self) -> Model:
        return reduction.reduced(self.model)

    def isla_conditions(self) -> Failures:
        return reduction.conditions(self.model)

    def threshold_conditions(self, size: float) -> Failures:
        return reduction.threshold_conditions(self.model, size)

    def followed(self, cycle: LifeCycle) -> tuple[Extent, Window]:
        lattice = lowering.lattice_of(self.model, cycle.size_range(self.model.N), 0.0)
        span = extent.of_population(moran_equivalent(self.model, cycle), lattice.spacing)
        return span, window.of_lattice(lattice, span, cycle)

    def branching_conditions(self, survivals: Survivals, cycle: LifeCycle) -> Failures:
        return branching_validity.of_population(self.model, survivals)


def kind_of(model: Description) -> Kind:
    """It also checks a ``model`` argument."""
    require_description(model)
    if isinstance(model, Model):
        return ModelKind(model)
    return PopulationKind(model)
