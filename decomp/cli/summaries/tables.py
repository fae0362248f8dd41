"""The summaries of `pareto`, `compare`, `sweep` and `rank`."""

import shutil
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from decomp.cli.summaries.parts import only_for, plan_lines
from decomp.core.margin_words import marginal_cost_notes
from decomp.core.text import (
    case_notes,
    column,
    counted,
    estimated_cases,
    gain_in_words,
    most_changed,
    number,
    status_line,
    table,
    width,
)

if TYPE_CHECKING:
    from decomp.results.tabular import Study
    from decomp.studies.cases import Cases
    from decomp.studies.pareto.front import Front
    from decomp.studies.ranking import Ranking

_LEAST_WIDTH = 130
_MOST_POINTS = 200
_MOST_PLAN_LINES = 25


def front_lines(front: "Front") -> list[str]:
    if front.status in ("infeasible", "unbounded"):
        return [status_line(front)]
    count = counted(len(front.points), "point")
    if front.status == "limit":
        lines = [f"{front.model}: limit, as {front.message}. The front is incomplete: {count} so far."]
    elif front.whole:
        lines = [f"{front.model}: the whole front, {count}"]
    else:
        grid = f"{front.grid} tried along each objective, to a gap of {front.options['gap']:g}"
        lines = [f"{front.model}: {count} of the front, from {grid}"]
    lines += only_for(front.scenario_set)
    if front.chosen is not None:
        lines += ["", *_points(front), "", "* The point that TOPSIS chooses:"]
        plan = plan_lines(front.chosen["first_stage"], front.advice)
        lines += plan[:_MOST_PLAN_LINES] + ["  and more; --json writes it all"] * (
            len(plan) > _MOST_PLAN_LINES
        )
    return [*lines, "", f"{front.solves:,} solves by {front.method}, {_effort(front)}"]


def case_lines(cases: "Cases") -> list[str]:
    rows = cases.rows
    marked = any(row["status"] not in ("optimal", "complete") for row in rows)
    lines = [f"{cases.model}: {counted(len(rows), 'case')}", ""]
    lines += _wrapped(rows, cases.labels, [*cases.figures, *["status"] * marked])
    if any("points" in row for row in rows):
        lines.append("Each row is the point that TOPSIS chooses on that case's front.")
    for origin in dict.fromkeys(row["scenario_set"] for row in rows):
        lines += only_for(origin)
    for row in rows:
        if row["status"] in ("infeasible", "unbounded"):
            lines.append(
                f"{', '.join(row[name] for name in cases.labels)}: {row['status']}: {row['message']}."
            )
    lines += marginal_cost_notes(cases.figures)
    lines += estimated_cases(rows) + [f"Note: {note}" for note in case_notes(rows, cases.labels)]
    if cases.status == "limit":
        lines.append(f'Rows marked "limit" are not proven, as {cases.message}.')
    if differences := getattr(cases, "differences", None):
        lines += _difference_lines(differences, cases.sense)
    gaps = [row["gap"] for row in rows if row["gap"] is not None]
    return [
        *lines,
        f"Largest proven gap {100 * max(gaps):.2g}%, {_effort(cases)}" if gaps else _effort(cases),
    ]


def _difference_lines(differences: dict[str, Any], sense: str) -> list[str]:
    pairs = differences["first_stage"]
    names = most_changed(pairs, _MOST_PLAN_LINES)
    cells = column([pairs[name][whose] for name in names for whose in ("yours", "best")])
    rows = list(zip(names, cells[::2], cells[1::2], strict=True))
    return [
        gain_in_words(differences, sense),
        *(["", *table([("where they differ", "yours", differences["best"]), *rows], "  ")] if rows else []),
        *[f"  and {len(pairs) - len(names):,} more; --json writes them all"] * (len(pairs) > len(names)),
        "",
    ]


def ranking_lines(ranking: "Ranking") -> list[str]:
    rows = [(row["supplier"], str(row["rank"]), f"{row['possibility']:.6f}") for row in ranking.table()]
    note = f"The grey possibility of falling short of the ideal, over {len(ranking.attributes)} attributes."
    return [*table([("supplier", "rank", "possibility"), *rows]), "", f"{note} Smaller is better."]


def _points(front: "Front") -> list[str]:
    rows = [["", *(f"{name} ({sense})" for name, sense in front.objectives.items()), "closeness"]]
    for place, point in enumerate(front.points, start=1):
        if place <= _MOST_POINTS or point is front.chosen:
            values = [number(point[name]) for name in front.objectives]
            rows.append([f"{place}{' *' * (point is front.chosen)}", *values, f"{point['closeness']:.4f}"])
    hidden = len(front.points) + 1 - len(rows)
    return table(rows) + [f"and {hidden:,} more; --csv writes them all"] * (hidden > 0)


def _wrapped(rows: Sequence[dict[str, Any]], labels: Sequence[str], figures: Sequence[str]) -> list[str]:
    """A table whose figures go on in further tables once it is too wide. Labels stand to the left."""

    def cells(name: str) -> list[str]:
        return [name if "[" in name else name.replace("_", " "), *(_cell(name, row[name]) for row in rows)]

    def lines(names: list[str]) -> list[str]:
        return [*table(list(zip(*map(cells, [*labels, *names]), strict=True)), left=len(labels)), ""]

    room = max(shutil.get_terminal_size().columns, _LEAST_WIDTH)
    blocks: list[list[str]] = [[]]
    for name in figures:
        if blocks[-1] and width(lines([*blocks[-1], name])[0]) > room:
            blocks.append([])
        blocks[-1].append(name)
    return [line for names in blocks for line in lines(names)]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.2%}" if name == "service_level" and value is not None else number(value)


def _effort(study: "Study") -> str:
    return f"{study.seconds:.1f} s on {counted(study.ranks, 'rank')}"
