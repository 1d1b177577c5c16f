"""The book's sources, without building it."""

import ast
import importlib
import inspect
import os
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

import mutfix as mf
from tests.book import reader
from tests.book.reader import STEMS

ROOT = Path(__file__).parents[2]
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


COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
SCOPES = ast.FunctionDef | ast.ClassDef | ast.Lambda | COMPREHENSIONS


def uses_of_names(node):
    """Each name that the code reads or binds in its own scope, in the order in which it runs."""
    parts = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign | ast.NamedExpr):
        parts.sort(key=lambda part: part is not node.value)
    elif isinstance(node, ast.For | ast.comprehension):
        parts.sort(key=lambda part: part is not node.iter)
    uses = [use for part in parts for use in uses_of_names(part)]

    if isinstance(node, SCOPES):
        local = {name for action, name in uses if action == "binds"}
        uses = [(action, name) for action, name in uses if name not in local]
    match node:
        case ast.Name():
            uses.append(("binds" if isinstance(node.ctx, ast.Store) else "reads", node.id))
        case ast.AugAssign(target=ast.Name(id=name)):
            uses.insert(0, ("reads", name))
        case ast.arg():
            uses.append(("binds", node.arg))
        case ast.alias():
            uses.append(("binds", node.asname or node.name.partition(".")[0]))
        case ast.FunctionDef() | ast.ClassDef():
            uses.append(("binds", node.name))
    return uses


def names_from_folds(notebook_cells):
    """What open cells use, when only a folded check or figure has defined it."""
    in_view, folded, found = set(), set(), set()
    for kind, source, tags, _ in notebook_cells:
        if kind != "code":
            continue
        is_open = not readability["FOLDED"] & set(tags or ())
        for action, name in uses_of_names(ast.parse(source)):
            if action == "binds":
                (in_view if is_open or source.startswith("# Set-up") else folded).add(name)
            elif is_open and name in folded - in_view:
                found.add(name)
    return found


@pytest.mark.parametrize("stem", STEMS)
def test_an_open_cell_uses_no_name_that_only_a_fold_defines(stem):
    assert names_from_folds(cells(stem, ".py")) == set()


@pytest.mark.parametrize("tag", ["hide-cell", "hide-input"])
@pytest.mark.parametrize(
    ("fold", "open_cell", "is_noticed"),
    [
        ("a = 1", "print(a)", True),
        ("def a(): ...", "a()", True),
        ("from math import pi as a", "a", True),
        ("for a in []: ...", "def f(): return a", True),
        ("a = 1", "a = a + 1", True),
        ("a = 1", "a += 1", True),
        ("a = 1", "[a for a in []]; a", True),
        ("a = 1", "a = 2; a", False),
        ("a = 1", "for a in []: print(a)", False),
        ("a = 1", "lambda a: a", False),
        ("# Set-up.\na = 1", "a", False),
    ],
)
def test_a_name_from_a_fold_would_be_noticed(tag, fold, open_cell, is_noticed):
    found = names_from_folds([("code", fold, [tag], None), ("code", open_cell, None, None)])
    assert found == ({"a"} if is_noticed else set())


@pytest.mark.parametrize("stem", STEMS)
def test_a_chapter_has_its_parts(stem):
    *_, exercise, solution, reading = cells(stem, ".py")
    assert "```{admonition} Solution" in exercise[1]
    assert "solution" in solution[2] and "assert" in solution[1]
    assert reading[1].startswith("## Further reading") and "{cite:" in reading[1]


def code_of(stem):
    return ast.parse((ROOT / "notebooks" / f"{stem}.py").read_text(encoding="utf-8"))


@pytest.mark.parametrize("stem", STEMS)
def test_the_first_code_cell_has_the_parameters_and_nothing_changes_them(stem):
    notebook = reader.read(stem)
    first = next(cell for cell in notebook.cells if cell.cell_type == "code")
    assert first.metadata["tags"] == ["parameters"]
    parameters = reader.parameters(notebook)
    for value, low, high in parameters.values():
        assert low <= value <= high and low < high

    own_scopes = ast.FunctionDef, ast.Lambda
    nodes = [node for part in code_of(stem).body for node in ast.walk(part)]
    inner = {id(node) for part in nodes if isinstance(part, own_scopes) for node in ast.walk(part)}
    for name in parameters:
        uses = [node for node in nodes if isinstance(node, ast.Name) and node.id == name]
        stores = [use for use in uses if isinstance(use.ctx, ast.Store) and id(use) not in inner]
        assert len(stores) == 1 < len(uses), name


