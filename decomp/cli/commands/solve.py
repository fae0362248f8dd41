"""`decomp solve`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import ESTIMATING, MODEL, REDUCING, RUN, TARGETS, shares

Duals = Annotated[
    Path | None, flags.option("--duals", "FILE", "Write each constraint's marginal value as a table.")
]


@shares(
    *MODEL,
    *ESTIMATING,
    *REDUCING,
    *RUN,
    *TARGETS,
    "method",
    "solver",
    "gap",
    "first_stage",
    "table",
    "cvar",
    "weights",
    "rho",
    "bundle",
    "spokes",
    "checkpoint",
    "dask",
    "decisions",
    "policy",
    "denouement",
)
def command(context: typer.Context, duals: Duals = None) -> int:
    """Find the best plan, and prove how close to the optimum it is.

    Where the scenarios are too many to visit, that is estimated from samples.

    Example: decomp solve tire -n 2 --set unmet_cost=200 --json plan.json
    """
    session = Session(context)
    from decomp.cli.summaries.solve import solve_lines
    from decomp.solving.denouement import DenouementFailed
    from decomp.solving.explaining import explained
    from decomp.solving.single import solve_problem

    problem = session.problem()
    try:
        result = solve_problem(problem, session.options, session.run, duals)
    except DenouementFailed as failure:
        if failure.result:
            session.finish(failure.result, solve_lines(failure.result))
        raise
    result = explained(problem, session.options, session.run, result)
    if context.params["report"] and problem.is_linear and result.method != "stock":
        from decomp.studies.stress import with_ranking

        result = with_ranking(problem, replace(session.options, denouement=None), session.run, result)
    return session.finish(result, solve_lines(result))
