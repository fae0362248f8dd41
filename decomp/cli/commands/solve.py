"""`decomp solve`."""

import sys

import typer

from decomp.cli import flags, sampling_flags
from decomp.cli.session import EXIT_STATUS, NO_SOLUTION, begin

SETTINGS = flags.WITH_MODULE_OPTIONS


def command(
    context: typer.Context,
    model: flags.Model,
    ranks: flags.Ranks = None,
    method: flags.Method = "auto",
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    overrides: flags.Set = None,
    scenarios: flags.Scenarios = None,
    table: sampling_flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: sampling_flags.Sampling = None,
    reduce: sampling_flags.Reduce = None,
    reduction: sampling_flags.Reduction = None,
    cvar: sampling_flags.Cvar = None,
    weights: flags.Weights = None,
    rho: flags.Rho = None,
    bundle: flags.Bundle = None,
    checkpoint: flags.Checkpoint = None,
    dask: sampling_flags.Dask = None,
    decisions: flags.Decisions = None,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """Find the best plan, and prove how close to the optimum it is.

    Example: decomp solve tire -n 2 --set unmet_cost=200 --json plan.json
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.loading import load_given
    from decomp.cli.summary import summary
    from decomp.objectives import parse_weights
    from decomp.options import Options
    from decomp.risk import parse_cvar
    from decomp.solving import solve_problem
    from scenarios.table_writing import check_table_path

    if decisions and run.world.leads:
        check_table_path(decisions)
    options = Options(
        method=method,
        gap=gap,
        time_limit=time_limit,
        samples=samples,
        seed=seed,
        sampling=sampling,
        reduce=reduce,
        reduction=reduction,
        cvar=parse_cvar(cvar),
        weights=parse_weights(weights),
        rho=rho,
        bundle=bundle,
        decisions=str(decisions) if decisions else None,
        checkpoint=str(checkpoint) if checkpoint else None,
        dask=dask,
    )
    problem = load_given(model, overrides, scenarios, context.args, table)
    result = solve_problem(problem, options, run)
    status = EXIT_STATUS[result.status]
    if run.world.leads:
        print(summary(result), file=sys.stderr if status == NO_SOLUTION else sys.stdout, flush=True)
        if json:
            result.save(json)
    return status
