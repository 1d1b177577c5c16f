"""The draws of ``propagate``, as a cumulative distribution."""

import textwrap
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from mutfix.palette import BLUE, GREY

if TYPE_CHECKING:
    import pandas

_MARGIN = 2  # a factor, on each side of the draws
_NARROW = 100  # An axis that spans a smaller factor has labels between the powers of ten too.
_TITLE_WIDTH = 60  # characters


def draw(
    draws: "pandas.DataFrame", interval: tuple[float, float], sources: str, ax: Axes | None
) -> Axes:
    """See ``Propagation.plot``. The ``sources`` of the doubt go in the title."""
    ax = ax or plt.gca()
    answered = draws[draws["reason"] == ""].sort_values("relative")
    relative = answered["relative"].to_numpy()
    is_bound = answered["is_bound"].to_numpy(bool)
    shares = (np.arange(relative.size) + 1 / 2) / relative.size
    left = min(1, relative[relative > 0].min(initial=1)) / _MARGIN
    right = max(1, relative.max()) * _MARGIN

    low, high = np.clip(interval, left, right)
    ax.axvspan(low, high, color=BLUE, alpha=0.15, linewidth=0, label="95% interval")
    ax.axvline(1, color=GREY, linestyle=":", linewidth=1, label="neutral")
    if not is_bound.all():
        ax.scatter(relative[~is_bound], shares[~is_bound], 12, BLUE, label="a draw")
    if is_bound.any():
        bounds = relative[is_bound], shares[is_bound]
        ax.scatter(*bounds, marker="<", color="none", edgecolors=BLUE, label="an upper bound")

    ax.set(xscale="log", xlim=(left, right), ylim=(0, 1))
    if right < _NARROW * left:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    ax.set(xlabel="chance, as a multiple of neutral", ylabel="share of the draws below it")
    if sources:
        title = textwrap.fill(f"The doubt comes from: {sources}", _TITLE_WIDTH)
        ax.set_title(title, parse_math=False)
    ax.legend()
    return ax
