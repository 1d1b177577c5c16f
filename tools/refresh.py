"""Rewrite notebooks from their text files, with fresh outputs, and the README's figure too."""

import base64
import sys
import time
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

README_FIGURE = "fig-branching"


def refresh(source: Path) -> None:
    notebook = jupytext.read(source)
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # Random ones would change on every run.
        if cell.metadata.get("mystnb", {}).get("figure", {}).get("name") == README_FIGURE:
            image = base64.b64decode(cell.outputs[0].data["image/png"])
            (source.parent.parent / "book" / "readme_figure.png").write_bytes(image)
    nbformat.write(notebook, source.with_suffix(".ipynb"))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        start = time.perf_counter()
        refresh(Path(name))
        print(f"{name}: {time.perf_counter() - start:.0f} s", flush=True)
