"""The three spokes, and the problems that each suits."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from decomp.core.backends.choice import solving_with
from decomp.model.form_size import form_bytes, form_size
from decomp.model.options import SPOKES, Options
from decomp.model.problem import Problem
from decomp.runtime.bounds import Bounds
from decomp.runtime.findings import Finding
from decomp.runtime.run import Run

if TYPE_CHECKING:
    from decomp.runtime.sideline import Line

TITLES = {"extensive": "extensive-form spoke", "lagrangian": "Lagrangian spoke", "plans": "plan spoke"}
_MOST_NONZEROS = 5_000_000  # a spoke visits every scenario on one rank


def suitable(problem: Problem, has_rival: bool) -> list[str]:
    """On a linear problem the hub's own plans and bounds are as good as a spoke's. A rival works on the form."""
    if form_size(problem)[2] > _MOST_NONZEROS:
        return []
    is_integer = problem.program.integer.any()
    return [kind for kind in SPOKES if (not has_rival if kind == "extensive" else is_integer)]


def needed_bytes(kind: str, problem: Problem) -> int:
    """The plan spoke begins with a few scenarios, and its process is ended if memory runs short."""
    return 0 if kind == "plans" else form_bytes(problem)


def job_of(kind: str, problem: Problem, options: Options) -> Callable[["Line"], None]:
    """For a `Sideline`, on a listed problem."""
    return partial(
        _work, kind, problem, Options(gap=options.target, seed=options.seed, solver=options.solver)
    )


def _work(kind: str, problem: Problem, options: Options, line: "Line") -> None:
    from decomp.methods.benders.spokes.lagrangian import raise_bounds
    from decomp.methods.benders.spokes.plans import PlanSearch
    from decomp.methods.extensive.method import solve

    run = Run(clock=line.clock.with_pulse(lambda: line.hand_to(hear)), board=line)
    bounds = Bounds(options.target, run, line)

    def hear(found: Finding) -> None:
        if found.plan is not None:
            bounds.propose(found.plan)
        bounds.take(found)

    with solving_with(options.solver):
        if kind == "plans":
            PlanSearch(problem, bounds, run, options.seed).search()
        elif kind == "lagrangian":
            raise_bounds(problem, options, bounds, run)
        else:
            own = solve(problem, options, Run(clock=line.clock, board=line))
            line.post(Finding(kind, own.bound, own.objective, own.plan, own.summary, own.solves))
