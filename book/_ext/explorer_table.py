"""The explorer's values. Run with MUTFIX_REMEASURE set, as by ``make bench``, this stores them."""

import itertools
from collections.abc import Collection
from typing import Any

import mutfix as mf
from mutfix import stored
from mutfix.theory.paper.validity import of_isla

MU_MINUS = 1e-5
REL_ERROR = 0.15  # The plots span decades, so a finer estimate would not show.
# The table is flattened in this order.
AXES: dict[str, list[float]] = {
    "strength": [10, 100, 1000],
    "s": [0.003, 0.01, 0.03, 0.1],
    "alpha": [1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1],
    "N": [10**power for power in range(2, 10)],
}
MODELS = [
    mf.Model(int(N), s, alpha, strength * MU_MINUS, MU_MINUS, genome="infinite")
    for strength, s, alpha, N in itertools.product(*AXES.values())
]


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def best_answer(model: mf.Model, seed: int) -> dict[str, Any]:
    """As multiples of the neutral chance."""
    answer = mf.estimate(model, rel_error=REL_ERROR, seed=seed)
    low, high = (rounded(model.N * end) for end in answer.interval())
    return {
        "value": rounded(model.N * answer.p_fix),
        "error": rounded((high - low) / 4),  # A 95% interval is about four errors wide.
        "low": low,
        "high": high,
        "bound": answer.is_bound,
        "favoured": answer.favoured,
    }


def points(again: Collection[int] = ()) -> list[dict[str, Any]]:
    """The best answer and ISLA's for each model. Those at the given positions are checked."""
    cases = [(model, seed) for seed, model in enumerate(MODELS)]
    answers = stored.results("explorer", best_answer, cases, again)
    return [
        answer
        | {
            "isla": rounded(model.N * mf.fixation_probability(model, method="diffusion")),
            "holds": not of_isla(model),
        }
        for model, answer in zip(MODELS, answers, strict=True)
    ]


if __name__ == "__main__":
    points()
