"""The steps that the dual and the primal method share."""

from decomp.core.tolerances import INVERSE_ZERO, PIVOT_DRIFT, PIVOT_SLACK
from decomp.recourse.simplex.jit import compiled
from decomp.recourse.simplex.sparse.machine import signed
from decomp.recourse.simplex.sparse.state import MOST_UPDATES, State
from decomp.recourse.simplex.sparse.vectors import add, backward, clear, forward, pack, update
from decomp.recourse.simplex.tableau import BASIC, FIXED

_LEAST_WEIGHT = 1e-4


@compiled
def add_column(s: State, j: int, factor: float) -> None:
    f = s.factors
    for entry in range(s.column_start[j], s.column_start[j + 1]):
        add(f, f.slot_of_row[s.column_row[entry]], factor * s.column_value[entry])


@compiled
def solve_column(s: State) -> None:
    """The inverse times the factors' vector, into `column`."""
    f = s.factors
    forward(f, f.lower_columns)
    pack(f, f.is_live, f.spike, True)
    backward(f, f.upper_columns)
    pack(f, f.scale, s.column, False)


@compiled
def solve_row(s: State) -> None:
    """The factors' vector times D and the inverse, into `inverse_row`."""
    f = s.factors
    forward(f, f.upper_rows)
    pack(f, f.is_live, f.multipliers, True)
    backward(f, f.lower_rows)
    pack(f, f.is_row, s.inverse_row, False)


@compiled
def read_row(s: State, slot: int) -> None:
    """A slot's row of the tableau into `row`, for the variables that can move. Also renews the slot's weight."""
    f, inverse_row, alpha, touched = s.factors, s.inverse_row, s.alpha, s.row.index
    add(f, slot, 1.0)
    solve_row(s)
    row_column, row_value, count, weight, work, scale = s.row_column, s.row_value, 0, 0.0, 0, f.scale[slot]
    for place in range(inverse_row.count):
        row, factor = f.row_at[inverse_row.index[place]], inverse_row.value[place] * scale
        inverse_row.value[place] = factor
        weight += factor * factor
        entry, end = signed(s.row_start[row]), signed(s.row_start[row + 1])
        work += end - entry + 4
        while entry < end:
            j = row_column[entry]
            before = alpha[j]
            touched[count] = j
            count += before == 0
            after = before + factor * row_value[entry]
            alpha[j] = after if after != 0 else 1e-300  # so that it is not listed twice
            entry += 1
    kept, move, values = 0, s.move, s.row.value
    for place in range(count):
        j = touched[place]
        value, alpha[j] = alpha[j], 0.0
        touched[kept], values[kept] = j, value
        kept += (move[j] != BASIC) & (move[j] != FIXED) & (abs(value) > INVERSE_ZERO)
    s.row.count, s.weight[f.basic[slot]] = kept, weight
    f.work += work + count + 2 * kept


@compiled
def note_miss(s: State, j: int) -> None:
    excess = max(s.lower[j] - s.value[j], s.value[j] - s.upper[j])
    is_missed = excess > PIVOT_SLACK
    s.merit[j] = excess * excess / s.weight[j] if is_missed else 0.0
    s.missed[s.missing] = j
    s.missing += is_missed & (s.is_missed[j] == 0)
    s.is_missed[j] |= is_missed


@compiled
def shift_basics(s: State, step: float) -> None:
    """Take `column` times this from the basic variables."""
    column, basic = s.column, s.factors.basic
    for place in range(column.count):
        j = basic[column.index[place]]
        s.value[j] -= step * column.value[place]
        note_miss(s, j)
    s.factors.work += 3 * column.count


@compiled
def exchange(s: State, leaving: int, entering: int, to_upper: bool) -> bool:
    """Pivot on `row` and `column`. False, and nothing is done, if they disagree on the pivot."""
    f, row, column, inverse_row = s.factors, s.row, s.column, s.inverse_row
    slot, pivot, in_row = f.slot_of[leaving], 0.0, 0.0
    for place in range(column.count):
        pivot += column.value[place] if column.index[place] == slot else 0.0
    for place in range(row.count):
        in_row += row.value[place] if row.index[place] == entering else 0.0
    if not abs(pivot - in_row) < (PIVOT_DRIFT if f.slots > s.rows else 1e-3) * abs(pivot):
        return False
    step, reduced = s.reduced[entering] / in_row, s.reduced
    for place in range(row.count if step else 0):
        reduced[row.index[place]] -= step * row.value[place]
    reduced[entering], reduced[leaving] = 0.0, -step

    # The weights of Forrest and Goldfarb.
    weight = s.weight[leaving] / (pivot * pivot)
    for place in range(inverse_row.count):
        add(f, inverse_row.index[place], inverse_row.value[place])
    forward(f, f.lower_columns)
    backward(f, f.upper_columns)
    for place in range(column.count):
        other, entry = column.index[place], column.value[place]
        j, product = f.basic[other], f.vector[other] * f.scale[other]
        s.weight[j] = max(s.weight[j] + entry * (entry * weight - 2 / pivot * product), _LEAST_WEIGHT)
    clear(f)
    s.weight[entering] = max(weight, _LEAST_WEIGHT)

    limit = s.upper[leaving] if to_upper else s.lower[leaving]
    change = (s.value[leaving] - limit) / pivot
    shift_basics(s, change)
    s.value[entering] += change
    s.value[leaving], s.merit[leaving], s.move[entering] = limit, 0.0, BASIC
    s.move[leaving] = FIXED if s.lower[leaving] == s.upper[leaving] else (-1 if to_upper else 1)
    note_miss(s, entering)
    update(f, slot, entering)
    s.pivots, s.is_priced = s.pivots + 1, 0
    is_full = f.lower_columns.is_full | f.lower_rows.is_full | f.upper_columns.is_full | f.upper_rows.is_full
    s.is_factored = not is_full and f.slots < s.rows + MOST_UPDATES and f.waste < s.factor_work
    return True
