import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

from mutfix.checks import assert_close


@pytest.fixture
def assert_identical():
    def compare(a, b):
        for field in dataclasses.fields(a):
            np.testing.assert_equal(getattr(a, field.name), getattr(b, field.name), field.name)

    return compare


@pytest.fixture
def assert_same_trials():
    def compare(trials, run):
        """Compare (fixed, time) pairs from a plain implementation with a run."""
        for outcome, times, share in [
            (True, run.fixation_times, run.p_fix),
            (False, run.loss_times, run.losses / run.trials),
        ]:
            plain = [time for fixed, time in trials if fixed is outcome]
            error = math.sqrt(share * (1 - share) * (1 / len(trials) + 1 / run.trials))
            assert_close(len(plain) / len(trials), share, error)
            # Stored times have ten digits, and equal times must stay equal.
            test = stats.ks_2samp(np.round(plain, 6), times.round(6), method="asymp")
            assert test.pvalue > 1e-5

    return compare
