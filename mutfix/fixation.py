"""``fixation_probability``, and the other calls of the theories.

Each call checks its arguments, and passes them to :mod:`mutfix.theory`. :func:`evaluate` picks the
solver for a method, and returns its chances with the conditions that fail. The second half of the
file has the quantities of the paper's theory, such as its coefficients and its threshold size.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.kinds import kind_of
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle, moran_equivalent
from mutfix.descriptions.model import MAX_N, MIN_N, Model
from mutfix.descriptions.population import Description, require_description
from mutfix.simulation import histories
from mutfix.theory import reduction
from mutfix.theory.branching import static
from mutfix.theory.branching import validity as branching_validity
from mutfix.theory.branching.adapting import Solution, any_of, usual_settings
from mutfix.theory.conditions import Failures, ValidityWarning
from mutfix.theory.paper import chain, diffusion, limits, master, shooting, validity
from mutfix.theory.paper.coefficients import (
    ASSUMPTIONS,
    Coefficients,
    coefficients_of,
    threshold_of,
)
from mutfix.theory.paper.selection import scaled_selection

_ISLA_SOLVERS: dict[str, Callable[[Coefficients, Array], Array]] = {
    "diffusion": diffusion.solve,
    "chain": chain.solve,
    "shooting": shooting.solve,
    "bessel": limits.bessel,
    "weak": limits.weak,
    "strong": limits.strong,
    "perturbative": limits.perturbative,
}
# The limits match the backward equation only under these conditions.
_CONDITIONS = {
    "bessel": validity.of_bessel,
    "weak": validity.of_weak,
    "strong": validity.of_strong,
    "perturbative": validity.of_perturbative,
}
METHODS = (*_ISLA_SOLVERS, "branching")


def fixation_probability(
    model: Description,
    x0: ArrayLike | None = None,
    method: str | None = None,
    assumption: str = "A2",
    *,
    process: Process = "moran",
) -> Any:
    """The probability that mutators at frequency x0 take over.

    By default it solves the paper's single-locus approximation (ISLA), but only where that
    describes the population, to within 35% or so. Elsewhere it raises ValueError, names the
    condition that fails, and points to :func:`estimate`.

    Parameters
    ----------
    model
        A :class:`Model` or a :class:`Population`. ISLA sees the latter through
        :func:`single_effect`, and refuses it where that is not defined.
    x0
        Initial frequency, from 0 to 1: a number or an array. By default one mutator, 1/N.
    method
        To solve one theory's equation, whether or not that describes the population. All but the
        last are ISLA.
        ``"diffusion"``: the backward equation, to a relative error of 1e-8 for any N.
        ``"chain"``: the discrete equation of §1, for N up to 1e8 and whole individuals.
        ``"shooting"``: the procedure of §7. ``"bessel"``, ``"weak"``: the limits of §2.
        ``"strong"``: the limit of §3. ``"perturbative"``: that limit with the correction of §4.
        ``"branching"``: the multitype branching theory, which follows every fitness class.
    assumption
        ``"A2"``: beneficial mutants that do not sweep are neutral. ``"A2*"``: they die at once.
        ``"branching"`` needs neither.
    process
        The life cycle, as for :func:`simulate`. ``"branching"`` follows it, and ISLA sees it
        through :func:`moran_equivalent`. :class:`Demes` and :class:`ChangingSize` are refused.

    Returns
    -------
    float or numpy.ndarray
        In the shape of x0, and always within [0, 1].

    Warns
    -----
    ValidityWarning
        If a limit of ISLA, or the branching theory, is asked for outside its range.

    Examples
    --------
    >>> model = mf.Model(N=100_000, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> round(mf.fixation_probability(model, x0=1e-4), 6)
    0.015393
    >>> mf.fixation_probability(model, x0=[0, 1e-4, 1], method="branching").round(5)
    array([0.     , 0.01374, 1.     ])
    """
    require_description(model)
    cycle = life_cycle(process)
    check.choice("assumption", assumption, ASSUMPTIONS)
    if method is not None:
        check.choice("method", method, METHODS)
    x = check.reals("x0", 1 / model.N if x0 is None else x0, 0, 1)
    p = x.copy()
    inside = (x > 0) & (x < 1)
    is_known = method is None and kind_of(model).is_neutral()
    if inside.any() and not is_known:
        if method is None:
            _require_isla(model, cycle)
            method = "diffusion"
        p[inside], failures = evaluate(model, x[inside], method, assumption, cycle)
        if failures:
            message = f"method = {method!r} needs {'; '.join(failures)}"
            warnings.warn(message, ValidityWarning, stacklevel=2)
    return p if p.ndim else float(p)


def _require_isla(model: Description, cycle: LifeCycle) -> None:
    if failures := isla_conditions(model, cycle):
        raise ArgumentError(
            "model",
            f"is outside the range of the paper's theory, which needs {'; '.join(failures)}. "
            "Use estimate for its chance, or method='diffusion' for the paper's equation anyway",
        )


def isla_conditions(model: Description, cycle: LifeCycle) -> Failures:
    """The conditions of ISLA that a population fails under a life cycle."""
    moran = moran_equivalent(model, cycle)
    failures = reduction.conditions(moran)
    return failures + validity.of_life_cycle(reduction.reduced(moran), cycle.selection_per_step)


def evaluate(
    model: Description, x0: Array, method: str, assumption: str, cycle: LifeCycle
) -> tuple[Array, Failures]:
    """P_fix at checked frequencies strictly between 0 and 1, and the conditions that fail."""
    cycle.require_theories()
    if method == "branching":
        return evaluate_branching(model, x0, cycle)
    c = coefficients(moran_equivalent(model, cycle), assumption)
    p = np.clip(_ISLA_SOLVERS[method](c, x0), 0, 1)
    if method in _CONDITIONS:
        return p, _CONDITIONS[method](c, x0)
    return p, []


def evaluate_branching(
    model: Description, x0: Array, cycle: LifeCycle, effort: float = 1.0
) -> tuple[Array, Failures]:
    """P_fix by the branching theory, and the conditions that fail.

    ``effort`` is the work to spend, as a multiple of the usual.
    """
    if branching_validity.is_static(model, cycle):
        solution = Solution(np.array([static.survival(reduction.reduced(model))]))
    else:
        solution = histories.solve(model, cycle, usual_settings(model).with_effort(effort))
    return branching_from(solution, model, x0, cycle)


def branching_from(
    solution: Solution, model: Description, x0: Array, cycle: LifeCycle
) -> tuple[Array, Failures]:
    """P_fix from a solution of the branching theory, and the conditions that fail."""
    p = np.array([any_of(solution.w, model.N * x) for x in x0])
    return p, branching_validity.conditions(model, x0, solution, cycle)


# The quantities of the paper's theory -------------------------------------------------------------

# Limits of the master equation
_MAX_MASTER_N = 100_000
_MAX_MASTER_TIME = 1e9
_MAX_MASTER_VALUES = 10**8


def single_effect(model: Description, *, process: Process = "moran") -> Model:
    """The :class:`Model` that stands for a :class:`Population` in §6. A Model is returned as it is.

    Its s is s̃, the mean effect of the beneficial mutations that fix in the wild type. Only those of
    at least that size count as beneficial, and the rest as neutral. Harmful mutations keep their
    rate and get the effect s̃ too. The start is ignored. The supplement gives no formula for s̃;
    ours is derived and tested in chapter 15. It depends on the size, and so on the ``process``.

    It is defined if the mutator has no cost, multiplies all rates by one factor, keeps the effects,
    and has at most one mutation a birth, and if returns do not diminish. Otherwise it raises
    ValueError.

    Examples
    --------
    >>> from scipy import stats
    >>> wild = mf.Mutations(mu_ben=1e-6, s_ben=stats.expon(scale=0.01), mu_del=1e-4, s_del=0.02)
    >>> print(f"{mf.single_effect(mf.Population(1e7, wild, wild.times(100))).s:.3f}")
    0.059
    """
    return replace(_as_isla_sees_it(model, process), N=model.N)


def _as_isla_sees_it(model: Description, process: Process) -> Model:
    return reduction.reduced(moran_equivalent(model, process))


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
    moran = moran_equivalent(model, cycle)
    reduced = reduction.reduced(moran)
    size = threshold_of(reduced, assumption)
    failures = reduction.threshold_conditions(moran, size)
    failures += validity.of_life_cycle(reduced, cycle.selection_per_step)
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
    return validity.sweep_number_of(_as_isla_sees_it(model, process))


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
    if c.N > _MAX_MASTER_N:
        raise ArgumentError(
            "N", f"= {c.N:g} is past the master equation's limit of {_MAX_MASTER_N}"
        )
    mutators = check.individuals(check.probability("x0", x0), c.N)
    asked = check.reals("times", times, 0, _MAX_MASTER_TIME).ravel()
    if asked.size * c.N > _MAX_MASTER_VALUES:
        most = _MAX_MASTER_VALUES // c.N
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
