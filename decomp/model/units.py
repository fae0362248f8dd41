"""The one scaling step: every method works in units that make a problem's numbers ordinary.

The units are powers of two, so going there and back rounds nothing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cluster.world import World
from decomp.core.arrays.affine import Affine
from decomp.core.arrays.program import Forms, Program, Units
from decomp.core.backends.choice import solving_with
from decomp.core.equilibration import Sizes, fit_units
from decomp.core.linear import SolverError, power_of_two
from decomp.core.proving import solve_linear
from decomp.core.solution import Solution
from decomp.core.tolerances import NO_LIMIT, USUAL
from decomp.model.extensive_form import single_form
from decomp.model.problem import Problem
from scenarios.base import Floats, ScenarioSet
from scenarios.table import Table

_MOST_SCENARIOS, _FEWEST_SCENARIOS, _MOST_NUMBERS = 128, 8, 1_000_000
_NARROW_COSTS = 2.0**12
_TRIALS, _LARGEST_TRIAL = 3, 10_000  # entries: a time limit would give a resumed run other units


def shared_units(program: Program, scenarios: ScenarioSet, world: World) -> Units:
    """The leader's choice. Every rank calls this, as hosts may round differently."""
    return world.on_leader(lambda: choose_units(program, scenarios))


@solving_with("highs")  # so that a checkpoint's cuts hold under any solver
def choose_units(program: Program, scenarios: ScenarioSet) -> Units:
    """From the sizes that coefficients, limits and bounds take in some of the scenarios."""
    data = some_data(program, scenarios)
    lower = Affine.join(program.row_lower, program.lower)
    upper = Affine.join(program.row_upper, program.upper) * -1.0
    matrix, limits = program.matrix, [_limit_sizes(side, data) for side in (lower, upper)]
    sizes = np.array([size for size, _ in limits]), np.array([forcing for _, forcing in limits])
    entries = _usual_sizes(matrix.value, data)
    row, column = fit_units(Sizes(matrix.shape, matrix.row, matrix.column, entries, *sizes, program.integer))
    return Units(column, row, _cost_unit(program, Units(column, row, 1.0), data))


def finer(units: Units, program: Program, factor: float) -> Units:
    """Units in which a solver's absolute tolerances are so many times stricter."""
    return Units(
        np.where(program.integer, 1.0, units.column / factor), units.row / factor, units.cost / factor**2
    )


def scaled_program(program: Program, units: Units) -> Program:
    column, row, cost = units

    def scaled_forms(forms: Forms) -> Forms:
        return replace(forms, matrix=forms.matrix.scaled(np.ones(len(forms.names)), column))

    return replace(
        program,
        cost=program.cost * (column / cost),
        offset=program.offset * (1 / cost),
        lower=_opened(program.lower, -1) * (1 / column),
        upper=_opened(program.upper, 1) * (1 / column),
        matrix=program.matrix.scaled(1 / row, column),
        row_lower=_opened(program.row_lower, -1) * (1 / row),
        row_upper=_opened(program.row_upper, 1) * (1 / row),
        metrics=scaled_forms(program.metrics),
        objectives=program.objectives and scaled_forms(program.objectives),
        units=units,
    )


def scaled_problem(problem: Problem, units: Units | None = None) -> Problem:
    """In these units, or in ones chosen here."""
    units = units or choose_units(problem.program, problem.scenarios)
    repair, hints = problem.hints.repair, problem.hints
    if repair is not None:
        hints = replace(hints, repair=_in_units(repair, units.column[problem.program.first]))
    return problem.replace(program=scaled_program(problem.program, units), hints=hints)


def unscaled(solution: Solution, scaled: Program) -> Solution:
    """A scaled program's solution in the model's own units."""
    money, estimate = scaled.unit.cost, solution.estimate
    return replace(
        solution,
        plan=None if solution.plan is None else solution.plan * scaled.unit.column[scaled.first],
        objective=solution.objective * money,
        bound=solution.bound * money,
        noise=solution.noise * money,
        prices=None if solution.prices is None else solution.prices * money,
        summary=solution.summary and solution.summary.times(money),
        estimate=estimate and estimate._replace(half_width=estimate.half_width * money),
        iterations=[
            row._replace(bound=row.bound * money, objective=row.objective * money)
            for row in solution.iterations
        ],
    )


