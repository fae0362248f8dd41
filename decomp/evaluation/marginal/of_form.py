"""Prices from the duals of the extensive form, in which the plan may move too."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cluster.clock import Clock
from decomp.core.certificates import reduced_costs
from decomp.core.integrality import solve_integer
from decomp.core.linear import LinearProgram, Proof, SolverError, Verdict
from decomp.core.proving import prove
from decomp.core.solver import Branching, Solver
from decomp.core.tolerances import LENIENT, RARE, SOLVER
from decomp.evaluation.marginal.at_plan import PlanPricer
from decomp.evaluation.marginal.prices import NodePrices, bound_prices
from decomp.model.extensive_form import form_of_set
from decomp.model.problem import Problem
from decomp.model.targets import Targets
from decomp.recourse import Recourse, TwoStage
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints

_STEP = 0.01  # in the engine's units, in which a usual quantity is 64


class FormPricer:
    """The integers are the plan's and the later `integers`. Without those, it finds them to the relative `gap`."""

    def __init__(
        self,
        problem: Problem,
        targets: Targets | None,
        plan: Floats,
        integers: Floats | None,
        gap: float,
        error: float,
        clock: Clock,
    ) -> None:
        self._problem, self._targets, self._error, self._clock = problem, targets, error, clock
        form = form_of_set(problem.program, problem.scenarios)
        form = self._form = form.with_targets(targets.excess) if targets else form
        lp = replace(form.lp, cost=form.lp.cost * form.cost_weight, offset=form.lp.offset * form.cost_weight)
        self.solves = 1
        if lp.integer is not None and lp.is_mixed_integer:
            lp = replace(_held(lp, lp.integer, self._integers(lp, plan, integers, gap)), leniency=LENIENT)
        self._lp, self._solver = lp, Solver(replace(lp, integer=None))
        proof = _answered(prove(self._solver, clock))
        self._value = proof.value
        assert proof.duals is not None and proof.point is not None
        self._plan, self._duals = (
            proof.point[form.columns[0, problem.program.first]],
            proof.duals / form.cost_weight,
        )
        self._reduced = reduced_costs(lp.cost, lp.coefficients, proof.duals)[0] / form.cost_weight

    def every_node(self) -> Iterator[NodePrices]:
        form, program = self._form, self._problem.program
        for stage, nodes in enumerate(np.column_stack([form.nodes, np.arange(len(form.data))]).T):
            node, first, which = np.unique(nodes, return_index=True, return_inverse=True)
            probability, rows = np.bincount(which, form.probability), np.flatnonzero(form.row_stage == stage)
            columns = np.flatnonzero(program.stage == stage)
            bounds, prices = bound_prices(
                program, columns, self._reduced[form.columns[np.ix_(first, columns)]]
            )
            duals = self._duals[np.flatnonzero(form.row_stage[form.row_source] == stage)].reshape(
                len(node), len(rows)
            )
            weighted = np.hstack([duals, prices])
            given = np.divide(
                weighted,
                probability[:, None],
                np.where(weighted, np.nan, 0.0),
                where=probability[:, None] > 0,
            )
            found = NodePrices(
                stage, node, first, probability, np.append(rows, bounds), given, weighted.sum(axis=0)
            )
            yield self._with_rare_scenarios(found, weighted) if stage == form.nodes.shape[1] == 1 else found

    def slope(self, limits: Ints, direction: Floats) -> float:
        """The rate at which the optimum changes as these limits move at all nodes, by a finite difference."""
        form, lp, program = self._form, self._lp, self._problem.program
        step, rows = _STEP / np.abs(direction).max(), len(program.row_names)
        moves = np.zeros(rows + 2 * len(program.stage))
        moves[limits] = step * direction
        by_row, by_column = np.zeros(len(lp.row_lower)), np.zeros((2, len(lp.cost)))
        by_row[: len(form.row_source)] = moves[form.row_source]
        by_column[:, form.columns] = moves[rows:].reshape(2, 1, -1)
        self._solver.set_limits(None, lp.row_lower + by_row, lp.row_upper + by_row)
        self._solver.set_bounds(None, lp.lower + by_column[0], lp.upper + by_column[1])
        self.solves += 1
        if (proof := prove(self._solver, self._clock)).verdict is Verdict.STOPPED:
            raise Expired
        return float((proof.value - self._value) / (step * form.cost_weight))

    def _integers(self, lp: LinearProgram, plan: Floats, integers: Floats | None, gap: float) -> Floats:
        form, program = self._form, self._problem.program
        point, first = np.zeros(len(lp.cost)), form.columns[0, program.first]
        point[first] = plan
        later = program.integer & (program.stage > 0)
        if integers is not None:
            point[form.columns[:, later]] = integers
        if integers is not None or not later.any():
            return point
        if self._problem.scenarios.stages == 2 and not self._targets:
            recourse = Recourse(stages := TwoStage(program), self._clock, leniency=LENIENT)
            found = recourse.evaluate(plan, form.data, form.probability, self._error)
            point[form.columns], self.solves = (
                stages.variables(plan, found.points),
                self.solves + recourse.solves,
            )
            return point
        held = replace(_held(lp, np.isin(np.arange(len(point)), first), point), leniency=LENIENT)
        self.solves += 1
        found_point = _answered(solve_integer(held, Branching(gap, is_small=False), self._clock)).point
        assert found_point is not None
        return found_point

    def _with_rare_scenarios(self, found: NodePrices, weighted: Floats) -> NodePrices:
        """Their duals drown in the solver's tolerance unless they hold the plan back, so they are solved alone."""
        is_faint = np.abs(weighted).max(axis=1, initial=0.0) * self._form.cost_weight <= LENIENT * SOLVER
        if not len(rare := np.flatnonzero(is_faint & (found.probability < RARE * found.probability.max()))):
            return found
        problem, targets = self._problem, self._targets
        if targets:
            prices = np.maximum(-self._duals[-len(targets) :], 0.0)
            problem = problem.replace(program=targets.priced(problem.program, prices))
        pricer = PlanPricer(problem, self._plan, self._error, self._clock)
        alone, order = pricer.scenarios(rare), np.argsort(found.limits)
        is_shared = np.isin(alone.limits, found.limits)
        places = order[np.searchsorted(found.limits[order], alone.limits[is_shared])]
        found.given[np.ix_(rare, places)], self.solves = (
            alone.given[:, is_shared],
            self.solves + pricer.recourse.solves,
        )
        return found


def _held(lp: LinearProgram, which: Floats, point: Floats) -> LinearProgram:
    return replace(lp, lower=np.where(which, point, lp.lower), upper=np.where(which, point, lp.upper))


def _answered(proof: Proof) -> Proof:
    if proof.verdict is Verdict.STOPPED:
        raise Expired
    if proof.point is None:
        raise SolverError(f"the problem is {proof.verdict.value} with the plan's integers held")
    return proof
