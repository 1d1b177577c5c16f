"""What demes and a changing size share: Wright–Fisher generations, on a schedule that repeats."""

import math
from abc import abstractmethod

import numpy as np

from mutfix.arguments import TINY
from mutfix.descriptions.life_cycles.base import EXACT, LifeCycle, Method, leaps
from mutfix.descriptions.model import MAX_N
from mutfix.descriptions.scales import Sizes
from mutfix.engines import islands
from mutfix.engines.engine import Engine, SteppedEngine
from mutfix.engines.islands import Schedule
from mutfix.engines.protocols import Rules
from mutfix.engines.streams import Seed


class Scheduled(LifeCycle):
    """A life cycle that the engine of :mod:`mutfix.engines.islands` runs. It has no theories.

    A subclass gives its ``demes``, its ``period`` and its schedule. Its scales follow from those.
    """

    @abstractmethod
    def schedule(self, N: float) -> Schedule:
        """For a population that starts with this size."""

    def size_range(self, N: int) -> Sizes:
        sizes = self.schedule(N).sizes
        return Sizes(int(sizes.min()), self.demes * int(sizes.max()))

    def drift_size(self, N: int) -> int:
        """Drift follows the harmonic mean. This takes the demes to be well mixed."""
        return round(2 * self.demes / np.mean(1 / self.schedule(N).sizes))

    def drift_range(self, N: int) -> Sizes:
        """From the smallest deme's, to that of the largest whole with the wait for migrants."""
        least, most = self.size_range(N)
        return Sizes(2 * least, 2 * most + round(self.wait_for_migrants(N)))

    def wait_for_migrants(self, N: int) -> float:
        return min(MAX_N, (self.demes - 1) * self.period / _exchange(self.schedule(N)))

    def chance_to_pass(self, N: int, advantage: float) -> float:
        """It is no more than the lineage's mean size in any generation (Markov's inequality)."""
        sizes = self.demes * self.schedule(N).sizes
        log_means = np.log(sizes / N) + advantage * np.arange(1, sizes.size + 1)
        return math.exp(min(0.0, log_means.min()))

    def time_to_spread(self, N: int, effect: float) -> float:
        """Each doubling of the demes that have it waits for a migrant that escapes drift."""
        schedule = self.schedule(N)
        if self.demes == 1 or not schedule.migration:
            return 0.0
        size = float(schedule.sizes[-1])
        escape = min(1.0, max(2 * effect, 1 / size))
        successes = size * _exchange(schedule) * escape  # for one deme, in one migration
        return math.log2(self.demes) * self.period * (1 + 1 / successes)

    def choose_method(self, N: int, asked: str, step_size: float) -> Method:
        return EXACT if asked == "exact" else leaps(step_size)

    def engine(self, rules: Rules, method: Method, seed: Seed, work_limit: float) -> Engine:
        state = islands.allocate(self.schedule(rules.N), rules, method.is_exact, method.gradual)
        return SteppedEngine(state, rules, seed, work_limit, layout=state)

    def steps_per_generation(self, rules: Rules, method: Method) -> float:
        return self.demes


def _exchange(schedule: Schedule) -> float:
    """Roughly the chance of taking another's place. A lone migrant can only go home."""
    pooled = schedule.demes * float(schedule.sizes[-1]) * schedule.migration
    return max(TINY, schedule.migration * pooled / (2 + pooled))
