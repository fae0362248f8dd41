"""`--table FILE`: a table of scenarios in place of the model's own."""

import hashlib
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from decomp.model.options import Options
from decomp.model.problem import Problem
from scenarios.base import ScenarioSet
from scenarios.errors import InputError
from scenarios.events import kinds_of
from scenarios.groups import Grouped
from scenarios.notes import as_released
from scenarios.product import Product
from scenarios.ripple import Ripple
from scenarios.tables import TableFile, read_scenario_table, scenarios_of
from scenarios.tables.frames import FRAME, Source, as_source
from scenarios.tables.grids import table_bytes


def with_table(problem: Problem, path: Any) -> Problem:
    """The problem on the table's scenarios. For a grouped set, the table may list the groups alone."""
    if path is None:
        return problem
    path = as_source(path)
    own, choose = problem.scenarios, problem.hints.choose_scenarios
    if own.stages > 2:
        raise InputError(
            f"{path}: a table cannot replace the scenario tree of {problem.name}."
            " `evaluate --policy FILE --table` tries a policy on its paths."
        )
    table = read_scenario_table(path, own.names)
    scenarios: ScenarioSet
    replaced = own
    if isinstance(own, Grouped) and not any(map(table.find, own.within.names)):
        groups, replaced = _read(table, own.groups), own.groups

        def regrouped(options: Options) -> ScenarioSet:
            chosen = choose(options) if choose else own
            assert isinstance(chosen, Grouped)
            return chosen.with_groups(groups)

        scenarios, hints = (
            own.with_groups(groups),
            replace(problem.hints, choose_scenarios=choose and regrouped),
        )
    else:
        scenarios, hints = _read(table, own), replace(problem.hints, choose_scenarios=None)
    digest = hashlib.sha256(problem.digest.encode() + table_bytes(path)).hexdigest()
    loaded_with = {**problem.loaded_with, "table": str(path)}
    kept = tuple(warning for warning in hints.warnings if warning not in replaced.warnings)
    corrected = problem.as_released or table.corrected
    return problem.replace(
        scenarios=scenarios,
        hints=replace(hints, warnings=kept),
        digest=digest,
        loaded_with=loaded_with,
        as_released=partial(_as_released, problem, path) if corrected else None,
    ).warned(scenarios.warnings)


def _as_released(problem: Problem, path: Source) -> Problem:
    return as_released(with_table, problem.as_released() if problem.as_released else problem, path)


def _read(table: TableFile, like: ScenarioSet) -> ScenarioSet:
    _check_levels(table, like)
    scenarios = scenarios_of(table, like.names, partial=like.total_probability < 1)
    scenarios.labels = scenarios.labels or (
        [like.describe_values(row) for row in scenarios.values] if scenarios.size <= 10_000 else None
    )
    title = FRAME if str(table.path) == FRAME else f"the table {table.path}"
    scenarios.origin, scenarios.kinds = title, kinds_of(like)
    return scenarios


def _check_levels(table: TableFile, like: ScenarioSet) -> None:
    """A model may use a level as an index, so it must be one of those that the model knows."""
    if isinstance(like, Product):
        for factor in like.factors:
            _check_levels(table, factor)
    elif isinstance(like, Ripple):
        for name, levels in like.level_probabilities().items():
            cells = table.numbers(name)
            for row in np.flatnonzero(~np.isin(cells, np.arange(len(levels))))[:1]:
                raise InputError(
                    f"{table.place(row, name)}: must be a whole number from 0 to {len(levels) - 1}, not {cells[row]:g}."
                )
