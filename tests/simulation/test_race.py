import math

import numpy as np

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.simulation import race


def test_the_moments_of_a_known_contest():
    counts = np.zeros((5, 2, 4))  # The classes are −1, 0, 1 and 2.
    counts[:, :, :2] = 100
    counts[:, 0, 2] = 0, 5, 6, 2, 0
    counts[:, 1, 2:] = [0, 0], [1, 0], [0, 0], [2, 1], [3, 3]
    path = mf.Trajectory(
        10.0 * np.arange(5), counts, np.arange(-1, 3), np.ones((2, 4)), True, 0, 0, _call=None
    )
    assert race.ahead(path).T.tolist() == [[0, 5, 6, 2, 0], [0, 1, 0, 3, 6]]
    assert race.start(path) == 20
    assert race.established(path, 0.5) == (20, 40)
    assert race.established(path, 0.1) == (math.inf, math.inf)


def test_winners_and_trajectories_give_the_same_moments():
    model = mf.Model(5000, 0.05, 0.4, 0.01, 0.001)
    moments = race.winners(model, 0.01, 200, seed=1)
    paths = mf.trajectories(
        model, 0.01, len(moments), outcome="fixed", step=0.2, frames=10**5, seed=1
    )
    assert np.allclose(moments, [(race.start(p), race.established(p, model.s)[0]) for p in paths])


def test_race_counts_the_same_winners():
    model = mf.Model(1e5, 1 / 120, 0.4, 1e-3)
    start, established = race.winners(model, 1e-4, 100_100, seed=1).T
    run = mf.simulate(model, 1e-4, 100_100, seed=1)
    assert_close(start.size / run.trials, run.p_fix, 2**0.5 * run.error)
    assert np.all(np.isinf(established)) and 0 < start.mean() < run.mean_fixation_time
