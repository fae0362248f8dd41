"""Seeded problems in awkward numbers, each with a twin in ordinary ones that SciPy solves.

The twin's extensive form is built here, and shares no code with the engine.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp
from scenarios import Table
from tests.random_problems import RandomProblem

METHODS = ("benders", "ph", "extensive")
GAP = 1e-4


@dataclass(frozen=True)
class Arrays:
    """Minimise E[cost · v] + constant with `low ≤ matrix v ≤ high`. Each array has a row a scenario."""

    first: int
    probability: np.ndarray
    cost: np.ndarray
    matrix: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    constant: float = 0.0

    def in_units(self, row=1.0, column=1.0, money=1.0):
        """With rows, the variables' values and the objective multiplied by these."""
        row = np.broadcast_to(row, self.low.shape[1])
        return replace(
            self,
            cost=self.cost * money / column,
            matrix=self.matrix * row[:, None] / column,
            low=self.low * row,
            high=self.high * row,
            lower=self.lower * column,
            upper=self.upper * column,
            constant=self.constant * money,
        )

    def problem(self):
        m, data = pyo.ConcreteModel(), []
        m.p = pyo.Param(range(250), mutable=True, initialize=0)

        def entry(values):
            if (values == values[0]).all():
                return float(values[0]) if np.isfinite(values[0]) else None
            data.append(values)
            return m.p[len(data) - 1]

        columns = range(len(self.integer))
        m.v = pyo.Var(columns, domain=lambda m, j: pyo.Integers if self.integer[j] else pyo.Reals)
        for j in columns:
            m.v[j].bounds = entry(self.lower[:, j]), entry(self.upper[:, j])
        m.rows = pyo.ConstraintList()
        for i in range(self.low.shape[1]):
            body = sum(entry(self.matrix[:, i, j]) * m.v[j] for j in columns)
            m.rows.add((entry(self.low[:, i]), body, entry(self.high[:, i])))
        m.goal = pyo.Objective(expr=sum(entry(self.cost[:, j]) * m.v[j] for j in columns) + self.constant)
        values = np.array(data).T.reshape(len(self.probability), -1)
        table = Table([f"p[{at}]" for at in range(len(data))], values, self.probability)
        return decomp.Problem(m, [m.v[j] for j in range(self.first)], table)

    def optimum(self, cvar=None, plan=None):
        """The status and the best value, with the first stage held to a plan if one is given."""
        first, count = self.first, len(self.probability)

        def stacked(values):
            own = sparse.block_diag([sparse.coo_array(block) for block in values[:, :, first:]])
            return sparse.hstack([sparse.coo_array(values[:, :, :first].reshape(-1, first)), own])

        matrix, costs = stacked(self.matrix), stacked(self.cost[:, None])
        cost, low, high = self.probability @ costs, self.low.ravel(), self.high.ravel()
        lower = np.append(self.lower[:, :first].max(axis=0), self.lower[:, first:])
        upper = np.append(self.upper[:, :first].min(axis=0), self.upper[:, first:])
        integer = np.append(self.integer[:first], np.tile(self.integer[first:], count))
        if plan is not None:
            if (plan != plan.round())[integer[:first]].any():
                return "infeasible", None
            room = 1e-8 * (1 + np.abs(plan)) * ~integer[:first]
            lower[:first] = np.maximum(lower[:first], plan - room)
            upper[:first] = np.minimum(upper[:first], plan + room)
        if cvar:
            alpha, weight = cvar
            matrix = sparse.block_array(
                [[matrix, None, None], [costs, -np.ones((count, 1)), -sparse.eye_array(count)]]
            )
            cost = np.concatenate([(1 - weight) * cost, [weight], weight / (1 - alpha) * self.probability])
            low, high = np.append(low, np.full(count, -np.inf)), np.append(high, np.zeros(count))
            lower = np.concatenate([lower, [-np.inf], np.zeros(count)])
            upper, integer = (
                np.append(upper, np.full(count + 1, np.inf)),
                np.append(integer, np.zeros(count + 1, bool)),
            )
        bounds = Bounds(np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper))
        given = {
            "constraints": LinearConstraint(matrix, low, high),
            "bounds": bounds,
            # Presolve can take the narrow bounds around a plan for infeasible.
            "options": {"mip_rel_gap": 1e-9, "presolve": plan is None},
        }
        if (relaxed := milp(cost, **given)).status != 0:
            is_feasible = milp(0 * cost, integrality=integer, **given).status == 0
            return "unbounded" if is_feasible else "infeasible", None
        best = milp(cost, integrality=integer, **given) if integer.any() else relaxed
        return ("optimal", best.fun + self.constant) if best.status == 0 else ("infeasible", None)


