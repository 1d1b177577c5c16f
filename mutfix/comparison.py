"""``compare``: the estimate, and every method side by side.

:func:`compare` runs a simulation if it is given trials, and then solves every theory of
:mod:`mutfix.fixation`. Each gives a :class:`Row`, with the conditions that it fails. The
:class:`Comparison` holds the rows, says which to trust, and computes the estimate when that is
first needed. A :class:`Report` puts it into words.
"""

import functools
import html
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.kinds import kind_of
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle
from mutfix.descriptions.population import Description, require_description
from mutfix.estimation import choice
from mutfix.estimation.by_simulation import estimate_of
from mutfix.estimation.result import USUAL_ERROR, VERDICTS, Estimate, verdict
from mutfix.fixation import METHODS, branching_from, effective_selection, evaluate, isla_conditions
from mutfix.running.runner import Runner
from mutfix.running.seeds import choose_seed
from mutfix.simulation.contests import Run, simulate
from mutfix.simulation.planning import Call, make_plan, require_runnable
from mutfix.table import Table, wrapped
from mutfix.theory.branching.adapting import Solution
from mutfix.theory.branching.validity import is_static, leans_on_drift
from mutfix.theory.conditions import Failures
from mutfix.theory.paper.coefficients import ASSUMPTIONS

# Errors against simulation where each theory applies; see chapter 13.
ACCURACY = {"branching": 0.15, "diffusion": 0.35}
_ENOUGH_FIXATIONS = 400  # a relative standard error of 5%
_NEAR_NEUTRAL = 0.5  # how far P_fix/x0 may be from 1
_ROUNDING = 1e-15  # of a float
_OPTIONS_WITHOUT_TRIALS = ("process", "seed", "workers", "progress", "rel_error")


@dataclass(frozen=True)
class Row:
    """One method's answer.

    Attributes
    ----------
    p_fix, S
        The fixation probability and the effective selection coefficient; NaN if it gave none.
        With demes or a changing size, ``S`` is not defined.
    reason
        The conditions that fail, or why there is no answer. Empty if the method applies.
    """

    p_fix: float
    S: float
    reason: str = ""

    @property
    def applies(self) -> bool:
        """Whether the method can be expected to describe this population."""
        return not self.reason


