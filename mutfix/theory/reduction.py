"""The reduction of §6: one size of effect to stand for a distribution."""

import math
from dataclasses import replace

import numpy as np

from mutfix._validate import Array
from mutfix.effects import Atoms, atoms, identity
from mutfix.model import Model
from mutfix.population import Description, Mutations, require_description


def fixed_effects(mutations: Mutations, N: float) -> Atoms:
    """The distribution of the effects that fix in a Moran population, after Gerrish and Lenski.

    A mutation of effect s is established with the chance s. It fixes if no larger one is
    established in the ln(1 + Ns)/s generations that it takes to become common.
    """
    law = atoms(mutations.s_ben)
    s: Array = np.maximum(law.sizes, 1e-300)
    rivals = N * mutations.mu_ben * np.append(law.beyond(s)[1:], 0) * np.log1p(N * s) / s
    weights = law.chances * s * np.exp(-rivals)
    return Atoms(law.sizes, weights / weights.sum())


def require_constant_effects(model: Description) -> None:
    """No theory here follows diminishing returns."""
    if g := getattr(model, "diminishing", 0):
        raise ValueError(
            f"diminishing = {g:g} makes effects depend on fitness, which no theory here describes; "
            "use estimate or simulate"
        )


def single_effect(model: Description) -> Model:
    """The :class:`Model` that stands for a :class:`Population` in §6. A Model is returned as it is.

    Its s is s̃, the mean effect of the beneficial mutations that fix in the wild type. Only those of
    at least that size count as beneficial, and the rest as neutral. Harmful mutations keep their
    rate and get the effect s̃ too. The start is ignored. The supplement gives no formula for s̃;
    ours is derived and tested in chapter 15.

    It is defined if the mutator has no cost, multiplies all rates by one factor, keeps the effects,
    and has at most one mutation a birth, and if returns do not diminish. Otherwise
    it raises ValueError.

    Examples
    --------
    >>> from scipy import stats
    >>> wild = mf.Mutations(mu_ben=1e-6, s_ben=stats.expon(scale=0.01), mu_del=1e-4, s_del=0.02)
    >>> print(f"{mf.single_effect(mf.Population(1e7, wild, wild.times(100))).s:.3f}")
    0.059
    """
    require_description(model)
    if isinstance(model, Model):
        return model
    require_constant_effects(model)

    def refusal(name: str, reason: str) -> ValueError:
        return ValueError(
            f"{name} {reason}, which ISLA cannot describe; "
            "use fixation_probability with method='branching', or simulate"
        )

    if model.cost:
        raise refusal("cost", f"= {model.cost:g} gives the mutator an effect of its own")
    wild, mutator = model.alleles
    rates = np.array([[m.mu_ben, m.mu_del, m.mu_lethal] for m in model.alleles])
    totals = rates.sum(axis=1)
    shares = rates[totals.argmax()] / (totals.max() or 1)
    if not np.allclose(rates, np.outer(totals, shares), rtol=1e-6, atol=0):
        raise refusal("mutator", "does not multiply all rates by one factor")
    for name, both in zip(("s_ben", "s_del"), rates.min(axis=0) > 0, strict=False):
        if both and identity(getattr(wild, name)) != identity(getattr(mutator, name)):
            raise refusal("mutator", f"has another {name} than the wild type")

    source, s = wild if totals[0] else mutator, 0.0
    if shares[0]:
        law = atoms(source.s_ben)
        s = fixed_effects(replace(source, mu_ben=wild.mu_ben), model.N).mean
        shares[0] *= law.chances[law.sizes >= s * (1 - 1e-12)].sum()
    elif shares[1]:
        s = min(1.0, atoms(source.s_del).mean)
    minus, plus = totals * math.fsum(shares)
    if s > 1:
        raise refusal("s_ben", f"gives the mutations that fix a mean effect of {s:.3g}, above 1")
    if max(minus, plus) > 1:
        raise refusal("mutator" if plus > 1 else "wild", "has more than one mutation a birth")
    alpha, delta = shares[0] / (shares[:2].sum() or 1), shares[2] / (shares.sum() or 1)
    return Model(model.N, s, alpha, plus, minus, delta, "infinite")
