"""The starter data files as values to change, and the way back to a file."""

import json
import tomllib

from decomp.loading.registry import kinds

KINDS = ("ripple", "network", "recovery", "closed-loop")


def starter(kind):
    return tomllib.loads(kinds()[kind].starter.read_text(encoding="utf-8"))


def write_data(path, values):
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in values.items()), encoding="utf-8")
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
