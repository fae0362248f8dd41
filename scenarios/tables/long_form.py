"""Tables in which a scenario takes several rows, turned into one row a scenario.

scenario, parameter, item, value        a row for each number
scenario, item, demand, price           a row for each index
scenario, parameter, City, Cargo        a row for each parameter
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.tables import column_words as words
from scenarios.tables.cells import LABELS, Cell, Row, fold
from scenarios.tables.model_names import ModelNames, member
from scenarios.tables.reading import TableFile


class _Layout(NamedTuple):
    """The columns by their job. `parameter` may be None, and those in `whole` have one number for each scenario."""

    parameter: str | None
    indices: list[str]
    values: list[str]
    whole: list[str]


def widened(table: TableFile, model: ModelNames, title: str = "") -> list[Row] | None:
    """The header and a row for each scenario, or None if the table has that form already.

    `title` is the sheet's, which names the parameter of a column called `value`.
    """
    if not (key := key_column(table, model)):
        return None
    scenario = table.texts(key)
    if scenario[0]:  # a label may stand on a scenario's first row alone
        for row in range(1, len(scenario)):
            scenario[row] = scenario[row] or scenario[row - 1]
    if not (layout := _layout(table, key, scenario, model)):
        return None
    return _pivot(table, scenario, layout, title)


def key_column(table: TableFile, model: ModelNames) -> str | None:
    """The column that says which scenario a row is of."""
    free = [name for name in table.names if not model.spelling(name)]
    has_values = any(fold(name) in words.VALUE for name in free)
    for word in (*words.SCENARIO, *words.DATES, *(own for own in LABELS if own != "description")):
        if found := [name for name in free if fold(name) == word]:
            return found[0]
    first = free[0] if free and free[0] == table.names[0] else None
    return first if first and (has_values or not table.holds_numbers(first)) and first[0] != "#" else None


def _layout(table: TableFile, key: str, scenario: list[str], model: ModelNames) -> _Layout | None:
    others = [name for name in table.names if name != key and not name.startswith("#")]
    others = [name for name in others if fold(name) not in words.NOTES or _is_data(name, model)]
    worded = [name for name in others if not table.holds_numbers(name) and any(table.texts(name))]
    parameter = next((name for word in words.PARAMETER for name in worded if fold(name) == word), None)
    value = next((name for name in others if fold(name) in words.VALUE and not _is_data(name, model)), None)
    count = len(set(scenario))
    if count == len(scenario) and not (parameter and value):
        return None
    if not parameter and value:
        parameter = next(
            (name for name in worded if all(_is_data(own, model) for own in set(table.texts(name)))), None
        )
    others = [name for name in others if name != parameter and any(table.texts(name))]
    steady = [name for name in others if _is_steady(scenario, table.texts(name)) and name != value]
    if any(words.says_probability(name) and name not in steady for name in others) and not (
        parameter or value
    ):
        return None
    # What describes a scenario is no index. An index that has one member is.
    index = [
        name
        for name in others
        if name != value
        and not (_is_data(name, model) or words.may_be_probability(name))
        and (name not in steady or len(set(table.texts(name))) == 1 or count == 1)
        and (name in worded or fold(name) in words.INDEX or (value and name not in steady))
    ]
    if not value and not parameter and not _is_crossed(scenario, map(table.texts, index)):
        return None
    numbers = [name for name in others if name not in index and name not in worded]
    whole = [name for name in numbers if name in steady and not model.is_indexed(name)]
    whole += [name for name in numbers if words.says_probability(name) and name not in whole]
    if parameter and not value:
        whole = [name for name in whole if words.may_be_probability(name) or _is_data(name, model)]
    values = [name for name in numbers if name not in whole]
    if not values:
        whole, values = [name for name in whole if words.may_be_probability(name)], whole
        values = [name for name in values if name not in whole]
    if not parameter and not value:
        # Years with their months may as well be scenarios each. The model knows; else the words must say.
        is_meant = fold(key) in words.SCENARIO or bool(set(index) & set(worded))
        if not (any(map(model.is_indexed, values)) if model else is_meant):
            return None
    keys = [scenario, *([table.texts(parameter)] if parameter else [])]
    # Words to the right of the numbers are notes, unless they are needed to tell rows apart.
    while index and values and table.names.index(index[-1]) > table.names.index(values[-1]):
        rows = list(zip(*keys, *map(table.texts, index[:-1]), strict=True))
        if len(set(rows)) < len(rows):
            break
        index.pop()
    return _Layout(parameter, index, values, whole) if values and (parameter or index) else None


def _is_data(name: str, model: ModelNames) -> bool:
    return bool(model.spelling(name)) or model.is_indexed(name)


def _is_steady(scenario: Sequence[str], texts: Sequence[str]) -> bool:
    """Whether no scenario has two different texts."""
    pairs = {pair for pair in zip(scenario, texts, strict=True) if pair[1]}
    return len(pairs) == len({own for own, _ in pairs})


def _is_crossed(scenario: Sequence[str], index: Iterable[Sequence[str]]) -> bool:
    """Whether most scenarios have most indices, unlike rows that merely share a label."""
    own = list(zip(*index, strict=True))
    pairs, indices = set(zip(scenario, own, strict=False)), set(own)
    return len(indices) > 1 and 2 * len(pairs) > len(set(scenario)) * len(indices)


def _pivot(table: TableFile, scenario: list[str], layout: _Layout, title: str) -> list[Row]:
    found: dict[str, dict[str, Cell]] = {label: {} for label in scenario}
    lines, rows = dict(zip(scenario[::-1], table.lines[::-1], strict=True)), range(len(table))
    if "" in found:
        raise InputError(f"{table.place(0)}: the row names no scenario.")
    parameters = table.texts(layout.parameter) if layout.parameter else [""] * len(table)
    indices = list(zip(*map(table.texts, layout.indices), strict=True)) or [()] * len(table)
    for column in (*layout.whole, *layout.values):
        is_value, cells = fold(column) in words.VALUE, table.cells(column)
        filled = [row for row in rows if cells[row] != "" or (is_value and column in layout.values)]
        for row, number in zip(filled, table.numbers(column, filled).tolist(), strict=True):
            if column in layout.whole:
                name = column
            elif not layout.parameter:
                name = member(title if is_value and title else column, indices[row])
            elif parameters[row]:
                name = member(
                    parameters[row], (*indices[row], "" if is_value or len(layout.values) == 1 else column)
                )
            else:
                raise InputError(f"{table.place(row, layout.parameter)}: the cell is empty.")
            own = found[scenario[row]]
            if name in own and (own[name] != number or column not in layout.whole):
                raise InputError(
                    f'{table.place(row, column)}: scenario "{scenario[row]}" already has {own[name]:g} for "{name}".'
                )
            own[name] = number
    _unify_spellings(list(found.values()))
    times = Counter(name for own in found.values() for name in own)
    for name in (name for name in times if times[name] < len(found)):
        label = next(label for label, own in found.items() if name not in own)
        raise InputError(
            f'{table.path}: scenario "{label}" has no value for "{name}". Each scenario needs all values.'
        )
    body = (Row(lines[label], [label, *(own[name] for name in times)]) for label, own in found.items())
    return [Row(table.header_line, ["scenario", *times]), *body]


def _unify_spellings(scenarios: list[dict[str, Cell]]) -> None:
    """Names that differ in case or spacing are one, unless some scenario has both."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for own in scenarios for name in own):
        spellings.setdefault(fold(name), []).append(name)
    for names in spellings.values():
        if len(names) > 1 and all(sum(name in own for name in names) == 1 for own in scenarios):
            for own in scenarios:
                own[names[0]] = own.pop(next(name for name in names if name in own))
