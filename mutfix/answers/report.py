"""A comparison in words, for a terminal or a notebook."""

import html
import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from mutfix.answers.estimation.result import Estimate
from mutfix.descriptions.population import Description
from mutfix.kinds import kind_of
from mutfix.simulation.contests.result import Run
from mutfix.table import Table, wrapped

if TYPE_CHECKING:
    from mutfix.comparison import Row

_NOTE_COLUMN = 40  # where a long note goes on in a terminal
# A word, without a number before it as in 2N, but not the s of "ISLA's"
_WORD = re.compile(r"(?<![\w'])\d*([A-Za-z]\w*)")

_METHODS = {
    "diffusion": "the paper's single-locus approximation",
    "chain": "ISLA for whole individuals",
    "shooting": "ISLA, solved as in the paper",
    "bessel": "ISLA's limit for a small load",
    "weak": "ISLA's limit for weak selection",
    "strong": "ISLA's limit for strong selection",
    "perturbative": "ISLA's strong limit, with a mutating wild type",
    "branching": "a theory that follows each mutator's descendants",
}
_SYMBOLS = {
    "P_fix": "the chance that the mutators take over",
    "S_mu": "the plain selective advantage that would give the same chance",
    "N": "the population size",
    "x0": "the mutators' initial frequency",
    "s": "the effect of a mutation",
    "mu": "the higher of the two mutation rates",
    "mu_plus": "the mutators' mutation rate",
    "mu_minus": "the wild type's mutation rate",
    "alpha_e": "the share of mutations that are beneficial",
    "B": "the load, or the rate at which offspring are lost to mutation",
    "C": "the rate at which an individual starts a sweep",
    "S": "the same as S_mu",
    "w": "one mutator's chance",
    "E": "the relative error that they cause",
    "F0": "the chance if the wild type did not mutate",
    "F1": "the correction for its mutations",
    "sweep_number": "how many wild-type sweeps start in the time that one takes",
    "ISLA": "the paper's single-locus approximation",
}


class Refusal(NamedTuple):
    """Why there is no estimate."""

    reason: str


@dataclass(frozen=True, repr=False)
class Report:
    """The answer, a table of methods, and notes on it."""

    model: Description
    x0: float
    answer: Estimate | Refusal
    rows: dict[str, "Row"]
    run: Run | None
    advice: str | None  # on which row to trust, if there is one
    full: bool  # whether to show the methods that do not apply too

    def __repr__(self) -> str:
        if isinstance(self.answer, Refusal):
            lead = wrapped(self._apology(self.answer))
        else:
            lead = repr(self.answer)
        table = [
            wrapped(f"{method:<13}{p:>10}{S:>11}  {note}", _NOTE_COLUMN)
            for method, p, S, note in self._cells()
        ]
        parts = lead, "\n".join(table), "\n".join(map(wrapped, self._notes()))
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        if isinstance(self.answer, Refusal):
            lead = f"<p>{html.escape(self._apology(self.answer))}</p>"
        else:
            lead = self.answer._repr_html_()
        cells = self._cells()
        table = Table(cells[0], cells[1:])._repr_html_() if cells else ""
        return f"{lead}{table}<p>{html.escape(' '.join(self._notes()))}</p>"

    def _apology(self, refusal: Refusal) -> str:
        start = f"N = {self.model.N:,} and x0 = {self.x0:.7g}"
        kind = kind_of(self.model).in_words
        return f"There is no estimate for {start}, in {kind}: {refusal.reason}."

    def _cells(self) -> list[tuple[str, str, str, str]]:
        """With a header, unless there is no method to show."""
        cells = [
            (method, _number(row.p_fix), _number(row.S), self._note_on(method, row))
            for method, row in self.rows.items()
            if row.applies or self.full
        ]
        header = "method", "P_fix", "S_mu", "applies here?" if self.full else "what it is"
        return [header, *cells] if cells else []

    def _note_on(self, method: str, row: "Row") -> str:
        note = _METHODS.get(method, "")
        if method == "simulation" and self.run:
            low, high = self.run.interval()
            source = f"{self.run.trials:,} plain trials with seed {self.run.seed}"
            note = f"95% interval {low:.3g} to {high:.3g}, from {source}"
        if not self.full:
            return note
        return f"yes: {note}" if row.applies else f"no: {note}; {row.reason}"

    def _notes(self) -> list[str]:
        cells = self._cells()
        to_explain = [cell for row in cells for cell in row]
        if isinstance(self.answer, Refusal):
            notes = [self.advice] if self.advice else []
            to_explain += [*notes, self._apology(self.answer)]
        else:
            notes = [f"The mutators start at the frequency x0 = {self.x0:.7g}."]
        notes += _legend(" ".join(to_explain))

        others = [method for method, row in self.rows.items() if not row.applies]
        if others and not self.full:
            which = "No other method applies here"
            if cells:
                which = f"These do not apply here: {', '.join(others)}"
            notes.append(f"{which}. To see why, use --all, or .details() in Python.")
        return notes


def _number(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else "-"


def _legend(text: str) -> list[str]:
    """A sentence on the symbols in a text, if it has any."""
    words = _WORD.findall(text)
    meanings = [f"{name} is {meaning}" for name, meaning in _SYMBOLS.items() if name in words]
    return [f"Here {'; '.join(meanings)}."] if meanings else []
