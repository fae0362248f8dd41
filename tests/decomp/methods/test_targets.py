"""`--at-least` and `--at-most`, against SciPy's extensive form and against arithmetic."""

import json

import numpy as np
import pandas as pd
import pyomo.core as pyo
import pytest

import decomp
from decomp import InputError, Problem, Ratio, Uniform
from decomp.methods.benders.targets import crew
from decomp.methods.benders.targets.loop import TargetLoop
from decomp.runtime.endings import Expired
from scenarios import Table
from tests.commands import command
from tests.newsvendor import COST, DEMAND, PRICE, PROBABILITY, newsvendor, profits
from tests.ranks import on_two_ranks
from tests.target_problems import TargetProblem, expediting, order_for, service_of, stock_outs

METHODS = ("benders", "extensive")
SEEDED = [
    (0, {}),  # its recourse is unbounded at high prices
    (4, {"targets": 2, "random": "hqW", "depth": 0.3}),
    (8, {"depth": 1.0}),
    (14, {"first": "mixed", "random": "hT", "complete": False}),
    (6, {"first": "binary", "targets": 2, "depth": 0.2, "random": "hcu"}),
    (3, {"first": "binary", "second": "mixed", "count": 4}),
    (1, {"second": "binary", "count": 3}),
]


@pytest.mark.thorough(keep=5)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "kind"), SEEDED)
def test_bounds_enclose_the_optimum(seed, kind, method):
    known = TargetProblem(seed, **kind)
    assert known.best()[1] != pytest.approx(known.optimum()[1], rel=1e-3)
    result = decomp.solve(known.problem(), method=method, **known.options)
    known.check_targets(result, must_close=method == "extensive" or "second" not in kind)
    assert result.objective is not None


def test_two_ranks_enclose_it_too():
    cases = [TargetProblem(seed, **kind) for seed, kind in (SEEDED[3], SEEDED[5])]
    jobs = [(own.problem(), own.options) for own in cases] + [(newsvendor(), {"at_least": {"sold": 90}})]
    jobs.append(
        (
            newsvendor(Uniform("demand", 0, 200)),
            {"at_least": {"sold": 96}, "gap": 0.1, "duals": True, "method": "extensive"},
        )
    )
    *results, beyond, estimated = on_two_ranks(
        lambda: [decomp.solve(own, **{"method": "benders"} | aims) for own, aims in jobs]
    )
    assert (estimated.status, estimated.first_stage["order"] >= 160) == ("estimated", True)
    assert estimated.marginal_values["constraints"]["within_order"] == pytest.approx(COST)
    for known, result in zip(cases, results, strict=True):
        assert result.ranks == 2
        known.check_targets(result, must_close=not known.integer[known.nx :].any())
    assert beyond.targets[0]["reachable"] == pytest.approx(PROBABILITY @ DEMAND)


