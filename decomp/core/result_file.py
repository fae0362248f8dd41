"""The format number of stored results, and the one reader of their files."""

import json
import math
from collections.abc import Mapping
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


def storable(value: Any) -> Any:
    """A value given in Python, as JSON can hold it. What is not plain data, such as a DataFrame, is described."""
    if isinstance(value, Mapping):
        return {str(key): storable(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return (tuple if isinstance(value, tuple) else list)(map(storable, value))
    shape = getattr(value, "shape", None)
    if shape == ():
        value = value.item()
    elif shape is not None:
        return f"{type(value).__name__} of {' × '.join(map(str, shape))}"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else getattr(value, "__name__", str(value))
