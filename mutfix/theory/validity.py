"""Where each approximation holds. Every function returns the conditions that fail.

The bounds come from the book's error maps. Those of a limit keep it within 5% of the backward
equation (chapter 2). Those of ISLA and of the branching theory refer to simulation (chapter 13).
"""

import math

import numpy as np
from scipy.special import exprel

from mutfix._validate import Array
from mutfix.effects import atoms
from mutfix.model import Model
from mutfix.population import Description, Population
from mutfix.process import Process
from mutfix.simulation.scales import net_cost, worth
from mutfix.theory import limits
from mutfix.theory.adapting import Survivals
from mutfix.theory.coefficients import Coefficients
from mutfix.theory.reduction import single_effect

_NOISE = "a relative error of the mean over histories"
_CLEAR_CUT = 0.05  # a sensitivity at which any source term gives the same, within the noise
_SENSITIVITY = "clear winners: a sensitivity to what counts as a win"


class ValidityWarning(UserWarning):
    """An approximation was used outside the range in which it holds."""


def sweep_number(model: Description) -> float:
    """Λ = N μ− α_e ln(Ns): how many wild-type sweeps start in the time that one takes.

    ISLA treats these sweeps as instant, and begins to understate P_fix as Λ nears 1.

    Examples
    --------
    >>> round(mf.sweep_number(mf.Model(N=1e5, s=1/120, alpha=0.4, mu_plus=1e-3, mu_minus=1e-5)), 1)
    2.7
    """
    model = single_effect(model)
    return model.N * model.mu_minus * model.alpha_e * math.log(max(1.0, model.N * model.s))


def _here(value: float) -> str:
    return f"(here {value:.3g})" if math.isfinite(value) else "(here it has no limit)"


def _at_most(name: str, value: float, bound: float) -> list[str]:
    return [] if value <= bound else [f"{name} <= {bound:g} {_here(value)}"]


def _at_least(name: str, value: float, bound: float) -> list[str]:
    return [] if value >= bound else [f"{name} >= {bound:g} {_here(value)}"]


def _ratio(a: float, b: float) -> float:
    return a / b if b else math.inf if a else 0.0


def of_limit(method: str, c: Coefficients, x0: Array) -> list[str]:
    """Conditions for a single-locus method to match the backward equation."""
    N = float(c.N)
    if method == "weak":
        return _at_most("N B", N * max(c.B_plus, c.B_minus), 0.5) + _at_most(
            "N^2 C", N * N * max(c.C_plus, c.C_minus), 0.5
        )
    if method == "perturbative":
        failures = _rare_until_it_sweeps(c, x0) + (_first_order(c, x0) if c.B_minus else [])
        return failures or _small_in_sum(c, x0)
    if method not in ("bessel", "strong"):
        return []
    failures = ["mu_minus = 0 (it leaves mu_minus out)"] if c.B_minus else []
    if method == "strong":
        return (failures + _rare_until_it_sweeps(c, x0)) or _small_in_sum(c, x0)
    load = c.B_plus / max(math.sqrt(c.C_plus), 1 / N)
    return failures + _at_most("a small load, B/max(sqrt(C), 1/N)", load, 0.08)


def _rare_until_it_sweeps(c: Coefficients, x0: Array) -> list[str]:
    z, p = c.N * c.decay_rate, limits.strong(c, x0)
    if failures := _at_least("N sqrt(B^2 + 4C)", z, 25):
        return failures
    if failures := _at_most("rare mutators, x0", x0[p < 0.96].max(initial=0), 0.05):
        return failures
    if np.any(_by_drift(z, x0) > 0.01 * p):
        return ["fixation by drift alone to be negligible"]
    return []


def _by_drift(z: float, x0: Array) -> Array:
    return np.exp(-z * (1 - x0)) * -np.expm1(-z * x0)


def _small_in_sum(c: Coefficients, x0: Array) -> list[str]:
    """The terms that the strong limit drops all raise P_fix, so their sum needs a bound too."""
    # The limit is too low, so where it passes 0.96 it cannot be 5% off.
    x0 = x0[limits.strong(c, x0) < 0.96]
    z, slope, p = c.N * c.decay_rate, c.N * c.strong_selection, limits.strong(c, x0)
    y = slope * x0
    # It puts C for C/(1 − x), though a line starts at x0 and drifts about 1/z further.
    error = (1 - slope / z) * (x0 / 2 + 1 / z) / exprel(y)
    error += np.divide(_by_drift(z, x0), p, out=np.zeros_like(p), where=p > 0)
    # The correction leaves out the wild type's load, and is linear in x0 where P_fix saturates.
    error += _ratio(c.B_minus, c.B_plus) - limits.wild_type_slope(c) * x0
    return _at_most("dropped terms that are small in sum, E", error.max(initial=0), 0.048)


