"""The runner on jobs that know no genetics, and what it sends to other processes."""

import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import joblib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mutfix as mf
from mutfix.engines.steps import LOST
from mutfix.running import runner, signals
from mutfix.running.runner import Runner, choose_workers
from mutfix.running.store import Contents, Format, Store
from mutfix.simulation import contests, steady
from mutfix.simulation.trials import Block, Trials

WILD = mf.Mutations(2e-3, 0.05, 0.02, 0.03)
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")
OPTIONS = {"x0": 0.1, "process": "wright-fisher", "seed": 1}


class Numbers(NamedTuple):
    """A tally of the trials' times, which here are their numbers."""

    seen: list
    capacity: int
    fails_at: int | None

    @property
    def done(self):
        return len(self.seen)

    @property
    def is_full(self):
        return self.done >= self.capacity

    def take(self, block):
        numbers = block.times.tolist()
        if self.fails_at in numbers:
            raise ArithmeticError
        self.seen.extend(numbers)


class Counting(Trials):
    """Each block runs out of time after a few numbers."""

    too_long = None

    def __init__(self, seen, total, workers, largest=9, in_time=4, fails_at=None):
        super().__init__(None, Numbers(seen, total, fails_at), workers, largest)
        self.in_time = in_time

    def perform(self, first, size):
        numbers = np.arange(first, first + min(size, self.in_time))
        return Block(np.full(numbers.size, LOST), numbers, seconds=0.0)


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


def test_the_default_workers_keep_to_the_limit_that_joblib_finds(monkeypatch):
    assert choose_workers(None) == joblib.cpu_count()
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert choose_workers(None) == 1


class Pickling(ThreadPoolExecutor):
    """Like a pool of one process: each task gets its own copy of the arguments."""

    def __init__(self, forget_every=10**9):
        super().__init__(1)
        self.sizes, self.forget_every = [], forget_every

    def submit(self, function, *arguments):
        message = pickle.dumps(arguments)
        self.sizes.append(len(message))
        if len(self.sizes) % self.forget_every == 0:
            super().submit(runner._functions.clear)
        return super().submit(function, *pickle.loads(message))


@pytest.fixture
def burn_ins(monkeypatch):
    numbers, real = [], steady.backgrounds
    monkeypatch.setattr(steady, "backgrounds", lambda *a: numbers.append(a[-1]) or real(*a))
    return numbers


def test_a_worker_gets_the_plan_once_and_burns_in_once(burn_ins, monkeypatch, assert_identical):
    monkeypatch.setattr(contests, "LARGEST_BLOCK", 3)
    with Pickling() as pool:
        run = mf.simulate(STEADY, trials=32, executor=pool, workers=1, **OPTIONS)
    assert burn_ins == [0] and len(pool.sizes) > 10 and max(pool.sizes[1:]) < 200
    assert_identical(run, mf.simulate(STEADY, trials=32, **OPTIONS))


def test_a_worker_that_lacks_the_plan_is_sent_it(assert_identical):
    with Pickling(forget_every=3) as pool:
        run = mf.simulate(STEADY, trials=500, executor=pool, workers=1, **OPTIONS)
    assert sum(size > 10_000 for size in pool.sizes) > 1
    assert_identical(run, mf.simulate(STEADY, trials=500, **OPTIONS))


def test_workers_take_whole_clusters(monkeypatch):
    blocks, real = [], contests.run_block
    monkeypatch.setattr(contests, "BLOCK_SECONDS", 1e9)
    monkeypatch.setattr(contests, "run_block", lambda *a, **k: blocks.append(a) or real(*a, **k))
    mf.simulate(STEADY, trials=500, workers=4, **OPTIONS)
    firsts = {first for _, first, _ in blocks}
    assert len(firsts) >= 4 and firsts <= set(map(steady.first_trial, range(20)))
