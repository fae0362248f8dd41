"""Hands a creator to mpi-sppy's extensive form or to its progressive hedging, as its own driver would."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import value

from cluster.world import World
from decomp.core.solution import AT_PRECISION, UNBOUNDED, Solution
from decomp.methods.stock.answers import PyomoSolver
from decomp.methods.stock.bounding import STALLED, Bounding
from decomp.methods.stock.copies import Copy
from decomp.methods.stock.curvature import Shape, shape_of
from decomp.methods.stock.outcome import Outcome, Outline, outcome_summary
from decomp.methods.wheel import stock
from decomp.model.modelling.snapshot import check_scenario, shared_variables
from decomp.model.options import Options
from decomp.model.source import Creator
from decomp.runtime.bounds import Bounds
from decomp.runtime.run import Run
from scenarios.errors import located
from scenarios.user_code import user_code

Outlined = Callable[[Outline], Run]
"""Is told what the problem is, once its scenarios are built, and gives the run on which to report."""


def by_extensive_form(creator: Creator, options: Options, run: Run, outlined: Outlined) -> Outcome:
    """On this rank alone."""
    with user_code(creator.home):
        set_up = stock.form_set_up(creator, options.solver)
    solver = PyomoSolver(
        set_up["options"]["solver"], set_up["solver_options"] or {}, options.target, run.clock
    )
    models = _built(set_up, creator)
    outline, goals = Outline.of(models), {name: check_scenario(model) for name, model in models.items()}
    for model in models.values():
        solver.check_takes(shape_of(model))
    run = outlined(outline)
    with user_code(creator.home):
        form = stock.extensive_form(set_up, models)
        shape = shape_of(form.ef)
        results = stock.solve_form(form, solver.options(shape))
        answer = solver.judged(results, form.tree_solution_available, form.ef, shape)
    if answer.proven:
        return Outcome(_without_solution(answer.proven))
    bounds = Bounds(options.target, run)
    if answer.value < math.inf:
        costs = {name: outline.sign * value(goal.expr) for name, goal in goals.items()}
        root = shared_variables(next(iter(models.values()))._mpisppy_node_list[0])
        plan, summary = np.array([own.value for own in root]), outcome_summary(outline.probability, costs)
        is_their_mean = math.isclose(
            summary.cost_sum, answer.value, rel_tol=1e-4
        )  # an extension may add to it
        bounds.offer(plan, answer.value, summary if is_their_mean else None, "extensive form")
    bounds.raise_bound(answer.bound, "extensive form")
    if run.clock.expired():
        reason = run.clock.reason
    elif answer.value == math.inf or not answer.word.lower().endswith("optimal"):
        reason = f'{solver.name} ended with "{answer.word}"'
    else:
        reason = _why_no_bound(solver, shape) if answer.bound == -math.inf else AT_PRECISION
    return Outcome(bounds.solution(solver.solves, reason), lambda: models)


def by_hedging(creator: Creator, options: Options, run: Run, outlined: Outlined) -> Outcome:
    """On all the run's ranks, which must be no more than the scenarios."""
    with user_code(creator.home):
        hub = stock.hub_set_up(creator, options.solver, options.rho)
    set_up = hub["opt_kwargs"]
    given = set_up["options"]["iterk_solver_options"]
    solver = PyomoSolver(set_up["options"]["solver_name"], given, options.target / 4, run.clock)
    models = _built(set_up, creator)
    outline, shapes = Outline.of(models), [shape_of(model) for model in models.values()]
    for own in shapes:
        solver.check_takes(own)
    shape = max(shapes, key=lambda own: (bool(own.doubt), own.is_discrete))
    run = outlined(outline)
    copies: dict[Any, Copy] = {}

    def hand_over(name: Any) -> Any:
        copies[name] = Copy(models[name], solver)
        return models[name]

    bounding = Bounding(copies, outline.probability, options.target, run)
    if "highs" in solver.name and shape.is_discrete:  # it has no mixed-integer QP
        set_up["options"]["linearize_proximal_terms"] = True
    with user_code(creator.home):
        iterations = stock.spin_stock(run.world, hub, models, hand_over, solver.options(shape), bounding)
    solves = sum(run.world.everyone(solver.solves)) + iterations * len(models)
    if bounding.ending:
        return Outcome(replace(bounding.ending, solves=solves))
    reason = bounding.reason or "mpi-sppy reached its own limit of iterations, or its own test of convergence"
    if bounding.bounds.bound == -math.inf and bounding.plan is not None and bounding.reason in ("", STALLED):
        reason = _why_no_bound(solver, shape)

    def solved() -> dict[Any, Any]:
        for copy in copies.values():
            copy.under(bounding.plan or {})
        return {name: copy.as_built() for name, copy in copies.items()}

    return Outcome(bounding.bounds.solution(solves, reason), solved)


def first_ranks(world: World, count: int) -> World | None:
    """At most so many of them, and None on the others."""
    if world.size <= count:
        return world
    comm = world.comm.Split(int(world.rank < count), world.rank)
    return None if world.rank >= count else World(comm if count > 1 else None)


def _built(set_up: dict[str, Any], creator: Creator) -> dict[Any, Any]:
    """Every rank builds them all and in order, as they may share a random stream."""
    models, keywords = {}, set_up["scenario_creator_kwargs"] or {}
    for name in set_up["all_scenario_names"]:
        with located(f'scenario "{name}"'), user_code(creator.home):
            models[name] = set_up["scenario_creator"](name, **keywords)
    _match_by_name(models)
    set_up["options"]["turn_off_names_check"] = True
    return models


def _match_by_name(models: dict[Any, Any]) -> None:
    """mpi-sppy goes by position. As on the fast path, the same names in another order are put in the first one's."""
    orders: dict[str, dict[str, int]] = {}
    for model in models.values():
        for node in getattr(model, "_mpisppy_node_list", ()):
            names = [variable.name for variable in node.nonant_vardata_list]
            order = orders.setdefault(node.name, {name: at for at, name in enumerate(names)})
            if order.keys() == set(names) and len(order) == len(names):
                node.nonant_vardata_list.sort(key=lambda variable: order[variable.name])


def _without_solution(status: str) -> Solution:
    if status == "unbounded":
        return Solution("unbounded", solves=1, message=UNBOUNDED)
    return Solution(
        "infeasible", solves=1, message="the solver finds no feasible point of the extensive form"
    )


def _why_no_bound(solver: PyomoSolver, shape: Shape) -> str:
    if solver.is_trusted(shape):
        return f"{solver.name} reports no bound"
    return f"{shape.doubt} is not known to be convex, so the plan may be only a local optimum"
