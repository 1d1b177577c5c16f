"""A population with measured mutations: the general model."""

import functools
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar, Self

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions import columns, effects
from mutfix.descriptions.effects import Effect
from mutfix.descriptions.model import MAX_N, MIN_N, Model

MAX_RATE = 50.0
_MAX_COST = 5
_MAX_DIMINISHING = 1000
SMALLEST_EFFECT = 1e-12  # below this, an effect or a grid's spacing counts as zero
_RATES = ("mu_ben", "mu_del", "mu_lethal")


@dataclass(frozen=True, eq=False)
class Mutations:
    """The mutations of one allele. Each offspring gets a Poisson number of each kind.

    Two are equal if their rates are, and their effects follow the same distributions.

    Parameters
    ----------
    mu_ben, mu_del, mu_lethal
        Mean numbers of beneficial, harmful and lethal mutations in a birth, each up to 50.
        Under serial dilution a birth is not a doubling: see :func:`per_birth`.
    s_ben, s_del
        What one mutation adds to log fitness, or takes from it. Each is a positive number, a frozen
        ``scipy.stats`` distribution, or measured values: a list, an array, a pandas Series or,
        with weights, a :class:`Measured`. Those may be empty if their rate is 0. For signed or
        noisy values, use :func:`fit_effects`.

    Examples
    --------
    >>> from scipy import stats
    >>> wild = mf.Mutations(mu_ben=2e-6, s_ben=stats.expon(scale=0.012), mu_del=2e-4, s_del=0.012)
    >>> wild.times(100).mu_del
    0.02
    """

    mu_ben: float = 0.0
    s_ben: Effect = 0.0
    mu_del: float = 0.0
    s_del: Effect = 0.0
    mu_lethal: float = 0.0

    def __post_init__(self) -> None:
        for name in _RATES:
            object.__setattr__(self, name, check.real(name, getattr(self, name), 0, MAX_RATE))
        for name, rate_name in (("s_ben", "mu_ben"), ("s_del", "mu_del")):
            effect = getattr(self, name)
            rate = getattr(self, rate_name)
            if not rate and columns.is_empty(effect):
                effect = 0.0
            effect = effects.checked(name, effect)
            if rate and effects.atoms(effect).mean < SMALLEST_EFFECT:
                raise ArgumentError(
                    name, f"is missing or zero, but {rate_name} = {rate:g} needs it"
                )
            object.__setattr__(self, name, effect)

    @property
    def rates(self) -> tuple[float, float, float]:
        """The beneficial, the harmful and the lethal rate."""
        return self.mu_ben, self.mu_del, self.mu_lethal

    @functools.cached_property
    def _identity(self) -> tuple[float | str, ...]:
        return *self.rates, effects.identity(self.s_ben), effects.identity(self.s_del)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mutations) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def times(self, strength: float) -> Self:
        """A copy with every rate multiplied by ``strength``. Below 1 that is an antimutator."""
        factor = check.real("strength", strength, 0)
        rates = {name: factor * getattr(self, name) for name in _RATES}
        if max(rates.values()) > MAX_RATE:
            raise ArgumentError(
                "strength", f"= {factor:g} raises a rate past the limit of {MAX_RATE:g}"
            )
        return replace(self, **rates)


def as_simulated(mutations: Mutations) -> Mutations:
    """The mutations as the engines see them: each DFE as atoms, or as 0 if its rate is zero."""
    s_ben = effects.atoms(mutations.s_ben if mutations.mu_ben else 0.0)
    s_del = effects.atoms(mutations.s_del if mutations.mu_del else 0.0)
    return replace(mutations, s_ben=s_ben, s_del=s_del)


@dataclass(frozen=True)
class Population:
    """An asexual population in which each allele has its own :class:`Mutations`.

    Effects add up to a log fitness x. A wild-type individual has the fitness exp(x), and a mutator
    exp(x − cost). Sites never run out.

    Parameters
    ----------
    N
        Population size, as in :class:`Model`.
    wild, mutator
        Their mutations. The mutator may be any modifier, with lower rates or other effects.
    cost
        Of carrying the mutator allele, from −5 to 5. A negative cost is a direct benefit.
    start
        ``"clonal"``: everybody has x = 0. ``"steady"``: the wild type has evolved alone until the
        shape of its fitness distribution is stationary, and then individuals picked at random
        become mutators.
    diminishing
        Diminishing returns g, from 0 to 1000: the beneficial effects in an offspring are multiplied
        by exp(−gx), where x is its parent's. Such a population has no steady state.
    grid
        The spacing of the fitness classes, in log fitness. An effect that falls between two classes
        is split between them, so that its mean is kept. By default it is chosen to move P_fix by
        under 2%, and to fit fixed effects exactly where it can. See :func:`grid_spacing`.

    Examples
    --------
    >>> wild = mf.Mutations(mu_ben=1e-5, s_ben=0.01, mu_del=1e-4, s_del=0.05)
    >>> population = mf.Population(1e7, wild, mutator=wild.times(100), start="steady")
    """

    N: int
    wild: Mutations
    mutator: Mutations
    cost: float = 0.0
    start: str = "clonal"
    diminishing: float = 0.0
    _: KW_ONLY
    grid: float | None = None

    genome: ClassVar[str] = "infinite"  # A Model may set it.

    def __post_init__(self) -> None:
        object.__setattr__(self, "N", check.count("N", self.N, MIN_N, MAX_N))
        for name in ("wild", "mutator"):
            value = getattr(self, name)
            if not isinstance(value, Mutations):
                raise TypeError(f"{name} must be a mutfix.Mutations, not {type(value).__name__}")
        object.__setattr__(self, "cost", check.real("cost", self.cost, -_MAX_COST, _MAX_COST))
        check.choice("start", self.start, ("clonal", "steady"))
        g = check.real("diminishing", self.diminishing, 0, _MAX_DIMINISHING) + 0.0  # not −0
        object.__setattr__(self, "diminishing", g)
        if g and self.start == "steady":
            raise ArgumentError(
                "start",
                f"= 'steady' does not exist with diminishing = {g:g}, under which "
                "adaptation keeps slowing; use start = 'clonal'",
            )
        if self.grid is not None:
            object.__setattr__(self, "grid", check.real("grid", self.grid, SMALLEST_EFFECT, 1))

    @property
    def alleles(self) -> tuple[Mutations, Mutations]:
        """The wild type's mutations and the mutator's."""
        return self.wild, self.mutator


Description = Model | Population


def require_description(model: object) -> None:
    """Refuse anything but a :class:`Model` or a :class:`Population`."""
    if not isinstance(model, Description):
        raise TypeError(
            f"model must be a mutfix.Model or a mutfix.Population, not {type(model).__name__}"
        )
