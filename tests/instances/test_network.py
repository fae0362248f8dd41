import csv
import tomllib
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
import pytest

from decomp import InputError, Problem, load, solve
from decomp.core.proving import solve_linear
from decomp.evaluation.plans import first_stage_fault
from decomp.model.extensive_form import form_of_set
from decomp.model.options import Options
from decomp.runtime.run import Run
from decomp.solving.prepare import prepare
from decomp.studies.evaluate import evaluate
from instances.network.generator import SIZES, write_case, write_size


def small_case(folder, seed=0):
    return write_case(
        folder / "case.toml", suppliers=3, centres=2, customers=4, disruptions=4, samples=2, seed=seed
    )


def literal_profit(path, whole):
    """The model as its description has it: a flow for each product, every alternative, no extra inequality."""
    data = tomllib.loads(path.read_text())
    disruptions, demands = (
        [
            {k: float(v) for k, v in row.items()}
            for row in csv.DictReader((path.parent / data[key]).read_text().split())
        ]
        for key in ("disruptions", "demand_samples")
    )
    m = pyo.ConcreteModel()
    m.rules, m.binary = pyo.ConstraintList(), pyo.VarList(domain=pyo.Binary)
    m.count = pyo.VarList(domain=pyo.NonNegativeIntegers)
    m.flow = pyo.VarList(domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
    suppliers, temporary, limit = data["supplier"], data["temporary_centre"], data["stock_limit"]
    stock, build = [m.count.add() for _ in suppliers], [m.binary.add() for _ in temporary]
    for s, held in zip(suppliers, stock, strict=True):
        m.rules.add((s["min_stock"], held, data["stock_order_share"] * s["order"]))
    m.rules.add((data["stock_floor_share"] * limit, sum(stock), limit))
    worth = [np.dot(t["preference"], [1, 4, 1]) / 6 for t in temporary]
    m.rules.add(np.dot(worth, build) >= data["min_preference"])
    total = -np.dot([s["stock_cost"] for s in suppliers], stock) - np.dot(
        [t["build_cost"] for t in temporary], build
    )
    for failed in disruptions:
        for demand in demands:
            total += (
                failed["probability"] / len(demands) * scenario_profit(m, data, stock, build, failed, demand)
            )
    m.profit = pyo.Objective(expr=total, sense=pyo.maximize)
    return solve(Problem(m, []), method="extensive", gap=1e-8).objective


def scenario_profit(m, data, stock, build, failed, demand):
    opened, down = [m.binary.add() for _ in build], sum(failed[c["name"]] for c in data["centre"])
    m.rules.add((min(down, 1), sum(opened), down))
    depots = [(c, c["capacity"] * (1 - c["capacity_loss"] * failed[c["name"]])) for c in data["centre"]]
    profit, made = 0, {p["name"]: 0 for p in data["product"]}
    for t, is_open, built in zip(data["temporary_centre"], opened, build, strict=True):
        m.rules.add(is_open <= built)
        depots.append((t, t["capacity"] * is_open))
        profit -= t["operating_cost"] * is_open
    through = [0] * len(depots)
    for n, customer in enumerate(data["customer"]):
        for p, product in enumerate(data["product"]):
            flows, wanted = [m.flow.add() for _ in depots], demand[f"{customer['name']}:{product['name']}"]
            m.rules.add(sum(flows) <= wanted)
            profit -= customer["lost_sale_cost"][p] * (wanted - sum(flows))
            made[product["name"]] += sum(flows)
            for at, ((depot, _), flow) in enumerate(zip(depots, flows, strict=True)):
                through[at] += flow
                cost = product["production_cost"] + depot["inbound_cost"] + depot["delivery_cost"][n]
                profit += (product["price"] - cost) * flow
    for (_, capacity), load_ in zip(depots, through, strict=True):
        m.rules.add(load_ <= capacity)
    for s, held in zip(data["supplier"], stock, strict=True):
        supply = held if failed[s["name"]] else s["order"]
        if failed[s["name"]]:
            chosen = [m.binary.add() for _ in s["alternatives"]]
            m.rules.add(sum(chosen) == 1)
            for other, is_chosen in zip(s["alternatives"], chosen, strict=True):
                m.rules.add((bought := m.flow.add()) <= other["capacity"] * is_chosen)
                profit -= other["change_cost"] * is_chosen + (other["price"] + other["rework_cost"]) * bought
                supply = supply + bought
        else:
            profit -= s["price"] * s["order"]
        m.rules.add(sum(made[name] for name in s["products"]) <= supply)
    return profit


def relaxed_profit(problem, without=()):
    """With TD4 and TD5 built, and all else relaxed."""
    form = form_of_set(problem.program, problem.scenarios)
    kept = np.array([not name.startswith(without) for name in problem.program.row_names])[form.row_source]
    lp, build = form.lp, form.columns[0, problem.program.first[-6:]]
    lp.lower[build] = lp.upper[build] = [0, 0, 0, 1, 1, 0]
    lp = replace(lp, matrix=lp.matrix[kept], row_lower=lp.row_lower[kept], row_upper=lp.row_upper[kept])
    return -solve_linear(lp).value


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize(("seed", "whole"), [(0, False), (2, True)])
def test_the_compact_model_agrees_with_a_literal_one(tmp_path, seed, whole):
    path = write_case(tmp_path / "case.toml", 3, 2, 2, 3, 1, seed) if whole else small_case(tmp_path, seed)
    result = solve(path, set={"integer_flows": whole}, method="extensive", gap=1e-8)
    assert result.objective == pytest.approx(literal_profit(path, whole), rel=1e-7)
    costs = sum(value for name, value in result.metrics.items() if name.startswith("cost["))
    assert result.metrics["revenue"] - costs == pytest.approx(result.objective)


def test_the_reference_plan_has_the_reference_profit():
    stock = dict(
        zip((f"stock[S{i}]" for i in range(1, 9)), [390, 407, 2741, 383, 390, 2949, 207, 2741], strict=True)
    )
    result = evaluate("network", stock | {f"build[TD{t}]": int(t in (4, 5)) for t in range(1, 7)})
    assert result.objective == pytest.approx(637_052.24, abs=0.01)
    groups = result.distribution["groups"]
    assert sum(group["probability"] * group["objective"] for group in groups) == pytest.approx(
        result.objective
    )
    assert (groups[0]["description"], list(groups[0]["metrics"])) == ("no failure", ["service_level"])
    chosen = {name: share for name, share in groups[2]["metrics"].items() if name.startswith("alternative")}
    assert sum(chosen.values()) == pytest.approx(2)
    assert {name[12:14] for name in chosen} == {"S3", "S4"}


def test_the_inequalities_close_most_of_the_reference_relaxation_gap():
    problem = load("network")
    plain = relaxed_profit(problem, ("sales_need_whole_centres", "alternative_supplies_what"))
    assert plain == pytest.approx(638_348.1, abs=0.1)
    assert 637_052.24 < relaxed_profit(problem) < 637_052.24 * 1.0007


def test_the_three_states(tmp_path):
    path = small_case(tmp_path)
    strategies = load(path).hints.strategies
    calm, bare, resilient = (solve(path, set=given, method="extensive") for given in strategies.values())
    assert (calm.scenarios, bare.scenarios) == (2, 8)
    assert not any(calm.first_stage.values()) and not any(bare.first_stage.values())
    assert calm.objective > resilient.objective > bare.objective
    assert bare.metrics["cost[supplier_changes]"] == bare.metrics["cost[operating]"] == 0


def test_samples_and_reduce_apply_to_one_factor_each():
    full = load("network-full")
    assert [load(name).scenarios.size for name in ("network", "network-large")] == [60, 500]
    assert full.scenarios.size == 409_600
    assert prepare(full, Options(samples=3), Run()).scenarios.size == 8192 * 3
    scenarios = prepare(full, Options(samples=7, reduce=6, reduction="marginals"), Run()).scenarios
    assert (scenarios.size, scenarios.groups.marginal_error) == (42, 0)


def test_without_tables_every_disruption_meets_ten_demand_samples(tmp_path):
    scenarios = load(
        small_case(tmp_path), set={"disruptions": "", "demand_samples": "", "customer.std": [900] * 3}
    ).scenarios
    assert scenarios.size == 2**5 * 10
    assert scenarios.within.block(0, 10).values.min() == 0


@pytest.mark.parametrize(
    "overrides", [{}, {"stock_limit": 3000}, {"stock_floor_share": 1, "min_preference": 1.2}]
)
def test_repair_makes_any_vector_feasible_and_leaves_a_feasible_one(overrides):
    problem, generator = load("network", set=overrides), np.random.default_rng(0)
    for scale in [0, 1, 1000, 5000, 50_000] * 4:
        plan = problem.hints.repair(
            np.append(generator.random(8) * scale, generator.random(6) * 0.7), generator
        )
        assert first_stage_fault(problem.program, plan) == ""
        assert np.array_equal(problem.hints.repair(plan, generator), plan)


def test_the_generator_is_seeded_and_has_the_papers_sizes(tmp_path):
    assert (len(SIZES), SIZES[0], SIZES[17]) == (18, (8, 5, 10, 6, 10), (16, 10, 25, 10, 50))
    one, same, other = (write_size(8, tmp_path / name, seed) for name, seed in (("a", 0), ("b", 0), ("c", 1)))
    assert load(one).digest == load(same).digest != load(other).digest
    assert (load(one).scenarios.size, len(load(one).program.first)) == (8 * 30, 12 + 6)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"supplier.S1.products": ["P9"]}, 'supplier "S1": products: unknown product "P9"'),
        ({"supplier.S2.min_stock": 1e6}, 'supplier "S2": min_stock'),
        ({"centre.D1.name": "S1"}, '"S1": the name is used twice'),
        ({"centre.D2.delivery_cost": [1]}, 'centre "D2": delivery_cost: has 1 entries, and needs 10'),
        ({"temporary_centre.TD1.preference": [3, 2, 1]}, "three numbers in rising order"),
        ({"customer.C3.std": [1]}, 'customer "C3": std'),
        ({"disruptions": "network-small-demand.csv"}, 'the column "S1" is missing'),
        ({"demand_samples": "absent.csv"}, "absent.csv: cannot be read"),
    ],
)
def test_bad_data_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        load("network", set=overrides)


def test_a_disruption_is_zero_or_one(tmp_path):
    path, table = small_case(tmp_path), tmp_path / "case-disruptions.csv"
    table.write_text(table.read_text().replace("0.05,1", "0.05,2"))
    with pytest.raises(InputError, match='line 3, column "S1": must be 1 for failed or 0 for working, not 2'):
        load(path)
