"""Coordinates for scenario reduction in which scenarios are close if they cost about the same."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.core.arrays.program import Program
from decomp.core.tolerances import CONFLICT_SHARE
from decomp.evaluation.fixed_plan import evaluate_plan
from decomp.methods.extensive.method import solve_here
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet
from scenarios.groups import Grouped
from scenarios.product import Product
from scenarios.reduction.space import Scale, on_grid
from scenarios.sampling import Sample, child_seed
from scenarios.table import Table

_PLANS = 4
_SCENARIOS_A_PLAN = 24


def cost_locator(program: Program, scenarios: ScenarioSet, seed: int, run: Run) -> Callable[[Floats], Floats]:
    """A function from scenarios, or the groups of a grouped set, to coordinates.

    One coordinate is the relaxed cost under a few trial plans, on average. The others say how that cost
    changes from plan to plan, since that is what decides which plan is best.
    """
    relaxed = replace(program, integer=np.zeros_like(program.integer))

    def locate(values: Floats) -> Floats:
        names = scenarios.groups.names if isinstance(scenarios, Grouped) else scenarios.names
        listed: ScenarioSet = Table(names, values)
        plans = _trial_plans(relaxed, scenarios, seed, run)
        if not plans:
            run.progress.say("Warning: no trial plan was found, so scenarios are compared by their values.")
            return Scale.of(listed, lambda: None)(values)
        if isinstance(scenarios, Grouped):
            listed = Product(listed, _typical(scenarios.within, seed))
        costs = np.column_stack([_costs(relaxed, listed, plan, run) for plan in plans])
        level = costs.mean(axis=1, keepdims=True)
        noise = CONFLICT_SHARE * np.abs(costs).max()
        return on_grid(np.hstack([_standard(level, noise), _standard(costs - level, noise)]))

    return locate


def _trial_plans(program: Program, scenarios: ScenarioSet, seed: int, run: Run) -> list[Floats]:
    samples = (Sample(scenarios, _SCENARIOS_A_PLAN, child_seed(seed, number)) for number in range(_PLANS))
    found = [solve_here(program, sample, 0.0, run.alone()).plan for sample in samples]
    if run.clock.expired():
        raise Expired
    return [plan for plan in found if plan is not None]


def _typical(scenarios: ScenarioSet, seed: int) -> Table:
    """The one scenario nearest to the mean."""
    values = Sample(scenarios, 64, seed, "lhs").block(0, 64).values
    return Table(scenarios.names, values[[np.linalg.norm(values - values.mean(axis=0), axis=1).argmin()]])


def _costs(program: Program, scenarios: ScenarioSet, plan: Floats, run: Run) -> Floats:
    """Where the plan is infeasible, the cost counts as far beyond all others, so that such scenarios are kept."""
    parts: list[Floats] = []
    watch = lambda blocks: parts.extend(block.outcomes.cost for block in blocks)  # noqa: E731
    if evaluate_plan(program, [scenarios], plan, run.alone(), watch=watch) is None:
        raise Expired
    costs = np.concatenate(parts)
    known = costs[np.isfinite(costs)] if np.isfinite(costs).any() else np.zeros(1)
    reach = 3 * np.ptp(known) + 1
    return np.clip(costs, known.min() - reach, known.max() + reach)


def _standard(columns: Floats, noise: float) -> Floats:
    centred = columns - columns.mean(axis=0)
    spread = np.sqrt((centred**2).sum(axis=1).mean())
    return centred / spread if spread > noise else 0 * centred
