"""The page of `decomp sweep`."""

import math
from typing import Any

from decomp.reports.cases import all_cases, case_bars, cautions, extremes, heading, telling, ticks
from decomp.reports.charts import COLOURS, lines
from decomp.reports.margins import cost_against_target
from decomp.reports.page import Chart, Content, Page, Section
from decomp.reports.wording import thinned

_TITLE = "How the answer moves with the data"
_MOST_KEYS = 8
_MOST_POINTS = 200


def page(content: Content) -> Page:
    by_keys: dict[tuple[str, ...], list[Content]] = {}
    for row in content["rows"]:
        by_keys.setdefault(tuple(row["changes"]), []).append(row)
    sections = [
        Section(f"Varying {' and '.join(map(_in_words, keys))}", _charts(content, own))
        for keys, own in list(by_keys.items())[:_MOST_KEYS]
    ]
    verdict, tiles = extremes(content)
    return Page(_TITLE, verdict, tiles, [*sections, all_cases(content)], cautions(content))


def _charts(content: Content, rows: list[Content]) -> list[Chart]:
    for key in rows[0]["changes"]:
        if _is_target(key) and (charts := cost_against_target(content, key, rows)):
            return charts
    names = [name for name in telling(content, 2) if any(row[name] is not None for row in rows)]
    return [_lines(content, name, rows) or case_bars(content, name, rows) for name in names]


def _lines(content: Content, name: str, rows: list[Content]) -> Chart | None:
    """Along the first key, a line for each value of the others; None unless its values lie on one scale."""
    key, *others = rows[0]["changes"]
    places = [_number(row["changes"][key]) for row in rows]
    in_shares = {str(row["changes"][key]).endswith("%") for row in rows}
    if len(in_shares) > 1 or len(set(places)) < 2 or not all(map(math.isfinite, places)):
        return None
    series: dict[str, list[tuple[float, float | None]]] = {}
    for at in sorted(range(len(rows)), key=places.__getitem__):
        rest = ", ".join(f"{other}={rows[at]['changes'][other]}" for other in others)
        series.setdefault(rest, []).append((places[at], rows[at][name]))
    if len(series) > len(COLOURS):
        return None
    few = {rest: thinned(points, _MOST_POINTS) for rest, points in series.items()}
    across = f"Change in {key}, %" if True in in_shares else key
    return lines(heading(content, name), few, across, shown=ticks(name))


def _is_target(key: str) -> bool:
    return key.replace("-", "_").startswith(("at_least.", "at_most."))


def _in_words(key: str) -> str:
    return f"the target for {key.partition('.')[2].replace('_', ' ')}" if _is_target(key) else key


def _number(value: Any) -> float:
    try:
        return float(str(value).removesuffix("%").replace("−", "-"))
    except ValueError:
        return math.nan
