"""`decomp rank`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from decomp.cli import flags, table_flags
from decomp.cli.session import begin

Ratings = Annotated[
    Path, Argument(metavar="RATINGS", help="A table with the columns expert, subject and one an attribute.")
]


def command(ratings: Ratings, json: flags.Json = None, csv: table_flags.Csv = None) -> int:
    """Rank suppliers from experts' verbal ratings.

    Example: decomp rank ratings.csv --json ranking.json
    """
    run = begin(None, None, False, json)
    from decomp.cli.tables import check_outputs, deliver, ranking_lines
    from decomp.ranking import rank
    from scenarios.errors import InputError

    check_outputs(json, csv)
    if any(path and path.resolve() == ratings.resolve() for path in (json, csv)):
        raise InputError(f"{ratings}: the ranking would overwrite the ratings. Name another file.")
    ranking = rank(ratings)
    for warning in ranking.warnings:
        run.progress.say(f"Warning: {warning}")
    return deliver(ranking, ranking_lines(ranking), json, csv, run.world.leads)
