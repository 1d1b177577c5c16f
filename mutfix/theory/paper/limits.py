"""The closed-form approximations of §2, §3 and §4."""

import math

import numpy as np
from scipy.special import i0e, i1e

from mutfix.arguments import Array
from mutfix.theory.paper.coefficients import Coefficients

_NEUTRAL = 1e-9  # Below this z, the Bessel form equals x0 to double precision.
_CANCELS_BELOW = 0.25  # an x0
_NODES = 10  # of Gauss–Legendre quadrature, which is enough for so smooth a function


def bessel(c: Coefficients, x0: Array) -> Array:
    """P_fix in the Bessel form, for no load and μ− = 0.

    It is 1 − sqrt(1 − x0) I₁(z sqrt(1 − x0)) / I₁(z), with z = 2N sqrt(C).
    """
    z = 2 * c.N * math.sqrt(c.C_plus)
    if z < _NEUTRAL:
        return x0
    root = np.sqrt(1 - x0)
    gap = x0 / (1 + root)  # 1 − root
    direct = z * gap - np.log(root * i1e(z * root) / i1e(z))
    # Near x0 = 0 that logarithm cancels, so integrate its derivative, z I₀/I₁.
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    argument = z * (1 - np.outer(gap, (1 + nodes) / 2))
    integral = z * gap * ((i0e(argument) / i1e(argument)) @ weights) / 2
    return -np.expm1(-np.where(x0 < _CANCELS_BELOW, integral, direct))


def weak(c: Coefficients, x0: Array) -> Array:
    """P_fix in the weak limit, to first order in μ±.

    It is x0 + N(NC − B) x0(1 − x0)/2, with B = B+ − B− and C = C+ − C−.
    """
    beta, plus, minus = c.scaled
    return x0 * (1 + (plus - minus - beta) * (1 - x0) / 2)


def strong(c: Coefficients, x0: Array) -> Array:
    """P_fix in the strong limit, where mutators stay rare until they sweep and μ− = 0.

    It is 1 − exp(−N x0 S_μ).
    """
    return -np.expm1(-c.N * c.strong_selection * x0)


def wild_type_slope(c: Coefficients) -> float:
    """The slope in x0 of F₁, the first-order correction for sweeps of the wild type.

    It is F₁/x0 = −N²C− ln(2R/(B+ + R)), with R = sqrt(B+² + 4C+).
    """
    if c.C_plus == 0:
        return 0.0
    S = c.strong_selection
    return -(float(c.N) ** 2) * c.C_minus * math.log1p(S / (c.B_plus + S))


def perturbative(c: Coefficients, x0: Array) -> Array:
    """P_fix as the strong limit plus F₁, its first-order correction for the wild type's sweeps."""
    return strong(c, x0) + wild_type_slope(c) * x0
