"""A scenario of probability zero is left out of our own sets, and binds the plan of an mpi-sppy module."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import stats

import decomp
from decomp.model.options import Options
from decomp.runtime.run import Run
from decomp.solving.prepare import prepare
from scenarios import Product, Region, Ripple, Sample, Table, Tree
from scenarios.distributions import Discrete, Distribution
from scenarios.failures import Failures
from scenarios.functions import Computed
from tests.mpisppy_modules import workshop

CHANCE = np.array([0.25, 0.0, 0.75, 0.0])
SETS = {
    "table": lambda: Table(["heat"], range(4), CHANCE),
    "discrete": lambda: Discrete("heat", range(4), CHANCE),
    "computed": lambda: Computed(["heat"], 4, lambda index: index, CHANCE.__getitem__),
    "scipy": lambda: Distribution("heat", stats.rv_discrete(values=(range(4), CHANCE))),
    "ripple": lambda: Ripple([Region("heat", CHANCE)]),
    "product": lambda: Product(SETS["computed"](), Table([], [[]])),
}


def covering(scenarios):
    """Capacity must cover any heat, and cannot cover the impossible one."""
    m = pyo.ConcreteModel()
    m.heat = pyo.Param(mutable=True)
    m.capacity, m.run = pyo.Var(bounds=(0, 2.5)), pyo.Var()
    m.within = pyo.Constraint(expr=m.run <= m.capacity)
    m.served = pyo.Constraint(expr=m.run >= m.heat)
    m.cost = pyo.Objective(expr=10 * m.capacity + m.run)
    return decomp.Problem(m, m.capacity, scenarios)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("kind", SETS)
def test_every_own_set_leaves_it_out_and_says_so(kind, method):
    result = decomp.solve(covering(SETS[kind]()), method=method)
    assert (result.objective, result.scenarios) == (pytest.approx(10 * 2 + 0.75 * 2), 2)
    assert ["left out for a probability of 0" in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("kind", SETS)
def test_no_sample_draws_it(kind):
    assert set(Sample(SETS[kind](), 200).block(0, 200).values[:, 0]) == {0, 2}


def test_a_tree_names_it_by_its_label():
    tree = Tree(["heat"], range(4), CHANCE, paths=[[0], [0], [1], [2]], labels=list("abcd"))
    assert tree.count == 2
    assert 'scenario "b", scenario "d"' in tree.warnings[0]


def test_what_the_user_did_not_list_needs_no_warning():
    assert Failures({"mill": 0.0, "port": 0.1}).warnings == ()
    assert Distribution("heat", stats.binom(3, 1.0)).warnings == ()


def test_the_first_release_kept_it_in_a_computed_set():
    problem = covering(SETS["product"]())
    assert problem.as_released().scenarios.count == 4
    sampled = prepare(problem, Options(samples=3), Run()).as_released().scenarios
    assert (sampled.count, sampled.source.count) == (3, 4)
    assert covering(SETS["table"]()).as_released is None


def with_drill(folder, **drill):
    """The drill needs 30, of which 4 can come late."""
    usual = [{"need": {"oak": need}, "probability": 0.5} for need in (6, 8)]
    drill = {"need": {"oak": 30}, "most_late": 4, "probability": 0.0} | drill
    return workshop(
        folder, *({**own, **({"node": "ROOT_0"} if "node" in drill else {})} for own in usual), drill
    )


@pytest.mark.parametrize("method", ["extensive", "benders", "ph"])
def test_its_constraints_hold_in_an_mpisppy_module(tmp_path, method):
    result = decomp.solve(with_drill(tmp_path), method=method)
    assert (result.objective, result.scenarios, result.warnings) == (pytest.approx(52, rel=1e-4), 3, [])


@pytest.mark.parametrize("method", ["extensive", "nested", "ph"])
@pytest.mark.parametrize(("node", "cost"), [("ROOT_0", 52), ("ROOT_1", 16)])
def test_on_a_tree_they_bind_the_nodes_above_it(tmp_path, node, cost, method):
    result = decomp.solve(with_drill(tmp_path, node=node), method=method)
    assert result.objective == pytest.approx(cost, rel=1e-4)


def test_the_first_release_left_it_out_of_a_module(tmp_path):
    assert decomp.load(with_drill(tmp_path)).as_released().scenarios.count == 2


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize(
    "options", [{"samples": 4}, {"reduce": 1}, {"reduce": 3}, {"samples": 4, "reduce": 1}]
)
def test_a_sample_or_a_reduction_keeps_it(tmp_path, options, method):
    result = decomp.solve(with_drill(tmp_path), method=method, **options)
    assert result.first_stage == pytest.approx({"early[oak]": 26})


def test_a_sampled_tree_keeps_it(tmp_path):
    result = decomp.solve(with_drill(tmp_path, node="ROOT_0"), method="extensive", samples=1)
    assert (result.objective, result.scenarios) == (pytest.approx(52), 2)


def test_statistical_bounds_keep_it(tmp_path):
    found = decomp.saa(with_drill(tmp_path), samples=4, replications=2).to_dict()
    assert [found[side]["mean"] for side in ("lower", "upper")] == pytest.approx([52, 52])


def test_smps_does_not_keep_it_and_says_so_both_ways(tmp_path):
    (warning,) = decomp.export(with_drill(tmp_path), tmp_path / "out").warnings
    assert "may leave them out" in warning
    result = decomp.solve(tmp_path / "out", method="extensive")
    assert result.objective == pytest.approx(16)
    assert "left out for a probability of 0" in result.warnings[0]
