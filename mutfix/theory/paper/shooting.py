"""The Runge–Kutta shooting and matching of §7."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # Its subpackages load when they are first used.

from mutfix import arguments as check
from mutfix.arguments import TINY, ArgumentError, Array
from mutfix.running.compiling import helper, kernel
from mutfix.theory.paper.coefficients import Coefficients

MAX_STEPS = 400_000
_FEWEST_STEPS = 2000
_STEPS_PER_RATE = 20  # to resolve the fastest exponential in the solution
_EPSILON = 1e-13  # the finer run's distance from a singular point
_LARGEST_EPSILON = 0.1
_SPLINE_POINTS = 4  # the fewest that fix a cubic
_AGREEMENT = 1e-5  # between the finer run and the coarser
_ROUNDING = 1e-9  # P_fix = 1 − G is lost to rounding below this
_MIDDLE = 0.5  # where §7 matches the two halves
# Past these, a solution hides what is added to it; or is about to overflow, in a spline or at all.
_SWAMPING = 1e14
_TOO_LARGE_FOR_SPLINE = 1e280
_TOO_LARGE = 1e300
# The slope at 0 is bracketed by multiplying a guess by this, up to this.
_WIDENING = 4
_STEEPEST = 1e15
_PRECISION = 1e-15  # of a float, about

# The rows of a path
_ROWS = _X, _G, _SLOPE = 0, 1, 2


class ShootingError(ArgumentError):
    """Shooting cannot give an answer for these parameters."""

    def __init__(self, reason: str) -> None:
        super().__init__("method", f"= 'shooting' fails here: {reason}; use 'diffusion'")


def solve(c: Coefficients, x0: Array) -> Array:
    """P_fix by shooting, accepted only if halving the step and ε leaves it unchanged."""
    beta, plus, minus = c.scaled
    fastest = max(abs(beta), 2 * math.sqrt(plus), minus)
    steps = math.ceil(max(_FEWEST_STEPS, _STEPS_PER_RATE * fastest))
    if 2 * steps > MAX_STEPS:
        raise ShootingError(f"it would need {2 * steps:.1e} steps, and the limit is {MAX_STEPS}")
    coarse = 1 - shoot(c, steps, 2 * _EPSILON)(x0)
    p = 1 - shoot(c, 2 * steps, _EPSILON)(x0)
    in_range = (p > _ROUNDING) & (p < 1 + _ROUNDING)
    if not np.all(in_range & (abs(p - coarse) < _AGREEMENT * p)):
        raise ShootingError("rounding errors swamp P_fix = 1 - G")
    return np.minimum(p, 1)


def integrate(
    c: Coefficients, start: float, stop: float, G: float, slope: float, steps: int, source: bool
) -> Array:
    """Rows x, G and G′ from fourth-order Runge–Kutta steps on the backward equation.

    ``source=False`` drops the one term, N²C−/x, that is not proportional to G.
    """
    beta, plus, minus = c.scaled
    equation = _Equation(beta, plus, minus, source=minus if source else 0.0)
    # An int among these would compile the kernel once more.
    path = _runge_kutta(equation, float(start), float(stop), float(G), float(slope), steps)
    if not np.all(abs(path) < _TOO_LARGE):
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
    steps = check.count("steps", steps, _SPLINE_POINTS, MAX_STEPS)
    epsilon = check.real("epsilon", epsilon, _PRECISION, _LARGEST_EPSILON)
    if c.C_minus == 0:
        x, G, _ = integrate(c, 1 - epsilon, 0.0, epsilon, -1.0, steps, source=False)
        return scipy.interpolate.CubicSpline(x[::-1], G[::-1] / G[-1])

    x, G = _matched_halves(c, steps // 2, epsilon, as_printed)
    if not np.all(abs(G) < _TOO_LARGE_FOR_SPLINE):
        raise ShootingError("the trial solution overflows")
    return scipy.interpolate.CubicSpline(x, G)


def _matched_halves(
    c: Coefficients, steps: int, epsilon: float, as_printed: bool
) -> tuple[Array, Array]:
    """The points x and the loss probability G, by shooting inward from both ends, for μ− > 0."""
    # The right half is a fixed part plus any multiple of a scalable one.
    scalable = integrate(c, 1 - epsilon, _MIDDLE, epsilon, -1.0, steps, source=as_printed)
    fixed = integrate(c, 1 - epsilon, _MIDDLE, 0.0, 0.0, steps, source=not as_printed)
    if c.B_plus > c.B_minus and abs(scalable[_G, -1]) > _SWAMPING:
        # What the source adds is then lost to rounding, and too far away for rare mutators to feel.
        fixed[_G:] = 0

    def halves(slope: float) -> tuple[Array, Array]:
        """Both halves for this slope of P_fix at 0, with the right scaled to join the left."""
        left = integrate(c, epsilon, _MIDDLE, 1 - slope * epsilon, -slope, steps, source=True)
        scale = (left[_G, -1] - fixed[_G, -1]) / scalable[_G, -1]
        right = fixed.copy()
        right[_G:] += scale * scalable[_G:]
        return left, right

    def kink(slope: float) -> float:
        left, right = halves(slope)
        return left[_SLOPE, -1] - right[_SLOPE, -1]

    upper = max(c.N * c.strong_selection, 1.0)
    with np.errstate(over="ignore", invalid="ignore"):
        while kink(upper) > 0 and upper < _STEEPEST:
            upper *= _WIDENING
        if not kink(upper) <= 0 <= kink(0.0):
            raise ShootingError("no slope at x0 = 0 makes the halves match")
        slope = scipy.optimize.brentq(kink, 0.0, upper, xtol=TINY, rtol=_PRECISION, disp=False)
        left, right = halves(slope)
    # The right half ran leftward, and its last point is the left half's too.
    path = np.hstack([left, right[:, :-1][:, ::-1]])
    return path[_X], path[_G]


class _Equation(NamedTuple):
    """The backward equation for the loss probability G.

    It is G″ = βG′ + plus·G/(1 − x) + (minus·G − source)/x.
    """

    beta: float
    plus: float
    minus: float
    source: float


@helper
def _curvature(equation: _Equation, x: float, G: float, slope: float) -> float:
    curvature = equation.beta * slope + equation.plus * G / (1 - x)
    if equation.minus:  # Otherwise the path may reach x = 0.
        curvature += (equation.minus * G - equation.source) / x
    return curvature


@kernel
def _runge_kutta(
    equation: _Equation, start: float, stop: float, G: float, v: float, steps: int
) -> Array:
    """The path of G and its slope v, by the classical Runge–Kutta method of fourth order."""
    path = np.empty((len(_ROWS), steps + 1))
    h = (stop - start) / steps
    for i in range(steps):
        x = start + i * h
        path[_X, i] = x
        path[_G, i] = G
        path[_SLOPE, i] = v
        a1 = _curvature(equation, x, G, v)
        v2 = v + h / 2 * a1
        a2 = _curvature(equation, x + h / 2, G + h / 2 * v, v2)
        v3 = v + h / 2 * a2
        a3 = _curvature(equation, x + h / 2, G + h / 2 * v2, v3)
        v4 = v + h * a3
        a4 = _curvature(equation, x + h, G + h * v3, v4)
        G += h / 6 * (v + 2 * v2 + 2 * v3 + v4)
        v += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
    path[_X, steps] = stop
    path[_G, steps] = G
    path[_SLOPE, steps] = v
    return path
