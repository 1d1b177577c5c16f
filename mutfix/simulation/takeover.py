"""Many lines, in which mutators keep arising: how many are taken over, and when."""

import math
import os
import textwrap
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.engines import moran
from mutfix.engines.batch import TRIAL_WORK
from mutfix.engines.line import FREQUENCY, LOG_FITNESS, Course
from mutfix.population import Description, kind_in_words, kind_of, parameters, require_description
from mutfix.process import Process, SerialDilution, describe, require_process
from mutfix.simulation import checkpoint as checkpoints
from mutfix.simulation import lines as stored
from mutfix.simulation.engine import steps_per_generation
from mutfix.simulation.ensemble import fill
from mutfix.simulation.plan import Plan, choose_workers, make_plan
from mutfix.simulation.result import clopper_pearson

MAX_LINES, MAX_ORIGIN, MAX_GENERATIONS = 10**6, 0.1, 1e12
INTERVALS = 200  # between the times at which a line is measured
_LEAST_WORK = 40.0  # in a step


@dataclass(frozen=True, eq=False, repr=False)
class Takeovers:
    """What :func:`takeovers` returns. Times are in generations.

    Attributes
    ----------
    model, origin, generations, process
        What was simulated.
    seed
        The seed that was given or drawn. Pass it again to repeat the run.
    times
        For each line, when mutators first were its majority; ``inf`` if they never were.
    sample_times
        Up to 201 times, from 0 to the end, at which the lines were measured.
    log_fitness, frequency
        At those times, the logarithm of ``mean_fitness``, and the mutators' mean frequency.
    line_log_fitness, line_frequency
        The same for each of the first 120 lines, as ``[line, sample]``.
    """

    model: Description
    origin: float
    generations: float
    process: Process
    seed: int
    times: Array
    sample_times: Array
    log_fitness: Array
    frequency: Array
    line_log_fitness: Array
    line_frequency: Array

    @property
    def mean_fitness(self) -> Array:
        """At ``sample_times``, the mean over all lines, relative to each one's start."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_fitness)

    def _count(self, time: ArrayLike | None) -> Any:
        by = check.reals("time", self.generations if time is None else time, 0, self.generations)
        return np.searchsorted(np.sort(self.times), by, "right")

    def share(self, time: ArrayLike | None = None) -> Any:
        """The share of the lines taken over by a time, or by each of many. By default, the end."""
        share = self._count(time) / self.times.size
        return share if share.ndim else float(share)

    def interval(self, time: ArrayLike | None = None, level: float = 0.95) -> tuple[Any, Any]:
        """The Clopper–Pearson interval for :meth:`share`, at each time by itself."""
        ends = partial(clopper_pearson, n=self.times.size, level=check.fraction("level", level))
        low, high = np.vectorize(ends, "dd")(self._count(time))
        return (low, high) if low.ndim else (float(low), float(high))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for strict JSON, without the single lines' paths. ``inf`` becomes None."""
        curves = ("times", "sample_times", "mean_fitness", "frequency")
        return (
            {"model": parameters(self.model)}
            | kind_of(self.model)
            | describe(self.process)
            | {name: getattr(self, name) for name in ("origin", "generations", "seed")}
            | {"lines": self.times.size, "share": self.share(), "interval": list(self.interval())}
            | {name: [*map(check.finite, getattr(self, name))] for name in curves}
        )

    def __repr__(self) -> str:
        rows = ["generation  taken over    95% interval  mean fitness  mutator frequency"]
        for j in np.unique(np.ceil(np.arange(1, 6) * (self.sample_times.size - 1) / 5)):
            time = self.sample_times[int(j)]
            interval = "{:.1%} to {:.1%}".format(*self.interval(time))
            means = (curve[int(j)] for curve in (self.mean_fitness, self.frequency))
            fitness, frequency = (f"{x:.4g}" if math.isfinite(x) else "-" for x in means)
            share = f"{self.share(time):.1%}"
            rows.append(f"{time:>10,.0f}{share:>12}{interval:>16}{fitness:>14}{frequency:>19}")
        lead = (
            f"Mutators took over {self._count(None):,} of {self.times.size:,} lines in "
            f"{self.generations:,.12g} generations (seed {self.seed}), "
            f"in {kind_in_words(self.model)}."
        )
        return "\n".join([textwrap.fill(lead, 100), *rows])


