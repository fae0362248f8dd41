"""`decomp sweep`."""

from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import ESTIMATING, MODEL, REDUCING, RUN, TARGETS, shares

Vary = Annotated[
    list[str] | None,
    flags.option("--vary", "KEY=A,B", "Values for a key, or shares such as -50%,+25%. Repeatable."),
]
Grid = Annotated[bool, typer.Option("--grid", help="Solve every combination, not one key at a time.")]


@shares(
    *MODEL, *ESTIMATING, *REDUCING, *RUN, *TARGETS, "method", "weights", "solver", "gap", "checkpoint", "csv"
)
def command(context: typer.Context, vary: Vary = None, grid: Grid = False) -> int:
    """Show how the answer moves with the data.

    Example: decomp sweep recovery --vary price=-25%,0%,+25% --vary capacity_loss=0.1,0.3
    """
    session = Session(context)
    from decomp.cli.summaries.tables import case_lines
    from decomp.studies.sweep import sweep_cases
    from decomp.studies.sweep_changes import parse_variations

    changes = parse_variations(vary or ())
    result = sweep_cases(session.model, changes, grid, session.options, session.run, *session.source())
    return session.finish(result, case_lines(result))
