"""How close the mutators are to winning: the importance function of multilevel splitting.

An individual's *worth* is a guess at its chance of being the ancestor of the future population, up
to a common factor. It rises by a fixed ratio with each fitness class. The *score* is the log of the
mutators' total worth over the wild type's, so among equals it is their log odds.

The score only orders the states. A poor one makes splitting slow, but does not bias it.
"""

import math
from typing import NamedTuple

from mutfix.compiling.jit import helper
from mutfix.engines.counts import MUTATOR, WILD, Counts

# One in this many of the trials that fall far behind goes on, and counts this many times. That
# saves their work, and leaves the mean as it was.
SPARE_ONE_IN = 8
FALL = 4.0  # How far that is, in the score. A trial seldom makes it up.
MOST_SPARINGS = 2  # A trial that falls as far again meets the same odds again.
# This includes the rest of a step's fixed cost, which counts in a narrow population.
WORK_TO_SCORE = 150.0
_SAFE = 3  # a class this many times the size that escapes drift is counted in full
_LARGEST_EXPONENT = 300.0  # keeps the odds finite


class Guide(NamedTuple):
    """When a trial stops early."""

    active: bool
    steepness: float  # the log of an individual's worth over that of one a class below
    established: float  # a class needs about this many members to escape drift
    level: float = 0.0  # a trial stops, undecided, once its score is this high
    cull_below: float = 0.0  # and below this score only one trial in SPARE_ONE_IN goes on


UNGUIDED = Guide(active=False, steepness=0.0, established=0.0)


@helper
def score(pop: Counts, guide: Guide) -> float:
    """The log of the mutators' worth over the wild type's. Both must be present."""
    fall = math.exp(-guide.steepness)  # in the worth, from one class to the next below
    wild_worth = 0.0  # in units of an individual of its best class, by Horner's rule
    for i in range(pop.low[WILD], pop.high[WILD] + 1):
        wild_worth = wild_worth * fall + pop.n[WILD, i]

    best_wild = pop.high[WILD] - pop.zero_slot[WILD]
    lead = pop.high[MUTATOR] - pop.zero_slot[MUTATOR] - best_wild
    worth = math.exp(min(_LARGEST_EXPONENT, lead * guide.steepness)) / wild_worth
    odds = 0.0
    for i in range(pop.high[MUTATOR], pop.low[MUTATOR] - 1, -1):
        n = pop.n[MUTATOR, i]
        if n > _SAFE * guide.established:
            odds += n * worth
        else:  # However far ahead a small class is, drift may yet remove it.
            odds += n * min(worth, 1 / guide.established)
        worth *= fall
    return math.log(odds)
