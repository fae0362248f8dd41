"""`decomp solve`."""

import sys

import typer

from decomp.cli import flags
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
    samples: flags.Samples = None,
    seed: flags.Seed = 0,
    json: flags.Json = None,
    quiet: flags.Quiet = False,
) -> int:
    """Find the best plan, and prove how close to the optimum it is.

    Example: decomp solve tire -n 2 --set unmet_cost=200 --json plan.json
    """
    run = begin(ranks, time_limit, quiet, json)
    from decomp.cli.summary import summary
    from decomp.loading.load import load
    from decomp.loading.overrides import parse_assignments
    from decomp.options import Options
    from decomp.solving import solve_problem

    options = Options(method=method, gap=gap, time_limit=time_limit, samples=samples, seed=seed)
    problem = load(model, set=parse_assignments(overrides or ()), scenarios=scenarios, arguments=context.args)
    result = solve_problem(problem, options, run)
    status = EXIT_STATUS[result.status]
    if run.world.leads:
        print(summary(result), file=sys.stderr if status == NO_SOLUTION else sys.stdout, flush=True)
        if json:
            result.save(json)
    return status
