"""Options for choosing scenarios, for risk and for Dask."""

from pathlib import Path
from typing import Annotated

from decomp.cli.flags import option

Sampling = Annotated[
    str | None, option("--sampling", "SCHEME", "lhs (the default), mc, sobol or stratified.")
]
Reduce = Annotated[int | None, option("--reduce", "K", "Reduce the set to K scenarios first.")]
Reduction = Annotated[
    str | None, option("--reduction", "NAME", "auto (the default), marginals, cost, cluster or forward.")
]
Table = Annotated[Path | None, option("--table", "FILE", "Take the scenarios from this table.")]
Cvar = Annotated[
    str | None,
    option("--cvar", "ALPHA:WEIGHT", "Give WEIGHT to the mean of the worst 1 − ALPHA of outcomes."),
]
Dask = Annotated[
    str | None, option("--dask", "ADDRESS", "Use this Dask scheduler; local:N starts N workers here.")
]
