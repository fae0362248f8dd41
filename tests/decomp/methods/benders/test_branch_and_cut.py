import pytest

import decomp
from decomp.methods.benders.master_search import MasterSearch
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.worker import Worker
from decomp.recourse.simplex.active_set import compiled_node
from decomp.runtime.endings import Expired
from tests.location_problems import LocationProblem
from tests.random_problems import RandomProblem

_HERE = "decomp.methods.benders"


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or method(*given))
    return calls


@pytest.fixture
def compiled(monkeypatch):
    compiled_node()
    monkeypatch.setattr(f"{_HERE}.integer.nodes._NODES_BEFORE_LOADING", 0)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("seed", range(1, 4))
def test_plans_that_are_ruled_out_by_a_part_of_a_pass_leave_the_optimum(monkeypatch, compiled, seed):
    monkeypatch.setattr(f"{_HERE}.integer.separation._LEAST_BATCH", 1)
    parts = counted(monkeypatch, Passes, "solve_groups")
    random, unit = ("", "T", "W")[seed % 3], (1, 0.97)[seed % 2]
    case = LocationProblem(
        seed, 8, 6, 5, is_integer=seed < 3, complete=seed % 2 == 0, random=random, unit=unit
    )
    case.check(decomp.solve(case.problem(), method="benders", gap=1e-6), 1e-6)
    assert parts


@pytest.mark.parametrize("limit", ["master_search._FIRST_PATIENCE", "integer.tree._MOST_BYTES"])
def test_a_tree_that_runs_out_of_patience_or_memory_still_proves_the_optimum(monkeypatch, limit):
    monkeypatch.setattr(f"{_HERE}.{limit}", 1)
    monkeypatch.setattr(f"{_HERE}.integer.separation._MOST_WORK", 10)
    turns = counted(monkeypatch, MasterSearch, "_hand_over")
    case = LocationProblem(1, 10, 8, 4)
    case.check(decomp.solve(case.problem(), method="benders", gap=1e-6), 1e-6)
    assert bool(turns) == ("PATIENCE" in limit)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("first", ["binary", "integer", "mixed"])
def test_the_compiled_master_gives_true_statuses(compiled, first):
    for seed in range(6):
        case = RandomProblem(seed, first=first, random="hT", complete=seed % 2 == 0, bounded=seed % 3 > 0)
        case.check(decomp.solve(case.problem(), method="benders", gap=1e-6), 1e-6)


def test_a_wide_plan_has_a_bound_and_a_cost_before_the_first_pass(monkeypatch):
    def stop(*_):
        raise Expired

    monkeypatch.setattr(f"{_HERE}.integer.opening._VARIABLES_A_SCENARIO", 1)
    monkeypatch.setattr(Passes, "solve", stop)
    case = LocationProblem(0, 8, 6, 2)
    result, best = decomp.solve(case.problem(), method="benders"), case.optimum()[1]
    assert result.status == "limit"
    assert case.sign * result.bound < case.sign * best <= case.sign * result.objective + 1e-4
    assert result.objective == pytest.approx(case.optimum(result.first_stage)[1], rel=0.01)


@pytest.mark.thorough
def test_a_job_that_is_stopped_at_a_fractional_plan_resumes_to_the_optimum(monkeypatch, tmp_path):
    def stop(worker, plan, effort, ranges):
        result = solve(
            worker,
            plan,
            effort,
            ranges[:1] if (is_fractional := effort.lifts and (plan % 1).any()) else ranges,
        )
        result.expired |= bool(is_fractional)
        return result

    case, solve = LocationProblem(1, 10, 8, 4, is_integer=True), Worker.solve
    same = {"method": "benders", "checkpoint": str(tmp_path)}
    with monkeypatch.context() as patch:
        patch.setattr(f"{_HERE}.integer.separation._MOST_WORK", 10)
        patch.setattr(Worker, "solve", stop)
        assert decomp.solve(case.problem(), **same).status == "limit"
    case.check(decomp.solve(case.problem(), **same), 1e-4)
