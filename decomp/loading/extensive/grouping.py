"""Which independent parts make up one scenario: by their names, or else by the first-stage columns they use."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.loading.extensive.labels import (
    count_of,
    firsts,
    hashed,
    numbered,
    ranks,
    repeats,
    rounded,
    row_hashes,
)
from decomp.loading.extensive.parts import Parts, families, first_stage_use
from decomp.loading.extensive.words import NO_WORD, Vocabulary, by_place, has_word, without
from decomp.loading.matrix_file import NamedProgram
from scenarios.base import Flags, Floats, Ints

_ALIKE = 0.6  # the least share of a common template that the groups must fill, on average
_CLEARLY_BETTER = 0.05
_WEIGHT_BITS = 16


@dataclass(frozen=True)
class Grouping:
    """Each array has an entry for each part.

    Attributes:
        block: the scenario, from 0; or −1 for a part that belongs to none.
        words: a row of those in its names that may tell it from its like in other scenarios.
        is_named: whether each scenario has one such word of its own.
        is_guessed: whether parts of one scenario may be apart, or those of several together.
    """

    block: Ints
    words: Ints
    is_named: bool = False
    is_guessed: bool = False


class Grouper:
    def __init__(self, form: NamedProgram, first: Flags, parts: Parts, vocabulary: Vocabulary) -> None:
        self._form, self._parts, self._vocabulary = form, parts, vocabulary
        self._sizes, self._later = parts.sizes, np.flatnonzero(parts.column >= 0)
        use = first_stage_use(form.lp.matrix, first, parts)
        self._family, self._use = families(use), row_hashes(use, np.arange(len(first)))
        # Two names stand for a part. The least and the greatest do not depend on the file's order.
        order = self._later[np.argsort(parts.column[self._later], kind="stable")]
        names = [
            [form.columns[at] for at in own.tolist()] for own in np.split(order, np.cumsum(self._sizes)[:-1])
        ]
        self._least, self._greatest = (vocabulary.table(list(map(end, names))) for end in (min, max))
        self._common = np.column_stack([word * has_word(self._greatest, word) for word in self._least.T])

    def grouping(self) -> Grouping:
        word, is_ambiguous = self._scenario_words()
        if word is not None:
            stem = np.where(self._least[:, 0] == word, self._least[:, 1], self._least[:, 0])
            block = self._without_strays(numbered(word), stem)
            return Grouping(block, word[:, None], is_named=True)
        block = self._without_strays(self._dealt())
        is_packed = count_of(block) < (block >= 0).sum()
        has_fragments = self._sizes[block >= 0].min() < self._sizes.max() / 2
        return Grouping(block, self._common, is_guessed=is_ambiguous or is_packed or has_fragments)

    def _scenario_words(self) -> tuple[Ints | None, bool]:
        """Each part's word for its scenario; or None, and whether two indices would do equally well."""
        scored: list[tuple[float, Ints]] = []
        for word in self._candidates():
            group = numbered(word)
            if count_of(group) < 2 or _fill(group, self._family, self._sizes) < _ALIKE:
                continue
            if count_of(group) == len(group) and (word != NO_WORD).all():
                return word, False
            if (score := self._likeness(group, word)) >= _ALIKE:
                scored.append((score, word))
        if not scored:
            return None, False
        best, word = max(scored, key=lambda own: own[0])
        for score, other in scored:
            apart, together = max(len(set(word)), len(set(other))), count_of(numbered(word, other))
            if score > best - _CLEARLY_BETTER and together >= 1.5 * apart:
                return None, True
        return word, False

    def _candidates(self) -> Iterator[Ints]:
        common, seen = self._common, set()
        times = np.where(common == NO_WORD, common.size, np.bincount(common.ravel())[common])
        rarest = common[np.arange(len(common)), times.argmin(axis=1)]
        for word in (*by_place(self._least), *by_place(self._greatest), rarest):
            word = word * (has_word(self._least, word) & has_word(self._greatest, word))
            if (self._least[:, 0] == self._least[0, 0]).all():  # as the x of x1, x2, …
                word[word == self._least[0, 0]] = NO_WORD
            if self._sizes[word == NO_WORD].sum() <= self._sizes.sum() / 4 and word.tobytes() not in seen:
                seen.add(word.tobytes())
                yield word

    def _likeness(self, group: Ints, word: Ints) -> float:
        """How fully the groups have the same variables, in parts that use the same first-stage columns."""
        part = self._parts.column[self._later]
        label = without(self._names, word[part, None])
        by_family, by_use = (
            _fill(group[part], hashed(label, kind[part])) for kind in (self._family, self._use)
        )
        return 0.75 * by_family + 0.25 * by_use

    @cached_property
    def _names(self) -> Ints:
        return self._vocabulary.table([self._form.columns[at] for at in self._later.tolist()])

    def _dealt(self) -> Ints:
        """Each scenario gets an equal number of the parts of each family."""
        uses_plan = self._family >= 0
        kind = numbered(self._family, self._sizes * ~uses_plan)
        counts = np.bincount(kind)
        telling = counts[kind[uses_plan]]
        if not len(telling := telling[telling > 1]):
            return np.zeros(len(kind), dtype=np.int64) if uses_plan.any() else np.arange(len(kind))
        scenarios = telling[telling < 1.5 * telling.min()].max()
        order = np.argsort(self._weights(kind, counts == scenarios), kind="stable")
        block = np.empty(len(kind), dtype=np.int64)
        block[order] = ranks(kind[order]) // -(-counts // scenarios)[kind[order]]
        is_alone = counts[kind] == 1
        block[~is_alone] = numbered(block[~is_alone])
        return np.where(is_alone, -1, block)

    def _weights(self, kind: Ints, is_full: Flags) -> Floats:
        """Each part's share of its kind's costs, if those are the same probabilities in all kinds; else zeros."""
        size = np.bincount(self._parts.column[self._later], np.abs(self._form.lp.cost[self._later]))
        total = np.bincount(kind, size)[kind]
        share = rounded(size / np.where(total > 0, total, 1), _WEIGHT_BITS)
        full = is_full[kind] & (total > 0)
        table = share[full][np.lexsort((share[full], kind[full]))].reshape(len(set(kind[full])) or 1, -1)
        return share if len(table) > 1 and np.allclose(table, table[0], 1e-3, 0) else 0 * share

    def _without_strays(self, block: Ints, label: Ints | None = None) -> Ints:
        """A small block that is like no other, such as a variable for the first stage's cost, is no scenario."""
        own = block >= 0
        sizes = np.bincount(block[own], self._sizes[own])
        is_usual = repeats(sizes) > 1
        if not is_usual.any():
            return block
        is_stray = ~is_usual & (sizes < sizes[is_usual].min() / (2 if label is None else 1))
        if label is not None:
            is_stray[block[repeats(label) > 1]] = False
        return np.append(np.where(is_stray, -1, np.cumsum(~is_stray) - 1), -1)[block]


def _fill(group: Ints, label: Ints, weight: Ints | None = None) -> float:
    """The share of the groups in which a label occurs, on average over the places."""
    label = numbered(label)
    found = np.bincount(label[firsts(numbered(group, label))]) / count_of(group)
    return float(np.average(found[label], weights=weight))
