"""Signals that arrive at the worst moment."""

import signal
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor, _base

import pytest

from mutfix.running import runner

PRELUDE = """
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
    child = subprocess.run([sys.executable, "-c", PRELUDE.format(block)], check=False)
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
