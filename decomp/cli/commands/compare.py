"""`decomp compare`."""

import typer

from decomp.cli import flags
from decomp.cli.session import Session

SETTINGS = flags.WITH_MODULE_OPTIONS


def command(
    context: typer.Context,
    model: flags.Model,
    ranks: flags.Ranks = None,
    method: flags.Method = "auto",
    weights: flags.Weights = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    reduce: flags.Reduce = None,
    json: flags.Json = None,
    csv: flags.Csv = None,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    verbose: flags.Verbose = False,
) -> int:
    """Show the model's strategies side by side.

    Example: decomp compare tire -n 2 --csv strategies.csv
    """
    session = Session(context)
    from decomp.cli.summaries.tables import case_lines
    from decomp.studies.compare import compare_strategies

    result = compare_strategies(model, session.options, session.run, *session.source())
    return session.finish(result, case_lines(result))
