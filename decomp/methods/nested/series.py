"""Variables that are one quantity at different times, such as `stock[A,1]`, `stock[A,2]` and so on."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from decomp.core.arrays.program import Program
from scenarios.base import Ints

_INDEX = re.compile(r"(?<=[\[,])([^\[\],]+)(?=[^\[\]]*\])")
_DIGITS = re.compile(r"(\d+)")
_LONGEST_COUNTER = 3  # digits that count the stage within a longer number

Group = list[tuple[int, str]]
"""Columns, each with the part of its name that stands for time."""


class Series(NamedTuple):
    """`at` is each column's time: the index in its name if that is a number, and else its stage or its place."""

    name: str
    columns: Ints
    at: list[float]
    across: str


def time_series(program: Program) -> list[Series]:
    """Kinds of variable take turns. In each turn states come first, which a later stage's constraints use."""
    names, stage = program.column_names, program.stage.tolist()
    groups = dict(_by_name(names, stage, is_indexed=True)) or dict(_by_name(names, stage, is_indexed=False))
    found = [_series(name, group, stage) for name, group in (groups or dict(_by_place(names, stage))).items()]
    matrix, is_state = program.matrix, np.zeros(len(names), dtype=bool)
    is_state[matrix.column[program.row_stage[matrix.row] > program.stage[matrix.column]]] = True
    found.sort(key=lambda own: (not is_state[own.columns].any(), -len(own.columns), own.columns.min()))
    turns: defaultdict[str, Iterator[int]] = defaultdict(count)
    return sorted(found, key=lambda own: next(turns[re.split(r"[\[\d]", own.name)[0]]))


def _by_name(names: Sequence[str], stage: list[int], is_indexed: bool) -> Iterator[tuple[str, Group]]:
    """Among names of one shape, time is the part that tells the stage."""
    families: dict[tuple[str, ...], list[tuple[int, list[str]]]] = {}
    for column, name in enumerate(names):
        if len(parts := (_INDEX if is_indexed else _DIGITS).split(name)) > 1:
            families.setdefault(tuple(parts[::2]), []).append((column, parts))
    for shape, members in families.items():
        if len({stage[column] for column, _ in members}) < 2:
            continue
        ways = [
            groups
            for place in range(1, 2 * len(shape) - 1, 2)
            for piece in ([slice(0, None)] if is_indexed else _pieces(members[0][1][place]))
            if (groups := _grouped(members, place, piece, stage, is_indexed))
        ]
        yield from max(ways, key=lambda own: (_spanned(own, stage), len(own)), default={}).items()


def _pieces(digits: str) -> list[slice]:
    """A name of fixed width, as in MPS files, may count the stage in some digits of a longer number."""
    lengths = range(1, min(_LONGEST_COUNTER, len(digits) - 1) + 1)
    starts = [(start, length) for length in lengths for start in reversed(range(len(digits) - length + 1))]
    return [slice(0, None), *(slice(start, start + length) for start, length in starts)]


def _grouped(
    members: list[tuple[int, list[str]]], place: int, piece: slice, stage: list[int], is_indexed: bool
) -> dict[str, Group]:
    """Without an index, digits are taken for time if they tell the stage, and do more than number the columns."""
    groups: dict[str, Group] = {}
    stage_at: dict[str, int] = {}
    for column, parts in members:
        text, own = parts[place], stage[column]
        time = text[piece]
        if not is_indexed and stage_at.setdefault(time, own) != own:
            return {}
        rest = text[: piece.start] + "·" + text[piece.start + len(time) :]
        groups.setdefault("".join([*parts[:place], rest, *parts[place + 1 :]]), []).append((column, time))
    if len(members) == len(stage_at) > len(set(stage_at.values())):
        return {}
    return {
        name.removesuffix("[·]"): group
        for name, group in groups.items()
        if len({stage[column] for column, _ in group}) > 1
    }


def _spanned(groups: dict[str, Group], stage: list[int]) -> int:
    """Pairs of stages that the series link."""
    return sum(len({stage[column] for column, _ in group}) - 1 for group in groups.values())


def _by_place(names: Sequence[str], stage: list[int]) -> Iterator[tuple[str, Group]]:
    """Where names tell nothing, stages of one size are taken to list the same quantities in the same order."""
    sizes = Counter(stage)
    size, times = Counter(sizes.values()).most_common(1)[0]
    if times > 1:
        columns = [
            np.flatnonzero(np.equal(stage, own)).tolist() for own in sorted(sizes) if sizes[own] == size
        ]
        for group in zip(*columns, strict=True):
            yield f"{names[group[0]]} to {names[group[-1]]}", [(column, "") for column in group]


def _series(name: str, group: Group, stage: list[int]) -> Series:
    is_counted = "·" not in name or "[" in name
    if is_counted and all(re.fullmatch(r"-?\d{1,9}", time) for _, time in group):
        group = sorted(group, key=lambda own: int(own[1]))
        at, across = [float(time) for _, time in group], "Period"
    else:
        group = sorted(group, key=lambda own: (stage[own[0]], own[0]))
        at, across = [stage[column] + 1.0 for column, _ in group], "Stage"
        if len(set(at)) < len(at):
            at, across = [place + 1.0 for place in range(len(at))], "Period"
    return Series(name, np.array([column for column, _ in group]), at, across)
