"""`decomp reduce`: a few scenarios that stand for the model's set."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import finite
from decomp.results.result import Row
from decomp.runtime.run import Run
from decomp.solving.idle_options import note_idle
from decomp.solving.prepare import prepare
from decomp.solving.single import Model
from decomp.studies.study import StudyResult, about, on_model
from scenarios.errors import InputError
from scenarios.groups import Grouped
from scenarios.reduction import Reduced
from scenarios.table_files import PROBABILITY, check_table_path, write_table


@dataclass(frozen=True, kw_only=True, repr=False)
class ReductionResult(StudyResult):
    """The scenarios kept, and how far they are from the full set.

    Attributes:
        scenarios: how many scenarios the model then has. Where only one factor of a product is reduced, such
            as the disruptions, that is more than the `kept` rows.
        distance: the transport distance, in standard deviations of the values.
        cost_distance: for `cost`, the same in standard deviations of the costs.
        measured_on: the sample on which the distance was found, or "" for the full set.
        marginal_error: for `marginals`, the largest error of any value's probability.
        names: what the `values` of each of the `rows` are called.
    """

    command = "reduce"

    scenarios: int | None = None
    kept: int = 0
    scenario_set: str = ""
    method: str = ""
    distance: float | None = None
    cost_distance: float | None = None
    measured_on: str = ""
    marginal_error: float | None = None
    names: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def table(self) -> list[Row]:
        """One row for each scenario kept, with its values by name."""
        return [row | {"values": dict(zip(self.names, row["values"], strict=True))} for row in self.rows]


def reduce(model: Model, to: int, *, out: str | Path | None = None, **settings: Any) -> ReductionResult:
    """Keep at most `to` scenarios, as `decomp reduce` does.

    Args:
        out: a CSV or Parquet file to write them to, which `table` reads back.
        settings: as for `solve`, such as `reduction`, `samples` and `dask`.
    """
    return on_model(partial(reduce_problem, out=out), model, reduce=to, **settings)


def reduce_problem(
    problem: Problem, options: Options, run: Run, out: str | Path | None = None
) -> ReductionResult:
    if out and run.world.leads:
        check_table_path(out)
    if out and PROBABILITY in problem.scenarios.names:
        raise InputError(f'--out: a random value is named "{PROBABILITY}", as a column of the table must be.')
    problem, options = note_idle("reduce", problem, options, run)
    scenarios = prepare(problem, options, run).scenarios
    kept = scenarios.groups if isinstance(scenarios, Grouped) else scenarios
    if not isinstance(kept, Reduced):
        if not run.world.share(run.clock.expired()):
            raise InputError("the model reduces its scenarios in its own way. Use `decomp solve --reduce K`.")
        return ReductionResult(status="limit", message=run.clock.reason, **about(problem, options, run))
    if out and run.world.leads:
        write_table(out, {PROBABILITY: kept.probability, **dict(zip(kept.names, _tidy(kept), strict=True))})
    return ReductionResult(
        status="complete",
        scenarios=scenarios.size,
        kept=kept.size,
        scenario_set=scenarios.origin,
        method=kept.method,
        distance=kept.distance,
        cost_distance=kept.cost_distance,
        measured_on=kept.measured_on,
        marginal_error=kept.marginal_error,
        names=list(kept.names),
        rows=[
            {
                "description": kept.describe(at),
                "probability": float(probability),
                "values": list(map(finite, row)),
            }
            for at, (row, probability) in enumerate(zip(kept.values, kept.probability, strict=True))
        ],
        **about(problem, options, run),
    )


def _tidy(kept: Reduced) -> list[Any]:
    """Columns of integer numbers are written as such."""
    full = ((kept.values == kept.values.round()) & (abs(kept.values) < 2**53)).all(axis=0)
    return [column.astype(int) if own else column for column, own in zip(kept.values.T, full, strict=True)]
