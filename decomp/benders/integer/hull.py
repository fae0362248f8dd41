"""Chooses the prices of dual decomposition, from the responses that scenarios have given so far."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp import highs
from decomp.highs import LinearProgram, SolverError, Verdict
from decomp.recourse.evaluator import Expired
from decomp.recourse.joint import Box, Responses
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


class Mixture(NamedTuple):
    """Each scenario mixes its own plans by `weights`. Where `agrees`, all mixtures equal `plan`, and no
    prices give a bound above `value`."""

    plan: Floats
    prices: Floats
    value: float
    weights: Floats
    agrees: bool


class Hull:
    """The Dantzig–Wolfe master. Scenarios may stray from the common plan at a cost, which keeps their
    prices within a box around the best known."""

    def __init__(
        self, first: LinearProgram, box: Box, probability: Floats, scale: Floats, unit: float, clock: Clock
    ) -> None:
        self._free = np.flatnonzero(box.lower < box.upper)
        self._scale, self._clock = scale, clock
        # In these units a scenario of average probability has costs of the master's usual size.
        self._unit = unit / len(probability)
        self._weight = probability / self._unit
        count, variables, self._own_rows = len(probability), len(scale), len(first.row_lower)
        self._links = links = count * len(self._free)
        copies = sparse.kron(np.ones((count, 1)), sparse.eye_array(variables, format="csr")[self._free])
        stray = sparse.eye_array(links)
        rows = [
            [first.matrix * scale, None, None],
            [-copies, stray, -stray],
            [sparse.csr_array((count, variables)), None, None],
        ]
        lp = LinearProgram(
            np.append(first.cost * scale / self._unit, np.zeros(2 * links)),
            np.append(box.lower / scale, np.zeros(2 * links)),
            np.append(box.upper / scale, np.full(2 * links, np.inf)),
            sparse.csr_array(sparse.block_array(rows, format="csr")),
            np.concatenate([first.row_lower, np.zeros(links), np.ones(count)]),
            np.concatenate([first.row_upper, np.zeros(links), np.ones(count)]),
        )
        self._solver = highs.load(lp, **highs.WARM, simplex_strategy=4)
        self.columns = Columns(np.zeros(0, dtype=np.int64), np.zeros((0, variables)), np.zeros(0))
        self._seen: set[bytes] = set()

    def add(self, columns: Columns) -> int:
        """Returns how many of them were new."""
        keys = np.column_stack(
            [columns.scenario, (columns.plan / self._scale).round(8) + 0.0, columns.cost.astype(np.float32)]
        )
        new = [
            row for row, key in enumerate(map(bytes, keys)) if not (key in self._seen or self._seen.add(key))
        ]  # type: ignore[func-returns-value]
        columns, width = columns.pick(np.array(new, dtype=np.int64)), len(self._free)
        rows = np.column_stack(
            [columns.scenario[:, None] * width + np.arange(width), self._links + columns.scenario]
        )
        values = np.column_stack([(columns.plan / self._scale)[:, self._free], np.ones(len(new))])
        self._solver.addCols(
            *(
                len(new),
                self._weight[columns.scenario] * columns.cost,
                np.zeros(len(new)),
                np.full(len(new), np.inf),
            ),
            *(rows.size, np.arange(len(new)) * (width + 1), rows.ravel() + self._own_rows, values.ravel()),
        )
        self.columns = self.columns.joined(columns)
        return len(new)

    def solve(self, centre: Floats, reach: Floats) -> Mixture | None:
        """The prices within `reach` of `centre` that look best. None if there are none."""
        variables, links, factor = len(self._scale), self._links, self._weight[:, None] * self._scale
        costs = np.concatenate(
            [((reach + sign * centre) * factor)[:, self._free].ravel() for sign in (1, -1)]
        )
        self._solver.changeColsCost(
            len(costs), np.arange(variables, variables + len(costs), dtype=np.int32), costs
        )
        try:
            verdict = highs.run_until(self._solver, self._clock)
        except SolverError:  # the prices only guide the search: every bound is proven without this program
            return None
        if verdict is Verdict.STOPPED:
            raise Expired
        if verdict is not Verdict.OPTIMAL:
            return None
        values, duals = highs.solution(self._solver), np.array(self._solver.getSolution().row_dual)
        prices = centre.copy()
        prices[:, self._free] = (
            duals[self._own_rows :][:links].reshape(len(centre), -1) / factor[:, self._free]
        )
        plan, strays, weights = np.split(values, [variables, variables + 2 * links])
        value = self._solver.getObjectiveValue() * self._unit
        return Mixture(plan * self._scale, prices, value, weights, strays.max(initial=0) < 1e-7)
