"""The page of `decomp scale`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp.core.text import counted
from decomp.reports.charts import COLOURS, caption, frame_rows, lines, percent_tick, spans_decades
from decomp.reports.page import Chart, Content, Page, Section, Table, Tile
from decomp.reports.wording import amount, capital, percent, seconds, sentence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "How it scales"
_PARTS = ("subproblems", "master", "communication", "waiting", "other")
_PROJECTED = "Projection, not measured"


def page(content: Content) -> Page:
    rows = content["rows"]
    if not rows:
        return Page(
            _TITLE, sentence(content.get("message", "")) or "No run ended.", cautions=content["notes"]
        )
    last = rows[-1]
    where = f"{counted(last['scenarios'], 'scenario')} on {counted(last['ranks'], 'rank')}"
    unproven = sum(row["status"] != "optimal" for row in rows)
    return Page(
        _TITLE,
        f"The last of {counted(len(rows), 'run')} took {seconds(last['seconds'])} for {where}.",
        [
            Tile("Time", seconds(last["seconds"]), "of the last run"),
            Tile("Memory", f"{last['megabytes']:,.0f} MB", "the peak of a rank"),
            Tile("Efficiency", percent(last["efficiency"]), "100% is ideal"),
        ],
        [Section("Time and memory", [*_curves(content), _split(content)]), *_tables(content)],
        [f"{unproven:,} of the runs did not prove the gap." * bool(unproven), *content["notes"]],
    )


def _curves(content: Content) -> list[Chart]:
    rows, across = content["rows"], content["label"]
    # A projection is by ranks, so it shares the axis only of a study by ranks.
    projection = content["projection"] if content["over"] in ("ranks", "weak") else []

    def series(key: str, projected: bool = True) -> dict[str, list[tuple[float, float]]]:
        found = {"Measured": [(row["value"], row[key]) for row in rows if row[key] is not None]}
        return found | (
            {_PROJECTED: [(row["ranks"], row[key]) for row in projection]} if projection and projected else {}
        )

    log = "x" * all(row["value"] > 0 for row in rows)
    wide = spans_decades([row["seconds"] for row in (*rows, *projection)])
    dashed = [_PROJECTED]
    charts = [
        lines(
            "Time, in seconds",
            series("seconds"),
            across,
            log=log + "y" * wide,
            from_zero=True,
            dashed=dashed,
        ),
        lines("Peak memory of a rank, in MB", series("megabytes", False), across, log=log, from_zero=True),
        lines(
            "Efficiency",
            series("efficiency"),
            across,
            shown=percent_tick,
            log=log,
            from_zero=True,
            dashed=dashed,
        ),
    ]
    return charts if series("efficiency")["Measured"] else charts[:-1]


def _split(content: Content) -> Chart:
    rows = content["rows"]
    spent = np.array([[row[part] for part in _PARTS] for row in rows], dtype=float)
    shares = spent / np.maximum(spent.sum(axis=1, keepdims=True), 1e-12)
    legend = list(zip(map(capital, _PARTS), COLOURS, strict=False))

    def draw(axes: "Axes") -> None:
        for own, ends, (_, colour) in zip(shares.T, shares.cumsum(axis=1).T, legend, strict=True):
            axes.barh(range(len(rows)), own, 0.36, ends - own, color=colour)
        for place, row in enumerate(rows):
            caption(axes, place - 0.3, f"{content['label']}: {amount(row['value'])}", seconds(row["seconds"]))
        frame_rows(axes, len(rows), shown=percent_tick)
        axes.set_xlim(0, 1)

    return Chart("Where a rank's time goes", draw, legend, height=38 * len(rows) + 35)


def _tables(content: Content) -> list[Section]:
    shown: dict[str, tuple[str, Callable[[Any], str]]] = {
        "scenarios": ("Scenarios", amount),
        "ranks": ("Ranks", amount),
        "status": ("Status", str),
        "objective": ("Objective", amount),
        "gap": ("Gap", percent),
        "subproblem_solves": ("Solves", amount),
        "seconds": ("Seconds", amount),
        "megabytes": ("MB", "{:,.0f}".format),
        "efficiency": ("Efficiency", percent),
    }
    if content["over"] == "size":
        shown = {"value": (content["label"], amount)} | shown

    def tables(rows: list[Content], wide: bool) -> list[Table]:
        keys = [key for key in shown if rows and key in rows[0]]
        cells = [[shown[key][1](row[key]) for key in keys] for row in rows]
        return [Table("", [shown[key][0] for key in keys], cells, words=(), wide=wide)] if rows else []

    lead = "These figures are estimated from the runs above. They were not measured."
    return [
        Section("The runs", tables(content["rows"], True)),
        Section("Projection", tables(content["projection"], False), lead),
    ]
