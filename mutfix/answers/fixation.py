"""One entry point for every way of computing P_fix."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.answers.single_locus import coefficients, isla_conditions
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle, moran_equivalent
from mutfix.descriptions.population import Description, require_description
from mutfix.kinds import kind_of
from mutfix.simulation import histories
from mutfix.theory.branching.adapting import Survivals, any_of
from mutfix.theory.branching.validity import of_start
from mutfix.theory.conditions import Failures, ValidityWarning
from mutfix.theory.paper import chain, diffusion, limits, shooting, validity
from mutfix.theory.paper.coefficients import ASSUMPTIONS, Coefficients


class _Solver(NamedTuple):
    """One way of solving ISLA, and the conditions under which it matches the backward equation."""

    solve: Callable[[Coefficients, Array], Array]
    conditions: Callable[[Coefficients, Array], Failures] = lambda c, x0: []


_SINGLE_LOCUS = {
    "diffusion": _Solver(diffusion.solve),
    "chain": _Solver(chain.solve),
    "shooting": _Solver(shooting.solve),
    "bessel": _Solver(limits.bessel, validity.of_bessel),
    "weak": _Solver(limits.weak, validity.of_weak),
    "strong": _Solver(limits.strong, validity.of_strong),
    "perturbative": _Solver(limits.perturbative, validity.of_perturbative),
}
METHODS = (*_SINGLE_LOCUS, "branching")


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


def evaluate(
    model: Description, x0: Array, method: str, assumption: str, cycle: LifeCycle
) -> tuple[Array, Failures]:
    """P_fix at checked frequencies strictly between 0 and 1, and the conditions that fail."""
    cycle.require_theories()
    if method in _SINGLE_LOCUS:
        solver = _SINGLE_LOCUS[method]
        c = coefficients(moran_equivalent(model, cycle), assumption)
        return np.clip(solver.solve(c, x0), 0, 1), solver.conditions(c, x0)
    return evaluate_branching(model, x0, cycle)


def evaluate_branching(
    model: Description, x0: Array, cycle: LifeCycle, effort: float = 1.0
) -> tuple[Array, Failures]:
    """The same by the branching theory, with this multiple of its usual work."""
    kind = kind_of(model)
    if kind.is_static(cycle):
        survivals = kind.static_survivals()
    else:
        survivals = histories.survivals(model, cycle, kind.usual_settings.with_effort(effort))
    return branching_from(survivals, model, x0, cycle)


def branching_from(
    survivals: Survivals, model: Description, x0: Array, cycle: LifeCycle
) -> tuple[Array, Failures]:
    """The same from a solution of the branching theory."""
    p = np.array([any_of(survivals.w, model.N * x) for x in x0])
    failures = of_start(model.N, x0, survivals)
    return p, failures + kind_of(model).branching_conditions(survivals, cycle)
