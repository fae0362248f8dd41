"""A table of scenarios that was read before the model was known, read again with the model's names."""

import copy
from typing import Any

from pyomo.core import Param

from decomp.model.modelling.names import name_of
from scenarios.base import ScenarioSet
from scenarios.product import Product
from scenarios.tables.frames import is_frame
from scenarios.tables.scenario_rows import ReadTable, read_scenarios


def as_meant_for(model: Any, scenarios: Any) -> Any:
    """So a table means the same through `read_scenarios` as through `--table`. `model` None leaves the names."""
    if is_frame(scenarios):
        scenarios = read_scenarios(scenarios)
    if not isinstance(scenarios, ScenarioSet) or not scenarios.file:
        return scenarios
    return _settled(scenarios, _parameter_names(model) if hasattr(model, "component_objects") else [])


def _settled(scenarios: ScenarioSet, names: list[str]) -> ScenarioSet:
    if isinstance(scenarios, ReadTable):
        return scenarios.settled(names)
    if isinstance(scenarios, Product):
        factors = [_settled(factor, names) for factor in scenarios.factors]
        if any(new is not old for new, old in zip(factors, scenarios.factors, strict=True)):
            scenarios = copy.copy(scenarios)
            Product.__init__(scenarios, *factors)
    return scenarios


def _parameter_names(model: Any) -> list[str]:
    names = []
    for component in model.component_objects(Param, descend_into=True):
        if not component.mutable or not component.is_indexed() or len(component) == 1:
            names.append(component.name)
        if component.mutable and component.is_indexed():
            every = component.index_set() if component.index_set().isfinite() else list(component)
            names += [name_of(component[index]) for index in every]
    return names
