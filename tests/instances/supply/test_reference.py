"""Values from an independent extensive form, solved to a gap of 1e-6."""

import json
from pathlib import Path

import pytest

import decomp

BEST = 891_540.88
PLAN = json.loads((Path(__file__).parent / "best_plan.json").read_text())["first_stage"]

pytestmark = pytest.mark.usefixtures("compiled_at_once")


def plain(name):
    """Without the pictures and the measures, which take solves of their own."""
    return decomp.load(name).replace(hints=decomp.Hints())


@pytest.fixture(scope="module")
def small():
    return plain("supply")


def test_the_best_plan_has_its_cost_and_its_service_level(small):
    found = decomp.evaluate(small, PLAN)
    assert (found.scenarios, set(found.first_stage)) == (32, set(PLAN))
    assert found.objective == pytest.approx(BEST, abs=0.9)
    assert found.metrics["service_level"] == pytest.approx(0.96569, abs=5e-6)
    costs = [value for name, value in found.metrics.items() if name.startswith("cost[")]
    assert sum(costs) == pytest.approx(found.objective)


@pytest.mark.parametrize(
    ("given", "probability", "cost", "service"),
    [
        (dict.fromkeys(("R1", "R2", "R3", "R4", "Port"), 0), 0.620160, 835_139.35, 1),
        ({"R1": 2}, 0.12, 1_237_687.77, 0.75723),
        ({"R3": 1}, 0.035788, 1_121_262.37, 0.82498),
        ({"Port": 1}, 0.107886, 1_107_814.88, 0.83784),
    ],
)
def test_the_best_plan_given_a_disruption(small, given, probability, cost, service):
    found = decomp.evaluate(small, PLAN, given=given)
    assert found.probability == pytest.approx(probability, abs=1e-6)
    assert found.objective == pytest.approx(cost, rel=1e-6)
    assert found.metrics["service_level"] == pytest.approx(service, abs=1e-5)
    if service == 1:
        shipped = (name for name, value in found.response["recourse"].items() if value > 1e-6)
        lanes = {name[4:].rpartition(",")[0] for name in shipped if name.startswith("ship[")}
        assert lanes == {name[4:-1] for name, flow in PLAN.items() if name.startswith("flow[") and flow}


def test_the_times_to_survive():
    assert decomp.load("supply").hints.survival(PLAN) == {
        **dict.fromkeys(("Supplier1A", "Supplier2A", "Mine1"), 2),
        **dict.fromkeys(("Plant1", "Plant2", "Depot1", "Depot2"), 0),
        **dict.fromkeys(("Supplier1B", "Supplier2B", "Mine2"), 8),
    }


@pytest.mark.parametrize("ranks", [1, 2])
def test_benders_proves_the_best_plan(small, ranks):
    found = decomp.solve(small, method="benders", spokes="none", ranks=ranks)
    assert (found.status, found.ranks) == ("optimal", ranks)
    assert found.bound <= BEST <= found.objective + 0.9
    assert found.objective <= BEST * (1 + 1e-4)


@pytest.mark.parametrize(
    ("name", "count", "variables", "calm"),
    [("supply-medium", 10_584, 110, 3_406_264.73), ("supply-large", 1_558_783_688_704, 216, 12_833_394.31)],
)
def test_the_larger_files_if_every_region_is_calm(name, count, variables, calm):
    problem = plain(name)
    names = problem.scenarios.names
    found = decomp.solve(problem.replace(scenarios=decomp.Table(names, [[0] * len(names)])), gap=1e-7)
    assert (problem.scenarios.count, len(found.first_stage)) == (count, variables)
    assert found.objective == pytest.approx(calm, rel=1e-6)


def test_a_service_target_has_its_price(small):
    found = decomp.solve(small, method="benders", at_least={"service_level": 0.9675})
    assert found.status == "optimal"
    assert found.bound <= 900_448.02 <= found.objective + 0.9 <= 900_448.02 * (1 + 1.1e-4)
    assert found.metrics["service_level"] >= 0.9675 - 1e-9


def test_a_service_target_out_of_reach_gives_the_most_that_can_be_had(small):
    found = decomp.solve(small, method="benders", at_least={"service_level": 0.97}, gap=1e-3)
    assert found.status == "infeasible"
    assert found.targets[0]["reachable"] == pytest.approx(0.967534, abs=1e-6)
