"""mpi-sppy's folder of one LP or MPS file a scenario, each with a `NAME_nonants.json` that gives its tree nodes."""

import json
import re
from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import Any

from decomp.loading.building import merged, ranks_for
from decomp.loading.digests import with_digest
from decomp.loading.matrix_file import NamedProgram, format_of, read_matrix_file
from decomp.model.modelling.snapshot import Column, Snapshot
from decomp.model.problem import Problem
from scenarios.errors import InputError, located, suggestion
from scenarios.files import read_text

NODES = "_nonants.json"


def read_folder(folder: Path, count: int | None) -> Problem:
    """`count` is the user's, to be checked."""
    files: dict[str, Path] = {}
    for file in sorted(filter(format_of, folder.iterdir()), key=lambda file: format_of(file) != ".lp"):
        files.setdefault(Path(file.name.removesuffix(".gz")).stem, file)  # mpi-sppy prefers the LP file too
    for file in sorted(folder.glob(f"*{NODES}")):
        if (name := file.name.removesuffix(NODES)) not in files:
            raise InputError(f"{file.name} has no {name}.lp or {name}.mps beside it.")
    if count not in (None, len(files)):
        raise InputError(f"--scenarios is {count}, but the folder has {len(files):,}.")
    world, seen, listed = ranks_for(folder), set[str](), dict[str, str]()
    warnings: list[str] = []

    def build(name: str) -> Snapshot:
        program = read_matrix_file(files[name])
        with located(f"{name}{NODES}"):
            probability, nodes = _read_nodes(folder / f"{name}{NODES}")
        seen.update(map(_as_listed, program.columns))
        listed.update({_as_listed(own): own for names in nodes.values() for own in names})
        warnings.extend(program.warnings[: 1 - len(warnings)])
        return _snapshot(name, probability, nodes, program)

    problem = merged(build, sorted(files, key=_in_counting_order), world)[0]
    # A writer leaves out a variable that its scenario does not use. But one that no scenario has is a slip.
    parts = world.everyone((seen, listed, warnings))
    known = {name for own, _, _ in parts for name in own}
    for missing in (own for _, names, _ in parts for key, own in names.items() if key not in known):
        raise InputError(
            f'a {NODES} file lists "{missing}", which no scenario has.{suggestion(missing, known)}'
        )
    return with_digest(problem.warned(*(own for _, _, own in parts)), (), None)


def _in_counting_order(name: str) -> list[Any]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", name))]


def _as_listed(name: str) -> str:
    """mpi-sppy takes `x(1)` and `x_1_` for the same."""
    return name.replace("(", "_").replace(")", "_")


def _read_nodes(path: Path) -> tuple[float | None, dict[str, list[str]]]:
    if not path.is_file():
        raise InputError("no such file. Each scenario needs one, with its probability and its tree nodes.")
    try:
        content = json.loads(read_text(path))
        probability, tree = content["scenarioData"]["scenProb"], content["treeData"]["nodes"]
        nodes = {name: node["nonAnts"] for name, node in tree.items()}
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: {error.msg}.") from None
    except (AttributeError, KeyError, TypeError):
        raise InputError(
            "it needs scenarioData.scenProb, and treeData.nodes with each node's nonAnts."
        ) from None
    if probability != "uniform" and type(probability) not in (int, float):
        raise InputError(f"scenProb: must be a number, not {probability!r}.")
    for name, names in nodes.items():
        if not isinstance(names, list) or not all(isinstance(own, str) for own in names):
            raise InputError(f'node "{name}": nonAnts must be a list of names.')
    nodes = dict(sorted(nodes.items(), key=lambda node: node[0].count("_")))
    if next(iter(nodes), None) != "ROOT":
        raise InputError('the first node must be "ROOT".')
    return None if probability == "uniform" else probability, nodes


def _snapshot(
    name: str, probability: float | None, nodes: dict[str, list[str]], read: NamedProgram
) -> Snapshot:
    lp, snapshot = read.lp, Snapshot(name, probability, sign=read.sign)
    assert lp.integer is not None
    integer, numbers = lp.integer.tolist(), snapshot.numbers
    columns: list[Column] = [(own, None, integer[at]) for at, own in enumerate(read.columns)]
    place = {_as_listed(own): at for at, own in enumerate(read.columns)}
    for stage, (node, names) in enumerate(nodes.items()):
        listing = []
        for position, own in enumerate(names):
            at = place.get(_as_listed(own))
            is_integer = at is not None and integer[at]
            column = (stage, position, stage > 0 and is_integer)
            listing.append((own, column[2]))
            if at is not None and columns[at] in snapshot.staged_names:  # an earlier node lists it too
                continue
            snapshot.staged_names[column] = own
            numbers["lower", None, column], numbers["upper", None, column] = -inf, inf
            if at is not None:
                columns[at] = column
            if is_integer and stage == 0:
                snapshot.root_integers.add(column)
        snapshot.nodes += ((node, tuple(listing)),)
    numbers.update(_numbers(read, columns))
    return snapshot


def _numbers(read: NamedProgram, columns: list[Column]) -> Iterator[tuple[Any, float]]:
    lp, rows, entries = read.lp, [(own, None) for own in read.rows], read.lp.matrix.tocoo()
    yield ("offset", None, None), read.sign * lp.offset
    for kind, vector in (("lower", lp.lower), ("upper", lp.upper), ("cost", read.sign * lp.cost)):
        yield from zip(((kind, None, column) for column in columns), vector.tolist(), strict=True)
    for kind, vector in (("row_lower", lp.row_lower), ("row_upper", lp.row_upper)):
        yield from zip(((kind, row, None) for row in rows), vector.tolist(), strict=True)
    for row, column, number in zip(
        entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True
    ):
        yield ("matrix", rows[row], columns[column]), number
