"""Compute the stored results that are missing or stale, and drop those that no page asks for.

Each result is saved as it comes, so this can be interrupted and started again. A sentence that the
new results no longer bear out is printed.
"""

import argparse
import os
import runpy
import time
from pathlib import Path

import matplotlib.pyplot as plt

from mutfix import stored


def remeasure(page: Path) -> None:
    for value in runpy.run_path(str(page), run_name="__main__").values():
        if isinstance(value, stored.Results):
            value.drop_unused()
    plt.close("all")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path)
    os.environ[stored.REFRESH] = "1"
    plt.switch_backend("agg")
    for page in parser.parse_args().pages:
        if "stored.Results(" in page.read_text(encoding="utf-8"):
            start = time.perf_counter()
            remeasure(page)
            print(f"{page}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
