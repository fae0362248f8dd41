"""`decomp reduce`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session

SETTINGS = flags.WITH_MODULE_OPTIONS

To = Annotated[int, flags.option("--to", "K", "How many scenarios to keep.", min=1)]
Out = Annotated[Path | None, flags.option("--out", "FILE", "Write them as CSV or Parquet, for --table.")]


def command(
    context: typer.Context,
    model: flags.Model,
    reduce: To,
    out: Out = None,
    ranks: flags.Ranks = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: flags.Sampling = None,
    reduction: flags.Reduction = None,
    weights: flags.Weights = None,
    dask: flags.Dask = None,
    json: flags.Json = None,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    verbose: flags.Verbose = False,
) -> int:
    """Keep a few scenarios that stand for the whole set.

    Example: decomp reduce tire --to 20 --out few.csv
    """
    session = Session(context)
    from decomp.cli.summaries.studies import reduction_lines
    from decomp.studies.reduce import reduce_problem
    from decomp.studies.study import conduct

    result = conduct(partial(reduce_problem, out=out), session.problem(), session.options, session.run)
    return session.finish(result, reduction_lines(result))
