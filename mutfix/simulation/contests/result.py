"""The result of a simulation."""

import math
from dataclasses import dataclass, field
from typing import Any

from mutfix import arguments as check
from mutfix.arguments import Array
from mutfix.descriptions.life_cycles import Process
from mutfix.descriptions.population import Description
from mutfix.simulation.call import Call
from mutfix.simulation.intervals import clopper_pearson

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
        """Share of the trials in which the mutators fixed."""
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