@pytest.mark.parametrize("method", METHODS)
def test_a_ratio_and_its_marginal_cost(method):
    result = decomp.solve(newsvendor(), method=method, gap=1e-9, at_least={"service_level": "97%"})
    order = order_for(0.97, DEMAND, PROBABILITY)
    assert result.first_stage["order"] == pytest.approx(order)
    assert result.objective == pytest.approx(PROBABILITY @ profits(order))
    # Past 110, a unit more is sold with the chance 0.05.
    price = (COST / 0.05 - PRICE) * (PROBABILITY @ DEMAND)
    assert result.targets[0]["marginal_cost"] == pytest.approx(price, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_target_that_does_not_bind_costs_nothing(method):
    result = decomp.solve(newsvendor(), method=method, at_least={"sold": 10}, at_most={"sold": 75})
    assert result.objective == pytest.approx(PROBABILITY @ profits(80))
    assert [own["marginal_cost"] for own in result.targets] == [0, 0]


def test_two_targets_with_no_room_between_them():
    result = decomp.solve(newsvendor(), method="benders", at_least={"sold": 75}, at_most={"sold": 75})
    assert (result.status, result.metrics["sold"]) == ("optimal", pytest.approx(75))


@pytest.mark.parametrize("method", METHODS)
def test_unreachable_targets_name_the_best(method):
    known = TargetProblem(3, depth=1.3)
    result = decomp.solve(known.problem(), method=method, **known.options)
    assert (result.status, result.objective) == ("infeasible", None)
    assert result.targets[0]["reachable"] == pytest.approx(known.reachable(0), rel=1e-4)
    clash = decomp.solve(newsvendor(), method=method, at_least={"service_level": 0.9}, at_most={"sold": 41})
    assert "cannot be met together" in clash.message
    wanted = PROBABILITY @ DEMAND
    assert [own["reachable"] for own in clash.targets] == pytest.approx([41 / wanted, 0.9 * wanted], rel=1e-3)


def test_an_infeasible_model_is_not_blamed_on_the_target():
    problem = newsvendor(Table(["demand"], [20.0, 900.0]), must_serve=True)
    result = decomp.solve(problem, at_least={"sold": 1})
    assert "scenario 2" in result.message
    assert result.targets[0]["reachable"] is None


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("method", METHODS)
def test_a_chance_constraint(method):
    demand = np.random.default_rng(0).uniform(10, 200, 3).round()
    result = decomp.solve(stock_outs(demand), method=method, at_most={"runs_out": 0.4})
    assert result.first_stage["order"] == pytest.approx(np.sort(demand)[-2])
    assert result.metrics["runs_out"] == pytest.approx(1 / 3)
    assert result.bound <= result.objective
    assert (result.status == "optimal") == (result.gap <= 1e-4)
    assert result.targets[0]["marginal_cost"] is None


@pytest.mark.thorough
def test_a_large_set_with_tied_recourse(monkeypatch, tmp_path):
    """At the target's price, expediting breaks even in every scenario. Samples go first, and cells hold many."""
    monkeypatch.setattr(crew, "NUMBERS_KEPT", 0)
    monkeypatch.setattr(crew, "_FEWEST_CELLS", 37)
    demand, path = np.random.default_rng(1).gamma(3, 3e5, 350), tmp_path / "decisions.csv"
    aims = {"at_least": {"service_level": 0.99}, "gap": 1e-6}
    result = decomp.solve(expediting(demand), method="benders", decisions=path, **aims)
    order = np.sort(demand)[-100]  # which runs out with the chance 2/7
    short = np.maximum(demand - order, 0).mean()
    assert result.objective == pytest.approx(2 * order + 7 * short - 4 * 0.01 * demand.mean(), rel=1e-6)
    assert result.targets[0]["marginal_cost"] == pytest.approx(4 * demand.mean(), rel=1e-3)
    lost = pd.read_csv(path).query("variable == 'lost'")["value"]
    assert 1 - lost.mean() / demand.mean() == pytest.approx(0.99) == result.metrics["service_level"]
    assert result.distribution["mean"] == pytest.approx(result.objective)


def test_probabilities_that_sum_to_less_than_one():
    m = pyo.ConcreteModel()
    m.usable = pyo.Param(mutable=True, initialize=1)
    m.order, m.extra = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 10))
    m.cost = pyo.Objective(expr=3 * m.order + 2 * m.extra)
    scenarios = Table(["usable"], [1.0, 0.5], [0.5, 0.3], partial=True)
    problem = Problem(m, m.order, scenarios, metrics={"supply": m.usable * m.order + m.extra})
    for method in METHODS:
        result = decomp.solve(problem, method=method, gap=1e-8, at_least={"supply": 21})
        assert result.objective == pytest.approx(3 * (21 - 8) / 0.65 + 16)


def test_with_cvar_both_methods_agree():
    aims = {"at_least": {"service_level": 0.95}, "cvar": (0.8, 0.5), "gap": 1e-7}
    ours, whole = (decomp.solve(expediting(DEMAND), method=method, **aims) for method in METHODS)
    assert ours.objective == pytest.approx(whole.objective, rel=1e-6)
    assert min(ours.metrics["service_level"], whole.metrics["service_level"]) >= 0.95 - 1e-8
    assert ours.objective > decomp.solve(expediting(DEMAND), cvar=(0.8, 0.5)).objective * 1.001


def test_a_checkpoint_resumes_and_belongs_to_its_targets(monkeypatch, tmp_path):
    known, tried, step = TargetProblem(4, targets=2, random="hqW", depth=0.3), [], TargetLoop._try

    def stopping(loop, trial):
        tried.append(trial)
        if len(tried) == 3:
            raise Expired
        return step(loop, trial)

    monkeypatch.setattr(TargetLoop, "_try", stopping)
    settings = {"method": "benders", "checkpoint": tmp_path, **known.options}
    stopped, resumed, again = (decomp.solve(known.problem(), **settings) for _ in range(3))
    assert stopped.status == "limit"
    known.check_targets(resumed, must_close=True)
    assert (again.objective, again.targets) == (resumed.objective, resumed.targets)
    assert again.subproblem_solves <= 4  # the audit's
    with pytest.raises(InputError, match="made with --at-least"):
        decomp.solve(known.problem(), method="benders", checkpoint=tmp_path)


