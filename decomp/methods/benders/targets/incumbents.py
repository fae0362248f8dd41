"""From the columns of a plan to one recourse that meets the targets, which is offered as the run's best."""

from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.methods.benders.targets.columns import Column, Ray, best_blend
from decomp.methods.benders.targets.priced_passes import Priced, PricedPasses
from decomp.methods.benders.targets.selection import select
from decomp.runtime.bounds import Bounds
from scenarios.base import Floats
from scenarios.outcomes import Outcomes, Summary, summarise

_SELECTION_GAP = 0.02  # of the requested one


class Incumbents:
    """`values` has every variable in every scenario for the best plan found here, if the crew keeps points."""

    def __init__(self, passes: PricedPasses, bounds: Bounds, clock: Clock) -> None:
        self._passes, self._crew, self._bounds, self._clock = passes, passes.crew, bounds, clock
        self.values: Floats | None = None
        self._probability: Floats | None = None

    def offer(self, plan: Floats, known: list[Priced], ceiling: Floats) -> bool:
        """True unless it is seen that these columns cannot meet the targets."""
        known, rays = (
            [own for own in known if own.column],
            [ray for ray in self._passes.rays if ray.is_usable],
        )
        if not known:
            return False
        columns, tolerance = [own.column for own in known if own.column], self._crew.targets.tolerance
        totals = np.array([own.real for own in known])
        by_ray = np.array([ray.totals for ray in rays]).reshape(len(rays), totals.shape[1])
        unweighted = self._passes.unweighted(plan)
        for limit in (0 * tolerance, tolerance / 2):
            if self._crew.stages.has_integer_recourse:
                gap = _SELECTION_GAP * self._bounds.tolerance(totals[0, 0])
                found = select(columns, by_ray, limit - unweighted[1:], gap, self._clock)
            elif (
                blend := best_blend(totals, by_ray, ceiling, limit, is_soft=False)
            ) and blend.cost > -np.inf:
                found = (
                    np.tile(blend.weights[: len(known)], (self._crew.cells, 1)),
                    blend.weights[len(known) :],
                )
            else:
                found = None
            if found is None:
                continue
            weights, lengths = found
            total = (
                unweighted
                + lengths @ by_ray
                + sum(w @ own.totals for w, own in zip(weights.T, columns, strict=True))
            )
            if (total[1:] <= tolerance).all():
                if total[0] < self._bounds.objective:
                    self._adopt(
                        plan, float(total[0]), columns, weights, list(zip(rays, lengths, strict=True))
                    )
                return True
        return False

    def _adopt(
        self,
        plan: Floats,
        objective: float,
        columns: list[Column],
        weights: Floats,
        rays: list[tuple[Ray, float]],
    ) -> None:
        crew, scenarios = self._crew, self._crew.problem.scenarios
        if self._probability is None:
            self._probability = np.concatenate([block.probability for block in scenarios.blocks()])
        index, probability, is_each = (
            np.arange(scenarios.size),
            self._probability,
            crew.cells == scenarios.size,
        )
        cell = crew.cell_of(index)
        cost, metrics = np.zeros(len(index)), np.zeros(columns[0].metrics.shape)
        points = None if columns[0].points is None else np.zeros(columns[0].points.shape)
        for share, column in zip(weights.T, columns, strict=True):
            cost += share[cell] * column.cost
            metrics += share[:, None] * column.metrics
            if points is not None:
                points += share[cell, None] * column.points
        for ray, length in rays:
            own = length / probability[ray.scenario]
            cost[ray.scenario] += own * ray.totals[0]
            metrics[cell[ray.scenario]] += (own if is_each else length) * ray.metrics
            if points is not None:
                points[ray.scenario] += own * ray.direction
        summary: Summary = summarise(
            Outcomes(index, probability, cost, metrics if is_each else cost[:, None][:, :0])
        )
        if not is_each:
            summary = replace(summary, metric_sums=metrics.sum(axis=0), kept=None)
        if points is not None:
            self.values = crew.stages.variables(
                plan, np.where(crew.stages.recourse.integer, points.round(), points)
            )
        self._bounds.offer(plan, objective, summary, "targets")
