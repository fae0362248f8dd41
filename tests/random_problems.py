"""Seeded random two-stage problems, and their optimum by a route that shares no code with the engine."""

import numpy as np
import pyomo.core as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

from decomp import Problem
from scenarios import Table


class RandomProblem:
    """min c·x + E[d·x + q·y + k], with rows `low ≤ T x + W y ≤ high`. `random` names what varies.

    `first` and `second` are "real", "binary", "integer" or "mixed". Unless `complete`, rows have no
    penalised slack; unless `bounded`, some variables lack bounds.
    """

    def __init__(
        self, seed, *, first="real", second="real", random="h", complete=True, bounded=True, count=None
    ):
        rng = np.random.default_rng(seed)
        self.nx, ny, rows = (int(rng.integers(*span)) for span in ((2, 5), (2, 6), (2, 5)))
        count = count or int(rng.integers(1, 9))
        self.sign = int(rng.choice([1, -1]))
        self.probability = rng.dirichlet(np.full(count, 2.0))

        def draw(key, low, high, *shape, density=1.0):
            used = rng.random(shape) < density
            values = np.round(rng.uniform(low, high, (count if key in random else 1, *shape)), 1) * used
            return np.broadcast_to(values, (count, *shape)).copy()

        cost = np.hstack([draw("c", -3, 6, self.nx), draw("q", -4, 8, ny)])
        matrix = np.dstack(
            [draw("T", -3, 3, rows, self.nx, density=0.7), draw("W", -2, 4, rows, ny, density=0.7)]
        )
        kind, middle = (
            rng.choice(["<", ">", "range", "="], rows, p=[0.35, 0.35, 0.2, 0.1]),
            draw("h", -1, 5, rows),
        )
        self.low = np.where(kind == "<", -np.inf, middle - 4 * (kind == "range"))
        self.high = np.where(kind == ">", np.inf, middle + 4 * (kind == "range"))
        kinds = [_kind(rng, first, place) for place in range(self.nx)] + [
            _kind(rng, second, place) for place in range(ny)
        ]
        self.integer, binary = np.array(kinds) != "real", np.array(kinds) == "binary"
        self.lower = np.where(binary, 0.0, np.tile(rng.choice([0.0, 0.0, -2.0], len(kinds)), (count, 1)))
        self.upper = np.where(binary, 1.0, draw("u", 2, 6, len(kinds)))
        if not bounded:
            self.lower[:, ~binary & (rng.random(len(kinds)) < 0.25)] = -np.inf
            self.upper[:, ~binary & (rng.random(len(kinds)) < 0.5)] = np.inf
        if complete:
            slack = np.broadcast_to(np.hstack([np.eye(rows), -np.eye(rows)]), (count, rows, 2 * rows))
            matrix, cost = np.dstack([matrix, slack]), np.hstack([cost, np.full((count, 2 * rows), 12.0)])
            self.lower = np.hstack([self.lower, np.zeros((count, 2 * rows))])
            self.upper = np.hstack([self.upper, np.full((count, 2 * rows), np.inf)])
            self.integer = np.append(self.integer, np.zeros(2 * rows, bool))
        self.cost, self.matrix, self.constant = cost, matrix, draw("h", 20, 40, 1)[:, 0]
        self.budget = float(rng.integers(2, 9)) if bounded else np.inf

    def problem(self):
        m, columns = pyo.ConcreteModel(), []
        m.p = pyo.Param(range(400), mutable=True, initialize=0)

        def entry(values):
            if (values == values[0]).all():
                return float(values[0]) if np.isfinite(values[0]) else None
            columns.append(values)
            return m.p[len(columns) - 1]

        indices = range(self.cost.shape[1])
        m.v = pyo.Var(indices, domain=lambda m, j: pyo.Integers if self.integer[j] else pyo.Reals)
        for j in indices:
            m.v[j].bounds = entry(self.lower[:, j]), entry(self.upper[:, j])
        m.rows = pyo.ConstraintList()
        for i in range(self.low.shape[1]):
            body = sum(entry(self.matrix[:, i, j]) * m.v[j] for j in indices)
            m.rows.add((entry(self.low[:, i]), body, entry(self.high[:, i])))
        if self.budget < np.inf:
            m.budget = pyo.Constraint(expr=sum(m.v[j] for j in range(self.nx)) <= self.budget)
        total = sum(entry(self.cost[:, j]) * m.v[j] for j in indices) + entry(self.constant)
        m.goal = pyo.Objective(expr=self.sign * total, sense=self.sign)
        metrics = self.metrics(m, entry)
        values = np.array(columns).T.reshape(len(self.probability), -1)
        scenarios = Table([f"p[{place}]" for place in range(len(columns))], values, self.probability)
        return Problem(m, [m.v[j] for j in range(self.nx)], scenarios, metrics=metrics)

    def metrics(self, m, entry):
        return {"goal": m.goal.expr}

    def extensive(self, plan=None):
        """The extensive form's rows, bounds and integrality, with the first stage fixed if a plan is given."""
        (count, rows, width), nx = self.matrix.shape, self.nx
        ny = width - nx
        matrix = np.zeros((count * rows + 1, nx + count * ny))
        for s in range(count):
            matrix[s * rows : (s + 1) * rows, :nx] = self.matrix[s, :, :nx]
            matrix[s * rows : (s + 1) * rows, nx + s * ny : nx + (s + 1) * ny] = self.matrix[s, :, nx:]
        matrix[-1, :nx] = 1
        lower = np.append(self.lower[:, :nx].max(axis=0), self.lower[:, nx:])
        upper = np.append(self.upper[:, :nx].min(axis=0), self.upper[:, nx:])
        integer, give = np.append(self.integer[:nx], np.tile(self.integer[nx:], count)), 0.0
        if plan is not None:
            values, give = np.array([plan[f"v[{j}]"] for j in range(nx)]), 1e-6
            assert (values >= lower[:nx] - 1e-5).all() and (values <= upper[:nx] + 1e-5).all()
            assert (values == values.round())[integer[:nx]].all()
            lower[:nx] = upper[:nx] = values
        bounds = Bounds(np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper))
        limits = LinearConstraint(
            matrix, np.append(self.low, -np.inf) - give, np.append(self.high, self.budget) + give
        )
        return limits, bounds, integer

    def optimum(self, plan=None):
        """The status, and the best value in the model's sense, with the first stage fixed if a plan is given."""
        (limits, bounds, integer), weighted = self.extensive(plan), self.probability[:, None] * self.cost
        cost = np.append(weighted[:, : self.nx].sum(axis=0), weighted[:, self.nx :])
        common = {"constraints": limits, "bounds": bounds, "options": {"mip_rel_gap": 1e-9}}
        if milp(0 * cost, integrality=integer, **common).status != 0:
            return "infeasible", None
        if milp(cost, **common).status != 0:
            return "unbounded", None
        best = milp(cost, integrality=integer, **common)
        return "optimal", self.sign * (best.fun + self.probability @ self.constant)

    def alone(self, scenario, plan, whole):
        """One scenario's cost, by SciPy."""
        lower, upper = self.lower[scenario].copy(), self.upper[scenario].copy()
        if whole:
            lower, upper = (
                np.where(self.integer, np.ceil(lower), lower),
                np.where(self.integer, np.floor(upper), upper),
            )
        lower[: self.nx] = upper[: self.nx] = plan
        rows = LinearConstraint(self.matrix[scenario], self.low[scenario], self.high[scenario])
        found = milp(
            self.cost[scenario],
            constraints=rows,
            bounds=Bounds(lower, upper),
            integrality=self.integer & whole,
            options={"mip_rel_gap": 0},
        )
        return (
            found.fun + self.constant[scenario] - self.cost[0, : self.nx] @ plan if found.success else np.inf
        )

    def check(self, result, gap):
        """The result has the true status, its bounds enclose the optimum, and its plan is worth its objective."""
        status, optimum = self.optimum()
        assert result.status == status, result.message
        if status == "optimal":
            noise = 1e-4 + 1e-6 * abs(optimum)
            for row in result.iterations:
                assert row["bound"] is None or self.sign * (row["bound"] - optimum) <= noise
                assert row["objective"] is None or self.sign * (row["objective"] - optimum) >= -noise
            assert abs(result.objective - optimum) <= gap * abs(result.objective) + noise
            _, worth = self.optimum(result.first_stage)
            assert -noise <= self.sign * (result.objective - worth) <= gap * abs(result.objective) + noise
            assert abs(result.metrics["goal"] - result.objective) <= noise


def _kind(rng, stage, place):
    return (
        stage if stage != "mixed" else ("real", "binary", "integer")[place if place < 2 else rng.integers(3)]
    )
