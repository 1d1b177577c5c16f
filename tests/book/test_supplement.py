"""The supplement's numbers in the book, and the index that leads to them."""

import os
import re
import runpy
import subprocess
import sys
from functools import cache
from itertools import pairwise
from pathlib import Path

import jupytext
import nbformat
import pytest

from mutfix import experiment
from tests.book.one_page import ROOT, build, one_page_book

numbering = runpy.run_path(str(ROOT / "book" / "_ext" / "numbering.py"))
INDEX = (ROOT / "book" / "supplement.md").read_text(encoding="utf-8")
ERRATA = (ROOT / "book" / "errata.md").read_text(encoding="utf-8")

# The section in which each stands, counted in the supplement's LaTeX source
EQUATION_SECTIONS = [1] * 9 + [2] * 3 + [3] * 7 + [4] * 2 + [5]
FIGURE_SECTIONS = [9, 10, 11]
TABLE_SECTIONS = [6]

NUMBERED = re.compile(r"\{(?:eq|numref)\}`([\w-]+)`")
LABEL = re.compile(r"^\(([\w-]+)\)=$", re.MULTILINE)


@cache
def chapter(section):
    (path,) = ROOT.glob(f"notebooks/{section:02}_*.py")
    return jupytext.read(path).cells


def prose(section):
    return "\n".join(cell.source for cell in chapter(section) if cell.cell_type == "markdown")


def rows():
    """The index's rows, each with the label that it begins with."""
    lines = [line for line in INDEX.splitlines() if line.startswith("| {")]
    return [(NUMBERED.search(line)[1], line) for line in lines]


def errata():
    """Each entry's item that says where the slip is, by the entry's label."""
    _, *parts = LABEL.split(ERRATA)
    wheres = [re.search(r"(?s)\*\*Where:\*\* (.*?)\n- ", entry)[1] for entry in parts[1::2]]
    return dict(zip(parts[::2], wheres, strict=True))


def test_the_index_has_a_row_for_everything_that_the_supplement_numbers():
    equations, figures, tables = (numbering[kind] for kind in ("EQUATIONS", "FIGURES", "TABLES"))
    assert (len(equations), len(figures), len(tables)) == (22, 3, 1)
    assert [label for label, _ in rows()] == [*equations, *tables, *figures]
    assert "chapters:\n      - file: book/supplement\n" in (ROOT / "_toc.yml").read_text()


@pytest.mark.parametrize(("number", "section"), list(enumerate(EQUATION_SECTIONS, start=1)))
def test_an_equation_is_displayed_and_its_row_leads_to_an_open_sympy_cell(number, section):
    label, row = rows()[number - 1]
    assert prose(section).count(f"\n$$ ({label})") == 1
    assert re.search(rf"\[(derived|set up|verified)\]\(sympy-s{number}\) \|$", row)

    mark = f"(sympy-s{number})="
    ((before, cell),) = [pair for pair in pairwise(chapter(section)) if mark in pair[0].source]
    assert not LABEL.sub("", before.source.partition(mark)[2]).strip()
    assert cell.cell_type == "code" and not cell.metadata.get("tags")

    (path,) = ROOT.glob(f"notebooks/{section:02}_*.ipynb")
    (stored,) = [each for each in nbformat.read(path, 4).cells if each.source == cell.source]
    assert any("text/latex" in output.get("data", {}) for output in stored.outputs)


def test_the_figures_and_the_table_are_in_the_chapters_of_their_sections():
    for label, section in zip(numbering["FIGURES"], FIGURE_SECTIONS, strict=True):
        figures = [cell.metadata.get("mystnb", {}).get("figure", {}) for cell in chapter(section)]
        assert label in [figure.get("name") for figure in figures]
    for label, section in zip(numbering["TABLES"], TABLE_SECTIONS, strict=True):
        assert f"\n:name: {label}\n" in prose(section)


def test_the_table_of_rates_has_the_values_of_the_package():
    """It is Markdown, so that it has a number, and so its chapter cannot check it."""
    row = r"\| (.+) \| \$(.+) = (\S+) \\times 10\^\{(-\d+)\}\$ \|(.*)\|"
    table = prose(6).split(":name: table-rates")[1].split("```")[0]
    rates = [
        (source, name, float(f"{digits}e{power}"), float(s) if s.strip() else None)
        for source, name, digits, power, s in re.findall(row, table)
    ]
    assert rates == [
        *((row.source, r"\mu_\text{ben}", row.rate, row.s) for row in experiment.BENEFICIAL),
        *((row.source, r"\mu_\text{del}", row.rate, None) for row in experiment.DELETERIOUS),
        *((row.source, "U", row.rate, None) for row in experiment.MUTATOR_ORIGIN),
    ]


