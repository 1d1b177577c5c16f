"""Dear simulations that the tests compare with. ``python -m tests.stored`` makes them again.

Each answer is stored beside a description of its case, so a changed case fails until it is remade.
"""

import functools
import itertools
import json
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import mutfix as mf
from mutfix.kinds import kind_of
from mutfix.simulation import definition
from mutfix.simulation.general_definition import population_trial
from mutfix.simulation.older import spellings

FILE = Path(__file__).parent / "data" / "stored.json"
PROCESSES = {"moran": "moran", "wright-fisher": "wright-fisher", "dilution": mf.SerialDilution(4)}


class Chance(NamedTuple):
    p_fix: float
    error: float


class PlainTrials(NamedTuple):
    """P_fix by ``simulate``, for the tests of cleverer methods."""

    model: mf.Population
    x0: float | None
    process: object
    rel_error: float

    def make(self):
        options = {"process": self.process, "rel_error": self.rel_error, "seed": 1}
        run = mf.simulate(self.model, self.x0, 10**8, **options)
        return run.p_fix, run.error

    def load(self):
        return Chance(*_answer(self))


class Definition(NamedTuple):
    """Trials of the plain Python definition, for the tests of the engines."""

    model: mf.Model | mf.Population
    mutators: int
    count: int
    process: object = "moran"
    more: tuple = ()  # the burn-in, the origin and the horizon

    def make(self, count=None):
        if isinstance(self.model, mf.Model):
            trial, arguments = definition.trial, (random.Random(1),)
        else:
            trial = population_trial
            arguments = self.process, np.random.default_rng(1), *self.more
        trials = (trial(self.model, self.mutators, *arguments) for _ in range(count or self.count))
        return [[fixed, time] for fixed, time in trials]

    def load(self):
        """Its first fiftieth is run again, to show that the definition still gives these."""
        trials, sample = _answer(self), self.count // 50
        assert self.make(sample) == trials[:sample], "run python -m tests.stored"
        return trials


def _key(case):
    _, without_digests = spellings(kind_of(case.model))
    return json.dumps([without_digests, *map(repr, case[1:])])


@functools.cache
def _answers():
    return json.loads(FILE.read_text(encoding="utf-8"))


def _answer(case):
    assert _key(case) in _answers(), "run python -m tests.stored"
    return _answers()[_key(case)]


NOTHING = mf.Mutations()
WILD = mf.Mutations(1e-4, 0.1, 1e-3, 0.05)
RARE = mf.Mutations(1e-6, 0.1, 1e-4, 0.2)
SLOW = mf.Population(3000, WILD, WILD.times(0.1), start="steady")
MANY_EFFECTS = mf.Mutations(1e-3, stats.expon(scale=0.03), 0.01, 0.1)

ANTIMUTATORS = {
    f"{start}-{name}": PlainTrials(replace(SLOW, start=start), 0.02, process, 0.035)
    for start, (name, process) in itertools.product(("clonal", "steady"), PROCESSES.items())
}
# Each with the method that estimate should choose
ONE_MUTATOR = [
    (PlainTrials(population, None, "wright-fisher", 0.04), method)
    for population, method in [
        (SLOW, "splitting"),
        (mf.Population(500, RARE, RARE.times(3)), "diffusion"),
        (mf.Population(3000, WILD, WILD.times(10)), "branching"),
        (mf.Population(3000, NOTHING, MANY_EFFECTS), "branching"),
    ]
]

SMALL_MODELS = [
    Definition(mf.Model(12, 1 / 3, 0.4, 0.3, 0.05, 0.2), 3, 4000),
    Definition(mf.Model(10, 0.25, 0.7, 0.1, 0.4, genome="infinite"), 5, 4000),
    Definition(mf.Model(3, 1, 0.1, 0.9, 0.8, 0.1), 1, 4000),
]
LARGER_MODEL = Definition(mf.Model(200, 1 / 3, 0.4, 0.05, 0.005, 0.2), 10, 600)

_TWO_SIZES = mf.Measured([0.1, 0.5], [2, 1])
_MUTATOR = mf.Mutations(0.5, stats.expon(scale=0.3), 0.9, stats.gamma(0.5, scale=0.2), 0.2)
_STEADY = mf.Population(8, mf.Mutations(0.02, 0.1, 0.2, _TWO_SIZES, 0.05), _MUTATOR, 0.1, "steady")
_STRUCTURED = mf.Demes(2, 0.3, 3), mf.ChangingSize([20, 6, 3])
STEADY_STARTS = [
    Definition(_STEADY, 3, 500, "moran", (12,)),
    Definition(_STEADY, 3, 1500, "wright-fisher", (16,)),
    Definition(_STEADY, 3, 500, PROCESSES["dilution"], (16,)),
    *(Definition(_STEADY, 3, 4000, process, (40,)) for process in _STRUCTURED),
]

_WILD = mf.Mutations(0.05, 0.2, 0.2, _TWO_SIZES, 0.05)
_DIMINISHING = mf.Population(8, _WILD, replace(_MUTATOR, mu_del=0.6), 0.1, diminishing=2)
DIMINISHING = [Definition(_DIMINISHING, 3, 1000, name) for name in ("moran", "wright-fisher")]
LINES = [
    Definition(_DIMINISHING, 0, 1000, "wright-fisher", (0, 0.05, 16)),
    Definition(_DIMINISHING, 0, 300, PROCESSES["dilution"], (0, 0.05, 16)),
    *(Definition(_DIMINISHING, 0, 3000, process, (0, 0.05, 16)) for process in _STRUCTURED),
]

CASES = [
    *ANTIMUTATORS.values(),
    *(case for case, _ in ONE_MUTATOR),
    *(LARGER_MODEL, *SMALL_MODELS, *STEADY_STARTS, *DIMINISHING, *LINES),
]


def _line(case):
    return f"{json.dumps(_key(case))}: {json.dumps(case.make(), separators=(',', ':'))}"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        lines = ",\n".join(pool.map(_line, CASES))
    FILE.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
