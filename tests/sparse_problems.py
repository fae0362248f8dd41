"""Seeded subproblems with a few hundred sparse rows, and their optima by SciPy."""

import numpy as np
import pyomo.core as pyo
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from decomp import Problem
from scenarios import Table

_PLAN = 6


class SparseProblem:
    """Rows `low ≤ T x + W y ≤ high` of every kind, over boxed, one-sided, free and fixed variables.

    `random` names what varies: limits `h`, upper bounds `u`, costs `q` and coefficients `W`. Most costs are zero, so
    pivots tie. Unless `complete`, some scenarios are infeasible. Rows and columns span `spread` powers of ten.
    """

    def __init__(self, seed, random="h", complete=True, count=12, rows=160, spread=0.0):
        rng, columns = np.random.default_rng(seed), 2 * rows
        self.count, self.plans = count, rng.uniform(0, 1, (3, _PLAN))

        def varied(key, base, size, share):
            noise = rng.uniform(-size, size, (count, len(base))).round(1) * (rng.random(len(base)) < share)
            return base + noise * (key in random)

        lengths = rng.integers(1, 5, columns)
        self.row = np.concatenate([rng.choice(rows, length, replace=False) for length in lengths])
        self.column = np.repeat(np.arange(columns), lengths)
        entries = rng.choice([1.0, -1.0, 1.0, 2.0, -0.5, 3.7], len(self.row))
        kind = rng.choice(["box", "above", "free", "fixed"], columns, p=[0.5, 0.42, 0.05, 0.03])
        cost = np.where(kind == "box", rng.integers(-4, 6, columns), rng.integers(1, 9, columns))
        cost = cost * (rng.random(columns) < 0.45) * (kind != "free")
        lower = np.select([kind == "free", kind == "fixed"], [-np.inf, 1.0], 0.0)
        upper = np.select([kind == "box", kind == "fixed"], [3.0, 1.0], np.inf)
        middle = sparse.coo_array((entries, (self.row, self.column)), (rows, columns)) @ np.ones(columns)
        middle, sense = varied("h", middle, 3, 0.4), rng.choice(["<", ">", "range", "="], rows)
        self.low = np.where(sense == "<", -np.inf, middle - (sense == "range"))
        self.high = np.where(sense == ">", np.inf, middle + (sense == "range"))
        self.technology = rng.uniform(-3, 3, (rows, _PLAN)) * (rng.random((rows, _PLAN)) < 0.05)
        self.entries, self.cost = (
            varied("W", entries, 1, 0.1),
            np.abs(varied("q", cost, 3, 0.3)) * np.sign(cost),
        )
        self.lower, self.upper = (
            np.tile(lower, (count, 1)),
            np.where(kind == "box", varied("u", upper, 3, 0.3), upper),
        )
        self._add_slacks(np.arange(rows) if complete else np.flatnonzero(rng.random(rows) < 0.3))
        self._rescale(
            *(10 ** rng.uniform(-spread / 2, spread / 2, size) for size in (rows, self.cost.shape[1]))
        )

    def _add_slacks(self, rows):
        def extended(values, new):
            return np.hstack([values, np.broadcast_to(new, (self.count, 2 * len(rows)))])

        self.row = np.concatenate([self.row, rows, rows])
        self.column = np.append(self.column, self.cost.shape[1] + np.arange(2 * len(rows)))
        self.entries = extended(self.entries, np.repeat([1.0, -1.0], len(rows)))
        self.cost, self.lower = extended(self.cost, 20.0), extended(self.lower, 0.0)
        self.upper = extended(self.upper, np.inf)

    def _rescale(self, by_row, by_column):
        self._plain = (self.cost, self.lower, self.upper, self.entries, self.low, self.high, self.technology)
        self.cost, self.lower, self.upper = (
            self.cost / by_column,
            self.lower * by_column,
            self.upper * by_column,
        )
        self.entries = self.entries * by_row[self.row] / by_column[self.column]
        self.low, self.high, self.technology = (
            self.low * by_row,
            self.high * by_row,
            self.technology * by_row[:, None],
        )

    def problem(self):
        m, data = pyo.ConcreteModel(), []
        m.p = pyo.Param(pyo.NonNegativeIntegers, mutable=True)

        def entry(values):
            if (values == values[0]).all():
                return float(values[0]) if np.isfinite(values[0]) else None
            data.append(values)
            m.p[len(data) - 1] = values[0]
            return m.p[len(data) - 1]

        m.x = pyo.Var(range(_PLAN), bounds=(0, 1))
        m.y = pyo.Var(range(self.cost.shape[1]))
        for j, y in m.y.items():
            y.bounds = entry(self.lower[:, j]), entry(self.upper[:, j])
        m.rows = pyo.ConstraintList()
        for i, shares in enumerate(self.technology):
            terms = [entry(self.entries[:, k]) * m.y[self.column[k]] for k in np.flatnonzero(self.row == i)]
            terms += [shares[j] * m.x[j] for j in np.flatnonzero(shares)]
            if terms:
                m.rows.add((entry(self.low[:, i]), sum(terms), entry(self.high[:, i])))
        m.goal = pyo.Objective(expr=sum(entry(self.cost[:, j]) * y for j, y in m.y.items()))
        return Problem(m, [m.x], Table([f"p[{place}]" for place in range(len(data))], np.array(data).T))

    def optima(self, plan):
        """Each scenario's cost, found in ordinary numbers. It is inf where there is no feasible recourse."""
        *by_scenario, technology = self._plain
        costs, used = [], technology @ plan
        for cost, lower, upper, entries, low, high in zip(*by_scenario, strict=True):
            matrix = sparse.csr_array((entries, (self.row, self.column)), (len(low), len(cost)))
            rows = LinearConstraint(matrix, low - used, high - used)
            found = milp(cost, bounds=Bounds(lower, upper), constraints=rows)
            assert found.status in (0, 2)
            costs.append(np.inf if found.status else found.fun)
        return np.array(costs)
