"""`decomp scale`: a series of measured solves, as a table."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar, get_args

from cluster.meter import Activity
from decomp.options import Options
from decomp.reporting import versions
from decomp.result import Row
from decomp.run import Run
from decomp.scaling import projection
from decomp.scaling.series import Series, plan_series
from decomp.scaling.trial import Measured, Trial
from decomp.solving import Model
from decomp.tabular import Study
from decomp.text import counted


@dataclass(frozen=True, kw_only=True, repr=False)
class Scaling(Study):
    """A scaling study. Its status is `optimal` if every run has proven its gap.

    Attributes:
        over, label: `scenarios`, `size`, `ranks` or `weak`, and what the rows' `value` counts.
        rows: a run each. `subproblems`, `master`, `communication`, `waiting` and `other` are the mean seconds
            of a rank, and `megabytes` is the largest peak of one. `efficiency` is the work done in a second on a
            rank, over that of the first run; work is measured in nonzeros of the extensive form.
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
    runs: list[Measured] = []
    with tempfile.TemporaryDirectory(prefix="decomp-") as folder:
        series = plan_series(base, over, values, run.world, Path(folder))
        for value, trial in zip(series.values, series.trials, strict=True):
            if run.world.share(bool(runs) and run.clock.expired()):
                break
            run.progress.say(f"{series.label} {value:,}: solving on {counted(trial.ranks, 'rank')}.")
            runs.append(trial.measure(run))
    unproven = next((own.result for own in runs if own.result.status != "optimal"), None)
    is_cut_short, first = len(runs) < len(series.trials), runs[0].result
    projected = [] if runs[-1].result.status != "optimal" else projection.project(runs[-1], over == "weak")
    given = asdict(base.options) | {"set": dict(base.overrides) or None, "scenarios": base.scenarios}
    given |= {"arguments": list(base.arguments) or None, "over": over, "values": series.values}
    return Scaling(
        status=unproven.status if unproven else "limit" if is_cut_short else "optimal",
        message=unproven.message if unproven else run.clock.reason if is_cut_short else "",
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


def _rows(series: Series, runs: list[Measured]) -> list[Row]:
    rows, first_pace = [], 0.0
    for value, run in zip(series.values, runs, strict=False):
        result, ranks = run.result, len(run.readings)
        split = {name: sum(own.seconds[name] for own in run.readings) / ranks for name in get_args(Activity)}
        seconds = sum(split.values())
        pace = max(run.nonzeros, 1) / (seconds * ranks)
        first_pace = first_pace or pace
        rows.append(
            {"value": result.scenarios if series.over == "scenarios" else value}
            | {
                name: getattr(result, name)
                for name in ("scenarios", "ranks", "status", "method", "objective", "gap")
            }
            | {"seconds": round(seconds, 3), "megabytes": round(run.megabytes, 1)}
            | {"subproblem_solves": result.subproblem_solves, "efficiency": round(pace / first_pace, 4)}
            | {name: round(spent, 3) for name, spent in split.items()}
        )
    return rows