@dataclass
class Case:
    """The engine gets `awkward`. Its objective is `money` times that of `plain`, and its plan `unit` times."""

    plain: Arrays
    awkward: Arrays
    money: float = 1.0
    unit: np.ndarray | float = 1.0
    cvar: tuple[float, float] | None = None
    _optimum: tuple | None = field(default=None, init=False)

    def rescaled(self, rng, rows=False, columns=False, money=False):
        def factors(count, is_wanted):
            return 10 ** rng.uniform(-6, 9, count) if is_wanted else np.ones(count)

        given = self.awkward
        row, scale = factors(given.low.shape[1], rows), factors(1, money)[0]
        column = np.where(given.integer, 1.0, factors(len(given.integer), columns))
        changed = given.in_units(row, column, scale)
        return Case(self.plain, changed, self.money * scale, self.unit * column[: given.first], self.cvar)

    def solve(self, method, **options):
        return decomp.solve(self.awkward.problem(), method=method, gap=GAP, cvar=self.cvar, **options)

    def fault(self, result):
        """What is false in a result, or "". Stopping at a limit is not false."""
        status, optimum = self._optimum = self._optimum or self.plain.optimum(self.cvar)
        if result.status not in (status, "limit"):
            return f"the status is {result.status}, not {status}"
        optimum = {"optimal": optimum, "infeasible": math.inf, "unbounded": -math.inf}[status]
        noise = 2e-6 * (1 + abs(optimum - self.plain.constant)) if status == "optimal" else 0.0
        for row in [*result.iterations, {"bound": result.bound, "objective": result.objective}]:
            if row["bound"] is not None and row["bound"] / self.money > optimum + noise:
                return f"the bound {row['bound'] / self.money} is above the optimum {optimum}"
            if row["objective"] is not None and row["objective"] / self.money < optimum - noise:
                return f"the objective {row['objective'] / self.money} is below the optimum {optimum}"
        if result.status == "optimal":
            objective = result.objective / self.money
            if objective - optimum > GAP * abs(objective) + noise:
                return f"the objective {objective} is not within the gap of {optimum}"
            plan = np.array([result.first_stage[f"v[{j}]"] for j in range(self.plain.first)]) / self.unit
            status, worth = self.plain.optimum(self.cvar, plan)
            if status != "optimal" or worth > objective + noise:
                return f"the plan is {status} and worth {worth}, not {objective}"
        return ""


def _general(rng, **settings):
    """Rows of every sense with mixed signs, and any of the data random."""
    kinds = [("real", "real")] * 3 + [("mixed", "real"), ("binary", "mixed"), ("mixed", "mixed")]
    first, second = kinds[rng.integers(len(kinds))]
    chosen = {"first": first, "second": second, "random": rng.choice(["h", "hT", "hq", "hu", "hcqTWu"])}
    made = RandomProblem(int(rng.integers(2**31)), **chosen | settings)
    arrays = (made.cost, made.matrix, made.low, made.high, made.lower, made.upper)
    return Arrays(made.nx, made.probability, *arrays, made.integer, 30.0)


