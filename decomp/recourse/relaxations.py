"""The linear relaxations of a block of subproblems, each with a feasible point and a proven bound, or a ray."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.core.certificates import (
    dual_bound,
    infeasibility,
    is_blurred,
    is_clearly_infeasible,
    is_feasible,
    without_dust,
    without_noise,
)
from decomp.core.linear import SolverError, Verdict
from decomp.core.proving import solve_linear
from decomp.recourse.bases import Bases
from decomp.recourse.feasibility import FeasibilityCut, Ray, Violations
from decomp.recourse.simplex.solver import Simplex
from decomp.recourse.simplex.sparse.solver import SparseSimplex
from decomp.recourse.simplex.tableau import INFEASIBLE, OPTIMAL, UNFINISHED, Relaxed
from decomp.recourse.template import Batch
from decomp.recourse.two_stage import TwoStage
from decomp.recourse.warm import WarmLP
from scenarios.base import Floats, Ints

_MOST_DENSE_ROWS = 150  # from about 60 rows to here, a dense inverse and sparse factors are about as fast


class Relaxations:
    """The compiled simplex methods check their own answers. HiGHS's are checked here, a block at a time.

    `visit` is told of each scenario before work on it begins.
    """

    def __init__(self, stages: TwoStage, lp: WarmLP, simplex: Simplex, visit: Callable[[int], None]) -> None:
        self._lp, self._simplex, self._visit = lp, simplex, visit
        self._sparse = SparseSimplex(stages.recourse, simplex.scenarios, simplex.clock)
        self._is_small = stages.recourse.matrix.shape[0] <= _MOST_DENSE_ROWS
        self._violations, self._bases = Violations(stages), Bases(sum(stages.recourse.matrix.shape))

    @property
    def solves(self) -> int:
        return self._lp.solves + self._violations.lp.solves + self._simplex.solves + self._sparse.solves

    def forget_bases(self) -> None:
        self._bases.clear()
        self._simplex.forget_bases()
        self._sparse.forget_bases()

    def solve(self, plan: Floats, batch: Batch, numbers: Ints | None) -> tuple[Relaxed, list[FeasibilityCut]]:
        """An infeasible scenario has the bound +inf, and an unbounded one −inf."""
        self._plan, self._batch, self._cuts = plan, batch, list[FeasibilityCut]()
        found = self._found = Relaxed.unsolved(batch)
        waiting, scenario, unchecked = found.waiting, 0, []
        self._lp.hold(batch)
        self._is_sparse = not self._is_small and self._sparse.takes_on(batch, found, self._lp.solves)
        while waiting[scenario := scenario + int(waiting[scenario:].argmax())]:
            self._visit(scenario)
            if self._is_sparse:
                verdict, scenario = self._sparse.solve(scenario, numbers is not None)
                if verdict in (OPTIMAL, UNFINISHED) or (verdict == INFEASIBLE and self._takes_ray(scenario)):
                    continue
                self._visit(scenario)
            elif self._is_small and self._simplex.is_ready:
                if self._simplex.solve(batch, scenario, found, None if numbers is None else int(numbers[0])):
                    continue
                self._visit(scenario := scenario + int(waiting[scenario:].argmax()))
            waiting[scenario] = False
            if self._ask_highs(scenario, None if numbers is None else int(numbers[scenario])):
                unchecked.append(scenario)
        if unchecked:
            self._check(np.array(unchecked))
        found.value[:] = np.einsum("ij,ij->i", batch.cost, found.points)
        self._settle_all(
            np.flatnonzero(is_blurred(batch, found.value, found.bound) & np.isfinite(found.bound))
        )
        np.copyto(found.value, found.bound, where=np.isinf(found.bound))
        return found, self._cuts

    def _takes_ray(self, scenario: int) -> bool:
        """Whether the ray that stands in the place of the scenario's duals shows it infeasible beyond doubt."""
        ray, own = Ray.of(self._found.duals[scenario]), self._batch.pick(np.array([scenario]))
        missed, self._found.duals[scenario] = infeasibility(own, ray.duals[None]), 0.0
        if is_clear := bool(is_clearly_infeasible(own, missed)[0]):
            self._cut_off(scenario, ray._replace(duals=missed.duals[0]))
        return is_clear

    def _ask_highs(self, scenario: int, number: int | None) -> bool:
        """True if that leaves an optimum to be checked."""
        lp, found = self._lp, self._found
        lp.load(scenario)
        try:
            verdict = lp.solve() if number is None else self._bases.solve(lp, number)
        except SolverError:
            verdict = None
        if verdict is Verdict.OPTIMAL:
            lp.solver.solution_into(found.points[scenario], found.duals[scenario])
            if self._is_sparse:
                self._sparse.adopt(lp.solver)
            elif self._is_small and self._simplex.wants_basis(lp.solves + len(self._batch) - scenario):
                self._simplex.adopt(lp.solver, self._batch)
        elif verdict is Verdict.INFEASIBLE and (ray := self._violations.ray(self._batch, scenario)):
            self._cut_off(scenario, ray)
        else:
            self._settle(scenario)
        return verdict is Verdict.OPTIMAL

    def _check(self, scenarios: Ints) -> None:
        found, some = self._found, self._batch.pick(scenarios)
        points = without_dust(some, found.points[scenarios])
        bound = dual_bound(some, without_noise(found.duals[scenarios]), points)
        found.points[scenarios], found.duals[scenarios], found.bound[scenarios] = (
            points,
            bound.duals,
            bound.value,
        )
        holds = bound.is_near(np.einsum("ij,ij->i", some.cost, points)) & is_feasible(some, points)
        self._settle_all(scenarios[~holds])

    def _settle_all(self, scenarios: Ints) -> None:
        found = self._found
        for scenario in scenarios.tolist():
            self._visit(scenario)
            if len(sharing := np.flatnonzero(found.dual_of == scenario)) > 1:  # they keep the old duals
                found.duals[sharing[1]], found.dual_of[sharing[1:]] = found.duals[scenario], sharing[1]
            found.dual_of[scenario] = scenario
            self._lp.load(scenario)
            self._settle(scenario)

    def _settle(self, scenario: int) -> None:
        """Solve the loaded scenario in whichever way gives a proof."""
        found, proof = self._found, self._lp.prove()
        if proof.verdict is Verdict.UNBOUNDED:
            lp = self._batch.program(scenario)
            if (proof := solve_linear(replace(lp, cost=0 * lp.cost))).verdict is Verdict.OPTIMAL:
                found.bound[scenario], found.duals[scenario] = -math.inf, 0.0
                return
        assert proof.duals is not None
        if proof.point is None:
            self._cut_off(scenario, Ray.of(proof.duals))
        elif proof.bound == -math.inf:
            raise SolverError("no solver finds multipliers that bound its cost")
        else:
            found.points[scenario], found.duals[scenario] = proof.point, proof.duals
            found.value[scenario], found.bound[scenario] = proof.value, proof.bound

    def _cut_off(self, scenario: int, ray: Ray) -> None:
        found = self._found
        cut, infeasible = self._violations.cut(self._plan, self._batch, scenario, ray, found.waiting)
        self._cuts.append(cut)
        found.bound[infeasible], found.waiting[infeasible] = math.inf, False
