"""Factors the basis: slacks first, then singletons, then Markowitz's rule with a threshold."""

from decomp.core.tolerances import INVERSE_ZERO, SINGULAR
from decomp.recourse.simplex.jit import compiled, inlined
from decomp.recourse.simplex.sparse.machine import lowest_bit
from decomp.recourse.simplex.sparse.state import MOST_UPDATES, Factors, Lists, State
from decomp.recourse.simplex.sparse.vectors import append
from decomp.recourse.simplex.tableau import BASIC, FIXED

_THRESHOLD = 0.1  # a pivot's least share of the largest entry in its column
_SEARCHED = 16
_DONE, _MANY = -1, 1 << 60


@compiled
def factor(s: State) -> bool:
    """False if that changes the basis, as a slack takes the place of a column that depends on the others.

    `is_factored` stays false if the factors have no room.
    """
    f, before = s.factors, s.factors.work
    f.lower_columns.top = f.upper_columns.top = f.slots = 0
    f.lower_columns.is_full = f.upper_columns.is_full = f.rows.is_full = f.columns.is_full = 0
    for row in range(s.rows):
        f.slot_of_row[row], f.in_row[row] = -1, 0
        f.rows.start[row] = f.rows.end[row] = s.row_start[row]
        f.rows.limit[row] = s.row_start[row + 1]
        if s.move[s.columns + row] == BASIC:
            _take_slot(f, row, s.columns + row, -1.0)
    f.rows.top = s.row_start[s.rows]
    is_same = _eliminate_all(s, _load(s))
    for row in range(s.rows):
        if f.slot_of_row[row] < 0:
            _take_slot(f, row, s.columns + row, -1.0)
            s.move[s.columns + row], s.weight[s.columns + row], is_same = BASIC, 1.0, False
    for entry in range(f.lower_columns.top):
        f.lower_columns.index[entry] = f.slot_of_row[f.lower_columns.index[entry]]
    _transpose(f.lower_columns, f.lower_rows, s.rows)
    _transpose(f.upper_columns, f.upper_rows, s.rows)
    f.work += 8 * s.rows + s.columns + 6 * f.columns.top
    s.is_factored = not (
        f.lower_columns.is_full | f.upper_columns.is_full | f.rows.is_full | f.columns.is_full
    )
    s.factor_work, f.added, f.waste = f.work - before, 0, 0
    return is_same


@compiled
def _take_slot(f: Factors, row: int, j: int, scale: float) -> None:
    slot = f.slots
    f.basic[slot], f.slot_of[j], f.row_at[slot], f.slot_of_row[row] = j, slot, row, slot
    f.scale[slot], f.is_live[slot], f.slots = scale, 1.0, slot + 1
    f.lower_columns.start[slot] = f.lower_columns.end[slot] = f.lower_columns.top
    f.upper_columns.start[slot] = f.upper_columns.end[slot] = f.upper_columns.top


@compiled
def _load(s: State) -> int:
    """Copy the basic columns, list them as `waiting`, and count their entries in the rows that have no pivot."""
    f, count, top = s.factors, 0, 0
    columns, rows = f.columns, f.rows
    for j in range(s.columns):
        f.waiting[count] = j
        count += s.move[j] == BASIC
    for place in range(count):
        j, open_ = f.waiting[place], 0
        columns.start[j] = top
        for entry in range(s.column_start[j], s.column_start[j + 1]):
            row, value = s.column_row[entry], s.column_value[entry]
            columns.index[top], columns.value[top], rows.index[rows.end[row]] = row, value, j
            is_open = (value != 0) & (f.slot_of_row[row] < 0)
            top += value != 0
            open_ += is_open
            rows.end[row] += is_open
            f.in_row[row] += is_open
        columns.end[j], columns.limit[j], f.in_column[j] = top, top, open_
    columns.top = top
    return count


