"""A result's `measures`, worded alike in summaries and on pages."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

TITLE = "What each measure costs and saves"

Rows = Sequence[Mapping[str, Any]]


def _costs_more_than_it_saves(row: Mapping[str, Any]) -> bool:
    return row["saves"] is not None and row["saves"] + row.get("half_width", 0) < row["cost"]


def measure_table(measures: Rows, shown: Callable[[float], str]) -> tuple[list[str], list[list[str]], str]:
    """The names of the columns, the rows, and a note."""
    samples = max((row.get("samples", 0) for row in measures), default=0)
    rows = []
    for row in measures:
        saves = row["saves"]
        cells = ["needed", "", ""] if saves is None else [shown(saves), shown(saves - row["cost"])]
        cells += [shown(row["half_width"])] if "half_width" in row else []
        rows.append([row["name"], shown(row["cost"]), *cells[: 2 + bool(samples)]])
    note = "A saving is what would be lost in expectation without that one measure, so savings do not add up."
    note += f" They are estimated from {samples:,} sampled scenarios." * bool(samples)
    if any(_costs_more_than_it_saves(row) for row in measures):
        note += " One with a net below zero does not pay on average; a plan may hold it within its gap."
    return ["Measure", "Costs", "Saves", "Net", *["± at 95%"] * bool(samples)], rows, note
