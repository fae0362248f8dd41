import traceback

import highspy
import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp.core.backends.highs import Highs
from decomp.runtime.endings import Expired
from scenarios import Table
from tests.random_problems import RandomProblem


def varying(seed):
    rng = np.random.default_rng([seed, 1])
    return "".join(key for key in "hTWqcu" if rng.random() < (0.9 if key == "h" else 0.3))


def test_random_problems_with_incomplete_recourse_get_their_true_status():
    statuses = set()
    for seed in range(24):
        first = "mixed" if seed % 4 == 0 else "real"
        case = RandomProblem(
            seed, first=first, random=varying(seed), complete=seed % 3 == 0, bounded=seed % 2 == 1
        )
        problem = case.problem()
        for method in ("benders", "extensive"):
            result = decomp.solve(problem, method=method, gap=1e-6)
            case.check(result, 1e-6)
            statuses.add(result.status)
    assert statuses == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 6])
def test_sets_large_enough_to_start_on_a_sample(seed):
    case = RandomProblem(seed, random=("h", "hTu", "hW", "hqc")[seed % 4], complete=seed < 5, count=350)
    case.check(decomp.solve(case.problem(), method="benders", gap=1e-6), 1e-6)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("first", ["binary", "integer", "mixed", "real"])
@pytest.mark.parametrize("second", ["binary", "integer", "mixed"])
def test_no_integer_cut_removes_the_optimum(first, second):
    later = 2 if first in ("binary", "integer") else 3  # 2 takes very many boxes of real variables
    for seed in (1, later if second == "binary" else 0):
        case = RandomProblem(
            seed, first=first, second=second, random=varying(seed), complete=seed != 1, count=3
        )
        case.check(decomp.solve(case.problem(), method="benders"), 1e-4)


def test_a_gap_that_cannot_be_proven_ends_at_a_limit(monkeypatch):
    monkeypatch.setattr("decomp.methods.benders.integer.branching._MOST_PRICES", 0)
    case = RandomProblem(71, second="binary", random="T")
    result = decomp.solve(case.problem(), method="benders")
    assert result.status == "limit"
    assert "no longer raise the bound" in result.message
    assert result.objective <= case.optimum()[1] + 1e-6 <= result.bound


@pytest.mark.parametrize("seed", range(3))
def test_a_run_stopped_in_its_first_exact_search_has_a_cost(monkeypatch, seed):
    def stop(*_):
        raise Expired

    monkeypatch.setattr("decomp.recourse.search.Search.prove", stop)
    monkeypatch.setattr("decomp.recourse.rounding.Rounder.round", lambda *_: False)
    case = RandomProblem(seed, first="binary", second="integer", random="hT")
    result = decomp.solve(case.problem(), method="benders")
    assert result.status == "limit"
    assert case.sign * (result.objective - case.optimum(result.first_stage)[1]) >= -1e-4


def planting(demands, most=100):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.plant, m.sell = pyo.Var(bounds=(0, most)), pyo.Var(bounds=(0, None))
    m.sell_what_grew = pyo.Constraint(expr=m.sell <= m.plant)
    m.meet_demand = pyo.Constraint(expr=m.sell >= m.demand)
    m.cost = pyo.Objective(expr=m.plant)
    return m, Table(["demand"], demands)


@pytest.mark.parametrize("method", ["benders", "extensive"])
def test_an_infeasible_scenario_is_named_with_its_constraint(method, monkeypatch):
    monkeypatch.setattr("decomp.evaluation.infeasibility._SECONDS", 100)  # the machine may be busy
    m, scenarios = planting([*range(60), 150, 3])
    result = decomp.solve(decomp.Problem(m, m.plant, scenarios), method=method)
    assert (result.status, result.objective, result.first_stage) == ("infeasible", None, {})
    assert "scenario 61 (demand = 150)" in result.message
    assert '"meet_demand" is missed by 50' in result.message


def test_one_rare_scenario_in_a_large_set_still_binds():
    m, scenarios = planting(np.insert(np.linspace(0, 10, 30_000), 17_123, 90))
    result = decomp.solve(decomp.Problem(m, m.plant, scenarios), method="benders")
    assert (result.status, result.objective) == ("optimal", pytest.approx(90))


def solve_with_failures(monkeypatch, count):
    """HiGHS reports an error in so many of its first runs on subproblems."""
    status, failures = Highs.run, [None] * count

    def flaky(solver):
        if failures and any(frame.name == "evaluate" for frame in traceback.extract_stack()):
            failures.pop()
            return highspy.HighsModelStatus.kSolveError
        return status(solver)

    monkeypatch.setattr(Highs, "run", flaky)
    m, scenarios = planting([5, 8])
    return decomp.solve(decomp.Problem(m, m.plant, scenarios), method="benders")


def test_a_failed_subproblem_is_retried_from_a_cold_start(monkeypatch):
    assert solve_with_failures(monkeypatch, 4).objective == pytest.approx(8)


def test_a_subproblem_that_keeps_failing_is_reported(monkeypatch):
    result = solve_with_failures(monkeypatch, 10_000)
    assert (result.status, result.objective) == ("limit", None)
    assert result.message.startswith("the solver failed: scenario 1 (demand = 5): HiGHS gives no answer")
