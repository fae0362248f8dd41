"""Nested Benders against independent extensive forms and published optima."""

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from tests.awkward_problems import make_case
from tests.awkward_trees import TreeCase
from tests.public_smps import public_problem
from tests.random_trees import random_tree
from tests.ranks import on_two_ranks
from tests.warehouse import least_cost, warehouse

PUBLIC = ("KandW3R", "pltexpA3_6", "wati_10_16", "app0110")


@pytest.fixture
def by_every_route(monkeypatch, seed):
    """In turn: HiGHS or the compiled code, a listed tree or a chain, and a visit in one piece or in parts."""
    monkeypatch.setattr("decomp.methods.nested.stage_solver._WORTH_LOADING", 0 if seed % 4 else 10**9)
    monkeypatch.setattr("decomp.methods.nested.timeline._NUMBERS_LISTED", 0 if seed % 2 else 10**6)
    monkeypatch.setattr("decomp.methods.nested.visit._NUMBERS_A_LEVEL", 300 if seed % 5 == 0 else 10**6)
    monkeypatch.setattr("decomp.methods.nested.loop._PLAIN_PASSES", 0 if seed % 7 < 2 else 12)


@pytest.mark.thorough(keep=5)
@pytest.mark.parametrize("seed", [*range(1, 8), 9, 10, 15, 63, 68])
def test_it_proves_generated_trees_in_awkward_units(seed, by_every_route):
    case = TreeCase(seed)
    result = case.solve()
    assert case.fault(result) == "" and result.status != "limit"


@pytest.mark.parametrize(
    ("integers", "seed"), [("root", 0), ("root", 1), *(("later", seed) for seed in (0, 1, 3, 6))]
)
def test_its_bounds_enclose_integer_optima(integers, seed, by_every_route):
    case = TreeCase(seed, integers)
    result = case.solve()
    assert case.fault(result) == ""
    assert result.status != "limit" or (integers == "later" and "integer decisions" in result.message)


@pytest.mark.parametrize(
    "family", ["rescaled", "unpaid_penalty", "big_m", "rare_extremes", "incomplete_recourse"]
)
def test_it_takes_two_stages_too(family):
    case = make_case(family, 1)
    assert case.fault(case.solve("nested")) == ""


def test_cuts_are_exact_where_the_state_is_binary():
    """Machines are switched on and off at a cost. The relaxation would run them in part."""
    rng, m, stages, machines = np.random.default_rng(0), pyo.ConcreteModel(), range(4), range(3)
    m.need = pyo.Param(stages, mutable=True, initialize=9)
    m.on, m.start = pyo.Var(stages, machines, domain=pyo.Binary), pyo.Var(stages, machines, bounds=(0, 1))
    m.rules, size = pyo.ConstraintList(), [5, 8, 11]
    for t in stages:
        m.rules.add(sum(size[k] * m.on[t, k] for k in machines) >= m.need[t])
        for k in machines:
            m.rules.add(m.start[t, k] >= m.on[t, k] - (m.on[t - 1, k] if t else 0))
        if t:  # so that some states leave no integer decision
            m.rules.add(sum(size[k] * m.start[t, k] for k in machines) <= 10)
    m.cost = pyo.Objective(expr=sum(rng.uniform(3, 9) * (m.on[key] + 2 * m.start[key]) for key in m.on))
    tree = decomp.StagewiseTree(*(decomp.Discrete(f"need[{t}]", [4, 12, 17]) for t in stages[1:]))
    own = [[part[t, k] for part in (m.on, m.start) for k in machines] for t in stages]
    problem = decomp.Problem(m, own[0], tree, later_stages=own[1:-1])
    nested, whole = (decomp.solve(problem, method=method, gap=1e-6) for method in ("nested", "extensive"))
    assert (nested.status, nested.objective) == ("optimal", pytest.approx(whole.objective))


def test_an_open_integer_gap_is_told_and_encloses_the_optimum():
    result = decomp.solve(warehouse(3, markov=False, setup=9), method="nested")
    assert result.bound <= least_cost(3, False, 9) + 1e-6 <= result.objective + 2e-6
    assert result.status == "optimal" or "integer decisions of later stages" in result.message
    assert result.first_stage["orders[1]"] in (0, 1)


def test_cvar_on_a_tree_is_that_of_the_extensive_form():
    problem = random_tree(3, stages=3, complete=False, maximise=True)
    nested, whole = (
        decomp.solve(problem, method=method, cvar=(0.8, 0.6)) for method in ("nested", "extensive")
    )
    assert (nested.status, nested.objective) == ("optimal", pytest.approx(whole.objective, rel=2e-4))


def test_its_decisions_cost_what_it_reports(tmp_path):
    import pandas as pd

    result = decomp.solve(warehouse(3), method="nested", decisions=tmp_path / "all.csv")
    table = pd.read_csv(tmp_path / "all.csv")
    prices = table.variable.str.partition("[")[0].map({"arrives": 3, "stock": 0.4, "short": 11, "orders": 0})
    assert (table.probability * table.value * prices).sum() == pytest.approx(result.objective)
    assert result.objective == pytest.approx(least_cost(3), rel=1e-4)


def assert_published(name, result):
    row = public_problem(name)[1]
    optimum, room = float(row["optimum"]), float(row["tolerance"])
    assert result.bound - room <= optimum <= result.objective + room
    assert result.status == "optimal"


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("name", PUBLIC)
def test_public_problems_match_their_published_optima(name):
    assert_published(name, decomp.solve(public_problem(name)[0], method="nested", gap=1e-6))


def test_two_ranks_get_the_same_optima():
    folders = {name: public_problem(name)[0] for name in PUBLIC[1:2]}

    def job():
        from unittest.mock import patch

        with (
            patch("decomp.methods.nested.ranks._WORTH_SHARING", 0),
            patch("decomp.methods.nested.visit._NUMBERS_A_LEVEL", 1000),
            patch("decomp.methods.nested.stage_solver._WORTH_LOADING", 10**9),
        ):
            found = {name: decomp.solve(own, method="nested", gap=1e-6) for name, own in folders.items()}
            return (
                found,
                decomp.solve(warehouse(3), method="nested"),
                TreeCase(3).solve(),
                decomp.solve(warehouse(3), estimate=True, gap=0.03),
            )

    public, stocked, generated, sampled = on_two_ranks(job)
    for name, result in public.items():
        assert_published(name, result)
    assert (stocked.ranks, stocked.objective) == (2, pytest.approx(least_cost(3), rel=1e-4))
    assert stocked.distribution["mean"] == pytest.approx(stocked.objective)
    assert TreeCase(3).fault(generated) == ""
    assert sampled.status == "estimated"
    assert sampled.bound - 1e-6 <= least_cost(3) <= sampled.objective + sampled.estimate["half_width"]
