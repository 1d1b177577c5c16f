"""Show that the book can fail: plant one error at a time, and expect a chapter's check to fail.

Each ``typed_`` formula gets a wrong sign and a wrong factor. The package's P_fix is made 2% too
high and too low. A chapter runs once, and forks at each formula, so this needs a POSIX system.
"""

import ast
import copy
import enum
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib

import mutfix as mf
from mutfix.checks import STRICT

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
_PATIENCE = 120  # seconds for the rest of a chapter


class Outcome(enum.IntEnum):
    """How a chapter ends. Only a failed check shows that it would notice the error."""

    PASSED = 0
    CAUGHT = 1
    CRASHED = 2  # or ran out of time


def variants(formula: ast.expr) -> Iterator[ast.expr]:
    """The formula with its outermost sum turned into a difference, and with one term doubled."""

    def first_sum(tree: ast.expr) -> ast.BinOp | None:
        sums = (n for n in ast.walk(tree) if isinstance(n, ast.BinOp))
        return next((n for n in sums if isinstance(n.op, ast.Add | ast.Sub)), None)

    signed, scaled = copy.deepcopy(formula), copy.deepcopy(formula)
    flip, double = first_sum(signed), first_sum(scaled)
    if flip and double:
        flip.op = ast.Sub() if isinstance(flip.op, ast.Add) else ast.Add()
        double.right = ast.BinOp(ast.Constant(2), ast.Mult(), double.right)
        yield from (signed, scaled)
    else:
        yield from (ast.UnaryOp(ast.USub(), signed), ast.BinOp(ast.Constant(2), ast.Mult(), scaled))


def execute(statements: list[ast.stmt], names: dict[str, Any]) -> None:
    module = ast.fix_missing_locations(ast.Module(statements, []))
    exec(compile(module, names["__file__"], "exec"), names)


def outcome(statements: list[ast.stmt], names: dict[str, Any]) -> Outcome:
    """Run the statements in a copy of this process, and return how that ended."""
    if os.fork() == 0:
        signal.alarm(_PATIENCE)
        try:
            execute(statements, names)
        except AssertionError:
            os._exit(Outcome.CAUGHT)
        except Exception:
            traceback.print_exc(limit=1)
            os._exit(Outcome.CRASHED)
        os._exit(Outcome.PASSED)
    status = os.waitstatus_to_exitcode(os.wait()[1])
    return Outcome(status) if status >= 0 else Outcome.CRASHED  # A signal has ended it.


def typed_name(statement: ast.stmt) -> str | None:
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]) if name.startswith("typed_"):
            return name
    return None


def trials() -> Iterator[tuple[str, Outcome]]:
    """A description of each planted error, and how its chapter ended."""
    for path in sorted(NOTEBOOKS.glob("*.py")):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        names: dict[str, Any] = {"__file__": str(path)}
        if path.name[:2] in ("02", "03", "04"):
            true = mf.fixation_probability
            for factor in (0.98, 1.02):
                mf.fixation_probability = lambda *a, f=factor, p=true, **k: f * p(*a, **k)
                yield f"{path.stem}: P_fix times {factor}", outcome(body, names)
            mf.fixation_probability = true
        last = max((i for i, statement in enumerate(body) if typed_name(statement)), default=-1)
        if last >= 0 and outcome(body, names) != Outcome.PASSED:
            raise SystemExit(f"{path.name} fails with no error planted")
        for i, statement in enumerate(body[: last + 1]):
            if typed_name(statement) and isinstance(statement, ast.Assign):
                for formula in variants(statement.value):
                    wrong = ast.Assign(statement.targets, formula)
                    end = outcome([wrong, *body[i + 1 :]], names)
                    yield f"{path.stem}: {typed_name(statement)} = {ast.unparse(formula)}", end
            execute([statement], names)


if __name__ == "__main__":
    os.environ[STRICT] = "1"
    matplotlib.use("agg")
    with open(os.devnull, "w") as sys.stdout:
        results = list(trials())
    sys.stdout = sys.__stdout__
    missed = [(description, end) for description, end in results if end != Outcome.CAUGHT]
    for description, end in missed:
        print(f"{end.name.lower()}: {description}")
    print(f"{len(results) - len(missed)} of {len(results)} planted errors were caught")
    sys.exit(bool(missed))
