"""What to simulate, cut into blocks of trials that each have their own random stream.

The blocks and their streams depend on nothing but the seed, so neither does the result. Saved
checkpoints rely on this schedule.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.model import Model
from mutfix.process import Process, SerialDilution, require_process
from mutfix.simulation import cycles, exact, leap, population
from mutfix.simulation.rules import FIXED, STOPPED, TOO_LONG, TOO_WIDE, Rules

# benchmarks/bias.py measures the bias that these two choices leave.
DEFAULT_STEP = 0.2
AUTO_LEAP_FROM = 200

Block = tuple[NDArray[np.int8], Array]  # each trial's outcome and time


def choose_engine(N: int, process: Process, method: str, step: float | None) -> tuple[str, float]:
    """The method that will run, and its step (0 for an exact one)."""
    require_process(process)
    check.choice("method", method, ("auto", "exact", "leap"))
    size = DEFAULT_STEP if step is None else check.real("step", step, 0.001, 0.5)
    if method != "exact":
        smallest = AUTO_LEAP_FROM if method == "auto" else leap.MIN_N
        return ("leap", size) if process != "moran" or smallest <= N else ("exact", 0.0)
    if isinstance(process, SerialDilution):
        raise ValueError("method = 'exact' does not exist for serial dilution; use 'auto'")
    if process == "moran" and N > exact.MAX_N:
        raise ValueError(
            f"method = 'exact' is limited to N <= {exact.MAX_N:g}, and N = {N:g}; use 'auto'"
        )
    return "exact", 0.0


@dataclass(frozen=True)
class Plan:
    """Everything that decides a trial's outcome."""

    model: Model
    mutators: int
    process: Process
    method: str
    step: float
    seed: int
    # Raising this flag stops the blocks that run in threads of this process.
    stop: bytearray = field(default_factory=lambda: bytearray(1), compare=False, repr=False)


def blocks(done: int, trials: int) -> Iterator[tuple[int, int, bool]]:
    """First trial, size and completeness of each block from a block boundary up to ``trials``.

    Blocks grow, so that short runs still use every core and long ones waste little between blocks.
    """
    while done < trials:
        size = min(max(32, done // 4), 32_768)
        yield done, min(size, trials - done), done + size <= trials
        done += size


def run_block(plan: Plan, first: int, size: int) -> Block:
    """Run trials. A shorter block gives the leading trials of a longer one."""
    rng = np.random.Generator(
        np.random.SFC64(np.random.SeedSequence(plan.seed, spawn_key=(first,)))
    )
    rules = Rules.of(plan.model, plan.mutators)
    stop = np.frombuffer(plan.stop, np.uint8)
    outcomes, times = np.full(size, FIXED, np.int8), np.zeros(size)
    if plan.mutators == plan.model.N:
        return outcomes, times
    if plan.process != "moran":
        factor = plan.process.factor if isinstance(plan.process, SerialDilution) else 0.0
        cycles.run(rng, rules, factor, plan.step, stop, outcomes, times)
    elif plan.method == "leap":
        leap.run(rng, rules, plan.step, stop, outcomes, times)
    else:
        exact.run(rng, rules, stop, outcomes, times)

    worst = outcomes.max(initial=0)
    if worst == STOPPED:
        raise InterruptedError("the run was stopped")
    if worst == TOO_LONG:
        raise ValueError(
            f"N = {plan.model.N:g}: a trial was undecided after {times.max():.3g} generations, "
            "which is past the limit on the work in one trial; use fixation_probability"
        )
    if worst == TOO_WIDE:
        raise ValueError(
            f"s = {plan.model.s:g} is so small that the population spreads over more than "
            f"{population.WIDTH} fitness classes; use a larger s, or s = 0"
        )
    return outcomes, times
