"""The quantities of the paper's theory, for any description and any life cycle.

Each call checks its arguments, and passes them to :mod:`mutfix.theory.paper`.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle, moran_equivalent
from mutfix.descriptions.model import MAX_N, MIN_N, Model
from mutfix.descriptions.population import Description
from mutfix.kinds import kind_of
from mutfix.theory.conditions import Failures
from mutfix.theory.paper import master
from mutfix.theory.paper.coefficients import (
    ASSUMPTIONS,
    Coefficients,
    coefficients_of,
    threshold_of,
)
from mutfix.theory.paper.selection import scaled_selection
from mutfix.theory.paper.validity import of_life_cycle, sweep_number_of

# Limits of the master equation
MAX_MASTER_N = 100_000
MAX_MASTER_TIME = 1e9
MAX_MASTER_VALUES = 10**8


def single_effect(model: Description, *, process: Process = "moran") -> Model:
    """The :class:`Model` that stands for a :class:`Population` in §6. A Model is returned as it is.

    Its s is s̃, the mean effect of the beneficial mutations that fix in the wild type. Only those of
    at least that size count as beneficial, and the rest as neutral. Harmful mutations keep their
    rate and get the effect s̃ too. The start is ignored. The supplement gives no formula for s̃;
    ours is derived and tested in chapter 15. It depends on the size, and so on the ``process``.

    It is defined if the mutator has no cost, multiplies all rates by one factor, keeps the effects,
    and has at most one mutation a birth, and if returns do not diminish. Otherwise
    it raises ValueError.

    Examples
    --------
    >>> from scipy import stats
    >>> wild = mf.Mutations(mu_ben=1e-6, s_ben=stats.expon(scale=0.01), mu_del=1e-4, s_del=0.02)
    >>> print(f"{mf.single_effect(mf.Population(1e7, wild, wild.times(100))).s:.3f}")
    0.059
    """
    return replace(_as_isla_sees_it(model, process), N=model.N)


def _as_isla_sees_it(model: Description, process: Process) -> Model:
    return kind_of(moran_equivalent(model, process)).single_effect()


def isla_conditions(model: Description, cycle: LifeCycle) -> Failures:
    """Those that fail, of the conditions for ISLA to describe the population."""
    moran = kind_of(moran_equivalent(model, cycle))
    return moran.isla_conditions() + of_life_cycle(moran.single_effect(), cycle.selection_per_step)


def coefficients(
    model: Description, assumption: str = "A2", *, process: Process = "moran"
) -> Coefficients:
    """B± = μ±[1 − α_e(1 − s)] under A2 or μ± under A2*, and C± = μ± α_e s.

    Their N is that of the :func:`moran_equivalent` for the ``process``.

    Examples
    --------
    >>> c = mf.coefficients(mf.Model(N=1e5, s=1/120, alpha=0.4, mu_plus=1e-3))
    >>> print(f"{c.B_plus:.3g} {c.C_plus:.3g} {c.strong_selection:.3g}")
    0.000603 3.33e-06 0.00155
    """
    moran = _as_isla_sees_it(model, process)
    return coefficients_of(moran, check.choice("assumption", assumption, ASSUMPTIONS))


def threshold_size(
    model: Description,
    assumption: str = "A2",
    *,
    process: Process = "moran",
    method: str | None = None,
) -> float:
    """The population size above which the higher mutation rate is favoured, by ISLA's B/C.

    It is infinite when no mutation is beneficial. The simulated size is often 1.3 times larger.
    Where it could be far off, as under a heavy load, this raises ValueError and says why.

    Parameters
    ----------
    model
        Its own N is not used, unless :func:`single_effect` needs it for a distribution of effects.
    assumption
        ``"A2"`` or ``"A2*"``.
    process
        The life cycle. The size is counted as it counts N, so after dilution for a
        :class:`SerialDilution`. :class:`Demes` and :class:`ChangingSize` are refused.
    method
        ``"diffusion"`` gives the paper's formula, whether or not that describes the population.

    Examples
    --------
    >>> model = mf.Model(N=1e5, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> round(mf.threshold_size(model))
    181
    >>> round(mf.threshold_size(model, process=mf.SerialDilution(100)))
    20
    """
    check.choice("assumption", assumption, ASSUMPTIONS)
    if method is not None:
        check.choice("method", method, ["diffusion"])
    cycle = life_cycle(process)
    moran = kind_of(moran_equivalent(model, cycle))
    reduced = moran.single_effect()
    size = threshold_of(reduced, assumption)
    failures = moran.threshold_conditions(size) + of_life_cycle(reduced, cycle.selection_per_step)
    if method is None and math.isfinite(size) and failures:
        raise ArgumentError(
            "model",
            f"is outside the range of the paper's threshold, which needs {'; '.join(failures)}. "
            "Use scan to estimate its chance at several N, or method='diffusion' for the paper's "
            "formula anyway",
        )
    # At the largest size, rounding to whole individuals does not show in the ratio.
    return size * (MAX_N / cycle.drift_size(MAX_N))


def sweep_number(model: Description, *, process: Process = "moran") -> float:
    """Λ = N μ− α_e ln(Ns): how many wild-type sweeps start in the time that one takes.

    ISLA treats these sweeps as instant, and begins to understate P_fix as Λ nears 1. N is that of
    the :func:`moran_equivalent` for the ``process``.

    Examples
    --------
    >>> round(mf.sweep_number(mf.Model(N=1e5, s=1/120, alpha=0.4, mu_plus=1e-3, mu_minus=1e-5)), 1)
    2.7
    """
    return sweep_number_of(_as_isla_sees_it(model, process))


def master_equation(model: Model, x0: float, times: ArrayLike, assumption: str = "A2") -> Array:
    """The distribution of the number of mutators under ISLA, at each of the given times.

    It solves the paper's master equation, which is of the Moran process, for any model.

    Parameters
    ----------
    model
        With N up to 100,000.
    x0
        Initial frequency: a whole number of individuals.
    times
        In generations, from 0 to 1e9, in any order.
    assumption
        ``"A2"`` or ``"A2*"``.

    Returns
    -------
    numpy.ndarray
        One row for each time and N + 1 columns: loss first and fixation last. Each row sums to 1,
        and its entries are good to about 1e-7.

    Examples
    --------
    >>> model = mf.Model(N=100, s=0.1, alpha=0.4, mu_plus=0.01)
    >>> mf.master_equation(model, 0.05, [10, 5000])[:, -1].round(4)
    array([0.019 , 0.0975])
    """
    c = coefficients(model, assumption)
    if c.N > MAX_MASTER_N:
        raise ArgumentError("N", f"= {c.N:g} is past the master equation's limit of {MAX_MASTER_N}")
    mutators = check.individuals(check.probability("x0", x0), c.N)
    asked = check.reals("times", times, 0, MAX_MASTER_TIME).ravel()
    if asked.size * c.N > MAX_MASTER_VALUES:
        most = MAX_MASTER_VALUES // c.N
        raise ArgumentError("times", f"has {asked.size} values; the limit is {most} at this N")
    ascending, where = np.unique(asked, return_inverse=True)
    return master.solve(c, mutators, ascending)[where]


def effective_selection(
    p: ArrayLike, N: float, x0: ArrayLike | None = None, *, process: Process = "moran"
) -> Any:
    """The coefficient S at which plain selection would give the fixation probability p.

    It is the root of p = (1 − exp(−N x0 S)) / (1 − exp(−N S)), Kimura's formula for the Moran
    process. It is −∞ for p = 0 and +∞ for p = 1.

    Parameters
    ----------
    p
        Fixation probability: a number or an array.
    N
        Population size.
    x0
        Initial frequency, strictly between 0 and 1; by default 1/N. It is broadcast against p.
    process
        The life cycle. In the formula, N becomes the size of its :func:`moran_equivalent`, so that
        a plain advantage S gives S back under each. A life cycle that has none is refused.

    Returns
    -------
    float or numpy.ndarray

    Examples
    --------
    >>> round(mf.effective_selection(0.0154, N=100_000, x0=1e-4), 6)
    0.001552
    >>> mf.effective_selection(0.01, N=100)
    0.0
    """
    size = check.count("N", N, MIN_N, MAX_N)
    cycle = life_cycle(process)
    cycle.require_theories()
    chances = check.reals("p", p, 0, 1)
    starts = check.reals("x0", 1 / size if x0 is None else x0, 0, 1)
    if np.any((starts == 0) | (starts == 1)):
        raise ArgumentError(
            "x0", "must lie strictly between 0 and 1: at the ends every S gives one P_fix"
        )
    try:
        pairs = np.broadcast(chances, starts)
    except ValueError:
        raise ArgumentError("x0", f"has shape {starts.shape}, but p has {chances.shape}") from None
    scaled = [scaled_selection(float(p), float(x)) for p, x in pairs]
    S = np.reshape(scaled, pairs.shape) / cycle.drift_size(size)
    return S if S.ndim else float(S)
