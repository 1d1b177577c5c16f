"""``trajectories``: contests that are recorded from start to end.

Every trial has a random stream of its own, so it can be run twice. :func:`trajectories` first lets
a :class:`Search` run trials without a record, which is much faster, until enough of them have ended
as wanted. Then :func:`replay` repeats only those, with a record, and each record becomes a
:class:`Trajectory`.
"""

import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description
from mutfix.engines.batch import TRIAL_WORK, WORK_TO_START
from mutfix.engines.counts import ALLELES, MUTATOR, WILD
from mutfix.engines.frames import ALLELE, CLASS, COUNT, DEME, Record
from mutfix.engines.steps import FIXED, LOG_FULL, LOST, STALLED
from mutfix.running.runner import Runner
from mutfix.simulation.contests import Contests, starts_for
from mutfix.simulation.planning import Call, Plan, make_plan
from mutfix.simulation.trials import Block

MAX_COUNT = 10**5
MAX_FRAMES = 10**5
MAX_TRIALS = 10**10
MAX_BYTES = 2**28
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
        Individuals, as ``counts[frame, allele, class]``. Allele 1 is the mutator. Demes are added
        together.
    classes
        The number k of each class that was ever seen, in rising order.
    fitness
        Each class's fitness, as ``fitness[allele, class]``. Class 0 of the wild type has fitness 1.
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
    _call: Call = field(kw_only=True)
    _deme_frequency: Array | None = field(default=None, kw_only=True)  # if there are several

    @property
    def frequency(self) -> Array:
        """The mutators' share of the population in each frame."""
        return self.counts[:, MUTATOR].sum(axis=1) / self.counts.sum(axis=(1, 2))

    @property
    def deme_frequency(self) -> Array:
        """The mutators' share of each deme, as ``[frame, deme]``; one column without demes."""
        if self._deme_frequency is None:
            return self.frequency[:, None]
        return self._deme_frequency

    @property
    def mean_fitness(self) -> Array:
        """The population's mean fitness in each frame."""
        return (self.counts * self.fitness).sum(axis=(1, 2)) / self.counts.sum(axis=(1, 2))

    def to_dict(self) -> dict[str, Any]:
        """The path as plain data, which ``pandas.DataFrame`` turns into a row for each frame.

        With several demes it has ``deme_frequency`` too. A row cannot be nested, so the call that
        made it is JSON text, under ``made_by``.
        """
        paths = {name: getattr(self, name) for name in ("times", "frequency", "mean_fitness")}
        if self._deme_frequency is not None:
            paths["deme_frequency"] = self._deme_frequency
        ends = {name: getattr(self, name) for name in ("fixed", "trial", "seed")}
        ends["made_by"] = json.dumps(self._call.to_dict())
        return {name: path.tolist() for name, path in paths.items()} | ends

    def __repr__(self) -> str:
        if self.fixed:
            end = "fixed"
        elif self.frequency[-1]:
            end = "stalled"
        else:
            end = "lost"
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
    plan = make_plan(model, x0, process, method, step, seed, work_limit)
    if plan.mutators == model.N:
        raise ArgumentError("x0", "= 1 leaves no wild type, and so no contest to record")
    count = check.whole("count", count, 1, MAX_COUNT)
    frames = check.whole("frames", frames, 1, MAX_FRAMES)
    if outcome is not None:
        check.choice("outcome", outcome, ("fixed", "lost"))
    max_trials = check.count("max_trials", max_trials, 1, MAX_TRIALS)
    patience = SEARCH_WORK * max(1.0, plan.work_limit)

    runner = Runner(workers, progress=progress)
    with runner, runner.showing_status("looking for contests"):
        search = Search(_OUTCOMES[outcome], count, max_trials, runner, patience)
        found = search.run(plan)
        if not found:
            raise _shortfall(plan, search, outcome)
        if len(found) < count:
            warnings.warn(str(_shortfall(plan, search, outcome)), stacklevel=2)
        asked = {"x0": plan.x0, "count": count, "outcome": outcome, "method": plan.method.name}
        limits = {"frames": frames, "max_trials": max_trials}
        call = plan.call("trajectories", **asked, **limits, **plan.stepping)
        return _recorded(plan, call, found, frames, runner)


# Finding the contests that end as wanted ----------------------------------------------------------


