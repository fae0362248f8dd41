import tomllib
from collections import Counter
from itertools import pairwise

import pytest

from decomp import InputError, load, solve
from decomp.loading.load import locate
from decomp.studies.compare import compare
from decomp.studies.pareto.front import pareto_front

DATA = tomllib.loads(locate("closed-loop").read_text())
DETERMINISTIC = {"stage_weeks": 24}
SHORT = {"weeks": 8, "season": [1] * 8, "disruption.week": 3, "stage_weeks": 4}
STOPS = {"supply": "S1", "production": "F1", "transport": "R2"}


def solved(changes, **options):
    return solve("closed-loop", set=changes, method="extensive", **options)


@pytest.fixture(scope="module")
def best():
    return solved(DETERMINISTIC)


@pytest.mark.thorough
def test_the_trees_have_their_sizes():
    assert [
        load("closed-loop", set={"stage_weeks": n, "best_profit": 1}).scenarios.count for n in (8, 4)
    ] == [9, 243]


@pytest.mark.thorough
def test_the_best_resilience_is_one_if_the_most_profitable_plan_loses_nothing():
    faultless = DETERMINISTIC | {"product.faulty_rate": 0}
    richest = solved(faultless, weights={"profit": 1})
    assert richest.metrics["unmet_demand"] == pytest.approx(0, abs=1e-3)
    assert solved(faultless).objective == pytest.approx(1, abs=1e-7)


def test_a_faulty_unit_earns_nothing_and_serves_nobody(best):
    """From the plan and the data file alone, the last week's sales included."""
    products, revenue, served = {p["name"]: p for p in DATA["product"]}, 0.0, Counter()
    for name, amount in best.first_stage.items():
        variable, *index = name.rstrip("]").replace("[", ",").split(",")
        if variable == "sell":
            good = amount * (1 - products[index[1]]["faulty_rate"])
            served[f"weekly_sales[{index[2]}]"] += good
            revenue += good * products[index[1]]["price"]
        elif variable == "make" and index[1].startswith("AP"):
            revenue -= amount * 0.05 * (55 - 9)
    assert best.metrics["revenue"] == pytest.approx(revenue)
    assert {name: best.metrics[name] for name in served} == pytest.approx(served)
    assert best.metrics["unmet_demand"] == pytest.approx(best.metrics["demand"] - served.total())
    assert best.objective == pytest.approx(best.metrics["service_level"], abs=1e-6)


@pytest.mark.thorough
def test_more_faults_mean_less_profit_on_a_tree():
    def richest(rate, **more):
        changes = SHORT | {"product.faulty_rate": rate, "min_service": 0.5, "best_profit": 1}
        return solved(changes | more, weights={"profit": 1}).metrics

    none, some, many = map(richest, (0, 0.1, 0.3))
    assert none["profit"] > some["profit"] > many["profit"]
    assert 0.68 < many["service_level"] < 0.7  # return rates only grow
    assert richest(0.3, refund_faulty=False)["profit"] > none["profit"]


@pytest.mark.thorough
def test_the_best_resilience_is_below_one_if_some_sales_do_not_pay():
    changes = SHORT | {"stage_weeks": 8, "product.P3.price": 6}
    assert solved(changes, weights={"profit": 1}).metrics["unmet_demand"] > 1
    assert solved(changes).objective < 0.999


@pytest.mark.thorough
def test_a_tree_with_one_branch_equals_the_deterministic_model():
    tree = solved(SHORT | {"stage_weeks": 3, "branch": [{"name": "up", "probability": 1, "demand": 0.1}]})
    flat = solved(SHORT | {"branch": [], "season": [1, 1, 1, 1.1, 1.1, 1.1, 1.21, 1.21]})
    for name in ("resilience", "flow_time", "profit"):
        assert tree.metrics[name] == pytest.approx(flat.metrics[name], rel=1e-5)


