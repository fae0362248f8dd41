"""What a run leaves besides its answer: the policy's file, and the data of fan charts."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from cluster.clock import Clock
from decomp.core.linear import SolverError
from decomp.core.solution import Solution
from decomp.methods.nested.fans import Fans
from decomp.methods.nested.graph import Graph
from decomp.methods.nested.loop import Trained
from decomp.methods.nested.stage_solver import Accuracy, StageSolver
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.base import Flags, Floats

_SERIES = 32  # that are followed, of which those that vary are shown
_MOST_NODES = 100_000  # up to which every visit keeps the series' values; past that a sample costs less
_USUAL_SECONDS, _SHARE_OF_RUN, _GRACE = 5.0, 0.1, 0.5


class Leavings:
    """Every rank makes one. `kept` marks the columns whose values it needs of each visit.

    `plan` tells apart the runs of a caller that makes several.
    """

    def __init__(self, problem: Problem, options: Options, graph: Graph, run: Run) -> None:
        self._problem, self._options, self._graph, self._run = problem, options, graph, run
        self._fans = Fans(problem.program, _SERIES * (len(graph.stages) > 2))
        self.kept: Flags = self._fans.tracked & (graph.tree_nodes <= _MOST_NODES and not options.estimate)
        if options.policy:  # a sampled run remembers the root alone
            self.kept |= problem.program.stage < (1 if options.estimate else len(graph.stages) - 1)
        self.plan: Floats | None = None
        self._left: tuple[Trained, Accuracy] | None = None

    def added_to(self, solution: Solution, trained: Trained | None, solver: StageSolver) -> Solution:
        """On the leader, once the loop has ended."""
        if trained is None or solution.objective == math.inf:
            return solution
        self._left = trained, solver.accuracy
        return self._with_fans(solution, trained, solver)

    def with_policy(self, solution: Solution) -> Solution:
        """Every rank calls this. The leader writes the policy, if one is wanted and the solution has a value."""
        if not self._options.policy or solution.objective == math.inf:
            return solution
        return replace(solution, has_policy=self._run.world.on_leader(self._write_policy))

    def _write_policy(self) -> bool:
        from decomp.methods.nested.policy.file import write_policy
        from decomp.methods.nested.policy.saved import saved_policy

        if self._left is None:
            return False
        policy = saved_policy(self._problem, self._options, self._graph, *self._left)
        write_policy(str(self._options.policy), policy)
        return True

    def _with_fans(self, solution: Solution, trained: Trained, solver: StageSolver) -> Solution:
        """A sample that takes long, for the run's own length, is given up."""
        fans, graph, clock = self._fans, self._graph, self._run.clock
        if not fans.tracked.any():
            return solution
        if len(trained.levels) == len(graph.stages) and solver.kept[fans.tracked].all():
            return replace(solution, fans=fans.of_visit(graph, trained.levels, solver.kept))
        seconds = min(max(_USUAL_SECONDS, _SHARE_OF_RUN * clock.elapsed), clock.remaining + _GRACE)
        ends = time.monotonic() + seconds
        brief = Clock().until(lambda: time.monotonic() > ends)
        own = StageSolver(graph.stages, solver.kept | fans.tracked, brief, solver.solves + solver.in_sight)
        own.adopt(trained.cuts)
        own.accuracy = solver.accuracy
        with suppress(Expired, SolverError):
            solution = replace(
                solution, fans=fans.of_sample(graph, own, trained.levels[0], self._options.seed)
            )
        return replace(solution, solves=solution.solves + own.solves)
