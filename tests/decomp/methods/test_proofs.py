"""No status, bound or objective may be false, whatever the units. `scripts/check_proofs.py` tries many more."""

import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
import pytest

import decomp
from decomp.core import integrality
from decomp.evaluation.audit import audited_outcomes
from decomp.methods.benders.master import Master
from decomp.methods.extensive import method as extensive
from decomp.methods.ph.subproblem import Subproblem
from decomp.recourse.evaluator import Recourse
from scenarios import Table
from scenarios.outcomes import Outcomes, summarise
from tests import known_problems as known
from tests.awkward_problems import FAMILIES, METHODS, make_case
from tests.newsvendor import newsvendor
from tests.ranks import on_two_ranks

KNOWN = {
    known.unpaid_penalty: {},
    known.unpaid_penalty_in_the_tail: {"cvar": (0.9, 0.5)},
    known.tiny_coefficient: {},
    known.rare_huge_demand: {},
    known.rarer_huger_demand: {},
    known.big_m: {},
    known.knapsack_with_penalties: {"gap": 0.05},
    known.tiny_quantities: {},
    known.huge_quantities: {},
    known.huger_quantities: {},
    known.impossible_demand: {},
    known.endless_market: {},
}


def solved(make, methods):
    problem, right = make()
    return right, [decomp.solve(problem, method=method, **KNOWN[make]) for method in methods]


def assert_right(right, results):
    for result in results:
        assert result.status == (right if isinstance(right, str) else "optimal"), result.method
        if result.status == "optimal":
            assert result.bound <= right * (1 + 1e-8) and right * (1 - 1e-8) <= result.objective, (
                result.method
            )
            assert result.objective - result.bound <= result.options["gap"] * result.objective


@pytest.mark.parametrize("make", KNOWN)
def test_known_problems_get_their_right_answers(make):
    assert_right(*solved(make, METHODS))


@pytest.mark.thorough
def test_known_problems_get_their_right_answers_on_two_ranks():
    """The methods that share out work take turns, on every other problem."""
    turns = list(zip(list(KNOWN)[::2], itertools.cycle(["benders", "ph"])))
    for right, results in on_two_ranks(lambda: [solved(make, [method]) for make, method in turns]):
        assert {result.ranks for result in results} == {2}
        assert_right(right, results)


@pytest.mark.thorough(keep=7)
@pytest.mark.parametrize(
    ("family", "seed"),
    [(family, seed) for family in FAMILIES for seed in ((0,) if "thousands" in family else (0, 3))],
)
def test_awkward_problems_agree_with_their_twins_in_ordinary_numbers(family, seed):
    case = make_case(family, seed)
    for method in METHODS:
        result = case.solve(method)
        assert (method, case.fault(result)) == (method, "")
        assert result.status != "limit", result.message


def test_the_comparison_notices_each_kind_of_false_result():
    case = make_case("incomplete_recourse", 0)
    right = case.solve("extensive")
    smaller = {name: 0.99 * value for name, value in right.first_stage.items()}
    for change, words in (
        ({"status": "infeasible"}, "the status"),
        ({"bound": right.objective * 1.001}, "the bound"),
        ({"objective": right.objective * 0.999}, "below the optimum"),
        ({"objective": right.objective * 1.001}, "not within the gap"),
        ({"first_stage": smaller}, "the plan"),
    ):
        assert words in case.fault(replace(right, **change))


def test_a_rare_scenario_gets_its_best_recourse_in_the_extensive_form():
    rare = Table(["demand"], [50, 80, 200], [0.5, 0.5 - 1e-15, 1e-15])
    result = decomp.solve(newsvendor(rare), method="extensive")
    assert result.first_stage == {"order": 80}
    assert [case["objective"] for case in result.distribution["worst"]] == pytest.approx([90, 240, 240])


def test_a_given_plan_is_judged_in_the_models_own_sizes():
    m = pyo.ConcreteModel()
    m.dose = pyo.Var(bounds=(0, None))
    m.within_stock, m.goal = pyo.Constraint(expr=m.dose <= 2e-7), pyo.Objective(expr=-m.dose)
    verdicts = [decomp.evaluate(decomp.Problem(m, m.dose), {"dose": dose}).status for dose in (2e-7, 3e-7)]
    assert verdicts[0] != "infeasible" == verdicts[1]


def raise_cuts(monkeypatch):
    add = Master.add_optimality_cuts
    monkeypatch.setattr(
        Master,
        "add_optimality_cuts",
        lambda self, plan, values, *rest: add(self, plan, values + 0.1 * abs(values), *rest),
    )


