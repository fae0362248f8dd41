"""The format number of stored results, and the one reader of their files."""

import json
from pathlib import Path
from typing import Any

from scenarios.errors import InputError
from scenarios.files import read_text

FORMAT = 1


def read_json(path: Path) -> dict[str, Any]:
    """Any command's stored result, if its format is one that this release knows."""
    text = read_text(path)
    try:
        stored = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: this is not a result: it is nested too deeply or has a huge number."
        ) from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise InputError(f'{path}: this is not a result: it has no "format" number.')
    if stored["format"] > FORMAT:
        raise InputError(f"{path}: format {stored['format']} needs a newer release of ripple-decomp.")
    return stored
