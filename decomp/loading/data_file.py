"""A TOML data file with its overrides."""

import hashlib
import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from decomp.files import read_bytes, read_text
from decomp.loading.overrides import override
from scenarios.errors import InputError

if TYPE_CHECKING:
    from pydantic import BaseModel

Schema = TypeVar("Schema", bound="BaseModel")


class DataFile:
    """What a `ModelKind` builds its problem from."""

    def __init__(self, path: Path, overrides: Mapping[str, Any] | None = None) -> None:
        self.path = path
        try:
            self.values: dict[str, Any] = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path}: not valid TOML: {error}.") from None
        except RecursionError:
            raise InputError(f"{path}: lists or tables are nested too deeply.") from None
        for key, value in (overrides or {}).items():
            override(self.values, key, value)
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
