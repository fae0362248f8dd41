"""Expected costs from an independent extensive form, and the figures that Ahmed and Shaban publish."""

import pytest

import decomp

COSTS = [
    ("tire", {}, 385, 61_007_132),
    ("tire", {"demand_profile": "B"}, 385, 52_836_768),
    ("tire", {"unmet_cost": 30}, 385, 37_088_844),
    ("tire", {"strategy": "stock"}, 385, 61_015_679),
    ("tire", {"strategy": "backup"}, 385, 68_293_486),
    ("tire", {"strategy": "none"}, 385, 74_618_124),
    ("tire-published", {}, 288, 47_430_697),
    ("tire-published", {"demand_profile": "B"}, 288, 40_801_099),
    ("tire-published", {"unmet_cost": 30}, 288, 26_776_440),
    ("tire-published", {"strategy": "backup"}, 288, 51_337_500),
    ("tire-published", {"strategy": "none"}, 288, 47_129_605),
    ("ripple-chain", {}, 592, 86_766_784),
]
PUBLISHED = [
    ({}, 55_329.91, 0.88, 69_262),
    ({"demand_profile": "B"}, 34_518.86, 0.92, 69_262),
    ({"unmet_cost": 30}, 81_649.47, 0.82, 0),
    ({"strategy": "backup"}, 81_649.47, 0.82, 0),
    ({"strategy": "none"}, 81_649.47, 0.82, 0),
]


@pytest.mark.thorough(keep=3)
@pytest.mark.parametrize(("name", "changes", "scenarios", "cost"), COSTS)
@pytest.mark.usefixtures("compiled_at_once")
def test_expected_costs_are_proven(name, changes, scenarios, cost):
    result = decomp.solve(name, set=changes)
    assert (result.status, result.method, result.scenarios) == ("optimal", "benders", scenarios)
    assert result.gap <= 1e-4
    # The references are themselves good to 1e-5.
    assert result.bound - 1 <= cost <= result.objective * (1 + 1e-5)
    assert result.objective == pytest.approx(cost, rel=1e-4)
    kinds = [value for key, value in result.metrics.items() if key.startswith("cost[")]
    assert sum(kinds) == pytest.approx(result.objective, rel=1e-9)


@pytest.mark.parametrize(("changes", "unmet", "service", "stock"), PUBLISHED)
@pytest.mark.usefixtures("compiled_at_once")
def test_published_figures_match_to_the_digit(changes, unmet, service, stock):
    result = decomp.solve("tire-published", set=changes, gap=1e-6)
    assert round(result.metrics["unmet_demand"], 2) == unmet
    assert round(result.metrics["service_level"], 2) == service
    assert round(result.first_stage["stock[Alexandria]"]) == stock


@pytest.mark.thorough
@pytest.mark.usefixtures("compiled_at_once")
def test_ripple_25k_lies_in_the_known_range_with_few_solves():
    result = decomp.solve("ripple-25k")
    assert (result.status, result.scenarios) == ("optimal", 24_577)
    assert 44_866_744 <= result.objective <= 44_869_605 * (1 + 2e-4)
    assert result.subproblem_solves <= 5 * result.scenarios


@pytest.mark.usefixtures("compiled_at_once")
def test_production_and_demand_add_up_to_the_service_level():
    metrics = decomp.solve("tire", gap=1e-6).metrics
    made, wanted = metrics["cumulative_production[12]"], metrics["cumulative_demand[12]"]
    assert wanted - made == pytest.approx(metrics["unmet_demand"])
    assert made / wanted == pytest.approx(metrics["service_level"]) == pytest.approx(0.9013, abs=5e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"must_cover_shortfall": True, "yield": 1.5},
        {"plant.min_quality": 0.95, "supplier.order_cost": 3e5},
        {"plant.max_emission": 0.01, "must_cover_shortfall": False, "supplier.lead_time": 0},
    ],
)
def test_benders_and_the_extensive_form_agree_under_each_option(changes):
    calm = {f"region.{name}.probability": [1, 0] for name in ("Indonesia", "Thailand", "Africa")}
    ours, whole = (
        decomp.solve("tire", set=calm | changes, samples=10, method=way) for way in ("benders", "extensive")
    )
    assert ours.status == whole.status == "optimal"
    assert ours.bound <= whole.objective + 1 and whole.bound <= ours.objective + 1
