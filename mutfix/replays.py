"""Small seeded samples of slow work, by which a stored result is tied to the code that made it.

A sample of a result's own work shows a change to its engine or its equations. But a mean or an
estimate cannot be cut short, so those are also run whole, on a small case.
"""

import functools
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mutfix.answers.averaging import average_selection
from mutfix.answers.estimation import choice
from mutfix.answers.estimation.result import Estimate
from mutfix.answers.fixation import evaluate_branching, fixation_probability
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Description, Mutations, Population
from mutfix.kinds import kind_of
from mutfix.running.runner import Runner
from mutfix.simulation import histories
from mutfix.simulation.contests.ensemble import simulate
from mutfix.simulation.contests.result import Run
from mutfix.simulation.lines.takeover import takeovers
from mutfix.simulation.planning import make_plan

# A change that alters none of the first hundredth of the trials alters too few of the rest to show.
_SHARE = 0.01
_FEWEST_TRIALS = 20
_MOST_SHARE = 0.1  # Where the trials are so few, each is long.
_GENERATIONS = 300  # of a line, in each of which its counts are drawn anew
_ORIGIN = 0.01  # so that the line soon has mutators

_SMALL_EFFORT = 0.01
_SMALL_ERROR = 0.2
_WILD = Mutations(1e-4, 0.1, 1e-3, 0.05)
SMALL_CASES: dict[str, Description] = {  # by the method that estimate chooses for each
    "exact": Population(3000, _WILD, _WILD),
    "diffusion": Model.from_rates(500, 1e-7, 1e-5, 0.1, strength=3),
    "branching": Population(3000, _WILD, _WILD.times(10), start="steady"),
    "splitting": Population(3000, _WILD, _WILD.times(0.1), start="steady"),
    "simulation": Model(20, 0.25, 0.4, 0.1, 0.01),
}


def of_trials(run: Callable[[int], Run], trials: int) -> list[float]:
    """The first few of so many."""
    usual = max(_FEWEST_TRIALS, _SHARE * trials)
    first = run(math.ceil(min(usual, _MOST_SHARE * trials)))
    times = first.mean_fixation_time, first.mean_loss_time
    return [first.fixations, *times, first.error, *first.interval()]


def of_lines(model: Description, process: Process, seed: int) -> list[float]:
    """One short line."""
    line = takeovers(model, _ORIGIN, _GENERATIONS, 1, process=process, seed=seed)
    return [line.frequency.mean(), line.mean_fitness.mean(), line.times[0]]


def of_selection(model: Description, x0: float, trials: int, seed: int) -> list[float]:
    """A few trials from one of its frequencies, as all of them use the same engine."""
    own = of_trials(lambda count: simulate(model, x0, count, seed=seed, workers=1), trials)
    return [*own, *small_selection()]


def of_branching(model: Description, cycle: LifeCycle) -> list[float]:
    """The equations along the start of one history."""
    small = small_branching(kind_of(model).starts_steady, cycle)
    return [*histories.sample(model, cycle), small]


def of_estimate(
    method: str, model: Description, x0: float | None, process: Process, seed: int
) -> list[float]:
    """What an estimate by this method rests on."""
    own: list[float] = []
    with suppress(ValueError):  # An estimate can use a theory where that alone would refuse.
        if method == "diffusion":
            own = [fixation_probability(model, x0, method, process=process)]
        if method == "branching":
            own = histories.sample(model, life_cycle(process))
    if method == "splitting":
        own = of_lines(model, process, seed)
    if method == "simulation":
        own = [simulate(model, x0, _FEWEST_TRIALS, process=process, seed=seed).mean_loss_time]
    small = small_estimate(method)
    return [*own, small.p_fix, *small.interval()]


@functools.cache
def small_selection() -> tuple[float, ...]:
    found = average_selection(SMALL_CASES["simulation"], [0.1, 0.5], 1000, seed=1)
    return found.S, found.error, found.weighted, found.weighted_error


@functools.cache
def small_branching(starts_steady: bool, cycle: LifeCycle) -> float:
    model = Population(3000, _WILD, _WILD.times(10), start="steady" if starts_steady else "clonal")
    (p_fix,), _ = evaluate_branching(model, np.array([1 / model.N]), cycle, _SMALL_EFFORT)
    return p_fix


@functools.cache
def small_estimate(method: str) -> Estimate:
    plan = make_plan(SMALL_CASES[method], None, "moran", seed=1)
    with Runner(None, progress=False) as runner:
        return choice.answer(plan, _SMALL_ERROR, choice.USUAL_FLOOR, runner, _SMALL_EFFORT)
