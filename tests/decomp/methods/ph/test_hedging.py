import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, Objective, Param, Var

import decomp
from cluster.clock import Clock
from cluster.launch import call_on_ranks
from cluster.world import World
from decomp.core.solver import Solver
from decomp.methods.ph import bounding, bundle_solver, hedging, method, stalling
from decomp.methods.ph.bundles import Bundles, bundle_size
from decomp.model.options import Options
from decomp.runtime.run import Run
from scenarios import Table
from tests.public_smps import public_problem
from tests.random_problems import RandomProblem
from tests.random_trees import random_tree
from tests.ranks import wait_asleep


def assert_encloses(result, optimum):
    sign, noise = (1 if result.sense == "min" else -1), 1e-6 * abs(optimum)
    rows = [*result.iterations, {"bound": result.bound, "objective": result.objective}]
    assert all(sign * (row["bound"] - optimum) <= noise for row in rows if row["bound"] is not None)
    assert all(sign * (row["objective"] - optimum) >= -noise for row in rows if row["objective"] is not None)


def optimum_of(problem, **options):
    return decomp.solve(problem, method="extensive", gap=1e-9, **options).objective


def iterations(result):
    return int(re.match(r"iteration (\d+)", result.iterations[-1]["step"])[1])


def clashing():
    """Each scenario is feasible alone, but no stock suits both."""
    m = ConcreteModel()
    m.demand, m.stock, m.spare = Param(mutable=True, initialize=0), Var(), Var(bounds=(0, 1))
    m.balance, m.goal = Constraint(expr=m.stock == m.demand + m.spare), Objective(expr=m.stock)
    return decomp.Problem(m, [m.stock], Table(["demand"], [1, 5]))


def failing(run, seed):
    """`Solver.run`, except that one solve in twelve fails."""
    rng = np.random.default_rng(seed)

    def unreliable(*given):
        if rng.random() < 1 / 12:
            raise decomp.SolverError("a failure on purpose")
        return run(*given)

    return unreliable


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("seed", range(6))
def test_bounds_enclose_the_optimum_of_random_trees(seed):
    problem = random_tree(seed, stages=3 + seed % 3, complete=seed % 2 == 0, maximise=seed % 4 == 1)
    result = decomp.solve(problem, method="ph", bundle=(1, 3, None, 2)[seed % 4])
    assert result.status == "optimal" and result.gap <= 1e-4
    assert_encloses(result, optimum_of(problem))


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("seed", range(3))
def test_integer_trees_get_whole_plans_and_valid_bounds(seed):
    problem = random_tree(seed, stages=3, integer=True, complete=seed != 1)
    result = decomp.solve(problem, method="ph", gap=0.005)
    assert result.status == "optimal"
    assert result.first_stage["trucks[0]"].is_integer()
    assert_encloses(result, optimum_of(problem))


@pytest.mark.parametrize("seed", range(6))
def test_two_stage_problems_of_every_kind_end_with_their_true_status(seed):
    first, second = [("real", "real"), ("binary", "binary"), ("mixed", "real")][seed % 3]
    case = RandomProblem(
        seed, first=first, second=second, random="hcuTWq", complete=seed % 4 < 2, bounded=seed % 2 == 0
    )
    case.check(decomp.solve(case.problem(), method="ph"), 1e-4)


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("seed", range(4))
def test_bounds_hold_when_solves_fail(seed, monkeypatch):
    problem = random_tree(seed, complete=seed % 2 == 0)
    optimum = optimum_of(problem)
    monkeypatch.setattr(Solver, "run", failing(Solver.run, seed))
    result = decomp.solve(problem, method="ph", bundle=2, gap=1e-3)
    assert result.status == "optimal"
    assert_encloses(result, optimum)


def test_a_solver_that_always_fails_ends_at_a_limit_with_no_claims(monkeypatch):
    def broken(*_):
        raise decomp.SolverError("a failure on purpose")

    monkeypatch.setattr(Solver, "run", broken)
    monkeypatch.setattr(stalling, "_LINEAR_PATIENCE", 5)
    result = decomp.solve(random_tree(0, stages=3), method="ph", bundle=2)
    assert (result.status, result.objective, result.bound) == ("limit", None, None)


