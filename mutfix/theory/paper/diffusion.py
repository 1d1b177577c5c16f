"""The backward equation, solved to high relative accuracy for any N.

The equation is the paper's, and the method is ours. The paper's own is in :mod:`.shooting`.

With β = N(B+ − B−), a = N²C+ and c = N²C−, the equation for P = P_fix is

    P″ − βP′ + a(1 − P)/(1 − x) − cP/x = 0.

Every solution with P(0) = 0 obeys P′ = k₀P − k₁(1 − P), where

    k₀′ = (β − k₀ − k₁)k₀ + c/x,    k₁′ = (β − k₀ − k₁)k₁ + a/(1 − x).

k₀ and k₁ weigh the paths that leave x to the left and end in loss and in fixation. The same
equations with the alleles swapped give the weights to the right, and P is fixation's share of all
four. They are positive, so nothing cancels however small P is, and the equations are stable in the
direction in which they are integrated. They are also stiff, hence implicit Euler steps with
extrapolation. The variable is u = ln(x/(1 − x)), and each weight is multiplied by x(1 − x).
"""

import math

import numpy as np

from mutfix.arguments import Array
from mutfix.running.compiling import helper, kernel
from mutfix.theory.paper.coefficients import Coefficients

_ORDER = 7  # of the extrapolation
_TOLERANCE = 5e-10  # for one step's relative error, which gives P_fix to 1e-8
_UNDERFLOW = 1e-300  # and for its absolute error
# A source washes errors out, but they add up in a weight that just dies away. So a weight that is
# falling, and is below this share of the two, gets this share of the tolerance.
_DYING_WEIGHT = 1e-4
_DYING_TOLERANCE = 0.04
_RUN_UP = 14  # in u. The start is exact as x → 0, and its relative error is forgotten like 1/x.

# The usual control of the step (Hairer and Wanner 1996, IV.9)
_FIRST_STEP = 0.25
_LONGEST_STEP = 2.0
_SAFETY = 0.85
_MOST_SHRINKING = 0.1
_MOST_GROWTH = 3.0
_LEAST_ERROR = 1e-6  # as a share of what is allowed; it gives the most growth, and avoids 1/0

# k₀ weighs the paths that end at the boundary on their own side, and k₁ those that sweep away.
_WEIGHTS = _NEAR, _FAR = 0, 1


def solve(c: Coefficients, x0: Array) -> Array:
    """P_fix from the backward equation, at frequencies strictly between 0 and 1."""
    beta, plus, minus = c.scaled
    u, where = np.unique(np.log(x0) - np.log1p(-x0), return_inverse=True)
    left = _integrate(beta, plus, minus, u)
    right = _integrate(-beta, minus, plus, -u[::-1])[::-1]
    lost = left[:, _NEAR] + right[:, _FAR]
    fixed = left[:, _FAR] + right[:, _NEAR]
    return (fixed / (fixed + lost))[where]


@helper
def _euler(
    beta: float, a: float, c: float, u: float, h: float, n: int, k0: float, k1: float
) -> tuple[float, float]:
    """The weights after n implicit Euler steps of size h. Each is a quadratic in k₀ + k₁."""
    for i in range(1, n + 1):
        # x and y = 1 − x, each to full precision
        odds = math.exp(-abs(u + i * h))
        y = 1 / (1 + odds)
        x = odds * y
        if u + i * h > 0:
            x, y = y, x
        k0 += h * c * x * y * y
        k1 += h * a * x * x * y
        b = 1 - h * (beta * x * y + y - x)
        root = math.sqrt(b * b + 4 * h * (k0 + k1))
        # Of the two forms of the root, the one in which nothing cancels
        factor = 2 / (b + root) if b > 0 else (root - b) / (2 * h * (k0 + k1))
        k0 *= factor
        k1 *= factor
    return k0, k1


@helper
def _extrapolate(
    table: Array, beta: float, a: float, c: float, u: float, h: float, k0: float, k1: float
) -> None:
    """Richardson extrapolation of 1, 2, 3, … Euler steps across h, by the Aitken–Neville scheme.

    Row 0 of the table ends as the best value, and row 1 as that of one order less.
    """
    for n in range(1, _ORDER + 1):
        table[n - 1, _NEAR], table[n - 1, _FAR] = _euler(beta, a, c, u, h / n, n, k0, k1)
        for j in range(n - 1, 0, -1):
            for k in range(len(_WEIGHTS)):
                change = table[j, k] - table[j - 1, k]
                table[j - 1, k] = table[j, k] + change * j / (n - j)


@helper
def _error(table: Array, a: float, c: float, u: float, h: float, k0: float, k1: float) -> float:
    """The error of the step that the table holds, as a share of what is allowed."""
    x = 1 / (1 + math.exp(-u))
    y = 1 / (1 + math.exp(u))
    before = k0, k1
    sources = c * x * y * y, a * x * x * y
    small = _DYING_WEIGHT * max(1.0, k0 + k1)
    error = _LEAST_ERROR
    for k in range(len(_WEIGHTS)):
        after = table[0, k]
        tolerance = _TOLERANCE
        if h * sources[k] < after < min(before[k], small):
            tolerance *= _DYING_TOLERANCE
        error = max(error, abs(after - table[1, k]) / (tolerance * abs(after) + _UNDERFLOW))
    return error


@kernel
def _integrate(beta: float, a: float, c: float, targets: Array) -> Array:
    """The weights (k₀, k₁) at each of the ascending values of u."""
    weights = np.empty((targets.size, len(_WEIGHTS)))
    table = np.empty((_ORDER, len(_WEIGHTS)))
    u = min(targets[0], -math.log(1 + abs(beta) + c + math.sqrt(a))) - _RUN_UP
    k0 = 1.0
    k1 = 1 / 2 * a * math.exp(2 * u)
    step = _FIRST_STEP
    for i in range(targets.size):
        while u < targets[i]:
            h = min(step, targets[i] - u)
            shortened = h < step  # to land on the target
            _extrapolate(table, beta, a, c, u, h, k0, k1)
            error = _error(table, a, c, u, h, k0, k1)
            accepted = error <= 1
            if accepted:
                u = targets[i] if shortened else u + h
                k0 = max(table[0, _NEAR], 0.0)
                k1 = max(table[0, _FAR], 0.0)
            if not (accepted and shortened):
                growth = _SAFETY * error ** (-1 / _ORDER)
                step = min(_LONGEST_STEP, h * max(_MOST_SHRINKING, min(_MOST_GROWTH, growth)))
                if u + step == u:
                    raise ArithmeticError("the diffusion solver's step fell to zero")
        weights[i, _NEAR] = k0
        weights[i, _FAR] = k1
    return weights
