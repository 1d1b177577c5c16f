"""The conditions under which a theory holds. A check returns those that fail, in words."""

import math

Failures = list[str]


class ValidityWarning(UserWarning):
    """An approximation was used outside the range in which it holds."""


def _here(value: float) -> str:
    return f"(here {value:.3g})" if math.isfinite(value) else "(here it has no limit)"


def at_most(name: str, value: float, bound: float) -> Failures:
    """The condition ``name <= bound`` in words if the value fails it, or else an empty list."""
    return [] if value <= bound else [f"{name} <= {bound:g} {_here(value)}"]


def at_least(name: str, value: float, bound: float) -> Failures:
    """The condition ``name >= bound`` in words if the value fails it, or else an empty list."""
    return [] if value >= bound else [f"{name} >= {bound:g} {_here(value)}"]


def ratio(a: float, b: float) -> float:
    """The ratio a/b, where 0/0 is 0 and anything else over 0 is infinite."""
    if b:
        return a / b
    return math.inf if a else 0.0
