"""How ``fit_effects`` treats replicates, clean screens, slips, and one large value."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import mutfix as mf
from benchmarks.report import publish, run_parts, table
from benchmarks.uncertainty import PROCESS, REPLICATES, REPORTED, Organism, population
from mutfix.arguments import Array
from mutfix.screens import reading

ROWS = 2000
NOISE = 0.005  # of a row's mean
REPEATS = 40
SIZES = 100, 300, 1000, 5000
SCREENS = 15  # of each organism, size and number of replicates


def _clear(values: Array, error: Any = None) -> int:
    replicates = None if error is None else math.inf
    return int(mf.fit_effects(values, error, replicates=replicates).figures()["clear"])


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


def _mutator(effects: mf.FittedEffects, cutoff: float = math.inf) -> mf.Population:
    """A hundredfold one, in an organism that lacks the gains past the cutoff."""
    wild = effects.mutations(5e-4)
    sizes, shares = wild.s_ben.values, wild.s_ben.weights
    kept = sizes < cutoff
    mu_ben = wild.mu_ben * shares[kept].sum() / shares.sum()
    wild = replace(wild, mu_ben=mu_ben, s_ben=mf.Measured(sizes[kept], shares[kept]))
    return population(wild, 1e6, 100)


def one_row() -> None:
    """Whether the change is in the population, and in which of its mutations."""
    rng = np.random.default_rng(3)
    kind = rng.choice(3, 300, p=[0.25, 0.2, 0.55])
    true = np.choose(kind, [rng.gamma(3, 0.003, 300), -rng.exponential(0.15, 300), 0])
    values = rng.normal(true, 0.004)
    clean, added = (mf.fit_effects(each, 0.004, neutral=0) for each in (values, [*values, 0.09]))
    cases = {
        f"the screen, whose largest value is {values.max():.2f}": (clean, math.inf),
        "with one more, of 0.09": (added, math.inf),
        "the same, without the gains over 0.05": (added, 0.05),
    }
    rows = []
    for name, (fit, cutoff) in cases.items():
        model = _mutator(fit, cutoff)
        answer = mf.estimate(model, process=PROCESS, seed=1)
        # About one trial in twenty is won, so the mutators hardly compete with each other.
        x0 = max(1, round(0.05 / answer.p_fix)) / model.N
        run = mf.simulate(model, x0, 4000, process=PROCESS, seed=1)
        inputs = {"effects": fit, "cutoff": cutoff}
        low, high = mf.propagate(_mutator, inputs, process=PROCESS, seed=1).relative_interval()
        rows.append(
            [
                name,
                f"{fit.figures()['tail_shape']:z.2f}",
                f"{answer.p_fix / answer.x0:.0f}",
                f"{-math.log1p(-run.p_fix) / x0:.0f} ± {run.error / x0:.0f}",
                f"{low:.0f} to {high:.0f}",
            ]
        )
    header = ["Fit to", "tail's shape", "`estimate`", "plain trials", "`propagate`"]
    publish("screens_one_row", table(header, rows))


if __name__ == "__main__":
    run_parts(replicates, refusals, one_row)
