"""The feasible plan nearest to one whose digits were rounded."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.arrays.program import Program
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, SolverError
from decomp.core.tolerances import FEASIBLE
from decomp.core.tuning import Branching
from decomp.evaluation.given_plan import GivenPlan
from decomp.evaluation.plans import plan_by_name
from decomp.model.extensive_form import build_form
from decomp.recourse import TwoStage
from scenarios.base import Floats, ScenarioSet
from scenarios.notes import listed


def nearest_plan(
    scaled: Program, plan: GivenPlan, scenarios: ScenarioSet, failing: Sequence[int], clock: Clock
) -> Floats | None:
    """The plan within its room that meets the first-stage rules and has a recourse in the `failing` scenarios.

    It minimises the sum of the moves, each as a share of its room. None if there is no such plan.
    """
    if not plan.room.any():
        return None
    lp, columns = TwoStage(scaled).first, np.arange(len(plan.values))
    if failing:
        index = np.array(sorted(failing))
        data = scaled.to_data(scenarios.take(index).values)
        form = build_form(scaled, data, np.ones(len(index)), scenarios.nodes(index))
        lp, columns = form.lp, form.columns[0, scaled.first]
    unit = scaled.unit.column[scaled.first]
    try:
        point = solve_integer(
            _moving(lp, columns, plan.values / unit, plan.room / unit), Branching(1e-3), clock
        ).point
    except SolverError:
        return None
    if point is None:
        return None
    found = scaled.tidied(point[columns], scaled.first) * unit
    return np.where(np.abs(found - plan.values) <= FEASIBLE**1.5 * np.abs(found), plan.values, found)


def moves_note(program: Program, before: Floats, after: Floats) -> str:
    moves = [
        f'"{name}" from {old:.10g} to {new:.10g}'
        for (name, old), new in zip(plan_by_name(program, before).items(), after, strict=True)
        if old != new
    ]
    return f"The plan missed a rule by the rounding of its digits, so it was moved: {listed(moves)}."


def _moving(lp: LinearProgram, columns: Floats, values: Floats, room: Floats) -> LinearProgram:
    """With a move up and a move down for each of these columns, which are all that costs anything."""
    count, width = len(columns), len(lp.cost)
    chosen = sparse.csr_array((np.ones(count), (np.arange(count), columns)), (count, width))
    moves = sparse.eye_array(count)
    cost = np.minimum(np.median(room[room > 0]) / np.where(room > 0, room, np.inf), 1e6)
    return LinearProgram(
        np.concatenate([np.zeros(width), cost, cost]),
        np.append(lp.lower, np.zeros(2 * count)),
        np.concatenate([lp.upper, room, room]),
        sparse.csr_array(
            sparse.block_array([[lp.matrix, None, None], [chosen, -moves, moves]], format="csr")
        ),
        np.append(lp.row_lower, values),
        np.append(lp.row_upper, values),
        None if lp.integer is None else np.append(lp.integer, np.zeros(2 * count, dtype=bool)),
    )
