"""A chart as inline SVG, whose text stays text."""

import io
import re
import threading
import warnings

from matplotlib import style
from matplotlib.figure import Figure

from decomp.reports.charts import GREY, INK
from decomp.reports.page import NARROW, WIDE, Chart

_STYLE = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 12,
    "text.color": INK,
    "axes.labelcolor": GREY,
    "axes.edgecolor": "#c5ccd6",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": "#e6eaf0",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "ytick.major.size": 0,
    "lines.linewidth": 2,
    "lines.markersize": 5,
}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
# Matplotlib's settings belong to the process, so they are borrowed by one thread at a time.
_SETTINGS = threading.Lock()


def svg(chart: Chart) -> str:
    text, width = io.StringIO(), WIDE if chart.wide else NARROW
    settings = _STYLE | {"svg.hashsalt": chart.title}
    with _SETTINGS, style.context(["default", settings]), warnings.catch_warnings():
        # The browser draws the letters, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width / 72, chart.height / 72), layout="constrained")
        chart.draw(figure.add_subplot())
        figure.savefig(text, format="svg", transparent=True, metadata=_NO_METADATA)
    body = text.getvalue().partition("<svg")[2].partition(">")[2]
    # Every figure numbers its groups alike, and ids must not repeat in a page.
    body = re.sub(r'<g id="[^"]*"', "<g", body)
    return f'<svg viewBox="0 0 {width} {chart.height:g}">{body}'
