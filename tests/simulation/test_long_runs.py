"""Slow trials, signals, and living inside somebody else's program."""

import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.engines import engine, exact, loops
from mutfix.engines.steps import LOST
from mutfix.running import runner, store
from mutfix.simulation import contests

MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)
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


def test_every_slow_trial_is_saved_before_the_next_but_one(tmp_path, monkeypatch):
    """Trials turn slow without warning, in the middle of a large block."""
    fast, clock, saves = 50_000, [0.0], []

    def run(*arguments):
        batch = arguments[-2]
        done = min(batch.results.outcomes.size, max(1, fast - batch.first))
        batch.results.outcomes[:done] = LOST
        clock[0] += 10 * (done and batch.first >= fast)
        return done

    class Time:
        monotonic = staticmethod(lambda: clock[0])

    monkeypatch.setattr(loops, "run", run)
    for module in (contests, runner):
        monkeypatch.setattr(module, "time", Time)
    monkeypatch.setattr(store, "write", lambda _, file: saves.append(file.header["latest"].trials))
    mf.simulate(MODEL, trials=fast + 40, workers=1, checkpoint=tmp_path / "run")
    slow = [fast, *(n for n in saves if n > fast)]
    assert slow[-1] == fast + 40 and np.diff(slow).max() <= 2


def test_the_cuts_between_blocks_do_not_matter(monkeypatch, assert_identical):
    options = {"x0": 1e-3, "rel_error": 0.05, "seed": 3}
    expected = mf.simulate(MODEL, **options)
    monkeypatch.setattr(contests, "LARGEST_BLOCK", 7)
    assert_identical(expected, mf.simulate(MODEL, **options))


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


@pytest.mark.slow
def test_dask_with_rel_error_is_quiet():
    code = """
from distributed import Client, LocalCluster
options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
    pool = client.get_executor(pure=False)
    print(mf.simulate(model, 1e-4, rel_error=0.02, seed=1, executor=pool).trials)"""
    with start(code) as child:
        out, err = child.communicate()
    assert int(out) == mf.simulate(MODEL, 1e-4, rel_error=0.02, seed=1).trials
    assert "Cancelled" not in err and "cfexecutor" not in err


@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution()])
def test_work_limit_refuses_and_keeps_the_earlier_trials(tmp_path, process, assert_identical):
    options = {"x0": 1e-4, "trials": 2000, "seed": 1, "process": process}
    with pytest.raises(ValueError, match=r"^N.*limit.*work_limit"):
        mf.simulate(MODEL, work_limit=1e-6, checkpoint=tmp_path / "run", **options)
    assert saved_trials(tmp_path / "run") < 2000
    assert_identical(
        mf.simulate(MODEL, checkpoint=tmp_path / "run", **options), mf.simulate(MODEL, **options)
    )


def test_a_hopeless_exact_trial_is_refused_at_its_first_pause(monkeypatch):
    for module in (engine, exact):
        monkeypatch.setattr(module, "TRIAL_WORK", 1e7)
    monkeypatch.setattr(exact, "resume", None)
    with pytest.raises(ValueError, match=r"^N.*limit.*'auto'"):
        mf.simulate(mf.Model(10**6, 0.1, 0.4, 0), 0.5, 1, method="exact")


@pytest.mark.verify
def test_a_long_exact_trial_that_will_end_goes_on(monkeypatch, results):
    model, real, pauses = mf.Model(400, 0.1, 0.4, 0.02, 0.002), exact.resume, []
    for module in (engine, exact):
        monkeypatch.setattr(module, "TRIAL_WORK", 1e6)
    monkeypatch.setattr(exact, "resume", lambda *a: pauses.append(1) or real(*a))
    paused = mf.simulate(model, 0.5, 300, method="exact", seed=1, workers=1)
    monkeypatch.undo()
    run = results.simulate(model, 0.5, 3000, method="exact", seed=2)
    assert len(pauses) > 100
    error = np.hypot(paused.fixation_time_error, run.fixation_time_error)
    assert_close(paused.mean_fixation_time, run.mean_fixation_time, error)
