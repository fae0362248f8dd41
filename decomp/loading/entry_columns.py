"""Which key of a list's entries each column of its table fills."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from decomp.loading.shapes import Shape
from scenarios.errors import nearest, suggestion
from scenarios.faults import carrying_on, report
from scenarios.tables import LEAVE_OUT, TableFile
from scenarios.tables.cells import fold

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "id", "no", "no.")
_JOINT = re.compile(r"\s*[.:]\s*|\s*[\[(]|[\s_]+|(?<=\D)(?=\d+$)")
_CLOSING = {"[": "]", "(": ")"}


class Column(NamedTuple):
    """`price.steel` has the path ("price", "steel"). `shape` is that of one of its cells."""

    name: str
    path: tuple[str, ...]
    shape: Shape


def entry_columns(table: TableFile, entry: Shape) -> list[Column]:
    """The columns that hold data. Any other must be plainly a note, as a misspelt key would be lost."""
    columns: dict[tuple[str, ...], Column] = {}
    unknown: list[str] = []
    for name in table.names:
        if column := _column(name, name, entry):
            if (twin := columns.setdefault(column.path, column)) is not column:
                report(f'{table.path}: the columns "{twin.name}" and "{name}" give the same key.')
        elif not (name.startswith("#") or fold(name) in _NOTES or not any(table.texts(name))):
            unknown.append(name)
            report(f'{table.path}: unknown column "{name}".{_hint(name, entry)}{LEAVE_OUT}')
    given = {path[0] for path in columns}
    for key, shape in entry.keys.items():
        if shape.required and key not in given and not nearest(key, unknown):
            with carrying_on():
                table.column(key)
    return list(columns.values())


def _column(name: str, rest: str, shape: Shape) -> Column | None:
    """The column whose name ends in `rest`, which is the part that leads into `shape`."""
    if shape.kind == "mapping" or (shape.kind == "list" and not shape.is_entries):
        placed = shape.kind == "mapping" or shape.for_each or rest.isdecimal()
        return Column(name, (rest,), shape.item) if placed else None
    keys = (shape.item if shape.is_entries else shape).keys
    by_folded = {fold(key): key for key in keys}
    if key := by_folded.get(fold(rest)):
        return Column(name, (key,), keys[key])
    for head, tail in _splits(rest):
        if (key := by_folded.get(fold(head))) and (inner := _column(name, tail, keys[key])):
            return inner._replace(path=(key, *inner.path))
    return None


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read a name as a key and what follows it, the longest key first."""
    for joint in reversed(list(_JOINT.finditer(name))):
        head, tail = name[: joint.start()], name[joint.end() :]
        if tail := tail.removesuffix(_CLOSING.get(joint[0].strip(), "")).strip():
            yield head, tail


def _hint(name: str, entry: Shape) -> str:
    nested = [
        f"{key}.{own}" for key, shape in entry.keys.items() if shape.is_entries for own in shape.item.keys
    ]
    return suggestion(name, [*entry.keys, *nested])
