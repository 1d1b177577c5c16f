"""Speed and memory, as ratios within one run."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import mutfix as mf
from benchmarks import baselines
from benchmarks.report import publish, table
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.rules import sites_of

SECTION_10 = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)
RAYNES = mf.Model.from_rates(N=1e7, mu_ben=1e-6, mu_del=1e-4, s=0.1, strength=100)
MUTATORS = 10


def cost(work: Callable[[], float], repeats: int = 1) -> float:
    """Median seconds per unit, for a function that returns how many units it did."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        units = work()
        costs.append((time.perf_counter() - start) / units)
    return statistics.median(costs)


def generations(model: mf.Model, mutators: int, trials: int, **options: Any) -> float:
    """Simulate, and return the generations that all trials took together."""
    options = {"workers": 1, "seed": 1, "progress": False} | options
    run = mf.simulate(model, mutators / model.N, trials, **options)
    means = np.nan_to_num([run.mean_loss_time, run.mean_fixation_time])
    return float(means @ [run.losses, run.fixations])


def peak_memory(
    trials: int, model: mf.Model = SECTION_10, x0: float = 1e-4, process: Process = "moran"
) -> float:
    """Peak resident memory of a fresh process, in the system's unit."""
    code = (
        "import resource; from mutfix import *;"
        f"simulate({model!r}, {x0}, {trials}, process={process!r}, seed=1, progress=False);"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code]))


def moran(model: mf.Model) -> list[str]:
    """One column of the table."""
    rng = np.random.Generator(np.random.SFC64(1))
    arguments = rng, sites_of(model), float(MUTATORS)
    baselines.one_birth_at_a_time(*arguments, 0)
    for method in ("auto", "exact"):
        generations(model, MUTATORS, 1, method=method)
    # Trial lengths have a long tail, so every cost is per birth or per generation.
    birth = cost(lambda: baselines.one_birth_at_a_time(*arguments, 3 * 10**9))
    # The next varies by a third between runs, with the number of fixations in the sample.
    exact = cost(lambda: model.N * generations(model, MUTATORS, 4000, method="exact"))
    trials = 2 * 10**6
    per_trial = generations(model, MUTATORS, trials) / trials

    def trial(model: mf.Model, workers: int) -> float:
        return cost(lambda: generations(model, MUTATORS, trials, workers=workers) and trials, 3)

    one, two, large = trial(model, 1), trial(model, 2), trial(replace(model, N=10**9), 1)
    return [
        f"{birth * model.N * per_trial / one:,.0f}×",
        f"{birth / exact:.1f}×",
        f"{large / one:.2f}×",
        f"{one / two:.2f}×",
        f"{birth * 1e9:.1f} ns",
        f"{one * 1e6:.2f} µs",
    ]


def wright_fisher(mutators: int) -> str:
    rng = np.random.default_rng(1)
    trials = 60_000 // (mutators + 20)

    def loop() -> float:
        return sum(
            baselines.numpy_wright_fisher(rng, RAYNES, mutators)[1] for _ in range(5 * trials)
        )

    generations(RAYNES, 1, 1, process="wright-fisher")
    ours = cost(lambda: generations(RAYNES, mutators, 200 * trials, process="wright-fisher"), 3)
    theirs = cost(loop, 3)
    return f"{theirs / ours:.0f}× ({ours * 1e9:.0f} ns against {theirs * 1e9:,.0f} ns a generation)"


def main() -> None:
    labels = [
        '`"auto"` against the baseline, one core',
        '`"exact"` against the baseline',
        "cost of a trial at N = 1e9 against 1e5",
        "two workers against one",
        "for scale: one birth of the baseline",
        'for scale: one trial of `"auto"`',
    ]
    columns = moran(SECTION_10), moran(replace(SECTION_10, mu_minus=1e-5))
    rows = [list(row) for row in zip(labels, *columns, strict=True)]
    memory = peak_memory(10**8) / peak_memory(10**7)
    others = [
        ["Wright–Fisher against NumPy, 1 mutator", wright_fisher(1)],
        ["Wright–Fisher against NumPy, 1000 mutators", wright_fisher(1000)],
        ["peak memory, 1e8 trials against 1e7", f"{memory:.2f}×"],
    ]
    publish(
        "speed",
        table(["§10 case", "μ− = 0", "μ− = 1e-5"], rows)
        + "\n"
        + table(["Measure", "result"], others)
        + f"\nMeasured on {os.cpu_count()} {platform.machine()} cores under {platform.system()}, "
        f"with Python {platform.python_version()}.\n",
    )


if __name__ == "__main__":
    main()
