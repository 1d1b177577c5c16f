"""Recorded contests.

Every trial has a random stream of its own. So the trials are first run without a record, and those
that end as wanted are then run again with one.
"""

import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.engines.batch import FIXED, LOG_FULL, LOST, STALLED, STOPPED, TRIAL_WORK, WORK_TO_START
from mutfix.engines.counts import MUTATOR, WILD
from mutfix.population import Description
from mutfix.process import Process
from mutfix.simulation import schedule
from mutfix.simulation.engine import Record
from mutfix.simulation.plan import Plan, choose_workers, make_plan, refusal
from mutfix.simulation.progress import Status, no_status, status_line

MAX_BYTES = 2**28
MAX_TRIALS = 10**10
SEARCH_WORK = TRIAL_WORK  # allowed for finding each contest
_OUTCOMES = {None: (LOST, FIXED, STALLED), "fixed": (FIXED,), "lost": (LOST,)}


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """One contest, as :func:`trajectories` recorded it.

    Attributes
    ----------
    times
        Generations since the start, for each frame. The last frame is the end of the contest.
    counts
        Individuals, as ``counts[frame, allele, class]``. Allele 1 is the mutator.
    classes
        The number k of each class that was ever seen, in rising order.
    fitness
        Of each class, as ``fitness[allele, class]``. Class 0 of the wild type has fitness 1.
        From a steady start, class 0 is the commonest in the first frame.
    fixed
        Whether the mutators won.
    trial, seed
        The trial's number, from 0, and the seed that was given or drawn.
    """

    times: Array
    counts: Array
    classes: NDArray[np.int64]
    fitness: Array
    fixed: bool
    trial: int
    seed: int

    @property
    def frequency(self) -> Array:
        """The mutators' share of the population in each frame."""
        return self.counts[:, MUTATOR].sum(axis=1) / self.counts.sum(axis=(1, 2))

    @property
    def mean_fitness(self) -> Array:
        """The population's mean fitness in each frame."""
        return (self.counts * self.fitness).sum(axis=(1, 2)) / self.counts.sum(axis=(1, 2))

    def to_dict(self) -> dict[str, Any]:
        """The path as plain data, which ``pandas.DataFrame`` turns into a row for each frame."""
        paths = {name: getattr(self, name) for name in ("times", "frequency", "mean_fitness")}
        ends = {name: getattr(self, name) for name in ("fixed", "trial", "seed")}
        return {name: path.tolist() for name, path in paths.items()} | ends

    def __repr__(self) -> str:
        end = "fixed" if self.fixed else "stalled" if self.frequency[-1] else "lost"
        return f"<Trajectory: {end} after {self.times[-1]:.4g} generations, trial {self.trial}>"


def trajectories(
    model: Description,
    x0: float | None = None,
    count: int = 20,
    *,
    outcome: str | None = None,
    process: Process = "moran",
    method: str = "auto",
    step: float = 0.05,
    frames: int = 500,
    max_trials: int = 10**7,
    seed: int | None = None,
    workers: int | None = None,
    work_limit: float = 1.0,
    progress: bool | None = None,
) -> list[Trajectory]:
    """Record contests between the mutators and the wild type, from start to end.

    They are the first trials that end as wanted, so they are a fair sample of such contests.
    Together they may take 256 MB.

    Parameters
    ----------
    model, x0, process, method, seed, workers, progress
        As for :func:`simulate`.
    count
        How many contests, up to 100,000.
    outcome
        ``"fixed"``, ``"lost"``, or None for any.
    step
        As for :func:`simulate`, but finer by default. A contest has at most one frame for each
        step, so lower it to see a short one in detail. A Moran leap holds the total only near N,
        and its counts run short by a share of up to step/4, the mutants that have yet to arrive.
    frames
        The most frames in one contest, after the first. They are about evenly spaced.
    max_trials
        How many trials to try, up to 1e10. If they hold too few such contests, it warns and
        returns those. If they hold none, it raises ValueError.
    work_limit
        As for :func:`simulate`. The search also ends, as at ``max_trials``, once it has taken up to
        a minute of one core for each contest found and for one more. A larger value multiplies that
        too.

    Returns
    -------
    list of Trajectory

    Examples
    --------
    >>> model = mf.Model(N=100_000, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> winners = mf.trajectories(model, 1e-4, 5, outcome="fixed", seed=1)
    >>> len(winners), winners[0].frequency[[0, -1]].tolist()
    (5, [0.0001, 1.0])
    """
    plan = replace(make_plan(model, x0, process, method, step, seed, work_limit), watched=True)
    if plan.mutators == model.N:
        raise ValueError("x0 = 1 leaves no wild type, and so no contest to record")
    count = check.whole("count", count, 1, 10**5)
    frames = check.whole("frames", frames, 1, 10**5)
    if outcome is not None:
        check.choice("outcome", outcome, ("fixed", "lost"))
    max_trials = check.count("max_trials", max_trials, 1, MAX_TRIALS)
    progress = None if progress is None else check.flag("progress", progress)
    workers = choose_workers(workers)
    patience = SEARCH_WORK * max(1.0, plan.work_limit)
    with status_line(progress, "looking for contests") as status:
        found, tried = find(plan, _OUTCOMES[outcome], count, max_trials, workers, patience, status)
        if len(found) < count:
            limit = f"max_trials = {max_trials:,}"
            if tried < max_trials:
                limit = f"work_limit = {plan.work_limit:g} allowed {tried:,} trials, which"
            message = (
                f"{limit} gave {len(found)} of the {count} contests that were "
                f"asked for, with outcome = {outcome!r}; raise it, or change x0"
            )
            if not found:
                raise ValueError(message)
            warnings.warn(message, stacklevel=2)
        return _recorded(plan, found, frames, status)


