"""Our model of the long-term experiment, and its comparison with the lines. See chapter 18."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix import experiment
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.life_cycles.dilution import SerialDilution
from mutfix.descriptions.population import Mutations, Population
from mutfix.simulation.lines import Takeovers

PROCESS = SerialDilution(experiment.DILUTION)
S_DEL = 0.012  # Kibota and Lynch's (1996), which goes with their deleterious rate of 1.9e-4
_ROUNDING = 1e-9  # so that equally likely tables count alike
_DEGREE = 3  # of the log hazard. A quadratic misfits chapter 18's lines; a quartic gains no AIC.
_SHRINKAGE = 0.01  # It keeps the coefficients finite where no line is taken over.
_LOG_HAZARDS = -200, 5  # Beyond these, the chance of a takeover is as good as 0 or 1.


class Fit(NamedTuple):
    """The beneficial mutations of a wild type that adapts like the real lines.

    Attributes
    ----------
    mu_ben
        Their rate per birth.
    mean
        The mean of their effects, which are exponentially distributed.
    diminishing
        The g of diminishing returns: in a cell of fitness W, each effect is multiplied by W^(−g).
    """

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
# Each gains as much as the curve from generation 10,000 on, but at a constant speed.
LATE_FITS = (Fit(3e-7, 0.00166, 0), Fit(1e-8, 0.00367, 0), Fit(3e-10, 0.015, 0))
PERIODS = (2000, experiment.GENERATIONS, experiment.END)  # the generation at which each ends


def fit_survival(
    points: ArrayLike, times: ArrayLike, start: int, end: int
) -> Callable[[ArrayLike, ArrayLike], Array]:
    """Smooth simulated takeovers into the chance that a line escapes one, for any load and U.

    The hazard of a takeover between two frozen samples is fitted to all the lines at once, by
    maximum likelihood. Its logarithm is a cubic in the logarithms of the load, U and the time.

    Parameters
    ----------
    points
        The pairs of a load and a rate U of new mutators at which lines were simulated.
    times
        The generation of each takeover, or ``inf``, as ``[point, line]``.
    start, end
        The generations between which to fit, in multiples of 500.

    Returns
    -------
    callable
        Of a load and a U within the range of the points, which may be arrays. Along its last axis
        it gives the chance that a line which was not taken over by ``start`` is still not taken
        over at ``start``, at ``start + 500``, and so on to ``end``.
    """
    from scipy.optimize import minimize

    loads, origins = check.reals("points", points, check.TINY, np.inf).reshape(-1, 2).T
    given = np.asarray(times, dtype=float)
    if given.ndim != 2 or len(given) != len(loads) or not np.all(given > 0):
        raise ArgumentError("times", "must have a row of positive generations for each point")
    samples = np.arange(start, end + 1, experiment.SAMPLED_EVERY)
    if start < 0 or samples.size < 2 or samples[-1] != end:
        raise ArgumentError("end", f"= {end} must lie a multiple of 500 after a start of 0 or more")
    midpoints = (samples[:-1] + samples[1:]) / 2

    def terms(load: ArrayLike, origin: ArrayLike) -> Array:
        x = _on_log_scale("load", load, loads)[..., None]
        y = _on_log_scale("U", origin, origins)[..., None]
        z = _on_log_scale("time", midpoints, midpoints)
        powers = itertools.product(range(_DEGREE + 1), repeat=3)
        return np.stack([x**i * y**j * z**k for i, j, k in powers if i + j + k <= _DEGREE], -1)

    def hazard(design: Array, coefficients: Array) -> Array:
        return np.exp(np.clip(design @ coefficients, *_LOG_HAZARDS))

    left = (given[..., None] > samples).sum(axis=1)
    escaped = left[:, 1:].ravel()
    taken = left[:, :-1].ravel() - escaped
    design = terms(loads, origins).reshape(taken.size, -1)

    def misfit(coefficients: Array) -> tuple[float, Array]:
        h = hazard(design, coefficients)
        log_likelihood = taken @ np.log(-np.expm1(-h)) - escaped @ h
        slope = (taken * h / np.expm1(h) - escaped * h) @ design
        penalty = _SHRINKAGE * coefficients @ coefficients
        return penalty - log_likelihood, 2 * _SHRINKAGE * coefficients - slope

    best = minimize(misfit, np.zeros(design.shape[1]), jac=True).x

    def survival(load: ArrayLike, origin: ArrayLike) -> Array:
        summed = hazard(terms(load, origin), best).cumsum(axis=-1)
        return np.exp(-np.insert(summed, 0, 0, axis=-1))

    return survival


def _on_log_scale(name: str, values: ArrayLike, fitted: Array) -> Array:
    """Values on a log scale from −1 at the least of the fitted ones to 1 at the largest.

    Any beyond those are refused, as a cubic cannot be extrapolated.
    """
    low, high = fitted.min(), fitted.max()
    ratios = check.reals(name, values, low, high) / np.sqrt(low * high)
    return 2 * np.log(ratios) / (np.log(high / low) or 1)


def p_value(times: ArrayLike) -> float:
    """Fisher's exact test that simulated lines and the real twelve are taken over alike.

    It compares how many are taken over in the first 2000 generations, from then to 10,000, from
    then to 50,000, and not at all. So it allows for the noise in both samples.

    Parameters
    ----------
    times
        The generation of each simulated line's takeover, or ``inf`` if it had none by 50,000.
    """
    given = np.ravel(times)
    if not given.size:
        raise ArgumentError("times", "is empty; give one for each simulated line")
    check.reals("times", given[given != np.inf], 0, np.inf)
    return _fisher(given, PERIODS)


def agreement(lines: Takeovers) -> float:
    """The :func:`p_value` of simulated lines, with the first 10,000 generations as one period."""
    if lines.generations != experiment.END:
        raise ArgumentError("lines", f"must be followed for {experiment.END} generations")
    return _fisher(lines.times, PERIODS[1:])


def _fisher(times: np.ndarray, periods: Sequence[int]) -> float:
    """Fisher's exact test of simulated takeovers against the real ones, counted by period."""
    from scipy.stats import multivariate_hypergeom

    onsets = np.full(experiment.LINES, np.inf)
    onsets[: len(experiment.TAKEOVERS)] = [latest for _, latest in experiment.TAKEOVERS.values()]
    real = _by_period(onsets, periods)
    null_distribution = multivariate_hypergeom(real + _by_period(times, periods), experiment.LINES)
    counts = itertools.product(range(experiment.LINES + 1), repeat=real.size)
    chances = null_distribution.pmf([table for table in counts if sum(table) == experiment.LINES])
    no_likelier = chances <= null_distribution.pmf(real) * (1 + _ROUNDING)
    return min(1.0, float(chances[no_likelier].sum()))


def _by_period(times: np.ndarray, periods: Sequence[int]) -> np.ndarray:
    """The number of takeovers in each period, and last the number of lines without one."""
    return np.bincount(np.searchsorted(periods, times), minlength=len(periods) + 1)
