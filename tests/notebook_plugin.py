"""nbval beside the other tests, on several workers.

A notebook's kernel is strict, so that a false claim or a stale result fails its cell.

With MUTFIX_EXECUTED naming a folder, each notebook is saved there with the outputs of this run.
``make book`` then renders those, so that CI executes a notebook once.
"""

import copy
import os
from pathlib import Path

import pytest

from mutfix.checks import STRICT


def _is_cell(item):
    return item.path.suffix == ".ipynb"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in filter(_is_cell, items):
        item.add_marker(pytest.mark.xdist_group(item.path.stem))  # Its cells share one kernel.


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """The kernel starts here. Other tests run notebooks as a reader, who is not strict."""
    with pytest.MonkeyPatch.context() as patch:
        if _is_cell(item):
            patch.setenv(STRICT, "1")
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    yield
    if _is_cell(item):
        _keep(item)


def _keep(item):
    """For a cell that has passed. The notebook is saved once all of its cells have."""
    import nbformat

    passed = vars(item.parent).setdefault("fresh_outputs", [])
    passed.append(item.test_outputs)
    folder = os.environ.get("MUTFIX_EXECUTED")
    notebook = item.parent.nb
    if folder and len(passed) == sum(cell.cell_type == "code" for cell in notebook.cells):
        notebook = copy.deepcopy(notebook)
        cells = (cell for cell in notebook.cells if cell.cell_type == "code")
        for cell, outputs in zip(cells, passed, strict=True):
            cell.outputs = outputs
        nbformat.write(notebook, Path(folder) / item.path.name)
