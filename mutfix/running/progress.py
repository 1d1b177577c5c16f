"""Progress bars and status lines, shown by default only where somebody is watching."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

DELAY = 1.0  # seconds before an unrequested bar appears
_TICK = 0.5  # seconds between two showings of a status
_SHORTEN_FROM = 1000  # a total from which counts are shown as 1.2k

Status = Callable[[str], None]  # says what a long call is doing now


class _Bar(tqdm):
    """A tqdm bar without side effects on the host program.

    tqdm's own lock would fix the start method of multiprocessing, and its monitor leaves a thread.
    """

    _lock = threading.RLock()
    monitor_interval = 0


def _notebook_kernel() -> Any:
    if "IPython" not in sys.modules:
        return None
    return getattr(sys.modules["IPython"].get_ipython(), "kernel", None)


def _is_watched(kernel: Any) -> bool:
    if kernel is None:
        return bool(sys.stderr and sys.stderr.isatty())
    try:
        # JupyterLab lets a cell ask for input. The tools that execute notebooks in batch do not.
        return bool(kernel.get_parent()["content"]["allow_stdin"])
    except Exception:  # Kernels differ, and some know their request only in the main thread.
        return False


def _bar(progress: bool | None, **style: Any) -> Any:
    """A bar that is shown always for True, never for False, and for None on a long, watched run."""
    if progress is False:
        return _Bar(disable=True, **style)
    kernel = _notebook_kernel()
    return _Bar(
        miniters=0,  # Keep the clock running through a slow trial.
        file=sys.stdout if kernel else sys.stderr,
        disable=not (progress or _is_watched(kernel)),
        delay=0 if progress else DELAY,
        leave=bool(progress),
        **style,
    )


@contextmanager
def progress_bar(
    progress: bool | None, done: int, total: int, unit: str
) -> Iterator[Callable[[int], object]]:
    """Show a bar for work of a known amount. Yields a function to tell how much is done."""
    if progress is False:
        yield _ignore
        return
    shortened = total >= _SHORTEN_FROM
    with _bar(progress, total=total, initial=done, unit=f" {unit}", unit_scale=shortened) as bar:
        yield lambda done: bar.update(done - bar.n)


def _ignore(_: object) -> None:
    """Discard a report of progress that nobody sees."""


@contextmanager
def status_line(progress: bool | None, first: str) -> Iterator[Status]:
    """Show a clock and a few words, for work of unknown amount. Yields a function to set them."""
    with _bar(progress, desc=first, bar_format="[{elapsed}] {desc}") as bar:
        if bar.disable:
            yield _ignore
            return
        finished = threading.Event()

        def tick() -> None:
            while not finished.wait(_TICK):
                bar.update(0)

        # The caller may spend seconds in one kernel, so the clock has a thread of its own.
        clock = threading.Thread(target=tick, daemon=True)
        clock.start()
        try:
            yield lambda words: bar.set_description_str(words, refresh=False)
        finally:
            finished.set()
            clock.join()
