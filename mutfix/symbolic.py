"""The symbols and the two equations of the single-locus approximation (ISLA), in sympy.

Chapter 1 derives these equations from the list of events, and chapters 2 to 4 start from them.
This module needs sympy, which comes with ``mutfix[notebooks]``. ``import mutfix`` does not load it.

``B`` and ``C`` are the mutator's ``B_plus`` and ``C_plus``, written without their subscripts.
``R`` stands for sqrt(B² + 4C), and ``S`` for (R − B)/2.
"""

from collections.abc import Mapping
from typing import Any

import sympy as sp  # type: ignore[import-untyped, unused-ignore]
from sympy.core.function import AppliedUndef  # type: ignore[import-untyped, unused-ignore]
from sympy.printing.latex import LatexPrinter  # type: ignore[import-untyped, unused-ignore]

from mutfix.descriptions.model import Model
from mutfix.fixation import coefficients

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


# Displaying results -------------------------------------------------------------------------------


def labelled(name: str, result: sp.Expr) -> sp.Eq:
    """A result that displays as ``name = result``. The name may be LaTeX."""
    return sp.Eq(sp.Symbol(name), result, evaluate=False)


class _ShortPrinter(LatexPrinter):  # type: ignore[misc, unused-ignore]
    """A printer of the book's LaTeX: G for G(x), G' for its derivative, and x − ε for −ε + x."""

    def _as_ordered_terms(self, expr: sp.Expr, order: str | None = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        terms.sort(key=lambda term: not (term.is_number or term.has(x)))
        return sorted(terms, key=lambda term: term.as_coeff_Mul()[0].is_negative)

    def _print_Function(self, expr: Any, exp: str | None = None) -> str:
        if exp is None and _has_plain_arguments(expr):
            return str(self._print(sp.Symbol(expr.name)))
        return str(super()._print_Function(expr, exp))

    def _print_Derivative(self, expr: Any) -> str:
        inner = str(self._print(expr.expr))
        is_bare = _has_plain_arguments(expr.expr)
        if not is_bare:
            inner = rf"\left[{inner}\right]"
        if _is_primed(expr):
            primes = "'" * len(expr.variables)
            return f"{{{inner}{primes}}}"
        top = rf"\partial{_raised(len(expr.variables))}"
        bottom = " ".join(
            rf"\partial {self._print(variable)}{_raised(count)}"
            for variable, count in expr.variable_count
        )
        if is_bare:
            return rf"\frac{{{top} {inner}}}{{{bottom}}}"
        return rf"\frac{{{top}}}{{{bottom}}} {inner}"

    def _print_Mul(self, expr: sp.Expr) -> str:
        # An integral is too tall for a numerator, so the other factors go before it.
        factor, integral = expr.as_independent(sp.Integral, as_Add=False)
        if isinstance(integral, sp.Integral) and factor.as_numer_denom()[1] != 1:
            return f"{self._print(factor)} {self._print(integral)}"
        return str(super()._print_Mul(expr))


def _raised(power: int) -> str:
    return f"^{{{power}}}" if power > 1 else ""


def _is_primed(derivative: sp.Derivative) -> bool:
    """Whether a derivative is taken in x, or in a function's only argument."""
    function, variables = derivative.expr, set(derivative.variables)
    has_one_argument = _has_plain_arguments(function) and len(function.args) == 1
    return variables == {x} or (has_one_argument and variables == set(function.args))


def _has_plain_arguments(expression: sp.Expr) -> bool:
    return isinstance(expression, AppliedUndef) and all(a.is_Symbol for a in expression.args)


def _from_one(product: sp.Expr) -> sp.Expr:
    """A product with each factor such as x − 1 turned into 1 − x, and its value unchanged."""
    factors = []
    for factor in product.args:
        base, power = factor.as_base_exp()
        is_backwards = base.is_Add and power.is_Integer and base.as_coeff_Add()[0].is_negative
        factors += [sp.S.NegativeOne**power, (-base) ** power] if is_backwards else [factor]
    # Rebuilding a product that has not changed would multiply (a + b)/2 out.
    return product if tuple(factors) == product.args else sp.Mul(*factors)


def _order_of_derivative(term: sp.Expr) -> int:
    return max((len(each.variables) for each in term.atoms(sp.Derivative)), default=0)


def _terms_of(result: sp.Expr | list[sp.Expr]) -> list[sp.Expr]:
    if not isinstance(result, list):
        result = sorted(sp.S(result).as_ordered_terms(), key=_order_of_derivative, reverse=True)
    terms = [sp.S(term).replace(lambda part: part.is_Mul, _from_one) for term in result]
    return [term for term in terms if term != 0] or [sp.S.Zero]


class Stacked:
    """Results that display as ``name = sum``, one term to a line, so that they fit a phone.

    A prime is a derivative in ``x``, or in a function's only argument. Any other derivative is
    written with ∂. Arguments that are plain symbols are left out.

    Parameters
    ----------
    results
        Each result by its left side, which is LaTeX or a sympy expression. A list gives the lines
        in their order. Any other sum begins with its highest derivative.

    Examples
    --------
    >>> from mutfix.symbolic import Stacked, x
    >>> Stacked({"f": [1, -x], "g": x**2})
    f = 1
      - x
    g = x**2
    """

    def __init__(self, results: Mapping[str | sp.Expr, sp.Expr | list[sp.Expr]]) -> None:
        self._terms = {name: _terms_of(result) for name, result in results.items()}

    def __repr__(self) -> str:
        lines = []
        for name, (first, *others) in self._terms.items():
            lines += [f"{name} = {first}", *(f"  {_signed(str(term))}" for term in others)]
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        latex = _ShortPrinter({"ln_notation": True}).doprint
        lines = []
        for name, (first, *others) in self._terms.items():
            left = name if isinstance(name, str) else latex(name)
            lines.append(f"{left} &= {latex(first)}")
            lines += [rf"&\quad {{}} {_signed(latex(term))}" for term in others]
        return r"$\displaystyle \begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}$"


def _signed(term: str) -> str:
    return f"- {term[1:].lstrip()}" if term.startswith("-") else f"+ {term}"
