"""Running blocks on an executor, whose workers may be other processes.

A plan can be large, and a worker remembers its burn-ins only while it holds the same plan. So
workers keep the plans that they have seen, and most tasks bring only a name. An executor does not
say where a task will run, so a worker that lacks the plan says so, and the task is sent again.
"""

import secrets
import threading
from concurrent.futures import Executor, Future
from dataclasses import replace

from mutfix.population import portable
from mutfix.simulation.plan import Block, Plan, run_block

KEPT_PLANS = 8  # in one worker, which may serve several runs at once
_plans: dict[str, Plan] = {}
_lock = threading.Lock()


def _run(name: str, plan: Plan | None, first: int, size: int) -> Block | None:
    """In a worker: the block, or None if the plan is not known here."""
    with _lock:
        plan = _plans.pop(name, plan)
        if plan is None:
            return None
        _plans[name] = plan
        if len(_plans) > KEPT_PLANS:
            del _plans[next(iter(_plans))]
    return run_block(plan, first, size)


class Sender:
    """Submits the blocks of one plan."""

    def __init__(self, plan: Plan, executor: Executor, workers: int) -> None:
        self.plan = replace(plan, model=portable(plan.model))
        self.executor = executor
        self.name = secrets.token_hex(16)
        self.copies_due = workers

    def submit(self, first: int, size: int) -> Future[Block | None]:
        """If its result is None, call :meth:`missed` and submit the block again."""
        plan = None
        if self.copies_due:
            self.copies_due -= 1
            plan = self.plan
        return self.executor.submit(_run, self.name, plan, first, size)

    def missed(self) -> None:
        """A worker lacked the plan, so the next task brings it."""
        self.copies_due += 1
