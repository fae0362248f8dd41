"""Scenarios kept as their differences from the first, and the one program that covers them all.

The program has every row and column of any scenario. Where a scenario lacks one, its coefficients are 0,
a column is fixed at 0, and a row's limits let 0 through.
"""

import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isnan, nan
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays.affine import Affine, Matrix
from decomp.core.arrays.program import Forms, Program
from decomp.model.modelling.alignment import aligned, numbered
from decomp.model.modelling.matching import Matching
from decomp.model.modelling.names import indexed_name
from decomp.model.modelling.places import Place
from decomp.model.modelling.snapshot import Column, Family, Key, Listing, Snapshot, with_variables
from decomp.model.problem import Problem
from decomp.model.quadratic import Quadratic
from scenarios.base import Floats, ScenarioSet
from scenarios.errors import InputError
from scenarios.notes import correcting, current_notes, is_as_released
from scenarios.table import Table
from scenarios.tree import Tree

_PROBABILITY_TOLERANCE = 1e-5  # mpi-sppy's own


class Differences:
    """Some scenarios. Cell i says that in scenario `scenario[i]`, key `place[i]` has `number[i]`."""

    def __init__(self, first: Snapshot, snapshots: Iterable[Snapshot]) -> None:
        self.first = first
        self.keys: dict[Key, int] = {}
        self.scenario, self.place, self.number = array("q"), array("q"), array("d")
        self.names: list[str] = []
        self.probability: list[float | None] = []
        self.paths: list[tuple[str, ...]] = []
        self.listings: list[tuple[Listing, ...]] = []  # for each scenario and stage
        self._distinct: dict[tuple[Listing, ...], tuple[Listing, ...]] = {}
        self.staged_names, self.root_integers = dict(first.staged_names), set(first.root_integers)
        self._integers: dict[Listing, set[Column]] = {}  # the root's, for each way of listing it
        self.moved: set[Family] = set()
        self.marks: list[int] = []
        for snapshot in snapshots:
            self._add(snapshot)

    def _add(self, snapshot: Snapshot) -> None:
        if snapshot.sign != self.first.sign:
            raise InputError(f'scenarios "{self.first.name}" and "{snapshot.name}" differ in min and max.')
        self.marks.append(_mark(snapshot))
        if not is_as_released():
            snapshot, moved = aligned(snapshot, self.first.families)
            self.moved.update(moved)
        base, own = self.first.numbers, snapshot.numbers
        changes = {key: number for key, number in own.items() if base.get(key) != number}
        changes |= dict.fromkeys(base.keys() - own.keys(), nan)
        self.scenario.extend([len(self.names)] * len(changes))
        self.place.extend(self.keys.setdefault(key, len(self.keys)) for key in changes)
        self.number.extend(changes.values())
        self.names.append(snapshot.name)
        self.probability.append(snapshot.probability)
        self.paths.append(tuple(name for name, _ in snapshot.nodes[1:]))
        listings = tuple(listing for _, listing in snapshot.nodes)
        self.listings.append(self._distinct.setdefault(listings, listings))
        self.staged_names = snapshot.staged_names | self.staged_names
        self.root_integers |= snapshot.root_integers
        self._integers.setdefault(listings[0], set()).update(snapshot.root_integers)

    def snapshots(self) -> Iterator[Snapshot]:
        """The scenarios again."""
        keys, ends = list(self.keys), np.searchsorted(self.scenario, np.arange(len(self.names) + 1))
        for at, name in enumerate(self.names):
            changes = {keys[self.place[cell]]: self.number[cell] for cell in range(ends[at], ends[at + 1])}
            numbers = {key: own for key, own in (self.first.numbers | changes).items() if not isnan(own)}
            nodes = tuple(zip(("ROOT", *self.paths[at]), self.listings[at], strict=True))
            staged = {
                (stage, position, integer): variable
                for stage, listing in enumerate(self.listings[at])
                for position, (variable, integer) in enumerate(listing)
                if ("lower", None, (stage, position, integer)) in numbers
            }
            integers = self._integers[self.listings[at][0]]
            yield Snapshot(name, self.probability[at], nodes, self.first.sign, numbers, staged, integers)


