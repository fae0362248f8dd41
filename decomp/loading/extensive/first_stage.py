"""The first-stage columns, and a form without what would hide its scenarios."""

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from decomp.core.linear import LinearProgram, integral_bounds
from decomp.loading.extensive.labels import count_of, firsts, numbered, row_hashes
from decomp.loading.extensive.parts import connected_parts, first_stage_use
from decomp.loading.matrix_file import NamedProgram
from scenarios.base import Flags, Floats, Ints
from scenarios.errors import InputError, nearest
from scenarios.notes import listed

_STEM = re.compile(r"[\d[(@].*")
_MOST_SEARCHED = 20_000


class Tidied(NamedTuple):
    """Each column of the given form is the column `source` of this one, or has its `value` if that is −1."""

    form: NamedProgram
    first: Flags
    source: Ints
    value: Floats


def named_columns(names: Sequence[str], patterns: Sequence[str]) -> Flags:
    """Those that fit a shell pattern, or are members of the variable that it names."""
    first = np.zeros(len(names), dtype=bool)
    for pattern in patterns:
        # Names are full of brackets, so those stand for themselves, unless nothing then fits.
        literal = pattern.replace("[", "[[]")
        as_in_lp = pattern.replace("[", "(").replace("]", ")")
        for text in dict.fromkeys((literal, literal + "[[(]*", pattern, as_in_lp)):
            found = np.fromiter(
                map(bool, map(re.compile(fnmatch.translate(text)).match, names)), bool, len(names)
            )
            if found.any():
                break
        else:
            raise InputError(f'--first-stage: no variable fits "{pattern}". {name_hint(names, pattern)}')
        first |= found
    return first


def caught_by_mistake(form: NamedProgram, first: Flags, patterns: Sequence[str]) -> Flags:
    """Variables that a wildcard reached and that have a copy in each scenario: `stock*` fits `stock_used[s]` too."""
    columns, found = np.flatnonzero(first), np.zeros(len(first), dtype=bool)
    stems = np.array([_STEM.sub("", form.columns[at]) for at in columns.tolist()])
    loose = [stem for stem in set(stems.tolist()) if not any(stem in pattern for pattern in patterns)]
    if patterns and loose:
        matrix = form.lp.matrix
        use = sparse.csc_array(first_stage_use(matrix, first, connected_parts(matrix, ~first))[:, columns])
        for stem in loose:
            own = use[:, stems == stem]
            found[columns[stems == stem]] = np.diff(own.indptr).max() == 1 and len(set(own.indices)) > 2
    return found & (first & ~found).any()


