"""`decomp check`."""

from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session

SETTINGS = flags.WITH_MODULE_OPTIONS

PlannedRanks = Annotated[
    int | None, flags.option("-n", "RANKS", "Estimate the time for this many ranks. None are started.", min=1)
]


def command(
    context: typer.Context,
    model: flags.Model,
    planned_ranks: PlannedRanks = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: flags.Sampling = None,
    json: flags.Json = None,
) -> int:
    """Validate and size up a model without solving it.

    Example: decomp check ripple-million -n 16
    """
    session = Session(context)
    from decomp.checking.checkup import check_problem
    from decomp.cli.summaries.check import checkup_lines

    found = check_problem(session.problem(), session.options, planned_ranks or session.run.world.size)
    return session.finish(found, checkup_lines(found))
