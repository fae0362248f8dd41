"""What each measure of a plan costs and saves: the plan is evaluated without each in turn, on the same scenarios."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cluster.threads import one_thread
from decomp.core.tolerances import LENIENT
from decomp.model.problem import Problem
from decomp.model.units import scaled_program, shared_units
from decomp.recourse import Recourse, TwoStage
from decomp.runtime.endings import Expired
from decomp.runtime.run import Run
from scenarios.base import Floats, ScenarioSet
from scenarios.sampling import Sample

_SOLVES, _FEWEST_SAMPLES = 4000, 100
_BLOCK = 64
_NORMAL_QUANTILE = 1.96


def price_measures(
    problem: Problem, plan: Mapping[str, float], tolerance: float, seed: int, run: Run
) -> tuple[list[dict[str, Any]], int]:
    """A result's `measures`, and the solves that they took. There are none if the clock expires.

    `tolerance` is the solve's gap in the objective's units. Every rank calls this.
    """
    program, find = problem.program, problem.hints.measures
    if (
        find is None
        or problem.scenarios.stages > 2
        or not (changes := run.world.on_leader(lambda: dict(find(plan))))
    ):
        return [], 0
    names = [program.column_names[column] for column in program.first]
    plans = np.array([[own.get(name, plan[name]) for name in names] for own in ({}, *changes.values())])
    values, weight, samples = _scenarios(problem.scenarios, max(_SOLVES // len(plans), _FEWEST_SAMPLES), seed)
    # Beside a sample's error, any integer recourse will do, and a search would take many times as long.
    allowance = math.inf if samples else tolerance / 10
    run.progress.say(f"Pricing the plan's {len(changes)} measures.")
    with one_thread():
        costs, solves = _recourse_costs(problem, plans, values, allowance, run)
    if costs is None or not np.isfinite(costs[0]).all():
        return [], solves
    rows = []
    for name, without, saved in zip(changes, plans[1:], costs[1:] - costs[0], strict=True):
        is_known = np.isfinite(saved).all()
        row = {"name": name, "cost": float(program.sure_cost @ (plans[0] - without))}
        row["saves"] = float(weight @ saved) if is_known else None
        if samples and is_known:
            variance = weight @ (saved - weight @ saved / weight.sum()) ** 2 * weight.sum() / (samples - 1)
            row |= {"half_width": _NORMAL_QUANTILE * math.sqrt(variance), "samples": samples}
        rows.append(row)
    return sorted(
        rows, key=lambda row: -math.inf if row["saves"] is None else row["cost"] - row["saves"]
    ), solves


def _scenarios(scenarios: ScenarioSet, most: int, seed: int) -> tuple[Floats, Floats, int | None]:
    """Values and weights: of the whole set, or else of a sample of the size returned, with repeats merged."""
    if scenarios.count is not None and scenarios.count <= most:
        return *scenarios.block(0, scenarios.count), None
    # Not the run's own seed, as the plan would flatter the sample that it was chosen for.
    values, probability = Sample(scenarios, most, seed + 7919, "lhs").block(0, most)
    distinct, place = np.unique(values, axis=0, return_inverse=True)
    return distinct, np.bincount(place.ravel(), probability), most


def _recourse_costs(
    problem: Problem, plans: Floats, values: Floats, allowance: float, run: Run
) -> tuple[Floats | None, int]:
    """By plan and scenario. A rank takes the same scenarios under every plan, so their bases serve again."""
    world = run.world
    program = scaled_program(problem.program, shared_units(problem.program, problem.scenarios, world))
    units, own = program.unit, np.array_split(values, world.size)[world.rank]
    recourse = Recourse(TwoStage(program), run.clock, len(own) * len(plans), LENIENT)
    costs: Floats | None = np.zeros((len(plans), len(own)))
    try:
        for start in range(0, len(own), _BLOCK):
            data = program.to_data(own[start : start + _BLOCK])
            numbers, even = start + np.arange(len(data)), np.full(len(data), 1 / len(data))
            for at, plan in enumerate(plans / units.column[program.first]):
                found = recourse.evaluate(plan, data, even, allowance / units.cost, numbers=numbers)
                costs[at, numbers] = units.cost * found.value  # type: ignore[index]
    except Expired:
        costs = None
    parts, solves = zip(*world.everyone((costs, recourse.solves)), strict=True)
    return None if any(part is None for part in parts) else np.hstack(parts), sum(solves)
