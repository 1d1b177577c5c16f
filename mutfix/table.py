"""A table that shows in a notebook and in a terminal."""

import html
import textwrap
from collections.abc import Iterable, Sequence

_TERMINAL_WIDTH = 88
_SHORT_CELL = 18  # characters; a cell under this is not wrapped


def wrapped(text: str, indent: int = 0) -> str:
    """A paragraph, wrapped for a terminal. A number such as 2e-06 stays whole."""
    return textwrap.fill(
        text, _TERMINAL_WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False
    )


class Table:
    """Rows that show as a table in a notebook and in a terminal, with floats to three digits.

    Examples
    --------
    >>> from mutfix.table import Table
    >>> Table(["N", "P_fix"], [[1000, 0.123456]])
    N     P_fix
    1000  0.123
    """

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.cells = [
            [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row]
            for row in (header, *rows)
        ]

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.cells, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in self.cells)

    def _repr_html_(self) -> str:
        def cell(text: str, tag: str) -> str:
            # A browser would break 2e-06 at its hyphen.
            wrap = "nowrap" if tag == "td" and len(text) < _SHORT_CELL else "normal"
            style = f"text-align: left; white-space: {wrap}"
            return f'<{tag} style="{style}">{html.escape(text)}</{tag}>'

        def table_row(row: list[str], tag: str) -> str:
            return f"<tr>{''.join(cell(text, tag) for text in row)}</tr>"

        header, *rows = self.cells
        body = "".join(table_row(row, "td") for row in rows)
        head = table_row(header, "th")
        return f'<table class="dataframe"><thead>{head}</thead><tbody>{body}</tbody></table>'
