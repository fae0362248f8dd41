"""Marginal values as a result has them: a table by node, their expectations, and the dearest limits."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from decomp.core.arrays.affine import Affine
from decomp.core.tolerances import SMALL_DUAL
from decomp.evaluation.marginal.prices import KINDS, NodePrices, in_own_units, limit_names
from decomp.model.problem import Problem
from decomp.results.result import Row
from scenarios.base import Floats, Ints
from scenarios.tables.writing import Columns

EXPECTATION = "in expectation"

_MOST_LIMITS, _MOST_CHECKED = 5, 15
_SAME = 1e-3  # the share of a price within which a finite difference confirms it
_NEGLIGIBLE_SHARE = 1e-6  # of the greatest saving


class MarginalValues:
    """Adds up prices as they stream past. `problem` is scaled, and `hidden` names what the engine added to it."""

    def __init__(self, problem: Problem, hidden: Iterable[str] = ()) -> None:
        self._problem, program = problem, problem.program
        names, self._kinds = limit_names(program)
        self._names, self._factor = np.array(names, dtype=object), in_own_units(program)
        self._is_shown = ~np.isin(self._names, list(hidden))
        self._expected, self._stage = np.zeros(len(names)), np.full(len(names), -1)

    def add(self, part: NodePrices) -> None:
        self._expected[part.limits] += part.total
        self._stage[part.limits] = part.stage

    def table(self, parts: Iterable[NodePrices]) -> Iterator[Columns]:
        """A row for each limit at each node, and then one for its expectation, whose node is 0."""
        for part in parts:
            self.add(part)
            names = [
                self._node_name(part.stage, *own)
                for own in zip(part.node.tolist(), part.scenario.tolist(), strict=True)
            ]
            yield self._rows(names, part.node + 1, part.probability, part.limits, part.given)
        limits, weight = np.flatnonzero(self._stage >= 0), self._problem.scenarios.total_probability
        yield self._rows(
            [EXPECTATION],
            np.zeros(1, dtype=np.int64),
            np.array([weight]),
            limits,
            self._expected[None, limits],
        )

    def expectations(self) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = {f"{kind.replace(' ', '_')}s": {} for kind in KINDS}
        tables, prices = list(found.values()), _cleaned(self._expected) * self._factor + 0.0
        for limit in np.flatnonzero((self._stage >= 0) & self._is_shown).tolist():
            tables[self._kinds[limit]][self._names[limit]] = float(prices[limit])
        return found

    def dearest(self, slope: Callable[[Ints, Floats], float] | None = None) -> list[Row]:
        """The limits that a unit of room would save most on. Limits with the same words move together.

        A price that is not unique may promise too much. `slope` tells how the cost really changes as limits move.
        """
        words, groups = self._problem.hints.limits, defaultdict[str, list[int]](list)
        for limit in np.flatnonzero(self._is_shown & self._can_be_named() & (self._stage >= 0)).tolist():
            name, kind = self._names[limit], KINDS[self._kinds[limit]]
            if said := words.get(name) if words else f"the {'limit' if kind == KINDS[0] else kind} of {name}":
                groups[said].append(limit)
        money = self._problem.program.unit.cost
        costs, per_unit = _cleaned(self._expected) * np.abs(self._factor), np.abs(self._factor) / money
        rises = {said: float(costs[limits].sum()) for said, limits in groups.items()}
        found: list[Row] = []
        for said in sorted(rises, key=lambda said: -abs(rises[said]))[:_MOST_CHECKED]:
            saving, is_more, limits = abs(rises[said]), rises[said] < 0, np.array(groups[said])
            if not saving or (len(found) >= _MOST_LIMITS and saving <= found[_MOST_LIMITS - 1]["saving"]):
                break
            limits = limits[self._kinds[limits] != KINDS.index("lower bound" if is_more else "upper bound")]
            if slope:
                real = -money * slope(limits, per_unit[limits] * (1 if is_more else -1))
                saving = saving if real > (1 - _SAME) * saving else real if real > _SAME * saving else 0.0
            names = list(dict.fromkeys(self._names[limits]))
            found.append(
                {"words": said, "change": "more" if is_more else "less", "saving": saving, "names": names}
            )
            found.sort(key=lambda own: -own["saving"])
        return [own for own in found[:_MOST_LIMITS] if own["saving"] > _NEGLIGIBLE_SHARE * found[0]["saving"]]

    def _can_be_named(self) -> Any:
        """A variable's sign is no limit to ease. Without words, neither is a balance or a rule between variables."""
        program = self._problem.program

        def is_zero(side: Affine) -> Any:
            return (side.base == 0) & ~side.is_random

        everywhere = np.ones(len(program.stage), dtype=bool)
        rows = np.ones(len(program.row_names), dtype=bool)
        if not self._problem.hints.limits:
            lower, upper = program.row_lower, program.row_upper
            is_equation = (lower.base == upper.base) & ~(lower + upper * -1.0).is_random
            rows = ~(is_equation | is_zero(lower) | is_zero(upper))
        return np.concatenate([rows, ~is_zero(program.lower), everywhere])

    def _node_name(self, stage: int, node: int, scenario: int) -> str:
        scenarios = self._problem.scenarios
        if stage == scenarios.stages - 1:
            return scenarios.describe(scenario)
        return f"node {node + 1:,}, above {scenarios.describe(scenario)}" if stage else "all"

    def _rows(
        self, names: list[str], node: Ints, probability: Floats, limits: Ints, prices: Floats
    ) -> Columns:
        prices, limits = prices[:, self._is_shown[limits]], limits[self._is_shown[limits]]
        return {
            "scenario": np.repeat(np.array(names, dtype=object), len(limits)),
            "stage": np.tile(self._stage[limits] + 1, len(node)),
            "node": np.repeat(node, len(limits)),
            "probability": np.repeat(probability, len(limits)),
            "kind": np.tile(np.array(KINDS, dtype=object)[self._kinds[limits]], len(node)),
            "name": np.tile(self._names[limits], len(node)),
            "price": (_cleaned(prices) * self._factor[limits]).ravel() + 0.0,
        }


def _cleaned(prices: Floats) -> Floats:
    return np.where(np.abs(prices) < SMALL_DUAL, 0.0, prices)
