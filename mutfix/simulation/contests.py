"""``simulate``: many contests between mutators and the wild type, each until loss or fixation.

:func:`simulate` checks its arguments into a plan, and gives the runner a :class:`Contests` job,
whose workers call :func:`run_block`. A :class:`ContestTally` adds up their blocks in the order of
the trials, and is all that a checkpoint holds. :func:`summary` turns it into a :class:`Run`.
"""

import functools
import math
import os
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description
from mutfix.engines.batch import empty_results
from mutfix.engines.frames import Frames, clone, empty_log
from mutfix.engines.steps import FIXED, LOST, is_abandoned
from mutfix.running.runner import Runner
from mutfix.running.store import Contents, Settings, Store, Unsuitable, exists
from mutfix.simulation import steady
from mutfix.simulation.checkpoints import PlanFormat
from mutfix.simulation.planning import FOR_BURN_INS, Call, Plan, make_plan
from mutfix.simulation.trials import BLOCK_SECONDS, Block, Tally, Trials, clopper_pearson

_USUAL_TRIALS = 10_000
USUAL_CAP = 10**7  # on the trials, where there is a goal for the error
MAX_TRIALS = 10**12
_ONE_ERROR = math.erf(1 / math.sqrt(2))  # the level of an interval of one standard error


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What :func:`simulate` returns. Times are in generations.

    Attributes
    ----------
    model, x0, process
        What was simulated, after any rounding of N and of N·x0.
    method
        The engine that ran: ``"exact"`` or ``"leap"``.
    seed
        The seed that was given or drawn. Pass it again to repeat the run.
    trials, fixations, losses
        Numbers of trials.
    mean_fixation_time, mean_loss_time
        Means over all such trials; NaN if there were none.
    fixation_time_error, loss_time_error
        Standard errors of those means.
    fixation_times, loss_times
        The first million of each, in the order of the trials.
    design_effect
        The variance of ``p_fix`` over that of independent trials. It can exceed 1 from a steady
        start, where trials share backgrounds. The errors and the interval allow for it.
    """

    model: Description
    x0: float
    process: Process
    method: str
    seed: int
    trials: int
    fixations: int
    losses: int
    mean_fixation_time: float
    mean_loss_time: float
    fixation_time_error: float
    loss_time_error: float
    fixation_times: Array
    loss_times: Array
    design_effect: float = 1.0
    _call: Call = field(kw_only=True)

    @property
    def p_fix(self) -> float:
        """The share of the trials in which the mutators fixed."""
        return self.fixations / self.trials

    @property
    def error(self) -> float:
        """Standard error of ``p_fix``. With few fixations, use :meth:`interval`.

        If no trial has fixed, or all have, it is the width of the 68% interval, about 1.8/trials.
        """
        if self.fixations in (0, self.trials) and self.x0 < 1:
            low, high = self.interval(_ONE_ERROR)
            return high - low
        return math.sqrt(self.design_effect * self.p_fix * (1 - self.p_fix) / self.trials)

    @property
    def stalled(self) -> int:
        """Trials in which both alleles remained and nobody could give birth any more."""
        return self.trials - self.fixations - self.losses

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Clopper–Pearson interval for P_fix, which covers at least ``level`` at any count.

        From a steady start it is taken for trials / ``design_effect``, and is approximate.
        """
        fixations = self.fixations / self.design_effect
        trials = self.trials / self.design_effect
        return clopper_pearson(fixations, trials, check.fraction("level", level))

    def to_dict(self) -> dict[str, Any]:
        """The summary and the call, as plain data for strict JSON. A missing mean is None."""
        times = ("mean_fixation_time", "mean_loss_time", "fixation_time_error", "loss_time_error")
        names = ("p_fix", "error", "x0", "trials", "fixations", "losses", "method", "seed")
        return (
            {name: getattr(self, name) for name in names}
            | {"interval": list(self.interval()), "design_effect": self.design_effect}
            | {name: check.finite(getattr(self, name)) for name in times}
            | self._call.to_dict()
        )

    def __repr__(self) -> str:
        low, high = self.interval()
        rows = [f"P_fix = {self.p_fix:.3g} (95% interval {low:.3g} to {high:.3g})"]
        for label, count, mean in (
            ("fixed", self.fixations, self.mean_fixation_time),
            ("lost", self.losses, self.mean_loss_time),
        ):
            time = f", after {mean:.4g} generations on average" if count else ""
            rows.append(f"  {label} in {count:,} of {self.trials:,} trials{time}")
        if self.stalled:
            rows.append(f"  stalled in {self.stalled:,}: nobody could give birth")
        start = f"{round(self.x0 * self.model.N):,} of N = {self.model.N:,} began as mutators"
        rows.append(f"  {start}; {self.process}, method {self.method}, seed {self.seed}")
        return "\n".join(rows)


