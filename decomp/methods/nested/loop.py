"""The two loops of nested Benders, which the leader runs: one proves the gap, and one estimates it."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.core.linear import SolverError
from decomp.core.solution import SOLVER_FAILED, Iteration, Solution, relative_gap
from decomp.evaluation.decisions import write_decisions
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.leaves import Link
from decomp.methods.nested.levels import Level
from decomp.methods.nested.sampled import Paths
from decomp.methods.nested.sampling import Judgement, Sampling
from decomp.methods.nested.saved_state import cuts_from, cuts_state, layout_key
from decomp.methods.nested.simulation import simulate
from decomp.methods.nested.stage_solver import Place, Task
from decomp.methods.nested.training import Stalled, Training
from decomp.methods.nested.visit import Visited
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.runtime.checkpoints import bounds_state, restore_bounds
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.lattice import drawn_paths, path_values
from scenarios.outcomes import Outcomes, summarise
from scenarios.sampling import child_seed
from scenarios.table import Table

_SHARING = 10  # tree nodes for each of the graph's branches, from which sampled passes pay
_LEAVES_AT_ONCE, _LEAVES_IN_A_HURRY = 20_000, 5_000_000
_SIMULATED, _FEWEST_SIMULATED, _SIMULATED_NUMBERS = 2000, 100, 10_000_000
_MOST_FORESEEN, _PLAIN_PASSES, _WIDE_GAP = 100_000, 12, 0.01
_LEAST_GRACE, _GRACE = 1.0, 0.03


class Trained(NamedTuple):
    """The policy behind an answer: its cuts, and the levels of the pass that judged it, from the root on."""

    cuts: dict[Place, Cuts]
    levels: tuple[Level, ...]
    looks_ahead: bool = False


class Loop:
    """`trained` is the policy that the solution's objective belongs to, once there is one."""

    def __init__(self, problem: Problem, options: Options, training: Training, run: Run) -> None:
        self._problem, self._options, self._run = problem, options, run
        self._training, self.graph = training, training.graph
        self._ranks, self._bounds = training.ranks, training.bounds
        self.trained: Trained | None = None
        self._sampling = Sampling(training, child_seed(options.seed, self._resume()), run.world.size)

    def solve(self) -> Solution:
        reason = ""
        try:
            self._iterate()
        except Expired:
            reason = self._run.clock.reason
        except Stalled as stall:
            reason = str(stall)
        except SolverError as error:
            reason = f"{SOLVER_FAILED} {error}"
        self._save()
        return self._solution(reason)

    def _iterate(self) -> None:
        raise NotImplementedError

    def _solution(self, reason: str) -> Solution:
        raise NotImplementedError

    def _begin_pass(self) -> tuple[Task, Level]:
        if (checkpoint := self._run.checkpoint) and checkpoint.due():
            self._save()
        if board := self._run.board:
            board.hand_to(self._bounds.take)
        if self._run.clock.expired():
            raise Expired
        return (task := self._training.next_task()), self._training.solve_root(task)

    def _resume(self) -> int:
        """Returns the number of earlier jobs, whose paths are not drawn again."""
        saved = (self._run.checkpoint.load() if self._run.checkpoint else None) or {}
        self._jobs = int(saved.get("jobs", 0))
        if saved and saved.get("layout") == layout_key(self.graph):
            self._ranks.adopt(cuts_from(saved, len(self.graph.stages)))
            self._training.is_relaxed = saved["is_relaxed"]
            if self._options.decisions or self._options.policy:  # these need a pass of this job
                saved = saved | {"bounds.objective": math.inf}
            restore_bounds(self._bounds, saved)
        return self._jobs

    def _save(self) -> None:
        if self._run.checkpoint:
            own = {
                "layout": layout_key(self.graph),
                "jobs": self._jobs + 1,
                "is_relaxed": self._training.is_relaxed,
            }
            self._run.checkpoint.save(own | cuts_state(self._ranks.solver.cuts) | bounds_state(self._bounds))


