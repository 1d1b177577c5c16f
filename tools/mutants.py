"""Show that the book can fail: plant one error at a time, and expect a chapter to notice.

Each ``typed_`` formula gets a wrong sign and a wrong factor. The package's P_fix is made 2% too
high and too low. A chapter runs once, and forks at each formula, so this needs a POSIX system.
"""

import ast
import copy
import os
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib

import mutfix as mf
from mutfix.checks import STRICT

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"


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


def fails(statements: list[ast.stmt], names: dict[str, Any]) -> bool:
    """Run the statements in a copy of this process. Running out of time is not a failure."""
    if os.fork() == 0:
        signal.alarm(120)
        try:
            execute(statements, names)
        except Exception:
            os._exit(1)
        os._exit(0)
    return os.waitstatus_to_exitcode(os.wait()[1]) == 1


def typed_name(statement: ast.stmt) -> str | None:
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]) if name.startswith("typed_"):
            return name
    return None


def trials() -> Iterator[tuple[str, bool]]:
    """A description of each planted error, and whether it was caught."""
    for path in sorted(NOTEBOOKS.glob("*.py")):
        body = ast.parse(path.read_text(encoding="utf-8")).body
        names: dict[str, Any] = {"__file__": str(path)}
        if path.name[:2] in ("02", "03", "04"):
            true = mf.fixation_probability
            for factor in (0.98, 1.02):
                mf.fixation_probability = lambda *a, f=factor, p=true, **k: f * p(*a, **k)
                yield f"{path.stem}: P_fix times {factor}", fails(body, names)
            mf.fixation_probability = true
        last = max((i for i, statement in enumerate(body) if typed_name(statement)), default=-1)
        if last >= 0 and fails(body, names):
            raise SystemExit(f"{path.name} fails with no error planted")
        for i, statement in enumerate(body[: last + 1]):
            if typed_name(statement) and isinstance(statement, ast.Assign):
                for formula in variants(statement.value):
                    wrong = ast.Assign(statement.targets, formula)
                    caught = fails([wrong, *body[i + 1 :]], names)
                    yield f"{path.stem}: {typed_name(statement)} = {ast.unparse(formula)}", caught
            execute([statement], names)


if __name__ == "__main__":
    os.environ[STRICT] = "1"
    matplotlib.use("agg")
    with open(os.devnull, "w") as sys.stdout:
        results = list(trials())
    sys.stdout = sys.__stdout__
    missed = [description for description, caught in results if not caught]
    print(*(f"not caught in {description}" for description in missed), sep="\n")
    print(f"{len(results) - len(missed)} of {len(results)} planted errors were caught")
    sys.exit(bool(missed))
