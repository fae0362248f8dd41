"""Which states and nodes are found in a model."""

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp.methods.nested.cuts import Cuts, Selection
from decomp.methods.nested.graph import policy_graph
from tests.warehouse import warehouse


def graph_of(problem):
    return policy_graph(problem.program, problem.scenarios)


def shop(months, demand=None, parameters=None, steps=(-1, 0, 1)):
    """Demand is `demand(m, t)` of the shocks, or else a parameter that `parameters` works out from them."""
    m, every = pyo.ConcreteModel(), range(months)
    m.shock, m.demand = (pyo.Param(every, mutable=True, initialize=0) for _ in range(2))
    m.order, m.short = pyo.Var(every, bounds=(0, None)), pyo.Var(every, bounds=(0, None))
    need = demand or (lambda m, t: m.demand[t])
    m.met = pyo.Constraint(every, rule=lambda m, t: m.order[t] + m.short[t] >= 30 + need(m, t))
    m.budget = pyo.Constraint(expr=sum(m.order.values()) <= 29.5 * months)
    m.cost = pyo.Objective(expr=sum(m.order[t] + (4 + t) * m.short[t] for t in every))
    tree = decomp.StagewiseTree(*(decomp.Discrete(f"shock[{t}]", steps) for t in every))
    later = [[m.short[t], m.order[t + 1]] for t in every[:-1]]
    return decomp.Problem(m, m.order[0], tree, later_stages=later, parameters=parameters)


def drifting(m, t):
    return sum(0.6 ** (t - k) * m.shock[k] for k in range(t + 1))


def walking(shocks):
    return {"demand": shocks.cumsum(axis=1)}


def test_a_markov_chain_has_a_node_for_each_state():
    assert [step.nodes for step in graph_of(warehouse(20)).steps] == [1, 1, *[2] * 19]
    assert [step.nodes for step in graph_of(warehouse(4)).steps] == [1, 1, 2, 2, 2]


def test_a_long_row_is_carried_as_its_sum():
    names = graph_of(shop(20, lambda m, t: m.shock[t])).stages[10].state_names
    assert names == ("order[10]", "budget so far")


def test_past_data_in_a_limit_join_the_state_so_that_cuts_are_shared():
    assert {step.nodes for step in graph_of(shop(20, drifting)).steps} == {1}


def test_paths_that_meet_again_share_a_node():
    assert [step.nodes for step in graph_of(shop(14, parameters=walking)).steps][1:] == list(range(1, 29, 2))


@pytest.mark.parametrize("given", [{"demand": drifting}, {"parameters": walking}])
def test_data_that_depend_on_the_past_give_the_extensive_forms_optimum(given, monkeypatch):
    monkeypatch.setattr("decomp.methods.nested.timeline._NUMBERS_LISTED", 0)
    nested, whole = (
        decomp.solve(shop(4, **given), method=name, gap=1e-7) for name in ("nested", "extensive")
    )
    assert (nested.status, nested.objective) == ("optimal", pytest.approx(whole.objective, rel=1e-6))


def test_too_many_different_pasts_are_refused_with_what_to_do(monkeypatch):
    monkeypatch.setattr("decomp.methods.nested.timeline._MOST_BRANCHES", 500)
    problem = shop(25, parameters=lambda shocks: {"demand": (shocks / 3.0 ** np.arange(25)).cumsum(axis=1)})
    with pytest.raises(decomp.InputError, match=r"depend on the path so far.*MarkovChain"):
        decomp.solve(problem)


def test_selection_drops_cuts_that_are_highest_nowhere():
    """Tangents of x² at the same few states, each round a little higher."""
    selection, states = Selection(Cuts.none(1)), np.linspace(-2, 2, 5)[:, None]
    held, zeros = selection.cuts, np.zeros(5, dtype=int)
    for rise in range(40):
        cuts = Cuts(zeros, zeros, 0.01 * rise - states[:, 0] ** 2, 2 * states)
        held = selection.offer(cuts, states, 0.0).applied_to(held)
    assert held.number.tolist() == selection.cuts.number.tolist() and len(held.number) < 30
    assert held.at(states).max(axis=1) == pytest.approx(states[:, 0] ** 2 + 0.39)
    assert selection.offer(cuts, states, 0.0) is None
