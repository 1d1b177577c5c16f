"""The ensemble averages of §8: one S_μ from simulations at several initial frequencies."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from mutfix import arguments as check
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.life_cycles import life_cycle
from mutfix.descriptions.population import Description, require_description
from mutfix.fixation import effective_selection, fixation_probability
from mutfix.running.seeds import choose_seed, seeds_for
from mutfix.simulation.contests import Run, simulate
from mutfix.simulation.planning import Call

_STEPS_PER_ERROR = 100  # A derivative is taken over this part of a standard error.
_DECISIVE = "method", "step", "rel_error", "work_limit"  # the options that a result depends on

# For each N, the supplement's initial frequencies and its number of trials from each.
PROTOCOLS = {
    1000: ((0.003, 0.009, 0.015, 0.021), 100_000),
    5000: ((0.003, 0.009, 0.015, 0.021), 10_000),
    100_000: ((1e-4, 5e-4), 20_000),
}


@dataclass(frozen=True, eq=False, repr=False)
class SelectionEstimate:
    """What :func:`average_selection` returns. Every error is a standard error.

    Attributes
    ----------
    runs
        One simulation for each x0.
    estimates, errors
        S_μ from each of them, as :func:`effective_selection` defines it for their life cycle.
    seed
        The seed that was given or drawn.
    """

    runs: tuple[Run, ...]
    estimates: Array
    errors: Array
    seed: int
    _call: Call = field(kw_only=True)

    @property
    def S(self) -> float:
        """The plain mean of the estimates, as in the supplement."""
        return float(self.estimates.mean())

    @property
    def error(self) -> float:
        """The standard error of the plain mean, :attr:`S`."""
        return math.hypot(*self.errors) / self.errors.size

    @property
    def weighted(self) -> float:
        """The mean of the estimates, weighted by their inverse variances."""
        return float(np.average(self.estimates, weights=self.errors**-2))

    @property
    def weighted_error(self) -> float:
        """The standard error of the weighted mean."""
        return 1 / math.hypot(*(1 / self.errors))

    @property
    def p_value(self) -> float:
        """The p-value of the χ² test that S_μ does not depend on x0; NaN for a single x0."""
        chi2 = np.sum(((self.estimates - self.weighted) / self.errors) ** 2)
        return float(chdtrc(self.errors.size - 1, chi2)) if self.errors.size > 1 else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The means, each run and the call, as plain data for strict JSON."""
        names = ("S", "error", "weighted", "weighted_error", "p_value")
        means = {name: check.finite(getattr(self, name)) for name in names}
        runs = [run.to_dict() for run in self.runs]
        return means | {"seed": self.seed, "runs": runs} | self._call.to_dict()

    def predicted(self, method: str | None = None, assumption: str = "A2") -> float:
        """A theory's counterpart of :attr:`S`: its S_μ, averaged over the same x0.

        Parameters
        ----------
        method, assumption
            As for :func:`fixation_probability`, so by default it is ISLA's, and refused where
            that does not describe the model.

        Examples
        --------
        >>> model = mf.Model(N=5000, s=1/120, alpha=0.4, mu_plus=0.01)
        >>> estimate = mf.average_selection(model, trials=1000, seed=1)
        >>> round(estimate.predicted("diffusion"), 4), round(estimate.predicted("branching"), 4)
        (0.0036, 0.0028)
        """
        model = self.runs[0].model
        process = self.runs[0].process
        x0 = [run.x0 for run in self.runs]
        p = fixation_probability(model, x0, method, assumption, process=process)
        return float(effective_selection(p, model.N, x0, process=process).mean())

    def __repr__(self) -> str:
        source = f"from {len(self.runs)} x0, seed {self.seed}"
        return f"S_mu = {self.S:.3g} +/- {self.error:.2g} {source}"


def average_selection(
    model: Description,
    x0: ArrayLike | None = None,
    trials: int | None = None,
    *,
    seed: int | None = None,
    **options: Any,
) -> SelectionEstimate:
    """Simulate from several initial frequencies, turn each P_fix into S_μ, and average.

    Parameters
    ----------
    model
        The population.
    x0, trials
        The initial frequencies, and the trials from each. For N = 1000, 5000 and 100,000 they
        default to the supplement's. For any other N, give both.
    seed
        Each x0 gets an independent stream derived from it.
    **options
        Passed to :func:`simulate`, except ``checkpoint``, as a file holds one x0 only.

    Examples
    --------
    >>> model = mf.Model(N=5000, s=1/120, alpha=0.4, mu_plus=0.01)
    >>> estimate = mf.average_selection(model, seed=1)
    >>> len(estimate.runs), round(estimate.S, 3)
    (4, 0.003)
    """
    require_description(model)
    life_cycle(options.get("process", "moran")).require_theories()  # S_μ is defined by one.
    if options.get("checkpoint") is not None:
        raise ArgumentError("checkpoint", "holds one x0 only; call simulate for each x0")
    if x0 is None or trials is None:
        if model.N not in PROTOCOLS:
            raise ArgumentError(
                "N", f"= {model.N} has no protocol in the supplement; give x0 and trials"
            )
        usual_x0, usual_trials = PROTOCOLS[model.N]
        if x0 is None:
            x0 = usual_x0
        if trials is None:
            trials = usual_trials
    starts = check.reals("x0", x0, 0, 1).ravel()
    if not starts.size:
        raise ArgumentError("x0", "is empty")
    for x in starts:
        check.individuals(check.fraction("x0", x), model.N)
    seed = choose_seed(seed)

    runs = []
    for x, own_seed in zip(starts, seeds_for(seed, starts.size), strict=True):
        run = simulate(model, x, trials, seed=own_seed, **options)
        if run.fixations in (0, run.trials):
            raise ArgumentError(
                "trials",
                f"= {run.trials} gave {run.fixations} fixations from x0 = {x:g}, "
                "so S_mu is infinite; use more trials or another x0",
            )
        runs.append(run)
    estimates, errors = zip(*map(_selection, runs), strict=True)
    asked = {"x0": starts.tolist(), "trials": round(float(trials)), "seed": seed}
    # NumPy's numbers become Python's, for JSON.
    asked |= {name: np.array(options[name]).item() for name in _DECISIVE if name in options}
    call = Call("average_selection", model, runs[0].process, asked)
    return SelectionEstimate(tuple(runs), np.array(estimates), np.array(errors), seed, _call=call)


def _selection(run: Run) -> tuple[float, float]:
    """The S_μ of one run, and its standard error by the delta method."""
    h = run.error / _STEPS_PER_ERROR
    chances = [run.p_fix - h, run.p_fix, run.p_fix + h]
    below, S, above = effective_selection(chances, run.model.N, run.x0, process=run.process)
    slope = (above - below) / (2 * h)
    return S, slope * run.error
