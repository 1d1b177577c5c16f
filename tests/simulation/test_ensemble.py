import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.engines import loops
from mutfix.engines.steps import TOO_LONG, TOO_WIDE
from mutfix.running import progress
from mutfix.simulation import contests

MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)


def simulate(trials=20_000, **options):
    return mf.simulate(**{"model": MODEL, "x0": 1e-4, "trials": trials, "seed": 7} | options)


@pytest.mark.slow
@pytest.mark.parametrize("process", ["moran", "wright-fisher", mf.SerialDilution()])
def test_workers_do_not_change_the_result(process, assert_identical):
    one = simulate(2000, workers=1, process=process)
    assert_identical(one, simulate(2000, workers=5, process=process))
    with ThreadPoolExecutor(2) as pool:
        assert_identical(one, simulate(2000, executor=pool, process=process))
        assert pool.submit(abs, -1).result() == 1
    assert one.mean_loss_time != simulate(2000, seed=8, process=process).mean_loss_time


@pytest.mark.slow
def test_process_pool(assert_identical):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_identical(simulate(), simulate(executor=pool))


@pytest.mark.slow
def test_dask_survives_a_killed_worker(assert_identical):
    from distributed import Client, LocalCluster

    expected = simulate(3_000_000)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        killed = threading.Event()

        def kill_a_busy_worker():
            deadline = time.monotonic() + 60
            while time.monotonic() < deadline:
                states = client.run(
                    lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)
                )
                pid, executed = next(iter(states.values()))
                if executed >= 20 and any(client.processing().values()):
                    os.kill(pid, signal.SIGKILL)
                    return killed.set()
                time.sleep(0.02)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        run = simulate(3_000_000, executor=client.get_executor(pure=False), workers=2)
        assert killed.is_set()
        killer.join()
    assert_identical(expected, run)


@pytest.mark.verify
def test_trials_are_independent_within_a_seed_and_between_seeds():
    neutral = mf.Model(10, 0, 0, 0)
    times = np.array(
        [mf.simulate(neutral, 0.5, 2500, seed=n).loss_times[:1000] for n in range(200)]
    )
    z = (times - times.mean()) / times.std()
    pairs = [z[1:] * z[:-1], *(z[:, lag:] * z[:, :-lag] for lag in (1, 2, 3, 64))]
    assert_close([pair.mean() for pair in pairs], 0, 1 / math.sqrt(z.size))
    assert_close(1000 * z.mean(axis=1).var(), 1, math.sqrt(2 / 200))
    assert_close(200 * z.mean(axis=0).var(), 1, math.sqrt(2 / 1000))


def test_a_drawn_seed_is_recorded(assert_identical):
    run = simulate(seed=None)
    assert_identical(run, simulate(seed=run.seed))
    assert str(run.seed) in repr(run) and run.seed != simulate(1, seed=None).seed


def test_rel_error_stops_early_and_repeats(assert_identical):
    run = simulate(10**9, rel_error=0.05, workers=1)
    assert 0.04 < run.error / run.p_fix <= 0.05
    assert_identical(run, simulate(10**9, rel_error=0.05, workers=3))
    with pytest.warns(UserWarning, match="rel_error = 0.01 was not reached"):
        assert simulate(1000, rel_error=0.01).trials == 1000


def test_interval_at_the_extremes():
    none, every = simulate(500, model=replace(MODEL, alpha=0)), simulate(500, x0=1)
    assert none.interval(0.9) == (0, pytest.approx(1 - 0.05 ** (1 / 500)))
    assert every.interval() == (pytest.approx(0.025 ** (1 / 500)), 1)
    assert math.isnan(none.mean_fixation_time) and "nan" not in repr(none)
    with pytest.raises(ValueError, match=r"^level"):
        none.interval(95)


