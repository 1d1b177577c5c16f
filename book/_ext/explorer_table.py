"""The explorer's values, which are stored. ``make stored`` runs this file to refresh them."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import mutfix as mf
from mutfix import stored
from mutfix.running.runner import choose_workers
from mutfix.theory.paper.validity import of_isla

NAME = "explorer"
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


def points(results: stored.Results) -> list[dict[str, Any]]:
    """The best answer and ISLA's for each model, as multiples of the neutral chance."""

    def point(seed: int, model: mf.Model) -> dict[str, Any]:
        answer = results.estimate(model, rel_error=REL_ERROR, seed=seed, workers=1)
        return {
            "value": rounded(model.N * answer.p_fix),
            "low": rounded(model.N * answer.low),
            "high": rounded(model.N * answer.high),
            "bound": answer.is_bound,
            "favoured": answer.favoured,
            "isla": rounded(model.N * mf.fixation_probability(model, method="diffusion")),
            "holds": not of_isla(model),
        }

    with ThreadPoolExecutor(choose_workers(None)) as pool:
        return list(pool.map(point, itertools.count(), MODELS))


if __name__ == "__main__":
    results = stored.Results(NAME)
    points(results)
