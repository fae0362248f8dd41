"""The result of a solve, and its file format."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from scenarios.errors import InputError
from scenarios.files import read_text, write_text

FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Result:
    """A plan, what it is worth, and how far that is proven. Values are in the model's own sense.

    Attributes:
        status: `optimal` only if the requested gap is proven.
        objective: the expected value of `first_stage` on the scenario set solved; None while unknown.
        bound: no plan does better on that set; None while unknown.
        gap: their distance over the size of `objective`.
        scenario_set: how the set was sampled or reduced; empty if it is the model's whole set.
        metrics: the expectations that the model declares.
        distribution: quantiles and tail of the objective over scenarios, and the worst scenarios.
        full_set: after a solve on a reduced set, what the plan is worth on the set it came from.
        message: why the status is not `optimal`.
        advice: the plan in the model's words.
        subproblem_solves: every LP, QP or MIP run on a scenario, over all ranks.
        iterations: the bounds over time.
    """

    status: Literal["optimal", "limit", "infeasible", "unbounded"]
    sense: Literal["min", "max"]
    method: str
    objective: float | None
    bound: float | None
    gap: float | None
    scenarios: int
    first_stage: dict[str, float]
    metrics: dict[str, float]
    subproblem_solves: int
    ranks: int
    seconds: float
    model: str = ""
    scenario_set: str = ""
    distribution: dict[str, Any] = field(default_factory=dict)
    full_set: dict[str, Any] = field(default_factory=dict)
    message: str = ""
    advice: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    iterations: list[dict[str, Any]] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    def save(self, path: str | Path) -> None:
        write_json(Path(path), self.to_dict())

    @classmethod
    def load(cls, path: str | Path) -> "Result":
        stored = read_json(Path(path))
        try:
            return cls(**{field.name: stored[field.name] for field in fields(cls) if field.name in stored})
        except TypeError:
            raise InputError(f"{path}: this is not a result of `decomp solve`.") from None


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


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
