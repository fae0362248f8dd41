"""A given plan, held fixed over a scenario set. `evaluate`, `stress` and `compare --plan` build on this."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from decomp.core.solution import Solution
from decomp.evaluation.estimates import CONFIDENCE
from decomp.evaluation.fixed_plan import EvaluatedBlock, Measure, PlanValue, evaluate_plan
from decomp.evaluation.given_plan import GivenPlan
from decomp.evaluation.held_targets import priced_outcomes, solve_held
from decomp.evaluation.nearest_plan import moves_note, nearest_plan
from decomp.evaluation.plans import first_stage_fault, plan_by_name
from decomp.evaluation.risk import Risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.units import scaled_program, shared_units
from decomp.results.distribution import distribution
from decomp.results.reporting import advice, estimate_fields, finite, plots
from decomp.results.risks import kept_ranking
from decomp.results.target_rows import target_rows
from decomp.runtime.run import Run
from decomp.solving.estimation import set_up_estimate
from decomp.solving.full_set import why_no_value
from decomp.solving.single import find_solution
from scenarios.base import Floats
from scenarios.conditioning import Impossible
from scenarios.conditions import Condition, holding
from scenarios.errors import InputError
from scenarios.outcomes import NUMBERS_KEPT, Outcomes, Summary, summarise
from scenarios.sampling import DEFAULT_SCHEME, Sample

Fields = dict[str, Any]

_MOST_REPAIRS = 8
_MOST_LEAVES = 2000  # a tree's repair takes its whole extensive form


@dataclass
class HeldPlan:
    """Every rank makes one and calls `evaluate`.

    Attributes:
        problem: as it is evaluated: conditioned, sampled or reduced.
        watch: on the leader, takes the plan and the stream of evaluated blocks. A repaired plan has a new stream.
        measure: what to work out from each block, where it is solved.
        conditions: on a tree, the scenarios that count. Other sets are conditioned beforehand.
        is_estimated: the set is a sample that stands in for one too large to visit.
    """

    problem: Problem
    options: Options
    run: Run
    watch: Callable[[Floats, Iterator[EvaluatedBlock]], None] | None = None
    measure: Measure | None = None
    conditions: Sequence[Condition] = ()
    is_estimated: bool = False

    def evaluate(self, given: GivenPlan) -> tuple[Floats, list[str], Fields]:
        """The plan as it was evaluated, notes on how that differs from the given one, and a result's fields."""
        problem, scenarios = self.problem, self.problem.scenarios
        plan, found = self._repaired(given)
        notes = list(given.notes)
        if not np.array_equal(plan, given.values):
            notes.append(moves_note(problem.program, given.values, plan))
        first_stage = plan_by_name(problem.program, plan)
        known = {"scenarios": scenarios.count, "scenario_set": scenarios.origin, "plots": plots(problem)}
        return (
            plan,
            notes,
            known | {"first_stage": first_stage, "advice": advice(problem, first_stage)} | found,
        )

    def _repaired(self, given: GivenPlan) -> tuple[Floats, Fields]:
        program, scenarios, world = self.problem.program, self.problem.scenarios, self.run.world
        units, plan, failing = shared_units(program, scenarios, world), given.values, set[int]()

        def nearest() -> Floats | None:
            return nearest_plan(
                scaled_program(program, units), given, scenarios, list(failing), self.run.clock
            )

        if fault := first_stage_fault(program, plan, units):
            message = f"the plan is infeasible in the first stage: {fault}"
            if (moved := world.on_leader(nearest)) is None:
                return plan, {"status": "infeasible", "message": message}
            plan = moved
        evaluate = self._on_tree if scenarios.stages > 2 else self._on_two_stages
        found = evaluate(plan)
        # Rounding can also break a rule that only some scenarios impose.
        for _ in range(_MOST_REPAIRS):
            named = {row["scenario"] - 1 for row in found.get("infeasible", {}).get("scenarios", ())}
            if (
                scenarios.stages > 2
                and found["status"] == "infeasible"
                and (scenarios.count or math.inf) <= _MOST_LEAVES
            ):
                named = set(range(scenarios.size))
            if named <= failing:
                break
            failing |= named
            if (moved := world.on_leader(nearest)) is None:
                break
            plan, found = moved, evaluate(moved)
        return plan, found

    def _on_two_stages(self, plan: Floats) -> Fields:
        problem, watch = self.problem, self.watch and partial(self.watch, plan)
        if self.options.has_targets:
            tied = self._on_tree(plan)
            if tied["status"] != "infeasible" or any(own["reachable"] is not None for own in tied["targets"]):
                return tied
        plan_values = evaluate_plan(
            problem.program,
            [problem.scenarios],
            plan,
            self.run,
            self.options.gap or 0.0,
            watch,
            measure=self.measure,
        )
        if plan_values is None:
            return {"status": "limit", "message": self.run.clock.reason}
        found = self._from_value(plan, plan_values[0])
        return tied if self.options.has_targets and found["status"] != "infeasible" else found

    def _from_value(self, plan: Floats, found: PlanValue) -> Fields:
        scenarios, sign, risk = self.problem.scenarios, self.problem.program.sign, Risk.of(self.options)
        named = [
            {"scenario": index + 1, "description": scenarios.describe(index), "constraint": constraint}
            for index, constraint in found.infeasible.items()
        ]
        infeasible = {"count": found.infeasible_count, "probability": found.infeasible_probability}
        fields = {"infeasible": infeasible | {"scenarios": named}, "subproblem_solves": found.solves}
        if found.summary is None or not math.isfinite(found.objective):
            status = "infeasible" if named else "unbounded"
            return fields | {"status": status, "message": why_no_value([scenarios], [found])}
        # The variance of independent draws is all but an upper limit on that of a Latin hypercube.
        is_plain = (self.options.sampling or DEFAULT_SCHEME) in ("mc", "lhs")
        is_drawn = self.is_estimated or (isinstance(scenarios, Sample) and self.options.samples and is_plain)
        half_width = mean_half_width(found.summary) if is_drawn else None
        fields |= {
            "status": "complete",
            "objective": sign * (risk.value(found.objective, found.summary) if risk else found.objective),
            "bound": sign * min(found.bound, found.objective),
            "half_width": half_width,
            **self._spread(plan, found.summary),
        }
        if self.is_estimated:
            estimate = {"confidence": CONFIDENCE, "half_width": half_width, "samples": scenarios.size}
            fields |= {"status": "estimated", "bound": None, "estimate": estimate}
        return fields

    def _on_tree(self, plan: Floats) -> Fields:
        """Later stages depend on each other, so they are solved together under the fixed first stage.
        So are the scenarios of two stages, where targets tie them.

        Conditions then pick among the outcomes. Solving the conditional tree would let a stage know what comes later.
        """
        problem, sign = self.problem, self.problem.program.sign
        needs_leaves = self.watch or self.conditions
        if needs_leaves:
            check_leaves_can_be_kept(problem)
        if problem.scenarios.stages > 2 and not problem.scenarios.can_be_visited:
            return self._on_sampled_paths(plan)
        index = self._leaves_given()
        solution = solve_held(problem, plan, self.options, self.run, find_solution)
        fields = {
            "status": "complete" if solution.status == "optimal" else solution.status,
            "message": solution.message,
            "objective": finite(sign * solution.objective),
            "bound": finite(sign * min(solution.bound, solution.objective)),
            "subproblem_solves": solution.solves,
        }
        summary = solution.summary
        if needs_leaves and math.isfinite(solution.objective):
            if summary is None or summary.kept is None:
                raise InputError("this method keeps no leaf's outcome. Use --method extensive, or ph.")
            rows = np.argsort(summary.kept.scenario)[index]
            outcomes = Outcomes(*(part[rows] for part in summary.kept))
            if self.conditions:
                outcomes, summary, more = self._given(outcomes)
                fields |= more
            self.run.world.on_leader(partial(self._show, plan, outcomes))
        fields |= self._spread(plan, summary) if summary else {}
        if self.options.has_targets:
            fields |= self._of_targets(plan, solution)
        return fields

    def _on_sampled_paths(self, plan: Floats) -> Fields:
        """A tree that is too large to visit: nested Benders finds a policy for the later stages, and estimates it."""
        problem, sign = self.problem, self.problem.program.sign
        _, estimating = set_up_estimate(problem, replace(self.options, samples=None))
        assert estimating is not None
        solution = solve_held(problem, plan, replace(estimating, estimate=True), self.run, find_solution)
        fields = {
            "status": solution.status,
            "message": solution.message,
            "subproblem_solves": solution.solves,
        }
        fields |= {"objective": finite(sign * solution.objective), "bound": finite(sign * solution.bound)}
        if known := solution.estimate:
            fields |= {"estimate": estimate_fields(known), "half_width": finite(known.half_width)}
            fields |= {"scenarios": known.evaluated, "scenario_set": f"{known.evaluated:,} fresh paths"}
        if solution.summary and solution.sample:
            fields |= replace(self, problem=problem.replace(scenarios=solution.sample))._spread(
                plan, solution.summary
            )
        return fields

    def _of_targets(self, plan: Floats, solution: Solution) -> Fields:
        program, scenarios, summary = self.problem.program, self.problem.scenarios, solution.summary
        sums = solution.metric_sums if summary is None else summary.metric_sums
        metrics = {} if sums is None else program.expected_metrics(plan, sums, scenarios.total_probability)
        fields: Fields = {"targets": target_rows(program, self.options, solution, metrics)}
        if summary is None:
            fields["metrics"] = metrics
        if self.is_estimated and solution.status == "optimal":
            # A sample's luck with a target moves its cost too, at the target's price.
            priced = priced_outcomes(program, self.options, solution)
            half_width = None if priced is None else mean_half_width(summarise(priced))
            estimate = {"confidence": CONFIDENCE, "half_width": half_width, "samples": scenarios.size}
            fields |= {"status": "estimated", "bound": None, "half_width": half_width, "estimate": estimate}
        return fields

    def _leaves_given(self) -> Any:
        if not self.conditions:
            return slice(None)
        scenarios = self.problem.scenarios
        met = np.concatenate(
            [holding(self.conditions, scenarios.names, own.values) for own in scenarios.blocks()]
        )
        if not met.any():
            raise InputError(f"--given: {Impossible(self.conditions)}")
        return np.flatnonzero(met)

    def _given(self, outcomes: Outcomes) -> tuple[Outcomes, Summary, Fields]:
        chance = outcomes.probability
        weight = chance if chance.any() else np.ones(len(chance))
        outcomes = outcomes._replace(probability=weight / weight.sum())
        summary, risk = summarise(outcomes), Risk.of(self.options)
        cost = risk.value(summary.cost_sum, summary) if risk else summary.cost_sum
        fields = {"objective": self.problem.program.sign * cost, "bound": None, "scenarios": len(chance)}
        return outcomes, summary, fields | {"probability": float(chance.sum())}

    def _show(self, plan: Floats, outcomes: Outcomes) -> None:
        if self.watch:
            values = self.problem.scenarios.take(outcomes.scenario).values
            measured = self.measure(values, outcomes, np.empty((len(values), 0))) if self.measure else None
            self.watch(plan, iter([EvaluatedBlock(0, outcomes, math.nan, 0, {}, measured)]))

    def _spread(self, plan: Floats, summary: Summary) -> Fields:
        program, scenarios = self.problem.program, self.problem.scenarios
        spread = distribution(self.problem, plan, summary, Risk.of(self.options))
        spread |= kept_ranking(program, plan, scenarios, scenarios, summary)
        metrics = program.expected_metrics(plan, summary.metric_sums, scenarios.total_probability)
        return {"metrics": metrics, "distribution": spread}


