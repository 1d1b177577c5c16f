"""Error of ISLA and of the branching theory against simulation.

The grid is every combination of the values below, with α = 0.4 and the paper's finite genome. Its
values were fixed before any point was run, but it has informed the theory's terminal condition and
the bounds in the theories' validity.py. So a second sample, drawn at random, tests those bounds.
"""

import itertools
import math
import time
import warnings
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

import mutfix as mf
from benchmarks.report import MEASURED, publish, ratio, table
from mutfix import plotting
from mutfix.comparison import ACCURACY
from mutfix.descriptions.life_cycles.moran import Moran
from mutfix.fixation import evaluate
from mutfix.theory.paper import validity

SIZES = (10**3, 10**4, 5 * 10**4, 10**6, 10**7)
EFFECTS = (1 / 120, 1 / 21, 1 / 3)
RATIOS = (3, 10, 100, 1000)
RATES = (1e-4, 1e-3, 1e-2)
RANDOM_POINTS = 100
WORK = 5e6  # for each point: generations times the fastest rate
MEASURABLE = 100  # fixations


class Point(NamedTuple):
    """Theory over simulation (NaN with too few fixations), and whether each claims to hold."""

    model: mf.Model
    branching: float
    isla: float
    branching_applies: bool
    isla_applies: bool
    seconds: float


def measure(model: mf.Model) -> Point:
    start = time.process_time()
    (w,), _ = evaluate(model, np.array([1 / model.N]), "branching", "A2", Moran())
    seconds = time.process_time() - start
    # Enough mutators for one trial in twenty to fix, but never more than 1% of the population.
    x0 = max(1, round(min(0.05 / max(w, 1e-15), model.N // 100))) / model.N
    # Where a small load must purge the mutators, trials are very long, and fewer are affordable.
    pilot = mf.simulate(model, x0, trials=64, seed=0, progress=False)
    generations = (pilot.loss_times.sum() + pilot.fixation_times.sum()) / pilot.trials
    trials = min(100_000, math.ceil(WORK / (generations * max(model.s, 2 * model.mu_plus))))
    run = mf.simulate(model, x0, trials=trials, rel_error=0.02, seed=1, progress=False)
    p = run.p_fix if run.fixations >= MEASURABLE else math.nan
    (branching,), failures = evaluate(model, np.array([x0]), "branching", "A2", Moran())
    isla = mf.fixation_probability(model, x0, method="diffusion")
    point = Point(
        model, branching / p, isla / p, not failures, not validity.of_isla(model), seconds
    )
    print(*point, run.fixations, flush=True)
    return point


def random_model(rng: np.random.Generator) -> mf.Model:
    def between(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    s = between(0.003, 0.3)
    mu = min(0.2, s * between(0.003, 3))
    return mf.Model(
        N=round(between(200, 1e7)),
        s=s,
        alpha=between(0.003, 0.5),
        mu_plus=mu,
        mu_minus=mu / between(2, 1000) if rng.random() < 0.7 else 0,
        delta=rng.choice([0, 0.3]),
        genome=str(rng.choice(["finite", "infinite"])),
    )


def summary(label: str, points: list[Point]) -> list[object]:
    errors = np.abs(np.array([(p.branching, p.isla) for p in points]) - 1)
    errors = errors[np.isfinite(errors[:, 0])]
    (mean, isla), worst = errors.mean(axis=0), errors[:, 0].max()
    beyond = [(errors[:, 0] > bound).sum() for bound in (0.15, 0.3)]
    counts = f"{len(errors)} of {len(points)}"
    return [label, counts, f"{isla:.0%}", f"{mean:.1%}", f"{worst:.0%}", *beyond]


def claim(method: str, ratios: list[float]) -> list[object]:
    errors = np.abs(np.array([r for r in ratios if math.isfinite(r)]) - 1)
    bound = ACCURACY[method]
    within = f"{(errors <= bound).sum()} within {bound:.0%}"
    return [f'`"{method}"`', f"{errors.size} of {len(ratios)}", within, f"{errors.max():.0%}"]


def draw(points: list[Point]) -> None:
    plotting.use_style()
    figure, axes = plt.subplots(3, 2, figsize=(8, 10), sharex=True, sharey=True)
    values = np.array([(p.isla, p.branching) for p in points])
    values = values.reshape(len(EFFECTS), -1, len(SIZES), 2)
    rows = [f"{mu:g}, {r}" for mu in RATES for r in RATIOS]
    for (i, j), ax in np.ndenumerate(axes):
        plotting.ratio_map(
            values[i, :, :, j], [f"{N:.0e}".replace("+0", "") for N in SIZES], rows, ax
        )
        ax.set_title(f"{('ISLA', 'branching')[j]} / simulation, s = {ratio(EFFECTS[i])}")
    figure.supxlabel("population size $N$")
    figure.supylabel(r"mutation rate $\mu_+$, strength $\mu_+/\mu_-$")
    figure.savefig(MEASURED / "theory_grid.png")


def main() -> None:
    warnings.filterwarnings("ignore", "rel_error")
    evaluate(mf.Model(1000, 0.1, 0.4, 0.01, 0.001), np.array([0.001]), "branching", "A2", Moran())
    cases = itertools.product(EFFECTS, RATES, RATIOS, SIZES)
    grid = [measure(mf.Model(N, s, 0.4, mu, mu / r)) for s, mu, r, N in cases]
    draw(grid)
    strong = [p for p in grid if p.model.N * mf.coefficients(p.model).strong_selection >= 10]
    large = [p for p in grid if p.model.N >= 5e4 and p.model.mu_plus / p.model.mu_minus > 9]
    header = [
        "Points",
        "measurable",
        "ISLA, mean",
        "branching, mean",
        "worst",
        "over 15%",
        "over 30%",
    ]
    rows = [
        summary("all", grid),
        summary("N S_μ ≥ 10", strong),
        summary("N ≥ 5e4 and μ+/μ− ≥ 10", large),
        summary("s < 1/3", [p for p in grid if p.model.s < 0.3]),
        summary("where branching gives no warning", [p for p in grid if p.branching_applies]),
    ]
    seconds = [p.seconds for p in grid]
    timing = (
        f"\nThe median call took {np.median(seconds):.1f} s, the slowest {max(seconds):.1f} s.\n"
    )
    publish("theory_grid", table(header, rows) + timing)

    rng = np.random.default_rng(1)
    sample = [measure(random_model(rng)) for _ in range(RANDOM_POINTS)]
    rows = [
        claim("branching", [p.branching for p in sample if p.branching_applies]),
        claim("diffusion", [p.isla for p in sample if p.isla_applies]),
    ]
    publish(
        "theory_sample",
        table(["Method", "measurable, of those that apply", "claim", "worst"], rows),
    )


if __name__ == "__main__":
    main()
