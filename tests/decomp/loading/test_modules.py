"""Users' Python modules, in this project's style and in mpi-sppy's."""

import importlib
import importlib.util
import pickle
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pyomo.environ as pyo
import pytest

import decomp
from decomp.methods.wheel.quiet import import_quietly
from tests.commands import command_json

EXAMPLES = Path(importlib.util.find_spec("mpisppy").origin).parent / "tests" / "examples"

OWN = """
import pyomo.environ as pyo
import decomp
import {sibling}
from scenarios.functions import Computed

def problem(price=3.0, costs={{"buy": 1}}):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True)
    m.buy = pyo.Var(bounds=(0, 10))
    m.sell = pyo.Var(bounds=(0, m.demand))
    m.stock = pyo.Constraint(expr=m.sell <= m.buy)
    m.cost = pyo.Objective(expr=costs["buy"] * m.buy - price * m.sell)
    return decomp.Problem(m, m.buy, Computed(["demand"], 2, lambda index: {sibling}.demand(index)))
"""
SIBLING = "def demand(index):\n    return 2 + 4 * index\n"

# Scenarios differ in their rows, variables, coefficients, bounds, fixed variables and integrality.
UNEVEN = """
import random
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_names_creator(num_scens, start=None):
    return [f"s{i}" for i in range(num_scens)]

def inparser_adder(cfg):
    cfg.add_to_config("variant", description="", domain=int, default=0)

def kw_creator(cfg):
    return {"variant": cfg.variant, "count": cfg.num_scens}

def scenario_creator(name, variant, count):
    rng, number = random.Random(f"{name} {variant}"), int(name[1:])
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, rng.choice([6, 8])))
    m.y = pyo.Var(sorted(rng.sample(range(5), 3)), bounds=(0, None))
    m.short = pyo.Var(range(4), bounds=(0, None))
    for y in m.y.values():
        y.setub(rng.choice([None, 2.5]))
        if variant % 2 and rng.random() < 0.3:
            y.domain = pyo.Integers
        elif rng.random() < 0.2:
            y.fix(1.5)
    if variant == 2 and number == 3:
        m.x[0].fix(1.25)
    if variant == 3 and number == 2:
        m.x[1].domain = pyo.Integers
    def need(m, i):
        supply = sum(rng.uniform(0.5, 2) * v for v in [*m.x.values(), *m.y.values()] if rng.random() < 0.5)
        return supply + m.short[i] >= rng.uniform(5, 15) if rng.random() < 0.7 else pyo.Constraint.Skip
    m.need = pyo.Constraint(range(4), rule=need)
    if rng.random() < 0.4:
        m.extra = pyo.Constraint(expr=(1, m.x[1] + m.x[2], rng.uniform(3, 9)))
    cost = sum(rng.uniform(1, 3) * v for v in [*m.x.values(), *m.y.values()]) + 9 * sum(m.short.values()) + number
    m.goal = pyo.Objective(expr=-cost, sense=pyo.maximize) if variant > 3 else pyo.Objective(expr=cost)
    sputils.attach_root_node(m, 0, [m.x])
    m._mpisppy_probability = (number + 1) / (count * (count + 1) / 2)
    return m
"""


def written(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)
    return folder / f"{next(iter(files))}.py"


def by_mpisppy(creator, names, **keywords):
    """The optimum of mpi-sppy's own extensive form."""
    form = importlib.import_module("mpisppy.utils.sputils").create_EF(names, creator, keywords)
    pyo.SolverFactory("highs").solve(form, options={"mip_rel_gap": 1e-9})
    return pytest.approx(pyo.value(form.EF_Obj), rel=1e-6)


@pytest.mark.parametrize(
    ("main", "sibling"), [("model", "data"), ("scenarios", "data"), ("model", "scenarios")]
)
def test_a_problem_travels_without_its_files(tmp_path, main, sibling):
    path = written(tmp_path, **{main: OWN.format(sibling=sibling), sibling: SIBLING})
    problem = decomp.load(path)
    assert decomp.solve(problem).objective == pytest.approx(-6)
    assert {file.suffix for file in tmp_path.iterdir()} == {".py"}
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).scenarios.block(0, 2).values.sum())"
    done = subprocess.run([sys.executable, "-c", code], input=cloudpickle.dumps(problem), capture_output=True)
    assert done.stdout.strip() == b"8.0", done.stderr


