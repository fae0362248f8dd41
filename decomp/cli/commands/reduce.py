"""`decomp reduce`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import Session
from decomp.cli.sharing import MODEL, RUN, shares

To = Annotated[int, flags.option("--to", "K", "How many scenarios to keep.", min=1)]
Out = Annotated[Path | None, flags.option("--out", "FILE", "Write them as CSV or Parquet, for --table.")]


@shares(*MODEL, *RUN, "first_stage", "table", "reduction", "weights", "dask")
def command(context: typer.Context, reduce: To, out: Out = None) -> int:
    """Keep a few scenarios that stand for the full set.

    Example: decomp reduce tire --to 20 --out few.csv
    """
    session = Session(context)
    from decomp.cli.summaries.studies import reduction_lines
    from decomp.studies.reduce import reduce_problem
    from decomp.studies.study import conduct

    result = conduct(partial(reduce_problem, out=out), session.problem(), session.options, session.run)
    return session.finish(result, reduction_lines(result))
