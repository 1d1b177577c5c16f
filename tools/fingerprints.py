"""Show that a change moves no seeded result, by as much as one bit.

    python -m tools.fingerprints before.json     # before the change: records the results
    python -m tools.fingerprints before.json     # after it: compares with that record

Further words choose the cases whose names hold one of them. A record holds for one machine only,
as the last digits differ between processors.
"""

import contextlib
import dataclasses
import hashlib
import io
import json
import random
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from scipy import stats

import mutfix as mf
from mutfix.__main__ import main as command
from mutfix.simulation import definition, race

Case = tuple[str, Callable[[], Any]]

PROCESSES: dict[str, Any] = {
    "moran": "moran",
    "wright-fisher": "wright-fisher",
    "dilution": mf.SerialDilution(8),
}
# With these, a contest in a large population is slow. So only the small ones get them.
STRUCTURED: dict[str, Any] = {
    "demes": mf.Demes(5, 0.1, interval=3),
    "sizes": mf.ChangingSize([4000, 4000, 400, 30]),
}
SMALL = 5000
METHODS = (
    "diffusion",
    "chain",
    "shooting",
    "bessel",
    "weak",
    "strong",
    "perturbative",
    "branching",
)
NOTHING = mf.Mutations()
FIXED = mf.Mutations(1e-4, 0.05, 1e-3, 0.02, 1e-4)
SPREAD = mf.Mutations(1e-4, stats.expon(scale=0.03), 1e-3, stats.gamma(2, scale=0.02))
MEASURED = mf.Mutations(
    1e-4, [0.01, 0.03, 0.08], 1e-3, mf.Measured([0.01, 0.1, 3.0], weights=[6, 3, 1])
)
DESCRIPTIONS: dict[str, Any] = {
    "paper": mf.Model(5000, 1 / 120, 0.4, 0.01),
    "adapting": mf.Model(20_000, 0.05, 0.3, 5e-3, 1e-4, 0.1),
    "infinite": mf.Model.from_rates(1e6, 1e-6, 1e-4, 0.05, 100, 1e-5),
    "tiny": mf.Model(50, 0.1, 0.4, 0.05, 0.005, 0.1),
    "slow": mf.Model(1000, 0.05, 0.1, 1e-4, 1e-6),
    "alike": mf.Model(1000, 0.05, 0.4, 1e-3, 1e-3),
    "loaded": mf.Model.from_rates(3.3e7, 2e-8, 1.6e-3, 0.05, 100),
    "fixed": mf.Population(5000, FIXED, FIXED.times(20)),
    "steady": mf.Population(5000, SPREAD, SPREAD.times(20), start="steady"),
    "measured": mf.Population(2000, MEASURED, MEASURED.times(10), 0.002, grid=0.005),
    "diminishing": mf.Population(2000, SPREAD, SPREAD.times(20), diminishing=4),
    "antimutator": mf.Population(2000, FIXED.times(20), FIXED, start="steady"),
    "costly": mf.Population(1000, NOTHING, NOTHING, 0.01),
    "few": mf.Population(40, MEASURED.times(50), MEASURED.times(200), start="steady"),
    "overloaded": mf.Population(10**6, FIXED, FIXED.times(20_000)),
}
COMMANDS = (
    "--help",
    "--N 1e5 --s 1/120 --alpha 0.4 --mu-plus 1e-3 --x0 1e-4 --trials 1000 --seed 1 --all",
    "--N 1e4 --s 0.1 --mu-ben 1e-6 --mu-del 1e-3 --strength 30 --process wright-fisher --json",
    "--N 1000 --mu-ben 1e-4 --s-ben exp:3% --mu-del 1e-3 --s-del gamma:3:0.06 --strength 10 "
    "--dilution 4 --cost 1e-3 --start steady --rel-error 0.3",
    "--N 1e4 --s 0.1 --mu-ben 1e-5 --mu-del 1e-3 --strength 100 --origin 1e-4 --generations 300 "
    "--seed 1",
    "--N 1e4 --s 0.1 --alpha 0.4 --mu-plus 1e-3 --x0 1e-9",
    "--N 1e4 --s 0.1 --alpha 2 --mu-plus 1e-3",
    "--N 1e4 --s 0.1 --alpha 0.4 --mu-plus 1e-3 --trials 99 --x0 0.5 --work-limit 1e-6 --seed 1",
    "--N 1e4 --s 0.1 --mu-ben 1e-4",
    "--N 600 --s 0.1 --mu-ben 1e-5 --mu-del 1e-3 --strength 30 --demes 6 --migration 0.1 "
    "--interval 5 --rel-error 0.3",
    "--N 600 --s 0.1 --mu-ben 1e-5 --mu-del 1e-3 --strength 30 --demes 6 --migration 1e-4",
    "--N 2e3 --s 0.1 --mu-ben 1e-5 --mu-del 1e-3 --strength 30 --sizes 2e3:9 20 --rel-error 0.3",
)


