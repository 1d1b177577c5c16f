"""What a release says about itself, and which Pythons ``make`` takes."""

import os
import re
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
import yaml

import mutfix as mf

ROOT = Path(__file__).parent.parent


def test_the_citation_and_the_changelog_have_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == mf.__version__ and isinstance(citation["date-released"], date)
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.search(r"^## (\S+)", changelog, re.MULTILINE)[1] == mf.__version__


@pytest.mark.parametrize(("minor", "is_taken"), [(10, False), (11, True), (14, True), (15, False)])
def test_make_refuses_at_once_a_python_that_the_pins_lack(minor, is_taken, tmp_path):
    """The stand-in has that version, and does nothing but check it."""
    (tmp_path / "sitecustomize.py").write_text(f"import sys; sys.version_info = (3, {minor}, 0)")
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\ntest "$1" = -c || {{ touch asked; exit 1; }}\nexec "{sys.executable}" "$@"\n'
    )
    python.chmod(0o755)
    (tmp_path / "mutfix").mkdir()
    for name in ("requirements.txt", "pyproject.toml", "mutfix/_version.py"):
        (tmp_path / name).touch()
    command = ["make", "-s", "-f", ROOT / "Makefile", f"PYTHON={python}", "book"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (tmp_path / "asked").exists() == is_taken
    assert ("make PYTHON=python3.14" in result.stderr) != is_taken
