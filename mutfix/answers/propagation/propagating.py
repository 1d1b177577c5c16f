""":func:`propagate`."""

import inspect
import os
import textwrap
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from mutfix import arguments as check
from mutfix.answers import points, tabling
from mutfix.answers.estimation import choice
from mutfix.answers.estimation.route import USUAL_ERROR
from mutfix.answers.points import Builder, Care, Point, Row
from mutfix.answers.propagation.importance import SPARE_DRAWS, importance
from mutfix.answers.propagation.inputs import Inputs
from mutfix.answers.propagation.result import Propagation
from mutfix.answers.scan_file import PropagateFormat
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.descriptions.population import require_description
from mutfix.running.runner import Runner
from mutfix.running.seeds import choose_seed
from mutfix.running.store import Store
from mutfix.screens.fit import MAX_DRAWS
from mutfix.simulation.call import Call

USUAL_DRAWS = 128  # Three of them lie past each end of a 95% interval.
FEWEST_DRAWS = 16
DRAW_ERROR = 0.2  # small beside the doubt that measured inputs usually leave


def propagate(
    build: Builder,
    inputs: Mapping[str, Any],
    x0: float | None = None,
    *,
    process: Process = "moran",
    draws: int = USUAL_DRAWS,
    rel_error: float = DRAW_ERROR,
    floor: float = choice.USUAL_FLOOR,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Propagation:
    """P_fix with an interval that includes the doubt about the inputs.

    It draws the inputs many times, independently of each other, and makes a rough estimate for
    each draw.

    Parameters
    ----------
    build
        Takes one value of each input, and returns a :class:`Model` or a :class:`Population`. For a
        life cycle that is in doubt too, return both, as in ``return population,
        mf.Demes(10, migration)``. It is called in this process, so a lambda will do.
    inputs
        For each name, a result of :func:`fit_effects`, a frozen ``scipy.stats`` distribution of a
        number, or a plain value. Up to 20 may be in doubt. For a rate that is known to a factor f,
        with 95% confidence, use ``stats.lognorm(math.log(f) / 1.96, scale=rate)``. Draws of an
        input named ``"N"`` are rounded, with :class:`Demes` to a multiple of their count. One named
        ``"x0"`` or ``"process"`` sets that argument, and does not go to ``build``.
    x0, process, floor
        As for :func:`estimate`. In each draw, N·x0 is rounded to whole mutators.
    draws
        How many, from 16 to 10,000. If nothing is in doubt there is one, as precise as an estimate.
    rel_error
        The relative standard error to aim at in each draw. Above 0.05, a draw also gets a coarser
        grid and less work than an estimate would.
    seed, workers, executor, progress
        As for :func:`simulate`. One seed gives one answer, whatever the workers.
    checkpoint
        A file in which finished draws are saved. The same call resumes from it, and a call with
        more draws computes only the new ones.

    Returns
    -------
    Propagation

    Examples
    --------
    >>> from scipy import stats
    >>> def build(N, mu_ben):
    ...     return mf.Model.from_rates(N, mu_ben, mu_del=1e-4, s=0.05, strength=10)
    >>> inputs = {"N": 1e4, "mu_ben": stats.loguniform(1e-8, 1e-6)}
    >>> answer = mf.propagate(build, inputs, seed=1)
    >>> answer.favoured, round(answer.chance_favoured, 1), answer.importance
    (None, 0.3, {'mu_ben': 1.0, 'N': 0.0})
    """
    given = Inputs(inputs)
    points.require_builder(build, given.given, "inputs")
    if callable(process):
        raise TypeError("process must be a life cycle; if that is in doubt, return it from build")
    life_cycle(process)
    defaults = {"x0": points.checked_x0(x0), "process": process}
    columns = {name: given.columns(name) for name in given.doubtful}
    count = _checked_count(draws, sum(map(len, columns.values())))
    rel_error = choice.check_error(rel_error)
    if not given.doubtful:
        count = 1
        rel_error = min(rel_error, USUAL_ERROR)
    care = Care(rel_error, choice.check_floor(floor), looseness=max(1, rel_error / USUAL_ERROR))

    # A mistake in ``build`` should be an error, and not a reason in every row.
    central = _central_point(build, defaults, given)
    if central.x0 is not None and central.model.N * central.x0 < 1 / 2:
        check.individuals(central.x0, central.model.N)

    drawn = []
    cycles = set()

    def make(values: Row) -> Point:
        drawn.append(given.as_row(values))
        point = points.built(build, defaults | values).with_whole_mutators()
        cycles.add(life_cycle(point.process))
        return point

    file = PropagateFormat(care)
    store = Store(checkpoint, file, choose_seed(seed), any_seed=seed is None)
    with Runner(workers, executor, progress) as runner, store:
        each = given.draws(count, store.seed, life_cycle(central.process).demes)
        rows = tabling.answer_each(make, each, count, care, runner, file, store)

    if all(row["reason"] for row in rows):
        raise ArgumentError("inputs", f"gave no draw with an answer: {rows[0]['reason']}")
    table = tabling.table_of(drawn, rows)
    # An input named x0 has taken that column, but the draw had whole mutators.
    table["x0"] = [row.get("x0", float("nan")) for row in rows]
    shares = dict.fromkeys(given.given, 0.0) | importance(table, columns)
    ranked = dict(sorted(shares.items(), key=lambda item: -item[1]))
    asked = {"x0": defaults["x0"], "draws": int(draws), "rel_error": rel_error, "floor": care.floor}
    call = Call("propagate", central.model, central.process, asked | {"seed": store.seed})
    return Propagation(
        table,
        ranked,
        central.process,
        store.seed,
        _call=call,
        _inputs=given,
        _build=_source_of(build),
        _has_one_cycle=len(cycles) == 1,
    )


def _central_point(build: Builder, defaults: Row, given: Inputs) -> Point:
    values = given.central()
    try:
        point = points.built(build, defaults | values)
    except Exception as error:
        for name in given.doubtful:
            if isinstance(values[name], float | int):
                error.add_note(f"build was given the median of {name}, which is {values[name]:g}.")
        raise
    try:
        require_description(point.model)
    except TypeError:
        returned = type(point.model).__name__
        raise TypeError(f"build must return a Model or a Population, not {returned}") from None
    return point


def _checked_count(draws: int, columns: int) -> int:
    count = check.whole("draws", draws, FEWEST_DRAWS, MAX_DRAWS)
    needed = columns + SPARE_DRAWS
    if count < needed:
        raise ArgumentError("draws", f"= {count} is too few for these inputs; use {needed} or more")
    return count


def _source_of(build: Builder) -> str | None:
    """None for a function that has no file or cell to read it from."""
    try:
        return textwrap.dedent(inspect.getsource(build))
    except (OSError, TypeError):
        return None