@pytest.mark.thorough
@pytest.mark.parametrize(("ranks", "spoke_ranks"), [(2, 0), (4, 1)])
def test_bounds_hold_on_several_ranks_with_and_without_spokes(ranks, spoke_ranks, tmp_path):
    cases = [{"seed": 1, "complete": False}, {"seed": 2, "stages": 3, "integer": True}, {"seed": 3}]

    def job():
        wait_asleep()
        method.spoke_ranks = lambda *_: spoke_ranks
        problems = [random_tree(**case) for case in cases]
        results = [decomp.solve(problem, method="ph", gap=0.005) for problem in problems[:2]]
        others = [
            decomp.solve(clashing(), method="ph", bundle=1),
            decomp.solve(problems[0], method="ph", time_limit=1e-6),
            decomp.solve(problems[0], method="ph", bundle=1000, decisions=str(tmp_path / "all.csv")),
        ]
        Solver.run = failing(Solver.run, 0)
        return [*results, decomp.solve(problems[2], method="ph", gap=0.005, bundle=2)], others

    results, others = call_on_ranks(ranks, job)
    for case, result in zip(cases, results, strict=True):
        assert (result.status, result.ranks) == ("optimal", ranks)
        assert_encloses(result, optimum_of(random_tree(**case)))
        assert result.metrics["rushed"] >= 0 and len(result.first_stage) == 3
    assert any("spoke" in row["step"] for row in results[0].iterations) == bool(spoke_ranks)
    assert [result.status for result in others] == ["infeasible", "limit", "optimal"]
    assert (tmp_path / "all.csv").exists()


def test_spokes_get_ranks_only_where_bundles_are_scarce():
    assert [method.spoke_ranks(ranks, bundles=4) for ranks in (1, 2, 3, 4, 6)] == [0, 0, 1, 1, 2]
    assert method.spoke_ranks(3, bundles=50) == 0


@pytest.mark.parametrize(("count", "spoke_ranks"), [(9_984, 0), (10_000, 0), (129, 0), (128, 0), (100, 21)])
def test_rounding_the_bundle_size_starts_no_spokes(count, spoke_ranks):
    problem = RandomProblem(0, count=count).problem()
    size = bundle_size(problem, ranks=64)
    for factor, expected in ((1, spoke_ranks), (4, 21)):
        bundles = Bundles(problem, factor * size, World())
        assert method.spoke_ranks(64, method.nominal_count(bundles, 64)) == expected


def test_units_hardly_change_the_iteration_count():
    plain, *scaled = (
        iterations(decomp.solve(random_tree(1, **units), method="ph", bundle=1))
        for units in ({}, {"money": 1000.0}, {"unit": 1000.0})
    )
    assert plain > 3
    assert scaled == pytest.approx([plain] * 2, rel=0.2)


@pytest.mark.thorough
def test_the_iteration_converges_without_help_from_the_cuts(monkeypatch):
    """The cuts can close a gap by themselves, and would hide a fault in the weights or in rho."""
    problem = random_tree(4)

    def review(self):
        if self.iterate.number == 120:
            self._bounding.from_points(self.iterate.points, integral=False)
            self._bounding.from_weights(self.iterate.weights, integral=False)
            raise stalling.Stalled

    monkeypatch.setattr(bounding, "_LARGE_MODEL", 0)
    monkeypatch.setattr(hedging.Hedging, "update_bounds", review)
    result = decomp.solve(problem, bundle=1)
    assert result.iterations[0]["bound"] < 0.97 * result.objective and result.gap < 0.005
    assert_encloses(result, optimum_of(problem))


@pytest.mark.thorough
def test_agreement_without_a_proof_is_not_optimal():
    case = RandomProblem(47, first="real", second="binary", random="hqW")
    result = decomp.solve(case.problem(), bundle=2)
    assert result.status == "limit" and "--bundle" in result.message
    assert_encloses(result, case.optimum()[1])
    case.check(decomp.solve(case.problem(), method="ph"), 1e-4)  # free to enlarge the bundles


