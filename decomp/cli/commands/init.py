"""`decomp init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags

Kind = Annotated[
    str,
    typer.Argument(
        metavar="KIND",
        help="supply, ripple, network, recovery or closed-loop for a data file; pyomo for a module.",
    ),
]
Out = Annotated[
    Path | None,
    flags.option(
        "--out", "PATH", "The new file; FILE.xlsx for a workbook. Default: my-KIND.toml, or my_model.py."
    ),
]


def command(kind: Kind, out: Out = None) -> None:
    """Write a commented, working file to start from. It never overwrites.

    Example: decomp init supply --out company.xlsx
    """
    from cluster.world import World
    from decomp.core.text import printable
    from decomp.tools.starters import init

    if not World.current().leads:
        return
    path = init(kind, out)
    name = shlex.quote(str(path))
    steps = (f"check {name}", f"solve {name} -n 2 --report plan.html", f"compare {name}")
    print(printable(f"Wrote {path}. It works as it is. Put in your own data, then run:"))
    for step in steps:
        print(printable(f"  decomp {step}"))
