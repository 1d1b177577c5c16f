"""The engines on a Model, against its definition, independent simulators and each other."""

import math
from dataclasses import replace

import numpy as np
import pytest

import mutfix as mf
from mutfix.checks import assert_close
from mutfix.descriptions.rules import sites_of
from mutfix.engines import counts
from mutfix.engines.counts import MUTATOR
from tests import stored

PROCESSES = ["moran", "wright-fisher", mf.SerialDilution(100)]


def measures(run):
    values = run.p_fix, run.mean_loss_time, run.mean_fixation_time
    return np.array(values), np.array([run.error, run.loss_time_error, run.fixation_time_error])


def assert_same(run, other, rel=0.0):
    (a, da), (b, db) = measures(run), measures(other)
    assert_close(a, b, np.hypot(da, db), rel)


@pytest.mark.parametrize("method", ["exact", "leap"])
@pytest.mark.verify
def test_reference_values(results, moran_row, method):
    row, N = moran_row, moran_row["model"].N
    if method == "exact" and N > 5000:
        pytest.skip("these rows are for the leap engine")
    trials = 400_000 if method == "leap" else 2 * 10**7 // N
    values, errors = measures(
        results.simulate(row["model"], row["x0"], trials, method=method, seed=1)
    )
    keys = "p_fix", "t_loss", "t_fix"
    assert_close(values, [row[k] for k in keys], np.hypot(errors, [row[k + "_se"] for k in keys]))


@pytest.mark.parametrize("case", stored.SMALL_MODELS)
def test_exact_engine_follows_the_definition(results, case, assert_same_trials):
    run = mf.simulate(case.model, case.mutators / case.model.N, 100_000, method="exact", seed=1)
    assert_same_trials(case.load(results), run)


@pytest.mark.slow
def test_leap_engine_follows_the_definition(results, assert_same_trials):
    case = stored.LARGER_MODEL
    assert_same_trials(
        case.load(results), mf.simulate(case.model, 0.05, 50_000, method="leap", seed=1)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("N", "method", "trials"),
    [(2, "exact", 10**5), (30, "exact", 10**5), (200, "leap", 50_000), (10**9, "leap", 50_000)],
)
def test_neutral_probability_and_time(N, method, trials):
    n = max(1, N // 5)
    run = mf.simulate(mf.Model(N, 0.1, 0.4, 0), n / N, trials, method=method, seed=1)
    x = n / N
    assert_close(run.p_fix, x, run.error)
    if N > 1000:
        expected = -N * (1 - x) * math.log(1 - x) / x
    else:  # Conditional on fixation, the mean number of generations with j mutators.
        expected = sum(j * (N - n) / (n * (N - j)) if j < n else 1 for j in range(1, N))
    assert_close(
        run.mean_fixation_time, expected, run.fixation_time_error, 0.01 * (method == "leap")
    )


@pytest.mark.verify
@pytest.mark.parametrize("method", ["exact", "leap"])
def test_lethal_mutations_alone_are_the_gamblers_ruin(results, method):
    model = mf.Model(300, 0.1, 0.4, 0.01, 0.002, delta=1)
    run = results.simulate(
        model, 0.5, 4000 if method == "exact" else 100_000, method=method, seed=1
    )
    assert_close(run.p_fix, mf.fixation_probability(model, 0.5, "chain"), run.error)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("model", "mutators", "truth"),
    [
        (mf.Model(200, 1 / 3, 0.4, 0.3, 0.03), 60, {"method": "exact", "trials": 20_000}),
        (mf.Model(3000, 1 / 3, 0.4, 0.01, 0.001), 300, {"method": "exact", "trials": 3000}),
        (mf.Model(1e5, 1 / 120, 0.4, 1e-3, 1e-5), 300, {"step": 0.04, "trials": 20_000}),
        (mf.Model(1e9, 1 / 3, 0.4, 0.3, 0, 0.1), 10, {"step": 0.04, "trials": 10_000}),
    ],
)
def test_part_of_the_bias_grid(results, model, mutators, truth):
    x0 = mutators / model.N
    assert_same(
        results.simulate(model, x0, 50_000, seed=1),
        results.simulate(model, x0, seed=2, **truth),
        0.01,
    )


def plain_wright_fisher(model, mutators, rng):
    """One individual at a time."""
    allele, k = np.arange(model.N) < mutators, np.zeros(model.N)
    for generation in range(1, 10**6):
        mu = np.where(allele, model.mu_plus, model.mu_minus)
        weight = np.maximum(0, 1 + k * model.s) * (1 - mu * model.delta)
        parent = rng.choice(model.N, model.N, p=weight / weight.sum())
        allele, k, mu = allele[parent], k[parent], mu[parent]
        mutant = rng.random(model.N) < mu * (1 - model.delta) / (1 - mu * model.delta)
        better = rng.random(model.N) < model.alpha - k * model.s * (1 - model.alpha)
        k = k + mutant * np.where(better, 1, -1)
        if allele.all() or not allele.any():
            return bool(allele[0]), generation


