"""The parts of a page that tell a plan: what to do, what it costs and what it delivers."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from decomp.core.measure_words import TITLE, measure_table
from decomp.core.text import in_currency
from decomp.reports.charts import bars, lines, percent_tick
from decomp.reports.page import Block, Chart, Content, Section, Steps, Table, Tile
from decomp.reports.wording import alike, amount, capital, figure, label, left_out, percent, priced, split

_MOST_LINES = 40
_MOST_VARIABLES = 20
_MOST_METRICS = 24
_MOST_BARS = 12
_LONGEST_SERIES = 6


def decision(plan: Mapping[str, float], advice: Sequence[str] = (), title: str = "The decision") -> Section:
    """The plan in the model's words if it has any, or else its largest values."""
    if advice:
        return Section(title, [Steps(advice[:_MOST_LINES], note=left_out(advice[:_MOST_LINES], len(advice)))])
    if not plan:
        return Section(title, [])
    used = [name for name, value in plan.items() if abs(value) > 1e-9]
    if not used:
        return Section(title, [Steps(["Every variable is 0."])])
    shown, note = used, "Every other variable is 0." * (len(used) < len(plan))
    if len(used) > _MOST_VARIABLES:
        shown = sorted(used, key=lambda name: -abs(plan[name]))[:_MOST_VARIABLES]
        note = f"The {len(shown)} largest of {len(used):,} values that are not 0. The JSON result holds them all."
    return Section(
        title, _in_halves("", ("Variable", "Value"), [(name, amount(plan[name])) for name in shown], note)
    )


def measures(content: Content) -> Section:
    names, rows, note = measure_table(content.get("measures", ()), amount)
    title = in_currency(TITLE, content.get("currency", ""))
    shown = rows[:_MOST_LINES]
    table = Table("", names, shown, f"{note} {left_out(shown, len(rows))}".strip(), wide=True)
    return Section(title, [table] if rows else [])


def differences(plans: Mapping[str, Mapping[str, float]]) -> Section:
    """The variables in which some named plans differ most."""
    plans = {title: plan for title, plan in plans.items() if plan}
    names = dict.fromkeys(name for plan in plans.values() for name in plan)
    values = {name: [plan.get(name, 0.0) for plan in plans.values()] for name in names}
    differing = [name for name, own in values.items() if len(set(map(amount, own))) > 1]
    most = sorted(differing, key=lambda name: min(values[name]) - max(values[name]))[:_MOST_VARIABLES]
    shown = [name for name in differing if name in most]
    cells = iter(alike([amount(value) for name in shown for value in values[name]]))
    rows = [(name, *islice(cells, len(plans))) for name in shown]
    table = Table("", ("Variable", *plans), rows, left_out(rows, len(differing)), wide=True)
    return Section("Where the plans differ", [table] if rows else [])


def service_tiles(metrics: Mapping[str, float]) -> list[Tile]:
    if "service_level" not in metrics:
        return []
    return [Tile("Service level", percent(metrics["service_level"]), "of demand is met")]


def accounts(metrics: Mapping[str, float], plots: Mapping[str, Sequence[str]], currency: str = "") -> Section:
    """Cost by kind, the plots that the model declares, and its other metrics."""
    families: dict[str, dict[str, float]] = {}
    for name, value in metrics.items():
        family, index = split(name)
        families.setdefault(family, {})[index] = value
    blocks: list[Block] = []
    plotted = {name for names in plots.values() for name in names if "" not in families.get(name, {})}
    if costs := {kind: value for kind, value in families.get("cost", {}).items() if kind}:
        blocks.append(_costs(costs, currency))
        plotted |= set() if "cost" in metrics else {"cost"}
    for title, names in plots.items():
        if series := {name: families[name] for name in names if name in families}:
            blocks.append(_plot(title, series))
    listed = {name for name, own in families.items() if name not in plotted and len(own) <= _LONGEST_SERIES}
    rows = [
        (priced({"currency": currency}, label(name), name), figure(name, value))
        for name, value in metrics.items()
        if split(name)[0] in listed and name != "service_level"  # which leads the page
    ]
    if shown := rows[:_MOST_METRICS]:
        note = left_out(shown, len(rows))
        beside_a_chart = len(blocks) % 2
        blocks += (
            [Table("Other figures", (), shown, note)]
            if beside_a_chart
            else _in_halves("Other figures", (), shown, note)
        )
    return Section(
        "What to expect", blocks, "Each figure is a mean over the scenarios, by their probability."
    )


def _in_halves(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]], note: str) -> list[Table]:
    """A long, narrow table as two that stand side by side."""
    if len(rows) <= 4:
        return [Table(title, columns, rows, note)]
    half, rows = -(-len(rows) // 2), list(zip(*map(alike, zip(*rows, strict=True)), strict=True))
    return [
        Table(title, columns, rows[:half]),
        Table(title and f"{title}, continued", columns, rows[half:], note),
    ]


def _costs(costs: Mapping[str, float], currency: str) -> Chart:
    rows = sorted(
        ((capital(kind.replace("_", " ")), cost) for kind, cost in costs.items()),
        key=lambda row: -abs(row[1]),
    )
    rows = [row for row in rows if abs(row[1]) > 1e-9] or rows
    if len(rows) > _MOST_BARS:
        rest = rows[_MOST_BARS - 1 :]
        rows = [*rows[: _MOST_BARS - 1], (f"{len(rest):,} other kinds", sum(cost for _, cost in rest))]
    return bars(in_currency("Cost by kind", currency), rows, note=f"In all: {amount(sum(costs.values()))}.")


def _plot(title: str, series: Mapping[str, Mapping[str, float]]) -> Chart:
    """Lines if the metrics are indexed by whole numbers, and bars if not."""
    indices = list(dict.fromkeys(index for values in series.values() for index in values))
    is_share = all(name.startswith("service_level") for name in series)
    scale: dict[str, Any] = {"shown": percent_tick} if is_share else {"from_zero": True}
    if len(indices) > 1 and all(index.isdecimal() for index in indices):
        points = {name: sorted((int(at), y) for at, y in values.items()) for name, values in series.items()}
        return lines(title, {label(name): own for name, own in points.items()}, **scale)
    rows = [
        (index + f": {name.replace('_', ' ')}" * (len(series) > 1) if index else label(name), values[index])
        for index in indices
        for name, values in series.items()
        if index in values
    ]
    return bars(
        title, rows[:_MOST_BARS], percent if is_share else amount, note=left_out(rows[:_MOST_BARS], len(rows))
    )
