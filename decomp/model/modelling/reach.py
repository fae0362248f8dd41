"""Whether the scenarios' values reach the model as the user meant them to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pyomo.core import Constraint, Objective, Param, value
from pyomo.core.expr import identify_mutable_parameters

from decomp.model.modelling.dependents import Dependent
from decomp.model.modelling.names import members, name_of
from scenarios.base import ScenarioSet
from scenarios.errors import InputError
from scenarios.notes import listed, quoted
from scenarios.tables.cells import fold
from scenarios.tables.grids import ONE_SHEET

_CAUSE = (
    "Keep the Param itself in the expressions: value(), a Python `if` and a number computed from it see"
    " only its first value."
)


@dataclass(frozen=True)
class Reach:
    """`random` has the members that each name sets, and `met` the ids of the parameters in the program.

    `by_column` says that the scenarios' own names are those of the parameters.
    """

    model: Any
    scenarios: ScenarioSet
    random: Mapping[str, Sequence[Any]]
    dependents: Sequence[Dependent]
    met: set[int]
    by_column: bool

    def checked(self, may_be_unused: Sequence[str]) -> list[str]:
        """Refuse what is surely misread, and return warnings about what may be."""
        self._refuse_unread_sheets()
        found = [*self._stuck(), *self._followed(), *self._unused(may_be_unused)]
        return [*found, *self._left_out()] if self.by_column else found

    def _refuse_unread_sheets(self) -> None:
        sheet_of = {fold(name): sheet for name, sheet in self.scenarios.unread.items()}
        for component in self.model.component_objects(Param, descend_into=True) if sheet_of else ():
            for name in map(name_of, self._constant_members(component)):
                if fold(name) in sheet_of:
                    raise InputError(
                        f'{self.scenarios.file}: "{name}" is on the sheet "{sheet_of[fold(name)]}", which is not'
                        f' read. {ONE_SHEET[:-1]}, or name the sheet after "#" to read that one alone.'
                    )

    def _stuck(self) -> Iterator[str]:
        """About Params that were computed from random ones, and cannot follow them."""
        # The number of a Param that is not mutable is copied into expressions, so its use cannot be seen.
        stuck = [
            own
            for own in self.dependents
            if own.formula is None and (not own.component.mutable or id(own.member) in self.met)
        ]
        for name, sources in _by_component(stuck).items():
            fault = (
                f'"{name}" was computed from {quoted(map(name_of, sources))}, which the scenarios set, but keeps'
                " its first value. To let it vary, declare it as an Expression, without value()."
            )
            if not self._is_used(sources):
                raise InputError(fault)
            yield fault

    def _is_used(self, sources: Sequence[Any]) -> bool:
        """Whether the program has some member of each of these members' Params."""
        used = {id(own.parent_component()) for own in members(self.random.values()) if id(own) in self.met}
        return all(id(source.parent_component()) in used for source in sources)

    def _followed(self) -> Iterator[str]:
        followed = [own for own in self.dependents if own.formula is not None and id(own.member) in self.met]
        for name, sources in _by_component(followed).items():
            yield (
                f'"{name}" was computed from {quoted(map(name_of, sources))}, so it is computed again in each'
                " scenario. Declare it as an Expression to confirm that, or give it a number to keep it fixed."
            )

    def _unused(self, excused: Sequence[str]) -> Iterator[str]:
        unused = [
            name
            for name, own in self.random.items()
            if own
            and self.met.isdisjoint(map(id, own))
            and name not in excused
            and name.partition("[")[0] not in excused
        ]
        if not unused:
            return
        fault = (
            f"the scenarios set {quoted(unused)}, which no active constraint, bound, objective or metric uses"
        )
        if len(unused) == len(self.random) and self.scenarios.count != 1 and not self._is_switched_off():
            raise InputError(f"{self._file}{fault}, so they change nothing. {_CAUSE}")
        yield f"{self._file}{fault}. {_CAUSE}"

    def _is_switched_off(self) -> bool:
        """Whether a random Param is in the model after all, as in a constraint that is not active."""
        random = set(map(id, members(self.random.values())))
        owners = self.model.component_data_objects((Constraint, Objective), descend_into=True)
        return any(id(own) in random for owner in owners for own in identify_mutable_parameters(owner.expr))

    def _left_out(self) -> Iterator[str]:
        given: dict[int, list[Any]] = {}
        for member in members(self.random.values()):
            given.setdefault(id(member.parent_component()), []).append(member)
        for own in given.values():
            component = own[0].parent_component()
            missing = self._constant_members(component)
            if self.scenarios.stages > 2:
                missing = _after_first_period(missing, own)
            if missing:
                kept = listed([f'"{name_of(member)}" at {value(member):g}' for member in missing])
                yield (
                    f'{self._file}the scenarios set only some members of "{component.name}", and leave {kept}'
                    " in every scenario. Give each a column, even a constant one."
                )

    def _constant_members(self, component: Any) -> list[Any]:
        """Those that the program uses, and that no scenario changes."""
        if not component.mutable:
            return []
        return [own for own in component.sparse_values() if id(own) in self._constant]

    @cached_property
    def _constant(self) -> set[int]:
        followed = (own.member for own in self.dependents if own.formula is not None)
        return self.met - set(map(id, (*members(self.random.values()), *followed)))

    @property
    def _file(self) -> str:
        return f"{self.scenarios.file}: " if self.scenarios.file and self.by_column else ""


def _by_component(dependents: Sequence[Dependent]) -> dict[str, list[Any]]:
    """The sources of each Param."""
    found: dict[str, dict[int, Any]] = {}
    for own in dependents:
        found.setdefault(own.component.name, {}).update((id(source), source) for source in own.sources)
    return {name: list(sources.values()) for name, sources in found.items()}


def _after_first_period(missing: list[Any], given: Sequence[Any]) -> list[Any]:
    """On a tree the first period is known: the first value of an index, if no scenario sets it."""

    def parts(index: Any) -> set[tuple[int, Any]]:
        return set(enumerate(index if isinstance(index, tuple) else (index,)))

    first = parts(next(iter(given[0].parent_component().index_set())))
    known = first.difference(*(parts(member.index()) for member in given))
    return [member for member in missing if known.isdisjoint(parts(member.index()))]
