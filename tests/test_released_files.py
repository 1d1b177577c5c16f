"""Files that earlier releases wrote still open, and give no row that is known to be wrong.

The calls below wrote them, with the seed 7. tests/data/README.md says at which commit.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mutfix as mf
from mutfix import scanning
from mutfix.estimation import choice
from mutfix.simulation import contests

DATA = Path(__file__).parent / "data"
BOTTLENECK = mf.ChangingSize([1e8] * 23 + [20])
LONE = mf.Demes(2, 1e-3)


def organism(N, mu_ben=1e-6):
    return mf.Model.from_rates(N, mu_ben, mu_del=1e-4, s=0.1, strength=100)


def stored(name, tmp_path):
    return Path(shutil.copy(DATA / name, tmp_path))


def header(path):
    return json.loads(path.read_text())


def assert_kept(path, name):
    """Every row of the released file is still in this one."""
    now = header(path)
    for key, row in header(DATA / name)["points"].items():
        assert row | {"version": "0.2.0"} in [now["points"][key], *now["superseded"].get(key, [])]


@pytest.mark.slow
def test_only_the_rows_that_a_correction_affects_are_computed_again(tmp_path, monkeypatch):
    path = stored("scan_v1_corrected.json", tmp_path)
    grid = {"N": [1e8], "process": ["moran", BOTTLENECK]}
    with pytest.warns(UserWarning, match=r"1 row from mutfix 0\.2\.0, .* computed again"):
        table = mf.scan(organism, grid, rel_error=0.2, checkpoint=path)
    assert table["version"].tolist() == ["0.2.0", mf.__version__]
    assert not table["is_bound"][1] and 0.3 < table["relative"][1] < 1.5
    ((old,),) = header(path)["superseded"].values()
    assert old["is_bound"] and old["relative"] < 1e-3
    assert_kept(path, "scan_v1_corrected.json")

    # The file's other rows are judged when they are asked for, although it has been saved since.
    others = {"N": [120], "x0": [0.5], "process": ["moran", LONE]}
    with pytest.warns(UserWarning) as caught:
        lone = mf.scan(organism, others, rel_error=0.2, checkpoint=path)
    assert "new runs refuse" in str(caught[0].message) and "1 row" in str(caught[1].message)
    assert lone["version"].tolist() == ["0.2.0", mf.__version__]

    monkeypatch.setattr(choice, "answer", None)
    assert mf.scan(organism, grid, rel_error=0.2, checkpoint=path).equals(table)
    assert_kept(path, "scan_v1_corrected.json")


@pytest.mark.verify
def test_a_released_propagation_opens_and_is_corrected(tmp_path):
    path = stored("propagate_v1.json", tmp_path)
    inputs = {"N": 1e8, "mu_ben": stats.loguniform(5e-7, 2e-6)}
    with pytest.warns(UserWarning, match="16 rows from mutfix"):
        answer = mf.propagate(
            organism, inputs, process=BOTTLENECK, draws=16, rel_error=0.3, checkpoint=path
        )
    assert not answer.is_bound and 0.3 < answer.p_fix / answer.x0 < 1.5
    assert_kept(path, "propagate_v1.json")


@pytest.mark.parametrize(
    ("process", "changes", "is_corrected"),
    [
        ("moran", {}, False),
        ("moran", {"relative": 0.1}, False),
        ("moran", {"low": 0}, True),
        ("moran", {"low": 0, "method": "diffusion"}, False),
        ("moran", {"method": "branching"}, True),
        (mf.SerialDilution(100), {"method": "branching"}, True),
        ("wright-fisher", {"method": "branching"}, False),
        ("wright-fisher", {}, False),
        ("wright-fisher", {"relative": 0.1}, True),
        (mf.Demes(2, 0.5), {}, True),
        (mf.Demes(2, 0.5), {"version": "0.3.0"}, False),
        (mf.Demes(2, 0.5), {"version": "0.10.0"}, False),
    ],
)
def test_which_rows_a_correction_affects(process, changes, is_corrected):
    row = {"version": "0.2.0", "method": "splitting", "low": 0.1, "high": 0.2, "relative": 3}
    wild = mf.Mutations(1e-6, 0.1)
    point = scanning.Point(mf.Population(1000, wild, wild.times(3), start="steady"), None, process)
    assert scanning._is_corrected(row | changes, point) == is_corrected


def test_released_runs_with_lone_migrants_open_and_extend(tmp_path):
    path = stored("checkpoint_lone_migrants.npz", tmp_path)
    with pytest.warns(UserWarning, match="new runs refuse: migration = 0.001"):
        run = mf.simulate(organism(120), 0.5, 20, process=LONE, checkpoint=path)
        longer = mf.simulate(organism(120), 0.5, 25, process=LONE, checkpoint=path)
        compared = mf.compare(organism(120), 0.5, 25, process=LONE, checkpoint=path)
    assert (run.fixations, round(run.mean_fixation_time), longer.trials) == (10, 1464, 25)
    assert compared.estimate.p_fix == longer.p_fix

    path = stored("takeovers_lone_migrants.npz", tmp_path)
    with pytest.warns(UserWarning, match="new runs refuse"):
        assert mf.takeovers(organism(120), 1e-3, 20, 3, process=LONE, checkpoint=path).seed == 7


WF = {"process": "wright-fisher"}
SMOOTH = stats.expon(scale=0.05)
RARE = stats.rv_discrete(values=([0.01, 0.1], [0.95, 0.05]))
WILD = mf.Mutations(1e-4, SMOOTH, 1e-3, [0.01, 0.03])
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")


def with_effects(law):
    return mf.Population(500, mf.Mutations(), mf.Mutations(0.01, law))


@pytest.mark.filterwarnings("error")
def test_a_released_checkpoint_of_a_population_opens_and_extends(tmp_path):
    path = stored("checkpoint_v2.npz", tmp_path)
    with np.load(path) as file:
        losses = file["loss_times"]
    other = replace(STEADY, wild=replace(WILD, s_ben=stats.expon(scale=0.06)))
    with pytest.raises(mf.CheckpointError, match=r"wild\.s_ben"):
        mf.simulate(other, 0.1, 300, checkpoint=path, **WF)
    for trials in (300, 400, 500):
        run = mf.simulate(STEADY, 0.1, trials, checkpoint=path, **WF)
        assert run.trials == trials and np.array_equal(run.loss_times[: losses.size], losses)


def test_a_released_checkpoint_that_cannot_vouch_for_a_table_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(contests, "run_block", pytest.fail)
    path = stored("checkpoint_v2_table.npz", tmp_path)
    with pytest.warns(UserWarning, match="only ten quantiles"):
        assert mf.simulate(with_effects(RARE), 0.02, 100, checkpoint=path, **WF).seed == 7


@pytest.mark.filterwarnings("error")
def test_released_lines_open_and_extend(tmp_path):
    path = stored("takeovers_v1.npz", tmp_path)
    with np.load(path) as file:
        paths = file["paths"]
    for count in (5, 8):
        lines = mf.takeovers(STEADY, 1e-3, 20, count, checkpoint=path, **WF)
        assert lines.times.size == count and np.array_equal(lines.line_frequency[:5], paths[:, 1])


def test_a_released_scan_opens_and_extends(tmp_path):
    path = stored("scan_v1.json", tmp_path)
    rows = pd.DataFrame(json.loads(path.read_text())["points"].values())
    grid = {"law": [0.05, SMOOTH, SMOOTH, RARE, 0.06]}
    with pytest.warns(UserWarning, match="only ten quantiles") as caught:
        table = mf.scan(with_effects, grid, x0=0.02, rel_error=0.3, checkpoint=path, **WF)
    assert len(caught) == 1 and table["p_fix"].notna().all()
    assert sorted(table["seed"][:4]) == sorted(rows["seed"])
    assert len(json.loads(path.read_text())["points"]) == 5


def test_format_1_opens_and_extends(tmp_path):
    model = mf.Model(N=100_000, s=1 / 120, alpha=0.4, mu_plus=1e-3)
    path = stored("checkpoint_v1.npz", tmp_path)
    with np.load(path) as file:
        losses, fixations = file["loss_times"], file["fixation_times"]
    run = mf.simulate(model, 1e-4, 300, seed=7, checkpoint=path)
    assert np.array_equal(run.loss_times, losses) and np.array_equal(run.fixation_times, fixations)
    assert run.mean_loss_time == pytest.approx(losses.mean())
    longer = mf.simulate(model, 1e-4, 1000, seed=7, checkpoint=path)
    assert np.array_equal(longer.loss_times[: losses.size], losses)
    assert np.array_equal(longer.fixation_times[: fixations.size], fixations)
