"""An expression is called convex only if it is."""

import random

import numpy as np
import pyomo.environ as pyo
import pytest

from decomp.methods.stock.curvature import is_convex


def model():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.1, 3)), pyo.Var(bounds=(-2, 2))
    return m


@pytest.mark.parametrize(
    "text",
    [
        "exp(x - y) + 2 * y**2",
        "-log(x) / 3",
        "4 / x",
        "x**1.5",
        "x**3",
        "y**4",
        "-sqrt(x + 1)",
        "2**y",
        "abs(y) + x**2 + x*y + y**2",
    ],
)
def test_usual_convex_terms_are_recognised(text):
    m = model()
    expression = eval(text, {"x": m.x, "y": m.y, "exp": pyo.exp, "log": pyo.log, "sqrt": pyo.sqrt})
    assert is_convex(expression) and is_convex(-expression, -1) and not is_convex(expression, -1)


def random_expression(m, chance, depth):
    if not depth:
        return chance.choice([m.x, m.y, m.x + 0.5 * m.y, 1 - m.x])
    own, other = (random_expression(m, chance, chance.randrange(depth)) for _ in range(2))
    power, factor = chance.choice([-2, -1, -0.5, 0.5, 1.5, 2, 3, 4]), chance.choice([-2, 0.5, 3])
    choices = [own + other, own - other, own * other, factor * own, own / factor, factor / own, own**power]
    return chance.choice([*choices, abs(factor) ** own, pyo.exp(own), pyo.log(own), pyo.sqrt(own), abs(own)])


def test_no_chord_of_a_convex_expression_lies_below_it():
    m, chance, claims = model(), random.Random(1), 0

    def at(expression, point):
        m.x.value, m.y.value = point.tolist()
        try:
            return float(pyo.value(expression, exception=False))
        except (ArithmeticError, TypeError, ValueError):
            return np.nan

    ends = np.random.default_rng(1).uniform([0.1, -2], [3, 2], (25, 2, 2))
    for _ in range(500):
        expression, side = random_expression(m, chance, 3), chance.choice([1, -1])
        if is_convex(expression, side):
            claims += 1
            for first, second in ends:
                a, b, middle = (
                    side * at(expression, point) for point in (first, second, (first + second) / 2)
                )
                assert not middle > (a + b) / 2 + 1e-9 * (1 + abs(a) + abs(b)), f"{side} * {expression}"
    assert claims > 80
