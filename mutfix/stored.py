"""Slow results of the book, kept in stored_results/ so that a downloaded notebook has them too.

What is stored is one call of the package, so its key is its arguments and nothing else.

Beside each result lies a *replay*: a small seeded sample of the same work. The tests and the build
run it again, and it must come out the same. So a change to an engine or a theory shows up in the
results that rest on it, and ``make stored`` computes just those again.
"""

import functools
import hashlib
import itertools
import json
import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.averaging import average_selection
from mutfix.checks import is_strict
from mutfix.descriptions.kinds import kind_of
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Description, Mutations, Population
from mutfix.estimation import choice
from mutfix.estimation.result import USUAL_ERROR, Estimate
from mutfix.fixation import evaluate_branching, fixation_probability
from mutfix.running.runner import Runner
from mutfix.simulation import histories
from mutfix.simulation.contests import USUAL_CAP, Run, simulate
from mutfix.simulation.lines import takeovers
from mutfix.simulation.planning import make_plan

if TYPE_CHECKING:
    import pandas

FOLDER = Path(__file__).parent / "stored_results"
REFRESH = "MUTFIX_REMEASURE"  # the environment variable with which results are written
Data = dict[str, Any]

_DIGITS = 10  # of a float in a key or a file. The last of its 16 differ between processors.
_KEY_LENGTH = 16
_SAME = 1e-6  # the relative difference that a replay may show, for the same reason
_ROUGHEST = 0.5  # the largest relative error that a low effort asks for
_ENOUGH_FOR_WINS = 2000  # trials that a low effort keeps, as S_μ is infinite without a win


