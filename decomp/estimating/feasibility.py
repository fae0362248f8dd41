"""From a scenario in which a plan fails, to the hardest one of its kind.

A plan that only allows for the scenarios drawn so far fails again on most larger samples. One that allows for the
hardest need not.
"""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from cluster.clock import Clock
from decomp.core.arrays.program import Program
from decomp.core.linear import SolverError, Verdict
from decomp.core.solver import Solver
from decomp.core.tolerances import LENIENT
from decomp.model.extensive_form import single_form
from decomp.recourse import Recourse, TwoStage
from scenarios.base import Floats, Ints
from scenarios.strata import Strata
from scenarios.stratified import StratifiedSample

_MOST_CLIMBS = 20


def probe_recourse(program: Program, sample: StratifiedSample, clock: Clock) -> tuple[Floats, int]:
    """The hardest scenarios for a plan that is made for one alone. There are none if recourse is complete."""
    middle = np.full((1, len(sample.strata.axes)), 0.5)
    lp, point = single_form(program, _data(program, sample.strata, middle)[0]).lp, None
    with suppress(SolverError):  # this only saves rounds
        if (solver := Solver(lp)).run(clock) is Verdict.OPTIMAL:
            point = np.clip(solver.solution()[0], lp.lower, lp.upper)
    if point is None:
        return np.empty((0, len(sample.names))), 1
    values, solves = _hardest(program, point[program.first], sample, np.arange(sample.drawn), clock)
    return values, solves + 1


def hardest_scenarios(
    program: Program, plan: Floats, sample: StratifiedSample, failed: Iterable[int], clock: Clock
) -> tuple[Floats, int]:
    """The values of the `failed` scenarios and of harder ones, and the number of solves that took."""
    index = np.array(list(failed))
    values, solves = _hardest(program, plan, sample, index[index < sample.drawn], clock)
    return np.vstack([sample.take(index).values, values]), solves


def _hardest(
    program: Program, plan: Floats, sample: StratifiedSample, index: Ints, clock: Clock
) -> tuple[Floats, int]:
    """One for each constraint that the plan cannot meet in these scenarios."""
    recourse, found = Recourse(TwoStage(program), clock, leniency=LENIENT), [np.empty((0, len(sample.names)))]
    if len(index):
        with suppress(SolverError):
            uniforms = sample.uniforms(index)
            cuts = recourse.evaluate(
                plan, _data(program, sample.strata, uniforms), np.ones(len(index)), None
            ).cuts
            starts = {cut.constraint: cut.scenario for cut in sorted(cuts, key=lambda cut: cut.violation)}
            for start in list(starts.values())[-_MOST_CLIMBS:]:
                point = _climb(recourse, plan, sample.strata, uniforms[start])
                found.append(sample.source.draw(point[None]))
    return np.vstack(found), recourse.solves


def _climb(recourse: Recourse, plan: Floats, strata: Strata, point: Floats) -> Floats:
    """Move each random number in turn to whichever of its extremes leaves the plan furthest from feasible."""
    for place, axis in enumerate(strata.axes):
        tried = np.tile(point, (len(axis.extremes) + 1, 1))
        tried[1:, place] = axis.extremes
        data = _data(recourse.stages.program, strata, tried)
        if cuts := recourse.evaluate(plan, data, np.ones(len(tried)), None).cuts:
            point = tried[max(cuts, key=lambda cut: cut.violation).scenario]
    return point


def _data(program: Program, strata: Strata, uniforms: Floats) -> Floats:
    return program.to_data(strata.source.draw(uniforms))
