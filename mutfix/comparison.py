"""The estimate, and every method side by side."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mutfix import arguments as check
from mutfix.answers.estimation import choice
from mutfix.answers.estimation.by_plain_trials import estimate_of
from mutfix.answers.estimation.result import VERDICTS, Estimate
from mutfix.answers.estimation.route import USUAL_ERROR
from mutfix.answers.fixation import METHODS, branching_from, evaluate
from mutfix.answers.report import Refusal, Report
from mutfix.answers.single_locus import effective_selection, isla_conditions
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle
from mutfix.descriptions.population import Description, require_description
from mutfix.kinds import kind_of
from mutfix.running.runner import Runner
from mutfix.running.seeds import choose_seed
from mutfix.simulation.call import Call
from mutfix.simulation.contests.ensemble import simulate
from mutfix.simulation.contests.result import Run
from mutfix.simulation.planning import make_plan
from mutfix.theory.branching.adapting import Survivals
from mutfix.theory.conditions import Failures
from mutfix.theory.paper.coefficients import ASSUMPTIONS

# Errors against simulation where each theory applies; see chapter 13.
ACCURACY = {"branching": 0.15, "diffusion": 0.35}
ENOUGH_FIXATIONS = 400  # a relative standard error of 5%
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
    def _answer(self) -> Estimate | Refusal:
        try:
            answer = choice.estimate(self.model, self.x0, process=self.process, **self._options)
        except ValueError as error:
            return estimate_of(self.run) if self.run else Refusal(str(error))
        if answer.favoured is None and self.run and estimate_of(self.run).favoured is not None:
            return estimate_of(self.run)
        return answer

    @property
    def estimate(self) -> Estimate | None:
        """What :func:`estimate` gives, or None if it refuses. It is computed when first needed.

        The simulation stands in for it where it is refused, or where only that has a verdict.
        """
        return None if isinstance(self._answer, Refusal) else self._answer

    @property
    def trusted(self) -> str | None:
        """The row to trust; None if no theory applies and nothing was simulated."""
        if self.run and self.run.fixations >= ENOUGH_FIXATIONS:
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
        excess = self[self.trusted].p_fix / self.x0 - 1
        return None if abs(excess) <= ACCURACY[self.trusted] else excess > 0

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
        verdict = VERDICTS[self.favoured]
        return (
            f"Trust {trusted}: {why}. It gives {p / self.x0:.3g} times the neutral x0. {verdict}."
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

    def _report(self, full: bool) -> Report:
        advice = self.advice if self.trusted else None
        return Report(self.model, self.x0, self._answer, self.rows, self.run, advice, full)

    def details(self) -> Report:
        """The same with every method, and the conditions that each fails. It prints as text."""
        return self._report(full=True)

    def __repr__(self) -> str:
        return repr(self._report(full=False))

    def _repr_html_(self) -> str:
        return self._report(full=False)._repr_html_()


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
    cycle.require_size(model.N)
    cycle.require_contests()
    if trials is None and (flaw := cycle.flaw(model.N)):  # With trials, a stored run may go on.
        raise flaw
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
    """For every theory. ``rel_error`` is that of the estimate which will stand beside them."""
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
) -> Survivals | None:
    """The estimate's solution of the branching theory, if it can serve for that row too."""
    kind = kind_of(model)
    if kind.is_static(cycle):
        return None
    try:
        survivals = choice.survivals_behind(make_plan(model, x0, cycle, seed=0), rel_error, runner)
    except ValueError:
        return None
    if survivals and kind.needs_usual_settings(survivals, cycle):
        return None
    return survivals


def _single_locus_row(
    method: str, p: float, failures: Failures, model: Description, x0: float, cycle: LifeCycle
) -> Row:
    """Such a method also needs ISLA itself to hold. Those conditions are listed only once."""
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
