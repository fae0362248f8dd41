import pytest

import decomp
from decomp.methods.benders.master_search import MasterSearch
from decomp.methods.benders.passes import Passes
from decomp.recourse.simplex.active_set import compiled_node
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


@pytest.mark.parametrize("seed", range(5))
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


@pytest.mark.parametrize("first", ["binary", "integer", "mixed"])
def test_the_compiled_master_gives_true_statuses(compiled, first):
    for seed in range(12):
        case = RandomProblem(seed, first=first, random="hT", complete=seed % 2 == 0, bounded=seed % 3 > 0)
        case.check(decomp.solve(case.problem(), method="benders", gap=1e-6), 1e-6)
