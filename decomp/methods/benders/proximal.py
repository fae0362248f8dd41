"""The master problem of a wide first stage, with a proximal term (Ruszczyński, 1986).

In many variables the best plan in a box is a far corner, which moves every variable on the word of its least certain
slope. The proximal term moves each by how much it gains. It is solved by `interior`, which suits dense cuts.
"""

import math

import numpy as np
from scipy import linalg, sparse

from cluster.clock import Clock
from decomp.core.linear import LinearProgram
from decomp.methods.benders import interior
from decomp.methods.benders.interior import Optimum
from decomp.methods.benders.master import Cuts, Master, Proposal
from decomp.methods.benders.trust_region import TrustRegion
from decomp.recourse.joint import Box
from scenarios.base import Flags, Floats

WIDE = 30  # variables; in fewer, a box needs as few passes, and its master is quicker
_FINEST = 1e-8  # of the cost; finer than this is for the simplex method
_REACH, _FARTHEST = 10.0, 1e3  # in radii, and in usual sizes
_USED, _RECENT = 1e-2, 3
_DENSE = 60_000  # entries of cuts, from which the simplex method is the slower way to a bound
_MOST_FAILURES = 3


class ProximalMaster:
    """Each method returns None where the plain master must do the work."""

    def __init__(self, master: Master, region: TrustRegion, clock: Clock) -> None:
        self._master, self._region, self._clock = master, region, clock
        self._failures, self._gain = 0, 0.0

    def step(self, centre: Floats, value: float, precision: float) -> Proposal | None:
        """The plan that best weighs the cuts' gain against its distance from `centre`, which costs `value`."""
        master, radius, gap = self._master, self._region.radius, max(precision / 20, self._gain / 50)
        if radius > _FARTHEST:
            return None
        chosen = master.recent_cuts(_RECENT) | master.highest_cuts(centre)
        while found := self._minimise(centre, min(_REACH * radius, _FARTHEST), 1 / radius, gap, chosen):
            gain, missing = value - found.value, master.highest_cuts(found.point) & ~chosen
            if gain < 5 * gap and gap > precision / 20:  # the last gain was no guide to how finely to solve
                gap = max(precision / 20, gain / 50)
            elif not missing.any() or master.value_of(found.point) - found.value < gain / 4:
                break
            chosen |= missing
        if found is None or (plan := self._allowed_plan(found, value)) is None:
            self._gain = 0.0
            return None
        master.note_use(found.weights > _USED)
        predicted = master.value_of(plan)
        self._gain = value - predicted
        return Proposal(plan, predicted, -math.inf)

    def bound(self, centre: Floats, precision: float) -> float | None:
        """A proven bound on the master problem without the term, within about `precision` of its optimum.

        It may be −inf if the cuts still fall at a great distance.
        """
        every = np.ones(len(self._master.cuts.group), bool)
        if self._master.cuts.slope.size < _DENSE or self._region.radius > _FARTHEST:
            return None
        if (found := self._minimise(centre, _FARTHEST, 0.0, precision / 4, every)) is None:
            return None
        self._master.note_use(found.weights > _USED)
        bound = self._master.bound_from(found.weights)
        is_endless = (np.abs(found.point - centre) > 0.99 * _FARTHEST * self._region.scale).any()
        return bound if is_endless or bound >= found.value - precision else None

    def _allowed_plan(self, found: Optimum, value: float) -> Floats | None:
        """With its variables exactly on their bounds, unless that gives much of the gain away."""
        master, moved = self._master, found.settled != found.point
        for plan, held in ((found.settled, moved), (found.point, np.zeros_like(moved))):
            allowed = master.tidied(self._onto_rows(plan, held))
            if not master.allows(allowed, integral=False):
                box = Box(np.where(held, plan, -np.inf), np.where(held, plan, np.inf))
                if (mended := master.nearest(plan, box, self._region.scale, integral=False)) is None:
                    continue
                allowed = mended
            if not held.any() or master.value_of(allowed) - found.value <= abs(value - found.value) / 4:
                return allowed
        return None

    def _onto_rows(self, plan: Floats, held: Flags) -> Floats:
        """The least move of the other variables that mends the first stage's broken rows. It may break others."""
        first, box = self._master.first, self._master.box
        activity = first.matrix @ plan
        missed = np.clip(activity, first.row_lower, first.row_upper) - activity
        rows = np.flatnonzero((missed != 0) | (first.row_lower == first.row_upper))
        if not missed.any():
            return plan
        room = np.minimum(np.minimum(plan - box.lower, box.upper - plan), self._region.scale) * ~held
        matrix = (first.matrix[rows] * room).toarray()
        move: Floats = linalg.lstsq(matrix, missed[rows], lapack_driver="gelsy", check_finite=False)[0]
        return plan + room * move

    def _minimise(
        self, centre: Floats, reach: float, curvature: float, gap: float, chosen: Flags
    ) -> Optimum | None:
        """The solver sees each free variable's move in its usual size, and costs per variable."""
        master, box = self._master, self._master.box
        free = box.lower < box.upper
        if not self._suits(count := int(free.sum()), gap):
            return None
        centre, scale, unit = np.clip(centre, *box), self._region.scale[free], master.usual_cost / count
        room = [(limit - centre)[free] / scale for limit in box]
        cuts, first = Cuts(*(own[chosen] for own in master.cuts)), master.first
        slope = (cuts.slope if free.all() else cuts.slope[:, free]) * scale
        units = np.where(cuts.group < 0, np.abs(slope).max(axis=1), unit)
        units[units == 0] = 1.0
        slope /= units[:, None]
        matrix, used = sparse.csr_array(first.matrix[:, free] * scale), first.matrix @ centre
        sizes = np.sqrt((matrix * matrix).sum(axis=1))
        kept = sizes > 0
        moves = LinearProgram(
            first.cost[free] * scale / unit,
            np.maximum(room[0], -reach),
            np.minimum(room[1], reach),
            sparse.csr_array(matrix[kept] / sizes[kept, None]),
            (first.row_lower - used)[kept] / sizes[kept],
            (first.row_upper - used)[kept] / sizes[kept],
        )
        moved = Cuts(cuts.group, (cuts.constant + cuts.slope @ centre) / units, slope)
        found = interior.minimise(moves, moved, curvature, gap / unit, self._clock)
        self._failures = 0 if found else self._failures + 1
        if found is None:
            return None

        def plan(move: Floats) -> Floats:
            point = centre.copy()
            point[free] += move * scale
            for limit, own in zip(box, room, strict=True):  # exactly, which the sum need not be
                point[free] = np.where(move == own, limit[free], point[free])
            return point

        value = found.value * unit + master.first_stage_cost(centre)
        weights = np.zeros(len(chosen))
        weights[chosen] = found.weights
        return Optimum(plan(found.point), plan(found.settled), value, weights)

    def _suits(self, variables: int, gap: float) -> bool:
        master = self._master
        rows = len(master.cuts.group) + len(master.first.row_lower)
        return (
            variables >= WIDE
            and gap >= _FINEST * master.usual_cost
            and interior.work_of_iteration(variables, rows) <= interior.MOST_WORK
            and self._failures < _MOST_FAILURES
            and master.has_every_group
        )
