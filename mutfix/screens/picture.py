"""A fit over its data. On a logarithmic axis the few effects that matter most can be seen."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from mutfix.arguments import Array
from mutfix.palette import BLUE, GREY, RED
from mutfix.screens.inference import Inference, Spectrum

_MOST_POINTS = 300  # on each side
_BAND = 0.025, 0.975
_PAST_THE_DATA = 30  # The axis goes down to a share this many times below that of one mutation,
_PAST_THE_LARGEST = 3  # and on to this multiple of the largest effect.
_TOP = 1.5
_LEAST_OF_LARGEST = 1e-3  # where the axis starts for exact values


def _beyond(spectrum: Spectrum, sign: int, sizes: Array) -> Array:
    """The share of the mutations that are on one side, and larger than each size."""
    effects = (sign * spectrum.effects)[::sign]
    shares = spectrum.shares[::sign]
    from_middle = np.cumsum(shares[::-1])[::-1] - shares / 2  # Half of a bin lies past its middle.
    return np.interp(sizes, effects, from_middle, right=0)


def _measured(ax: Axes, sizes: Array, count: int, colour: str, label: str) -> None:
    """The largest each have a point, and the others are thinned."""
    if not sizes.size:
        return
    ranks = np.unique(np.geomspace(1, sizes.size, _MOST_POINTS).round().astype(int))
    falling = np.sort(sizes)[::-1]
    ax.scatter(falling[ranks - 1], ranks / count, 12, "none", edgecolors=colour, label=label)


def draw(inference: Inference, best: Spectrum, band: list[Spectrum], ax: Axes | None) -> Axes:
    """See ``FittedEffects.plot``."""
    ax = ax or plt.gca()
    screen = inference.screen
    largest = abs(screen.effects).max() or 1.0
    smallest = min(largest, inference.typical_error or _LEAST_OF_LARGEST * largest)
    sizes = np.geomspace(smallest, _PAST_THE_LARGEST * largest, _MOST_POINTS)

    for sign, kind, colour, dashes in ((-1, "harmful", RED, "--"), (1, "beneficial", BLUE, "-")):
        own = sign * screen.effects
        _measured(ax, own[own > smallest], screen.size, colour, f"{kind}, as measured")
        fitted = _beyond(best, sign, sizes)
        if fitted.any():
            ax.plot(sizes, fitted, color=colour, linestyle=dashes, label=f"{kind}, fitted")
        if band:
            low, high = np.quantile([_beyond(other, sign, sizes) for other in band], _BAND, axis=0)
            ax.fill_between(sizes, low, high, color=colour, alpha=0.2, linewidth=0)
    if inference.has_tail:
        ax.axvline(inference.threshold, color=GREY, linestyle=":", linewidth=1, label="tail starts")

    ax.set(xlim=(sizes[0], sizes[-1]), ylim=(1 / (_PAST_THE_DATA * screen.size), _TOP))
    ax.set(xscale="log", yscale="log")
    ax.set(xlabel="size of the effect on log fitness", ylabel="share with a larger effect")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
