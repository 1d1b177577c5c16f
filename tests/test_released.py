"""Programs written against the released interface keep working."""

import inspect
import json
import os
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from mutfix import cli

ROOT = Path(__file__).parent.parent
RELEASES = [json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/data/released*.json"))]
NAMES = [pair for release in RELEASES for pair in release["names"].items()]
COMMIT = "036c9e3"


@pytest.mark.parametrize(("name", "parameters"), NAMES)
def test_name_and_arguments(name, parameters):
    found = pkgutil.resolve_name(name)
    if parameters is None:
        return
    now = dict(inspect.signature(found).parameters)
    order = list(now)
    for position, (argument, kind, default) in enumerate(parameters):
        parameter = now.pop(argument)
        assert parameter.kind.name == kind
        assert kind != "POSITIONAL_OR_KEYWORD" or order[position] == argument
        assert default in (None, repr(parameter.default))
    assert all(added.default is not added.empty for added in now.values())


def test_flags(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--help"])
    listed = set(capsys.readouterr().out.replace(",", " ").split())
    assert {flag for release in RELEASES for flag in release["flags"]} <= listed


@pytest.mark.released
@pytest.mark.parametrize("prefix", [*(f"{n:02}_" for n in range(1, 15)), "your_"])
def test_released_notebook_runs(prefix, tmp_path):
    def git(*words):
        return subprocess.check_output(["git", *words], cwd=ROOT)

    files = git("ls-tree", "--name-only", COMMIT, "notebooks/").decode().split()
    (name,) = (f for f in files if f.startswith(f"notebooks/{prefix}") and f.endswith(".py"))
    (tmp_path / "chapter.py").write_bytes(git("show", f"{COMMIT}:{name}"))
    environment = os.environ | {"MPLBACKEND": "agg"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "chapter.py"]
    assert subprocess.run(command, cwd=tmp_path, env=environment, check=False).returncode == 0
