"""`decomp evaluate`: what a fixed plan is worth on any scenario set, or given what is known."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decomp.evaluation.given_plan import read_plan
from decomp.evaluation.risk import Risk
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import check_targets, with_targets
from decomp.results.result import Result, Row, plan_rows
from decomp.runtime.run import Run
from decomp.solving.explaining import pictures
from decomp.solving.idle_options import note_idle, with_notes
from decomp.solving.prepare import prepare, unreduced_set
from decomp.solving.single import Model
from decomp.studies.held_plan import HeldPlan, with_default_samples
from decomp.studies.plan_tables import PlanTables, variables_of
from decomp.studies.response import response
from decomp.studies.study import StudyResult, about, on_model
from scenarios import conditioning
from scenarios.conditions import Condition, parse_known
from scenarios.errors import InputError, located
from scenarios.events import in_words
from scenarios.table_writing import check_table_path

if TYPE_CHECKING:
    import pandas as pd

Plan = Result | Mapping[str, float] | str | Path
Given = Mapping[str, Any] | Sequence[str] | str

DEFAULT_SAMPLES = 2000


@dataclass(frozen=True, kw_only=True, repr=False)
class PlanResult(StudyResult):
    """What `evaluate` and `stress` both tell of a plan."""

    objective: float | None = None
    bound: float | None = None
    half_width: float | None = None
    estimate: dict[str, Any] | None = None
    scenarios: int | None
    scenario_set: str
    first_stage: dict[str, float]
    metrics: dict[str, float] = field(default_factory=dict)
    targets: list[Row] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    pictures: list[Row] = field(default_factory=list)
    plots: dict[str, list[str]] = field(default_factory=dict)
    distribution: dict[str, Any] = field(default_factory=dict)
    infeasible: dict[str, Any] = field(default_factory=dict)
    subproblem_solves: int = 0


@dataclass(frozen=True, kw_only=True, repr=False)
class EvaluationResult(PlanResult):
    """A plan's value, with the best recourse in every scenario.

    Attributes:
        objective: the expected value, or the mix that `cvar` asks for. None unless it is finite.
        bound: no recourse makes the mean better. It differs from the mean only if a `gap` was allowed.
        half_width: for a Monte Carlo or Latin hypercube sample, of the mean's 95% interval.
        estimate: `confidence`, `half_width` and `samples`, if the set was too large to visit.
        distribution: the mean, quantiles, CVaR, worst scenarios and leading risks.
        infeasible: the `count` and `probability` of scenarios with no feasible recourse, and the first `scenarios`.
        targets: as for `solve`. The recourse is then the cheapest that meets them.
        given: the conditions in words. Every figure is then conditional on them.
        probability: that of the conditions, or None without any. It is estimated unless `probability_is_exact`.
        response: given conditions, the likeliest scenario with its `objective`, `recourse` and `advice`.
        fans: of a policy on a tree, the mean and quantiles of some `series` of variables over time.
        decisions: a data frame of each scenario's decisions, if they were asked for. It is not saved.
    """

    command = "evaluate"

    given: list[str] = field(default_factory=list)
    probability: float | None = None
    probability_is_exact: bool = True
    response: dict[str, Any] = field(default_factory=dict)
    fans: dict[str, Any] = field(default_factory=dict)
    decisions: "pd.DataFrame | None" = field(default=None, compare=False)

    def table(self) -> list[Row]:
        """One row for each first-stage variable and each metric."""
        return plan_rows(self.first_stage, self.metrics)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` writes."""
        content = StudyResult.to_dict(replace(self, decisions=None))
        del content["decisions"]
        return content


