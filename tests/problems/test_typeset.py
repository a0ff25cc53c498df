"""The LaTeX of problems."""

import html
import re

import pytest

from trcv.problems import Problem, preset, typeset


def scalar(payoff="x", drift="0", diffusion=("1",), **others):
    return Problem(states={"x": {"initial": 1, "drift": drift, "diffusion": diffusion}}, payoff=payoff, **others)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lambda", r"\lambda"),
        ("λ₀", r"\lambda_{0}"),
        ("sigma_S", r"\sigma_{S}"),
        ("x12", "x_{12}"),
        ("rate", r"\text{rate}"),
        ("input", r"\text{input}"),
        ("a_b_c", r"a_{\text{b}\_\text{c}}"),
        ("_x", r"\_\text{x}"),
        ("Beta", r"\mathrm{B}"),
        ("Ρ_Kappa", r"\mathrm{P}_{\mathrm{K}}"),
        ("Gamma", r"\Gamma"),
    ],
)
def test_names(name, expected):
    assert typeset.symbol(name) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 - (x - 2)", r"1 - \left(x - 2\right)"),
        ("-x^2 + (-x)^2", r"-x^{2} + \left(-x\right)^{2}"),
        ("(x^2)^3", r"\left(x^{2}\right)^{3}"),
        ("2*3*-x", r"2 \cdot 3\,\left(-x\right)"),
        ("2*(1/2)", r"2 \cdot \frac{1}{2}"),
        ("-x/2/(1 + x)", r"-\frac{x}{2\,\left(1 + x\right)}"),
        ("1 + -(x - 1)/2", r"1 - \frac{x - 1}{2}"),
        ("-(-x)/2", r"-\frac{-x}{2}"),
        ("1e-3^x", r"\left(1 \times 10^{-3}\right)^{x}"),
        ("abs(sqrt(x))", r"\left|\sqrt{x}\right|"),
    ],
)
def test_a_formula_keeps_its_order_and_its_meaning(formula, expected):
    assert typeset.payoff(scalar(formula)) == rf"\begin{{aligned}} f &= {expected} \end{{aligned}}"


def test_a_stratonovich_equation_beside_its_ito_form():
    problem = scalar(drift="1", diffusion=["x"], interpretation="stratonovich")
    assert r"\mathrm{d}x &= \mathrm{d}t + x \circ \mathrm{d}W" in typeset.equations(problem)
    assert r"\left(\frac{x}{2} + 1\right)\,\mathrm{d}t + x\,\mathrm{d}W" in typeset.ito_form(problem)


def test_the_covariance_counts_the_correlation():
    assert r"S^{2} V & \xi \rho S V" in typeset.covariance(preset("heston"))
    assert "&= 0 " in typeset.covariance(scalar(diffusion=[1, 1], correlation=[[1, -1], [-1, 1]]))


def test_the_motions_give_way_to_a_name_w():
    assert r"W\,\mathrm{d}B" in typeset.equations(scalar(diffusion=["W"], parameters={"W": 1}))


@pytest.mark.parametrize("name", ["arctan", "ornstein-uhlenbeck", "basket"])
def test_a_large_preset_takes_a_few_lines(name):
    problem = preset(name, dimension=10)
    assert typeset.equations(problem).count("&=") <= 3
    assert typeset.covariance(problem).count("&=") <= 15
    assert typeset.equations(Problem.from_dict(problem.to_dict())).count("&=") >= 20


def test_a_long_formula_is_broken_where_katex_allows_it():
    terms = " + ".join(f"sin((x + {i})/(x - 1))" for i in range(12))
    lines = typeset.payoff(scalar(f"exp(({terms})/2)")).split(r"\\")
    assert len(lines) >= 6
    assert all(line.count("{") == line.count("}") and line.count(r"\left") == line.count(r"\right") for line in lines)


def test_a_parameter_named_t_does_not_hide_the_horizon():
    assert r"\text{horizon} = 1, \quad T = 2" in typeset.parameters(scalar(parameters={"T": 2}))
    assert "horizon" not in typeset.parameters(scalar(parameters={"T": 2}, horizon="T"))


def test_a_notebook_shows_the_equations_and_keeps_words_as_text():
    problem = scalar(name="<b>$x$</b>", description="[a](b)\n# *c*", reference=1)
    title, description, *rest = problem._repr_markdown_().split("\n\n")
    assert not set("$<>[]*") & set(re.sub("</?span>", "", title[2:-2]) + description)
    assert html.unescape(description) == "[a](b) # *c*"
    assert (rest[0], rest[-1]) == (f"$${typeset.equations(problem)}$$", "Exact value: 1")


def test_an_if_in_the_last_branch_joins_one_list_of_cases():
    text = typeset.payoff(scalar("if(x < 0, 1, if(x < 2, 3, 4))"))
    assert r"1 & \text{if } x < 0 \\ 3 & \text{else if } x < 2 \\ 4 & \text{otherwise}" in text


def test_the_dates_under_a_path_function_do_not_break_its_line():
    assert r"\quad" not in typeset.payoff(preset("asian"))
