"""`decomp export`."""

from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session

SETTINGS = flags.WITH_MODULE_OPTIONS

Out = Annotated[
    Path, flags.option("--out", "PATH", "The MPS or LP file; for SMPS, a folder or a .smps list.")
]
Format = Annotated[
    str | None, flags.option("--format", "NAME", "smps, mps or lp. Default: by PATH's suffix, or smps.")
]


def command(
    context: typer.Context,
    model: flags.Model,
    out: Out,
    format: Format = None,
    ranks: flags.Ranks = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    reduce: flags.Reduce = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
    verbose: flags.Verbose = False,
) -> int:
    """Write the problem for other solvers.

    SMPS holds the problem itself, and MPS and LP its extensive form.

    Example: decomp export tire --out tire.mps
    """
    session = Session(context)
    from decomp.writers.exporting import export_problem
    from scenarios.base import count_in_words

    done = export_problem(session.problem(), out, format, session.options, session.run)
    session.warn(done.warnings)
    origin = f" ({done.scenario_set})" if done.scenario_set else ""
    line = f"Wrote {count_in_words(done.scenarios)} scenarios{origin} to {', '.join(done.files)}."
    return session.finish(done, [line])
