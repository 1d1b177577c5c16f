"""``propagate``: the uncertainty of the inputs, carried to P_fix by Monte Carlo.

:func:`propagate` has :class:`Inputs` draw the inputs many times, and each draw gets a rough
estimate from :mod:`mutfix.scanning`, as a point of a scan does. The :class:`Propagation` pools
those estimates into one distribution, a :class:`Spread`, for its interval and its verdict. A
regression on ranks says which input moved them most.
"""

import functools
import html
import inspect
import json
import math
import os
import textwrap
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import bdtr, nctdtrit, ndtri

from mutfix import arguments as check
from mutfix import scanning
from mutfix.arguments import TINY, ArgumentError, Array
from mutfix.descriptions import effects
from mutfix.descriptions.life_cycles import LifeCycle, Process, life_cycle
from mutfix.descriptions.population import require_description
from mutfix.estimation import choice
from mutfix.estimation.result import USUAL_ERROR, VERDICTS, multiple, verdict
from mutfix.palette import BLUE, GREY
from mutfix.running.runner import Runner
from mutfix.running.seeds import choose_seed
from mutfix.running.store import Store
from mutfix.scanning import Builder, Point, Row, ScanFormat
from mutfix.screens.fit import MAX_DRAWS, FittedEffects
from mutfix.simulation.planning import Call
from mutfix.table import wrapped

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

# With under 119, no count of draws shows with 95% confidence that under 2.5% lie across neutral.
USUAL_DRAWS = 128  # Three of them lie past each end of a 95% interval.
_FEWEST_DRAWS = 16
DRAW_ERROR = 0.2  # small beside the uncertainty that measured inputs usually leave

LEVEL = 0.95
_SURE = 0.99  # A hundred draws or so cannot tell a chance past this from certainty.
_FEW_DRAWS = 64  # With fewer, hardly one lies past each end of the interval.
_ROUNDING = 1e-12  # A neutral allele's chance, over itself, may miss 1 by this.
_FAR_BELOW = 1e-3  # of neutral. How much further below a draw lies says nothing about a verdict.
_VERDICTS = VERDICTS | {None: "The inputs leave it open whether the mutator is favoured"}


