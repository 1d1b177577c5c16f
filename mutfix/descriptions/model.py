"""The parameters of the paper's population. The infinite genome and ``from_rates`` are ours."""

from dataclasses import dataclass
from typing import ClassVar, Self

from mutfix import arguments as check
from mutfix.arguments import ArgumentError

MIN_N = 2
MAX_N = 10**12


@dataclass(frozen=True)
class Model:
    """An asexual population of mutators and wild type.

    Vary one with ``dataclasses.replace(model, mu_minus=0)``.

    Parameters
    ----------
    N
        Population size, from 2 to 1e12. It is rounded to a whole number if that changes it by under
        0.1%, and refused otherwise.
    s
        Effect of one mutation on relative fitness, from 0 to 1.
    alpha
        Share of the non-lethal mutations that are beneficial at the start.
    mu_plus, mu_minus
        Probability of a mutation per birth, in mutators and in the wild type.
    delta
        Share of the mutations that are lethal.
    genome
        ``"finite"``: each beneficial mutation uses up a site, so that after k of them the
        beneficial share is α − ks(1 − α). ``"infinite"``: it stays α.

    Examples
    --------
    >>> model = mf.Model(N=1e5, s=1/120, alpha=0.4, mu_plus=1e-3, delta=0.5)
    >>> model.N, model.alpha_e
    (100000, 0.2)
    """

    N: int
    s: float
    alpha: float
    mu_plus: float
    mu_minus: float = 0.0
    delta: float = 0.0
    genome: str = "finite"

    # What a Population may set is fixed here.
    start: ClassVar[str] = "clonal"
    diminishing: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "N", check.count("N", self.N, MIN_N, MAX_N))
        for name in ("s", "alpha", "mu_plus", "mu_minus", "delta"):
            object.__setattr__(self, name, check.probability(name, getattr(self, name)))
        check.choice("genome", self.genome, ("finite", "infinite"))

    @classmethod
    def from_rates(
        cls,
        N: float,
        mu_ben: float,
        mu_del: float,
        s: float,
        strength: float,
        mu_lethal: float = 0.0,
    ) -> Self:
        """Build a model with an infinite genome from the wild type's measured rates.

        Parameters
        ----------
        N, s
            As in :class:`Model`.
        mu_ben, mu_del, mu_lethal
            The wild type's beneficial, harmful and lethal mutations per genome per birth.
        strength
            The factor by which the mutator multiplies all three.

        Examples
        --------
        >>> ecoli = mf.Model.from_rates(N=6.3e7, mu_ben=2e-7, mu_del=1.9e-4, s=0.1, strength=100)
        >>> print(f"{ecoli.mu_plus:.5f} {ecoli.alpha:.5f}")
        0.01902 0.00105
        """
        beneficial = check.probability("mu_ben", mu_ben)
        viable = beneficial + check.probability("mu_del", mu_del)
        lethal = check.probability("mu_lethal", mu_lethal)
        factor = check.real("strength", strength, 0)
        total = viable + lethal
        if total > 1:
            raise ArgumentError(
                "mu_del",
                f"= {mu_del:g} brings the wild type's rates to {total:g} per birth; "
                "their sum must not exceed 1",
            )
        if factor * total > 1:
            raise ArgumentError(
                "strength",
                f"= {factor:g} gives mutators {factor * total:g} mutations per birth; "
                f"the model allows one at most, so use strength <= {1 / total:.6g}",
            )
        return cls(
            N=check.count("N", N, MIN_N, MAX_N),
            s=s,
            alpha=beneficial / viable if viable else 0.0,
            mu_plus=factor * total,
            mu_minus=total,
            delta=lethal / total if total else 0.0,
            genome="infinite",
        )

    @property
    def alpha_e(self) -> float:
        """The share of all mutations that are beneficial, α(1 − δ)."""
        return self.alpha * (1 - self.delta)
