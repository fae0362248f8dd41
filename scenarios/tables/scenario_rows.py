"""A table with one scenario a row, as a scenario set."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scenarios.errors import InputError, located, suggestion
from scenarios.table import Table
from scenarios.tables.cells import LABELS, PROBABILITY, ROW_NUMBERS
from scenarios.tables.numbers import is_number
from scenarios.tables.reading import LEAVE_OUT, TableFile, read_table


def read_scenarios(path: str | Path, names: Sequence[str] | None = None, *, partial: bool = False) -> Table:
    """One scenario a row, equally likely unless there is a `probability` column.

    With `names`, those columns are taken, in that order. A column such as `scenario` or `name` labels the
    rows. `partial` lets the probabilities sum to less than 1.
    """
    return scenarios_of(read_table(path, [*(names or ()), PROBABILITY]), names, partial=partial)


def scenarios_of(table: TableFile, names: Sequence[str] | None = None, *, partial: bool = False) -> Table:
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
    values = np.column_stack([np.empty((len(table), 0)), *map(table.numbers, taken)])
    probability = table.numbers(weights) if weights else None
    if probability is not None and (wrong := np.flatnonzero((probability < 0) | (probability > 1))).size:
        raise InputError(
            f"{table.place(wrong[0], PROBABILITY)}: {probability[wrong[0]]:g} is not from 0 to 1."
        )
    with located(table.path):
        return Table(names, values, probability, labels=_row_labels(table, labels), partial=partial)


def _row_labels(table: TableFile, columns: Sequence[str]) -> list[str] | None:
    texts = (table.texts(name) for name in columns)
    return next((column for column in texts if all(column) and not all(map(is_number, column))), None)
