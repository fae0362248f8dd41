"""`decomp compare`."""

from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import ESTIMATING, MODEL, REDUCING, RUN, TARGETS, shares

Plan = Annotated[
    Path | None,
    flags.option("--plan", "PLAN", "Set this result, or table of variable and value, beside the best."),
]


@shares(*MODEL, *ESTIMATING, *REDUCING, *RUN, *TARGETS, "method", "weights", "solver", "gap", "csv")
def command(context: typer.Context, plan: Plan = None) -> int:
    """Show the model's strategies side by side, or your own plan beside the best.

    Example: decomp compare tire -n 2 --csv strategies.csv
    """
    session = Session(context)
    from decomp.cli.summaries.tables import case_lines
    from decomp.studies.compare import compare_strategies

    result = compare_strategies(session.model, session.options, session.run, *session.source(), plan)
    return session.finish(result, case_lines(result))