@pytest.mark.parametrize("asks", [0, 5, 40, 400])
def test_an_expired_clock_leaves_valid_bounds(asks):
    problem, count = random_tree(1, stages=5), itertools.count()

    class Countdown(Clock):
        def expired(self):
            return next(count) >= asks

    solution = method.solve(problem, Options(bundle=1, gap=0), Run(clock=Countdown()))
    assert (solution.status, solution.message) == ("limit", Clock().reason)
    assert solution.bound <= optimum_of(problem) + 1e-6 <= solution.objective + 2e-6


def test_bundles_that_do_not_fit_in_memory_are_built_anew(monkeypatch):
    monkeypatch.setattr(bundle_solver, "_MOST_BYTES", 0)
    problem = random_tree(5, stages=3)
    result = decomp.solve(problem, bundle=2, gap=1e-3)
    assert result.status == "optimal"
    assert_encloses(result, optimum_of(problem))


def test_a_large_model_mixes_weights_only_once_the_gap_stalls(monkeypatch):
    monkeypatch.setattr(bounding, "_LARGE_MODEL", 0)
    problem = random_tree(2, stages=3, complete=False)
    result = decomp.solve(problem, bundle=1, gap=1e-3)
    assert result.status == "optimal"
    assert not any(re.match(r"iteration [0-4]: mixed", row["step"]) for row in result.iterations)
    assert_encloses(result, optimum_of(problem))
    assert decomp.solve(clashing(), bundle=1).status == "infeasible"


def test_a_free_variable_still_gets_a_bound():
    problem = random_tree(6, stages=3)
    result = decomp.solve(problem, bundle=1, cvar=(0.8, 0.5))
    assert result.status == "optimal"
    assert_encloses(result, optimum_of(problem, cvar=(0.8, 0.5)))


def small(costs, probability, first_stage=True, partial=False):
    """min E[cost · x + 2 y] with y ≥ x − 3, y ≥ 1 − x and y ≥ 0."""
    m = ConcreteModel()
    m.cost, m.x, m.y = Param(mutable=True, initialize=0), Var(), Var(bounds=(0, None))
    m.above, m.below = Constraint(expr=m.y >= m.x - 3), Constraint(expr=m.y >= 1 - m.x)
    m.goal = Objective(expr=m.cost * m.x + 2 * m.y)
    table = Table(["cost"], costs, probability, partial=partial)
    return decomp.Problem(m, [m.x] if first_stage else [], table)


def test_scenarios_that_are_unbounded_alone_may_be_bounded_together():
    assert decomp.solve(small([-5, 4], [0.5, 0.5]), bundle=1).objective == pytest.approx(-1.5, rel=1e-4)
    assert decomp.solve(small([-9, 4], [0.5, 0.5]), bundle=1).status == "unbounded"


def test_scenarios_that_are_feasible_alone_may_be_infeasible_together():
    result = decomp.solve(clashing(), bundle=1)
    assert result.status == "infeasible" and '"balance"' in result.message


def test_a_problem_without_a_first_stage():
    result = decomp.solve(small([-1, 1], [0.5, 0.5], first_stage=False), bundle=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1.0))


def test_partial_probabilities_leave_sure_costs_their_full_weight():
    problem = small([-1, 0.5, 1], [0.2, 0.1, 0.3], partial=True)
    program = problem.program
    sure = replace(program.cost, base=np.array([0.3, 2.0]), slope=program.cost.slope * 0)
    sure.slope.eliminate_zeros()
    for own in (problem, problem.replace(program=replace(program, cost=sure))):
        assert decomp.solve(own, bundle=1).objective == pytest.approx(optimum_of(own), rel=1e-4)


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize(
    "name", ["lands", "pgp2", "stormG2_27", "KandW3R", "pltexpA3_6", "wati_10_16", "app0110"]
)
def test_public_problems_need_no_tuning(name, capsys):
    folder, expected = public_problem(name)
    result = decomp.solve(folder, method="ph", gap=0.005, verbose=True)
    assert result.status == "optimal"
    assert_encloses(result, float(expected["optimum"]))
    assert all(int(count) >= 3 for count in re.findall(r"on (\d+) bundle", capsys.readouterr().err) or [0])


@pytest.mark.thorough
@pytest.mark.usefixtures("compiled_at_once")
def test_tire_needs_no_tuning():
    result = decomp.solve("tire", method="ph", gap=0.005)
    assert result.status == "optimal"
    assert_encloses(result, 61_007_132.05)
