"""Where in its table an entry came from, so that a message can name the row and the column."""

import re
from collections.abc import Iterator, Sequence
from typing import Any


class TableEntry(dict[str, Any]):
    """An entry of a list that was read from a table.

    Attributes:
        row: the table and the row, as a message starts.
        columns: under each key, the columns' names by what follows the key in their path.
        as_read: the values before any override.
    """

    def __init__(self, row: str) -> None:
        self.row = row
        self.columns: dict[str, dict[Any, str]] = {}
        self.as_read: dict[str, Any] = {}

    def cell(self, path: Sequence[int | str]) -> str:
        """The place of a value. One that an override has changed is no longer the table's."""
        key = str(path[0]) if path else ""
        if self.get(key) != self.as_read.get(key):
            return ""
        columns = self.columns.get(key, {})
        name = columns.get(tuple(path[1:2])) or columns.get(())
        return f'{self.row}, column "{name}"' if name else self.row


def origin_of_path(node: Any, path: Sequence[int | str]) -> str:
    """The cell behind the value at this path, or "" if no table gave it."""
    origin = ""
    for depth, step in enumerate(path):
        if isinstance(node, TableEntry):
            origin = node.cell(path[depth:])
        try:
            node = node[step]
        except (LookupError, TypeError):
            return origin
    return node.row if isinstance(node, TableEntry) else origin


def origin_of_message(values: dict[str, Any], message: str) -> str:
    """The cell that a model's own check means by `supplier "S1": … region …`, or "" if no table gave it."""
    for key, entries in values.items():
        if isinstance(entries, list) and message.startswith(f'{key} "'):
            label, _, cause = message.removeprefix(f'{key} "').partition('": ')
            for entry in entries:
                if isinstance(entry, TableEntry) and _label(entry) == label:
                    return entry.cell(min(_mentions(entry, cause), default=(0, ""))[1:])
    return ""


def _label(entry: TableEntry) -> str:
    """An entry without a name, such as a lane, goes by its two ends."""
    return str(entry["name"] if "name" in entry else f"{entry.get('from')} to {entry.get('to')}")


def _mentions(entry: TableEntry, cause: str) -> Iterator[tuple[int, str]]:
    """Where the cause names one of the entry's keys, or quotes one of its texts."""
    for key in entry.columns:
        value = entry.get(key)
        quoted = f'|"{re.escape(value)}"' if isinstance(value, str) else ""
        if found := re.search(rf"\b{re.escape(key)}\b{quoted}", cause):
            yield found.start(), key
