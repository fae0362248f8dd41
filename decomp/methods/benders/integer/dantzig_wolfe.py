"""Chooses the prices of dual decomposition, from the responses that scenarios have given so far."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.linear import LinearProgram, SolverError, Verdict
from decomp.core.solver import Solver, Tuning
from decomp.core.tolerances import SAME_PLAN
from decomp.recourse.joint import Responses
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints


class Columns(NamedTuple):
    """Plans that scenarios have chosen, and what each costs its scenario."""

    scenario: Ints
    plan: Floats
    cost: Floats

    @staticmethod
    def of(responses: Responses) -> "Columns":
        found = np.flatnonzero(np.isfinite(responses.cost))
        return Columns(found, responses.plan[found], responses.cost[found])

    def pick(self, rows: Ints) -> "Columns":
        return Columns(*(field[rows] for field in self))

    def joined(self, other: "Columns") -> "Columns":
        return Columns(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))


class Nonanticipativity(NamedTuple):
    """What scenarios must agree on, and how they are charged for it.

    They must agree on `links @ x`, each row of which spans about 1. Scenario s pays the prices
    `base[s] + multipliers[s] @ links`. The base prices cancel the first stage's cost in expectation, and
    multipliers have mean zero, so the scenarios' expected optimum is a bound on the whole problem's.
    """

    links: Floats
    base: Floats
    probability: Floats

    def prices(self, multipliers: Floats) -> Floats:
        centred = multipliers - self.probability @ multipliers / self.probability.sum()
        return self.base + centred @ self.links


class Mixture(NamedTuple):
    """Each scenario mixes its own plans by `weights`, and `plan` is their mean. Where the mixtures
    agree, no multipliers give a bound above `value`."""

    plan: Floats
    multipliers: Floats
    value: float
    columns: Columns
    weights: Floats
    agrees: bool


class DantzigWolfeMaster:
    """The Dantzig–Wolfe master. Scenarios may stray from the common plan at a cost, which keeps their
    multipliers within a box around the best known."""

    def __init__(self, coupling: Nonanticipativity, unit: float, clock: Clock) -> None:
        self._coupling, self._clock = coupling, clock
        count, width = len(coupling.probability), len(coupling.links)
        # In these units a scenario of average probability has costs of the master's usual size.
        self._unit = unit / count
        self._weight = coupling.probability / self._unit
        self._strays = rows = count * width
        common, stray = sparse.kron(np.ones((count, 1)), sparse.eye_array(width)), sparse.eye_array(rows)
        matrix = sparse.csr_array(sparse.hstack([stray, -stray, -common], format="csr"))
        matrix.resize(rows + count, 2 * rows + width)
        limits, lower = (
            np.append(np.zeros(rows), np.ones(count)),
            np.append(np.zeros(2 * rows), np.full(width, -np.inf)),
        )
        lp = LinearProgram(np.zeros(len(lower)), lower, np.full(len(lower), np.inf), matrix, limits, limits)
        self._solver = Solver(lp, Tuning(presolve=False, simplex="primal"))
        self._columns = Columns(np.zeros(0, dtype=np.int64), coupling.base[:0], np.zeros(0))
        self._seen: set[bytes] = set()

    def add(self, columns: Columns) -> int:
        """Returns how many of them were new."""
        linked = columns.plan @ self._coupling.links.T
        cost = columns.cost - (self._coupling.base[columns.scenario] * columns.plan).sum(axis=1)
        keys = map(
            bytes, np.column_stack([columns.scenario, linked.round(8) + 0.0, (cost / self._unit).round(5)])
        )
        fresh = {key: row for row, key in enumerate(keys) if key not in self._seen}
        self._seen.update(fresh)
        new, width = np.array(list(fresh.values()), dtype=np.int64), linked.shape[1]
        scenario = columns.scenario[new]
        rows = np.column_stack([scenario[:, None] * width + np.arange(width), self._strays + scenario])
        values = np.column_stack([linked[new], np.ones(len(new))])
        entries = (values.ravel(), rows.ravel(), np.arange(len(new) + 1) * (width + 1))
        matrix = sparse.csc_array(entries, (len(self._solver.row_lower), len(new)))
        self._solver.add_columns(self._weight[scenario] * cost[new], matrix)
        self._columns = self._columns.joined(columns.pick(new))
        return len(new)

    def solve(self, centre: Floats, reach: float) -> Mixture | None:
        """The multipliers within `reach` of `centre` that look best. None if there are none."""
        weight, strays = self._weight[:, None], 2 * self._strays
        costs = np.append(weight * (reach + centre), weight * (reach - centre))
        self._solver.set_costs(np.arange(strays), costs)
        try:
            verdict = self._solver.run(self._clock)
        except SolverError:  # the prices only guide the search: every bound is proven without this program
            return None
        if verdict is Verdict.STOPPED:
            raise Expired
        if verdict is not Verdict.OPTIMAL:
            return None
        values, duals = self._solver.solution()
        multipliers = np.clip(
            duals[: self._strays].reshape(centre.shape) / weight, centre - reach, centre + reach
        )
        probability = self._coupling.probability
        weights = values[strays + centre.shape[1] :] * probability[self._columns.scenario] / probability.sum()
        value, agrees = (
            float(self._solver.cost @ values) * self._unit,
            values[:strays].max(initial=0) < SAME_PLAN,
        )
        return Mixture(weights @ self._columns.plan, multipliers, value, self._columns, weights, agrees)
