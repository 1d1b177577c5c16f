"""The coefficients of the single-locus approximation (ISLA)."""

import math
from typing import NamedTuple

from mutfix.descriptions.model import Model

# The paper's names for two fates of a beneficial mutant that does not sweep. §9 compares them.
ASSUMPTIONS = ("A2", "A2*")


class Coefficients(NamedTuple):
    """Loads B± and sweep rates C± per birth, in a population of size N."""

    N: int
    B_plus: float
    B_minus: float
    C_plus: float
    C_minus: float

    @property
    def scaled(self) -> tuple[float, float, float]:
        """N(B+ − B−), N²C+ and N²C−, which are all that the backward equation depends on."""
        N = float(self.N)
        return N * (self.B_plus - self.B_minus), N * N * self.C_plus, N * N * self.C_minus

    @property
    def decay_rate(self) -> float:
        """sqrt(B+² + 4C+), the inverse of the time in which a mutator's fate is settled."""
        return math.hypot(self.B_plus, 2 * math.sqrt(self.C_plus))

    @property
    def strong_selection(self) -> float:
        """The selection coefficient S_μ of a strongly favoured mutator when μ− = 0.

        It is (sqrt(B+² + 4C+) − B+) / 2.
        """
        # The printed form cancels to zero when 4C << B².
        return 2 * self.C_plus / (self.B_plus + self.decay_rate) if self.C_plus else 0.0


def _shares(model: Model, assumption: str) -> tuple[float, float]:
    """The shares of mutations that remove the offspring, and that start a sweep."""
    sweep = model.alpha_e * model.s
    if assumption == "A2":  # Beneficial mutants that do not sweep are neutral.
        return 1 - model.alpha_e + sweep, sweep
    return 1.0, sweep  # Under A2* they die at once.


def coefficients_of(model: Model, assumption: str) -> Coefficients:
    """A Model's coefficients under one of the paper's two assumptions.

    B± = μ±[1 − α_e(1 − s)] under A2 or μ± under A2*, and C± = μ± α_e s.
    """
    load, sweep = _shares(model, assumption)
    return Coefficients(
        N=model.N,
        B_plus=model.mu_plus * load,
        B_minus=model.mu_minus * load,
        C_plus=model.mu_plus * sweep,
        C_minus=model.mu_minus * sweep,
    )


def threshold_of(model: Model, assumption: str) -> float:
    """B/C, the size above which the higher mutation rate is favoured."""
    load, sweep = _shares(model, assumption)
    return load / sweep if sweep else math.inf