@dataclass(frozen=True, repr=False)
class Comparison:
    """What :func:`compare` returns. ``comparison["weak"]`` is a row.

    It prints the estimate, and then the methods that apply. :meth:`details` shows the others too.

    Attributes
    ----------
    model, x0, assumption, process
        What was asked, after any rounding of N and, for a simulation, of N·x0.
    rows
        A :class:`~mutfix.comparison.Row` for each method, and one for ``"simulation"`` if it ran.
    run
        The simulation, or None.
    """

    model: Description
    x0: float
    assumption: str
    rows: dict[str, Row]
    run: Run | None
    process: Process = "moran"
    _options: dict[str, Any] = field(kw_only=True)  # for the estimate

    def __getitem__(self, method: str) -> Row:
        return self.rows[check.choice("method", method, self.rows)]

    @functools.cached_property
    def _answer(self) -> Estimate | str:
        """The estimate, or the reason why there is none."""
        try:
            answer = choice.estimate(self.model, self.x0, process=self.process, **self._options)
        except ValueError as error:
            return estimate_of(self.run) if self.run else str(error)
        if answer.favoured is None and self.run and estimate_of(self.run).favoured is not None:
            return estimate_of(self.run)
        return answer

    @property
    def estimate(self) -> Estimate | None:
        """What :func:`estimate` gives, or None if it refuses. It is computed when first needed.

        The simulation stands in for it where it is refused, or where only that has a verdict.
        """
        return None if isinstance(self._answer, str) else self._answer

    @property
    def trusted(self) -> str | None:
        """The row to trust; None if no theory applies and nothing was simulated."""
        if self.run and self.run.fixations >= _ENOUGH_FIXATIONS:
            return "simulation"
        # Near neutrality ISLA is the better theory: it does not take mutators to be rare.
        near_neutral = abs(self["diffusion"].p_fix / self.x0 - 1) < _NEAR_NEUTRAL
        order = ("diffusion", "branching") if near_neutral else ("branching", "diffusion")
        for method in order:
            if self[method].applies:
                return method
        return "simulation" if self.run else None

    @property
    def favoured(self) -> bool | None:
        """The verdict of :attr:`estimate`: whether P_fix exceeds x0, or None if it cannot tell.

        Without an estimate it is the trusted theory's, allowing for that theory's error.
        """
        if self.estimate:
            return self.estimate.favoured
        if kind_of(self.model).is_neutral():
            return False
        if self.trusted is None:
            return None
        relative = self[self.trusted].p_fix / self.x0
        error = ACCURACY[self.trusted]
        return verdict(relative - error, relative + error, neutral=1)

    @property
    def advice(self) -> str:
        """Which row to trust, why, and whether the mutator is favoured."""
        trusted = self.trusted
        if trusted is None:
            return "No theory is known to hold here. Use the estimate."
        p = self[trusted].p_fix
        if trusted == "simulation":
            why = "it runs the model itself"
        else:
            why = f"where it applies it is usually within {ACCURACY[trusted]:.0%} of simulation"
        in_words = VERDICTS[self.favoured]
        return (
            f"Trust {trusted}: {why}. It gives {p / self.x0:.3g} times the neutral x0. {in_words}."
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data for strict JSON: a number that is not finite becomes None.

        Its own :ref:`call <made-by>` is without the simulation, whose entry holds one too.
        """
        asked = {"x0": self.x0, "assumption": self.assumption}
        asked |= {name: self._options[name] for name in ("rel_error", "seed")}
        return {
            "estimate": self.estimate and self.estimate.to_dict(),
            **Call("compare", self.model, self.process, asked).to_dict(),
            "x0": self.x0,
            "assumption": self.assumption,
            "methods": {
                method: {
                    "p_fix": check.finite(row.p_fix),
                    "S": check.finite(row.S),
                    "applies": row.applies,
                    "reason": row.reason,
                }
                for method, row in self.rows.items()
            },
            "simulation": self.run and self.run.to_dict(),
            "trusted": self.trusted,
            "favoured": self.favoured,
            "advice": self.advice,
        }

    def details(self) -> "Report":
        """A report of every method, with the conditions that each fails. It prints as text."""
        return Report(self, full=True)

    def __repr__(self) -> str:
        return repr(Report(self, full=False))

    def _repr_html_(self) -> str:
        return Report(self, full=False)._repr_html_()


def compare(
    model: Description,
    x0: float | None = None,
    trials: int | None = None,
    *,
    assumption: str = "A2",
    **options: Any,
) -> Comparison:
    """The answer of :func:`estimate`, and beside it every method's P_fix and S_μ.

    Parameters
    ----------
    model
        A :class:`Model` or a :class:`Population`.
    x0
        Initial frequency, strictly between 0 and 1. By default one mutator.
    trials
        If given, a plain simulation is added.
    assumption
        ``"A2"`` or ``"A2*"``, for the single-locus methods.
    **options
        ``process``, ``seed``, ``workers``, ``progress`` and ``rel_error``, as for :func:`estimate`,
        whose seed is 0 by default here. With ``trials``, they and any others go to
        :func:`simulate`, and ``rel_error`` is for that alone.

    Examples
    --------
    >>> model = mf.Model(N=100_000, s=1/120, alpha=0.4, mu_plus=1e-3, mu_minus=1e-5)
    >>> comparison = mf.compare(model, x0=1e-4)
    >>> comparison.trusted, comparison.favoured
    ('branching', True)
    >>> comparison["diffusion"].reason
    'needs wild-type sweeps that do not overlap, sweep_number <= 0.3 (here 2.69)'
    """
    require_description(model)
    check.choice("assumption", assumption, ASSUMPTIONS)
    start = 1 / model.N if x0 is None else check.fraction("x0", x0)
    process = options.get("process", "moran")
    cycle = life_cycle(process)
    # With trials, a stored run may go on. The simulation knows whether there is one.
    require_runnable(cycle, model.N, is_contest=True, is_stored=trials is not None)
    seed = 0 if options.get("seed") is None else choose_seed(options["seed"])
    # An executor's workers are the simulation's. The estimate runs here.
    workers = None if options.get("executor") else options.get("workers")
    runner = Runner(workers, progress=options.get("progress"))

    run = None
    rel_error = USUAL_ERROR
    if trials is None:
        _refuse_simulation_options(options)
        if options.get("rel_error") is not None:
            rel_error = choice.check_error(options["rel_error"])
    else:
        run = simulate(model, start, trials, **options)
        if run.x0 < 1 and not math.isclose(start, run.x0, rel_tol=_ROUNDING):
            start = run.x0  # The simulation rounded it, and the rows should describe one start.

    with runner, runner.showing_status("solving the theories"):
        rows = _theory_rows(model, start, assumption, cycle, rel_error, runner)
    if run:
        rows["simulation"] = _row_for(run.p_fix, model.N, start, cycle, failures=[])
    for_estimate = {
        "rel_error": rel_error,
        "seed": seed,
        "workers": runner.workers,
        "progress": runner.progress,
    }
    return Comparison(model, start, assumption, rows, run, process, _options=for_estimate)


def _refuse_simulation_options(options: dict[str, Any]) -> None:
    for name in options:
        if name not in _OPTIONS_WITHOUT_TRIALS:
            raise ArgumentError(name, "belongs to a simulation; give trials too")


def _row_for(p: float, N: int, x0: float, cycle: LifeCycle, failures: Failures) -> Row:
    """The row of a method that gave this chance."""
    reason = f"needs {'; '.join(failures)}" if failures else ""
    S = math.nan
    if cycle.has_theories:
        S = effective_selection(p, N, x0, process=cycle)
    return Row(float(p), S, reason)


def _theory_rows(
    model: Description,
    x0: float,
    assumption: str,
    cycle: LifeCycle,
    rel_error: float,
    runner: Runner,
) -> dict[str, Row]:
    """A row for every theory. ``rel_error`` is that of the estimate that stands beside them."""
    solved = _solved_anyway(model, x0, cycle, rel_error, runner)
    rows = {}
    for method in METHODS:
        try:
            if method == "branching" and solved:
                (p,), failures = branching_from(solved, model, np.array([x0]), cycle)
            else:
                (p,), failures = evaluate(model, np.array([x0]), method, assumption, cycle)
        except ValueError as error:
            rows[method] = Row(math.nan, math.nan, str(error))
            continue
        if method == "branching":
            rows[method] = _row_for(p, model.N, x0, cycle, failures)
        else:
            rows[method] = _single_locus_row(method, p, failures, model, x0, cycle)
    return rows


def _solved_anyway(
    model: Description, x0: float, cycle: LifeCycle, rel_error: float, runner: Runner
) -> Solution | None:
    """The estimate's solution of the branching theory, if it can serve for that theory's row."""
    if is_static(model, cycle):
        return None
    try:
        solution = choice.solution_behind(make_plan(model, x0, cycle, seed=0), rel_error, runner)
    except ValueError:
        return None
    if solution and leans_on_drift(model, solution, cycle):  # Only the usual settings do then.
        return None
    return solution


def _single_locus_row(
    method: str, p: float, failures: Failures, model: Description, x0: float, cycle: LifeCycle
) -> Row:
    """The row of a method that solves ISLA, and so also needs ISLA itself to hold.

    ISLA's own conditions are listed only once, in the row of the diffusion.
    """
    of_isla = isla_conditions(model, cycle)
    if method == "diffusion":
        failures = of_isla
    elif of_isla and not failures:
        failures = ["the same as diffusion"]
    if method == "chain":  # It has rounded the start to whole individuals.
        size = cycle.drift_size(model.N)
        mutators = check.individuals(x0, size)
        if mutators < size:
            x0 = mutators / size
    return _row_for(p, model.N, x0, cycle, failures)


# A comparison in words, for a terminal or a notebook ----------------------------------------------

_NOTE_COLUMN = 40  # where a long note goes on in a terminal
# A word, without a number before it as in 2N, but not the s of "ISLA's"
_WORD = re.compile(r"(?<![\w'])\d*([A-Za-z]\w*)")

_METHODS = {
    "diffusion": "the paper's single-locus approximation",
    "chain": "ISLA for whole individuals",
    "shooting": "ISLA, solved as in the paper",
    "bessel": "ISLA's limit for a small load",
    "weak": "ISLA's limit for weak selection",
    "strong": "ISLA's limit for strong selection",
    "perturbative": "ISLA's strong limit, with a mutating wild type",
    "branching": "a theory that follows each mutator's descendants",
}
_SYMBOLS = {
    "P_fix": "the chance that the mutators take over",
    "S_mu": "the plain selective advantage that would give the same chance",
    "N": "the population size",
    "x0": "the mutators' initial frequency",
    "s": "the effect of a mutation",
    "mu": "the higher of the two mutation rates",
    "mu_plus": "the mutators' mutation rate",
    "mu_minus": "the wild type's mutation rate",
    "alpha_e": "the share of mutations that are beneficial",
    "B": "the load, or the rate at which offspring are lost to mutation",
    "C": "the rate at which an individual starts a sweep",
    "S": "the same as S_mu",
    "w": "one mutator's chance",
    "E": "the relative error that they cause",
    "F0": "the chance if the wild type did not mutate",
    "F1": "the correction for its mutations",
    "sweep_number": "how many wild-type sweeps start in the time that one takes",
    "ISLA": "the paper's single-locus approximation",
}


@dataclass(frozen=True, repr=False)
class Report:
    """The answer of a comparison, its table of methods, and notes on that."""

    comparison: Comparison
    full: bool  # whether to show the methods that do not apply too

    def __repr__(self) -> str:
        if self.comparison.estimate is None:
            lead = wrapped(self._apology())
        else:
            lead = repr(self.comparison.estimate)
        table = [
            wrapped(f"{method:<13}{p:>10}{S:>11}  {note}", _NOTE_COLUMN)
            for method, p, S, note in self._cells()
        ]
        parts = lead, "\n".join(table), "\n".join(map(wrapped, self._notes()))
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        if self.comparison.estimate is None:
            lead = f"<p>{html.escape(self._apology())}</p>"
        else:
            lead = self.comparison.estimate._repr_html_()
        cells = self._cells()
        table = Table(cells[0], cells[1:])._repr_html_() if cells else ""
        return f"{lead}{table}<p>{html.escape(' '.join(self._notes()))}</p>"

    def _apology(self) -> str:
        start = f"N = {self.comparison.model.N:,} and x0 = {self.comparison.x0:.7g}"
        kind = kind_of(self.comparison.model).in_words
        return f"There is no estimate for {start}, in {kind}: {self.comparison._answer}."

    def _cells(self) -> list[tuple[str, str, str, str]]:
        """The cells of the table of methods, under a header; empty if there is none to show."""
        cells = [
            (method, _number(row.p_fix), _number(row.S), self._note_on(method, row))
            for method, row in self.comparison.rows.items()
            if row.applies or self.full
        ]
        header = "method", "P_fix", "S_mu", "applies here?" if self.full else "what it is"
        return [header, *cells] if cells else []

    def _note_on(self, method: str, row: Row) -> str:
        note = _METHODS.get(method, "")
        run = self.comparison.run
        if method == "simulation" and run:
            low, high = run.interval()
            source = f"{run.trials:,} plain trials with seed {run.seed}"
            note = f"95% interval {low:.3g} to {high:.3g}, from {source}"
        if not self.full:
            return note
        return f"yes: {note}" if row.applies else f"no: {note}; {row.reason}"

    def _notes(self) -> list[str]:
        cells = self._cells()
        to_explain = [cell for row in cells for cell in row]
        if self.comparison.estimate is None:
            notes = [self.comparison.advice] if self.comparison.trusted else []
            to_explain += [*notes, self._apology()]
        else:
            notes = [f"The mutators start at the frequency x0 = {self.comparison.x0:.7g}."]
        notes += _legend(" ".join(to_explain))

        others = [method for method, row in self.comparison.rows.items() if not row.applies]
        if others and not self.full:
            which = "No other method applies here"
            if cells:
                which = f"These do not apply here: {', '.join(others)}"
            notes.append(f"{which}. To see why, use --all, or .details() in Python.")
        return notes


def _number(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else "-"


def _legend(text: str) -> list[str]:
    """A sentence on the symbols in a text, if it has any."""
    words = _WORD.findall(text)
    meanings = [f"{name} is {meaning}" for name, meaning in _SYMBOLS.items() if name in words]
    return [f"Here {'; '.join(meanings)}."] if meanings else []
