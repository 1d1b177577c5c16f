"""Share trials out among workers in short blocks, and hand them back in order."""

import heapq
import math
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from mutfix import _signals, _stop
from mutfix.simulation import remote, steady, waiting
from mutfix.simulation.plan import BLOCK_SECONDS, Block, Plan, run_block

MAX_BLOCK, MAX_LINES = 2**16, 2**8  # in one block; a line brings its path
_LOOK_AHEAD = 8  # such blocks for each worker, past the first unfinished trial; it bounds memory


class _Schedule:
    """Which trials are still to be given out. The earliest go first, as only they can be saved."""

    def __init__(self, plan: Plan, done: int, trials: int, workers: int) -> None:
        self.done, self.workers = done, workers
        self.largest = MAX_LINES if plan.course else MAX_BLOCK
        # With a chain for every worker, no two need repeat each other's burn-in.
        chains = steady.chain_of(trials - 1) - steady.chain_of(done) + 1
        self.whole_chains = bool(plan.settling) and not plan.course and chains >= workers
        self.gaps = [(done, trials)]
        self.finished: dict[int, Block] = {}
        self.size, self.recent_trials, self.recent_seconds = 1, 0.0, 1e-9

    def take(self) -> tuple[int, int] | None:
        """The first trial and the size of the next block, if there is one to run now."""
        if not self.gaps or self.gaps[0][0] > self.done + self.workers * _LOOK_AHEAD * self.largest:
            return None
        first, end = heapq.heappop(self.gaps)
        size = min(self.size, -((first - end) // self.workers))
        if self.whole_chains:
            next_chain = steady.first_trial(steady.chain_of(first + size - 1) + 1)
            size = min(min(next_chain, end) - first, self.largest)
        if first + size < end:
            heapq.heappush(self.gaps, (first + size, end))
        return first, size

    def put_back(self, first: int, end: int) -> None:
        """These trials were given out, but did not run."""
        heapq.heappush(self.gaps, (first, end))

    def give_back(self, first: int, size: int, block: Block) -> None:
        """Take a block in. It is shorter than its size if it ran out of time."""
        ran = block.outcomes.size
        self.finished[first] = block
        if ran < size:
            self.put_back(first + ran, first + size)
        self.recent_trials = self.recent_trials / 2 + ran
        self.recent_seconds = self.recent_seconds / 2 + block.seconds + 1e-9
        in_time = BLOCK_SECONDS / 2 * self.recent_trials / self.recent_seconds
        self.size = max(1, int(min(in_time, 4 * self.recent_trials, self.largest)))

    def in_order(self) -> list[Block]:
        """The finished blocks that follow the last one that was handed back."""
        blocks = []
        while self.done in self.finished:
            blocks.append(self.finished.pop(self.done))
            self.done += blocks[-1].outcomes.size
        return blocks


class _Threads(NamedTuple):
    """What a :class:`~.remote.Sender` does, for threads of our own, which share the plan."""

    plan: Plan
    pool: Executor

    def submit(self, first: int, size: int) -> Future[Block | None]:
        return self.pool.submit(run_block, self.plan, first, size)


@contextmanager
def results(
    plan: Plan, done: int, trials: int, workers: int, executor: Executor | None
) -> Iterator[Iterator[list[Block]]]:
    """An endless iterator of the next blocks in order. It yields at least twice a second."""
    schedule = _Schedule(plan, done, trials, workers)
    running: dict[Future[Block | None], tuple[int, int]] = {}
    # A queue hides a remote executor's delay. Here it would only hold up the earliest trials.
    slots = workers if executor is None else 2 * workers

    def blocks(sender: _Threads | remote.Sender) -> Iterator[list[Block]]:
        while True:
            _stop.check()
            ready = schedule.in_order()
            while len(running) < slots and (task := schedule.take()):
                with _signals.held_back():  # A task that ran unrecorded would not be waited for.
                    running[sender.submit(*task)] = task
            yield ready
            for future in waiting.finished(running):
                first, size = running.pop(future)
                if block := future.result():
                    schedule.give_back(first, size, block)
                elif isinstance(sender, remote.Sender):
                    sender.missed()
                    schedule.put_back(first, first + size)

    with ExitStack() as stack:
        sender: _Threads | remote.Sender
        if executor is None:
            run_block(plan, 0, 0)  # Compile in this thread, where Ctrl-C can interrupt it.
            sender = _Threads(plan, stack.enter_context(ThreadPoolExecutor(workers)))
        else:
            sender = remote.Sender(plan, executor, workers)
        patience = 3 * BLOCK_SECONDS
        try:
            yield blocks(sender)
            patience = math.inf
        finally:
            # Dask logs a traceback for every cancelled future, so the last blocks run out.
            plan.stop[0] = 1
            for future in waiting.unfinished(running, patience):
                future.cancel()
