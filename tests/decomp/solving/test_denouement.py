"""`--denouement`."""

import json

import pandas as pd
import pytest

import decomp
from decomp.cli.application import application
from tests.mpisppy_modules import history, shop, workshop

REPORT = """
def scenario_denouement(rank, name, m):
    assert all(row.slack() > -1e-6 for row in m.component_data_objects(pyo.Constraint, active=True))
    print(name, pyo.value(m.cost))
"""


def reported(capsys):
    return {name: float(cost) for name, cost in map(str.split, capsys.readouterr().out.splitlines())}


@pytest.mark.parametrize(
    "options",
    [{"method": "benders"}, {"method": "ph"}, {"cvar": (0.1, 0.01)}, {"method": "stock"}],
    ids=str,
)
def test_it_sees_each_scenarios_values(tmp_path, capsys, options):
    path = shop(tmp_path, extra=REPORT)
    result = decomp.solve(path, denouement=True, **options)
    assert reported(capsys) == pytest.approx({"low": 4, "usual": 4, "high": 10}, rel=2e-3)
    assert result.options["denouement"] and "decisions" not in result.options
    decomp.solve(path)
    assert not reported(capsys)


def test_on_a_tree_whose_scenarios_come_in_any_order(tmp_path, capsys):
    needs = [{"oak": 1, "ash": 9}, {"ash": 2, "oak": 5}, {"ash": 3, "oak": 4}, {"oak": 6, "ash": 2}]
    cases = [{"need": need, "node": f"ROOT_{at % 2}"} for at, need in enumerate(needs)]
    decisions = tmp_path / "decisions.csv"
    decomp.solve(workshop(tmp_path, *cases, extra=REPORT), denouement=True, decisions=decisions)
    assert reported(capsys) == pytest.approx({"s0": 26, "s1": 16, "s2": 26, "s3": 16})
    assert pd.read_csv(decisions).query("stage == 2")["value"].tolist() == pytest.approx([4, 9, 6, 2])


def test_with_dates_for_indices(tmp_path, capsys):
    path = history(tmp_path)
    path.write_text(path.read_text() + REPORT)
    result = decomp.solve(path, scenarios=5, denouement=True)
    assert sum(reported(capsys).values()) / 5 == pytest.approx(result.objective)


def test_a_random_stream_starts_anew_if_it_is_seeded(tmp_path, capsys):
    names = "import random; STREAM = random.Random({}); all_scenario_names = list(DEMAND)"
    cost = "m.order + STREAM.uniform(1, 2) * m.short"
    result = decomp.solve(shop(tmp_path, cost, names=names.format(1), extra=REPORT), denouement=True)
    assert sum(reported(capsys).values()) / 3 == pytest.approx(result.objective)
    with pytest.raises(decomp.InputError, match="built again, it has other numbers"):
        decomp.solve(shop(tmp_path, cost, names=names.format(""), extra=REPORT), denouement=True)


def test_one_that_fails_loses_no_result(tmp_path):
    path = shop(tmp_path, extra="def scenario_denouement(rank, name, m): m.missing")
    written = tmp_path / "result.json"
    with pytest.raises(decomp.InputError, match=r'scenario "low".*AttributeError'):
        application()(["solve", str(path), "--denouement", "--json", str(written)], standalone_mode=False)
    assert json.loads(written.read_text())["objective"] == pytest.approx(6)


def test_it_is_refused_where_it_cannot_be_called(tmp_path):
    with pytest.raises(decomp.InputError, match="there is no scenario_denouement"):
        decomp.solve(shop(tmp_path), denouement=True)
    with pytest.raises(decomp.InputError, match="Leave out --samples"):
        decomp.solve(shop(tmp_path, extra=REPORT), denouement=True, samples=2)
    with pytest.raises(decomp.InputError, match="only to mpi-sppy modules"):
        decomp.solve("recovery", denouement=True)
