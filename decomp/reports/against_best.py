"""The parts of a page that set the user's plan against the best."""

from collections.abc import Mapping
from itertools import islice

from decomp.core.text import gain_in_words, most_changed
from decomp.reports.charts import bars
from decomp.reports.page import Block, Content, Section, Table, Tile
from decomp.reports.wording import (
    alike,
    amount,
    capital,
    label,
    left_out,
    money,
    noun,
    percent,
    priced,
    split,
)

_MOST_ROWS = 20
_MOST_BARS = 8


def verdict_and_tiles(content: Content) -> tuple[str, list[Tile]]:
    found = content["differences"]
    objective, service = found["objective"], found["metrics"].get("service_level")
    title = f"Expected {noun(content)}"
    tiles = [
        Tile(f"{title}, yours", money(content, objective["yours"]), "with the plan held fixed"),
        Tile(f"{title}, best", money(content, objective["best"]), found["best"]),
    ]
    if service:
        tiles += [Tile(f"Service level, {whose}", percent(service[whose])) for whose in ("yours", "best")]
    return gain_in_words(found, content["sense"], lambda value: money(content, value)), tiles


def section(content: Content) -> Section:
    found, blocks = content["differences"], list[Block]()
    if names := most_changed(found["first_stage"], _MOST_ROWS):
        rows = _rows({name: found["first_stage"][name] for name in names})
        note = left_out(rows, len(found["first_stage"]))
        blocks.append(Table("What to change", ("Variable", "Yours", "Best", "Change"), rows, note, wide=True))
    costs = {
        capital(label(name).removeprefix("Cost: ")): own["best"] - own["yours"]
        for name, own in found["metrics"].items()
        if name != "cost" and split(name)[0] == "cost"
    }
    if largest := sorted(costs.items(), key=lambda item: -abs(item[1]))[:_MOST_BARS]:
        title, note = (
            priced(content, "Change in cost, by kind", "cost"),
            "Below 0, the best plan spends less.",
        )
        blocks.append(bars(title, largest, note=f"{note} {left_out(largest, len(costs))}".strip()))
    others = {
        label(name): own
        for name, own in found["metrics"].items()
        if "[" not in name and name != "service_level"
    }
    if rows := _rows(dict(islice(others.items(), _MOST_ROWS))):
        blocks.append(Table("What that changes", ("In expectation", "Yours", "Best", "Change"), rows))
    return Section("Your plan against the best", blocks)


def _rows(pairs: Mapping[str, Content]) -> list[tuple[str, ...]]:
    values = [
        value for own in pairs.values() for value in (own["yours"], own["best"], own["best"] - own["yours"])
    ]
    cells = alike([amount(value) for value in values])
    changes = ["+" * (value > 0) + cell for value, cell in zip(values[2::3], cells[2::3], strict=True)]
    return list(zip(pairs, cells[::3], cells[1::3], changes, strict=True))
