"""What :func:`propagate` returns."""

import functools
import html
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from mutfix import arguments as check
from mutfix.answers.estimation.result import VERDICTS, multiple
from mutfix.answers.propagation.inputs import Inputs
from mutfix.answers.propagation.spread import Spread, are_surely_above_zero, spread_of
from mutfix.descriptions.life_cycles import Process, life_cycle
from mutfix.simulation.call import Call
from mutfix.table import wrapped

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

LEVEL = 0.95
_SURE = 0.99  # A hundred draws or so cannot tell a chance past this from certainty.
_FEW_DRAWS = 64  # With fewer, hardly one lies past each end of the interval.
_ROUNDING = 1e-12  # A neutral allele's chance, over itself, may miss 1 by this.
_FAR_BELOW = 1e-3  # of neutral. How much further below a draw lies says nothing about a verdict.
_VERDICTS = VERDICTS | {None: "The inputs leave it open whether the mutator is favoured"}


@dataclass(frozen=True, eq=False, repr=False)
class Propagation:
    """P_fix with the doubt about the inputs included. It prints in plain words.

    Attributes
    ----------
    draws : pandas.DataFrame
        A row for each draw: its inputs, and its estimate as in :func:`scan`. A fit has a few of
        the figures of :meth:`FittedEffects.to_dict`, in columns such as ``effects.tail_shape``.
    importance
        For each input, from the most important on, its share of the variation in P_fix that the
        inputs explain. The shares add up to 1, or are all 0 if no input was seen to matter.
    process
        The life cycle; if it is in doubt, that of the central inputs.
    seed
        The seed that was given or drawn. Pass it again to repeat the answer.
    """

    draws: "pandas.DataFrame"
    importance: dict[str, float]
    process: Process
    seed: int
    _call: Call = field(kw_only=True)  # with the population of the central inputs
    _inputs: Inputs = field(kw_only=True)
    _build: str | None = field(kw_only=True)  # its source
    _has_one_cycle: bool = field(kw_only=True)

    @functools.cached_property
    def _spread(self) -> Spread:
        return spread_of(self.draws)

    @functools.cached_property
    def _relative(self) -> Spread:
        return self._spread.over(self.draws["x0"].fillna(self.x0).to_numpy())

    @property
    def x0(self) -> float:
        """The chance of a neutral allele; its median, if it differs between draws."""
        return float(self.draws["x0"].median())

    @property
    def is_bound(self) -> bool:
        """Whether half of the draws gave only a bound, so that ``p_fix`` is one too."""
        return bool(self.draws["is_bound"].mean() >= 1 / 2)

    @property
    def p_fix(self) -> float:
        """The median of the draws, or the interval's upper end if ``is_bound``."""
        return self.interval()[1] if self.is_bound else float(self.draws["p_fix"].median())

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The range that holds this share of the draws, each with its own error.

        A draw that gave only a bound counts as 0 for the lower end, and as its bound for the upper.
        One without an answer counts as 0 and as 1.
        """
        return self._spread.interval(check.fraction("level", level))

    def relative_interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The same as a multiple of the neutral chance, which each draw has for itself."""
        return self._relative.interval(check.fraction("level", level))

    @property
    def chance_favoured(self) -> float:
        """The share of the draws that beat a neutral allele. One that cannot tell counts half."""
        return sum(self._relative.shares_above(1 + _ROUNDING)) / 2

    @property
    def favoured(self) -> bool | None:
        """Whether the mutator beats a neutral allele; None if the inputs leave that open.

        The 95% interval must exclude neutral, and so clearly that more draws would hardly undo it.
        """
        side = self._side_of_interval()
        if side is None or len(self.draws) == 1:
            return side
        nearest = self._relative.least if side else self._relative.most
        margins = np.log(np.maximum(nearest, _FAR_BELOW) / (1 + _ROUNDING))
        is_sure = are_surely_above_zero(margins if side else -margins, (1 - LEVEL) / 2)
        return side if is_sure else None

    def _side_of_interval(self) -> bool | None:
        low, high = self.relative_interval()
        if low > 1 + _ROUNDING:
            return True
        if high <= 1 + _ROUNDING:
            return False
        return None

    def to_dict(self) -> dict[str, Any]:
        """The answer, and :ref:`the call that made it <made-by>`, as plain data for strict JSON.

        It has ``p_fix``, the 95% interval's ``low`` and ``high``, ``is_bound``, ``x0``,
        ``relative`` (``p_fix`` over ``x0``), ``favoured``, ``chance_favoured``, ``importance`` and
        ``seed``.
        """
        low, high = self.interval()
        names = "is_bound", "x0", "favoured", "chance_favoured", "importance", "seed"
        data = {"p_fix": self.p_fix, "low": low, "high": high, "relative": self.p_fix / self.x0}
        data |= {name: getattr(self, name) for name in names}
        return (
            data | self._call.to_dict() | {"inputs": self._inputs.as_data(), "build": self._build}
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The draws in rising order, against the neutral chance, with the 95% interval shaded."""
        from mutfix.answers.propagation import picture  # It imports matplotlib.

        return picture.draw(self.draws, self.relative_interval(), self._shares_in_words(), ax)

    def sentences(self) -> list[str]:
        """The answer, the verdict, what to measure next, and how all that was obtained."""
        return [self._answer(), self._verdict(), self._advice(), self._method()]

    def _answer(self) -> str:
        low, high = self.interval()
        least, most = map(multiple, self.relative_interval())
        if self.is_bound:
            chance = f"below {high:.2g} (an upper bound)"
            times = f"less than {most} times"
        else:
            chance = f"{self.p_fix:.2g} (95% interval {low:.2g} to {high:.2g})"
            times = f"{multiple(self.draws['relative'].median())} ({least} to {most}) times"
        return (
            f"The chance that the mutators take over is {chance}, with the doubt about the inputs "
            f"included. That is {times} the chance of a neutral allele."
        )

    def _verdict(self) -> str:
        chance = f"{self.chance_favoured:.0%}"
        sure = _SURE
        if len(self.draws) > 1:  # One draw is made only if nothing is in doubt.
            sure = min(_SURE, math.floor(100 - 100 / len(self.draws)) / 100)
        if self.chance_favoured > sure:
            chance = f"over {sure:.0%}"
        elif self.chance_favoured < 1 - sure:
            chance = f"under {1 - sure:.0%}"
        verdict = _VERDICTS[self.favoured]
        if self.favoured is not self._side_of_interval():
            verdict = "The interval's end is too near neutral for a verdict without more draws"
        return f"{verdict}: the chance that it is favoured is {chance}."

    def _shares_in_words(self) -> str:
        return ", ".join(f"{name} {share:.0%}" for name, share in self.importance.items() if share)

    def _advice(self) -> str:
        if len(self.draws) == 1:
            return "No input is in doubt."
        if not any(self.importance.values()):
            return "No input stands out as the cause of the doubt; more draws may show one."
        first = next(iter(self.importance))
        return (
            f"The doubt comes from: {self._shares_in_words()}. "
            f"To narrow the interval, measure {first} better."
        )

    def _method(self) -> str:
        count = "1 draw" if len(self.draws) == 1 else f"{len(self.draws):,} draws"
        words = f"This is from {count}, under {life_cycle(self.process).in_words}"
        if not self._has_one_cycle:
            words += " or as each draw has it"
        words += f", with seed {self.seed}."
        if 1 < len(self.draws) < _FEW_DRAWS:
            words += " So few draws can make the interval too narrow."
        if bounds := self.draws["is_bound"].sum():
            words += f" Of those, {bounds:,} gave only an upper bound."
        reasons = self.draws["reason"][self.draws["reason"] != ""]
        if reasons.size:
            words += (
                f" There was no answer for {reasons.size:,}, which could lie anywhere and so widen "
                f"the interval. The first reason was: {reasons.iloc[0]}."
            )
        return words

    def __repr__(self) -> str:
        return "\n".join(map(wrapped, self.sentences()))

    def _repr_html_(self) -> str:
        answer, verdict, advice, method = map(html.escape, self.sentences())
        return f"<p><strong>{answer}</strong> {verdict}</p><p>{advice}</p><p>{method}</p>"
