"""`decomp scale`: a series of measured solves, as a table."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, get_args

from cluster.errors import RankLost
from cluster.meter import Activity
from decomp.core.linear import SolverError
from decomp.core.text import counted
from decomp.model.options import Options
from decomp.results.reporting import versions
from decomp.results.result import Row
from decomp.results.tabular import Study
from decomp.runtime.run import Run
from decomp.solving.single import Model
from decomp.tools.scaling import projection
from decomp.tools.scaling.series import Series, plan_series
from decomp.tools.scaling.trial import Measured, Trial
from scenarios.errors import InputError


@dataclass(frozen=True, kw_only=True, repr=False)
class Scaling(Study):
    """A scaling study. Its status is `optimal` if every run has proven its gap.

    Attributes:
        over, label: `scenarios`, `size`, `ranks` or `weak`, and what the rows' `value` counts.
        rows: a run each. `subproblems`, `master`, `communication`, `waiting` and `other` are the mean seconds
            of a rank, and `megabytes` is the largest peak of one. `efficiency` is the work done in a second on a
            rank, over that of the first proven run; work is measured in nonzeros of the extensive form.
            It is None for a run that has not proven its gap.
        projection: estimates for more ranks, from the last run. They are not measurements.
    """

    command: ClassVar[str] = "scale"

    over: str
    label: str
    rows: list[Row]
    projection: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def table(self) -> Sequence[Row]:
        return self.rows


def scale(
    model: Model,
    over: str = "scenarios",
    values: Sequence[int] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    scenarios: int | None = None,
    arguments: Sequence[str] = (),
    ranks: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Scaling:
    """Measure how time and memory grow, as `decomp scale` does.

    Args:
        over: `scenarios`; `ranks`; `weak`, with `samples` scenarios for each rank; a size that the model's
            generator knows, such as `regions`; or a key of the data.
        values: the counts to try.
        ranks: those of each run, unless the study is over ranks. The other arguments are those of `solve`.
    """
    chosen = Options.of(options)
    run = Run.start(chosen.time_limit, verbose)
    return study(
        Trial(model, set or {}, scenarios, arguments, chosen, ranks or run.world.size), over, values, run
    )


def study(base: Trial, over: str, values: Sequence[int] | None, run: Run) -> Scaling:
    """Every rank calls this."""
    with tempfile.TemporaryDirectory(prefix="decomp-") as folder:
        series = plan_series(base, over, values, run.world, Path(folder))
        runs, cut_short = _measure(series, run)
    unproven, first = (
        next((own.result for own in runs if own.result.status != "optimal"), None),
        runs[0].result,
    )
    projected = [] if runs[-1].result.status != "optimal" else projection.project(runs[-1], over == "weak")
    given = asdict(base.options) | {"set": dict(base.overrides) or None, "scenarios": base.scenarios}
    given |= {"arguments": list(base.arguments) or None, "over": over, "values": series.values}
    return Scaling(
        status=unproven.status if unproven else "limit" if cut_short else "optimal",
        message=unproven.message if unproven else cut_short,
        model=str(base.model) if isinstance(base.model, str | Path) else first.model,
        ranks=base.ranks,
        seconds=round(run.clock.elapsed, 3),
        warnings=first.warnings,
        options={name: value for name, value in given.items() if value is not None},
        digest=first.digest,
        versions=versions(),
        over=series.over,
        label=series.label,
        rows=_rows(series, runs),
        projection=projected,
        notes=series.notes + ([projection.basis(runs[-1], projected)] if projected else []),
    )


def _measure(series: Series, run: Run) -> tuple[list[Measured], str]:
    """The finished runs, and why there are no more. Growing until memory runs out is a usual way to end."""
    runs: list[Measured] = []
    for value, trial in zip(series.values, series.trials, strict=True):
        if run.world.share(bool(runs) and run.clock.expired()):
            return runs, run.clock.reason
        name = f"{series.label} {value:,}"
        run.progress.say(f"{name}: solving on {counted(trial.ranks, 'rank')}.")
        try:
            runs.append(trial.measure(run))
        except (InputError, RankLost, MemoryError, SolverError) as error:
            if not runs or run.world.size > 1:  # in an MPI job, other ranks may be waiting for this one
                raise
            return runs, f"{name.lower()} failed: {str(error).rstrip('.') or 'out of memory'}"
        except KeyboardInterrupt:
            if not (runs and run.clock.expired()):
                raise
            return runs, run.clock.reason
        result = runs[-1].result
        run.progress.say(
            f"{name}: {result.status} after {result.seconds:.1f} s, in {runs[-1].megabytes:.0f} MB."
        )
    return runs, ""


def _rows(series: Series, runs: list[Measured]) -> list[Row]:
    rows, first_pace = [], 0.0
    for value, run in zip(series.values, runs, strict=False):
        result, ranks = run.result, len(run.readings)
        split = {name: sum(own.seconds[name] for own in run.readings) / ranks for name in get_args(Activity)}
        seconds = sum(split.values())
        pace = max(run.nonzeros, 1) / (seconds * ranks) if result.status == "optimal" else 0.0
        first_pace = first_pace or pace
        rows.append(
            {"value": result.scenarios if series.over == "scenarios" else value}
            | {
                name: getattr(result, name)
                for name in ("scenarios", "ranks", "status", "method", "objective", "gap")
            }
            | {"seconds": round(seconds, 3), "megabytes": round(run.megabytes, 1)}
            | {
                "subproblem_solves": result.subproblem_solves,
                "collectives": run.readings[0].messages,
                "questions": sum(own.questions for own in run.readings),
                "latency": run.network.latency if run.network else None,
                "efficiency": round(pace / first_pace, 4) if pace else None,
            }
            | {name: round(spent, 3) for name, spent in split.items()}
        )
    return rows
