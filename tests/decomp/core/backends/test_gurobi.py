"""`--solver gurobi`, from the user's side."""

import json
import os
import sys

import dask
import pyomo.core as pyo
import pytest

import decomp
from cluster.dask_client import connected
from cluster.launch import call_on_ranks
from cluster.world import World
from decomp.core.backends import choice
from decomp.core.backends.highs import Highs
from scenarios.tasks import Mapper
from tests import commands
from tests.awkward_problems import METHODS, make_case
from tests.gurobi_licence import use_the_packages_licence
from tests.newsvendor import PROBABILITY, newsvendor, profits
from tests.random_problems import RandomProblem


@pytest.fixture
def gurobi(monkeypatch):
    use_the_packages_licence(monkeypatch)


@pytest.fixture
def gurobi_alone(gurobi, monkeypatch):
    """HiGHS may choose the units, and solve nothing else."""
    run = Highs.run

    def guarded(backend):
        frame = sys._getframe()
        while frame.f_code.co_name != "choose_units":
            frame = frame.f_back
            assert frame, "HiGHS was asked"
        return run(backend)

    monkeypatch.setattr(Highs, "run", guarded)


def two_goals():
    m = pyo.ConcreteModel()
    m.share = pyo.Var(bounds=(0, 1))
    m.cost, m.waste = pyo.Objective(expr=1 + m.share), pyo.Objective(expr=2 - m.share)
    return decomp.Problem(m, m.share, objectives=[m.cost, m.waste])


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("seed", range(6))
def test_random_problems_get_their_true_status(gurobi_alone, seed):
    kinds = ({}, {"bounded": False}, {"first": "mixed", "second": "mixed"})[seed % 3]
    case = RandomProblem(seed, random=("hTu", "hWq")[seed % 2], complete=seed < 3, count=4, **kinds)
    for method in ("benders", "extensive"):
        case.check(decomp.solve(case.problem(), method=method, solver="gurobi"), 1e-4)


@pytest.mark.parametrize("family", ["rescaled", "unpaid_penalty", "rare_extremes"])
def test_awkward_numbers_give_no_false_proof(gurobi_alone, family):
    case = make_case(family, 1)
    for method in METHODS:
        result = case.solve(method, solver="gurobi")
        assert (method, case.fault(result), result.status == "limit") == (method, "", False)


@pytest.mark.usefixtures("short_saa")
def test_every_study_uses_it_and_says_so(gurobi_alone):
    small = {"solver": "gurobi", "samples": 5}
    evaluated = decomp.evaluate(newsvendor(), {"order": 60}, solver="gurobi")
    assert evaluated.objective == pytest.approx(PROBABILITY @ profits(60))
    for result in (
        evaluated,
        decomp.value(newsvendor(), solver="gurobi"),
        decomp.saa(newsvendor(), replications=2, **small),
        decomp.compare("tire", **small),
        decomp.sweep("tire", {"unmet_cost": [100, 200]}, **small),
        decomp.pareto_front(two_goals(), points=3, solver="gurobi"),
    ):
        assert result.status in ("optimal", "complete")
        assert result.options["solver"] == "gurobi" and "gurobipy" in result.versions


@pytest.mark.thorough
def test_the_command_prints_the_summary_alone(gurobi, tmp_path):
    words = ("solve", "tire", "--samples", 10, "--solver", "gurobi", "--json", "result.json", "-q")
    done = commands.decomp(*words, cwd=tmp_path)
    assert (done.returncode, done.stderr, os.listdir(tmp_path)) == (0, "", ["result.json"])
    assert not any(word in done.stdout.lower() for word in ("licens", "parameter", "gurobi optimizer"))
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["options"]["solver"] == "gurobi"
    assert result["objective"] == pytest.approx(decomp.solve("tire", samples=10).objective, rel=2e-4)


@pytest.mark.thorough
def test_ranks_use_it_and_leave_together_if_one_cannot(gurobi, tmp_path):
    case = RandomProblem(3, count=40)

    def job():
        from decomp.core.backends.gurobi import Gurobi

        runs, run, world = [], Gurobi.run, World.current()
        Gurobi.run = lambda backend: runs.append(1) or run(backend)
        result = decomp.solve(case.problem(), method="benders", solver="gurobi")
        if not world.leads:
            os.environ["GRB_LICENSE_FILE"] = str(tmp_path / "absent.lic")
        with pytest.raises(decomp.InputError, match=r"no usable licence.* That is on "):
            decomp.solve(case.problem(), solver="gurobi")
        return result, world.everyone(len(runs))

    result, runs = call_on_ranks(2, job)
    case.check(result, 1e-4)
    assert all(runs)


@pytest.mark.thorough
def test_dask_workers_use_it(gurobi):
    with connected("local:1") as client, dask.config.set(scheduler=client):
        with choice.solving_with("gurobi"):
            assert list(Mapper(lambda _: (choice.chosen_title(), os.getpid()))([0])) == [
                ("Gurobi", *client.run(os.getpid).values())
            ]
        assert list(Mapper(lambda _: choice.chosen_title())([0])) == ["HiGHS"]
        client.run(lambda: os.environ.update(GRB_LICENSE_FILE=os.devnull))
        with pytest.raises(decomp.InputError, match=r"no usable licence.* on a Dask worker"):
            decomp.evaluate(newsvendor(), {"order": 60}, solver="gurobi")


@pytest.mark.parametrize("method", ["benders", "ph"])
@pytest.mark.parametrize("solvers", [("highs", "gurobi"), ("gurobi", "highs")])
def test_a_checkpoint_resumes_under_the_other_solver(gurobi, tmp_path, method, solvers):
    case, same = RandomProblem(5, count=12), {"method": method, "checkpoint": tmp_path}
    rough = decomp.solve(case.problem(), gap=0.05, solver=solvers[0], **same)
    again = decomp.solve(case.problem(), gap=0.05, solver=solvers[1], **same)
    assert again.bound == pytest.approx(rough.bound) and again.subproblem_solves < rough.subproblem_solves
    case.check(decomp.solve(case.problem(), solver=solvers[1], **same), 1e-4)


def test_a_model_over_the_size_limit_is_bad_input(gurobi):
    with pytest.raises(decomp.InputError, match=r"of [\d,]+ variables .* too large for this size-limited"):
        decomp.solve("tire", method="extensive", solver="gurobi")
    assert choice.chosen_title() == "HiGHS"


def test_a_missing_licence_is_bad_input(gurobi, monkeypatch, tmp_path, capfd):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "absent.lic"))
    with pytest.raises(
        decomp.InputError, match=r"^--solver gurobi: there is no usable licence: .*absent\.lic"
    ):
        decomp.solve(newsvendor(), solver="gurobi")
    assert capfd.readouterr() == ("", "")


def test_a_missing_package_and_an_unknown_name_are_bad_input(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "decomp.core.backends.gurobi", raising=False)
    with pytest.raises(decomp.InputError, match=r"gurobipy is not installed. Run `pip install gurobipy`"):
        decomp.solve(newsvendor(), solver="gurobi")
    with pytest.raises(decomp.InputError, match=r'unknown solver "cplex". Choose highs or gurobi'):
        decomp.solve(newsvendor(), solver="cplex")
    assert decomp.solve(newsvendor()).options["solver"] == "highs"
