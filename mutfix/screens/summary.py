"""A fit in figures and in words."""

from typing import Any

import numpy as np

from mutfix.screens.inference import FEWEST_CLEAR, Inference, Spectrum, errors_to_be_clear
from mutfix.screens.reading import Screen
from mutfix.screens.tail import SHAPE_MEAN, SHAPE_SPREAD

_LOPSIDED = 0.5  # A screen with a larger beneficial share is hardly a sample of all mutations.


def figures(inference: Inference, spectrum: Spectrum) -> dict[str, Any]:
    """See ``FittedEffects.to_dict``."""
    screen = inference.screen
    effects, shares, lethal, tail = spectrum
    data: dict[str, Any] = {
        "measured": screen.size,
        "blanks": screen.blanks,
        "lethals": screen.lethals,
        "clear": inference.clear.size,
        "is_bounded": inference.has_tail,
    }
    for kind, side in (("beneficial", effects > 0), ("harmful", effects < 0)):
        share = float(shares[side].sum())
        data[f"{kind}_share"] = share
        data[f"{kind}_mean"] = float(shares[side] @ abs(effects[side]) / share) if share else None
    data["lethal_share"] = float(lethal)
    data |= dict.fromkeys(["tail_start", "tail_share", "tail_median", "tail_shape"])
    if tail:
        data["tail_start"] = inference.threshold
        data["tail_share"] = float(shares[effects > inference.threshold].sum())
        data["tail_median"] = float(inference.threshold + tail.median)
        data["tail_shape"] = tail.shape
    return data


def unbounded(inference: Inference) -> str:
    """Why a fit has no tail."""
    return (
        f"the data cannot bound the beneficial effects, as that takes {FEWEST_CLEAR} clearly "
        f"beneficial values and the screen has {inference.clear.size or 'none'}"
    )


def paragraphs(inference: Inference, spectrum: Spectrum) -> list[tuple[str, str]]:
    """Each with its title."""
    data = figures(inference, spectrum)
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
            f"none; {unbounded(inference)}. Effects too rare to show in it could decide a "
            "mutator's fate, so this fit alone gives no answer."
        )
    return (
        f"the {_percent(data['tail_share'])} of effects above {data['tail_start']:.2g} follow a "
        f"generalised Pareto distribution, with a median of {data['tail_median']:.2g} and a shape "
        f"of {data['tail_shape']:z.2f} (0 is exponential, and more is heavier)."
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
