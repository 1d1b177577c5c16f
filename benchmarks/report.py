"""Run a benchmark's parts, and write their tables where the book includes them."""

import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

from mutfix import __version__

MEASURED = Path(__file__).parent.parent / "book" / "measured"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def publish(name: str, text: str) -> None:
    """Print the text, and replace the book's copy, which says what version made it."""
    print(text)
    signed = f"{text.rstrip()}\n\n*Measured with mutfix {__version__}.*\n"
    (MEASURED / f"{name}.md").write_text(signed, encoding="utf-8")


def run_parts(*parts: Callable[[], None]) -> None:
    """Run those that the command line names, or all of them if it names none."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()


def ratio(value: float) -> str:
    """1/120 for 0.008333."""
    return str(Fraction(value).limit_denominator(10_000))