def simulate(
    model: Description,
    x0: float | None = None,
    trials: int | None = None,
    *,
    method: str = "auto",
    process: Process = "moran",
    step: float | None = None,
    rel_error: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    work_limit: float = 1.0,
) -> Run:
    """Simulate the many-locus model until the mutators are lost or fixed, many times over.

    One seed gives one result, bit for bit, whatever the workers, the executor or the interruptions.

    Parameters
    ----------
    model
        A :class:`Model` or a :class:`Population`.
    x0
        Initial frequency of mutators, by default one individual. N·x0 is rounded to a whole number
        if that changes it by under 0.1%, and refused otherwise.
    trials
        How many trials; 10,000 by default. With ``rel_error`` it is the cap, 1e7 by default.
    method
        ``"exact"``: event by event, for N up to 1e6. ``"leap"``: many events a step, but exact
        events below N = 100. ``"auto"``: the faster of those that are accurate here.
        For Wright–Fisher, leaping only means that large counts are drawn from their first three
        cumulants, and ``"exact"`` has no limit. So it is with demes and a changing size. Serial
        dilution always leaps.
    process
        ``"moran"``, ``"wright-fisher"``, or a :class:`SerialDilution`, :class:`Demes` or
        :class:`ChangingSize`.
    step
        A leap's length times the fastest rate in the population, from 0.001 to 0.5; 0.2 by
        default. The bias falls as its square.
    rel_error
        Stop once the relative standard error of P_fix is this small. Warns if the cap comes first.
    seed
        A whole number, 0 or more. By default the checkpoint's, or else a fresh one.
    workers
        Threads to use; by default all cores. With an executor, how many workers it has (16 if
        not given), which sets how much work is queued on it.
    executor
        Any ``concurrent.futures.Executor``, to run the trials elsewhere. It is left running.
    checkpoint
        A file in which progress is saved. The same call resumes from it, and a call with more
        trials extends it.
    progress
        Whether to show a progress bar. By default, on long runs in a terminal or in JupyterLab.
    work_limit
        The work allowed in one trial, as a multiple of the default. A trial that needs more ends
        the run with an error, by default within a minute.

    Returns
    -------
    Run

    Examples
    --------
    >>> model = mf.Model(N=100_000, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> run = mf.simulate(model, x0=1e-4, trials=1_000_000, seed=1)
    >>> print(f"{run.p_fix:.0%} fix, in about {round(run.mean_fixation_time, -2):.0f} generations")
    1% fix, in about 1400 generations
    """
    plan = make_plan(
        model, x0, process, method, step, seed, work_limit, is_stored=exists(checkpoint)
    )
    if trials is None:
        trials = _USUAL_TRIALS if rel_error is None else USUAL_CAP
    trials = check.count("trials", trials, 1, MAX_TRIALS)
    goal = None if rel_error is None else check.fraction("rel_error", rel_error)
    tally = ContestTally(trials, goal, steady_start=plan.burn_in is not None)

    store = Store(checkpoint, _ContestFormat(plan, tally), plan.seed, any_seed=seed is None)
    with Runner(workers, executor, progress) as runner, store:
        plan = replace(plan, seed=store.seed)
        runner.run(Contests(plan, tally, runner.workers), store)
    if goal and tally.rel_error > goal:
        warnings.warn(
            f"rel_error = {goal:g} was not reached in {trials:,} trials; "
            f"it stands at {tally.rel_error:.2g}",
            stacklevel=2,
        )
    return summary(plan, tally)