@dataclass(frozen=True, eq=False, repr=False)
class Propagation:
    """P_fix with the uncertainty of the inputs included. It prints in plain words.

    Attributes
    ----------
    draws : pandas.DataFrame
        A row for each draw: its inputs, and its estimate as in :func:`scan`. A fit has a few of
        the figures of :meth:`FittedEffects.to_dict`, in columns such as ``effects.tail_shape``.
    importance
        For each input, from the most important on, its share of the variation in P_fix that the
        inputs explain. The shares add up to 1, or are all 0 if no input was seen to matter.
    process
        The life cycle; if it is uncertain, that of the central inputs.
    seed
        The seed that was given or drawn. Pass it again to repeat the answer.
    """

    draws: "pandas.DataFrame"
    importance: dict[str, float]
    process: Process
    seed: int
    _call: Call = field(kw_only=True)  # with the population of the central inputs
    _inputs: "Inputs" = field(kw_only=True)
    _build: str | None = field(kw_only=True)  # the source code of build
    _has_one_cycle: bool = field(kw_only=True)

    @functools.cached_property
    def _spread(self) -> "Spread":
        return _spread_of(self.draws)

    @functools.cached_property
    def _relative(self) -> "Spread":
        return self._spread.over(self.draws["x0"].fillna(self.x0).to_numpy())

    @property
    def x0(self) -> float:
        """The chance of a neutral allele; its median, if it differs between draws."""
        return float(self.draws["x0"].median())

    @property
    def is_bound(self) -> bool:
        """Whether half of the draws gave only a bound, so that ``p_fix`` is one too."""
        return bool(self.draws["is_bound"].mean() >= 1 / 2)

    @property
    def p_fix(self) -> float:
        """The median of the draws, or the interval's upper end if ``is_bound``."""
        return self.interval()[1] if self.is_bound else float(self.draws["p_fix"].median())

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The range that holds this share of the draws, each with its own error.

        A draw that gave only a bound counts as 0 for the lower end, and as its bound for the upper.
        One without an answer counts as 0 and as 1.
        """
        return self._spread.interval(check.fraction("level", level))

    def relative_interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The :meth:`interval` of P_fix as a multiple of neutral, with each draw's own x0."""
        return self._relative.interval(check.fraction("level", level))

    @property
    def chance_favoured(self) -> float:
        """The share of the draws that beat a neutral allele. One that cannot tell counts half."""
        return sum(self._relative.shares_above(1 + _ROUNDING)) / 2

    @property
    def favoured(self) -> bool | None:
        """Whether the mutator beats a neutral allele; None if the inputs leave that open.

        The 95% interval must exclude neutral, and so clearly that more draws would hardly undo it.
        """
        side = self._side_of_interval()
        if side is None or len(self.draws) == 1:
            return side
        nearest = self._relative.least if side else self._relative.most
        margins = np.log(np.maximum(nearest, _FAR_BELOW) / (1 + _ROUNDING))
        is_sure = _are_surely_above_zero(margins if side else -margins, (1 - LEVEL) / 2)
        return side if is_sure else None

    def _side_of_interval(self) -> bool | None:
        return verdict(*self.relative_interval(), neutral=1 + _ROUNDING)

    def to_dict(self) -> dict[str, Any]:
        """The answer, and :ref:`the call that made it <made-by>`, as plain data for strict JSON.

        It has ``p_fix``, the 95% interval's ``low`` and ``high``, ``is_bound``, ``x0``,
        ``relative`` (``p_fix`` over ``x0``), ``favoured``, ``chance_favoured``, ``importance`` and
        ``seed``.
        """
        low, high = self.interval()
        names = "is_bound", "x0", "favoured", "chance_favoured", "importance", "seed"
        data = {"p_fix": self.p_fix, "low": low, "high": high, "relative": self.p_fix / self.x0}
        data |= {name: getattr(self, name) for name in names}
        return (
            data | self._call.to_dict() | {"inputs": self._inputs.as_data(), "build": self._build}
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The draws in rising order, against the neutral chance, with the 95% interval shaded."""
        return _plot_draws(self.draws, self.relative_interval(), self._shares_in_words(), ax)

    def sentences(self) -> list[str]:
        """The answer, the verdict, what to measure next, and how all that was obtained."""
        return [self._answer(), self._verdict(), self._advice(), self._method()]

    def _answer(self) -> str:
        low, high = self.interval()
        least, most = map(multiple, self.relative_interval())
        if self.is_bound:
            chance = f"below {high:.2g} (an upper bound)"
            times = f"less than {most} times"
        else:
            chance = f"{self.p_fix:.2g} (95% interval {low:.2g} to {high:.2g})"
            times = f"{multiple(self.draws['relative'].median())} ({least} to {most}) times"
        return (
            f"The chance that the mutators take over is {chance}, with the uncertainty of the "
            f"inputs included. That is {times} the chance of a neutral allele."
        )

    def _verdict(self) -> str:
        chance = f"{self.chance_favoured:.0%}"
        sure = _SURE
        if len(self.draws) > 1:  # One draw is made only if nothing is uncertain.
            sure = min(_SURE, math.floor(100 - 100 / len(self.draws)) / 100)
        if self.chance_favoured > sure:
            chance = f"over {sure:.0%}"
        elif self.chance_favoured < 1 - sure:
            chance = f"under {1 - sure:.0%}"
        in_words = _VERDICTS[self.favoured]
        if self.favoured is not self._side_of_interval():
            in_words = "The interval's end is too near neutral for a verdict without more draws"
        return f"{in_words}: the chance that it is favoured is {chance}."

    def _shares_in_words(self) -> str:
        return ", ".join(f"{name} {share:.0%}" for name, share in self.importance.items() if share)

    def _advice(self) -> str:
        if len(self.draws) == 1:
            return "No input is uncertain."
        if not any(self.importance.values()):
            return "No input stands out as the cause of the uncertainty; more draws may show one."
        first = next(iter(self.importance))
        return (
            f"The uncertainty comes from: {self._shares_in_words()}. "
            f"To narrow the interval, measure {first} better."
        )

    def _method(self) -> str:
        count = "1 draw" if len(self.draws) == 1 else f"{len(self.draws):,} draws"
        words = f"This is from {count}, under {life_cycle(self.process).in_words}"
        if not self._has_one_cycle:
            words += " or as each draw has it"
        words += f", with seed {self.seed}."
        if 1 < len(self.draws) < _FEW_DRAWS:
            words += " So few draws can make the interval too narrow."
        if bounds := self.draws["is_bound"].sum():
            words += f" Of those, {bounds:,} gave only an upper bound."
        reasons = self.draws["reason"][self.draws["reason"] != ""]
        if reasons.size:
            words += (
                f" There was no answer for {reasons.size:,}, which could lie anywhere and so widen "
                f"the interval. The first reason was: {reasons.iloc[0]}."
            )
        return words

    def __repr__(self) -> str:
        return "\n".join(map(wrapped, self.sentences()))

    def _repr_html_(self) -> str:
        answer, whether, advice, method = map(html.escape, self.sentences())
        return f"<p><strong>{answer}</strong> {whether}</p><p>{advice}</p><p>{method}</p>"


def propagate(
    build: Builder,
    inputs: Mapping[str, Any],
    x0: float | None = None,
    *,
    process: Process = "moran",
    draws: int = USUAL_DRAWS,
    rel_error: float = DRAW_ERROR,
    floor: float = choice.USUAL_FLOOR,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Propagation:
    """P_fix with an interval that includes the uncertainty of the inputs.

    It draws the inputs many times, independently of each other, and makes a rough estimate for
    each draw.

    Parameters
    ----------
    build
        Takes one value of each input, and returns a :class:`Model` or a :class:`Population`. For a
        life cycle that is uncertain too, return both, as in ``return population,
        mf.Demes(10, migration)``. It is called in this process, so a lambda will do.
    inputs
        For each name, a result of :func:`fit_effects`, a frozen ``scipy.stats`` distribution of a
        number, or a plain value. Up to 20 may be uncertain. For a rate that is known to a factor f,
        with 95% confidence, use ``stats.lognorm(math.log(f) / 1.96, scale=rate)``. Draws of an
        input named ``"N"`` are rounded, with :class:`Demes` to a multiple of their count. One named
        ``"x0"`` or ``"process"`` sets that argument, and does not go to ``build``.
    x0, process, floor
        As for :func:`estimate`. In each draw, N·x0 is rounded to whole mutators.
    draws
        How many, from 16 to 10,000. If nothing is uncertain there is one, as precise as an
        estimate.
    rel_error
        The relative standard error to aim at in each draw. Above 0.05, a draw also gets a coarser
        grid and less work than an estimate would.
    seed, workers, executor, progress
        As for :func:`simulate`. One seed gives one answer, whatever the workers.
    checkpoint
        A file in which finished draws are saved. The same call resumes from it, and a call with
        more draws computes only the new ones.

    Returns
    -------
    Propagation

    Examples
    --------
    >>> from scipy import stats
    >>> def build(N, mu_ben):
    ...     return mf.Model.from_rates(N, mu_ben, mu_del=1e-4, s=0.05, strength=10)
    >>> inputs = {"N": 1e4, "mu_ben": stats.loguniform(1e-8, 1e-6)}
    >>> answer = mf.propagate(build, inputs, seed=1)
    >>> answer.favoured, round(answer.chance_favoured, 1), answer.importance
    (None, 0.3, {'mu_ben': 1.0, 'N': 0.0})
    """
    given = Inputs(inputs)
    scanning.require_builder(build, given.given, "inputs")
    if callable(process):
        raise TypeError("process must be a life cycle; if that is uncertain, return it from build")
    life_cycle(process)
    defaults = {"x0": scanning.checked_x0(x0), "process": process}
    columns = {name: given.columns(name) for name in given.uncertain}
    count = _checked_count(draws, sum(map(len, columns.values())))
    rel_error = choice.check_error(rel_error)
    if not given.uncertain:
        count = 1
        rel_error = min(rel_error, USUAL_ERROR)
    floor = choice.check_floor(floor)
    looseness = max(1, rel_error / USUAL_ERROR)

    # A mistake in ``build`` should be an error, and not a reason in every row.
    central = _central_point(build, defaults, given)
    if central.x0 is not None and central.model.N * central.x0 < 1 / 2:
        check.individuals(central.x0, central.model.N)

    drawn = []
    cycles = set()

    def make(values: Row) -> Point:
        drawn.append(given.as_row(values))
        point = scanning.built(build, defaults | values).with_whole_mutators()
        cycles.add(life_cycle(point.process))
        return point

    file = ScanFormat("mutfix propagate", rel_error, floor)
    store = Store(checkpoint, file, choose_seed(seed), any_seed=seed is None)
    with Runner(workers, executor, progress) as runner, store:
        each = given.draws(count, store.seed, life_cycle(central.process).demes)
        rows = scanning.answer_each(make, each, count, runner, file, store, looseness)

    if all(row["reason"] for row in rows):
        raise ArgumentError("inputs", f"gave no draw with an answer: {rows[0]['reason']}")
    table = scanning.table_of(drawn, rows)
    # An input named x0 has taken that column, but the draw had whole mutators.
    table["x0"] = [row.get("x0", float("nan")) for row in rows]
    shares = dict.fromkeys(given.given, 0.0) | _importance(table, columns)
    ranked = dict(sorted(shares.items(), key=lambda item: -item[1]))
    asked = {"x0": defaults["x0"], "draws": int(draws), "rel_error": rel_error, "floor": floor}
    call = Call("propagate", central.model, central.process, asked | {"seed": store.seed})
    return Propagation(
        table,
        ranked,
        central.process,
        store.seed,
        _call=call,
        _inputs=given,
        _build=_source_of(build),
        _has_one_cycle=len(cycles) == 1,
    )


def _central_point(build: Builder, defaults: Row, given: "Inputs") -> Point:
    """The point that ``build`` makes of the central inputs, or an error that names their values."""
    values = given.central()
    try:
        point = scanning.built(build, defaults | values)
    except Exception as error:
        for name in given.uncertain:
            if isinstance(values[name], float | int):
                error.add_note(f"build was given the median of {name}, which is {values[name]:g}.")
        raise
    try:
        require_description(point.model)
    except TypeError:
        returned = type(point.model).__name__
        raise TypeError(f"build must return a Model or a Population, not {returned}") from None
    return point


def _checked_count(draws: int, columns: int) -> int:
    count = check.whole("draws", draws, _FEWEST_DRAWS, MAX_DRAWS)
    needed = columns + _SPARE_DRAWS
    if count < needed:
        raise ArgumentError("draws", f"= {count} is too few for these inputs; use {needed} or more")
    return count


def _source_of(build: Builder) -> str | None:
    """The source code of ``build``, or None if it has no file or cell to read that from."""
    try:
        return textwrap.dedent(inspect.getsource(build))
    except (OSError, TypeError):
        return None


# The inputs, and draws of them --------------------------------------------------------------------

_MAX_UNCERTAIN = 20
_EDGE = 1e-9  # keeps a rank from 0 and 1, where a distribution may be infinite
_QUANTILES = 1000  # that stand for a distribution without a name, in a result's data
# What stands for a draw of a fit in the table, and in judging the fit's importance
_FIT_COLUMNS = (
    "beneficial_share",
    "tail_share",
    "tail_median",
    "tail_shape",
    "harmful_share",
    "harmful_mean",
    "lethal_share",
)


class Inputs:
    """The ``inputs`` argument of ``propagate``, checked, from which draws are made."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise TypeError(
                "inputs must map names to fits, distributions or plain values, as in "
                '{"rate": stats.lognorm(0.5, scale=5e-4)}'
            )
        self.given = dict(given)
        # They are sorted so that a seed's draws do not depend on their order.
        self.uncertain = sorted(name for name in given if _is_uncertain(name, given[name]))
        if len(self.uncertain) > _MAX_UNCERTAIN:
            raise ArgumentError("inputs", f"has over {_MAX_UNCERTAIN} fits and distributions")

    def columns(self, name: str) -> list[str]:
        """The names of the columns that stand for an input in the table of draws."""
        if isinstance(self.given[name], FittedEffects):
            return [f"{name}.{column}" for column in _FIT_COLUMNS]
        return [name]

    def central(self) -> Row:
        """The central value of each input: a fit as it is, and a distribution's median."""
        values = dict(self.given)
        for name in self.uncertain:
            if not isinstance(values[name], FittedEffects):
                values[name] = _quantile(name, values[name], 1 / 2)
        return values

    def draws(self, count: int, seed: int, demes: int = 1) -> Iterator[Row]:
        """So many draws of all the inputs, each made when it is asked for.

        The inputs are drawn independently of each other, and a larger count begins with the same
        draws. A size is rounded to divide among so many demes.
        """
        rngs = [np.random.default_rng([seed, place, 1]) for place in range(len(self.uncertain))]
        for ranks in _even_ranks(count, len(self.uncertain), seed):
            values = dict(self.given)
            for name, rng, rank in zip(self.uncertain, rngs, ranks, strict=False):
                source = self.given[name]
                if isinstance(source, FittedEffects):
                    values[name] = source.drawn(rng, rank)
                else:
                    values[name] = _quantile(name, source, rank, demes)
            yield values

    def as_data(self) -> dict[str, Any]:
        """All the inputs as plain data, for a result's ``to_dict``."""
        return {name: _as_data(value) for name, value in self.given.items()}

    def as_row(self, values: Row) -> Row:
        """One draw's values as a row of the table, with a few figures in place of each fit."""
        row: Row = {}
        for name, value in values.items():
            if isinstance(value, FittedEffects):
                figures = value.figures()
                row |= {f"{name}.{column}": figures[column] for column in _FIT_COLUMNS}
            else:
                row[name] = value
        return row


