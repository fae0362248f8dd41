"""Chooses the cheapest means that can still close the gap."""

import math

import numpy as np

from decomp.core.solution import AT_PRECISION
from decomp.methods.benders.integer.branch_and_cut import has_binary_links
from decomp.methods.benders.integer.branching import Branching
from decomp.methods.benders.integer.plans import IntegerPlans
from decomp.methods.benders.integer.promotion import promote_integers
from decomp.methods.benders.start import Start
from decomp.recourse.feasibility import FeasibilityCut
from decomp.runtime.endings import Infeasible
from scenarios.base import Floats

_PLANS_BEFORE_LAGRANGE = 40
_WORTHWHILE = 0.2  # a round of strengthened cuts must close this share of the gap to earn another
_BOX_ROUNDS = 3
_MOST_BOXED = 300


def close_integer_gap(plans: IntegerPlans, start: Start, plan: Floats) -> str:
    """Go on from the relaxation's best plan. Returns why the gap is still open, if it is."""
    master, bounds, branching = plans.master, plans.bounds, Branching(plans, start)
    linked = np.unique(plans.stages.technology.column)
    half_evaluated, half_strengthened = (
        plans.passes.unfinished("solve"),
        plans.passes.unfinished("strengthen"),
    )
    plan = next(known for known in (half_evaluated, half_strengthened, plan) if known is not None)
    if has_binary_links(plans.stages, master):
        return _enumerate(plans, branching, linked, plan)
    if not plans.passes.saved_state.peek("integer"):
        if half_strengthened is None:
            plans.evaluate(plan)
            promote_integers(plans)
        _strengthen(plans, plan)
    if bounds.is_closed:
        return ""
    if not branching.is_affordable:
        return "strengthened cuts no longer raise the bound, and the set is too large to branch on"
    return branching.search(np.clip(plan, *master.box))


def _enumerate(plans: IntegerPlans, branching: Branching, linked: Floats, plan: Floats) -> str:
    """The integer L-shaped method: each plan tried is given its true cost, until the master's best is one of them."""
    master, bounds = plans.master, plans.bounds
    visits: dict[bytes, int] = {}
    while not bounds.is_closed:
        key = (plan[linked] + 0.0).tobytes()
        visits[key] = visits.get(key, 0) + 1
        if visits[key] > 3:
            return AT_PRECISION
        # The first visit stops as soon as the plan is seen to be no better than the best.
        result = plans.evaluate(plan, hasty=visits[key] == 1, exact=visits[key] > 1)
        # The distance from this plan, in changed binaries, is `away @ (x − plan)`.
        away = np.zeros(len(plan))
        away[linked] = np.where(plan[linked] > master.box.lower[linked], -1.0, 1.0)
        if result.stuck is not None:
            master.add_feasibility_cuts(
                [FeasibilityCut(-away, float(-away @ plan) - 1, 1.0, result.stuck, "")]
            )
        elif not result.feasibility_cuts:
            lift = np.maximum(result.proven - result.relaxed, 0.0)
            master.add_optimality_cuts(
                plan, result.relaxed + lift, result.slope - lift[:, None] * away, life=math.inf
            )
        if len(visits) == _PLANS_BEFORE_LAGRANGE and visits[key] == 1 and branching.is_affordable:
            branching.search(plan, most_nodes=1)
            plans.passes.saved_state.forget("integer")
        if (following := plans.best_relaxed("integer L-shaped cuts")) is None:
            break
        plan = following
    if bounds.objective == math.inf:
        raise Infeasible
    return AT_PRECISION


def _strengthen(plans: IntegerPlans, plan: Floats) -> None:
    """Rounds of strengthened cuts, each within the box where a better plan can still be."""
    master, bounds = plans.master, plans.bounds
    while not bounds.is_closed:
        before = bounds.bound
        _shrink_box(plans)
        plan = np.clip(plan, *master.box)
        result = plans.passes.strengthen(plan, master.box, plans.scenario_tolerance)
        master.add_optimality_cuts(plan, result.relaxed, result.slope, life=math.inf)
        master.add_feasibility_cuts(result.feasibility_cuts)
        following = plans.best_relaxed("strengthened cuts")
        plans.polish()
        if following is None or bounds.is_closed:
            return
        plans.evaluate(plan := following, hasty=True)
        if bounds.bound - before < _WORTHWHILE * (bounds.objective - bounds.tolerance() - before):
            return


def _shrink_box(plans: IntegerPlans) -> None:
    """Plans outside the new box cannot beat the best one, so cuts need only hold inside it."""
    master, passes = plans.master, plans.passes
    if len(master.integer) > _MOST_BOXED:
        return
    for remaining in reversed(range(_BOX_ROUNDS)):
        with passes.timed("master"):
            master.box, faces = master.extremes(plans.bounds.objective)
        if not (remaining and passes.has_duals and plans.is_small):
            break
        for plan in faces:
            result = passes.estimate(plan)
            master.add_optimality_cuts(plan, result.relaxed, result.slope)
