"""Builds the extensive form of some scenarios."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.core.linear import LinearProgram, power_of_two
from decomp.core.tolerances import RARE
from scenarios.base import Floats, Ints, ScenarioSet
from scenarios.outcomes import Outcomes


@dataclass(frozen=True)
class ExtensiveForm:
    """One copy of each variable for each tree node of its stage, and one of each row likewise.

    `columns[s, j]` is the copy of the program's column j that scenario s uses. Row i is a copy of the
    program's row `row_source[i]`, made for scenario `row_scenario[i]` and any that share it.
    After those, a form with targets has a row for the expectation of each `excess`.
    """

    program: Program
    data: Floats
    probability: Floats
    lp: LinearProgram
    columns: Ints
    row_source: Ints
    row_scenario: Ints
    nodes: Ints
    row_stage: Ints  # of each of the program's rows, as it is copied here
    excess: Forms | None = None

    @property
    def cost_weight(self) -> float:
        """The factor that gives the likeliest scenario its ordinary costs back."""
        return float(power_of_two(1 / max(self.probability.max(), RARE)))

    def expected(self, forms: Forms) -> tuple[sparse.csr_array, Floats]:
        """The expectation of each form, as coefficients on this form's columns and a constant."""
        values = _weighted(self.program, forms.matrix.value, forms.matrix.column, self.data, self.probability)
        rows = np.broadcast_to(forms.matrix.row, values.shape)
        places = (rows.ravel(), self.columns[:, forms.matrix.column].ravel())
        matrix = sparse.csr_array((values.ravel(), places), shape=(len(forms.names), len(self.lp.cost)))
        return matrix, self.probability @ forms.constant.at(self.data)

    def with_targets(self, excess: Forms, point: Floats | None = None) -> "ExtensiveForm":
        """The form in which no expected excess is above 0, or else above what it is at `point`."""
        matrix, constant = self.expected(excess)
        lp, matrix = self.lp, matrix * self.cost_weight
        limited = replace(
            lp,
            matrix=sparse.csr_array(sparse.vstack([lp.matrix, matrix], format="csr")),
            row_lower=np.append(lp.row_lower, np.full(len(constant), -np.inf)),
            row_upper=np.append(
                lp.row_upper, -constant * self.cost_weight if point is None else matrix @ point
            ),
        )
        return replace(self, lp=limited, excess=excess)

    def outcomes(self, solution: Floats) -> Outcomes:
        """Each scenario's cost and metrics under a solution of `lp`."""
        program, values = self.program, solution[self.columns]
        cost = (program.cost.at(self.data) * values).sum(axis=1) + program.offset.at(self.data)[:, 0]
        return Outcomes(np.arange(len(cost)), self.probability, cost, program.metrics.at(self.data, values))


def form_of_set(program: Program, scenarios: ScenarioSet) -> ExtensiveForm:
    values, probability = scenarios.block(0, scenarios.size)
    return build_form(program, program.to_data(values), probability, scenarios.nodes(np.arange(len(values))))


def single_form(program: Program, data: Floats) -> ExtensiveForm:
    """One scenario as a deterministic problem, with the program's own columns and rows."""
    nodes = np.zeros((1, program.stage.max() + 1), dtype=np.int64)
    return build_form(program, data[None], np.ones(1), nodes)


def build_form(program: Program, data: Floats, probability: Floats, nodes: Ints) -> ExtensiveForm:
    """The extensive form of the scenarios with these rows of data, probabilities and tree nodes.

    Costs are weighted by `probability` as given: scale it to 1 for a conditional problem.
    """
    count = len(data)
    # For each stage, the last too: each scenario's node, and each node's first scenario.
    stages = [
        np.unique(ids, return_index=True, return_inverse=True)[1:] for ids in (*nodes.T, np.arange(count))
    ]
    node_of = np.column_stack([own for _, own in stages])
    copies = np.array([len(first) for first, _ in stages])[program.stage]
    columns = (np.cumsum(copies) - copies) + node_of[:, program.stage]
    total, every = int(copies.sum()), np.arange(len(program.stage))

    lower, upper = np.full(total, -np.inf), np.full(total, np.inf)
    np.maximum.at(lower, columns.ravel(), program.lower.at(data).ravel())
    np.minimum.at(upper, columns.ravel(), program.upper.at(data).ravel())
    cost = np.bincount(
        columns.ravel(), _weighted(program, program.cost, every, data, probability).ravel(), total
    )

    row_stage = _row_stages(program, data, stages)
    parts, sources, owners, row_lower, row_upper = [], [], [], [], []
    for stage, (first, _) in enumerate(stages):
        rows = np.flatnonzero(row_stage == stage)
        parts.append(_copies(program.matrix.part(rows, every), data[first], columns[first], total))
        row_lower.append(program.row_lower[rows].at(data[first]).ravel())
        row_upper.append(program.row_upper[rows].at(data[first]).ravel())
        sources.append(np.tile(rows, len(first)))
        owners.append(np.repeat(first, len(rows)))
    lp = LinearProgram(
        *(cost, lower, upper, sparse.csr_array(sparse.vstack(parts, format="csr"))),
        *(np.concatenate(row_lower), np.concatenate(row_upper)),
        integer=np.repeat(program.integer, copies),
        offset=float(probability @ program.offset.at(data)[:, 0]),
    )
    return ExtensiveForm(
        program,
        data,
        probability,
        lp,
        columns,
        np.concatenate(sources),
        np.concatenate(owners),
        nodes,
        row_stage,
    )


def _weighted(program: Program, value: Affine, column: Ints, data: Floats, probability: Floats) -> Floats:
    """Each scenario's share of some coefficients. Fixed first-stage ones add up to their full value."""
    sure = (program.stage[column] == 0) & ~value.is_random
    return value.at(data) * probability[:, None] / np.where(sure, probability.sum() or 1.0, 1.0)


def _row_stages(program: Program, data: Floats, stages: list[tuple[Ints, Ints]]) -> Ints:
    """A row moves to a later stage than its columns' for as long as its data differ within a node."""
    row_stage, random = program.row_stage, program.matrix.random
    every = np.arange(len(row_stage))
    for stage, (first, own) in enumerate(stages[:-1]):
        parts = ((program.row_lower, every), (program.row_upper, every), (random.value, random.row))
        for vector, row in parts:
            chosen = np.flatnonzero(vector.is_random & (row_stage[row] == stage))
            values = vector[chosen].at(data)
            row_stage[row[chosen[(values != values[first[own]]).any(axis=0)]]] = stage + 1
    return row_stage


def _copies(rows: Matrix, data: Floats, columns: Ints, total: int) -> sparse.csr_array:
    row = np.arange(len(data))[:, None] * rows.shape[0] + rows.row
    places = (row.ravel(), columns[:, rows.column].ravel())
    matrix = sparse.csr_array((rows.value.at(data).ravel(), places), shape=(len(data) * rows.shape[0], total))
    matrix.eliminate_zeros()
    return matrix