def plain(value: Any) -> Any:
    """All that a result holds and prints, as data for JSON. Floats keep every bit."""
    if isinstance(value, mf.Model | mf.Population):
        return type(value).__name__
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, pandas.DataFrame):
        return [plain(value.to_dict("list")), str(value.dtypes)]
    if isinstance(value, dict):
        return [[key, plain(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        shown = [name for name in ("__repr__", "_repr_html_", "to_dict") if hasattr(value, name)]
        fields = {name: getattr(value, name) for name in names}
        return plain(fields | {name: getattr(value, name)() for name in shown})
    if isinstance(value, float):
        return value.hex()
    return str(value)


def outcome(call: Callable[[], Any]) -> Any:
    """The result or the refusal, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = plain(call())
        except ValueError as error:
            result = f"refused: {error}"
    return json.loads(json.dumps([result, [str(warning.message) for warning in caught]]))


def stored(function: Callable[..., Any]) -> Any:
    """What a checkpoint holds after this call, and the result of reading it back."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "checkpoint")
        function(checkpoint=path)
        result = function(checkpoint=path)
        if path.read_bytes().startswith(b"{"):
            # A scan writes its points in the order in which they come in, which varies.
            return result, json.dumps(json.loads(path.read_bytes()), sort_keys=True)
        with np.load(path) as archive:
            return result, dict(archive)


def printed(arguments: str) -> str:
    text = io.StringIO()
    with (
        contextlib.redirect_stdout(text),
        contextlib.redirect_stderr(text),
        contextlib.suppress(SystemExit),
    ):
        command(arguments.split())
    return text.getvalue()


def compared(model: Any, process: Any) -> Any:
    comparison = mf.compare(model, process=process, rel_error=0.25)
    return comparison, comparison.details()._repr_html_()


def under_a_life_cycle(model: Any, process: Any) -> Iterator[Case]:
    x0 = 0.1
    options: dict[str, Any] = {"process": process, "seed": 1}
    simulate = partial(mf.simulate, model, x0, 150, **options)
    yield "simulate", simulate
    yield "simulate to a goal", partial(simulate, rel_error=0.3, step=0.1)
    yield "simulate with little work", partial(simulate, work_limit=1e-6)
    yield "simulate and store", partial(stored, simulate)
    yield "trajectories", partial(mf.trajectories, model, x0, 3, frames=20, **options)
    takeovers = partial(mf.takeovers, model, 1e-3, 150, 5, **options)
    yield "takeovers and store", partial(stored, takeovers)
    yield "takeovers that stop", partial(takeovers, stop_at_takeover=True)
    if model.N <= SMALL:
        exactly: dict[str, Any] = options | {"method": "exact"}
        yield "simulate exactly", partial(mf.simulate, model, 0.02, 10, **exactly)
        yield "trajectories exactly", partial(mf.trajectories, model, None, 3, **exactly)
    yield "compare", partial(compared, model, process)
    yield "moran_equivalent", lambda: mf.moran_equivalent(model, process).N


def without_a_life_cycle(model: Any) -> Iterator[Case]:
    yield "coefficients", partial(mf.coefficients, model, "A2*")
    yield "threshold_size", partial(mf.threshold_size, model)
    yield "sweep_number", partial(mf.sweep_number, model)
    yield "single_effect", lambda: vars(mf.single_effect(model))
    for method in METHODS:
        yield method, partial(mf.fixation_probability, model, [0, 0.1, 0.5], method)
    if model.N <= 1000:
        yield "master_equation", partial(mf.master_equation, model, 0.1, [0, 10, 100])
    if isinstance(model, mf.Population):
        yield "grid_spacing", partial(mf.grid_spacing, model, 1000)


def screens() -> dict[str, Callable[[], mf.FittedEffects]]:
    """Fits of one made-up screen, given in each of the ways that a user may give it."""
    rng = np.random.default_rng(1)
    true = np.concatenate([np.zeros(200), -rng.gamma(1, 0.04, 300), rng.exponential(0.02, 100)])
    table = true[:, None] + rng.normal(0, 0.006, (true.size, 3))
    means = table.mean(axis=1)
    errors = table.std(axis=1, ddof=1) / np.sqrt(3)
    return {
        "replicates": partial(mf.fit_effects, table),
        "one error": partial(mf.fit_effects, means, 0.0035),
        "errors": partial(mf.fit_effects, means, errors, replicates=3),
        "relative": partial(mf.fit_effects, np.append(np.exp(means), 0), 0.0035, scale="relative"),
        "no scale": partial(mf.fit_effects, np.exp(means), 0.0035),
        "reversed": partial(mf.fit_effects, -means, 0.0035),
    }


def fitted(fit: Callable[[], mf.FittedEffects]) -> Any:
    effects = fit()
    drawn = [each.to_dict() for each in effects.draws(3, seed=1)]
    return effects.to_dict(), repr(effects), effects.mutations(1e-3).rates, drawn


def measured_cases() -> Iterator[Case]:
    for name, fit in screens().items():
        yield f"fit_effects, {name}", partial(fitted, fit)

    def from_a_fit(effects: mf.FittedEffects, rate: float) -> mf.Population:
        return mf.Population(2000, effects.mutations(rate), effects.mutations(10 * rate))

    def in_demes(migration: float) -> tuple[mf.Population, mf.Demes]:
        return DESCRIPTIONS["costly"], mf.Demes(4, migration)

    propagate = partial(mf.propagate, draws=16, rel_error=0.4, seed=1)
    inputs = {"effects": screens()["replicates"](), "rate": stats.lognorm(0.5, scale=1e-4)}
    yield "propagate and store", partial(stored, partial(propagate, from_a_fit, inputs))
    yield "propagate demes", partial(propagate, in_demes, {"migration": stats.uniform(0.01, 0.1)})
    yield "propagate nothing", partial(propagate, in_demes, {"migration": 0.1}, 0.1)


def other_cases() -> Iterator[Case]:
    paper, tiny = DESCRIPTIONS["paper"], DESCRIPTIONS["tiny"]
    averaged = partial(mf.average_selection, paper, trials=500, seed=1)
    yield "average_selection", lambda: (averaged(), averaged().predicted("diffusion"))
    yield "winners", partial(race.winners, DESCRIPTIONS["adapting"], 0.01, 50, 1)
    yield "definition", lambda: [definition.trial(tiny, 5, random.Random(i)) for i in range(30)]
    yield "effective_size", partial(mf.effective_size, 5e6, 100)
    long_run = partial(mf.simulate, mf.Model(30_000, 0.1, 0.4, 1e-6), 0.5, 1, method="exact")
    yield "an exact trial that pauses", partial(long_run, seed=1, work_limit=0.1)
    for name in ("costly", "antimutator", "diminishing", "steady", "tiny", "adapting"):
        yield f"estimate closely, {name}", partial(mf.estimate, DESCRIPTIONS[name], seed=2)
    yield "estimate of many", partial(mf.estimate, paper, 0.1, seed=2)
    yield "estimate of all", partial(mf.estimate, paper, 1, seed=2)
    yield "estimate deep", partial(mf.estimate, DESCRIPTIONS["costly"], floor=1e-9, seed=2)
    grid = {"name": ["paper", "costly", "costly", "none"], "process": list(PROCESSES.values())}
    scan = partial(mf.scan, lambda name: DESCRIPTIONS[name], grid, rel_error=0.3, seed=1, workers=1)
    yield "scan and store", partial(stored, scan)
    for name, process in PROCESSES.items():
        selection = partial(mf.effective_selection, process=process)
        yield f"effective_selection, {name}", partial(selection, [0, 1e-9, 0.011, 0.7], 1000, 0.01)
    for arguments in COMMANDS:
        yield f"command {arguments}", partial(printed, arguments)


def cases() -> Iterator[Case]:
    for description, model in DESCRIPTIONS.items():
        for name, call in without_a_life_cycle(model):
            yield f"{name}, {description}", call
        processes = PROCESSES | STRUCTURED if model.N <= SMALL else PROCESSES
        for life_cycle, process in processes.items():
            for name, call in under_a_life_cycle(model, process):
                yield f"{name}, {description}, {life_cycle}", call
    yield from measured_cases()
    yield from other_cases()


def main(file: str, *words: str) -> int:
    path = Path(file)
    chosen = {name: call for name, call in cases() if not words or any(w in name for w in words)}
    if not path.exists():
        record = {name: outcome(call) for name, call in chosen.items()}
        path.write_text(json.dumps(record), encoding="utf-8")
        print(f"recorded {len(record)} results")
        return 0
    record = json.loads(path.read_text(encoding="utf-8"))
    changed = 0
    for name, call in chosen.items():
        now = outcome(call)
        if now != record[name]:
            changed += 1
            print(f"{name}\n  was {record[name]}\n  now {now}", flush=True)
    print(f"{changed} of {len(chosen)} results have changed")
    return int(changed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