def test_material_and_product_balances_close(best):
    """Everything that entered the chain is accounted for, from the plan and the data file alone."""
    recipes = {p["name"]: p | {"replaces": p["name"]} for p in DATA["product"]}
    recipes |= {s["name"]: recipes[s["replaces"]] | s for s in DATA["substitute"]}
    sources = {site["name"] for site in DATA["supplier"] + DATA["outsourcer"]}
    left = sum((Counter(site["stock"]) for site in DATA["factory"] + DATA["retailer"]), Counter())
    for name, amount in best.first_stage.items():
        variable, *index = name.rstrip("]").replace("[", ",").split(",")
        if variable == "ship" and index[0] in sources:
            left[index[2]] += amount
        elif variable == "make":
            left[recipes[index[1]]["replaces"]] += amount
            left.subtract({key: need * amount for key, need in recipes[index[1]]["materials"].items()})
        elif variable == "sell":
            product, back = recipes[index[1]], int(index[2]) + 1
            left[index[1]] -= amount * (1 - product["faulty_rate"] * (back <= 24))
            saved = (
                amount
                * product["worn_out_rate"]
                * (1 - product["scrap_share"])
                * (back + product["life"] <= 24)
            )
            left.update({key: need * saved for key, need in product["materials"].items()})
        elif variable == "spoil" or (variable == "stock" and index[2] == "24"):
            left[index[1]] -= amount
    assert best.metrics["dismantled"] > 100 and best.metrics["repacked"] > 100
    assert dict(left) == pytest.approx(dict.fromkeys(["metal", "polymer", "P1", "P2", "P3"], 0), abs=1e-2)


@pytest.fixture(scope="module", params=[8, 4], ids=["deterministic", "tree"])
def table(request):
    changes = SHORT | {"stage_weeks": request.param, "min_service": 0.7}
    if request.param < 8:  # one variant a kind keeps the tree quick
        changes |= {
            f"disruption.{kind}": [{"stops": [site], "probability": 1}] for kind, site in STOPS.items()
        }
    rows = compare("closed-loop", set=changes).rows
    return {(row["plan"], row["kind"], row["weeks"], row["noticed_after"]): row for row in rows}


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize(
    ("plan", "goal", "sign"), [("A", "resilience", 1), ("B", "flow_time", -1), ("C", "resilience", 1)]
)
def test_longer_or_later_is_never_better_in_the_first_objective(table, plan, goal, sign):
    assert len(table) == 30
    for kind in ("supply", "production", "transport"):
        cases = [("none", 0, 0), (kind, 2, 0), (kind, 4, 0), (kind, 4, 2)]
        values = [sign * table[plan, *case][goal] for case in cases]
        assert all(later <= earlier + 1e-6 * abs(earlier) for earlier, later in pairwise(values))


def test_the_plans_differ_and_late_notice_spoils_material(table):
    a, b, c = (table[plan, "none", 0, 0] for plan in "ABC")
    assert a["resilience"] > c["resilience"] > b["resilience"]
    assert c["flow_time"] == pytest.approx((a["flow_time"] + b["flow_time"]) / 2, rel=1e-5)
    late, prompt = table["A", "production", 4, 2], table["A", "production", 4, 0]
    assert (
        late["spoilage"] > prompt["spoilage"] and late["resilience"] < prompt["resilience"] < a["resilience"]
    )
    costs = sum(value for name, value in late["metrics"].items() if name.startswith("cost["))
    assert late["profit"] == pytest.approx(late["revenue"] - costs)


def rows_of(plan, stops, **changes):
    one_stop = {
        "disruption.timing": [{"weeks": 4, "noticed_after": 2}],
        "disruption.production": [{"stops": stops, "probability": 1}],
        "disruption.supply": [],
        "disruption.transport": [],
    }
    return compare("closed-loop", set=SHORT | {"stage_weeks": 8, "plan": plan} | one_stop | changes).rows


