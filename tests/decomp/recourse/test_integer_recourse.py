import itertools

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp.recourse import Recourse, TwoStage
from decomp.recourse.cost_steps import CostSteps
from decomp.recourse.simplex.reduction import Root
from decomp.recourse.simplex.solver import compiled_search, compiled_solve
from scenarios import Table
from tests.location_problems import LocationProblem


def parts(problem, scenarios=0):
    values, probability = problem.scenarios.block(0, problem.scenarios.size)
    return Recourse(TwoStage(problem.program), None, scenarios), problem.program.to_data(values), probability


@pytest.mark.parametrize("seed", range(6))
def test_lifted_cuts_are_stronger_and_hold_at_every_binary_plan(seed):
    case = LocationProblem(seed, 4, 6, 2, random=("", "T", "W")[seed % 3], complete=seed != 3, unit=1.1)
    recourse, data, probability = parts(case.problem())
    plans = np.array(list(itertools.product([0.0, 1.0], repeat=4)))
    truth = np.array([[case.alone(scenario, plan, False) for plan in plans] for scenario in range(2)])
    gained = 0.0
    for plan in (*plans[[7, 10, 13, 15]], np.array([0.9, 0.6, 1.0, 0.5])):
        plain, lifted = (recourse.evaluate(plan, data, probability, None, lifts=own) for own in (False, True))
        weak, strong = (own.relaxed[:, None] + own.slope @ (plans - plan).T for own in (plain, lifted))
        solved = np.isfinite(plain.relaxed)
        assert (strong <= truth + 1e-7)[solved].all()
        gained += (strong[solved] - weak[solved]).sum()
    assert gained > 1


@pytest.mark.parametrize("seed", range(4))
def test_long_searches_on_reduced_programs_find_each_optimum(monkeypatch, seed):
    compiled_solve(), compiled_search()
    reductions, reduced = [], Root.reduced
    monkeypatch.setattr("decomp.recourse.simplex.aspiration._REDUCING", 0)
    monkeypatch.setattr(Root, "reduced", lambda *given: reductions.append(reduced(*given)) or reductions[-1])
    case = LocationProblem(seed, 5, 14, 10, is_integer=True, complete=seed != 1, unit=(1, 1.313)[seed // 2])
    recourse, data, probability = parts(case.problem(), 100_000)
    plan = np.array([1.0, 0.0, 1.0, 1.0, 0.0])
    found = recourse.evaluate(plan, data, probability)
    expected = [case.alone(scenario, plan, True) for scenario in range(10)]
    assert found.value == pytest.approx(expected, abs=1e-5)
    assert found.proven == pytest.approx(expected, abs=1e-5)
    assert any(own is not None and len(own.columns) < 50 for own in reductions)


def overtime(hours, costs=(3, 6)):
    """Jobs of 4 and 6 hours, with overtime at 1.5 an hour."""
    m = pyo.ConcreteModel()
    m.hours = pyo.Param(mutable=True, initialize=0)
    m.x, m.over = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, None))
    m.job = pyo.Var([0, 1], within=pyo.Integers, bounds=(0, 9))
    m.time = pyo.Constraint(expr=4 * m.job[0] + 6 * m.job[1] - m.over <= m.hours + m.x)
    m.cost = pyo.Objective(expr=1.5 * m.over - costs[0] * m.job[0] - costs[1] * m.job[1])
    return decomp.Problem(m, [m.x], Table(["hours"], hours))


@pytest.mark.parametrize(
    ("plan", "costs", "steps"),
    [(0.0, (3, 6), [3, 1.5, 0.75, 0]), (0.5, (3, 6), [0.75, 0.75, 1.5, 0]), (0.0, (3, 6.1), [0, 0, 0, 0])],
)
def test_the_step_of_the_optimum_counts_the_slacks(plan, costs, steps):
    recourse, data, _ = parts(overtime([8, 9, 8.5, 8.1], costs))
    batch = recourse.stages.at(np.array([plan]), data)
    assert CostSteps(recourse.stages.recourse).of(batch).tolist() == steps


def test_a_binary_that_the_data_force_is_not_relaxed():
    m = pyo.ConcreteModel()
    m.wind = pyo.Param(mutable=True, initialize=0)
    m.x, m.stop = pyo.Var(bounds=(0, 1)), pyo.Var(within=pyo.Binary)
    m.safe = pyo.Constraint(expr=m.wind <= 20 + 1000 * m.stop)
    m.cost = pyo.Objective(expr=m.x + 7 * m.stop)
    recourse, data, probability = parts(
        decomp.Problem(m, [m.x], Table(["wind"], [5, 20, 20 + 1e-9, 21, 900]))
    )
    relaxed = recourse.evaluate(np.zeros(1), data, probability, None).relaxed
    assert relaxed == pytest.approx([0, 0, 0, 7, 7], abs=1e-6)
