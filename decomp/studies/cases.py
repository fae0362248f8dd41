"""Variants of one model, each solved as a row of a table."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

from decomp.model.objectives import objective_names, weighted
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.reporting import objective_fields
from decomp.results.result import Row
from decomp.results.tabular import Study, provenance
from decomp.results.target_rows import target_figures
from decomp.runtime.checkpoints import Journal
from decomp.runtime.run import Run
from decomp.solving.single import solve_problem
from decomp.studies.pareto.front import find_front

Loaded = TypeVar("Loaded")

_SHOWN_METRICS = 4
_SHOWN_VARIABLES = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Cases(Study):
    """One row a case. The status is `limit` if any case was cut short; an infeasible one only marks its row.

    Attributes:
        rows: each has the keys in `labels`, which say what case it is, then `status`, `message`, `objective`,
            `bound`, `gap`, `scenarios`, `scenario_set`, the keys in `figures`, `metrics` and `first_stage`.
            A case may also have `estimate` and `notes`, as a result of `solve` does.
        figures: the values that the printed table shows.
    """

    sense: Literal["min", "max"]
    objective_name: str
    labels: list[str]
    figures: list[str]
    rows: list[Row]

    def table(self) -> list[Row]:
        return [{key: own for key, own in row.items() if key != "notes"} for row in self.rows]


def solve_cases(
    what: str,
    cases: Sequence[tuple[Row, Callable[[], Loaded]]],
    solve: Callable[[Loaded, Options, Run], Row],
    options: Options,
    run: Run,
    usual_gap: float | None = None,
    as_result: Callable[[list[Row]], Cases] | None = None,
) -> list[Row]:
    """Each case's label with its outcome. A case is loaded by the rank that solves it.

    `usual_gap` is the model's own, which holds unless the options name one. `as_result` serves a job that is lost.
    """

    def work(case: tuple[Row, Callable[[], Loaded]], own: Run) -> Row:
        outcome = solve(case[1](), replace(options, checkpoint=None), own)
        run.progress.say(f"{', '.join(map(str, case[0].values()))}: {outcome['status']}")
        return outcome

    def rows(outcomes: Sequence[Row | None], reason: str) -> list[Row]:
        return [
            label | (outcome or outcome_row("limit", reason))
            for (label, _), outcome in zip(cases, outcomes, strict=True)
        ]

    def so_far(outcomes: list[Row | None]) -> None:
        if as_result:
            run.progress.result_so_far(
                lambda reason: replace(as_result(rows(outcomes, reason)), status="limit", message=reason)
            )

    run.progress.say(f"Solving {len(cases):,} {what} on {run.world.size} rank{'s' * (run.world.size > 1)}.")
    with Journal(
        run, usual_gap if options.gap is None and usual_gap is not None else options.target
    ) as journal:
        outcomes = journal.share_out(what, work, cases, [str(at) for at in range(len(cases))], so_far)
    return rows(outcomes, run.clock.reason)


def outcome_row(status: str, message: str = "", **known: Any) -> Row:
    """A row with every key that rows promise."""
    unknown: Row = {"objective": None, "bound": None, "gap": None, "scenarios": None, "scenario_set": ""}
    return {"status": status, "message": message, **unknown, "metrics": {}, "first_stage": {}} | known


def best_plan(problem: Problem, options: Options, run: Run) -> Row:
    result = solve_problem(problem, options, run)
    row = {key: getattr(result, key) for key in outcome_row("")} | target_figures(result.targets)
    return row | {key: own for key in ("estimate", "notes") if (own := getattr(result, key))}


def compromise(problem: Problem, options: Options, run: Run) -> Row:
    """The point that TOPSIS chooses on the problem's front. `objective` is its first objective."""
    front = find_front(problem, replace(options, weights=None), run, weights=options.weights)
    row = outcome_row(front.status, front.message, scenarios=front.scenarios, scenario_set=front.scenario_set)
    if (point := front.chosen) is not None:
        row["objective"] = point[next(iter(front.objectives))]
        row |= {"metrics": point["metrics"], "first_stage": point["first_stage"]}
    return row | {"points": len(front.points)}


def tabulated(rows: list[Row], problem: Problem, options: Options, run: Run, **more: Any) -> dict[str, Any]:
    """The fields of `Cases`, for rows whose labels come before their status."""
    keys = list(rows[0])
    if problem.quadratic:  # only its names and its sense are read
        problem = problem.replace(program=problem.quadratic.linear)
    objectives = objective_names(problem.program)
    shown = [*objectives, *(problem.hints.headline or _telling(rows, objectives))]
    # The service level is always shown, and so is whatever has a target.
    priced = list(dict.fromkeys(key for row in rows for key in row if key.startswith("marginal_cost[")))
    always = ["service_level"] * any("service_level" in row["metrics"] for row in rows)
    shown = list(
        dict.fromkeys(
            [*objectives, *always, *(key[len("marginal_cost[") : -1] for key in priced), *priced, *shown]
        )
    )
    # In a compromise the weights choose a point, and the objective stays the model's first.
    weights = None if any("points" in row for row in rows) else options.weights
    stopped = [row["message"] for row in rows if row["status"] == "limit"]
    is_estimated = any(row["status"] == "estimated" for row in rows)
    return {
        "status": "limit" if stopped else "estimated" if is_estimated else "optimal",
        "message": stopped[0] if stopped else "",
        "labels": keys[: keys.index("status")],
        "figures": shown if objectives and not options.weights else ["objective", *shown],
        "rows": [_with_figures(row, shown) for row in rows],
        **objective_fields(
            weighted(problem, weights) if weights else problem, replace(options, weights=weights)
        ),
        **provenance(problem, options, run, **more),
    }


def _with_figures(row: Row, names: Sequence[str]) -> Row:
    plain = {key: value for key, value in row.items() if not isinstance(value, Mapping)}
    known = row["first_stage"] | row["metrics"]
    return plain | {name: known.get(name) for name in names if name not in row} | row


def _telling(rows: list[Row], objectives: Sequence[str]) -> list[str]:
    """For a model that names no headline: its first single metrics and variables that differ between cases."""

    def first(table: str, count: int, wanted: Callable[[str], bool]) -> list[str]:
        distinct = Counter(
            name
            for name, _ in dict.fromkeys(
                (name, round(value, 6)) for row in rows for name, value in row[table].items()
            )
        )
        names = [name for name in distinct if wanted(name)]
        return ([name for name in names if distinct[name] > 1] or names)[:count]

    metrics = first("metrics", _SHOWN_METRICS, lambda name: "[" not in name and name not in objectives)
    return metrics + first("first_stage", _SHOWN_VARIABLES + _SHOWN_METRICS - len(metrics), lambda name: True)
