"""One of each thing. ``make lint`` holds the imports to their layers."""

import ast
import pickle
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import mutfix as mf

PACKAGE = Path(mf.__file__).parent
# These hold labels for figures, and authors' names.
NOT_MESSAGES = {"plotting.py", "experiment.py"}


def files_with(pattern, *kinds):
    """Those in which nodes of these kinds match, each with the number of such nodes."""
    return Counter(
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, kinds) and re.search(pattern, ast.unparse(node))
    )


def test_only_the_kinds_and_the_theories_tell_a_model_from_a_population():
    asking = files_with(r"^isinstance\(.*\b(Model|Population)(Kind)?\b", ast.Call)
    elsewhere = {file for file in asking if not file.startswith("theory/")}
    # The second only checks an argument.
    assert elsewhere == {"descriptions/kinds.py", "descriptions/grid.py"}


def test_only_the_command_asks_which_life_cycle_it_has():
    by_name = files_with(r"'(moran|wright-fisher|dilution)'", ast.Compare)
    classes = "Moran|WrightFisher|SerialDilution|Scheduled|Demes|ChangingSize"
    by_class = files_with(rf"^isinstance\(.*\b({classes})\b", ast.Call)
    assert set(by_name | by_class) == {"cli.py"}


def test_only_the_runner_has_workers():
    assert set(files_with(r"PoolExecutor$", ast.Name)) == {"running/runner.py"}


def test_a_bad_value_is_an_error_that_carries_its_argument():
    plain = files_with(r"^raise ValueError", ast.Raise)
    # The command's readers of numbers raise these, and so does one check of a checkpoint. Their
    # callers catch them, and add the argument's name.
    assert set(plain) == {"cli.py", "simulation/contests.py"}
    assert plain["simulation/contests.py"] == 1
    with pytest.raises(ValueError, match=r"^alpha = 2 must") as caught:
        mf.Model(100, 0.1, 2, 0)
    copy = pickle.loads(pickle.dumps(caught.value))  # as from a worker
    assert (copy.argument, str(copy)) == ("alpha", str(caught.value))


@pytest.mark.slow
def test_import_is_light():
    code = "import sys, mutfix; print({'sympy', 'matplotlib', 'dask', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_message_is_ascii():
    found = []
    for path in Path(mf.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
        if path.name not in NOT_MESSAGES:
            found += [text for text in texts if isinstance(text, str) and not text.isascii()]
    # The command also reads a typeset minus sign, and has a pattern for typeset products.
    assert [text for text in found if text != "−" and "[x×*·]" not in text] == []
