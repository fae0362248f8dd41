"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

# An mpi-sppy module brings options of its own, which the parser must let through.
WITH_MODULE_OPTIONS = {"allow_extra_args": True, "ignore_unknown_options": True}


def option(name: str, metavar: str, text: str, **settings: Any) -> Any:
    return Option(name, metavar=metavar, help=text, show_default=False, **settings)


Model = Annotated[
    str,
    Argument(
        metavar="MODEL",
        help="A bundled instance, a TOML data file, SMPS files, an MPS or LP file, or a Python module.",
    ),
]
Ranks = Annotated[int | None, option("-n", "RANKS", "Start this many MPI ranks.", min=1)]
Method = Annotated[
    str, option("--method", "NAME", "auto (the default), benders, nested, ph, extensive, genetic or stock.")
]
Solver = Annotated[
    str, option("--solver", "NAME", "highs (the default) or gurobi; under --method stock, any Pyomo solver.")
]
Gap = Annotated[
    float | None,
    option("--gap", "G", "The relative gap to prove. Default: the file's, or 1e-4; 1e-3 for an estimate."),
]
TimeLimit = Annotated[float | None, option("--time-limit", "SECONDS", "Stop, and report the best so far.")]
Set = Annotated[list[str] | None, option("--set", "KEY=VALUE", "Override data. Repeatable.")]
Scenarios = Annotated[int | None, option("--scenarios", "N", "An mpi-sppy module's num_scens.", min=1)]
FirstStage = Annotated[
    list[str] | None,
    option("--first-stage", "PATTERN", "For an extensive form: its first-stage variables. Repeatable."),
]
Samples = Annotated[int | None, option("--samples", "N", "Sample N scenarios instead of visiting all.")]
Seed = Annotated[int, option("--seed", "K", "The seed of samples. Default: 0.")]
Weights = Annotated[
    str | None, option("--weights", "NAME=W,...", "Weigh the objectives. Those not named weigh nothing.")
]
Rho = Annotated[float | None, option("--rho", "R", "The penalty of progressive hedging.")]
Spokes = Annotated[
    str | None,
    option("--spokes", "NAMES", "Spokes beside Benders: none, or some of extensive,lagrangian,plans."),
]
Bundle = Annotated[int | None, option("--bundle", "N", "Scenarios in each bundle of progressive hedging.")]
Decisions = Annotated[
    Path | None, option("--decisions", "FILE", "Write every tree node's decisions as a table.")
]
Policy = Annotated[
    Path | None, option("--policy", "FILE", "Solve by nested Benders, and save the policy for later stages.")
]
Checkpoint = Annotated[Path | None, option("--checkpoint", "DIR", "Save progress there, and resume from it.")]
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
AtLeast = Annotated[
    list[str] | None, option("--at-least", "METRIC=VALUE", "A target for a metric's expectation. Repeatable.")
]
AtMost = Annotated[list[str] | None, option("--at-most", "METRIC=VALUE", "The same from above. Repeatable.")]
Dask = Annotated[
    str | None, option("--dask", "ADDRESS", "Use this Dask scheduler; local:N starts N workers here.")
]
Estimate = Annotated[
    bool, Option("--estimate", help="Estimate the gap from samples, even if the set could be visited.")
]
Denouement = Annotated[
    bool, Option("--denouement", help="Call an mpi-sppy module's scenario_denouement on the solved models.")
]
Confidence = Annotated[float | None, option("--confidence", "C", "That of an estimate. Default: 0.95.")]
Json = Annotated[Path | None, option("--json", "FILE", "Write the result for programs.")]
Csv = Annotated[Path | None, option("--csv", "FILE", "Write the rows as a table.")]
Report = Annotated[Path | None, option("--report", "FILE.html", "Write the result for people, as one page.")]
Verbose = Annotated[
    bool, Option("--verbose", "-v", help="Show every row, the coefficient ranges and where the time went.")
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]
