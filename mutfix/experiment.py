"""The *E. coli* experiment of §5 and §6: its effective size, its rates, and what was observed.

The rates are as the supplement quotes them, for the wild type, per genome per replication. The
counts of lines and generations are those of Sniegowski et al. (1997), and not in the supplement.
The onsets come from the sequenced clones in the public repository barricklab/LTEE-Ecoli (CC0).
"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from mutfix import arguments as check
from mutfix.arguments import Array
from mutfix.descriptions.life_cycles.dilution import SerialDilution


class Measurement(NamedTuple):
    """One value of the supplement's table, and the selection coefficient reported with it."""

    source: str
    rate: float
    s: float = math.nan


BENEFICIAL = (
    Measurement("Hegreness et al. 2006", 2.0e-7, 0.054),
    Measurement("Lenski et al. 1991", 2.8e-10, 0.10),
    Measurement("Perfeito et al. 2007", 2e-8, 0.023),
    Measurement("Imhof and Schlötterer 2001", 4e-9, 0.02),
    Measurement("Rozen et al. 2002", 5.9e-8, 0.0235),
)
DELETERIOUS = (
    Measurement("Kibota and Lynch 1996", 1.9e-4),
    Measurement("Keightley and Eyre-Walker 1999", 1.6e-3),
)
MUTATOR_ORIGIN = (
    Measurement("Taddei et al. 1997", 5e-7),
    Measurement("Boe et al. 2000", 5e-6),
)
STRENGTH = 100  # the supplement's assumption

# Sniegowski et al. 1997.
FOUNDERS = 5e6
DILUTION = 100
LINES = 12
MUTATOR_LINES = 3
GENERATIONS = 10_000

# Between which generations each line's first point-mutation mutator was seen. The other six lines
# had none by the end. That of Ara−3 is read from its counts of mutations.
ONSETS = {
    "Ara−2": (2000, 5000),
    "Ara+3": (2000, 5000),
    "Ara−4": (5000, 10_000),
    "Ara+6": (5000, 10_000),
    "Ara−1": (20_000, 30_000),
    "Ara−3": (34_000, 36_000),
}
END = 50_000

_CURVE_RATE = 0.00511
_CURVE_EXPONENT = 0.0951


def fitness_curve(generations: ArrayLike) -> Array:
    """The measured mean fitness, (1 + 0.00511 t)^0.0951.

    It is a fit to the 922 assays of Wiser, Ribeck and Lenski (2013), as the public repository
    benjaminhgood/LTEE-metagenomic stores them.

    Examples
    --------
    >>> from mutfix import experiment
    >>> print(f"{experiment.fitness_curve(10_000):.2f}")
    1.46
    """
    times = check.reals("generations", generations, 0, math.inf)
    return (1 + _CURVE_RATE * times) ** _CURVE_EXPONENT


def effective_size(N_o: float, factor: float) -> float:
    """N_e = 2 N_o g ln²2 of §5, where g = log₂(factor) is the number of doublings in a cycle.

    Mutations that will fix arise at the rate N_e μ s per doubling. Holds for s ln(factor) << 1.

    Parameters
    ----------
    N_o
        Population size just after dilution.
    factor
        The dilution, from 2 to 1e6.

    Examples
    --------
    >>> print(f"{mf.effective_size(N_o=5e6, factor=100):.3g}")
    3.19e+07
    """
    return 2 * check.real("N_o", N_o, 1) * SerialDilution(factor).generations * math.log(2) ** 2


def observed_range(N_e: float) -> tuple[float, float]:
    """The P_fix that the experiment implies, for the higher and the lower rate U of new mutators.

    It is the number of lines that fixed a mutator over the number of mutators that arose.
    """
    births = check.real("N_e", N_e, 1) * LINES * GENERATIONS
    low, high = sorted(MUTATOR_LINES / (births * U.rate) for U in MUTATOR_ORIGIN)
    return low, high
