"""Extensive forms from files and from Pyomo, with their solutions written back."""

import json

import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp
from decomp.cli.application import application

# The farmer of Birge and Louveaux, whose best profit is 108,390.
FARMER = """
import pyomo.environ as pyo

crops, factor = ["wheat", "corn", "sugar beets"], {"bad": 0.8, "usual": 1.0, "good": 1.2}
planting, crop_yield = dict(zip(crops, [150, 230, 260])), dict(zip(crops, [2.5, 3, 20]))
selling, buying, feed = dict(zip(crops, [170, 150, 36])), {"wheat": 238, "corn": 210}, {"wheat": 200, "corn": 240}
model = m = pyo.ConcreteModel()
m.acres = pyo.Var(crops, bounds=(0, None))
m.sell = pyo.Var(list(factor), crops, bounds=lambda m, s, c: (0, None if c in feed else 6000))
m.buy = pyo.Var(list(factor), list(feed), bounds=(0, None))
m.dump = pyo.Var(list(factor), bounds=(0, None))
m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
m.balance = pyo.Constraint(list(factor), crops, rule=lambda m, s, c: feed.get(c, 0)
    <= factor[s] * crop_yield[c] * m.acres[c] - m.sell[s, c] + (m.buy[s, c] if c in feed else -m.dump[s]))
income = sum(selling[c] * m.sell[s, c] for s, c in m.sell) - sum(buying[c] * m.buy[s, c] for s, c in m.buy)
outlay = sum(planting[c] * m.acres[c] for c in crops)
m.profit = pyo.Objective(expr=(income + 10 * sum(m.dump.values())) / 3 - outlay + 1000, sense=pyo.maximize)
"""
PROFIT = 109_390


@pytest.fixture
def farmer():
    exec(FARMER, names := {})
    return names["model"]


def test_a_pyomo_model_gets_its_solution(farmer):
    result = decomp.solve(farmer, first_stage=farmer.acres, method="benders", gap=1e-8)
    assert (result.scenarios, result.sense, result.warnings) == (3, "max", [])
    assert result.objective == pytest.approx(PROFIT) and pyo.value(farmer.profit) == pytest.approx(PROFIT)
    assert [own.value for own in farmer.acres.values()] == pytest.approx([170, 80, 250])
    assert farmer.buy["bad", "corn"].value == pytest.approx(48)


def test_the_scenarios_are_the_models_own_so_studies_work(farmer):
    found = decomp.value(decomp.load(farmer, first_stage="acres"))
    assert (found.evpi, found.vss) == pytest.approx((7015.56, 1150), abs=12)


@pytest.mark.parametrize("name", ["farm.lp", "farm.mps", "farm.py"])
def test_a_file_that_pyomo_wrote(farmer, tmp_path, name):
    path, table, stored = tmp_path / name, tmp_path / "all.csv", tmp_path / "result.json"
    if path.suffix == ".py":
        path.write_text(FARMER)
    else:
        farmer.write(str(path), io_options={"symbolic_solver_labels": True})
    words = ["solve", path, "--first-stage", "acres[*]", "--decisions", table, "--json", stored, "-q"]
    assert application()(list(map(str, words)), prog_name="decomp", standalone_mode=False) == 0
    result, values = json.loads(stored.read_text()), pd.read_csv(table, index_col="variable")
    assert result["objective"] == pytest.approx(PROFIT, 1e-4) and result["scenarios"] == 3
    row = values.loc["buy[bad,corn]" if path.suffix == ".py" else "buy(bad_corn)"]
    assert (row["stage"], row["probability"], row["value"]) == pytest.approx((2, 1 / 3, 48))


