"""`decomp evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, REDUCING, RUN, shares

Plan = Annotated[Path, flags.option("--plan", "RESULT.json", "The result whose plan is evaluated.")]
OutcomesFile = Annotated[
    Path | None, flags.option("--outcomes", "FILE", "Write each scenario's outcome, as CSV or Parquet.")
]
Gap = Annotated[
    float | None,
    flags.option("--gap", "G", "Solve integer recourse to this gap. Default: the file's, or exactly."),
]


@shares(*MODEL, *REDUCING, *RUN, "solver", "table", "cvar", "weights", "dask")
def command(context: typer.Context, plan: Plan, outcomes: OutcomesFile = None, gap: Gap = None) -> int:
    """Price a saved plan on any scenario set.

    Example: decomp evaluate tire --plan plan.json --set unmet_cost=200 --outcomes outcomes.csv
    """
    session = Session(context)
    from decomp.cli.summaries.studies import evaluation_lines
    from decomp.studies.evaluate import evaluate_problem
    from decomp.studies.study import conduct

    study = partial(evaluate_problem, plan=plan, outcomes=outcomes)
    result = conduct(study, session.problem(), session.options, session.run)
    return session.finish(result, evaluation_lines(result))
