"""One scenario of the compiled model at a time, for the questions that a planner asks of a plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp import SolverError
from decomp.core.arrays.program import Program
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram
from decomp.core.proving import find_point
from decomp.core.solver import WARM, Solver
from decomp.core.tuning import Branching
from decomp.model.extensive_form import single_form
from instances.supply.chain import Chain
from instances.supply.places import Places
from scenarios.base import Floats, Ints

Values = Mapping[str, float]

_GAP = 1e-7


def named(variable: str, *index: object) -> str:
    return f"{variable}[{','.join(map(str, index))}]"


class Operation:
    """`program` must be in the model's own units."""

    def __init__(self, chain: Chain, program: Program) -> None:
        self.chain, self._program = chain, program
        self.calm = np.zeros(len(chain.regions))
        self._column = {name: at for at, name in enumerate(program.column_names)}
        self._survived: tuple[tuple[float, ...], dict[str, int]] = (), {}
        self._families = defaultdict(list)
        for name, at in self._column.items():
            self._families[name.partition("[")[0]].append(at)

    def run(self, plan: Values, levels: Floats) -> dict[str, float]:
        """Every variable's value in the best response to a scenario."""
        return self._by_name(self._best(self._under(plan, levels)))

    def relaxed_costs(self, plan: Values, scenarios: Floats) -> Iterator[float]:
        """Each scenario's cost, with activation paid in proportion."""
        solver = Solver(self._under(plan, self.calm), WARM)
        for levels in scenarios:
            lp = self._under(plan, levels)
            solver.set_bounds(None, lp.lower, lp.upper)
            solver.set_limits(None, lp.row_lower, lp.row_upper)
            yield find_point(solver).value

    def cheapest_chain(self) -> dict[str, float]:
        """The best plan without protection, if every region were sure to stay calm."""
        lp = self._lp(self.calm)
        lp.upper[self._columns("fortify", "reserve", "buffer")] = 0
        values = self._by_name(self._best(lp))
        return {
            name: values[name] for name in np.array(self._program.column_names)[self._program.first].tolist()
        }

    def survival(self, plan: Values) -> dict[str, int]:
        """For each site that makes or ships, the most periods that it can stop without a lost sale."""
        key = tuple(plan[self._program.column_names[column]] for column in self._program.first)
        if self._survived[0] != key:  # a stress test asks for it, and then its picture does
            self._survived = key, self._survival(plan)
        return self._survived[1]

    def _survival(self, plan: Values) -> dict[str, int]:
        lp = self._under(plan, self.calm)
        lp.upper[self._columns("lost")] = 0
        solver, horizon, found = Solver(lp, WARM), len(self.chain.periods), {}
        for site in self.chain.working_sites:
            outputs: list[tuple[str, ...]] = [("make", *key) for key in self.chain.sources if key[0] == site]
            outputs += [("ship", *key) for key in self.chain.lanes_from[site]]
            columns = np.array(
                [[self._column[named(*own, t)] for own in outputs] for t in self.chain.periods]
            )
            survived, fails, length = 0, horizon + 1, horizon
            while fails - survived > 1:
                upper = lp.upper.copy()
                upper[columns[:length]] = 0
                solver.set_bounds(None, lp.lower, upper)
                survived, fails = (survived, length) if find_point(solver).point is None else (length, fails)
                length = (survived + fails) // 2
            found[site] = survived
        return found

    def cheap_restocking(self, places: Places) -> list[str]:
        """Warnings about items that the calm scenario runs down, though it could end full with the same sales."""
        lp = self._lp(self.calm)
        chosen = self._best(lp)
        missing, lost, first = self._columns("missing"), self._columns("lost"), self._program.first
        if not (chosen[missing] > self.chain.noise).any():
            return []
        lp.lower[first] = lp.upper[first] = chosen[first]
        lp.upper[lost], lp.upper[missing] = chosen[lost], chosen[missing]
        needed = self._best(replace(lp, cost=np.isin(np.arange(len(chosen)), missing) * 1.0, offset=0.0))
        spared: dict[str, float] = defaultdict(float)
        for site, item in self.chain.points:
            column = self._column[named("missing", site, item)]
            spared[item] += chosen[column] - needed[column]
        return [
            places.words(
                self.chain.items[item],
                "restock_cost",
                f"restock_cost is so low that even with no disruption the chain ends {units:,.6g} units short by"
                " choice. Raise it above what the item costs to make and deliver.",
            )
            for item, units in spared.items()
            if units > self.chain.noise
        ]

    def _lp(self, levels: Floats) -> LinearProgram:
        return single_form(self._program, self._program.to_data(levels[None])[0]).lp

    def _under(self, plan: Values, levels: Floats) -> LinearProgram:
        """The recourse. The plan is moved into the rows' limits, so that the matrix is the same in all scenarios."""
        lp, program = self._lp(levels), self._program
        fixed = np.zeros(len(lp.cost))
        fixed[program.first] = [plan[program.column_names[column]] for column in program.first]
        is_later = program.stage > 0
        # A given plan meets its own rules only as far as it was rounded.
        rows = np.flatnonzero(abs(lp.matrix) @ is_later)
        matrix, used = lp.matrix[rows], lp.matrix[rows] @ fixed
        return LinearProgram(
            lp.cost,
            np.where(is_later, lp.lower, fixed),
            np.where(is_later, lp.upper, fixed),
            matrix.multiply(is_later).tocsr(),
            lp.row_lower[rows] - used,
            lp.row_upper[rows] - used,
            program.integer & is_later,
            lp.offset,
            abs(matrix) @ np.abs(fixed),
        )

    def _best(self, lp: LinearProgram) -> Floats:
        point = solve_integer(lp, Branching(_GAP, needs_bound=False), Clock()).point
        if point is None:
            raise SolverError("no way to run the chain was found, though losing every sale is one")
        return point

    def _columns(self, *variables: str) -> Ints:
        return np.array([at for variable in variables for at in self._families[variable]], dtype=np.int64)

    def _by_name(self, point: Floats) -> dict[str, float]:
        return dict(zip(self._program.column_names, point.tolist(), strict=True))