def raise_lagrangian_bounds(monkeypatch):
    weighted = Subproblem.weighted

    def too_high(*question):
        solution = weighted(*question)
        return solution._replace(
            cut=solution.cut._replace(constant=solution.cut.constant + 0.5 * abs(solution.cut.constant))
        )

    monkeypatch.setattr(Subproblem, "weighted", too_high)


def raise_the_solvers_bound(monkeypatch):
    class Boastful(integrality.IntegerSolve):
        def run(self, *given):
            return super().run(*given)._replace(bound=1e9)

    monkeypatch.setattr(extensive, "IntegerSolve", Boastful)


@pytest.mark.parametrize(
    ("method", "falsify"),
    list(zip(METHODS, (raise_cuts, raise_lagrangian_bounds, raise_the_solvers_bound), strict=True)),
)
def test_a_bound_beyond_a_feasible_value_is_a_failed_proof(method, falsify, monkeypatch, capsys):
    falsify(monkeypatch)
    result = decomp.solve(newsvendor(), method=method, verbose=True)
    assert (result.status, result.bound, result.gap) == ("limit", None, None)
    assert result.message.startswith("the proof failed") and result.objective is not None
    assert all(row["bound"] is None for row in result.iterations)
    assert "Solving again with stricter tolerances" in capsys.readouterr().err


def test_the_audit_catches_subproblems_that_are_all_too_cheap(monkeypatch):
    evaluate = Recourse.evaluate

    def too_cheap(*question):
        found = evaluate(*question)
        return replace(found, relaxed=found.relaxed - 5, value=found.value - 5, proven=found.proven - 5)

    monkeypatch.setattr(Recourse, "evaluate", too_cheap)
    monkeypatch.setattr("decomp.recourse.template.Template.has_fixed_duals", False)
    result = decomp.solve(newsvendor(), method="benders")
    assert (result.status, result.objective, result.bound) == ("limit", None, None)
    assert "has another cost when it is solved alone" in result.message


def test_the_audit_looks_at_the_costliest_and_the_rarest():
    probability = np.array([0.3, 1e-9, 0.2, 0.0, 0.2, 0.3])
    outcomes = Outcomes(np.arange(6), probability, np.array([5.0, 1, 9, 0, 2, 8]), np.zeros((6, 0)))
    assert audited_outcomes(summarise(outcomes)).scenario.tolist() == [1, 2, 5]


def test_a_solve_gives_the_range_warnings_of_a_check(capsys):
    problem, _ = known.unpaid_penalty(50)
    result = decomp.solve(problem, verbose=True)
    assert result.warnings == decomp.check(problem).warnings and "1e+09" in result.warnings[0]
    assert result.warnings[0] in capsys.readouterr().err


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("threads", [0, 1, 3])
def test_solves_take_turns_with_the_users_own(threads):
    script = f"""
import pyomo.environ as pyo, decomp
from tests.known_problems import plain_model
model, problem = plain_model()
for method in {METHODS}:
    pyo.SolverFactory("appsi_highs").solve(model, options={{"threads": {threads}}})
    print(model.cost(), round(decomp.solve(problem, method=method, gap=1e-9).objective, 6))
"""
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.split() == ["100.0", "130.0"] * 3


@pytest.mark.thorough
def test_a_model_file_may_solve_with_pyomo_after_a_solve_of_ours(tmp_path):
    (path := tmp_path / "tried.py").write_text("""
import pyomo.environ as pyo
from tests.known_problems import plain_model

def problem():
    model, made = plain_model()
    pyo.SolverFactory("appsi_highs").solve(model)
    return made
""")
    script = "import decomp, sys\nfor _ in 1, 2: print(decomp.solve(sys.argv[1], method='benders').objective)"
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=True, timeout=60)
    assert list(map(float, done.stdout.split())) == pytest.approx([130, 130], rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_only_the_rows_count_in_a_scenario_without_probability(method):
    m = pyo.ConcreteModel()
    m.price = pyo.Param(pyo.Any, mutable=True, initialize={"late": 1})
    m.early, m.late = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, None))
    m.enough = pyo.Constraint(expr=m.early + m.late >= 3)
    m.cost = pyo.Objective(expr=m.early + m.price["late"] * m.late)
    scenarios = Table(["price[late]"], [2, 4, -1])
    scenarios.probability = np.array([0.5, 0.5, 0.0])  # as an mpi-sppy module may have it
    assert decomp.solve(decomp.Problem(m, m.early, scenarios), method=method).objective == pytest.approx(
        7, rel=1e-4
    )
