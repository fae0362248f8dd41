"""`--set KEY=VALUE`: changing data by dotted keys."""

import re
import tomllib
from typing import Any

from decomp.core.assignments import QUOTED
from scenarios.errors import InputError, located, suggestion
from scenarios.files import plain_text

Place = tuple[dict[str, Any], str]

_QUOTED_HEAD = re.compile(rf"({QUOTED})(?:\.(.*))?", re.DOTALL)


def split_names(text: str) -> list[str]:
    """Names that semicolons or lines part, or else commas. One in quotes may hold any of those."""
    between = ";\n" if re.search(r"[;\n]", re.sub(r'"[^"]*"', "", text)) else ","
    parts = re.findall(rf"""\s*((?:{QUOTED})(?=\s*(?:[{between}]|$))|[^{between}]+)""", text)
    return [_unquoted(part.strip()) for part in parts if part.strip()]


def override(values: dict[str, Any], key: str, value: Any) -> None:
    """Set every place that `key` names. Text is read as the kind of value that it replaces."""
    with located(f"--set {key}"):
        for table, name in places(values, key):
            table[name] = read_value(plain_text(value), table.get(name)) if isinstance(value, str) else value


def places(node: Any, key: str) -> list[Place]:
    """The tables and keys that a dotted key reaches.

    Through a list it reaches the entries it names, or else every entry: those that have the key, if any do.
    """
    key = plain_text(key)
    if isinstance(node, list) and node and all(isinstance(entry, dict) for entry in node):
        return _places_in_list(node, key)
    if not isinstance(node, dict):
        raise InputError(f'there is no table to hold "{key}".')
    head, rest = (key, None) if key in node else _head(key)
    if rest is None:
        return [(node, head)]
    if head not in node:
        raise InputError(f'unknown key "{head}".{suggestion(head, node)}')
    return places(node[head], rest)


def _places_in_list(entries: list[dict[str, Any]], key: str) -> list[Place]:
    names = [str(entry.get("name", "")) for entry in entries]
    # Names may hold dots themselves, so the longest match wins.
    if named := [name for name in names if name and key.startswith(f"{name}.")]:
        name = max(named, key=len)
        return places(entries[names.index(name)], key[len(name) + 1 :])
    head, rest = _head(key)
    texts = [
        own for entry in entries if "name" not in entry for own in entry.values() if isinstance(own, str)
    ]
    if all(head not in entry for entry in entries):
        # Entries without a name, such as lanes, go by any of their texts, and further ones narrow the choice.
        if text := max((own for own in texts if key.startswith(f"{own}.")), key=len, default=None):
            head, rest = text, key[len(text) + 1 :]
        if rest is not None and head in texts:
            return places([entry for entry in entries if head in entry.values()], rest)
    holders = [entry for entry in entries if head in entry]
    if head in names and not holders:
        if rest is None:
            raise InputError(f'name one of the keys of "{head}": {", ".join(entries[names.index(head)])}.')
        return places(entries[names.index(head)], rest)
    if rest is not None and not holders:
        keys = (key for entry in entries for key, value in entry.items() if isinstance(value, dict | list))
        known = dict.fromkeys((*filter(None, names), *texts, *keys))
        raise InputError(f'no entry is named "{head}".{suggestion(head, known)}')
    found, errors = [], []
    for entry in holders or entries:
        try:
            found += places(entry, key)
        except InputError as error:  # a name further down need only be in one entry
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _head(key: str) -> tuple[str, str | None]:
    """The first part of a dotted key, and the rest if there is one."""
    if quoted := _QUOTED_HEAD.fullmatch(key):
        return _unquoted(quoted[1]), quoted[2]
    head, dot, rest = key.partition(".")
    return head, rest if dot else None


def _unquoted(text: str) -> str:
    return str(read_value(text)) if re.fullmatch(QUOTED, text) else text


def read_value(text: str, like: Any = None) -> Any:
    """A TOML value; bare words are text, and a list may go without brackets."""
    if isinstance(like, str) and not text.startswith(("'", '"')):
        return text
    if not isinstance(like, list) or text.startswith(("[", "{")):
        for spelling in (text, text.lower(), text and f"0{text}"):  # True and .5 are not TOML, but are clear
            try:
                return tomllib.loads(f"value = {spelling}")["value"]
            except tomllib.TOMLDecodeError:
                continue
    if like and isinstance(like, list) and isinstance(like[0], str):
        return split_names(text)  # a name may start with a bracket
    if not isinstance(like, list) or text.startswith(("[", "{")):
        return text
    return [read_value(part, like[0] if like else None) for part in split_names(text)]
