"""The multitype branching theory for a wild type that does not mutate.

A mutator in class k gives birth at rate r_k = 1 + ks and dies at rate 1. Its lineage survives with
probability w_k, the largest solution of

    w_k = (1 − w_k) r_k [(1 − μ+) w_k + μ+(1 − δ)(p_k w_(k+1) + (1 − p_k) w_(k−1))].
"""

import functools

import numpy as np

from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.model import Model
from mutfix.running.compiling import kernel

# Classes on each side of class 0
_FIRST_REACH = 8
MAX_REACH = 2**15
# Relative and absolute tolerances for w_0: between two ranges of classes, and two iterations.
_RANGES_AGREE = 1e-9, 1e-280
_ITERATIONS_AGREE = 1e-11, 1e-290
_ALL_CLASSES_AGREE = 1e-9  # absolute
_MOST_ITERATIONS = 1200  # Near a double root each one halves w, and 2⁻¹²⁰⁰ is zero.


def _is_small(change: float, w: float, tolerances: tuple[float, float]) -> bool:
    relative, absolute = tolerances
    return change <= relative * w + absolute


@functools.lru_cache(maxsize=64)
def survival(model: Model) -> float:
    """w_0, the chance that one mutator's lineage survives. μ− is not used.

    The range of classes is doubled until it no longer matters.
    """
    if model.mu_plus * model.alpha_e * model.s == 0:
        return 0.0
    reach = _FIRST_REACH
    previous = _newton(model, reach)
    while reach < MAX_REACH:
        reach *= 2
        w = _newton(model, reach)
        if _is_small(abs(w - previous), w, _RANGES_AGREE):
            return w
        previous = w
    raise ArgumentError(
        "s",
        f"= {model.s:g} is so small that 'branching' needs more than {MAX_REACH} fitness "
        "classes; use 'diffusion'",
    )


@kernel
def _solve_tridiagonal(below: Array, diagonal: Array, above: Array, x: Array) -> Array:
    """Overwrite x by the solution of diagonal·y[i] − below·y[i − 1] − above·y[i + 1] = x[i].

    It is the Thomas algorithm. A library's solver swaps rows, and then subtracts, which loses any
    chance below 1e-16.
    """
    for i in range(1, x.size):
        factor = below[i] / diagonal[i - 1]
        diagonal[i] -= factor * above[i - 1]
        x[i] += factor * x[i - 1]
    x[-1] /= diagonal[-1]
    for i in range(x.size - 2, -1, -1):
        x[i] = (x[i] + above[i] * x[i + 1]) / diagonal[i]
    return x


def _newton(model: Model, reach: int) -> float:
    """w_0 over the classes −reach to +reach, by Newton's method from w = 1.

    Lineages below those classes die, and those above them live.
    """
    mu = model.mu_plus
    k = np.arange(-reach, reach + 1)
    r = np.maximum(0, 1 + k * model.s)
    used_up = k * model.s * (1 - model.alpha) * (model.genome == "finite")
    p = np.clip(model.alpha - used_up, 0, 1)
    # Rates of each kind of birth, and of decline without the mutants
    up = r * mu * (1 - model.delta) * p
    down = r * mu * (1 - model.delta) * (1 - p)
    copy = r * (1 - mu)
    decline = r * mu - np.maximum(-1, k * model.s)

    w = np.ones(k.size)
    for _ in range(_MOST_ITERATIONS):
        old = w
        mutants = up * np.append(old[1:], 1) + down * np.append(0, old[:-1])
        diagonal = decline + 2 * copy * old + mutants
        # Solving for the new w, and not for a correction, keeps a tiny w_0 accurate.
        right = old * (copy * old + mutants)
        right[-1] += up[-1] * (1 - old[-1])
        w = np.clip(_solve_tridiagonal(down * (1 - old), diagonal, up * (1 - old), right), 0, 1)
        fall = old - w
        if _is_small(fall[reach], w[reach], _ITERATIONS_AGREE) and fall.max() < _ALL_CLASSES_AGREE:
            break
    return float(w[reach])
