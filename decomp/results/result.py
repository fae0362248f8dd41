"""The result of a solve, what every command's result can do, and their file format."""

import json
from collections.abc import Mapping, Sequence, Sized
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from decomp.core.result_file import FORMAT, read_json
from scenarios.errors import InputError
from scenarios.files import write_text

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Stored:
    """The result of any command. Subclasses set `repr=False` to keep the short repr."""

    command: ClassVar[str]

    def table(self) -> Sequence[Row]:
        """The result's rows. A row may hold tables by name, such as its metrics."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        return {"format": FORMAT, "command": self.command, **asdict(self)}

    def save(self, path: str | Path) -> None:
        """Write everything as JSON."""
        write_json(Path(path), self.to_dict())

    def to_pandas(self) -> "pd.DataFrame":
        """The rows as a data frame, with a column for each value of the tables inside them."""
        import pandas as pd

        return pd.DataFrame([flat(row) for row in self.table()])

    def __repr__(self) -> str:
        shown = (
            f"{name}={value!r}"
            if isinstance(value, str) or not isinstance(value, Sized)
            else f"{name}=<{len(value):,}>"
            for name, value in vars(self).items()
            if name not in ("options", "digest", "versions")
            and (len(value) if isinstance(value, Sized) else value is not None)
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        from decomp.reports.rendering import render_for_notebook

        return render_for_notebook(self.to_dict(), self.to_pandas())


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Stored):
    """A plan, what it is worth, and how far that is proven. Values are in the model's own sense.

    Attributes:
        status: `optimal` only if the requested gap is proven, and `estimated` if samples show it.
        objective: the expected value of `first_stage` on the scenario set solved; None while unknown.
        bound: no plan does better on that set; None while unknown.
        gap: their distance over the size of `objective`.
        estimate: None, unless the set was sampled in place of being visited. `objective` is then an unbiased
            estimate, and this has `confidence`, `gap`, `half_width`, `samples`, `evaluated` and `infeasibility`.
        scenarios: how many the set has; None if it is continuous.
        scenario_set: how the set was sampled or reduced; empty if it is the model's full set.
        metrics: the expectations that the model declares.
        targets: for each of `at_least` and `at_most`: its `metric`, `sense` and `level`; the `value` reached; the
            `marginal_cost` of a unit more of it; and if the targets cannot be met, the best value `reachable`.
        limits: those that cost most: their `words`, the `change` that helps, its `saving` a unit, their `names`,
            and whether the `plan_is_held`.
        marginal_values: with `duals`, the expected price of the `constraints`, `lower_bounds` and `upper_bounds`.
        duals: with `duals=True`, a data frame of the prices by scenario or node. It is not saved.
        objective_name, plots: what the model calls its objective, and the metrics that it plots together.
        distribution: quantiles, histogram and tail of the objective over scenarios, the worst scenarios, and the
            leading `risks` and `causes`, as `stress` gives them.
        full_set: after a solve on a reduced set, what the plan is worth on the set it came from.
        message: why the status is neither `optimal` nor `estimated`.
        advice: the plan in the model's words.
        measures: each has a `name`, what it `cost`s and what it `saves`, which is None if the plan is infeasible
            without it. An estimated saving has a `half_width` and `samples`.
        pictures: what a report draws of this model, as data.
        notes: what the model says about this plan, such as a rule that holds it back.
        policy: the file that the policy was written to, if it was.
        fans: after nested Benders on a tree, the mean and quantiles of some `series` of variables over time.
        subproblem_solves: every LP, QP or MIP run on a scenario, over all ranks.
        iterations: the bounds over time.
    """

    command = "solve"

    status: Literal["optimal", "estimated", "limit", "infeasible", "unbounded"]
    sense: Literal["min", "max"]
    method: str
    objective: float | None
    bound: float | None
    gap: float | None
    scenarios: int | None
    first_stage: dict[str, float]
    metrics: dict[str, float]
    subproblem_solves: int
    ranks: int
    seconds: float
    estimate: dict[str, Any] | None = None
    model: str = ""
    objective_name: str = ""
    currency: str = ""
    plots: dict[str, list[str]] = field(default_factory=dict)
    scenario_set: str = ""
    distribution: dict[str, Any] = field(default_factory=dict)
    full_set: dict[str, Any] = field(default_factory=dict)
    targets: list[Row] = field(default_factory=list)
    limits: list[Row] = field(default_factory=list)
    marginal_values: dict[str, Any] = field(default_factory=dict)
    duals: "pd.DataFrame | None" = field(default=None, compare=False, repr=False)
    message: str = ""
    advice: list[str] = field(default_factory=list)
    measures: list[Row] = field(default_factory=list)
    pictures: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    policy: str | None = None
    fans: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    digest: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)
    iterations: list[dict[str, Any]] = field(default_factory=list)

    def table(self) -> list[Row]:
        """One row for each first-stage variable and each metric."""
        return plan_rows(self.first_stage, self.metrics)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        content = Stored.to_dict(replace(self, duals=None))
        del content["duals"]
        return content

    @classmethod
    def load(cls, path: str | Path) -> "Result":
        """Read back what `save` or `--json` wrote."""
        stored = read_json(Path(path))
        try:
            return cls(**{field.name: stored[field.name] for field in fields(cls) if field.name in stored})
        except TypeError:
            raise InputError(f"{path}: this is not a result of `decomp solve`.") from None


def plan_rows(first_stage: Mapping[str, float], metrics: Mapping[str, float]) -> list[Row]:
    tables = {"first_stage": first_stage, "metric": metrics}
    return [
        {"kind": kind, "name": name, "value": x} for kind, own in tables.items() for name, x in own.items()
    ]


def flat(row: Row) -> Row:
    """A row's own values, then those of the tables inside it. A name used twice gets its table's in front."""
    found = {name: value for name, value in row.items() if not isinstance(value, Mapping)}
    for outer, table in row.items():
        for name, value in table.items() if isinstance(table, Mapping) else ():
            if name not in found:
                found[name] = value
            elif outer != "metrics" and name not in row:
                found[f"{outer}.{name}"] = value
    return found


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json_text(content))


def json_text(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
