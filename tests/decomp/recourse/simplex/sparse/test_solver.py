"""The sparse method, made to start at once, against SciPy."""

import numpy as np
import pyomo.core as pyo
import pytest

from decomp import Problem
from decomp.model.units import scaled_problem
from decomp.recourse import Recourse, TwoStage
from decomp.recourse.simplex.sparse import solver, starts
from scenarios import Table
from tests.sparse_problems import SparseProblem

RANDOM = ("h", "hu", "hW", "hq", "hWqu")


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(solver, "_LOADING_MICROSECONDS", 0)


@pytest.fixture
def from_neighbours(monkeypatch):
    monkeypatch.setattr(starts, "_OWN_GAIN", np.inf)


class Solved:
    """A case in the engine's units, asked and answered in its own."""

    def __init__(self, case):
        problem = scaled_problem(case.problem())
        values, self.probability = problem.scenarios.block(0, case.count)
        program = problem.program
        self.data, self.recourse = program.to_data(values), Recourse(TwoStage(program))
        self.unit, self.money = program.unit.column[program.first], program.unit.cost
        self.relaxations = self.recourse._relaxations

    @property
    def state(self):
        return self.relaxations._sparse._state

    def at(self, plan, order=slice(None)):
        numbers = np.arange(len(self.data))[order]
        return self.recourse.evaluate(
            plan / self.unit, self.data[order], self.probability[order], numbers=numbers
        )


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize("seed", range(10))
def test_costs_and_slopes_are_right(seed):
    case = SparseProblem(seed, RANDOM[seed % 5], count=8, spread=6 * (seed >= 5))
    solved, (plan, other, _) = Solved(case), case.plans
    found, there = solved.at(plan), case.optima(other)
    assert found.relaxed * solved.money == pytest.approx(case.optima(plan), abs=1e-6)
    assert (
        (found.relaxed + found.slope @ ((other - plan) / solved.unit)) * solved.money <= there + 1e-6
    ).all()
    assert solved.at(other).value * solved.money == pytest.approx(there, abs=1e-6)
    assert solved.relaxations._lp.solves == 0


@pytest.mark.usefixtures("from_neighbours")
def test_damaged_factors_give_no_wrong_answer():
    case = SparseProblem(1)
    solved, right = Solved(case), case.optima(case.plans[0])
    solved.at(case.plans[1])
    for scenario in range(case.count):
        scale = solved.state.factors.scale
        scale *= np.random.default_rng(scenario).uniform(0.5, 2, len(scale))
        found = solved.at(case.plans[0], [scenario])
        assert found.relaxed * solved.money == pytest.approx([right[scenario]], abs=1e-6)


@pytest.mark.usefixtures("from_neighbours")
def test_a_singular_basis_is_mended():
    case = SparseProblem(2)
    solved = Solved(case)
    solved.at(case.plans[0], [0, 1])
    state = solved.state
    state.adopt(np.arange(state.columns - state.rows, state.columns))  # pairs of opposite columns among them
    assert solved.at(case.plans[0]).relaxed * solved.money == pytest.approx(
        case.optima(case.plans[0]), abs=1e-6
    )
    assert solved.relaxations._lp.solves == 0


def test_a_scenario_starts_from_its_own_basis_in_any_order():
    case = SparseProblem(3, "hu")
    solved = Solved(case)
    solved.at(case.plans[0])
    solved.at(case.plans[0])
    pivots = solved.state.pivots
    solved.at(case.plans[0], slice(None, None, -1))
    assert pivots > 20 * case.count
    assert solved.state.pivots - pivots < case.count


@pytest.mark.parametrize("seed", range(1, 5))
def test_rays_give_cuts_that_keep_every_feasible_plan(seed):
    case = SparseProblem(seed, RANDOM[seed], complete=False, count=10, spread=4 * (seed % 2))
    solved, costs = Solved(case), [case.optima(plan) for plan in case.plans]
    found = solved.at(case.plans[0])
    assert found.relaxed * solved.money == pytest.approx(costs[0], abs=1e-6)
    assert found.cuts and not solved.relaxations._lp.solves
    for cut in found.cuts:
        misses = case.plans / solved.unit @ cut.slope > cut.limit
        assert misses[0] and np.isinf(np.array(costs)[misses, cut.scenario]).all()


def test_a_solve_that_pauses_ends_as_it_would_have(monkeypatch):
    case = SparseProblem(4, "hWqu", count=5)
    whole, paused = Solved(case), Solved(case)
    expected = whole.at(case.plans[0])
    monkeypatch.setattr(solver, "_WORK_A_CALL", 1)
    visits = []
    paused.relaxations._visit = visits.append
    assert (paused.at(case.plans[0]).relaxed == expected.relaxed).all()
    assert paused.state.pivots == whole.state.pivots and len(visits) > 2 * case.count


@pytest.mark.parametrize(("excess", "is_feasible"), [(3e-10, True), (1e-8, False)])
def test_a_row_may_be_missed_by_the_tolerance_of_the_plans_terms(excess, is_feasible):
    m, places = pyo.ConcreteModel(), range(160)
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.x, m.y = pyo.Var(), pyo.Var(places, bounds=(0, None))
    m.room = pyo.Constraint(expr=m.x + m.y[0] <= 1000)
    m.met = pyo.Constraint(places[1:], rule=lambda m, j: m.y[j] + m.y[j - 1] >= m.demand)
    m.cost = pyo.Objective(expr=sum(m.y.values()))
    program = Problem(m, [m.x], Table(["demand"], [[1.0], [2.0]])).program
    recourse = Recourse(TwoStage(program))
    found = recourse.evaluate(
        np.array([1000 * (1 + excess)]), program.to_data(np.array([[1.0], [2.0]])), np.ones(2)
    )
    assert found.value == pytest.approx([80, 160] if is_feasible else [np.inf] * 2)
    assert not recourse._relaxations._lp.solves


def test_an_unbounded_scenario_is_left_to_highs():
    case = SparseProblem(5, count=3)
    case.cost[:, -1] = -100.0
    assert (Solved(case).at(case.plans[0]).relaxed == -np.inf).all()
