"""The Runge–Kutta shooting and matching of §7."""

import math

import numpy as np
import scipy  # Its subpackages load when they are first used.

from mutfix import _validate as check
from mutfix._jit import helper, kernel
from mutfix._validate import Array
from mutfix.theory.coefficients import Coefficients

MAX_STEPS = 400_000
_AGREEMENT = 1e-5


class ShootingError(ValueError):
    """Shooting cannot give an answer for these parameters."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"method = 'shooting' fails here: {reason}; use 'diffusion'")


def solve(c: Coefficients, x0: Array) -> Array:
    """P_fix by shooting, accepted only if halving the step and ε leaves it unchanged."""
    beta, plus, minus = c.scaled
    steps = math.ceil(max(2000, 20 * abs(beta), 40 * math.sqrt(plus), 20 * minus))
    if 2 * steps > MAX_STEPS:
        raise ShootingError(f"it would need {2 * steps:.1e} steps, and the limit is {MAX_STEPS}")
    coarse = 1 - shoot(c, steps, 2e-13)(x0)
    p = 1 - shoot(c, 2 * steps, 1e-13)(x0)
    if not np.all((p > 1e-9) & (p < 1 + 1e-9) & (abs(p - coarse) < _AGREEMENT * p)):
        raise ShootingError("rounding errors swamp P_fix = 1 - G")
    return np.minimum(p, 1)


def integrate(
    c: Coefficients, start: float, stop: float, G: float, slope: float, steps: int, source: bool
) -> Array:
    """Rows x, G and G′ from fourth-order Runge–Kutta steps on the backward equation.

    ``source=False`` drops the one term, N²C−/x, that is not proportional to G.
    """
    beta, plus, minus = c.scaled
    # An int among these would compile the kernel once more.
    start, stop, G, slope = map(float, (start, stop, G, slope))
    path = _runge_kutta(beta, plus, minus, minus if source else 0.0, start, stop, G, slope, steps)
    if not np.all(abs(path) < 1e300):
        raise ShootingError("the trial solution overflows")
    return path


def shoot(
    c: Coefficients, steps: int, epsilon: float, as_printed: bool = False
) -> "scipy.interpolate.CubicSpline":
    """The loss probability G(x0) as a cubic spline, by §7's procedure with no check on its error.

    Parameters
    ----------
    c
        From :func:`mutfix.coefficients`.
    steps
        Runge–Kutta steps across the interval.
    epsilon
        Distance of the start from each singular point.
    as_printed
        For μ− > 0, §7 rescales the whole right-hand solution. That is not a solution, because the
        equation is inhomogeneous, so by default only its homogeneous part is rescaled.
    """
    steps = check.count("steps", steps, 4, MAX_STEPS)
    epsilon = check.real("epsilon", epsilon, 1e-15, 0.1)
    if c.C_minus == 0:
        x, G, _ = integrate(c, 1 - epsilon, 0.0, epsilon, -1.0, steps, source=False)
        return scipy.interpolate.CubicSpline(x[::-1], G[::-1] / G[-1])

    half = steps // 2
    scalable = integrate(c, 1 - epsilon, 0.5, epsilon, -1.0, half, source=as_printed)
    fixed = integrate(c, 1 - epsilon, 0.5, 0.0, 0.0, half, source=not as_printed)
    if c.B_plus > c.B_minus and abs(scalable[1, -1]) > 1e14:
        # What the source adds is then lost to rounding, and too far away for rare mutators to feel.
        fixed[1:] = 0

    def halves(slope: float) -> tuple[Array, Array]:
        left = integrate(c, epsilon, 0.5, 1 - slope * epsilon, -slope, half, source=True)
        scale = (left[1, -1] - fixed[1, -1]) / scalable[1, -1]
        return left, fixed[1:] + scale * scalable[1:]

    def mismatch(slope: float) -> float:
        left, right = halves(slope)
        return left[2, -1] - right[1, -1]

    upper = max(c.N * c.strong_selection, 1.0)
    with np.errstate(over="ignore", invalid="ignore"):
        while mismatch(upper) > 0 and upper < 1e15:
            upper *= 4
        if not mismatch(upper) <= 0 <= mismatch(0.0):
            raise ShootingError("no slope at x0 = 0 makes the halves match")
        left, right = halves(
            scipy.optimize.brentq(mismatch, 0.0, upper, xtol=1e-300, rtol=1e-15, disp=False)
        )
    x = np.concatenate([left[0], scalable[0, -2::-1]])
    G = np.concatenate([left[1], right[0, -2::-1]])
    if not np.all(abs(G) < 1e280):
        raise ShootingError("the trial solution overflows")
    return scipy.interpolate.CubicSpline(x, G)


@helper
def _curvature(p: tuple[float, float, float, float], x: float, G: float, slope: float) -> float:
    beta, plus, minus, source = p
    return beta * slope + plus * G / (1 - x) + ((minus * G - source) / x if minus else 0.0)


@kernel
def _runge_kutta(
    beta: float,
    plus: float,
    minus: float,
    source: float,
    start: float,
    stop: float,
    G: float,
    v: float,
    steps: int,
) -> Array:
    p = (beta, plus, minus, source)
    path = np.empty((3, steps + 1))
    h = (stop - start) / steps
    for i in range(steps):
        x = start + i * h
        path[0, i], path[1, i], path[2, i] = x, G, v
        a1 = _curvature(p, x, G, v)
        v2 = v + h / 2 * a1
        a2 = _curvature(p, x + h / 2, G + h / 2 * v, v2)
        v3 = v + h / 2 * a2
        a3 = _curvature(p, x + h / 2, G + h / 2 * v2, v3)
        v4 = v + h * a3
        a4 = _curvature(p, x + h, G + h * v3, v4)
        G += h / 6 * (v + 2 * v2 + 2 * v3 + v4)
        v += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
    path[0, steps], path[1, steps], path[2, steps] = stop, G, v
    return path
