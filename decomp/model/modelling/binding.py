"""Which mutable parameters a scenario sets, and to what."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import Param

from decomp.model.modelling.checks import BLOCKS
from decomp.model.modelling.coefficients import Derived
from decomp.model.modelling.names import members, name_of
from scenarios.base import Floats, ScenarioSet
from scenarios.errors import InputError, suggestion

Parameters = Callable[[Floats], Mapping[str, ArrayLike]]


def random_parameters(
    model: Any, scenarios: ScenarioSet, parameters: Parameters | None
) -> dict[str, list[Any]]:
    """The members of each parameter that the scenarios set, by the name they use for it."""
    names = scenarios.names
    if parameters is not None:
        names = tuple(parameters(scenarios.draw(np.full((1, scenarios.dimensions), 0.5))))
    known: dict[str, Any] = {}
    for component in model.component_objects(Param, descend_into=BLOCKS):
        known[component.name] = component
        if component.mutable and component.is_indexed():
            for index in component.index_set() if component.index_set().isfinite() else list(component):
                known[component[index].name] = known[name_of(component[index])] = component[index]
    found = {name: _members(name, known, may_be_indexed=parameters is not None) for name in names}
    seen: set[int] = set()
    for item in members(found.values()):
        if id(item) in seen:
            raise InputError(f'the scenarios set "{name_of(item)}" twice.')
        seen.add(id(item))
    return found


def _members(name: str, known: Mapping[str, Any], may_be_indexed: bool) -> list[Any]:
    owner = known.get(name, known.get(name.partition("[")[0]))
    if owner is not None and not owner.parent_component().mutable:
        raise InputError(f'the scenarios set "{name}", so declare it with Param(mutable=True).')
    if name not in known:
        raise InputError(
            f'the scenarios set "{name}", which is no Param of the model.{suggestion(name, known)}'
        )
    if not known[name].is_indexed():
        return [known[name]]
    items = [known[name][index] for index in known[name].index_set()]
    if not may_be_indexed and len(items) != 1:
        raise InputError(f'"{name}" is indexed: give each member its own column, such as "{name}[…]".')
    return items


@dataclass(frozen=True)
class Binding:
    """Turns a block of scenario values into a program's data. It holds no Pyomo object."""

    lengths: Mapping[str, int]
    parameters: Parameters | None
    derived: Sequence[Derived]

    @property
    def is_identity(self) -> bool:
        """Whether the data are the scenario's values as they stand."""
        return self.parameters is None and not self.derived

    def __call__(self, values: Floats) -> Floats:
        given = sum(self.lengths.values())
        data = np.empty((len(values), given + len(self.derived)), order="F")
        if self.parameters is None:
            data[:, :given] = values
        else:
            self._fill(data, self.parameters(values))
        for column, derived in enumerate(self.derived, start=given):
            data[:, column] = derived.at(data)
            if not np.isfinite(data[:, column]).all():
                raise InputError(f'"{derived.text}" is not a finite number in some scenario.')
        return data

    def _fill(self, data: Floats, found: Mapping[str, ArrayLike]) -> None:
        start = 0
        for name, length in self.lengths.items():
            numbers = np.asarray(found[name], dtype=float)
            if numbers.size != len(data) * length or numbers.shape[:1] != (len(data),):
                raise InputError(f'"{name}" needs {length} values a scenario, in one row for each scenario.')
            if np.isnan(numbers).any():
                raise InputError(f'"{name}" is not a number in some scenario.')
            data[:, start : start + length] = numbers.reshape(len(data), length)
            start += length
