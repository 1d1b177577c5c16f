"""A Population's speed, its agreement with the reference values, its grid and its intervals."""

import math
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

import mutfix as mf
from benchmarks import baselines
from benchmarks.report import publish, run_parts, table
from benchmarks.speed import cost
from mutfix.engines.frames import clone
from mutfix.simulation.planning import make_plan
from tests.reference import rows

WF: dict[str, Any] = {"process": "wright-fisher"}
MU, S = 1e-5, 0.01


def ours(N: float, exponential: bool) -> float:
    """Seconds for one generation of a wild type that evolves alone."""
    wild = mf.Mutations(MU, stats.expon(scale=S) if exponential else S)
    engine = make_plan(mf.Population(int(N), wild, wild), None, "wright-fisher", seed=1).engine()
    length = 2e5 if exponential else 2e6
    return cost(lambda: engine.record(clone(engine.rules), 0, 0, math.inf, length).generations, 5)


def speed() -> None:
    lines = []
    for name, N in (("fixed", 1e7), ("exponential", 1e8)):
        exponential = name == "exponential"
        loop = baselines.Lineages(np.random.default_rng(1), int(N), MU, S, exponential)
        loop.run(3000)
        theirs, mine = cost(lambda loop=loop: loop.run(1000), 5), ours(N, exponential)  # type: ignore[misc]
        times = f"{theirs / mine:,.0f}× ({mine * 1e9:,.0f} ns against {theirs * 1e6:.0f} µs)"
        growth = ours(1e10, exponential) / ours(1e7, exponential)
        lines.append([f"{name} effects against NumPy, N = {N:.0e}", times])
        lines.append([f"{name} effects, N = 1e10 against 1e7", f"{growth:.2f}×"])
    publish("population_speed", table(["A generation with", "result"], lines))


def references() -> None:
    lines = []
    for name in ("populations", "modifiers"):
        scores: list[float] = []
        errors, seconds, table_rows = [], [], rows(name)
        for row in table_rows:
            arguments, process = (row["model"], row["x0"]), row["process"]
            trials = row.get("trials", 2000)
            run = mf.simulate(*arguments, trials, process=process, seed=len(scores))
            scores.append((run.p_fix - row["p_fix"]) / math.hypot(run.error, row["p_fix_se"]))
            start = time.perf_counter()
            with warnings.catch_warnings(record=True, action="always") as caught:
                p = mf.fixation_probability(*arguments, "branching", process=process)
            seconds.append(time.perf_counter() - start)
            if not caught:
                errors.append(abs(p / row["p_fix"] - 1))
            print(name, len(scores), f"{scores[-1]:+.1f} {p / row['p_fix']:.2f}", len(caught))
        z = np.array(scores)
        lines.append(
            [
                f"`{name}.json`",
                f"{z.mean():+.2f}, {np.sqrt((z**2).mean()):.2f}, {abs(z).max():.1f}",
                f"{len(errors)} of {len(table_rows)}",
                f"{np.median(errors):.0%}, {max(errors):.0%}",
                f"{np.median(seconds):.1f} s",
            ]
        )
    header = ["Rows", "simulation: mean, rms and largest z", "branching answers"]
    publish(
        "population_references",
        table([*header, "its median and worst error", "median time"], lines),
    )


def grid() -> None:
    rng = np.random.default_rng(2)
    changes: list[float] = []

    def effect(mean: float) -> Any:
        shape = rng.choice([0, 0.3, 1, 3])
        return stats.gamma(shape, scale=mean / shape) if shape else mean

    while len(changes) < 40:
        ben, harm, s_ben, s_del = 10 ** rng.uniform([-6, -3, -2.3, -2.5], [-3, -1.3, -1.3, -1])
        mutator = mf.Mutations(ben, effect(s_ben), harm, effect(s_del))
        population = mf.Population(10**7, mf.Mutations(), mutator)
        try:
            with warnings.catch_warnings(action="error"):
                coarse, fine = (
                    mf.fixation_probability(each, method="branching", **WF)
                    for each in (
                        population,
                        replace(population, grid=mf.grid_spacing(population) / 3),
                    )
                )
        except (mf.ValidityWarning, ValueError):
            continue
        changes.append(coarse / fine - 1)
    worst = max(changes, key=abs)
    lines = [
        [
            f"{len(changes)} random mutators in a wild type that does not mutate",
            "branching",
            f"{worst:+.1%} at worst",
        ]
    ]

    cases = {
        "fixed effects of 0.03 and 0.007, N = 1e4": (rows("populations")[0]["model"], 0.03),
        "exponential and gamma effects, N = 1e4": (rows("populations")[1]["model"], 0.01),
        "exponential effects, N = 1e5, steady": (rows("populations")[5]["model"], 0.05),
    }
    for name, (population, x0) in cases.items():
        finer = replace(population, grid=mf.grid_spacing(population) / 3)
        a, b = (
            mf.simulate(each, x0, rel_error=0.007, seed=seed, **WF)
            for seed, each in enumerate((population, finer))
        )
        error = math.hypot(a.error, b.error) / b.p_fix
        lines.append([name, "simulation", f"{a.p_fix / b.p_fix - 1:+.1%} ± {error:.1%}"])
    publish("population_grid", table(["Population", "by", "default against a third of it"], lines))


def coverage() -> None:
    """A short sweep of the wild type decides these contests, so their backgrounds matter a lot."""
    wild = mf.Mutations(1e-4, 0.4)
    population = mf.Population(300, wild, mf.Mutations(), cost=-0.15, start="steady")
    lines = []
    for trials, seeds in ((300, 1200), (3000, 400), (30_000, 1200)):
        runs = [mf.simulate(population, 0.1, trials, seed=10**6 + n, **WF) for n in range(seeds)]
        truth = np.mean([run.p_fix for run in runs])
        shares = []
        for variants in (runs, [replace(run, design_effect=1) for run in runs]):
            low, high = np.transpose([run.interval() for run in variants])
            shares.append(f"{np.mean((low <= truth) & (truth <= high)):.0%}")
        effect = np.mean([run.design_effect for run in runs])
        lines.append([f"{trials:,}", seeds, f"{effect:.2f}", *shares])
    header = [
        "Trials",
        "seeds",
        "mean design effect",
        "coverage",
        "if trials were taken as independent",
    ]
    publish("population_coverage", table(header, lines))


if __name__ == "__main__":
    run_parts(speed, references, grid, coverage)
