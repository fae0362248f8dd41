"""`decomp rank`."""

from pathlib import Path
from typing import Annotated

import typer

from decomp.cli.session import Session
from decomp.cli.sharing import shares

Ratings = Annotated[
    Path,
    typer.Argument(metavar="RATINGS", help="A table with the columns expert, subject and one an attribute."),
]


@shares("json", "csv", "report", "quiet")
def command(context: typer.Context, ratings: Ratings) -> int:
    """Rank suppliers from experts' verbal ratings.

    Example: decomp rank ratings.csv --json ranking.json
    """
    session = Session(context)
    from decomp.cli.summaries.tables import ranking_lines
    from decomp.studies.ranking import rank

    ranking = rank(ratings)
    session.warn(ranking.warnings)
    return session.finish(ranking, ranking_lines(ranking))
