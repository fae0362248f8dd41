"""Solves the samples of `saa`, each with what this rank has learnt from the ones before."""

from dataclasses import replace
from typing import Any

from decomp.evaluation.fixed_plan import PlanValue, evaluate_plan
from decomp.evaluation.risk import Risk, with_risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.units import scaled_problem, shared_units, unscaled
from decomp.results.reporting import finite
from decomp.runtime.checkpoints import Checkpoint
from decomp.runtime.run import Run
from decomp.runtime.warm_start import WarmStart
from decomp.solving.prepare import unreduced_set
from decomp.solving.single import find_solution
from scenarios.base import Floats, ScenarioSet


class SampleSolver:
    """Every rank makes one. What goes in and comes out is in the model's own units."""

    def __init__(self, problem: Problem, risk: Risk | None, run: Run) -> None:
        self.problem, self._risk = problem, risk
        scaled = scaled_problem(problem, shared_units(problem.program, problem.scenarios, run.world))
        self._plain, self._methods = scaled.program, set[str]()
        self._solved = (
            scaled.replace(program=with_risk(scaled.program, risk, scaled.scenarios)) if risk else scaled
        )
        self._warm = WarmStart(self._solved.program)

    def solve(self, options: Options, seed: int, run: Run) -> dict[str, Any]:
        """The sample of this seed, as data that a checkpoint can hold."""
        sample = self._solved.replace(scenarios=unreduced_set(self.problem, replace(options, seed=seed)))
        plain = replace(options, checkpoint=None, dask=None, cvar=None)
        method, solution = find_solution(sample, plain, replace(run, warm_start=self._warm))
        self._methods.add(method)
        if solution.status == "optimal":
            self._warm.plan = solution.plan
        solution, count = unscaled(solution, sample.program), len(self._plain.first)
        return {
            "status": solution.status,
            "message": solution.message,
            "bound": finite(min(solution.bound, solution.objective)),
            "plan": None if solution.plan is None else solution.plan[:count].tolist(),
            "threshold": float(solution.plan[count]) if self._risk and solution.plan is not None else 0.0,
            "solves": solution.solves,
        }

    def evaluate(
        self, sets: list[ScenarioSet], plan: Floats, gap: float, run: Run, checkpoint: Checkpoint | None
    ) -> list[PlanValue] | None:
        """As `evaluate_plan`. After Benders, its solver of subproblems does the work."""
        warm = None
        if "benders" in run.world.share(self._methods):
            warm = WarmStart(self._plain) if self._risk else self._warm
        return evaluate_plan(self.problem.program, sets, plan, run, gap, checkpoint=checkpoint, warm=warm)
