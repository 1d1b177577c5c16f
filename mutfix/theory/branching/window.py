"""A mutator's mutants, as seen from the window of classes that the theory follows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mutfix.arguments import Array
from mutfix.descriptions.life_cycles import LifeCycle
from mutfix.engines.counts import ALLELES, MUTATOR, WILD
from mutfix.engines.jumps import BLOCK, Jumps
from mutfix.engines.lattice import Lattice
from mutfix.engines.protocols import Rules
from mutfix.theory.branching.extent import Extent

MAX_CLASSES = 10**6
_NEGLIGIBLE = 1e-9  # an offset's chance, as a share of all the beneficial ones'
_LARGE_N = 10**6  # at which the rounding of a drift size does not matter


class Window(NamedTuple):
    rules: Rules  # with only the mutants that may land inside it
    inflow: Array  # for each class, the chance that a mutant lands above the window and wins
    offsets: int  # how many a step must convolve


def closed(rules: Rules, extent: Extent) -> Window:
    """For mutants that stay next to their parents, or for a window that is too large to use."""
    return Window(rules, np.zeros(min(extent.classes, MAX_CLASSES)), offsets=0)


def of_lattice(rules: Lattice, extent: Extent, cycle: LifeCycle) -> Window:
    """For mutants that may jump right out of it."""
    if extent.classes > MAX_CLASSES:
        return closed(rules, extent)
    offsets = rules.jumps.offsets[MUTATOR]
    chances = rules.jumps.chances[MUTATOR]
    cutoff = _NEGLIGIBLE * (chances[offsets > 0].sum() or 1)
    kept = (abs(offsets) < extent.classes) & (chances > cutoff)

    jumps = _in_blocks(rules.jumps, offsets[kept], chances[kept])
    return Window(rules._replace(jumps=jumps), _inflow(rules, extent, cycle), int(kept.sum()))


def _in_blocks(jumps: Jumps, offsets: NDArray[np.int64], chances: Array) -> Jumps:
    """With these offsets in blocks of neighbours. Those that fill a block up have no chance."""
    blocks = np.unique(offsets // BLOCK)
    filled = (BLOCK * blocks[:, None] + np.arange(BLOCK)).ravel()
    filled_chances = np.zeros(filled.size)
    np.add.at(filled_chances, np.searchsorted(filled, offsets), chances)
    rows = ALLELES, 1
    return jumps._replace(offsets=np.tile(filled, rows), chances=np.tile(filled_chances, rows))


def _inflow(rules: Lattice, extent: Extent, cycle: LifeCycle) -> Array:
    """So far ahead, a lineage wins unless drift or its load removes it first (Haldane 1927)."""
    offsets = rules.jumps.offsets[MUTATOR]
    chances = rules.jumps.chances[MUTATOR]
    up = offsets > 0
    places = np.arange(extent.classes + max(0, offsets.max()))

    advantage = rules.log_fitness(MUTATOR, places - extent.below)
    advantage += math.log(rules.viability[MUTATOR] / rules.viability[WILD])
    # A harmful mutation counts as lethal if it takes the lineage back to the mean.
    harm = chances[~up] @ np.minimum(1, -offsets[~up] / (extent.above + 1))
    advantage = np.maximum(0, advantage - rules.mutation[MUTATOR] * harm)

    per_advantage = cycle.drift_size(_LARGE_N) / _LARGE_N
    wins = -np.expm1(-per_advantage * advantage) * (places >= extent.classes)
    by_offset = np.bincount(offsets[up], chances[up], minlength=1)
    return np.correlate(wins, by_offset, "valid").astype(float)
