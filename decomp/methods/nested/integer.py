"""Stages with integer decisions: feasible solutions, and cuts that are stronger than the relaxation's.

The cuts are those of Zou, Ahmed and Sun. With the incoming state set free at a price λ, the least cost L(λ) gives
the cut L(λ) + λ·s. The relaxation's own slope is the first λ, and subgradient steps improve on it.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from cluster.clock import Clock
from decomp.core.arrays.affine import Affine
from decomp.core.integrality import solve_integer
from decomp.core.linear import Verdict
from decomp.core.solver import Branching
from decomp.core.tolerances import BOX_ROOM, ROUNDING
from decomp.methods.nested.linking import block_solver
from decomp.methods.nested.node_solver import NodeSolver, Relaxation, solve_in_box
from decomp.recourse.template import Batch, Template
from decomp.runtime.endings import Expired
from scenarios.base import Flags, Floats

_BLOCK = 4
_ASCENT_STEPS, _SEPARATION_STEPS = 12, 30
_MANY = 10**6  # solves in sight, for which the block solvers load their compiled code


class IntegerStage:
    """Works on the cuts that `node` holds now. Each solve may miss its optimum by `slack`."""

    def __init__(self, node: NodeSolver, clock: Clock, slack: float, is_compiled: bool) -> None:
        self._node, self._stage, self._clock, self._slack = node, node.stage, clock, slack
        self._in_sight, self.solves = _MANY * is_compiled, 0

    def decide(self, batch: Batch, relaxed: Relaxation, reach: float) -> tuple[Floats, Floats]:
        """Points with integral decisions, and a bound on each one's cost: +inf if there is no such point."""
        points, bound = relaxed.points.copy(), np.where(relaxed.row >= 0, math.inf, relaxed.bound)
        values = points[:, batch.integer]
        is_open = (values != values.round()).any(axis=1) & (relaxed.row < 0)
        self.solves += int(is_open.sum())
        if len(block := np.flatnonzero(is_open & (bound > -math.inf))) >= _BLOCK:
            found = block_solver(self._node.template(), self._clock, self._in_sight)(
                batch.data[block], self._slack
            )
            points[block], bound[block] = found.points, found.proven
            is_open[block] = False
        solve = partial(solve_integer, how=Branching(absolute_gap=self._slack), clock=self._clock)
        for place in np.flatnonzero(is_open).tolist():
            lp = self._node.program(batch, place)
            proof = solve(lp) if bound[place] > -math.inf else solve_in_box(lp, self._stage, reach, solve)
            if proof.verdict is Verdict.STOPPED:
                raise Expired
            if proof.point is None:
                bound[place] = math.inf
            else:
                points[place], bound[place] = proof.point, max(proof.bound, bound[place])
        return points, bound

    def lagrangian(self, batch: Batch, relaxed: Relaxation, proven: Floats) -> Relaxation:
        """`relaxed` with stronger cuts, where `proven` shows that integrality costs something."""
        bound, slope, row = relaxed.bound.copy(), relaxed.slope.copy(), relaxed.row.copy()
        is_loose = (row < 0) & (bound > -math.inf) & (proven > bound + self._slack)
        if len(own := np.flatnonzero(is_loose & (proven < math.inf))):
            bound[own], slope[own] = self._ascend(batch.data[own], bound[own], slope[own], proven[own])
        if len(own := np.flatnonzero(is_loose & (proven == math.inf))):
            missed, direction = self._separate(batch.data[own])
            own, missed, direction = own[missed > 0], missed[missed > 0], direction[missed > 0]
            bound[own], slope[own], row[own] = missed, direction, len(self._stage.row_names)
        return Relaxation(relaxed.points, bound, slope, row)

    def at_corners(self, batch: Batch, relaxed: Relaxation, proven: Floats) -> Relaxation:
        """Laporte and Louveaux's cuts, which are exact where each part of the state is an integer at a bound."""
        states, (lower, upper) = batch.data[:, len(self._stage.reads) :], self._stage.domain
        is_corner = ((states == lower) | (states == upper)).all(axis=1) & (relaxed.row < 0)
        is_corner &= relaxed.bound > -math.inf
        is_lost, away = is_corner & (proven == math.inf), np.where(states == lower, -1.0, 1.0)
        with np.errstate(invalid="ignore"):
            gain = np.where(is_corner & ~is_lost, np.maximum(proven - relaxed.bound, 0.0), 0.0)
        return Relaxation(
            relaxed.points,
            np.where(is_lost, 1.0, relaxed.bound + gain),
            np.where(is_lost[:, None], away, relaxed.slope + gain[:, None] * away),
            np.where(is_lost, len(self._stage.row_names), relaxed.row),
        )

    def _ascend(self, data: Floats, bound: Floats, slope: Floats, target: Floats) -> tuple[Floats, Floats]:
        """Polyak's steps towards the integer optimum, which are halved whenever one gains nothing."""
        priced, price = self._pricer(self._node.template()), slope.copy()
        ascent, length, active = np.zeros_like(slope), np.ones(len(data)), np.arange(len(data))
        for step in range(_ASCENT_STEPS):
            value, moved = priced(data[active], price[active])
            is_gain: Flags = (value > bound[active]) & (value < math.inf)
            better = active[is_gain]
            bound[better], slope[better] = value[is_gain], price[better]
            # At a kink neither side's subgradient gains, and their mean does.
            known = np.isfinite(value)[:, None] * -moved
            ascent[active] = np.where((is_gain | (step == 0))[:, None], known, (ascent[active] + known) / 2)
            length[active[~is_gain]] /= 2 if step else 1
            squares = (ascent**2).sum(axis=1)
            active = np.flatnonzero(
                (target - bound > self._slack) & (squares > BOX_ROOM**2) & (length > 0.02)
            )
            if not len(active):
                break
            share = (length * (target - bound))[active] / squares[active]
            price[active] = slope[active] + share[:, None] * ascent[active]
        return bound, slope

    def _separate(self, data: Floats) -> tuple[Floats, Floats]:
        """Gilbert's steps to the nearest mix of feasible states. Returns cuts, which are of use where above 0."""
        template = self._node.template()
        priced = self._pricer(replace(template, cost=template.cost * 0.0))
        price = np.zeros((len(data), self._stage.incoming))
        missed, nearest = priced(data, price)
        missed = np.where(missed == math.inf, 1.0, 0.0)
        for _ in range(_SEPARATION_STEPS):
            sizes = np.abs(nearest).max(axis=1, initial=0)
            if not len(active := np.flatnonzero((missed <= 0) & (sizes > BOX_ROOM))):
                break
            price[active] = -nearest[active] / sizes[active, None]
            value, moved = priced(data[active], price[active])
            missed[active] = np.where(value > 10 * BOX_ROOM * sizes[active], value, 0.0)
            step = np.where(np.isfinite(value)[:, None], moved, 0.0) - nearest[active]
            share = -(nearest[active] * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), ROUNDING)
            nearest[active] += np.clip(share, 0, 1)[:, None] * step
        return missed, price

    def _pricer(self, template: Template) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
        """From data and prices to each cut's proven value at the state, and how far the free state moved."""
        reads, incoming = len(self._stage.reads), self._stage.incoming
        search = block_solver(
            _with_priced_state(template, self._stage.domain, reads), self._clock, self._in_sight
        )

        def priced(data: Floats, price: Floats) -> tuple[Floats, Floats]:
            self.solves += len(data)
            found = search(np.hstack([data[:, :reads], price]), self._slack)
            worth = price * data[:, reads:]
            margin = ROUNDING * np.abs(worth).sum(axis=1)
            return found.proven + worth.sum(axis=1) - margin, found.points[:, :incoming] - data[:, reads:]

        return priced


def _with_priced_state(template: Template, domain: Floats, reads: int) -> Template:
    """The data's last columns become the prices of the state, which is free within its domain."""
    incoming, (columns, width) = domain.shape[1], template.cost.slope.shape
    own, lower, upper = np.arange(incoming), *(Affine.fixed(side, width) for side in domain)
    prices = sparse.csr_array((-np.ones(incoming), (own, reads + own)), (columns, width))
    return replace(
        template,
        cost=template.cost + Affine(np.zeros(columns), prices),
        lower=Affine.join(lower, template.lower[incoming:]),
        upper=Affine.join(upper, template.upper[incoming:]),
    )
