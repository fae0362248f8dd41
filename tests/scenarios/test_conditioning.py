"""Conditional sets, against a filter of the listed set and against formulas."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from decomp import (
    Discrete,
    Distribution,
    Failures,
    Grouped,
    InputError,
    Normal,
    Product,
    Region,
    Ripple,
    Sample,
    Simulated,
    Table,
    Transformed,
    Uniform,
)
from scenarios.conditioning import given
from scenarios.conditions import parse_conditions
from scenarios.likeliest import likeliest


def knowing(source, known):
    return given(source, parse_conditions(known, source.names))


def drawn(scenarios, count=4000):
    return Sample(scenarios, count, 1, "lhs").block(0, count).values


def random_ripple(rng):
    regions, partial = [], rng.random() < 0.3
    for at in range(5):
        after = [f"R{before}" for before in range(at) if rng.random() < 0.4]
        regions.append(Region(f"R{at}", rng.dirichlet(np.ones(3)) * (0.9 if partial else 1), after))
    return Ripple(regions, partial=partial)


@pytest.mark.parametrize("seed", range(20))
def test_a_conditional_set_is_the_filtered_one(seed):
    rng = np.random.default_rng(seed)
    table = Table(["a", "b"], rng.integers(3, size=(6, 2)), rng.dirichlet(np.ones(6)))
    source = (random_ripple(rng), Product(table, random_ripple(rng)), Grouped(random_ripple(rng), table))[
        seed % 3
    ]
    values, probability = source.block(0, source.size)
    columns, row = rng.choice(len(source.names), 3, replace=False), values[rng.integers(len(values))]
    known = {source.names[at]: (row[at], row[at] + rng.integers(2)) for at in columns}
    low, high = np.array(list(known.values())).T
    met = ((values[:, columns] >= low) & (values[:, columns] <= high)).all(axis=1)
    scenarios, chance, is_exact = knowing(source, known)
    assert (type(scenarios), scenarios.count, is_exact) == (type(source), met.sum(), True)
    assert chance == pytest.approx(probability[met].sum())
    own, weights = scenarios.block(0, scenarios.size)
    order, expected = np.lexsort([weights, *own.T]), np.lexsort([probability[met], *values[met].T])
    assert (own[order] == values[met][expected]).all()
    assert weights[order] == pytest.approx(probability[met][expected] / chance)
    assert drawn(scenarios).mean(axis=0) == pytest.approx(weights @ own, abs=0.05)
    assert weights[(own == likeliest(scenarios)[0]).all(axis=1)].max() == pytest.approx(weights.max())


def test_a_rare_effect_in_a_set_too_large_to_list_points_to_its_cause():
    others = [Region(f"R{at}", [0.9, 0.05, 0.05]) for at in range(70)]
    sources = [Region("A", [1 - 1e-9, 1e-9]), Region("B", [1 - 3e-9, 3e-9])]
    scenarios, chance, _ = knowing(Ripple([*sources, Region("C", [0.5, 0.5], ["A", "B"]), *others]), "C=1")
    assert (scenarios.count, chance) == (3 * 3**70, pytest.approx(2e-9, rel=1e-6))
    assert drawn(scenarios).mean(axis=0)[:4] == pytest.approx([0.25, 0.75, 1, 0.15], abs=0.002)


@pytest.mark.parametrize(
    ("source", "known", "chance", "mean"),
    [
        (Uniform("d", 0, 100), "d=80..", 0.2, 90),
        (Normal("d", 0, 1), "d=12..", stats.norm.sf(12), stats.truncnorm(12, np.inf).mean()),
        (Normal("d", 0, 1), "d=..-12", stats.norm.sf(12), -stats.truncnorm(12, np.inf).mean()),
        (Normal("d", 5, 0), "d=5", 1, 5),
        (Normal("d", 0, 1), "d=0.7", 0, 0.7),
        (Distribution("d", stats.expon()), "d=50..", math.exp(-50), 51),
        (Distribution("d", stats.Normal()), "d=0..", 0.5, math.sqrt(2 / math.pi)),
        (Distribution("d", stats.geom(0.5)), "d=10..", 0.5**9, 11),
        (Distribution("d", stats.geom(0.5)), "d=1.5..3", 0.375, 7 / 3),
        (Distribution("d", stats.poisson(2)), "d=3", stats.poisson(2).pmf(3), 3),
        (Discrete("d", [0.1 + 0.2, 1]), "d=0.3", 0.5, 0.3),
    ],
)
def test_one_number_is_cut_to_its_range(source, known, chance, mean):
    found = knowing(Product(Uniform("other", 0, 1), source), known)
    assert found.probability == pytest.approx(chance, rel=1e-9, abs=0)
    assert drawn(found.scenarios).mean(axis=0) == pytest.approx([0.5, mean], rel=2e-3)


@pytest.mark.parametrize(
    ("source", "least"),
    [
        (Transformed(["low", "high"], 2, np.sort), 0.97),
        (Simulated(["low", "high"], lambda generator: np.sort(generator.random(2))), 0.3),
    ],
)
def test_a_set_that_can_only_be_drawn_is_drawn_until_the_condition_holds(source, least):
    scenarios, chance, is_exact = knowing(source, {"low": (least, None)})
    assert (chance, is_exact) == (pytest.approx((1 - least) ** 2, rel=0.1), False)
    shares = (drawn(scenarios, 500) - least) / (1 - least)
    assert shares.min() >= 0
    assert shares.mean(axis=0) == pytest.approx([1 / 3, 2 / 3], abs=0.04)


def test_names_and_values_may_be_typed_loosely():
    ports = Failures({"Port Said": 0.1, "a=b": 0.5})
    for texts in itertools.product(["port said = failed", "Port_Said=1.0"], ["a=b=0", "a=b=..0.5"]):
        assert knowing(ports, texts).probability == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        ("Chna=1", 'Did you mean "China"'),
        ("China=2", "no scenario has China=2. Its levels are 0, 1."),
        (["China=0", "Korea=1"], "Each can happen, but not together"),
        (["China=0", "China=1"], "cannot both hold"),
        ("price=4", "price takes values from 3 to 5"),
        ("share=2..", "It takes values from 0 to 1"),
        ("price=5..3", "Write 3..5"),
        ("price>=3", "not of the form"),
        ("price=3,5", "give a number or a range"),
        ("price=", "give a number or a range"),
        ({"price": math.nan}, "give a number or a range"),
        ("noise=0.5", "Give a range"),
    ],
)
def test_a_condition_that_cannot_be_used_says_why(known, message):
    chain = Ripple([Region("China", [0.9, 0.1]), Region("Korea", [0.5, 0.5], ["China"])])
    others = Discrete("price", [3, 5]), Uniform("share", 0, 1), Transformed(["noise"], 1, np.sqrt)
    with pytest.raises(InputError, match=message):
        knowing(Product(chain, *others), known)
