"""A plan and its recourse, as values of the variables of the extensive form that the problem was found in."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core.tolerances import LENIENT
from decomp.loading.extensive.origin import Origin, origin_of
from decomp.model.problem import Problem
from decomp.model.units import scaled_problem
from decomp.results.result import Result
from scenarios.base import Floats
from scenarios.errors import InputError
from scenarios.tables import write_table

_VALUES_AT_ONCE = 200_000


def write_solution(path: str | Path, problem: Problem, result: Result) -> None:
    """The table of `--decisions`, with a row for each variable of the form, under its own name."""
    if not (origin := origin_of(problem)) or result.objective is None:
        return
    is_later = origin.scenario >= 0
    columns = {
        "stage": 1 + is_later,
        "node": 1 + np.maximum(origin.scenario, 0),
        "parent": 0 + is_later,
        "probability": np.where(is_later, origin.scenarios.probability[origin.scenario], 1.0),
        "variable": list(origin.names),
        "value": whole_solution(problem, origin, result.first_stage),
    }
    write_table(path, columns)


def set_variables(model: Any, problem: Problem, result: Result) -> None:
    """As a solver of Pyomo's would. A variable in no constraint or objective keeps its value."""
    from pyomo.core import Var

    from decomp.model.modelling.names import name_of

    if not (origin := origin_of(problem)) or result.objective is None:
        return
    values = whole_solution(problem, origin, result.first_stage)
    by_name = dict(zip(origin.names, values.tolist(), strict=True))
    for variable in model.component_data_objects(Var, descend_into=True):
        if not variable.fixed and (value := by_name.get(name_of(variable))) is not None:
            variable.set_value(value, skip_validation=True)


def whole_solution(problem: Problem, origin: Origin, first_stage: Mapping[str, float]) -> Floats:
    """One value for each of `origin.names`. Every scenario is solved, also if the plan came from a sample."""
    from decomp.recourse.evaluator import Recourse
    from decomp.recourse.two_stage import TwoStage

    program = scaled_problem(problem).program
    plan = np.array([first_stage[program.column_names[column]] for column in program.first])
    plan = plan / program.unit.column[program.first]
    stages = TwoStage(program)
    parts: list[Floats] = []
    recourse = Recourse(stages, scenarios=origin.scenarios.size)
    for data, probability in origin.scenarios.blocks(max(_VALUES_AT_ONCE // len(program.stage), 1)):
        found = recourse.evaluate(plan, data, probability)
        if not np.isfinite(found.value).all():  # the method's own check may have been in finer units
            found = Recourse(stages, leniency=LENIENT).evaluate(plan, data, probability)
        for place in np.flatnonzero(~np.isfinite(found.value))[:1].tolist():
            scenario = problem.scenario_in_words(sum(len(part) for part in parts) + place)
            raise InputError(
                f"there is no whole solution to write, as the plan has no best recourse in {scenario}."
            )
        parts.append(stages.variables(plan, found.points) * program.unit.column)
    values = np.concatenate(parts)[np.maximum(origin.scenario, 0), origin.column]
    return np.where(origin.column < 0, origin.constant, values) + 0.0