@inlined
def _eliminate_all(s: State, count: int) -> bool:
    """False if a column has to leave the basis."""
    f, is_same = s.factors, True
    f.waiting_count, f.cursor, f.singles_count, f.lone_count, head = count, 0, 0, -1, 0
    for place in range(count):
        f.singles[f.singles_count] = f.waiting[place]
        f.singles_count += f.in_column[f.waiting[place]] == 1
    while count:
        if head < f.singles_count:
            j, row, head = f.singles[head], -1, head + 1
        else:
            head = f.singles_count = 0
            j, row = _lone_entry(f, s.rows)
            j = j if j >= 0 else _least_fill(f)
        if f.in_column[j] != _DONE:
            count -= 1
            if not _eliminate(f, j, _pivot_entry(f, j, row), s.rows):
                s.move[j], is_same = FIXED, False
    return is_same


@compiled
def _lone_entry(f: Factors, rows: int) -> tuple[int, int]:
    """The column and row of an entry that is alone in its row, or −1 for both. Triangular bases never ask."""
    if f.lone_count < 0:
        f.lone_count = 0
        for row in range(rows):
            f.lone[f.lone_count] = row
            f.lone_count += (f.in_row[row] == 1) & (f.slot_of_row[row] < 0)
    while f.lone_count:
        f.lone_count -= 1
        row = f.lone[f.lone_count]
        if f.slot_of_row[row] < 0 and f.in_row[row] == 1:
            for entry in range(f.rows.start[row], f.rows.end[row]):
                if f.in_column[f.rows.index[entry]] != _DONE:
                    return f.rows.index[entry], row
    return -1, -1


@compiled
def _least_fill(f: Factors) -> int:
    """Of the next few waiting columns, the one whose pivot can make the fewest new entries."""
    best, least, searched = -1, _MANY, 0
    while searched < min(_SEARCHED, f.waiting_count) and least > 1:
        f.cursor = f.cursor if f.cursor < f.waiting_count else 0
        j = f.waiting[f.cursor]
        if f.in_column[j] == _DONE:
            f.waiting_count -= 1
            f.waiting[f.cursor] = f.waiting[f.waiting_count]
            continue
        f.cursor, searched = f.cursor + 1, searched + 1
        if f.in_column[j] - 1 < least:
            entry = _pivot_entry(f, j, -1)
            fill = (f.in_column[j] - 1) * (f.in_row[f.columns.index[entry]] - 1) if entry >= 0 else 0
            if fill < least:
                best, least = j, fill
    f.work += 8 * searched
    return best


@inlined
def _eliminate(f: Factors, j: int, pivot: int, rows: int) -> bool:
    """Make a column of L and one of U from column j, with this entry as the pivot. False if it has none."""
    columns, lower, upper, slot = f.columns, f.lower_columns, f.upper_columns, f.slots
    if max(lower.top, upper.top) + columns.end[j] - columns.start[j] > columns.room:
        lower.is_full = 1
    f.in_column[j], row, scale = _DONE, -1, 0.0
    if pivot >= 0 and not lower.is_full:
        row, scale = columns.index[pivot], 1 / columns.value[pivot]
        _take_slot(f, row, j, scale)
    for entry in range(columns.start[j], columns.end[j]):
        other, value = columns.index[entry], columns.value[entry] * scale
        if f.slot_of_row[other] < 0:
            f.in_row[other] -= 1
            if f.in_row[other] == 1 and 0 <= f.lone_count < rows:
                f.lone[f.lone_count] = other
                f.lone_count += 1
            if abs(value) > INVERSE_ZERO:
                lower.index[lower.top], lower.value[lower.top] = other, value
                lower.top += 1
        elif other != row and abs(value) > 0:
            upper.index[upper.top], upper.value[upper.top] = f.slot_of_row[other], value
            upper.top += 1
    if row >= 0:
        lower.end[slot], upper.end[slot] = lower.top, upper.top
        for entry in range(f.rows.start[row], f.rows.end[row]):
            other = f.rows.index[entry]
            if f.in_column[other] != _DONE:
                f.in_column[other] -= 1
                if lower.top > lower.start[slot]:
                    _subtract(f, other, row, slot)
                f.singles[f.singles_count] = other
                f.singles_count += f.in_column[other] == 1
    return row >= 0


