"""A data file, in TOML or as a workbook, with its overrides."""

import hashlib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from decomp.loading import registry
from decomp.loading.overrides import override
from decomp.loading.workbook_file import SUFFIXES, read_workbook
from scenarios.errors import InputError
from scenarios.files import decode, plain_text
from scenarios.tables.frames import Source, as_source, is_frame
from scenarios.tables.grids import table_bytes

if TYPE_CHECKING:
    from pydantic import BaseModel

Schema = TypeVar("Schema", bound="BaseModel")

MOST_BYTES = 20_000_000
MOST_NESTING = 32

_TOO_DEEP = f"lists or tables are nested too deeply: the limit is {MOST_NESTING} levels."
_KEY = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# The parser's time and memory grow with the square of a dotted key's length.
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])[ \t]*+(?:{_KEY}[ \t]*+\.[ \t]*+){{{MOST_NESTING}}}", re.MULTILINE)
_SLIPS = {
    r"^\s*```": "Delete the lines of backticks.",
    r"[“”„‘’]": "Use straight quotation marks.",
    r'"[^"]*\\': "Write a path with / in place of \\.",
    r"=\s*-?\d[\d.]*[, ]\d": "Write a number with a decimal point and no thousands separator.",
    r"=\s*-?[\d.]+\s*%": "Write a share as a number: 0.25 for 25%.",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "Write true and false in small letters.",
    r"^\s*[\w-]+\s*=\s*(?!true|false)[^\W\d]": "Put text in quotation marks.",
    r"^[^=\"']*[^\x00-\x7f][^=\"']*=": "Put a key with other letters than A to Z in quotation marks.",
}


class DataFile:
    """What a `ModelKind` builds its problem from."""

    def __init__(self, path: Path, overrides: Mapping[str, Any] | None = None) -> None:
        self.path = path
        self.values = read_workbook(path) if path.suffix.lower() in SUFFIXES else _parse(_read(path), path)
        self._used: list[Source] = []
        self._frames: dict[str, Source] = {}
        self._check_depth()
        for key, value in (overrides or {}).items():
            if "." in key:
                self._complete()
            try:
                override(self.values, key, list(value) if isinstance(value, list) else value)
            except RecursionError:
                raise InputError(f"--set {key:.60}: {_TOO_DEEP}") from None
        self._complete()
        self._check_depth()

    def parse(self, schema: type[Schema]) -> Schema:
        """The data checked against a pydantic model, without the keys `model`, `gap` and `currency` of all files.

        A list of records may be the name of a table, whose rows then take its place in `values`.
        """
        from decomp.loading.schema import validate

        self._complete(schema)
        currency = () if "currency" in schema.model_fields else ("currency",)
        return validate(schema, self.values, shared=("model", "gap", *currency))

    def sibling(self, name: str) -> Any:
        """The path of a file that the data names, relative to the data file. It joins the digest.

        Where `set` gave a DataFrame for the name, it is that table, in a form that the readers of tables take.
        """
        self._used.append(self._source(name))
        return self._used[-1]

    def digest(self) -> str:
        content = json.dumps(self.values, sort_keys=True, default=str).encode()
        return hashlib.sha256(content + b"".join(map(table_bytes, self._used))).hexdigest()

    def _complete(self, schema: "type[BaseModel] | None" = None) -> None:
        from decomp.loading.completing import complete
        from decomp.loading.shapes import shape_of

        self._name_frames(self.values)
        kind = registry.kinds().get(str(self.values.get("model")))
        if schema := schema or (kind.schema() if kind and kind.schema else None):
            complete(self.values, shape_of(schema), self._source)

    def _source(self, name: str) -> Source:
        return self._frames.get(name) or self.path.parent / name

    def _name_frames(self, node: Any, depth: int = 0) -> None:
        """Put a name in the place of each data frame, so that it counts as a table's file does."""
        for key, value in list(node.items() if isinstance(node, dict) else enumerate(node)):
            if is_frame(value):
                node[key] = name = f"{len(self._frames)}.frame"
                self._frames[name] = as_source(value, f"the data frame for {key}")
            elif isinstance(value, dict | list) and depth < MOST_NESTING:
                self._name_frames(value, depth + 1)

    def _check_depth(self) -> None:
        if _is_too_deep(self.values):
            raise InputError(f"{self.path}: {_TOO_DEEP}")


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(f"{path}: holds more than the limit of {MOST_BYTES:,} bytes for a data file.")
    return plain_text(decode(raw, path))


def _parse(text: str, path: Path) -> dict[str, Any]:
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise InputError(f"{path}: line {line}: {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.{_likely_cause(text, str(error))}") from None
    except ValueError:
        raise InputError(f"{path}: a number has too many digits.") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None


def _likely_cause(text: str, error: str) -> str:
    """What people type that TOML does not allow, if the line of the error has it."""
    if error.startswith("Cannot overwrite"):
        return " A key is given twice, or a list both as a table's name and in the file. Keep one."
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else text.rpartition("\n")[2]
    line = line.partition(" #")[0]
    return next((f" {advice}" for pattern, advice in _SLIPS.items() if re.search(pattern, line)), "")


def _is_too_deep(values: dict[str, Any]) -> bool:
    level: list[Any] = [values]
    for _ in range(MOST_NESTING):
        inside = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in inside if isinstance(child, dict | list)]
    return bool(level)
