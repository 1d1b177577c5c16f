"""The plots that the chapters share, in one style.

The colours are Okabe and Ito's, which colour-blind readers can tell apart, and lines differ in
their dashes too. Figures keep a white ground, so that they stay legible on a dark page.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import colors, rcsetup
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mutfix import Model, SelectionEstimate, ValidityWarning, effective_selection
from mutfix import fixation_probability as p_fix

BLUE, RED, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))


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


def selection_curve(
    model: Model,
    mu_plus: ArrayLike,
    x0: float,
    *,
    ratio: float = np.inf,
    method: str = "diffusion",
    assumption: str = "A2",
    ax: Axes | None = None,
    **style: Any,
) -> Axes:
    """A theory's S_μ/s against μ+/s, with μ− = μ+/ratio. It is drawn past its range too.

    Examples
    --------
    >>> from mutfix import plotting
    >>> model = mf.Model(N=5000, s=1/120, alpha=0.4, mu_plus=1e-3)
    >>> ax = plotting.selection_curve(model, [1e-4, 1e-3, 1e-2], x0=0.003)
    >>> ax.lines[-1].get_ydata().round(2)
    array([0.07, 0.19, 0.42])
    """
    ax = ax or plt.gca()
    rates = np.asarray(mu_plus, float)
    with warnings.catch_warnings(action="ignore", category=ValidityWarning):
        models = [replace(model, mu_plus=mu, mu_minus=mu / ratio) for mu in rates]
        p = [p_fix(m, x0, method, assumption) for m in models]
    ax.plot(rates / model.s, effective_selection(p, model.N, x0) / model.s, **style)
    return _selection_axes(ax)


def selection_points(
    estimates: Sequence[SelectionEstimate], ax: Axes | None = None, **style: Any
) -> Axes:
    """Results of :func:`mutfix.average_selection`, on the axes of :func:`selection_curve`."""
    rows = []
    for estimate in estimates:
        model = estimate.runs[0].model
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
    ax.imshow(values, cmap="RdBu_r", norm=colors.LogNorm(0.1, 10, clip=True), aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        text = "–" if np.isnan(value) else f"{value:.2f}" if value >= 0.01 else f"{value:.3f}"
        ink = "white" if value < 0.25 or value > 4 else "black"
        ax.text(j, i, text, ha="center", va="center", color=ink, fontsize="x-small")
    ax.set_xticks(range(len(columns)), columns)
    ax.set_yticks(range(len(rows)), rows)
    return ax
