"""Nodes and weighted arrows, on a map or in layers."""

from typing import TYPE_CHECKING

import numpy as np

from decomp.reports.charts import BLUE, INK, ORANGE
from decomp.reports.page import WIDE, Chart, Content
from decomp.reports.placing import RADIUS, Place, in_layers, label_places, on_map
from decomp.reports.wording import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHADES = (BLUE, "#f0c95a", ORANGE, "#c2352b", "#6b1233")
_MOST_NODES, _MOST_LINKS = 100, 160
_MARGIN, _PITCH = 30, 38  # points
_INK = 6  # all links together weigh at most so many of the widest kind
_BEND = 0.07  # keeps links in line with each other, and those in both directions, apart


def network(picture: Content) -> Chart:
    nodes, links = _heaviest(picture)
    ends = [(link["from"], link["to"]) for link in links]
    note = picture.get("note", "")
    if known := {name: (node["x"], node["y"]) for name, node in nodes.items() if "x" in node}:
        shares, height = on_map(known, list(nodes), ends), min(max(300, 16 * len(nodes)), 700)
        note += " Places follow their coordinates, with distances evened out."
    else:
        layers = in_layers(list(nodes), ends)
        height = min(_PITCH * max(map(len, layers)) + _MARGIN + 20, 1400)
        shares = {
            name: (column / (len(layers) - 1) if layers[1:] else 0.5, 1 - (row + 0.5) / len(layer))
            for column, layer in enumerate(layers)
            for row, name in enumerate(layer)
        }
    edge = _MARGIN if known else _MARGIN / 3
    places = {
        name: (_MARGIN + x * (WIDE - 2 * _MARGIN), edge + y * (height - 2 * edge))
        for name, (x, y) in shares.items()
    }
    labels = {name: shortened(node.get("label", name), 26) for name, node in nodes.items()}
    centres = label_places(labels, places, (WIDE, height))
    if len(centres) < len(picture["nodes"]) or len(links) < len(picture["links"]):
        note += " Not everything has room. The JSON result holds it all."

    def draw(axes: "Axes") -> None:
        axes.figure.set_layout_engine("none")  # type: ignore[union-attr]
        axes.set(position=(0, 0, 1, 1), xlim=(0, WIDE), ylim=(0, height))
        axes.set_axis_off()
        most = max((link["weight"] for link in links), default=0)
        most = max(most, sum(link["weight"] for link in links) / _INK)
        for link in reversed(links):
            share = link["weight"] / most if most > 0 else 0
            _arrow(axes, places[link["from"]], places[link["to"]], share, link.get("shade", 0))
        for name, node in nodes.items():
            marker, colour = "s" if node.get("marked") else "o", _SHADES[node.get("shade", 0)]
            axes.plot(
                *places[name], marker, color=colour, markersize=2 * RADIUS, markeredgecolor="white", zorder=4
            )
        backing = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5}
        for name, centre in centres.items():
            axes.text(*centre, labels[name], ha="center", va="center", color=INK, bbox=backing, zorder=5)

    used = {own.get("shade", 0) for own in (*nodes.values(), *(link for link in links if "shade" in link))}
    legend = [(name, _SHADES[at]) for at, name in enumerate(picture.get("shades", ())) if at in used]
    return Chart(picture["title"], draw, legend, note.strip(), height, wide=True)


def _heaviest(picture: Content) -> tuple[dict[str, Content], list[Content]]:
    """As many nodes and links as can be read, the links from the heaviest down."""
    links = sorted(picture["links"], key=lambda link: -link["weight"])[:_MOST_LINKS]
    order = [
        *(link[end] for link in links for end in ("from", "to")),
        *(node["name"] for node in picture["nodes"]),
    ]
    kept = set(list(dict.fromkeys(order))[:_MOST_NODES])
    nodes = {node["name"]: node for node in picture["nodes"] if node["name"] in kept}
    return nodes, [link for link in links if link["from"] in kept and link["to"] in kept]


def _arrow(axes: "Axes", start: Place, end: Place, share: float, shade: int) -> None:
    """A curve with a head that stops short of the node. It is dashed if its `share` of the full weight is 0."""
    from matplotlib.patches import PathPatch, Polygon
    from matplotlib.path import Path

    first, last = complex(*start), complex(*end)
    bend = (first + last) / 2 + 1j * _BEND * (last - first)
    heading = (last - bend) / (abs(last - bend) or 1)
    thickness = 0.8 + 4.2 * share**0.5
    tip, size = last - (RADIUS + 1) * heading, 4 + 1.2 * thickness
    base = tip - size * heading
    colour, opacity = _SHADES[shade], 0.6 if share else 0.45

    def points(*places: complex) -> np.ndarray:
        return np.round([(place.real, place.imag) for place in places], 1)

    curve = Path(points(first, bend, base), [Path.MOVETO, Path.CURVE3, Path.CURVE3])
    style = {"linewidth": thickness, "linestyle": "-" if share else (0, (4, 4)), "capstyle": "butt"}
    axes.add_artist(PathPatch(curve, fill=False, edgecolor=colour, alpha=opacity, clip_on=False, **style))
    head = points(tip, base + 0.5j * size * heading, base - 0.5j * size * heading)
    axes.add_artist(Polygon(head, facecolor=colour, alpha=opacity, clip_on=False))
