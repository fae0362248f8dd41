"""Good decisions for scenarios that weigh too little for a solver to care."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import solve_integer
from decomp.core.linear import SolverError
from decomp.core.solver import Branching
from decomp.core.tolerances import RARE
from decomp.model.extensive_form import ExtensiveForm, build_form
from scenarios.base import Floats

_NODES = 200


def with_rare_scenarios_solved(
    form: ExtensiveForm, point: Floats, gap: float, clock: Clock
) -> tuple[Floats, int]:
    """A feasible point that costs no more, and the solves that it took.

    The rare scenarios are solved as a form of their own, with what they share with the others fixed. Then the
    rare among those, and so on. They must go on doing their part for any targets.
    """
    point, probability, solves = point.copy(), form.probability, 0
    rare = np.arange(len(probability))
    while len(rare := rare[probability[rare] < RARE * probability[rare].max()]) and not clock.expired():
        weights = probability[rare] if probability[rare].any() else np.ones(len(rare))
        part = build_form(form.program, form.data[rare], weights / weights.max(), form.nodes[rare])
        source, is_fixed = np.zeros(len(part.lp.cost), dtype=np.int64), np.zeros(len(point), dtype=bool)
        source[part.columns], is_fixed[np.delete(form.columns, rare, axis=0)] = form.columns[rare], True
        known, solves = point[source], solves + 1
        lower, upper = (np.where(is_fixed[source], known, own) for own in (part.lp.lower, part.lp.upper))
        part = part.with_targets(form.excess, known) if form.excess else part
        lp = replace(part.lp, lower=lower, upper=upper)
        with suppress(SolverError):
            better = solve_integer(lp, Branching(gap, nodes=_NODES), clock, known).point
            if better is not None and lp.cost @ (better - known) < 0:
                point[source] = better
    return point, solves
