"""Targets, the limits that cost most, and the cost of a target over its levels."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from decomp.core.margin_words import limits_title, marginal_cost_in_words, metric_value, target_in_words
from decomp.reports.cases import heading
from decomp.reports.charts import COLOURS, lines, percent_tick
from decomp.reports.page import Chart, Content, Section, Table
from decomp.reports.wording import UNKNOWN, amount, capital, label, money, noun, priced, split, thinned, tick

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 200


def targets(content: Content) -> Section:
    """For a result without a plan that meets them, it has the best that can be reached."""
    rows = content.get("targets", ())
    if any(own["reachable"] is not None for own in rows):
        cells = [(capital(target_in_words(own)), metric_value(own, own["reachable"])) for own in rows]
        return Section("The targets", [Table("", ("Target", "Best within reach"), cells, wide=True)])
    if not any(own["value"] is not None for own in rows):
        return Section("", [])
    met = [
        (
            capital(target_in_words(own)),
            metric_value(own, own["value"]),
            capital(marginal_cost_in_words(own, partial(money, content))) or UNKNOWN,
        )
        for own in rows
    ]
    table = Table("", ("Target", "The plan gives", "Marginal cost"), met, words=(0, 2), wide=True)
    return Section("The targets", [table], "A target holds on average over the scenarios, not in each.")


def dearest_limits(content: Content) -> Section:
    rows = [
        (
            f"{'One more unit' if own['change'] == 'more' else 'One unit less'} of {own['words']}",
            amount(own["saving"]),
        )
        for own in content.get("limits", ())
    ]
    title = priced(content, "Would save up to" if content["sense"] == "min" else "Would gain up to")
    lead = (
        f"Each figure is a marginal value: what the first bit of room does to the expected {noun(content)},"
        " with every yes-or-no choice kept as it is. Further units are worth no more, and often less."
    )
    return Section(
        limits_title(content.get("limits", ())),
        [Table("", ("Change", title), rows, wide=True)] * bool(rows),
        lead,
    )


def cost_against_target(content: Content, key: str, rows: Sequence[Content]) -> list[Chart]:
    """For the rows of a sweep whose change `key` is a target: the objective against what each plan gives."""
    metric = key.partition(".")[2]
    series: dict[str, list[tuple[float, float | None]]] = {}
    for row in sorted((row for row in rows if row.get(metric) is not None), key=lambda row: row[metric]):
        rest = ", ".join(f"{other}={value}" for other, value in row["changes"].items() if other != key)
        series.setdefault(rest, []).append((row[metric], row["objective"]))
    if not series or len(series) > len(COLOURS):
        return []
    is_share = split(metric)[0].startswith("service_level")
    shown = percent_tick if is_share else tick
    reachable = {own for row in rows if (own := row.get(f"reachable[{metric}]")) is not None}
    is_single = len(series) == 1 and len(reachable) > 0
    best = (max if key.replace("-", "_").startswith("at_least") else min)(reachable, default=0.0)
    note = f"No plan gets past {shown(float(f'{best:.5g}'))}." * is_single
    few = {rest: thinned(points, _MOST_POINTS) for rest, points in series.items()}
    chart = lines(
        f"{heading(content, 'objective')} against {label(metric).lower()}", few, label(metric), note=note
    )

    def draw(axes: "Axes") -> None:
        chart.draw(axes)
        axes.xaxis.set_major_formatter(lambda value, _: shown(value))

    return [replace(chart, draw=draw)]
