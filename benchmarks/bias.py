"""Bias of method="auto" in P_fix and in both mean times, over a grid of hard cases."""

import argparse
import math
import time

import mutfix as mf
from benchmarks.report import publish, ratio, table
from mutfix.engines.engine import DEFAULT_STEP_SIZE

EXACT_UP_TO = 1000
FINE_STEP = DEFAULT_STEP_SIZE / 5

# N, s, μ+, μ−, δ and the number of mutators. α is 0.4.
GRID = [
    (50, 1 / 3, 0.3, 0.03, 0.2, 2),
    (200, 1 / 3, 0.05, 0.005, 0.2, 4),
    (200, 1 / 3, 0.3, 0.03, 0, 120),
    (200, 1 / 21, 0.01, 0.02, 0, 120),
    (200, 1 / 120, 0.001, 0, 0, 80),
    (200, 0.001, 0.3, 0, 0, 100),
    (500, 1 / 3, 0.3, 0.3, 0.5, 250),
    (1000, 1 / 21, 0.01, 0.001, 0, 9),
    (1000, 1 / 3, 0.01, 0.001, 0, 1),
    (5000, 1 / 120, 0.083, 0, 0, 100),
    (5000, 1 / 120, 0.01, 0, 0, 1),
    (10**4, 0.001, 0.001, 0.002, 0, 6000),
    (10**5, 1 / 120, 0.001, 0, 0, 10),
    (10**5, 1 / 120, 0.001, 1e-5, 0, 10),
    (10**5, 1 / 21, 0.3, 0.003, 0.3, 1000),
    (10**7, 1 / 120, 0.01, 0.001, 0, 1000),
    (10**7, 1 / 21, 0.001, 0.002, 0, 99 * 10**5),
    (10**9, 1 / 120, 0.001, 1e-5, 0, 100),
    (10**9, 0.001, 1e-4, 0, 0, 1000),
    (10**9, 1 / 3, 0.01, 0, 0, 1),
    (10**9, 1 / 3, 0.3, 0, 0.1, 10),
]


def timed_run(model: mf.Model, x0: float, seconds: float, seed: int, **options: object) -> mf.Run:
    """As many trials as fit in the time, judged from pilots that are then thrown away."""
    trials, elapsed = 16, 0.0
    while elapsed < seconds / 40:
        trials *= 2
        start = time.perf_counter()
        mf.simulate(model, x0, trials, seed=0, **options)  # type: ignore[arg-type]
        elapsed = time.perf_counter() - start
    trials = round(trials * seconds / elapsed)
    return mf.simulate(model, x0, trials, seed=seed, progress=False, **options)  # type: ignore[arg-type]


def biases(run: mf.Run, truth: mf.Run) -> list[tuple[float, float]]:
    """Relative difference and its standard error, for P_fix and the two mean times."""
    measured, true = (
        [
            (r.p_fix, r.error),
            (r.mean_loss_time, r.loss_time_error),
            (r.mean_fixation_time, r.fixation_time_error),
        ]
        for r in (run, truth)
    )
    return [
        (a / b - 1, math.hypot(da, db) / b) for (a, da), (b, db) in zip(measured, true, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="for the truth at each point")
    seconds = parser.parse_args().seconds
    for method in ("exact", "leap"):
        mf.simulate(mf.Model(1000, 0.1, 0.4, 0.01), trials=1, method=method)
    rows = []
    for i, (N, s, plus, minus, delta, mutators) in enumerate(GRID):
        model, x0 = mf.Model(N, s, 0.4, plus, minus, delta), mutators / N
        options: dict[str, object] = (
            {"method": "exact"} if N <= EXACT_UP_TO else {"step": FINE_STEP}
        )
        truth = timed_run(model, x0, seconds, 2 * i + 1, **options)
        run = timed_run(model, x0, seconds / 3, 2 * i + 2)
        cells = [f"{100 * bias:+.1f} ± {100 * error:.1f}" for bias, error in biases(run, truth)]
        rows.append([f"{N:g}", ratio(s), plus, minus, delta, f"{mutators:g}", *cells])
        print(*rows[-1], f"P_fix = {truth.p_fix:.3g}", flush=True)
    header = [
        "N",
        "s",
        "μ+",
        "μ−",
        "δ",
        "mutators",
        "P_fix (%)",
        "loss time (%)",
        "fixation time (%)",
    ]
    publish("bias", table(header, rows))


if __name__ == "__main__":
    main()
