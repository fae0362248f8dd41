"""`decomp value`."""

import typer

from decomp.cli import flags
from decomp.cli.session import Session

SETTINGS = flags.WITH_MODULE_OPTIONS


def command(
    context: typer.Context,
    model: flags.Model,
    ranks: flags.Ranks = None,
    method: flags.Method = "auto",
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: flags.Sampling = None,
    reduce: flags.Reduce = None,
    reduction: flags.Reduction = None,
    weights: flags.Weights = None,
    dask: flags.Dask = None,
    json: flags.Json = None,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    verbose: flags.Verbose = False,
) -> int:
    """What modelling the uncertainty is worth: EVPI and VSS.

    Example: decomp value tire
    """
    session = Session(context)
    from decomp.cli.summaries.studies import value_lines
    from decomp.studies.study import conduct
    from decomp.studies.value import value_problem

    result = conduct(value_problem, session.problem(), session.options, session.run)
    return session.finish(result, value_lines(result))
