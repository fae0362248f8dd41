"""Seeded small chains, against the model's rules stated a second time."""

from collections import defaultdict

import numpy as np
import pytest

import decomp
from instances.supply import KIND
from tests.data_files import write_data
from tests.supply_cases import Extensive, lane_key, random_case, scenarios_of, uses, wanted

pytestmark = pytest.mark.usefixtures("compiled_at_once")


@pytest.fixture(scope="module", params=range(4))
def case(request, tmp_path_factory):
    data = random_case(request.param)
    problem = decomp.load(write_data(tmp_path_factory.mktemp("case") / "case.toml", data))
    return data, problem, decomp.solve(problem, method="extensive", gap=1e-7)


@pytest.mark.thorough(keep=2)
def test_the_optimum_is_that_of_the_rules(case):
    data, _, best = case
    assert best.status == "optimal"
    assert best.objective == pytest.approx(Extensive(data).solve(), rel=1e-6)


def test_material_balances_close_in_every_scenario(case):
    data, problem, best = case
    size, periods = data["demand"][0]["quantity"], range(1, data["periods"] + 1)
    decisions = decomp.evaluate(problem.replace(hints=decomp.Hints()), best, decisions=True).decisions
    for _, level in scenarios_of(data):
        rows = decisions[decisions.scenario == problem.scenarios.describe_values(np.array([*level.values()]))]
        found = dict(zip(rows.variable, rows.value, strict=True))
        assert found

        def value(name, *index, found=found):
            return (best.first_stage | found).get(f"{name}[{','.join(map(str, index))}]", 0)

        held = defaultdict(float)
        for stock in data["stock"]:
            at = stock["site"], stock["item"]
            held[at] = stock.get("opening", 0) + value("buffer", *at)
        for t in periods:
            for source in data["source"]:
                held[source["site"], source["item"]] += (
                    made := value("make", source["site"], source["item"], t)
                )
                for point, quantity in uses(data, source).items():
                    held[point] -= quantity * made
            for lane in data["lane"]:
                key, left = lane_key(lane), t - lane["lead_time"]
                held[lane["from"], lane["item"]] -= value("ship", *key, t)
                held[lane["to"], lane["item"]] += (
                    value("ship", *key, left) if left > 0 else value("flow", *key)
                )
            for demand in data["demand"]:
                at = demand["site"], demand["item"]
                held[at] -= wanted(data, level, demand, t) - value("lost", *at, t)
            assert held == pytest.approx({at: value("held", *at, t) for at in held}, abs=1e-6 * size)
            assert min(held.values()) > -1e-6 * size


def test_a_site_survives_for_so_long_and_no_longer(case):
    data, problem, best = case

    def survives(site, length):
        form = Extensive(data, [(1, {region["name"]: 0 for region in data["region"]})])
        for key in form.columns:
            if key[0] == "lost" or (key[0] in ("make", "ship") and key[2] == site and key[-1] <= length):
                form.upper[key] = 0
        return form.solve(best.first_stage) is not None

    survival = problem.hints.survival(best.first_stage)
    assert list(survival) == ["Near", "Far", "Plant", "Hub"]
    for site, length in survival.items():
        assert not length or survives(site, length)
        assert length == data["periods"] or not survives(site, length + 1)


def test_a_measure_saves_what_the_plan_loses_without_it(case):
    data, problem, best = case
    form, changes = Extensive(data), problem.hints.measures(best.first_stage)
    assert {row["name"] for row in best.measures} == set(changes)
    for row in best.measures:
        without = form.solve(best.first_stage | changes[row["name"]])
        assert row["saves"] - row["cost"] == pytest.approx(
            without - best.objective, abs=1e-5 * best.objective
        )


def test_a_generated_case_depends_on_its_seed_and_sizes_alone(tmp_path):
    sizes = {"regions": 4, "products": 2, "parts": 3, "markets": 2, "periods": 3}
    first, again, other = (
        decomp.load(KIND.generator.write(tmp_path / f"{at}.toml", sizes, seed))
        for at, seed in enumerate((1, 1, 2))
    )
    assert first.digest == again.digest != other.digest
    assert len(first.scenarios.names) == 4
    assert not [*first.hints.warnings, *first.hints.cautions({})]
    least = decomp.load(KIND.generator.write(tmp_path / "least.toml", dict.fromkeys(sizes, 1), 0))
    assert np.isfinite(decomp.solve(least).objective)
