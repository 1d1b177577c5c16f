"""The long-term experiment: the fits, and the speed and grid of takeovers."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

import mutfix as mf
from benchmarks import baselines
from benchmarks.report import publish, run_parts, table
from benchmarks.speed import cost
from mutfix import experiment
from mutfix.experiment import END
from mutfix.long_term import FITS, PROCESS, Fit


def _shape(times: Any, fitness: Any) -> Any:
    """a and b of the power law (1 + bt)^a that is closest in its logarithm."""
    return optimize.curve_fit(
        lambda t, a, b: a * np.log1p(b * t), times, np.log(fitness), (0.1, 0.005)
    )[0]


def fits() -> None:
    """Improve each stored fit once. Then a is near 1/2g, and b goes as g times the mean squared."""
    rows = []
    for seed, fit in enumerate(FITS):
        number = 48 if fit.mu_ben > 1e-6 else 200
        lines = mf.takeovers(fit.population(), 0, END, number, process=PROCESS, seed=seed)
        measured = experiment.fitness_curve(lines.sample_times)
        a, b = _shape(lines.sample_times, lines.mean_fitness) / _shape(lines.sample_times, measured)
        miss = np.sqrt(np.mean((lines.mean_fitness / measured - 1) ** 2))
        better = f"{fit.mean / math.sqrt(a * b):.3g}, {fit.diminishing * a:.2f}"
        rows.append([f"{fit.mu_ben:g}", fit.mean, fit.diminishing, number, f"{miss:.1%}", better])
    header = ["`mu_ben`", "mean effect", "g", "lines", "rms miss", "a fresh match gives"]
    publish("experiment_fits", table(header, rows))


def speed() -> None:
    rows, origin = [], 5e-7
    for mu_del in (1.9e-4, 0.0):
        population = Fit(1.7e-6, 1 / 85, 6).population(mu_del, 100)
        loop = baselines.FlaskLineages(np.random.default_rng(1), population, origin)
        loop.run(100)
        theirs = cost(lambda loop=loop: loop.run(20), 5)  # type: ignore[misc]

        def ours(population: mf.Population = population) -> float:
            options: dict[str, Any] = {"process": PROCESS, "stop_at_takeover": True, "workers": 1}
            lines = mf.takeovers(population, origin, END, 2, seed=1, **options)
            return float(np.minimum(lines.times, END).sum() / PROCESS.generations)

        mine = cost(ours, 3)
        times = f"{theirs / mine:,.0f}× ({mine * 1e6:.0f} µs against {theirs * 1e3:.2g} ms)"
        rows.append([f"`mu_del` = {mu_del:g}", times])
    publish("takeover_speed", table(["A cycle against NumPy, with", "result"], rows))


def grid() -> None:
    fit, number, rows = FITS[1], 240, []
    population = fit.population(4e-5, 100)
    default = mf.grid_spacing(population, END)
    for seed, factor in enumerate((8, 1, 1 / 3)):
        spaced = replace(population, grid=default * factor)
        options: dict[str, Any] = {"process": PROCESS, "seed": seed}
        wild = mf.takeovers(replace(fit.population(), grid=spaced.grid), 0, END, 120, **options)
        # The gain after the mean effect has shrunk tenfold
        first = np.searchsorted(wild.log_fitness, math.log(10) / fit.diminishing)
        spans = wild.sample_times[-1] - wild.sample_times[first]
        shrunk = np.exp(fit.diminishing * wild.line_log_fitness)
        rates = (shrunk[:, -1] ** 2 - shrunk[:, first] ** 2) / spans * 1000
        lines = mf.takeovers(spaced, 5e-7, END, number, stop_at_takeover=True, **options)
        shares = lines.share([experiment.GENERATIONS, END])
        errors = np.sqrt(shares * (1 - shares) / number)
        rows.append(
            [
                f"{factor:.2g} × the default",
                f"{shrunk[:, -1].mean():.1f}",
                f"{rates.mean():.2f} ± {rates.std() / math.sqrt(rates.size):.2f}",
                *(f"{p:.0%} ± {error:.0%}" for p, error in zip(shares, errors, strict=True)),
            ]
        )
    header = ["Spacing", "effects shrink by", "late speed", "taken over by 10,000", "by 50,000"]
    publish("takeover_grid", table(header, rows))


if __name__ == "__main__":
    run_parts(fits, speed, grid)