def summary(plan: Plan, tally: "ContestTally") -> Run:
    """The :class:`Run` that reports the trials in a tally."""
    totals = tally.totals
    asked = {"x0": plan.x0, "trials": totals.trials, "method": plan.method.name}
    return Run(
        model=plan.model,
        x0=plan.x0,
        process=plan.cycle.process,
        method=plan.method.name,
        seed=plan.seed,
        trials=totals.trials,
        fixations=totals.fixed.n,
        losses=totals.lost.n,
        mean_fixation_time=totals.fixed.mean,
        mean_loss_time=totals.lost.mean,
        fixation_time_error=tally.time_error(FIXED),
        loss_time_error=tally.time_error(LOST),
        fixation_times=tally.times(FIXED),
        loss_times=tally.times(LOST),
        design_effect=tally.design_effect,
        _call=plan.call("simulate", **asked, **plan.stepping),
    )


# Running the contests -----------------------------------------------------------------------------

LARGEST_BLOCK = 2**16  # trials


class Starts(NamedTuple):
    """The starting states that a range of trials use in turn."""

    frames: Frames
    trials: range
    work: float  # spent on their burn-in


def starts_for(plan: Plan, trial: int) -> Starts:
    """The starting states that serve a trial: a clone, or the backgrounds of a burn-in run."""
    if plan.burn_in is None:
        return Starts(clone(plan.rules), range(np.iinfo(np.int64).max), work=0.0)
    return _starts_from_burn_in(plan, plan.burn_in, steady.run_serving(trial))


@functools.lru_cache(maxsize=128)  # At least one for each thread
def _starts_from_burn_in(plan: Plan, burn_in: steady.BurnIn, number: int) -> Starts:
    engine = plan.engine(FOR_BURN_INS)
    frames = steady.backgrounds(engine, burn_in, number)
    return Starts(
        frames, range(steady.first_trial(number), steady.first_trial(number + 1)), engine.work
    )


def run_block(plan: Plan, first: int, size: int, for_replay: bool = False) -> Block:
    """Run up to ``size`` trials from number ``first``, and return those that were begun in time.

    With ``for_replay``, each trial comes out the same when it is run again with a record, and the
    block reports the work that each took.
    """
    if plan.mutators == plan.model.N:
        return Block(np.full(size, FIXED, np.int8), np.zeros(size), seconds=0.0)
    began = time.monotonic()
    engine = plan.engine()
    results = empty_results(size)
    no_log = empty_log()
    deadline = None
    done = 0
    while done < size:
        trial = first + done
        try:
            starts = starts_for(plan, trial)
        except steady.Unsettled as unsettled:
            results.outcomes[done] = unsettled.outcome
            results.times[done] = unsettled.generations
            done += 1
            break
        if deadline is None:  # However long the burn-in took, its trials get their time.
            deadline = time.monotonic() + BLOCK_SECONDS

        served = results.part(done, starts.trials.stop - first)
        done += engine.run(starts.frames, plan.mutators, trial, served, no_log, timed=for_replay)
        if trial == starts.trials.start:
            served.work[0] += starts.work
        if is_abandoned(results.outcomes[done - 1]) or time.monotonic() > deadline:
            break

    block = Block(results.outcomes, results.times, seconds=time.monotonic() - began)
    if for_replay:
        block = block._replace(work=results.work)
    return block.leading(done)


