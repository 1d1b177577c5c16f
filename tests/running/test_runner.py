"""The runner, on jobs that know no genetics."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mutfix.running import signals
from mutfix.running.runner import Runner
from mutfix.running.store import Contents, Format, Store
from mutfix.simulation.trials import Blocks


class Numbers(NamedTuple):
    values: range
    seconds: float = 0.0

    @property
    def size(self):
        return len(self.values)


class Counting(Blocks):
    """Each block runs out of time after a few numbers."""

    def __init__(self, seen, total, workers, largest=9, in_time=4, fails_at=None):
        super().__init__(len(seen), total, workers, largest)
        self.seen, self.in_time, self.fails_at = seen, in_time, fails_at

    def perform(self, first, size):
        return Numbers(range(first, first + min(size, self.in_time)))

    @property
    def done(self):
        return len(self.seen)

    def take(self, block):
        if self.fails_at in block.values:
            raise ArithmeticError
        self.seen += block.values


class NumbersFormat(Format):
    name = "numbers"
    versions = (1,)

    def __init__(self, seen):
        self.settings, self.seen = {}, seen

    def contents(self, seed):
        return 1, Contents({"seed": seed, "seen": self.seen}, {})

    def settings_in(self, header):
        return {"seed": header["seed"]}

    def restore(self, contents):
        self.seen += contents.header["seen"]


@settings(max_examples=30)
@given(st.integers(0, 300), st.integers(1, 5), st.integers(1, 20), st.integers(1, 9), st.booleans())
def test_every_unit_is_taken_once_and_in_order(total, workers, largest, in_time, elsewhere):
    seen = []
    with ThreadPoolExecutor(3) as pool, Runner(workers, pool if elsewhere else None) as runner:
        runner.run(Counting(seen, total, workers, largest, in_time))
    assert seen == list(range(total))


def test_a_job_that_fails_is_saved_and_goes_on_with_its_seed(tmp_path):
    def count(seed, **options):
        seen = []
        store = Store(tmp_path / "numbers", NumbersFormat(seen), seed, any_seed=True)
        with Runner(2) as runner, store:
            resumed_from = len(seen)
            runner.run(Counting(seen, 100, 2, **options), store)
        return store.seed, resumed_from, seen

    with pytest.raises(ArithmeticError):
        count(seed=7, fails_at=50)
    seed, resumed_from, seen = count(seed=8)
    assert seed == 7 and 46 < resumed_from <= 50 and seen == list(range(100))


def test_the_earliest_error_is_raised_though_it_comes_last():
    later_failed = threading.Event()

    def fail(number):
        if number == 0:
            later_failed.wait(60)
            time.sleep(0.05)
        later_failed.set()
        raise LookupError(number)

    with Runner(2) as runner, pytest.raises(LookupError, match="0"):
        runner.each(fail, [(0,), (1,)])


def test_an_error_stops_the_jobs_inside_the_other_tasks():
    begun, stopped = threading.Event(), threading.Event()

    def endless():
        begun.set()
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline and not signals.stop_flag().is_raised:
            time.sleep(0.01)
        if signals.stop_flag().is_raised:
            stopped.set()

    def outer(number):
        if number == 0:
            begun.wait(60)
            raise LookupError
        with Runner(1) as inner:
            inner.each(endless, [()])

    with pytest.raises(LookupError), Runner(2) as runner:
        runner.each(outer, [(0,), (1,)])
    assert stopped.is_set()
