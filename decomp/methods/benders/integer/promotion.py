"""A few integer recourse variables, moved into the master problem with a copy for each scenario.

The recourse that is left is linear, so ordinary cuts are exact, and branch and cut closes the gap. This suits a large
subproblem with a few switches, whose wide, continuous plan defeats strengthened cuts and dual decomposition.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program, Units, unchanged
from decomp.methods.benders.integer.plans import IntegerPlans
from decomp.model.options import Options
from decomp.model.problem import Hints, Problem
from decomp.runtime.run import Run
from scenarios.base import Floats, Ints
from scenarios.table import Table

_MOST_COPIES = 256
_MOST_SHARE = 0.05  # of the recourse variables may be integer
_PATIENCE, _LEAST_SECONDS = 10, 30.0  # it may take so many times as long as the run so far


def promote_integers(plans: IntegerPlans) -> None:
    """Raise the bound and offer a plan, if the problem is of this kind."""
    from decomp.methods.benders.method import solve

    problem, bounds, clock = plans.problem, plans.bounds, plans.run.clock
    program, is_integer = problem.program, plans.stages.recourse.integer
    if (
        bounds.is_closed
        or is_integer.mean() > _MOST_SHARE
        or is_integer.sum() * problem.scenarios.size > _MOST_COPIES
    ):
        return
    values, probability = problem.scenarios.block(0, problem.scenarios.size)
    if not (probability > 0).all():
        return
    data = np.hstack([program.to_data(values), np.eye(len(values))])
    scenarios = Table([str(column) for column in range(data.shape[1])], data, probability, partial=True)
    promoted = Problem.from_program(_promoted(program, data), scenarios, problem.name, Hints())
    deadline = max(_PATIENCE * clock.elapsed, _LEAST_SECONDS)
    run = Run(clock=clock.until(lambda: bounds.is_closed or clock.elapsed > deadline))
    with plans.passes.timed("promotion"):
        found = solve(promoted, Options(gap=0.9 * bounds.gap, spokes="none"), run)
    plans.passes.solves += found.solves
    if found.status not in ("optimal", "limit") or found.doubt:  # the other steps find out why
        return
    bounds.raise_bound(found.bound, "promotion")
    if found.plan is not None and found.objective < bounds.objective:
        plans.evaluate(found.plan[: len(program.first)], exact=True)


def _promoted(program: Program, data: Floats) -> Program:
    """`data` ends with a column for each scenario, which is 1 in that scenario alone and picks its copies."""
    count, width = data.shape
    own = np.flatnonzero(program.integer & (program.stage > 0))
    columns, rows, copies = len(program.stage), len(program.row_names), count * len(own)

    def wide(vector: Affine) -> Affine:
        slope = vector.slope
        return Affine(
            vector.base, sparse.csr_array((slope.data, slope.indices, slope.indptr), (len(vector), width))
        )

    def longer(vector: Affine, more: Floats) -> Affine:
        return Affine.join(wide(vector), Affine.fixed(more, width))

    matrix = replace(program.matrix, value=wide(program.matrix.value)).below(
        _ties(own, columns, count, width)
    )
    units = program.unit
    return Program(
        column_names=(*program.column_names, *(program.column_names[at] for at in np.tile(own, count))),
        stage=np.append(program.stage, np.zeros(copies, dtype=np.int64)),
        integer=np.append(program.integer & (program.stage == 0), np.ones(copies, dtype=bool)),
        cost=longer(program.cost, np.zeros(copies)),
        offset=wide(program.offset),
        lower=longer(program.lower, wide(program.lower)[own].at(data).ravel()),
        upper=longer(program.upper, wide(program.upper)[own].at(data).ravel()),
        row_names=(*program.row_names, *(program.column_names[at] for at in own)),
        matrix=replace(matrix, shape=(rows + len(own), columns + copies)),
        row_lower=longer(program.row_lower, np.zeros(len(own))),
        row_upper=longer(program.row_upper, np.zeros(len(own))),
        metrics=Forms.none(columns + copies, width),
        sign=program.sign,
        to_data=unchanged,
        units=Units(
            np.append(units.column, np.ones(copies)), np.append(units.row, np.ones(len(own))), units.cost
        ),
    )


def _ties(own: Ints, columns: int, count: int, width: int) -> Matrix:
    """A row for each integer variable, which sets it equal to its scenario's copy."""
    copies = count * len(own)
    picks = sparse.csr_array(
        (-np.ones(copies), (np.arange(copies), width - count + np.arange(copies) // len(own))),
        (copies, width),
    )
    return Matrix(
        (len(own), columns + copies),
        np.tile(np.arange(len(own)), count + 1),
        np.append(own, columns + np.arange(copies)),
        Affine.join(Affine.fixed(np.ones(len(own)), width), Affine(np.zeros(copies), picks)),
    )
