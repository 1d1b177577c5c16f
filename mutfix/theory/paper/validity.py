"""Where ISLA and each of its limits hold. Every check returns the conditions that fail.

The thresholds are ours, and not the paper's.
"""

import math

import numpy as np
from scipy.special import exprel

from mutfix.arguments import Array
from mutfix.descriptions.model import Model
from mutfix.theory.conditions import Failures, at_least, at_most, ratio
from mutfix.theory.paper import limits
from mutfix.theory.paper.coefficients import Coefficients

# These bounds keep a limit within 5% of the backward equation, by the error maps of chapter 2.
_WEAK = 0.5  # N B and N² C
_SMALL_LOAD = 0.08  # for the Bessel form
_STRONG = 25  # N sqrt(B² + 4C)
RARE = 0.05  # the x0 up to which mutators do not meet each other
_NEGLIGIBLE_DRIFT = 0.01  # as a share of P_fix
_DROPPED_TERMS = 0.048
_SATURATED = 0.96  # The strong limit is too low, so past this P_fix it cannot be 5% off.
_SMALL_CORRECTION = 0.05
_SMALL_RATE_RATIO = 0.005
_LINEAR = 0.3  # the N x0 S up to which P_fix is about linear in x0, as the correction is

# These bounds come from comparing ISLA with simulation in chapter 13.
_NEUTRAL_RATE = 0.2  # N mu
SELECTED = 5  # the N s from which selection outweighs drift
_OVERLAP = 0.3  # the sweep number
_LOAD_AGAINST_EFFECT = 0.2
_SMALL_EFFECT = 0.1
_SMALL_STEP = 0.7  # s ln(factor) of a dilution. At twice this, the threshold is 45% too low.
# N s at the threshold. It is lower if over 40% of mutations are beneficial, and from a half on a
# mutator is favoured at any size.
_SELECTED_AT_THRESHOLD = 1.5


def sweep_number_of(model: Model) -> float:
    """Λ = N μ− α_e ln(Ns): how many wild-type sweeps start in the time that one takes."""
    return model.N * model.mu_minus * model.alpha_e * math.log(max(1.0, model.N * model.s))


def of_isla(model: Model) -> Failures:
    """The conditions that fail, for the backward equation to describe a Moran population."""
    mu = max(model.mu_plus, model.mu_minus)
    if model.N * mu <= _NEUTRAL_RATE and model.N * model.s <= SELECTED:
        return []  # Both are close to neutral.
    overlap = sweep_number_of(model)
    return (
        at_most("wild-type sweeps that do not overlap, sweep_number", overlap, _OVERLAP)
        + _light_load(model)
        + at_least("N s", model.N * model.s, SELECTED)
        + at_most("s", model.s, _SMALL_EFFECT)
    )


def of_threshold(model: Model, size: float) -> Failures:
    """The conditions that fail, for a mutator's fate to flip near ISLA's threshold, ``size``."""
    return (
        _light_load(model)
        + at_least("N s at the threshold", size * model.s, _SELECTED_AT_THRESHOLD)
        + at_most("s", model.s, _SMALL_EFFECT)
    )


def of_life_cycle(model: Model, selection_per_step: float) -> Failures:
    """The conditions that fail, for another life cycle to match a Moran population.

    It does so only while one step selects little.
    """
    if selection_per_step <= 1:
        return []
    return at_most(
        "little selection in one cycle, s ln(factor)", model.s * selection_per_step, _SMALL_STEP
    )


def _light_load(model: Model) -> Failures:
    load = ratio(max(model.mu_plus, model.mu_minus) * (1 - model.alpha_e), model.s)
    return at_most("a load that is small against s, mu(1 - alpha_e)/s", load, _LOAD_AGAINST_EFFECT)


def of_weak(c: Coefficients, x0: Array) -> Failures:
    """The conditions that fail, for the weak limit to match the backward equation."""
    N = float(c.N)
    load = N * max(c.B_plus, c.B_minus)
    sweeps = N * N * max(c.C_plus, c.C_minus)
    return at_most("N B", load, _WEAK) + at_most("N^2 C", sweeps, _WEAK)


def of_bessel(c: Coefficients, x0: Array) -> Failures:
    """The conditions that fail, for the Bessel form to match the backward equation."""
    load = c.B_plus / max(math.sqrt(c.C_plus), 1 / c.N)
    return _static_wild_type(c) + at_most("a small load, B/max(sqrt(C), 1/N)", load, _SMALL_LOAD)


def of_strong(c: Coefficients, x0: Array) -> Failures:
    """The conditions that fail, for the strong limit to match the backward equation."""
    failures = _static_wild_type(c) + _rare_until_it_sweeps(c, x0)
    return failures or _small_in_sum(c, x0)


def of_perturbative(c: Coefficients, x0: Array) -> Failures:
    """The conditions that fail, for the perturbative form to match the backward equation."""
    failures = _rare_until_it_sweeps(c, x0)
    if c.B_minus:
        failures += _first_order(c, x0)
    return failures or _small_in_sum(c, x0)


def _static_wild_type(c: Coefficients) -> Failures:
    return ["mu_minus = 0 (it leaves mu_minus out)"] if c.B_minus else []


def _rare_until_it_sweeps(c: Coefficients, x0: Array) -> Failures:
    z = c.N * c.decay_rate
    p = limits.strong(c, x0)
    if failures := at_least("N sqrt(B^2 + 4C)", z, _STRONG):
        return failures
    if failures := at_most("rare mutators, x0", x0[p < _SATURATED].max(initial=0), RARE):
        return failures
    if np.any(_by_drift(z, x0) > _NEGLIGIBLE_DRIFT * p):
        return ["fixation by drift alone to be negligible"]
    return []


def _by_drift(z: float, x0: Array) -> Array:
    return np.exp(-z * (1 - x0)) * -np.expm1(-z * x0)


def _small_in_sum(c: Coefficients, x0: Array) -> Failures:
    """The condition, if it fails, that the terms which the strong limit drops are small in sum.

    They all raise P_fix, so a bound on each is not enough.
    """
    x0 = x0[limits.strong(c, x0) < _SATURATED]
    p = limits.strong(c, x0)
    z = c.N * c.decay_rate
    slope = c.N * c.strong_selection
    # It puts C for C/(1 − x), though a lineage starts at x0 and drifts about 1/z further.
    error = (1 - slope / z) * (x0 / 2 + 1 / z) / exprel(slope * x0)
    error += np.divide(_by_drift(z, x0), p, out=np.zeros_like(p), where=p > 0)
    # The correction leaves out the wild type's load, and is linear in x0 where P_fix saturates.
    error += ratio(c.B_minus, c.B_plus) - limits.wild_type_slope(c) * x0
    return at_most("dropped terms that are small in sum, E", error.max(initial=0), _DROPPED_TERMS)


def _first_order(c: Coefficients, x0: Array) -> Failures:
    slope = c.N * c.strong_selection
    correction = ratio(-limits.wild_type_slope(c), slope)
    return (
        at_most("a small correction, |F1/F0|", correction, _SMALL_CORRECTION)
        + at_most("mu_minus/mu_plus", ratio(c.B_minus, c.B_plus), _SMALL_RATE_RATIO)
        + at_most("N x0 S", slope * x0.max(), _LINEAR)
    )
