"""Kinds of model and file readers, found through entry points so that the engine imports none of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp.shadowing import claim

if TYPE_CHECKING:
    from pydantic import BaseModel

    from decomp.loading.data_file import DataFile
    from decomp.model.problem import Problem

MODELS = "ripple_decomp.models"
READERS = "ripple_decomp.readers"


@dataclass(frozen=True)
class Instance:
    """A data file that ships with its model, and one line about it."""

    path: Path
    description: str


@dataclass(frozen=True)
class Generator:
    """Seeded instances for `decomp scale`. `write(path, sizes, seed)` makes a data file; `sizes` are the usual."""

    write: Callable[[Path, Mapping[str, int], int], Path]
    sizes: Mapping[str, int]


@dataclass(frozen=True)
class ModelKind:
    """A model that is read from data files.

    Register one in the entry-point group `ripple_decomp.models`, under the name that its files give
    as `model`. Keep its module light: every kind is imported to look up a bundled instance.
    `starter` is the commented data file that `decomp init` copies. `schema` returns the model that `build`
    parses a file with, so that overrides can reach into lists that come from tables.
    """

    build: "Callable[[DataFile], Problem]"
    instances: Mapping[str, Instance] = field(default_factory=dict)
    starter: Path | None = None
    schema: "Callable[[], type[BaseModel]] | None" = None
    generator: Generator | None = None


@dataclass(frozen=True)
class Reader:
    """A file format that holds whole problems, registered in the group `ripple_decomp.readers`."""

    accepts: Callable[[Path], bool]
    read: "Callable[[Path], Problem]"


@cache
def kinds() -> dict[str, ModelKind]:
    return _registered(MODELS)


@cache
def readers() -> dict[str, Reader]:
    return _registered(READERS)


def instances() -> dict[str, Instance]:
    """The bundled instances by name, as `decomp list` shows them."""
    return {name: instance for kind in kinds().values() for name, instance in kind.instances.items()}


def _registered(group: str) -> dict[str, Any]:
    claim("instances")  # not sooner: a user who solves only their own `Problem` may keep the name
    return {point.name: point.load() for point in metadata.entry_points(group=group)}
