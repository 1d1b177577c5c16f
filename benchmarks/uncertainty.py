"""How often ``propagate``'s interval holds the true answer of a made-up organism, and its cost.

The method was fixed on the organisms of TUNING (``python -m benchmarks.uncertainty tuning``). The
table in the book is for those of REPORTED.
"""

import functools
import json
import math
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import mutfix as mf
from benchmarks.report import publish, table

PROCESS = "wright-fisher"
CLEAR = 5, 100  # A screen is kept if it has from so many to so many clearly beneficial values.
SCREENS = 24  # of each organism
REPLICATES = None, 2, 3, 6  # None stands for errors that are known.
# Every second screen knows its rate only to a factor of 2.
RATE_SPREAD = math.log(2) / 1.96
FLOOR = 1e-3
_CONFIRMED = 12  # cells, which hold the two largest rows
Row = dict[str, Any]


class Organism(NamedTuple):
    name: str
    gains: Any  # the distribution of the beneficial effects
    losses: Any
    shares: tuple[float, float, float]  # beneficial, harmful and lethal; the rest are neutral
    rate: float
    N: float
    noise: float
    strengths: tuple[float, ...]  # one that is clearly favoured, and one near the edge

    def mutations(self) -> mf.Mutations:
        mu_ben, mu_del, mu_lethal = (self.rate * share for share in self.shares)
        return mf.Mutations(mu_ben, self.gains, mu_del, self.losses, mu_lethal)

    def screen(self, size: int, rng: np.random.Generator, replicates: int | None = None) -> Row:
        """As the arguments of ``fit_effects``. The errors differ from one row to the next."""
        ends = np.cumsum(self.shares)
        kinds = np.searchsorted(ends, rng.random(size))
        gains = self.gains.rvs(size, random_state=rng)
        losses = self.losses.rvs(size, random_state=rng)
        true = np.choose(kinds, [gains, -losses, -np.inf, 0])
        errors = self.noise * rng.choice([0.7, 1, 1.4], size)
        if replicates is None:
            return {"values": true + rng.normal(0, errors), "error": errors, "replicates": math.inf}
        noise = rng.normal(0, errors[:, None] * math.sqrt(replicates), (size, replicates))
        return {"values": true[:, None] + noise}


def _pareto(shape: float, scale: float, cutoff: float) -> Any:
    """A generalised Pareto distribution that ends, as no real effect is without limit."""
    ratio = scale / shape
    return stats.truncpareto(1 / shape, 1 + cutoff / ratio, loc=-ratio, scale=ratio)


TUNING = [
    Organism(
        "exponential",
        gains=stats.expon(0, 0.03),
        losses=stats.gamma(0.3, 0, 0.1),
        shares=(0.01, 0.99, 0),
        rate=5e-4,
        N=1e6,
        noise=0.003,
        strengths=(100, 1000),
    ),
    Organism(
        "half-normal",
        gains=stats.halfnorm(0, 0.05),
        losses=stats.gamma(1, 0, 0.08),
        shares=(0.02, 0.5, 0.1),
        rate=3e-4,
        N=1e5,
        noise=0.005,
        strengths=(30, 1000),
    ),
    Organism(
        "Weibull",
        gains=stats.weibull_min(0.7, 0, 0.02),
        losses=stats.gamma(0.5, 0, 0.1),
        shares=(0.01, 0.6, 0.05),
        rate=1e-3,
        N=1e6,
        noise=0.004,
        strengths=(20, 1000),
    ),
    Organism(
        "triangular",
        gains=stats.triang(0.4, 0, 0.1),
        losses=stats.gamma(1, 0, 0.05),
        shares=(0.01, 0.6, 0.05),
        rate=3e-4,
        N=1e6,
        noise=0.003,
        strengths=(50, 1000),
    ),
]
REPORTED = [
    Organism(
        "uniform (ends abruptly)",
        gains=stats.uniform(0, 0.1),
        losses=stats.gamma(2, 0, 0.04),
        shares=(0.01, 0.4, 0.1),
        rate=4e-4,
        N=3e5,
        noise=0.004,
        strengths=(50, 900),
    ),
    Organism(
        "Pareto, shape −0.4 (ends)",
        gains=stats.genpareto(-0.4, 0, 0.06),
        losses=stats.gamma(0.6, 0, 0.15),
        shares=(0.005, 0.7, 0.05),
        rate=2e-4,
        N=1e7,
        noise=0.005,
        strengths=(100, 1400),
    ),
    Organism(
        "gamma, shape 3 (humped)",
        gains=stats.gamma(3, 0, 0.015),
        losses=stats.lognorm(1, 0, 0.04),
        shares=(0.015, 0.3, 0.2),
        rate=1e-3,
        N=1e5,
        noise=0.006,
        strengths=(10, 400),
    ),
    Organism(
        "exponential",
        gains=stats.expon(0, 0.02),
        losses=stats.expon(0, 0.06),
        shares=(0.03, 0.5, 0.1),
        rate=3e-4,
        N=1e6,
        noise=0.002,
        strengths=(60, 1400),
    ),
    Organism(
        "log-normal (heavy)",
        gains=stats.lognorm(0.7, 0, 0.02),
        losses=stats.gamma(0.8, 0, 0.1),
        shares=(0.008, 0.6, 0.15),
        rate=6e-4,
        N=2e5,
        noise=0.003,
        strengths=(30, 200),
    ),
    Organism(
        "Pareto, shape 0.3 (heavier)",
        gains=_pareto(0.3, 0.015, 1),
        losses=stats.gamma(1.5, 0, 0.06),
        shares=(0.01, 0.5, 0.2),
        rate=2e-4,
        N=1e6,
        noise=0.003,
        strengths=(100, 4000),
    ),
]
ORGANISMS = TUNING + REPORTED


