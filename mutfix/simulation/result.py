"""The result of a simulation."""

import math
from dataclasses import dataclass

from scipy.special import betaincinv

from mutfix import _validate as check
from mutfix._validate import Array
from mutfix.model import Model
from mutfix.process import Process


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What :func:`simulate` returns. Times are in generations.

    Attributes
    ----------
    model, x0, process
        What was simulated.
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
    """

    model: Model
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

    @property
    def p_fix(self) -> float:
        """Share of the trials in which the mutators fixed."""
        return self.fixations / self.trials

    @property
    def error(self) -> float:
        """Standard error of ``p_fix``. With few fixations, use :meth:`interval`."""
        return math.sqrt(self.p_fix * (1 - self.p_fix) / self.trials)

    @property
    def stalled(self) -> int:
        """Trials in which both alleles remained and nobody could give birth any more."""
        return self.trials - self.fixations - self.losses

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Clopper–Pearson interval for P_fix, which covers at least ``level`` at any count."""
        tail = (1 - check.fraction("level", level)) / 2
        k, n = self.fixations, self.trials
        low = float(betaincinv(k, n - k + 1, tail)) if k else 0.0
        high = float(betaincinv(k + 1, n - k, 1 - tail)) if k < n else 1.0
        return low, high

    def __repr__(self) -> str:
        low, high = self.interval()
        lines = [f"P_fix = {self.p_fix:.3g} (95% interval {low:.3g} to {high:.3g})"]
        for label, count, mean in (
            ("fixed", self.fixations, self.mean_fixation_time),
            ("lost", self.losses, self.mean_loss_time),
        ):
            time = f", after {mean:.4g} generations on average" if count else ""
            lines.append(f"  {label} in {count:,} of {self.trials:,} trials{time}")
        if self.stalled:
            lines.append(f"  stalled in {self.stalled:,}: nobody could give birth")
        lines.append(f"  {self.process}, method {self.method}, seed {self.seed}")
        return "\n".join(lines)
