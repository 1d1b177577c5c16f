"""Running many trials."""

import os
import secrets
import time
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from mutfix import _validate as check
from mutfix.model import Model, require_model
from mutfix.process import Process
from mutfix.simulation import checkpoint as checkpoints
from mutfix.simulation.plan import Block, Plan, blocks, choose_engine, run_block
from mutfix.simulation.progress import progress_bar
from mutfix.simulation.result import Run
from mutfix.simulation.rules import FIXED, LOST
from mutfix.simulation.tally import Tally

SAVE_EVERY = 2.0  # seconds
MAX_TRIALS = 10**12


def choose_seed(seed: int | None) -> int:
    """The given seed, checked, or a fresh one that JSON readers can hold exactly."""
    return secrets.randbits(53) if seed is None else check.whole("seed", seed, 0)


def simulate(
    model: Model,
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
) -> Run:
    """Simulate the many-locus model until the mutators are lost or fixed, many times over.

    One seed gives one result, bit for bit, whatever the workers, the executor or the interruptions.

    Parameters
    ----------
    model
        The population.
    x0
        Initial frequency of mutators: a whole number of individuals, by default one.
    trials
        How many trials; 10,000 by default. With ``rel_error`` it is the cap, 1e7 by default.
    method
        ``"exact"``: event by event, for N up to 1e6. ``"leap"``: many events a step, but exact
        events below N = 100. ``"auto"``: the faster of those that are accurate here.
        For Wright–Fisher, leaping only means that large counts are drawn from their first three
        cumulants, and ``"exact"`` has no limit. Serial dilution always leaps.
    process
        ``"moran"``, ``"wright-fisher"`` or a :class:`SerialDilution`.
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
    require_model(model)
    mutators = 1 if x0 is None else check.individuals(check.probability("x0", x0), model.N)
    if trials is None:
        trials = 10_000 if rel_error is None else 10**7
    trials = check.whole("trials", trials, 1, MAX_TRIALS)
    goal = 0.0 if rel_error is None else check.fraction("rel_error", rel_error)
    engine, size = choose_engine(model.N, process, method, step)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for Dask, pass client.get_executor(pure=False)"
        )
    if workers is None:
        workers = _cores() if executor is None else 16
    workers = check.whole("workers", workers, 1, 4096)
    if progress is not None and not isinstance(progress, bool):
        raise TypeError(f"progress must be True, False or None, not {type(progress).__name__}")

    plan, tally = Plan(model, mutators, process, engine, size, choose_seed(seed)), Tally(trials)
    path = None if checkpoint is None else checkpoints.locate(checkpoint)
    if path and path.exists():
        plan, tally = checkpoints.load(path, plan, trials, any_seed=seed is None)

    def finished() -> bool:
        return tally.latest.trials == trials or tally.settled.rel_error <= goal

    if not finished():
        _fill(tally, plan, trials, finished, workers, executor, path, progress)
    totals = tally.latest
    if goal and min(totals.rel_error, tally.settled.rel_error) > goal:
        warnings.warn(
            f"rel_error = {goal:g} was not reached in {trials:,} trials; "
            f"it stands at {totals.rel_error:.2g}",
            stacklevel=2,
        )
    return Run(
        model=model,
        x0=mutators / model.N,
        process=process,
        method=engine,
        seed=plan.seed,
        trials=totals.trials,
        fixations=totals.fixed.n,
        losses=totals.lost.n,
        mean_fixation_time=totals.fixed.mean,
        mean_loss_time=totals.lost.mean,
        fixation_time_error=totals.fixed.error,
        loss_time_error=totals.lost.error,
        fixation_times=tally.times(FIXED),
        loss_times=tally.times(LOST),
    )


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _fill(
    tally: Tally,
    plan: Plan,
    trials: int,
    finished: Callable[[], bool],
    workers: int,
    executor: Executor | None,
    path: Path | None,
    progress: bool | None,
) -> None:
    """Run blocks in parallel and add them in order, so that their timing cannot matter."""
    pending: deque[tuple[Future[Block], bool]] = deque()

    def abandon() -> None:
        plan.stop[0] = 1
        for future, _ in pending:
            future.cancel()

    with ExitStack() as stack:
        if path:
            checkpoints.save(path, plan, tally)  # An unwritable path should fail before any work.
            stack.callback(checkpoints.save, path, plan, tally)
        if executor is None:
            run_block(plan, 0, 0)  # Compile in this thread, where Ctrl-C can interrupt it.
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        stack.callback(abandon)
        bar = stack.enter_context(progress_bar(progress, tally.latest.trials, trials))
        schedule = blocks(tally.settled.trials, trials)
        saved = time.monotonic()
        while not finished():
            for first, size, complete in islice(schedule, 4 * workers - len(pending)):
                pending.append((executor.submit(run_block, plan, first, size), complete))
            future, complete = pending[0]
            tally.add(future.result(), complete)
            pending.popleft()
            bar.update(tally.latest.trials - bar.n)
            if path and time.monotonic() - saved > SAVE_EVERY:
                checkpoints.save(path, plan, tally)
                saved = time.monotonic()
