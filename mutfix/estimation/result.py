"""What :func:`estimate` returns."""

import html
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scipy.special import gammainccinv, gammaincinv

from mutfix import _validate as check
from mutfix.population import Description, Population, kind_in_words
from mutfix.process import Process, SerialDilution
from mutfix.table import wrapped


class Chance(NamedTuple):
    """A probability that is as uncertain as a Poisson count with this relative error."""

    p: float
    error: float = 0.0
    unseen: float = 0.0  # a further chance that would have given one success, on average
    bound: bool = False  # whether only the upper end means anything

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        tail, low, high = (1 - level) / 2, self.p, self.p
        if self.p and self.error:
            count = self.error**-2
            low *= float(gammaincinv(count, tail)) / count
            high *= float(gammainccinv(count + 1, tail)) / count
        return 0.0 if self.bound else low, min(1.0, high - math.log(tail) * self.unseen)

    @property
    def width(self) -> float:
        """The ratio of the interval's ends."""
        low, high = self.interval()
        return high / low if low else math.inf


class Route(NamedTuple):
    """A chance, and how it was obtained."""

    chance: Chance
    method: str
    explanation: str


def life_cycle(process: Process) -> str:
    """Its name in a sentence."""
    if isinstance(process, SerialDilution):
        return f"serial dilution by {process.factor:g}"
    return f"the {process.title()} process"


@dataclass(frozen=True, repr=False)
class Estimate:
    """P_fix with its interval. It prints in plain words.

    Attributes
    ----------
    model, x0, process
        What was asked, after any rounding of N and of N·x0.
    method
        ``"diffusion"``, ``"branching"``, ``"splitting"``, ``"simulation"``, or ``"exact"`` for a
        trivial case.
    explanation
        How the answer was obtained, in a sentence.
    seed
        The seed that was given or drawn. Pass it again to repeat the answer.
    """

    model: Description
    x0: float
    process: Process
    method: str
    explanation: str
    seed: int
    _chance: Chance = field(kw_only=True)

    @property
    def is_bound(self) -> bool:
        """Whether all that is known is that P_fix lies below ``p_fix``."""
        return self._chance.bound

    @property
    def p_fix(self) -> float:
        """The fixation probability, or the 95% upper limit on it if ``is_bound``."""
        return self.interval()[1] if self.is_bound else self._chance.p

    @property
    def rel_error(self) -> float:
        """The relative standard error, the method's own included; NaN for a bound."""
        return math.nan if self.is_bound else self._chance.error

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """An interval for P_fix. That of a bound starts at 0."""
        return self._chance.interval(check.fraction("level", level))

    @property
    def favoured(self) -> bool | None:
        """Whether P_fix exceeds the neutral x0; None if the 95% interval holds x0."""
        low, high = self.interval()
        return True if low > self.x0 else False if high <= self.x0 else None

    def to_dict(self) -> dict[str, Any]:
        """The answer as flat, plain data for strict JSON or a row of a table.

        The keys are ``p_fix``, the 95% interval's ``low`` and ``high``, ``is_bound``, ``x0``,
        ``relative`` (``p_fix`` over ``x0``), ``favoured``, ``method``, ``explanation``, ``seed``.
        """
        low, high = self.interval()
        return {
            "p_fix": self.p_fix,
            "low": low,
            "high": high,
            "is_bound": self.is_bound,
            "x0": self.x0,
            "relative": self.p_fix / self.x0,
            "favoured": self.favoured,
            "method": self.method,
            "explanation": self.explanation,
            "seed": self.seed,
        }

    def sentences(self) -> list[str]:
        """The answer, the verdict, and how and for what it was obtained."""
        (low, high), N, p = self.interval(), self.model.N, self.p_fix
        answer = f"is {p:.3g} (95% interval {low:.3g} to {high:.3g})"
        times = f"{p / self.x0:,.0f}" if p > 10 * self.x0 else f"{p / self.x0:.2g}"
        if self.is_bound:
            answer, times = f"is below {p:.2g} (an upper bound)", f"less than {times}"
        elif low == high:
            answer, times = f"is exactly {p:.7g}", ""
        verdict = {
            True: "The mutator is favoured",
            False: "The mutator is not favoured",
            None: "It is too close to tell whether the mutator is favoured",
        }[self.favoured]
        neutral = f"{times} times the chance" if times else "the chance"
        mutators = round(self.x0 * N)
        start = f" from a {self.model.start} start" if isinstance(self.model, Population) else ""
        return [
            f"The chance that the mutators take over {answer}.",
            f"{verdict}: that is {neutral} of a neutral allele.",
            f"This is for {mutators:,} mutator{'s' * (mutators != 1)} among {N:,}{start}, under "
            f"{life_cycle(self.process)}, in {kind_in_words(self.model)}. {self.explanation}",
        ]

    def __repr__(self) -> str:
        return "\n".join(map(wrapped, self.sentences()))

    def _repr_html_(self) -> str:
        answer, verdict, how = map(html.escape, self.sentences())
        return f"<p><strong>{answer}</strong> {verdict}</p><p>{how}</p>"
