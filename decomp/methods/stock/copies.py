"""A copy of one scenario, which mpi-sppy's extensions never see, for bounds and for the cost of a plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.core import Block, Constraint, Objective, Param, Var, value
from pyomo.core.expr import identify_variables
from pyomo.environ import SolverFactory

from decomp.methods.stock.answers import Answer, PyomoSolver, is_met, within_domain
from decomp.methods.stock.curvature import shape_of
from decomp.model.modelling.snapshot import check_scenario, shared_variables

Plan = Mapping[str, Sequence[float]]  # the values of each node's shared variables


class Copy:
    """Takes the model before mpi-sppy has changed it."""

    def __init__(self, original: Any, solver: PyomoSolver) -> None:
        self.model = model = original.clone()
        self._goal, self.shape = check_scenario(model), shape_of(model)
        self._solver, self._plugin = solver, SolverFactory(solver.name)
        self.nodes = {str(node.name): shared_variables(node) for node in model._mpisppy_node_list}
        priced = [variable for node in model._mpisppy_node_list for variable in node.nonant_vardata_list]
        self._rows = [
            (row, list(identify_variables(row.body)))
            for row in model.component_data_objects(Constraint, active=True, descend_into=True)
        ]
        self._goal.deactivate()
        self._own = model._ripple_decomp = own = Block()
        own.price = Param(range(len(priced)), mutable=True, initialize=0.0)
        own.cost = Objective(
            expr=int(self._goal.sense) * self._goal.expr
            + sum(own.price[at] * x for at, x in enumerate(priced))
        )

    def priced(self, prices: Sequence[float]) -> Answer:
        """The least cost, with these prices on the nonanticipative variables."""
        self._own.price.store_values(dict(enumerate(prices)))
        return self._solver.solve(self._plugin, self.model, self.shape)

    def under(self, plan: Plan) -> float:
        """The cost of a feasible recourse, or infinity. The model keeps those values."""
        with self._held_to(plan) as is_possible:
            if not is_possible:
                return math.inf
            self._own.price.store_values(0.0)
            if all(variable.fixed for variable in self.model.component_data_objects(Var)):
                return float(value(self._own.cost))
            return self._solver.solve(self._plugin, self.model, self.shape).value

    def nearest(self, plan: Plan, node: str, target: Sequence[float]) -> list[float] | None:
        """The feasible values in a node that are nearest to the target, given those of the nodes before."""
        own, variables = self._own, self.nodes[node]
        if not variables:
            return []
        own.cost.deactivate()
        own.near = near = Block()
        near.miss = Var(range(len(variables)), bounds=(0, None))
        near.rule = Constraint(
            near.miss.index_set(),
            (1, -1),
            rule=lambda _, at, side: side * (variables[at] - target[at]) <= near.miss[at],
        )
        near.goal = Objective(expr=sum(near.miss.values()))
        try:
            with self._held_to(plan) as is_possible:
                plugin = SolverFactory(self._solver.name)
                if not is_possible or self._solver.solve(plugin, self.model, self.shape).value == math.inf:
                    return None
        finally:
            own.del_component(near)
            own.cost.activate()
        return [variable.value for variable in variables]

    def as_built(self) -> Any:
        """The model without what was added here, with the last values."""
        self.model.del_component(self._own)
        self._goal.activate()
        return self.model

    @contextmanager
    def _held_to(self, plan: Plan) -> Iterator[bool]:
        """Constraints that have no free variable left are checked here, as solvers stumble over them."""
        pairs = [
            pair
            for node in self.nodes
            if node in plan
            for pair in zip(self.nodes[node], plan[node], strict=True)
        ]
        is_possible = all(
            math.isclose(
                own, variable.value if variable.fixed else within_domain(variable, own), abs_tol=1e-7
            )
            for variable, own in pairs
        )
        free = [(variable, own) for variable, own in pairs if not variable.fixed]
        for variable, own in free:
            variable.fix(within_domain(variable, own), skip_validation=True)
        settled = [row for row, variables in self._rows if all(variable.fixed for variable in variables)]
        for row in settled:
            row.deactivate()
        try:
            yield is_possible and all(map(is_met, settled))
        finally:
            for row in settled:
                row.activate()
            for variable, _ in free:
                variable.unfix()
