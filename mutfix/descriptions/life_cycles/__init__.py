"""The life cycles, each in a file of its own. :mod:`.base` says what one must know."""

from dataclasses import replace
from typing import TypeVar, cast

from mutfix import arguments as check
from mutfix.arguments import ArgumentError
from mutfix.descriptions.life_cycles.base import LifeCycle, Process
from mutfix.descriptions.life_cycles.moran import Moran
from mutfix.descriptions.life_cycles.wright_fisher import WrightFisher
from mutfix.descriptions.model import MAX_N
from mutfix.descriptions.population import Description, require_description

D = TypeVar("D", bound=Description)

# A life cycle without parameters is given by its name.
NAMED: dict[str, LifeCycle] = {"moran": Moran(), "wright-fisher": WrightFisher()}


def life_cycle(process: Process) -> LifeCycle:
    """The life cycle that a ``process`` argument stands for."""
    if isinstance(process, LifeCycle):
        return process
    return NAMED[check.choice("process", process, NAMED, otherwise="a mutfix.SerialDilution")]


def moran_equivalent(model: D, process: Process) -> D:
    """The Moran population that drifts as fast as this model does under another life cycle.

    ISLA is a theory of the Moran process, and sees another through this model, with the *same*
    x0. The size is 2N for Wright–Fisher and 2N ln(factor) for serial dilution. The match holds to
    first order in s and μ± per cycle.

    Examples
    --------
    >>> model = mf.Model(N=1000, s=0.01, alpha=0.4, mu_plus=1e-3)
    >>> mf.moran_equivalent(model, "wright-fisher").N
    2000
    """
    require_description(model)
    size = life_cycle(process).drift_size(model.N)
    if size > MAX_N:
        raise ArgumentError("N", f"= {model.N:g} maps to {size:g}, past the limit of {MAX_N:g}")
    return cast(D, replace(cast(Description, model), N=size))
