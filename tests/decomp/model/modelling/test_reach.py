"""Random values must reach the model, or the user must hear why they do not."""

import pickle
import random

import pyomo.environ as pyo
import pytest

import decomp
from decomp.runtime.checkpoints.identity import fingerprint
from scenarios import StagewiseTree, Table
from scenarios.distributions import Discrete

GUESTS = Table(["guests"], [10, 30, 50], [0.5, 0.3, 0.2])


def party():
    m = pyo.ConcreteModel()
    m.guests = pyo.Param(mutable=True, initialize=20, within=pyo.PositiveIntegers)
    return m


def catering(m, need, scenarios=GUESTS, **settings):
    """Meals cost 2 in advance and 5 on the day."""
    m.early, m.late = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.fed = pyo.Constraint(expr=m.early + m.late >= need)
    m.cost = pyo.Objective(expr=2 * m.early + 5 * m.late)
    return decomp.Problem(m, m.early, scenarios, **settings)


def least_cost(need):
    needs = [need(guests) for guests in GUESTS.values[:, 0]]
    costs = (2 * x + 5 * GUESTS.probability @ [max(own - x, 0) for own in needs] for x in needs)
    return pytest.approx(min(costs))


def solved(problem):
    return decomp.solve(problem, method="extensive")


def thrice(m):
    return 3 * m.guests


def by_rule(m):
    m.meals = pyo.Param(mutable=True, initialize=lambda model: thrice(model))
    return m.meals


def by_expression(m):
    m.meals = pyo.Param(mutable=True, initialize=3 * m.guests)
    return m.meals


def by_dict(m):
    m.meals = pyo.Param(
        ["lunch", "dinner"], mutable=True, initialize={"lunch": m.guests, "dinner": 2 * m.guests}
    )
    return sum(m.meals.values())


def by_default(m):
    m.meals = pyo.Param([1, 2], mutable=True, default=lambda model, at: at * model.guests)
    return m.meals[1] + m.meals[2]


def by_two_steps(m):
    m.kitchen = pyo.Block()
    m.kitchen.plates = pyo.Param(mutable=True, initialize=lambda block: 6 * block.model().guests)
    m.half = pyo.Expression(expr=m.kitchen.plates / 2)
    m.meals = pyo.Param(mutable=True, initialize=lambda model: model.half + 0)
    return m.meals


def by_earlier_members(m):
    m.meals = pyo.Param(
        [1, 2, 3], mutable=True, initialize=lambda m, t: m.meals[t - 1] * t / (t - 1) if t > 1 else m.guests
    )
    return m.meals[3]


def beside_direct_use(m):
    m.meals = pyo.Param(mutable=True, initialize=lambda model: 2 * model.guests)
    return m.meals + m.guests


@pytest.mark.parametrize(
    "need", [by_rule, by_expression, by_dict, by_default, by_two_steps, by_earlier_members, beside_direct_use]
)
def test_a_param_computed_from_a_random_one_follows_it(need):
    m = party()
    result = solved(catering(m, need(m)))
    assert result.objective == least_cost(lambda guests: 3 * guests)
    assert '"meals" was computed from "guests"' in result.warnings[-1]
    assert m.guests.value == 20


def test_an_abstract_model_follows_a_nonlinear_rule_unless_its_data_replace_it():
    abstract = pyo.AbstractModel()
    abstract.guests = pyo.Param(mutable=True)
    abstract.meals = pyo.Param([1, 2], mutable=True, initialize=lambda m, _: m.guests**2 / 10)
    m = abstract.create_instance({None: {"guests": {None: 20}, "meals": {2: 7}}})
    problem = catering(m, m.meals[1] + m.meals[2])
    assert solved(problem).objective == least_cost(lambda guests: guests**2 / 10 + 7)
    assert [m.meals[1].value, m.meals[2].value] == [40, 7]


def test_a_long_chain_of_computed_members_is_followed():
    m = party()
    m.so_far = pyo.Param(
        range(1500), mutable=True, initialize=lambda m, t: m.so_far[t - 1] + 1 if t else m.guests
    )
    assert solved(catering(m, m.so_far[1499])).objective == least_cost(lambda guests: guests + 1499)


def test_an_expression_that_was_assigned_to_a_param_is_followed():
    m = party()
    m.meals = pyo.Param(mutable=True, within=pyo.Any)
    m.meals = 3 * m.guests
    assert solved(catering(m, m.meals)).objective == least_cost(lambda guests: 3 * guests)


