"""Progress is shown where somebody is watching, or on request."""

import sys
import time

import pytest

import mutfix as mf
from mutfix.running import progress

MODEL = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)
COSTLY = mf.Population(1000, mf.Mutations(), mf.Mutations(), 0.02)


def simulate(trials=20_000, **options):
    return mf.simulate(**{"model": MODEL, "x0": 1e-4, "trials": trials, "seed": 7} | options)


@pytest.mark.parametrize(
    ("terminal", "asked", "shown"),
    [(True, None, True), (False, None, False), (True, False, False), (False, True, True)],
)
def test_progress_in_a_terminal(capsys, monkeypatch, terminal, asked, shown):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    simulate(progress=asked)
    assert ("trials" in capsys.readouterr().err) == shown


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
