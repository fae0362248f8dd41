"""What to do now: the recourse in the likeliest of the scenarios that remain."""

from typing import Any

import numpy as np

from decomp.evaluation.fixed_plan import EvaluatedBlock, evaluate_plan
from decomp.model.problem import Problem
from decomp.results.reporting import finite
from decomp.runtime.run import Run
from decomp.studies.plan_tables import variables_of
from scenarios.base import Floats, ScenarioSet
from scenarios.likeliest import likeliest
from scenarios.table import Table

_MOST_CHANGES = 12
_NOISE = 1e-7


def response(problem: Problem, before: ScenarioSet, plan: Floats, gap: float, run: Run) -> dict[str, Any]:
    """The `response` of a result, or nothing if there is none. `before` is the set without conditions.

    Every rank calls this.
    """
    program, scenarios = problem.program, problem.scenarios
    cases, blocks = (likeliest(scenarios), likeliest(before)), list[EvaluatedBlock]()
    values, words = [own for own, _ in cases], [own for _, own in cases]
    pair = [Table(scenarios.names, own[None]) for own in values]
    evaluate_plan(program, pair, plan, run, gap, blocks.extend, measure=variables_of)

    def described() -> dict[str, Any]:
        if len(blocks) < 2 or not np.isfinite(blocks[0].outcomes.cost[0]):
            return {}
        outcome, (now, usual) = blocks[0].outcomes, (block.measured[0] + 0.0 for block in blocks)
        variables = dict(zip(program.column_names, now.tolist(), strict=True))
        scenario = dict(zip(scenarios.names, values[0].tolist(), strict=True))
        has_usual, in_words = np.isfinite(blocks[1].outcomes.cost[0]), problem.hints.response
        return {
            "description": words[0],
            "values": {name: finite(value) for name, value in scenario.items()},
            "objective": program.sign * float(outcome.cost[0]),
            "metrics": program.expected_metrics(plan, outcome.metrics[0], 1.0),
            "advice": list(in_words(variables, scenario)) if in_words else [],
            "recourse": {
                name: value
                for (name, value), stage in zip(variables.items(), program.stage, strict=True)
                if stage and value
            },
            "usual": words[1],
            "changes": _changes(problem, values[0], now, usual) if has_usual else [],
        }

    return run.world.on_leader(described)


def _changes(problem: Problem, values: Floats, now: Floats, usual: Floats) -> list[dict[str, Any]]:
    """The variables that differ from the usual scenario's: the largest of each family, by what the change costs."""
    program, move = problem.program, np.abs(now - usual)
    worth = move * np.abs(program.cost.at(program.to_data(values[None]))[0])
    families: dict[str, list[int]] = {}
    for at in np.lexsort((-move, -worth)).tolist():
        if move[at] > _NOISE * max(abs(now[at]), abs(usual[at]), _NOISE):
            families.setdefault(program.column_names[at].partition("[")[0], []).append(at)
    turns = sorted(
        (turn, place, at) for place, own in enumerate(families.values()) for turn, at in enumerate(own)
    )
    return [
        {"variable": program.column_names[at], "usual": float(usual[at]), "now": float(now[at])}
        for at in sorted(at for _, _, at in turns[:_MOST_CHANGES])
    ]
