"""`--set KEY=VALUE`: changing data by dotted keys."""

import tomllib
from collections.abc import Iterable
from typing import Any

from scenarios.errors import InputError, located, suggestion

Place = tuple[dict[str, Any], str]


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or not key:
            raise InputError(f'--set: "{assignment}" is not of the form KEY=VALUE.')
        found.pop(key, None)  # a repeated key takes its later turn
        found[key] = text
    return found


def override(values: dict[str, Any], key: str, value: Any) -> None:
    """Set every place that `key` names. Text is read as the kind of value that it replaces."""
    with located(f"--set {key}"):
        for table, name in places(values, key):
            table[name] = read_value(value, table.get(name)) if isinstance(value, str) else value


def places(node: Any, key: str) -> list[Place]:
    """The tables and keys that a dotted key reaches.

    Through a list it reaches the entry it names, or else every entry: those that have the key, if any do.
    """
    if isinstance(node, list) and node and all(isinstance(entry, dict) for entry in node):
        return _places_in_list(node, key)
    if not isinstance(node, dict):
        raise InputError(f'there is no table to hold "{key}".')
    head, dot, rest = key.partition(".")
    if key in node or not dot:
        return [(node, key)]
    if head not in node:
        raise InputError(f'unknown key "{head}".{suggestion(head, node)}')
    return places(node[head], rest)


def _places_in_list(entries: list[dict[str, Any]], key: str) -> list[Place]:
    names = [str(entry.get("name", "")) for entry in entries]
    # Names may hold dots themselves, so the longest match wins.
    if named := [name for name in names if name and key.startswith(f"{name}.")]:
        name = max(named, key=len)
        return places(entries[names.index(name)], key[len(name) + 1 :])
    head, dot, _ = key.partition(".")
    holders = [entry for entry in entries if head in entry]
    if dot and not holders:
        raise InputError(f'no entry is named "{head}".{suggestion(head, filter(None, names))}')
    found, errors = [], []
    for entry in holders or entries:
        try:
            found += places(entry, key)
        except InputError as error:  # a name further down need only be in one entry
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def read_value(text: str, like: Any = None) -> Any:
    """A TOML value; bare words are text, and a list may go without brackets."""
    if isinstance(like, list) and not text.startswith("["):
        return [
            read_value(part.strip(), like[0] if like else None) for part in text.split(",") if part.strip()
        ]
    if isinstance(like, str) and not text.startswith(("'", '"')):
        return text
    for spelling in (text, text.lower(), f"0{text}"):  # True and .5 are not TOML, but are clear
        try:
            return tomllib.loads(f"value = {spelling}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return text