def test_means_cover_all_trials_when_the_times_are_cut_off(monkeypatch):
    whole = simulate()
    monkeypatch.setattr(contests, "KEPT_TIMES", 100)
    cut = simulate()
    assert np.array_equal(cut.loss_times, whole.loss_times[:100])
    assert cut.mean_loss_time == pytest.approx(whole.loss_times.mean(), rel=1e-12)
    error = whole.fixation_times.std(ddof=1) / math.sqrt(whole.fixations)
    assert cut.fixation_time_error == pytest.approx(error)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        *[("x0", x, ValueError) for x in (0, 1e-6, 1.5e-5, 2, math.nan)],
        *[("trials", n, ValueError) for n in (0, 2.5, math.inf, 1e13)],
        *[(name, "no", ValueError) for name in ("method", "process")],
        *[
            (name, -1, ValueError)
            for name in ("seed", "workers", "rel_error", "step", "work_limit")
        ],
        *[(name, 3, TypeError) for name in ("executor", "checkpoint", "progress", "model")],
        ("x0", [1e-4], TypeError),
    ],
)
def test_bad_input(name, value, error):
    with pytest.raises(error, match=f"^{name} "):
        simulate(**{name: value})


def test_exact_is_refused_where_it_would_hang_or_does_not_exist():
    for options in ({"model": replace(MODEL, N=1e9)}, {"process": mf.SerialDilution()}):
        with pytest.raises(ValueError, match=r"^method.*use 'auto'"):
            simulate(method="exact", **options)


@pytest.mark.parametrize(
    ("outcome", "message"), [(TOO_LONG, "^N.*limit"), (TOO_WIDE, "^s.*classes")]
)
def test_an_abandoned_trial_ends_the_run(monkeypatch, outcome, message):
    def run(*arguments):
        outcomes = arguments[-2].results.outcomes
        outcomes.fill(outcome)
        return outcomes[:1].size

    monkeypatch.setattr(loops, "run", run)
    with pytest.raises(ValueError, match=message):
        simulate()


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


@pytest.mark.parametrize(
    ("terminal", "asked", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_progress_in_a_terminal(capsys, monkeypatch, terminal, asked, shown):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    simulate(progress=asked)
    assert ("trials" in capsys.readouterr().err) == shown


COSTLY = mf.Population(1000, mf.Mutations(), mf.Mutations(), 0.02)
LONG_CALLS = {
    "trials": lambda **options: simulate(10, **options),
    "contests": lambda **options: mf.trajectories(MODEL, count=1, **options),
    "splitting": lambda **options: mf.estimate(COSTLY, rel_error=0.5, seed=1, **options),
    "theories": lambda **options: mf.compare(MODEL, **options),
}


@pytest.mark.parametrize("word", LONG_CALLS)
def test_every_long_call_shows_progress_on_request(word, capsys):
    LONG_CALLS[word]()
    assert capsys.readouterr().err == ""
    LONG_CALLS[word](progress=True)
    assert word in capsys.readouterr().err
    with pytest.raises(TypeError, match=r"^progress "):
        LONG_CALLS[word](progress="yes")


def test_a_status_keeps_its_clock_running(capsys, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with progress.status_line(None, "first") as status:
        status("second")
        deadline = time.monotonic() + 60
        while "second" not in capsys.readouterr().err:
            assert time.monotonic() < deadline
            time.sleep(0.05)


@pytest.mark.parametrize("word", LONG_CALLS)
def test_a_kernel_that_cannot_be_asked_does_no_harm(word, monkeypatch):
    monkeypatch.setattr(progress, "_notebook_kernel", object)
    LONG_CALLS[word]()
    monkeypatch.setattr(progress, "_notebook_kernel", lambda: pytest.fail("it was asked"))
    LONG_CALLS[word](progress=False)


@pytest.mark.slow
def test_progress_in_a_live_kernel_but_not_in_a_batch():
    import nbformat  # These take seconds to import.
    from jupyter_client.manager import run_kernel
    from nbclient import NotebookClient

    code = "import mutfix as mf; mf.running.progress.DELAY = 0\n"
    code += "_ = mf.simulate(mf.Model(1e3, 0.1, 0.4, 0.1))"
    with run_kernel() as kernel:
        messages = []
        kernel.execute_interactive(code, allow_stdin=True, output_hook=messages.append, timeout=120)
    assert any("trials" in message["content"].get("text", "") for message in messages)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    assert NotebookClient(notebook).execute().cells[0].outputs == []
