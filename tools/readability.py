"""How much code the book shows, for each notebook and over all."""

from pathlib import Path
from typing import NamedTuple

import nbformat

from mutfix.table import Table

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
FOLDED = {"hide-input", "hide-cell", "remove-cell", "solution"}


class Counts(NamedTuple):
    """The code cells that are open, those that should show a result and do not, lines and words."""

    cells: int
    silent: int
    lines: int
    words: int


def open_cells(path: Path) -> list[nbformat.NotebookNode]:
    cells = nbformat.read(path, as_version=4).cells
    return [cell for cell in cells if not FOLDED & set(cell.metadata.get("tags", ()))]


def count(*paths: Path) -> Counts:
    cells = [cell for path in paths for cell in open_cells(path)]
    code = [cell for cell in cells if cell.cell_type == "code"]
    return Counts(
        len(code),
        sum(not cell.outputs and cell.metadata.get("tags") != ["parameters"] for cell in code),
        sum(bool(line.strip()) for cell in code for line in cell.source.splitlines()),
        sum(len(cell.source.split()) for cell in cells if cell.cell_type == "markdown"),
    )


if __name__ == "__main__":
    paths = sorted(NOTEBOOKS.glob("*.ipynb"))
    counts = {path.stem: count(path) for path in paths} | {"all": count(*paths)}
    rows = [[name, *c, 100 * c.lines / c.words] for name, c in counts.items()]
    print(Table(["notebook", *Counts._fields, "lines per 100 words"], rows))
