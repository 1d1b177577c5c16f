"""A comparison in words, for a terminal or a notebook."""

import html
import math
import re
from typing import TYPE_CHECKING, NamedTuple

from mutfix.estimation.result import Estimate
from mutfix.population import kind_in_words
from mutfix.table import Table, wrapped

if TYPE_CHECKING:
    from mutfix.comparison import Comparison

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


class Report(NamedTuple):
    """The answer, a table of methods, and notes on it."""

    answer: Estimate | str
    cells: list[tuple[str, str, str, str]]
    notes: list[str]

    def __repr__(self) -> str:
        lead = wrapped(self.answer) if isinstance(self.answer, str) else repr(self.answer)
        lines = [wrapped(f"{m:<13}{p:>10}{S:>11}  {note}", 40) for m, p, S, note in self.cells]
        parts = lead, "\n".join(lines), "\n".join(map(wrapped, self.notes))
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        answer, cells, notes = self
        lead = f"<p>{html.escape(answer)}</p>" if isinstance(answer, str) else answer._repr_html_()
        table = Table(cells[0], cells[1:])._repr_html_() if cells else ""
        return f"{lead}{table}<p>{html.escape(' '.join(notes))}</p>"


def of_comparison(comparison: "Comparison", answer: Estimate | str, full: bool = False) -> Report:
    """With only the methods that apply, or in full. A text for an answer is why there is none."""
    if isinstance(answer, str):
        start = f"N = {comparison.model.N:,} and x0 = {comparison.x0:.7g}"
        kind = kind_in_words(comparison.model)
        answer = f"There is no estimate for {start}, in {kind}: {answer}."
    cells, others = [], []
    for method, row in comparison.rows.items():
        if not (row.applies or full):
            others.append(method)
            continue
        p, S = (f"{value:.3g}" if math.isfinite(value) else "-" for value in (row.p_fix, row.S))
        note = _METHODS.get(method, "")
        if method == "simulation" and (run := comparison.run):
            low, high = run.interval()
            note = f"95% interval {low:.3g} to {high:.3g}, from {run.trials:,} plain trials"
            note += f" with seed {run.seed}"
        if full:
            note = f"yes: {note}" if row.applies else f"no: {note}; {row.reason}"
        cells.append((method, p, S, note))
    if cells:
        cells.insert(0, ("method", "P_fix", "S_mu", "applies here?" if full else "what it is"))

    notes = [comparison.advice] if comparison.trusted and isinstance(answer, str) else []
    text = " ".join([*map(" ".join, cells), *notes, answer if isinstance(answer, str) else ""])
    words = re.findall(r"(?<![\w'])\d*([A-Za-z]\w*)", text)
    if symbols := [f"{name} is {meaning}" for name, meaning in _SYMBOLS.items() if name in words]:
        notes.append(f"Here {'; '.join(symbols)}.")
    if not isinstance(answer, str):
        notes.insert(0, f"The mutators start at the frequency x0 = {comparison.x0:.7g}.")
    if others:
        which = "No other method applies here"
        if cells:
            which = f"These do not apply here: {', '.join(others)}"
        notes.append(f"{which}. To see why, use --all, or .details() in Python.")
    return Report(answer, cells, notes)
