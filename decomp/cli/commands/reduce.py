"""`decomp reduce`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags, sampling_flags
from decomp.cli.session import begin

SETTINGS = flags.WITH_MODULE_OPTIONS

To = Annotated[int, flags.option("--to", "K", "How many scenarios to keep.", min=1)]
Out = Annotated[Path | None, flags.option("--out", "FILE", "Write them as CSV or Parquet, for --table.")]


def command(
    context: typer.Context,
    model: flags.Model,
    to: To,
    out: Out = None,
    ranks: flags.Ranks = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: sampling_flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: sampling_flags.Sampling = None,
    reduction: sampling_flags.Reduction = None,
    weights: flags.Weights = None,
    dask: sampling_flags.Dask = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """Keep a few scenarios that stand for the whole set.

    Example: decomp reduce tire --to 20 --out few.csv
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.loading import load_given
    from decomp.cli.study_session import finish
    from decomp.cli.study_summaries import reduction_lines
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.studies.reduce import reduce_problem
    from decomp.studies.study import conduct

    options = Options(
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        sampling=sampling,
        reduction=reduction,
        weights=parse_weights(weights),
        dask=dask,
        reduce=to,
    )
    problem = load_given(model, overrides, scenarios, context.args, table)
    result = conduct(partial(reduce_problem, out=out), problem, options, run)
    return finish(result, reduction_lines, run, json)