class Proving(Loop):
    _best: Visited | None = None
    _unsummed: tuple[Link, ...] = ()
    _has_looked = False

    def _iterate(self) -> None:
        graph, bounds, ranks = self.graph, self._bounds, self._ranks
        branches = sum(len(step.outcome) for step in graph.steps)
        # Sampled passes may cost as much as a visit would, before each.
        budget, least = graph.tree_nodes * (graph.tree_nodes > _SHARING * branches), 0.0
        while True:
            if not budget:
                self._look_ahead_if_due(_PLAIN_PASSES - max(len(own.passes_on) for own in graph.stages) / 4)
            self._sample(least, budget)
            task, root = self._begin_pass()
            if bounds.is_closed:
                return
            before, visited = ranks.work, ranks.visit(task, root)
            budget = min(budget, ranks.work - before)
            least = budget / 10
            if task is Task.DECISIONS and visited.cost < bounds.objective:
                self._offer(root, visited)
            if bounds.is_closed:
                return
            self._training.learn(task, visited.trials, visited.cost, visited.last_boxed, patience=1)

    def _look_ahead_if_due(self, passes: float) -> None:
        """Once, if the tree is modest and the gap is still wide after so many passes."""
        stages, bounds = len(self.graph.stages), self._bounds
        if self._has_looked or self._training.passes < passes or stages < 3:
            return
        is_wide = relative_gap(bounds.objective, bounds.bound) > _WIDE_GAP
        if not is_wide or self.graph.tree_nodes * stages > _MOST_FORESEEN:
            return
        self._has_looked = True
        with suppress(SolverError):  # it is only a head start
            self._ranks.add_foresight_cuts()
        self._training.solve_root(Task.RELAXED_DECISIONS)  # its bound says how exact integer solves must be
        root = self._training.solve_root(Task.LOOKAHEAD)
        if (visited := self._ranks.visit(Task.LOOKAHEAD, root)).cost < self._bounds.objective:
            self._offer(root, visited, looks_ahead=True)
        if not self._bounds.is_closed:
            self._training.add_cuts(visited.trials)

    def _sample(self, least: float, most: float) -> None:
        sampling, began = self._sampling, self._ranks.work
        while (spent := self._ranks.work - began) < most and not (sampling.looks_closed and spent >= least):
            if sampling.excess > _WIDE_GAP * abs(self._bounds.bound) or sampling.excess == math.inf:
                self._look_ahead_if_due(2 * _PLAIN_PASSES)
            task, root = self._begin_pass()
            if self._bounds.is_closed:
                return
            try:
                sampling.learn(task, sampling.forward(task, root))
            except Stalled:  # a visit has the last word
                return

    def _offer(self, root: Level, visited: Visited, looks_ahead: bool = False) -> None:
        """The scenarios of a large tree are summed up only for the best policy."""
        is_whole = len(visited.links) == len(self.graph.stages)
        self._best, self._unsummed = visited._replace(trials={}), visited.links if is_whole else ()
        if self._problem.scenarios.size <= _LEAVES_AT_ONCE:
            self._sum_up()
        self.trained = Trained(
            dict(self._ranks.solver.cuts), tuple(link.level for link in visited.links), looks_ahead
        )
        self._bounds.offer(root.solved.decisions[0], visited.cost, self._best.summary, "visit")

    def _sum_up(self) -> None:
        if self._best and self._unsummed:
            summary, decided = self._ranks.worker.leaves.summed_up(self._unsummed)
            self._best, self._unsummed = self._best._replace(summary=summary, decided=decided), ()

    def _save(self) -> None:
        if self._run.checkpoint and self._best and self._bounds.objective == self._best.cost:
            self._settle_summary()
        super()._save()

    def _settle_summary(self) -> None:
        if self._best and (self._problem.scenarios.size <= _LEAVES_IN_A_HURRY or self._bounds.is_closed):
            self._sum_up()
            self._bounds.summary = self._best.summary

    def _solution(self, reason: str) -> Solution:
        if self._best and self._bounds.objective == self._best.cost:
            self._settle_summary()
            if self._options.decisions:
                write_decisions(self._options.decisions, self._problem, self._best.decided)
        return self._bounds.solution(self._ranks.solves, reason)


