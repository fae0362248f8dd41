"""Branch and cut: one search tree on the master problem, whose plans are given their cuts as it meets them.

It stands in for the L-shaped loop where a plan is wide, or binary so that a trust region could not bind.
Like that loop, it minimises the cost with relaxed recourse.
"""

import math
from collections.abc import Callable

import numpy as np

from decomp.methods.benders.integer.separation import Separator
from decomp.methods.benders.master import Master
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.phase_bounds import PhaseBounds
from decomp.methods.benders.worker import Effort
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.endings import Infeasible
from scenarios.base import Floats

_NARROW = 30  # variables; with more, a search of its own for each step in a trust region costs too much
_MOST_STALLS = 4
_SAMPLE_PASSES = 25


def branch_and_cut(
    stages: TwoStage,
    master: Master,
    passes: Passes,
    bounds: PhaseBounds,
    start: Floats,
    is_due: Callable[[], bool],
) -> bool:
    """Leaves the best plan in `bounds`. False if the L-shaped loop must go on, as with an unbounded master.

    On a sample it ends early once the full set `is_due`.

    Raises:
        As `run_l_shaped` does.
    """
    if not (master.integer.any() and (len(start) > _NARROW or has_binary_links(stages, master))):
        return False
    separator, is_sample = Separator(stages, master, passes), not passes.working_set.is_full_set
    # A pass that an earlier job left open is finished first, or a later step would take its plan for an integral one.
    plan: Floats | None = passes.unfinished("solve")
    if plan is None:
        plan = start if master.allows(start) else _nearest(master, start)
        is_integral = True
    else:
        is_integral = master.allows(plan)
    stalls, rounds = 0, 0
    while plan is not None and stalls <= _MOST_STALLS:
        known_cuts, incumbent = master.added, bounds.incumbent.value
        if not is_integral:
            separator.at_fraction(plan)
        # Integer recourse is left alone, but for a first true cost to report.
        elif solved := separator.at_plan(plan, incumbent, _first_effort(bounds)):
            bounds.update_upper(plan, master.first_stage_cost(plan) + solved.relaxed.sum(), solved)
        stalls = (
            0
            if master.added > known_cuts or bounds.incumbent.value < incumbent or not is_integral
            else stalls + 1
        )
        rounds += not is_integral
        has_had_enough = is_sample and (separator.passes_made + rounds > _SAMPLE_PASSES or is_due())
        if bounds.are_close or (has_had_enough and bounds.has_incumbent):
            return True
        if not master.has_every_group:
            plan = _nearest(master, plan)
            continue
        precision = bounds.precision(
            bounds.incumbent.value if bounds.has_incumbent else master.value_of(plan)
        )
        cutoff = bounds.incumbent.value if is_sample else bounds.proven.objective
        with passes.timed("master"):
            master.drop_idle_cuts()
            node = master.explore(
                precision / 4, separator.pass_work, cutoff, bounds.incumbent.value - precision / 2
            )
        if node.bound == math.inf and not bounds.has_incumbent:
            raise Infeasible
        bounds.raise_lower(node.bound)
        if bounds.are_close:
            return True
        plan, is_integral = node.plan, node.value < math.inf
    return False


def has_binary_links(stages: TwoStage, master: Master) -> bool:
    """Whether every variable of the plan that the recourse sees is binary."""
    return bool((master.integer & (master.box.upper - master.box.lower <= 1))[stages.technology.column].all())


def _first_effort(bounds: PhaseBounds) -> Effort:
    return Effort(math.inf if bounds.has_real_plans and bounds.proven.objective == math.inf else None)


def _nearest(master: Master, plan: Floats) -> Floats:
    if (found := master.nearest(plan, master.box, np.maximum(np.abs(plan), 1.0))) is None:
        raise Infeasible
    return found
