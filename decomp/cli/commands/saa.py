"""`decomp saa`."""

from functools import partial
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, RUN, shares

Samples = Annotated[int, flags.option("--samples", "N", "The size of each replication's sample.")]
Replications = Annotated[int, flags.option("--replications", "M", "How many samples to solve. Default: 10.")]
TargetGap = Annotated[
    float | None, flags.option("--target-gap", "G", "Double N until the plan is within this relative gap.")
]


@shares(
    *MODEL, *RUN, "method", "solver", "gap", "first_stage", "table", "cvar", "weights", "dask", "checkpoint"
)
def command(
    context: typer.Context, samples: Samples, replications: Replications = 10, target_gap: TargetGap = None
) -> int:
    """Bound the true optimum from samples, with 95% intervals.

    Example: decomp saa ripple-25k --samples 200 --replications 10 -n 2
    """
    session = Session(context)
    from decomp.cli.summaries.studies import saa_lines
    from decomp.studies.saa import saa_problem
    from decomp.studies.study import conduct

    study = partial(saa_problem, replications=replications, target_gap=target_gap)
    result = conduct(study, session.problem(), session.options, session.run)
    return session.finish(result, saa_lines(result))
