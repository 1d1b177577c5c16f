"""``fit_effects``, and its result in figures, in words and as a picture.

:func:`fit_effects` has :mod:`.reading` check the data and bring them to log fitness, and
:mod:`.inference` fit a distribution of fitness effects (DFE) to them. A :class:`FittedEffects`
holds one DFE, the best or a draw, and turns it into the ``Mutations`` of an allele. The rest of the
file prints and plots it.
"""

import html
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.random import Generator

from mutfix import arguments as check
from mutfix._version import __version__
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.effects import Effect, Fitted
from mutfix.descriptions.population import MAX_RATE, SMALLEST_EFFECT, Mutations
from mutfix.palette import BLUE, GREY, RED
from mutfix.running.seeds import choose_seed
from mutfix.screens import reading
from mutfix.screens.inference import (
    DFE,
    FEWEST_CLEAR,
    SHAPE_MEAN,
    SHAPE_SPREAD,
    Inference,
    errors_to_be_clear,
)
from mutfix.screens.reading import Screen
from mutfix.table import wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWS = 10**4
_BAND_DRAWS = 200


@dataclass(frozen=True, eq=False, repr=False)
class FittedEffects:
    """A distribution of fitness effects, with its uncertainty. It prints in plain words."""

    _inference: Inference
    _dfe: DFE
    _draw: dict[str, int] | None = None  # the arguments of the ``draws`` that ends with it

    @property
    def is_bounded(self) -> bool:
        """Whether enough values are clearly beneficial to say how large such effects can be."""
        return self._inference.has_tail

    def mutations(self, rate: float, *, load_only: bool = False) -> Mutations:
        """The fit as the mutations of an allele. It must be bounded, or give only the load.

        Parameters
        ----------
        rate
            The mean number in a birth of all the mutations that the screen is a sample of, the
            neutral ones included. For a rate per doubling, see :func:`per_birth`.
        load_only
            Whether to leave out the beneficial mutations, so that you can assume your own.
        """
        rate = check.real("rate", rate, 0, MAX_RATE)
        if not check.flag("load_only", load_only):
            self.require_bounded("the fit")
        effects, shares, lethal, _ = self._dfe
        beneficial, s_ben = (0.0, 0.0) if load_only else _side(effects, shares)
        harmful, s_del = _side(-effects, shares)
        return Mutations(rate * beneficial, s_ben, rate * harmful, s_del, rate * lethal)

    def draws(self, count: int, seed: int | None = None) -> list[Self]:
        """Up to 10,000 other fits, each as likely as the data allow. This one must be bounded."""
        count = check.whole("count", count, 1, MAX_DRAWS)
        self.require_bounded("the fit")
        seed = choose_seed(seed)
        rng = np.random.default_rng(seed)
        return [
            replace(self.drawn(rng, rng.random()), _draw={"count": number + 1, "seed": seed})
            for number in range(count)
        ]

    def drawn(self, rng: Generator, rank: float) -> Self:
        """One draw of the fit, whose tail is longer than the share ``rank`` of all draws' tails."""
        return replace(self, _dfe=self._inference.draw(rng, rank))

    def require_bounded(self, name: str) -> None:
        """Refuse a fit that is not bounded, calling it by this name in the error."""
        if not self.is_bounded:
            raise ArgumentError(
                name,
                f"gives no answer: {_unbounded(self._inference)}. Measure more mutations; "
                "or take only its load, with mutations(rate, load_only=True), and assume mu_ben "
                "and s_ben",
            )

    def to_dict(self) -> dict[str, Any]:
        """What was read and what was fitted, as plain data for strict JSON.

        The counts are ``measured``, ``blanks``, ``lethals`` and ``clear``, and there is
        ``is_bounded``. The fit has ``beneficial_share``, ``beneficial_mean``, ``harmful_share``,
        ``harmful_mean``, ``lethal_share``, and for its tail ``tail_start``, ``tail_share``,
        ``tail_median`` and ``tail_shape``. What does not exist is None. The rest is
        :ref:`the call that made it <made-by>`.
        """
        given = self._inference.screen.arguments
        arguments = {name: _as_data(argument) for name, argument in given.items()}
        call = {"version": __version__, "call": "fit_effects", "arguments": arguments}
        return self.figures() | call | {"draw": self._draw}

    def figures(self) -> dict[str, Any]:
        """The counts and the fitted figures of :meth:`to_dict`, as a row of a table."""
        screen = self._inference.screen
        effects, shares, lethal, tail = self._dfe
        data: dict[str, Any] = {
            "measured": screen.size,
            "blanks": screen.blanks,
            "lethals": screen.lethals,
            "clear": self._inference.clear.size,
            "is_bounded": self._inference.has_tail,
        }
        for kind, side in (("beneficial", effects > 0), ("harmful", effects < 0)):
            share = float(shares[side].sum())
            data[f"{kind}_share"] = share
            data[f"{kind}_mean"] = (
                float(shares[side] @ abs(effects[side]) / share) if share else None
            )
        data["lethal_share"] = float(lethal)
        data |= dict.fromkeys(["tail_start", "tail_share", "tail_median", "tail_shape"])
        if tail:
            data["tail_start"] = self._inference.threshold
            data["tail_share"] = float(shares[effects > self._inference.threshold].sum())
            data["tail_median"] = float(self._inference.threshold + tail.median)
            data["tail_shape"] = tail.shape
        return data

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The share of mutations beyond each effect: as measured, and as fitted with a 95% band."""
        band = self.draws(_BAND_DRAWS, seed=0) if self.is_bounded else []
        return _plot(self._inference, self._dfe, [fit._dfe for fit in band], ax)

    def __repr__(self) -> str:
        paragraphs = _paragraphs(self._inference, self.figures())
        return "\n".join(wrapped(f"{title}: {text}", indent=2) for title, text in paragraphs)

    def _repr_html_(self) -> str:
        paragraphs = _paragraphs(self._inference, self.figures())
        return "".join(
            f"<p><strong>{title}:</strong> {html.escape(text)}</p>" for title, text in paragraphs
        )


def fit_effects(
    values: Any,
    error: Any = None,
    *,
    replicates: Any = None,
    scale: str | None = None,
    generations: float | None = None,
    neutral: float | None = None,
    enriched: bool = False,
    codes: Mapping[float, float] | None = None,
) -> FittedEffects:
    """The distribution of the true effects behind a noisy screen of single mutations.

    It removes the noise, and fits a tail to the largest beneficial effects. Give the result to
    :func:`propagate` to see what its uncertainty does to P_fix.

    Values that look like a slip are refused, such as those on another scale or with reversed
    signs. The message names the argument that settles it.

    Parameters
    ----------
    values
        A table with a row for each mutation and a column for each replicate, as from
        :func:`read_table`; or one column of values. It may be a list, an array or a pandas object,
        with up to a million rows. Harmful effects lie below neutral. Blanks are left out. A
        fitness of zero or less counts as lethal, and so does ``-inf`` on any scale.
    error
        For one column of values, their standard error on the same scale: one number, which is
        taken as known and is 0 for exact values; or a column. Two pandas Series are paired by
        label.
    replicates
        For a column of errors, how many replicates each came from: one number or a column. Such
        errors are moderated, like those of a table. Give ``math.inf`` for errors from a model.
    scale
        ``"log"`` for ln w, where w is the fitness relative to the wild type; ``"log2"`` or
        ``"log10"``; ``"relative"`` for w; ``"selection"`` for w − 1; or ``"percent"`` for a
        hundred times w − 1. Without it the values are taken as ln w.
    generations
        How many one measurement spans, if not 1. Each ln w is divided by it. For n doublings that
        is n, but n·ln 2 if you will use :class:`SerialDilution`.
    neutral
        What a neutral mutation measures. A relative fitness is divided by it, and on the other
        scales it is subtracted. Give it if you have controls. It is required only if the data put
        it in question.
    enriched
        True if the gains really outweigh the losses, as among clones picked as beneficial.
    codes
        What some numbers stand for, as in ``{-1: math.nan}`` for "not measured" or
        ``{-9: -math.inf}`` for lethal. One that stands for itself is accepted as a real value.

    Returns
    -------
    FittedEffects

    Examples
    --------
    >>> gains = [0.021, 0.034, 0.018, 0.062, 0.027, 0.045]
    >>> losses = [-0.011, -0.052, -0.21, -0.033, -0.09, float("-inf")]
    >>> effects = mf.fit_effects([*gains, *losses, 0.002, -0.001, 0.0, None], error=0.002)
    >>> wild = effects.mutations(rate=3e-4)
    >>> print(f"{wild.mu_ben:.2g}, {wild.mu_del:.2g}, {wild.mu_lethal:.2g}")
    0.00012, 0.0001, 2e-05
    """
    stated = reading.statements(scale, generations, neutral, enriched, codes)
    inference = Inference(reading.read(values, error, replicates, stated))
    return FittedEffects(inference, inference.best)


def _side(effects: Array, shares: Array) -> tuple[float, Effect]:
    """The share of all mutations that have a positive effect, and the DFE of those."""
    # In single precision, another machine's last digits do not make a checkpoint's points new.
    shares = shares.astype(np.float32).astype(float)
    effects = effects.astype(np.float32).astype(float)
    present = (effects > SMALLEST_EFFECT) & (shares > 0)
    if not present.any():
        return 0.0, 0.0
    return float(shares[present].sum()), Fitted(effects[present], shares[present])


def _as_data(argument: Any) -> Any:
    """An argument for strict JSON: a blank as None and an infinity as text, as a fit reads them."""
    if isinstance(argument, dict):
        return {repr(code): _as_data(meaning) for code, meaning in argument.items()}
    if not isinstance(argument, float | np.ndarray):
        return argument
    numbers = np.asarray(argument)
    cells = numbers.astype(object)
    cells[np.isnan(numbers)] = None
    cells[np.isposinf(numbers)] = "inf"
    cells[np.isneginf(numbers)] = "-inf"
    return cells.tolist()


# A fit in words -----------------------------------------------------------------------------------

_LOPSIDED = 0.5  # A screen with a larger beneficial share is hardly a sample of all mutations.


def _paragraphs(inference: Inference, data: dict[str, Any]) -> list[tuple[str, str]]:
    """The title and the text of each paragraph about a fit, which has the figures ``data``."""
    blanks = inference.screen.blanks
    return [
        ("Read", _read(inference)),
        ("Left out", f"{_counted(blanks, 'blank')}." if blanks else "nothing."),
        ("Fitted", _fitted(data)),
        ("Tail", _tail(inference, data)),
        ("Assumed", _assumed(inference, data)),
    ]


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def _errors(screen: Screen) -> str:
    if not screen.errors.any():
        return "without error"
    words = f"with a typical error of {np.median(screen.errors):.2g}"
    if np.isfinite(screen.freedom).any():
        words += ", from the replicates of all rows together"
    if screen.blank_errors:
        words += f" ({_counted(screen.blank_errors, 'blank error')} filled in from the others)"
    return words


def _read(inference: Inference) -> str:
    screen = inference.screen
    words = f"{_counted(screen.size, 'value')} of {screen.scale.in_words}"
    if screen.arguments["neutral"] is not None:
        words += f" with neutral at {screen.scale.neutral:g}"
    if screen.generations != 1:
        words += f" over {screen.generations:.3g} generations"
    if screen.lethals:
        words += f", {screen.lethals:,} of them lethal"
    errors = np.median(errors_to_be_clear(screen))
    return (
        f"{words}. As ln w in one generation they run from {screen.effects.min():.3g} to "
        f"{screen.effects.max():.3g}, {_errors(screen)}. Clearly beneficial, at over {errors:.1f} "
        f"errors above zero: {inference.clear.size:,}."
    )


def _fitted(data: dict[str, Any]) -> str:
    parts = []
    for kind in ("beneficial", "harmful"):
        share = data[f"{kind}_share"]
        if share:
            parts.append(f"{_percent(share)} {kind}, with a mean of {data[f'{kind}_mean']:.2g}")
        else:
            parts.append(f"none seen to be {kind}")
    if data["lethal_share"]:
        parts.append(f"{_percent(data['lethal_share'])} lethal")
    return f"{'; '.join(parts)}. Any others cannot be told from neutral."


def _tail(inference: Inference, data: dict[str, Any]) -> str:
    if not inference.has_tail:
        return (
            f"none; {_unbounded(inference)}. Effects too rare to show in it could decide a "
            "mutator's fate, so this fit alone gives no answer."
        )
    return (
        f"the {_percent(data['tail_share'])} of effects above {data['tail_start']:.2g} follow a "
        f"generalised Pareto distribution, with a median of {data['tail_median']:.2g} and a shape "
        f"of {data['tail_shape']:z.2f} (0 is exponential, and more is heavier)."
    )


def _unbounded(inference: Inference) -> str:
    """The words that say why a fit has no tail."""
    return (
        f"the data cannot bound the beneficial effects, as that takes {FEWEST_CLEAR} clearly "
        f"beneficial values and the screen has {inference.clear.size or 'none'}"
    )


def _assumed(inference: Inference, data: dict[str, Any]) -> str:
    words = "the values are a random sample of the mutations whose rate you give"
    if inference.screen.errors.any():
        words += "; the noise is normal and unbiased, and "
        is_known = np.isinf(inference.screen.freedom).all()
        words += "as large as stated" if is_known else "independent between replicates"
    if inference.has_tail:
        words += (
            f"; the tail goes on past the largest effect seen, up to {inference.cutoff:.2g} at "
            f"most, and its shape is {SHAPE_MEAN} +/- {SHAPE_SPREAD} unless the data say otherwise"
        )
    if data["beneficial_share"] > _LOPSIDED:
        words += (
            ". Most are beneficial. If they were picked for that, give the rate of such mutations "
            "only, and add mu_del and s_del yourself, or a mutator has almost no load"
        )
    return f"{words}."


# A fit over its data. On a logarithmic axis the few effects that matter most can be seen ----------

_MOST_POINTS = 300  # on each side
_BAND = 0.025, 0.975
_PAST_THE_DATA = 30  # The axis goes down to a share this many times below that of one mutation,
_PAST_THE_LARGEST = 3  # and on to this multiple of the largest effect.
_TOP = 1.5
_LEAST_OF_LARGEST = 1e-3  # where the axis starts for exact values


def _beyond(dfe: DFE, sign: int, sizes: Array) -> Array:
    """The share of the mutations that are on one side, and larger than each size."""
    effects = (sign * dfe.effects)[::sign]
    shares = dfe.shares[::sign]
    from_middle = np.cumsum(shares[::-1])[::-1] - shares / 2  # Half of a bin lies past its middle.
    return np.interp(sizes, effects, from_middle, right=0)


def _measured(ax: "Axes", sizes: Array, count: int, colour: str, label: str) -> None:
    """Plot the share of mutations beyond each measured size. All but the largest are thinned."""
    if not sizes.size:
        return
    ranks = np.unique(np.geomspace(1, sizes.size, _MOST_POINTS).round().astype(int))
    falling = np.sort(sizes)[::-1]
    ax.scatter(falling[ranks - 1], ranks / count, 12, "none", edgecolors=colour, label=label)


def _plot(inference: Inference, best: DFE, band: list[DFE], ax: "Axes | None") -> "Axes":
    """Plot the measured effects and the best DFE, with a 95% band from the DFEs in ``band``."""
    import matplotlib.pyplot as plt  # It is slow to import.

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