class Contests(Trials):
    """The runner's job of filling a tally with a plan's contests."""

    unit = "trials"

    def __init__(self, plan: Plan, tally: Tally, workers: int, for_replay: bool = False) -> None:
        super().__init__(plan, tally, workers, LARGEST_BLOCK)
        self.perform = functools.partial(run_block, plan.portable(), for_replay=for_replay)
        # With a burn-in run for every worker, no two need repeat each other's.
        runs = steady.run_serving(tally.capacity - 1) - steady.run_serving(tally.done) + 1
        self.keeps_clusters_whole = plan.burn_in is not None and runs >= workers

    def warm_up(self) -> None:
        if self.plan.mutators < self.plan.model.N:
            self.plan.compile_contests()

    def cut_at_or_after(self, trial: int) -> int:
        if self.keeps_clusters_whole:
            return steady.first_trial(steady.run_serving(trial - 1) + 1)
        return trial

    def too_long(self, generations: float) -> ArgumentError:
        if self.plan.method.is_exact:
            other = "method 'auto'"
        elif self.plan.cycle.has_theories:
            other = "estimate"
        else:
            other = "a population in which contests end sooner"
        argument, cause = self.plan.why_slow()
        return self.or_more_work(
            argument,
            f"{cause}: a trial was undecided after {generations:.3g} generations, "
            f"and would pass the limit on the work in one trial; use {other}",
        )


# Running totals, in memory that does not grow with the number of trials ---------------------------

KEPT_TIMES = 10**6
FEWEST_TRIALS = 32  # before an estimate of the error may end a run


def _running_sum(start: float, values: Array) -> float:
    """A sum taken one value at a time, so that its rounding does not depend on the blocks."""
    return float(np.add.accumulate(np.append(start, values))[-1])


class Moments(NamedTuple):
    """The number, the sum and the sum of squares of the times to one outcome."""

    n: int = 0
    total: float = 0.0
    squares: float = 0.0

    def plus(self, times: Array) -> "Moments":
        total = _running_sum(self.total, times)
        squares = _running_sum(self.squares, np.square(times))
        return Moments(self.n + times.size, total, squares)

    @property
    def mean(self) -> float:
        return self.total / self.n if self.n else math.nan

    @property
    def error(self) -> float:
        if self.n < 2:
            return math.nan
        variance = max(0.0, self.squares / self.n - self.mean**2)
        return math.sqrt(variance / (self.n - 1))


def _rel_error(fixations: ArrayLike, trials: ArrayLike) -> Array:
    """Relative standard error of P_fix. One extra failure keeps it from being zero."""
    return np.sqrt((np.subtract(trials, fixations) + 1) / trials / fixations)


class Totals(NamedTuple):
    """The number of trials so far, and the moments of their times to loss and to fixation.

    Trials that were neither lost nor fixed have stalled.
    """

    trials: int = 0
    lost: Moments = Moments()
    fixed: Moments = Moments()

    @property
    def rel_error(self) -> float:
        return float(_rel_error(self.fixed.n, self.trials)) if self.fixed.n else math.inf


