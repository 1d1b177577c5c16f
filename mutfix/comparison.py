"""The estimate, and every method side by side."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mutfix import _validate as check
from mutfix import report
from mutfix.estimation import choice
from mutfix.estimation.result import Estimate
from mutfix.population import Description, alike, kind_of, parameters, require_description
from mutfix.process import Process, describe, moran_equivalent, require_process
from mutfix.simulation.ensemble import simulate
from mutfix.simulation.plan import choose_seed, choose_workers, make_plan
from mutfix.simulation.progress import status_line
from mutfix.simulation.result import Run
from mutfix.theory import validity
from mutfix.theory.adapting import Survivals
from mutfix.theory.coefficients import ASSUMPTIONS, threshold_size
from mutfix.theory.fixation import METHODS, branching_from, evaluate, needs_histories
from mutfix.theory.reduction import single_effect
from mutfix.theory.selection import effective_selection

# Errors against simulation where each theory applies; see chapter 13.
ACCURACY = {"branching": 0.15, "diffusion": 0.35}
ENOUGH_FIXATIONS = 400  # a relative standard error of 5%


@dataclass(frozen=True)
class Row:
    """One method's answer.

    Attributes
    ----------
    p_fix, S
        The fixation probability and the effective selection coefficient; NaN if it gave none.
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
    _options: dict[str, Any] = field(default_factory=lambda: {"seed": 0}, kw_only=True)

    def __getitem__(self, method: str) -> Row:
        return self.rows[check.choice("method", method, self.rows)]

    @functools.cached_property
    def _answer(self) -> Estimate | str:
        try:
            return choice.estimate(self.model, self.x0, process=self.process, **self._options)
        except ValueError as error:
            return str(error)

    @property
    def estimate(self) -> Estimate | None:
        """What :func:`estimate` gives, or None if it refuses. It is computed when first needed."""
        return None if isinstance(self._answer, str) else self._answer

    @property
    def trusted(self) -> str | None:
        """The row to trust; None if no theory applies and nothing was simulated."""
        if self.run and self.run.fixations >= ENOUGH_FIXATIONS:
            return "simulation"
        # Near neutrality ISLA is the better theory: it does not take mutators to be rare.
        near_neutral = 0.5 < self["diffusion"].p_fix / self.x0 < 1.5
        order = ("diffusion", "branching") if near_neutral else ("branching", "diffusion")
        applicable = (method for method in order if self[method].applies)
        return next(applicable, "simulation" if self.run else None)

    @property
    def favoured(self) -> bool | None:
        """Whether P_fix exceeds the neutral x0; None if the trusted row cannot tell."""
        model, trusted = self.model, self.trusted
        if alike(model):
            return False
        if trusted == "simulation" and self.run:
            low, high = self.run.interval()
        elif trusted == "branching":
            low, high = (self[trusted].p_fix / (1 + side * ACCURACY[trusted]) for side in (1, -1))
        elif trusted == "diffusion":
            moran = single_effect(moran_equivalent(model, self.process))
            margin = moran.N - threshold_size(moran, self.assumption)
            return margin * (moran.mu_plus - moran.mu_minus) > 0
        else:
            return None
        return None if low <= self.x0 <= high else low > self.x0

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
        verdict = {
            True: "The mutator is favoured",
            False: "The mutator is not favoured",
            None: "It cannot tell whether the mutator is favoured",
        }[self.favoured]
        return (
            f"Trust {trusted}: {why}. {verdict}: P_fix is {p / self.x0:.3g} times the neutral x0."
        )

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain data for strict JSON: a number that is not finite becomes None."""
        run, finite = self.run, check.finite
        return {
            "estimate": self.estimate and self.estimate.to_dict(),
            "model": parameters(self.model),
            **kind_of(self.model),
            **describe(self.process),
            "x0": self.x0,
            "assumption": self.assumption,
            "methods": {
                method: {
                    "p_fix": finite(row.p_fix),
                    "S": finite(row.S),
                    "applies": row.applies,
                    "reason": row.reason,
                }
                for method, row in self.rows.items()
            },
            "simulation": run and run.to_dict(),
            "trusted": self.trusted,
            "favoured": self.favoured,
            "advice": self.advice,
        }

    def details(self) -> report.Report:
        """The same with every method, and the conditions that each fails. It prints as text."""
        return report.of_comparison(self, self._answer, full=True)

    def __repr__(self) -> str:
        return repr(report.of_comparison(self, self._answer))

    def _repr_html_(self) -> str:
        return report.of_comparison(self, self._answer)._repr_html_()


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
    x = 1 / model.N if x0 is None else check.fraction("x0", x0)
    process, seed = options.get("process", "moran"), options.get("seed")
    require_process(process)
    progress = options.get("progress")
    wanted: dict[str, Any] = {
        "progress": None if progress is None else check.flag("progress", progress),
        "seed": choose_seed(0 if seed is None else seed),
        "workers": choose_workers(None if options.get("executor") else options.get("workers")),
    }
    if trials is None:
        if others := [name for name in options if name not in (*wanted, "process", "rel_error")]:
            raise ValueError(f"{others[0]} belongs to a simulation; give trials too")
        if options.get("rel_error") is not None:
            wanted["rel_error"] = choice.check_options(options["rel_error"], 1)[0]
    run = None if trials is None else simulate(model, x, trials, **options)
    if run and run.x0 < 1 and not math.isclose(x, run.x0, rel_tol=1e-15):
        x = run.x0  # The simulation rounded it, and the rows should describe one start.

    with status_line(wanted["progress"], "solving the theories"):
        solved = _solved_anyway(model, x, process, wanted.get("rel_error", choice.USUAL_ERROR))
        rows = {method: _row(model, x, method, assumption, process, solved) for method in METHODS}
    if run:
        S = effective_selection(run.p_fix, model.N, x, process=process)
        rows["simulation"] = Row(run.p_fix, S)
    return Comparison(model, x, assumption, rows, run, process, _options=wanted)


def _solved_anyway(
    model: Description, x0: float, process: Process, goal: float
) -> Survivals | None:
    """The estimate's solution of the branching theory, if it can serve for that row too."""
    if not needs_histories(model, process):
        return None
    try:
        theory = choice.theory_behind(make_plan(model, x0, process, "auto", None, 0, 1.0), goal)
    except ValueError:
        return None
    if theory and validity.leans_on_drift(model, theory):
        return None
    return theory


def _row(
    model: Description,
    x0: float,
    method: str,
    assumption: str,
    process: Process,
    solved: Survivals | None,
) -> Row:
    try:
        if method == "branching" and solved:
            (p,), failures = branching_from(solved, model, np.array([x0]), process)
        else:
            (p,), failures = evaluate(model, np.array([x0]), method, assumption, process)
    except ValueError as error:
        return Row(math.nan, math.nan, str(error))
    if method != "branching":
        moran = moran_equivalent(model, process)
        isla = validity.of_isla(moran)
        if method == "diffusion":
            failures = isla
        elif isla and not failures:
            failures = ["the same as diffusion"]
        if method == "chain" and (whole := check.individuals(x0, moran.N)) < moran.N:
            x0 = whole / moran.N
    reason = f"needs {'; '.join(failures)}" if failures else ""
    return Row(float(p), effective_selection(p, model.N, x0, process=process), reason)
