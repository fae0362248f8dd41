"""From a policy's file to the result of `evaluate`."""

import math
from collections import deque
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core.text import counted
from decomp.evaluation.estimates import CONFIDENCE
from decomp.evaluation.fixed_plan import EvaluatedBlock
from decomp.evaluation.plans import plan_by_name
from decomp.evaluation.risk import Risk, mean_cost
from decomp.methods.nested.policy.fitting import Fitted
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.results.distribution import distribution
from decomp.results.reporting import advice, plots
from decomp.results.risks import kept_ranking
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from decomp.solving.idle_options import note_idle, with_notes
from decomp.solving.policy import load_policy
from decomp.studies.evaluate import EvaluationResult, Given
from decomp.studies.held_plan import mean_half_width
from decomp.studies.plan_tables import PlanTables
from decomp.studies.policies.paths import Paths, choose_paths
from decomp.studies.policies.playing import Play, Solvers
from decomp.studies.study import about
from scenarios.conditions import parse_known
from scenarios.errors import InputError, located
from scenarios.events import in_words
from scenarios.outcomes import Outcomes, summarise
from scenarios.sampling import DEFAULT_SCHEME
from scenarios.tables.writing import check_table_path, write_table

Fields = dict[str, Any]

_MOST_NAMED = 10


def evaluate_policy(
    problem: Problem,
    options: Options,
    run: Run,
    policy: str | Path,
    table: Any = None,
    outcomes: str | Path | None = None,
    given: Given | None = None,
    keeps_frame: bool = False,
) -> EvaluationResult:
    """Every rank calls this. `cvar` and `weights` are the policy's own, unless the options give another `cvar`."""
    Risk.of(options)  # a bad value is refused before any work
    for path in filter(None, (outcomes, options.decisions)):
        run.world.on_leader(partial(check_table_path, path))
    fitted = load_policy(problem, policy)
    options = _with_policy_options(options, fitted)
    paths, known = choose_paths(fitted.problem, options, table), Fields()
    problem, options = _with_notes(fitted, paths, options, run)
    with located("--given"):
        asked = parse_known(given or (), paths.scenarios)
        conditions = asked.conditions
    if conditions:
        paths, share = paths.given(conditions)
        words = [in_words(condition, problem.scenarios) for condition in conditions]
        known = {"given": words, "probability": share, "probability_is_exact": not paths.is_drawn}
    solvers = Solvers(fitted, run, len(paths.rows) * len(fitted.stages))

    def lead() -> Fields:
        play = Play(fitted, paths, solvers.decide)
        try:
            frame = _follow(play, options.decisions, keeps_frame)
        except Expired:
            return {"status": "limit", "message": run.clock.reason, "first_stage": {}}
        if outcomes:
            tables = PlanTables(problem.replace(scenarios=paths.scenarios), outcomes, None, False)
            tables.watch(np.zeros(0), iter([EvaluatedBlock(0, play.outcomes, math.nan, 0, {})]))
        found = _findings(problem, options, paths, play, is_conditioned=bool(conditions))
        return found | {"decisions": frame, "subproblem_solves": solvers.solves}

    found, how = solvers.lead(lead), about(problem, options, run)
    how["options"] |= {"policy": str(policy)} | (
        {"table": str(table)} if isinstance(table, str | Path) else {}
    )
    how["options"] |= {"given": asked.texts} if conditions else {}
    if found["status"] == "complete" and paths.is_drawn and not options.samples:
        estimate = {"confidence": CONFIDENCE, "half_width": found["half_width"], "samples": len(paths.rows)}
        found |= {"status": "estimated", "estimate": estimate}
    where: Fields = {
        "scenarios": len(paths.rows),
        "scenario_set": paths.scenarios.origin,
        "plots": plots(problem),
    }
    return EvaluationResult(**known, **found, **where, **how)


def _with_policy_options(options: Options, fitted: Fitted) -> Options:
    if options.estimate or options.confidence is not None:
        raise InputError("a policy is estimated by drawing paths. Give their number with --samples N.")
    if options.has_targets:
        raise InputError(
            "a policy is followed as it is, so it can meet no target. Its metrics are in the result."
        )
    weights, cvar = fitted.made_with.get("weights"), fitted.made_with.get("cvar")
    if options.weights and options.weights != weights:
        raise InputError(
            "--weights: a policy keeps the weights that it was made with. Solve again with these."
        )
    return replace(options, weights=weights, cvar=options.cvar or (cvar and tuple(cvar)))


