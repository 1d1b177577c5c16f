"""The command's flags. Each stands for the argument of the same name."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

from mutfix._version import __version__
from mutfix.command.typed_numbers import read_effect, read_number, read_stretch

_BAD_USAGE = 2  # the exit status

_EXAMPLES = """\
numbers may be typed as 1e5, 100_000, 10^5, 1/120 or 0.4%

an effect is a number, exp:MEAN or gamma:SHAPE:MEAN

examples:
  mutfix --N 4.61e7 --s 0.05 --mu-ben 2e-8 --mu-del 1.6e-3 --strength 100
  mutfix --N 5e6 --dilution 100 --mu-ben 2e-6 --s-ben exp:0.012 --mu-del 2e-4 --s-del 0.012 \\
         --strength 100 --start steady
  mutfix --N 1e5 --s 1/120 --alpha 0.4 --mu-plus 1e-3 --x0 1e-4 --trials 1e6 --all
  mutfix --N 1200 --s 0.1 --mu-ben 1e-6 --mu-del 1e-4 --strength 100 \\
         --demes 6 --migration 0.1 --interval 50
  mutfix --N 2e4 --s 0.1 --mu-ben 1e-6 --mu-del 1e-4 --strength 100 --sizes 2e4:23 20
  mutfix --N 5e6 --dilution 100 --mu-ben 2e-6 --s-ben exp:0.012 --mu-del 2e-5 --s-del 0.012 \\
         --strength 100 --diminishing 6 --origin 5e-7 --generations 10000
"""

# The groups of flags, by their titles
POPULATION = "the population"
SHARES = "its mutations, as shares"
RATES = "or as the wild type's measured rates (infinite genome)"
GENERAL = "with measured rates"
CYCLE = "the life cycle"
SIMULATION = "precision and simulation"
LINES = "or count the lines that are taken over, if mutators keep arising"

_FLAGS = {
    POPULATION: {
        "N": "population size",
        "s": "effect of one mutation on fitness",
        "x0": "initial frequency of mutators (default: one mutator)",
    },
    SHARES: {
        "alpha": "share of non-lethal mutations that are beneficial",
        "mu_plus": "mutations per birth in mutators",
        "mu_minus": "mutations per birth in the wild type (default: 0)",
        "delta": "share of mutations that are lethal (default: 0)",
        "genome": "finite or infinite (default: finite, for shares)",
    },
    RATES: {
        "mu_ben": "beneficial mutations per birth (or see --per-doubling)",
        "mu_del": "harmful mutations per birth",
        "mu_lethal": "lethal mutations per birth (default: 0)",
        "strength": "factor by which the mutator raises them",
    },
    GENERAL: {
        "s_ben": "effect of a beneficial mutation on log fitness (default: --s)",
        "s_del": "and of a harmful one (default: --s)",
        "cost": "direct cost of the mutator allele (default: 0)",
        "start": "clonal, or steady if the wild type was already evolving (default: clonal)",
        "diminishing": "g, if beneficial effects shrink as exp(-g * log fitness) (default: 0)",
    },
    CYCLE: {
        "process": "moran, wright-fisher or dilution (default: moran)",
        "dilution": "serial dilution by this factor; N is the size just after it",
        "demes": "split N into so many Wright-Fisher demes",
        "migration": "chance that an individual leaves its deme, at each migration",
        "interval": "generations between migrations (default: 1)",
        "sizes": "Wright-Fisher sizes that repeat, from generation 1; 2e4:23 lasts 23 generations",
    },
    SIMULATION: {
        "rel_error": "relative standard error to aim at (default: 0.05, but none for --trials)",
        "trials": "add a plain simulation of this many trials",
        "seed": "seed (default: 0, but a fresh one for --trials or --origin)",
        "workers": "threads (default: all cores)",
        "work_limit": "work allowed in one trial, as a multiple of the default",
        "checkpoint": "file in which to save progress, and from which to resume",
    },
    LINES: {
        "origin": "chance that an offspring of the wild type is a mutator",
        "generations": "for how long each line is followed",
        "lines": "how many lines (default: 120)",
    },
}
# The flags that take text, each with its placeholder in the help
_TEXT = {"genome": "KIND", "start": "KIND", "process": "KIND", "checkpoint": "PATH"}
EFFECTS = {"s_ben": "mu_ben", "s_del": "mu_del"}  # each with its rate
_READERS: dict[str, Callable[[str], Any]] = dict.fromkeys(EFFECTS, read_effect)
_READERS["sizes"] = read_stretch
_LISTS = {"sizes": "+"}  # the flags that take several values, as argparse's nargs
# At these values a flag is as good as absent, so it neither picks a model nor clashes with another.
_DEFAULTS = {
    "mu_minus": 0,
    "delta": 0,
    "mu_lethal": 0,
    "cost": 0,
    "start": "clonal",
    "diminishing": 0,
    "interval": 1,
    "work_limit": 1,
    "lines": 120,
}
_FLAG_FOR = {"count": "demes"}  # an argument whose own name would say too little


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _read(name: str, text: str) -> Any:
    if name in _TEXT:
        return text
    try:
        return _READERS.get(name, read_number)(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


class _Once(argparse.Action):
    """By itself, argparse keeps the last value of a repeated flag and drops the others."""

    def __call__(self, parser: Any, given: argparse.Namespace, value: Any, _: Any = None) -> None:
        if getattr(given, self.dest, value) != value:
            how = "once, with all its values" if self.nargs else "once"
            parser.error(f"{flag(self.dest)} is repeated with another value; give it {how}")
        setattr(given, self.dest, value)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        escaped = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
        self.exit(_BAD_USAGE, f"mutfix: {escaped}\n")


def make_parser() -> Parser:
    parser = Parser(
        prog="mutfix",
        usage="mutfix --N N --s S (--alpha A --mu-plus M | --mu-ben B --mu-del D --strength F) ...",
        description="How likely is a rare mutator to take over a finite asexual population?",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    # Otherwise argparse takes -1e-3 for a flag, and complains of a missing value.
    parser._negative_number_matcher = re.compile(r"-[\d.]")
    for title, flags in _FLAGS.items():
        group = parser.add_argument_group(title)
        for name, text in flags.items():
            kind = "EFFECT" if name in EFFECTS else _TEXT.get(name, "X")
            reader = partial(_read, name)
            options: dict[str, Any] = {"metavar": kind, "nargs": _LISTS.get(name), "help": text}
            group.add_argument(flag(name), type=reader, action=_Once, **options)
    parser.add_argument(
        "--per-doubling",
        action="store_true",
        help="the wild type's rates are per doubling; under dilution, divide them by ln 2",
    )
    parser.add_argument("--all", action="store_true", help="show the methods that do not apply too")
    parser.add_argument("--json", action="store_true", help="print strict JSON at full precision")
    parser.add_argument("--version", action="version", version=f"mutfix {__version__}")
    return parser


def without_defaults(given: dict[str, Any]) -> dict[str, Any]:
    """The flags that say something."""
    defaults = _DEFAULTS | dict.fromkeys(EFFECTS, given.get("s"))
    return {name: value for name, value in given.items() if value != defaults.get(name)}


def given_in(group: str, given: dict[str, Any]) -> dict[str, Any]:
    """The values of one group's flags."""
    return {name: given[name] for name in _FLAGS[group] if name in given}


def spelled(argument: str) -> str:
    """An argument as a user of the command knows it: by its flag, if it has one."""
    name = _FLAG_FOR.get(argument, argument)
    if any(name in flags for flags in _FLAGS.values()):
        return flag(name)
    return argument
