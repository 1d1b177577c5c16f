"""The symbols and the two equations of the single-locus approximation (ISLA), in sympy.

Chapter 1 derives these equations from the list of events, and chapters 2 to 4 start from them.
This module needs sympy, which comes with ``mutfix[notebooks]``. ``import mutfix`` does not load it.

``B`` and ``C`` are the mutator's ``B_plus`` and ``C_plus``, written without their subscripts.
``R`` stands for sqrt(B² + 4C), and ``S`` for (R − B)/2.
"""

import sympy as sp  # type: ignore[import-untyped, unused-ignore]

from mutfix.answers.single_locus import coefficients
from mutfix.descriptions.model import Model

x, N, s, alpha_e = sp.symbols("x N s alpha_e", positive=True)
mu_plus, mu_minus = sp.symbols("mu_+ mu_-", positive=True)
B_plus, B_minus, C_plus, C_minus = sp.symbols("B_+ B_- C_+ C_-", positive=True)
B, C, R, S = sp.symbols("B C R S_mu", positive=True)

_LOAD = 1 - alpha_e * (1 - s)
_SWEEP = alpha_e * s
#: The loads and the rates of sweeps under A2, for ``subs``.
DEFINITIONS = {
    B_plus: mu_plus * _LOAD,
    B_minus: mu_minus * _LOAD,
    C_plus: mu_plus * _SWEEP,
    C_minus: mu_minus * _SWEEP,
    B: mu_plus * _LOAD,
    C: mu_plus * _SWEEP,
}


def forward(P: sp.Expr) -> sp.Expr:
    """∂P/∂t, per generation, for a density P of the mutators' frequency ``x``.

    The derivatives are left as the book writes them. Call ``doit()`` to carry them out.
    """
    mixed = x * (1 - x) * P
    return (
        sp.Derivative(mixed, x, 2) / N
        + (B_plus - B_minus) * sp.Derivative(mixed, x)
        - N * (x * C_plus + (1 - x) * C_minus) * P
    )


def backward(G: sp.Expr) -> sp.Expr:
    """The left side of the backward equation, which is zero if G is the probability of loss.

    Examples
    --------
    >>> from mutfix import symbolic
    >>> symbolic.mutator_only(symbolic.backward(1 - symbolic.x))
    B - C*N
    """
    return (
        sp.diff(G, x, 2) / N
        - (B_plus - B_minus) * sp.diff(G, x)
        - N * C_plus * G / (1 - x)
        + N * C_minus * (1 - G) / x
    )


def mutator_only(expression: sp.Expr) -> sp.Expr:
    """The expression for a wild type that does not mutate, in terms of ``B`` and ``C``."""
    return expression.xreplace({B_plus: B, C_plus: C, B_minus: sp.S.Zero, C_minus: sp.S.Zero})


def values(model: Model) -> dict[sp.Symbol, float]:
    """The model's value of every symbol here but ``x``, under A2, for ``subs``.

    The loads and the rates of sweeps come from ``DEFINITIONS``, so that a formula evaluated with
    them is a test of :func:`mutfix.coefficients` too.
    """
    c = coefficients(model, "A2")
    given = {N: model.N, s: model.s, alpha_e: model.alpha_e}
    given |= {mu_plus: model.mu_plus, mu_minus: model.mu_minus}
    defined = {name: float(formula.subs(given)) for name, formula in DEFINITIONS.items()}
    return given | defined | {R: c.decay_rate, S: c.strong_selection}


def labelled(name: str, result: sp.Expr) -> sp.Eq:
    """A result that displays as ``name = result``. The name may be LaTeX."""
    return sp.Eq(sp.Symbol(name), result, evaluate=False)
