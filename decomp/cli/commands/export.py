"""`decomp export`."""

from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, REDUCING, shares

Out = Annotated[
    Path, flags.option("--out", "PATH", "The MPS or LP file; for SMPS, a folder or a .smps list.")
]
Format = Annotated[
    str | None, flags.option("--format", "NAME", "smps, mps or lp. Default: by PATH's suffix, or smps.")
]


@shares(*MODEL, *REDUCING, "first_stage", "ranks", "json", "quiet", "verbose")
def command(context: typer.Context, out: Out, format: Format = None) -> int:
    """Write the problem for other solvers.

    SMPS holds the problem itself, and MPS and LP its extensive form.

    Example: decomp export tire --out tire.mps
    """
    session = Session(context)
    from decomp.tools.writers.exporting import export_problem
    from scenarios.base import count_in_words

    done = export_problem(session.problem(), out, format, session.options, session.run)
    session.warn(done.warnings)
    origin = f" ({done.scenario_set})" if done.scenario_set else ""
    line = f"Wrote {count_in_words(done.scenarios)} scenarios{origin} to {', '.join(done.files)}."
    return session.finish(done, [line])