def _with_notes(fitted: Fitted, paths: Paths, options: Options, run: Run) -> tuple[Problem, Options]:
    idle = ["seed"] * bool(options.seed) + ["sampling"] * bool(options.sampling)
    notes = [f"--{name} has no effect, as nothing is sampled." for name in idle if not paths.is_drawn]
    problem = with_notes(fitted.problem, [*fitted.notes, *notes, *paths.scenarios.warnings], run)
    problem, _ = note_idle("evaluate --policy", problem, replace(options, seed=0, sampling=None), run)
    if paths.is_drawn and not options.samples:
        run.progress.say(f"The tree is too large to visit, so {counted(len(paths.rows), 'path')} are drawn.")
    return problem, options


def _follow(play: Play, file: str | None, keeps_frame: bool) -> Any:
    """Plays every turn. Returns the data frame of decisions, if one is wanted and no file."""
    if file:
        write_table(file, play.decision_rows())
    elif keeps_frame:
        import pandas as pd

        return pd.concat(map(pd.DataFrame, play.decision_rows()), ignore_index=True)
    else:
        deque(play.turns(), maxlen=0)
    return None


def _findings(problem: Problem, options: Options, paths: Paths, play: Play, is_conditioned: bool) -> Fields:
    program, plan, outcomes = problem.program, play.plan, play.outcomes
    first_stage = {} if plan is None else plan_by_name(program, plan)
    found: Fields = {"first_stage": first_stage, "advice": advice(problem, first_stage)}
    found |= {"fans": play.fans.as_dict(len(paths.rows) if paths.is_drawn else None)}
    if plan is None or play.faults:
        return found | _failures(problem, paths, play.faults, outcomes)
    summary, risk, seen = summarise(outcomes), Risk.of(options), problem.replace(scenarios=paths.scenarios)
    mean = summary.cost_sum if is_conditioned else mean_cost(seen, plan, summary)
    spread = distribution(seen, plan, summary, risk) | {"mean": program.sign * mean}
    spread |= kept_ranking(
        program, plan, problem.scenarios if paths.is_drawn else seen.scenarios, seen.scenarios, summary
    )
    # The variance of independent draws is all but an upper limit on that of a Latin hypercube.
    is_plain = paths.is_drawn and (options.sampling or DEFAULT_SCHEME) in ("mc", "lhs")
    return found | {
        "status": "complete",
        "objective": program.sign * (risk.value(mean, summary) if risk else mean) + 0.0,
        "half_width": mean_half_width(summary) if is_plain else None,
        "metrics": program.expected_metrics(plan, summary.metric_sums, min(summary.weight, 1.0)),
        "distribution": spread,
        "infeasible": {"count": 0, "probability": 0.0, "scenarios": []},
    }


def _failures(
    problem: Problem, paths: Paths, faults: dict[int, tuple[int, str]], outcomes: Outcomes
) -> Fields:
    """The policy then has no value. The mean of the other paths is given beside that, never in its place."""
    named = [
        {
            "scenario": int(paths.rows[path]) + 1,
            "description": paths.scenarios.describe(int(paths.rows[path])),
            "stage": faults[path][0] + 1,
            "constraint": faults[path][1],
        }
        for path in sorted(faults)[:_MOST_NAMED]
    ]
    is_lost = np.isinf(outcomes.cost)
    lost, rest = float(outcomes.probability[is_lost].sum()), outcomes.probability[~is_lost]
    mean = float(problem.program.sign * rest @ outcomes.cost[~is_lost] / rest.sum()) if rest.any() else None
    message = (
        f"the policy has no feasible decision on {len(faults):,} of {counted(len(is_lost), 'path')}, with a"
        f" probability of {lost:.3g}. On path {named[0]['scenario']:,}, at stage {named[0]['stage']}:"
        f" {named[0]['constraint']}"
    )
    infeasible = {"count": len(faults), "probability": lost, "scenarios": named, "mean_of_others": mean}
    return {"status": "infeasible", "message": message, "infeasible": infeasible}
