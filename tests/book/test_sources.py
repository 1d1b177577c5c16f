"""The book's sources, without building it."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import nbformat
import pytest

import mutfix as mf

ROOT = Path(__file__).parents[2]
STEMS = sorted({file.stem for file in ROOT.glob("notebooks/*.*py*") if file.is_file()})
readability = runpy.run_path(str(ROOT / "tools" / "readability.py"))


def cells(stem, suffix):
    notebook = jupytext.read(ROOT / "notebooks" / f"{stem}{suffix}")
    return [
        (c.cell_type, c.source, c.metadata.get("tags"), c.metadata.get("mystnb"))
        for c in notebook.cells
    ]


@pytest.mark.parametrize("stem", STEMS)
def test_notebook_matches_its_text_file(stem):
    assert cells(stem, ".ipynb") == cells(stem, ".py"), "run make outputs"
    assert f"notebooks/{stem}\n" in (ROOT / "_toc.yml").read_text()


@pytest.mark.parametrize("stem", STEMS)
def test_a_cell_whose_output_is_not_compared_asserts_something(stem):
    for _, source, tags, _ in cells(stem, ".py"):
        assert "nbval-ignore-output" not in (tags or []) or "assert" in source, source


@pytest.mark.parametrize("stem", STEMS)
def test_every_captioned_cell_has_its_figure(stem):
    for cell in jupytext.read(ROOT / "notebooks" / f"{stem}.ipynb").cells:
        if "figure" in cell.metadata.get("mystnb", {}):
            assert any("image/png" in output.get("data", {}) for output in cell.outputs)


def test_the_book_shows_little_code_and_most_of_it_shows_a_result():
    counts = readability["count"](*ROOT.glob("notebooks/*.ipynb"))
    assert counts.silent <= counts.cells / 4
    assert 100 * counts.lines / counts.words <= 8


@pytest.mark.parametrize("stem", STEMS)
def test_checks_are_folded_away(stem):
    for cell in readability["open_cells"](ROOT / "notebooks" / f"{stem}.ipynb"):
        assert cell.cell_type != "code" or not re.search(r"\bassert", cell.source), cell.source


@pytest.mark.slow
@pytest.mark.parametrize("stored", [True, False])
def test_make_read_executes_nothing_and_says_so(stored, tmp_path):
    one_page_book(tmp_path, "open('ran', 'w').close()")
    html = build(tmp_path, MUTFIX_STORED_OUTPUTS="1" if stored else "")
    assert (tmp_path / "ran").exists() != stored
    assert (">1729" in html) == stored
    assert ("No notebook was executed" in html) == stored


@pytest.mark.slow
@pytest.mark.parametrize("code", ["assert False", "import sys; print('!', file=sys.stderr)"])
def test_a_failed_check_or_a_warning_fails_the_book(code, tmp_path):
    one_page_book(tmp_path, code)
    with pytest.raises(subprocess.CalledProcessError):
        build(tmp_path)


@pytest.mark.slow
def test_the_book_renders_what_the_tests_executed(tmp_path):
    one_page_book(tmp_path, "open('ran', 'a').write('x'); print(1234 * 2)")
    executed = tmp_path / "_build"
    executed.mkdir()
    command = [sys.executable, "-m", "pytest", "-p", "tests.notebook_plugin", "--nbval-lax"]
    variables = {"MUTFIX_EXECUTED": str(executed), "PYTHONPATH": str(ROOT)}
    subprocess.run([*command, "page.ipynb"], cwd=tmp_path, env=os.environ | variables, check=True)
    assert ">2468" in build(tmp_path, **variables) and (tmp_path / "ran").read_text() == "x"


def build(folder, **variables):
    command = [Path(sys.executable).with_name("jupyter-book"), "build", "--warningiserror", folder]
    subprocess.run(command, env=os.environ | variables, check=True)
    return (folder / "_build" / "html" / "page.html").read_text(encoding="utf-8")


def one_page_book(tmp_path, code):
    """The book's own configuration, on one page whose stored output is not what its code prints."""
    shutil.copy(ROOT / "_config.yml", tmp_path)
    for name in ("_ext", "_static"):
        shutil.copytree(ROOT / "book" / name, tmp_path / "book" / name)
    shutil.copy(ROOT / "book" / "references.bib", tmp_path / "book")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: page\n")
    v4 = nbformat.v4
    cell = v4.new_code_cell(code, execution_count=1, outputs=[v4.new_output("stream", text="1729")])
    notebook = v4.new_notebook(cells=[v4.new_markdown_cell("# Page"), cell])
    notebook.metadata.kernelspec = {
        "name": "python3",
        "display_name": "Python",
        "language": "python",
    }
    nbformat.write(notebook, tmp_path / "page.ipynb")


def test_chapter_18_describes_the_stored_map():
    cells = json.loads((ROOT / "book" / "measured" / "onsets.json").read_text())
    table = [c for c in cells if c["strength"] == 100 and c["mu_del"] > 1e-4 and c["origin"] > 1e-7]
    assert len(table) == 12
    assert all(c["p_value"] < 0.01 and c["taken_over"][1] < c["lines"] / 2 for c in table)
    loads = [c["strength"] * c["mu_del"] for c in cells if c["p_value"] >= 0.05]
    assert len(loads) == 9 and max(loads) == pytest.approx(0.004)
    tenfold = {"mu_ben": 3e-7, "strength": 10, "mu_del": 1.9e-4, "origin": 5e-6}
    (cell,) = (c for c in cells if tenfold.items() <= c.items())
    assert [round(12 * n / cell["lines"]) for n in cell["taken_over"]] == [2, 8]


def test_every_public_name_is_in_the_reference():
    documented = re.findall(r":: mutfix\.(\w+)", (ROOT / "book" / "api.md").read_text())
    assert set(mf.__all__) <= set(documented)


def run_examples(page, check, folder):
    *serial, last = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    # Dask's workers import the script, so only its last block may hold more than definitions.
    guarded = re.sub(
        r"^(?=(run|table) = )", "if __name__ == '__main__': ", "".join(serial), flags=re.M
    )
    (folder / "example.py").write_text(
        f"{guarded}{last}\nif __name__ == '__main__': assert {check}"
    )
    command, environment = [sys.executable, "example.py"], os.environ | {"MPLBACKEND": "agg"}
    assert subprocess.run(command, cwd=folder, env=environment, check=False).returncode == 0


@pytest.mark.slow
def test_the_readme_examples(tmp_path):
    (tmp_path / "book").mkdir()
    shutil.copy(ROOT / "book" / "effects.csv", tmp_path / "book")
    holds_the_truth = "doubt.interval()[0] < 80e-6 < doubt.interval()[1]"
    run_examples("README.md", f"answer.favoured and doubt.favoured and {holds_the_truth}", tmp_path)
    assert (tmp_path / "doubt.png").exists()


@pytest.mark.slow
def test_the_cluster_examples(tmp_path):
    run_examples("book/cluster.md", "0.01 < run.p_fix < 0.02 and table.favoured.all()", tmp_path)
