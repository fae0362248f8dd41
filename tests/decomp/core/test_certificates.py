"""A solver's errors may weaken a proof, and must never make it false."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cluster.clock import Clock
from decomp.core.certificates import dual_bound, infeasibility, is_endless_descent, is_feasible
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, SolverError, Verdict
from decomp.core.propagation import with_smaller_big_m
from decomp.core.proving import solve_linear
from decomp.core.solver import Branching, Solver


def program(cost, matrix, row_lower, row_upper, upper=np.inf, **more):
    vectors = np.array(cost, float), np.zeros(len(cost)), np.broadcast_to(upper, len(cost)).astype(float)
    rows = sparse.csr_array(np.array(matrix, float)), np.array(row_lower, float), np.array(row_upper, float)
    return LinearProgram(*vectors, *rows, **more)


def random_program(rng):
    matrix = rng.uniform(-1, 3, (8, 12)) * (rng.random((8, 12)) < 0.5)
    middle = matrix @ rng.uniform(0, 4, 12)
    return program(
        rng.uniform(-2, 5, 12), matrix, middle - 1, np.where(rng.random(8) < 0.5, np.inf, middle), 5
    )


def optimum(lp):
    rows = LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper)
    return milp(lp.cost, constraints=rows, bounds=Bounds(lp.lower, lp.upper), integrality=lp.integer).fun


@pytest.mark.parametrize("seed", range(10))
def test_any_duals_give_a_bound_and_no_ray_refutes_a_feasible_program(seed):
    rng = np.random.default_rng(seed)
    lp = random_program(rng)
    proof, best = solve_linear(lp), optimum(lp)
    assert proof.bound == pytest.approx(best, abs=1e-9) and is_feasible(lp, proof.point)
    for error in 10.0 ** np.arange(-9, 3):
        duals = proof.duals + error * rng.standard_normal(8)
        assert dual_bound(lp, duals, proof.point).value <= best + 1e-11
        assert infeasibility(lp, duals).value <= 0


@pytest.mark.parametrize("seed", range(20))
def test_a_program_in_wild_units_is_solved_as_it_stands(seed):
    rng = np.random.default_rng(seed)
    lp = random_program(rng)
    row, column = 10 ** rng.uniform(0, 9, 8), 10 ** rng.uniform(-3, 9, 12)
    wild = program(
        lp.cost / column,
        lp.matrix.toarray() * row[:, None] / column,
        lp.row_lower * row,
        lp.row_upper * row,
        5 * column,
    )
    proof = solve_linear(wild)
    assert (proof.value, proof.bound) == pytest.approx([optimum(lp)] * 2, abs=1e-6)


def test_an_entry_that_the_solver_drops_still_counts():
    proof = solve_linear(program([-1], [[1e-14]], [-np.inf], [2]))
    assert (proof.verdict, proof.value) == (Verdict.OPTIMAL, pytest.approx(-2e14))


def test_infeasible_and_unbounded_come_with_rays_that_hold():
    clashing = program([1, 1], [[1, 1], [1, 1]], [3, -np.inf], [np.inf, 3 - 1e-6])
    assert infeasibility(clashing, solve_linear(clashing).duals).value > 0
    endless = program([1, -1.001], [[1, -1]], [0], [np.inf])
    assert solve_linear(endless).verdict is Verdict.UNBOUNDED
    assert is_endless_descent(endless, np.array([1.0, 1.0]))
    assert not is_endless_descent(endless, np.array([1.0, 1.0 + 1e-9]))


def test_a_row_is_judged_by_its_own_terms():
    lp = program([0, 0], [[1, 0], [0, 1]], [1e10, 1], [np.inf] * 2)
    assert is_feasible(lp, np.array([1e10 - 1, 1])) and not is_feasible(lp, np.array([1e10, 1 - 1e-8]))


@pytest.mark.parametrize("big", [1e3, 1e8, 1e12])
def test_nothing_passes_a_closed_door(big):
    lp = program([40, 1, 9], [[big, -1, 0], [0, 1, 1]], [0, 10], [np.inf] * 2, [1, np.inf, np.inf])
    lp = replace(lp, integer=np.array([True, False, False]))
    proof = solve_integer(lp, Branching(), Clock())
    assert proof.point.tolist() == [1, 10, 0] and proof.bound == pytest.approx(50)
    assert optimum(with_smaller_big_m(lp, cutoff=90)) == pytest.approx(50)


def test_the_solver_takes_no_nan():
    with pytest.raises(SolverError, match="a cost is not a finite number"):
        Solver(program([np.nan], [[1]], [0], [1]))