def _recorded(
    plan: Plan, found: list[tuple[int, float]], frames: int, status: Status
) -> list[Trajectory]:
    paths, room = [], MAX_BYTES
    for (trial, _), record in zip(found, replay(plan, found, frames), strict=True):
        times, ends, rows = record.frames
        classes, column = np.unique(rows[:, 1].astype(np.int64), return_inverse=True)
        room -= 8 * times.size * (2 * classes.size + 1) + 24 * classes.size + 1000
        if room < 0 or record.outcome == LOG_FULL:
            raise ValueError(
                f"count = {len(found)} contests of {frames} frames would pass the limit of "
                f"{MAX_BYTES >> 20} MB; ask for fewer of either"
            )
        counts = np.zeros((times.size, 2, classes.size))
        frame = np.repeat(np.arange(times.size), np.diff(ends))
        counts[frame, rows[:, 0].astype(int), column] = rows[:, 2]
        if plan.settling:
            classes -= classes[counts[0].sum(axis=0).argmax()]
        fitness = np.exp([plan.rules.log_fitness(a, classes) for a in (WILD, MUTATOR)])
        fixed = record.outcome == FIXED
        paths.append(Trajectory(times, counts, classes, fitness, fixed, trial, plan.seed))
        status(f"recorded {len(paths):,} of {len(found):,} contests")
    return paths


def find(
    plan: Plan,
    wanted: tuple[int, ...],
    count: int,
    trials: int,
    workers: int,
    patience: float = math.inf,
    status: Status = no_status,
) -> tuple[list[tuple[int, float]], int]:
    """The number and the length of the first trials with one of these outcomes, and the trials run.

    A watched plan gives up once its work passes the patience for each one found, and for one more.
    """
    found: list[tuple[int, float]] = []
    done, spent, gave_up = 0, 0.0, False
    with schedule.results(plan, 0, trials, workers, None) as results:
        for block in itertools.chain.from_iterable(results):
            hit = np.isin(block.outcomes, wanted)
            if plan.watched:
                work = spent + np.cumsum(block.work + WORK_TO_START)
                too_much = np.flatnonzero(work > patience * (1 + len(found) + np.cumsum(hit)))
                spent, gave_up = work[-1], too_much.size > 0
                if gave_up:
                    block = block.leading(too_much[0] + 1)
            outcomes, times, *_ = block
            hits = np.flatnonzero(hit[: outcomes.size])[: count - len(found)]
            found += zip((done + hits).tolist(), times[hits].tolist(), strict=True)
            done += outcomes.size
            if outcomes[-1] >= STOPPED and len(found) < count:
                raise refusal(plan, outcomes[-1], times[-1])
            status(f"found {len(found):,} of {count:,} contests in {done:,} trials")
            if gave_up or len(found) == count or done == trials:
                break
    return found, done


def replay(plan: Plan, found: list[tuple[int, float]], frames: float) -> Iterator[Record]:
    """Run those trials again, each with so many frames."""
    plan = replace(plan, stop=bytearray(1))
    engine = plan.engine()
    for trial, length in found:
        yield engine.record(plan.starts(trial)[0], plan.mutators, trial, length / (frames - 0.01))