class ContestTally:
    """The running totals of contests, with the earliest trials' times to loss and to fixation.

    With a ``goal`` for the relative error, it takes no trial after the one that reaches it.
    """

    def __init__(
        self, capacity: int, goal: float | None = None, steady_start: bool = False
    ) -> None:
        self.goal = goal  # a relative error of P_fix
        self.totals = Totals()
        self.clusters = Clusters() if steady_start else None
        self.set_capacity(capacity)

    def set_capacity(self, capacity: int) -> None:
        """Set the most trials to take, and discard the times that were kept."""
        self.capacity = capacity
        self._times = {outcome: np.empty(min(capacity, KEPT_TIMES)) for outcome in (LOST, FIXED)}

    @property
    def done(self) -> int:
        return self.totals.trials

    @property
    def is_full(self) -> bool:
        return self.done >= self.capacity or self.is_precise

    @property
    def is_precise(self) -> bool:
        """Whether the trials give P_fix to the relative error that is the goal."""
        if self.goal is None or self.done < FEWEST_TRIALS:
            return False
        return self.rel_error <= self.goal

    @property
    def design_effect(self) -> float:
        return self.clusters.design_effect if self.clusters else 1.0

    @property
    def rel_error(self) -> float:
        return self.totals.rel_error * math.sqrt(self.design_effect)

    def moments(self, outcome: int) -> Moments:
        """The moments of the times to an outcome, which is LOST or FIXED."""
        return self.totals.fixed if outcome == FIXED else self.totals.lost

    def time_error(self, outcome: int) -> float:
        """The standard error of the mean time to an outcome, allowing for any clusters."""
        moments = self.moments(outcome)
        if self.clusters is None or moments.n < 2:
            return moments.error
        if outcome == FIXED:
            spread = self.clusters.spread(FIXATION_TIME, FIXATIONS)
        else:
            spread = self.clusters.spread(LOSS_TIME, LOSSES)
        return max(moments.error, math.sqrt(spread / moments.n))

    def times(self, outcome: int) -> Array:
        """A read-only view of the times to an outcome that have been kept."""
        view = self._times[outcome][: self.moments(outcome).n]
        view.flags.writeable = False
        return view

    def keep(self, outcome: int, start: int, times: Array) -> None:
        """Keep these times to an outcome from position ``start`` on, as far as there is space."""
        space = self._times[outcome][start : start + times.size]
        space[:] = times[: space.size]

    def take(self, block: Block) -> None:
        """Add a block's trials in order, until the tally is full."""
        outcomes = block.outcomes
        times = block.times
        while outcomes.size and not self.is_full:
            size = outcomes.size
            if self.clusters:
                size = min(size, steady.first_trial(self.clusters.n + 1) - self.done)
            if self.goal is not None:
                size = self._needed(outcomes[:size], self.goal)
            self._add(outcomes[:size], times[:size])
            outcomes = outcomes[size:]
            times = times[size:]

    def _needed(self, outcomes: NDArray[np.int8], goal: float) -> int:
        """How many of these next trials it takes to reach the goal; all if they fall short."""
        # The error falls only at a fixation, so a run ends at one or at its fewest trials.
        wins = np.flatnonzero(outcomes == FIXED) + 1
        ends = np.union1d(wins, np.clip(FEWEST_TRIALS - self.done, 0, outcomes.size))
        fixations = self.totals.fixed.n + np.searchsorted(wins, ends, "right")
        ends = ends[fixations > 0]
        trials = self.done + ends
        errors = _rel_error(fixations[fixations > 0], trials) * math.sqrt(self.design_effect)
        enough = (errors <= goal) & (trials >= FEWEST_TRIALS)
        if enough.any():
            return int(ends[enough.argmax()])
        return outcomes.size

    def _add(self, outcomes: NDArray[np.int8], times: Array) -> None:
        """Add trials that belong to one cluster."""
        old = self.totals
        loss_times = times[outcomes == LOST]
        fixation_times = times[outcomes == FIXED]
        self.keep(LOST, old.lost.n, loss_times)
        self.keep(FIXED, old.fixed.n, fixation_times)
        trials = old.trials + outcomes.size
        lost = old.lost.plus(loss_times)
        fixed = old.fixed.plus(fixation_times)
        finished = self.clusters
        if finished and trials == steady.first_trial(finished.n + 1):
            finished = finished.plus([trials, fixed.n, fixed.total, lost.n, lost.total])
        # One assignment, so that Ctrl-C finds the tally either before or after these trials.
        self.totals, self.clusters = Totals(trials, lost, fixed), finished


# The error from a steady start: the variance of a ratio in cluster sampling -----------------------
# The trials that one burn-in run serves are one cluster (Cochran 1977, chapter 9).

# The columns of a cluster's sums
_COLUMNS = TRIALS, FIXATIONS, FIXATION_TIME, LOSSES, LOSS_TIME = range(5)
_ZEROS = (0.0,) * len(_COLUMNS)
_FEWEST_CLUSTERS = 8  # for their spread to mean anything


