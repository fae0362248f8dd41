"""Cuts at the plans that a search meets, with no more solves than it takes to rule each out."""

import math
from dataclasses import replace

import numpy as np

from decomp.methods.benders.master import Master
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.worker import Effort
from decomp.recourse.two_stage import TwoStage
from scenarios.base import Floats

_LEAST_BATCH = 20_000  # rows and columns of subproblems; with fewer, the call costs more than they do
_LEAST_WORK, _MOST_WORK = 100, 5000
_MARGIN = 1.25  # on the number of groups that should rule a plan out


class Separator:
    """Its cuts are lifted, so they hold for integral plans only.

    `pass_work` is about what a pass costs, in nodes of the master's search.
    """

    def __init__(self, stages: TwoStage, master: Master, passes: Passes) -> None:
        self._master, self._passes, self.passes_made = master, passes, 0.0
        size = passes.working_set.count * sum(stages.recourse.matrix.shape)
        self.pass_work = float(
            np.clip(size / (len(master.integer) + master.groups) / 4, _LEAST_WORK, _MOST_WORK)
        )
        self._least_groups, self._next_group = math.ceil(master.groups * _LEAST_BATCH / size), 0

    def at_fraction(self, plan: Floats) -> None:
        self._add(plan, self._passes.solve(plan, Effort(lifts=True)))

    def at_plan(self, plan: Floats, enough: float, effort: Effort) -> PassResult | None:
        """The result of a whole pass, or None if the cuts value the plan at `enough` or rule it out before that."""
        master, passes, effort = self._master, self._passes, effort._replace(lifts=True)
        if passes.unfinished("solve") is not None:
            enough = math.inf
        if passes.has_duals and enough < math.inf:
            pooled = passes.estimate(plan)
            master.add_optimality_cuts(plan, pooled.relaxed, pooled.slope)
        if (first := master.value_of(plan)) >= enough:
            return None
        if not math.isfinite(enough - first) or self._least_groups >= master.groups or effort.allowance:
            return self._add(plan, passes.solve(plan, effort))
        total, done, count = PassResult.empty(master.groups, len(plan)), 0, self._least_groups
        while done < master.groups:
            groups = (self._next_group + np.arange(min(count, master.groups - done))) % master.groups
            done, self._next_group = done + len(groups), int(groups[-1]) + 1
            found = passes.solve_groups(plan, effort, groups)
            total += found
            self._add(
                plan,
                replace(
                    found, relaxed=np.where(np.isin(np.arange(master.groups), groups), found.relaxed, np.inf)
                ),
            )
            if found.feasibility_cuts or (
                (value := master.value_of(plan)) >= enough and done < master.groups
            ):
                return None
            needed = (enough - value) * done / (value - first) if value > first else master.groups
            count = max(math.ceil(min(_MARGIN * needed, master.groups)), self._least_groups)
        return total

    def _add(self, plan: Floats, found: PassResult) -> PassResult:
        self.passes_made += found.count / self._passes.working_set.count
        self._master.add_feasibility_cuts(found.feasibility_cuts)
        self._master.add_optimality_cuts(plan, found.relaxed, found.slope)
        return found
