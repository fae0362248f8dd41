import csv
import itertools

import numpy as np
import pyomo.environ as pyo
import pytest

from cluster.clock import Clock
from decomp import InputError, Problem, solve
from decomp.methods.extensive import branching
from decomp.model.objectives import parse_weights
from decomp.model.options import Options
from decomp.runtime.run import Run
from decomp.studies.pareto.front import find_front, pareto_front
from decomp.studies.pareto.selection import closeness, undominated
from scenarios import Table

LEVELS = 3


def knapsack(seed, goals, kind, items=5):
    """A seeded integer problem, and its front by brute force."""
    random = np.random.default_rng(seed)
    gains = {
        "whole": random.integers(-3, 12, (goals, items)).astype(float),
        "cents": random.integers(-300, 1200, (goals, items)) / 700,
        "real": random.uniform(-3, 12, (goals, items)),
        "tiny": random.uniform(-3, 12, (goals, items)) * 1e-6,
        "near": random.integers(1, 4, (goals, items)) * 1e6 + random.integers(0, 9, (goals, items)),
    }[kind]
    signs, sizes = random.choice([-1, 1], goals), random.integers(1, 9, items)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(items), domain=pyo.Integers, bounds=(0, LEVELS - 1))
    m.room = pyo.Constraint(expr=sum(int(sizes[i]) * m.x[i] for i in m.x) <= int(sizes.sum()))
    for goal, (row, sign) in enumerate(zip(gains.tolist(), signs.tolist(), strict=True)):
        total = sum(gain * m.x[i] for i, gain in enumerate(row))
        m.add_component(f"f{goal}", pyo.Objective(expr=-sign * total, sense=sign))
    problem = Problem(m, [m.x], objectives=list(m.component_objects(pyo.Objective)))
    plans = np.array([x for x in itertools.product(range(LEVELS), repeat=items) if sizes @ x <= sizes.sum()])
    values = np.unique((plans @ gains.T).round(13 if kind == "tiny" else 9), axis=0)
    best = np.array([row for row in values if (values >= row).all(axis=1).sum() == 1])
    return problem, best * -signs, gains * -signs[:, None]


def values_of(front):
    return np.array([[point[name] for name in front.objectives] for point in front.points])


def matches(found, expected):
    return np.isclose(found[:, None], expected[None], rtol=1e-9, atol=1e-8).all(axis=2)


@pytest.mark.parametrize("kind", ["whole", "cents", "real", "tiny", "near"])
@pytest.mark.parametrize(("goals", "seed"), [(2, 0), (2, 1), (3, 2), (3, 3)])
def test_the_whole_front_equals_brute_force(goals, seed, kind):
    problem, expected, gains = knapsack(seed, goals, kind)
    front = pareto_front(problem)
    found = values_of(front)
    assert front.whole and len(found) == len(expected)
    assert matches(found, expected).any(axis=0).all()
    plans = np.array([list(point["first_stage"].values()) for point in front.points])
    assert plans @ gains.T == pytest.approx(found)


def test_four_objectives():
    problem, expected, _ = knapsack(4, 4, "whole", items=4)
    assert sorted(values_of(pareto_front(problem)).tolist()) == sorted(expected.tolist())


@pytest.mark.parametrize("method", ["augmecon2", "nnc"])
@pytest.mark.parametrize("goals", [2, 3])
def test_a_grid_gives_distinct_points_of_the_front(goals, method):
    problem, expected, _ = knapsack(5, goals, "real")
    front = pareto_front(problem, method=method, points=4, gap=0)
    hits = matches(values_of(front), expected)
    assert not front.whole and 2 <= len(hits) <= 4 ** (goals - 1)
    assert hits.any(axis=1).all() and hits.sum(axis=0).max() == 1