@pytest.mark.thorough
def test_plan_b_is_the_fastest_plan_that_earns_its_floor():
    (free, _), (floored, repaired) = (
        rows_of("B", ["F8"], min_service=0.7, **more) for more in ({}, {"plan_b_min_profit": 130_000})
    )
    assert free["profit"] < 120_000 and floored["flow_time"] > free["flow_time"]
    assert [floored["profit"], repaired["profit"]] == pytest.approx([130_000] * 2)
    # By duality, no weighted sum finds a plan that is both faster and richer.
    other = solved(SHORT | {"stage_weeks": 8, "min_service": 0.7}, weights={"profit": 1, "flow_time": 8})
    assert other.objective >= floored["profit"] - 8 * floored["flow_time"]
    assert (other.metrics["profit"] > 130_000) == (other.metrics["flow_time"] > floored["flow_time"])
    assert (
        "1,000,000 or more (plan_b_min_profit)" in rows_of("C", ["F8"], plan_b_min_profit=1e6)[0]["message"]
    )


def test_a_stopped_outsourcer_ships_nothing_and_service_may_then_be_missed():
    planned, stopped = rows_of("B", ["F7", "F8"])
    assert stopped["status"] == "infeasible" and "may_miss_service" in stopped["message"]
    _, missed = rows_of("B", ["F7", "F8"], **{"disruption.may_miss_service": True})
    metrics = missed["metrics"]
    assert planned["nearshore"] > missed["nearshore"] > 0
    assert metrics["output[F7]"] + metrics["output[F8]"] == pytest.approx(missed["nearshore"])
    assert (
        f"missed by up to {0.9 * metrics['demand'] - metrics['served_demand']:,.1f} units"
        in missed["notes"][0]
    )


@pytest.mark.thorough
def test_the_front_on_a_tree_runs_from_plan_a_to_plan_b():
    points = pareto_front("closed-loop", set=SHORT, points=3).points
    fastest = solved(SHORT, weights={"flow_time": 1})
    assert points[0]["resilience"] == pytest.approx(solved(SHORT).objective, rel=1e-4)
    assert points[-1]["flow_time"] == pytest.approx(fastest.objective, rel=1e-4)
    assert len(points) >= 3 and points[-1]["metrics"]["service_level"] == pytest.approx(0.9)


@pytest.mark.thorough
def test_progressive_hedging_encloses_a_weighted_sum():
    weights = {"profit": 1, "flow_time": 2}
    exact = solved(SHORT, weights=weights, gap=1e-9)
    hedged = solve("closed-loop", set=SHORT, weights=weights, method="ph", gap=1e-2)
    assert exact.objective == pytest.approx(exact.metrics["profit"] - 2 * exact.metrics["flow_time"])
    assert hedged.objective - 1e-3 <= exact.objective <= hedged.bound + 1e-3


def test_faults_that_rule_out_the_service_level_are_named():
    changes = SHORT | {"stage_weeks": 8, "product.faulty_rate": 0.3, "best_profit": 1}
    assert "as little as 70.0% can be served" in solved(changes).message


def test_a_chain_that_cannot_serve_enough_is_infeasible():
    changes = SHORT | {"market.M1.demand.P1": 5000}
    assert solved(changes).status == "infeasible"
    assert {row["status"] for row in compare("closed-loop", set=changes).rows} == {"infeasible"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"branch.high.probability": 0.5}, "branch: probabilities sum to 1.25"),
        ({"weeks": 20}, "season: has 24 entries"),
        ({"factory.F1.makes": "P9"}, 'factory "F1": makes: unknown product or substitute "P9"'),
        ({"lane": [{"from": "S1", "to": "M1", "time": 1, "cost": 1}]}, "ships only to a factory"),
        ({"disruption.supply.stops": "F1"}, 'disruption: supply: stops: unknown supplier "F1"'),
        ({"market.M1.retailer": "F1"}, 'unknown retailer "F1"'),
        (SHORT | {"product.price": 0}, "no plan makes a profit"),
    ],
)
def test_bad_data(change, words):
    with pytest.raises(InputError, match=words):
        load("closed-loop", set=change)