def _in_units(
    repair: Callable[[Floats, np.random.Generator], Floats], unit: Floats
) -> Callable[[Floats, np.random.Generator], Floats]:
    return lambda plan, chance: repair(plan * unit, chance) / unit


def _opened(limits: Affine, side: int) -> Affine:
    """A number that stands for no limit must not be scaled into an ordinary one."""
    return Affine(np.where(side * limits.base >= NO_LIMIT, side * np.inf, limits.base), limits.slope)


def some_data(program: Program, scenarios: ScenarioSet) -> Floats:
    """The data of a few scenarios, the same in every run."""
    parts = (program.cost, program.lower, program.upper, program.row_lower, program.row_upper)
    numbers = program.width + sum(part.slope.nnz for part in (*parts, program.matrix.value)) + 1
    count = int(np.clip(_MOST_NUMBERS // numbers, _FEWEST_SCENARIOS, _MOST_SCENARIOS))
    chance = np.random.default_rng(0)
    if scenarios.count is None or scenarios.count >= 2**62:
        return program.to_data(scenarios.draw(chance.random((count, scenarios.dimensions))))
    index = np.sort(chance.choice(scenarios.count, min(count, scenarios.count), replace=False))
    if isinstance(scenarios, Table) and len(index) < scenarios.count:
        # What happens in few of the rows has a size too.
        differs = scenarios.values != scenarios.values[index[0]]
        unseen = differs.any(axis=0) & ~differs[index].any(axis=0)
        index = np.union1d(index, differs[:, unseen].argmax(axis=0)[:count])
    return program.to_data(scenarios.take(index).values)


def _usual_sizes(vector: Affine, data: Floats) -> Floats:
    """Each entry's lower quartile among its sizes that are neither 0 nor endless, and 0 if it has none.

    Numbers that are too small for their unit drown in a solver's tolerance. Large ones do less harm.
    """
    sizes, random = np.abs(vector.base), np.flatnonzero(vector.is_random)
    values = np.abs(vector[random].at(data))
    is_real = (values > 0) & (values < NO_LIMIT)
    ordered = np.sort(np.where(is_real, values, np.inf), axis=0)
    sizes[random] = ordered[is_real.sum(axis=0) // 4, np.arange(len(random))]
    return np.where(sizes < NO_LIMIT, sizes, 0.0)


def _limit_sizes(lower: Affine, data: Floats) -> tuple[Floats, Floats]:
    """The usual sizes of lower limits, and whether the point zero ever misses them."""
    forcing, random = lower.base > 0, np.flatnonzero(lower.is_random)
    forcing[random] = (lower[random].at(data) > 0).any(axis=0)
    return _usual_sizes(lower, data), forcing


def _cost_unit(program: Program, units: Units, data: Floats) -> float:
    """A low but usual price. Where prices lie far apart, most may be penalties, so see what is really paid."""
    prices = _usual_sizes(program.cost, data) * units.column
    prices = np.sort(prices[prices > 0])
    if not len(prices):
        return 1.0
    least, usual = prices[0], prices[(len(prices) - 1) // 4]
    if usual > _NARROW_COSTS * least:
        trial = scaled_program(program, units._replace(cost=float(power_of_two(usual))))
        paid = _least_paid(trial, data) * trial.unit.cost if len(trial.matrix.row) <= _LARGEST_TRIAL else 0.0
        usual = np.clip(paid / USUAL or np.sqrt(least * usual), least, usual)
    return float(power_of_two(usual))


def _least_paid(program: Program, data: Floats) -> float:
    """The least sum of the sizes of the cost's terms, in a few scenarios that are each solved alone."""
    paid = []
    for row in data[:: max(len(data) // _TRIALS, 1)][:_TRIALS]:
        lp = single_form(program, row).lp
        try:
            point = solve_linear(lp).point
        except SolverError:
            continue
        if point is not None:
            paid.append(float(np.abs(lp.cost) @ np.abs(point)))
    return min(filter(None, paid), default=0.0)