def _first_order(c: Coefficients, x0: Array) -> list[str]:
    slope = c.N * c.strong_selection
    return (
        _at_most("a small correction, |F1/F0|", _ratio(-limits.wild_type_slope(c), slope), 0.05)
        + _at_most("mu_minus/mu_plus", _ratio(c.B_minus, c.B_plus), 0.005)
        + _at_most("N x0 S", slope * x0.max(), 0.3)
    )


def of_isla(model: Description) -> list[str]:
    """Conditions for the backward equation to describe a Moran population."""
    if isinstance(model, Population):
        failures = of_isla(single_effect(model))
        faster = max(model.alleles, key=lambda m: m.mu_ben + m.mu_del)
        if faster.mu_ben and atoms(faster.s_ben).sizes.size > 1:
            failures.append("one size of beneficial effect")
        if faster.mu_del:
            law = atoms(faster.s_del)
            slight = law.chances[law.sizes < 5 * max(faster.mu_del, 1 / model.N)].sum()
            failures += _at_most("few harmful effects near the load or 1/N, a share", slight, 0.1)
        return failures
    mu = max(model.mu_plus, model.mu_minus)
    if model.N * mu <= 0.2 and model.N * model.s <= 5:
        return []  # Both are close to neutral.
    load = _ratio(mu * (1 - model.alpha_e), model.s)
    return (
        _at_most("wild-type sweeps that do not overlap, sweep_number", sweep_number(model), 0.3)
        + _at_most("a load that is small against s, mu(1 - alpha_e)/s", load, 0.2)
        + _at_least("N s", model.N * model.s, 5)
        + _at_most("s", model.s, 0.1)
    )


def of_branching(
    model: Description, x0: Array, survivals: Survivals, process: Process
) -> list[str]:
    """Conditions for the branching theory, given what ``adapting.survivals`` returns."""
    N, (w, noise, sensitivity) = model.N, survivals
    mean = float(w.mean())
    failures = _at_most("rare mutators, x0", x0[N * x0 * w.min() < 4].max(initial=0), 0.05)
    if isinstance(model, Population):
        return failures + _of_population(model, survivals)
    failures += _at_least("N s", N * model.s, 5)
    load = (model.mu_plus - model.mu_minus) * (1 - model.alpha_e)
    if not model.mu_minus and process == "moran":
        # Either advantage or load must keep a line from drifting to a high frequency.
        barrier = N * min(load, model.s)
        if barrier < 20 or barrier * math.exp(-barrier) > 0.02 * N * mean:
            failures += _at_least("selection to outweigh drift, N w", N * mean, 10)
        return failures

    failures += _at_most("mu_minus/mu_plus", _ratio(model.mu_minus, model.mu_plus), 1)
    failures += _at_most(_NOISE, noise, 0.07)
    if N * load > 1:
        # The source term leaves any loaded line a chance near 1/(N² load), which is spurious.
        failures += _at_least(
            "a chance above the theory's floor, N w", N * mean, min(3, 30 / (N * load))
        )
    if _is_heavily_loaded(model):
        # It also stands in for the end of the contest, which matters when a genome runs out.
        failures += _at_most(_SENSITIVITY, abs(sensitivity), 0.2)
    return failures


def _is_heavily_loaded(model: Model) -> bool:
    return model.N * (model.mu_plus - model.mu_minus) * (1 - model.alpha_e) > 20


def leans_on_drift(model: Description, survivals: Survivals) -> bool:
    """Whether the theory may hold although the answer depends on what counts as a win.

    That is so near neutrality, and only for the source term that gives a neutral line 1/N.
    """
    if not isinstance(model, Model) or model.mu_minus > model.mu_plus or _is_heavily_loaded(model):
        return False
    return abs(survivals.sensitivity) > _CLEAR_CUT


def adapts_more_slowly(population: Population) -> bool:
    """Whether the modifier has less of the mutations that drive the wild type's wave."""
    if not population.wild.mu_ben:
        return False
    value = worth(population.wild, population.N)
    wild, mutator = (
        m.mu_ben * atoms(m.s_ben).chances @ value(atoms(m.s_ben).sizes) for m in population.alleles
    )
    return bool(mutator < 0.999 * wild)


def _of_population(population: Population, survivals: Survivals) -> list[str]:
    failures = _at_most(_NOISE, survivals.noise, 0.07)
    failures += _at_most(_SENSITIVITY, abs(survivals.sensitivity), 0.2)
    if net_cost(population) < 0 and adapts_more_slowly(population):
        # It must win before it is overtaken, and helps itself by raising the mean fitness.
        failures.append("a modifier that adapts as fast as the wild type, if it starts ahead")
    return failures
