"""Finding plans and their true cost when the recourse is integer."""

import math
from collections.abc import Sequence

from cluster.clock import Clock
from decomp.methods.benders.integer.branch_and_cut import has_binary_links
from decomp.methods.benders.integer.polish import best_plan_for
from decomp.methods.benders.integer.separation import Separator
from decomp.methods.benders.master import Master
from decomp.methods.benders.pass_result import PassResult
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.worker import Effort
from decomp.model.form_size import form_size
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run
from scenarios.base import Floats

_SMALL_NONZEROS = 3_000_000
_MOST_MASTER_ROUNDS = 200
_MOST_POLISHES = 3
_POLISH_SECONDS = 5.0


class IntegerPlans:
    def __init__(
        self, problem: Problem, stages: TwoStage, master: Master, passes: Passes, bounds: Bounds, run: Run
    ) -> None:
        self.master, self.passes, self.bounds = master, passes, bounds
        self.problem, self.stages, self.run = problem, stages, run
        self.is_small = form_size(problem)[2] <= _SMALL_NONZEROS
        self._takes_exact_cuts = has_binary_links(stages, master)
        self._separator = Separator(stages, master, passes)
        self._best_choice: Floats | None = None
        self._is_polished = False

    @property
    def scenario_tolerance(self) -> float:
        """How exactly a scenario is solved when it makes a cut."""
        return 0.05 * self.bounds.tolerance()

    def evaluate(self, plan: Floats, hasty: bool = False, exact: bool = False) -> PassResult:
        """Offer a plan as an incumbent. `hasty` gives up on it once it is proven no better than the best."""
        bounds, sure = self.bounds, self.master.first_stage_cost(plan)
        relaxed = sure + self.master.group_values(plan).sum()
        # Feasible recourse this close to the relaxation closes the gap. If none can, aim for a good plan.
        allowance = max(0.9 * bounds.tolerance() - (relaxed - bounds.bound), 0.2 * bounds.tolerance())
        allowance = 0.2 * bounds.tolerance() if not math.isfinite(allowance) else allowance
        if self._takes_exact_cuts:  # then the bound rises to what is proven of this plan
            allowance = 0.9 * bounds.tolerance()
        enough = math.inf
        if hasty and bounds.objective < math.inf:
            result = self._solve(plan, Effort())
            enough = 1.05 * (bounds.objective - sure - result.relaxed.sum())
            if not enough > 0:
                return result
        elif bounds.objective == math.inf and self.is_small and self.passes.unfinished("solve") is None:
            # Exact recourse can take most of a run, and one that is stopped meanwhile should have a cost.
            result = self._solve(plan, Effort(math.inf, keep_choices=True))
            if bounds.is_closed or result.value == math.inf:
                return result
        return self._solve(plan, Effort(0.0 if exact else allowance, enough, keep_choices=self.is_small))

    def best_relaxed(self, step: str) -> Floats | None:
        """Raise the bound by the master, with Benders cuts added until they agree with it on its best plan.

        Returns that plan, or None if the master has none.
        """
        master, bounds = self.master, self.bounds
        for _ in range(_MOST_MASTER_ROUNDS):
            with self.passes.timed("master"):
                proposal = master.solve(tolerance=self.scenario_tolerance)
            if proposal.bound < math.inf or bounds.objective < math.inf:
                bounds.raise_bound(proposal.bound, step)
            if proposal.plan is None or bounds.is_closed:
                break
            plan, limit = proposal.plan, proposal.value + 2 * self.scenario_tolerance
            if self._takes_exact_cuts:
                known_cuts = master.added
                self._separator.at_plan(plan, bounds.objective, Effort())
                if master.added == known_cuts or (master.allows(plan) and master.value_of(plan) <= limit):
                    break
                continue
            if self.passes.has_duals:
                result = self.passes.estimate(plan)
                master.add_optimality_cuts(plan, result.relaxed, result.slope)
                if master.value_of(plan) > limit:
                    continue
            if not self._solve(plan, Effort()).feasibility_cuts and master.value_of(plan) <= limit:
                break
        return proposal.plan

    def polish(self, others: Sequence[Floats] = ()) -> None:
        """Look for a plan that suits the best plan's integer recourse, or a mix of it with that of `others`."""
        if not self.is_small:
            return
        mixed = [choice for plan in others if (choice := self._choice(self.evaluate(plan))) is not None]
        for _ in range(_MOST_POLISHES):
            if self._best_choice is None or self.bounds.is_closed or (self._is_polished and not mixed):
                return
            choices, mixed, self._is_polished = [self._best_choice, *mixed], [], True
            cutoff, clock = self.bounds.objective - self.scenario_tolerance, self.run.clock
            with self.passes.timed("polishing"):
                brief = Clock(min(max(_POLISH_SECONDS, clock.elapsed / 8), clock.remaining))
                plan = best_plan_for(self.problem, self.stages, choices, cutoff, self.bounds.gap / 20, brief)
            if plan is not None:
                self.evaluate(plan, exact=True)

    def _choice(self, result: PassResult) -> Floats | None:
        return next(iter(result.by_scenario()), None) if math.isfinite(result.value) else None

    def _solve(self, plan: Floats, effort: Effort) -> PassResult:
        result = self.passes.solve(plan, effort._replace(lifts=self._takes_exact_cuts))
        self.master.add_feasibility_cuts(result.feasibility_cuts)
        self.master.add_optimality_cuts(plan, result.relaxed, result.slope)
        value = self.master.first_stage_cost(plan) + result.value
        if self.bounds.offer(plan, value, result.summary, "integer recourse"):
            self._best_choice, self._is_polished = self._choice(result), False
        return result
