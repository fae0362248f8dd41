import pytest

import decomp
from tests.data_files import write_data
from tests.supply_cases import Extensive, random_case, starter_result

pytestmark = pytest.mark.usefixtures("compiled_at_once")


def test_in_the_starter_fortifying_a_second_source_and_stock_each_pay():
    best = starter_result("solve")
    assert (best.status, best.warnings) == ("optimal", [])
    paying = [row for row in best.measures if row["saves"] > 2 * row["cost"]]
    assert {row["name"].split()[0] for row in paying} == {"Fortify", "Contract", "Stock"}
    assert sum(row["cost"] for row in best.measures) == pytest.approx(best.metrics["upfront_cost"])
    for line in ("drive unit: 790 from Suzhou", "Miskolc for drive unit, as a standby, for 9,000 EUR"):
        assert f"  {line}" in best.advice
    assert best.advice[-2:] == ["Fortify", "  Liège, for 14,000 EUR"]


def test_after_a_disruption_each_period_has_its_advice():
    response = starter_result("given").response
    titles = [line for line in response["advice"] if line.startswith("Period")]
    assert [title.split()[1].strip(",:") for title in titles] == [str(t) for t in range(1, 11)]
    assert ["Rotterdam" in title for title in titles] == [True] * 2 + [False] * 8
    first = response["advice"][: response["advice"].index(titles[1])]
    assert "  Ship no drive unit from Suzhou to Águeda by sea (normally 400)" in first
    extra = [
        made for name, made in response["recourse"].items() if name.startswith("make[Miskolc") and made > 1
    ]
    told = [line.split()[1] for line in response["advice"] if line.endswith("from Miskolc (normally none)")]
    assert extra
    assert list(map(float, told)) == pytest.approx(extra, rel=0.01)


def test_compare_holds_each_kind_of_measure_to_the_cheapest_chain(tmp_path):
    data = random_case(3)
    rows = decomp.compare(write_data(tmp_path / "case.toml", data), gap=1e-7, method="extensive").rows
    bare, *alone, together = rows
    assert (bare["strategy"], together["strategy"]) == ("no protection", "all together")
    assert together["objective"] == pytest.approx(Extensive(data).solve(), rel=1e-6)
    assert together["objective"] < 0.999 * bare["objective"]

    calm = Extensive(data, [(1, {region["name"]: 0 for region in data["region"]})])
    calm.upper |= {key: 0 for key in calm.columns if key[0] in ("buffer", "reserve", "fortify")}
    assert calm.solve(bare["first_stage"]) == pytest.approx(calm.solve(), rel=1e-6)

    freed = {
        "stock alone": {"buffer"},
        "fortifying alone": {"fortify"},
        "reserves alone": {"reserve", "contract"},
        "sourcing alone": {"volume", "flow", "contract"},
        "spare sites alone": {"open"},
    }
    assert len(alone) > 3
    for row in alone:
        kept = {
            name: x
            for name, x in bare["first_stage"].items()
            if name.split("[")[0] not in freed[row["strategy"]]
        }
        assert row["objective"] == pytest.approx(Extensive(data).solve(kept), rel=1e-6)
