"""A reader's edits, in JupyterLab and under make, on a small chapter."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest
from jupyter_server.services.contents.largefilemanager import LargeFileManager

ROOT = Path(__file__).parents[2]
STEM = "chapter"
CHAPTER = """\
# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A chapter

# %% tags=["parameters"]
N = 1000
"""
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    notebooks = tmp_path_factory.mktemp("notebooks")
    shutil.copy(ROOT / "notebooks" / "jupytext.toml", notebooks)
    (notebooks / f"{STEM}.py").write_text(CHAPTER, encoding="utf-8")
    assert make_outputs(notebooks).returncode == 0
    return notebooks


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "notebooks")


def make_outputs(folder, *words):
    command = ["make", "outputs", f"NOTEBOOKS={folder / STEM}.py", "READY=", *words]
    command.append(f"BIN={Path(sys.executable).parent}")
    environment = os.environ | {"MPLBACKEND": "Agg"}
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=False)


def test_an_edit_in_jupyterlab_reaches_the_text_file(folder):
    server = jupytext.build_sync_jupytext_contents_manager_class(LargeFileManager)
    files = server(root_dir=str(folder))  # as under `make lab`
    before = (folder / f"{STEM}.py").read_text(encoding="utf-8")
    model = files.get(f"{STEM}.ipynb")
    model["content"].cells.append(nbformat.v4.new_code_cell("mine = 1"))
    files.save(model, f"{STEM}.ipynb")
    assert (folder / f"{STEM}.py").read_text(encoding="utf-8") == f"{before}\n# %%\nmine = 1\n"
    assert make_outputs(folder).returncode == 0


def test_an_edit_to_the_notebook_alone_is_not_overwritten_unasked(folder):
    path = folder / f"{STEM}.ipynb"
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("mine = 1"))
    nbformat.write(notebook, path)
    (folder / f"{STEM}.py").touch()
    before, result = path.read_bytes(), make_outputs(folder)
    assert result.returncode and b"DISCARD=1" in result.stderr and path.read_bytes() == before
    assert (
        make_outputs(folder, "DISCARD=1").returncode == 0 and b"mine = 1" not in path.read_bytes()
    )


def test_an_edit_to_the_text_file_is_run_with_figures_whatever_the_backend(folder):
    with (folder / f"{STEM}.py").open("a") as file:
        file.write("\n# %%\nimport matplotlib.pyplot as plt\n\nplt.plot([1, 2])\n1234 * 2\n")
    assert make_outputs(folder).returncode == 0
    text = (folder / f"{STEM}.ipynb").read_text(encoding="utf-8")
    assert '"2468"' in text and "image/png" in text
