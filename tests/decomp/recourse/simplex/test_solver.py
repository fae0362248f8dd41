"""The compiled code, made to start at once, against SciPy."""

import math

import numpy as np
import pytest

import decomp
from decomp.recourse import Recourse, TwoStage
from decomp.recourse.simplex import solver
from tests.random_problems import RandomProblem

RANDOM = ("h", "hTu", "hW", "hq", "hWqu")


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(solver, "_LOADING_MICROSECONDS", 0)


def evaluated(case, plan):
    problem = case.problem()
    values, probability = problem.scenarios.block(0, problem.scenarios.size)
    recourse = Recourse(TwoStage(problem.program))
    return recourse, recourse.evaluate(plan, problem.program.to_data(values), probability)


@pytest.mark.parametrize("seed", range(15))
def test_relaxed_costs_and_slopes_are_right(seed):
    case = RandomProblem(seed, random=RANDOM[seed % 5], complete=seed % 3 > 0, count=30)
    plan, other = np.random.default_rng(seed).uniform(0, 1, (2, case.nx))
    recourse, found = evaluated(case, plan)
    assert found.relaxed == pytest.approx([case.alone(s, plan, False) for s in range(30)], abs=1e-6)
    for scenario in np.flatnonzero(np.isfinite(found.relaxed)):
        cut = found.relaxed[scenario] + found.slope[scenario] @ (other - plan)
        assert cut <= case.alone(scenario, other, False) + 1e-6
    if seed % 3:
        assert recourse._relaxations._simplex.solves >= 29


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_each_integer_optimum(seed):
    case = RandomProblem(
        seed, second=("integer", "mixed")[seed % 2], random=RANDOM[seed % 5], complete=seed < 6, count=15
    )
    plan = np.full(case.nx, 0.5)
    _, found = evaluated(case, plan)
    expected = [case.alone(scenario, plan, True) for scenario in range(15)]
    assert found.value == pytest.approx(expected, abs=1e-4)
    assert found.proven == pytest.approx(expected, abs=1e-4)
    whole = found.points[np.isfinite(found.value)][:, case.integer[case.nx :]]
    assert (whole == whole.round()).all()


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize("seed", range(12))
def test_whole_solves_get_their_true_status(seed):
    kinds = {"first": "mixed", "second": "mixed", "count": 4} if seed % 4 == 0 else {"bounded": seed % 2 == 1}
    case = RandomProblem(seed, random=RANDOM[seed % 5], complete=seed % 3 == 0, **kinds)
    case.check(decomp.solve(case.problem(), method="benders"), 1e-4)


def test_a_damaged_inverse_gives_no_wrong_answer():
    case = RandomProblem(1, count=60)
    problem, plan = case.problem(), np.full(case.nx, 0.5)
    recourse, right = evaluated(case, plan)
    values, probability = problem.scenarios.block(0, 60)
    for seed in range(5):
        inverse = recourse._relaxations._simplex._tableau.inverse
        inverse += np.random.default_rng(seed).normal(0, 0.3, inverse.shape)
        again = recourse.evaluate(plan, problem.program.to_data(values), probability)
        assert again.relaxed == pytest.approx(right.relaxed, abs=1e-6)


def test_own_bases_change_no_cost(monkeypatch):
    monkeypatch.setattr(solver, "_OWN_BASIS_GAIN", 0)
    case = RandomProblem(2, random="hTu", count=40)
    problem = case.problem()
    values, probability = problem.scenarios.block(0, 40)
    recourse, data = Recourse(TwoStage(problem.program)), problem.program.to_data(values)
    for plan in np.random.default_rng(0).uniform(0, 1, (3, case.nx)):
        found = recourse.evaluate(plan, data, probability, numbers=np.arange(40))
    assert recourse._relaxations._simplex._bases
    assert found.relaxed == pytest.approx([case.alone(s, plan, False) for s in range(40)], abs=1e-6)


def test_a_small_run_stays_with_highs(monkeypatch):
    monkeypatch.undo()
    case = RandomProblem(1, count=30)
    recourse, found = evaluated(case, np.full(case.nx, 0.5))
    assert not recourse._relaxations._simplex.solves and recourse.solves == 30
    assert found.relaxed.max() < math.inf
