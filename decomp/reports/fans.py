"""Fan charts: how a policy's states and decisions spread over time."""

from typing import TYPE_CHECKING

from decomp.core.text import counted
from decomp.reports.charts import BLUE, ORANGE, PALE, frame
from decomp.reports.page import Chart, Content, Section
from decomp.reports.wording import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = (
    ("0", "1", "#eaf0f7", "All paths"),
    ("0.05", "0.95", "#ccdaea", "90%"),
    ("0.25", "0.75", PALE, "50%"),
)
_LONGEST_NAME = 60


def fan_charts(content: Content) -> Section:
    if not (fans := content.get("fans")):
        return Section("", [])
    lead = (
        "Later decisions depend on what has happened by then. At each time, a band holds that share of the paths,"
        " weighted by their chance."
    )
    lead += f" The bands come from a sample of {counted(fans['paths'], 'path')}." if fans["paths"] else ""
    if fans["left_out"]:
        lead += (
            f" Not shown: {fans['left_out']:,} more series. evaluate --policy --decisions writes every value."
        )
    return Section("States and decisions over time", [_fan(series) for series in fans["series"]], lead)


def _fan(series: Content) -> Chart:
    at, quantiles = series["at"], series["quantiles"]

    def draw(axes: "Axes") -> None:
        for low, high, colour, _ in _BANDS:
            axes.fill_between(at, quantiles[low], quantiles[high], color=colour, linewidth=0)
        axes.plot(at, quantiles["0.5"], color=BLUE, marker="o" if len(at) <= 12 else "", markersize=4)
        axes.plot(at, series["mean"], color=ORANGE, linestyle="--", linewidth=1.4)
        frame(axes, series["across"])
        axes.locator_params("x", integer=True, nbins=6)

    bands = [(name, colour) for _, _, colour, name in reversed(_BANDS)]
    return Chart(shortened(series["name"], _LONGEST_NAME), draw, [("Median", BLUE), ("Mean", ORANGE), *bands])