def population(wild: mf.Mutations, N: float, strength: float) -> mf.Population:
    return mf.Population(round(N), wild, wild.times(strength), start="steady")


@functools.cache
def truth(number: int, strength: float) -> float:
    """As a multiple of the neutral chance."""
    organism = ORGANISMS[number]
    true = population(organism.mutations(), organism.N, strength)
    answer = mf.estimate(true, process=PROCESS, rel_error=0.04, floor=1e-6, seed=1, workers=1)
    return answer.p_fix / answer.x0


def fitted_screen(
    organism: Organism, wanted: float, replicates: int | None, rng: np.random.Generator
) -> mf.FittedEffects:
    """Of a size that gives about so many clear values."""
    share = organism.shares[0] * organism.gains.sf(4 * organism.noise)
    while True:
        screen = organism.screen(round(wanted / share), rng, replicates)
        # A rare screen is refused. Its owner would confirm neutral, and that the gains are real.
        largest = np.sort(screen["values"], axis=None)[-_CONFIRMED:]
        fit = mf.fit_effects(**screen, neutral=0, codes={value: value for value in largest})
        if min(CLEAR) <= fit.to_dict()["clear"] <= max(CLEAR):
            return fit


def one_screen(number: int, repeat: int) -> Row:
    organism = ORGANISMS[number]
    rng = np.random.default_rng([1, number, repeat])
    replicates = REPLICATES[(repeat // 4 + number) % len(REPLICATES)]
    fit = fitted_screen(organism, np.geomspace(*CLEAR, SCREENS)[repeat], replicates, rng)
    is_near_edge = (repeat // 2 + number) % 2
    strength = organism.strengths[is_near_edge]
    rate: Any = organism.rate
    if repeat % 2:
        measured = organism.rate * math.exp(rng.normal(0, RATE_SPREAD))
        rate = stats.lognorm(RATE_SPREAD, scale=measured)

    def build(effects: mf.FittedEffects, rate: float) -> mf.Population:
        return population(effects.mutations(rate), organism.N, strength)

    start = time.process_time()
    inputs = {"effects": fit, "rate": rate}
    answer = mf.propagate(build, inputs, process=PROCESS, floor=FLOOR, seed=repeat, workers=1)
    seconds = time.process_time() - start
    low, high = answer.relative_interval()
    return {
        "organism": organism.name,
        "clear": fit.to_dict()["clear"],
        "replicates": replicates,
        "edge": bool(is_near_edge),
        "truth": truth(number, strength),
        "low": low,
        "high": high,
        "favoured": answer.favoured,
        "unanswered": int(answer.draws["p_fix"].isna().sum()),
        "seconds": seconds,
    }


def screens(tasks: list[tuple[int, int]]) -> list[Row]:
    rows = []
    with ProcessPoolExecutor(2) as pool:
        for row in pool.map(one_screen, *zip(*tasks, strict=True)):
            print(json.dumps(row), flush=True)
            rows.append(row)
    return rows


def _width(rows: list[Row]) -> str:
    """The median ratio of the interval's ends. One that starts lower counts from the floor."""
    ratio = np.median([row["high"] / max(row["low"], FLOOR) for row in rows])
    return f"{float(f'{ratio:.2g}'):,g}"


def _wrong_verdicts(rows: list[Row]) -> str:
    verdicts = [row for row in rows if row["favoured"] is not None]
    wrong = sum(row["favoured"] != (row["truth"] > 1) for row in verdicts)
    return f"{wrong} of {len(verdicts)}"


def summary(name: str, rows: list[Row]) -> list[object]:
    held = sum(row["low"] <= row["truth"] <= row["high"] for row in rows)
    widths = [_width([row for row in rows if row["edge"] == edge]) for edge in (False, True)]
    return [
        name,
        len(rows),
        f"{held} ({held / len(rows):.0%})",
        *(_wrong_verdicts([row for row in rows if row["edge"] == edge]) for edge in (False, True)),
        *widths,
    ]


def coverage() -> None:
    numbers = range(len(TUNING), len(ORGANISMS))
    rows = screens([(number, repeat) for repeat in range(SCREENS) for number in numbers])
    groups = {o.name: [row for row in rows if row["organism"] == o.name] for o in REPORTED}
    for least, most in ((5, 14), (15, 39), (40, 100)):
        groups[f"{least} to {most} clear values"] = [r for r in rows if least <= r["clear"] <= most]
    for count in REPLICATES:
        name = f"{count} replicates" if count else "known errors"
        groups[name] = [row for row in rows if row["replicates"] == count]
    groups["all"] = rows
    header = ["Screens of", "screens", "interval holds it"]
    for figure in ("wrong verdicts", "width"):
        header += [f"{figure}: moderate", f"{figure}: near the edge"]
    publish("propagate_coverage", table(header, [summary(*group) for group in groups.items()]))


def tuning() -> None:
    repeats = 0, 3, 6, 9, 12, 17
    print(summary("all", screens([(n, r) for r in repeats for n in range(len(TUNING))])))


def speed() -> None:
    """For the organism of the README, against one estimate for the best fit."""
    organism = TUNING[0]
    rng = np.random.default_rng(1)
    fit = mf.fit_effects(**organism.screen(2000, rng))

    def build(effects: mf.FittedEffects, rate: float) -> mf.Population:
        return population(effects.mutations(rate), organism.N, 100)

    mf.estimate(build(fit, 4e-4), process=PROCESS)  # So that no timing includes compiling.
    inputs = {"effects": fit, "rate": stats.lognorm(0.5, scale=5e-4)}
    million = organism.screen(10**6, rng)
    replicated = organism.screen(10**6, rng, replicates=3)
    calls = {
        "`estimate`, for the best fit": lambda: mf.estimate(build(fit, 5e-4), process=PROCESS),
        "`propagate`, on two cores": lambda: mf.propagate(
            build, inputs, process=PROCESS, seed=1, workers=2
        ),
        "`fit_effects`, on a million values": lambda: mf.fit_effects(**million),
        "the same, with three replicates of each": lambda: mf.fit_effects(**replicated),
    }
    seconds = {}
    for name, call in calls.items():
        start = time.perf_counter()
        call()
        seconds[name] = time.perf_counter() - start
    tracemalloc.start()
    mf.fit_effects(**million)
    _, peak = tracemalloc.get_traced_memory()

    unit = next(iter(seconds.values()))
    lines = [[name, f"{spent:.1f}", f"{spent / unit:.1f}"] for name, spent in seconds.items()]
    given = million["values"].nbytes + million["error"].nbytes
    memory = (
        f"With one column, the fit's memory peaks at {peak / 1e6:.0f} MB, "
        f"{peak / given:.1f} times its input."
    )
    publish("propagate_speed", f"{table(['Call', 'seconds', 'over the first'], lines)}\n{memory}\n")


if __name__ == "__main__":
    for part in (coverage, speed, tuning):
        if part.__name__ in (sys.argv[1:] or ["coverage", "speed"]):
            part()
