"""`decomp evaluate`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, REDUCING, RUN, TARGETS, shares

Plan = Annotated[Path | None, flags.option("--plan", "PLAN", "A result, or a table of variable and value.")]
PolicyFile = Annotated[
    Path | None,
    flags.option(
        "--policy", "FILE", "In place of a plan: a policy that solve saved. --table then has paths."
    ),
]
Given = Annotated[
    list[str] | None,
    flags.option(
        "--given", "NAME=VALUE", "Only the scenarios with that value, or within LOW..HIGH. Repeatable."
    ),
]
OutcomesFile = Annotated[
    Path | None, flags.option("--outcomes", "FILE", "Write each scenario's outcome, as CSV or Parquet.")
]
Gap = Annotated[
    float | None,
    flags.option("--gap", "G", "Solve integer recourse to this gap. Default: the file's, or exactly."),
]


@shares(
    *MODEL,
    *REDUCING,
    *RUN,
    *TARGETS,
    "solver",
    "first_stage",
    "table",
    "cvar",
    "weights",
    "dask",
    "decisions",
)
def command(
    context: typer.Context,
    plan: Plan = None,
    policy_file: PolicyFile = None,
    given: Given = None,
    outcomes: OutcomesFile = None,
    gap: Gap = None,
) -> int:
    """Evaluate a plan or a policy on any scenario set, or given what has happened.

    Example: decomp evaluate tire --plan plan.json --given Egypt=3 --decisions now.csv
    """
    session = Session(context)
    from decomp.cli.summaries.what_if import evaluation_lines
    from decomp.studies.evaluate import evaluation
    from decomp.studies.study import conduct

    study = partial(evaluation(plan, policy_file, context.params["table"]), outcomes=outcomes, given=given)
    result = conduct(study, session.problem(reads_table=not policy_file), session.options, session.run)
    return session.finish(result, evaluation_lines(result))
