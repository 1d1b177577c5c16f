"""Running many trials."""

import os
import warnings
from concurrent.futures import Executor
from dataclasses import replace

from mutfix import arguments as check
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description
from mutfix.engines.batch import FIXED, LOST
from mutfix.running.runner import Runner
from mutfix.running.store import Store, exists
from mutfix.simulation.contests.file import ContestFormat
from mutfix.simulation.contests.job import Contests
from mutfix.simulation.contests.result import Run
from mutfix.simulation.contests.tally import ContestTally
from mutfix.simulation.planning import Plan, make_plan

USUAL_TRIALS = 10_000
USUAL_CAP = 10**7  # on the trials, where there is a goal for the error
MAX_TRIALS = 10**12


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
        trials = USUAL_TRIALS if rel_error is None else USUAL_CAP
    trials = check.count("trials", trials, 1, MAX_TRIALS)
    goal = None if rel_error is None else check.fraction("rel_error", rel_error)
    tally = ContestTally(trials, goal, steady_start=plan.settling is not None)

    store = Store(checkpoint, ContestFormat(plan, tally), plan.seed, any_seed=seed is None)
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


def summary(plan: Plan, tally: ContestTally) -> Run:
    """The result of the trials in a tally."""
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