def check_leaves_can_be_kept(problem: Problem) -> None:
    scenarios = problem.scenarios
    most = NUMBERS_KEPT // (len(problem.program.metrics.names) + 4)
    if (scenarios.count or math.inf) <= most:
        return
    if scenarios.stages == 2:
        raise InputError("targets tie too many scenarios to keep each one's outcome. Use --samples N.")
    sampling = f" Or use --samples N, of at most {most:,}." * (scenarios.smallest_sample <= most)
    raise InputError(
        "this tree has too many leaves to keep each one's outcome. Save a policy with `solve --policy FILE`."
        f" `evaluate --policy FILE` then lists outcomes, takes --given, and ranks the risks in its report.{sampling}"
    )


def with_default_samples(problem: Problem, options: Options, count: int) -> Options:
    """A set of two stages that is too large to visit is sampled, unless the options say what to do."""
    scenarios = problem.scenarios
    is_settled = options.samples or options.reduce or problem.hints.choose_scenarios
    return (
        options
        if is_settled or scenarios.can_be_visited or scenarios.stages > 2
        else replace(options, samples=count)
    )


def mean_half_width(summary: Summary) -> float | None:
    from scipy.special import stdtrit

    if summary.count < 2:
        return None
    mean = summary.cost_sum / summary.weight
    variance = float(summary.weights @ (summary.points - mean) ** 2) * summary.weight / summary.count
    if (kept := summary.kept) is not None:  # whose weights may differ
        variance = float(((kept.probability * (kept.cost - mean)) ** 2).sum())
    spread = math.sqrt(variance * summary.count / (summary.count - 1))
    return float(stdtrit(summary.count - 1, (1 + CONFIDENCE) / 2) * spread)
