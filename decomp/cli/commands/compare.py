"""`decomp compare`."""

import typer

from decomp.cli.session import Session
from decomp.cli.sharing import ESTIMATING, MODEL, REDUCING, RUN, shares


@shares(*MODEL, *ESTIMATING, *REDUCING, *RUN, "method", "weights", "solver", "gap", "csv")
def command(context: typer.Context) -> int:
    """Show the model's strategies side by side.

    Example: decomp compare tire -n 2 --csv strategies.csv
    """
    session = Session(context)
    from decomp.cli.summaries.tables import case_lines
    from decomp.studies.compare import compare_strategies

    result = compare_strategies(session.model, session.options, session.run, *session.source())
    return session.finish(result, case_lines(result))
