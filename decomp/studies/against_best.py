"""`compare --plan`: the user's plan as one more row, and how it differs from the best."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from decomp.evaluation.estimates import Interval
from decomp.evaluation.fixed_plan import EvaluatedBlock
from decomp.evaluation.given_plan import GivenPlan, read_plan
from decomp.model.options import Options
from decomp.model.problem import Problem
from decomp.model.targets import with_targets
from decomp.results.result import Row
from decomp.results.target_rows import target_figures
from decomp.runtime.run import Run
from decomp.solving.prepare import prepare
from decomp.studies.cases import outcome_row
from decomp.studies.evaluate import DEFAULT_SAMPLES
from decomp.studies.held_plan import HeldPlan, with_default_samples
from scenarios.base import Floats

YOURS, BEST = "your plan", "best plan"
_SAME = 1e-9


class Evaluated:
    """A plan as a `row` of a comparison. On the leader, `costs` has each scenario's if the set was sampled for it."""

    def __init__(self, problem: Problem, plan: GivenPlan, options: Options, run: Run) -> None:
        options = replace(options, gap=problem.hints.gap, estimate=None, confidence=None)
        sampling, self.costs = with_default_samples(problem, options, DEFAULT_SAMPLES), np.empty(0)
        held = HeldPlan(
            prepare(problem, with_targets(sampling, []), run),
            sampling,
            run,
            is_estimated=sampling is not options,
        )
        held.watch = self._keep if held.is_estimated and not options.has_targets else None
        _, self.notes, found = held.evaluate(plan)
        self.row: Row = (
            outcome_row("") | {key: found[key] for key in outcome_row("") if key in found} | {"bound": None}
        )
        self.row |= target_figures(found.get("targets", ()))
        if "estimate" in found:
            self.row |= {"estimate": found["estimate"] | {"gap": None}, "scenario_set": ""}

    def _keep(self, _plan: Floats, blocks: Iterator[EvaluatedBlock]) -> None:
        self.costs = np.concatenate([block.outcomes.cost for block in blocks])


def against_best(
    yours: Evaluated, best: Row, name: str, problem: Callable[[], Problem] | None, options: Options, run: Run
) -> Row:
    """The `differences` of a comparison. `problem` loads the one that the best row solves, where that is known."""
    own, error = yours.row, None
    if "estimate" in own:
        errors = [own["estimate"]["half_width"] or 0.0, best.get("estimate", {}).get("half_width", 0.0)]
        error = math.hypot(*errors)
        if problem and not options.cvar and not options.has_targets:
            # On the same scenarios, the luck of the sample cancels out.
            loaded = problem()
            again = Evaluated(loaded, read_plan(loaded.program, best["first_stage"]), options, run)
            if "estimate" in again.row:
                paired = run.world.on_leader(lambda: Interval.of((yours.costs - again.costs).tolist()))
                best, error = again.row, paired.half_width if paired else error
    known = own["objective"] is not None
    return {
        "best": name,
        "objective": {"yours": own["objective"], "best": best["objective"]},
        "half_width": error,
        "first_stage": _differing(own["first_stage"], best["first_stage"]),
        "metrics": _differing(own["metrics"], best["metrics"]) if known else {},
    }


def _differing(yours: dict[str, float], best: dict[str, float]) -> dict[str, Row]:
    pairs = {name: (yours.get(name, 0.0), best.get(name, 0.0)) for name in yours | best}
    return {
        name: {"yours": own, "best": other}
        for name, (own, other) in pairs.items()
        if abs(own - other) > _SAME * max(abs(own), abs(other), 1.0)
    }
