"""Writes the data file of a generated instance."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scenarios.files import write_text


def write_generated(path: Path, values: Mapping[str, Any], seed: int) -> Path:
    """Lists at the top of `values` must be lists of entries. Keys must be bare words."""
    lines = [f"# Generated data, seed {seed}."]
    lines += _pairs({key: value for key, value in values.items() if not isinstance(value, list)})
    for key, entries in values.items():
        for entry in entries if isinstance(entries, list) else ():
            lines += ["", f"[[{key}]]", *_pairs(entry)]
    write_text(path, "\n".join(lines) + "\n")
    return path


def _pairs(entry: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {toml_text(value)}" for key, value in entry.items()]


def toml_text(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {toml_text(entry)},\n" for entry in value) + "]"
    return json.dumps(value)
