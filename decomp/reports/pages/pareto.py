"""The page of `decomp pareto`."""

from itertools import combinations, islice
from typing import TYPE_CHECKING

from decomp.core.text import counted
from decomp.reports.charts import BLUE, ORANGE, frame
from decomp.reports.page import Chart, Content, Page, Section, Table, Tile
from decomp.reports.plan import accounts, decision, service_tiles
from decomp.reports.wording import amount, label, left_out, only_for, priced, sentence, stopped, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS = 6
_MOST_DOTS = 400
_MOST_ROWS = 20
_BETTER = {"min": "less is better", "max": "more is better"}


def page(content: Content) -> Page:
    chosen, objectives = content["chosen"], content["objectives"]
    if chosen is None:
        return Page("No front", sentence(content["message"]))
    charts = [_pair(content, *pair) for pair in islice(combinations(objectives, 2), _MOST_PAIRS)]
    plans = counted(len(content["points"]), "plan")
    extent = (
        f"The whole front has {plans}." if content["whole"] else f"The search found {plans} on the front."
    )
    lead = "No plan here beats another in every objective."
    lead += " Each chart shows two of them, so a plan that looks worse wins on a third." * (len(charts) > 1)
    tiles = [
        Tile(priced(content, label(name), name), amount(chosen[name]), _BETTER[sense])
        for name, sense in objectives.items()
    ]
    return Page(
        "The trade-off",
        f"{extent} The figures below are those of the compromise that TOPSIS chooses.",
        [*tiles, *service_tiles(chosen["metrics"])],
        [
            decision(chosen["first_stage"], content.get("advice", ()), "The chosen plan"),
            Section("The front", [*charts, _table(content)], lead),
            accounts(chosen["metrics"], content.get("plots", {}), content.get("currency", "")),
        ],
        [*stopped(content), *only_for(content["scenario_set"])],
    )


def _pair(content: Content, across: str, up: str) -> Chart:
    points, chosen = thinned(content["points"], _MOST_DOTS), content["chosen"]

    def draw(axes: "Axes") -> None:
        axes.plot([own[across] for own in points], [own[up] for own in points], "o", color=BLUE, alpha=0.8)
        axes.plot(chosen[across], chosen[up], "D", color=ORANGE, markersize=9, markeredgecolor="white")
        frame(axes, label(across), label(up))

    legend, note = [("Plans", BLUE), ("Chosen", ORANGE)], left_out(points, len(content["points"]))
    return Chart(f"{label(up)} against {across.replace('_', ' ')}", draw, legend, note, height=260)


def _table(content: Content) -> Table:
    points, names = content["points"], list(content["objectives"])
    chosen = points.index(content["chosen"])
    places = sorted({chosen, *thinned(range(len(points)), _MOST_ROWS)})
    rows = [
        (
            f"{at + 1}{' ◆' * (at == chosen)}",
            *(amount(points[at][name]) for name in names),
            f"{points[at]['closeness']:.4f}",
        )
        for at in places
    ]
    columns, note = ("Plan", *map(label, names), "Closeness"), left_out(rows, len(points))
    return Table("The plans", columns, rows, note, marked=places.index(chosen), wide=len(names) > 3)
