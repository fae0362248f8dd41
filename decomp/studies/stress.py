"""`decomp stress`: what can go wrong under a plan, ranked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from decomp.core.backends.choice import using_solver
from decomp.evaluation.fixed_plan import EvaluatedBlock
from decomp.evaluation.given_plan import GivenPlan, read_plan
from decomp.evaluation.risk import Risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import refuse_targets
from decomp.results.result import Result, Row
from decomp.results.risks import can_separate, causes, leading, new_totals, overall_half_width, risk_rows
from decomp.results.tabular import write_rows
from decomp.runtime.run import Run
from decomp.solving.estimation import set_up_estimate
from decomp.solving.explaining import pictures
from decomp.solving.idle_options import note_idle, with_notes
from decomp.solving.prepare import prepare, unreduced_set
from decomp.solving.single import Model, solve_problem
from decomp.studies.evaluate import Plan, PlanResult
from decomp.studies.held_plan import Fields, HeldPlan, check_leaves_can_be_kept, with_default_samples
from decomp.studies.study import about, on_model
from scenarios.base import Floats
from scenarios.errors import located
from scenarios.event_sample import event_sample
from scenarios.event_totals import block_totals
from scenarios.events import Events
from scenarios.outcomes import Outcomes
from scenarios.sampling import check_scheme

DEFAULT_SAMPLES = 4000
_MOST_FOR_A_REPORT = 30_000


@dataclass(frozen=True, kw_only=True, repr=False)
class StressResult(PlanResult):
    """A plan's risks. The fields that `EvaluationResult` has too mean the same, over all scenarios.

    Attributes:
        risks: a row for each level of a region, each of a few values, or each band of many; the worst first.
            It has `name`, `value`, `description` and `probability`; given that, `objective`, `metrics` and the
            chance that the plan is `infeasible`; its `tail_share` of the worst 5%; and its `loss`, which is the
            probability times the harm that it does.
        causes: by name, the sum of its losses.
        losses_are_separated: the harm is against calm or the usual value, with all else equal. If false, the
            scenarios were too few for that, and it is against the mean.
        tail_is_exact: false if neighbouring costs were pooled to find the shares of the tail.
        survival: for a model that defines it, the periods that each site can be lost without harm.
        solved: if no plan was given, the `status`, `gap`, `estimate` and `message` of the solve.
    """

    command = "stress"

    risks: list[Row] = field(default_factory=list)
    causes: dict[str, float] = field(default_factory=dict)
    losses_are_separated: bool = False
    tail_is_exact: bool = True
    survival: dict[str, float] = field(default_factory=dict)
    solved: dict[str, Any] = field(default_factory=dict)

    def table(self) -> list[Row]:
        """One row for each risk."""
        return self.risks

    def save_table(self, path: str | Path) -> None:
        """Write the rows as CSV, or as TSV, xlsx or Parquet if the suffix says so."""
        is_mixed = any(isinstance(row["value"], str) for row in self.risks)
        write_rows(path, [row | {"value": str(row["value"])} if is_mixed else row for row in self.risks])


def stress(model: Model, plan: Plan | None = None, **settings: Any) -> StressResult:
    """Rank what can go wrong, as `decomp stress` does.

    Args:
        plan: as for `evaluate`. Without one, the best plan is found first.
        settings: as for `solve`.
    """
    return on_model(partial(stress_problem, plan=plan), model, **settings)


def stress_problem(problem: Problem, options: Options, run: Run, plan: Plan | None = None) -> StressResult:
    Risk.of(options)  # a bad value is refused before any work
    refuse_targets(options)
    if plan is not None:
        problem, options = note_idle("stress --plan", problem, options, run)
    if problem.scenarios.stages > 2:  # before any solve
        check_leaves_can_be_kept(problem.replace(scenarios=unreduced_set(problem, options)))
    passing, solved, solves = replace(options, decisions=None), {}, 0
    if plan is None:
        best = plan = solve_problem(problem.replace(hints=replace(problem.hints, warnings=())), options, run)
        problem, solves = problem.warned(best.warnings), best.subproblem_solves
        solved = {key: getattr(best, key) for key in ("status", "gap", "estimate", "message")}
        if best.objective is None or run.world.share(run.clock.expired()):
            keys = ("message", "scenarios", "scenario_set", "first_stage", "advice", "subproblem_solves")
            status = "limit" if best.objective is not None else best.status
            known = {key: getattr(best, key) for key in keys} | {"message": best.message or run.clock.reason}
            return StressResult(status=status, solved=solved, **known, **about(problem, options, run))  # type: ignore[arg-type]
        # A loose gap suits the search for a plan, but would blur the rare scenarios.
        passing = replace(passing, gap=problem.hints.gap, estimate=None, confidence=None, checkpoint=None)
    notes, found = _one_pass(problem, passing, run, read_plan(problem.program, plan))
    found["subproblem_solves"] = solves + found.get("subproblem_solves", 0)
    if solved.get("status") == "limit" and found["status"] in ("complete", "estimated"):
        found |= {"status": "limit", "message": solved["message"]}
    if (survival := problem.hints.survival) and found.get("risks") is not None:
        found["survival"] = run.world.on_leader(lambda: dict(survival(found["first_stage"])))
    if found.get("objective") is not None:
        found["pictures"] = pictures(problem, found["first_stage"], run)
    return StressResult(solved=solved, **found, **about(with_notes(problem, notes, run), options, run))


def with_ranking(problem: Problem, options: Options, run: Run, result: Result) -> Result:
    """A result of `solve` with the leading risks, if its outcomes were too many to keep. Every rank calls this."""
    spread, count = result.distribution, result.scenarios
    if result.status not in ("optimal", "estimated") or not spread or "risks" in spread or count == 1:
        return result
    if problem.scenarios.stages > 2 or options.has_targets:  # one pass cannot find their recourse again
        return result
    solved = prepare(problem, set_up_estimate(problem, options)[0], run)
    problem = solved.replace(hints=replace(solved.hints, choose_scenarios=None))
    is_large = result.estimate or (solved.scenarios.count or math.inf) > _MOST_FOR_A_REPORT
    passing = Options(gap=options.target, seed=options.seed, samples=DEFAULT_SAMPLES if is_large else None)
    run.progress.say("Ranking the risks for the report.")
    with using_solver(options.solver, run.world), located(problem.name):
        _, found = _one_pass(problem, passing, run, read_plan(problem.program, result))
    if not found.get("risks"):
        return result
    origin = {"risks_from": found["scenario_set"]} if found["scenario_set"] != result.scenario_set else {}
    return replace(
        result, distribution=spread | leading(found["risks"], found["losses_are_separated"]) | origin
    )


def _one_pass(problem: Problem, options: Options, run: Run, plan: GivenPlan) -> tuple[list[str], Fields]:
    sampling = with_default_samples(problem, options, DEFAULT_SAMPLES)
    source, chances = problem.scenarios, None
    if sampling.samples and not (sampling.reduce or problem.hints.choose_scenarios or source.stages > 2):
        check_scheme(sampling.sampling or "lhs")
        events = Events(source)
        drawn, chances = event_sample(source, events, sampling.samples, sampling.seed, sampling.sampling)
        problem = prepare(problem, replace(sampling, samples=None), run).replace(scenarios=drawn)
    else:
        problem = prepare(problem, sampling, run)
        events = Events(problem.scenarios)
    ranking: Fields = {}

    def watch(vector: Floats, blocks: Iterator[EvaluatedBlock]) -> None:
        ranking.clear()
        totals = new_totals(problem.program, problem.scenarios, events)
        for block in blocks:
            totals.add(block.measured)
        rows = risk_rows(problem.program, vector, events, totals, chances)
        ranking.update(risks=rows, causes=causes(rows), tail_is_exact=totals.is_exact)
        ranking["losses_are_separated"] = can_separate(events, totals)
        if chances is not None:
            ranking["half_width"] = overall_half_width(events, totals)

    held = HeldPlan(
        problem, sampling, run, watch, partial(_measure, events), is_estimated=sampling is not options
    )
    _, notes, found = held.evaluate(plan)
    found |= run.world.share(ranking)
    if found.get("objective") is None:
        found["half_width"] = None
    if "estimate" in found:
        found["estimate"]["half_width"] = found["half_width"]
    if "distribution" in found:
        found["distribution"] |= leading(found["risks"], found["losses_are_separated"])
    return notes, found


def _measure(events: Events, values: Floats, outcomes: Outcomes, _variables: Floats) -> Any:
    return block_totals(events, values, outcomes)
