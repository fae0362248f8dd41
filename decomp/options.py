"""What the user may ask of a run."""

import math
from dataclasses import dataclass, fields
from typing import Any

from scenarios.errors import InputError, suggestion

DEFAULT_GAP = 1e-4
METHODS = ("auto", "benders", "ph", "extensive", "genetic")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `solve`, named as on the command line. The manual's page of commands explains each."""

    method: str = "auto"
    gap: float | None = None
    time_limit: float | None = None
    samples: int | None = None
    seed: int = 0
    sampling: str | None = None
    reduce: int | None = None
    reduction: str | None = None
    cvar: tuple[float, float] | None = None
    weights: dict[str, float] | None = None
    rho: float | None = None
    bundle: int | None = None
    decisions: str | None = None
    checkpoint: str | None = None
    dask: str | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f'--method: unknown method "{self.method}".{suggestion(self.method, METHODS)}')
        if self.gap is not None and not 0 <= self.gap < math.inf:
            raise InputError(f"--gap: must be 0 or more, not {self.gap}.")
        if self.seed < 0:
            raise InputError(f"--seed: must be 0 or more, not {self.seed}.")
        for name in ("time_limit", "samples", "reduce", "rho", "bundle"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"--{name.replace('_', '-')}: must be more than 0, not {value}.")

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Options":
        """Options from keyword arguments, with a helpful message for an unknown one."""
        known = [field.name for field in fields(cls)]
        for name in given.keys() - known:
            raise InputError(f'unknown option "{name}".{suggestion(name, known)}')
        return cls(**given)

    @property
    def target(self) -> float:
        """The relative gap to prove."""
        return DEFAULT_GAP if self.gap is None else self.gap