@dataclass(frozen=True)
class Placement:
    """How the scenarios went into the program, so that its values can go back into their models."""

    families: dict[Family, list[Place]]
    matching: Matching
    columns: dict[Any, int]
    marks: dict[str, int]

    def variables(self, model: Any, name: str) -> Iterator[tuple[Any, int]]:
        """Each variable of a scenario that was built again, with its column."""
        snapshot, variables = with_variables(model, name)
        if _mark(snapshot) != self.marks[name]:
            raise InputError(
                "built again, it has other numbers than those that were solved. Seed its random numbers by the"
                " scenario's name."
            )
        snapshot = self.matching.reordered(aligned(snapshot, self.families)[0])
        for (kind, _, column), at in snapshot.numbers.items():
            if kind == "variable":
                yield variables[int(at)], self.columns[column]


def _mark(snapshot: Snapshot) -> int:
    """Of the numbers, in any order. Their last bits are left out, as the order of a sum may be that of a set."""
    numbers = [number for key, number in snapshot.numbers.items() if key[0] != "variable"]
    with np.errstate(over="ignore"):
        return zlib.crc32(np.sort(np.array(numbers, dtype=np.float32) + 0).tobytes())


def merged_problem(parts: Sequence[Differences]) -> tuple[Problem, Placement]:
    matching, families = Matching(), parts[0].first.families
    marks = {name: mark for part in parts for name, mark in zip(part.names, part.marks, strict=True)}
    renamed = dict(numbered({family for part in parts for family in part.moved}, families))
    current_notes().corrected |= any(part.moved for part in parts)
    for part in parts:
        for name, path, listings in zip(part.names, part.paths, part.listings, strict=True):
            matching.add(name, path, listings)
    if matching.reorders and correcting():
        snapshots = (matching.reordered(snapshot) for part in parts for snapshot in part.snapshots())
        parts = [Differences(parts[0].first, snapshots)]
    numbers = dict(parts[0].first.numbers)
    # A scenario's new keys come in the order of its model, so every rank count gives the same program.
    for part in parts:
        numbers |= {key: nan for key in part.keys if key not in numbers}
    changed = {key for part in parts for key in part.keys}
    keys = [key for key in numbers if key in changed]
    values = _table(parts, keys, numbers)
    varies = (values != values[0]).any(axis=0)
    numbers.update(zip(keys, values[0].tolist(), strict=True))
    random = [key for key, kept in zip(keys, varies, strict=True) if kept]
    layout = _Layout(parts, numbers, random, renamed)
    scenarios = _scenario_set(parts, [layout.key_name(key) for key in random], values[:, varies])
    problem = Problem.from_program(layout.program(scenarios.stages), scenarios, "problem")
    return problem.warned(matching.warnings), Placement(families, matching, layout.column_at, marks)


def _table(parts: Sequence[Differences], keys: list[Key], first: dict[Key, float]) -> Floats:
    values = np.tile([float(first[key]) for key in keys], (sum(len(part.names) for part in parts), 1))
    column, start = {key: at for at, key in enumerate(keys)}, 0
    for part in parts:
        own = np.array([column[key] for key in part.keys], dtype=np.int64)
        values[start + np.array(part.scenario), own[np.array(part.place)]] = part.number
        start += len(part.names)
    for at in np.flatnonzero(np.isnan(values).any(axis=0)):
        absent = np.isnan(values[:, at])
        present = values[~absent, at]
        values[absent, at] = present[0] if np.isinf(present).all() else 0.0
    return values


def probabilities(given: Sequence[float | None]) -> Floats:
    """None stands for an equal share."""
    probability = np.array([1 / len(given) if own is None else own for own in given])
    if not abs(probability.sum() - 1) <= _PROBABILITY_TOLERANCE:
        raise InputError(f"the scenarios' probability sums to {probability.sum():.7g}, not 1.")
    return probability / probability.sum()


