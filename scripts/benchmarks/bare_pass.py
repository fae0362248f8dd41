"""The time of a bare pass: one warm HiGHS solve of every scenario's relaxed subproblem, and nothing else."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import highspy
import numpy as np

from benchmarks.internals import in_arrays
from benchmarks.peers.given import Given
from decomp import Problem

_RUNS, _LENGTH = 8, 250
_MOST_SECONDS = 1.0  # of one run


def bare_pass(problem: Problem, plan: Sequence[float], now: Callable[[], float] = time.perf_counter) -> float:
    """Seconds, estimated from runs of neighbours all over the set.

    Only changing the limits and solving are timed: not making the data, nor reading a solution.
    """
    count, seconds, solves = problem.scenarios.size, 0.0, 0
    for start in np.unique(np.linspace(0, max(count - _LENGTH, 0), _RUNS).astype(int)):
        given = in_arrays(problem, start, min(start + _LENGTH, count))
        highs, steps = subproblems(given, np.array(plan))
        highs.run()
        started = now()
        for changes in steps:
            for change in changes:
                change()
            highs.run()
            solves += 1
            if now() - started > _MOST_SECONDS:
                break
        seconds += now() - started
    return seconds / solves * count


def bare_stage_solve(problem: Problem, now: Callable[[], float] = time.perf_counter) -> float:
    """Seconds for one warm solve of a tree's last stage, outcome after outcome, with all earlier decisions at 0."""
    given = in_arrays(problem, 0, _LENGTH)
    is_last = given.stage == given.stage.max()
    row, column = given.places
    is_earlier_row = ~np.isin(np.arange(len(given.is_first_row)), row[is_last[column]])
    highs, steps = subproblems(
        given._replace(stage=1 * is_last, is_first_row=is_earlier_row), np.zeros((~is_last).sum())
    )
    highs.run()
    started = now()
    for changes in steps * _RUNS:
        for change in changes:
            change()
        highs.run()
    seconds = (now() - started) / (len(steps) * _RUNS)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError("the last stage has no optimum without decisions before it")
    return seconds


def subproblems(given: Given, plan: Any) -> tuple[Any, list[list[Callable[[], object]]]]:
    """HiGHS with the last scenario's subproblem, and for each scenario the calls that lead on to its own."""
    is_later, rows = given.stage > 0, np.flatnonzero(~given.is_first_row)
    cost, lower, upper, row_lower, row_upper, entries, _ = (own.at(given.data) for own in given.vectors)
    fixed = np.zeros(len(is_later))
    fixed[~is_later] = plan
    used = np.array([given.matrix(own) @ fixed for own in entries])
    cost, lower, upper = (own[:, is_later] for own in (cost, lower, upper))
    row_lower, row_upper = ((own - used)[:, rows] for own in (row_lower, row_upper))

    highspy.Highs.resetGlobalScheduler(True)  # HiGHS does not run beside one made for another thread count
    highs, matrix = highspy.Highs(), given.matrix(entries[-1])[rows][:, is_later]
    for name, value in {"output_flag": False, "presolve": "off", "solver": "simplex", "threads": 1}.items():
        highs.setOptionValue(name, value)
    highs.addCols(cost.shape[1], cost[-1], lower[-1], upper[-1], 0, [], [], [])
    highs.addRows(
        len(rows), row_lower[-1], row_upper[-1], matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )

    steps: list[list[Callable[[], object]]] = [[] for _ in given.data]
    for call, arrays in (
        (highs.changeRowsBounds, (row_lower, row_upper)),
        (highs.changeColsBounds, (lower, upper)),
        (highs.changeColsCost, (cost,)),
    ):
        differing = np.flatnonzero(np.any([(own != own[0]).any(axis=0) for own in arrays], axis=0))
        if len(places := differing.astype(np.int32)):
            for scenario, changes in enumerate(steps):
                changes.append(partial(call, len(places), places, *(own[scenario, places] for own in arrays)))
    row, column = given.places
    is_new = (entries != np.roll(entries, 1, axis=0)) & is_later[column]
    for scenario, entry in zip(*is_new.nonzero(), strict=True):
        place = int(np.searchsorted(rows, row[entry])), int(is_later[: column[entry]].sum())
        steps[scenario].append(partial(highs.changeCoeff, *place, entries[scenario, entry]))
    return highs, steps
