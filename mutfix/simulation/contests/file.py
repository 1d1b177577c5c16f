"""The checkpoint of :func:`mutfix.simulate`.

Version 1 is written for a Model. Its arrays are ``loss_times`` and ``fixation_times``. Its header
has the keys of :mod:`~mutfix.simulation.plan_format`, and ``latest``, which is a
:class:`~.tally.Totals` as nested lists.

Version 2 is written for a Population. It has other parameters, and the key ``chains``, which is
null or a :class:`~.chains.Chains`.
"""

from typing import Any

from mutfix.engines.batch import FIXED, LOST
from mutfix.running.files import Contents
from mutfix.running.store import Settings, Unsuitable
from mutfix.simulation.contests.chains import Chains
from mutfix.simulation.contests.tally import KEPT_TIMES, ContestTally, Moments, Totals
from mutfix.simulation.plan_format import PlanFormat
from mutfix.simulation.planning import Plan

_ARRAYS = {LOST: "loss_times", FIXED: "fixation_times"}
_FIRST_WITH_CHAINS = 2


class ContestFormat(PlanFormat):
    name = "mutfix checkpoint"
    versions = (1, 2)

    def __init__(self, plan: Plan, tally: ContestTally) -> None:
        super().__init__(plan)
        self.tally = tally

    def contents(self, seed: int) -> tuple[int, Contents]:
        version = self.kind.checkpoint_version
        header = self.header(seed) | {"latest": self.tally.totals}
        if version >= _FIRST_WITH_CHAINS:
            header["chains"] = self.tally.chains
        arrays = {name: self.tally.times(outcome) for outcome, name in _ARRAYS.items()}
        return version, Contents(header, arrays)

    def settings_in(self, header: dict[str, Any]) -> Settings:
        if header["version"] != self.kind.checkpoint_version:
            raise Unsuitable(f"is not from a run of a {self.kind.name}")
        return super().settings_in(header)

    def restore(self, contents: Contents) -> None:
        tally = self.tally
        trials, lost, fixed = contents.header["latest"]
        tally.totals = Totals(int(trials), Moments(*lost), Moments(*fixed))
        chains = contents.header.get("chains")
        tally.chains = Chains(*chains) if chains else None
        if tally.done > tally.capacity:
            if not tally.is_precise:
                raise Unsuitable(f"already holds {tally.done} trials; use trials >= {tally.done}")
            tally.set_capacity(tally.done)
        for outcome, name in _ARRAYS.items():
            times = contents.arrays[name]
            if times.shape != (min(tally.moments(outcome).n, KEPT_TIMES),):
                raise ValueError("times are missing")
            tally.keep(outcome, 0, times)
