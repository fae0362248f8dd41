"""Solves with the factors, in time that goes with the nonzeros, and the update of Forrest and Tomlin.

A set of bits stands in for the usual depth-first search: slots are in pivot order, so the next bit is the next step.
"""

from decomp.core.tolerances import INVERSE_ZERO
from decomp.recourse.simplex.jit import compiled, inlined
from decomp.recourse.simplex.sparse.machine import highest_bit, lowest_bit, signed
from decomp.recourse.simplex.sparse.state import Factors, Lists, Packed
from decomp.recourse.simplex.sparse.structs import Reals


@compiled
def append(lists: Lists, k: int, index: int, value: float) -> None:
    end = lists.end[k]
    if end == lists.limit[k]:
        start, top = lists.start[k], lists.top
        limit = top + 2 * (end - start) + 4
        if limit > lists.room:
            lists.is_full = 1
            return
        for entry in range(end - start):
            lists.index[top + entry] = lists.index[start + entry]
            lists.value[top + entry] = lists.value[start + entry]
        lists.start[k], lists.limit[k], lists.top = top, limit, limit
        end += top - start
    lists.index[end], lists.value[end], lists.end[k] = index, value, end + 1
    lists.used[k >> 6] |= 1 << (k & 63)


@compiled
def add(f: Factors, slot: int, value: float) -> None:
    f.vector[slot] += value
    f.marks[slot >> 6] |= 1 << (slot & 63)


@inlined
def _take_step(f: Factors, lists: Lists, slot: int) -> int:
    """Take a slot's list, times its entry of the vector, from the vector. Returns the work."""
    factor, entry = f.vector[slot], signed(lists.start[slot])
    first, end = entry, lists.end[slot] if abs(factor) > INVERSE_ZERO else 0
    while entry < end:
        other = lists.index[entry]
        f.vector[other] -= factor * lists.value[entry]
        f.marks[other >> 6] |= 1 << (other & 63)
        entry += 1
    return int(entry - first + 4)


@compiled
def forward(f: Factors, lists: Lists) -> None:
    """Solve with a triangle whose vectors reach only later slots."""
    work = 0
    for word in range((f.slots + 63) >> 6):
        used = lists.used[word]
        left = f.marks[word] & used
        while left:
            bit = lowest_bit(left)
            work += _take_step(f, lists, 64 * word + bit)
            left = f.marks[word] & used & (-2 << bit)
    f.work += work


@compiled
def backward(f: Factors, lists: Lists) -> None:
    """Solve with a triangle whose vectors reach only earlier slots."""
    work = 0
    for word in range((f.slots - 1) >> 6, -1, -1):
        used = lists.used[word]
        left = f.marks[word] & used
        while left:
            bit = highest_bit(left)
            work += _take_step(f, lists, 64 * word + bit)
            left = f.marks[word] & used & ~(-1 << bit)
    f.work += work


@compiled
def pack(f: Factors, scale: Reals, into: Packed, keeps: bool) -> None:
    """List the vector times `scale`. The vector `keeps` those values, or else is cleared."""
    vector, index, value, count = f.vector, into.index, into.value, 0
    for word in range((f.slots + 63) >> 6):
        left = f.marks[word]
        f.marks[word] = left if keeps else 0
        while left:
            slot = 64 * word + lowest_bit(left)
            entry = vector[slot] * scale[slot]
            vector[slot] = entry if keeps else 0.0
            index[count], value[count] = slot, entry
            count += abs(entry) > INVERSE_ZERO
            left &= left - 1
    into.count = count
    f.work += count + (f.slots >> 5)


@compiled
def clear(f: Factors) -> None:
    vector = f.vector
    for word in range((f.slots + 63) >> 6):
        if f.marks[word]:
            f.marks[word] = 0
            for slot in range(64):
                vector[64 * word + slot] = 0.0


@compiled
def update(f: Factors, slot: int, entering: int) -> None:
    """Put a variable in the place of this slot's, after solving for its column and for the slot's row."""
    new, multipliers, spike, diagonal = f.slots, f.multipliers, f.spike, 0.0
    for place in range(multipliers.count):
        f.vector[multipliers.index[place]] = multipliers.value[place]
    for place in range(spike.count):
        diagonal += f.vector[spike.index[place]] * spike.value[place]
    scale = 1 / diagonal
    for place in range(multipliers.count):
        other, value = multipliers.index[place], -multipliers.value[place]
        f.vector[other] = 0.0
        append(f.lower_rows, new, other, value)
        append(f.lower_columns, other, new, value)
    for place in range(spike.count):
        other, value = spike.index[place], spike.value[place] * scale
        if other != slot:
            append(f.upper_columns, new, other, value)
            append(f.upper_rows, other, new, value)
    # Entries that lead to the retired slot stay. What they put there goes no further.
    f.upper_columns.used[slot >> 6] &= ~(1 << (slot & 63))
    f.upper_rows.used[slot >> 6] &= ~(1 << (slot & 63))
    f.scale[slot], f.is_live[slot], f.scale[new], f.is_live[new] = 0.0, 0.0, scale, 1.0
    f.basic[new], f.slot_of[entering], f.slots = entering, new, new + 1
    f.work += 4 * (multipliers.count + spike.count)
    f.added += multipliers.count + spike.count
    f.waste += f.added