class Estimating(Loop):
    _judged: Judgement | None = None
    _outcomes: tuple[Table, Outcomes] | None = None

    def _iterate(self) -> None:
        sampling, level, target = self._sampling, self._options.level, self._bounds.gap
        tested_until = 0
        while True:
            task, root = self._begin_pass()
            is_test = sampling.looks_closed and self._ranks.work >= tested_until
            before = self._ranks.work
            sampled = sampling.forward(task, root, sampling.test_size(level) if is_test else None)
            if task is Task.DECISIONS and (judged := sampling.judge(root, sampled, level, is_test)):
                self._adopt(judged, root)
                if is_test and judged.estimate.gap <= target and self._simulate(root):
                    return
            if is_test:
                tested_until = self._ranks.work + (self._ranks.work - before) // 4
                sampling.check_reachable(len(sampled.estimate))
            sampling.learn(task, sampled)

    def _adopt(self, judged: Judgement, root: Level) -> None:
        self._judged, self._outcomes = judged, None
        self.trained = Trained(dict(self._ranks.solver.cuts), (root,))
        self._run.progress.solution_so_far(self._so_far(""))

    def _simulate(self, root: Level) -> bool:
        """For the distribution and the metrics. If the policy gets stuck on a path, it learns from that."""
        graph, program, leaves = self.graph, self._problem.program, self._ranks.worker.leaves
        count = _SIMULATED // (5 if self._training.has_later_integers else 1)
        count = int(
            np.clip(_SIMULATED_NUMBERS // (leaves.kept.sum() + program.width), _FEWEST_SIMULATED, count)
        )
        chance = np.random.default_rng(child_seed(self._options.seed, self._jobs, self._sampling.passes))
        paths = drawn_paths(graph.steps, chance.random((count, len(graph.steps))))
        nodes = np.column_stack(
            [step.node[step.outcome[own]] for step, own in zip(graph.steps, paths.T, strict=True)]
        )
        values = path_values(graph.steps, paths)
        found = simulate(graph.stages, self._ranks.solve_at, root.solved, program.to_data(values), nodes)
        if len(stuck := paths[found.stuck_at >= 0]):
            again = self._ranks.follow(Task.DECISIONS, root, Paths(stuck, np.ones(stuck.shape)))
            self._judged = None
            self._sampling.learn(Task.DECISIONS, again)
            return False
        metrics = leaves.metrics(values, found.decisions)
        outcomes = Outcomes(np.arange(count), np.full(count, 1 / count), found.cost, metrics)
        self._outcomes = Table(self._problem.scenarios.names, values), outcomes
        return True

    def _solution(self, reason: str) -> Solution:
        if reason and self._judged and self.trained:
            self._wind_up(self.trained)
        solution = self._so_far(reason)
        for row in solution.iterations[-1:]:
            self._run.progress.bounds(row, final=True)
        return replace(solution, status="limit" if reason else "estimated", solves=self._ranks.solves)

    def _wind_up(self, trained: Trained) -> None:
        """A stalled run judges its policy on more paths. A stopped one gets a moment for its outcomes."""
        self._ranks.adopt(trained.cuts)
        try:
            if self._run.clock.expired():
                self._ranks.allow(max(_LEAST_GRACE, _GRACE * self._run.clock.elapsed))
            else:
                sampled = self._sampling.last_pass(trained.levels[0])
                self._judged = self._sampling.judge(trained.levels[0], sampled, self._options.level, False)
            if self._judged:
                self._simulate(trained.levels[0])
        except (Expired, Stalled, SolverError):
            pass  # the last judgement stands, without outcomes

    def _so_far(self, reason: str) -> Solution:
        bounds = self._bounds
        solution = Solution(
            "limit", bounds.plan, bound=bounds.trusted_bound, message=reason, iterations=bounds.rows
        )
        if self._judged:
            solution.plan, solution.objective, solution.estimate = self._judged
            last = Iteration(self._run.clock.elapsed, solution.bound, solution.objective, "simulation")
            solution.iterations = [*bounds.rows, last]
            if self._outcomes:
                solution.sample, solution.summary = self._outcomes[0], summarise(self._outcomes[1])
        return solution
