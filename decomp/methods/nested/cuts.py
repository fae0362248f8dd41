"""The cuts that bound a node's cost-to-go, and the choice of those that its programs hold."""

from typing import NamedTuple

import numpy as np

from decomp.core.tolerances import FEASIBLE, GAP_AMOUNT, NEGLIGIBLE, STRICT, TIGHT
from scenarios.base import Flags, Floats, Ints

FEASIBILITY = -1
_MOST_STATES = 2000
_FEW_IDLE = 8


class Cuts(NamedTuple):
    """Each says that its `group`'s term of the cost-to-go is at least `constant + slope @ state`.

    Of the group `FEASIBILITY`, that this is at most 0. A cut keeps its `number` for as long as it lives.
    """

    number: Ints
    group: Ints
    constant: Floats
    slope: Floats

    @staticmethod
    def none(width: int) -> "Cuts":
        empty = np.zeros(0, dtype=np.int64)
        return Cuts(empty, empty, np.zeros(0), np.zeros((0, width)))

    @property
    def has_bound(self) -> bool:
        return bool((self.group != FEASIBILITY).any())

    def pick(self, chosen: Ints | Flags) -> "Cuts":
        return Cuts(*(field[chosen] for field in self))

    def joined(self, other: "Cuts") -> "Cuts":
        return Cuts(*map(np.concatenate, zip(self, other, strict=True)))

    def at(self, states: Floats) -> Floats:
        """A row for each state, and a column for each cut."""
        values: Floats = states @ self.slope.T + self.constant
        return values

    def terms_at(self, states: Floats, terms: int) -> Floats:
        """Each term of the cost-to-go at each state; 0 for a term without cuts."""
        values, found = self.at(states), np.zeros((len(states), terms))
        for group in np.unique(self.group[self.group != FEASIBILITY]):
            found[:, group] = values[:, self.group == group].max(axis=1)
        return found


class Change(NamedTuple):
    """What other ranks are told of a node's cuts."""

    dropped: Ints
    added: Cuts

    def applied_to(self, cuts: Cuts) -> Cuts:
        return cuts.pick(~np.isin(cuts.number, self.dropped)).joined(self.added)


class Selection:
    """A node keeps the cuts that are highest at some tried state, as de Matos, Philpott and Finardi propose."""

    def __init__(self, cuts: Cuts) -> None:
        self.cuts, self._states = cuts, cuts.slope[:0]
        self._next = int(cuts.number.max(initial=-1)) + 1
        self._next_review = 0
        self._inherited = self._next  # cuts of an earlier job, whose states are not known

    def offer(self, offered: Cuts, states: Floats, least_gain: float) -> Change | None:
        """Take the cuts that gain something at their own state, and that no other new cut makes needless."""
        groups = np.unique(offered.group)
        taken = np.concatenate([self._useful(offered, states, group, least_gain) for group in groups])
        if not len(taken):
            return None
        added = offered.pick(taken)._replace(number=self._next + np.arange(len(taken)))
        self._next += len(taken)
        self._states = np.vstack([self._states, states[np.unique(taken)]])
        self.cuts = self.cuts.joined(added)
        idle = self._idle()
        self.cuts = self.cuts.pick(~np.isin(self.cuts.number, idle))
        return Change(idle, added.pick(~np.isin(added.number, idle)))

    def _useful(self, offered: Cuts, states: Floats, group: int, least_gain: float) -> Ints:
        places = np.flatnonzero(offered.group == group)
        new, old, at = offered.pick(places), self.cuts.pick(self.cuts.group == group), states[places]
        values, terms = new.at(at), np.abs(new.constant) + (np.abs(new.slope) * np.abs(at)).sum(axis=1)
        reached = old.at(at).max(axis=1, initial=-np.inf)
        if group == FEASIBILITY:
            # A state that an old cut just lets pass needs no second one like it.
            reached, least = np.maximum(reached, 0.0), STRICT * (FEASIBLE * terms + NEGLIGIBLE)
        else:
            least = np.maximum(TIGHT * np.abs(values.diagonal()) + GAP_AMOUNT / 100, least_gain)
        taken = []
        while (gain := values.diagonal() - reached - least).max() > 0:
            taken.append(best := int(gain.argmax()))
            reached = np.maximum(reached, values[:, best])
            if group == FEASIBILITY:
                reached[values[:, best] > least] = np.inf
        return places[taken]

    def _idle(self) -> Ints:
        """Dropping rows costs a solver its basis, so it waits until there are many."""
        cuts, self._states = self.cuts, self._states[-max(_MOST_STATES, 2 * len(self.cuts.number)) :]
        if len(cuts.number) <= 2 * _FEW_IDLE or self._next < self._next_review:
            return cuts.number[:0]
        self._next_review = self._next + max(_FEW_IDLE, len(cuts.number) // 4)
        is_used = (cuts.group == FEASIBILITY) | (cuts.number < self._inherited)
        for group in np.unique(cuts.group[cuts.group != FEASIBILITY]):
            places = np.flatnonzero(cuts.group == group)
            is_used[places[cuts.pick(places).at(self._states).argmax(axis=1)]] = True
        idle = cuts.number[~is_used]
        return idle if len(idle) >= max(_FEW_IDLE, len(is_used) // 4) else idle[:0]
