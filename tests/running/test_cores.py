import joblib

from mutfix.running.runner import choose_workers


def test_the_default_workers_keep_to_the_limit_that_joblib_finds(monkeypatch):
    assert choose_workers(None) == joblib.cpu_count()
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert choose_workers(None) == 1
