"""The kinds of chart that several pages use."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

from decomp.reports.page import Chart
from decomp.reports.wording import alike, amount, shortened, tick

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, GREY, PALE = "#1b2430", "#5b6675", "#a9bfd9"
BLUE, ORANGE = "#1f5fa8", "#d9730d"
COLOURS = (BLUE, ORANGE, "#2a9d8f", "#8e6bbf", "#9aa5b4", "#c2455e")

Points = Sequence[tuple[float, float | None]]
Shown = Callable[[float | None], str]

_LINE, _BAR, _GAP = 17, 8, 7  # heights in points
_LETTERS = 46  # that fit across a chart


def bars(
    title: str,
    rows: Sequence[tuple[str, float | None]],
    shown: Shown = amount,
    marked: int | None = None,
    note: str = "",
) -> Chart:
    """A bar for each name. The name and value stand above it, where long ones fit on a phone."""
    pitch = _LINE + _BAR + _GAP

    def draw(axes: "Axes") -> None:
        values = [value or 0.0 for _, value in rows]
        colours = [BLUE if marked in (None, at) else PALE for at in range(len(rows))]
        places = [at * pitch + _LINE for at in range(len(rows))]
        axes.barh(
            places, [max(0, *values) - min(0, *values)], _BAR, min(0, *values), align="edge", color="#f0f3f7"
        )
        axes.barh(places, values, _BAR, align="edge", color=colours)
        texts = alike([shown(value) for _, value in rows])
        for place, (name, _), text in zip(places, rows, texts, strict=True):
            caption(axes, place - 4, name, text)
        axes.set(ylim=(pitch * len(rows), 0), xlim=(min(0, *values), max(0, *values) or int(not any(values))))
        axes.set_axis_off()

    return Chart(title, draw, note=note, height=pitch * len(rows) + 6)


def caption(axes: "Axes", height: float, name: str, value: str) -> None:
    """A name at the left edge and its value at the right."""
    across = axes.get_yaxis_transform()
    axes.text(0, height, shortened(name, _LETTERS - len(value)), transform=across, in_layout=False)
    axes.text(1, height, value, transform=across, ha="right", weight="bold", in_layout=False)


def lines(
    title: str,
    series: Mapping[str, Points],
    across: str = "",
    *,
    shown: Callable[[float], str] = tick,
    log: str = "",
    from_zero: bool = False,
    steps: bool = False,
    dashed: Sequence[str] = (),
    note: str = "",
) -> Chart:
    """A line for each series, without its unknown points.

    `across` is the title of the horizontal axis, and `log` names the logarithmic axes: `x`, `y` or `xy`.
    """
    known = {name: [(x, y) for x, y in points if y is not None] for name, points in series.items()}
    known = {name: points for name, points in known.items() if points}
    legend = list(zip(known, cycle(COLOURS)))

    def draw(axes: "Axes") -> None:
        for name, colour in legend:
            axes.plot(
                *zip(*known[name], strict=True),
                color=colour,
                marker="o" if len(known[name]) <= 30 else "",
                linestyle="--" if name in dashed else "-",
                markerfacecolor="white" if name in dashed else colour,
                drawstyle="steps-post" if steps else "default",
            )
        places = sorted({x for points in known.values() for x, _ in points})
        if "x" in log:
            axes.set_xscale("log")
        if "y" in log:
            axes.set_yscale("log")
        elif from_zero:
            axes.update_datalim([(places[0], 0)])
            axes.autoscale_view()
        frame(axes, across, shown=shown)
        if "x" in log:
            axes.set_xticks(places[:: -(-len(places) // 5)])
        elif all(x == round(x) for x in places):
            axes.locator_params("x", integer=True)

    return Chart(title, draw, legend if len(series) > 1 else (), note)


def frame(axes: "Axes", across: str = "", up: str = "", shown: Callable[[float], str] = tick) -> None:
    """Axis titles, a light grid, and few and short tick labels. `shown` words those of the vertical axis."""
    axes.set(xlabel=shortened(across, _LETTERS), ylabel=shortened(up, 28))
    axes.grid(axis="y")
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(tick)
    axes.yaxis.set_major_formatter(lambda value, _: shown(value))
    if axes.get_xscale() == "linear":
        axes.locator_params("x", nbins=4, steps=[1, 2, 5, 10])
    if axes.get_yscale() == "linear":
        axes.locator_params("y", nbins=5, steps=[1, 2, 5, 10])


def spans_decades(values: Sequence[float]) -> bool:
    """Whether a logarithmic axis suits them."""
    return 0 < 100 * min(values) < max(values)


def percent_tick(share: float) -> str:
    return f"{tick(100 * share)}%"


def dots(
    title: str, rows: Mapping[str, Mapping[str, float]], shown: Callable[[float], str] = tick, note: str = ""
) -> Chart:
    """A line for each name, with a dot on it for each series."""
    legend = list(zip(dict.fromkeys(name for values in rows.values() for name in values), cycle(COLOURS)))

    def draw(axes: "Axes") -> None:
        for place, row in enumerate(rows):
            caption(axes, place - 0.28, row, "")
        for at, (name, colour) in enumerate(legend):
            points = [(values[name], place) for place, values in enumerate(rows.values()) if name in values]
            # Each is smaller than the one before, so that equal values do not hide each other.
            axes.plot(*zip(*points, strict=True), "o", color=colour, markersize=11 - 7 * at / len(legend))
        frame_rows(axes, len(rows), shown=shown)

    return Chart(title, draw, legend, note, height=34 * len(rows) + 35)


def intervals(title: str, rows: Sequence[tuple[str, float, float]], across: str, note: str = "") -> Chart:
    """Each row is a name, a mean and a half-width."""

    def draw(axes: "Axes") -> None:
        for place, ((name, mean, half_width), colour) in enumerate(zip(rows, cycle(COLOURS))):
            caption(axes, place - 0.25, name, "")
            axes.errorbar(mean, place, xerr=half_width, fmt="o", color=colour, capsize=5, markersize=8)
        frame_rows(axes, len(rows), across)

    return Chart(title, draw, note=note, height=60 * len(rows) + 55)


def frame_rows(axes: "Axes", count: int, across: str = "", shown: Callable[[float], str] = tick) -> None:
    """The frame of a chart whose rows lie at heights 0, 1, 2 and so on, from the top."""
    frame(axes, across)
    axes.xaxis.set_major_formatter(lambda value, _: shown(value))
    axes.set(ylim=(count - 0.6, -0.7), yticks=range(count))
    axes.tick_params(labelleft=False)