class Clusters(NamedTuple):
    """Running sums over the finished clusters, from which the variance among them follows.

    ``sums`` has the total of each column, and ``products`` the total over the clusters of the
    product of each pair of columns.
    """

    n: int = 0
    sums: Sequence[float] = _ZEROS
    products: Sequence[Sequence[float]] = (_ZEROS,) * len(_COLUMNS)

    def plus(self, sums: list[float]) -> "Clusters":
        """These clusters and one more, which has brought the running totals to ``sums``."""
        own = np.subtract(sums, self.sums)
        products = np.add(self.products, np.outer(own, own))
        return Clusters(self.n + 1, sums, products.tolist())

    def spread(self, value: int, per: int) -> float:
        """The variance of the ratio of column ``value`` to column ``per``, times the latter's sum.

        It is 0 if the clusters are too few. They show that variance only roughly, and an interval
        loses more coverage when it is too low than it gains when it is too high. So it is raised by
        its own standard error.
        """
        if self.n < _FEWEST_CLUSTERS or not self.sums[per]:
            return 0.0
        ratio = self.sums[value] / self.sums[per]
        p = self.products
        squares = p[value][value] - 2 * ratio * p[value][per] + ratio**2 * p[per][per]
        variance = max(0.0, squares / self.sums[per] * self.n / (self.n - 1))
        return variance * (1 + math.sqrt(2 / (self.n - 1)))

    @property
    def design_effect(self) -> float:
        """The variance of P_fix over that of independent trials (Kish 1965), but at least 1."""
        p = self.sums[FIXATIONS] / (self.sums[TRIALS] or 1)
        return max(1.0, self.spread(FIXATIONS, TRIALS) / (p * (1 - p) or 1))


# The checkpoint -----------------------------------------------------------------------------------
# Version 1 is written for a Model. Its arrays are "loss_times" and "fixation_times". Its header has
# the keys "parameters" and "seed", and "latest", which is the tally's Totals as nested lists.
#
# Version 2 is written for a Population. It has other parameters, and the key "chains", which holds
# the tally's Clusters, or null if there is no burn-in.

_ARRAYS = {LOST: "loss_times", FIXED: "fixation_times"}
_VERSIONS = {"Model": 1, "Population": 2}


class _ContestFormat(PlanFormat):
    """How a tally of contests is written to a checkpoint, and restored from one."""

    name = "mutfix checkpoint"
    versions = (1, 2)

    def __init__(self, plan: Plan, tally: ContestTally) -> None:
        super().__init__(plan)
        self.tally = tally

    def contents(self, seed: int) -> tuple[int, Contents]:
        version = _VERSIONS[self.kind.name]
        header = self.header(seed) | {"latest": self.tally.totals}
        if self.kind.name == "Population":
            header["chains"] = self.tally.clusters
        arrays = {name: self.tally.times(outcome) for outcome, name in _ARRAYS.items()}
        return version, Contents(header, arrays)

    def settings_in(self, header: dict[str, Any]) -> Settings:
        if header["version"] != _VERSIONS[self.kind.name]:
            raise Unsuitable(f"is not from a run of a {self.kind.name}")
        return super().settings_in(header)

    def restore(self, contents: Contents) -> None:
        tally = self.tally
        trials, lost, fixed = contents.header["latest"]
        tally.totals = Totals(int(trials), Moments(*lost), Moments(*fixed))
        clusters = contents.header.get("chains")
        tally.clusters = Clusters(*clusters) if clusters else None
        if tally.done > tally.capacity:
            if not tally.is_precise:
                raise Unsuitable(f"already holds {tally.done} trials; use trials >= {tally.done}")
            tally.set_capacity(tally.done)
        for outcome, name in _ARRAYS.items():
            times = contents.arrays[name]
            if times.shape != (min(tally.moments(outcome).n, KEPT_TIMES),):
                raise ValueError("times are missing")
            tally.keep(outcome, 0, times)
