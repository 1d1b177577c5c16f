"""Set-up shared by the tests and by the examples in the docstrings."""

import os

import matplotlib
import pytest
from hypothesis import settings

import mutfix as mf
from tests.reference import rows

pytest_plugins = ["tests.notebook_plugin"]

# Whether a kernel is compiled yet must not show in the output that a test compares.
os.environ["MUTFIX_QUIET"] = "1"
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _names_for_examples(doctest_namespace):
    doctest_namespace["mf"] = mf


def pytest_generate_tests(metafunc):
    """An argument such as ``moran_row`` runs a test on every row of tests/data/moran.json."""
    for name in metafunc.fixturenames:
        if name.endswith("_row"):
            metafunc.parametrize(name, rows(name.removesuffix("_row")))
