"""A two-stage program split into its first stage and its recourse."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Program
from decomp.core.certificates import tolerated_sizes
from decomp.core.linear import LinearProgram
from decomp.recourse.template import Batch, FixedPlan, Template
from scenarios.base import Floats, Ints


class TwoStage:
    """The cost of plan x in a scenario is `first.cost @ x`, plus `direct(x)`, plus the recourse's optimum.

    Attributes:
        first: all of the first stage that is the same in every scenario.
        recourse: the second stage at x = 0. Its rows are all that hold a later variable or random data.
        technology: the plan's coefficients in those rows.
        random_cost: the first-stage costs that depend on the scenario.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.first_columns, self.second_columns = program.first, np.flatnonzero(program.stage > 0)
        x, y = self.first_columns, self.second_columns
        own = (program.row_stage == 0) & ~program.row_is_random
        first_rows, rows = np.flatnonzero(own), np.flatnonzero(~own)
        self.first = LinearProgram(
            program.sure_cost,
            np.where(program.lower.is_random, -np.inf, program.lower.base)[x],
            np.where(program.upper.is_random, np.inf, program.upper.base)[x],
            program.matrix.part(first_rows, x).base,
            program.row_lower.base[first_rows],
            program.row_upper.base[first_rows],
            program.integer[x],
        )
        self.first_integer = program.integer[x]
        self.random_cost = program.cost[x] * program.cost.is_random[x].astype(float)

        # A random bound on a first-stage variable is a constraint of every scenario.
        bounded = np.flatnonzero((program.lower.is_random | program.upper.is_random)[x])
        ones = Affine.fixed(np.ones(len(bounded)), program.width)
        bounds = Matrix((len(bounded), len(x)), np.arange(len(bounded)), bounded, ones)
        self.technology = program.matrix.part(rows, x).below(bounds)
        self.row_names = [program.row_names[row] for row in rows]
        self.row_names += [f"the bounds of {program.column_names[column]}" for column in x[bounded]]

        # HiGHS does not solve a program without columns, so a recourse without any gets an idle one.
        idle = Affine.fixed(np.zeros(0 if len(y) else 1), program.width)
        self.recourse = Template(
            cost=Affine.join(program.cost[y], idle),
            lower=Affine.join(program.lower[y], idle),
            upper=Affine.join(program.upper[y], idle),
            matrix=replace(program.matrix.part(rows, y), shape=(len(self.row_names), len(y) + len(idle))),
            row_lower=Affine.join(program.row_lower[rows], program.lower[x[bounded]]),
            row_upper=Affine.join(program.row_upper[rows], program.upper[x[bounded]]),
            integer=np.append(program.integer[y], np.zeros(len(idle), dtype=bool)),
        )
        self.linking_rows = np.unique(self.technology.row)
        self._linking = self.technology.part(self.linking_rows, np.arange(len(x)))

    @property
    def has_integer_recourse(self) -> bool:
        return bool(self.recourse.integer.any())

    def at(self, plan: Floats, data: Floats, leniency: float = 1.0) -> Batch:
        """The subproblems of some scenarios once the plan is fixed."""
        used, recourse = self.technology.dot(plan) * -1.0, self.recourse
        batch = replace(
            recourse, row_lower=recourse.row_lower + used, row_upper=recourse.row_upper + used
        ).at(data)
        fixed = FixedPlan(self.technology, tolerated_sizes(plan, self.first_integer))
        return replace(batch, plan=fixed, leniency=leniency)

    def direct(self, plan: Floats, data: Floats) -> Floats:
        """Each scenario's constant, and its random first-stage costs."""
        constant = self.program.offset.at(data)[:, 0]
        return constant + self.random_cost.at(data) @ plan if self.random_cost.varies else constant

    def linking_use(self, plan: Floats) -> Affine:
        """What the plan adds to each linking row."""
        return self._linking.dot(plan)

    def row_slopes(self, data: Floats, linking_duals: Floats) -> Floats:
        """How each scenario's subproblem changes with the plan, given its duals of the linking rows."""
        return -self._linking.transposed.apply(data, linking_duals)

    def slopes(self, data: Floats, linking_duals: Floats) -> Floats:
        """The same for a scenario's whole cost, apart from `first.cost`."""
        slopes = self.row_slopes(data, linking_duals)
        return slopes + self.random_cost.at(data) if self.random_cost.varies else slopes

    def summed_slopes(self, weights: sparse.csr_array, data: Floats, duals: Floats, chosen: Ints) -> Floats:
        """`weights @ slopes(data, duals[chosen])`, where `weights` has one entry a scenario."""
        if self.technology.value.varies or self.random_cost.varies:
            return weights @ self.slopes(data, duals[chosen])
        by_dual = sparse.csr_array((weights.data, chosen, weights.indptr), (weights.shape[0], len(duals)))
        return -(by_dual @ duals) @ self._linking.base

    def variables(self, plan: Floats, recourse: Floats) -> Floats:
        """All of the program's variables, one row a scenario."""
        values = np.empty((len(recourse), len(self.program.stage)))
        values[:, self.first_columns] = plan
        values[:, self.second_columns] = recourse[:, : len(self.second_columns)]
        return values
