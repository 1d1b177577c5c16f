"""How often ``fit_effects`` takes noise for gains, refuses a clean screen, or accepts a slip."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

import mutfix as mf
from benchmarks.doubt import REPLICATES, REPORTED, Organism
from benchmarks.report import publish, table
from mutfix.arguments import Array
from mutfix.screens import reading

ROWS = 2000
NOISE = 0.005  # of a row's mean
REPEATS = 40
SIZES = 100, 300, 1000, 5000
SCREENS = 15  # of each organism, size and number of replicates


def _clear(values: Array, error: Any = None) -> int:
    known = {} if error is None else {"replicates": math.inf}
    return int(mf.fit_effects(values, error, **known).figures()["clear"])


def _replicated(count: int, spread: float, rng: np.random.Generator) -> list[int]:
    """The clear values of a screen without gains, and then of the same with 2% of them."""
    true = np.where(rng.random(ROWS) < 0.3, -rng.exponential(0.03, ROWS), 0)
    errors = NOISE * rng.lognormal(0, spread, ROWS)
    noise = rng.normal(0, errors[:, None] * math.sqrt(count), (ROWS, count))
    cells = true[:, None] + noise
    plain = cells.std(axis=1, ddof=1) / math.sqrt(count)
    # Such small errors can pass for an offset or for reversed signs, which is not the point here.
    fit = mf.fit_effects(cells.mean(axis=1), plain, replicates=math.inf, enriched=True)
    false = [fit.figures()["clear"], _clear(cells)]
    cells = np.where(rng.random(ROWS) < 0.02, rng.exponential(0.03, ROWS), true)[:, None] + noise
    return [*false, _clear(cells), _clear(cells.mean(axis=1), errors)]


def replicates() -> None:
    rng = np.random.default_rng(1)
    rows = []
    for spread, errors in ((0, "equal"), (0.5, "differ")):
        for count in (2, 3, 6):
            counts = [_replicated(count, spread, rng) for _ in range(REPEATS)]
            plain, moderated, found, known = np.mean(counts, axis=0)
            rows.append([errors, count, f"{plain:.0f}", f"{moderated:.2f}", f"{found / known:.0%}"])
    header = ["True errors", "replicates", "false gains: plain", "false gains: moderated"]
    publish("screens_replicates", table([*header, "true gains kept"], rows))


def _with_code(values: Array, _: Organism) -> Array:
    coded = values.copy()
    coded[::20] = -1
    return coded


SLIPS: dict[str, Callable[[Array, Organism], Array]] = {
    "none": lambda values, _: values,
    "w for ln w": lambda values, _: np.exp(values),
    "percent for ln w": lambda values, _: 100 * np.expm1(values),
    "costs as positive numbers": lambda values, _: np.where(np.isinf(values), values, -values),
    "−1 in 5% of the rows": _with_code,
    "an offset of half an error": lambda values, organism: values + organism.noise / 2,
    "an offset of 2 errors": lambda values, organism: values + 2 * organism.noise,
    "an offset of −2 errors": lambda values, organism: values - 2 * organism.noise,
}


def _is_refused(values: Array, error: Any = None, replicates: Any = None) -> bool:
    """The refusals all come before the fit, which would take most of the time."""
    try:
        reading.read(values, error, replicates, reading.statements(None, None, None, False, None))
    except ValueError:
        return True
    return False


def refusals() -> None:
    rng = np.random.default_rng(2)
    refused: dict[str, dict[int, list[bool]]] = {name: {} for name in SLIPS}
    for size in SIZES:
        for organism in REPORTED:
            for count in REPLICATES * SCREENS:
                screen = organism.screen(size, rng, count)
                for name, slip in SLIPS.items():
                    slipped = screen | {"values": slip(screen["values"], organism)}
                    refused[name].setdefault(size, []).append(_is_refused(**slipped))
    rows = [
        [name, *(f"{np.mean(by_size[size]):.1%}" for size in SIZES)]
        for name, by_size in refused.items()
    ]
    publish("screens_refusals", table(["Slip", *(f"{size:,} rows" for size in SIZES)], rows))


if __name__ == "__main__":
    for part in (replicates, refusals):
        if part.__name__ in (sys.argv[1:] or ["replicates", "refusals"]):
            part()
