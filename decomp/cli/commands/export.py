"""`decomp export`."""

from pathlib import Path
from typing import Annotated

import typer

from decomp.cli import flags
from decomp.cli.session import begin

SETTINGS = flags.WITH_MODULE_OPTIONS

Out = Annotated[
    Path, flags.option("--out", "PATH", "The MPS or LP file; for SMPS, a folder or a .smps list.")
]
Format = Annotated[
    str | None, flags.option("--format", "NAME", "smps, mps or lp. Default: by PATH's suffix, or smps.")
]
Reduce = Annotated[int | None, flags.option("--reduce", "K", "Reduce the set to K scenarios first.")]


def command(
    context: typer.Context,
    model: flags.Model,
    out: Out,
    format: Format = None,
    ranks: flags.Ranks = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    reduce: Reduce = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """Write the problem as SMPS, or its extensive form as MPS or LP, for other solvers.

    Example: decomp export tire --out tire.mps
    """
    run = begin(ranks, None, quiet, json)
    from decomp.cli.loading import load_given
    from decomp.cli.text import printable
    from decomp.options import Options
    from decomp.writers.exporting import export_problem
    from scenarios.base import count_in_words

    options = Options(samples=samples, seed=seed, reduce=reduce)
    problem = load_given(model, overrides, scenarios, context.args, None)
    done = export_problem(problem, out, format, options, run)
    for warning in done.warnings:
        run.progress.say(f"Warning: {warning}")
    if run.world.leads:
        origin = f" ({done.scenario_set})" if done.scenario_set else ""
        print(
            printable(f"Wrote {count_in_words(done.scenarios)} scenarios{origin} to {', '.join(done.files)}.")
        )
        if json:
            done.save(json)
    return 0
