"""The explorer's values, which are stored. ``make stored`` runs this file to refresh them."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any

import mutfix as mf
from mutfix import stored
from mutfix.estimation.result import Chance
from mutfix.running.runner import choose_workers
from mutfix.theory.paper.validity import of_isla

NAME = "explorer"
MU_MINUS = 1e-5
REL_ERROR = 0.15  # The plots span decades, so a finer estimate would not show.
FINE_ERROR = 0.05  # for a simulation that is too rough to give a verdict
SIMULATIONS = ("simulation", "splitting")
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


def verdict(answer: SimpleNamespace) -> bool | None:
    """Whether the mutator is favoured, or None if noise could have made it seem so or not so.

    One 95% interval in twenty misses its value, and the table has many simulations near neutral.
    So these share that 5% among all its points (Bonferroni's correction).
    """
    if answer.method not in SIMULATIONS or answer.is_bound:
        return answer.favoured
    low, high = Chance(answer.p_fix, answer.rel_error).interval(1 - 0.05 / len(MODELS))
    return None if low <= answer.x0 < high else answer.favoured


def points(results: stored.Results) -> list[dict[str, Any]]:
    """The best answer and ISLA's for each model, as multiples of the neutral chance."""

    def point(seed: int, model: mf.Model) -> dict[str, Any]:
        answer = results.estimate(model, rel_error=REL_ERROR, seed=seed, workers=1)
        if answer.method in SIMULATIONS and verdict(answer) is None:
            # With a seed of its own, so that the luck of the first run does not carry over.
            answer = results.estimate(
                model, rel_error=FINE_ERROR, seed=seed + len(MODELS), workers=1
            )
        return {
            "value": rounded(model.N * answer.p_fix),
            "low": rounded(model.N * answer.low),
            "high": rounded(model.N * answer.high),
            "bound": answer.is_bound,
            "favoured": verdict(answer),
            "isla": rounded(model.N * mf.fixation_probability(model, method="diffusion")),
            "holds": not of_isla(model),
        }

    with ThreadPoolExecutor(choose_workers(None)) as pool:
        return list(pool.map(point, itertools.count(), MODELS))


if __name__ == "__main__":
    results = stored.Results(NAME)
    points(results)
