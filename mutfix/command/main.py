"""The ``mutfix`` command: a thin layer over :func:`mutfix.compare` and :func:`mutfix.takeovers`."""

import json
import os
import sys
from collections.abc import Sequence

from mutfix.arguments import ArgumentError
from mutfix.command import flags, question
from mutfix.command.flags import flag, given_in
from mutfix.command.question import Given
from mutfix.comparison import Comparison, compare
from mutfix.simulation.lines.result import Takeovers
from mutfix.simulation.lines.takeover import takeovers

# Exit statuses, as a shell reports a program that these signals have ended
_INTERRUPTED = 130
_BROKEN_PIPE = 141
_ONLY_FOR_CONTESTS = {"x0", "trials", "rel_error", "all"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        try:
            return _run(argv)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        print("mutfix: interrupted", file=sys.stderr)
        return _INTERRUPTED


def _run(argv: Sequence[str] | None) -> int:
    parser = flags.make_parser()
    given = flags.without_defaults(vars(parser.parse_args(argv)))
    try:
        result = _lines(given) if given_in(flags.LINES, given) else _contest(given)
    except ArgumentError as error:
        parser.error(error.worded(flags.spelled))
    except ValueError as error:
        parser.error(str(error))

    if "json" in given:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    elif "all" in given and isinstance(result, Comparison):
        print(result.details())
    else:
        print(result)
    return 0


def _contest(given: Given) -> Comparison:
    model = question.description(given)
    options = given_in(flags.SIMULATION, given)
    return compare(model, given.get("x0"), process=question.process(given), **options)


def _lines(given: Given) -> Takeovers:
    course = given_in(flags.LINES, given)
    question.require_together(given, course, needed=("origin", "generations"))
    if others := given.keys() & _ONLY_FOR_CONTESTS:
        raise question.clash(others, flag("origin"))
    model = question.description(given)
    options = given_in(flags.SIMULATION, given)
    return takeovers(model, process=question.process(given), **course, **options)
