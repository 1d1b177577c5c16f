"""What crosses to another process, and what is done there twice."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import mutfix as mf
from mutfix.running import runner
from mutfix.simulation import contests, steady

WILD = mf.Mutations(2e-3, 0.05, 0.02, 0.03)
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")
OPTIONS = {"x0": 0.1, "process": "wright-fisher", "seed": 1}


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
    monkeypatch.setattr(steady, "chain", lambda *a: numbers.append(a[-1]) or real(*a))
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


def test_workers_take_whole_chains(monkeypatch):
    blocks, real = [], contests.run_block
    monkeypatch.setattr(contests, "BLOCK_SECONDS", 1e9)
    monkeypatch.setattr(contests, "run_block", lambda *a, **k: blocks.append(a) or real(*a, **k))
    mf.simulate(STEADY, trials=500, workers=4, **OPTIONS)
    firsts = {first for _, first, _ in blocks}
    assert len(firsts) >= 4 and firsts <= set(map(steady.first_trial, range(20)))
