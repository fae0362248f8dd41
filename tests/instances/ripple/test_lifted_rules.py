"""The keys that lift the paper's rules, against a formulation by period of production and cumulative rows."""

import itertools

import highspy
import numpy as np
import pytest

import decomp
from decomp.cli.summaries.solve import solve_lines
from decomp.cli.summaries.tables import case_lines
from tests.data_files import starter, write_data

PERIODS = 5


def company(seed):
    """Two plants and three suppliers in two independent regions. The seed also picks which keys are given."""
    random = np.random.default_rng(seed)

    def draw(low, high, size=None):
        return random.integers(low, high, size).tolist()

    def sometimes(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.7}

    backup = {
        "role": "backup",
        "order_cost": draw(0, 900),
        "quality": 1,
        "emission": 0,
        "grey_possibility": 0,
    }
    roles = [{"role": "strategic"}, {"role": "strategic"}, backup]
    return {
        "model": "ripple",
        "periods": PERIODS,
        "unmet_cost": 300,
        "delay_cost_share": 0.02,
        "holding_cost": 1,
        "yield": (0.5, 1, 1.5)[seed % 3],
        "cap_purchases": seed % 4 == 0,
        "must_cover_shortfall": seed % 5 == 1,
        "demand_profile": "surge",
        "profile": {"surge": [[1] * PERIODS, [1, 1.5, 2, 1.5, 1]]},
        "region": [
            {"name": "R0", "probability": [0.7, 0.3], "duration": [0, 2], "lockdown": [[], [1, 2]]},
            {"name": "R1", "probability": [0.6, 0.4], "duration": [0, 1], "lockdown": [[], [3]]},
        ],
        "supplier": [
            {"name": f"S{i}", "region": f"R{i % 2}", "price": draw(20, 50), "capacity": draw(60, 260)}
            | {"lead_time": draw(0, 2)}
            | role
            for i, role in enumerate(roles)
        ],
        "plant": [
            {"name": f"P{j}", "region": f"R{j}", "capacity": 170, "stock_cost": 110, "stock_use_cost": 3}
            | {"demand": draw(40, 100, PERIODS)}
            | sometimes(
                stock_limit=draw(0, 120),
                opening_supply=draw(0, 80, 2),
                lead_time_from={f"S{i}": draw(0, 3) for i in (j, 2)},
            )
            for j in range(2)
        ],
    } | sometimes(late_cost=draw(1, 60))


def least_cost(data):
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("mip_rel_gap", 1e-9)
    *strategic, backup = data["supplier"]
    capped, weeks, cost = data["cap_purchases"], range(PERIODS), 0
    plants = {p["name"]: p for p in data["plant"]}
    need = {j: sum(p["demand"]) / (1 if capped else data["yield"]) for j, p in plants.items()}

    def lead_time(s, j):
        return plants[j].get("lead_time_from", {}).get(s["name"], s["lead_time"])

    stock = {
        j: h.addVariable(ub=p.get("stock_limit", 170 * (lead_time(backup, j) + 0.6)))
        for j, p in plants.items()
    }
    order = {(s["name"], j): h.addVariable() for s in strategic for j in plants}
    for j in plants:
        cost += 110 * stock[j]
        if capped:
            h.addConstr(sum(order[s["name"], j] for s in strategic) == need[j])
    for levels in itertools.product(range(2), repeat=2):
        state = {
            r["name"]: (r["probability"][k], r["duration"][k], r["lockdown"][k], k)
            for r, k in zip(data["region"], levels, strict=True)
        }
        called = h.addBinary()
        own, sent = backup["order_cost"] * called, {}
        for s in data["supplier"]:
            for t in weeks:
                sent |= {(s["name"], j, t): h.addVariable() for j in plants}
                is_open = t + 1 not in state[s["region"]][2]
                h.addConstr(sum(sent[s["name"], j, t] for j in plants) <= s["capacity"] * is_open)
        for j, p in plants.items():
            bought = {
                s["name"]: order[s["name"], j] * (1 - state[s["region"]][1] / PERIODS) for s in strategic
            }
            bought[backup["name"]] = h.addVariable()
            h.addConstr(bought[backup["name"]] <= 1e4 * called)
            if capped:
                h.addConstr(sum(bought.values()) <= need[j])
            if data["must_cover_shortfall"]:
                h.addConstr(sum(bought.values()) >= need[j])
            for s in data["supplier"]:
                own += s["price"] * bought[s["name"]]
                h.addConstr(sum(sent[s["name"], j, t] for t in weeks) <= bought[s["name"]])
            *_, closed, level = state[p["region"]]
            used, made = h.addVariable(), [h.addVariable(ub=170 * (t + 1 not in closed)) for t in weeks]
            h.addConstr(used <= stock[j])
            own += 3 * used
            # What is delivered in period t for the demand of period due.
            given = {(due, t): h.addVariable() for due in weeks for t in range(due, PERIODS)}
            for t in weeks:
                material = sum(p.get("opening_supply", [])[: t + 1]) + sum(
                    sent[s["name"], j, start]
                    for s in data["supplier"]
                    for start in weeks
                    if start + lead_time(s, j) + state[s["region"]][1] <= t
                )
                h.addConstr(sum(made[: t + 1]) <= used + data["yield"] * material)
                held = sum(made[: t + 1]) - sum(x for (_, when), x in given.items() if when <= t)
                h.addConstr(held >= 0)
                owed = p["demand"][t] * data["profile"]["surge"][level][t]
                own += held * (t < PERIODS - 1) + data.get("late_cost", 0) * (owed - given[t, t])
                for when in range(t, PERIODS):
                    owed = owed - given[t, when]
                    own += (6 if when < PERIODS - 1 else 300) * owed
                h.addConstr(owed >= 0)
        cost += state["R0"][0] * state["R1"][0] * own
    h.minimize(cost)
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return h.getObjectiveValue()


