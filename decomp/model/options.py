"""What the user may ask of a run."""

import math
from collections.abc import Collection
from dataclasses import dataclass, fields
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any

from decomp.model.levels import SENSES, checked_levels
from scenarios.errors import InputError, suggestion

DEFAULT_GAP, DEFAULT_ESTIMATED_GAP = 1e-4, 1e-3
DEFAULT_CONFIDENCE = 0.95
METHODS = ("auto", "benders", "nested", "ph", "extensive", "genetic", "stock")
SPOKES = ("extensive", "lagrangian", "plans")
SOLVERS = ("highs", "gurobi")
_NUMBERS = dict.fromkeys(("gap", "time_limit", "rho", "confidence"), Real) | dict.fromkeys(
    ("samples", "seed", "reduce", "bundle"), Integral
)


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
    policy: str | None = None
    checkpoint: str | None = None
    dask: str | None = None
    solver: str = "highs"
    spokes: str | None = None
    estimate: bool | None = None
    confidence: float | None = None
    denouement: bool | None = None
    at_least: dict[str, float] | None = None
    at_most: dict[str, float] | None = None

    def __post_init__(self) -> None:
        for name, kind in _NUMBERS.items():
            value = getattr(self, name)
            if value is not None and (isinstance(value, bool) or not isinstance(value, kind)):
                wanted = "a whole number" if kind is Integral else "a number"
                raise InputError(f"--{name.replace('_', '-')}: must be {wanted}, not {value!r}.")
        if self.method not in METHODS:
            raise InputError(f'--method: unknown method "{self.method}".{suggestion(self.method, METHODS)}')
        if not isinstance(self.solver, str):
            raise InputError(f"--solver: must be a name, not {self.solver!r}.")
        if self.named_spokes and self.method not in ("auto", "benders", "nested"):
            raise InputError(f"--spokes: these belong to --method benders or nested, not to {self.method}.")
        if self.policy and self.method not in ("auto", "nested"):
            raise InputError(f"--policy: only --method nested makes one, not {self.method}.")
        if self.gap is not None and not 0 <= self.gap < math.inf:
            raise InputError(f"--gap: must be 0 or more, not {self.gap}.")
        if self.estimate not in (None, True, False):
            raise InputError(f"--estimate: must be True or False, not {self.estimate!r}.")
        # Results and checkpoints leave None out, so those of a run without it stay as they were.
        object.__setattr__(self, "estimate", bool(self.estimate) or None)
        object.__setattr__(self, "denouement", bool(self.denouement) or None)
        if self.confidence is not None and not 0.5 <= self.confidence < 1:
            raise InputError(
                f"--confidence: must be at least 0.5 and below 1, such as 0.99, not {self.confidence}."
            )
        for sense in SENSES:
            object.__setattr__(self, sense, checked_levels(sense, getattr(self, sense)))
        if self.has_targets:
            self._check_targets()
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
        return cls(**{name: _plain(value) for name, value in given.items()})

    def refuse_others(self, followed: Collection[str], where: str) -> None:
        """For a way of solving that follows only these options."""
        plain = Options()
        for name in (field.name for field in fields(self) if field.name not in followed):
            if getattr(self, name) != getattr(plain, name):
                raise InputError(f"--{name.replace('_', '-')} does not apply {where}.")

    @property
    def named_spokes(self) -> tuple[str, ...] | None:
        """None leaves the choice to Benders."""
        if self.spokes is None:
            return None
        if not isinstance(self.spokes, str):
            raise InputError(f'--spokes: must be text such as "plans,lagrangian", not {self.spokes!r}.')
        names = () if self.spokes == "none" else tuple(dict.fromkeys(map(str.strip, self.spokes.split(","))))
        for name in set(names) - set(SPOKES):
            raise InputError(f'--spokes: unknown spoke "{name}". Give none, or some of {", ".join(SPOKES)}.')
        return names

    @property
    def has_targets(self) -> bool:
        return bool(self.at_least or self.at_most)

    def _check_targets(self) -> None:
        flag = "--at-least" if self.at_least else "--at-most"
        if self.method not in ("auto", "benders", "extensive"):
            raise InputError(f"{flag} needs --method benders or extensive, not {self.method}.")
        for name, value in (
            ("rho", self.rho),
            ("bundle", self.bundle),
            ("spokes", self.named_spokes),
            ("policy", self.policy),
        ):
            if value:
                raise InputError(f"{flag} cannot be given with --{name}, whose method knows no targets.")

    @property
    def target(self) -> float:
        """The relative gap to prove."""
        return DEFAULT_GAP if self.gap is None else self.gap

    @property
    def level(self) -> float:
        """The confidence of an estimate."""
        return DEFAULT_CONFIDENCE if self.confidence is None else self.confidence


def _plain(value: Any) -> Any:
    """A result stores its options as JSON, which has no paths and none of NumPy's numbers."""
    if isinstance(value, PathLike):
        return fspath(value)
    return value.item() if isinstance(value, Real) and hasattr(value, "item") else value
