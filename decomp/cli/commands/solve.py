"""`decomp solve`."""

import typer

from decomp.cli.session import Session
from decomp.cli.sharing import ESTIMATING, MODEL, REDUCING, RUN, shares


@shares(
    *MODEL,
    *ESTIMATING,
    *REDUCING,
    *RUN,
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
    "denouement",
)
def command(context: typer.Context) -> int:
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
        result = solve_problem(problem, session.options, session.run)
    except DenouementFailed as failure:
        if failure.result:
            session.finish(failure.result, solve_lines(failure.result))
        raise
    result = explained(problem, session.options, session.run, result)
    if context.params["report"] and problem.is_linear:
        from decomp.studies.stress import with_ranking

        result = with_ranking(problem, session.options, session.run, result)
    return session.finish(result, solve_lines(result))
