"""Names as sequences of words, of which one may be the scenario."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from decomp.loading.extensive.labels import hashed
from scenarios.base import Flags, Ints

_WORD = re.compile(r"[^\W\d_]+|\d+|[\[(@{]")
_OPENINGS = "[(@{"
_MOST_WORDS = 24
_PLACES_TRIED = 4
NO_WORD, _OPENING = 0, 1


class Vocabulary:
    """Numbers words, so that names become the rows of a table. A run of letters or of digits is a word."""

    def __init__(self) -> None:
        self._numbers = {"": NO_WORD} | dict.fromkeys(_OPENINGS, _OPENING)

    def table(self, names: Sequence[str]) -> Ints:
        """A row for each name, filled up with `NO_WORD`. What follows `#` is a serial number, and is left out."""
        words = [_WORD.findall(name.partition("#")[0])[:_MOST_WORDS] for name in names]
        for word in dict.fromkeys(chain.from_iterable(words)):
            self._numbers.setdefault(word, len(self._numbers))
        lengths = np.fromiter(map(len, words), int, len(words))
        table = np.zeros((len(words), lengths.max(initial=0) + 1), dtype=np.int32)
        numbers = map(self._numbers.__getitem__, chain.from_iterable(words))
        table[np.arange(table.shape[1]) < lengths[:, None]] = np.fromiter(numbers, np.int32)
        return table

    def words(self, numbers: Ints) -> list[str]:
        every = list(self._numbers)
        return [every[number] for number in numbers.tolist()]


def by_place(table: Ints) -> Iterator[Ints]:
    """For each place where names may have their scenario, the word that each name has there."""
    lengths, every = (table != NO_WORD).sum(axis=1), np.arange(len(table))
    index = np.where((table == _OPENING).any(axis=1), (table == _OPENING).argmax(axis=1) + 1, lengths)
    for step in range(_PLACES_TRIED):
        for place in (lengths - 1 - step, index + step, np.full(len(table), step)):
            word = table[every, np.clip(place, -1, lengths)]
            yield np.where(word == _OPENING, NO_WORD, word)
    # The `s` of `s12` finds it wherever it stands.
    for mark in dict.fromkeys(table[0, 1:].tolist()):
        if mark > _OPENING and (fits := table[:, :-1] == mark).any(axis=1).mean() > 0.75:
            yield table[every, fits.shape[1] - fits[:, ::-1].argmax(axis=1)] * fits.any(axis=1)


def anywhere(table: Ints, word: Ints) -> Ints:
    """For variables that have their scenario in different places: each name's word among those of the commonest."""
    usual = table[:, 0] == np.bincount(table[:, 0]).argmax()
    return (table * np.isin(table, word[usual])).max(axis=1)


def has_word(table: Ints, word: Ints) -> Flags:
    return (table == word[:, None]).any(axis=1) & (word > _OPENING)


def without(table: Ints, words: Ints, last: bool = False) -> Ints:
    """A hash of each name without its row of `words`. Of a word that it has twice, the first or the last goes."""
    kept, every = table != NO_WORD, np.arange(len(table))
    for word in words.T:
        fits = kept & (table == word[:, None])
        place = np.where(last, table.shape[1] - 1 - fits[:, ::-1].argmax(axis=1), fits.argmax(axis=1))
        kept[every, place] &= ~fits.any(axis=1)
    found = np.zeros(len(table), dtype=np.uint64)
    for column, is_kept in zip(table.T, kept.T, strict=True):
        found = np.where(is_kept, hashed(found, column), found)
    return found


def starred(name: str, word: str) -> str:
    """`sell[s3]` as `sell[s*]`, or "" if the name does not have the word."""
    name = name.partition("#")[0]
    found = [match for match in _WORD.finditer(name) if match[0] == word]
    return f"{name[: found[-1].start()]}*{name[found[-1].end() :]}" if found else ""
