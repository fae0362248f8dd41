"""`decomp evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session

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
    table: flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: flags.Sampling = None,
    reduce: flags.Reduce = None,
    reduction: flags.Reduction = None,
    cvar: flags.Cvar = None,
    weights: flags.Weights = None,
    dask: flags.Dask = None,
    json: flags.Json = None,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    verbose: flags.Verbose = False,
) -> int:
    """Price a saved plan on any scenario set.

    Example: decomp evaluate tire --plan plan.json --set unmet_cost=200 --outcomes outcomes.csv
    """
    session = Session(context)
    from decomp.cli.summaries.studies import evaluation_lines
    from decomp.studies.evaluate import evaluate_plan
    from decomp.studies.study import conduct

    study = partial(evaluate_plan, plan=plan, outcomes=outcomes)
    result = conduct(study, session.problem(), session.options, session.run)
    return session.finish(result, evaluation_lines(result))
