"""Which rows and columns of different scenarios are the same one: by their order, their names or their structure."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.loading.extensive.labels import count_of, firsts, hashed, numbered, ranks, rounded
from decomp.loading.extensive.parts import Parts
from decomp.loading.extensive.refinement import refined_labels
from decomp.loading.extensive.words import Vocabulary, without
from decomp.loading.matrix_file import NamedProgram
from scenarios.base import Floats, Ints

_COST_BITS = 16
_FEWEST_SHARING = 3


@dataclass(frozen=True)
class Blocks:
    """The later stage of a form. Its *nodes* are its `columns` and then its `rows`, in the form's order."""

    form: NamedProgram
    of: Parts

    @cached_property
    def columns(self) -> Ints:
        return np.flatnonzero(self.of.column >= 0)

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.of.row >= 0)

    @cached_property
    def block(self) -> Ints:
        """Each node's."""
        return np.concatenate([self.of.column[self.columns], self.of.row[self.rows]])

    @cached_property
    def count(self) -> int:
        return max(count_of(self.of.column), 1)

    @cached_property
    def entries(self) -> sparse.coo_array:
        """Those of `rows`, which count from 0 here, in all the form's columns."""
        return self.form.lp.matrix[self.rows].tocoo()

    @cached_property
    def relative_cost(self) -> Floats:
        """Of `columns`, in a rough share of their block's largest, which takes out its probability."""
        cost, block = self.form.lp.cost[self.columns], self.of.column[self.columns]
        largest = np.full(self.count, np.finfo(float).tiny)
        np.maximum.at(largest, block, np.abs(cost))
        return rounded(cost / largest[block], _COST_BITS)


class Matching(NamedTuple):
    """The template's column for each column of the form, first-stage ones first; and its row for each later row."""

    column: Ints
    row: Ints


def best_matching(blocks: Blocks, vocabulary: Vocabulary, words: Ints) -> Matching:
    """The one that leaves least to differ between scenarios. `words` has a row of the scenario's for each node."""
    entries, best = blocks.entries, None
    fullest = np.bincount(blocks.of.row[blocks.rows][entries.row]).max(initial=0)
    for label in _labels(blocks, vocabulary, words):
        matching = _matching(blocks, label)
        places, varying = _differences(blocks, matching)
        if best is None or places + varying < best[0]:
            best = places + varying, matching
        if blocks.count == 1 or (places <= fullest and not varying):
            break
    assert best is not None
    return best[1]


def _labels(blocks: Blocks, vocabulary: Vocabulary, words: Ints) -> Iterator[Ints]:
    """Ways to label the nodes, the cheapest first. Within a block, nodes of one label go by their order."""
    form, columns, rows = blocks.form, blocks.columns, blocks.rows
    kind = np.append(np.asarray(form.lp.integer)[columns], np.full(len(rows), 2))
    yield kind
    names = [form.columns[at] for at in columns.tolist()] + [form.rows[at] for at in rows.tolist()]
    table = vocabulary.table(names)
    for last in (False, True):
        label = hashed(kind, without(table, words, last))
        # Mere numbers give every node a label of its own.
        if count_of(numbered(label)) <= len(label) / min(blocks.count / 2, _FEWEST_SHARING):
            yield label
    yield _refined(blocks, kind)


def _refined(blocks: Blocks, label: Ints) -> Ints:
    lp, columns, rows = blocks.form.lp, blocks.columns, blocks.rows
    lower, upper = (
        np.append(lp.lower[columns], lp.row_lower[rows]),
        np.append(lp.upper[columns], lp.row_upper[rows]),
    )
    own, is_first = lp.matrix[rows], blocks.of.column < 0
    later = own[:, columns]
    graph = sparse.block_array([[None, later.T], [later, None]], format="csr")
    plan = sparse.vstack([sparse.csr_array((len(columns), is_first.sum())), own[:, is_first]], format="csr")
    numbers = [np.append(blocks.relative_cost, np.zeros(len(rows))), lower, upper]
    return refined_labels(blocks.block, label, graph, plan, hashed(np.isinf(lower), np.isinf(upper)), numbers)


def _matching(blocks: Blocks, label: Ints) -> Matching:
    rank, split, is_first = ranks(blocks.block, label), len(blocks.columns), blocks.of.column < 0
    column = np.cumsum(is_first) - 1
    column[blocks.columns] = is_first.sum() + numbered(label[:split], rank[:split])
    return Matching(column, numbered(label[split:], rank[split:]))


def _differences(blocks: Blocks, matching: Matching) -> tuple[int, int]:
    """How many entries the template has; and how many of the later columns' entries and costs differ by scenario."""
    entries, column = blocks.entries, matching.column
    place = numbered(matching.row[entries.row], column[entries.col])
    is_later = blocks.of.column[entries.col] >= 0
    own = numbered(column[blocks.columns])
    cost = blocks.relative_cost
    # A block without costs has a probability of zero, and says nothing of them.
    has_costs = (np.bincount(blocks.block[: len(own)], cost != 0) > 0)[blocks.block[: len(own)]]
    varying = _varying(place[is_later], entries.data[is_later], 0) + _varying(
        own[has_costs], cost[has_costs], 1e-3
    )
    return count_of(place), varying


def _varying(place: Ints, value: Floats, share: float) -> int:
    place = numbered(place)
    return len(np.unique(place[~np.isclose(value, value[firsts(place)][place], share, 0)]))
