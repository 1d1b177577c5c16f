"""A population that is split into demes, with migration between them."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.individuals import Individuals
from mutfix.descriptions.life_cycles.wright_fisher import Scheduled, define_generation
from mutfix.descriptions.model import MIN_N
from mutfix.engines.counts import MUTATOR
from mutfix.engines.islands import Schedule

MAX_DEMES = 10_000
MAX_INTERVAL = 10**6
# Migrants in the pool, on average. With fewer, most are alone in it, and so can only go home.
_FEWEST_MIGRANTS = 1 - 1e-9  # leaves a margin for rounding
_BATCH = 10  # Of so many, only a tenth draw their own place.


@dataclass(frozen=True)
class Demes(Scheduled):
    """Wright–Fisher demes of equal size, which exchange migrants through a common pool.

    N is the total, and the mutators are dealt over the demes as evenly as can be. Selection acts
    within each deme. The migrants are pooled, shuffled and dealt back, so every deme keeps its
    size. A contest ends when one allele is gone from all demes. No theory here describes this life
    cycle, so :func:`estimate` simulates it.

    A migrant may land where it came from, and one that is alone in the pool must. So N times
    ``migration`` must be at least 1. To make migrants rarer than that, raise ``interval``.

    Parameters
    ----------
    count
        How many demes, up to 10,000. It must divide N, and leave 2 or more in each.
    migration
        The chance that an individual leaves, at each migration, from 0 to 1. A contest between
        isolated demes may never end, so only :func:`takeovers` accepts 0 for several demes.
    interval
        The generations from one migration to the next, up to a million.

    Examples
    --------
    >>> model = mf.Model.from_rates(1200, mu_ben=1e-6, mu_del=1e-4, s=0.1, strength=100)
    >>> demes = mf.Demes(count=6, migration=0.1, interval=50)
    >>> round(mf.simulate(model, 0.5, 2000, process=demes, seed=1).p_fix, 1)
    0.8
    """

    count: int
    migration: float
    interval: int = 1

    def __post_init__(self) -> None:
        migration = check.probability("migration", self.migration) + 0.0  # not −0
        object.__setattr__(self, "count", check.whole("count", self.count, 1, MAX_DEMES))
        object.__setattr__(self, "migration", migration)
        interval = check.whole("interval", self.interval, 1, MAX_INTERVAL)
        object.__setattr__(self, "interval", interval)

    @property
    def in_words(self) -> str:
        demes = "1 deme" if self.count == 1 else f"{self.count:,} demes"
        often = "generation" if self.interval == 1 else f"{self.interval:,} generations"
        return f"a life cycle of {demes} with migration {self.migration:g} every {often}"

    def as_data(self) -> dict[str, Any]:
        return {"process": "demes", "dilution": None, "demes": asdict(self)}

    def as_settings(self) -> dict[str, Any]:
        return {"process": "demes", **asdict(self)}

    def _members(self, individuals: Individuals) -> np.ndarray:
        """The places of the individuals in the plain definition, as [deme, member]."""
        return np.arange(individuals.N).reshape(self.count, -1)

    def define_start(self, individuals: Individuals, mutators: int) -> None:
        """Deal the mutators over the demes in turn. In each deme they are picked at random."""
        rng = individuals.rng
        shuffled = rng.permuted(rng.permutation(self._members(individuals)), axis=1)
        individuals.allele[shuffled.T.flat[:mutators]] = MUTATOR

    def define_step(self, individuals: Individuals, origin: float) -> float:
        """Run one generation in each deme. Then, if it is time, the migrants change places."""
        rng = individuals.rng
        weights = individuals.fertility()
        parents = [
            members[individuals.pick(weights[members], members.size)]
            for members in self._members(individuals)
        ]
        define_generation(individuals, np.concatenate(parents), origin)
        if individuals.generation % self.interval == 0:
            places = np.arange(individuals.N)
            leaving = rng.random(individuals.N) < self.migration
            places[leaving] = rng.permutation(places[leaving])
            individuals.keep(places)
        return self.generations

    @property
    def demes(self) -> int:
        return self.count

    def require_size(self, N: int) -> None:
        if N // self.count < MIN_N:
            raise ArgumentError(
                "N",
                f"= {N} leaves fewer than {MIN_N} in each of the demes, whose count is "
                f"{self.count}; use N >= {MIN_N * self.count}",
            )
        if N % self.count:
            below = N - N % self.count
            raise ArgumentError(
                "N",
                f"= {N} is not divisible by the count of demes, {self.count}; "
                f"use {below} or {below + self.count}",
            )

    def flaw(self, N: int) -> ArgumentError | None:
        leavers = N * self.migration
        if self.count == 1 or not 0 < leavers < _FEWEST_MIGRANTS:
            return None
        rounds = min(_BATCH, N) // leavers  # of migration, whose leavers make up one batch
        rounds = min(rounds, MAX_INTERVAL // self.interval)
        if rounds * leavers < _FEWEST_MIGRANTS:
            way_out = (
                f"no interval up to {MAX_INTERVAL:,} would gather more, so use a higher migration, "
                "or treat each deme as a population of its own"
            )
        else:
            way_out = (
                "to send as many in batches, use a migration of "
                f"{rounds * self.migration:.10g} with an interval of {rounds * self.interval:.0f}"
            )
        return ArgumentError(
            "migration",
            f"= {self.migration:g} puts {leavers:.2g} of N = {N} into the pool at a time, and a "
            f"migrant that is alone in it can only go home; {way_out}",
        )

    @property
    def period(self) -> int:
        return self.interval

    def schedule(self, N: float) -> Schedule:
        size = N / self.count
        return Schedule(self.count, size, np.array([size]), self.interval, self.migration)
