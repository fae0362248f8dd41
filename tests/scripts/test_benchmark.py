"""The benchmark command, and its hold on the engine. Nothing here asserts a time."""

import os
import pkgutil
import re
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest

import decomp
from benchmarks import switches
from benchmarks.bare_pass import subproblems
from benchmarks.cases import Case, with_scenarios
from benchmarks.internals import in_arrays
from benchmarks.measure import Measured
from benchmarks.suites import SUITES
from benchmarks.suites.headline import agree
from scenarios import Table
from tests.manual import PAGES, ROOT, text_of


def benchmark(*arguments):
    env = os.environ | {"DECOMP_PYTHON": sys.executable}
    command = [ROOT / "scripts" / "benchmark", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=150)


def proven(objective, bound, sense="min", status="optimal"):
    return Measured(
        1, 1, 1, 1, 0, "", {"status": status, "sense": sense, "objective": objective, "bound": bound}
    )


@pytest.mark.thorough
def test_highs_is_given_the_problem_that_we_solve():
    done = benchmark("peers", "recovery", "--at-least", 60)
    assert done.returncode == 0, done.stderr
    header, _, row = ([cell.strip() for cell in line.split("|")] for line in done.stdout.splitlines())
    assert float(row[header.index("HiGHS simplex")]) > 0  # a wrong answer would stand here in words


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["headline", "tyre"], '"tyre" is not one of tire'),
        (["headline", "tire", "--against", ROOT / "docs"], "not a checkout"),
    ],
)
def test_what_is_not_there_is_refused(arguments, message):
    done = benchmark(*arguments)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_answers_agree_only_if_no_plan_beats_a_bound():
    assert agree([proven(100, 99), proven(99.5, 99.2)])
    assert not agree([proven(100, 99.8), proven(99.5, 99.2)])
    assert agree([proven(99, 100, "max"), proven(99.2, 99.5, "max")])
    assert not agree([proven(99.8, 100, "max"), proven(99.2, 99.5, "max")])
    assert not agree([proven(100, 99), proven(100, None, status="limit")])


def test_a_bare_pass_solves_each_scenario():
    m = pyo.ConcreteModel()
    m.demand, m.price, m.loss, m.most = (pyo.Param(mutable=True, initialize=1.0) for _ in range(4))
    m.sell, m.order = pyo.Var(bounds=(0, m.most)), pyo.Var(bounds=(0, 100))
    m.within_order = pyo.Constraint(expr=m.loss * m.sell <= m.order)
    m.within_demand = pyo.Constraint(expr=m.sell <= m.demand)
    m.cost = pyo.Objective(expr=m.order - m.price * m.sell)
    rows = np.array([[30, 3, 1, 90], [90, 4, 2, 90], [90, 5, 1, 20], [90, 2, 1, 90]])
    problem = decomp.Problem(m, [m.order], Table(["demand", "price", "loss", "most"], rows))

    highs, steps = subproblems(in_arrays(problem, 0, len(rows)), np.array([50.0]))
    for changes, (demand, price, loss, most) in zip(steps, rows, strict=True):
        for change in changes:
            change()
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(-price * min(demand, 50 / loss, most))


def test_the_peers_get_the_sample_that_the_command_draws():
    plan = decomp.solve("tire", samples=20)
    drawn = decomp.evaluate(Case("tire", samples=20).problem(), plan)
    assert drawn.objective == pytest.approx(decomp.evaluate("tire", plan, samples=20).objective, rel=1e-12)


def test_other_scenarios_are_not_replaced_by_the_models_own():
    problem = decomp.load("network")
    few = Table(problem.scenarios.names, problem.scenarios.block(0, 2).values)
    assert decomp.solve(with_scenarios(problem, few)).scenarios == 2


def test_every_switch_is_still_in_the_engine():
    for changes in (*switches.WITHOUT.values(), switches.ONE_CHUNK_A_RANK):
        with switches.switched(changes):
            assert all(pkgutil.resolve_name(name) is value for name, value in changes.items())


def test_the_manual_names_every_suite_and_no_other():
    named = {
        name for page in PAGES for name in re.findall(r"scripts/benchmark ([a-z][a-z-]*)", text_of(page))
    }
    assert named == SUITES.keys()
