"""Each solver's own answers, before any repair by `proving`, against SciPy."""

import math
import signal
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cluster import signals
from cluster.clock import Clock
from decomp.core import certificates
from decomp.core.backends.choice import solving_with
from decomp.core.linear import LinearProgram, Verdict
from decomp.core.solver import WARM, Branching, Solver
from tests.gurobi_licence import use_the_packages_licence


@pytest.fixture(autouse=True, params=["highs", "gurobi"])
def backend(request, monkeypatch):
    if request.param == "gurobi":
        use_the_packages_licence(monkeypatch)
    with solving_with(request.param):
        yield


def limits(rng, activity):
    """Rows of every kind that `activity` meets: one-sided, ranged, fixed and free."""
    below, above = rng.choice([0, 1.5, np.inf], (2, len(activity)), p=[0.2, 0.4, 0.4])
    return activity - below, activity + above


def program(rng, rows=12, columns=16):
    matrix = sparse.random_array((rows, columns), density=0.5, rng=rng, format="csr")
    bounds = (np.full(columns, -3.0), np.full(columns, 4.0))
    return LinearProgram(
        rng.normal(size=columns), *bounds, matrix, *limits(rng, matrix @ np.ones(columns)), offset=7.0
    )


def optimum(lp):
    rows, bounds = LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper), Bounds(lp.lower, lp.upper)
    found = milp(lp.cost, constraints=rows, bounds=bounds, integrality=lp.integer, options={"mip_rel_gap": 0})
    return found.fun + lp.offset if found.success else None


def assert_proven(solver):
    verdict, right = solver.run(), optimum(solver.lp)
    if right is None:
        assert verdict is Verdict.INFEASIBLE
        ray = certificates.without_noise(solver.ray(verdict))
        assert certificates.is_clearly_infeasible(solver, certificates.infeasibility(solver, ray))
    else:
        point, duals = solver.solution()
        bound = certificates.dual_bound(solver, certificates.without_noise(duals), point).value
        assert verdict is Verdict.OPTIMAL and certificates.is_feasible(solver, point)
        assert [solver.cost @ point, bound] == pytest.approx([right - solver.offset] * 2)
    return verdict


@pytest.mark.parametrize("seed", range(4))
def test_multipliers_prove_the_answer_after_every_kind_of_change(seed):
    rng = np.random.default_rng(seed)
    solver, verdicts = Solver(program(rng), WARM), set()
    for turn in range(8):
        matrix, some = solver.coefficients.matrix, np.sort(rng.choice(10, 4, replace=False))
        solver.set_entries(some, rng.random(4))
        matrix, inside = solver.coefficients.matrix, np.ones(matrix.shape[1])
        solver.set_limits(None, *limits(rng, matrix @ inside))
        if turn % 3 == 2:
            solver.set_limits(some, *limits(rng, np.full(4, 500.0)))
        verdicts.add(assert_proven(solver))
        solver.set_costs(some, rng.normal(size=4))
        solver.set_bounds(some, np.zeros(4), 1 + rng.random(4))
        cuts = sparse.random_array((3, len(inside)), density=0.5, rng=rng, format="csr")
        solver.add_rows(cuts, cuts @ inside - 1)
        solver.delete_rows(some[:2])
        solver.add_columns(
            np.ones(1), sparse.random_array((len(solver.row_lower), 1), density=0.5, rng=rng).tocsc()
        )
        solver.set_offset(turn)
        verdicts.add(assert_proven(solver))
    assert verdicts == {Verdict.OPTIMAL, Verdict.INFEASIBLE}


@pytest.mark.parametrize("seed", range(4))
def test_a_basis_is_one_and_spares_every_pivot(seed):
    lp = program(np.random.default_rng(seed))
    first, second, rows = Solver(lp, WARM), Solver(lp, WARM), len(lp.row_lower)
    assert first.run() is Verdict.OPTIMAL and first.iterations
    widened = sparse.hstack([lp.matrix, -sparse.eye_array(rows)], format="csr")
    basic = first.basic_variables()
    assert len(basic) == np.linalg.matrix_rank(widened.toarray()[:, basic]) == rows
    second.start_from(first.basis)
    bounds = np.append(lp.lower, lp.row_lower), np.append(lp.upper, lp.row_upper)
    nothing = np.zeros(rows)
    third = Solver(LinearProgram(np.append(lp.cost, nothing), *bounds, widened, nothing, nothing), WARM)
    third.start_with_slacks_from(first.basis)
    assert [(own.run(), own.iterations) for own in (second, third)] == [(Verdict.OPTIMAL, 0)] * 2


def test_an_unbounded_program_gives_its_ray():
    matrix, endless = sparse.csr_array([[1.0, -1.0]]), np.full(2, np.inf)
    solver = Solver(LinearProgram(-np.ones(2), np.zeros(2), endless, matrix, np.zeros(1), np.ones(1)), WARM)
    assert solver.run() is Verdict.UNBOUNDED
    assert certificates.is_endless_descent(solver, solver.ray(Verdict.UNBOUNDED))


@pytest.mark.parametrize("seed", range(4))
def test_a_search_keeps_to_its_gap_and_cutoff(seed):
    lp = replace(program(np.random.default_rng(seed)), integer=np.arange(16) < 10)
    right = optimum(lp)
    for gap in (0.0, 3.0):
        solver = Solver(lp, Branching(absolute_gap=gap, cutoff=right + 5))
        solver.suggest(np.ones(16))
        assert solver.run() is Verdict.OPTIMAL and solver.has_solution
        value = lp.cost @ solver.solution()[0] + lp.offset
        assert value - gap - 1e-6 <= solver.claimed_bound <= right + 1e-6 <= value + 2e-6
    solver = Solver(lp, Branching(cutoff=right - 1))
    assert solver.run() is Verdict.INFEASIBLE or solver.claimed_bound <= right + 1e-6


def test_a_quadratic_cost():
    bounds, row = (np.full(2, -9.0), np.full(2, 9.0)), (np.full(1, -np.inf), np.ones(1))
    lp = LinearProgram(np.array([-4.0, -4.0]), *bounds, sparse.csr_array([[1.0, 1.0]]), *row)
    assert Solver(lp).run_quadratic(np.array([1.0, 3.0])) == pytest.approx([0.75, 0.25], abs=1e-5)


def test_ctrl_c_reaches_the_run_and_stops_a_long_search(monkeypatch, capfd):
    split = np.random.default_rng(0).integers(0, 99, (6, 50)).astype(float)
    half, bounds = split.sum(axis=1) // 2, (np.zeros(50), np.ones(50))
    lp = LinearProgram(np.zeros(50), *bounds, sparse.csr_array(split), half, half, np.ones(50, dtype=bool))
    monkeypatch.setattr(signals, "_request", None)
    before = signal.signal(signal.SIGINT, signals.note)
    clock = Clock(math.inf).with_pulse(lambda: clock.elapsed > 0.1 and signal.raise_signal(signal.SIGINT))
    try:
        solver = Solver(lp, Branching())
        assert solver.run(clock) is Verdict.STOPPED and not solver.has_solution
    finally:
        signal.signal(signal.SIGINT, before)
    assert signals.request().number == signal.SIGINT and capfd.readouterr() == ("", "")
