"""The backward equation, solved to high relative accuracy for any N.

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

from mutfix._jit import helper, kernel
from mutfix._validate import Array
from mutfix.theory.coefficients import Coefficients

_ORDER = 7
_TOLERANCE = 5e-10
_UNDERFLOW = 1e-300


def solve(c: Coefficients, x0: Array) -> Array:
    """P_fix at frequencies strictly between 0 and 1."""
    beta, plus, minus = c.scaled
    u, where = np.unique(np.log(x0) - np.log1p(-x0), return_inverse=True)
    left = _sweep(beta, plus, minus, u)
    right = _sweep(-beta, minus, plus, -u[::-1])[::-1]
    lost, fixed = left[:, 0] + right[:, 1], left[:, 1] + right[:, 0]
    return (fixed / (fixed + lost))[where]


@helper
def _euler(
    beta: float, a: float, c: float, u: float, h: float, n: int, k0: float, k1: float
) -> tuple[float, float]:
    """n implicit Euler steps of size h. Each is a quadratic equation for k₀ + k₁."""
    for i in range(1, n + 1):
        odds = math.exp(-abs(u + i * h))
        y = 1 / (1 + odds)
        x = odds * y
        if u + i * h > 0:
            x, y = y, x
        k0 += h * c * x * y * y
        k1 += h * a * x * x * y
        b = 1 - h * (beta * x * y + y - x)
        root = math.sqrt(b * b + 4 * h * (k0 + k1))
        factor = 2 / (b + root) if b > 0 else (root - b) / (2 * h * (k0 + k1))
        k0 *= factor
        k1 *= factor
    return k0, k1


@kernel
def _sweep(beta: float, a: float, c: float, targets: Array) -> Array:
    """The weights (k₀, k₁) at each of the ascending values of u."""
    weights = np.empty((targets.size, 2))
    table = np.empty((_ORDER, 2))
    # The start is exact as x → 0, and its relative error is forgotten like 1/x.
    u = min(targets[0], -math.log(1 + abs(beta) + c + math.sqrt(a))) - 14
    k0, k1 = 1.0, 0.5 * a * math.exp(2 * u)
    step = 0.25
    for i in range(targets.size):
        while u < targets[i]:
            h = min(step, targets[i] - u)
            for n in range(1, _ORDER + 1):
                table[n - 1, 0], table[n - 1, 1] = _euler(beta, a, c, u, h / n, n, k0, k1)
                for j in range(n - 1, 0, -1):
                    for k in range(2):
                        table[j - 1, k] = table[j, k] + (table[j, k] - table[j - 1, k]) * j / (
                            n - j
                        )
            error = 1e-6
            x, y = 1 / (1 + math.exp(-u)), 1 / (1 + math.exp(u))
            for k, (old, source) in enumerate(((k0, c * x * y * y), (k1, a * x * x * y))):
                # A source washes errors out, but they add up in a weight that just dies away.
                dying = h * source < table[0, k] < min(old, 1e-4 * max(1.0, k0 + k1))
                allowed = _TOLERANCE * (0.04 if dying else 1) * abs(table[0, k]) + _UNDERFLOW
                error = max(error, abs(table[0, k] - table[1, k]) / allowed)
            if error <= 1:
                u = targets[i] if h < step else u + h
                k0, k1 = max(table[0, 0], 0.0), max(table[0, 1], 0.0)
            if error > 1 or h == step:
                step = min(2.0, h * max(0.1, min(3.0, 0.85 * error ** (-1 / _ORDER))))
                if u + step == u:
                    raise ArithmeticError("the diffusion solver's step fell to zero")
        weights[i, 0], weights[i, 1] = k0, k1
    return weights
