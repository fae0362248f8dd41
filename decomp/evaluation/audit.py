"""Before a plan is called optimal, a few scenarios are solved again from a cold start."""

from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.integrality import solve_integer
from decomp.core.linear import Proof, SolverError, Verdict
from decomp.core.solution import Solution, is_conflict
from decomp.core.solver import Branching
from decomp.core.tolerances import CONFLICT_SHARE, LENIENT
from decomp.model.extensive_form import single_form
from decomp.model.problem import Problem
from scenarios.base import Floats
from scenarios.outcomes import Outcomes, Summary, joined

_COSTLIEST = 2
_BRIEFLY = Branching(nodes=50)
_LEAST_SECONDS, _SHARE_OF_RUN = 0.5, 0.05


def audited_outcomes(summary: Summary) -> Outcomes:
    """The costliest and the rarest scenarios, each once, without those that have no weight."""
    worst = Outcomes(*(field[:_COSTLIEST] for field in summary.worst))
    both = joined([worst, summary.rarest or worst])
    rows = np.unique(both.scenario, return_index=True)[1]
    return Outcomes(*(field[rows[both.probability[rows] > 0]] for field in both))


def audit(problem: Problem, solution: Solution, clock: Clock, has_targets: bool = False) -> None:
    """Withdraws the bound if a scenario's cost under the plan is not what the proof took it for."""
    if solution.plan is None or solution.summary is None:
        return
    known, brief = (
        audited_outcomes(solution.summary),
        Clock(max(_LEAST_SECONDS, _SHARE_OF_RUN * clock.elapsed)),
    )
    if not len(known.scenario):
        return
    data = problem.program.to_data(problem.scenarios.take(known.scenario).values)
    # In a tree a scenario alone foresees the future, so it may cost less than in the solution.
    # So may one that need not do its part for a target.
    is_exact, least = problem.scenarios.stages == 2 and not has_targets, solution.objective
    for index, probability, cost, own in zip(
        known.scenario, known.probability, known.cost, data, strict=False
    ):
        proof, terms = _solve_cold(problem, solution.plan, own, brief)
        solution.solves += 1
        if is_exact:
            least -= probability * max(cost - proof.value, 0.0)
        is_too_cheap = is_conflict(proof.bound - CONFLICT_SHARE * terms, cost)
        if (
            is_too_cheap
            or is_conflict(solution.bound, least)
            or (is_exact and proof.verdict is Verdict.UNBOUNDED)
        ):
            solution.withdraw_bound(
                f"{problem.scenario_in_words(int(index))} has another cost when it is solved alone"
            )
            if is_too_cheap:
                solution.objective, solution.summary = np.inf, None
            return


def _solve_cold(problem: Problem, plan: Floats, data: Floats, clock: Clock) -> tuple[Proof, float]:
    """The scenario under the plan, and the size of its cost's terms."""
    lp, first = single_form(problem.program, data).lp, problem.program.first
    lower, upper = lp.lower.copy(), lp.upper.copy()
    lower[first] = upper[first] = plan
    try:
        proof = solve_integer(replace(lp, lower=lower, upper=upper, leniency=LENIENT), _BRIEFLY, clock)
    except SolverError:
        proof = Proof(Verdict.STOPPED)
    return proof, 0.0 if proof.point is None else float(np.abs(lp.cost) @ np.abs(proof.point))