def _as_data(value: Any) -> dict[str, Any]:
    if isinstance(value, FittedEffects):
        return value.to_dict()
    if isinstance(value, LifeCycle):
        return value.as_data()
    if effects.is_distribution(value):
        from_below, _ = effects.inverses(value)
        ranks = (np.arange(_QUANTILES) + 1 / 2) / _QUANTILES
        return effects.as_family(value) or {"quantiles": from_below(ranks).tolist()}
    plain = value.tolist() if hasattr(value, "tolist") else value
    try:
        return {"value": json.loads(json.dumps(plain, allow_nan=False))}
    except (TypeError, ValueError):
        return {"repr": repr(value)}


def _is_uncertain(name: str, value: Any) -> bool:
    """Whether an input is a fit or a distribution. One that cannot be drawn from is refused."""
    argument = f"inputs[{name!r}]"
    if isinstance(value, FittedEffects):
        value.require_bounded(argument)
        return True
    if effects.is_distribution(value):
        effects.lowest_of(argument, value)
        return True
    if hasattr(value, "rvs"):
        raise TypeError(f"{argument} must be a distribution of one number")
    return False


def _even_ranks(count: int, inputs: int, seed: int) -> Array:
    """Ranks from 0 to 1, as ``[draw, input]``, from a scrambled Sobol sequence.

    They are uniform, but without the clumps of random numbers.
    """
    from scipy.stats import qmc  # It is slow to import.

    sequence = qmc.Sobol(max(1, inputs), seed=np.random.default_rng(seed))
    return np.clip(sequence.random_base2(math.ceil(math.log2(count)))[:count], _EDGE, 1 - _EDGE)


