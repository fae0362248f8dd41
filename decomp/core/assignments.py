"""Text of the form KEY=VALUE, as `--set` and `--weights` take it."""

import re
from collections.abc import Iterable

from scenarios.errors import InputError

QUOTED = r""""(?:[^"\\]|\\.)*"|'[^']*'"""
# A name inside the key may hold "=" at its start, or anywhere between quotes.
_ASSIGNMENT = re.compile(rf"((?:\.(?:{QUOTED})(?=[.=\s])|\.=|[^=])*+)=(.*)", re.DOTALL)


def split_assignment(text: str) -> tuple[str, str]:
    """The key and the value of `KEY=VALUE`. The key is empty if the text has another form."""
    found = _ASSIGNMENT.fullmatch(text)
    return (found[1].strip(), found[2].strip()) if found else ("", "")


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for assignment in assignments:
        key, text = split_assignment(assignment)
        if not key:
            raise InputError(f'--set: "{assignment}" is not of the form KEY=VALUE.')
        found.pop(key, None)  # a repeated key takes its later turn
        found[key] = text
    return found
