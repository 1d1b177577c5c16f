"""Install the package as a user would, outside the checkout, and use it."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest

import mutfix as mf
from tests.book.one_page import build, one_page_book

pytestmark = pytest.mark.packaging
ROOT = Path(__file__).parent.parent


@pytest.fixture(autouse=True)
def _compile_only_what_is_imported(monkeypatch):
    """Otherwise most of an install goes to compiling modules that nothing here uses."""
    monkeypatch.setenv("PIP_COMPILE", "0")
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


def run(*command, cwd, **options):
    return subprocess.check_output([str(word) for word in command], cwd=cwd, text=True, **options)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the sdist, which tests that too."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=ROOT)
    assert (folder / f"mutfix-{mf.__version__}.tar.gz").exists()
    return next(folder.glob("*.whl"))


def test_wheel_holds_the_package_alone(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert "mutfix/py.typed" in names
    assert all(name.endswith((".py", ".typed", ".json")) or ".dist-info/" in name for name in names)


def test_a_git_url_installs_what_the_wheel_does(wheel, tmp_path):
    """Byte for byte, so using the one is using the other. It reads HEAD, so commit first."""

    def installed(url, folder):
        install = "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, url
        run(sys.executable, *install, cwd=tmp_path)
        files = [path for path in folder.rglob("*") if path.is_file()]
        own = [path for path in files if path.name not in ("direct_url.json", "RECORD")]
        return {path.relative_to(folder): path.read_bytes() for path in own}

    from_git = installed(f"git+{ROOT.as_uri()}", tmp_path / "git")
    assert Path("bin/mutfix") in from_git
    assert from_git == installed(wheel.as_uri(), tmp_path / "wheel")


def test_no_two_states_of_the_package_share_a_version():
    """Any commit on main may be installed, and pip does not replace a version by itself."""
    raised = run("git", "log", "-1", "--format=%H", "mutfix/_version.py", cwd=ROOT).strip()
    changed = run(
        "git", "diff", "--name-only", raised, "HEAD", "mutfix", "pyproject.toml", cwd=ROOT
    )
    assert not changed, "raise the version in mutfix/_version.py"


def check_the_command(tmp_path):
    """In an environment with the wheel, and nothing that it does not ask for."""
    scripts = tmp_path / "env" / "bin"
    installed = {
        p["name"] for p in json.loads(run(scripts / "pip", "list", "--format=json", cwd=tmp_path))
    }
    assert not installed & {"sympy", "dask", "pytest", "ipykernel", "bokeh", "jupyter-book"}

    line = "--N 1e5 --s 1/120 --alpha 0.4 --mu-plus 1e-3 --x0 1e-4 --trials 1e6 --seed 1 --json"
    methods = json.loads(run(scripts / "mutfix", *line.split(), cwd=tmp_path))["methods"]
    assert methods["diffusion"]["p_fix"] == pytest.approx(0.015393425151, rel=1e-8)
    assert methods["simulation"]["p_fix"] == pytest.approx(0.01374, rel=0.05)


def test_a_downloaded_notebook_installs_the_package(tmp_path):
    """As on Colab: there is a kernel and nothing else. It reads HEAD, so commit first."""
    one_page_book(tmp_path, "")
    notebook = nbformat.read(ROOT / "notebooks/14_real_populations.ipynb", as_version=4)
    # Its prose links to pages that this small book lacks.
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    del code[-1].metadata["tags"]  # A solution has to follow its exercise.
    notebook.cells = [*code, nbformat.v4.new_markdown_cell("# Page")]
    nbformat.write(notebook, tmp_path / "page.ipynb")
    html = build(tmp_path, MUTFIX_STORED_OUTPUTS="1", MUTFIX_REPOSITORY=ROOT.as_uri())
    assert "colab.research" not in html  # It opens only what is on GitHub.

    folder = tmp_path / "downloads"
    (folder / "mutfix").mkdir(parents=True)  # such as one for the reader's notes
    shutil.copy(tmp_path / "_build/html/_sources/page.ipynb", folder)
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    scripts = folder / "env" / "bin"
    run(scripts / "pip", "install", "--quiet", "ipykernel", "nbclient", cwd=folder)
    environment = os.environ | {"PATH": f"{scripts}{os.pathsep}{os.defpath}"}
    run(scripts / "jupyter", "execute", "page.ipynb", cwd=folder, env=environment)
    run(scripts / "python", "-c", "import mutfix.symbolic", cwd=folder)


def test_the_command_and_the_readme_example_after_an_upgrade(wheel, tmp_path):
    """From the first release, and then to one that differs in a single line of sites.py."""
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1]
    stored = (
        "import mutfix as mf; model = mf.Model(1e5, 1 / 120, 0.4, 1e-3);"
        "print(mf.simulate(model, 1e-4, 1001, seed=1, checkpoint='run.npz').mean_loss_time)"
    )

    def python(*words):
        return run(tmp_path / "env" / "bin" / "python", *words, cwd=tmp_path)

    def p_fix():
        return float(python("-c", f"{example}\nprint(answer.p_fix)").split()[-1])

    python("-m", "pip", "install", "--quiet", f"git+{ROOT.as_uri()}@036c9e3")
    before = python("-c", stored)
    python("-m", "pip", "install", "--quiet", "--upgrade", wheel)
    assert python("-c", stored) == before
    check_the_command(tmp_path)
    expected = {}
    exec(example, expected)
    assert p_fix() == pytest.approx(expected["answer"].p_fix, rel=0.15)

    source = tmp_path / "next"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "mutfix", source / "mutfix", ignore=ignore)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    (source / "mutfix" / "_version.py").write_text('__version__ = "99"')
    (rules,) = source.rglob("sites.py")
    text = rules.read_text(encoding="utf-8")
    rules.write_text(text.replace("self.alpha - k", "0.0 - k"), encoding="utf-8")
    python("-m", "pip", "install", "--quiet", "--upgrade", source)
    assert p_fix() < expected["answer"].p_fix / 1000  # No mutation is beneficial any more.
