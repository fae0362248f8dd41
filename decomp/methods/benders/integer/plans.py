"""Finding plans and their true cost when the recourse is integer."""

import math
from collections.abc import Sequence

from cluster.clock import Clock
from decomp.methods.benders.integer.polish import best_plan_for
from decomp.methods.benders.master import Master
from decomp.methods.benders.pass_result import Tally
from decomp.methods.benders.passes import Passes
from decomp.methods.benders.worker import Effort
from decomp.methods.extensive.method import solve_form
from decomp.model.extensive_form import whole_form
from decomp.model.form_size import form_size
from decomp.model.problem import Problem
from decomp.recourse.two_stage import TwoStage
from decomp.runtime.bounds import Ledger
from decomp.runtime.run import Run
from scenarios.base import Floats

_SMALL_NONZEROS = 3_000_000
_MOST_MASTER_ROUNDS = 200
_MOST_POLISHES = 3
_POLISH_SECONDS = 5.0
_TINY_NONZEROS, _EXTENSIVE_SECONDS = 200_000, 3.0


class Plans:
    def __init__(
        self, problem: Problem, stages: TwoStage, master: Master, passes: Passes, ledger: Ledger, run: Run
    ) -> None:
        self.master, self.passes, self.ledger = master, passes, ledger
        self.problem, self.stages, self.run = problem, stages, run
        self.is_small = form_size(problem)[2] <= _SMALL_NONZEROS
        self._best_choice: Floats | None = None
        self._is_polished = False

    @property
    def scenario_tolerance(self) -> float:
        """How exactly a scenario is solved when it makes a cut."""
        return 0.05 * self.ledger.tolerance()

    def price(self, plan: Floats, hasty: bool = False, exact: bool = False) -> Tally:
        """Offer a plan to the ledger. `hasty` gives up on it once it is proven no better than the best."""
        ledger, sure = self.ledger, self.master.first.cost @ plan
        relaxed = sure + self.master.group_values(plan).sum()
        # Feasible recourse this close to the relaxation closes the gap. If none can, aim for a good plan.
        allowance = max(0.9 * ledger.tolerance() - (relaxed - ledger.bound), 0.2 * ledger.tolerance())
        allowance = 0.2 * ledger.tolerance() if not math.isfinite(allowance) else allowance
        enough = math.inf
        if hasty and ledger.objective < math.inf:
            tally = self._solve(plan, Effort())
            enough = 1.05 * (ledger.objective - sure - tally.relaxed.sum())
            if not enough > 0:
                return tally
        elif ledger.objective == math.inf and self.is_small and self.passes.unfinished("solve") is None:
            # Exact recourse can take most of a run, and one that is stopped meanwhile should have a cost.
            tally = self._solve(plan, Effort(math.inf, keep_choices=True))
            if ledger.is_closed or tally.value == math.inf:
                return tally
        return self._solve(plan, Effort(0.0 if exact else allowance, enough, keep_choices=self.is_small))

    def best_relaxed(self, step: str) -> Floats | None:
        """Raise the bound by the master, with Benders cuts added until they agree with it on its best plan.

        Returns that plan, or None if the master has none.
        """
        master, ledger = self.master, self.ledger
        for _ in range(_MOST_MASTER_ROUNDS):
            with self.passes.timed("master"):
                proposal = master.solve(tolerance=self.scenario_tolerance)
            if proposal.bound < math.inf or ledger.objective < math.inf:
                ledger.raise_bound(proposal.bound, step)
            if proposal.plan is None or ledger.is_closed:
                break
            plan, limit = proposal.plan, proposal.value + 2 * self.scenario_tolerance
            if self.passes.has_duals:
                tally = self.passes.estimate(plan)
                master.add_cuts(plan, tally.relaxed, tally.slope)
                if self._modelled(plan) > limit:
                    continue
            if not self._solve(plan, Effort()).cuts and self._modelled(plan) <= limit:
                break
        return proposal.plan

    def polish(self, others: Sequence[Floats] = ()) -> None:
        """Look for a plan that suits the best plan's integer recourse, or a mix of it with that of `others`."""
        if not self.is_small:
            return
        mixed = [choice for plan in others if (choice := self._choice(self.price(plan))) is not None]
        for _ in range(_MOST_POLISHES):
            if self._best_choice is None or self.ledger.is_closed or (self._is_polished and not mixed):
                return
            choices, mixed, self._is_polished = [self._best_choice, *mixed], [], True
            cutoff, clock = self.ledger.objective - self.scenario_tolerance, self.run.clock
            with self.passes.timed("polishing"):
                brief = Clock(min(max(_POLISH_SECONDS, clock.elapsed / 8), clock.remaining))
                plan = best_plan_for(self.problem, self.stages, choices, cutoff, self.ledger.gap / 20, brief)
            if plan is not None:
                self.price(plan, exact=True)

    def try_extensive_form(self) -> None:
        """HiGHS settles many small problems sooner than dual decomposition gets going, so it has a brief turn."""
        if form_size(self.problem)[2] > _TINY_NONZEROS:
            return
        with self.passes.timed("extensive form"):
            form = whole_form(self.problem.program, self.problem.scenarios)
            brief = Run(clock=Clock(min(_EXTENSIVE_SECONDS, self.run.clock.remaining)))
            found, _ = solve_form(form, self.ledger.gap, brief)
        self.passes.solves += found.solves
        if found.plan is not None and not found.doubt:
            self.ledger.offer(found.plan, found.objective, found.summary, "extensive form")
            self.ledger.raise_bound(found.bound, "extensive form")

    def _choice(self, tally: Tally) -> Floats | None:
        return next(iter(tally.by_scenario()), None) if math.isfinite(tally.value) else None

    def _modelled(self, plan: Floats) -> float:
        return float(self.master.first.cost @ plan + self.master.group_values(plan).sum())

    def _solve(self, plan: Floats, effort: Effort) -> Tally:
        tally = self.passes.solve(plan, effort)
        self.master.add_feasibility_cuts(tally.cuts)
        self.master.add_cuts(plan, tally.relaxed, tally.slope)
        value = self.master.first.cost @ plan + tally.value
        if self.ledger.offer(plan, value, tally.summary, "integer recourse"):
            self._best_choice, self._is_polished = self._choice(tally), False
        return tally
