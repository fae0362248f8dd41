"""The sparse method, made to start at once, against SciPy."""

import numpy as np
import pytest

from decomp.model.units import scaled_problem
from decomp.recourse import Recourse, TwoStage
from decomp.recourse.simplex.sparse import solver
from tests.sparse_problems import SparseProblem

RANDOM = ("h", "hu", "hW", "hq", "hWqu")


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(solver, "_LOADING_MICROSECONDS", 0)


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
        return self.relaxations._simplex._state

    def at(self, plan, order=slice(None)):
        numbers = np.arange(len(self.data))[order]
        return self.recourse.evaluate(
            plan / self.unit, self.data[order], self.probability[order], numbers=numbers
        )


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
    assert solved.relaxations._lp.solves == 1


def test_damaged_factors_give_no_wrong_answer():
    case = SparseProblem(1)
    solved, right = Solved(case), case.optima(case.plans[0])
    solved.at(case.plans[1])
    for scenario in range(case.count):
        scale = solved.state.factors.scale
        scale *= np.random.default_rng(scenario).uniform(0.5, 2, len(scale))
        solved.relaxations._simplex._trials, solved.relaxations._simplex._trial_work = (
            100,
            0,
        )  # keep the factors
        found = solved.at(case.plans[0], [scenario])
        assert found.relaxed * solved.money == pytest.approx([right[scenario]], abs=1e-6)


def test_a_singular_basis_is_mended():
    case = SparseProblem(2)
    solved = Solved(case)
    solved.at(case.plans[0], [0, 1])
    state = solved.state
    state.adopt(np.arange(state.columns - state.rows, state.columns))  # pairs of opposite columns among them
    solved.relaxations._simplex._trials, solved.relaxations._simplex._trial_work = 100, 0
    assert solved.at(case.plans[0]).relaxed * solved.money == pytest.approx(
        case.optima(case.plans[0]), abs=1e-6
    )
    assert solved.relaxations._lp.solves == 1


def test_a_scenario_starts_from_its_own_basis_in_any_order():
    case = SparseProblem(3, "hu")
    solved = Solved(case)
    solved.at(case.plans[0])
    solved.at(case.plans[0])
    pivots = solved.state.pivots
    solved.at(case.plans[0], slice(None, None, -1))
    assert pivots > 20 * case.count
    assert solved.state.pivots - pivots < case.count
