"""The cost `formula`: what it reads, its derivatives, and what it refuses."""

import math
from pathlib import Path

import numpy as np
import pytest
from support.objectives import formula, team

from distopt_ros import ScenarioError, build, check, load
from distopt_ros.problem.formula.parser import parse

X, Y = 0.7, -1.3
VALUES = {
    "log(exp(x - 1) + exp(-x)) + (y - 2)^2 + abs(y)": (
        math.log(math.exp(X - 1) + math.exp(-X)) + (Y - 2) ** 2 + abs(Y)
    ),
    "-x^2 + 2^-y - 8/4/x2": -(X**2) + 2**-Y - 2 / Y,
    "2**3**x * 1.5e-1 - .5 - -y": 2**3**X * 0.15 - 0.5 + Y,
    "norm(x, y - 1, 2) * max(x*y, y, -9) + min(x, y^4)": math.hypot(X, Y - 1, 2) * X * Y + X,
    "SQRT(1 + X1^2) \u2212 x\u00b7ln(x) + pi*e": (
        math.sqrt(1 + X**2) - X * math.log(X) + math.pi * math.e
    ),
    "log(1 + 3*exp(x*y)^2/2) + x^1.5 + y^1 + y^0": (
        math.log(1 + 1.5 * math.exp(2 * X * Y)) + X**1.5 + Y + 1
    ),
    "7": 7,
}


@pytest.mark.parametrize("text", VALUES)
def test_a_formula_has_the_value_and_derivatives_that_it_reads_as(text):
    tape, x, shifts = parse(text, 2), np.array([[X, Y]]), 1e-6 * np.eye(2)
    assert tape.value(x) == pytest.approx([VALUES[text]], rel=1e-13)
    for function, derivative in [(tape.value, tape.gradient), (tape.gradient, tape.hessian)]:
        differences = (function(x + shifts) - function(x - shifts)) / 2e-6
        np.testing.assert_allclose(derivative(x)[0], differences, atol=1e-7)


def test_a_formula_of_the_greatest_length_is_read():
    assert parse("x+" * 1999 + "x ", 1).gradient(np.ones((1, 1))) == 2000


def test_far_away_a_soft_maximum_is_exact_and_other_formulas_still_point_home():
    far = np.array([[5e3], [-5e3]])
    soft = parse("log(2 + exp(x - 1) + exp(-x))", 1)
    assert soft.value(far).tolist() == [4999, 5000]
    for text in ("exp(x^2)", "x - log(x + 9)", "x - sqrt(x + 9)"):
        slopes = parse(text, 1).gradient(far)[:, 0]
        assert np.isfinite(slopes).all() and slopes[0] > 0 > slopes[1]


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("", "column 1: expected a number, a name or '(', but the formula ends"),
        ("x + * y", "column 5: expected a number, a name or '(', not '*'"),
        ("2x", "column 2: expected an operator, not 'x'; to multiply, write *"),
        ("1,5*x", "column 2: expected an operator, not ','; if that is a decimal comma"),
        ("1 + (x", "column 5: this bracket is never closed"),
        ("|x|", "column 1: expected a number, a name or '(', not '|'; write abs"),
        ("x + z", "column 5: there is no z in 2-D"),
        ("sin(x)", "column 1: unknown function 'sin'"),
        ("__import__('os')", "column 1: unknown function '__import__'"),
        ("x.real", "column 2: expected an operator, not '.'"),
        ("norm(x)", "column 1: norm takes two or more numbers"),
        ("exp(x, y)", "column 1: exp takes one argument"),
        ("x / (2 - 2)", "column 3: not finite: it divides by 0"),
        ("x + 9^9^9", "column 6: not finite"),
        ("(" * 50 + "x", "column 42: nested deeper than the limit of 40"),
        ("x+" * 2000 + "x", "column 4001: the limit is 4,000 characters"),
        ("y^2 - log(x)", "column 7: not finite near the team: at (0, 2) it takes the logarithm"),
        ("exp(200*x)", "column 1: not finite near the team"),
        ("x^2 - 1e-4*y^2", "not convex"),
        ("x^2 - abs(y)", "not convex"),
        ("sqrt(abs(x))", "not convex"),
        ("(x + 30)^3", "not convex"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_formula_is_refused_with_its_place_and_cause(text, refusal):
    Path("f.yaml").write_text(
        "topology: {type: split, parts: 1, dwell: 1}\nagents:\n"
        "  - {name: a, start: [0, 2], cost: {type: distance, center: [0, 0]}}\n"
        f'  - {{name: b, start: [1, 1], cost: {{type: formula, f: "{text}"}}}}\n'
    )
    with pytest.raises(ScenarioError) as error:
        check(load("f.yaml")).require()
    assert f"f.yaml:4: agents[1].cost.f: {refusal}" in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(1 + x^2)",
        "sqrt(x^2 + y^2)",
        "log(exp(x) + exp(y) + 1)",
        "x^2 + 2*x*y + y^2",
        "(x + 5)*log(x + 5)",
        "abs(x - y)^1.5",
        "exp(x^2 + y^2)",
    ],
    ids=lambda text: text[:16],
)
def test_a_convex_formula_is_accepted_whatever_its_form(text):
    assessment = check(build(team(formula(text), formula("1000*((x - 1)^2 + y^2)"))))
    assert assessment.ok and assessment.minimisers.unique


def test_a_formula_that_yaml_has_split_at_a_comma_is_told_to_use_quotes():
    Path("f.yaml").write_text("agents: [{cost: {type: formula, f: max(x, y)}}]")
    with pytest.raises(ScenarioError, match="in quotes"):
        load("f.yaml")


def test_a_formula_must_hold_where_the_team_would_meet():
    with pytest.raises(ScenarioError, match=r"column 8: not finite where the team would meet"):
        check(build(team(formula("(x + 5)^1.5"), formula("(x + 9)^2 + y^2")))).require()
