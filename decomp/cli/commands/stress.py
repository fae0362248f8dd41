"""`decomp stress`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, REDUCING, RUN, shares

Plan = Annotated[
    Path | None,
    flags.option("--plan", "PLAN", "A result, or a table of variable and value. Default: the best."),
]


@shares(
    *MODEL,
    *REDUCING,
    *RUN,
    "method",
    "solver",
    "gap",
    "first_stage",
    "table",
    "cvar",
    "weights",
    "dask",
    "csv",
)
def command(context: typer.Context, plan: Plan = None) -> int:
    """Rank what can go wrong under a plan.

    Example: decomp stress tire --plan plan.json --report risks.html
    """
    session = Session(context)
    from decomp.cli.summaries.what_if import stress_lines
    from decomp.studies.stress import stress_problem
    from decomp.studies.study import conduct

    result = conduct(partial(stress_problem, plan=plan), session.problem(), session.options, session.run)
    return session.finish(result, stress_lines(result))