@pytest.mark.slow
def test_wright_fisher_follows_a_plain_version(assert_same_trials):
    model, rng = mf.Model(20, 0.25, 0.5, 0.3, 0.02, 0.2), np.random.default_rng(1)
    trials = [plain_wright_fisher(model, 6, rng) for _ in range(2000)]
    assert_same_trials(trials, mf.simulate(model, 0.3, 50_000, process="wright-fisher", seed=1))


def test_wright_fisher_leaps_match_exact_binomials(results):
    model = mf.Model.from_rates(1e7, 1e-6, 1e-4, 0.1, 100)
    runs = [
        results.simulate(model, 1e-4, 6000, process="wright-fisher", method=method, seed=seed)
        for seed, method in enumerate(["auto", "exact"])
    ]
    assert_same(*runs)


@pytest.mark.verify
@pytest.mark.parametrize("process", PROCESSES[1:])
def test_other_life_cycles_match_their_moran_equivalent(results, process):
    model = mf.Model(2000, 0.004, 0.4, 1e-3, 1e-4, 0.1)
    run = results.simulate(model, 0.02, 6000, process=process, seed=1)
    moran = results.simulate(
        mf.moran_equivalent(model, process),
        368 / 18421 if process != "wright-fisher" else 0.02,
        50_000,
        seed=2,
    )
    assert_close(run.p_fix, moran.p_fix, math.hypot(run.error, moran.error), 0.02)
    unit = 1 if process == "wright-fisher" else math.log(2)  # A doubling takes ln 2.
    assert_close(
        run.mean_fixation_time * unit, moran.mean_fixation_time, run.fixation_time_error, 0.02
    )


def test_dilution_does_not_depend_on_the_step(results):
    model = mf.Model(1e5, 0.05, 0.05, 0.1, 0.001, genome="infinite")
    runs = [
        results.simulate(model, 0.001, 3000, process=mf.SerialDilution(), step=step, seed=seed)
        for seed, step in enumerate([None, 0.05])
    ]
    assert_same(*runs)


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("N", [10, 1000])
def test_every_birth_lethal(process, N):
    model = mf.Model(N, 0.1, 0.4, 1, 1, delta=1)
    run = mf.simulate(model, 0.5, 50, process=process, seed=1)
    assert (run.stalled, run.p_fix) == (50, 0) and "stalled in 50" in repr(run)
    assert mf.simulate(replace(model, mu_minus=0), 0.5, 50, process=process, seed=1).losses == 50
    alone = mf.simulate(replace(model, mu_plus=0), 1 / N, 5000, process=process, seed=1)
    # The only fertile individual cannot be lost, but a leap lets it die before its first birth,
    # which has probability 1/N: the order of that engine's error.
    slack = 1 / N if process == "moran" and alone.method == "leap" else 0
    assert_close(alone.p_fix, 1, math.sqrt(slack / alone.trials), rel=slack)


@pytest.mark.parametrize("process", PROCESSES[:2])
@pytest.mark.parametrize("N", [10, 1000])
def test_every_fitness_reaches_zero(process, N):
    assert mf.simulate(mf.Model(N, 1, 0, 1, 1), 0.5, 200, process=process, seed=1).stalled > 100


@pytest.mark.parametrize("N", [20, 1000])
def test_nearly_every_birth_lethal_only_slows_the_clock(N):
    model = mf.Model(N, 0, 0.4, 1, 1, delta=1 - 1e-12)
    run = mf.simulate(model, 0.5, 2000, seed=1)
    expected = N * math.log(2) / (1 - model.delta)
    assert_close(run.mean_loss_time, expected, run.loss_time_error, 1 / N)


def test_a_population_that_keeps_adapting_is_moved_within_its_slots():
    rules = sites_of(mf.Model(100, 0.1, 0.4, 0.1))
    pop = counts.allocate(rules.slots)
    pop.n[MUTATOR, -4:-1] = 1, 2, 3
    pop.low[MUTATOR], pop.high[MUTATOR] = rules.slots - 4, rules.slots - 2
    k = np.flatnonzero(pop.n[MUTATOR]) - pop.zero_slot[MUTATOR]
    assert counts.make_space(pop, rules)
    assert pop.n[MUTATOR, k + pop.zero_slot[MUTATOR]].tolist() == [1, 2, 3]
    assert pop.n[MUTATOR].sum() == 6 and pop.high[MUTATOR] < rules.slots - 100
