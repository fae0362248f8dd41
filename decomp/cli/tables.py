"""The summaries of `pareto`, `compare`, `sweep` and `rank`, and their files."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len, set_cell_size

from decomp.cli.session import EXIT_STATUS, NO_SOLUTION
from decomp.cli.text import number, printable, table

if TYPE_CHECKING:
    from decomp.pareto.front import Front
    from decomp.ranking import Ranking
    from decomp.studies.cases import Cases
    from decomp.tabular import Study, Tabular

_LEAST_WIDTH = 130
_MOST_POINTS = 200
_MOST_PLAN_LINES = 25


def check_outputs(json: Path | None, csv: Path | None) -> None:
    from scenarios.errors import InputError
    from scenarios.table_files import check_table_path

    if csv:
        check_table_path(csv)
        if json and json.resolve() == csv.resolve() and not str(csv).startswith("/dev/"):
            raise InputError(f"{csv}: --json and --csv name the same file. Give each its own.")


def deliver(result: "Tabular", lines: Sequence[str], json: Path | None, csv: Path | None, leads: bool) -> int:
    """Print the summary and write the files, on the leading rank. Returns the exit status."""
    status = EXIT_STATUS[getattr(result, "status", "optimal")]
    if leads:
        print(
            printable("\n".join(lines)), file=sys.stderr if status == NO_SOLUTION else sys.stdout, flush=True
        )
        if json:
            result.save(json)
        if csv:
            result.save_table(csv)
    return status


def front_lines(front: "Front", advice: Sequence[str]) -> list[str]:
    if front.status in ("infeasible", "unbounded"):
        return [f"{front.model}: {front.status}: {front.message}."]
    count = f"{len(front.points):,} point{'s' * (len(front.points) != 1)}"
    if front.status == "limit":
        lines = [f"{front.model}: limit, as {front.message}. The front is incomplete: {count} so far."]
    elif front.whole:
        lines = [f"{front.model}: the whole front, {count}"]
    else:
        grid = f"{front.grid} tried along each objective, to a gap of {front.options['gap']:g}"
        lines = [f"{front.model}: {count} of the front, from {grid}"]
    if front.scenario_set:
        lines.append(f"These figures hold for {front.scenario_set}, not for the whole set.")
    if front.chosen is not None:
        lines += ["", *_points(front), "", "* The point that TOPSIS chooses:"]
        used = [(name, number(x)) for name, x in front.chosen["first_stage"].items() if abs(x) > 1e-9]
        plan = [f"  {line}" for line in advice] or table(used, "  ") or ["  every variable is 0"]
        lines += plan[:_MOST_PLAN_LINES] + ["  and more; --json writes it all"] * (
            len(plan) > _MOST_PLAN_LINES
        )
    return [*lines, "", f"{front.solves:,} solves by {front.method}, {_effort(front)}"]


def case_lines(cases: "Cases") -> list[str]:
    rows = cases.rows
    marked = any(row["status"] != "optimal" for row in rows)
    lines = [f"{cases.model}: {len(rows):,} case{'s' * (len(rows) > 1)}", ""]
    lines += _wrapped(rows, cases.labels, [*cases.figures, *["status"] * marked])
    if any("points" in row for row in rows):
        lines.append("Each row is the point that TOPSIS chooses on that case's front.")
    for origin in dict.fromkeys(row["scenario_set"] for row in rows if row["scenario_set"]):
        lines.append(f"These figures hold for {origin}, not for the whole set.")
    for row in rows:
        if row["status"] in ("infeasible", "unbounded"):
            lines.append(
                f"{', '.join(row[name] for name in cases.labels)}: {row['status']}: {row['message']}."
            )
    if cases.status == "limit":
        lines.append(f'Rows marked "limit" are not proven, as {cases.message}.')
    gaps = [row["gap"] for row in rows if row["gap"] is not None]
    return [
        *lines,
        f"Largest proven gap {100 * max(gaps):.2g}%, {_effort(cases)}" if gaps else _effort(cases),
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

    def column(name: str) -> list[str]:
        return [name if "[" in name else name.replace("_", " "), *(_cell(name, row[name]) for row in rows)]

    def lines(names: list[str]) -> list[str]:
        return [*table(list(zip(left, *map(column, names), strict=True))), ""]

    padded = [
        [set_cell_size(cell, max(map(cell_len, cells))) for cell in cells] for cells in map(column, labels)
    ]
    left = ["  ".join(cells) for cells in zip(*padded, strict=True)]
    width = max(shutil.get_terminal_size().columns, _LEAST_WIDTH)
    blocks: list[list[str]] = [[]]
    for name in figures:
        if blocks[-1] and cell_len(lines([*blocks[-1], name])[0]) > width:
            blocks.append([])
        blocks[-1].append(name)
    return [line for names in blocks for line in lines(names)]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.2%}" if name == "service_level" and value is not None else number(value)


def _effort(study: "Study") -> str:
    return f"{study.seconds:.1f} s on {study.ranks} rank{'s' * (study.ranks > 1)}"
