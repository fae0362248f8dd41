"""The plain name of each column of scenarios: the model's, `probability`, `scenario`, or `#…` for notes."""

import math
from typing import NamedTuple

from scenarios.base import PROBABILITY_TOLERANCE
from scenarios.errors import InputError
from scenarios.tables import column_words as words
from scenarios.tables.cells import LABELS, PROBABILITY, Row, as_text, fold
from scenarios.tables.long_form import key_column
from scenarios.tables.model_names import ModelNames
from scenarios.tables.reading import TableFile

_ROUNDED_PERCENT = 0.5  # how far from 100 percentages may sum, as three of 33.3 do


class Plain(NamedTuple):
    rows: list[Row]
    warnings: list[str]


def plainly_named(table: TableFile, rows: list[Row], model: ModelNames) -> Plain:
    """`rows` are the table's own, with the header. Percentages become probabilities."""
    names = {name: _plain_name(table, name, model) for name in table.names}
    key = None if table.find("scenario") else key_column(table, model)
    if key and fold(key) not in LABELS and names[key].startswith("#"):
        names[key] = "scenario"
    warnings: list[str] = []
    header, *body = rows
    titles = [as_text(cell) for cell in header.cells]
    if weights := _probability_column(table, model):
        names[weights], place = (
            weights if fold(weights) == PROBABILITY else PROBABILITY,
            titles.index(weights),
        )
        if total := _percent_total(table, weights):
            numbers = dict(zip(table.lines, table.lenient_numbers(weights), strict=True))
            for at, row in enumerate(body):
                if (number := numbers.get(row.line)) is not None:
                    body[at] = Row(row.line, [*row.cells[:place], number / total, *row.cells[place + 1 :]])
            if abs(total / 100 - 1) > PROBABILITY_TOLERANCE:
                warnings.append(f"{table.path}: the percentages sum to {total:g}, and are scaled to 100.")
    spelt: dict[str, str] = {}
    for name, plain in names.items():
        if spelt.setdefault(plain, name) != name:
            raise InputError(
                f'{table.path}: both "{spelt[plain]}" and "{name}" could be the column "{plain}".'
            )
    body = [row for row in body if row.cells != header.cells]
    return Plain([Row(header.line, [names.get(title, title) for title in titles]), *body], warnings)


def _plain_name(table: TableFile, name: str, model: ModelNames) -> str:
    if name.startswith("#") or name in model.names:
        return name
    if (spelling := model.spelling(name)) and spelling not in table.names:
        return spelling
    if fold(name) in LABELS or spelling or "[" in name:
        return name
    # Until the model is known, numbers under a word such as "year" may be a parameter's.
    is_note = fold(name) in (words.NO_DATA if model else words.COMMENTS)
    is_worded = not table.holds_numbers(name) or (
        fold(name) in words.NO_DATA and not table.holds_only_numbers(name)
    )
    return f"#{name}" if (is_note or is_worded) and not words.says_probability(name) else name


def _probability_column(table: TableFile, model: ModelNames) -> str | None:
    if plain := table.find(PROBABILITY):
        return plain
    free = [name for name in table.names if not model.spelling(name) and not name.startswith("#")]
    found = [name for name in free if words.says_probability(name)] or [
        name
        for name in free
        if words.may_be_probability(name)
        and (abs(_total(table, name) - 1) <= PROBABILITY_TOLERANCE or _percent_total(table, name))
    ]
    if len(found) > 1:
        raise InputError(f'{table.path}: both "{found[0]}" and "{found[1]}" could hold the probabilities.')
    return found[0] if found else None


def _percent_total(table: TableFile, name: str) -> float | None:
    """What to divide the column by, if it is in percent without saying so in its cells."""
    total = _total(table, name)
    if abs(total - 100) <= _ROUNDED_PERCENT:
        return total
    return 100 if words.says_percent(name) and total > 1.5 else None


def _total(table: TableFile, name: str) -> float:
    """Without a last row that holds the total."""
    *others, last = [own for own in table.lenient_numbers(name) if own is not None] or [0.0]
    is_total = math.isclose(last, math.fsum(others), rel_tol=0.01) and round(last, 1) in (1, 100)
    return math.fsum(others) + last * (not is_total)
