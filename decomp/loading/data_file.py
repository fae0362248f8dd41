"""A TOML data file with its overrides."""

import hashlib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from decomp.loading.overrides import override
from scenarios.errors import InputError
from scenarios.files import decode, read_bytes

if TYPE_CHECKING:
    from pydantic import BaseModel

Schema = TypeVar("Schema", bound="BaseModel")

MOST_BYTES = 20_000_000
MOST_NESTING = 32

_TOO_DEEP = f"lists or tables are nested too deeply: the limit is {MOST_NESTING} levels."
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# The parser's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY}[ \t]*+\.[ \t]*+){{{MOST_NESTING}}}", re.MULTILINE)


class DataFile:
    """What a `ModelKind` builds its problem from."""

    def __init__(self, path: Path, overrides: Mapping[str, Any] | None = None) -> None:
        self.path = path
        self.values = _parse(_read(path), path)
        for key, value in (overrides or {}).items():
            try:
                override(self.values, key, value)
            except RecursionError:
                raise InputError(f"--set {key:.60}: {_TOO_DEEP}") from None
        if _is_too_deep(self.values):
            raise InputError(f"{path}: {_TOO_DEEP}")
        self._used: list[Path] = []

    def parse(self, schema: type[Schema]) -> Schema:
        """The data checked against a pydantic model, without the keys `model` and `gap` that all files share."""
        from decomp.loading.schema import validate

        return validate(
            schema, {key: value for key, value in self.values.items() if key not in ("model", "gap")}
        )

    def sibling(self, name: str) -> Path:
        """The path of a file that the data names, relative to the data file. It joins the digest."""
        self._used.append(self.path.parent / name)
        return self._used[-1]

    def digest(self) -> str:
        content = json.dumps(self.values, sort_keys=True, default=str).encode()
        return hashlib.sha256(content + b"".join(map(read_bytes, self._used))).hexdigest()


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{path}: holds more than the limit of {MOST_BYTES:,} bytes for a data file.")
    return decode(raw, path)


def _parse(text: str, path: Path) -> dict[str, Any]:
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise InputError(f"{path}: line {line}: {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    except ValueError:
        raise InputError(f"{path}: a number has too many digits.") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None


def _is_too_deep(values: dict[str, Any]) -> bool:
    level: list[Any] = [values]
    for _ in range(MOST_NESTING):
        inside = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in inside if isinstance(child, dict | list)]
    return bool(level)
