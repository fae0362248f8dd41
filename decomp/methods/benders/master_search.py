"""Integer plans from the master's warm LP."""

import math

from cluster.clock import Clock
from decomp.core.integrality import IntegerSolve
from decomp.core.linear import SolverError, Verdict
from decomp.core.solver import Branching, Solver
from decomp.core.tolerances import GAP_SHARE
from decomp.methods.benders.integer.nodes import NodeSolver
from decomp.methods.benders.integer.tree import Tree
from decomp.recourse.branching_rule import PseudoCosts
from decomp.recourse.search import Found
from decomp.runtime.endings import Expired
from scenarios.base import Floats, Ints

# Work is counted in compiled nodes, and not timed, so that runs repeat exactly.
_FIRST_PATIENCE, _LEAST_PATIENCE = 10_000, 200
_WORK_A_CALL, _WORK_AN_ITERATION, _WORK_A_NODE = 500, 1.0, 20  # of HiGHS's MIP solver


class MasterSearch:
    """One tree serves all solves over the whole box. A solve in a smaller box has a tree of its own.

    Our trees have no cutting planes, so HiGHS's MIP solver gets a turn whenever one has long found nothing.
    The less work that takes it, the sooner it gets the next.
    """

    def __init__(self, solver: Solver, integer: Ints, clock: Clock) -> None:
        self._nodes, self._costs, self._clock = (
            NodeSolver(solver, integer, clock),
            PseudoCosts(len(integer)),
            clock,
        )
        self._tree = Tree(self._nodes, self._costs, clock)
        self._patience, self._fruitless = float(_FIRST_PATIENCE), 0.0

    def best(self, bound: float, tolerance: float, is_global: bool) -> Found:
        """Within the bounds that the solver holds. `bound` is that of their relaxation.

        There is no point if none is feasible, or none is below a cutoff that `explore` was given.
        """
        tree, box = (
            self._tree if is_global else Tree(self._nodes, self._costs, self._clock),
            self._nodes.begin(),
        )
        found = tree.search(tolerance, self._patience)
        found.bound = max(found.bound, bound)
        if not tree.is_finished:
            self._hand_over(box, tolerance, found, None)
            if self._in_time(found).point is None and found.bound < math.inf:
                raise SolverError("no integer plan of the master problem bears checking")
        return self._in_time(found)

    def explore(self, tolerance: float, work: float, cutoff: float, aim: float) -> Found:
        """So much work on the whole box, as in `Tree.search`. If it ends with neither an integral point below
        `aim` nor a proof that there is none, the point is a fractional one that holds the bound down."""
        tree, box, before = self._tree, self._nodes.begin(), self._nodes.work
        found = tree.search(tolerance, work, cutoff, aim)
        self._fruitless = 0.0 if tree.is_finished else self._fruitless + self._nodes.work - before
        if tree.is_stuck or self._fruitless > self._patience:
            self._fruitless = 0.0
            if self._hand_over(box, tolerance, found, None if tree.is_stuck else self._patience):
                return self._in_time(found)
        if found.point is None and not tree.is_finished:
            found.point = tree.weakest_point()
        return self._in_time(found)

    def _hand_over(
        self, box: tuple[Floats, Floats], tolerance: float, found: Found, work: float | None
    ) -> bool:
        """Improve `found` with about so much work, or with all that it takes. True if that settles it."""
        solver = self._nodes.solver
        solver.set_bounds(self._nodes.columns, *box)
        nodes = None if work is None else math.ceil(work / _WORK_A_NODE)
        how = Branching(relative_gap=GAP_SHARE / 2, absolute_gap=tolerance, nodes=nodes)
        solve = IntegerSolve(solver.lp, how, self._clock, found.point)
        proof = solve.run()
        if proof.value < found.value:
            found.value, found.point = proof.value, proof.point
        if proof.verdict is not Verdict.INFEASIBLE or found.point is None:
            found.bound = max(found.bound, min(proof.bound, found.value))
        spent = _WORK_A_CALL + _WORK_AN_ITERATION * solve.iterations
        is_settled = proof.verdict is not Verdict.STOPPED
        self._patience = max(2 * spent, _LEAST_PATIENCE if is_settled else 4 * self._patience)
        return is_settled

    def _in_time(self, found: Found) -> Found:
        if self._clock.expired():
            raise Expired
        return found