class _Supply:
    """Plants are opened and sized. Then they ship, a spot market helps, and the rest is short.

    `spot` is how much that market has, and `opens` the big M that ties a plant's size to its opening.
    """

    def __init__(self, rng, count=None):
        self.plants, self.markets = int(rng.integers(1, 4)), int(rng.integers(1, 4))
        self.count = count or int(rng.choice([3, 3, 12, 12, 40, 400]))
        self.probability = rng.dirichlet(np.full(self.count, 5.0))
        self.demand = 10 * rng.lognormal(0, 0.4, (self.count, self.markets))
        self.output = rng.uniform(0.6, 1, (self.count if rng.random() < 0.3 else 1, self.plants))
        self.opening, self.building = rng.uniform(10, 60, self.plants), rng.uniform(1, 3, self.plants)
        self.freight = rng.uniform(0.5, 4, self.plants * self.markets)
        self.price = rng.uniform(6, 12, (1, self.markets))

    def arrays(self, spot=np.inf, penalty=None, opens=None, lanes=None):
        """`lanes` is the big M of a charge for using the spot market, which makes the recourse integer."""
        plants, markets, count = self.plants, self.markets, self.count
        sizes = [plants, plants, plants * markets, markets, markets, markets]
        is_open, size, ship, bought, short, used = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        made, met, tied, charged = np.split(
            np.arange(2 * (plants + markets)), np.cumsum([plants, markets, plants])
        )
        cost, upper = np.zeros((count, sum(sizes))), np.full((count, sum(sizes)), np.inf)
        matrix, low = (
            np.zeros((count, 2 * (plants + markets), sum(sizes))),
            np.zeros((count, 2 * (plants + markets))),
        )
        cost[:, size], cost[:, ship], cost[:, bought] = self.building, self.freight, self.price
        matrix[:, made, size], matrix[:, made.repeat(markets), ship] = self.output, -1
        matrix[:, np.tile(met, plants), ship] = matrix[:, met, bought] = 1
        low[:, met], upper[:, bought] = self.demand, spot
        upper[:, np.concatenate([is_open, short, used])] = 0
        integer = np.zeros(sum(sizes), bool)
        if penalty:
            cost[:, short], matrix[:, met, short], upper[:, short] = penalty, 1, np.inf
        for big, rows, switch, flow, charge in (
            (opens, tied, is_open, size, self.opening),
            (lanes, charged, used, bought, 5),
        ):
            if big:
                cost[:, switch], upper[:, switch], integer[switch] = charge, 1, True
                matrix[:, rows, switch], matrix[:, rows, flow] = big, -1
        matrix, low = matrix[:, matrix.any(axis=(0, 2))], low[:, matrix.any(axis=(0, 2))]
        return Arrays(
            2 * plants,
            self.probability,
            cost,
            matrix,
            low,
            np.full_like(low, np.inf),
            0 * upper.clip(0, 1),
            upper,
            integer,
        )


def _sometimes_rescaled(case, rng):
    return case.rescaled(rng, *(rng.random(3) < 0.3))


def rescaled(rng):
    """Each row, each column or the objective in units of its own, alone or all together."""
    plain = _general(
        rng, complete=rng.random() < 0.7, bounded=rng.random() < 0.8, count=int(rng.integers(1, 12))
    )
    if rng.random() < 0.3:
        plain = _Supply(rng).arrays(spot=rng.choice([3, np.inf]), opens=rng.choice([None, 500]))
    return Case(plain, plain).rescaled(
        rng, *[(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1), (1, 1, 1)][rng.integers(5)]
    )


def unpaid_penalty(rng, cvar=None, count=None):
    """With a small spot market, the best plan stops just short of the penalty."""
    supply, given = (
        _Supply(rng, count),
        {"spot": rng.choice([3, np.inf]), "opens": None if count else rng.choice([None, None, 500])},
    )
    awkward = supply.arrays(penalty=10 ** rng.uniform(7, 12), **given)
    return _sometimes_rescaled(Case(supply.arrays(**given), awkward, cvar=cvar), rng)


def unpaid_penalty_with_cvar(rng):
    return unpaid_penalty(rng, (float(rng.choice([0.5, 0.9, 0.99])), float(rng.choice([0.3, 0.5, 1.0]))))


def big_m(rng):
    has_lanes = rng.random() < 0.4
    supply, big = _Supply(rng, int(rng.integers(2, 7)) if has_lanes else None), 10 ** rng.uniform(5, 9)
    spot = rng.choice([3, np.inf])
    plain, awkward = (supply.arrays(spot, opens=own, lanes=has_lanes and own) for own in (500, big))
    return _sometimes_rescaled(Case(plain, awkward), rng)


def thin_margins(rng):
    """A trader opens routes, and buys and sells huge volumes at nearly one price. The twin has only the margin."""
    routes, count = int(rng.integers(1, 4)), int(rng.choice([3, 10, 40, 100]))
    volume, thin = 2.0 ** rng.integers(20, 34), 2.0 ** -rng.integers(10, 24)
    probability, demand = rng.dirichlet(np.full(count, 5.0)), rng.uniform(1, 3, (count, routes))
    margin, opening, booking = (
        rng.integers(4, 12, routes),
        rng.uniform(4, 14, routes),
        rng.uniform(1, 3, routes),
    )
    eye, zero = np.eye(routes), np.zeros((routes, routes))
    # Opened, booked, bought and sold.
    matrix = np.block([[4 * eye, -eye, zero, zero], [zero, eye, -eye, zero], [zero, zero, eye, -eye]])
    upper = np.hstack([np.ones_like(demand), np.full((count, 2 * routes), np.inf), demand])
    high = np.tile(np.repeat([np.inf, np.inf, 0], routes), (count, 1))
    fixed = float(rng.choice([0, 3, 1e3]))

    def arrays(price):
        cost = np.tile(
            np.concatenate([opening, booking, np.full(routes, price), -price - margin]), (count, 1)
        )
        integer = np.arange(4 * routes) < routes
        limits = (np.zeros_like(high), high, np.zeros_like(upper), upper)
        return Arrays(2 * routes, probability, cost, np.tile(matrix, (count, 1, 1)), *limits, integer, fixed)

    column = np.repeat([1, volume, volume, volume], routes)
    return Case(
        arrays(0.0),
        arrays(1 / thin).in_units(volume, column, volume * thin),
        volume * thin,
        column[: 2 * routes],
    )


