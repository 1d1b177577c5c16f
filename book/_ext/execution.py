"""Execute the notebooks side by side, and hand Sphinx each one with its fresh outputs.

MyST-NB would execute them one at a time. With MUTFIX_STORED_OUTPUTS set, as by ``make read``,
nothing is executed, and each page says so. With MUTFIX_EXECUTED set, as in CI, a notebook that
``make test`` has just executed and left in that folder is not executed again.
"""

import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import ExtensionError
from sphinx.util import logging

from mutfix.checks import STRICT
from mutfix.running.runner import choose_workers

NOTICE = "Rendered from stored outputs. No notebook was executed and no check was run."
_pool = ThreadPoolExecutor(choose_workers(None))
_executed: dict[str, Future[str]] = {}


def announce_stored_outputs(_: Sphinx, config: Config) -> None:
    config.html_theme_options["announcement"] = NOTICE


def execute(path: Path, timeout: int) -> str:
    """The notebook's JSON after a run in its own folder. A failed cell or a false claim raises."""
    if tested := os.environ.get("MUTFIX_EXECUTED"):
        with suppress(FileNotFoundError):
            return (Path(tested) / path.name).read_text(encoding="utf-8")
    start = time.perf_counter()
    notebook = nbformat.read(path, as_version=4)
    folder = {"metadata": {"path": str(path.parent)}}
    NotebookClient(notebook, timeout=timeout, record_timing=False, resources=folder).execute()
    logging.getLogger(__name__).info(f"executed {path.name} in {time.perf_counter() - start:.0f} s")
    return str(nbformat.writes(notebook))


def start_all(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    # The later chapters take longest, and should not be left to run alone at the end.
    for page in sorted(pages, reverse=True):
        path = Path(env.doc2path(page))
        if path.suffix == ".ipynb":
            _executed[page] = _pool.submit(execute, path, app.config.nb_execution_timeout)
    # Read the other pages meanwhile, and then each notebook as it comes.
    pages[:] = [page for page in pages if page not in _executed] + list(_executed)


def use_fresh_outputs(_: Sphinx, page: str, source: list[str]) -> None:
    if page in _executed:
        try:
            source[0] = _executed.pop(page).result()
        except Exception as error:
            raise ExtensionError(f"{page} failed: {error}") from None


def cancel_the_rest(_: Sphinx, error: Exception | None) -> None:
    for future in _executed.values():
        future.cancel()


def setup(app: Sphinx) -> dict[str, bool]:
    if os.environ.get("MUTFIX_STORED_OUTPUTS"):
        app.connect("config-inited", announce_stored_outputs)
    else:
        os.environ[STRICT] = "1"  # for the notebooks' kernels, and for the explorer
        app.connect("env-before-read-docs", start_all)
        app.connect("source-read", use_fresh_outputs)
        app.connect("build-finished", cancel_the_rest)
    return {"parallel_read_safe": False}
