"""A resumed scan or propagate returns no row that is impossible, or known to be wrong.

The files in tests/data were written at commit 25ddd5a, by the calls below with the seed 7.
"""

import json
import math
import shutil
from pathlib import Path

import pytest
from scipy import stats

import mutfix as mf
from mutfix import scanning
from mutfix.estimation import choice

DATA = Path(__file__).parents[1] / "data"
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


@pytest.mark.parametrize(
    "damage",
    [
        *({"p_fix": value} for value in (7, None, "0.1", math.nan, -1e-3)),
        {"low": 0.9},
        {"relative": 50},
        {"favoured": True},
        {"seed": None},
    ],
    ids=str,
)
def test_an_impossible_row_is_not_used(damage, tmp_path):
    def scan():
        grid = {"cost": [1e-4, 2e-4]}
        return mf.scan(costly, grid, seed=1, checkpoint=path)

    def costly(cost):
        return mf.Population(10_000, mf.Mutations(), mf.Mutations(), cost)

    path = tmp_path / "scan.json"
    table = scan()
    contents = header(path)
    next(iter(contents["points"].values())).update(damage)
    path.write_text(json.dumps(contents))
    with pytest.warns(UserWarning, match="1 row that no estimate can have given"):
        assert scan().equals(table)
    assert len(header(path)["superseded"]) == 1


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
