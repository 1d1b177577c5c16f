"""Programs that follow the docs keep working. Run as a module, this writes the snapshot anew."""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest

from mutfix.cli import make_parser

ROOT = Path(__file__).parent.parent
SNAPSHOT = ROOT / "tests" / "data" / "interface.json"


def documented():
    """Each name in the API reference, and whether the reference shows how to call it."""
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("book/api*.md"))
    entries = re.findall(r"\.\. auto(\w+):: ([\w.]+)(\(\))?(\n +:members:.*)?", reference)
    for directive, name, hides_call, members in entries:
        if directive != "module":
            yield name, directive != "exception" and not hides_call
        listed = re.findall(r"\w+", members)[1:]
        if members and not listed:
            found = vars(pkgutil.resolve_name(name))
            own = [key for key, value in found.items() if getattr(value, "__module__", "") == name]
            listed = [key for key in own if not key.startswith("_")]
        for member in listed:
            yield f"{name}.{member}", True


def arguments_of(name):
    """As [name, kind, default]. It is None for what cannot be called."""
    found = pkgutil.resolve_name(name)
    if not callable(found):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(found).parameters.values()
    ]


def flags():
    return set(re.findall(r"--[\w-]+", make_parser().format_help()))


def write_snapshot():
    names = {name: arguments_of(name) if is_called else None for name, is_called in documented()}
    lines = ",\n".join(f'"{name}": {json.dumps(names[name])}' for name in sorted(names))
    SNAPSHOT.write_text(
        f'{{\n"flags": {json.dumps(sorted(flags()))},\n"names": {{\n{lines}\n}}}}\n'
    )


@pytest.fixture(scope="module")
def snapshot():
    return json.loads(SNAPSHOT.read_text())


def test_every_name_takes_the_arguments_that_it_took(snapshot):
    for name, arguments in snapshot["names"].items():
        pkgutil.resolve_name(name)
        if arguments is None:
            continue
        now = arguments_of(name)
        for position, (argument, kind, default) in enumerate(arguments):
            place = [each[0] for each in now].index(argument)
            assert now[place][1] == kind and default in (None, now[place][2]), (name, argument)
            assert kind != "POSITIONAL_OR_KEYWORD" or place == position, (name, argument)
        known = {argument for argument, _, _ in arguments}
        assert all(default for argument, _, default in now if argument not in known), name


def test_the_snapshot_is_of_what_the_docs_show(snapshot):
    assert set(snapshot["names"]) == {name for name, _ in documented()}
    assert set(snapshot["flags"]) == flags()


if __name__ == "__main__":
    write_snapshot()
