import math

import numpy as np
import pytest
from scipy import stats

import mutfix as mf
from mutfix import plotting
from mutfix.checks import assert_close
from mutfix.simulation import trajectories

MODEL = mf.Model(400, 0.1, 0.4, 0.03, 0.003, 0.1)
ENGINES = [
    {"method": "leap"},
    {"method": "exact"},
    {"process": "wright-fisher"},
    {"process": mf.SerialDilution(4)},
]
PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(4)]


@pytest.mark.verify
@pytest.mark.parametrize("options", ENGINES)
@pytest.mark.parametrize("outcome", ["fixed", "lost"])
def test_paths_are_a_fair_sample(options, outcome):
    paths = mf.trajectories(MODEL, 0.02, 400, outcome=outcome, frames=30, seed=1, **options)
    run = mf.simulate(MODEL, 0.02, 8000, step=0.05, seed=2, **options)
    fixed = outcome == "fixed"
    times = run.fixation_times if fixed else run.loss_times
    assert stats.ks_2samp([p.times[-1] for p in paths], times, method="asymp").pvalue > 1e-5
    share = run.p_fix if fixed else 1 - run.p_fix
    error = math.hypot(run.error, share * math.sqrt((1 - share) / 400))
    assert_close(400 / (paths[-1].trial + 1), share, error)
    for path in paths:
        assert (path.fixed, path.frequency[0], path.frequency[-1]) == (fixed, 0.02, fixed)
        assert path.times[0] == 0 and np.all(np.diff(path.times) >= 0) and path.times.size <= 31
        assert np.all((path.frequency[:-1] > 0) & (path.frequency[:-1] < 1))
        assert np.allclose(path.fitness, np.maximum(0, 1 + 0.1 * path.classes))
        if options.get("method") != "leap":
            assert np.all(path.counts.sum(axis=(1, 2)) == MODEL.N)


@pytest.mark.parametrize("options", [ENGINES[0], *ENGINES[2:]])
def test_they_are_the_trials_of_simulate(options):
    paths = mf.trajectories(MODEL, 0.02, 9, outcome="fixed", seed=3, workers=3, **options)
    run = mf.simulate(MODEL, 0.02, paths[-1].trial + 1, step=0.05, seed=3, **options)
    assert [path.times[-1] for path in paths] == run.fixation_times.tolist()


def test_the_frames_follow_the_deterministic_equations():
    """Half of a huge population has a load of lethal mutations, and the other half has none."""
    (path,) = mf.trajectories(mf.Model(1e12, 0.1, 0, 0.01, delta=1), 0.5, 1, seed=1)
    early = path.frequency > 1e-4
    assert path.frequency[early] == pytest.approx(1 / (1 + np.exp(0.01 * path.times[early])), 0.01)


def test_mean_fitness_falls_to_haldanes_load():
    model = mf.Model(1e6, 0.2, 0, 0.02, 0.02, genome="infinite")
    (path,) = mf.trajectories(model, 5e-4, 1, process="wright-fisher", seed=1)
    assert path.mean_fitness[0] == 1 and path.times[-1] > 100
    assert path.mean_fitness[path.times > 50] == pytest.approx(0.98, abs=0.001)


def test_too_few_winners():
    with pytest.raises(ValueError, match=r"^max_trials = 1,000 gave 0 of the 20"):
        mf.trajectories(mf.Model(1e9, 0.1, 0, 0.1), outcome="fixed", max_trials=1000)
    with pytest.warns(UserWarning, match="^max_trials"):
        winners = mf.trajectories(MODEL, 0.1, 99, outcome="fixed", max_trials=50, seed=1)
    assert 0 < len(winners) < 50


@pytest.mark.slow
@pytest.mark.parametrize("options", ENGINES)
def test_a_search_without_winners_gives_up_at_a_trial_that_the_seed_decides(options, monkeypatch):
    monkeypatch.setattr(trajectories, "SEARCH_WORK", 1e7)
    wild, messages = mf.Mutations(mu_del=0.01, s_del=0.1), set()
    hopeless = mf.Population(1000, wild, wild, cost=0.5, start="steady")
    for workers in (1, 3):
        with pytest.raises(ValueError, match=r"^work_limit = 1 allowed [\d,]+ trials.* 0 of") as e:
            mf.trajectories(hopeless, outcome="fixed", seed=1, workers=workers, **options)
        messages.add(str(e.value))
    assert len(messages) == 1


def test_a_search_goes_on_while_it_finds_enough(monkeypatch):
    monkeypatch.setattr(trajectories, "SEARCH_WORK", 1e7)
    assert len(mf.trajectories(MODEL, 0.1, 300, outcome="fixed", frames=1, seed=1)) == 300


def test_the_limit_on_memory(monkeypatch):
    monkeypatch.setattr(trajectories, "MAX_BYTES", 10**5)
    with pytest.raises(ValueError, match=r"^count.*limit"):
        mf.trajectories(MODEL, 0.5, 100, seed=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [("x0", 1), ("count", 0), ("count", 1e6), ("outcome", "won"), ("frames", 0), ("max_trials", 0)],
)
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        mf.trajectories(MODEL, **{name: value})


def test_the_plots_show_the_record():
    paths = mf.trajectories(MODEL, 0.1, 30, seed=1)
    _, (left, right) = plotting.plt.subplots(2)
    lines = plotting.fan(paths, left, log=False).lines
    assert [line.get_color() == plotting.RED for line in lines] == [p.fixed for p in paths]
    assert np.array_equal(lines[0].get_ydata(), paths[0].frequency)
    winner = next(path for path in paths if path.fixed)
    bands = plotting.muller(winner, right).collections
    tops = [band.get_paths()[0].vertices[:, 1] for band in bands]
    assert np.allclose(tops[-1][-winner.times.size - 1 : -1], 1)
    border = tops[len(bands) // 2 - 1][-winner.times.size - 1 : -1][::-1]
    assert np.allclose(border, winner.frequency)
    keys = [float(text.get_text()) for text in right.get_legend().texts[len(bands) // 2 :]]
    assert np.all(np.diff(keys) < 0) and min(keys) <= 1 < max(keys)
    shades = [sum(band.get_facecolor()[0, :3]) for band in bands[len(bands) // 2 :]]
    assert np.all(np.diff(shades) < 0)
    with pytest.raises(TypeError, match=r"^path must be one"):
        plotting.muller(paths)
    with pytest.raises(TypeError, match=r"^paths must be a list"):
        plotting.fan(winner)


@pytest.mark.parametrize("process", PROCESSES)
def test_trajectories_show_the_cost_and_the_gains(process):
    population = mf.Population(1e5, mf.Mutations(), mf.Mutations(1e-3, 0.6), cost=0.02)
    (path,) = mf.trajectories(population, 0.01, 1, outcome="fixed", process=process, seed=1)
    assert np.allclose(np.log(path.fitness), 0.6 * path.classes - [[0], [0.02]])
    assert path.mean_fitness[0] < 1 < math.exp(0.5) < path.mean_fitness[-1]