@compiled
def _pivot_entry(f: Factors, j: int, row: int) -> int:
    """This row's entry in column j, or else that of the shortest row among the large ones. −1 if there is none."""
    columns, largest, chosen, shortest = f.columns, 0.0, -1, _MANY
    for entry in range(columns.start[j], columns.end[j]):
        other = columns.index[entry]
        size = abs(columns.value[entry]) if f.slot_of_row[other] < 0 else 0.0
        if other == row and size > SINGULAR:
            return entry
        chosen, largest = entry if size > largest else chosen, max(size, largest)
    if not largest > SINGULAR:
        return -1
    for entry in range(columns.start[j], columns.end[j] if f.in_column[j] > 1 else 0):
        other = columns.index[entry]
        is_large = f.slot_of_row[other] < 0 and abs(columns.value[entry]) >= _THRESHOLD * largest
        if is_large and f.in_row[other] < shortest:
            chosen, shortest = entry, f.in_row[other]
    return chosen


@compiled
def _subtract(f: Factors, j: int, row: int, slot: int) -> None:
    """Take this slot's column of L, times column j's entry in the pivot's row, from column j."""
    columns, lower, factor = f.columns, f.lower_columns, 0.0
    for entry in range(lower.start[slot], lower.end[slot]):
        f.seen[lower.index[entry]] = -1
    first = columns.start[j]
    for entry in range(first, columns.end[j]):
        f.seen[columns.index[entry]] = entry - first
        factor = columns.value[entry] if columns.index[entry] == row else factor
    for entry in range(lower.start[slot], lower.end[slot]):
        other, change = lower.index[entry], -factor * lower.value[entry]
        if f.seen[other] >= 0:
            columns.value[columns.start[j] + f.seen[other]] += change
        elif abs(change) > INVERSE_ZERO:
            append(columns, j, other, change)
            append(f.rows, other, j, 0.0)
            f.in_column[j] += 1
            f.in_row[other] += 1
    f.work += columns.end[j] - columns.start[j] + 2 * (lower.end[slot] - lower.start[slot]) + 8


@compiled
def _transpose(columns: Lists, rows: Lists, count: int) -> None:
    """Fill `rows` from `columns`, and make both ready for updates."""
    start, end, top = rows.start, rows.end, 0
    for slot in range(count + MOST_UPDATES):
        end[slot] = 0
    for entry in range(columns.top):
        end[columns.index[entry]] += 1
    for slot in range(count, count + MOST_UPDATES):
        columns.start[slot] = columns.end[slot] = 0
    for word in range((count + MOST_UPDATES + 63) >> 6):
        in_rows = in_columns = 0
        for slot in range(64 * word, min(64 * word + 64, count + MOST_UPDATES)):
            length = end[slot]
            in_rows |= (length > 0) << (slot & 63)
            in_columns |= (columns.end[slot] > columns.start[slot]) << (slot & 63)
            start[slot] = end[slot] = top
            top += length + 2
            rows.limit[slot], columns.limit[slot] = top, columns.end[slot]
        rows.used[word], columns.used[word] = in_rows, in_columns
    rows.top, rows.is_full = top, 0
    for word in range((count + 63) >> 6):
        left = columns.used[word]
        while left:
            slot = 64 * word + lowest_bit(left)
            left &= left - 1
            for entry in range(columns.start[slot], columns.end[slot]):
                other = columns.index[entry]
                rows.index[end[other]], rows.value[end[other]] = slot, columns.value[entry]
                end[other] += 1