class Results:
    """One page's slow calls, read from its file where that holds them, and computed where not.

    Each method is the package's call of that name, and returns a record of its main numbers.

    Parameters
    ----------
    name
        Of the file, without ``.json``.
    effort
        What is not stored is computed with this multiple of the work. A stored result was made with
        an effort of 1, and also serves any lower one.
    folder
        Where the file is; by default in the package.
    strict
        Whether to replay each result, and fail if it is stale or missing. By default, only while
        the book checks itself: a reader's libraries may draw other random numbers.

    Attributes
    ----------
    computed
        How many of the results so far were not stored.

    Examples
    --------
    >>> from mutfix import stored
    >>> results = stored.Results("my_page", effort=0.1)
    >>> results.simulate(mf.Model(1000, 0.1, 0.4, 0.01), 0.01, trials=5000, seed=1).trials
    500
    """

    def __init__(
        self,
        name: str,
        effort: float = 1.0,
        *,
        folder: Path | None = None,
        strict: bool | None = None,
    ) -> None:
        self._is_strict = is_strict() if strict is None else strict
        self.effort = check.real("effort", effort, 0.001, 1000)
        self._path = (folder or FOLDER) / f"{name}.json"
        self._entries: dict[str, Data] = {}
        if self.effort <= 1 and self._path.exists():
            self._entries = json.loads(self._path.read_text(encoding="utf-8"))
        self.computed = 0
        self._used: set[str] = set()
        self._writing = threading.Lock()

    def simulate(
        self,
        model: Description,
        x0: float | None,
        trials: int | None = None,
        *,
        seed: int,
        rel_error: float | None = None,
        process: Process = "moran",
        method: str = "auto",
        step: float | None = None,
    ) -> SimpleNamespace:
        """The numbers of a :class:`~mutfix.Run`, with its 95% interval as ``low`` and ``high``."""
        if trials is None and rel_error is None:
            raise TypeError("simulate needs trials or rel_error")
        options: Data = {"seed": seed, "method": method, "step": step}

        def run(count: int, goal: float | None = None) -> Run:
            return simulate(model, x0, count, rel_error=goal, process=process, **options)

        def measure() -> Data:
            found = run(self._more(trials or USUAL_CAP), self._finer(rel_error))
            low, high = found.interval()
            names = ["p_fix", "error", "x0", "trials", "fixations", "stalled"]
            names += ["mean_fixation_time", "fixation_time_error"]
            names += ["mean_loss_time", "loss_time_error"]
            return {name: getattr(found, name) for name in names} | {"low": low, "high": high}

        def replay(result: Data) -> list[float]:
            return _replay_trials(run, result["trials"])

        asked = options | {"x0": x0, "trials": trials, "rel_error": rel_error}
        return self._get("simulate", model, process, asked, measure, replay)

    def average_selection(
        self,
        model: Description,
        x0: ArrayLike,
        trials: int,
        *,
        seed: int,
        workers: int | None = None,
    ) -> SimpleNamespace:
        """The numbers of a :class:`~mutfix.SelectionEstimate`, in a Moran population.

        For each x0 it also has the run's ``p_fix``, ``p_fix_error``, ``low`` and ``high``.
        """
        starts = check.reals("x0", x0, 0, 1).ravel()

        def measure() -> Data:
            count = max(self._more(trials), min(trials, _ENOUGH_FOR_WINS))
            found = average_selection(model, starts, count, seed=seed, workers=workers)
            names = "S", "error", "weighted", "weighted_error", "estimates", "errors"
            columns = np.transpose([(run.p_fix, run.error, *run.interval()) for run in found.runs])
            runs = dict(zip(("p_fix", "p_fix_error", "low", "high"), columns, strict=True))
            return {name: getattr(found, name) for name in names} | runs

        def replay(_: Data) -> list[float]:
            return _replay_selection(model, starts.max(), trials, seed)

        asked = {"x0": starts, "trials": trials, "seed": seed}
        return self._get("average_selection", model, "moran", asked, measure, replay)

    def takeovers(
        self,
        model: Description,
        origin: float,
        generations: float,
        lines: int,
        *,
        seed: int,
        process: Process = "moran",
        stop_at_takeover: bool = False,
    ) -> SimpleNamespace:
        """The ``times`` of a :class:`~mutfix.Takeovers`, rounded up to whole generations.

        Lines that run to the end also give ``sample_times``, ``mean_fitness``, and the ``gains`` in
        log fitness of the first 120.
        """
        options: Data = {"seed": seed, "stop_at_takeover": stop_at_takeover}

        def measure() -> Data:
            count = self._more(lines)
            found = takeovers(model, origin, generations, count, process=process, **options)
            times = {"times": np.ceil(found.times)}
            if stop_at_takeover:
                return times
            gains = found.line_log_fitness[:, -1] - found.line_log_fitness[:, 0]
            curve = {"sample_times": found.sample_times, "mean_fitness": found.mean_fitness}
            return times | curve | {"gains": gains}

        def replay(_: Data) -> list[float]:
            return _replay_lines(model, process, seed)

        asked = options | {"origin": origin, "generations": generations, "lines": lines}
        return self._get("takeovers", model, process, asked, measure, replay)

    def branching(
        self, model: Description, x0: float | None = None, *, process: Process = "moran"
    ) -> SimpleNamespace:
        """The branching theory's ``p_fix``, and whether it ``holds`` or would have warned."""
        cycle = life_cycle(process)
        cycle.require_theories()
        start = 1 / model.N if x0 is None else check.fraction("x0", x0)

        def measure() -> Data:
            (p_fix,), failures = evaluate_branching(model, np.array([start]), cycle, self.effort)
            return {"p_fix": p_fix, "holds": not failures}

        def replay(_: Data) -> list[float]:
            return _replay_branching(model, cycle)

        return self._get("branching", model, process, {"x0": start}, measure, replay)

    def estimate(
        self,
        model: Description,
        x0: float | None = None,
        *,
        seed: int,
        process: Process = "moran",
        rel_error: float = USUAL_ERROR,
        floor: float = choice.USUAL_FLOOR,
        workers: int | None = None,
    ) -> SimpleNamespace:
        """The columns that :func:`~mutfix.scan` has for the answer, and its ``rel_error``."""
        asked: Data = {"x0": x0, "seed": seed, "rel_error": rel_error, "floor": floor}

        def measure() -> Data:
            error = choice.check_error(self._finer(rel_error))
            plan = make_plan(model, x0, process, seed=seed)
            with Runner(workers, progress=False) as runner:
                found = choice.answer(
                    plan, error, choice.check_floor(floor), runner, min(1.0, self.effort)
                )
            row = found.as_row() | {"rel_error": found.rel_error}
            return {name: row[name] for name in row if name not in ("explanation", "seed")}

        def replay(result: Data) -> list[float]:
            return _replay_estimate(result["method"], model, x0, process, seed)

        return self._get("estimate", model, process, asked, measure, replay)

    def scan(
        self, build: Callable[..., Description], grid: Mapping[str, Iterable[Any]], **options: Any
    ) -> "pandas.DataFrame":
        """A table like that of :func:`~mutfix.scan`. The ``options`` go to :meth:`estimate`.

        Its first point has the given seed, and each further point the next.
        """
        import pandas

        first_seed = options.pop("seed")
        points = [dict(zip(grid, each, strict=True)) for each in itertools.product(*grid.values())]

        def row(number: int) -> Data:
            point = points[number]
            answer = self.estimate(build(**point), seed=first_seed + number, workers=1, **options)
            return point | vars(answer) | {"reason": ""}

        with Runner(None) as runner:
            rows = runner.each(row, [(number,) for number in range(len(points))])
        return pandas.DataFrame(rows).astype({"favoured": "boolean"})

    def drop_unused(self) -> None:
        """Remove from the file every result that was not asked for, at the end of a refresh."""
        self._entries = {key: self._entries[key] for key in self._entries if key in self._used}
        self._write()

    def _more(self, count: int) -> int:
        return max(2, round(count * self.effort))

    def _finer(self, rel_error: float | None) -> Any:
        if rel_error is None:
            return None
        return min(_ROUGHEST, rel_error / math.sqrt(self.effort))

    def _get(
        self,
        call: str,
        model: Description,
        process: Process,
        arguments: Data,
        measure: Callable[[], Data],
        replay: Callable[[Data], list[float]],
    ) -> SimpleNamespace:
        key = _key(call, model, process, arguments)
        what = f"{call} for {model}, under {process}, with {arguments}"
        result = self._result(key, what, measure, replay)
        lists = {name: value for name, value in result.items() if isinstance(value, list)}
        return SimpleNamespace(**result | {name: np.array(lists[name]) for name in lists})

    def _result(
        self,
        key: str,
        what: str,
        measure: Callable[[], Data],
        replay: Callable[[Data], list[float]],
    ) -> Data:
        """The stored result with this key, replayed if strict; or else one that is computed."""
        self._used.add(key)
        entry = self._entries.get(key)
        is_refresh = bool(os.environ.get(REFRESH)) and self.effort == 1
        if not (is_refresh or self._is_strict):
            self.computed += entry is None
            return entry["result"] if entry else _plain(measure())
        if entry and _agree(replay(entry["result"]), entry["replay"]):
            return entry["result"]
        if not is_refresh:
            fault = "is not what today's code gives" if entry else "is missing"
            raise AssertionError(
                f"a result in {self._path.name} {fault}; run `make stored`. It is that of {what}"
            )

        result = _plain(measure())
        entry = {"result": result, "replay": _plain(replay(result))}
        with self._writing:
            self._entries[key] = entry
            self._write()
        return result

    def _write(self) -> None:
        """Write the file, one result to a line. An interruption leaves the old file or the new."""
        lines = [f'"{key}": {json.dumps(self._entries[key])}' for key in sorted(self._entries)]
        draft = self._path.with_suffix(".tmp")
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        draft.replace(self._path)


