"""The true cost of fixing every shared variable, with integer recourse where the model has it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from decomp.core.linear import SolverError, Verdict
from decomp.evaluation.decisions import Decided
from decomp.methods.ph.bundle_solver import BundleSolver
from decomp.methods.ph.saved_state import Pass, digest, merged
from decomp.methods.ph.state import Incumbent
from decomp.methods.ph.subproblem import BundleSolution, Subproblem
from decomp.recourse.evaluator import Recourse
from decomp.recourse.two_stage import TwoStage
from scenarios.aggregate import Aggregator
from scenarios.base import Floats
from scenarios.outcomes import Outcomes, Summary


class PlanValue(NamedTuple):
    """`value` is reached by a feasible recourse, and none costs less than `proven`."""

    value: float = math.inf
    proven: float = -math.inf


class PlanEvaluator:
    """Remembers this rank's outcomes under the plan evaluated last, and its decisions if `keeps_decisions`."""

    def __init__(self, bundle_solver: BundleSolver, sizes: Floats, keeps_decisions: bool) -> None:
        self._bundle_solver, self._sizes, self._keeps_decisions = bundle_solver, sizes, keeps_decisions
        program = bundle_solver.problem.program
        self.has_integer_recourse = bool(program.integer[program.stage > 0].any())
        is_small_search = self.has_integer_recourse and bundle_solver.problem.scenarios.stages == 2
        self._recourse = Recourse(TwoStage(program), bundle_solver.run.clock) if is_small_search else None
        self._outcomes: dict[int, Outcomes] = {}
        self._decided: dict[int, Decided] = {}
        self._recalled: Summary | None = None  # of the bundles that an earlier job evaluated

    def relaxed(self, plan: Floats) -> list[BundleSolution]:
        """Each bundle's cost and cut, with the integrality of its own variables relaxed."""

        def ask(subproblem: Subproblem) -> BundleSolution:
            solution = subproblem.fixed(plan[subproblem.slots], self._sizes[subproblem.slots])
            if solution.verdict is Verdict.OPTIMAL and not self.has_integer_recourse:
                self._keep_solution(subproblem)
            return solution

        outcomes = None if self.has_integer_recourse else self._summary
        return self._bundle_solver.each(
            "evaluating a plan", ask, self._begin(Pass(f"relaxed {digest(plan)}", outcomes=outcomes))
        )

    def integral(self, plan: Floats, accuracy: float) -> PlanValue:
        def ask(subproblem: Subproblem) -> PlanValue:
            if self._recourse:
                return self._scenario_by_scenario(subproblem, plan, self._recourse)
            solution = subproblem.fixed(plan[subproblem.slots], self._sizes[subproblem.slots], accuracy)
            if solution.verdict is not Verdict.OPTIMAL:
                return PlanValue(proven=math.inf if solution.verdict is Verdict.INFEASIBLE else -math.inf)
            self._keep_solution(subproblem)
            return PlanValue(solution.value, solution.bound)

        visit = Pass(f"integral {digest(plan)}", np.array, lambda pair: PlanValue(*pair), self._summary)
        values, proven = np.array(self._bundle_solver.each("evaluating a plan", ask, self._begin(visit))).T
        share = self._bundle_solver.bundles.share
        return PlanValue(float(share @ values), math.inf if math.inf in proven else float(share @ proven))

    def incumbent(self, plan: Floats, objective: float) -> tuple[Incumbent, list[Decided]]:
        """The plan evaluated last, with the summary of all ranks' outcomes and this rank's decisions."""
        summary = merged(self._recalled, *self._bundle_solver.world.everyone(self._summary(self._outcomes)))
        root = plan[: self._bundle_solver.bundles.root_slots]
        return Incumbent(objective, root, plan, summary), list(self._decided.values())

    def _begin(self, visit: Pass) -> Pass | None:
        """A checkpoint holds no scenario's decisions, so a pass that must keep them starts anew."""
        self._outcomes = {}
        if self._keeps_decisions:
            return None
        self._recalled = self._bundle_solver.saved_state.recalled_outcomes(visit.name)
        return visit

    def _summary(self, numbers: Iterable[int]) -> Summary | None:
        aggregator = Aggregator()
        for number in numbers:
            if number in self._outcomes:
                aggregator.add(self._outcomes[number])
        return aggregator.summary()

    def _scenario_by_scenario(self, subproblem: Subproblem, plan: Floats, recourse: Recourse) -> PlanValue:
        """With two stages a fixed plan splits the bundle into small problems, which is much quicker."""
        form, before = subproblem.form, recourse.solves
        try:
            found = recourse.evaluate(plan, form.data, form.probability)
        except SolverError:
            return PlanValue()
        finally:
            self._bundle_solver.solves += recourse.solves - before
        if not np.isfinite(found.value).all():
            return PlanValue(proven=math.inf if math.inf in found.proven else -math.inf)
        outcomes = recourse.outcomes(plan, form.data, subproblem.index, subproblem.probability, found)
        self._keep(subproblem, outcomes, recourse.stages.variables(plan, found.points))
        sure = recourse.stages.first.cost @ plan
        return PlanValue(sure + form.probability @ found.value, sure + form.probability @ found.proven)

    def _keep_solution(self, subproblem: Subproblem) -> None:
        form = subproblem.form
        outcomes = form.outcomes(subproblem.values)._replace(
            scenario=subproblem.index, probability=subproblem.probability
        )
        self._keep(subproblem, outcomes, subproblem.values[form.columns])

    def _keep(self, subproblem: Subproblem, outcomes: Outcomes, values: Floats) -> None:
        self._outcomes[subproblem.number] = outcomes
        if self._keeps_decisions:
            self._decided[subproblem.number] = Decided(subproblem.index, values)
