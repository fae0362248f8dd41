import weakref

import numpy as np
import pytest

from decomp.recourse import Recourse, TwoStage
from tests.newsvendor import newsvendor
from tests.random_problems import RandomProblem


def evaluated(case, plan, allowance=0.0):
    problem = case.problem()
    values, probability = problem.scenarios.block(0, problem.scenarios.size)
    recourse, data = Recourse(TwoStage(problem.program)), problem.program.to_data(values)
    return recourse, data, recourse.evaluate(plan, data, probability, allowance)


@pytest.mark.parametrize("seed", range(6))
def test_scenarios_of_a_block_cost_what_they_cost_alone(seed):
    case = RandomProblem(seed, random="hTu", complete=seed % 2 == 0, count=150)
    plan = np.full(case.nx, 0.5)
    _, _, found = evaluated(case, plan)
    assert found.relaxed == pytest.approx([case.alone(s, plan, False) for s in range(150)], abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_each_integer_optimum(seed):
    case = RandomProblem(seed, second="integer", random="hWq", complete=seed % 2 == 0, count=12)
    plan = np.full(case.nx, 0.5)
    _, _, found = evaluated(case, plan)
    expected = [case.alone(scenario, plan, True) for scenario in range(12)]
    assert found.value == pytest.approx(expected, abs=1e-4)
    assert found.proven == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_pool_and_slopes_never_overestimate_at_another_plan(seed):
    case = RandomProblem(seed, random="hTu", count=40)
    plan, other = np.random.default_rng(seed).uniform(0, 1, (2, case.nx))
    recourse, data, found = evaluated(case, plan)
    truth = np.array([case.alone(scenario, other, False) for scenario in range(40)])
    assert (found.relaxed + found.slope @ (other - plan) <= truth + 1e-7).all()
    assert (recourse.pool.best(other, data)[0] + recourse.stages.direct(other, data) <= truth + 1e-7).all()
    assert recourse.pool.best(plan, data)[0] + recourse.stages.direct(plan, data) == pytest.approx(
        found.relaxed
    )


def test_a_model_with_random_recourse_costs_has_no_pool():
    assert Recourse(TwoStage(RandomProblem(0, random="q", count=3).problem().program)).pool is None


def test_a_solver_is_freed_without_the_garbage_collector():
    """An evaluation makes one for each block, and the command seldom collects."""
    problem = newsvendor()
    recourse = Recourse(TwoStage(problem.program))
    values, probability = problem.scenarios.block(0, 3)
    recourse.evaluate(np.array([50.0]), problem.program.to_data(values), probability)
    known = weakref.ref(recourse)
    del recourse
    assert known() is None
