"""Which nonanticipative variable of one scenario is which of another.

They are matched by name where the names agree, and else by their position in the node, as mpi-sppy does.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from decomp.model.modelling.snapshot import Column, Listing, Snapshot
from scenarios.errors import InputError
from scenarios.notes import is_as_released

Path = tuple[str, ...]  # the nodes after the root
Places = tuple[int, ...]  # for each listed variable, its position in the program
_Names = list[tuple[str, int]]  # a variable may be listed twice, so each name has the count of earlier ones


class Matching:
    """Takes the scenarios in order. The first to list some variables settles their positions."""

    def __init__(self) -> None:
        self.reorders = False
        self.warnings: list[str] = []
        self._places: dict[tuple[Path, Listing], Places] = {}
        self._first: dict[Path, tuple[str, Listing]] = {}
        # In the program's order: the names first seen at each stage, and each set of names seen at a node.
        self._of_stage: dict[int, _Names] = {}
        self._of_node: dict[tuple[Path, frozenset[tuple[str, int]]], _Names] = {}

    def add(self, scenario: str, path: Path, listings: Sequence[Listing]) -> None:
        for stage, listing in enumerate(listings):
            if (path[:stage], listing) not in self._places:
                self._match(scenario, path[:stage], listing)

    def reordered(self, snapshot: Snapshot) -> Snapshot:
        """A scenario that was added, with its variables in the program's positions."""
        path = tuple(name for name, _ in snapshot.nodes[1:])
        places = [self._places[path[:stage], listing] for stage, (_, listing) in enumerate(snapshot.nodes)]
        moved: dict[Column, Column] = {
            column: (column[0], places[column[0]][column[1]], column[2]) for column in snapshot.staged_names
        }
        return replace(
            snapshot.moved(moved),
            staged_names={moved[column]: name for column, name in snapshot.staged_names.items()},
            root_integers={moved[column] for column in snapshot.root_integers},
        )

    def _match(self, scenario: str, path: Path, listing: Listing) -> None:
        names, node = _counted(listing), path[-1] if path else "ROOT"
        if path not in self._first:
            # Nodes share no variable, but a stage's decisions are reported under one set of names.
            places = _by_name(names, self._of_stage.setdefault(len(path), names))
            self._first[path] = scenario, tuple(listing[at] for at in _inverse(places))
        else:
            other, first = self._first[path]
            differ = (
                f'node "{node}": scenarios "{other}" and "{scenario}" do not list the same'
                " nonanticipative variables"
            )
            if len(first) != len(listing):
                raise InputError(f"{differ}: they list {len(first)} and {len(listing)}.")
            reference = self._of_node.get((path, frozenset(names))) or _counted(first)
            places = _by_name(names, reference)
            for (name, integer), place in zip(listing, places, strict=True):
                if integer != first[place][1]:
                    raise InputError(f'{differ}: "{name}" is integer in only one of them.')
            known = set(reference)
            shifted = [
                own for own, at in zip(names, places, strict=True) if own in known and own != reference[at]
            ]
            if shifted and not self.warnings:
                self.warnings.append(
                    f'{differ}, so they are matched by position: "{shifted[0][0]}" of the second is'
                    f' "{reference[places[names.index(shifted[0])]][0]}" of the first.'
                )
        self._of_node.setdefault((path, frozenset(names)), [names[at] for at in _inverse(places)])
        self._places[path, listing] = places
        self.reorders |= places != tuple(range(len(places)))


def _by_name(names: _Names, reference: _Names) -> Places:
    """Shared names change places only among themselves, so `x[1], x[2]` and `x[2], x[3]` stay as listed."""
    place = {name: at for at, name in enumerate(reference)}
    shared = {at: place[name] for at, name in enumerate(names) if name in place}
    if is_as_released() or set(shared) != set(shared.values()):
        return tuple(range(len(names)))
    return tuple(shared.get(at, at) for at in range(len(names)))


def _inverse(places: Places) -> list[int]:
    return sorted(range(len(places)), key=places.__getitem__)


def _counted(listing: Listing) -> _Names:
    earlier: Counter[str] = Counter()
    names = []
    for name, _ in listing:
        names.append((name, earlier[name]))
        earlier[name] += 1
    return names
