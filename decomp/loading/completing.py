"""Spells out the short forms of a data file: tables in place of lists, and values given by name."""

from collections.abc import Callable, Collection, Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

from decomp.loading.origins import TableEntry, origin_of_path
from decomp.loading.overrides import split_names
from decomp.loading.shapes import Shape
from scenarios.errors import InputError, suggestion
from scenarios.faults import carrying_on, listing_faults
from scenarios.tables.cells import fold
from scenarios.tables.frames import Source

_MOST_PATH = 4096


def complete(values: dict[str, Any], shape: Shape, source: Callable[[str], Source]) -> None:
    """Change `values` in place. What has the wrong type is left for the schema to report.

    `source` finds a table by its name.
    """
    with listing_faults():
        for _, record, key, own in _places(values, shape):
            if own.is_entries and (names := _table_names(record[key])) is not None:
                with carrying_on():
                    _replace(
                        record, key, [entry for name in names for entry in _read(source, name, key, own)]
                    )
            elif own.kind == "list" and own.item.kind == "text" and isinstance(record[key], str):
                record[key] = split_names(record[key])
    with listing_faults():
        for label, record, key, own in _places(values, shape):
            if own.for_each and isinstance(record[key], dict) and (known := _names(values, own.for_each)):
                with carrying_on():
                    _by_name(label, record, key, own, known)


def _places(node: Any, shape: Shape, label: str = "") -> Iterator[tuple[str, dict[str, Any], str, Shape]]:
    """Each key of each record, under the record's name in messages, and then what the key holds by that time."""
    if shape.kind == "record" and isinstance(node, dict):
        label += f' "{node["name"]}"' if label and "name" in node else ""
        for key, own in shape.keys.items():
            if key in node:
                yield label, node, key, own
                yield from _places(node[key], own, key)
    elif shape.is_entries and isinstance(node, list):
        for entry in node:
            yield from _places(entry, shape.item, label)


def _table_names(value: Any) -> list[str] | None:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return [name for name in names if name]
    return None


def _read(source: Callable[[str], Source], name: str, key: str, shape: Shape) -> list[TableEntry]:
    from decomp.loading.entry_tables import read_entries

    if len(name) > _MOST_PATH or "\0" in name or not Path(name).suffix:
        raise InputError(
            f'{key}: must be a list, or the name of a table such as "{key}.csv", not "{name:.60}".'
        )
    return read_entries(source(name), key, shape.item)


def _replace(record: dict[str, Any], key: str, value: Any) -> None:
    """Another form of the same value, which still counts as the table's."""
    if isinstance(record, TableEntry) and record.as_read.get(key) == record[key]:
        record.as_read[key] = deepcopy(value)
    record[key] = value


def _names(values: dict[str, Any], lists: tuple[str, ...]) -> list[str]:
    entries = (entry for key in lists if isinstance(values.get(key), list) for entry in values[key])
    return [str(entry["name"]) for entry in entries if isinstance(entry, dict) and "name" in entry]


def _by_name(label: str, record: dict[str, Any], key: str, shape: Shape, known: list[str]) -> None:
    """Spell the names as their own list does. A list's values also take its order."""
    listed, kind = shape.kind == "list", " or ".join(shape.for_each)
    columns = record.columns.get(key, {}) if isinstance(record, TableEntry) else {}

    def fault(name: str, cause: str) -> InputError:
        return InputError(": ".join(filter(None, (origin_of_path(record, (key, name)), label, key, cause))))

    found: dict[str, Any] = {}
    place = {name: at for at, name in enumerate(known)}
    numbered = listed and all(name.isdecimal() and name not in place for name in record[key])
    for name, value in record[key].items():
        own = known[int(name) - 1] if numbered and 1 <= int(name) <= len(known) else _spelling(name, place)
        if own is None:
            raise fault(name, f'unknown {kind} "{name}".{suggestion(name, known)}')
        if own in found:
            raise fault(name, f'{kind} "{own}" is given twice.')
        found[own] = value
        if (name,) in columns:
            columns[(place[own] if listed else own,)] = columns[(name,)]
    if listed and (missing := [name for name in known if name not in found]):
        raise fault(missing[0], f'there is no value for {kind} "{missing[0]}".')
    _replace(record, key, [found[name] for name in known] if listed else found)


def _spelling(name: str, known: Collection[str]) -> str | None:
    alike = [name] if name in known else [own for own in known if fold(own) == fold(name)]
    return alike[0] if len(alike) == 1 else None
