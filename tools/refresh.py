"""Rewrite notebooks from their text files, with fresh outputs, and the shared figures too.

A notebook records a digest of the cells with which it was written. If its cells match neither that
nor its text file, somebody has edited it, and it is left alone.
"""

import argparse
import base64
import hashlib
import json
import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

from mutfix.checks import STRICT
from mutfix.running.runner import choose_workers

# The figures that the README and the introduction show, and their files in book/.
SHARED = {"fig-branching": "readme_figure.png", "fig-hitchhiking": "hitchhiking.png"}


def digest(notebook: nbformat.NotebookNode) -> str:
    cells = [
        (cell.cell_type, cell.source, cell.metadata.get("tags") or [], cell.metadata.get("mystnb"))
        for cell in notebook.cells
    ]
    return hashlib.sha256(json.dumps(cells, sort_keys=True).encode()).hexdigest()[:16]


def protect_edits(source: Path) -> None:
    """Stop if the notebook holds edits that its text file lacks."""
    target = source.with_suffix(".ipynb")
    if target.exists():
        stored = nbformat.read(target, as_version=4)
        if digest(stored) not in (stored.metadata.get("digest"), digest(jupytext.read(source))):
            raise SystemExit(
                f"{target} was edited, and differs from {source}. To keep its version, run "
                f"`.venv/bin/jupytext --to py:percent {target}`. To discard it, add DISCARD=1."
            )


def refresh(source: Path, discard: bool) -> None:
    notebook = jupytext.read(source)
    NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute()
    notebook.metadata["digest"] = digest(notebook)
    if digest(jupytext.read(source)) != digest(notebook):
        raise SystemExit(f"{source} was edited while it ran; run this again.")
    if not discard:
        protect_edits(source)
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"  # Random ones would change on every run.
        if file := SHARED.get(cell.metadata.get("mystnb", {}).get("figure", {}).get("name")):
            image = base64.b64decode(cell.outputs[0].data["image/png"])
            (source.parent.parent / "book" / file).write_bytes(image)
    nbformat.write(notebook, source.with_suffix(".ipynb"))
    source.touch()  # Jupytext distrusts a text file that is older than its notebook.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+", type=Path)
    parser.add_argument("--discard", action="store_true", help="overwrite edited notebooks")
    arguments = parser.parse_args()
    os.environ[STRICT] = "1"
    for source in [] if arguments.discard else arguments.sources:
        protect_edits(source)

    def timed(source: Path) -> str:
        start = time.perf_counter()
        refresh(source, arguments.discard)
        return f"{source}: {time.perf_counter() - start:.0f} s"

    with ThreadPoolExecutor(choose_workers(None)) as pool:
        for line in pool.map(timed, arguments.sources):
            print(line, flush=True)


if __name__ == "__main__":
    main()
