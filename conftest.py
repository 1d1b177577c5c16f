"""Set-up shared by the tests and by the examples in the docstrings."""

import os

import matplotlib
import pytest
from hypothesis import settings

import mutfix as mf
from mutfix.stored import REFRESH
from tests.reference import rows
from tests.stored import Results

pytest_plugins = ["tests.notebook_plugin"]

# Whether a kernel is compiled yet must not show in the output that a test compares.
os.environ["MUTFIX_QUIET"] = "1"
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

RESULTS = Results()


@pytest.fixture
def results():
    """Long seeded simulations. Each is replayed in part, and not run whole to the same end."""
    return RESULTS


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "results" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.replayed)


def pytest_sessionfinish(session, exitstatus):
    """After ``make stored`` has run all such tests, it is known which results they need."""
    options = session.config.option
    has_run_all = options.markexpr == "replayed" and not (options.keyword or options.file_or_dir)
    if os.environ.get(REFRESH) and has_run_all and exitstatus == pytest.ExitCode.OK:
        RESULTS.drop_unused()


@pytest.fixture(autouse=True)
def _names_for_examples(doctest_namespace):
    doctest_namespace["mf"] = mf


def pytest_generate_tests(metafunc):
    """An argument such as ``moran_row`` runs a test on every row of tests/data/moran.json."""
    for name in metafunc.fixturenames:
        if name.endswith("_row"):
            metafunc.parametrize(name, rows(name.removesuffix("_row")))
