"""The steady start: its backgrounds, and the error of trials that share a burn-in run."""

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
from mutfix.engines.frames import CLASS, COUNT, PHASE
from mutfix.engines.steps import FIXED, LOST
from mutfix.simulation import steady
from mutfix.simulation.contests import ContestTally, starts_for
from mutfix.simulation.planning import make_plan
from mutfix.simulation.trials import Block

PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(4)]
WILD = mf.Mutations(2e-3, stats.expon(scale=0.05), 0.02, [0.01, 0.03, 0.1, 0.4], 0.002)
STEADY = mf.Population(500, WILD, WILD.times(10), start="steady")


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
    for number in range(150):
        frames = starts_for(plan, steady.first_trial(number)).frames.states()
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
    """Each cluster has its own chance. benchmarks/populations.py does this with the engines."""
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


def test_each_trial_is_served_by_one_burn_in_run():
    for number in (0, 1, 2, 77, 10**6):
        first, end = steady.first_trial(number), steady.first_trial(number + 1)
        assert steady.run_serving(first) == steady.run_serving(end - 1) == number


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


def test_a_steady_state_out_of_reach_is_refused():
    wild = mf.Mutations(mu_del=1e-3, s_del=1e-9)
    with pytest.raises(ValueError, match=r"^start.*no steady state"):
        mf.simulate(mf.Population(1e10, wild, wild, start="steady"), process="wright-fisher")


@pytest.mark.parametrize("process", [mf.Demes(3, 0.1, 7), mf.ChangingSize([3e9, 1e8, 1e9, 2e8])])
def test_a_steady_start_is_at_the_balance_and_at_the_start_of_a_period(process):
    wild = mf.Mutations(mu_del=0.04, s_del=0.02)
    plan = make_plan(mf.Population(3e9, wild, wild, start="steady"), 0.5, process, seed=1)
    law = stats.poisson(0.04 / -math.expm1(-0.02))
    for state in starts_for(plan, 0).frames.states():
        assert np.all(state[:, PHASE] == 0)
        shares = np.bincount(-state[:, CLASS].astype(int), state[:, COUNT]) / state[:, COUNT].sum()
        assert shares[:5] == pytest.approx(law.pmf(range(5)), rel=0.03)


@pytest.mark.verify
def test_the_burn_in_waits_for_the_demes_to_drift_apart():
    """Most migrants are alone in the pool, so that takes far longer than a wave needs to form."""
    wild = mf.Mutations(1e-4, 0.1)
    population = mf.Population(1000, wild, wild, start="steady")
    plan = make_plan(population, None, mf.Demes(5, 3e-4), seed=1, is_stored=True)

    def spreads(burn_in):
        engine = plan.engine()
        runs = (steady.backgrounds(engine, burn_in, number).states() for number in range(40))
        return np.array([[np.ptp(state[:, CLASS]) for state in run] for run in runs])

    own = spreads(plan.burn_in._replace(interval=plan.burn_in.length // 10))
    first, late = own[:, 0], own[:, 16:].mean(axis=1)
    assert_close(first.mean(), late.mean(), stats.sem(first - late))
    mixed = make_plan(population, None, "wright-fisher", seed=1).burn_in
    too_early = spreads(mixed._replace(interval=1))[:, 0]
    assert late.mean() - too_early.mean() > 3 * stats.sem(too_early - late)
