"""What a build executes, and what it publishes."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import packaging
import pytest
from sphinx.errors import ConfigError

from mutfix import __version__
from tests.book.one_page import ROOT, build, one_page_book

FALSE_CLAIM = "from mutfix.checks import claim\nwith claim('It is so'):\n    assert 1 > 2, 1"


@pytest.fixture
def launch(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "book" / "_ext")
    return runpy.run_path(str(ROOT / "book" / "_ext" / "launch.py"))


def nbval(folder, **variables):
    """As ``make test`` runs a notebook."""
    command = [sys.executable, "-m", "pytest", "-p", "tests.notebook_plugin", "--nbval-lax"]
    environment = os.environ | variables | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [*command, "page.ipynb"], cwd=folder, env=environment, capture_output=True
    )


@pytest.mark.slow
def test_make_book_executes_the_page(tmp_path):
    one_page_book(tmp_path, "print(1234 * 2)")
    html = build(tmp_path)
    assert ">2468" in html and ">1729" not in html and "No notebook was executed" not in html
    # The environment names no repository, so the page may not either.
    assert not any(host in html for host in ("github.com", "colab.research", "mybinder"))


@pytest.mark.slow
@pytest.mark.parametrize("code", [FALSE_CLAIM, "import sys; print('!', file=sys.stderr)"])
def test_a_false_claim_or_a_warning_fails_the_book(code, tmp_path, capfd):
    one_page_book(tmp_path, code)
    with pytest.raises(subprocess.CalledProcessError):
        build(tmp_path)
    assert ("It is so" if code == FALSE_CLAIM else "stderr") in "".join(capfd.readouterr())


@pytest.mark.slow
def test_a_false_claim_fails_the_tests(tmp_path):
    one_page_book(tmp_path, FALSE_CLAIM)
    result = nbval(tmp_path)
    assert result.returncode == 1 and b'This checks "It is so"' in result.stdout


@pytest.mark.slow
def test_the_book_renders_what_the_tests_executed(tmp_path):
    one_page_book(tmp_path, "open('ran', 'a').write('x'); print(1234 * 2)")
    executed = tmp_path / "_build"
    executed.mkdir()
    assert nbval(tmp_path, MUTFIX_EXECUTED=str(executed)).returncode == 0
    assert ">2468" in build(tmp_path, MUTFIX_EXECUTED=str(executed))
    assert (tmp_path / "ran").read_text() == "x"


@pytest.mark.slow
def test_make_read_executes_nothing_and_a_repository_gives_buttons_and_an_address(tmp_path):
    one_page_book(tmp_path, "open('ran', 'w').close()")
    address = "https://github.com/example/mutfix"
    html = build(
        tmp_path, MUTFIX_STORED_OUTPUTS="1", MUTFIX_REPOSITORY=address, MUTFIX_REVISION="abc123"
    )
    assert not (tmp_path / "ran").exists()
    assert ">1729" in html and "No notebook was executed" in html

    colab = "https://colab.research.google.com/github/example/mutfix"
    assert f"{colab}/blob/published-notebooks/page.ipynb" in html
    assert "https://mybinder.org/v2/gh/example/mutfix/published-notebooks" in html
    download = nbformat.read(tmp_path / "_build/html/_sources/page.ipynb", as_version=4)
    assert f'"mutfix[notebooks] @ git+{address}@abc123"' in download.cells[0].source


def test_a_download_links_to_the_published_book(launch, monkeypatch):
    for name in ("MUTFIX_REPOSITORY", "MUTFIX_SITE"):
        monkeypatch.delenv(name, raising=False)
    assert launch["on_the_site"]("book/limits", "grid") is None
    monkeypatch.setenv("MUTFIX_REPOSITORY", "https://github.com/example/mutfix.git")
    assert launch["on_the_site"]("a/b", "c") == "https://example.github.io/mutfix/a/b.html#c"
    monkeypatch.setenv("MUTFIX_SITE", "https://example.org/")
    assert launch["on_the_site"]("a/b", "") == "https://example.org/a/b.html"


@pytest.mark.parametrize(
    ("installed", "is_enough"),
    [(None, False), ("0.2.0", False), (__version__, True), ("10.0", True)],
)
def test_the_install_cell_goes_by_the_installed_version(launch, installed, is_enough, tmp_path):
    """In a Python without the real package, and beside a folder of its name."""
    (tmp_path / "mutfix").mkdir()
    shutil.copytree(Path(packaging.__file__).parent, tmp_path / "packaging")
    if installed:
        (tmp_path / f"mutfix-{installed}.dist-info").mkdir()
        metadata = f"Name: mutfix\nVersion: {installed}\n"
        (tmp_path / f"mutfix-{installed}.dist-info" / "METADATA").write_text(metadata)
    code = launch["INSTALL"].format(version=__version__, remedy=launch["BY_HAND"])
    result = subprocess.run([sys.executable, "-S", "-c", code], cwd=tmp_path, capture_output=True)
    assert (result.returncode == 0) == is_enough
    assert (b"pip install" in result.stderr) != is_enough


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("MUTFIX_REPOSITORY", 'https://example.org/a"; print(1)', "repository"),
        ("MUTFIX_REPOSITORY", "https://name:password@example.org/a", "repository"),
        ("MUTFIX_REPOSITORY", "example.org/a", "repository"),
        ("MUTFIX_SITE", "https://example.org/a b", "site"),
        ("MUTFIX_REVISION", 'main"', "revision"),
    ],
)
def test_an_address_that_is_unsafe_to_publish_is_refused(launch, monkeypatch, name, value, read):
    monkeypatch.setenv(name, value)
    with pytest.raises(ConfigError, match=name):
        launch[read]()
