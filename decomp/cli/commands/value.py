"""`decomp value`."""

import typer

from decomp.cli import flags, sampling_flags
from decomp.cli.session import begin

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
    table: sampling_flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: sampling_flags.Sampling = None,
    reduce: sampling_flags.Reduce = None,
    reduction: sampling_flags.Reduction = None,
    weights: flags.Weights = None,
    dask: sampling_flags.Dask = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """What modelling the uncertainty is worth: EVPI and VSS.

    Example: decomp value tire
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.loading import load_given
    from decomp.cli.study_session import finish
    from decomp.cli.study_summaries import value_lines
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.studies.study import conduct
    from decomp.studies.value import value_problem

    options = Options(
        method=method,
        gap=gap,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        sampling=sampling,
        reduce=reduce,
        reduction=reduction,
        weights=parse_weights(weights),
        dask=dask,
    )
    problem = load_given(model, overrides, scenarios, context.args, table)
    result = conduct(value_problem, problem, options, run)
    return finish(result, value_lines, run, json)
