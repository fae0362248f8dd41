"""Modules that are handed to stock mpi-sppy."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import decomp
import tests.local_solver  # noqa: F401
from tests.mpisppy_modules import shop, workshop

DEMANDS = np.array([2.0, 4.0, 7.0])


def best(cost_of_order, cost_of_shortage):
    """By a search in one variable, after a grid that tells the local optima apart."""

    def cost(order):
        return cost_of_order(order) + cost_of_shortage(np.maximum(DEMANDS - order, 0)).mean()

    near = min(np.linspace(0, 10, 1001), key=cost)
    return minimize_scalar(
        cost, bounds=(max(near - 0.01, 0), min(near + 0.01, 10)), options={"xatol": 1e-10}
    ).fun


@pytest.mark.parametrize(("sense", "how"), [(1, {}), (-1, {}), (1, {"rho": 1.0}), (-1, {"method": "ph"})])
def test_a_convex_module_is_proven(tmp_path, sense, how):
    path = shop(tmp_path, cost="pyo.exp(m.order / 3) + m.short**2 / 4 + m.short", sense=sense)
    result = decomp.solve(path, solver="slsqp", **how)
    optimum = best(lambda order: np.exp(order / 3), lambda short: short**2 / 4 + short)
    assert (result.status, result.method, result.scenarios) == ("optimal", "stock", 3)
    assert sense * result.bound <= optimum <= sense * result.objective + 1e-7 <= optimum * 1.0002
    assert ("hedging" if how else "extensive form") in result.warnings[0]
    assert "slow path" in result.warnings[0]
    assert result.distribution["mean"] == pytest.approx(result.objective)


@pytest.mark.parametrize("how", [{}, {"rho": 5.0}])
def test_a_local_optimum_gets_no_bound(tmp_path, how):
    path = shop(tmp_path, cost="3 * pyo.sin(2 * m.order) + m.order + 2 * m.short")
    result = decomp.solve(path, solver="slsqp", **how)
    order = result.first_stage["order"]
    assert (result.status, result.bound, result.gap) == ("limit", None, None)
    assert "not known to be convex" in result.message
    assert result.objective == pytest.approx(
        3 * np.sin(2 * order) + order + 2 * np.maximum(DEMANDS - order, 0).mean()
    )
    assert all(row["bound"] is None for row in result.iterations)


def test_a_global_solver_bounds_a_module_that_is_not_convex(tmp_path):
    path = shop(tmp_path, cost="3 * m.order - m.order**2 / 5 + 3 * m.short")
    result = decomp.solve(path, solver="gurobi")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(
        best(lambda x: 3 * x - x**2 / 5, lambda short: 3 * short), rel=1e-4
    )


def test_the_form_takes_the_modules_extension(tmp_path):
    extra = """
from mpisppy.extensions.extension import EFExtension
from mpisppy.utils import cfg_vanilla

class Service(EFExtension):
    def pre_solve(self):
        form = self.ef.ef
        form.service = pyo.Constraint(expr=sum(form.component(name).short for name in DEMAND) <= 1)

def ef_dict_callback(ef_dict, cfg):
    cfg_vanilla.ef_extension_adder(ef_dict, Service)
"""
    path = shop(tmp_path, cost="m.order + m.short / 2", extra=extra)
    assert decomp.solve(path, method="stock").objective == pytest.approx(6 + 1 / 6)
    with pytest.raises(decomp.InputError, match=r"may change the problem.*--EF"):
        decomp.solve(path, method="stock", rho=1.0)


def test_hedging_takes_the_rho_setter_and_a_fixer_falsifies_no_bound(tmp_path, capsys):
    extra = """
from mpisppy.extensions.extension import Extension
from mpisppy.utils import cfg_vanilla

class Fix(Extension):
    def miditer(self):
        for model in self.opt.local_scenarios.values():
            print("rho", model._mpisppy_model.rho["ROOT", 0].value)
            model.order.fix(9)

def _rho_setter(model):
    return [(id(model.order), 0.375)]

def hub_and_spoke_dict_callback(hub, spokes, cfg):
    assert len(spokes) == 2
    cfg_vanilla.extension_adder(hub, Fix)
"""
    path = shop(tmp_path, cost="m.order + 2 * m.short", extra=extra)
    result = decomp.solve(path, method="stock", arguments=["--max-iterations", "3"])
    assert capsys.readouterr().err.count("rho 0.375") == 9
    assert result.status == "limit"
    assert result.bound <= 6 <= result.objective


def test_hedging_on_a_tree_with_integers(tmp_path):
    cases = [
        {"need": {"oak": need}, "node": f"ROOT_{at // 2}", "integer": ["oak"]}
        for at, need in enumerate((1.5, 3, 6, 8.5))
    ]
    extra = """
def scenario_creator(name, late_price, plain=scenario_creator):
    m = plain(name, late_price)
    m.cost.expr += m.idle  # mpi-sppy refuses a variable that nothing uses
    return m
"""
    path = workshop(tmp_path, *cases, extra=extra)
    result = decomp.solve(path, method="stock", rho=1.0, gap=0.2)
    exact = 2 * (3 + 9) / 2
    assert result.bound - 1e-9 <= exact <= result.objective + 1e-9
    assert result.objective == pytest.approx(exact, rel=0.25)


@pytest.mark.parametrize("how", [{}, {"rho": 1.0}])
def test_an_infeasible_module(tmp_path, how):
    path = shop(tmp_path, cost="m.order", body="m.limit = pyo.Constraint(expr=m.order + m.short <= 5)")
    assert decomp.solve(path, method="stock", **how).status == "infeasible"


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (decomp.solve, {}, 'objective "cost" is not linear.*--solver ipopt'),
        (decomp.solve, {"solver": "ipopp"}, '"ipopp" is unknown to Pyomo'),
        (decomp.solve, {"method": "benders"}, r"exp\(order\) is not linear.*Leave out --method benders"),
        (decomp.solve, {"solver": "slsqp", "cvar": (0.9, 0.5)}, "--cvar does not apply under stock"),
        (decomp.solve, {"solver": "slsqp", "samples": 2}, "--samples does not apply under stock"),
        (
            decomp.solve,
            {"solver": "slsqp", "set": {"integer": True}},
            'slsqp ignores that "low.order" is integer',
        ),
        (decomp.solve, {"arguments": ["--EF"]}, "give --method stock"),
        (decomp.solve, {"method": "stock", "arguments": ["--fwph"]}, "--fwph is .* not supported"),
        (decomp.value, {}, r"exp\(order\) is not linear.*Only `solve`"),
    ],
    ids=range(9),
)
def test_what_cannot_be_followed_is_refused(tmp_path, call, options, message):
    path = shop(tmp_path, cost="pyo.exp(m.order) + 5 * m.short")
    with pytest.raises(decomp.InputError, match=message):
        call(path, **options)


def test_variables_are_matched_by_name(tmp_path):
    path = workshop(tmp_path, {"need": {"oak": 1, "ash": 9}}, {"need": {"ash": 9, "oak": 1}})
    assert decomp.solve(path, method="stock").objective == pytest.approx(20)


def test_only_a_creator_can_be_handed_over():
    with pytest.raises(decomp.InputError, match="applies only to mpi-sppy modules"):
        decomp.solve("recovery", method="stock")
