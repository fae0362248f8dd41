"""Makes feasible first-stage vectors: at random, and from parents."""

from collections.abc import Callable

import numpy as np

from decomp.methods.benders.master import Master
from decomp.methods.benders.start import Start
from scenarios.base import Floats

_CROSSOVER = 0.8
_STEP = 0.2  # of a variable's range, in a mutation
_UNBOUNDED_REACH = 2.0  # of a variable's usual size


class Breeder:
    """A model's own `repair` goes first. Whatever is still infeasible moves to the nearest feasible plan."""

    def __init__(
        self,
        master: Master,
        start: Start,
        repair: Callable[[Floats, np.random.Generator], Floats] | None,
        seed: int,
    ) -> None:
        self._master, self._scale, self._repair = master, start.scale, repair
        self._chance = np.random.default_rng(seed)
        reach, (lower, upper) = _UNBOUNDED_REACH * start.scale, master.box
        self._lower = np.where(np.isfinite(lower), lower, np.minimum(start.plan, upper) - reach)
        self._upper = np.where(np.isfinite(upper), upper, np.maximum(start.plan, lower) + reach)

    def random(self) -> Floats | None:
        half = 0.5 * self._master.integer  # so that rounding makes the ends as likely as the rest
        return self._feasible(self._chance.uniform(self._lower - half, self._upper + half))

    def child(self, ranked: list[Floats]) -> Floats | None:
        """From parents listed best first: two tournaments, uniform crossover, then mutation."""
        chance = self._chance
        one, other = (ranked[chance.integers(len(ranked), size=2).min()] for _ in range(2))
        genes = np.where(chance.random(len(one)) < 0.5, one, other) if chance.random() < _CROSSOVER else one
        step = chance.normal(0, _STEP, len(one)) * (self._upper - self._lower)
        step = np.where(self._master.integer, np.sign(step) * np.ceil(np.abs(step)), step)
        return self._feasible(genes + step * (chance.random(len(one)) < 1.5 / max(len(one), 3)))

    def _feasible(self, genes: Floats) -> Floats | None:
        master = self._master
        genes = np.clip(np.where(master.integer, genes.round(), genes), *master.box)
        if self._repair:
            genes = np.asarray(self._repair(genes, self._chance), dtype=float)
        return genes if master.allows(genes) else master.nearest(genes, master.box, self._scale)
