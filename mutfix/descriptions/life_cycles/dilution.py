"""Serial dilution, as in the long-term experiment."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.individuals import LETHAL, Individuals
from mutfix.descriptions.life_cycles.base import LifeCycle, Method, leaps
from mutfix.engines import backward, dilution
from mutfix.engines.batch import Seed
from mutfix.engines.counts import WILD, Rules, typical_pace
from mutfix.engines.engine import Engine, SteppedEngine

MIN_FACTOR = 2
MAX_FACTOR = 1e6
_DEFINED_SLICES = 50  # of the growth in the definition; many more than the engine takes


@dataclass(frozen=True)
class SerialDilution(LifeCycle):
    """Growth by a factor, then a random draw of N founders for the next flask.

    N is the size after dilution, a generation is one doubling of the culture, and a class grows at
    a rate proportional to its fitness. Growth is deterministic, but mutants arise at random.

    A rate μ per birth gives a line of descent μ ln 2 mutations in a doubling, so convert rates per
    doubling with :func:`per_birth`. Likewise an effect s, which compares growth rates, changes the
    logarithm of a ratio of counts by s ln 2 in a doubling.

    Parameters
    ----------
    factor
        The dilution, from 2 to 1e6.

    Examples
    --------
    >>> round(mf.SerialDilution(factor=100).generations, 2)
    6.64
    """

    factor: float = 100.0

    has_theories = True
    backward_cost = 2.0

    def __post_init__(self) -> None:
        factor = check.real("factor", self.factor, MIN_FACTOR, MAX_FACTOR)
        object.__setattr__(self, "factor", factor)

    @property
    def in_words(self) -> str:
        return f"serial dilution by {self.factor:g}"

    def as_data(self) -> dict[str, Any]:
        return {"process": "dilution", "dilution": self.factor}

    def as_settings(self) -> dict[str, Any]:
        return {"process": "serial-dilution", "factor": self.factor}

    def define_step(self, individuals: Individuals, origin: float) -> float:
        """Run one cycle, in which each founder and each mutant grows as a clone with a mass."""
        unchanged = np.exp(-individuals.rates[:, :LETHAL].sum(axis=1))  # a share, for each allele
        unchanged[WILD] *= 1 - origin
        growth = self.factor ** (1 / _DEFINED_SLICES) - 1
        mass = np.ones(individuals.N)
        for _ in range(_DEFINED_SLICES):
            births = mass * individuals.fitness() * individuals.viability()
            births *= mass.sum() * growth / births.sum()
            mass = mass + births * unchanged[individuals.allele]
            parents = np.repeat(np.arange(mass.size), individuals.rng.poisson(births))
            if parents.size:
                new_clones = _add_mutants(individuals, parents, origin)
                mass = np.append(mass, np.ones(new_clones))
        individuals.keep(individuals.pick(mass, individuals.population.N))
        return self.generations

    @property
    def generations(self) -> float:
        """The number of doublings in one cycle."""
        return math.log2(self.factor)

    @property
    def moran_generations(self) -> float:
        return math.log(2)

    @property
    def selection_per_step(self) -> float:
        return math.log(self.factor)

    def drift_size(self, N: int) -> int:
        return round(2 * N * math.log(self.factor))

    def choose_method(self, N: int, asked: str, step_size: float) -> Method:
        if asked == "exact":
            raise ArgumentError(
                "method", "= 'exact' does not exist for serial dilution; use 'auto'"
            )
        return leaps(step_size)

    def engine(self, rules: Rules, method: Method, seed: Seed, work_limit: float) -> Engine:
        assert method.step_size
        stepper = dilution.Dilution(self.factor, method.step_size)
        return SteppedEngine(stepper, rules, seed, work_limit)

    def steps_per_generation(self, rules: Rules, method: Method) -> float:
        assert method.step_size
        pace = max(typical_pace(rules), dilution.GROWTH_PACE)
        return self.moran_generations * pace / method.step_size

    def backward_stepper(self, source: float, steps_per_generation: float) -> backward.Dilution:
        slices = math.ceil(steps_per_generation * self.generations)
        return backward.Dilution(source / 2, self.factor, slices)


def _add_mutants(individuals: Individuals, parents: np.ndarray, origin: float) -> int:
    """Add each offspring of these parents that differs from its parent, and return how many."""
    mutations = individuals.rng.poisson(individuals.rates_of(parents)[:, :LETHAL])
    alleles = individuals.inherited_alleles(parents, origin)
    new = mutations.any(axis=1) | (alleles != individuals.allele[parents])
    individuals.x = np.append(individuals.x, individuals.mutated(parents[new], mutations[new]))
    individuals.allele = np.append(individuals.allele, alleles[new])
    return int(new.sum())
