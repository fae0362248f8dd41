"""Pictures that a model describes as data. docs/reports.md has the keys of each kind."""

from typing import TYPE_CHECKING

from decomp.reports.charts import BLUE, COLOURS, INK, ORANGE, PALE, caption, frame, frame_rows
from decomp.reports.networks import network
from decomp.reports.page import Chart, Content, Section
from decomp.reports.wording import amount, left_out
from scenarios.errors import InputError, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 16
_WASH = "#fbeedd"


def picture_sections(content: Content) -> list[Section]:
    """Each picture goes into the section that it names."""
    sections: dict[str, list[Chart]] = {}
    for picture in content.get("pictures", ()):
        if (kind := picture["kind"]) not in _KINDS:
            raise InputError(f'pictures: unknown kind "{kind}".{suggestion(kind, _KINDS)}')
        sections.setdefault(picture.get("section", "Pictures"), []).append(_KINDS[kind](picture))
    return [Section(title, charts) for title, charts in sections.items()]


def _timeline(picture: Content) -> Chart:
    series = picture["series"]
    legend = list(zip(series, (BLUE, COLOURS[2], ORANGE, *COLOURS[3:]), strict=False))

    def draw(axes: "Axes") -> None:
        for period in picture.get("shaded", ()):
            axes.axvspan(period - 0.5, period + 0.5, color=_WASH, linewidth=0, zorder=0, antialiased=False)
        for name, colour in legend:
            edges = [period + 0.5 for period in range(len(series[name]) + 1)]
            axes.stairs(series[name], edges, baseline=None, color=colour, linewidth=2)
        axes.update_datalim([(1, 0)])
        axes.margins(x=0)
        frame(axes, picture.get("across", ""))
        axes.locator_params("x", integer=True, nbins=6, min_n_ticks=1)

    return Chart(picture["title"], draw, legend, picture.get("note", ""), height=185)


def _spans(picture: Content) -> Chart:
    rows = picture["rows"][:_MOST_ROWS]

    def draw(axes: "Axes") -> None:
        for place, row in enumerate(rows):
            caption(axes, place - 0.25, row["name"], row.get("text", ""))
            axes.barh(place, row["last"] - row["first"] + 1, 0.28, row["first"] - 0.5, color=ORANGE)
        _frame(axes, picture, len(rows), 0.5)

    return Chart(picture["title"], draw, note=_note(picture, len(rows)), height=36 * len(rows) + 52)


def _thresholds(picture: Content) -> Chart:
    rows = picture["rows"][:_MOST_ROWS]

    def draw(axes: "Axes") -> None:
        for place, row in enumerate(rows):
            value, marks = row["value"], row["marks"]
            caption(axes, place - 0.25, row["name"], amount(value))
            colour = PALE if not marks else ORANGE if value < max(marks) else BLUE
            # A value of 0 still shows its colour.
            axes.barh(place, max(value, picture["length"] / 100), 0.28, color=colour)
            axes.plot(
                marks, [place] * len(marks), "d", color=INK, markersize=6, clip_on=False, in_layout=False
            )
        _frame(axes, picture, len(rows), 0)

    legend = list(zip(picture.get("legend", ()), (BLUE, ORANGE, PALE, INK), strict=False))
    return Chart(picture["title"], draw, legend, _note(picture, len(rows)), height=34 * len(rows) + 52)


def _frame(axes: "Axes", picture: Content, count: int, margin: float) -> None:
    frame_rows(axes, count, picture.get("across", ""))
    axes.set_xlim(margin, picture["length"] + margin)
    axes.locator_params("x", integer=True, nbins=6, min_n_ticks=1)


def _note(picture: Content, shown: int) -> str:
    return f"{picture.get('note', '')} {left_out(picture['rows'][:shown], len(picture['rows']))}".strip()


_KINDS = {"network": network, "timeline": _timeline, "spans": _spans, "thresholds": _thresholds}
