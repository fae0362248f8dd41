"""Chooses the cheapest means that can still close the gap."""

import math

import numpy as np

from decomp.core.solution import AT_PRECISION
from decomp.methods.benders.descent import Infeasible
from decomp.methods.benders.integer.branching import Branching
from decomp.methods.benders.integer.plans import Plans
from decomp.methods.benders.start import Start
from decomp.recourse.feasibility import FeasibilityCut
from scenarios.base import Floats

_PLANS_BEFORE_LAGRANGE = 40
_WORTHWHILE = 0.2  # a round of strengthened cuts must close this share of the gap to earn another
_BOX_ROUNDS = 3
_MOST_BOXED = 300


def close_integer_gap(plans: Plans, start: Start, plan: Floats, may_hand_over: bool) -> str:
    """Go on from the relaxation's best plan. Returns why the gap is still open, if it is.

    `may_hand_over` allows the extensive form, for a user who has not asked for decomposition.
    """
    master, ledger, branching = plans.master, plans.ledger, Branching(plans, start)
    linked = np.unique(plans.stages.technology.column)
    half_priced, half_strengthened = plans.passes.unfinished("solve"), plans.passes.unfinished("strengthen")
    plan = next(known for known in (half_priced, half_strengthened, plan) if known is not None)
    if (master.integer & (master.box.upper - master.box.lower <= 1))[linked].all():
        return _enumerate(plans, branching, linked, plan)
    if not plans.passes.memory.peek("integer"):
        if half_strengthened is None:
            plans.price(plan)
        _strengthen(plans, plan)
        if may_hand_over and not ledger.is_closed:
            plans.try_extensive_form()
    if ledger.is_closed:
        return ""
    if not branching.is_affordable:
        return "strengthened cuts no longer raise the bound, and the set is too large to branch on"
    return branching.search(np.clip(plan, *master.box))


def _enumerate(plans: Plans, branching: Branching, linked: Floats, plan: Floats) -> str:
    """The integer L-shaped method: each plan tried is given its true cost, until the master's best is one of them."""
    master, ledger = plans.master, plans.ledger
    visits: dict[bytes, int] = {}
    while not ledger.is_closed:
        key = (plan[linked] + 0.0).tobytes()
        visits[key] = visits.get(key, 0) + 1
        if visits[key] > 3:
            return AT_PRECISION
        # The first visit stops as soon as the plan is seen to be no better than the best.
        tally = plans.price(plan, hasty=visits[key] == 1, exact=visits[key] > 1)
        # The distance from this plan, in changed binaries, is `away @ (x − plan)`.
        away = np.zeros(len(plan))
        away[linked] = np.where(plan[linked] > master.box.lower[linked], -1.0, 1.0)
        if tally.stuck is not None:
            master.add_feasibility_cuts(
                [FeasibilityCut(-away, float(-away @ plan) - 1, 1.0, tally.stuck, "")]
            )
        elif not tally.cuts:
            lift = np.maximum(tally.proven - tally.relaxed, 0.0)
            master.add_cuts(plan, tally.relaxed + lift, tally.slope - lift[:, None] * away, life=math.inf)
        if len(visits) == _PLANS_BEFORE_LAGRANGE and visits[key] == 1 and branching.is_affordable:
            branching.search(plan, most_nodes=1)
            plans.passes.memory.forget("integer")
        if (following := plans.best_relaxed("integer L-shaped cuts")) is None:
            break
        plan = following
    if ledger.objective == math.inf:
        raise Infeasible
    return AT_PRECISION


def _strengthen(plans: Plans, plan: Floats) -> None:
    """Rounds of strengthened cuts, each within the box where a better plan can still be."""
    master, ledger = plans.master, plans.ledger
    while not ledger.is_closed:
        before = ledger.bound
        _shrink_box(plans)
        plan = np.clip(plan, *master.box)
        tally = plans.passes.strengthen(plan, master.box, plans.scenario_tolerance)
        master.add_cuts(plan, tally.relaxed, tally.slope, life=math.inf)
        master.add_feasibility_cuts(tally.cuts)
        following = plans.best_relaxed("strengthened cuts")
        plans.polish()
        if following is None or ledger.is_closed:
            return
        plans.price(plan := following, hasty=True)
        if ledger.bound - before < _WORTHWHILE * (ledger.objective - ledger.tolerance() - before):
            return


def _shrink_box(plans: Plans) -> None:
    """Plans outside the new box cannot beat the best one, so cuts need only hold inside it."""
    master, passes = plans.master, plans.passes
    if len(master.integer) > _MOST_BOXED:
        return
    for remaining in reversed(range(_BOX_ROUNDS)):
        with passes.timed("master"):
            master.box, faces = master.extremes(plans.ledger.objective)
        if not (remaining and passes.has_duals and plans.is_small):
            break
        for plan in faces:
            tally = passes.estimate(plan)
            master.add_cuts(plan, tally.relaxed, tally.slope)