class Search:
    """A tally of the first ``count`` trials that have one of the wanted outcomes.

    The ``patience`` is the work allowed for finding each. The search gives up once it has spent
    that much for every trial found, and for one more.
    """

    def __init__(
        self,
        wanted: tuple[int, ...],
        count: int,
        trials: int,
        runner: Runner,
        patience: float | None = None,
    ) -> None:
        self.wanted = wanted
        self.count = count
        self.capacity = trials
        self.runner = runner
        self.patience = patience
        self.found: dict[int, float] = {}  # each wanted trial's generations, by its number
        self.done = 0
        self.work = 0.0
        self.gave_up = False

    def run(self, plan: Plan) -> dict[int, float]:
        """Run a plan's trials until the search is over, and return those that were found."""
        self.runner.run(Contests(plan, self, self.runner.workers, for_replay=True))
        return self.found

    @property
    def is_full(self) -> bool:
        return self.gave_up or len(self.found) == self.count or self.done == self.capacity

    def take(self, block: Block) -> None:
        if self.patience is not None and block.size:
            block = self._within(self.patience, block)
        hits = np.flatnonzero(np.isin(block.outcomes, self.wanted))
        for hit in hits[: self.count - len(self.found)].tolist():
            self.found[self.done + hit] = float(block.times[hit])
        self.done += block.size
        self.runner.report(
            f"found {len(self.found):,} of {self.count:,} contests in {self.done:,} trials"
        )

    def _within(self, patience: float, block: Block) -> Block:
        """A block's trials up to the one at which the patience runs out. Their work is counted."""
        work = self.work + np.cumsum(block.work + WORK_TO_START)
        found = len(self.found) + np.cumsum(np.isin(block.outcomes, self.wanted))
        too_much = work > patience * (1 + found)
        self.work = work[-1]
        self.gave_up = bool(too_much.any())
        if self.gave_up:
            return block.leading(int(too_much.argmax()) + 1)
        return block


def _shortfall(plan: Plan, search: Search, outcome: str | None) -> ArgumentError:
    """The error for a search that found too few contests, naming the limit that ended it."""
    gave = (
        f"gave {len(search.found)} of the {search.count} contests that were asked for, "
        f"with outcome = {outcome!r}; raise it, or change x0"
    )
    if search.done == search.capacity:
        return ArgumentError("max_trials", f"= {search.capacity:,} {gave}")
    allowed = f"allowed {search.done:,} trials"
    return ArgumentError("work_limit", f"= {plan.work_limit:g} {allowed}, which {gave}")


# Recording them -----------------------------------------------------------------------------------

_SHORT_OF = 0.01  # of a frame, so that rounding cannot put an extra frame just before the end
_MEGABYTE = 2**20
_BYTES_PER_NUMBER = 8
_BYTES_PER_CONTEST = 1000  # for the Python objects around its arrays


def replay(plan: Plan, found: dict[int, float], frames: int | None) -> Iterator[Record]:
    """Run the found trials again, and record so many frames of each; with None, every step."""
    engine = plan.engine()
    for trial, generations in found.items():
        interval = 0.0 if frames is None else generations / (frames - _SHORT_OF)
        yield engine.record(starts_for(plan, trial).frames, plan.mutators, trial, interval)


def _recorded(
    plan: Plan, call: Call, found: dict[int, float], frames: int, runner: Runner
) -> list[Trajectory]:
    """A trajectory for each trial that was found, unless together they take too much memory."""
    paths = []
    used = 0
    for trial, record in zip(found, replay(plan, found, frames), strict=True):
        classes = np.unique(record.frames.rows[:, CLASS]).astype(np.int64)
        used += _bytes_for(record.frames.times.size, classes.size, plan.cycle.demes)
        if used > MAX_BYTES or record.outcome == LOG_FULL:
            raise ArgumentError(
                "count",
                f"= {len(found)} contests of {frames} frames would pass the limit of "
                f"{MAX_BYTES // _MEGABYTE} MB; ask for fewer of either",
            )
        paths.append(_trajectory(plan, call, trial, record, classes))
        runner.report(f"recorded {len(paths):,} of {len(found):,} contests")
    return paths


def _bytes_for(frames: int, classes: int, demes: int) -> int:
    """The memory that a trajectory with so many frames, classes and demes would take."""
    counts_and_times = frames * (ALLELES * classes + 1)
    fitness_and_classes = (ALLELES + 1) * classes
    deme_frequencies = frames * demes if demes > 1 else 0
    numbers = counts_and_times + fitness_and_classes + deme_frequencies
    return _BYTES_PER_NUMBER * numbers + _BYTES_PER_CONTEST


def _trajectory(
    plan: Plan, call: Call, trial: int, record: Record, classes: NDArray[np.int64]
) -> Trajectory:
    """One trial's record as a :class:`Trajectory`, with a column for each of these classes."""
    times, ends, rows = record.frames
    column = np.searchsorted(classes, rows[:, CLASS])
    frame = np.repeat(np.arange(times.size), np.diff(ends))
    allele = rows[:, ALLELE].astype(int)
    counts = np.zeros((times.size, ALLELES, classes.size))
    np.add.at(counts, (frame, allele, column), rows[:, COUNT])
    deme_frequency = None
    if plan.cycle.demes > 1:
        by_deme = np.zeros((times.size, ALLELES, plan.cycle.demes))
        np.add.at(by_deme, (frame, allele, rows[:, DEME].astype(int)), rows[:, COUNT])
        deme_frequency = by_deme[:, MUTATOR] / by_deme.sum(axis=1)
    if plan.burn_in:
        commonest = counts[0].sum(axis=0).argmax()
        classes -= classes[commonest]
    fitness = np.exp([plan.rules.log_fitness(a, classes) for a in (WILD, MUTATOR)])
    fixed = record.outcome == FIXED
    return Trajectory(
        times,
        counts,
        classes,
        fitness,
        fixed,
        trial,
        plan.seed,
        _call=call,
        _deme_frequency=deme_frequency,
    )
