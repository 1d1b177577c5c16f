"""The plots that the chapters share, in one style.

Colour-blind readers can tell the colours apart, and lines differ in their dashes too. Figures keep
a white ground, so that they stay legible on a dark page.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colors, rcsetup
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from mutfix.arguments import ArgumentError, Array
from mutfix.averaging import SelectionEstimate
from mutfix.descriptions.model import Model
from mutfix.engines.counts import MUTATOR, WILD
from mutfix.fixation import effective_selection, fixation_probability, single_effect
from mutfix.palette import BLUE as BLUE
from mutfix.palette import COLOURS, GREY, RED
from mutfix.palette import GREEN as GREEN
from mutfix.palette import ORANGE as ORANGE
from mutfix.palette import PURPLE as PURPLE
from mutfix.palette import SKY as SKY
from mutfix.simulation.trajectories import Trajectory
from mutfix.theory.conditions import ValidityWarning

_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))

_LOG_AXIS_FROM = 10  # the ratio of the largest value to the smallest

# The bands of a Muller plot. A shade is a place in a colour map, from 0 for light to 1 for dark.
_MOST_BANDS = 12
_VISIBLE_SHARE = 0.01  # A class that never reaches it gets no band of its own.
_FOUNDERS_SHADE = 0.3
_TO_DARKEST = 0.65
_TO_LIGHTEST = -0.27
_FEWEST_SHADES = 3  # on each side of the founders, so that one mutation is not the extreme
_SHADE_EXPONENT = 0.6  # Below 1, the first mutations stand out most.
_FEWEST_DECIMALS = 2
_ROUNDING = 1e-6  # A gap of 0.01 needs two decimals, even if it is computed as 0.00999….

# The cells of a map of ratios
_RATIO_RANGE = 0.1, 10
_DARK_BEYOND = 4  # A cell further than this factor from 1 needs white ink.
_SMALL_RATIO = 0.01  # One below it gets a third decimal.


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    style: dict[Any, Any] = {
        "axes.prop_cycle": rcsetup.cycler(color=COLOURS, linestyle=_DASHES),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.facecolor": "white",
        "axes.titlesize": "medium",
        "figure.facecolor": "white",
        "figure.figsize": (6.6, 3.8),
        "figure.dpi": 110,
        "figure.constrained_layout.use": True,
        "legend.frameon": False,
        "legend.fontsize": "small",
        "lines.linewidth": 1.8,
        "lines.markersize": 5,
    }
    plt.rcParams.update(style)


def points(
    x: ArrayLike, y: ArrayLike, error: ArrayLike, ax: Axes | None = None, **style: Any
) -> Axes:
    """Simulated values, with bars of two standard errors. ``style`` goes to ``errorbar``."""
    ax = ax or plt.gca()
    defaults: dict[str, Any] = {
        "color": "black",
        "marker": "o",
        "linestyle": "none",
        "capsize": 2,
        "zorder": 3,
    }
    ax.errorbar(x, y, 2 * np.asarray(error), elinewidth=1, **(defaults | style))
    ax.tick_params(which="minor", labelbottom=False)  # On a short log axis they overlap.
    return ax


def estimates(table: Any, x: str, ax: Axes | None = None, **style: Any) -> Axes:
    """Rows of :func:`~mutfix.scan` against their column x, as multiples of the neutral chance.

    Bars are 95% intervals, and an open triangle is an upper bound. ``style`` goes to ``errorbar``.
    """
    if x not in table:
        raise ArgumentError("x", f"= {x!r} is not a column of the table")
    ax = ax or plt.gca()
    table = table[table["reason"].fillna("") == ""]
    is_bound = table["is_bound"].astype(bool)
    bounds = table[is_bound]
    known = table[~is_bound]
    bars = abs(known[["low", "high"]].to_numpy().T - known["p_fix"].to_numpy())
    bars = bars * (known["relative"] / known["p_fix"]).to_numpy()
    defaults: dict[str, Any] = {"marker": "o", "linestyle": "-", "linewidth": 1, "capsize": 2}
    curve, *_ = ax.errorbar(known[x], known["relative"], bars, **(defaults | style))
    colour = curve.get_color()
    ax.scatter(bounds[x], bounds["relative"], marker="v", color="none", edgecolors=colour)
    ax.axhline(1, color=GREY, linestyle=":", linewidth=1)
    ax.set(xlabel=x, ylabel="chance, as a multiple of neutral", yscale="log")
    is_numeric = table[x].dtype.kind in "iuf"
    if is_numeric and 0 < _LOG_AXIS_FROM * table[x].min() <= table[x].max():
        ax.set_xscale("log")
    return ax


def fan(paths: Sequence[Trajectory], ax: Axes | None = None, log: bool = True) -> Axes:
    """The mutators' frequency in each contest: red where they fixed, and grey where they did not.

    On the logarithmic axis, a lineage that dies out drops through the bottom.

    Examples
    --------
    >>> from mutfix import plotting
    >>> model = mf.Model(N=5000, s=0.05, alpha=0.4, mu_plus=0.01)
    >>> ax = plotting.fan(mf.trajectories(model, 0.002, 30, seed=1))
    """
    _require_paths("paths", paths)
    ax = ax or plt.gca()
    styles: dict[bool, dict[str, Any]] = {
        False: {"color": GREY, "linewidth": 0.7, "alpha": 0.6, "label": "lost"},
        True: {"color": RED, "linewidth": 1.1, "zorder": 3, "label": "fixed"},
    }
    # Zero has no place on a logarithmic axis, so it is drawn as half an individual.
    extinct = 0.5 / paths[0].counts[0].sum() if log else 0.0
    for path in paths:
        style: dict[str, Any] = styles[path.fixed] | {"label": None}
        ax.plot(path.times, np.maximum(path.frequency, extinct), linestyle="-", **style)
    ends = sorted({path.fixed for path in paths})
    if len(ends) > 1:
        ax.legend(handles=[Line2D([], [], **styles[end]) for end in ends], loc="lower right")
    ax.set(xlabel="time (generations)", ylabel="frequency of mutators", xlim=0)
    if log:
        ax.set(yscale="log", ylim=(1.2 * extinct, 1.5))
    else:
        ax.set(ylim=(0, 1.02))
    return ax


def muller(path: Trajectory, ax: Axes | None = None, legend: bool = True) -> Axes:
    """A Muller plot: stacked frequencies, with mutators in orange below the wild type in blue.

    Each band is one fitness class of one allele, and darker is fitter. A band may hold several
    unrelated lineages. Where many classes are common, neighbours are merged into at most 12 bands.

    Examples
    --------
    >>> from mutfix import plotting
    >>> model = mf.Model(N=5000, s=0.05, alpha=0.4, mu_plus=0.01)
    >>> (winner,) = mf.trajectories(model, 0.002, 1, outcome="fixed", seed=1)
    >>> ax = plotting.muller(winner)
    """
    _require_paths("path", [path])
    ax = ax or plt.gca()
    shares = path.counts / path.counts.sum(axis=(1, 2), keepdims=True)
    starts = _band_starts(shares)
    # The lowest and the highest band take in the rare classes beyond them.
    bands = np.add.reduceat(shares, [0, *starts[1:]], axis=2)
    shades = _shades(path.classes[starts])
    blues = plt.get_cmap("Blues")(shades)
    oranges = plt.get_cmap("Oranges")(shades)

    # From the bottom: the mutators from the fittest down, then the wild type from the least fit up.
    layers = [*bands[:, MUTATOR, ::-1].T, *bands[:, WILD].T]
    fills = [*oranges[::-1], *blues]
    ax.stackplot(path.times, layers, colors=fills, edgecolor="white", linewidth=0.3, linestyle="-")
    ax.plot(path.times, path.frequency, "-", color="black", linewidth=1)
    ax.set(xlabel="time (generations)", ylabel="frequency", yscale="linear", ylim=(0, 1))
    ax.margins(x=0)
    if legend:
        _muller_legend(ax, path.fitness[WILD, starts][::-1], blues[::-1], oranges[::-1])
    return ax


def _band_starts(shares: Array) -> NDArray[np.int64]:
    """The first class of each band, spread evenly over the classes that are ever common."""
    peak = shares.max(axis=(0, 1))
    common = np.flatnonzero(peak >= min(_VISIBLE_SHARE, peak.max()))
    first = int(common[0])
    last = int(common[-1])
    bands = min(_MOST_BANDS, last - first + 1)
    return np.unique(np.linspace(first, last, bands).astype(np.int64))


def _shades(classes: NDArray[np.int64]) -> Array:
    """The shade of each of these rising classes. Class 0 has the same shade in every plot."""
    is_fitter = classes > 0
    best = max(classes[-1], _FEWEST_SHADES)
    worst = max(-classes[0], _FEWEST_SHADES)
    distance = abs(classes) / np.where(is_fitter, best, worst)
    span = np.where(is_fitter, _TO_DARKEST, _TO_LIGHTEST)
    return _FOUNDERS_SHADE + span * distance**_SHADE_EXPONENT


def _muller_legend(ax: Axes, fitness: Array, blues: Array, oranges: Array) -> None:
    """Add a Muller plot's legend: a column of keys for each allele, the fittest band first."""
    gaps = fitness[:-1] - fitness[1:]
    least_gap = np.min(gaps, initial=1, where=gaps > 0)
    decimals = max(_FEWEST_DECIMALS, int(np.ceil(-np.log10(least_gap) - _ROUNDING)))
    names = [f"{value:.{decimals}f}" for value in fitness]
    legend = ax.legend(
        [Patch(color=colour) for colour in (*blues, *oranges)],
        [""] * len(names) + names,
        title="fitness\nwild type | mutator",
        title_fontsize="small",
        ncols=2,
        columnspacing=0,
        handletextpad=0.4,
        labelspacing=0.2,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
    )
    legend.get_title().set_multialignment("center")


