"""The reduction of §6, by which ISLA sees a Population: one size of effect stands for all."""

import math
from dataclasses import replace

import numpy as np

from mutfix.arguments import TINY, ArgumentError, Array
from mutfix.descriptions.effects import Atoms, atoms, identity
from mutfix.descriptions.individuals import BENEFICIAL, HARMFUL, LETHAL
from mutfix.descriptions.model import Model
from mutfix.descriptions.population import Description, Mutations, Population
from mutfix.theory.conditions import Failures, at_most
from mutfix.theory.paper import validity

_SAME_FACTOR = 1e-6  # Rates that were typed to six digits still count as multiples.
_ROUNDING = 1e-12  # so that a single size counts as reaching its own mean
# ISLA takes harmful mutations to be purged at once. One is slight if its effect is under this
# multiple of the load or of 1/N, and this share of them may be.
_SLIGHT = 5
_SLIGHT_AT_THRESHOLD = 2  # A size is less sensitive to them than a chance is.
_FEW = 0.1


def _fixed_effects(mutations: Mutations, N: float) -> Atoms:
    """The distribution of the effects that fix in a Moran population (Gerrish and Lenski 1998).

    A mutation of effect s is established with the chance s. It fixes if no larger one is
    established in the ln(1 + Ns)/s generations that it takes to become common.
    """
    law = atoms(mutations.s_ben)
    s: Array = np.maximum(law.sizes, TINY)
    larger = np.append(law.beyond(s)[1:], 0)
    rivals = N * mutations.mu_ben * larger * np.log1p(N * s) / s
    weights = law.chances * s * np.exp(-rivals)
    return Atoms(law.sizes, weights / weights.sum())


def require_constant_effects(diminishing: float) -> None:
    """Refuse diminishing returns, which no theory here follows."""
    if diminishing:
        raise ArgumentError(
            "diminishing",
            f"= {diminishing:g} makes effects depend on fitness, which no theory here describes; "
            "use estimate or simulate",
        )


def _refusal(name: str, reason: str) -> ArgumentError:
    return ArgumentError(
        name,
        f"{reason}, which ISLA cannot describe; "
        "use estimate, or fixation_probability with method='branching'",
    )


def _totals_and_shares(population: Population) -> tuple[Array, Array]:
    """Each allele's total rate, and the share of each kind of mutation, which both must have."""
    wild, mutator = population.alleles
    rates = np.array([wild.rates, mutator.rates])
    totals = rates.sum(axis=1)
    shares = rates[totals.argmax()] / (totals.max() or 1)
    if not np.allclose(rates, np.outer(totals, shares), rtol=_SAME_FACTOR, atol=0):
        raise _refusal("mutator", "does not multiply all rates by one factor")
    if wild.mu_ben and mutator.mu_ben and identity(wild.s_ben) != identity(mutator.s_ben):
        raise _refusal("mutator", "has another s_ben than the wild type")
    if wild.mu_del and mutator.mu_del and identity(wild.s_del) != identity(mutator.s_del):
        raise _refusal("mutator", "has another s_del than the wild type")
    return totals, shares


def reduced(population: Description) -> Model:
    """The Model that ISLA sees in a population, as :func:`mutfix.single_effect` describes it.

    It refuses a population that ISLA cannot describe.
    """
    if isinstance(population, Model):
        return population
    require_constant_effects(population.diminishing)
    if population.cost:
        raise _refusal("cost", f"= {population.cost:g} gives the mutator an effect of its own")
    totals, shares = _totals_and_shares(population)
    wild = population.wild
    source = wild if any(wild.rates) else population.mutator  # of the effects

    s = 0.0
    if shares[BENEFICIAL]:
        law = atoms(source.s_ben)
        s = _fixed_effects(replace(source, mu_ben=wild.mu_ben), population.N).mean
        shares[BENEFICIAL] *= law.chances[law.sizes >= s * (1 - _ROUNDING)].sum()
    elif shares[HARMFUL]:
        s = min(1.0, atoms(source.s_del).mean)
    if s > 1:
        raise _refusal("s_ben", f"gives the mutations that fix a mean effect of {s:.3g}, above 1")

    mu_minus, mu_plus = totals * math.fsum(shares)
    for name, rate in (("mutator", mu_plus), ("wild", mu_minus)):
        if rate > 1:
            raise _refusal(name, "has more than one mutation a birth")
    alpha = shares[BENEFICIAL] / (shares[:LETHAL].sum() or 1)
    delta = shares[LETHAL] / (shares.sum() or 1)
    return Model(population.N, s, alpha, mu_plus, mu_minus, delta, "infinite")


def conditions(population: Description) -> Failures:
    """The conditions that fail, for ISLA to describe a Moran population through its reduction."""
    return validity.of_isla(reduced(population)) + _of_effects(population, population.N, _SLIGHT)


def threshold_conditions(population: Description, size: float) -> Failures:
    """The conditions that fail, for a mutator's fate to flip near ISLA's threshold.

    ``size`` is that threshold, as the size of a Moran population.
    """
    failures = validity.of_threshold(reduced(population), size)
    return failures + _of_effects(population, size, _SLIGHT_AT_THRESHOLD)


def _of_effects(population: Description, N: float, multiple: float) -> Failures:
    if isinstance(population, Model):
        return []
    failures = []
    faster = max(population.alleles, key=lambda mutations: mutations.mu_ben + mutations.mu_del)
    if faster.mu_ben and not atoms(faster.s_ben).is_fixed:
        failures.append("one size of beneficial effect")
    if faster.mu_del:
        law = atoms(faster.s_del)
        slight = law.chances[law.sizes < multiple * max(faster.mu_del, 1 / N)].sum()
        failures += at_most("few harmful effects near the load or 1/N, a share", slight, _FEW)
    return failures
