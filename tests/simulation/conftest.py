import dataclasses

import numpy as np
import pytest


@pytest.fixture
def assert_identical():
    def compare(a, b):
        for field in dataclasses.fields(a):
            np.testing.assert_equal(getattr(a, field.name), getattr(b, field.name), field.name)

    return compare
