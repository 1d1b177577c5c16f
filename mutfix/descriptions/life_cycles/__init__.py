"""The life cycles, and the conversion of rates and sizes between them.

:mod:`.base` says what a life cycle must provide. Each has a file of its own: :mod:`.moran`,
:mod:`.wright_fisher`, :mod:`.dilution`, :mod:`.demes` and :mod:`.changing_size`.
"""

from dataclasses import replace
from typing import TypeVar, cast

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles.base import LifeCycle, Process
from mutfix.descriptions.life_cycles.moran import Moran
from mutfix.descriptions.life_cycles.wright_fisher import WrightFisher
from mutfix.descriptions.model import MAX_N
from mutfix.descriptions.population import Description, Mutations, require_description

D = TypeVar("D", bound=Description)
Rates = TypeVar("Rates", float, Mutations)

# A life cycle without parameters is given by its name.
NAMED: dict[str, LifeCycle] = {"moran": Moran(), "wright-fisher": WrightFisher()}


def life_cycle(process: Process) -> LifeCycle:
    """The life cycle that a ``process`` argument stands for."""
    if isinstance(process, LifeCycle):
        return process
    classes = "a mutfix.SerialDilution, Demes or ChangingSize"
    return NAMED[check.choice("process", process, NAMED, otherwise=classes)]


def per_birth(rates: Rates, process: Process) -> Rates:
    """Mutation rates that were measured per generation, or per doubling, as the models take them.

    The models take a rate per birth. In a flask, a line of descent passes through ln 2 births in a
    doubling, so the rates are divided by that. Under the other life cycles they stay as they are.

    Parameters
    ----------
    rates
        The mutations that a line of descent gains in a generation, as a mutation accumulation
        experiment counts them: one number, or a :class:`Mutations`. For :func:`propagate`, convert
        each draw inside ``build``.
    process
        As for :func:`simulate`.

    Examples
    --------
    >>> round(mf.per_birth(4e-4, mf.SerialDilution(100)), 6)
    0.000577
    """
    births = life_cycle(process).moran_generations
    if isinstance(rates, Mutations):
        return rates.times(1 / births)
    return check.real("rates", rates, 0) / births


def moran_equivalent(model: D, process: Process) -> D:
    """The Moran population that drifts as fast as this model does under another life cycle.

    ISLA is a theory of the Moran process, and sees another through this model, with the *same*
    x0. The size is 2N for Wright–Fisher and 2N ln(factor) for serial dilution. The match holds to
    first order in s and μ± per cycle. :class:`Demes` and :class:`ChangingSize` have no such match,
    and are refused.

    Examples
    --------
    >>> model = mf.Model(N=1000, s=0.01, alpha=0.4, mu_plus=1e-3)
    >>> mf.moran_equivalent(model, "wright-fisher").N
    2000
    """
    require_description(model)
    cycle = life_cycle(process)
    cycle.require_theories()
    size = cycle.drift_size(model.N)
    if size > MAX_N:
        raise ArgumentError("N", f"= {model.N:g} maps to {size:g}, past the limit of {MAX_N:g}")
    return cast(D, replace(cast(Description, model), N=size))