def _quantile(name: str, distribution: Any, rank: float, demes: int = 1) -> float:
    """The value of an input's distribution at a rank from 0 to 1.

    A size is rounded to whole individuals, and a discrete distribution gives an int.
    """
    from_below, _ = effects.inverses(distribution)
    value = float(from_below(np.array(rank)))
    if math.isfinite(value) and name == "N":
        return demes * round(value / demes)
    if value.is_integer():
        return round(value)
    return value


# The draws' estimates as one distribution, which holds their own errors too -----------------------

_POINTS = 1000  # that stand for all the draws together, at least
_FEWEST_POINTS_EACH = 20
_UPPER_END = 0.975  # of a draw's own interval
_CONFIDENCE = 0.95  # that more draws would bear a verdict out


class Spread(NamedTuple):
    """The pooled draws as equally likely values, by ``[draw, point]``, at their least and most.

    A draw that gave only a bound may be anywhere from zero to that, and one without an answer
    anywhere from 0 to 1. So every statement takes whichever end speaks against it.
    """

    least: Array
    most: Array

    def interval(self, level: float) -> tuple[float, float]:
        tail = (1 - level) / 2
        low = np.quantile(self.least, tail, method="lower")
        high = np.quantile(self.most, 1 - tail, method="higher")
        return float(low), float(high)

    def shares_above(self, value: float) -> tuple[float, float]:
        """The share of the draws that is sure to exceed a value, and the share that may."""
        return float(np.mean(self.least > value)), float(np.mean(self.most > value))

    def over(self, divisors: Array) -> "Spread":
        """This spread with each draw divided by a number of its own."""
        return Spread(self.least / divisors[:, None], self.most / divisors[:, None])


