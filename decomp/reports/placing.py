"""Where the nodes of a network and their labels go. Lengths are in points, from the lower left."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from decomp.core.text import width

Place = tuple[float, float]
Link = tuple[str, str]
Box = tuple[float, float, float, float]  # left, bottom, right, top

RADIUS = 6
_SMALL_LETTER, _LETTER, _LINE = 7.2, 9.8, 15  # of a label, with room for a wide font
_TRUE_SHARE = 0.25  # of a map's scale; the rest spaces the places evenly
_SWEEPS = 6


def on_map(known: Mapping[str, Place], names: Sequence[str], links: Sequence[Link]) -> dict[str, Place]:
    """In the unit square. Empty stretches shrink and crowds spread, but what lies east or north of what stays so.

    A node without coordinates goes among its neighbours.
    """
    places = dict(known)
    for _ in names:
        for name in (name for name in names if name not in places):
            near = [places[other] for link in links if name in link for other in link if other in places]
            if near:
                places[name] = tuple(np.mean(near, axis=0))
    centre = tuple(np.mean(list(known.values()), axis=0))
    across, up = (_evened([places.get(name, centre)[axis] for name in names]) for axis in (0, 1))
    return dict(zip(names, zip(across, up, strict=True), strict=True))


def _evened(values: list[float]) -> list[float]:
    if len(values) == 1:
        return [0.5]
    ranks = np.argsort(np.argsort(values, kind="stable")) / (len(values) - 1)
    true = (np.array(values) - min(values)) / (max(values) - min(values) or 1)
    return list(_TRUE_SHARE * true + (1 - _TRUE_SHARE) * ranks)


def in_layers(names: Sequence[str], links: Sequence[Link]) -> list[list[str]]:
    """Columns that the links lead through from left to right, each ordered to keep them short."""
    before: dict[str, list[str]] = {name: [] for name in names}
    after: dict[str, list[str]] = {name: [] for name in names}
    for origin, end in links:
        before[end].append(origin)
        after[origin].append(end)
    depth: dict[str, int] = {}
    while waiting := [name for name in names if name not in depth]:
        # In a circle no node is ready, and the one that waits for the fewest goes first.
        name = min(waiting, key=lambda name: sum(other not in depth for other in before[name]))
        depth[name] = 1 + max((depth[other] for other in before[name] if other in depth), default=-1)
    for name in (name for name in names if after[name] and not before[name]):
        depth[name] = min(depth[other] for other in after[name]) - 1
    layers = [[name for name in names if depth[name] == own] for own in sorted(set(depth.values()))]
    height = {name: (at + 0.5) / len(layer) for layer in layers for at, name in enumerate(layer)}
    for layer in layers * _SWEEPS:
        layer.sort(
            key=lambda name: np.mean([height[other] for other in before[name] + after[name] or [name]])
        )
        height |= {name: (at + 0.5) / len(layer) for at, name in enumerate(layer)}
    return layers


def label_places(labels: Mapping[str, str], places: Mapping[str, Place], frame: Place) -> dict[str, Place]:
    """The centre of each label, beside its node and clear of all else. One that finds no room is left out."""
    taken: list[Box] = [(x - RADIUS, y - RADIUS, x + RADIUS, y + RADIUS) for x, y in places.values()]
    found = {}
    for name, label in labels.items():
        (x, y), half = places[name], _length(label) / 2 + 2
        rise, reach = RADIUS + _LINE / 2 + 1, half + RADIUS + 1
        for right, up in (
            (0, rise),
            (0, -rise),
            (reach, 0),
            (-reach, 0),
            *product((half, -half), (rise, -rise)),
        ):
            centre = min(max(x + right, half), frame[0] - half), y + up
            box = (centre[0] - half, centre[1] - _LINE / 2, centre[0] + half, centre[1] + _LINE / 2)
            if box[1] >= 0 and box[3] <= frame[1] and not any(_overlap(box, other) for other in taken):
                found[name] = centre
                taken.append(box)
                break
    return found


def _length(label: str) -> float:
    return sum(_SMALL_LETTER if own.islower() or own == " " else _LETTER * width(own) for own in label)


def _overlap(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
