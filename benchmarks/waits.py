"""How long a user waits, in fresh processes, beside the latest release.

``python -m benchmarks.waits COMMIT`` compares with another commit.
"""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.report import publish, table

ROOT = Path(__file__).parent.parent
RELEASE = "25ddd5a"
REPEATS = 3

FIRST_ANSWER = """
import mutfix as mf
mf.estimate(mf.Model.from_rates(N=4.61e7, mu_ben=2e-7, mu_del=1.9e-4, s=0.05, strength=100), seed=1)
"""
# Each script prints the seconds that its third call took.
TIMED = """
import time, mutfix as mf
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from scipy import stats
model = mf.Model(1e5, 1 / 120, 0.4, 1e-3, 1e-5)
wild = mf.Mutations(1e-5, stats.expon(scale=0.01), 1e-3, 0.02)
steady = mf.Population(1e8, wild, wild.times(10), start="steady")
with ProcessPoolExecutor(2, get_context("spawn")) as pool:
    for seed in (1, 2, 3):
        start = time.perf_counter()
        {}
    print(time.perf_counter() - start)
"""
CALLS = {
    "Moran leaps, one core": "mf.simulate(model, 1e-4, 200_000, seed=seed, workers=1)",
    "exact Moran trials, one core": (
        "mf.simulate(mf.Model(1000, 0.05, 0.4, 0.01), 0.01, 3000, method='exact', seed=seed, "
        "workers=1)"
    ),
    "Wright–Fisher from one mutator, one core": (
        "mf.simulate(model, None, 500_000, process='wright-fisher', seed=seed, workers=1)"
    ),
    "serial dilution, one core": (
        "mf.simulate(model, 1e-4, 20_000, process=mf.SerialDilution(), seed=seed, workers=1)"
    ),
    "Wright–Fisher with many effects, one core": (
        "mf.simulate(steady, 1e-3, 200, process='wright-fisher', seed=seed, workers=1)"
    ),
    "the branching theory": (
        "mf.fixation_probability(mf.Model(1e5 + seed, 1 / 120, 0.4, 1e-3, 1e-5), None, 'branching')"
    ),
    "32 trials from a steady start, two threads": "mf.simulate(steady, 1e-3, 32, seed=seed)",
    "the same on two processes": (
        "mf.simulate(steady, 1e-3, 32, seed=seed, workers=2, executor=pool)"
    ),
}
SCAN = """
import signal, mutfix as mf
from scipy import stats
signal.signal(signal.SIGINT, signal.default_int_handler)
def build(N):
    wild = mf.Mutations(1e-5, stats.expon(scale=0.01), 1e-3, 0.02)
    return mf.Population(N, wild, wild.times(30), start="steady")
print(flush=True)
mf.scan(build, {"N": [1e8, 1e9, 1e10, 1e11] * 20}, rel_error=0.02)
"""


class Checkout:
    """A copy of the package at a commit, or the working one, with a cache of its own."""

    def __init__(self, folder: Path, commit: str | None) -> None:
        folder.mkdir()
        self.folder, self.source = folder, folder if commit else ROOT
        if commit:
            archive = subprocess.check_output(["git", "archive", commit, "mutfix"], cwd=ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        self.forget()

    def forget(self) -> None:
        self.cache = tempfile.mkdtemp(dir=self.folder)

    def start(self, code: str) -> subprocess.Popen[str]:
        variables = {"NUMBA_CACHE_DIR": self.cache, "PYTHONPATH": str(self.source)}
        return subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=self.folder,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )

    def output(self, code: str) -> str:
        with self.start(code) as child:
            text = child.communicate()[0]
        if child.returncode:
            raise SystemExit(f"this failed in {self.source}: {code}")
        return text


def first_answer(checkout: Checkout) -> float:
    checkout.forget()
    return later_answer(checkout)


def later_answer(checkout: Checkout) -> float:
    start = time.perf_counter()
    checkout.output(FIRST_ANSWER)
    return time.perf_counter() - start


def timed(call: str) -> Callable[[Checkout], float]:
    return lambda checkout: float(checkout.output(TIMED.format(call)))


def exit_after_ctrl_c(checkout: Checkout) -> float:
    with checkout.start(SCAN) as child:
        assert child.stdout
        child.stdout.readline()
        time.sleep(5)
        child.send_signal(signal.SIGINT)
        start = time.perf_counter()
    return time.perf_counter() - start


def main(commit: str = RELEASE) -> None:
    measures = {
        "the README's first answer, nothing compiled": first_answer,
        "the same in a later process": later_answer,
        **{name: timed(call) for name, call in CALLS.items()},
        "from Ctrl-C in a scan to the exit": exit_after_ctrl_c,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        checkouts = Checkout(Path(folder, "now"), None), Checkout(Path(folder, "then"), commit)
        for name, measure in measures.items():
            pairs = [[measure(checkout) for checkout in checkouts] for _ in range(REPEATS)]
            now, then = map(statistics.median, zip(*pairs, strict=True))
            print(f"{name}: {now / then:.2f} times as long as at commit {commit}", flush=True)
            rows.append([name, f"{now:.2g} s"])
    publish("waits", table(["Wait", "time"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
