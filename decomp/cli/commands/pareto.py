"""`decomp pareto`."""

from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, REDUCING, RUN, shares

Method = Annotated[str, flags.option("--method", "NAME", "augmecon2 (the default) or nnc.")]
Points = Annotated[
    int | None,
    flags.option("--points", "N", "Try N points along each objective. Default: the whole front, if finite."),
]
Weights = Annotated[
    str | None, flags.option("--weights", "NAME=W,...", "The objectives' weights in TOPSIS. Default: equal.")
]


@shares(*MODEL, *REDUCING, *RUN, "solver", "gap", "checkpoint", "csv")
def command(
    context: typer.Context, tracing: Method = "augmecon2", points: Points = None, importance: Weights = None
) -> int:
    """Trace the trade-off between objectives, and choose a compromise.

    Example: decomp pareto recovery --weights profit=3,resilience=1 --csv front.csv
    """
    session = Session(context)
    from decomp.cli.summaries.tables import front_lines
    from decomp.model.objectives import parse_weights
    from decomp.studies.pareto.front import find_front

    problem = session.problem()
    front = find_front(problem, session.options, session.run, tracing, points, parse_weights(importance))
    return session.finish(front, front_lines(front))
