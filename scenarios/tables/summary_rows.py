"""Rows that total or average other rows, and so are no scenario or entry.

A row is left out if its label and its numbers both say so. On less evidence it is kept, with a warning.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from scenarios.base import Ints
from scenarios.errors import InputError
from scenarios.tables.cells import LABELS, Cell, as_text, fold
from scenarios.tables.figures import Figures
from scenarios.tables.numbers import is_number
from scenarios.tables.summary_words import Label, is_on_a_scale, summary_label

_MOST_COMPARED = 50  # with the whole table, at each end; any others only with the rows beside them
_KEPT = "It is read like any other row. Delete it if it only sums up the others."


class SummaryRows:
    """Rows count from 0, and `place` gives one's place in the file.

    Attributes:
        left_out: the rows that are summaries.
        warnings: by row, why it is left out, or why it is in doubt.
        middles: by row, a warning that it holds the means of the others, though its label does not say so.
    """

    def __init__(self, columns: Mapping[str, Sequence[Cell]], mark: str, place: Callable[[int], str]) -> None:
        self._figures, self._place = Figures(columns, mark), place
        self._rows = np.arange(len(self._figures.values))
        by_use = sorted(self._figures.worded, key=lambda name: fold(name) not in LABELS)
        self._worded = [columns[name] for name in by_use]
        self._labels = _labels(self._worded)
        self._marked = np.array(sorted(self._labels), dtype=np.int64)
        self.left_out: set[int] = set()
        self.warnings: dict[int, str] = {}
        self.middles: dict[int, str] = {}
        if len(self._rows) > 1:
            for row in self._marked.tolist():
                self._judge(row, self._labels[row])
            self._judge_by_numbers()

    def _judge(self, row: int, label: Label) -> None:
        figures = self._figures
        if figures.completes_probability(row) and not (label.bare and label.kind == "total"):
            return
        if label.kind == "statistic":
            if label.bare and self._follows_a_summary(row):
                self._warn(row, f"looks like a statistic of the other rows. {_KEPT}")
        elif figures.is_blank(row):
            if label.bare and len(self._texts(row)) == 1:
                self._leave_out(row, "holds no data")
        elif label.kind == "total":
            self._judge_total(row, label)
        else:
            self._judge_average(row, label)

    def _judge_total(self, row: int, label: Label) -> None:
        figures, mixed = self._figures, False
        for parts in self._parts(row):
            sums, means = figures.sums(row, parts), figures.means(row, parts)
            if sums.all():
                # "Total outage" is the sum of single failures too, but then no column adds anything up.
                adds_up = ((np.nan_to_num(figures.values[parts]) != 0).sum(axis=0) > 1).any()
                if label.bare or (adds_up and not np.isin(figures.values[row], (0, 1)).all()):
                    return self._leave_out(row, "holds the sums of other rows")
                return self._warn(row, f"holds the sums of other rows. {_KEPT}")
            if label.bare and len(parts) > 1 and (means.all() or figures.expectations(row, parts).all()):
                return self._leave_out(row, "holds the means of other rows")
            mixed |= len(parts) > 1 and bool((sums & ~means).any())
        if label.bare and row == self._rows[-1] and not figures.completes_probability(row):
            raise InputError(
                f'{self._place(row)}: "{label.text}" looks like a row of totals, but does not hold the sums.'
                " Delete the row, or move it up if that is its name."
            )
        if (label.bare or mixed) and not figures.completes_probability(row):
            self._doubt(row, "looks like a row of totals, but does not hold all the sums")
        return None

    def _judge_average(self, row: int, label: Label) -> None:
        figures = self._figures
        tests = (figures.means, figures.expectations, figures.medians)
        if not any(test(row, parts).all() for parts in self._parts(row) if len(parts) > 1 for test in tests):
            if label.bare and not any(map(is_on_a_scale, self._names())):
                self._doubt(row, "looks like a row of averages, but does not hold the means")
        elif figures.exceeds_probability(row) or not self._is_middle(row):
            self._leave_out(row, "holds the means of other rows")
        else:
            self._warn(row, f"holds the means of the other rows. {_KEPT}")

    def _judge_by_numbers(self) -> None:
        totals, means = self._figures.lookalikes(self._without(self.left_out))
        for row in np.union1d(totals, means).tolist():
            if row in self.warnings or self._figures.completes_probability(row):
                continue
            holds = f"holds the {'sums' if row in totals else 'means'} of the other rows"
            if row in totals or self._figures.exceeds_probability(row):
                self._doubt(row, holds)
            else:
                self.middles[row] = f"{self._title(row)} {holds}. {_KEPT}"

    def _parts(self, row: int) -> Iterator[Ints]:
        """The sets of rows that this one may sum up: a group above or below it, or the whole table."""
        at = int(np.searchsorted(self._marked, row))
        start = self._marked[at - 1] + 1 if at else 0
        stop = self._marked[at + 1] if at + 1 < len(self._marked) else len(self._rows)
        # Only a table with several summaries is in groups.
        if len(self._marked) > 1:
            groups = (self._rows[start:row], self._rows[row + 1 : stop])
            yield from (group for group in groups if len(group) > (not self._labels[row].bare))
        if min(at, len(self._marked) - at) <= _MOST_COMPARED:
            bare = {other for other, label in self._labels.items() if label.bare}
            totals = {other for other in bare if self._labels[other].kind == "total"}
            for others in (set(), totals, bare, set(self._labels)):
                if len(parts := self._without({row, *self.left_out, *others})):
                    yield parts

    def _is_middle(self, row: int) -> bool:
        """Whether an "average" is the middle of a scale, as between low and high, and so a scenario."""
        rest = self._without(other for other, label in self._labels.items() if label.bare or other == row)
        if 2 * (rest < row).sum() == len(rest):
            steps = np.diff(np.nan_to_num(self._figures.values[np.union1d(rest, [row])]), axis=0)
            if ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).all():
                return True
        names = self._names()
        is_first = not any(label.bare for other, label in self._labels.items() if other < row)
        return is_first and len(rest) % 2 == 0 and all(is_on_a_scale(names[other]) for other in rest)

    def _follows_a_summary(self, row: int) -> bool:
        """Or stands at the end, unlike the "min" and "max" of a scale."""
        return (
            row - 1 in self.warnings
            or bool(self.left_out)
            or self._without(self._labels).max(initial=row) < row
        )

    def _doubt(self, row: int, finding: str) -> None:
        if self._figures.exceeds_probability(row):
            self._leave_out(row, f"{finding}, and the probabilities sum to 1 without it")
        else:
            self._warn(row, f"{finding}. {_KEPT}")

    def _leave_out(self, row: int, finding: str) -> None:
        self.left_out.add(row)
        self._warn(row, f"{finding}, so it is left out.")

    def _warn(self, row: int, text: str) -> None:
        self.warnings[row] = f"{self._title(row)} {text}"

    def _title(self, row: int) -> str:
        texts = [self._labels[row].text] if row in self._labels else self._texts(row)
        return f'{self._place(row)}: "{texts[0]}"' if texts else f"{self._place(row)}: this row"

    def _texts(self, row: int) -> list[str]:
        return [
            as_text(cells[row]) for cells in self._worded if cells[row] != "" and not is_number(cells[row])
        ]

    def _names(self) -> list[str]:
        return list(map(as_text, self._worded[0]))

    def _without(self, rows: Iterable[int]) -> Ints:
        return np.delete(self._rows, list(rows))


def _labels(columns: Sequence[Sequence[Cell]]) -> dict[int, Label]:
    """By row, the first cell that speaks of a summary. Beside a name, such a cell may be a mere note."""
    found: dict[int, Label] = {}
    named: set[int] = set()
    for cells in columns:
        texts = {cell: summary_label(cell) for cell in set(cells) if isinstance(cell, str) and cell}
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and cell:
                if label := texts[cell]:
                    found.setdefault(row, label._replace(bare=label.bare and row not in named))
                if any(map(str.isalpha, cell)):
                    named.add(row)
    return found