def _scenario_set(parts: Sequence[Differences], names: list[str], values: Floats) -> ScenarioSet:
    labels = [name for part in parts for name in part.names]
    probability = probabilities([own for part in parts for own in part.probability])
    paths = [path for part in parts for path in part.paths]
    # As in mpi-sppy, a scenario of probability zero costs nothing, but its constraints hold.
    keep = not probability.all() and correcting()
    if not (depth := max(map(len, paths))):
        return Table(names, values, probability, labels=labels, keep_impossible=keep)
    # A scenario that ends early is alone in its later nodes.
    padded = [[*path, *[f"end of {at}"] * (depth - len(path))] for at, path in enumerate(paths)]
    return Tree(names, values, probability, paths=padded, labels=labels, keep_impossible=keep)


class _Layout:
    def __init__(
        self,
        parts: Sequence[Differences],
        numbers: dict[Key, float],
        random: list[Key],
        renamed: dict[Place, Place],
    ) -> None:
        self.numbers, self.sign, self._renamed = numbers, parts[0].first.sign, renamed
        self.random = {key: at for at, key in enumerate(random)}
        self.staged = {column: name for part in parts[::-1] for column, name in part.staged_names.items()}
        self.root_integers = {column for part in parts for column in part.root_integers}
        self.rows = [row for kind, row, _ in numbers if kind == "row_lower" and row]
        self.column_names: dict[Column, str] = {}
        taken: set[str] = set()
        for kind, _, column in numbers:
            if kind == "lower" and column:
                name = self.staged.get(column) or self.name(column[:2])
                while name in taken:
                    name += "'"
                taken.add(name)
                self.column_names[column] = name
        self.column_at: dict[Any, int] = {column: at for at, column in enumerate(self.column_names)}

    def name(self, place: Place) -> str:
        return indexed_name(*self._renamed.get(place, place))

    def key_name(self, key: Key) -> str:
        kind, row, column = key
        places = [self.column_names.get(own) or self.name(own) for own in (column, row) if own]  # type: ignore[arg-type]
        return f"{kind}({' in '.join(places)})"

    def program(self, stages: int) -> Program | Quadratic:
        columns, rows = list(self.column_names), self.rows
        row_at: dict[Any, int] = {row: at for at, row in enumerate(rows)}
        program = Program(
            column_names=tuple(self.column_names.values()),
            stage=np.array(
                [column[0] if column in self.staged else stages - 1 for column in columns], dtype=int
            ),
            integer=np.array([column[2] or column in self.root_integers for column in columns], dtype=bool),
            cost=self.vector([("cost", None, column) for column in columns]) * self.sign,
            offset=self.vector([("offset", None, None)]) * self.sign,
            lower=self.vector([("lower", None, column) for column in columns]),
            upper=self.vector([("upper", None, column) for column in columns]),
            row_names=tuple(map(self.name, rows)),
            matrix=self.matrix("matrix", row_at),
            row_lower=self.vector([("row_lower", row, None) for row in rows]),
            row_upper=self.vector([("row_upper", row, None) for row in rows]),
            metrics=Forms.none(len(columns), len(self.random)),
            sign=self.sign,
        )
        products = self.matrix("product", self.column_at, self.sign)
        return Quadratic(program, products) if len(products.row) else program

    def matrix(self, kind: str, row_at: dict[Any, int], sign: int = 1) -> Matrix:
        entries = [key for key in self.numbers if key[0] == kind]
        return Matrix(
            (len(row_at), len(self.column_at)),
            np.array([row_at[row] for _, row, _ in entries], dtype=np.int64),
            np.array([self.column_at[column] for _, _, column in entries], dtype=np.int64),
            self.vector(entries) if sign > 0 else self.vector(entries) * sign,
        )

    def vector(self, keys: Sequence[Key]) -> Affine:
        base = [0.0 if key in self.random else self.numbers.get(key, 0.0) for key in keys]
        cells = [(at, self.random[key]) for at, key in enumerate(keys) if key in self.random]
        rows, columns = np.array(cells, dtype=np.int64).reshape(-1, 2).T
        slope = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(keys), len(self.random)))
        return Affine(np.array(base, dtype=float), slope)