def test_each_scenarios_copy_of_the_first_stage_is_merged(farmer):
    whole = pyo.ConcreteModel()
    whole.same = pyo.ConstraintList()
    copies = [farmer.clone() for _ in range(4)]
    for at, own in enumerate(copies):
        whole.add_component(f"Scen{at}", own)
        own.profit.deactivate()
        for crop in own.acres if at else ():
            whole.same.add(own.acres[crop] == copies[0].acres[crop])
    whole.profit = pyo.Objective(expr=sum(own.profit.expr for own in copies) / 4, sense=pyo.maximize)
    for patterns in ("Scen0.acres", "*.acres*"):
        result = decomp.solve(whole, first_stage=patterns)
        assert result.objective == pytest.approx(PROFIT, 1e-4) and len(result.first_stage) == 3
        assert copies[3].acres["corn"].value == pytest.approx(80)


def test_tire_comes_back_from_one_mps_file(tmp_path):
    decomp.export("tire", tmp_path / "tire.mps", samples=12)
    problem = decomp.load(tmp_path / "tire.mps", first_stage=["stock", "order_share"])
    assert (
        problem.scenarios.count == 12
        and len(problem.program.stage) == 130
        and not problem.program.cost.varies
    )
    own, read = decomp.solve("tire", samples=12, method="benders"), decomp.solve(problem, method="benders")
    assert read.status == "optimal" and read.objective == pytest.approx(own.objective, 2e-4)


@pytest.mark.parametrize(
    ("name", "first_stage", "words"),
    [
        ("farm.lp", None, r"--first-stage PATTERN. The names are like .*acres\*"),
        ("farm.mps", None, "--first-stage PATTERN"),
        ("farm.lp", "acers*", r'no variable fits "acers\*". Did you mean "acres\*"'),
        ("farm.toml", "acres", "applies to an extensive form"),
    ],
)
def test_a_missing_or_wrong_first_stage(farmer, tmp_path, name, first_stage, words):
    farmer.write(
        str(tmp_path / name), "mps" if "mps" in name else "lp", io_options={"symbolic_solver_labels": True}
    )
    with pytest.raises(decomp.InputError, match=f"{name}: .*{words}"):
        decomp.load(tmp_path / name, first_stage=first_stage)


def test_a_tie_is_named_where_variables_have_their_scenario_in_different_places():
    m, shops = pyo.ConcreteModel(), {"dry": [1, 2, 3], "wet": [1], "mild": [2, 3]}
    pairs = [(weather, shop) for weather in shops for shop in shops[weather]]
    m.stock, m.short = pyo.Var(bounds=(0, 9)), pyo.Var(pairs, bounds=(0, None))
    m.ship = pyo.Var([pair[::-1] for pair in pairs], bounds=(0, None))
    m.demand = pyo.Constraint(pairs, rule=lambda m, s, j: m.ship[j, s] + m.short[s, j] == j)
    m.supply = pyo.Constraint(list(shops), rule=lambda m, s: sum(m.ship[j, s] for j in shops[s]) <= m.stock)
    m.cost = pyo.Objective(expr=m.stock + sum(m.short.values()))
    assert decomp.solve(m, first_stage=m.stock).scenarios == 3
    m.fair = pyo.Constraint(expr=m.short["dry", 1] + m.short["wet", 1] + m.short["mild", 2] <= 1)
    with pytest.raises(decomp.InputError, match='the constraint "fair" ties'):
        decomp.solve(m, first_stage=m.stock)


def test_a_variable_of_another_model_is_refused(farmer):
    with pytest.raises(decomp.InputError, match="belongs to another model"):
        decomp.solve(farmer, first_stage=farmer.clone().acres)


def test_a_pyomo_model_gets_its_marginal_values():
    m, demand = pyo.ConcreteModel(), {0: 3, 1: 5, 2: 9}
    m.buy, m.short = pyo.Var(bounds=(0, None)), pyo.Var(list(demand), bounds=(0, None))
    m.met = pyo.Constraint(list(demand), rule=lambda m, s: m.buy + m.short[s] >= demand[s])
    m.cost = pyo.Objective(expr=m.buy + sum(2 / 3 * short for short in m.short.values()))
    assert len(decomp.solve(m, first_stage=[m.buy], duals=True).duals) > 0