def name_hint(names: Sequence[str], pattern: str = "") -> str:
    """The kinds of name that there are, as patterns."""
    some = names[:: 1 + len(names) // _MOST_SEARCHED]
    stems = list(dict.fromkeys(_STEM.sub("*", name) for name in (*names[:100], *some)))
    near = nearest(pattern, stems, 0.75)
    return f'Did you mean "{near}"?' if near else f"The names are like {listed(stems)}."


def tidied(form: NamedProgram, first: Flags) -> Tidied:
    """The same problem without copies of first-stage columns, constants, and rows that say nothing new."""
    lp = replace(form.lp, matrix=form.lp.matrix.copy())
    lp.matrix.eliminate_zeros()
    original = _originals(lp, first)
    value, settled_rows = _constants(lp, first)
    is_kept = (original == np.arange(len(first))) & np.isnan(value)
    source = np.where(np.isnan(value), (np.cumsum(is_kept) - 1)[original], -1)
    lp = _merged(lp, source, np.nan_to_num(value))
    is_empty = (np.diff(lp.matrix.indptr) == 0) & (lp.row_lower <= 0) & (lp.row_upper >= 0)
    is_free = np.isneginf(lp.row_lower) & np.isposinf(lp.row_upper)
    rows = np.flatnonzero(~(is_empty | is_free | settled_rows | _repeated(lp, first[is_kept])))
    lp = replace(lp, matrix=lp.matrix[rows], row_lower=lp.row_lower[rows], row_upper=lp.row_upper[rows])
    columns = [form.columns[column] for column in np.flatnonzero(is_kept).tolist()]
    form = replace(form, lp=lp, columns=columns, rows=[form.rows[row] for row in rows.tolist()])
    return Tidied(form, first[is_kept], source, value)


def _originals(lp: LinearProgram, first: Flags) -> Ints:
    """For each column, itself, or the first-stage column to which rows `x − y = 0` hold it."""
    matrix, every = lp.matrix, np.arange(len(first))
    at = matrix.indptr[:-1][(np.diff(matrix.indptr) == 2) & (lp.row_lower == 0) & (lp.row_upper == 0)]
    at = at[matrix.data[at] == -matrix.data[at + 1]]
    links = sparse.csr_array(
        (np.ones(len(at)), (matrix.indices[at], matrix.indices[at + 1])), (len(first),) * 2
    )
    count, equal = connected_components(links, directed=False)
    leader = np.full(count, len(first))
    np.minimum.at(leader, equal[first], every[first])
    named = np.bincount(equal[first], minlength=count)[equal]
    # Two named columns that are equal are more likely two decisions than copies, and both stay in the plan.
    return np.where((named == 0) | (first & (named == 2)), every, leader[equal])


def _constants(lp: LinearProgram, first: Flags) -> tuple[Floats, Flags]:
    """The values of later columns that stand alone and leave no choice, or cost nothing; and their rows.

    Writers add such a column to carry the objective's constant.
    """
    matrix, value = lp.matrix, np.full(len(first), np.nan)
    degree, whole = np.bincount(matrix.indices, minlength=len(first)), integral_bounds(lp.lower, lp.upper)
    lower, upper = np.where(lp.integer, whole, (lp.lower, lp.upper))  # type: ignore[arg-type]
    idle = ~first & (degree == 0) & (lower <= upper) & ((lp.cost == 0) | (lower == upper))
    value[idle] = np.clip(0.0, lower[idle], upper[idle])
    rows = np.flatnonzero((np.diff(matrix.indptr) == 1) & (lp.row_lower == 1) & (lp.row_upper == 1))
    rows = rows[matrix.data[matrix.indptr[rows]] == 1]
    columns = matrix.indices[matrix.indptr[rows]]
    is_one = (~first & (degree == 1) & (lower <= 1) & (upper >= 1))[columns]
    value[columns[is_one]] = 1.0
    return value, np.isin(np.arange(matrix.shape[0]), rows[is_one])


def _merged(lp: LinearProgram, source: Ints, constant: Floats) -> LinearProgram:
    kept, count = np.flatnonzero(source >= 0), count_of(source)
    if count == len(source):
        return lp
    adding = sparse.csr_array((np.ones(len(kept)), (kept, source[kept])), (len(source), count))
    lower, upper = np.full(count, -np.inf), np.full(count, np.inf)
    np.maximum.at(lower, source[kept], lp.lower[kept])
    np.minimum.at(upper, source[kept], lp.upper[kept])
    matrix = sparse.csr_array(lp.matrix @ adding)
    matrix.eliminate_zeros()
    return replace(
        lp,
        cost=lp.cost @ adding,
        lower=lower,
        upper=upper,
        matrix=matrix,
        integer=np.asarray(lp.integer, dtype=float) @ adding > 0,
        offset=lp.offset + float(lp.cost @ constant),
    )


def _repeated(lp: LinearProgram, first: Flags) -> Flags:
    """First-stage rows that repeat an earlier one, as where a model states them for every scenario."""
    rows = np.flatnonzero(abs(lp.matrix) @ ~first == 0)
    own = lp.matrix[rows]
    same = numbered(row_hashes(own, np.arange(len(first)), True), lp.row_lower[rows], lp.row_upper[rows])
    found = np.zeros(len(lp.row_lower), dtype=bool)
    found[rows] = True
    found[rows[firsts(same)]] = False
    return found