def takeovers(
    model: Description,
    origin: float,
    generations: float,
    lines: int = 120,
    *,
    process: Process = "moran",
    stop_at_takeover: bool = False,
    step: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    work_limit: float = 1.0,
) -> Takeovers:
    """Follow independent lines that start without mutators, and in which mutators keep arising.

    A line is *taken over* when mutators first are its majority, even if they are lost again later.
    One seed gives one result, bit for bit, whatever the workers, the executor or the interruptions.

    Parameters
    ----------
    model
        A :class:`Model` or a :class:`Population`. Each line has its own steady start.
    origin
        The chance that an offspring of the wild type is a mutator, from 0 to 0.1.
    generations
        For how long. Wright–Fisher and dilution run the whole generations or cycles that fit in.
    lines
        How many, up to a million. A call with more lines extends a checkpoint.
    process
        The life cycle, as for :func:`simulate`. The Moran process needs N >= 100.
    stop_at_takeover
        End each line at its takeover, which saves time. Its fitness and frequency are NaN from
        then on, and so are the means.
    step, seed, workers, executor, checkpoint, progress, work_limit
        As for :func:`simulate`, with a line in place of a trial.

    Returns
    -------
    Takeovers

    Examples
    --------
    >>> wild = mf.Mutations(mu_ben=1e-6, s_ben=0.05, mu_del=1e-4, s_del=0.02)
    >>> population = mf.Population(1e6, wild, wild.times(100))
    >>> lines = mf.takeovers(population, 1e-6, 2000, lines=2000, process="wright-fisher", seed=1)
    >>> round(lines.share(2000), 1)
    0.3
    """
    require_description(model)
    require_process(process)
    origin = check.real("origin", origin, 0, MAX_ORIGIN) + 0.0
    unit = process.generations if isinstance(process, SerialDilution) else 1.0
    generations = check.real("generations", generations, unit, MAX_GENERATIONS)
    lines = check.count("lines", lines, 1, MAX_LINES)
    stop_at_takeover = check.flag("stop_at_takeover", stop_at_takeover)
    if process == "moran" and model.N < moran.MIN_N:
        raise ValueError(
            f"N = {model.N} is too small for takeovers in the Moran process, which needs "
            f"N >= {moran.MIN_N}; use process = 'wright-fisher'"
        )
    workers = choose_workers(workers, executor)
    progress = None if progress is None else check.flag("progress", progress)
    plan = make_plan(model, None, process, "leap", step, seed, work_limit, generations)
    course = _course(plan, origin, generations, unit, stop_at_takeover)
    plan, tally = replace(plan, course=course), stored.LineTally(lines, course.samples.size)

    options = {"origin": origin, "generations": generations, "stop_at_takeover": stop_at_takeover}
    path = None if checkpoint is None else checkpoints.locate(checkpoint)
    if path and path.exists():
        plan = stored.load(path, plan, tally, options, any_seed=seed is None)
    write = partial(stored.save, path, plan, tally, options) if path else None
    fill(tally, plan, workers, executor, write, progress)
    curves = (
        tally.sums[LOG_FITNESS] - math.log(lines),
        tally.sums[FREQUENCY] / lines,
        tally.paths[:, LOG_FITNESS],
        tally.paths[:, FREQUENCY],
    )
    arrays = tally.times, course.samples, *curves
    for array in arrays:
        array.flags.writeable = False
    return Takeovers(model, origin, generations, process, plan.seed, *arrays)


def _course(plan: Plan, origin: float, generations: float, unit: float, stop: bool) -> Course:
    """The unit is the length of a step, unless the process is Moran's."""
    samples = np.linspace(0, generations, INTERVALS + 1)
    burn_in = plan.settling.burn_in if plan.settling else 0.0
    steps, longest = steps_per_generation(plan.rules, plan.process, plan.step), math.inf
    if plan.process == "moran":
        # Drift must not carry the mutators past one half and back within a leap.
        longest = min(generations / 1000, max(1.0, plan.model.N / 5000))
        steps = max(steps, 1 / longest)
    else:
        cycles = np.linspace(0, math.floor(generations / unit * (1 + 1e-12)), INTERVALS + 1)
        samples = np.minimum(generations, unit * np.unique(cycles.round()))
        burn_in = unit * math.ceil(burn_in / unit)
    if (least := _LEAST_WORK * steps * generations / TRIAL_WORK) > plan.work_limit:
        raise ValueError(
            f"generations = {generations:g} would pass the limit on the work in one line; use "
            f"fewer, or allow at least {least:.2g} times the usual work with work_limit"
        )
    return Course(origin, burn_in, samples, longest, stop)
