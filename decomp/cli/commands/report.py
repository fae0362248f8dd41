"""`decomp report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from decomp.cli import flags

Stored = Annotated[Path, Argument(metavar="RESULT.json", help="What a command wrote with --json.")]
Out = Annotated[Path | None, flags.option("--out", "FILE.html", "The page. Default: beside the result.")]


def command(result: Stored, out: Out = None) -> None:
    """Turn a saved result into one HTML page, which works offline and prints well.

    Example: decomp report plan.json --out plan.html
    """
    from cluster.world import World
    from decomp.core.text import printable
    from decomp.reports import report

    if World.current().leads:
        print(printable(f"Wrote {report(result, out)}."))
