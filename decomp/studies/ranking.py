"""`decomp rank`: grey ranking of suppliers from verbal ratings, after Ahmed and Shaban."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from decomp.core.standings import ranked
from decomp.results.result import Row
from decomp.results.tabular import Tabular
from scenarios.base import Floats
from scenarios.errors import InputError
from scenarios.table_files import TableFile, fold, read_table
from scenarios.tables.frames import as_source

_SCALE = {
    ("VP", "very poor"): (0, 1),
    ("P", "poor"): (1, 3),
    ("MP", "medium poor"): (3, 4),
    ("F", "fair"): (4, 5),
    ("MG", "medium good"): (5, 6),
    ("G", "good"): (6, 9),
    ("VG", "very good"): (9, 10),
}
_INTERVALS = {fold(spelling): interval for spellings, interval in _SCALE.items() for spelling in spellings}
_WEIGHT = "weight"
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")


@dataclass(frozen=True, kw_only=True, repr=False)
class Ranking(Tabular):
    """Suppliers from the best to the worst.

    Attributes:
        possibility: for each supplier, the possibility that it falls short of the ideal. Smaller is better.
        attributes: the columns that were rated.
        warnings: how the table was read, and subjects that some expert did not rate.
        ratings: the table that was read.
    """

    command = "rank"

    possibility: dict[str, float]
    attributes: list[str]
    warnings: list[str]
    ratings: str = ""

    def table(self) -> list[Row]:
        return ranked(self.possibility)


def rank(ratings: Any) -> Ranking:
    """Rank the suppliers in a table or DataFrame with the columns `expert`, `subject` and one for each attribute."""
    ratings = as_source(ratings)
    table = read_table(ratings, ("expert", "subject"))
    keys = table.column("expert"), table.column("subject")
    attributes = [name for name in table.names if name not in keys and fold(name) not in _NOTES]
    if not attributes:
        raise InputError(f"{ratings}: there is no attribute to rate. Add a column for each after `subject`.")
    rows = _rows_by_subject(table)
    if _WEIGHT not in rows:
        raise InputError(
            f'{ratings}: no row has the subject "weight", to rate how much each attribute matters.'
        )
    if len(rows) == 1:
        raise InputError(f"{ratings}: no supplier is rated. Add rows whose subject is a supplier's name.")
    intervals = np.stack([_intervals(table, name) for name in attributes], axis=1)
    means = {subject: intervals[own].mean(axis=0) for subject, own in rows.items()}
    weights = means.pop(_WEIGHT) / 10
    values = possibilities(np.array(list(means.values())), weights).tolist()
    return Ranking(
        possibility=dict(sorted(zip(means, values, strict=True), key=lambda pair: pair[1])),
        attributes=attributes,
        warnings=[*table.warnings, *_absences(table, rows)],
        ratings=str(ratings),
    )


def possibilities(ratings: Floats, weights: Floats) -> Floats:
    """For each supplier, the mean over attributes of the possibility that its value V is at most the ideal G.

    `ratings` is suppliers by attributes by the two ends, and `weights` attributes by the two ends. With L the
    two lengths added, the possibility is max(0, L − max(0, upper V − lower G)) / L.
    """
    value = ratings / ratings[:, :, 1:].max(axis=0) * weights
    ideal = value.max(axis=0)
    lengths = np.diff(value)[:, :, 0] + np.diff(ideal)[:, 0]
    overlap = np.maximum(value[:, :, 1] - ideal[:, 0], 0)
    means: Floats = (np.maximum(lengths - overlap, 0) / lengths).mean(axis=1)
    return means


def _rows_by_subject(table: TableFile) -> dict[str, list[int]]:
    """Each subject's rows, under its first spelling."""
    spelling, rows = {_WEIGHT: _WEIGHT}, dict[str, list[int]]()
    seen: dict[tuple[str, str], int] = {}
    for row, (expert, subject) in enumerate(zip(table.texts("expert"), table.texts("subject"), strict=True)):
        for column, text in (("expert", expert), ("subject", subject)):
            if not text:
                raise InputError(f"{table.place(row, column)}: the cell is empty.")
        if (earlier := seen.setdefault((fold(expert), fold(subject)), row)) != row:
            raise InputError(
                f'{table.place(row, "subject")}: "{expert}" already rates "{subject}" in line'
                f" {table.lines[earlier]}. Keep one of the two."
            )
        rows.setdefault(spelling.setdefault(fold(subject), subject), []).append(row)
    return rows


def _intervals(table: TableFile, attribute: str) -> Floats:
    texts = table.texts(attribute)
    for row, text in enumerate(texts):
        if fold(text) not in _INTERVALS:
            cause = (
                f"unknown rating {json.dumps(text[:60], ensure_ascii=False)}"
                if text
                else "the rating is missing"
            )
            known = ", ".join(f"{code} ({words})" for code, words in _SCALE)
            raise InputError(f"{table.place(row, attribute)}: {cause}. Use one of {known}.")
    return np.array([_INTERVALS[fold(text)] for text in texts], dtype=float)


def _absences(table: TableFile, rows: dict[str, list[int]]) -> list[str]:
    """A subject that some expert skips may be a misspelt one, so it is worth a word."""
    experts, found = table.texts("expert"), []
    everyone = {fold(expert): expert for expert in experts}
    for subject, own in rows.items():
        present = {fold(experts[row]) for row in own}
        if absent := [expert for key, expert in everyone.items() if key not in present]:
            found.append(
                f'{table.path}: "{subject}" has no row from {", ".join(absent)}, so the others are averaged.'
            )
    return found