def _are_surely_above_zero(values: Array, share: float) -> bool:
    """Whether a sample of draws shows that less than a ``share`` of all draws are 0 or less.

    The values are by [draw, point], as in a :class:`Spread`. A sample's quantile is too rough for
    this: of 128 draws, none may be on the other side to show that under 2.5% are. Draws that are
    too few for any count to show it must also lie far from 0, by a normal tolerance limit.
    """
    count = len(values)
    against = round(float(np.mean(values <= 0)) * count)
    if bdtr(against, count, share) < 1 - _CONFIDENCE:
        return True
    if against:
        return False
    factor = nctdtrit(count - 1, -ndtri(share) * np.sqrt(count), _CONFIDENCE) / np.sqrt(count)
    return bool(values.mean() > factor * values.std(ddof=1))


def _spread_of(draws: "pandas.DataFrame") -> Spread:
    """The spread of P_fix in a table of draws.

    Each draw is taken as log-normal on each side, to match its own interval.
    """
    p, low, high = (draws[name].to_numpy(float)[:, None] for name in ("p_fix", "low", "high"))
    is_bound = draws["is_bound"].fillna(False).to_numpy(bool)[:, None]
    count = max(_FEWEST_POINTS_EACH, _POINTS // len(draws))
    places = ndtri((np.arange(count) + 1 / 2) / count) / ndtri(_UPPER_END)  # ±1 at the ends
    ends = np.where(places < 0, low, high)
    values = np.minimum(1, p * (ends / np.maximum(p, TINY)) ** abs(places))
    least = np.nan_to_num(np.where(is_bound, 0, values), nan=0)
    most = np.nan_to_num(np.where(is_bound, high, values), nan=1)
    return Spread(least, most)


# Which input moves P_fix most, by regression on ranks (Iman and Conover 1979) ---------------------
# Ranks serve because P_fix spans many decades, and because some draws give only a bound.

_SPARE_DRAWS = 4  # beyond the terms of the regression
_OVER_CHANCE = 3  # An input counts if it explains so many times what a random column would.
_ROUNDED_SQUARES = 1e-9  # in a sum of squares


def _scores(column: "pandas.Series") -> Array:
    """A column's ranks, spaced as a normal sample's would be. Equal values share one."""
    ranks = column.astype(float).fillna(0).rank().to_numpy()
    return ndtri((ranks - 1 / 2) / ranks.size)


def _unexplained(terms: list[Array], response: Array) -> tuple[float, int]:
    """The residual sum of squares of a linear regression, and its degrees of freedom."""
    design = np.column_stack([np.ones(response.size), *terms])
    coefficients, _, rank, _ = np.linalg.lstsq(design, response)
    return float(np.sum((response - design @ coefficients) ** 2)), response.size - int(rank)


def _importance(draws: "pandas.DataFrame", columns: dict[str, list[str]]) -> dict[str, float]:
    """Each input's share of the variance that the inputs explain, given each one's columns.

    All the shares are zero if they explain no more than chance would.
    """
    answered = draws[draws["reason"] == ""]
    p = answered["p_fix"].mask(answered["is_bound"].astype(bool), 0)
    if p.nunique() < 2:
        return dict.fromkeys(columns, 0.0)
    response = _scores(p)
    # A parabola if there are draws enough, as an input such as the strength has a best value
    has_room = len(draws) >= 2 * sum(map(len, columns.values())) + _SPARE_DRAWS
    powers = (1, 2) if has_room else (1,)
    terms = {
        name: [_scores(answered[column]) ** power for column in own for power in powers]
        for name, own in columns.items()
    }

    def without(left_out: str | None) -> tuple[float, int]:
        kept = [term for name in terms if name != left_out for term in terms[name]]
        return _unexplained(kept, response)

    residual, freedom = without(None)
    explained = {}
    for name in columns:
        larger_residual, more_freedom = without(name)
        by_chance = (more_freedom - freedom) * residual / max(1, freedom)
        gain = larger_residual - residual
        explained[name] = (
            gain - by_chance if gain > _OVER_CHANCE * by_chance + _ROUNDED_SQUARES else 0.0
        )
    total = sum(explained.values()) or 1.0
    return {name: part / total for name, part in explained.items()}


# The plot -----------------------------------------------------------------------------------------

_MARGIN = 2  # a factor, on each side of the draws
_NARROW = 100  # An axis that spans a smaller factor has labels between the powers of ten too.
_TITLE_WIDTH = 60  # characters


def _plot_draws(
    draws: "pandas.DataFrame", interval: tuple[float, float], sources: str, ax: "Axes | None"
) -> "Axes":
    """Plot the draws in rising order, with the ``sources`` of the uncertainty in the title."""
    import matplotlib.pyplot as plt  # It is slow to import.
    from matplotlib.ticker import LogLocator, NullFormatter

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
        title = textwrap.fill(f"The uncertainty comes from: {sources}", _TITLE_WIDTH)
        ax.set_title(title, parse_math=False)
    ax.legend()
    return ax
