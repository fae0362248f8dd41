import numpy as np
import pyomo.core as pyo
import pytest
from scipy.optimize import linprog

from decomp import InputError, Problem, solve
from decomp.evaluation.risk import parse_cvar
from decomp.studies.evaluate import evaluate
from scenarios import StagewiseTree, Table, outcomes
from scenarios.table_files import read_table
from tests.newsvendor import COST, DEMAND, PRICE, PROBABILITY, newsvendor, profits, worst_mean

METHODS = ["extensive", "benders", "ph"]


def independent_optimum(alpha, weight):
    """The extensive form written out by hand. Columns: order, threshold, then sales and shortfalls."""
    n = len(DEMAND)
    one, eye, zero = np.ones((n, 1)), np.eye(n), np.zeros((n, n))
    gain = np.r_[
        -(1 - weight) * COST, weight, (1 - weight) * PRICE * PROBABILITY, -weight * PROBABILITY / (1 - alpha)
    ]
    rows = np.block([[-one, 0 * one, eye, zero], [COST * one, one, -PRICE * eye, -eye]])
    bounds = [(0, 500), (None, None), *((0, d) for d in DEMAND), *[(0, None)] * n]
    return -linprog(-gain, rows, np.zeros(2 * n), bounds=bounds).fun


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("alpha", "weight", "sense"), [(0.8, 0.5, -1), (0.65, 1, -1), (0.9, 0.3, 1), (0, 0.7, 1)]
)
def test_cvar_agrees_with_an_independent_form_and_with_the_outcomes(method, alpha, weight, sense):
    result = solve(
        newsvendor(sense=pyo.minimize if sense > 0 else pyo.maximize), cvar=(alpha, weight), method=method
    )
    assert result.status == "optimal"
    assert -sense * result.objective == pytest.approx(independent_optimum(alpha, weight), rel=1e-4)
    assert -sense * result.bound >= independent_optimum(alpha, weight) - 1e-6
    assert list(result.first_stage) == ["order"]
    assert list(result.metrics) == ["service_level", "sold", "wanted"]
    gains, spread = profits(result.first_stage["order"]), result.distribution
    mean, tail = PROBABILITY @ gains, worst_mean(gains, PROBABILITY, alpha)
    assert (-sense * spread["mean"], -sense * spread["risk"]["cvar"]) == pytest.approx((mean, tail))
    assert -sense * result.objective == pytest.approx((1 - weight) * mean + weight * tail)


def test_a_set_too_large_to_keep_is_priced_anew(monkeypatch):
    monkeypatch.setattr(outcomes, "NUMBERS_KEPT", 0)
    result = solve(newsvendor(), cvar=(0.8, 0.5))
    assert result.distribution["mean"] == pytest.approx(PROBABILITY @ profits(result.first_stage["order"]))


def test_cvar_with_integer_recourse_equals_a_calculation_from_the_outcomes_file(tmp_path):
    settings = {"cvar": (0.9, 0.6), "samples": 20}
    result, whole = solve("tire", method="benders", **settings), solve("tire", method="extensive", **settings)
    assert result.objective == pytest.approx(whole.objective, rel=2e-4)
    priced = evaluate("tire", result, outcomes=tmp_path / "o.csv", **settings)
    cost, probability = map(read_table(tmp_path / "o.csv").numbers, ("objective", "probability"))
    direct = 0.4 * probability @ cost - 0.6 * worst_mean(-cost, probability, 0.9)
    assert priced.objective == pytest.approx(direct, rel=1e-9)
    assert result.objective == pytest.approx(direct, rel=1e-4)


@pytest.mark.parametrize("method", ["extensive", "ph"])
def test_cvar_on_a_tree(method):
    """The middle stage has nothing to gain, so the answer is that of two stages."""
    m = pyo.ConcreteModel()
    m.early, m.late = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=0)
    m.order, m.first, m.second = (
        pyo.Var(bounds=(0, 500)),
        pyo.Var(bounds=(0, m.early)),
        pyo.Var(bounds=(0, m.late)),
    )
    m.within_order = pyo.Constraint(expr=m.first + m.second <= m.order)
    m.gain = pyo.Objective(expr=PRICE * (m.first + m.second) - COST * m.order, sense=pyo.maximize)
    tree = StagewiseTree(Table(["early"], [10, 40]), Table(["late"], [5, 30, 90]))
    result = solve(Problem(m, m.order, tree, later_stages=[m.first]), cvar=(0.7, 0.5), method=method)
    flat = solve(
        newsvendor(Table(["demand"], [15, 40, 100, 45, 70, 130])), cvar=(0.7, 0.5), method="extensive"
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(flat.objective, rel=1e-4))


@pytest.mark.parametrize("text", ["0.9", "a:b", "1:0.5", "95:0.5", "0.9:2", "nan:0.5"])
def test_bad_values_are_refused(text):
    with pytest.raises(InputError, match=r"^--cvar: "):
        solve(newsvendor(), cvar=parse_cvar(text))
