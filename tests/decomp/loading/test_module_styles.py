"""The usual ways of writing an mpi-sppy module."""

import importlib
import json
import subprocess
import sys
import threading

import cloudpickle
import numpy as np
import pyomo.environ as pyo
import pytest

import decomp
from cluster.launch import launcher
from decomp.methods.wheel.quiet import import_quietly
from tests.mpisppy_modules import history, shop

BY_NUMBER = """
DEMAND = {f"day{i}": 10 * (i + 1) for i in range(4)}
def scenario_names_creator(num_scens, start=None):
    return [f"day{i}" for i in range(num_scens)]
def inparser_adder(cfg):
    pass
"""


def optimum(path, **options):
    return decomp.solve(path, method="extensive", **options).objective


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ("all_scenario_names = list(DEMAND)", {}),
        ("SCENARIO_NAMES = ('low', 'usual', 'high')", {}),
        ("scenario_names_creator = list(DEMAND)", {}),
        ("def scenario_names_creator(): return DEMAND", {}),
        ("def scenario_names_creator(num_scens=3, start=None): return list(DEMAND)[:num_scens]", {}),
        ("scenarios = DEMAND", {}),
        ("", {"arguments": ["--scenario-names", "low,usual high"]}),
        ("DEMAND = dict(s09=2, s10=4, s11=7)", {"arguments": ["--scenario-names", "s{09..11}"]}),
        ("DEMAND = dict(scen0=2, scen1=4, scen2=7)", {"scenarios": 3}),
        ("DEMAND = [2, 4, 7]; scenario_names = range(3)", {}),
    ],
    ids=range(10),
)
def test_names(tmp_path, names, options):
    assert optimum(shop(tmp_path, names=names), **options) == pytest.approx(6)


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        ("", {}, "does not name its scenarios.*all_scenario_names"),
        ("", {"scenarios": 3}, "KeyError: 'scen0'. The module does not name.*--scenario-names"),
        ("scenario_names = list(DEMAND)", {"scenarios": 4}, "only 3 are named"),
    ],
    ids=range(3),
)
def test_missing_names(tmp_path, names, options, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(shop(tmp_path, names=names), **options)


@pytest.mark.parametrize(
    "finding",
    [
        'assert "num_scens" not in cfg; cfg.quick_assign("num_scens", int, 4)',
        'assert not hasattr(cfg, "num_scens"); cfg.add_and_assign("num_scens", "", int, None, 4)',
        'cfg.quick_assign("num_scens", int, cfg.get("num_scens", 4))',
        "cfg.num_scens = cfg.num_scens or 4; cfg.EF, cfg.solver_name, cfg.fixer",
    ],
    ids=range(4),
)
def test_a_count_from_the_data(tmp_path, finding):
    names = f"{BY_NUMBER}def kw_creator(cfg):\n    {finding}\n    return {{}}\n"
    path = shop(tmp_path, cost="m.order + 3 * m.short", names=names, body="m.order.setub(None)")
    assert optimum(path) == pytest.approx(37.5)


def test_arguments_at_the_top_level(tmp_path):
    path = shop(tmp_path, cost="m.order + 2 * m.short", extra="scenario_creator_kwargs = {'integer': True}")
    assert decomp.load(path).program.integer.any()
    assert not decomp.load(path, set={"integer": "false"}).program.integer.any()


def test_a_dotted_name_with_a_relative_import(tmp_path, monkeypatch):
    (package := tmp_path / "firm" / "retail").mkdir(parents=True)
    (package / "prices.py").write_text("LATE = 2")
    shop(package, cost="m.order + prices.LATE * m.short", extra="from . import prices")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert optimum("firm.retail.shop") == pytest.approx(6)
    with pytest.raises(decomp.InputError, match="no such file"):
        decomp.load("firm.retail.shoq")


@pytest.mark.parametrize("index", ["date", "text", "number", "locked", "nameless"])
@pytest.mark.parametrize("in_blocks", [False, True])
def test_the_model_does_not_grow_with_the_scenarios(tmp_path, index, in_blocks):
    problem = decomp.load(history(tmp_path), scenarios=12, set={"index": index, "in_blocks": in_blocks})
    demand = np.array([np.random.default_rng(day).uniform(50, 150, 6) for day in range(12)])
    least = min(2 * size + np.maximum(demand - size, 0).sum(axis=1).mean() for size in demand.ravel())
    assert (problem.program.matrix.shape, problem.program.width) == ((6, 7), 6)
    assert optimum(problem) == pytest.approx(least)
    assert not any("0x" in name or "2024" in name for name in problem.program.column_names)


def test_warnings_of_pyomo_go_once_to_standard_error(tmp_path, capfd):
    path = shop(tmp_path, body="m.kinds = pyo.Set(initialize={'a', 'b'})")
    for _ in range(2):
        decomp.load(path)
    out, err = capfd.readouterr()
    assert (out, err.count("Warning: Pyomo: Initializing ordered Set")) == ("", 1)


def test_a_creator_in_python():
    import_quietly()
    attach_root_node = importlib.import_module("mpisppy.utils.sputils").attach_root_node

    def creator(name, demand, lock=None):
        m = pyo.ConcreteModel()
        m.order, m.short = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
        m.meet = pyo.Constraint(expr=m.order + m.short >= demand[name])
        m.cost = pyo.Objective(expr=m.order + 4 * m.short)
        attach_root_node(m, m.order, [m.order])
        return m

    demand = {"poor": 10, "fair": 20, "good": 30}
    plain = decomp.from_creator(creator, demand, {"demand": demand})
    locked = decomp.from_creator(creator, demand, {"demand": demand, "lock": threading.Lock()})
    plain, locked = cloudpickle.loads(cloudpickle.dumps((plain, locked)))
    assert [optimum(locked), decomp.solve(plain, method="stock").objective] == pytest.approx([30, 30])
    with pytest.raises(decomp.InputError, match="cannot be pickled"):
        decomp.solve(locked, method="stock")


ON_RANKS = """
import json, sys, decomp
history, shop = sys.argv[1:]
indices = ("date", "locked", "nameless")
results = [decomp.solve(history, scenarios=24, set={"index": own}, method="extensive") for own in indices]
results.append(decomp.solve(shop, denouement=True))
results.append(decomp.solve(shop, method="ph", gap=1e-2))
results += [decomp.solve(shop, method="stock", denouement=True, gap=1e-2, **how) for how in ({}, {"rho": 1.0})]
from cluster.world import World
if World.current().leads:
    print(json.dumps([(result.status, result.objective, result.digest) for result in results]))
"""


@pytest.mark.thorough
def test_on_two_ranks(tmp_path):
    extra = "def scenario_denouement(rank, name, m): print('solved', name)"
    body = "m.kinds = pyo.Set(initialize={'a', 'b'})"
    paths = history(tmp_path), shop(tmp_path, cost="m.order + m.short**2", body=body, extra=extra)
    command = [launcher(), "-n", "2", sys.executable, "-c", ON_RANKS, *map(str, paths)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=150, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    *printed, last = done.stdout.splitlines()
    statuses, objectives, digests = zip(*json.loads(last), strict=True)
    alone = decomp.solve(paths[0], scenarios=24, set={"index": "nameless"}, method="extensive")
    assert set(statuses) == {"optimal"}
    assert (objectives[:3], digests[2]) == (pytest.approx([alone.objective] * 3, rel=1e-4), alone.digest)
    assert objectives[3:] == pytest.approx([5.5 + 1.5**2 / 3] * 4, rel=1e-2)
    assert printed == ["solved low", "solved usual", "solved high"] * 3
    assert done.stderr.count("Initializing ordered Set") == 1
