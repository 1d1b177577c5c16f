"""Our model of the long-term experiment, and its test against the onsets. See chapter 18."""

import itertools
from typing import NamedTuple

import numpy as np

from mutfix import experiment
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles.dilution import SerialDilution
from mutfix.descriptions.population import Mutations, Population
from mutfix.simulation.lines.result import Takeovers

PROCESS = SerialDilution(experiment.DILUTION)
S_DEL = 0.012  # an assumption: the supplement's table gives no harmful effect
_PERIODS = 3  # early, late and never
_ROUNDING = 1e-9  # so that equally likely tables count alike


class Fit(NamedTuple):
    """A beneficial rate, the mean of its exponential effects, and their diminishing returns."""

    mu_ben: float
    mean: float
    diminishing: float

    def population(
        self, mu_del: float = 0.0, strength: float = 1.0, s_del: float = S_DEL
    ) -> Population:
        """The experiment's flask, with a mutator of this strength."""
        from scipy import stats  # It is slow to import.

        wild = Mutations(self.mu_ben, stats.expon(scale=self.mean), mu_del, s_del)
        N = round(experiment.FOUNDERS)
        return Population(N, wild, wild.times(strength), diminishing=self.diminishing)


# Each follows the measured fitness curve. benchmarks/experiment.py finds them.
FITS = (Fit(1e-8, 0.040, 5.3), Fit(3e-7, 0.0197, 5.3), Fit(1e-5, 0.0119, 5.4))


def agreement(lines: Takeovers) -> float:
    """The p-value of an exact test that simulated lines and the real twelve are alike.

    It is Fisher's test on the lines taken over by 10,000 generations, by 50,000, and not at all.
    So it allows for the noise in both samples.
    """
    from scipy.stats import multivariate_hypergeom

    if lines.generations != experiment.END:
        raise ArgumentError("lines", f"must be followed for {experiment.END} generations")
    onsets = np.full(experiment.LINES, np.inf)
    onsets[: len(experiment.ONSETS)] = [latest for _, latest in experiment.ONSETS.values()]
    real = _by_period(onsets)
    law = multivariate_hypergeom(real + _by_period(lines.times), experiment.LINES)
    counts = itertools.product(range(experiment.LINES + 1), repeat=_PERIODS)
    chances = law.pmf([table for table in counts if sum(table) == experiment.LINES])
    no_likelier = chances <= law.pmf(real) * (1 + _ROUNDING)
    return min(1.0, float(chances[no_likelier].sum()))


def _by_period(times: np.ndarray) -> np.ndarray:
    periods = np.searchsorted([experiment.GENERATIONS, experiment.END], times)
    return np.bincount(periods, minlength=_PERIODS)
