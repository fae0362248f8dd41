"""A table with one scenario a row, as a scenario set."""

import copy
import functools
import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scenarios.errors import InputError, located, suggestion
from scenarios.notes import as_released, current_notes, quoted
from scenarios.table import Table
from scenarios.tables.cells import LABELS, PROBABILITY, ROW_NUMBERS, as_text, fold
from scenarios.tables.frames import Source, as_source
from scenarios.tables.grids import ONE_SHEET
from scenarios.tables.model_names import ModelNames
from scenarios.tables.numbers import is_number
from scenarios.tables.reading import LEAVE_OUT, TableFile
from scenarios.tables.scenario_table import read_scenario_table


class ReadTable(Table):
    """Scenarios whose columns were told apart without the model. `settled` corrects that once it is known."""

    _read_again: Callable[[Sequence[str]], "ReadTable"] | None = None
    _set_aside: Sequence[str] = ()
    _as_read = b""

    def settled(self, names: Sequence[str]) -> "ReadTable":
        """For a model with these parameters. A table that the user has changed since stays as it is."""
        if self._read_again is None:
            return self
        model = ModelNames(names)
        is_plain = set(self.names) <= model.names.keys() and not any(
            model.spelling(name) or model.is_indexed(name) for name in self._set_aside
        )
        if is_plain or not model or self._content() != self._as_read:
            settled = copy.copy(self)
            settled._read_again = None  # it may hold a whole data frame
            return settled
        settled = self._read_again(names)
        current_notes().withdrawn.update(set(self.warnings) - set(settled.warnings))
        return settled

    def _content(self) -> bytes:
        return hashlib.sha256(
            self.values.tobytes() + self.probability.tobytes() + repr(self.names).encode()
        ).digest()


def read_scenarios(path: Any, names: Sequence[str] | None = None, *, partial: bool = False) -> Table:
    """Scenarios from a file or a DataFrame, equally likely unless it has their probabilities.

    It has a row for each scenario, or is in long form, or has a sheet for each parameter; a dict of DataFrames
    counts as sheets. With `names`, those columns are taken, in that order. A column such as `scenario`, `name` or
    `date` labels the rows. `partial` lets the probabilities sum to less than 1.
    """
    return _read(as_source(path), names, partial, names or ())


def _read(source: Source, names: Sequence[str] | None, partial: bool, known: Sequence[str]) -> ReadTable:
    table = read_scenario_table(source, known)
    scenarios = scenarios_of(table, names, partial=partial)
    if table.corrected:
        scenarios.as_released = functools.partial(as_released, _read, source, names, partial, known)
    if not known:
        scenarios._read_again = functools.partial(_read, source, None, partial)
        scenarios._set_aside, scenarios._as_read = table.set_aside, scenarios._content()
    return scenarios


def scenarios_of(table: TableFile, names: Sequence[str] | None = None, *, partial: bool = False) -> ReadTable:
    """As `read_scenarios`, for a caller that checks the cells too."""
    taken = [table.column(name) for name in names or ()]
    weights = table.find(PROBABILITY)
    spare = LABELS if names is None else LABELS + ROW_NUMBERS
    labels = [found for name in spare if (found := table.find(name)) and found not in taken]
    others = [name for name in table.names if name not in {weights, *labels, *taken}]
    if names is None:
        names = taken = [name for name in others if not name.startswith("#")]
    # Notes in words do no harm.
    elif unknown := [name for name in others if not name.startswith("#") and table.holds_numbers(name)]:
        hint = suggestion(unknown[0], [*names, PROBABILITY])
        raise InputError(f'{table.path}: unknown column "{unknown[0]}".{hint}{LEAVE_OUT}')
    if len(set(taken)) < len(taken):
        twice = next(name for name in taken if taken.count(name) > 1)
        raise InputError(
            f'{table.path}: the column "{twice}" fits two names. Give each its own, spelt exactly.'
        )
    _check_one_sheet(table, bool(taken))
    if not taken and (worded := [name[1:] for name in table.names if name[1:] in table.set_aside]):
        raise InputError(f"{table.path}: no column holds numbers to take: {quoted(worded)} seem to be notes.")
    values = np.column_stack([np.empty((len(table), 0)), *map(table.numbers, taken)])
    probability = table.numbers(weights) if weights else None
    if probability is not None and (wrong := np.flatnonzero((probability < 0) | (probability > 1))).size:
        raise InputError(
            f"{table.place(wrong[0], PROBABILITY)}: {probability[wrong[0]]:g} is not from 0 to 1."
        )
    with located(table.path):
        scenarios = ReadTable(names, values, probability, labels=_row_labels(table, labels), partial=partial)
    left_out = [f"{table.path}: {warning}" for warning in scenarios.warnings]
    scenarios.warnings = (*table.warnings, *table.middles, *left_out)
    scenarios.file, scenarios.unread = str(table.path), _names_on_other_sheets(table)
    current_notes().warnings += scenarios.warnings
    return scenarios


def _names_on_other_sheets(table: TableFile) -> dict[str, str]:
    """The names that unread sheets would set, if they seem to go on with the same scenarios, with the sheet."""
    own = set(table.texts(table.names[0])) if table.names else set()
    found: dict[str, str] = {}
    for title, rows in table.unread.items():
        cells = {as_text(cell) for row in rows for cell in row.cells}
        if rows and (len(rows) - 1 == len(table) or own <= cells):
            columns = [name for name in map(as_text, rows[0].cells) if not table.find(name)]
            found |= {name: title for column in columns for name in (column, f"{title}[{column}]")}
    return found


def _check_one_sheet(table: TableFile, has_values: bool) -> None:
    if table.unread and not has_values:
        raise InputError(
            f"{table.path}: this sheet holds no values, and {quoted(table.unread)} would not be read. {ONE_SHEET}"
        )
    labels = [set(table.texts(found)) for name in LABELS if (found := table.find(name))]
    for title, rows in table.unread.items():
        weighs = rows and any(fold(as_text(cell)) == PROBABILITY for cell in rows[0].cells)
        if not weighs or table.find(PROBABILITY):
            continue
        # Unless that sheet is another table, with scenarios and values of its own.
        cells = {as_text(cell) for row in rows for cell in row.cells}
        is_bare = all(fold(as_text(cell)) in ("", PROBABILITY, *LABELS) for cell in rows[0].cells)
        if (is_bare and len(rows) - 1 == len(table)) or any(
            own <= cells and not all(map(is_number, own)) for own in labels
        ):
            raise InputError(f'{table.path}: the probabilities are on the sheet "{title}". {ONE_SHEET}')


def _row_labels(table: TableFile, columns: Sequence[str]) -> list[str] | None:
    texts = (table.texts(name) for name in columns)
    return next((column for column in texts if all(column) and not all(map(is_number, column))), None)