def evaluate(
    model: Model,
    plan: Plan | None = None,
    *,
    policy: str | Path | None = None,
    given: Given = (),
    outcomes: str | Path | None = None,
    decisions: bool | str | Path | None = None,
    **settings: Any,
) -> EvaluationResult:
    """Evaluate a plan or a policy, as `decomp evaluate` does.

    Args:
        plan: a result, the path of its JSON or of a table, a data frame, or values by variable name.
        policy: in place of a plan, the file that `solve` saved a policy to. `table` then holds paths.
        given: what is known, such as `{"Egypt": 3, "demand": (80, 120)}`. None leaves an end of a range open.
        outcomes: a CSV or Parquet file to write, with one row for each scenario.
        decisions: True for the result's data frame of decisions, or a file to write them to.
        settings: as for `solve`. Integer recourse is solved exactly unless a `gap` is set.
    """
    chosen = evaluation(plan, policy, settings.pop("table", None) if policy else None)
    study = partial(chosen, outcomes=outcomes, given=given, keeps_frame=bool(decisions))
    return on_model(study, model, decisions=None if isinstance(decisions, bool) else decisions, **settings)


def evaluation(plan: Plan | None, policy: str | Path | None, table: Any) -> Callable[..., EvaluationResult]:
    """The study of whichever is given. That of a policy takes the `table` of paths."""
    if (plan is None) == (policy is None):
        raise InputError(f"give --plan PLAN or --policy FILE{', not both' * (plan is not None)}.")
    if plan is not None:
        return partial(evaluate_problem, plan=plan)
    from decomp.studies.policies.evaluation import evaluate_policy

    return partial(evaluate_policy, policy=str(policy), table=table)


def evaluate_problem(
    problem: Problem,
    options: Options,
    run: Run,
    plan: Plan,
    outcomes: str | Path | None = None,
    given: Given | None = None,
    keeps_frame: bool = False,
) -> EvaluationResult:
    Risk.of(options)  # a bad value is refused before any work
    check_targets(problem.program, options)
    problem, options = note_idle("evaluate", problem, options, run)
    typed, before = read_plan(problem.program, plan), problem.scenarios
    for path in filter(None, (outcomes, options.decisions)):
        run.world.on_leader(partial(check_table_path, path))
    with located("--given"):
        asked = parse_known(given or (), before)
        conditions = asked.conditions
        problem, known = _conditioned(problem, conditions, options)
    sampling = with_default_samples(problem, options, DEFAULT_SAMPLES)
    prepared = prepare(problem, with_targets(sampling, []), run)
    tables = PlanTables(prepared, outcomes, options.decisions, keeps_frame)
    held = HeldPlan(prepared, replace(sampling, decisions=None), run, is_estimated=sampling is not options)
    with ExitStack() as stack:
        if before.stages > 2 or options.has_targets:
            held.conditions = conditions if before.stages > 2 else ()
            if tables.lists_decisions:
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                tables.of_tree = Path(folder) / "decisions.parquet"
                held.options = replace(held.options, decisions=str(tables.of_tree))
        if outcomes or tables.lists_decisions:
            held.watch, held.measure = tables.watch, variables_of if tables.lists_decisions else None
        vector, notes, found = held.evaluate(typed)
    if conditions and before.stages == 2 and not options.has_targets and found.get("objective") is not None:
        remaining = prepared.replace(scenarios=problem.scenarios)
        known["response"] = response(remaining, before, vector, options.gap or 0.0, run)
    if found.get("objective") is not None and (known.get("response") or not conditions):
        known["pictures"] = pictures(problem, found["first_stage"], run, known.get("response"))
    how = about(with_notes(prepared, notes, run), options, run)
    if conditions:
        how["options"]["given"] = asked.texts
    if asked.scenario:
        known["given"] = [f"the scenario {asked.scenario}"]
    return EvaluationResult(**known, **found, **how, decisions=run.world.share(tables.frame))


def _conditioned(problem: Problem, conditions: list[Condition], options: Options) -> tuple[Problem, Row]:
    """The problem on the scenarios that remain, before any are sampled, and the result's fields about them."""
    known: Row = {"given": [in_words(condition, problem.scenarios) for condition in conditions]}
    if not conditions or problem.scenarios.stages > 2:
        return problem, known
    choose = problem.hints.choose_scenarios
    found = conditioning.given(unreduced_set(problem, options) if choose else problem.scenarios, conditions)
    hints = replace(
        problem.hints,
        choose_scenarios=choose and (lambda own: conditioning.given(choose(own), conditions)[0]),
    )
    known |= {"probability": found.probability, "probability_is_exact": found.is_exact}
    return problem.replace(scenarios=found.scenarios, hints=hints, as_released=None), known