STUCK = {
    "a number": {"mutable": True, "initialize": lambda m: 3 * pyo.value(m.guests)},
    "not mutable": {"initialize": thrice},
    "a branch": {"mutable": True, "initialize": lambda m: 3 * m.guests if m.guests.value < 40 else 120},
    "a look-up": {"mutable": True, "initialize": lambda m: {20: 60}[m.guests.value]},
}


@pytest.mark.parametrize("kind", STUCK)
def test_a_param_that_cannot_follow_is_named(kind):
    alone, beside = party(), party()
    alone.meals, beside.meals = pyo.Param(**STUCK[kind]), pyo.Param(**STUCK[kind])
    with pytest.raises(decomp.InputError, match=r'"meals" was computed from "guests".*keeps its first value'):
        catering(alone, alone.meals)
    (warning,) = catering(beside, beside.meals + beside.guests).hints.warnings
    assert "keeps its first value" in warning


def test_scenarios_that_change_nothing_are_refused():
    m = party()
    with pytest.raises(decomp.InputError, match=r'set "guests", which no active constraint.*change nothing'):
        catering(m, 3 * pyo.value(m.guests))


@pytest.mark.parametrize("parameters", [None, lambda rows: {"guests": rows[:, 0], "rain": rows[:, 1]}])
def test_an_unused_name_among_others_is_a_warning(parameters):
    m = party()
    m.rain = pyo.Param(mutable=True)
    problem = catering(m, m.guests, Table(["guests", "rain"], [[10, 0], [30, 1]]), parameters=parameters)
    (warning,) = solved(problem).warnings
    assert 'set "rain", which no active constraint' in warning


def test_a_model_may_switch_off_what_is_random():
    m = party()
    m.seats = pyo.Var()
    m.seated = pyo.Constraint(expr=m.seats >= m.guests)
    m.seated.deactivate()
    assert 'set "guests", which no active constraint' in catering(m, 5).hints.warnings[0]
    assert catering(party(), 5, hints=decomp.Hints(may_be_unused=["guests"])).hints.warnings == ()


def test_a_name_that_only_a_metric_uses_is_used():
    m = party()
    result = solved(catering(m, 5, metrics={"present": m.guests}))
    assert (result.metrics["present"], result.warnings) == (pytest.approx(24), [])


def test_other_rules_are_not_run_again():
    m, stream = party(), random.Random(1)
    m.spare = pyo.Param(mutable=True, initialize=lambda _: stream.random())
    state = stream.getstate()
    problem = catering(m, m.guests + m.spare)
    assert (stream.getstate(), problem.hints.warnings, problem.as_released) == (state, (), None)


def test_the_first_release_kept_a_computed_param_at_its_first_value():
    m, fixed = party(), party()
    problem = pickle.loads(pickle.dumps(catering(m, beside_direct_use(m))))
    fixed.meals = pyo.Param(mutable=True, initialize=40)
    then = catering(fixed, fixed.meals + fixed.guests)
    assert fingerprint(problem.as_released()) == fingerprint(then) != fingerprint(problem)


def test_members_that_the_scenarios_leave_out_are_named_if_the_model_uses_them():
    m = pyo.ConcreteModel()
    m.guests = pyo.Param(["adults", "children", "pets"], mutable=True, default=4)
    problem = catering(m, m.guests["adults"] + m.guests["children"], Table(["guests[adults]"], [10, 30]))
    (warning,) = problem.hints.warnings
    assert 'leave "guests[children]" at 4 in every scenario' in warning


@pytest.mark.parametrize(("days", "warned"), [([1, 2, 3], False), ([1, 2, 3, 4], True)])
def test_the_first_period_of_a_tree_needs_no_scenarios(days, warned):
    m = pyo.ConcreteModel()
    m.guests = pyo.Param(days, mutable=True, initialize=4)
    m.second = pyo.Var(bounds=(0, 1))
    tree = StagewiseTree(Discrete("guests[2]", [1, 2]), Discrete("guests[3]", [1, 2]))
    warnings = catering(m, sum(m.guests.values()), tree, later_stages=[m.second]).hints.warnings
    assert ['leave "guests[4]" at 4 in' in warning for warning in warnings] == [True] * warned


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize("name", ["tire", "tire-published", "network", "recovery", "closed-loop"])
def test_no_strategy_of_a_bundled_instance_gives_a_warning(name):
    known = {"best_profit": 1} if name == "closed-loop" else {}  # or each load solves for it
    problem = decomp.load(name, set=known)
    for overrides in ({}, *problem.hints.strategies.values()):
        loaded = decomp.load(name, set=known | overrides)
        assert loaded.hints.warnings == ()
