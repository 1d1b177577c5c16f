"""No finished work is lost: not to a second run, a failed save, or another processor."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import mutfix as mf
from mutfix.estimation import choice
from mutfix.running import runner, store
from mutfix.simulation import contests

MODEL = mf.Model(1000, 0.05, 0.4, 1e-4)


def build(N):
    return replace(MODEL, N=N)


def test_a_second_run_on_one_file_is_refused_and_the_first_loses_nothing(tmp_path, monkeypatch):
    path, real = tmp_path / "scan.json", choice.answer
    begun, refused = threading.Event(), threading.Event()

    def waiting(*arguments, **named):
        begun.set()
        refused.wait(60)
        return real(*arguments, **named)

    monkeypatch.setattr(choice, "answer", waiting)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(mf.scan, build, {"N": [300, 400]}, rel_error=0.3, checkpoint=path)
        begun.wait(60)
        try:
            with pytest.raises(mf.CheckpointError, match="in use by another run"):
                mf.scan(build, {"N": [500]}, rel_error=0.3, checkpoint=path)
        finally:
            refused.set()
    monkeypatch.setattr(choice, "answer", None)
    assert mf.scan(build, {"N": [300, 400]}, rel_error=0.3, checkpoint=path).equals(first.result())
    assert list(tmp_path.iterdir()) == [path]


def test_a_refused_file_is_not_left_locked(tmp_path):
    mf.simulate(MODEL, trials=5, seed=1, checkpoint=tmp_path / "run")
    with pytest.raises(mf.CheckpointError, match="seed") as kept_as_in_a_notebook:
        mf.simulate(MODEL, trials=5, seed=2, checkpoint=tmp_path / "run")
    assert mf.simulate(MODEL, trials=9, checkpoint=tmp_path / "run").seed == 1
    assert kept_as_in_a_notebook.value.argument == "checkpoint"


def failing_saves(monkeypatch, fails):
    """Every block is saved, but for the saves with these numbers."""
    real, calls = store.write_file, []

    def write(*arguments):
        calls.append(None)
        if fails(len(calls)):
            raise PermissionError(13, "Permission denied")
        real(*arguments)

    monkeypatch.setattr(store, "write_file", write)
    monkeypatch.setattr(runner, "SAVE_EVERY", 0)
    monkeypatch.setattr(runner, "_PAUSE", 0)
    return calls


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trials", [1, 2000], ids=["at the end", "on the way"])
def test_a_passing_failure_to_save_costs_nothing(trials, tmp_path, monkeypatch):
    calls = failing_saves(monkeypatch, lambda number: number in (2, 3))
    run = mf.simulate(MODEL, trials=trials, checkpoint=tmp_path / "run")
    monkeypatch.setattr(contests, "run_block", pytest.fail)
    assert len(calls) > 3
    assert mf.simulate(MODEL, trials=trials, checkpoint=tmp_path / "run").to_dict() == run.to_dict()


def test_a_lasting_failure_to_save_is_told_and_the_result_returned(tmp_path, monkeypatch):
    failing_saves(monkeypatch, lambda number: number > 1)
    with pytest.warns(UserWarning, match="cannot be written: Permission denied") as caught:
        assert mf.simulate(MODEL, trials=2000, checkpoint=tmp_path / "run").trials == 2000
    assert "lacks the latest results" in str(caught[-1].message)


def test_a_first_save_that_fails_ends_the_run_before_any_work(tmp_path, monkeypatch):
    failing_saves(monkeypatch, lambda number: True)
    monkeypatch.setattr(contests, "run_block", pytest.fail)
    with pytest.raises(mf.CheckpointError, match="cannot be written"):
        mf.simulate(MODEL, checkpoint=tmp_path / "run")


def computed(change):
    """A question all of whose numbers have been through this change."""
    wild = mf.Mutations(change(1e-4), change(np.array([0.03, 1 / 7])), change(1e-3 / 3), 0.1)
    population = mf.Population(60, wild, wild.times(5), cost=change(-0.1))
    return population, {"x0": change(1 / 3), "process": mf.Demes(2, change(1 / 3))}


def test_the_last_digits_of_a_number_do_not_make_a_point_new(tmp_path, monkeypatch):
    def calls(change):
        model, options = computed(change)
        run = mf.simulate(model, trials=20, checkpoint=tmp_path / "run", **options)
        table = mf.scan(
            lambda n: model, {"n": [1]}, rel_error=0.5, checkpoint=tmp_path / "scan", **options
        )
        return run.fixations, table["p_fix"][0], table["seed"][0]

    here = calls(lambda value: value)
    monkeypatch.setattr(choice, "answer", None)
    monkeypatch.setattr(contests, "run_block", pytest.fail)
    for direction in (-math.inf, math.inf):
        assert calls(lambda value, end=direction: np.nextafter(value, end)) == here
    with pytest.raises(mf.CheckpointError, match="is from a run with"):
        calls(lambda value: value * (1 + 1e-6))
