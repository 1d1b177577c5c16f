"""Simulating a Population."""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.engines.frames import CLASS, COUNT
from mutfix.engines.steps import FIXED, LOST
from mutfix.simulation import steady
from mutfix.simulation.contests import ContestTally, starts_for
from mutfix.simulation.planning import make_plan
from mutfix.simulation.trials import Block
from tests import stored
from tests.reference import rows

PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(4)]
WILD = mf.Mutations(2e-3, stats.expon(scale=0.05), 0.02, [0.01, 0.03, 0.1, 0.4], 0.002)
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")


def assert_matches(results, row, trials):
    run = results.simulate(row["model"], row["x0"], trials, process=row["process"], seed=1)
    assert_close(run.p_fix, row["p_fix"], math.hypot(run.error, row["p_fix_se"]))


@pytest.mark.verify
def test_reference_populations(results, populations_row):
    assert_matches(results, populations_row, populations_row["trials"] // 2)


@pytest.mark.verify
@pytest.mark.parametrize("row", rows("modifiers")[::6])
def test_reference_modifiers(results, row):
    """benchmarks/populations.py runs every row."""
    assert_matches(results, row, 1500)


@pytest.mark.slow
@pytest.mark.parametrize("case", stored.STEADY_STARTS, ids=lambda case: str(case.process))
def test_engines_follow_the_definition(results, case, assert_same_trials):
    """A steady start, other effects, several mutations a birth, and a cost."""
    run = mf.simulate(case.model, 3 / 8, 20_000, process=case.process, seed=1)
    assert_same_trials(case.load(results), run)


@pytest.mark.verify
def test_a_leap_follows_the_exact_engine(results):
    population = replace(STEADY, N=200, cost=-0.02)
    a, b = (
        results.simulate(population, 0.2, 6000, method=method, seed=seed)
        for seed, method in enumerate(["exact", "leap"])
    )
    assert_close(b.p_fix, a.p_fix, math.hypot(a.error, b.error))
    error = math.hypot(a.fixation_time_error, b.fixation_time_error)
    assert_close(b.mean_fixation_time, a.mean_fixation_time, error)


@pytest.mark.slow
@pytest.mark.parametrize(("N", "cost", "method"), [(20, 0.1, "exact"), (1000, -0.02, "leap")])
def test_a_cost_alone_is_the_gamblers_ruin(results, N, cost, method):
    nothing = mf.Mutations()
    run = results.simulate(
        mf.Population(N, nothing, nothing, cost), None, 10**6, method=method, seed=1
    )
    assert_close(run.p_fix, math.expm1(cost) / math.expm1(cost * N), run.error)


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
def test_a_neutral_marker_from_a_steady_start(results, process):
    run = results.simulate(replace(STEADY, mutator=WILD), 0.3, 2000, process=process, seed=1)
    assert_close(run.p_fix, 0.3, run.error)


@pytest.mark.parametrize("process", PROCESSES)
def test_the_steady_start_is_haldanes_poisson_distribution(process):
    wild = mf.Mutations(mu_del=0.04, s_del=0.02)
    plan = make_plan(
        mf.Population(1e9, wild, wild, start="steady"), 0.5, process, "auto", None, 1, 1
    )
    k, n = starts_for(plan, 0).frames.state(0).T[[CLASS, COUNT]]
    # The burn-in leaves 1% of the mean to come, and so class 0 is 2% too large.
    law = stats.poisson(0.04 / -math.expm1(-0.02))
    assert n[::-1][:5] / 1e9 == pytest.approx(law.pmf(range(5)), rel=0.03)
    assert k[-1] == 0 and n.sum() == pytest.approx(1e9, rel=1e-3)


@pytest.mark.verify
@pytest.mark.parametrize("effect", [0.02, stats.expon(scale=0.01)])
def test_a_travelling_wave_is_stationary(effect):
    """The spread of fitness just after the burn-in, against that after twice as long again."""
    wild = mf.Mutations(1e-5, effect, 1e-3, 0.02)
    population = mf.Population(1e7, wild, wild, start="steady")
    plan = make_plan(population, None, "wright-fisher", "auto", None, 1, 1)
    spreads = []
    for chain in range(150):
        frames = starts_for(plan, steady.first_trial(chain)).frames.states()
        spreads.append([np.cov(f[:, 1], aweights=f[:, 2], ddof=0) ** 0.5 for f in frames])
    first, late = np.array(spreads)[:, 0], np.array(spreads)[:, 16:].mean(axis=1)
    assert_close(first.mean(), late.mean(), stats.sem(first - late))


def test_mutators_are_picked_uniformly_from_the_background():
    wild = mf.Mutations(mu_del=0.2, s_del=0.1)
    population = mf.Population(1000, wild, mf.Mutations(mu_lethal=9), start="steady")
    paths = mf.trajectories(population, 0.3, 600, process="wright-fisher", frames=1, seed=1)
    scores = []
    for path in paths:
        everybody, mutators = path.counts[0].sum(axis=0), path.counts[0, 1]
        assert (everybody.sum(), mutators.sum()) == (1000, 300)
        assert path.classes[everybody.argmax()] == 0
        law = stats.hypergeom(1000, everybody.max(), 300)
        scores.append((mutators[everybody.argmax()] - law.mean()) / law.std())
    assert_close([np.mean(scores), np.std(scores)], [0, 1], 1 / math.sqrt(600))


@pytest.mark.slow
def test_the_interval_covers_when_backgrounds_differ_a_lot():
    """Each chain has its own chance. benchmarks/populations.py does the same with the engines."""
    rng, sizes = np.random.default_rng(1), steady.BACKGROUNDS + np.arange(60)
    covered = plain = 0
    for _ in range(400):
        wins = rng.random(sizes.sum()) < np.repeat(rng.beta(2, 8, sizes.size), sizes)
        tally = ContestTally(wins.size, steady_start=True)
        tally.take(Block(np.where(wins, FIXED, LOST).astype(np.int8), np.ones(wins.size), 0.0))
        counts = wins.size, wins.sum(), wins.size - wins.sum()
        fields = STEADY, 0.1, "moran", "leap", 0, *counts, *[0] * 6, tally.design_effect
        run = mf.Run(*fields, _call=None)
        low, high = run.interval()
        covered += low < 0.2 < high
        low, high = replace(run, design_effect=1).interval()
        plain += low < 0.2 < high
    assert stats.binomtest(int(covered), 400, 0.95).pvalue > 1e-5 and plain < 0.7 * 400


def test_chains_tile_the_trials():
    for chain in (0, 1, 2, 77, 10**6):
        first, end = steady.first_trial(chain), steady.first_trial(chain + 1)
        assert steady.run_serving(first) == steady.run_serving(end - 1) == chain


@pytest.mark.slow
@pytest.mark.parametrize("process", PROCESSES)
def test_one_seed_gives_one_result_through_a_checkpoint(tmp_path, process, assert_identical):
    options = {"x0": 0.1, "process": process, "seed": 5}
    path = tmp_path / "run"
    mf.simulate(STEADY, trials=333, workers=3, checkpoint=path, **options)
    for more in ({"trials": 700}, {"rel_error": 0.05}):
        whole = mf.simulate(STEADY, workers=1, **options, **more)
        assert_identical(mf.simulate(STEADY, checkpoint=path, **options, **more), whole)
    assert whole.error / whole.p_fix <= 0.05


@pytest.mark.slow
def test_other_processes_give_the_same(assert_identical):
    expected = mf.simulate(STEADY, 0.1, 500, seed=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_identical(mf.simulate(STEADY, 0.1, 500, seed=1, executor=pool, workers=2), expected)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(STEADY, wild=replace(WILD, s_ben=stats.expon(scale=0.0501))), "wild.s_ben"),
        (replace(STEADY, wild=replace(WILD, s_del=[0.01, 0.03, 0.1, 0.41])), "wild.s_del"),
        (replace(STEADY, start="clonal"), "start"),
        (replace(STEADY, grid=0.005), "grid"),
        (mf.Model(500, 0.1, 0.4, 0.01), "not from a run of a Model"),
    ],
)
def test_a_checkpoint_of_another_population_is_refused(tmp_path, other, message):
    path = tmp_path / "run"
    mf.simulate(STEADY, trials=10, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(mf.CheckpointError, match=message):
        mf.simulate(other, trials=20, checkpoint=path)
    with np.load(path) as stored:
        assert json.loads(stored["header"].tobytes())["version"] == 2
    assert path.read_bytes() == before


@pytest.mark.verify
@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("N", [30, 1e6])
@pytest.mark.parametrize(
    "mutations",
    [
        mf.Mutations(1e-3, stats.pareto(1.1, scale=0.05)),
        mf.Mutations(mu_del=20, s_del=0.5),
    ],
    ids=["heavy tail", "meltdown"],
)
def test_extremes_end_and_are_fair(results, mutations, N, process):
    trials = 300 if N < 100 else 12
    run = results.simulate(
        mf.Population(N, mutations, mutations), 0.3, trials, process=process, seed=1
    )
    assert run.stalled == 0 and np.isfinite(run.mean_loss_time)
    assert_close(run.p_fix, 0.3, math.sqrt(0.21 / trials))


def test_a_steady_state_out_of_reach_is_refused():
    wild = mf.Mutations(mu_del=1e-3, s_del=1e-9)
    with pytest.raises(ValueError, match=r"^start.*no steady state"):
        mf.simulate(mf.Population(1e10, wild, wild, start="steady"), process="wright-fisher")


@pytest.mark.parametrize("process", PROCESSES)
def test_trajectories_show_the_cost_and_the_gains(process):
    population = mf.Population(1e5, mf.Mutations(), mf.Mutations(1e-3, 0.6), cost=0.02)
    (path,) = mf.trajectories(population, 0.01, 1, outcome="fixed", process=process, seed=1)
    assert np.allclose(np.log(path.fitness), 0.6 * path.classes - [[0], [0.02]])
    assert path.mean_fitness[0] < 1 < math.exp(0.5) < path.mean_fitness[-1]
