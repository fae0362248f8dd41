"""What the pages of `compare` and `sweep` share: one row for each case."""

from collections.abc import Callable, Sequence

from decomp.reports.charts import bars, percent_tick
from decomp.reports.page import Chart, Content, Section, Table
from decomp.reports.wording import capital, figure, label, left_out, noun, only_for, percent, stopped, tick

MOST_BARS = 24
_MOST_ROWS = 100


def case_name(content: Content, row: Content) -> str:
    return ", ".join(str(row[key]) for key in content["labels"])


def heading(content: Content, name: str) -> str:
    return capital(noun(content)) if name == "objective" and "sense" in content else label(name)


def ticks(name: str) -> Callable[[float], str]:
    return percent_tick if name == "service_level" else tick


def telling(content: Content, count: int) -> list[str]:
    """The figures worth a chart: the objective, then the first of those that differ between cases."""
    values = {name: {row[name] for row in content["rows"]} - {None} for name in content["figures"]}
    known = [name for name, own in values.items() if own]
    differing = [name for name in known[1:] if len({f"{value:.7g}" for value in values[name]}) > 1]
    return [*known[:1], *differing][:count]


def case_bars(content: Content, name: str, rows: Sequence[Content], marked: int | None = None) -> Chart:
    shown = [(case_name(content, row), row[name]) for row in rows[:MOST_BARS]]
    note = left_out(shown, len(rows))
    return bars(heading(content, name), shown, lambda value: figure(name, value), marked, note)


def all_cases(content: Content, marked: int | None = None) -> Section:
    labels, figures, rows = content["labels"], content["figures"], content["rows"]
    flagged = any(row["status"] != "optimal" for row in rows)
    cells = [
        [
            *(str(row[key]) for key in labels),
            *[row["status"]] * flagged,
            *(figure(name, row[name]) for name in figures),
        ]
        for row in rows[:_MOST_ROWS]
    ]
    columns = [*map(label, labels), *["Status"] * flagged, *(heading(content, name) for name in figures)]
    words = range(len(labels) + flagged)
    gaps = [row["gap"] for row in rows if row["gap"] is not None]
    lead = f"The largest proven gap is {percent(max(gaps))}." if gaps else ""
    if any("points" in row for row in rows):
        lead = "Each row is the compromise that TOPSIS chooses on that case's front."
    table = Table("", columns, cells, left_out(cells, len(rows)), words, marked, wide=True)
    return Section("All the figures", [table], lead)


def cautions(content: Content) -> list[str]:
    rows = content["rows"]
    origins = dict.fromkeys(row["scenario_set"] for row in rows)
    failed = [
        f"{case_name(content, row)} is {row['status']}: {row['message']}."
        for row in rows
        if row["status"] in ("infeasible", "unbounded")
    ]
    return [*stopped(content), *(line for origin in origins for line in only_for(origin)), *failed]