def _require_paths(name: str, paths: object) -> None:
    if not isinstance(paths, Sequence) or not all(isinstance(p, Trajectory) for p in paths):
        wanted = "a list of trajectories" if name == "paths" else "one trajectory"
        raise TypeError(f"{name} must be {wanted}, from mutfix.trajectories")
    if not paths:
        raise ArgumentError(name, "is empty")


def selection_curve(
    model: Model,
    mu_plus: ArrayLike,
    x0: float,
    *,
    ratio: float = np.inf,
    method: str | None = None,
    assumption: str = "A2",
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """A theory's S_μ/s against μ+/s in the Moran process, with μ− = μ+/ratio.

    The ``method`` is as for :func:`mutfix.fixation_probability`. One that is named is drawn past
    its range too, without a warning.

    Examples
    --------
    >>> from mutfix import plotting
    >>> model = mf.Model(N=5000, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> ax = plotting.selection_curve(model, [1e-4, 1e-3, 1e-2], x0=0.003, method="diffusion")
    >>> ax.lines[-1].get_ydata().round(2)
    array([0.07, 0.19, 0.42])
    """
    ax = ax or plt.gca()
    rates = np.asarray(mu_plus, float)
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        models = [replace(model, mu_plus=mu, mu_minus=mu / ratio) for mu in rates]
        p = [fixation_probability(m, x0, method, assumption) for m in models]
    ax.plot(rates / model.s, effective_selection(p, model.N, x0) / model.s, **style)
    return _selection_axes(ax)


def selection_points(
    estimates: Sequence[SelectionEstimate], ax: Axes | None = None, **style: Any
) -> Axes:
    """Results of :func:`mutfix.average_selection`, on the axes of :func:`selection_curve`."""
    rows = []
    for estimate in estimates:
        model = single_effect(estimate.runs[0].model, process=estimate.runs[0].process)
        rows.append(np.array([model.mu_plus, estimate.S, estimate.error]) / model.s)
    x, y, error = np.transpose(rows)
    return _selection_axes(points(x, y, error, ax, **style))


def _selection_axes(ax: Axes) -> Axes:
    ax.set(xscale="log", xlabel=r"mutation rate $\mu_+/s$", ylabel=r"selection $S_\mu/s$")
    return ax


def ratio_map(
    ratios: ArrayLike, columns: Sequence[str], rows: Sequence[str], ax: Axes | None = None
) -> Axes:
    """A grid of theory over simulation, each cell with its value: blue is low and red is high.

    A cell that is NaN is left empty and marked with a dash.
    """
    ax = ax or plt.gca()
    values = np.asarray(ratios, float)
    ax.imshow(values, cmap="RdBu_r", norm=colors.LogNorm(*_RATIO_RANGE, clip=True), aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        is_dark = value < 1 / _DARK_BEYOND or value > _DARK_BEYOND
        ink = "white" if is_dark else "black"
        text = _ratio_in_words(value)
        ax.text(j, i, text, ha="center", va="center", color=ink, fontsize="x-small")
    ax.set_xticks(range(len(columns)), columns)
    ax.set_yticks(range(len(rows)), rows)
    return ax


def _ratio_in_words(ratio: float) -> str:
    if np.isnan(ratio):
        return "–"
    if ratio < _SMALL_RATIO:
        return f"{ratio:.3f}"
    return f"{ratio:.2f}"