def newsvendor(domain):
    """Cost against the expected shortfall, for a demand of 2 or 6."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.buy, m.short = pyo.Var(domain=domain, bounds=(0, 10)), pyo.Var(bounds=(0, None))
    m.covered = pyo.Constraint(expr=m.buy + m.short >= m.demand)
    m.cost, m.shortfall = pyo.Objective(expr=3 * m.buy + 1), pyo.Objective(expr=m.short)
    return Problem(m, [m.buy], Table(["demand"], [2, 6], [0.75, 0.25]), objectives=[m.cost, m.shortfall])


def shortfall(bought):
    return 0.75 * np.maximum(2 - bought, 0) + 0.25 * (6 - bought)


def test_objectives_in_expectation_with_continuous_recourse():
    front, bought = pareto_front(newsvendor(pyo.Integers)), np.arange(7)
    assert front.whole
    assert values_of(front) == pytest.approx(np.column_stack([3 * bought + 1, shortfall(bought)]))


@pytest.mark.parametrize("method", ["augmecon2", "nnc"])
def test_a_continuous_front_is_sampled_and_says_so(method):
    front = pareto_front(newsvendor(pyo.Reals), method=method)
    cost, short = values_of(front).T
    assert (front.whole, front.grid, len(cost)) == (False, 10, 10)
    assert short == pytest.approx(shortfall((cost - 1) / 3), abs=1e-7)
    assert (cost[0], cost[-1]) == pytest.approx((1, 19))


def test_a_finite_front_is_whole_even_if_every_objective_is_a_continuous_variable():
    m = pyo.ConcreteModel()
    m.x, m.a, m.b = pyo.Var(domain=pyo.Integers, bounds=(0, 12)), pyo.Var(), pyo.Var()
    m.rules = pyo.ConstraintList(rule=[m.a >= 0.3 * m.x, m.b >= 50 - 1.7 * m.x])
    m.f, m.g = pyo.Objective(expr=m.a), pyo.Objective(expr=m.b)
    front = pareto_front(Problem(m, [m.x], objectives=[m.f, m.g]))
    assert front.whole
    assert values_of(front) == pytest.approx(np.array([[0.3 * x, 50 - 1.7 * x] for x in range(13)]))


def test_our_search_over_a_few_binaries_agrees_with_the_solver(monkeypatch):
    random = np.random.default_rng(0)
    cost, time = random.uniform(1, 9, (2, 4, 6)).tolist()
    m = pyo.ConcreteModel()
    m.open, m.send = pyo.Var(range(4), domain=pyo.Binary), pyo.Var(range(4), range(6), bounds=(0, 1))
    m.served = pyo.Constraint(range(6), rule=lambda m, j: sum(m.send[:, j]) == 1)
    m.if_open = pyo.Constraint(range(4), rule=lambda m, i: sum(m.send[i, :]) <= 5 * m.open[i])
    m.cost = pyo.Objective(expr=7 * sum(m.open[:]) + sum(cost[i][j] * m.send[i, j] for i, j in m.send))
    m.time = pyo.Objective(expr=sum(time[i][j] * m.send[i, j] for i, j in m.send))
    problem = Problem(m, [m.open], objectives=[m.cost, m.time])
    expected = values_of(pareto_front(problem, points=6, gap=0))
    monkeypatch.setattr(branching, "_LEAST_COLUMNS", 0)
    assert values_of(pareto_front(problem, points=6, gap=0)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("least", "most", "status"), [(2, 1, "infeasible"), (0, None, "unbounded")])
def test_problems_without_a_front(least, most, status):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(0, most))
    m.enough = pyo.Constraint(expr=m.x >= least)
    m.f, m.g = pyo.Objective(expr=m.x), pyo.Objective(expr=m.x, sense=pyo.maximize)
    front = pareto_front(Problem(m, [m.x], objectives=[m.f, m.g]))
    assert (front.status, front.points, front.chosen) == (status, [], None)
    assert status == "unbounded" or '"enough"' in front.message


def test_a_stopped_search_keeps_its_points():
    class Countdown(Clock):
        questions = 0

        def expired(self):
            self.questions += 1
            return self.questions > self.most

    problem, expected, _ = knapsack(2, 3, "whole")
    unhurried, hurried = Countdown(), Countdown()
    unhurried.most = np.inf
    find_front(problem, Options(), Run(clock=unhurried))
    hurried.most = unhurried.questions // 4
    front = find_front(problem, Options(), Run(clock=hurried))
    assert (front.status, front.whole) == ("limit", False)
    assert 0 < len(front.points) < len(expected) and matches(values_of(front), expected).any(axis=1).all()


def test_topsis_follows_the_weights(tmp_path):
    problem = newsvendor(pyo.Integers)
    assert pareto_front(problem, weights={"cost": 1}).chosen["cost"] == 1
    front = pareto_front(problem, weights={"shortfall": 1})
    assert front.chosen["shortfall"] == 0
    front.save_table(tmp_path / "front.csv")
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [(row["buy"], row["cost"]) for row in rows if row["chosen"] == "1"] == [("6.0", "19.0")]


def test_topsis_by_hand():
    # The columns have lengths 5 and 13. These are the middle point's distances from the best and the worst.
    near, far = np.hypot(0.6, 5 / 13), np.hypot(0.2, 7 / 13)
    rated = closeness(np.array([[0.0, 12], [3, 5], [4, 0]]), np.ones(2))
    assert rated[1] == pytest.approx(far / (near + far))
    assert closeness(np.zeros((1, 2)), np.ones(2)).tolist() == [1]


def test_dominated_and_repeated_points_go():
    scores = np.array([[2, 2], [1, 3], [2, 2], [3, 2], [1 - 1e-9, 4], [4, 0]])
    assert undominated(scores, np.full(2, 1e-6)) == [1, 0, 5]


def test_solve_is_lexicographic_and_reports_every_objective():
    problem, expected, _ = knapsack(3, 3, "whole")
    signs = np.array(problem.program.objective_signs)
    result = solve(problem, method="extensive", gap=0)
    assert [result.metrics[f"f{goal}"] for goal in range(3)] == list(min((expected * signs).tolist()) * signs)


@pytest.mark.parametrize("weights", [(1, 2, 0.5), (0, 1, 0), (0, 3, 1)])
def test_a_weighted_sum_is_best_on_the_front(weights):
    problem, expected, _ = knapsack(2, 3, "whole")
    signs = np.array(problem.program.objective_signs)
    result = solve(problem, method="extensive", gap=0, weights={f"f{k}": w for k, w in enumerate(weights)})
    sign = signs[0] if signs[0] in signs[np.flatnonzero(weights)] else -signs[0]
    assert result.sense == ("min" if sign > 0 else "max")
    assert result.objective == pytest.approx(sign * (expected @ (signs * weights)).min())
    if np.count_nonzero(weights) != 2:
        assert [result.metrics[f"f{goal}"] for goal in range(3)] in expected.tolist()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "ncc"}, 'Did you mean "nnc"'),
        ({"points": 1}, "2 or more"),
        ({"points": 10**7}, "at most"),
        ({"weights": {"cots": 1}}, 'Did you mean "cost"'),
        ({"weights": {"cost": -1}}, "0 or more"),
        ({"weights": {"cost": 0}}, "at least one weight"),
    ],
)
def test_bad_options(settings, words):
    with pytest.raises(InputError, match=words):
        pareto_front(newsvendor(pyo.Integers), **settings)


def test_a_front_needs_two_objectives():
    with pytest.raises(InputError, match="one objective"):
        pareto_front("tire")


def test_weights_as_text():
    assert parse_weights("a=1, b=.5") == {"a": 1, "b": 0.5}
    for text in ("a", "a=x", ""):
        with pytest.raises(InputError, match="--weights"):
            parse_weights(text)
