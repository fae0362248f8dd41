"""`decomp evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags, sampling_flags
from decomp.cli.session import begin

SETTINGS = flags.WITH_MODULE_OPTIONS

Plan = Annotated[Path, flags.option("--plan", "RESULT.json", "The result whose plan is priced.")]
OutcomesFile = Annotated[
    Path | None, flags.option("--outcomes", "FILE", "Write each scenario's outcome, as CSV or Parquet.")
]
Gap = Annotated[
    float | None,
    flags.option("--gap", "G", "Solve integer recourse to this gap. Default: the file's, or exactly."),
]


def command(
    context: typer.Context,
    model: flags.Model,
    plan: Plan,
    outcomes: OutcomesFile = None,
    ranks: flags.Ranks = None,
    gap: Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: sampling_flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: sampling_flags.Sampling = None,
    reduce: sampling_flags.Reduce = None,
    reduction: sampling_flags.Reduction = None,
    cvar: sampling_flags.Cvar = None,
    weights: flags.Weights = None,
    dask: sampling_flags.Dask = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """Price a saved plan on any scenario set.

    Example: decomp evaluate tire --plan plan.json --set unmet_cost=200 --outcomes outcomes.csv
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.loading import load_given
    from decomp.cli.study_session import finish
    from decomp.cli.study_summaries import evaluation_lines
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.risk import parse_cvar
    from decomp.studies.evaluate import evaluate_plan
    from decomp.studies.study import conduct

    options = Options(
        gap=gap,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        sampling=sampling,
        reduce=reduce,
        reduction=reduction,
        cvar=parse_cvar(cvar),
        weights=parse_weights(weights),
        dask=dask,
    )
    problem = load_given(model, overrides, scenarios, context.args, table)
    result = conduct(partial(evaluate_plan, plan=plan, outcomes=outcomes), problem, options, run)
    return finish(result, evaluation_lines, run, json)
