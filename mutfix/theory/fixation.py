"""One entry point for every way of computing P_fix."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.model import Model
from mutfix.population import Description, require_description
from mutfix.process import Process, moran_equivalent, require_process
from mutfix.theory import adapting, branching, chain, diffusion, limits, shooting, validity
from mutfix.theory.coefficients import ASSUMPTIONS, coefficients

_SINGLE_LOCUS = {
    "diffusion": diffusion.solve,
    "chain": chain.solve,
    "shooting": shooting.solve,
    "bessel": limits.bessel,
    "weak": limits.weak,
    "strong": limits.strong,
    "perturbative": limits.perturbative,
}
METHODS = (*_SINGLE_LOCUS, "branching")


def fixation_probability(
    model: Description,
    x0: ArrayLike | None = None,
    method: str = "diffusion",
    assumption: str = "A2",
    *,
    process: Process = "moran",
) -> Any:
    """The probability that mutators at frequency x0 take over.

    Every method but ``"branching"`` solves the single-locus approximation (ISLA), exactly or in a
    limit. :func:`compare` says whether ISLA itself can be trusted for a model.

    Parameters
    ----------
    model
        A :class:`Model` or a :class:`Population`. ISLA sees the latter through
        :func:`single_effect`, and refuses it where that is not defined.
    x0
        Initial frequency, from 0 to 1: a number or an array. By default one mutator, 1/N.
    method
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
        through :func:`moran_equivalent`.

    Returns
    -------
    float or numpy.ndarray
        In the shape of x0, and always within [0, 1].

    Warns
    -----
    ValidityWarning
        If an approximation is used outside its range. The message gives the condition that fails.

    Examples
    --------
    >>> model = mf.Model(N=100_000, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> round(mf.fixation_probability(model, x0=1e-4), 6)
    0.015393
    >>> mf.fixation_probability(model, x0=[0, 1e-4, 1], method="branching").round(5)
    array([0.     , 0.01374, 1.     ])
    """
    require_description(model)
    require_process(process)
    check.choice("assumption", assumption, ASSUMPTIONS)
    check.choice("method", method, METHODS)
    x = check.reals("x0", 1 / model.N if x0 is None else x0, 0, 1)
    p = x.copy()
    inside = (x > 0) & (x < 1)
    if inside.any():
        p[inside], failures = evaluate(model, x[inside], method, assumption, process)
        if failures:
            message = f"method = {method!r} needs {'; '.join(failures)}"
            warnings.warn(message, validity.ValidityWarning, stacklevel=2)
    return p if p.ndim else float(p)


def evaluate(
    model: Description, x0: Array, method: str, assumption: str, process: Process = "moran"
) -> tuple[Array, list[str]]:
    """P_fix at checked frequencies strictly between 0 and 1, and the conditions that fail."""
    if method in _SINGLE_LOCUS:
        c = coefficients(moran_equivalent(model, process), assumption)
        p = _SINGLE_LOCUS[method](c, x0)
        return np.clip(p, 0, 1), validity.of_limit(method, c, x0)
    if needs_histories(model, process):
        return branching_from(adapting.survivals(model, process), model, x0, process)
    assert isinstance(model, Model)
    survivals = adapting.Survivals(np.array([branching.survival(model)]))
    return branching_from(survivals, model, x0, process)


def needs_histories(model: Description, process: Process) -> bool:
    """Whether the branching theory must simulate the wild type, which is its dear form."""
    return not (isinstance(model, Model) and not model.mu_minus and process == "moran")


def branching_from(
    survivals: adapting.Survivals, model: Description, x0: Array, process: Process
) -> tuple[Array, list[str]]:
    """The same from a solution of the branching theory."""
    p = np.array([adapting.any_of(survivals.w, model.N * x) for x in x0])
    return p, validity.of_branching(model, x0, survivals, process)
