"""Rows and columns that tie scenarios together: few, and without them one large part falls into like pieces."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.loading.extensive.labels import count_of, hashed, repeats, row_hashes
from decomp.loading.extensive.parts import Parts, connected_parts, families, first_stage_use
from decomp.loading.extensive.words import Vocabulary, anywhere, by_place
from decomp.loading.matrix_file import NamedProgram
from scenarios.base import Flags, Ints

_OVERSIZED = 1.75  # times a usual part: about two scenarios in one
_UNLIKE = 3  # times the size of the next piece
_MOSTLY = 0.75
_LEVELS_TRIED = 3


class Ties(NamedTuple):
    rows: Ints
    columns: Ints
    leave_equal_pieces: bool


def find_ties(form: NamedProgram, first: Flags, parts: Parts) -> Ties | None:
    """The fewest that were found. No search can tell a tie from any other row for sure, so this may miss one."""
    usual = _usual_sizes(parts.sizes, families(first_stage_use(form.lp.matrix, first, parts)))
    is_suspect = np.append(~np.isnan(usual), False)
    columns, rows = np.flatnonzero(is_suspect[parts.column] | first), np.flatnonzero(is_suspect[parts.row])
    if not len(rows):
        return None
    search = _Search(form.lp.matrix[rows][:, columns], first[columns], usual[parts.column[columns]])
    limits = hashed(np.isinf(form.lp.row_lower[rows]), np.isinf(form.lp.row_upper[rows]))
    names = Vocabulary().table([form.columns[at] for at in columns.tolist()])
    cuts = {np.packbits(np.append(*cut)).tobytes(): cut for cut in search.cuts(limits, names)}
    found = list(filter(None, (search.confirmed(*cut) for cut in cuts.values())))
    found = [ties for ties in found if not any(_is_within(other, ties) for other in found)]
    best = min(
        found, key=lambda own: (not own.leave_equal_pieces, len(own.rows) + len(own.columns)), default=None
    )
    return best and best._replace(rows=rows[best.rows], columns=columns[best.columns])


def _is_within(few: Ties, many: Ties) -> bool:
    is_part = np.isin(few.rows, many.rows).all() and np.isin(few.columns, many.columns).all()
    return bool(is_part) and len(few.rows) + len(few.columns) < len(many.rows) + len(many.columns)


def _usual_sizes(sizes: Ints, family: Ints) -> Ints:
    """For a part that may hold several scenarios, the size of one, or 0 if that is unknown. NaN for the others."""
    found, members = np.full(len(sizes), np.nan), repeats(family)
    has_peers = (members > 1) & (family >= 0)
    least = _OVERSIZED * np.median(sizes[has_peers]) if has_peers.any() else 2
    found[(members == 1) & (family >= 0) & (sizes >= least)] = 0
    order = np.lexsort((sizes, family))
    ends = np.flatnonzero(np.diff(family[order], append=-2))
    for end in ends[has_peers[order[ends]]]:
        largest, others = order[end], sizes[order[end + 1 - members[order[end]] : end]]
        if sizes[largest] >= _OVERSIZED * others[-1]:
            are_strays = 3 * others.sum() < sizes[largest]
            found[largest] = 0 if are_strays else others[len(others) // 2]
    return found


class _Search:
    def __init__(self, matrix: sparse.csr_array, first: Flags, usual: Ints) -> None:
        self._matrix, self._first, self._usual = matrix, first, usual
        entries = matrix.tocoo()
        self._row, self._column = entries.row[~first[entries.col]], entries.col[~first[entries.col]]

    def cuts(self, limits: Ints, names: Ints) -> Iterator[tuple[Flags, Flags]]:
        """Rows and columns to try without: the longest, those of a rare form, and rows whose names disagree."""
        (height, width), later = self._matrix.shape, ~self._first
        by_row, by_column = (
            np.bincount(self._row, minlength=height),
            np.bincount(self._column, minlength=width),
        )
        row_form = hashed(limits, row_hashes(self._matrix, np.where(later, -1, np.arange(width))))
        transposed = sparse.csr_array(self._matrix.T)
        forms = [
            (hashed(limits, by_row), by_column),
            (row_form, row_hashes(transposed, row_form)),
            (hashed(limits, row_hashes(self._matrix, by_column)), row_hashes(transposed, by_row)),
        ]
        scores = [(-by_row, -by_column), (-_octave(by_row), -_octave(by_column))]
        scores += [(repeats(rows), repeats(columns, later)) for rows, columns in forms]
        no_rows, no_columns = np.zeros(height, dtype=bool), np.zeros(width, dtype=bool)
        for of_row, of_column in scores:
            rows = [of_row <= level for level in np.unique(of_row)[:-1][:_LEVELS_TRIED]]
            columns = [
                later & (of_column <= level) for level in np.unique(of_column[later])[:-1][:_LEVELS_TRIED]
            ]
            yield from ((own, no_columns) for own in rows)
            yield from ((no_rows, own) for own in columns)
            yield from zip(rows, columns, strict=False)
        for word in by_place(names):
            for own in (word, anywhere(names, word)):
                yield _spans(self._row, own[self._column], height), no_columns

    def confirmed(self, rows: Flags, columns: Flags) -> Ties | None:
        """Those of them that join pieces, if the pieces that are left look like scenarios."""
        pieces = connected_parts(self._matrix, ~self._first & ~columns, ~rows)
        if count_of(pieces.column) < 2:
            return None
        rows = _spans(self._row, pieces.column[self._column], len(rows))
        columns = _spans(self._column, pieces.row[self._row], len(columns))
        pieces = connected_parts(self._matrix, ~self._first & ~columns, ~rows)
        sizes, family = pieces.sizes, families(first_stage_use(self._matrix, self._first | columns, pieces))
        order, is_alike = np.lexsort((sizes, family)), np.zeros(len(sizes), dtype=bool)
        small, large = order[:-1], order[1:]
        pairs = (
            (family[small] == family[large]) & (family[small] >= 0) & (sizes[large] <= _UNLIKE * sizes[small])
        )
        is_alike[small[pairs]] = is_alike[large[pairs]] = True
        own = pieces.column >= 0
        size, usual = sizes[pieces.column[own]], self._usual[own]
        fits = is_alike[pieces.column[own]] & ((usual == 0) | (size == usual))
        if fits.sum() < _MOSTLY * (~self._first).sum() or not (rows.any() or columns.any()):
            return None
        are_equal = bool((sizes[small] == sizes[large])[pairs].all())
        return Ties(np.flatnonzero(rows), np.flatnonzero(columns), are_equal)


def _spans(owner: Ints, label: Ints, count: int) -> Flags:
    """Whether each owner's entries have several labels, of those that are not negative."""
    owner, label, one = owner[label >= 0], label[label >= 0], np.zeros(count, dtype=np.int64)
    one[owner] = label
    return np.bincount(owner, label != one[owner], count) > 0


def _octave(counts: Ints) -> Ints:
    return np.log2(np.maximum(counts, 1)).astype(np.int64)
