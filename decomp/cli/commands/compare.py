"""`decomp compare`."""

import typer

from decomp.cli import flags, sampling_flags, table_flags
from decomp.cli.session import begin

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
    reduce: sampling_flags.Reduce = None,
    json: flags.Json = None,
    csv: table_flags.Csv = None,
    quiet: flags.Quiet = False,
) -> int:
    """Show the model's strategies side by side.

    Example: decomp compare tire -n 2 --csv strategies.csv
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.tables import case_lines, check_outputs, deliver
    from decomp.loading.overrides import parse_assignments
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.studies.compare import compare_strategies

    check_outputs(json, csv)
    options = Options(
        method=method,
        gap=gap,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        reduce=reduce,
        weights=parse_weights(weights),
    )
    given = parse_assignments(overrides or ())
    result = compare_strategies(model, options, run, given, scenarios, context.args)
    return deliver(result, case_lines(result), json, csv, run.world.leads)
