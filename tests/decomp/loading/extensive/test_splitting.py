"""The blocks found in an extensive form, checked against SciPy's optimum of the form as it was given."""

from dataclasses import replace

import numpy as np
import pytest

import decomp
from decomp.loading.extensive.splitting import split
from decomp.solving.whole_solution import whole_solution
from tests.extensive_forms import STYLES, form_of, nameless, optimum, random_form, shuffled, with_row

LOOKS = {
    "as written": lambda form: form,
    "shuffled": shuffled,
    "nameless": nameless,
    "shuffled and nameless": lambda form: nameless(shuffled(form)),
}


def solved(form, patterns=("x",), method="benders"):
    """The problem, once its optimum and its whole solution have been checked on the form."""
    problem = split(form, patterns)
    result, lp = decomp.solve(problem, method=method, gap=1e-7), form.lp
    assert result.status == "optimal" and result.objective == pytest.approx(optimum(form), 1e-6)
    values = whole_solution(problem, problem.origin, result.first_stage)
    assert form.sign * (lp.cost @ values + lp.offset) == pytest.approx(result.objective, 1e-6)
    for low, own, high in ((lp.lower, values, lp.upper), (lp.row_lower, lp.matrix @ values, lp.row_upper)):
        assert (low - 1e-6 <= own).all() and (own <= high + 1e-6).all()
    assert np.allclose(values[lp.integer], values[lp.integer].round())
    return problem


def has_fixed_recourse(program):
    is_later = program.stage[program.matrix.column] > 0
    return not (program.matrix.value.is_random & is_later).any() and not program.cost.varies


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize(("products", "style"), [(1, "block"), (3, "first"), (2, "last")])
def test_scenarios_and_probabilities_are_found_with_fixed_recourse(look, products, style):
    form, probability = random_form(products, 7, products, style=style)
    problem = solved(LOOKS[look](form), method="benders" if look == "shuffled" else "extensive")
    assert np.sort(problem.scenarios.probability) == pytest.approx(np.sort(probability))
    assert len(problem.program.stage) == 12 * products and has_fixed_recourse(problem.program)


@pytest.mark.parametrize("look", LOOKS)
@pytest.mark.parametrize("products", [1, 2])
def test_blocks_may_differ_in_shape(look, products):
    form, _ = random_form(10 + products, 8, products, uneven=True, style=list(STYLES)[products])
    problem = solved(LOOKS[look](form))
    if "nameless" not in look:
        assert problem.scenarios.count == 8 and has_fixed_recourse(problem.program)


def test_names_gather_the_fragments_that_a_few_scenarios_fall_into():
    form, _ = random_form(1, 150, 3, 6, uneven=True)
    assert split(form, ["x"]).scenarios.count == 150


@pytest.mark.parametrize("seed", range(4))
def test_integers_and_random_costs_in_a_maximisation(seed):
    form, _ = random_form(seed, 4, 1 + seed % 2, 4, uneven=seed > 1, integer=True, random_costs=True)
    solved(replace(list(LOOKS.values())[seed](form), sign=-1), method="extensive")


@pytest.mark.parametrize("look", ["as written", "shuffled and nameless"])
@pytest.mark.parametrize(("products", "scenarios", "tied"), [(1, 3, 3), (1, 20, 20), (3, 6, 6), (1, 9, 2)])
def test_a_row_that_ties_scenarios_is_named(look, products, scenarios, tied):
    form, _ = random_form(scenarios, scenarios, products)
    form = with_row(form, "service", {f"short[1,{own + 1}]": 0.1 for own in range(tied)}, -np.inf, 2)
    with pytest.raises(decomp.InputError, match=r'^the constraint "service" ties scenarios'):
        split(LOOKS[look](form), ["x"])


def test_a_chain_of_ties_is_named():
    form, _ = random_form(0, 4)
    for own in (1, 2, 3):
        form = with_row(form, f"order{own}", {f"buy[2,{own}]": 1, f"buy[2,{own + 1}]": -1}, -np.inf, 0)
    with pytest.raises(decomp.InputError, match='constraints "order1", "order2", "order3" tie '):
        split(form, ["x"])


@pytest.mark.parametrize("look", ["as written", "shuffled and nameless"])
def test_a_forgotten_first_stage_variable_is_named(look):
    with pytest.raises(decomp.InputError, match=r'variable "x\[1\]" ties .* --first-stage'):
        split(LOOKS[look](random_form(0)[0]), ["x[0]"])


def newsvendor(demands, weights):
    columns, rows = {"stock": (1, 0, np.inf, False)}, {}
    for at, (demand, weight) in enumerate(zip(demands, weights, strict=True)):
        columns |= {
            f"stock_used[{at}]": (0, 0, np.inf, False),
            f"sell[{at}]": (-3 * weight, 0, np.inf, False),
        }
        rows[f"use[{at}]"] = ({f"stock_used[{at}]": 1, "stock": -1}, -np.inf, 0)
        rows[f"have[{at}]"] = ({f"sell[{at}]": 1, f"stock_used[{at}]": -1}, -np.inf, 0)
        rows[f"want[{at}]"] = ({f"sell[{at}]": 1}, demand / 2, demand)
    return columns, rows


def test_a_scenario_without_costs_keeps_its_constraints():
    problem = solved(form_of(*newsvendor([10, 20, 90], [0.5, 0.5, 0])), ["stock"])
    assert problem.scenarios.probability.tolist() == [0.5, 0.5, 0]


def test_a_wildcard_does_not_pull_recourse_into_the_plan():
    problem = solved(form_of(*newsvendor([10, 20, 30], [0.2, 0.5, 0.3])), ["stock*"])
    assert len(problem.program.first) == 1 and "stock_used[0]" in problem.hints.warnings[0]


def test_what_belongs_to_no_scenario_is_not_counted_as_one():
    columns, rows = newsvendor([10, 20, 30, 40], [0.25] * 4)
    columns |= {"ONE": (5, 0, np.inf, False), "unused": (0, 2, 3, True), "fee": (0, 1, 1, False)}
    columns |= {"outlay": (0.5, -np.inf, np.inf, False)}
    rows |= {"one": ({"ONE": 1}, 1, 1), "spent": ({"outlay": 1, "stock": -0.5}, 0, 0)}
    rows |= {"report": ({f"sell[{at}]": 1 for at in range(4)}, -np.inf, np.inf)}
    for at in range(4):
        rows[f"have[{at}]"][0]["fee"] = 2
    assert solved(form_of(columns, rows), ["stock"]).scenarios.count == 4


def test_cvar_is_refused_where_a_price_may_hide_the_probabilities():
    weights = np.array([0.2, 0.5, 0.3])
    plain, priced = (
        split(form_of(*newsvendor([10, 20, 30], weights * own)), ["stock"]) for own in (1, [1, 1, 2.3])
    )
    assert "0.2, 0.5, 0.3" in decomp.solve(plain, cvar=(0.8, 0.5)).warnings[-1]
    with pytest.raises(decomp.InputError, match="costs do not show the scenarios' probabilities"):
        decomp.solve(priced, cvar=(0.8, 0.5))
