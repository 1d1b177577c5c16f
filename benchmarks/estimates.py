"""How often ``estimate`` gives a useful answer, and how often its interval holds the truth."""

import json
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from typing import Any

import numpy as np
from scipy import stats

import mutfix as mf
from benchmarks.report import publish, run_parts, table
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description

PROCESSES: list[Process] = ["moran", "wright-fisher", mf.SerialDilution(100)]
STRENGTHS = 0.1, 3, 10, 100, 1000
FIXATIONS, SECONDS = 1600, 5.0  # what brute force must reach, and in about how long
Row = dict[str, Any]
Draw = Callable[[np.random.Generator], tuple[Description, Process, Row]]


def draw(rng: np.random.Generator) -> tuple[Description, Process, Row]:
    """A population with realistic rates, a life cycle, and a label."""
    ends = np.log([[1e3, 1e-9, 1e-5, 0.005, 0.005], [1e9, 1e-5, 3e-3, 0.15, 0.15]])
    N, mu_ben, mu_del, s, s_del = np.exp(rng.uniform(*ends)).tolist()
    strength, start = float(rng.choice(STRENGTHS)), str(rng.choice(["clonal", "steady"]))
    process, kind = PROCESSES[rng.integers(3)], rng.random()
    label = {"N": round(N), "mu_ben": mu_ben, "strength": strength}
    if kind < 0.2 and strength * (mu_ben + mu_del) < 1:
        return mf.Model.from_rates(round(N), mu_ben, mu_del, s, strength), process, label
    wild = mf.Mutations(mu_ben, stats.expon(scale=s / 3) if kind > 0.9 else s, mu_del, s_del)
    return mf.Population(round(N), wild, wild.times(strength), start=start), process, label


def timed(model: Description, x0: float | None, process: Process, seed: int) -> Row:
    start = time.process_time()
    try:
        answer = mf.estimate(model, x0, process=process, seed=seed, workers=1).to_dict()
    except ValueError as error:
        answer = {"method": "refused", "explanation": str(error), "low": 0, "high": 1, "x0": 1}
    return answer | {"seconds": time.process_time() - start}


def one_mutator(number: int) -> Row:
    model, process, label = draw(np.random.default_rng([41, number]))
    return {"number": number} | label | timed(model, None, process, number)


def against_brute_force(number: int, draw: Draw = draw) -> Row | None:
    """None if plain trials would take too long. Whether they would is decided without estimate."""
    rng = np.random.default_rng([22, number])
    model, process, label = draw(rng)
    x0 = round((model.N / 100) ** rng.random()) / model.N
    options: Row = {"process": process, "workers": 1, "progress": False}
    trials, seconds, fixations = 30, 0.0, 0
    while seconds < 0.06 and fixations < 100:
        trials, start = 3 * trials, time.process_time()
        fixations = mf.simulate(model, x0, trials, seed=2 * number, **options).fixations
        seconds = time.process_time() - start
    if seconds * FIXATIONS > SECONDS * fixations:
        return None
    goal = FIXATIONS**-0.5
    run = mf.simulate(model, x0, 10**9, rel_error=goal, seed=2 * number + 1, **options)
    return {"number": number, "truth": run.p_fix} | label | timed(model, x0, process, number)


def compile_all() -> None:
    """So that no timing includes it."""
    wild = mf.Mutations(1e-4, 0.05, 1e-3, 0.05)
    for model in mf.Model(1000, 0.05, 0.1, 1e-4, 1e-3), mf.Population(1000, wild, wild.times(0.1)):
        for process in PROCESSES:
            mf.estimate(model, process=process, rel_error=0.5, seed=1)


def rows_of(task: Callable[[int], Row | None]) -> Iterator[Row]:
    """In the order of their numbers, from two processes."""
    compile_all()
    pool, numbers = ProcessPoolExecutor(2), count()
    queue = [pool.submit(task, number) for number in islice(numbers, 200)]
    try:
        while True:
            queue.append(pool.submit(task, next(numbers)))
            if row := queue.pop(0).result():
                print(json.dumps({k: v for k, v in row.items() if k != "explanation"}), flush=True)
                yield row
    finally:
        pool.shutdown(cancel_futures=True)


def resolution() -> None:
    rows = list(islice(rows_of(one_mutator), 120))
    for row in rows:
        row["width"] = row["high"] / row["low"] if row["low"] else math.inf
        row["bound"] = row["width"] > 2 and row["high"] < 1e-3 * row["x0"]
    lines = []
    for name, strengths in (
        ("antimutators", STRENGTHS[:1]),
        ("mutators", STRENGTHS[1:]),
        ("all", STRENGTHS),
    ):
        part = [row for row in rows if row["strength"] in strengths]
        widths, seconds = (np.array([row[key] for row in part]) for key in ("width", "seconds"))
        bounds = sum(row["bound"] for row in part)
        counts = (widths <= 1.25).sum(), ((widths > 1.25) & (widths <= 2)).sum(), bounds
        times = f"{np.median(seconds):.1f}, {np.quantile(seconds, 0.9):.0f}, {seconds.max():.0f}"
        lines.append([name, len(part), *counts, len(part) - sum(counts), times])
    header = [
        "Alleles",
        "populations",
        "about ±10%",
        "within a factor of 2",
        "bound",
        "none of these",
    ]
    publish("estimate_resolution", table([*header, "core seconds: median, 90%, most"], lines))


def coverage() -> None:
    rows = list(islice(rows_of(against_brute_force), 200))
    publish("estimate_coverage", coverage_table(rows, by="method"))


def coverage_table(rows: list[Row], by: str) -> str:
    lines = []
    for group in (*sorted({row[by] for row in rows}), "all"):
        part = [row for row in rows if group in (row[by], "all")]
        held = sum(row["low"] <= row["truth"] <= row["high"] for row in part)
        errors = np.array([row.get("p_fix", 1) / row["truth"] - 1 for row in part])
        summary = f"{errors.mean():+.1%}, {errors.std():.1%}, {max(errors, key=abs):+.0%}"
        lines.append([group, len(part), f"{held} ({held / len(part):.0%})", summary])
    header = ["populations", "interval holds it", "difference: mean, spread, worst"]
    return table([by.capitalize(), *header], lines)


def virus() -> None:
    """A heavy load of many small effects, which is the slowest kind for the branching theory."""
    compile_all()
    harms = {
        "even in the logarithm": stats.loguniform(0.001, 0.1),
        "even": stats.uniform(0.001, 0.099),
        "0.001, 0.01 and 0.1": [0.001, 0.01, 0.1],
    }
    lines = []
    for name, s_del in harms.items():
        wild = mf.Mutations(1e-4, 0.02, 0.036, s_del)
        population = mf.Population(10**5, wild, wild.times(2), start="steady")
        rows = [timed(population, None, process, 1) for process in PROCESSES]
        cells = [f"{row['seconds']:.1f} s, {row['high'] / row['low']:.2f}" for row in rows]
        lines.append([name, *cells])
    header = ["Deleterious effects", "Moran", "Wright–Fisher", "dilution"]
    publish("estimate_virus", table(header, lines))


if __name__ == "__main__":
    run_parts(resolution, coverage, virus)