def _with_rare_scenario(rng):
    supply, chance = _Supply(rng), 10 ** rng.uniform(-12, -6)
    rare = int(rng.integers(supply.count))
    supply.probability[rare] = 0
    supply.probability *= (1 - chance) / supply.probability.sum()
    supply.probability[rare] = chance
    return supply, rare, chance


def _magnified(plain, rare, factor, unit):
    """The rare scenario's quantities are `factor` times larger, and the plan's `unit` times."""
    first = plain.first
    cost, matrix, low, upper = (own.copy() for own in (plain.cost, plain.matrix, plain.low, plain.upper))
    matrix[rare, :, :first] *= factor
    matrix[:, :, :first] /= unit
    cost[:, :first] /= unit
    cost[rare, first:] /= factor
    low[rare], upper[rare, first:] = low[rare] * factor, upper[rare, first:] * factor
    return replace(plain, cost=cost, matrix=matrix, low=low, upper=upper)


def rare_reserve(rng):
    """The last plant is a huge and cheap reserve, which serves the rare scenario alone."""
    supply, rare, chance = _with_rare_scenario(rng)
    while supply.plants < 2:
        supply, rare, chance = _with_rare_scenario(rng)
    factor, plain = min(1 / chance, 10 ** rng.uniform(6, 10)), supply.arrays()
    reserve, is_rare = plain.first - 1, np.arange(supply.count) == rare
    plain.matrix[~is_rare, :, reserve] = plain.matrix[rare, :, :reserve] = 0
    plain.cost[rare, plain.first :] /= chance
    unit = np.where(np.arange(plain.first) == reserve, factor, 1.0)
    return _sometimes_rescaled(Case(plain, _magnified(plain, rare, factor, unit), unit=unit), rng)


def rare_extremes(rng):
    """A scenario of tiny probability counts all the same, for its prices or for its quantities."""
    supply, rare, chance = _with_rare_scenario(rng)
    plain = awkward = supply.arrays()
    plain.cost[rare, plain.first :] /= chance
    if rng.random() < 0.6:
        plain.matrix[rare, :, : plain.first] *= chance
        awkward = _magnified(plain, rare, 1 / chance, 1.0)
    return _sometimes_rescaled(Case(plain, awkward), rng)


def incomplete_recourse(rng, count=None):
    plain = _Supply(rng, count).arrays(spot=rng.choice([0, 3]))
    if rng.random() < 0.3:  # which may leave no feasible plan
        plain.upper[:, plain.first // 2 : plain.first] = rng.uniform(10, 60)
    size, money = 10 ** rng.uniform(-5, 10), 10 ** rng.uniform(-2, 6)
    return Case(plain, plain.in_units(size, size, size * money), size * money, size)


def infinite_bounds(rng):
    """Some scenarios lack bounds that the others have."""
    plain = _general(
        rng, second="real", random="hu", bounded=rng.random() < 0.5, count=int(rng.choice([4, 10, 30, 100]))
    )
    plain.upper[(rng.random(plain.upper.shape) < 0.3) & ~plain.integer] = np.inf
    return _sometimes_rescaled(Case(plain, plain), rng)


def thousands_of_scenarios(rng):
    """Enough for samples, the pool and the compiled simplex method."""
    count = int(rng.integers(2000, 6000))
    if (kind := rng.integers(3)) < 2:
        return (unpaid_penalty, incomplete_recourse)[kind](rng, count=count)
    plain = _Supply(rng, count).arrays()
    return Case(plain, plain).rescaled(rng, True, True, True)


FAMILIES = {
    family.__name__: family
    for family in (
        rescaled,
        unpaid_penalty,
        unpaid_penalty_with_cvar,
        big_m,
        thin_margins,
        rare_reserve,
        rare_extremes,
        incomplete_recourse,
        infinite_bounds,
        thousands_of_scenarios,
    )
}


def make_case(family, seed):
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]))
