"""`decomp value`."""

import typer

from decomp.cli.session import Session
from decomp.cli.sharing import ESTIMATING, MODEL, REDUCING, RUN, shares


@shares(
    *MODEL, *ESTIMATING, *REDUCING, *RUN, "method", "solver", "gap", "first_stage", "table", "weights", "dask"
)
def command(context: typer.Context) -> int:
    """What modelling the uncertainty is worth: EVPI and VSS.

    Example: decomp value tire
    """
    session = Session(context)
    from decomp.cli.summaries.studies import value_lines
    from decomp.studies.study import conduct
    from decomp.studies.value import value_problem

    result = conduct(value_problem, session.problem(), session.options, session.run)
    return session.finish(result, value_lines(result))