def test_evaluate_takes_the_cheapest_recourse_that_meets_them():
    problem, plan, mean = expediting(DEMAND), {"order": 50.0}, DEMAND.mean()
    result = decomp.evaluate(problem, plan, at_least={"service_level": 0.9}, decisions=True)
    short = np.maximum(DEMAND - 50, 0).mean()
    assert (result.status, result.objective) == ("complete", pytest.approx(100 + 7 * short - 0.4 * mean))
    assert result.decisions.query("variable == 'lost'")["value"].mean() == pytest.approx(0.1 * mean)
    missed = decomp.evaluate(newsvendor(), plan, at_least={"service_level": 0.9})
    assert missed.status == "infeasible"
    assert missed.targets[0]["reachable"] == pytest.approx(service_of(50, DEMAND, PROBABILITY))


def test_a_reduced_sets_plan_is_held_to_them_on_the_full_set():
    demand = np.arange(10.0, 70.0)
    result = decomp.solve(expediting(demand), reduce=5, at_least={"service_level": 0.999})
    assert result.full_set["metrics"]["service_level"] == pytest.approx(0.999)


def test_an_estimated_plan_meets_the_target_on_the_true_distribution():
    problem = newsvendor(Uniform("demand", 0, 200))
    result = decomp.solve(problem, gap=0.02, at_least={"service_level": 0.96})
    order = result.first_stage["order"]
    profit = PRICE * (order - order**2 / 400) - COST * order
    assert (result.status, order >= 160) == ("estimated", True)  # which gives 96%, and a profit of 160
    assert profit >= 160 * (1 - result.estimate["gap"])
    assert abs(result.objective - profit) <= result.estimate["half_width"]
    assert result.targets[0]["marginal_cost"] == pytest.approx(500, rel=0.2)
    assert decomp.solve(problem, gap=0.02, at_least={"sold": 120}).targets[0]["reachable"] == pytest.approx(
        100, rel=0.05
    )


def test_a_sweep_traces_cost_against_service():
    result = decomp.sweep(newsvendor(), {"at_least.service_level": ["50%", 0.97, 1.01]})
    slack, binding, beyond = json.loads(json.dumps(result.to_dict()))["rows"]
    assert result.figures[:3] == ["objective", "service_level", "marginal_cost[service_level]"]
    assert slack["objective"] == pytest.approx(PROBABILITY @ profits(80))
    assert binding["objective"] == pytest.approx(PROBABILITY @ profits(order_for(0.97, DEMAND, PROBABILITY)))
    assert (beyond["status"], beyond["reachable[service_level]"]) == ("infeasible", pytest.approx(1))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"at_least": {"servce_level": 0.9}}, 'Did you mean "service_level"'),
        ({"at_least": {"sold": "a lot"}}, "must be a number"),
        ({"at_most": ["sold"]}, "give levels by metric"),
        ({"at_least": {"sold": 1}, "method": "ph"}, "needs --method benders or extensive"),
        ({"at_least": {"sold": 1}, "rho": 2}, "cannot be given with --rho"),
    ],
)
def test_bad_targets_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        decomp.solve(newsvendor(), **settings)


def test_a_ratio_needs_a_fixed_denominator():
    problem = newsvendor()
    problem.program.ratios["inverse"] = Ratio("wanted", "sold")
    with pytest.raises(InputError, match="depends on decisions"):
        decomp.solve(problem, at_most={"inverse": 2})


@pytest.mark.parametrize(
    "study", [decomp.value, decomp.stress, lambda own, **aims: decomp.saa(own, samples=5, **aims)]
)
def test_studies_that_cannot_honour_targets_refuse_them(study):
    with pytest.raises(InputError, match="--at-least applies only to"):
        study(newsvendor(), at_least={"sold": 1})


def test_the_command_line(tmp_path):
    model = tmp_path / "vendor.py"
    model.write_text("from tests.newsvendor import newsvendor\n\n\ndef problem():\n    return newsvendor()\n")
    done = command(tmp_path, "solve", model, "--at-least", "service_level=97%", "--at-most", "sold=100")
    assert (
        "at least 97%: the plan gives 97%; at the margin, each percentage point more costs 27.475"
        in done.stdout
    )
    beyond = command(tmp_path, "solve", model, "--at-least", "sold=80")
    assert (beyond.returncode, "the best that can be reached is 78.5." in beyond.stderr) == (3, True)
    for text, words in (("sold>=5", "not of the form METRIC=VALUE"), ("sold=nan", "must be a number")):
        with pytest.raises(InputError, match=words):
            command(tmp_path, "solve", model, "--at-least", text)
