"""Signals at the worst moment, and living inside somebody else's program."""

import json
import signal
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor, _base

import numpy as np
import pytest

import mutfix as mf
from mutfix.running import runner

AROUND_A_BLOCK = """
import signal
from signal import SIGINT, SIGTERM, raise_signal
from mutfix.running import signals
signal.signal(SIGINT, signal.default_int_handler)
try:
    with signals.unwinding_on_sigterm():
        {}
except KeyboardInterrupt:
    pass
"""
MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "block",
    [
        "with signals.held_back(): raise_signal(SIGINT), raise_signal(SIGTERM)",
        "with signals.held_back(): raise_signal(SIGTERM), raise_signal(SIGINT)",
        "try: raise_signal(SIGTERM)\n        finally: raise_signal(SIGINT)",
    ],
)
def test_ctrl_c_does_not_swallow_a_sigterm(block):
    child = subprocess.run([sys.executable, "-c", AROUND_A_BLOCK.format(block)], check=False)
    assert child.returncode == -signal.SIGTERM


def test_ctrl_c_while_waiting_leaves_no_future_locked(monkeypatch):
    take_locks = _base._AcquireFutures.__enter__

    def interrupted(self):
        take_locks(self)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(_base._AcquireFutures, "__enter__", interrupted)
    future, before = Future(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            runner._finished([future])
    finally:
        signal.signal(signal.SIGINT, before)
    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(future._condition.acquire, timeout=1).result()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["1e6, 'exact', 'moran'", "1e12, 'leap', 'moran'", "1e12, 'auto', 'wright-fisher'"]
)
def test_ctrl_c_stops_a_run_inside_a_trial(options):
    """One of these trials takes far longer than the time-out, so only the stop flag can end it."""
    code = f"""if True:
        import signal, mutfix as mf
        signal.signal(signal.SIGINT, signal.default_int_handler)
        N, method, process = {options}
        mf.simulate(mf.Model(1000, 0.1, 0, 0.1), trials=1, method=method, process=process)
        print(flush=True)
        mf.simulate(mf.Model(N, 0.1, 0, 0.01, 0.01), 0.5, method=method, process=process)
    """
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1, text=True) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=10)[1]
        finally:
            child.kill()


PRELUDE = f"""
import signal, sys, mutfix as mf
from mutfix import Model
model = {MODEL!r}
signal.signal(signal.SIGINT, signal.default_int_handler)
"""


def saved_trials(path):
    with np.load(path) as stored:
        return json.loads(stored["header"].tobytes())["latest"][0]


def start(code, *arguments):
    command = [sys.executable, "-c", PRELUDE + code, *arguments]
    return subprocess.Popen(command, stdout=-1, stderr=-1, text=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("host", "stop", "status"),
    [
        ("", signal.SIGTERM, -signal.SIGTERM),
        ("", signal.SIGINT, -signal.SIGINT),
        ("signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))", signal.SIGTERM, 7),
    ],
)
def test_a_signal_saves(tmp_path, host, stop, status, assert_identical):
    code = f"""{host}
mf.running.runner.SAVE_EVERY = 1e9
mf.running.progress._Bar.update = lambda _, n: n and print(flush=True)
mf.simulate(model, 1e-4, 10**12, seed=7, checkpoint=sys.argv[1])"""
    path = tmp_path / "run"
    with start(code, path) as child:
        child.stdout.readline()
        child.send_signal(stop)
        child.communicate(timeout=30)
    assert child.returncode == status and saved_trials(path) > 0
    options = {"x0": 1e-4, "trials": saved_trials(path) + 100, "seed": 7}
    assert_identical(mf.simulate(MODEL, checkpoint=path, **options), mf.simulate(MODEL, **options))


def test_the_hosts_signals_are_as_they_were(tmp_path):
    def handlers():
        return [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]

    before = handlers()
    mf.simulate(MODEL, trials=10, checkpoint=tmp_path / "main")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(mf.simulate, MODEL, trials=10, checkpoint=tmp_path / "thread").result()
    assert handlers() == before


@pytest.mark.slow
@pytest.mark.parametrize("progress", [False, True])
def test_the_start_method_stays_open(progress):
    code = f"""mf.simulate(model, trials=10, progress={progress})
import multiprocessing, threading
print(multiprocessing.get_start_method(allow_none=True), threading.active_count())"""
    with start(code) as child:
        assert child.communicate()[0] == "None 1\n"
