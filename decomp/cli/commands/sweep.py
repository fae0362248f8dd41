"""`decomp sweep`."""

from typing import Annotated

import typer

from decomp.cli import flags, sampling_flags, table_flags
from decomp.cli.session import begin

SETTINGS = flags.WITH_MODULE_OPTIONS

Vary = Annotated[
    list[str] | None,
    flags.option("--vary", "KEY=A,B", "Values for a key, or shares such as -50%,+25%. Repeatable."),
]
Grid = Annotated[bool, typer.Option("--grid", help="Solve every combination, not one key at a time.")]


def command(
    context: typer.Context,
    model: flags.Model,
    vary: Vary = None,
    grid: Grid = False,
    ranks: flags.Ranks = None,
    method: flags.Method = "auto",
    weights: flags.Weights = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    reduce: sampling_flags.Reduce = None,
    checkpoint: flags.Checkpoint = None,
    json: flags.Json = None,
    csv: table_flags.Csv = None,
    quiet: flags.Quiet = False,
) -> int:
    """Show how the answer moves with the data.

    Example: decomp sweep recovery --vary price=-25%,0%,+25% --vary capacity_loss=0.1,0.3
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.tables import case_lines, check_outputs, deliver
    from decomp.loading.overrides import parse_assignments
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.studies.sweep import sweep_cases
    from decomp.studies.sweep_changes import parse_variations

    check_outputs(json, csv)
    options = Options(
        method=method,
        gap=gap,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        checkpoint=str(checkpoint) if checkpoint else None,
        reduce=reduce,
        weights=parse_weights(weights),
    )
    given = parse_assignments(overrides or ())
    result = sweep_cases(
        model, parse_variations(vary or ()), grid, options, run, given, scenarios, context.args
    )
    return deliver(result, case_lines(result), json, csv, run.world.leads)
