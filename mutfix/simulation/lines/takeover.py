"""Many lines, in which mutators keep arising: how many are taken over, and when."""

import math
import os
from concurrent.futures import Executor
from dataclasses import replace

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.grid import MAX_GENERATIONS
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import Description, require_description
from mutfix.engines.batch import TRIAL_WORK
from mutfix.engines.line_loop import FREQUENCY, LOG_FITNESS, Course
from mutfix.running.runner import Runner
from mutfix.running.store import Store, exists
from mutfix.simulation.lines.file import LineFormat
from mutfix.simulation.lines.job import Lines
from mutfix.simulation.lines.result import Takeovers
from mutfix.simulation.lines.tally import LineTally
from mutfix.simulation.planning import Plan, make_plan

MAX_LINES = 10**6
MAX_ORIGIN = 0.1
INTERVALS = 200  # between the times at which a line is measured
_LEAST_WORK = 40.0  # in a step of any engine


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
    cycle = life_cycle(process)
    origin = check.real("origin", origin, 0, MAX_ORIGIN) + 0.0  # not −0
    generations = check.real("generations", generations, cycle.generations, MAX_GENERATIONS)
    lines = check.count("lines", lines, 1, MAX_LINES)
    stop_at_takeover = check.flag("stop_at_takeover", stop_at_takeover)
    cycle.require_lines(model.N)

    with Runner(workers, executor, progress) as runner:
        is_stored = exists(checkpoint)
        plan = make_plan(model, None, cycle, "leap", step, seed, work_limit, generations, is_stored)
        course = Course(
            origin=origin,
            burn_in=cycle.whole_steps(plan.settling.burn_in) if plan.settling else 0.0,
            samples=cycle.sample_times(generations, INTERVALS),
            longest_step=cycle.longest_step(model.N, generations),
            stop_at_takeover=stop_at_takeover,
        )
        _require_in_reach(plan, course, generations)
        tally = LineTally(lines, course.samples.size)
        file = LineFormat(plan, course, generations, tally)
        with Store(checkpoint, file, plan.seed, any_seed=seed is None) as store:
            plan = replace(plan, seed=store.seed)
            runner.run(Lines(plan, course, tally, runner.workers), store)

    arrays = {
        "times": tally.times,
        "sample_times": course.samples,
        "log_fitness": tally.sums[LOG_FITNESS] - math.log(lines),
        "frequency": tally.sums[FREQUENCY] / lines,
        "line_log_fitness": tally.paths[:, LOG_FITNESS],
        "line_frequency": tally.paths[:, FREQUENCY],
    }
    for array in arrays.values():
        array.flags.writeable = False
    asked = {"origin": origin, "generations": generations, "lines": lines}
    call = plan.call("takeovers", **asked, stop_at_takeover=stop_at_takeover, **plan.stepping)
    return Takeovers(model, origin, generations, process, plan.seed, **arrays, _call=call)


def _require_in_reach(plan: Plan, course: Course, generations: float) -> None:
    """Refuse at once a line that is sure to pass its limit on work."""
    steps_per_generation = max(plan.steps_per_generation, 1 / course.longest_step)
    least = _LEAST_WORK * steps_per_generation * generations / TRIAL_WORK
    if least > plan.work_limit:
        raise ArgumentError(
            "generations",
            f"= {generations:g} would pass the limit on the work in one line; use fewer, or allow "
            f"at least {least:.2g} times the usual work with",
            remedy="work_limit",
        )
