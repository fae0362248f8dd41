"""The linear relaxations of a batch of scenarios, each from the basis that it is given."""

import numpy as np

from decomp.core.tolerances import NO_LIMIT
from decomp.recourse.simplex.jit import compiled, entry_point
from decomp.recourse.simplex.sparse.machine import float_bits, opener
from decomp.recourse.simplex.sparse.method import solve
from decomp.recourse.simplex.sparse.state import NO_BASIS, Job, State
from decomp.recourse.simplex.tableau import BASIC, FAILED, INFEASIBLE, OPTIMAL, UNFINISHED

state_at, job_at = opener(State), opener(Job)

# A stored basis has a byte a variable: its `move` less 3 if it is nonbasic, and else the place of its weight here.
# Weights keep their exponent and two more bits.
_FIRST_WEIGHT = 4 * (1023 - 10)
_WEIGHTS = ((2 * (_FIRST_WEIGHT + np.arange(128)) + 1) << 49).view(np.float64)


@entry_point
def solve_slice(state: int, job: int, most_work: int) -> int:
    """Solve waiting scenarios from the job's own on, until the work is used up or one is not optimal."""
    s, b = state_at(state), job_at(job)
    s.last_work, last_dual, variables = s.factors.work + most_work, -1, s.columns + s.rows
    for scenario in range(b.scenario, b.last):
        if s.factors.work > s.last_work:
            break
        if not b.waiting[scenario]:
            continue
        b.scenario, before, first = scenario, s.pricings, (scenario - b.first) * variables
        if not s.is_paused:
            _load(s, b, scenario)
            if b.has_bases and b.bases[first] != NO_BASIS:
                _read_basis(s, b, first)
            s.pivot_work = 0
        bound = solve(s)
        if bound == -np.inf:
            return UNFINISHED if s.is_paused else FAILED
        b.work[scenario - b.first] = s.pivot_work
        if b.has_bases:
            _write_basis(s, b, first)
        if last_dual < 0 or s.pricings > before or bound == np.inf:
            last_dual = scenario
            for row in range(s.rows):
                b.duals[scenario * s.rows + row] = s.price[s.columns + row]
        if bound == np.inf:
            return INFEASIBLE
        for j in range(s.columns):
            b.points[scenario * s.columns + j] = s.value[j]
        b.bound[scenario], b.waiting[scenario], b.dual_of[scenario] = bound, 0, last_dual
    return OPTIMAL


@compiled
def _read_basis(s: State, b: Job, first: int) -> None:
    for j in range(s.columns + s.rows):
        code = b.bases[first + j]
        s.move[j], s.weight[j] = min(code + BASIC, BASIC), _WEIGHTS[max(code, 0)]
    s.is_factored = s.is_priced = 0


@compiled
def _write_basis(s: State, b: Job, first: int) -> None:
    for j in range(s.columns + s.rows):
        place = min(max((float_bits(s.weight[j]) >> 50) - _FIRST_WEIGHT, 0), 127)
        b.bases[first + j] = place if s.move[j] == BASIC else s.move[j] - BASIC


@compiled
def _load(s: State, b: Job, scenario: int) -> None:
    columns, steps = s.columns, b.steps
    for j in range(columns):
        s.lower[j], s.upper[j] = b.lower[scenario * steps[0] + j], b.upper[scenario * steps[1] + j]
        cost = b.cost[scenario * steps[4] + j]
        if cost != s.cost[j]:
            s.cost[j], s.is_priced = cost, 0
    for row in range(s.rows):
        s.lower[columns + row] = b.row_lower[scenario * steps[2] + row]
        s.upper[columns + row] = b.row_upper[scenario * steps[3] + row]
        s.spare[row] = b.spare[scenario * steps[5] + row]
    for j in range(columns + s.rows):
        s.lower[j] = -np.inf if s.lower[j] <= -NO_LIMIT else s.lower[j]
        s.upper[j] = np.inf if s.upper[j] >= NO_LIMIT else s.upper[j]
    for entry in range(s.random_entries):
        value = b.entries[scenario * s.random_entries + entry]
        if value != s.row_value[s.random_by_row[entry]]:
            s.row_value[s.random_by_row[entry]] = s.column_value[s.random_by_column[entry]] = value
            s.is_factored = s.is_priced = 0
