"""`decomp solve`."""

import typer

from decomp.cli import flags
from decomp.cli.session import Session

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
    table: flags.Table = None,
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    sampling: flags.Sampling = None,
    reduce: flags.Reduce = None,
    reduction: flags.Reduction = None,
    cvar: flags.Cvar = None,
    weights: flags.Weights = None,
    rho: flags.Rho = None,
    bundle: flags.Bundle = None,
    checkpoint: flags.Checkpoint = None,
    dask: flags.Dask = None,
    decisions: flags.Decisions = None,
    json: flags.Json = None,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    verbose: flags.Verbose = False,
) -> int:
    """Find the best plan, and prove how close to the optimum it is.

    Example: decomp solve tire -n 2 --set unmet_cost=200 --json plan.json
    """
    session = Session(context)
    from decomp.cli.summaries.solve import solve_lines
    from decomp.solving import solve_problem

    result = solve_problem(session.problem(), session.options, session.run)
    return session.finish(result, solve_lines(result))
