"""The equations that chapters 1 to 4 share."""

import pytest
import sympy as sp

import mutfix as mf
from mutfix import symbolic
from mutfix.symbolic import B, B_minus, B_plus, C, C_minus, C_plus, N, R, S, x

MODEL = mf.Model(N=50, s=0.1, alpha=0.4, mu_plus=0.1, mu_minus=0.02, delta=0.25)


def test_values_are_those_of_the_package():
    c, values = mf.coefficients(MODEL), symbolic.values(MODEL)
    assert [values[name] for name in (N, B_plus, B_minus, C_plus, C_minus)] == pytest.approx(c)
    assert (values[B], values[C]) == pytest.approx((c.B_plus, c.C_plus))
    assert (R**2 - B**2 - 4 * C).subs(values) == pytest.approx(0, abs=1e-15)
    assert (S**2 + B * S - C).subs(values) == pytest.approx(0, abs=1e-15)


def test_values_need_a_model():
    with pytest.raises(TypeError, match="model must be"):
        symbolic.values({"N": 50})


@pytest.mark.parametrize("at", [0.1, 0.5, 0.9])
def test_the_solver_satisfies_the_backward_equation(at):
    points = [at - 1e-3, at, at + 1e-3]
    loss = 1 - mf.fixation_probability(MODEL, points, method="diffusion")
    parabola = sp.interpolate(list(zip(points, loss, strict=True)), x)
    assert abs(symbolic.backward(parabola).subs(symbolic.values(MODEL)).subs(x, at)) < 1e-5


def test_the_two_equations_describe_one_process():
    # The mean of G changes at the same rate by either, once the wild type's sweeps are added.
    P, G = x**2 * (1 - x) ** 3, 1 - x**2
    by_forward = G * symbolic.forward(P).doit() + N * C_minus * (1 - x) * P
    by_backward = P * x * (1 - x) * symbolic.backward(G)
    assert sp.integrate(sp.cancel(by_forward - by_backward), (x, 0, 1)).expand() == 0


def test_mutator_only_leaves_the_wild_type_out():
    P = sp.Function("P")(x)
    full, alone = symbolic.forward(P), symbolic.mutator_only(symbolic.forward(P))
    assert alone.free_symbols == {x, N, B, C}
    difference = (full - alone).subs(symbolic.DEFINITIONS).subs(symbolic.mu_minus, 0)
    assert difference.doit().expand() == 0


def test_a_label_is_never_evaluated_away():
    assert sp.latex(symbolic.labelled("w", sp.Symbol("w"))) == "w = w"


def stacked_lines(results):
    latex = symbolic.Stacked(results)._repr_latex_()
    body = latex.partition(r"\begin{aligned}")[2].partition(r"\end{aligned}")[0]
    return body.replace(" {} ", " ").split(r" \\[4pt] ")


def test_stacked_terms_keep_their_order_and_signs():
    lines = stacked_lines({"f": [x, 0, -N, B - C], "g": [0], "h": N + x})
    assert lines == ["f &= x", r"&\quad - N", r"&\quad + B - C", "g &= 0", "h &= N", r"&\quad + x"]


def test_a_stacked_result_is_shortened_only_where_that_is_clear():
    G, t = sp.Function("G"), sp.Symbol("t")
    assert stacked_lines({"f": G(x, t).diff(x, 2)}) == ["f &= {G''}"]
    assert stacked_lines({"f": G(x, t).diff(t)}) == [r"f &= \frac{\partial G}{\partial t}"]
    assert stacked_lines({"f": G(x - N)}) == [r"f &= G{\left(x - N \right)}"]
    assert stacked_lines({"f": sp.Derivative(x * G(x), x)}) == [r"f &= {\left[x G\right]'}"]


k, t = sp.symbols("k t")
F = sp.Function("F")


@pytest.mark.parametrize(
    ("derivative", "shown"),
    [
        (F(k).diff(k), "{F'}"),
        (F(k, t).diff(k), r"\frac{\partial F}{\partial k}"),
        (F(k, t).diff(t, 2), r"\frac{\partial^{2} F}{\partial t^{2}}"),
        (F(x, t).diff(t, x), r"\frac{\partial^{2} F}{\partial t \partial x}"),
        (sp.Derivative(x * F(x, t), x, 2), r"{\left[x F\right]''}"),
        (sp.Derivative(k * F(k), k), r"\frac{\partial}{\partial k} \left[k F\right]"),
        (sp.Derivative(k + F(k), k), r"\frac{\partial}{\partial k} \left[k + F\right]"),
    ],
)
def test_a_derivative_shows_its_variable_and_what_it_acts_on(derivative, shown):
    assert stacked_lines({"f": derivative}) == [f"f &= {shown}"]


def test_a_left_side_may_be_an_expression():
    results = {N * F(k, t).diff(t): sp.log(k)}
    assert stacked_lines(results) == [r"N \frac{\partial F}{\partial t} &= \ln{\left(k \right)}"]
    assert repr(symbolic.Stacked(results)) == "N*Derivative(F(k, t), t) = log(k)"


@pytest.mark.parametrize(
    ("factor", "shown"),
    [(1 / N, r"+ \frac{1}{N}"), (-B / (2 * N), r"- \frac{B}{2 N}"), (-B, "- B")],
)
def test_an_integral_stands_after_its_factor(factor, shown):
    _, line = stacked_lines({"f": [1, factor * sp.Integral(F(k), k)]})
    assert line == rf"&\quad {shown} \int F\, dk"


def test_a_single_fraction_stays_one():
    assert stacked_lines({"f": sp.together((R - B) / 2)}) == [r"f &= \frac{R - B}{2}"]


def test_a_stacked_sum_begins_with_its_highest_derivative():
    lines = stacked_lines({"f": symbolic.mutator_only(symbolic.forward(F(x, t)))})
    assert lines == [
        r"f &= \frac{{\left[x \left(1 - x\right) F\right]''}}{N}",
        r"&\quad + B {\left[x \left(1 - x\right) F\right]'}",
        r"&\quad - C N x F",
    ]


@pytest.mark.parametrize("power", [-2, -1, 1, 2, 3, sp.S.Half])
def test_stacking_changes_no_value(power):
    result = N * (x - 1) ** power * (B - 2) - C / (x - 1) + (1 - x) * C / (x - 1)
    shown = repr(symbolic.Stacked({"f": result})).removeprefix("f = ").replace("\n", "")
    names = {symbol.name: symbol for symbol in result.free_symbols}
    assert sp.simplify(sp.sympify(shown, names) - result) == 0
    assert "C/(1 - x)" in shown
