"""Seeded random problems with targets, and their optimum by a route that shares no code with the engine."""

import numpy as np
import pyomo.core as pyo
import pytest
from scipy.optimize import LinearConstraint, milp

from decomp import Problem, Ratio
from scenarios import Table
from tests.random_problems import RandomProblem


class TargetProblem(RandomProblem):
    """Metric `g[k]` is a random form of all variables, and `share[k]` is that over a random fixed amount.

    Each level lies the share `depth` of the way from the metric's value in the best plan to the best that it can
    reach alone. Every third target is on the ratio, and their senses alternate.
    """

    def __init__(self, seed, targets=1, depth=0.5, **kinds):
        super().__init__(seed, **kinds)
        rng, (count, width) = np.random.default_rng([seed, 1]), self.cost.shape
        self.forms = np.round(rng.uniform(-3, 3, (targets, count, width)), 1)
        self.forms[:, :, self.upper.max(axis=0) == np.inf] *= seed % 4 == 0  # these can gain without end
        if seed % 2:
            self.forms[:] = self.forms[:, :1]
        self.amount = np.round(rng.uniform(50, 90, count))
        self.sides = np.where((np.arange(targets) + seed) % 2, 1, -1)
        self.is_ratio = (np.arange(targets) + seed) % 3 == 0
        self.levels = np.zeros(targets)
        best = self._solve(self._expected(self.cost), [])
        for k in range(targets if best.status == 0 else 0):
            row = self.sides[k] * self._expected(self.forms[k])
            least, now = self._solve(row, []), row @ best.x
            room = now - least.fun if least.status == 0 else 5.0
            self.levels[k] = self.sides[k] * (now - depth * room)

    def name(self, k):
        return f"share[{k}]" if self.is_ratio[k] else f"g[{k}]"

    def divisor(self, k):
        return self.probability @ self.amount if self.is_ratio[k] else 1.0

    @property
    def options(self):
        return {
            sense: {
                self.name(k): self.levels[k] / self.divisor(k) for k in np.flatnonzero(self.sides == side)
            }
            for sense, side in (("at_least", -1), ("at_most", 1))
        }

    def metrics(self, m, entry):
        forms = {f"g[{k}]": sum(entry(own[:, j]) * m.v[j] for j in m.v) for k, own in enumerate(self.forms)}
        shares = {f"share[{k}]": Ratio(f"g[{k}]", "amount") for k in range(len(forms))}
        return forms | shares | {"amount": entry(self.amount)}

    def best(self, plan=None, levels=None):
        """The status, and the least cost under the targets in the model's sense."""
        levels = self.levels if levels is None else levels
        rows = [
            LinearConstraint(side * self._expected(form), ub=side * level + (0 if plan is None else 1e-6))
            for side, form, level in zip(self.sides, self.forms, levels, strict=True)
        ]
        cost = self._expected(self.cost)
        if self._solve(0 * cost, rows, plan).status != 0:
            return "infeasible", None
        if self._solve(cost, rows, plan, integral=False).status != 0:
            return "unbounded", None
        return "optimal", self.sign * (self._solve(cost, rows, plan).fun + self.probability @ self.constant)

    def reachable(self, k):
        return (
            self.sides[k]
            * self._solve(self.sides[k] * self._expected(self.forms[k]), []).fun
            / self.divisor(k)
        )

    def check_targets(self, result, must_close):
        """The bounds enclose the optimum, and the plan meets the targets at no more than its objective."""
        status, optimum = self.best()
        if status != "optimal" or must_close:
            assert result.status == status or (result.status == "limit" and not must_close), result.message
        if status != "optimal":
            assert result.objective is None
            return
        assert result.status in ("optimal", "limit"), result.message
        room = 1e-6 * (1 + abs(optimum))
        assert self.sign * result.bound <= self.sign * optimum + room
        if result.objective is None:
            return
        assert self.sign * result.objective >= self.sign * optimum - room
        assert self.sign * self.best(result.first_stage)[1] <= self.sign * result.objective + room
        assert result.distribution["mean"] == pytest.approx(result.objective, abs=room)
        for k, side in enumerate(self.sides):
            assert side * (result.metrics[f"g[{k}]"] - self.levels[k]) <= 1e-6

    def _expected(self, values):
        weighted = self.probability[:, None] * values
        return np.append(weighted[:, : self.nx].sum(axis=0), weighted[:, self.nx :])

    def _solve(self, cost, rows, plan=None, integral=True):
        limits, bounds, integer = self.extensive(plan)
        options = {"mip_rel_gap": 1e-9, "presolve": integral and bool(integer.any())}
        return milp(
            cost, constraints=[limits, *rows], bounds=bounds, integrality=integer & integral, options=options
        )


def expediting(demand):
    """An order costs 2. What it leaves short is lost at 3, or expedited at 7."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.order, m.expedited, m.lost = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(3))
    m.cover = pyo.Constraint(expr=m.order + m.expedited + m.lost >= m.demand)
    m.cost = pyo.Objective(expr=2 * m.order + 7 * m.expedited + 3 * m.lost)
    metrics = {"served": m.demand - m.lost, "wanted": m.demand, "service_level": Ratio("served", "wanted")}
    return Problem(m, m.order, Table(["demand"], demand), metrics=metrics)


def stock_outs(demand):
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.order, m.runs_out = pyo.Var(bounds=(0, 500)), pyo.Var(domain=pyo.Binary)
    m.cover = pyo.Constraint(expr=m.order + m.demand * m.runs_out >= m.demand)
    m.cost = pyo.Objective(expr=m.order)
    return Problem(m, m.order, Table(["demand"], demand), metrics={"runs_out": m.runs_out})


def service_of(order, demand, probability):
    return probability @ np.minimum(order, demand) / (probability @ demand)


def order_for(service, demand, probability):
    """`demand` is sorted."""
    return np.interp(service, [service_of(own, demand, probability) for own in demand], demand)