@pytest.mark.parametrize("stem", STEMS)
def test_every_assert_has_something_to_say(stem):
    for node in ast.walk(code_of(stem)):
        assert not isinstance(node, ast.Assert) or node.msg, ast.unparse(node)


@pytest.mark.parametrize("stem", STEMS)
def test_a_simulated_number_is_checked_only_as_a_claim(stem):
    tree = code_of(stem)
    claims = [node for node in ast.walk(tree) if isinstance(node, ast.With)]
    inside = "".join(ast.unparse(node) for node in claims if "claim(" in ast.unparse(node.items[0]))
    assert inside.count("assert_close(") == ast.unparse(tree).count("assert_close(")


def test_each_measured_table_says_which_version_made_it():
    for table in ROOT.glob("book/measured/*.md"):
        assert re.search(r"Measured with mutfix \d+\.\d+", table.read_text(encoding="utf-8")), table


def test_prose_is_wrapped_at_the_width_of_the_code():
    """A table's row, a directive, a tag or a line of a formula cannot be broken."""
    pages = [*ROOT.glob("*.md"), *ROOT.glob("book/*.md")]
    lines = [line for page in pages for line in page.read_text(encoding="utf-8").splitlines()]
    for stem in STEMS:
        prose = "\n".join(source for kind, source, *_ in cells(stem, ".py") if kind == "markdown")
        lines += [f"# {line}" for line in prose.splitlines()]
    whole = re.compile(r"(# )? *(\||:|```|<|&)")
    assert [line for line in lines if len(line) > 100 and not whole.match(line)] == []


def unlisted_names(code):
    """What the code takes from mutfix, and the API reference does not list."""
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("book/api*.md"))
    listed = set(re.findall(r":: (mutfix[\w.]*)", reference))
    words = set(re.findall(r"`(\w+)`", reference))
    for module, names in re.findall(r"automodule:: (\S+)\n +:members:(.*)", reference):
        found = vars(importlib.import_module(module))
        own = [name for name, value in found.items() if getattr(value, "__module__", "") == module]
        listed |= {f"{module}.{name}" for name in re.findall(r"\w+", names) or own}

    used = set()
    modules = {"mf": "mutfix"}
    tree = ast.parse(code)
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mutfix"):
            for alias in node.names:
                path = f"{node.module}.{alias.name}"
                if inspect.ismodule(pkgutil.resolve_name(path)):
                    modules[alias.asname or alias.name] = path
                else:
                    used.add(path)
        elif isinstance(node, ast.Import):
            used |= {alias.name for alias in node.names if alias.name.startswith("mutfix.")}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in modules:
            used.add(f"{modules[node.value.id]}.{node.attr}")

    def is_listed(path):
        module, _, name = path.rpartition(".")
        return not name.startswith("_") and (path in listed or (module in listed and name in words))

    return {path for path in used if not is_listed(path)}


@pytest.mark.parametrize("stem", STEMS)
def test_a_notebook_uses_only_what_the_reference_lists(stem):
    assert unlisted_names((ROOT / "notebooks" / f"{stem}.py").read_text(encoding="utf-8")) == set()


def test_an_unlisted_name_would_be_noticed():
    code = "from mutfix.cli import main; from mutfix import stored; stored.FOLDER, mf.engines"
    assert unlisted_names(code) == {
        "mutfix.cli.main",
        "mutfix.stored.FOLDER",
        "mutfix.engines",
    }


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
def test_the_readme_example(tmp_path):
    run_examples("README.md", "answer.favoured", tmp_path)


@pytest.mark.slow
def test_the_examples_of_the_manual(tmp_path):
    (tmp_path / "book").mkdir()
    shutil.copy(ROOT / "book" / "effects.csv", tmp_path / "book")
    holds_the_truth = "answer.interval()[0] < 80e-6 < answer.interval()[1]"
    run_examples("book/guide.md", f"answer.favoured and {holds_the_truth}", tmp_path)
    assert (tmp_path / "draws.png").exists()


@pytest.mark.slow
def test_the_cluster_examples(tmp_path):
    run_examples("book/cluster.md", "0.01 < run.p_fix < 0.02 and table.favoured.all()", tmp_path)
