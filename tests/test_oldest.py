"""The oldest libraries that pyproject.toml allows."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging
ROOT = Path(__file__).parent.parent


def test_draws_engines_and_solvers(tmp_path):
    if sys.version_info >= (3, 13):
        pytest.skip("the oldest libraries have no wheels for this Python")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    oldest = [line.replace(">=", "==") for line in project["dependencies"] if ">=" in line]
    python = tmp_path / "env" / "bin" / "python"
    subprocess.check_call([sys.executable, "-m", "venv", tmp_path / "env"])
    tools = "pytest", "hypothesis", "mpmath"
    subprocess.check_call([python, "-m", "pip", "install", "-q", "--no-compile", *oldest, *tools])
    tests = [
        "tests/engines/test_draws.py",
        "tests/engines/test_verification.py",
        "tests/engines/test_sites.py::test_reference_values",
        "tests/engines/test_islands.py::test_one_migration_moves_as_many_as_it_should",
        "tests/simulation/test_trials.py",
        "tests/theory/paper/test_solvers.py",
    ]
    # Run from the checkout, with a cache of its own.
    variables = "PYTHONDONTWRITEBYTECODE=", f"NUMBA_CACHE_DIR={tmp_path}"
    command = ["env", *variables, python, "-m", "pytest", "-q", "-m", "", *tests]
    assert subprocess.run(command, cwd=ROOT, check=False).returncode == 0
