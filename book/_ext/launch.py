"""The notebooks that a reader takes away: the downloads, and the copies that ``make lab`` opens.

Where MUTFIX_REPOSITORY gives the repository's address, a download installs the package from it. For
a repository on GitHub, each also gets a Colab and a Binder button. These open the same copies,
which the workflow pushes to a branch of their own.
"""

import json
import os
import re
import shutil
from pathlib import Path, PurePosixPath

import nbformat
from plain import Chapter
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import ConfigError

from mutfix import __version__

# These go into published pages and code, so none may hold a quote, a space or a password.
ADDRESS = re.compile(r"(https://[\w.-]+(:\d+)?|file://)(/[\w.~%+-]+)*", re.ASCII)
REVISION = re.compile(r"[\w./-]*", re.ASCII)
ON_GITHUB = re.compile(r"https://github\.com/([^/]+)/([^/]+)")
BRANCH = "published-notebooks"
BINDER_RUNTIME = "python-3.11\n"
BOOK_FROM_LAB = "/static"  # where `make lab` has its server show the book

# It asks what is installed, and not what can be imported, as any folder named mutfix can be.
INSTALL = """\
# This notebook needs mutfix {version} or later.
from importlib.metadata import distributions

from packaging.version import Version

installed = [Version(each.version) for each in distributions(name="mutfix")]
if not installed or installed[0] < Version("{version}"):
    {remedy}"""
FROM_ADDRESS = '%pip install --quiet --upgrade "mutfix[notebooks] @ {address}"'
BY_HAND = """\
raise ImportError('mutfix is missing or too old. In a clone, run: pip install ".[notebooks]"')"""


def address_in(variable: str) -> str:
    address = os.environ.get(variable, "").rstrip("/")
    if address and not ADDRESS.fullmatch(address):
        raise ConfigError(
            f"{variable} must be an https:// or file:// address, without a user name or a password"
        )
    return address


def repository() -> str:
    return address_in("MUTFIX_REPOSITORY")


def site() -> str:
    """Where the book is published, if that is known."""
    if given := address_in("MUTFIX_SITE"):
        return given
    on_github = ON_GITHUB.fullmatch(repository().removesuffix(".git"))
    return f"https://{on_github[1]}.github.io/{on_github[2]}" if on_github else ""


def revision() -> str:
    name = os.environ.get("MUTFIX_REVISION", "")
    if not REVISION.fullmatch(name):
        raise ConfigError("MUTFIX_REVISION must name a commit, a tag or a branch")
    return name


def add_buttons(_: Sphinx, config: Config) -> None:
    address = repository().removesuffix(".git")
    revision(), site()  # A bad one is refused before the notebooks are executed.
    options = config.html_theme_options
    # Jupyter Book would otherwise fill in its own repository.
    options.update(repository_url="", launch_buttons={})
    if ON_GITHUB.fullmatch(address):
        options.update(repository_url=address, repository_branch=BRANCH, path_to_docs="")
        options["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
            "notebook_interface": "jupyterlab",
        }


def install_cell() -> nbformat.NotebookNode:
    remedy = BY_HAND
    if repository():
        address = f"git+{repository()}@{revision()}".removesuffix("@")
        address = address.replace("file:///", "file://localhost/")  # An older pip needs a host.
        remedy = FROM_ADDRESS.format(address=address)
    source = INSTALL.format(version=__version__, remedy=remedy)
    folded = {"tags": ["hide-cell"], "jupyter": {"source_hidden": True}, "cellView": "form"}
    return nbformat.v4.new_code_cell(source, id="install", metadata=folded)


def on_the_site(page: str, place: str) -> str | None:
    """JupyterLab follows no link to a file, so a book on disk is out of a download's reach."""
    return f"{site()}/{page}.html#{place}".removesuffix("#") if site() else None


def from_the_lab(page: str, place: str) -> str:
    if page.startswith("notebooks/"):
        return f"{PurePosixPath(page).name}.ipynb"
    return f"{BOOK_FROM_LAB}/{page}.html#{place}".removesuffix("#")


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_copies(app: Sphinx, error: Exception | None) -> None:
    if error:
        return
    html = Path(app.outdir)
    shutil.copy(Path(__file__).with_name("download.js"), html / "_static")
    if app.builder.name != "html":  # The book on one page, for printing, offers no downloads.
        return
    for page in sorted(app.env.found_docs):
        if not str(app.env.doc2path(page)).endswith(".ipynb"):
            continue
        name = f"{PurePosixPath(page).name}.ipynb"
        for_the_lab = Chapter(app.env, page, from_the_lab).notebook()
        write(html.parent / "lab" / name, nbformat.writes(for_the_lab))

        download = Chapter(app.env, page, on_the_site).notebook()
        download.cells.insert(0, install_cell())
        text = nbformat.writes(download)
        write(html / "_sources" / f"{page}.ipynb", text)
        script = f"saveNotebook({json.dumps(name)}, {json.dumps(text)});"
        write(html / "_static" / "downloads" / f"{page}.ipynb.js", script)
    if repository():
        write(html / "_sources" / "runtime.txt", BINDER_RUNTIME)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_js_file("download.js", loading_method="defer")
    app.connect("config-inited", add_buttons)
    app.connect("build-finished", write_copies)
    return {"parallel_read_safe": True}
