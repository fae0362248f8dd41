"""The dual pool: cuts for every scenario at the price of a matrix product."""

from collections.abc import Callable

import numpy as np

from decomp.core.tolerances import NO_LIMIT
from decomp.recourse.duals import DualReader, Duals, finite_data
from decomp.recourse.highest import highest
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats, Ints

_MOST_DUALS = 2000
_MOST_NUMBERS = 4_000_000
_WEAK_PART = 4


class Pool:
    """The dual solutions that have been of most use. Valid only where `has_fixed_duals` holds."""

    def __init__(self, stages: TwoStage) -> None:
        self._stages = stages
        self.reader = DualReader(stages, stages.recourse.cost.base)
        rows, width = len(stages.row_names), stages.program.width
        self.capacity = self._most = int(
            np.clip(_MOST_NUMBERS // (width + len(stages.linking_rows) + 1), 50, _MOST_DUALS)
        )
        self._probe = np.random.default_rng(0).uniform(1, 2, rows)
        self.duals = self.reader.read(np.zeros((0, rows)))
        self._keys, self._use, self._fresh = np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool)
        self._priced: tuple[bytes, Floats, Floats] | None = None

    def __len__(self) -> int:
        return len(self._keys)

    def add(self, row_duals: Floats, use: Floats) -> None:
        """Take in row duals, each with the probability of the scenarios that it solved."""
        keys, first, which = np.unique(
            _rounded(row_duals @ self._probe), return_index=True, return_inverse=True
        )
        self._insert(keys, lambda new: self.reader.read(row_duals[first[new]]), np.bincount(which, use), True)

    def best(self, plan: Floats, data: Floats, weight: Floats | None = None) -> tuple[Floats, Ints]:
        """Each scenario's best lower bound on its subproblem, and the dual that gives it."""
        if not len(self):
            return np.full(len(data), -np.inf), np.zeros(len(data), dtype=np.intp)
        value, chosen = highest(*self._at(plan), finite_data(data))
        if weight is not None:
            self._use += np.bincount(chosen, weight, len(self))
        return np.where(np.abs(value) < NO_LIMIT, value, -np.inf), chosen

    def news(self, most: int) -> tuple[Floats, Duals, Floats]:
        """The most useful duals found here since the last call, for other ranks."""
        fresh = np.flatnonzero(self._fresh)
        rows = fresh[np.argsort(-self._use[fresh])[:most]]
        self._fresh[:] = False
        return self._keys[rows], self.duals.pick(rows), self._use[rows]

    def learn(self, news: list[tuple[Floats, Duals, Floats]]) -> None:
        """Take in the news of other ranks, all at once: each insertion copies the pool."""
        all_keys, parts, use = zip(*news, strict=True)
        keys, first, which = np.unique(np.concatenate(all_keys), return_index=True, return_inverse=True)
        duals = Duals(*map(np.concatenate, zip(*parts, strict=True)))
        self._insert(keys, duals.pick(first).pick, np.bincount(which, np.concatenate(use)), False)

    def state(self) -> dict[str, Floats]:
        return {"keys": self._keys, "use": self._use, **self.duals._asdict()}

    def restore(self, state: dict[str, Floats]) -> None:
        self.learn([(state["keys"], Duals(*(state[name] for name in Duals._fields)), state["use"])])

    def limit(self, is_small: bool) -> None:
        """A weak pool is worth less than it costs to evaluate. It shrinks when it next takes in duals."""
        self.capacity = max(self._most // _WEAK_PART, 50) if is_small else self._most

    def age(self) -> None:
        """Let past use fade, so that duals of plans long left behind make room."""
        self._use *= 0.5

    def _at(self, plan: Floats) -> tuple[Floats, Floats]:
        if self._priced is None or self._priced[0] != plan.tobytes():
            self._priced = (plan.tobytes(), *self.duals.at(self._stages.linking_use(plan)))
        return self._priced[1:]

    def _insert(self, keys: Floats, read: Callable[[Ints], Duals], use: Floats, fresh: bool) -> None:
        _, old, known = np.intersect1d(self._keys, keys, assume_unique=True, return_indices=True)
        self._use[old] += use[known]
        new = np.setdiff1d(np.arange(len(keys)), known, assume_unique=True)
        if not len(new):
            return
        self.duals, self._priced = self.duals.joined(read(new)), None
        self._keys, self._use = np.append(self._keys, keys[new]), np.append(self._use, use[new])
        self._fresh = np.append(self._fresh, np.full(len(new), fresh))
        if len(self) > self.capacity:
            kept = np.argsort(-self._use, kind="stable")[: self.capacity * 9 // 10]
            self.duals = self.duals.pick(kept)
            self._keys, self._use, self._fresh = self._keys[kept], self._use[kept], self._fresh[kept]


def _rounded(values: Floats) -> Floats:
    """To about eleven digits, so that one dual reached by two routes has one key."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**36), exponent - 36)