def test_set_fills_arguments_and_siblings_are_read_anew(tmp_path):
    path = written(tmp_path, model=OWN.format(sibling="data"), data=SIBLING)
    first = decomp.load(path, set={"price": "5", "costs.buy": "2"})
    assert decomp.solve(first).objective == pytest.approx(12 - 5 * 4)
    before = decomp.load(path).digest
    written(tmp_path, data=SIBLING.replace("4 *", "6.0 *"))
    second = pickle.loads(cloudpickle.dumps(decomp.load(path)))
    assert decomp.solve(second).objective == pytest.approx(8 - 3 * 5)
    assert len({first.digest, before, second.digest}) == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x = 1\ny = x / 0\n", {}, r"^\S*model.py: line 2: ZeroDivisionError"),
        ("def problem(:\n", {}, r"^\S*model.py: line 1: "),
        ("import data\ndef problem():\n    data.demand(None)\n", {}, r"data.py: line 2: TypeError"),
        ("import sys\nsys.exit(1)\n", {}, r"line 2: the code called exit"),
        ("x = 1\n", {}, "has no problem"),
        ("def problem(): pass\n", {}, "must return a decomp.Problem"),
        ("def problem(size): pass\n", {}, "--set size=VALUE"),
        (OWN.format(sibling="data"), {"set": {"prise": "1"}}, 'Did you mean "price"'),
        (OWN.format(sibling="data"), {"set": {"price": "high"}}, "must be a number"),
        (
            OWN.format(sibling="data").replace("<= m.buy", "<= m.buy**2"),
            {},
            'line 14: constraint "stock".*not linear',
        ),
        (UNEVEN, {}, "--scenarios N"),
        (UNEVEN, {"scenarios": 2, "arguments": ["--varient", "1"]}, 'Did you mean "--variant"'),
        (UNEVEN, {"scenarios": 2, "arguments": ["--variant", "x"]}, "variant"),
        (
            UNEVEN.replace("+ number", "+ float('nan') * m.x[0]"),
            {"scenarios": 2},
            'scenario "s0": objective "goal".*not a finite number',
        ),
        (
            UNEVEN.replace("+ number", "+ 1 / (number - 4)"),
            {"scenarios": 5},
            r'"s4": .*line \d+: ZeroDivision',
        ),
        (UNEVEN.replace("(number + 1)", "number"), {"scenarios": 3}, "sums to 0.5"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_faults_give_one_message(tmp_path, text, options, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(written(tmp_path, model=text, data=SIBLING), **options)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("variant", range(6))
def test_scenarios_may_differ_in_structure(tmp_path, variant, method):
    import_quietly()
    exec(UNEVEN, module := {})
    count = 2 if (variant, method) == (5, "benders") else 6  # its integer recourse is slow to prove
    result = decomp.solve(
        written(tmp_path, model=UNEVEN), scenarios=count, set={"variant": variant}, method=method, gap=1e-7
    )
    names = module["scenario_names_creator"](count)
    assert result.objective == by_mpisppy(module["scenario_creator"], names, variant=variant, count=count)


def test_a_shared_random_stream_gives_the_same_scenarios_on_two_ranks(tmp_path):
    text = UNEVEN.replace('random.Random(f"{name} {variant}")', "STREAM") + "STREAM = random.Random(1)\n"
    for path in (written(tmp_path, stream=text), written(tmp_path, plain=UNEVEN)):
        alone = decomp.solve(path, scenarios=30, method="extensive")
        shared = command_json(
            tmp_path, "solve", path, "--scenarios", 30, "--method", "extensive", two_ranks=True
        )
        assert (shared["objective"], shared["digest"]) == (pytest.approx(alone.objective), alone.digest)


@pytest.mark.parametrize(
    ("arguments", "expected"), [([], -108_390), (["--farmer-maximize", "--crops-multiplier=2"], 216_780)]
)
def test_farmer(arguments, expected):
    result = decomp.solve(EXAMPLES / "farmer.py", scenarios=3, arguments=arguments, gap=1e-8)
    assert result.objective == pytest.approx(expected)


def test_aircond_matches_mpisppy_on_a_tree():
    arguments = ["--branching-factors", "3", "2", "2", "--sigma-dev", "70"]
    result = decomp.solve(EXAMPLES / "aircond.py", arguments=arguments, gap=1e-8)
    aircond = importlib.import_module("mpisppy.tests.examples.aircond")
    keywords = {name: default for name, (_, default) in aircond.parms.items()}
    keywords |= {"branching_factors": [3, 2, 2], "sigma_dev": 70}
    assert result.objective == by_mpisppy(
        aircond.scenario_creator, aircond.scenario_names_creator(12), **keywords
    )
