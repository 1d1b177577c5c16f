""":func:`fit_effects`, and what it returns."""

import html
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.random import Generator

from mutfix import arguments as check
from mutfix._version import __version__
from mutfix.arguments import ArgumentError, Array
from mutfix.descriptions.effects import Effect
from mutfix.descriptions.measured import Fitted
from mutfix.descriptions.population import MAX_RATE, SMALLEST_EFFECT, Mutations
from mutfix.running.seeds import choose_seed
from mutfix.screens import reading, summary
from mutfix.screens.inference import Inference, Spectrum
from mutfix.table import wrapped

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWS = 10**4
_BAND_DRAWS = 200


@dataclass(frozen=True, eq=False, repr=False)
class FittedEffects:
    """A distribution of fitness effects, with the doubt about it. It prints in plain words."""

    _inference: Inference
    _spectrum: Spectrum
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
        effects, shares, lethal, _ = self._spectrum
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
        """One draw, with a tail that is longer than this share of all the draws' tails."""
        return replace(self, _spectrum=self._inference.draw(rng, rank))

    def require_bounded(self, name: str) -> None:
        """Refuse to say more than the data do."""
        if not self.is_bounded:
            raise ArgumentError(
                name,
                f"gives no answer: {summary.unbounded(self._inference)}. Measure more mutations; "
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
        """The same without the call, for a row of a table."""
        return summary.figures(self._inference, self._spectrum)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The share of mutations beyond each effect: as measured, and as fitted with a 95% band."""
        from mutfix.screens import picture  # It imports matplotlib.

        band = self.draws(_BAND_DRAWS, seed=0) if self.is_bounded else []
        return picture.draw(self._inference, self._spectrum, [fit._spectrum for fit in band], ax)

    def __repr__(self) -> str:
        paragraphs = summary.paragraphs(self._inference, self._spectrum)
        return "\n".join(wrapped(f"{title}: {text}", indent=2) for title, text in paragraphs)

    def _repr_html_(self) -> str:
        paragraphs = summary.paragraphs(self._inference, self._spectrum)
        return "".join(
            f"<p><strong>{title}:</strong> {html.escape(text)}</p>" for title, text in paragraphs
        )


def _side(effects: Array, shares: Array) -> tuple[float, Effect]:
    """The share of the positive effects, and their distribution."""
    # In single precision, another machine's last digits do not make a checkpoint's points new.
    shares = shares.astype(np.float32).astype(float)
    effects = effects.astype(np.float32).astype(float)
    present = (effects > SMALLEST_EFFECT) & (shares > 0)
    if not present.any():
        return 0.0, 0.0
    return float(shares[present].sum()), Fitted(effects[present], shares[present])


def _as_data(argument: Any) -> Any:
    """For strict JSON: None for a blank and text for an infinity, which a fit reads back."""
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
    :func:`propagate` to see what the doubt about it does to P_fix.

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
