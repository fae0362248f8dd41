"""Chooses the basis that each scenario starts from, by the work that each kind of start has needed."""

from typing import Any, NamedTuple

import numpy as np

from decomp.recourse.simplex.sparse.state import NO_BASIS
from decomp.recourse.simplex.sparse.stored import OwnBases, RecentBases
from decomp.recourse.template import Batch
from scenarios.base import Floats, Ints

_NEIGHBOUR, _OWN, _NEAREST = range(3)
_OWN_GAIN, _NEAREST_GAIN = (
    0.5,
    3.0,
)  # leaving the neighbour's basis must cost so many times the work of factoring
_PRODUCTS_A_WORK = 40  # so that finding the nearest basis costs at most a tenth of leaving the neighbour's
_SHORTEST_SLICE, _LONGEST_SLICE = 4, 128
_TRIAL_SOLVES = 64
_OWN_TRIAL_SHARE = 1 / 32
_ENOUGH_RECENT = 16


class Slice(NamedTuple):
    """Consecutive scenarios. The compiled code renews their `bases`, if any, and notes the `work` of their pivots."""

    bases: Any
    work: Ints
    data: Floats
    kind: Ints
    own_rows: Ints


class Starts:
    """A scenario starts from its neighbour's basis, which needs no factoring, from its own, or from the nearest.

    After a long step of the plan, the nearest scenario's basis under the new plan beats its own under the old.
    """

    def __init__(self, variables: int, width: int) -> None:
        self.own, self._recent = OwnBases(variables), RecentBases(variables, width)
        self._solves, self._work = np.zeros(3), np.zeros(3)
        self._slice: Slice | None = None
        self._plan, self._under_plan, self._keeps_recent, self._is_cold = b"", 0, True, True

    def next_slice(self, batch: Batch, start: int, comes_again: bool, factor_work: int) -> Slice:
        """Slices start short under each plan, so that the first scenarios' bases soon serve the others."""
        self._learn()
        if (plan := batch.plan.sizes.tobytes() if batch.plan else b"") != self._plan:
            self._plan, self._under_plan = plan, 0
            kept = np.array([1.0, 0.0, min(_TRIAL_SOLVES / (self._solves[_NEAREST] or 1), 1.0)])
            self._solves, self._work = self._solves * kept, self._work * kept
        usual = self._mean(_NEIGHBOUR)
        keeps_own, self._keeps_recent = (usual > gain * factor_work for gain in (_OWN_GAIN, _NEAREST_GAIN))
        if not keeps_own and self._solves[_NEIGHBOUR] >= _TRIAL_SOLVES:
            length = len(batch)
        elif self._keeps_recent or not keeps_own:
            length = int(np.clip(self._under_plan // 3, _SHORTEST_SLICE, _LONGEST_SLICE))
        else:
            length = _LONGEST_SLICE
        data = batch.data[start : start + length]
        kind, rows, bases = np.full(len(data), _NEIGHBOUR), np.zeros(0, dtype=int), None
        if keeps_own:
            rows = self.own.rows(data, comes_again)
            bases = self.own.read(rows)
            kind[bases[:, 0] != NO_BASIS] = _OWN
            if self._keeps_recent and self._solves[_NEIGHBOUR]:
                self._offer_nearest(data, kind, bases)
        self._slice = Slice(bases, np.full(len(data), -1), data, kind, rows)
        return self._slice

    def _offer_nearest(self, data: Floats, kind: Ints, bases: Any) -> None:
        solves, most = (
            self._solves[_OWN],
            int(_PRODUCTS_A_WORK * self._mean(_NEIGHBOUR) / (data.shape[1] + 10)),
        )
        is_near = self._mean(_OWN) < min(self._mean(_NEAREST), self._mean(_NEIGHBOUR))
        is_far = solves > 0 and not is_near
        if is_far:  # a few still try their own, lest the first ones were unlucky
            trials = max(int(_OWN_TRIAL_SHARE * (self._under_plan + len(data)) - solves), 0)
            kind[trials:] = _NEIGHBOUR
        if is_far or (not is_near and self._under_plan >= _ENOUGH_RECENT):
            most = min(most, self._under_plan)
        if len(others := np.flatnonzero(kind != _OWN)):
            bases[others], kind[others] = self._recent.nearest(data[others], most), _NEAREST

    def _mean(self, kind: int) -> float:
        return float(self._work[kind] / self._solves[kind]) if self._solves[kind] else np.inf

    def _learn(self) -> None:
        """From the last slice."""
        if (last := self._slice) is None:
            return
        solved = np.flatnonzero(last.work >= 0)
        # The very first solve starts from nothing, and so tells nothing.
        counted, self._is_cold = solved[self._is_cold :], self._is_cold and not len(solved)
        self._solves += np.bincount(last.kind[counted], minlength=3)
        self._work += np.bincount(last.kind[counted], last.work[counted], 3)
        self._under_plan += len(solved)
        if last.bases is not None and len(solved):
            self.own.write(last.own_rows[solved], bases := last.bases[solved])
            if self._keeps_recent:
                self._recent.add(last.data[solved], bases)
