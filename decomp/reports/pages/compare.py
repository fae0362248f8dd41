"""The page of `decomp compare`."""

import math
from typing import TYPE_CHECKING

from decomp.reports import against_best
from decomp.reports.cases import (
    MOST_BARS,
    all_cases,
    case_bars,
    case_name,
    cautions,
    extremes,
    heading,
    telling,
    ticks,
)
from decomp.reports.charts import COLOURS, dots, frame, percent_tick
from decomp.reports.page import Chart, Content, Page, Section, Tile
from decomp.reports.plan import differences
from decomp.reports.wording import capital, figure, left_out, noun

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Strategies side by side"
_MOST_PLANS = 6
_MOST_DOTS = len(COLOURS)


def page(content: Content) -> Page:
    rows = content["rows"]
    (verdict, tiles), best = extremes(content), None
    # With more labels the rows differ in what happens as well as in what is chosen, so none is the best.
    if len(content["labels"]) > 1:
        charts = [_crossed(content, name) for name in telling(content, 4)]
    else:
        best = _best(content)
        dotted = _against_service(content)
        charts = [case_bars(content, name, rows, best) for name in telling(content, 4 - len(dotted))] + dotted
    if best is not None:
        row, verdict = rows[best], _verdict(content, rows[best])
        name = case_name(content, row)
        tiles = [Tile(heading(content, key), figure(key, row[key]), name) for key in content["figures"][:4]]
    plans = {case_name(content, row): row["first_stage"] for row in rows if row["first_stage"]}
    sections = [Section("How they compare", charts), all_cases(content, best)]
    if content.get("differences"):
        verdict, tiles = against_best.verdict_and_tiles(content)
        return Page(
            "Your plan and the best",
            verdict,
            tiles,
            [against_best.section(content), *sections],
            cautions(content),
        )
    sections += [differences(plans)] if len(plans) <= _MOST_PLANS else []
    return Page(_TITLE, verdict, tiles, sections, cautions(content))


def _against_service(content: Content) -> list[Chart]:
    """A dot for each row."""
    rows = [
        row
        for row in content["rows"][:_MOST_DOTS]
        if row["objective"] is not None and "service_level" in row["metrics"]
    ]
    if len({f"{row['metrics']['service_level']:.4f}" for row in rows}) < 2 or "sense" not in content:
        return []
    legend = list(zip((case_name(content, row) for row in rows), COLOURS, strict=False))

    def draw(axes: "Axes") -> None:
        for at, (row, (_, colour)) in enumerate(zip(rows, legend, strict=True)):
            # Each is smaller than the one before, so that equal values do not hide each other.
            axes.plot(
                row["metrics"]["service_level"],
                row["objective"],
                "o",
                color=colour,
                markersize=14 - 8 * at / len(rows),
            )
        axes.margins(0.1)
        frame(axes, "Service level", heading(content, "objective"))
        axes.xaxis.set_major_formatter(lambda value, _: percent_tick(value))

    note = left_out(content["rows"][:_MOST_DOTS], len(content["rows"]))
    return [Chart(f"{capital(noun(content))} against service", draw, legend, note)]


def _best(content: Content) -> int | None:
    values = {at: row["objective"] for at, row in enumerate(content["rows"]) if row["objective"] is not None}
    if not values or "sense" not in content:
        return None
    return (min if content["sense"] == "min" else max)(values, key=values.__getitem__)


def _verdict(content: Content, best: Content) -> str:
    """A rival whose bound reaches the best plan's value is not proven worse."""
    sign, end = (1, "lowest") if content["sense"] == "min" else (-1, "highest")
    rivals = [
        f"“{case_name(content, row)}”"
        for row in content["rows"]
        if row is not best and _best_case(row, sign) <= sign * best["objective"] + _error(best)
    ]
    within = "the estimates' errors" if any(map(_error, content["rows"])) else "the proven gaps"
    doubt = f" Within {within}, {' or '.join(rivals)} may do as well." * bool(rivals)
    return f"“{case_name(content, best)}” has the {end} {noun(content)}.{doubt}"


def _best_case(row: Content, sign: int) -> float:
    """How well a row's best plan could do, as a cost. Where nothing is known, the row is no rival."""
    if row["bound"] is not None:
        return float(sign * row["bound"])
    if row["status"] != "estimated" or row["estimate"]["gap"] is None:
        return math.inf
    return float(sign * row["objective"] - _error(row) - row["estimate"]["gap"] * abs(row["objective"]))


def _error(row: Content) -> float:
    return row["estimate"]["half_width"] if row.get("estimate") and row["bound"] is None else 0.0


def _crossed(content: Content, name: str) -> Chart:
    """A colour for each value of the first label, and a line for each of the others."""
    first, *others = content["labels"]
    values: dict[str, dict[str, float]] = {}
    for row in content["rows"]:
        if row[name] is not None:
            values.setdefault(", ".join(str(row[key]) for key in others), {})[f"{first} {row[first]}"] = row[
                name
            ]
    shown = list(values.items())[:MOST_BARS]
    return dots(heading(content, name), dict(shown), ticks(name), left_out(shown, len(values)))