# Keys, and results as plain data ------------------------------------------------------------------


def _plain(value: Any) -> Any:
    """A value as plain data for JSON, with its floats rounded."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.{_DIGITS}g}")
    return value


def _key(call: str, model: Description, process: Process, arguments: Data) -> str:
    """The key of a call in the file: a digest of its name and its arguments."""
    if "seed" in arguments:
        check.whole("seed", arguments["seed"], 0)  # Without one, the arguments do not decide it.
    kind = kind_of(model)
    data = kind.as_data()
    # A distribution goes in as its numbers, since its digest would depend on their last digits.
    described = data | kind.parameters() | data["distributions"]
    parts = _plain([call, described, life_cycle(process).as_data(), arguments])
    text = json.dumps(parts, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_LENGTH]


def _agree(fresh: list[float], stored: list[float]) -> bool:
    return len(fresh) == len(stored) and np.allclose(fresh, stored, _SAME, 0, equal_nan=True)


# Replays ------------------------------------------------------------------------------------------
# A sample of a result's own work shows a change to its engine or its equations. But a mean or an
# estimate cannot be cut short, so those are also run whole, on a small case.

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


def _replay_trials(run: Callable[[int], Run], trials: int) -> list[float]:
    """The replay of a simulation of so many trials: the first few of them."""
    usual = max(_FEWEST_TRIALS, _SHARE * trials)
    first = run(math.ceil(min(usual, _MOST_SHARE * trials)))
    times = first.mean_fixation_time, first.mean_loss_time
    return [first.fixations, *times, first.error, *first.interval()]


def _replay_lines(model: Description, process: Process, seed: int) -> list[float]:
    """The replay of ``takeovers``: one short line."""
    line = takeovers(model, _ORIGIN, _GENERATIONS, 1, process=process, seed=seed)
    return [line.frequency.mean(), line.mean_fitness.mean(), line.times[0]]


def _replay_selection(model: Description, x0: float, trials: int, seed: int) -> list[float]:
    """The replay of ``average_selection``: a few trials from one x0, as all use one engine."""
    own = _replay_trials(lambda count: simulate(model, x0, count, seed=seed, workers=1), trials)
    return [*own, *small_selection()]


def _replay_branching(model: Description, cycle: LifeCycle) -> list[float]:
    """The replay of the branching theory: its equations along the start of one history."""
    small = small_branching(model.start == "steady", cycle)
    return [*histories.sample(model, cycle), small]


def _replay_estimate(
    method: str, model: Description, x0: float | None, process: Process, seed: int
) -> list[float]:
    """The replay of an estimate: a sample of what its method rests on, and a small case whole."""
    own: list[float] = []
    with suppress(ValueError):  # An estimate can use a theory where that alone would refuse.
        if method == "diffusion":
            own = [fixation_probability(model, x0, method, process=process)]
        if method == "branching":
            own = histories.sample(model, life_cycle(process))
    if method == "splitting":
        own = _replay_lines(model, process, seed)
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
