"""The result of following many lines."""

import math
import textwrap
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.arguments import Array
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description
from mutfix.kinds import kind_of
from mutfix.simulation.call import Call
from mutfix.simulation.intervals import clopper_pearson

_PRINTED_TIMES = 5
_WIDTH = 100  # of the printed sentence
_HEADER = "generation  taken over    95% interval  mean fitness  mutator frequency"


@dataclass(frozen=True, eq=False, repr=False)
class Takeovers:
    """What :func:`takeovers` returns. Times are in generations.

    Attributes
    ----------
    model, origin, generations, process
        What was simulated.
    seed
        The seed that was given or drawn. Pass it again to repeat the run.
    times
        For each line, when mutators first were its majority; ``inf`` if they never were.
    sample_times
        Up to 201 times, from 0 to the end, at which the lines were measured.
    log_fitness, frequency
        At those times, the logarithm of ``mean_fitness``, and the mutators' mean frequency.
    line_log_fitness, line_frequency
        The same for each of the first 120 lines, as ``[line, sample]``.
    """

    model: Description
    origin: float
    generations: float
    process: Process
    seed: int
    times: Array
    sample_times: Array
    log_fitness: Array
    frequency: Array
    line_log_fitness: Array
    line_frequency: Array
    _call: Call = field(kw_only=True)

    @property
    def mean_fitness(self) -> Array:
        """At ``sample_times``, the mean over all lines, relative to each one's start."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_fitness)

    def _count(self, time: ArrayLike | None) -> Any:
        if time is None:
            time = self.generations
        by = check.reals("time", time, 0, self.generations)
        return np.searchsorted(np.sort(self.times), by, "right")

    def share(self, time: ArrayLike | None = None) -> Any:
        """The share of the lines taken over by a time, or by each of many. By default, the end."""
        share = self._count(time) / self.times.size
        return share if share.ndim else float(share)

    def interval(self, time: ArrayLike | None = None, level: float = 0.95) -> tuple[Any, Any]:
        """The Clopper–Pearson interval for :meth:`share`, at each time by itself."""
        ends = partial(clopper_pearson, n=self.times.size, level=check.fraction("level", level))
        low, high = np.vectorize(ends, "dd")(self._count(time))
        return (low, high) if low.ndim else (float(low), float(high))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for strict JSON, without the single lines' paths. ``inf`` becomes None."""
        curves = ("times", "sample_times", "mean_fitness", "frequency")
        return {
            **self._call.to_dict(),
            "origin": self.origin,
            "generations": self.generations,
            "seed": self.seed,
            "lines": self.times.size,
            "share": self.share(),
            "interval": list(self.interval()),
            **{name: [check.finite(value) for value in getattr(self, name)] for name in curves},
        }

    def _row(self, sample: int) -> str:
        def shown(value: float) -> str:
            return f"{value:.4g}" if math.isfinite(value) else "-"

        time = self.sample_times[sample]
        share = f"{self.share(time):.1%}"
        interval = "{:.1%} to {:.1%}".format(*self.interval(time))
        fitness = shown(self.mean_fitness[sample])
        frequency = shown(self.frequency[sample])
        return f"{time:>10,.0f}{share:>12}{interval:>16}{fitness:>14}{frequency:>19}"

    def __repr__(self) -> str:
        lead = (
            f"Mutators took over {self._count(None):,} of {self.times.size:,} lines in "
            f"{self.generations:,.12g} generations (seed {self.seed}), "
            f"in {kind_of(self.model).in_words}."
        )
        last = self.sample_times.size - 1
        samples = {math.ceil(i * last / _PRINTED_TIMES) for i in range(1, _PRINTED_TIMES + 1)}
        rows = [self._row(sample) for sample in sorted(samples)]
        return "\n".join([textwrap.fill(lead, _WIDTH), _HEADER, *rows])
