"""Scenarios that a creator builds one by one, as in mpi-sppy, and the way back to it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.errors import InputError
from scenarios.user_code import user_code

if TYPE_CHECKING:
    from decomp.model.modelling.differences import Placement


@dataclass(frozen=True)
class Creator:
    """`module` has `scenario_creator` and any hooks, and `config` is mpi-sppy's. The user's files are in `home`."""

    module: Any
    config: Any
    names: Sequence[Any]
    keywords: Mapping[str, Any]
    home: Path | None = None
    advice: str = ""  # for a scenario that cannot be built

    def build(self, name: Any) -> Any:
        try:
            with user_code(self.home):
                return self.module.scenario_creator(name, **self.keywords)
        except InputError as error:
            if not self.advice:
                raise
            raise InputError(f"{str(error).rstrip('.')}. {self.advice}") from error.__cause__


Opener = Callable[[bool], AbstractContextManager[Creator]]
"""Gives the creator afresh. With True, it takes the options of mpi-sppy's own driver too."""


@dataclass(frozen=True)
class Source:
    """`placement` is None if the scenarios were not compiled."""

    opened: Opener
    has_denouement: bool
    placement: "Placement | None" = None
