"""A notebook as a reader runs it: with other numbers, in a kernel of its own, and not strictly."""

import ast
import re

import jupytext
from nbclient import NotebookClient

from tests.book.pages import ROOT

STEMS = sorted({file.stem for file in ROOT.glob("notebooks/*.*py*") if file.is_file()})
PARAMETER = re.compile(r"(\w+) = (\S+)  # .+; try (\S+) to (\S+)")


def read(stem):
    return jupytext.read(ROOT / "notebooks" / f"{stem}.py")


def cell_of_parameters(notebook):
    (cell,) = [each for each in notebook.cells if "parameters" in each.metadata.get("tags", ())]
    return cell


def parameters(notebook):
    """Each name's value, and the two ends of its range."""
    lines = cell_of_parameters(notebook).source.splitlines()
    return {
        name: [ast.literal_eval(number.replace(",", "")) for number in numbers]
        for name, *numbers in (PARAMETER.fullmatch(line).groups() for line in lines)
    }


def run_with(notebook, values, folder):
    """Its outputs."""
    cell = cell_of_parameters(notebook)
    for name, value in values.items():
        cell.source, count = re.subn(rf"(?m)^{name} = \S+", f"{name} = {value}", cell.source)
        assert count == 1, name
    NotebookClient(notebook, resources={"metadata": {"path": str(folder)}}).execute()
    return outputs(notebook)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]
