"""Scenarios that are spread over the sheets of a workbook, such as one sheet a parameter."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scenarios.base import Floats
from scenarios.errors import InputError
from scenarios.tables import column_words as words
from scenarios.tables.cells import LABELS, PROBABILITY, ROW_NUMBERS, Row, fold
from scenarios.tables.model_names import ModelNames, member
from scenarios.tables.reading import TableFile

_NO_PARAMETER = re.compile(
    r"(sheet|tabelle|feuil|hoja|table|data|inputs?|parameters?|scenarios?|values?)\d*|"
)


class Joined(NamedTuple):
    rows: list[Row]
    titles: list[str]


def name_on_sheet(title: str, column: str, model: ModelNames, is_alone: bool = False) -> str:
    """`City` on the sheet `demand` is `demand[City]`, and `value` there is `demand`. The model settles doubt."""
    if column.startswith("#") or fold(column) in (PROBABILITY, *LABELS) or model.spelling(column):
        return column
    if words.says_probability(title) and (fold(column) in words.VALUE or words.says_percent(column)):
        return PROBABILITY
    own = title if fold(column) in words.VALUE else member(title, [column])
    if model:
        return model.spelling(own) or (own if model.is_indexed(title) and "[" not in column else column)
    is_named = (
        "[" in column or fold(column) in (fold(title), *words.NO_DATA) or words.may_be_probability(column)
    )
    return column if is_alone or is_named or _NO_PARAMETER.fullmatch(fold(title)) else own


def joined(sheets: Mapping[str, TableFile], model: ModelNames) -> Joined | None:
    """The sheets that list the same scenarios as one table. None if no two do, or if they repeat a column.

    Rows go by their labels, or else by their order. Where the model is known, a sheet must hold some of its data.
    """
    useful = {title: table for title, table in sheets.items() if _columns(table, model)}
    groups = [
        [title for title, other in useful.items() if _go_together(own, other)] for own in useful.values()
    ]
    titles = max(groups, key=len, default=[])
    names = [name for title in titles for name in _columns(useful[title], model) if name != PROBABILITY]
    if len(titles) < 2 or len(set(names)) < len(names):
        return None
    titles.sort(key=lambda title: _labels(useful[title]) is None)
    first = useful[titles[0]]
    columns: dict[str, Floats] = {}
    for title in titles:
        table, rows = useful[title], _rows_like(first, useful[title])
        for name in _columns(table, model):
            own = table.numbers(name)[rows]
            for at in np.flatnonzero(~np.isclose(columns.setdefault(name, own), own))[:1]:
                raise InputError(f"{table.place(rows[at], name)}: another sheet has {columns[name][at]:g}.")
    labels = _labels(first) or [""] * len(first)
    cells = zip(first.lines, labels, np.column_stack(list(columns.values())).tolist(), strict=True)
    body = (Row(line, [label, *numbers]) for line, label, numbers in cells)
    return Joined([Row(first.header_line, ["scenario", *columns]), *body], titles)


def _columns(table: TableFile, model: ModelNames) -> list[str]:
    """Those with data, if the sheet has any for the model."""
    names = [
        name for name in table.names if not name.startswith("#") and fold(name) not in (*LABELS, *ROW_NUMBERS)
    ]
    names = [PROBABILITY if fold(name) == PROBABILITY else name for name in names]
    if model and not any(map(model.spelling, names)):
        return [name for name in names if names == [PROBABILITY]]
    return names


def _labels(table: TableFile) -> list[str] | None:
    found = next(filter(None, map(table.find, LABELS)), None)
    return table.texts(found) if found else None


def _go_together(one: TableFile, other: TableFile) -> bool:
    own, theirs = _labels(one), _labels(other)
    if own is None or theirs is None:
        return len(one) == len(other)
    return 2 * len(set(map(fold, own)) & set(map(fold, theirs))) >= max(len(set(own)), len(set(theirs)))


def _rows_like(first: TableFile, table: TableFile) -> list[int]:
    """The table's row for each of the first's."""
    wanted, own = _labels(first), _labels(table)
    if wanted is None or own is None or wanted == own:
        return list(range(len(table)))
    for one, labels, other, theirs in ((table, own, first, wanted), (first, wanted, table, own)):
        known, seen = set(map(fold, theirs)), set()
        for row, label in enumerate(labels):
            if fold(label) in seen or fold(label) not in known:
                cause = "is listed twice" if fold(label) in seen else f"has no row in {other.path}"
                raise InputError(f'{one.place(row)}: scenario "{label}" {cause}.')
            seen.add(fold(label))
    row_of = {fold(label): row for row, label in enumerate(own)}
    return [row_of[fold(label)] for label in wanted]
