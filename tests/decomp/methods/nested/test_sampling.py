"""Trees that are sampled, and runs that are stopped and resumed."""

import shutil
from pathlib import Path

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp.methods.nested.graph import policy_graph
from decomp.methods.nested.sampled import draw_paths
from tests.awkward_trees import TreeCase
from tests.warehouse import least_cost, warehouse


def assert_covers(result, optimum):
    estimate = result.estimate
    assert (result.status, result.method, result.gap) == ("estimated", "nested", None)
    assert result.bound <= optimum + 1e-6 <= result.bound + result.options["gap"] * optimum
    assert abs(result.objective - optimum) <= estimate["half_width"] + estimate["gap"] * optimum
    assert estimate["gap"] <= result.options["gap"]


def test_a_markov_warehouse_too_large_to_visit_agrees_with_dynamic_programming():
    result = decomp.solve(warehouse(12), gap=0.01)
    assert result.scenarios == 6**12
    assert_covers(result, least_cost(12))
    assert not result.distribution["exact"] and result.metrics["short"] > 0


@pytest.mark.parametrize("seed", [61, 69])
def test_generated_trees_can_be_estimated(seed):
    case = TreeCase(seed)
    assert case.fault(case.solve(estimate=True, gap=0.02)) == ""


def test_detours_leave_the_paths_unbiased():
    problem = warehouse(4)
    graph = policy_graph(problem.program, problem.scenarios)
    paths = draw_paths(graph, 200_000, np.random.default_rng(0))
    step = graph.steps[2]
    is_down = step.values[step.outcome[paths.branch[:, 2]], 1] == 1
    assert (paths.weight[:, 2] * is_down).mean() == pytest.approx(0.85 * 0.15 + 0.15 * 0.6, rel=0.015)
    assert is_down.mean() > 1.1 * (0.85 * 0.15 + 0.15 * 0.6)


@pytest.mark.thorough
def test_continuous_branchings_get_an_estimate_and_no_bound():
    """Nothing keeps, so each month is a newsvendor: order 75, and pay 75 + 4 × 25² / 200."""
    m, months = pyo.ConcreteModel(), range(2)
    m.demand = pyo.Param(months, mutable=True, initialize=0)
    m.order, m.short = pyo.Var(months, bounds=(0, None)), pyo.Var(months, bounds=(0, None))
    m.met = pyo.Constraint(months, rule=lambda m, t: m.order[t] + m.short[t] >= m.demand[t])
    m.cost = pyo.Objective(expr=sum(m.order[t] + 4 * m.short[t] for t in months))
    tree = decomp.StagewiseTree(*(decomp.Uniform(f"demand[{t}]", 0, 100) for t in months))
    later = [[m.short[t], m.order[t + 1]] for t in months[:-1]]
    result = decomp.solve(decomp.Problem(m, m.order[0], tree, later_stages=later), gap=0.05)
    assert (result.status, result.bound) == ("estimated", None)
    assert all(row["bound"] is None for row in result.iterations)
    assert result.objective == pytest.approx(2 * 87.5, abs=result.estimate["half_width"] + 0.5)
    assert result.first_stage["order[0]"] == pytest.approx(75, abs=5)


@pytest.mark.parametrize("estimate", [False, True])
def test_a_checkpoint_keeps_the_cuts(tmp_path, estimate):
    same = {"method": "nested", "estimate": estimate, "gap": 0.01}
    first, second = (decomp.solve(warehouse(3), checkpoint=tmp_path, **same) for _ in range(2))
    assert second.iterations[0]["step"] == "checkpoint" and second.bound >= first.bound
    assert second.subproblem_solves < first.subproblem_solves
    assert second.bound <= least_cost(3) + 1e-6 and second.status == first.status


def test_a_stopped_estimate_keeps_its_bound_and_says_that_the_gap_is_open(monkeypatch):
    from decomp.methods.nested.training import Training
    from decomp.runtime.endings import Expired

    learn = Training.learn

    def briefly(training, *arguments):
        if training.passes == 12:
            raise Expired
        learn(training, *arguments)

    monkeypatch.setattr(Training, "learn", briefly)
    result = decomp.solve(warehouse(12), gap=1e-5)
    assert result.status == "limit" and result.estimate["gap"] > 1e-5
    assert result.bound <= least_cost(12) <= result.objective + result.estimate["half_width"]


@pytest.mark.parametrize(
    ("options", "words"),
    [({"method": "ph"}, "needs --method nested"), ({"decisions": "all.csv"}, "evaluate --policy")],
)
def test_what_needs_a_visit_is_refused(options, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.solve(warehouse(12), **options)


def test_a_stored_checkpoint_resumes(tmp_path):
    shutil.copy(Path(__file__).parents[3] / "formats/checkpoints-2/nested.npz", tmp_path / "checkpoint.npz")
    result = decomp.solve(warehouse(3), method="nested", checkpoint=tmp_path)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least_cost(3), rel=1e-4))
    assert result.iterations[0]["step"] == "checkpoint"
