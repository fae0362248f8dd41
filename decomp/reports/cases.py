"""What the pages of `compare` and `sweep` share: one row for each case."""

from collections.abc import Callable, Sequence

from decomp.core.margin_words import marginal_cost_notes
from decomp.core.text import case_notes, counted, estimated_cases
from decomp.reports.charts import bars, percent_tick
from decomp.reports.page import Chart, Content, Section, Table, Tile
from decomp.reports.wording import (
    capital,
    figure,
    label,
    left_out,
    noun,
    only_for,
    percent,
    priced,
    stopped,
    tick,
)

MOST_BARS = 24
_MOST_ROWS = 100
_MOST_COLUMNS = 7  # of figures, that fit on paper


def case_name(content: Content, row: Content) -> str:
    return ", ".join(str(row[key]) for key in content["labels"])


def heading(content: Content, name: str) -> str:
    title = capital(noun(content)) if name == "objective" and "sense" in content else label(name)
    return priced(content, title, name)


def ticks(name: str) -> Callable[[float], str]:
    return percent_tick if name == "service_level" else tick


def telling(content: Content, count: int) -> list[str]:
    """The figures worth a chart: the objective, then the first of those that differ between cases."""
    values = {name: {row[name] for row in content["rows"]} - {None} for name in content["figures"]}
    known = [name for name, own in values.items() if own]
    differing = [name for name in known[1:] if len({f"{value:.7g}" for value in values[name]}) > 1]
    return [*known[:1], *differing][:count]


def extremes(content: Content) -> tuple[str, list[Tile]]:
    """The range of the first figure, as a verdict and as tiles."""
    name = content["figures"][0]
    solved = sorted((row for row in content["rows"] if row[name] is not None), key=lambda row: row[name])
    if not solved:
        return "No case has a plan.", []
    title = heading(content, name)
    lowest, highest = (
        Tile(f"{title}, {end}", figure(name, row[name]), case_name(content, row))
        for end, row in (("lowest", solved[0]), ("highest", solved[-1]))
    )
    cases = f"{counted(len(solved), 'case')} with a plan"
    if lowest.value == highest.value:
        return f"{title} is {lowest.value} in {cases}.", [Tile(title, lowest.value)]
    return f"{title} runs from {lowest.value} to {highest.value} over {cases}.", [lowest, highest]


def case_bars(content: Content, name: str, rows: Sequence[Content], marked: int | None = None) -> Chart:
    shown = [(case_name(content, row), row[name]) for row in rows[:MOST_BARS]]
    note = left_out(shown, len(rows))
    return bars(heading(content, name), shown, lambda value: figure(name, value), marked, note)


def all_cases(content: Content, marked: int | None = None) -> Section:
    labels, figures, rows = content["labels"], content["figures"], content["rows"]
    flagged = any(row["status"] not in ("optimal", "complete") for row in rows)
    shown, words = rows[:_MOST_ROWS], range(len(labels) + flagged)

    def table(names: Sequence[str]) -> Table:
        columns = [*map(label, labels), *["Status"] * flagged, *(heading(content, name) for name in names)]
        cells = [
            [
                *(str(row[key]) for key in labels),
                *[row["status"]] * flagged,
                *(figure(name, row[name]) for name in names),
            ]
            for row in shown
        ]
        return Table("", columns, cells, left_out(shown, len(rows)), words, marked, wide=True)

    gaps = [row["gap"] for row in rows if row["gap"] is not None]
    lead = f"The largest proven gap is {percent(max(gaps))}." if gaps else ""
    if any("points" in row for row in rows):
        lead = "Each row is the compromise that TOPSIS chooses on that case's front."
    lead = " ".join([lead, *marginal_cost_notes(figures)]).strip()
    tables = [table(figures[at : at + _MOST_COLUMNS]) for at in range(0, len(figures), _MOST_COLUMNS)]
    return Section("All the figures", tables, lead)


def cautions(content: Content) -> list[str]:
    rows = content["rows"]
    origins = dict.fromkeys(row["scenario_set"] for row in rows)
    failed = [
        f"“{case_name(content, row)}” has no plan: {row['message']}."
        for row in rows
        if row["status"] in ("infeasible", "unbounded")
    ]
    sampled = [line for origin in origins for line in only_for(origin)]
    return [
        *stopped(content),
        *sampled,
        *estimated_cases(rows),
        *failed,
        *case_notes(rows, content["labels"]),
    ]
