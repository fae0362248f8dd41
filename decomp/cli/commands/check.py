"""`decomp check`."""

from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, shares

PlannedRanks = Annotated[
    int | None, flags.option("-n", "RANKS", "Estimate the time for this many ranks. None are started.", min=1)
]


@shares(*MODEL, "first_stage", "table", "json")
def command(context: typer.Context, planned_ranks: PlannedRanks = None) -> int:
    """Validate and size up a model without solving it.

    Example: decomp check ripple-million -n 16
    """
    session = Session(context)
    from decomp.tools.checking.checkup import check_problem
    from decomp.tools.checking.summary import checkup_lines

    found = check_problem(session.problem(), session.options, planned_ranks or session.run.world.size)
    return session.finish(found, checkup_lines(found))
