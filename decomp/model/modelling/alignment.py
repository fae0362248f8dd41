"""Scenarios that index their variables and constraints in their own ways, as by the dates of their own days.

Matched by name, they would make one program with a part for each. But a scenario shares no last-stage variable
and no constraint with another, so any matching is valid, and that by position keeps the program small.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from decomp.model.modelling.places import Place, is_labelled
from decomp.model.modelling.snapshot import Family, Snapshot

_FEW = 3  # so many numbers or texts of its own are a scenario's news, such as the lines that fail in it


def aligned(snapshot: Snapshot, first: Mapping[Family, Sequence[Place]]) -> tuple[Snapshot, list[Family]]:
    """The scenario in the places of the first one's families, and the families that were moved."""
    families = [name for name, own in snapshot.families.items() if _is_own_way(own, first.get(name, ()))]
    to: dict[Any, Any] = {}
    for family in families:
        places = first.get(family, ())
        for at, own in enumerate(snapshot.families[family]):
            place = to[own] = places[at] if at < len(places) else _numbered(family, at)
            to[(*own, False)], to[(*own, True)] = (*place, False), (*place, True)
    return snapshot.moved(to) if to else snapshot, families


def numbered(
    families: Iterable[Family], first: Mapping[Family, Sequence[Place]]
) -> Iterator[tuple[Place, Place]]:
    """The first scenario's places in moved families, each with a name that is true of every scenario."""
    for family in families:
        for at, place in enumerate(first.get(family, ())):
            yield place, _numbered(family, at)


def _numbered(family: Family, position: int) -> Place:
    return family, f"#{position + 1}"


def _is_own_way(own: Sequence[Place], first: Sequence[Place]) -> bool:
    if own == first:
        return False
    known = set(first)
    new = [place for place in own if place not in known]
    shared = len(own) - len(new)
    if not new or 0 < shared == len(known):
        return False
    return is_labelled(new[-1]) or len(new) > max(shared, _FEW)
