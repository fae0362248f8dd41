"""`decomp saa`."""

from functools import partial
from typing import Annotated

import typer

from decomp.cli import flags, sampling_flags
from decomp.cli.session import begin

SETTINGS = flags.WITH_MODULE_OPTIONS

Samples = Annotated[int, flags.option("--samples", "N", "The size of each replication's sample.")]
Replications = Annotated[int, flags.option("--replications", "M", "How many samples to solve. Default: 10.")]
TargetGap = Annotated[
    float | None, flags.option("--target-gap", "G", "Double N until the plan is within this relative gap.")
]


def command(
    context: typer.Context,
    model: flags.Model,
    samples: Samples,
    replications: Replications = 10,
    target_gap: TargetGap = None,
    ranks: flags.Ranks = None,
    method: flags.Method = "auto",
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: sampling_flags.Table = None,
    seed: flags.Seed = 0,
    sampling: sampling_flags.Sampling = None,
    cvar: sampling_flags.Cvar = None,
    weights: flags.Weights = None,
    dask: sampling_flags.Dask = None,
    checkpoint: flags.Checkpoint = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """Bound the true optimum from samples, with 95% intervals.

    Example: decomp saa ripple-25k --samples 200 --replications 10 -n 2
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.loading import load_given
    from decomp.cli.study_session import finish
    from decomp.cli.study_summaries import saa_lines
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.risk import parse_cvar
    from decomp.studies.saa import saa_problem
    from decomp.studies.study import conduct

    options = Options(
        method=method,
        gap=gap,
        time_limit=time_limit,
        seed=seed,
        checkpoint=str(checkpoint) if checkpoint else None,
        sampling=sampling,
        cvar=parse_cvar(cvar),
        weights=parse_weights(weights),
        dask=dask,
        samples=samples,
    )
    problem = load_given(model, overrides, scenarios, context.args, table)
    result = conduct(
        partial(saa_problem, replications=replications, target_gap=target_gap), problem, options, run
    )
    return finish(result, saa_lines, run, json)