@pytest.mark.thorough(keep=4)
@pytest.mark.parametrize(("seed", "method"), [*((seed, "extensive") for seed in range(12)), (13, "benders")])
def test_the_least_cost_is_that_of_another_formulation(seed, method, tmp_path):
    data = company(seed)
    result = decomp.solve(write_data(tmp_path / "c.toml", data), method=method, gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least_cost(data), rel=2e-6)


@pytest.fixture
def calm(tmp_path):
    """Solves the starter without disruptions and with the paper's rules, but for the changes."""
    data = starter("ripple")
    del (
        data["late_cost"],
        data["cap_purchases"],
        data["plant"][0]["stock_limit"],
        data["plant"][0]["opening_supply"],
    )
    data["region"][0]["probability"], data["demand_profile"] = [1, 0, 0], "steady"
    path = write_data(tmp_path / "calm.toml", data)
    return lambda changes: decomp.solve(path, set=changes, method="extensive", gap=1e-9)


def keys_in(result):
    keys = ("stock_limit", "cap_purchases", "opening_supply", "late_cost")
    return {key for key in keys if any(key in note for note in result.notes)}


def test_a_faster_backup_is_no_worse_once_stock_has_its_own_limit(calm):
    slow_makers = {"supplier.lead_time": 1, "supplier.Rhine Supply.capacity": 1, "delay_cost_share": 0.2}
    fast = slow_makers | {"supplier.Rhine Supply.lead_time": 0}
    usual, capped, lifted = calm(slow_makers), calm(fast), calm(fast | {"plant.stock_limit": 1300})
    assert lifted.objective <= usual.objective < capped.objective
    assert ["stock_limit" in keys_in(result) for result in (usual, capped, lifted)] == [False, True, False]


def test_a_low_yield_can_be_bought_for(calm):
    changes = {"yield": 0.5, "strategy": "none", "supplier.lead_time": 0, "supplier.capacity": 3000}
    capped, lifted = calm(changes), calm(changes | {"cap_purchases": False})
    assert [result.metrics["service_level"] for result in (capped, lifted)] == pytest.approx([0.5, 1])
    assert "a yield of 0.5" in capped.notes[0] and lifted.notes == []


def test_an_empty_start_makes_deliveries_late_until_supply_is_under_way(calm):
    changes = {"strategy": "none", "supplier.lead_time": 1}
    assert keys_in(calm(changes)) == {"opening_supply", "late_cost"}
    late = calm(changes | {"late_cost": 1}).metrics
    assert (late["service_level"], late["on_time_service_level"]) == pytest.approx((1, 1 - 900 / 6000))
    supplied = calm(changes | {"late_cost": 1, "plant.opening_supply": [900]})
    assert (supplied.metrics["on_time_service_level"], supplied.notes) == (pytest.approx(1), [])


def test_the_notes_reach_the_summary_of_a_solve_and_of_a_sweep(tmp_path):
    path = write_data(tmp_path / "c.toml", company(0))
    solved = solve_lines(decomp.solve(path, method="extensive"))
    swept = case_lines(decomp.sweep(path, {"holding_cost": [1, 2]}, method="extensive"))
    for lines in (solved, swept):
        assert sum(line.startswith("Note: The paper caps purchases") for line in lines) == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"late_cost": 0}, "late_cost: must be more than 0"),
        ({"yield": 0, "cap_purchases": False}, "yield: must be more than 0"),
        ({"plant.opening_supply": [1] * 13}, 'plant "Alexandria": opening_supply: has 13 entries'),
        ({"plant.lead_time_from": {"Malasia": 1}}, 'unknown supplier "Malasia". Did you mean "Malaysia"'),
    ],
)
def test_bad_values_are_named(change, words):
    with pytest.raises(decomp.InputError, match=words):
        decomp.load("tire", set=change)