def test_a_row_links_to_the_errata_about_it_and_to_no_others():
    in_the_index = {(label, to) for label, row in rows() for to in re.findall(r"erratum-\w+", row)}
    in_the_errata = {
        (label, entry) for entry, where in errata().items() for label in NUMBERED.findall(where)
    }
    assert in_the_index == in_the_errata
    assert set(re.findall(r"erratum-\w+", INDEX)) == set(errata())


def test_every_slip_in_a_chapter_has_its_erratum():
    in_the_chapters = {
        (str(section), label)
        for section in range(1, 12)
        for label in LABEL.findall(prose(section))
        if label.startswith("slip-")
    }
    links = [re.search(r"\[chapter (\d+)\]\((.*?)\)", where) for where in errata().values()]
    assert {link.groups() for link in links} == in_the_chapters
    assert len(links) == ERRATA.count("\n## ")


def equation(label):
    return f"$$\nx = 1\n$$ ({label})"


def small_book(folder):
    """Our equations and tables on both sides of the supplement's, in a chapter and outside one."""
    one_page_book(folder, "")
    v4 = nbformat.v4
    notebook = nbformat.read(folder / "page.ipynb", as_version=4)
    figure = {"figure": {"name": "fig-times", "caption": "Times."}}
    picture = v4.new_output("display_data", {"image/svg+xml": "<svg/>"})
    table = "```{{table}} Rates.\n:name: {}\n\n| a |\n| - |\n| 1 |\n```"
    text = [
        "# 3. Chapter",
        equation("eq-first"),
        "(slip-one)=\n" + equation("eq-F1"),
        "(no-number)=\n$$\nx = 2\n$$",
        equation("eq-second"),
        table.format("table-rates"),
        table.format("table-ours"),
        "See {eq}`eq-second`, {eq}`eq-up`, {numref}`fig-times` and {numref}`table-rates`.",
        "(sympy-s20)=\n(sympy-s21)=",
    ]
    notebook.cells = [
        v4.new_markdown_cell("\n\n".join(text)),
        v4.new_code_cell("1", metadata={"mystnb": figure}, outputs=[picture]),
    ]
    (folder / "notebooks").mkdir()
    nbformat.write(notebook, folder / "notebooks" / "03_chapter.ipynb")
    (folder / "page.ipynb").unlink()
    (folder / "page.md").write_text(f"# Page\n\n{equation('eq-up')}\n\n{equation('eq-outside')}\n")
    with (folder / "_toc.yml").open("a") as toc:
        toc.write("chapters:\n- file: notebooks/03_chapter\n")


def shown(html):
    """The numbers beside the equations, those in the captions, and the words of the page."""
    equations = re.findall(r'class="eqno">\((.*?)\)', html)
    captions = re.findall(r'class="caption-number">(.*?) <', html)
    return equations, captions, re.sub("<.*?>", "", html)


@pytest.mark.slow
def test_the_supplement_keeps_its_numbers_and_ours_have_no_gaps(tmp_path):
    small_book(tmp_path)
    links = "See (3.2), (S1), Fig. S2 and Table S1."
    in_the_chapter = ["3.1", "S21", "3.2"], ["Table S1", "Table 3.1", "Fig. S2"]

    assert shown(build(tmp_path, MUTFIX_STORED_OUTPUTS="1"))[0] == ["S1", "A.1"]
    built = tmp_path / "_build"
    *numbers, words = shown((built / "html/notebooks/03_chapter.html").read_text(encoding="utf-8"))
    assert tuple(numbers) == in_the_chapter and links in words

    download = nbformat.read(built / "html/_sources/notebooks/03_chapter.ipynb", as_version=4)
    text = "\n".join(cell.source for cell in download.cells if cell.cell_type == "markdown")
    assert re.findall(r"\\tag\{(.*?)\}", text) == [*in_the_chapter[0], "S1"]
    assert re.findall(r"\*\*(.*?)\.\*\*", text) == in_the_chapter[1]
    assert links in re.sub(r"\[(.*?)\]\(.*?\)", r"\1", text)
    assert "sympy-s" not in text and "```" not in text

    command = [Path(sys.executable).with_name("jupyter-book"), "build", "--builder", "singlehtml"]
    subprocess.run(
        [*command, tmp_path], env=os.environ | {"MUTFIX_STORED_OUTPUTS": "1"}, check=True
    )
    equations, captions, words = shown((built / "singlehtml/page.html").read_text(encoding="utf-8"))
    assert (equations, captions) == (["S1", "A.1", *in_the_chapter[0]], in_the_chapter[1])
    assert links in words
